"""A smooth surface through noisy values, with the uncertainty of its integrals.

The surface is a trend plus a bicubic spline whose coefficients are a Matérn random field, with precision
stiffness × (κ² + a·Lu + Lv/a)^order for the second differences Lu and Lv (Lindgren, Rue and Lindström, 2011). Its
roughness is found from the values themselves, by maximum likelihood. The result is kriging at the cost of one banded
Cholesky factorisation: in a gap it acts as a thin plate, and far from all data it returns to the trend.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from tankcal.kernels import splines
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.surfaces.trend import Trend

_REACH = 3  # a cubic B-spline overlaps those up to three knots away
_OFFSETS = np.arange(-_REACH, _REACH + 1)
_LEAST_NOISE_M = 2e-5  # keeps the likelihood finite on exact data
_SEARCHES = ((0, 2.0), (1, 0.8), (2, 0.7), (0, 0.7), (1, 0.4))  # which parameter, and by what step of its logarithm
_WELL_SEEN = 3  # values for each knot, from which the last search no longer matters
_LEAST_PRIOR = 1e-4  # the stiffness on a short wave at which the spline all but interpolates
_MOST_PRIOR = 1e7  # and that at which only the trend is left
_MOST_ANISOTROPY = 30  # a rolled plate is far smoother round the shell than up it
_FIRST_TRIAL = (3.0, 0.2, 1.0)  # the prior's weight, κ and the anisotropy that the search starts from


@dataclass(frozen=True)
class Observations:
    """Measured heights. A weight is 1 for a single point."""

    u: Floats
    v: Floats
    w: Floats
    weight: Floats

    def where(self, chosen: Flags) -> "Observations":
        return Observations(self.u[chosen], self.v[chosen], self.w[chosen], self.weight[chosen])


@dataclass(frozen=True)
class Roughness:
    """The random field, in units of knots and of a single point's noise."""

    stiffness: float = 0.3
    kappa: float = 0.1  # the inverse of the distance over which the surface is correlated
    anisotropy: float = 1.0  # above 1, smoother along u than along v
    order: int = 2


@dataclass(frozen=True)
class Spline:
    knots: Grid
    trend: Trend
    coefficients: Floats  # (columns, rows)
    amplitudes: Floats  # of the trend's columns
    roughness: Roughness
    noise: float  # the standard deviation of a value of weight 1, in metres
    misfit: float  # −2 log likelihood, less a constant
    _factor: Floats
    _order: Ints
    _coupling: Floats
    _trend_factor: Floats

    def at(self, u: Floats, v: Floats, design: Floats | None = None) -> Floats:
        """The height at these places. `design` saves working out `self.trend.at(u, v)` again."""
        known = self.trend.at(u, v) if design is None else design
        return splines.evaluate(*self.knots.scaled(u, v), self.coefficients) + known @ self.amplitudes

    def covariance_of_sums(self, u: Floats, v: Floats, weights: Floats) -> Floats:
        """(k, k): how uncertain the k sums Σ weights[:, j] · height are."""
        whitened = _forward(self._factor, _spread(self.knots, self._order, u, v, weights))
        left = np.linalg.solve(self._trend_factor, self.trend.at(u, v).T @ weights - self._coupling.T @ whitened)
        return self.noise**2 * (whitened.T @ whitened + left.T @ left)


