"""Simulated scans of horizontal tanks: the error with exact inputs, and how often the uncertainty covers the error.

    python -m benchmarks.horizontal_coverage [--runs 200] [--points 300000]

Tanks of 3 to 200 m³ take their heads, slope, heading, joints and dents from the seed. For coverage, the range
constant, datum, temperature, plate and other inputs are wrong by draws from their stated uncertainties.
"""

import argparse
import functools
import math
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import tankcal

SIZES_M3 = (3, 5, 10, 25, 50, 75, 100, 200)
HEIGHTS = (0.05, 0.25, 0.5, 0.75, 1.0)  # shares of the table's height
SIDES = ("inside", "outside")


def errors(seed, **scenario):
    """One tank's worst error over its allowance, and its errors over their expanded uncertainties at `HEIGHTS`."""
    size = SIZES_M3[seed % len(SIZES_M3)]
    with tempfile.TemporaryDirectory() as name:
        folder = tankcal.simulate(Path(name), shape="horizontal", seed=seed, nominal_m3=size, format="las", **scenario)
        try:
            table = tankcal.calibrate(folder).table
        except tankcal.InputError as refusal:  # counted as a miss
            print(f"seed {seed} was refused: {refusal.cause}", file=sys.stderr)
            return (math.inf,) * (1 + len(HEIGHTS))
        _, truth, allowed = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1).T
    error = table.volume_m3 - truth
    rows = np.rint(np.array(HEIGHTS) * (len(truth) - 1)).astype(int)
    return np.max(np.abs(error) / allowed), *(error[rows] / table.uncertainty_m3[rows])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="for each side; a fifth as many have exact inputs")
    parser.add_argument("--points", type=int, default=300_000)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    runs, exact_runs = arguments.runs, math.ceil(arguments.runs / 5)
    least = 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
    heights = " | ".join(f"covered at {share:.0%}" for share in HEIGHTS)
    print(f"| side | within the allowance | median, worst error / allowance | {heights} | rms of error / u |")
    print("|---" * (4 + len(HEIGHTS)) + "|")
    passed = True
    with ProcessPoolExecutor(arguments.workers, mp_context=multiprocessing.get_context("spawn")) as pool:
        for number, side in enumerate(SIDES):
            one, first = functools.partial(errors, side=side, points=arguments.points), 100_000 * number
            worst = np.array(list(pool.map(one, range(first, first + exact_runs))))[:, 0]
            hidden = np.array(list(pool.map(functools.partial(one, hidden_errors=True), range(first, first + runs))))
            covered = (np.abs(hidden[:, 1:]) <= 1).mean(axis=0)
            cells = [
                side,
                f"{np.count_nonzero(worst <= 1)} of {exact_runs}",
                f"{np.median(worst):.2f}, {worst.max():.2f}",
                *(f"{share:.0%}" for share in covered),
                f"{2 * np.sqrt(np.mean(hidden[:, 1:] ** 2)):.2f}",
            ]
            print("|", " | ".join(cells), "|", flush=True)
            # From outside, a dent behind a saddle cannot be seen: there, only the uncertainty is judged.
            passed &= covered.min() >= least and (side == "outside" or worst.max() <= 1)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
