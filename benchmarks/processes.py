"""Times whole processes, with their peak memory. Needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def python(*arguments, repeats=1, **environment):
    """The best time of so many runs. Keep the calling process small: a child's peak starts from its parent's."""
    costs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile() as output:
            start = time.perf_counter()
            command = [sys.executable, *map(str, arguments)]
            child = subprocess.Popen(command, stdout=output, stderr=output, env=os.environ | environment)
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            costs.append(
                Cost(time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3 / 1.024))
            )
            if child.returncode:
                output.seek(0)
                sys.exit(f"{' '.join(command)} failed:\n{output.read().decode(errors='replace')}")
    return best(costs)


def best(costs):
    return Cost(min(each.seconds for each in costs), max(each.megabytes for each in costs))


def tankcal(*arguments, **how):
    return python("-m", "tankcal", *arguments, **how)