class SplineFit:
    """The normal equations of one set of values, ready to be solved for any roughness."""

    def __init__(self, knots: Grid, trend: Trend, values: Observations, noise: float) -> None:
        """`noise` is a first guess, which only scales the trend's likely sizes."""
        self._knots, self._trend, self._count = knots, trend, len(values.w)
        columns, rows = _coefficient_counts(knots)
        self._order = _band_order(columns, rows, knots.closed)
        self._stencil = np.zeros((columns, rows, _OFFSETS.size, _OFFSETS.size))
        splines.add_normal_matrix(*knots.scaled(values.u, values.v), values.weight, self._stencil)
        sides = np.vstack([trend.at(values.u, values.v).T, values.w]).T
        weighted = np.multiply(sides, values.weight[:, None], order="C")
        self._sides = _spread(knots, self._order, values.u, values.v, weighted)
        self._products = sides.T @ weighted + np.diag(np.append((noise / trend.sizes) ** 2, 0))
        self._entries, self._slots, self._bands = _band_slots(self._order, knots.closed)
        self._across, self._up = _Differences.of(columns, knots.closed), _Differences.of(rows, False)

    def solve(self, roughness: Roughness) -> Spline:
        prior, log_determinant = self._prior(roughness)
        band = np.zeros((self._order.size, self._bands))
        band.reshape(-1)[self._slots] = np.add(self._stencil, prior, order="C").reshape(-1).take(self._entries)
        factor = cholesky_banded(band.T, overwrite_ab=True, lower=True, check_finite=False)
        whitened = _forward(factor, self._sides)
        reduced = self._products - whitened.T @ whitened
        trend_factor = np.linalg.cholesky(reduced[:-1, :-1])
        amplitudes = np.linalg.solve(trend_factor.T, np.linalg.solve(trend_factor, reduced[:-1, -1]))
        variance = max(float(reduced[-1, -1] - reduced[:-1, -1] @ amplitudes) / self._count, _LEAST_NOISE_M**2)
        coupling = whitened[:, :-1]
        solved = dtbtrs(factor, whitened[:, -1] - coupling @ amplitudes, uplo="L", trans="T")[0]
        volume = 2 * (np.log(factor[0]).sum() + np.log(np.diag(trend_factor)).sum()) - log_determinant
        misfit = self._count * math.log(variance) + float(volume)
        return Spline(
            self._knots,
            self._trend,
            solved[self._order],
            amplitudes,
            roughness,
            math.sqrt(variance),
            misfit,
            factor,
            self._order,
            coupling,
            trend_factor,
        )

    def likeliest(self, order: int) -> Spline:
        """Solves for the roughness that makes the values likeliest, by a short search along each parameter."""
        # The stiffness is searched as the prior's weight on a wave six knots long, which the other two hardly move.
        longest = 2.0 / max(self._knots.columns, self._knots.rows)
        lows, highs = (
            np.log([_LEAST_PRIOR, longest, 1 / _MOST_ANISOTROPY]),
            np.log([_MOST_PRIOR, 2.0, _MOST_ANISOTROPY]),
        )

        def solved(logs: Floats) -> Spline:
            weight, kappa, anisotropy = map(float, np.exp(logs))
            stiffness = weight / (kappa**2 + (anisotropy + 1 / anisotropy) / 2) ** order
            return self.solve(Roughness(stiffness, kappa, anisotropy, order))

        place = np.clip(np.log(_FIRST_TRIAL), lows, highs)
        best = solved(place)
        for axis, step in _SEARCHES if self._count < _WELL_SEEN * self._order.size else _SEARCHES[:-1]:
            if axis != 2 or self._knots.closed:
                place, best = _line_search(solved, place, best, step * np.eye(3)[axis], lows, highs)
        return best

    def _prior(self, roughness: Roughness) -> tuple[Floats, float]:
        """The precision as a stencil, by expanding its power; and its log determinant, from its spectrum."""
        order, along_u, along_v = roughness.order, roughness.anisotropy, 1 / roughness.anisotropy
        factors = np.zeros((_REACH + 1, _REACH + 1))
        for i in range(order + 1):
            for j in range(order + 1 - i):
                ways = math.comb(order, i) * math.comb(order - i, j)
                factors[i, j] = ways * along_u**i * along_v**j * roughness.kappa ** (2 * (order - i - j))
        stencil = np.tensordot(self._across.powers @ (roughness.stiffness * factors), self._up.powers, axes=(2, 2))
        spectrum = roughness.kappa**2 + along_u * self._across.spectrum[:, None] + along_v * self._up.spectrum
        log_determinant = spectrum.size * math.log(roughness.stiffness) + order * float(np.log(spectrum).sum())
        return stencil.transpose(0, 2, 1, 3), log_determinant


