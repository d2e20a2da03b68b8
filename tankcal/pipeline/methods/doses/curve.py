"""A volume for every millimetre, from the contents at the levels that were read (GOST 8.346, 10.3.2)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from tankcal.model.arrays import Floats, Ints
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, Influence, stated
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.settings import Uncertainty
from tankcal.pipeline.methods.doses.contents import Contents
from tankcal.pipeline.shapes.shape import Shape

# Errors of levels are independent, and each moves the curve only beside its own point. Points that are this many
# apart therefore share a row of the budget, which is exact at every level and keeps the budget small.
_LEVEL_ROWS = 32
# A step that is shorter than so many errors of a level, or than this share of the usual step, tells nothing of the
# section: its slope is all error, which the curve would carry across the long steps beside it.
_LEAST_STEP_ERRORS, _LEAST_STEP_SHARE = 3.0, 0.05
_CURVE_SHARE = 0.25  # the curve's standard uncertainty between points, as a share of its distance from the chord
_DEEPEST_RESIDUE_MM = 1000  # below the datum; it bounds the layers, not their volume
_FIRST_LEVEL_QUERIED_MM = 30  # the greatest step between levels (5.3.5.4)
_FOOT_SECTION = (0.3, 1.5)  # bounds on the section at the first level, over that of the first step
# Standard uncertainties of the foot's form, as shares of the first level's volume: with a residue, and with none.
_RESIDUE_FORM, _DRY_FORM = 0.05, 0.02
# A residue shallower than this, plus a share of the first level if the log starts dry at 0, cannot be told from none.
_UNTOLD_DEPTH_MM, _UNTOLD_SHARE = 2, 0.2


@dataclass(frozen=True)
class Curve:
    """A run's distinct levels from the bottom up."""

    contents: Contents
    level_mm: Floats
    rows: Ints  # of the run, that are used
    groups: Ints  # the level that each of those is at

    def of(self, column: Floats) -> Floats:
        """Any of the run's columns, at these levels."""
        return np.bincount(self.groups, column[self.rows]) / np.bincount(self.groups)

    @property
    def volume_m3(self) -> Floats:
        return self.of(self.contents.volume_m3)

    def place(self, point: int) -> str:
        """The row of the log at which one of the levels was first read."""
        return self.contents.run.places[int(self.rows[self.groups == point][0])]

    def least_step_mm(self, level_error_mm: float) -> float:
        steps = np.diff(self.level_mm)
        return max(_LEAST_STEP_ERRORS * level_error_mm, _LEAST_STEP_SHARE * float(np.average(steps, weights=steps)))

    def spaced(self, level_error_mm: float) -> "Curve":
        """Without the levels that lie too near another. Their doses count towards the next, and both ends stay."""
        levels, least, kept = self.level_mm.tolist(), self.least_step_mm(level_error_mm), [0]
        for point, level in enumerate(levels[1:-1], 1):
            if min(level - levels[kept[-1]], levels[-1] - level) >= least:
                kept.append(point)
        kept.append(len(levels) - 1)
        used = np.isin(self.groups, kept)
        return Curve(self.contents, self.level_mm[kept], self.rows[used], np.searchsorted(kept, self.groups[used]))


def curve_of(contents: Contents) -> Curve:
    """Rows at one level are averaged. A dry gauge keeps reading 0, so of those only the fullest counts."""
    level, volume = contents.level_mm, contents.volume_m3
    used = np.isfinite(level)
    dry = level == (contents.gauge_offset_mm or 0.0)
    if dry.any():
        fullest = volume[dry].max()
        # An empty tank is not a point of the curve: it may take many litres to reach the datum.
        used &= ~dry | ((volume == fullest) & (fullest > 1e-12 or not contents.from_empty))
    rows = np.flatnonzero(used)
    levels, groups = np.unique(level[rows], return_inverse=True)
    if len(levels) < 2:
        raise refusal("methods.one-level", contents.run.name)
    return Curve(contents, levels, rows, groups)


def _slopes_of(x: Floats, y: Floats, *, rising: bool = True) -> Floats:
    """Those of the parabola through each point and its neighbours; if `rising`, limited so that no cubic falls."""
    slopes = np.gradient(y, x, edge_order=2 if len(x) > 2 else 1)
    if not rising:
        return slopes
    chords = np.diff(y) / np.diff(x)
    steepest = 3 * np.minimum(np.append(chords, np.inf), np.append(np.inf, chords))  # Hyman's bound
    return np.clip(slopes, 0, np.maximum(steepest, 0))


def through(x: Floats, y: Floats, at: Floats, *, rising: bool = True) -> Floats:
    """The cubic Hermite curve through the points. Midway between even steps it equals Bessel's formula (10).

    >>> through(np.array([0.0, 1, 2, 3]), np.array([1.0, 4, 9, 16]), np.array([0.5, 1.5]))
    array([2.25, 6.25])
    """
    return np.asarray(CubicHermiteSpline(x, y, _slopes_of(x, y, rising=rising))(np.clip(at, x[0], x[-1])))


