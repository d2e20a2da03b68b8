"""How fast are densities, a year's log and the start of `tankcal density`? Each is timed beside a peer.

python -m benchmarks.gauging [--densities 1000000] [--rows 525600]
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import tankcal
from tankcal.gauging import to_standard

SURVEY = Path(__file__).parents[1] / "data_samples" / "vertical-total-station"


def best_s(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def python(*arguments: object) -> None:
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, check=False)
    if done.returncode > 1 or b"Traceback" in done.stderr:  # 1 is a reading that fails its limit
        sys.exit(done.stderr.decode(errors="replace"))


def densities(count: int) -> tuple[float, float]:
    random = np.random.default_rng(1)
    values = random.uniform(700, 1000, count), random.uniform(-20, 60, count), random.uniform(0, 5000, count)
    return best_s(lambda: to_standard("products", *values), 3), best_s(lambda: np.exp(values[1]), 3)


def write_log(path: Path, rows: int, top_mm: float) -> None:
    """An invented tank, filled and drawn every few days, read each minute."""
    random, minute = np.random.default_rng(2), np.arange(rows)
    times = (np.datetime64("2026-01-01T00:00") + minute).astype(str)
    level = top_mm * (0.55 + 0.4 * np.sin(minute / 900))
    celsius = 12 - 14 * np.cos(2 * np.pi * minute / 525_600) + random.normal(0, 0.05, rows)
    density = 840 - 0.7 * (celsius - 15) + random.normal(0, 0.1, rows)
    columns = (each.tolist() for each in (times, level, 30 + minute // 20_000, celsius, density))
    lines = ("{},{:.1f},{},{:.2f},{:.2f}\n".format(*row) for row in zip(*columns, strict=True))
    path.write_text("time,level_mm,water_mm,temperature_c,density_kg_m3\n" + "".join(lines), "utf-8")


def copy_rows(source: Path, target: Path) -> None:
    with source.open(encoding="utf-8-sig", newline="") as read, target.open("w", encoding="utf-8", newline="") as write:
        csv.writer(write).writerows(csv.reader(read))


def inventory(rows: int) -> tuple[float, float]:
    """The whole command, with a result's budget, from the log's file to the results' file."""
    with tempfile.TemporaryDirectory() as name:
        table, log, out, copy = (Path(name) / each for each in ("result", "log.csv", "out.csv", "copy.csv"))
        result = tankcal.calibrate(SURVEY)
        tankcal.save_result(result, table)
        write_log(log, rows, result.table.level_mm[-1])
        arguments = ("-m", "tankcal", "inventory", table, "--group", "products", "--log", log, "--out", out)
        ours = best_s(lambda: python(*arguments), 2)
        written = out.read_bytes()
        if written.count(b"\n") != rows + 1 or b"refused" in written:
            sys.exit("Some rows have no result.")
        return ours, best_s(lambda: copy_rows(out, copy), 1)


def start() -> tuple[float, float]:
    arguments = ("-m", "tankcal", "density", "--group", "crude", "--observed-kg-m3", 850, "--temperature-c", 20)
    return best_s(lambda: python(*arguments), 5), best_s(lambda: python("-c", "import numpy"), 5)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--densities", type=int, default=1_000_000)
    parser.add_argument("--rows", type=int, default=525_600)
    asked = parser.parse_args()
    cases = (
        (f"{asked.densities:,} densities", densities(asked.densities), 1.0, "one numpy.exp of as many"),
        (f"inventory of {asked.rows:,} rows", inventory(asked.rows), 10.0, "copying its results with the csv module"),
        ("tankcal density, start to end", start(), 0.5, "starting Python and importing numpy"),
    )
    for name, (ours, peer), target, peer_name in cases:
        print(f"{name:<32}{ours:6.2f} s (target {target:g} s)  {ours / peer:6.1f} × {peer_name}")
    return int(any(ours > target for _, (ours, _), target, _ in cases))


if __name__ == "__main__":
    sys.exit(main())
