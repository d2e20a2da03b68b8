"""Small jobs as whole processes, beside a process that only imports the libraries; and the first run, which compiles.

python -m benchmarks.starts

It runs the samples, and the reference surveys too if TANKCAL_OUTSIDE_DATA names their folder.
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.processes import python, tankcal
from tankcal.simulation.scoring import score

SAMPLES = Path(__file__).parents[1] / "data_samples"
TARGETS_S = {"vertical-total-station": 2, "vertical-scan": 4, "horizontal-scan": 4}
REFERENCE_TARGETS_S = {"sparse-csv": 2, "inside-laz": 4, "horizontal-laz": 4}


def main():
    surveys = {SAMPLES / name: target for name, target in TARGETS_S.items()}
    if outside := os.environ.get("TANKCAL_OUTSIDE_DATA"):
        surveys |= {Path(outside) / "reference" / name: target for name, target in REFERENCE_TARGETS_S.items()}
    peer = python("-c", "import numba, pydantic.main, typer", repeats=5).seconds
    print(f"Importing the libraries takes {peer:.2f} s.\n")
    print("| job | time | target | times the imports | worst error / allowance |\n" + "|---" * 5 + "|")
    met = []

    def row(name, seconds, target, worst=""):
        print(f"| {name} | {seconds:.2f} s | {target} s | {seconds / peer:.1f} | {worst} |", flush=True)
        met.append(seconds <= target)

    row("`tankcal --help`", tankcal("--help", repeats=5).seconds, 0.4)
    with tempfile.TemporaryDirectory() as scratch:
        out, scan = Path(scratch) / "out", SAMPLES / "vertical-scan"
        for survey, target in surveys.items():
            seconds = tankcal("run", survey, "--out", out, "--fresh", repeats=4).seconds
            row(survey.name, seconds, target, f"{score(out / 'table.csv', survey / 'truth.csv').worst:.2f}")
        plain = tankcal("run", scan, "--out", out, "--fresh", repeats=3).seconds
        documented = tankcal(
            "run", scan, "--out", out, "--fresh", "--documents", "pdf,xlsx,html", "--lang", "ru", repeats=3
        ).seconds
        row(
            f"what all the documents add (the page is {next(out.glob('*.html')).stat().st_size / 1e6:.1f} MB)",
            documented - plain,
            6,
        )
        row(
            "the first run, which compiles",
            tankcal("run", scan, "--out", out, "--fresh", NUMBA_CACHE_DIR=scratch).seconds,
            30,
        )
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
