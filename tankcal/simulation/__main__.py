"""`python -m tankcal.simulation TABLE TRUTH`: holds a run's table against the true one."""

import sys
from collections.abc import Sequence

from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.simulation.scoring import score


def main(arguments: Sequence[str]) -> int:
    """The exit status: 0 within the allowance at every level, 1 beyond it, 2 if the files cannot be compared."""
    try:
        if len(arguments) != 2:
            raise InputError(Message("two files are needed"), Message("name a run's table.csv, then the truth.csv"))
        found = score(*arguments)
    except InputError as refusal:
        print(f"Refused: {refusal}", file=sys.stderr)
        return 2
    line = f"Against the true table: {found}. {'PASSED' if found.passed else 'FAILED'}"
    encoding = sys.stdout.encoding or "utf-8"  # a redirected Windows console may lack the cube
    print(line.encode(encoding, "backslashreplace").decode(encoding))
    return 0 if found.passed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
