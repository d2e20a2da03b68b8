"""What an adjustment says of itself: the variance factor's test, blunders, and each point's error ellipse."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import ndtri

from tankcal.model.arrays import Flags, Floats
from tankcal.model.findings import Check, Notice, at_most, notice
from tankcal.model.messages import Message, joined, listed
from tankcal.model.network import ANGULAR, ARCSEC, axes_matrix
from tankcal.model.network_report import ErrorEllipse, NetworkReport, ReportedPoint, Residual, VarianceTest
from tankcal.pipeline.surveying.network.adjustment import Adjustment
from tankcal.pipeline.surveying.network.misfit import Misfit

_WORST = 10  # residuals in the report
_FALSE_ALARMS = 0.001  # for the network as a whole
_RIVAL = 0.98  # a standardised residual so near the worst cannot be told from it


def judge(adjustment: Adjustment, residual_limit: float) -> tuple[list[Check], list[Notice]]:
    """Tests the variance factor, and the worst standardised residual against the scatter of all the others."""
    misfit, sizes, network = adjustment.misfit, np.abs(adjustment.standardised), adjustment.network
    checks, notices = [], []
    for observation, size in adjustment.dropped:
        place = joined([observation.where, observation.description], ": ")
        advice = Message("network.advice.dropped", observation=observation.description)
        checks.append(at_most("gross-error", 1000 * size, 1000 * network.gross_limit, "mm", place=place, advice=advice))
    if (factor := misfit.variance_factor) is None or not sizes.any():
        return checks, []
    worst, largest = _residual(adjustment, int(sizes.argmax())), float(sizes.max())
    name, unit = worst.observation, Message(f"network.unit.{worst.unit}")
    if factor > (most := misfit.bounds(network.confidence)[1]):
        notices.append(notice("network.variance-factor-high", factor=factor, limit=most, observation=name))
    alike = (adjustment.observations[row].description for row in np.flatnonzero(sizes > _RIVAL * largest))
    rivals = [other for other in alike if other != name]
    sentences = [
        Message("network.advice.likely-error", observation=name, error=worst.likely_error, unit=unit),
        Message("network.advice.rivals", observations=listed(rivals, 4)) if rivals else "",
        Message("network.advice.correct"),
    ]
    value = largest / math.sqrt(misfit.without(Misfit(largest**2, 1)).scale)
    place, advice = joined([worst.place, name], ": "), joined(sentences, " ")
    checks.append(at_most("standardised-residual", value, residual_limit, "", place=place, advice=advice))
    if checks[-1].passed and value > -ndtri(_FALSE_ALARMS / 2 / np.count_nonzero(sizes)):
        notices.append(notice("network.residual-suspect", place=place, value=value))
    return checks, notices


def summary(adjustment: Adjustment, scale: float | None = None, names: Iterable[str] | None = None) -> NetworkReport:
    """In the input's axes. Covariances are multiplied by `scale`; by default as the network asks."""
    network, misfit, factor = adjustment.network, adjustment.misfit, adjustment.misfit.variance_factor
    if scale is None:
        scale = factor if factor is not None and network.scale_by_variance_factor else 1.0
    covariances = scale * adjustment.point_covariances(adjustment.normals.motions, adjustment.datum)
    coordinates, axes, sizes = adjustment.coordinates, axes_matrix(network.axes), np.abs(adjustment.standardised)
    points, test = {}, None
    for name in adjustment.index if names is None else names:
        if not np.isnan(coordinates[row := adjustment.index[name]]).all():
            points[name] = _point(coordinates[row], covariances[row], adjustment.unknown[3 * row : 3 * row + 3], axes)
    if factor is not None:
        lower, upper = misfit.bounds(network.confidence)
        test = VarianceTest(confidence=network.confidence, lower=lower, upper=upper, passed=lower <= factor <= upper)
    return NetworkReport(
        points=points,
        axes=network.axes,
        observations=len(adjustment.observations),
        unknowns=int(adjustment.unknown.sum()),
        defect=len(adjustment.datum),
        degrees_of_freedom=misfit.freedom,
        sum_of_squares=misfit.squares,
        variance_factor=factor,
        variance_test=test,
        sigma0_apriori=network.sigma_apriori,
        sigma0_aposteriori=None if factor is None else network.sigma_apriori * math.sqrt(factor),
        covariance_scale=scale,
        worst_residuals=[_residual(adjustment, int(row)) for row in np.argsort(-sizes)[:_WORST] if sizes[row]],
    )


def _residual(adjustment: Adjustment, row: int) -> Residual:
    observation = adjustment.observations[row]
    size = ARCSEC if observation.kind in ANGULAR else 1e-3
    return Residual(
        observation=observation.description,
        place=observation.where,
        unit="arcsec" if observation.kind in ANGULAR else "mm",
        residual=adjustment.residuals[row] / size,
        standardised=adjustment.standardised[row],
        redundancy=adjustment.redundancy[row],
        likely_error=adjustment.likely_error(row) / size,
    )


def _point(coordinates: Floats, covariance: Floats, unknown: Flags, axes: Floats) -> ReportedPoint:
    order, signs = np.abs(axes).argmax(axis=1), axes.sum(axis=1)
    values, deviations = coordinates[order] * signs + 0.0, 1000 * np.sqrt(np.maximum(covariance.diagonal(), 0))[order]
    point: dict[str, object] = {axis: None if math.isnan(v) else v for axis, v in zip("xyz", values, strict=True)}
    point |= {f"sd_{axis}_mm": sd for axis, sd, free in zip("xyz", deviations, unknown, strict=True) if free}
    if unknown[0]:
        (east, both), (_, north) = covariance[:2, :2].tolist()
        mean, swing = (east + north) / 2, math.hypot((north - east) / 2, both)
        major, minor = (1000 * math.sqrt(max(variance, 0)) for variance in (mean + swing, mean - swing))
        azimuth = math.degrees(math.atan2(2 * both, north - east) / 2) % 180
        point["ellipse"] = ErrorEllipse(major_mm=major, minor_mm=minor, azimuth_deg=azimuth)
    if unknown.any():
        point["covariance_mm2"] = 1e6 * covariance[np.ix_(order, order)] * np.outer(signs, signs)
    return ReportedPoint.model_validate(point)