def capacity_of(curve: Curve, shape: Shape, uncertainty: Uncertainty) -> Capacity:
    """The run's layers up to the last whole millimetre that it reached, with its terms and influences."""
    contents, x, volume, power = curve.contents, curve.level_mm, curve.volume_m3, shape.bottom_power
    foot_share, foot_error, notices = _foot(curve, shape, uncertainty.level_mm)
    footed = x[0] > 0
    first = int(len(x) > 2 and x[0] < curve.least_step_mm(uncertainty.level_mm))  # the foot stands for one so near it

    def with_foot(values: Floats) -> Floats:
        return np.append(foot_share * values[0], values[first:]) if footed else values

    x, volume = np.append(0.0, x[first:]) if footed else x, with_foot(volume)
    area = _slopes_of(x, volume)
    depth = min(power * volume[0] / max(area[0], 1e-12), _DEEPEST_RESIDUE_MM) if volume[0] > 0 else 0.0
    # One layer is kept under the datum even if it is empty: it carries the uncertainty of the volume at level 0.
    edges = np.arange(min(math.floor(x[0] - depth), -1), math.floor(x[-1] + 1e-6) + 1, dtype=np.float64)
    # No level below the first can be read, so how the liquid lies there is a matter of form only.
    beneath = np.clip(1 + (edges - x[0]) / depth, 0, 1) ** power if depth else np.ones_like(edges)

    def layers(cumulative: Floats) -> Floats:
        return np.diff((cumulative * beneath)[1:], prepend=0.0)

    def spread(values: Floats) -> Floats:
        return layers(through(x, values, edges, rising=False))

    held = through(x, volume, edges)
    shares = {
        term: np.interp(edges, x, np.divide(with_foot(curve.of(values)), volume, where=volume > 0, out=0 * volume))
        for term, values in contents.terms.items()
        if term != "doses"
    }
    terms = {term: layers(share * held) for term, share in shares.items()}
    terms = {"doses": layers(held) - np.sum(list(terms.values()), axis=0), **terms}
    influences = [
        stated(key, shift.unit, shift.expanded, np.array([spread(with_foot(curve.of(row))) for row in shift.rows]))
        for key, shift in contents.shifts.items()
    ]
    read = np.arange(len(x)) >= footed
    misread = [
        spread(-area * read * (np.arange(len(x)) % _LEVEL_ROWS == row)) for row in range(min(len(x), _LEVEL_ROWS))
    ]
    all_moved = layers(-np.interp(edges, x, area))
    dip = [stated("dip", "mm", uncertainty.dip_mm, all_moved)]
    if contents.gauge_offset_mm is not None:
        misread.append(all_moved)  # the gauge's reading beside the tape's is one more
        # The dip that sets the gauge's zero is read to whole millimetres, and repeating it gives the same figure.
        dip.append(Influence("dip_rounding", "mm", 1 / math.sqrt(12), all_moved, "rectangular"))
    influences += [
        stated("level", "mm", uncertainty.level_mm, np.array(misread)),
        *dip,
        Influence("interpolation", "1", _CURVE_SHARE, layers(np.abs(held - np.interp(edges, x, volume)))),
    ]
    if footed:
        influences.append(Influence("first_dose", "m³", foot_error, layers(np.interp(edges, x[:2], [1.0, 0.0]))))
    return Capacity(int(edges[0]), terms, tuple(influences), tuple(notices))


def _foot(curve: Curve, shape: Shape, level_error_mm: float) -> tuple[float, float, list[Notice]]:
    """What lies below the datum, as a share of the first point's volume, and its standard uncertainty in m³.

    The first point's volume and area are continued downwards as a power of the depth.
    """
    contents, x, volume, power = curve.contents, curve.level_mm, curve.volume_m3, shape.bottom_power
    first, held = float(x[0]), float(volume[0])
    if first <= 0 or held <= 0:
        return 0.0, 0.0, []
    chord = float((volume[1] - held) / (x[1] - first))
    area = float(np.clip(_slopes_of(x, volume)[0], _FOOT_SECTION[0] * chord, _FOOT_SECTION[1] * chord))
    depth = power * held / max(area, 1e-12)
    residue = held * max(1 - first / depth, 0) ** power
    by_tangent = max(held - area * first, 0)
    # The first three levels set the tangent too, so their errors grow on the way down.
    reach = min(first / float(x[1] - first), 1.0)
    noise = area * level_error_mm / COVERAGE_FACTOR * math.hypot(1 + 1.5 * reach, 2 * reach, reach / 2)
    error = math.hypot(residue - by_tangent, _RESIDUE_FORM * (held - residue), noise)
    starts_at_zero = bool(((contents.level_mm == 0) & (contents.volume_m3 <= 1e-12)).any())
    if depth - first < _UNTOLD_DEPTH_MM + _UNTOLD_SHARE * first * starts_at_zero:
        wedge = shape.sloping_bottom_power
        if_sloping = held * max(1 - first * area / (wedge * held), 0) ** wedge if wedge else 0.0
        return 0.0, math.hypot(if_sloping or residue, _DRY_FORM * held), []
    assumed = notice("methods.first-dose-extrapolated", file=contents.run.name, level_mm=first, residue_m3=residue)
    return residue / held, error, [assumed] if first > _FIRST_LEVEL_QUERIED_MM or starts_at_zero else []
