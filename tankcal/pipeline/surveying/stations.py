"""Where the instruments stood, and how errors in that move their points."""

from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats


@dataclass(frozen=True)
class Motions:
    """How each source of points moves as a whole: a shift at the datum, and a turn about it as a vector."""

    registration: Floats  # (k, m, 6): independent standard errors of the poses
    network: Floats  # (k, m, 6): under each row of `Stations.errors`
    per_range_constant: Floats  # (m, 6)
    per_range_scale: Floats


@dataclass(frozen=True)
class Stations:
    """One row for each source of points, from the datum."""

    places: Floats  # (m, 4): x, y, z and a ring's radius, as `kernels.points.place` takes them
    per_range_constant: Floats  # (m, 4): how x, y, z and the clockwise orientation move with an error in all ranges
    errors: Floats  # (k, m, 4): independent standard errors of x, y, z and the orientation, from a network
    steps: Floats  # (m, 3): what its points' x, y and z were rounded to, or 0
    motions: Motions | None = None  # of scans that were registered here


def independent_rows(covariance: Floats) -> Floats:
    """Rows R with RᵀR = covariance, largest first, leaving out those that are nothing but rounding."""
    variances, directions = np.linalg.eigh(covariance)
    kept = np.flatnonzero(variances > 1e-12 * max(float(variances[-1]), 1e-300))[::-1]
    return np.sqrt(variances[kept])[:, None] * directions.T[kept] if kept.size else np.zeros((1, len(covariance)))
