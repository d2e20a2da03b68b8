"""`python -m tankcal.simulation TABLE TRUTH`: holds a run's table against the true one."""

import sys
from collections.abc import Sequence

from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message
from tankcal.simulation.scoring import score


def main(arguments: Sequence[str]) -> int:
    """The exit status: 0 within the allowance at every level, 1 beyond it, 2 if the files cannot be compared."""
    try:
        if len(arguments) != 2:
            raise refusal("simulation.two-files")
        outcome = score(*arguments)
    except InputError as error:
        print(Message("simulation.refused", refusal=error), file=sys.stderr)
        return 2
    line = Message("simulation.passed" if outcome.passed else "simulation.failed", score=str(outcome))
    encoding = sys.stdout.encoding or "utf-8"  # a redirected Windows console may lack the cube
    print(line.encode(encoding, "backslashreplace").decode(encoding))
    return 0 if outcome.passed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
