"""What an adjustment says of itself: the variance factor's test, blunders, and each point's error ellipse."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import chdtri, ndtri

from tankcal.model.arrays import Floats
from tankcal.model.findings import Check, Notice, at_most, notice
from tankcal.model.messages import Message, listed
from tankcal.model.network import ANGULAR, ARCSEC, axes_matrix
from tankcal.pipeline.surveying.network.adjustment import Adjustment, describe

_WORST = 10
_FALSE_ALARMS = 0.001  # for the network as a whole


def _variance_bounds(adjustment: Adjustment) -> tuple[float, float]:
    """Between which the variance factor lies by chance, at the network's confidence: χ², two-sided."""
    freedom, tail = adjustment.degrees_of_freedom, (1 - adjustment.network.confidence) / 2
    return float(chdtri(freedom, 1 - tail) / freedom), float(chdtri(freedom, tail) / freedom)


def _residual(adjustment: Adjustment, row: int) -> dict[str, Any]:
    observation = adjustment.observations[row]
    unit, size = ("arcsec", ARCSEC) if observation.kind in ANGULAR else ("mm", 1e-3)
    return {
        "observation": describe(observation),
        "place": observation.place,
        "unit": unit,
        "residual": float(adjustment.residuals[row] / size),
        "standardised": float(adjustment.standardised[row]),
        "redundancy": float(adjustment.redundancy[row]),
        "likely_error": float(-adjustment.residuals[row] / adjustment.redundancy[row] / size),
    }


def judge(adjustment: Adjustment, residual_limit: float) -> tuple[list[Check], list[Notice]]:
    """Tests the variance factor, and the worst standardised residual.

    That residual is divided by the standard deviation of unit weight of all the other observations, where that is
    above 1, so that weights that are too hopeful throughout do not pass for a blunder.
    """
    factor, freedom = adjustment.variance_factor, adjustment.degrees_of_freedom
    sizes = np.abs(adjustment.standardised)
    gross = [
        at_most(
            "gross-error",
            1000 * size,
            1000 * adjustment.network.gross_limit,
            "mm",
            place=f"{each.place}: {describe(each)}",
            advice=Message("The {each} was left out of the adjustment. Correct it or remove it.", each=describe(each)),
        )
        for each, size in adjustment.dropped
    ]
    if factor is None or not sizes.any():
        return gross, []
    notices, row = [], int(sizes.argmax())
    worst = _residual(adjustment, row)
    if factor > (most := _variance_bounds(adjustment)[1]):
        name = worst["observation"]
        notices.append(
            notice(
                "variance-factor-high",
                "The network's variance factor is {factor:.2f}, and chance allows {limit:.2f}: there is a blunder, "
                "or the observations are less precise than stated. The {observation} fits worst.",
                factor=factor,
                limit=most,
                observation=name,
            )
        )
    others = (adjustment.sum_of_squares - sizes[row] ** 2) / (freedom - 1) if freedom > 1 else 1.0
    value = float(sizes[row]) / math.sqrt(max(others, 1.0))
    advice = Message(
        "The {observation} is probably out by {likely_error:+.1f} {unit}.",
        observation=worst["observation"],
        likely_error=worst["likely_error"],
        unit=worst["unit"],
    )
    rivals = [describe(adjustment.observations[n]) for n in np.flatnonzero(sizes > 0.98 * sizes[row]) if n != row]
    if rivals := [name for name in rivals if name != worst["observation"]]:
        advice += f" An error in one of these would look the same: {listed(rivals, 4)}."
    advice += " Correct it, remove it or measure it again."
    place = ": ".join(filter(None, (worst["place"], worst["observation"])))
    check = at_most("standardised-residual", value, residual_limit, "", place=place, advice=advice)
    if check.passed and value > -ndtri(_FALSE_ALARMS / 2 / np.count_nonzero(sizes)):
        notices.append(
            notice(
                "residual-suspect",
                "{place}: the standardised residual is {value:.1f}, which suggests a small blunder.",
                place=place,
                value=value,
            )
        )
    return [*gross, check], notices


def _point(coordinates: Floats, covariance: Floats, unknown: Floats, axes: Floats) -> dict[str, Any]:
    order = np.abs(axes).argmax(axis=1)
    signs = axes.sum(axis=1)
    values, deviations = coordinates[order] * signs + 0.0, 1000 * np.sqrt(np.maximum(covariance.diagonal(), 0))[order]
    point: dict[str, Any] = {key: None if math.isnan(v) else v for key, v in zip("xyz", values.tolist(), strict=True)}
    point |= {f"sd_{key}_mm": sd for key, sd, free in zip("xyz", deviations.tolist(), unknown, strict=True) if free}
    if unknown[0]:
        (east, both), (_, north) = covariance[:2, :2].tolist()
        mean, swing = (east + north) / 2, math.hypot((north - east) / 2, both)
        point["ellipse"] = {
            "major_mm": 1000 * math.sqrt(max(mean + swing, 0)),
            "minor_mm": 1000 * math.sqrt(max(mean - swing, 0)),
            "azimuth_deg": math.degrees(math.atan2(2 * both, north - east) / 2) % 180,
        }
    if unknown.any():
        point["covariance_mm2"] = (1e6 * covariance[np.ix_(order, order)] * np.outer(signs, signs)).tolist()
    return point


def summary(adjustment: Adjustment, scale: float | None = None, names: Iterable[str] | None = None) -> dict[str, Any]:
    """Plain JSON values, in the input's axes. Covariances are multiplied by `scale`; by default as the network asks."""
    network, factor = adjustment.network, adjustment.variance_factor
    if scale is None:
        scale = factor if factor is not None and network.scale_by_variance_factor else 1.0
    covariances, axes = scale * adjustment.point_covariances(), axes_matrix(network.axes)
    coordinates = adjustment.coordinates
    unknown = 1.0 * adjustment.unknown[: coordinates.size].reshape(-1, 3)
    rows = {name: adjustment.index[name] for name in (adjustment.index if names is None else names)}
    sizes = np.abs(adjustment.standardised)
    test = None
    if factor is not None:
        lower, upper = _variance_bounds(adjustment)
        test = {"confidence": network.confidence, "lower": lower, "upper": upper, "passed": lower <= factor <= upper}
    return {
        "points": {
            name: _point(coordinates[row], covariances[row], unknown[row], axes)
            for name, row in rows.items()
            if not np.isnan(coordinates[row]).all()
        },
        "axes": network.axes,
        "observations": len(adjustment.observations),
        "unknowns": int(adjustment.unknown.sum()),
        "defect": adjustment.defect,
        "degrees_of_freedom": adjustment.degrees_of_freedom,
        "sum_of_squares": adjustment.sum_of_squares,
        "variance_factor": factor,
        "variance_test": test,
        "sigma0_apriori": network.sigma_apriori,
        "sigma0_aposteriori": None if factor is None else network.sigma_apriori * math.sqrt(factor),
        "covariance_scale": scale,
        "worst_residuals": [_residual(adjustment, int(row)) for row in np.argsort(-sizes)[:_WORST] if sizes[row]],
    }
