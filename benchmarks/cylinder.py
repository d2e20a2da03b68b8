"""The cylinder fit on a million points, beside `scipy.optimize.least_squares` with an analytic Jacobian.

python -m benchmarks.cylinder
"""

import sys
import timeit

import numpy as np
from scipy.optimize import least_squares

from tankcal.pipeline.fitting.cylinder import Cylinder, fit_cylinder

FASTER = 30
START = Cylinder(0.0, 0.0, 0.0, 0.0, 17.0)


def peer(points):
    def jacobian(five):
        east, north = Cylinder(*five).from_axis(points)
        distance = np.sqrt(east**2 + north**2)
        east, north = east / distance, north / distance
        return -np.column_stack([east, north, east * points[2], north * points[2], np.ones_like(east)])

    return least_squares(lambda five: Cylinder(*five).deviations(points), START.packed, jacobian).x


def main():
    random, count = np.random.default_rng(0), 1_000_000
    angle, z, radius = (
        random.uniform(0, 2 * np.pi, count),
        random.uniform(0, 12, count),
        random.normal(17.1, 0.01, count),
    )
    points = np.array([0.3 + 0.004 * z + radius * np.cos(angle), -0.2 - 0.002 * z + radius * np.sin(angle), z])
    apart = np.abs(fit_cylinder(points, START).packed - peer(points)).max()
    ours = min(timeit.repeat(lambda: fit_cylinder(points, START), number=1, repeat=20))
    theirs = min(timeit.repeat(lambda: peer(points), number=1, repeat=3))
    print(
        f"Ours {1000 * ours:.1f} ms, SciPy {1000 * theirs:.0f} ms: {theirs / ours:.0f} times faster (target {FASTER})."
    )
    print(f"From the same start, the two answers differ by {apart:.0e} m.")
    return int(theirs < FASTER * ours or apart > 1e-8)


if __name__ == "__main__":
    sys.exit(main())
