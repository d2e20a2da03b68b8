"""The tilt and the roll of a horizontal tank, from metered deliveries and the gauge's readings around them.

Each step from one reading to the next must equal what was metered. A reading's error enters two steps, and a meter's
only one, so the steps are weighted by a tridiagonal covariance, whose two parts are told from the log's own scatter.
The meter's scale and the tank's sizes are fitted too, within their stated uncertainties.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky_banded, solve_banded
from scipy.optimize import least_squares

from tankcal.model.arrays import Flags, Floats
from tankcal.model.capacity import COVERAGE_FACTOR
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.gauging import Log
from tankcal.model.keys.tank import Deadwood
from tankcal.model.messages import listed
from tankcal.pipeline.volume.body import STEP, Body, Slicer, Variation
from tankcal.pipeline.volume.deadwood import volume_below

LEAST_STEPS = 12
TOLD_TILT_DEG, TOLD_ROLL_DEG = 0.25, 2.5  # half the widest interval that tells each
_STARTING_SLOPES = (0.03, -0.03)
_BOUNDS = np.array([[-0.3, -0.3], [0.3, 0.3]])  # of the slope, and of 1 − cos(roll), which scatters to both sides of 0
_METER_SHARES = np.append(0, np.logspace(-5, 1, 25))  # of a delivery for each millimetre of a reading's error
_LEAST_READING_MM = 0.003  # the rounding of the finest gauge
_BLUNDER_SIGMAS, _MOST_BLUNDERS = 6.0, 0.1  # a step further off was not all metered; as a share of the steps
_WORST_READING_MM, _WORST_SIGMAS = 10.0, 4.0  # more scatter, or a size so far from its stated one, is a misfit
_AROUND_MM = np.array([[-0.5], [0.5]])
_LEAST_AREA, _ROUNDS = 1e-6, 4


@dataclass(frozen=True)
class TiltFit:
    """Uncertainties are expanded, k = 2. A negative slope means that the other end is the low one."""

    slope: float
    slope_uncertainty: float
    tilt_deg: float
    tilt_uncertainty_deg: float
    roll_deg: float  # to either side, which no log can tell
    roll_interval_deg: tuple[float, float]
    is_tilt_told: bool
    is_roll_told: bool
    steps: int
    reading_sd_mm: float
    meter_error_percent: float  # by which it reads high
    warnings: tuple[Notice, ...]

    @property
    def passed(self) -> bool:
        return self.is_tilt_told and self.is_roll_told


@dataclass(frozen=True)
class _Solution:
    values: Floats  # the slope, 1 − cos(roll), and each other input in its standard uncertainties
    covariance: Floats
    reading_sd_mm: float
    misses_mm: Floats  # of every step
    step_sd_mm: Floats


@dataclass(frozen=True)
class _Steps:
    body: Body
    level_mm: Floats
    metered_m3: Floats  # from each reading to the next
    meter_share: float  # the standard uncertainty of their common scale
    deadwood_m3: Floats  # (2, readings), as `held` is
    others: Floats  # (2, readings, sizes): what one standard uncertainty of each size adds to `held`

    def held(self, values: Floats) -> Floats:
        """(2, readings): half a millimetre under each, and over it."""
        body = replace(self.body, slope=values[0], roll_cosine=1 - values[1])
        return _held(body, self.level_mm) - self.deadwood_m3 + self.others @ values[3:]

    def misses_mm(self, values: Floats) -> Floats:
        """As levels. As volumes they would favour a smaller tank, which makes less of each reading's error."""
        held = self.held(values)
        misses, area = np.diff(held.mean(axis=0)) - self.metered_m3 * (1 - self.meter_share * values[2]), _area(held)
        return 2 * misses / (area[1:] + area[:-1])

    def solved(self, start: Floats, used: Flags) -> _Solution:
        """Fits once, with the weights that the misses at `start` are likeliest to have."""
        area, kept, misses = _area(self.held(start)), np.flatnonzero(used), self.misses_mm(start)
        before, after, metered = np.array([area[:-1], area[1:], self.metered_m3]) * 2 / (area[1:] + area[:-1])

        def variances(share: float) -> Floats:
            return before**2 + after**2 + (share * metered) ** 2

        def factor(share: float) -> Floats:
            shared = np.append(-after[kept[:-1]] * before[kept[1:]] * (np.diff(kept) == 1), 0)
            return cholesky_banded(np.array([variances(share)[kept], shared]), lower=True)

        def whitened(lower: Floats, values: Floats) -> Floats:
            return solve_banded((1, 0), lower, values[kept])

        design = np.column_stack([self.misses_mm(start + step) - misses for step in 1e-6 * np.eye(start.size)[:2]])

        def scatter_mm(lower: Floats) -> float:
            """Of what the slope, the roll and the meter's scale leave."""
            columns, own = whitened(lower, np.column_stack([design, 1e-6 * metered])), whitened(lower, misses)
            left = own - columns @ np.linalg.lstsq(columns, own)[0]
            return max(math.sqrt(left @ left / (kept.size - 3)), _LEAST_READING_MM)

        def unlikeliness(share: float) -> float:
            lower = factor(share)
            return kept.size * math.log(scatter_mm(lower)) + float(np.log(lower[0]).sum())

        share = min(_METER_SHARES, key=unlikeliness)
        lower = factor(share)
        sd_mm, free = scatter_mm(lower), np.full((2, start.size - 2), np.inf) * [[-1], [1]]
        fit = least_squares(
            lambda values: np.append(whitened(lower, self.misses_mm(values)) / sd_mm, values[2:]),
            start,
            "3-point",
            np.hstack([_BOUNDS, free]),
            x_scale="jac",
        )
        covariance = np.linalg.inv(fit.jac.T @ fit.jac + np.diag(np.append(_BOUNDS[1] ** -2, 0 * start[2:])))
        return _Solution(fit.x, covariance, sd_mm, self.misses_mm(fit.x), sd_mm * np.sqrt(variances(share)))


