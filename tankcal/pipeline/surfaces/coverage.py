"""How much of a surface the survey saw."""

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.findings import Check, at_most
from tankcal.model.geometry import SurfaceCoverage
from tankcal.model.keys.settings import Settings
from tankcal.model.messages import Message
from tankcal.pipeline.surfaces.chart import surface_name
from tankcal.pipeline.surfaces.estimation import Surface


def coverage_of(surface: Surface, area: Floats, filled: Flags, unseen: Flags) -> SurfaceCoverage:
    """From patches of the surface, each with its area."""
    return SurfaceCoverage(
        cell_mm=(1000 * surface.grid.width, 1000 * surface.grid.height),
        noise_mm=1000 * surface.noise,
        filled_percent=100 * float(area[filled].sum() / area.sum()),
        unseen_percent=100 * float(area[unseen].sum() / area.sum()),
    )


def unseen_check(part: str, coverage: SurfaceCoverage, settings: Settings) -> Check:
    return at_most(
        f"{part.replace('_', '-')}-unseen",
        coverage.unseen_percent,
        settings.unseen_limit_percent,
        "%",
        source="settings.unseen_limit_percent",
        advice=Message("scans.mostly-interpolated", surface=surface_name(part)),
    )


def mean_angle_deg(weights: Floats, angle: Floats) -> float:
    """Where round the axis the weights lie, from angles in radians."""
    return float(np.degrees(np.angle(np.sum(weights * np.exp(1j * angle))))) % 360
