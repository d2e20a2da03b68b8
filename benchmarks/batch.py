"""A batch of small surveys on two cores, beside the same batch on one.

    python -m benchmarks.batch [SURVEYS]

The surveys (default 100) are simulated vertical tanks of 1,000 to 5,000 m³, each sighted by total station. The times
are those of whole processes, with the kernels already compiled. On Linux the batch is bound to one core or two;
elsewhere it is given that many workers of one thread.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tankcal.batch.workers import thread_limits
from tankcal.simulation import score, simulate

TARGET_S, TARGET_SURVEYS, TARGET_GAIN = 60, 100, 1.6


def _seconds(root, out, cores):
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    command = [sys.executable, "-m", "tankcal", "batch", root, "--out", out, "--workers", str(cores)]
    try:
        if allowed:
            os.sched_setaffinity(0, sorted(allowed)[:cores])
        began = time.perf_counter()
        done = subprocess.run(command, env=os.environ | thread_limits(1), capture_output=True, check=False)
        seconds = time.perf_counter() - began
    finally:
        if allowed:
            os.sched_setaffinity(0, allowed)
    if done.returncode not in (0, 1) or not (out / "summary.csv").exists():
        raise RuntimeError(done.stderr.decode(errors="replace"))
    return seconds


def main(surveys=TARGET_SURVEYS):
    with tempfile.TemporaryDirectory() as scratch:
        farm, one, two = (Path(scratch, name) for name in ("farm", "one", "two"))
        names = [f"tank-{seed:03}" for seed in range(surveys)]
        for seed, name in enumerate(names):
            simulate(farm / name, seed=seed, method="total-station", nominal_m3=(1000, 2000, 3000, 5000)[seed % 4])
        _seconds(farm / names[0], Path(scratch, "compiling"), 1)
        on_one, on_two, again = _seconds(farm, one, 1), _seconds(farm, two, 2), _seconds(farm, two, 2)
        tables = [(one / name / "table.csv", two / name / "table.csv", farm / name / "truth.csv") for name in names]
        tables = [each for each in tables if each[0].exists() and each[1].exists()]
        same = sum(first.read_bytes() == second.read_bytes() for first, second, _ in tables)
        right = sum(score(table, truth).passed for _, table, truth in tables)
    print(f"{surveys} surveys on two cores: {on_two:.1f} s (target {TARGET_S} s for {TARGET_SURVEYS})")
    print(f"on one core: {on_one:.1f} s, {on_one / on_two:.2f} times as long (target {TARGET_GAIN})")
    print(f"again, with nothing changed: {again:.1f} s")
    print(f"{len(tables)} tables; {same} the same on one core and on two; {right} within their true table's allowance")
    quick = on_two <= TARGET_S * surveys / TARGET_SURVEYS and on_one / on_two >= TARGET_GAIN
    return int(not (quick and same == surveys))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