@dataclass(frozen=True)
class _Differences:
    """The second-difference matrix along one axis, free at its ends or closed."""

    powers: Floats  # (n, offsets, power): the diagonals of its powers 0 to 3
    spectrum: Floats

    @staticmethod
    def of(count: int, closed: bool) -> "_Differences":
        first = (np.roll(np.eye(count), 1, axis=1) - np.eye(count))[: count if closed else -1]
        second = first.T @ first
        own = np.arange(count)[:, None]
        others = own + _OFFSETS
        present = closed | ((others >= 0) & (others < count))
        powers = [np.linalg.matrix_power(second, k)[own, others % count] * present for k in range(_REACH + 1)]
        return _Differences(np.stack(powers, axis=-1), 2 - 2 * np.cos((1 + closed) * np.pi * np.arange(count) / count))


def _line_search(
    solved: Callable[[Floats], Spline], place: Floats, best: Spline, step: Floats, lows: Floats, highs: Floats
) -> tuple[Floats, Spline]:
    """Walks downhill by whole steps, then tries the bottom of the parabola through the last three."""

    def allowed(trial: Floats) -> bool:
        return bool(np.all(trial >= lows) and np.all(trial <= highs))

    beside: dict[int, float] = {}
    for sign in (1, -1):
        while sign not in beside and allowed(place + sign * step):
            trial = solved(place + sign * step)
            if trial.misfit >= best.misfit:
                beside[sign] = trial.misfit
            else:
                beside[-sign], place, best = best.misfit, place + sign * step, trial
    if len(beside) == 2 and (curvature := beside[1] + beside[-1] - 2 * best.misfit) > 0:
        between = place + step * (beside[-1] - beside[1]) / (2 * curvature)
        if (trial := solved(between)).misfit < best.misfit:
            return between, trial
    return place, best


def _coefficient_counts(knots: Grid) -> tuple[int, int]:
    return knots.columns + (0 if knots.closed else _REACH), knots.rows + _REACH


def _band_order(columns: int, rows: int, closed: bool) -> Ints:
    """(columns, rows): each coefficient's number among the unknowns, chosen to keep the band narrow."""
    column = np.arange(columns)
    if columns < rows * (1 + closed):
        return column[:, None] + columns * np.arange(rows)
    if closed:  # the ring is folded flat, so that its two ends are neighbours
        column = np.minimum(2 * column, 2 * (columns - column) - 1)
    return column[:, None] * rows + np.arange(rows)


def _band_slots(order: Ints, closed: bool) -> tuple[Ints, Ints, int]:
    """Which entries of a stencil make up the lower band, where each goes in it, and the band's depth."""
    columns, rows = order.shape
    column = np.arange(columns)[:, None, None, None] + _OFFSETS[:, None]
    row = np.arange(rows)[:, None, None] + _OFFSETS
    present = (closed | ((column >= 0) & (column < columns))) & (row >= 0) & (row < rows)
    own = order[:, :, None, None]
    below = order[column % columns, row % rows] - own
    entries = np.flatnonzero(present & (below >= 0))
    bands = int(below.flat[entries].max()) + 1
    return entries, (own * bands + below).flat[entries], bands


def _spread(knots: Grid, order: Ints, u: Floats, v: Floats, values: Floats) -> Floats:
    totals = np.zeros((*order.shape, values.shape[1]))
    splines.spread(*knots.scaled(u, v), np.ascontiguousarray(values), totals)
    ordered = np.empty((order.size, values.shape[1]), order="F")
    ordered[order.ravel()] = totals.reshape(order.size, -1)
    return ordered


def _forward(factor: Floats, sides: Floats) -> Floats:
    """The factor's inverse times each column."""
    return dtbtrs(factor, sides, uplo="L")[0]
