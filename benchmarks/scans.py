"""`tankcal run` on a simulated scan of 20 million points in each format, beside a process that only reads the file.

    python -m benchmarks.scans [--formats las,laz,e57,csv] [--millions 20] [--tenfold] [--no-cleaning] [--keep FOLDER]

`--tenfold` adds 200 million points, which takes 12 GB of disk at a time.
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.processes import best, python, tankcal
from tankcal.simulation.scoring import score

TIMES_THE_READ = {"las": 4, "laz": 2, "e57": 2, "csv": 2}
REPEATS = 5
MOST_MB = 600
TENFOLD_TIME = 11
FASTER_THAN_CLEANING = 12


def survey(work, kind, times, millions):
    source, folder = work / f"{millions:g}-las-1", work / f"{millions:g}-{kind}-{times}"
    if not source.exists():
        scenario = f"--nominal-m3 10000 --points {millions * 1e6:.0f} --format las --range-constant-mm 1 --no-plan"
        tankcal("simulate", "--out", source, *scenario.split())
    if not folder.exists():
        python("-m", "benchmarks.rewriting", source, folder, kind, times)
    return folder


def run(folder):
    return tankcal("run", folder, "--out", folder.parent / "out", "--fresh")


def row(name, folder, ours, peer_name, peer_s, most_ratio):
    found = score(folder.parent / "out" / "table.csv", folder / "truth.csv")
    print(
        f"| {name} | {ours.seconds:.2f} s | {peer_name} {peer_s:.2f} s | {ours.seconds / peer_s:.1f} | {most_ratio} "
        f"| {ours.megabytes:.0f} MB | {found.top_error_percent:+.4f} % | {found.worst:.2f} |",
        flush=True,
    )
    return found.passed and ours.megabytes <= MOST_MB and ours.seconds <= most_ratio * peer_s


def measure(work, asked):
    print(
        "| points | run | peer | ratio | target | memory | error at the top | worst error / allowance |\n"
        + "|---" * 8
        + "|"
    )
    seconds, met, millions = {}, [], asked.millions
    size = f"{millions:g} million"
    for kind in asked.formats.split(","):
        folder = survey(work, kind, 1, millions)
        os.sync()  # or the disk is still busy with the new file
        run(folder)  # which compiles, if need be
        # In turn, so that both meet the same load on a shared machine.
        pairs = [(python("-m", "benchmarks.peers", kind, folder / f"scan.{kind}"), run(folder)) for _ in range(REPEATS)]
        read, ours = map(best, zip(*pairs, strict=True))
        seconds[kind] = ours.seconds
        within = row(f"{size}, {kind.upper()}", folder, ours, "reading", read.seconds, TIMES_THE_READ[kind])
        met.append(within)
        if asked.tenfold:
            folder = survey(work, kind, 10, millions)
            os.sync()
            met.append(
                row(
                    f"{10 * millions:g} million, {kind.upper()}", folder, run(folder), size, seconds[kind], TENFOLD_TIME
                )
            )
            shutil.rmtree(folder)
    if "las" in seconds and not asked.no_cleaning:
        peer = python("-m", "benchmarks.peers", "cleaning", survey(work, "las", 1, millions) / "scan.las")
        ratio = peer.seconds / seconds["las"]
        print(f"\nlaspy and Open3D: {peer.seconds:.1f} s and {peer.megabytes:.0f} MB, {ratio:.1f} times our whole run.")
        met.append(ratio >= FASTER_THAN_CLEANING)
    return all(met)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", default=",".join(TIMES_THE_READ))
    parser.add_argument("--millions", type=float, default=20, help="of points; the targets are for 20")
    parser.add_argument("--tenfold", action="store_true")
    parser.add_argument("--no-cleaning", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder in which the surveys are kept for the next run")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        return int(not measure(asked.keep or Path(scratch), asked))


if __name__ == "__main__":
    sys.exit(main())