def _held(body: Body, level_mm: Floats) -> Floats:
    return Slicer((level_mm + _AROUND_MM).ravel()).total(body).reshape(2, -1)


def _area(held: Floats) -> Floats:
    """In m³ for each millimetre. It is never quite nothing, even at a level that the tank is taken to be dry at."""
    return np.maximum(held[1] - held[0], _LEAST_AREA * held.max())


def fit_tilt(
    body: Body, sizes: Sequence[Variation], deadwood: Sequence[Deadwood], meter_percent: float, log: Log
) -> TiltFit:
    """`log` has `level_mm`, and `metered_m3` since the row before. `meter_percent` is an expanded uncertainty."""
    level, metered = (np.asarray(log.columns[name], np.float64) for name in ("level_mm", "metered_m3"))
    top_mm = 2000 * body.bands[0].radius_m
    for row in np.flatnonzero((level < 0) | (level > top_mm))[:1].tolist():
        raise refusal("attitudes.reading-beyond", log.file, log.place(row), level=level[row], top=top_mm)
    metered = metered[1:]
    if (count := int((np.abs(metered) > 0).sum())) < LEAST_STEPS:
        raise refusal("attitudes.few-steps", log.file, number=count, least=LEAST_STEPS)
    held = _held(body, level)
    others = [(_held(each, level) - held) * size.standard_uncertainty / STEP for size in sizes for each in size.bodies]
    taken = sum((volume_below(item, level + _AROUND_MM) for item in deadwood), np.zeros_like(held))
    steps = _Steps(body, level, metered, meter_percent / 100 / COVERAGE_FACTOR, taken, np.stack(others, axis=-1))

    used, starts = np.isfinite(metered), [np.append(slope, np.zeros(len(others) + 2)) for slope in _STARTING_SLOPES]
    for _ in range(_ROUNDS):
        fits = [steps.solved(start, used) for start in starts]
        best, starts = min(fits, key=lambda fit: (fit.reading_sd_mm, _strain(fit))), [fit.values for fit in fits]
        used = _without_blunders(best, np.isfinite(metered))
    best = min((steps.solved(start, used) for start in starts), key=lambda fit: np.abs(fit.misses_mm[used]).sum())
    return _told(steps, best, used, log)


def _without_blunders(fit: _Solution, metered: Flags) -> Flags:
    """The scale is the median's, since one blunder swells the fitted scatter."""
    off = np.abs(np.where(metered, fit.misses_mm / fit.step_sd_mm, 0))
    usual = max(1.4826 * float(np.median(off[metered & (off > 0)])), _LEAST_READING_MM / fit.reading_sd_mm)
    return metered & (off <= max(_BLUNDER_SIGMAS * usual, np.quantile(off[metered], 1 - _MOST_BLUNDERS)))


def _told(steps: _Steps, fit: _Solution, used: Flags, log: Log) -> TiltFit:
    slope, versine = fit.values[:2]
    of_slope, of_versine = COVERAGE_FACTOR * np.sqrt(np.diag(fit.covariance)[:2])
    warnings = []
    mirror = steps.solved(fit.values * np.append(-1, np.ones(fit.values.size - 1)), used)
    mirror = steps.solved(mirror.values, used)
    # As the logarithm of a likelihood ratio, doubled: 4 is two standard deviations.
    worse = 2 * used.sum() * math.log(mirror.reading_sd_mm / fit.reading_sd_mm) + _strain(mirror) - _strain(fit)
    if worse < COVERAGE_FACTOR**2 and abs(mirror.values[0] - slope) > of_slope:
        of_slope += abs(abs(mirror.values[0]) - abs(slope))
        of_versine += abs(mirror.values[1] - versine)
        slope = abs(slope)
        warnings.append(notice("attitudes.low-end-open"))
    elif slope < -of_slope:
        warnings.append(notice("attitudes.other-end-low"))
    if blunders := np.flatnonzero(np.isfinite(steps.metered_m3) & ~used).tolist():
        warnings.append(notice("attitudes.steps-left-out", places=listed(log.place(row + 1) for row in blunders)))
    is_sound = fit.reading_sd_mm <= _WORST_READING_MM and np.abs(fit.values[2:]).max() <= _WORST_SIGMAS
    is_sound = bool(is_sound and versine > -_WORST_SIGMAS * of_versine / COVERAGE_FACTOR)
    low, roll, high = (
        math.degrees(math.acos(1 - np.clip(versine + step, 0, 1))) for step in (-of_versine, 0, of_versine)
    )
    of_tilt = math.degrees(of_slope / (1 + slope**2))
    is_tilt_told, is_roll_told = of_tilt <= TOLD_TILT_DEG, high - low <= 2 * TOLD_ROLL_DEG
    if not is_sound:
        warnings.append(notice("attitudes.log-misfits"))
    elif not (is_tilt_told and is_roll_told):
        warnings.append(notice("attitudes.log-too-narrow", low=steps.level_mm.min(), high=steps.level_mm.max()))
    return TiltFit(
        float(slope),
        float(of_slope),
        math.degrees(math.atan(slope)),
        of_tilt,
        roll,
        (low, high),
        is_sound and is_tilt_told,
        is_sound and is_roll_told,
        int(used.sum()),
        fit.reading_sd_mm,
        float(100 * fit.values[2] * steps.meter_share),
        (*log.notices, *warnings),
    )


def _strain(fit: _Solution) -> float:
    """How far the meter and the sizes had to give."""
    return float(fit.values[2:] @ fit.values[2:])
