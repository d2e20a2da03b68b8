"""Holds scans against each other where they saw the same steel, whoever registered them."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats, Ints
from tankcal.model.findings import Check, Findings, Notice, at_most, notice
from tankcal.model.geometry import Overlap
from tankcal.model.keys.registration import Registration
from tankcal.model.measurement import ScanGap
from tankcal.model.messages import Message, as_issued, listed
from tankcal.pipeline.fitting.robust import scatter
from tankcal.pipeline.surfaces.chart import surface_name
from tankcal.pipeline.surfaces.estimation import Surface
from tankcal.pipeline.surveying.stream import PointStream, Sample

_REACH_M = 0.15  # from the measured surface
_PATCHES = (64, 800)  # the least and the most on a surface
_POINTS_PER_PATCH = 60  # enough for the medians of several scans
_LEAST_POINTS = 4  # of one scan in one patch
_LEAST_PATCHES = 8  # that two scans must share to be compared
_MOST_SOURCES = 200  # the pairs grow with its square
_MOST_NAMED = 5  # further failing pairs tell the reader nothing new
_ON_STEEL_M = 0.02  # from the measured surface
_LEAST_ON_STEEL_SHARE = 0.02  # of its points: a scan with fewer on the steel is out of place
_SAME_STATION_M = 0.002  # two scans so close were probably never registered
_CHARTED_M = 1  # points further from the ideal shape are not worth evaluating
_OUTLIER_SIGMAS = 3  # beyond this, a height is not noise
_ROUGHNESS_M = 0.002  # of the steel within a patch
_THIN_SHARE = 0.75  # of a patch's points, that must lie in one layer
_DETECTION_SIGMAS = 5  # of the mean square that noise gives: high, because many pairs are tried
_LEAST_SAMPLED = 200  # points of a scan, to say that it is out of place


@dataclass(frozen=True)
class SampledSurface:
    """A measured surface, and the sample's points in its coordinates; `w` is NaN for those of another surface."""

    name: str
    surface: Surface
    u: Floats
    v: Floats
    w: Floats


@dataclass(frozen=True)
class Residuals:
    """The sample's points that lie near a measured surface, which is cut into patches of about one area."""

    name: str
    rows: Ints  # in the sample
    off: Floats  # their heights over it
    patch: Ints
    patches: int
    patch_m2: float


def find_gaps(
    stream: PointStream, sample: Sample, faces: Sequence[SampledSurface]
) -> tuple[tuple[ScanGap, ...] | None, list[Notice]]:
    return gaps_among(stream, sample, map(_residuals, faces))


def gaps_among(
    stream: PointStream, sample: Sample, faces: Iterable[Residuals]
) -> tuple[tuple[ScanGap, ...] | None, list[Notice]]:
    """None where there is nothing to compare."""
    scans = [n for n, source in enumerate(sample.sources) if stream.point_files[source.file].key != "observations"]
    if not scans or not 1 < len(sample.sources) <= _MOST_SOURCES:
        return None, []
    labels = [sample.label(stream.point_files, n) for n in range(len(sample.sources))]
    gaps: list[ScanGap] = []
    on_steel = np.zeros(len(labels))
    for face in faces:
        rows, off = face.rows, face.off
        on_steel += np.bincount(sample.source[rows[np.abs(off) < _ON_STEEL_M]], minlength=len(labels))
        gaps += _gaps(face, sample.source[rows], labels, scans)
    return tuple(gaps), list(_misplaced_scans(sample, labels, scans, on_steel))


def judge_gaps(
    gaps: Sequence[ScanGap], keys: Registration, total_m3: float, limit_percent: float
) -> tuple[list[Overlap], Findings]:
    """The worst gap is always checked, and a few more if they fail. One binds if it could matter to the table."""
    overlaps, notices = [], []
    checks: list[Check] = []
    for each in sorted(gaps, key=lambda each: -each.gap / max(keys.overlap_limit_mm / 1000, each.detectable)):
        (first, second), percent = each.scans, 100 * each.effect_m3 / total_m3
        facts = {"gap_mm": 1000 * each.gap, "effect_m3": each.effect_m3, "effect_percent": percent}
        overlaps.append(Overlap(scans=each.scans, surface=each.surface, shared_m2=each.shared_m2, **facts))
        limit, surface = max(keys.overlap_limit_mm, 1000 * each.detectable), surface_name(each.surface)
        # In English, the place names the part by its key in `overlaps`.
        place = Message("scans.overlap", first=first, second=second, surface=as_issued(each.surface, surface.code, {}))
        matters = percent > keys.overlap_limit_share * limit_percent
        advice = Message("scans.register-again", **facts)
        check = at_most("scan-overlap", 1000 * each.gap, limit, "mm", place=place, advice=advice, binding=matters)
        is_news = len(checks) < _MOST_NAMED or (matters and not any(earlier.binding for earlier in checks))
        if not checks or (not check.passed and is_news):
            checks.append(check.settled_by("registration"))
            warning = notice("scans.scans-disagree", first=first, second=second, surface=surface, **facts)
            notices += [warning if matters else warning.in_doubt(size=percent / 100)] * (not check.passed)
    return overlaps, Findings(tuple(checks), tuple(notices))


def _residuals(face: SampledSurface) -> Residuals:
    grid = face.surface.grid
    inside = (face.v >= grid.v[0]) & (face.v <= grid.v[1]) & (face.u >= grid.u[0]) & (face.u <= grid.u[1])
    rows = np.flatnonzero(inside & (np.abs(face.w) < _CHARTED_M))
    off = face.w[rows] - face.surface.spline.at(face.u[rows], face.v[rows])
    rows, off = rows[np.abs(off) < _REACH_M], off[np.abs(off) < _REACH_M]
    grid = grid.with_cells(float(np.clip(rows.size / _POINTS_PER_PATCH, *_PATCHES)))
    return Residuals(face.name, rows, off, grid.cell_at(face.u[rows], face.v[rows]), grid.size, grid.cell_area)


def _gaps(face: Residuals, source: Ints, labels: Sequence[str], scans: Sequence[int]) -> Iterator[ScanGap]:
    """Compares the median height of each source in each patch, for every pair that has a scan in it."""
    count, off = len(labels), face.off.clip(-_REACH_M, _REACH_M)
    if off.size < 2 * _LEAST_POINTS * _LEAST_PATCHES:
        return
    group = source * face.patches + face.patch
    counts = np.bincount(group, minlength=count * face.patches)
    ordered, starts = off[np.argsort(group + off / (4 * _REACH_M))], np.cumsum(counts) - counts
    middles = np.clip([starts + (counts - 1) // 2, starts + counts // 2], 0, off.size - 1)
    medians, enough = ordered[middles].mean(axis=0), counts[group] >= _LEAST_POINTS
    if not enough.any():
        return
    noise = scatter((off - medians[group])[enough])
    # The face of a saddle or a nozzle stands up from the steel, and makes no thin layer.
    thin = (
        np.bincount(group, np.abs(off - medians[group]) < _OUTLIER_SIGMAS * noise + _ROUGHNESS_M, counts.size)
        > _THIN_SHARE * counts
    )
    counts, medians, area = counts.reshape(count, -1), medians.reshape(count, -1), face.patch_m2
    supplied = area * (counts / np.maximum(counts.sum(axis=0), 1)).sum(axis=1)
    seen = (counts >= _LEAST_POINTS) & thin.reshape(count, -1)
    for one, other in itertools.combinations(range(count), 2):
        shared = np.flatnonzero(seen[one] & seen[other])
        if shared.size < _LEAST_PATCHES or not {one, other} & {*scans}:
            continue
        apart = medians[one, shared] - medians[other, shared]
        variances = math.pi / 2 * noise**2 * (1 / counts[one, shared] + 1 / counts[other, shared])
        steel = np.abs(apart) <= _OUTLIER_SIGMAS * np.maximum(
            scatter(apart), np.sqrt(variances)
        )  # the rest is stairs and the like
        variance = float(variances[steel].mean())
        gap = math.sqrt(max(float((apart[steel] ** 2).mean()) - variance, 0))
        detectable = math.sqrt(_DETECTION_SIGMAS * variance * math.sqrt(2 / steel.sum()))
        effect = gap * float(max(supplied[one], supplied[other]))
        yield ScanGap((labels[one], labels[other]), face.name, area * shared.size, gap, detectable, effect)


def _misplaced_scans(sample: Sample, labels: Sequence[str], scans: Sequence[int], on_steel: Floats) -> Iterator[Notice]:
    """Scans that are too far out of place to overlap at all."""
    counts = np.bincount(sample.source, minlength=len(labels))
    if off := [
        labels[n] for n in scans if counts[n] > _LEAST_SAMPLED and on_steel[n] < _LEAST_ON_STEEL_SHARE * counts[n]
    ]:
        yield notice("scans.scan-off-tank", files=listed(off)).in_doubt("scan")
    stations = {n: station for n in scans if (station := sample.sources[n].station) is not None}
    pairs = itertools.combinations(stations, 2)
    if same := [n for pair in pairs if math.dist(stations[pair[0]], stations[pair[1]]) < _SAME_STATION_M for n in pair]:
        yield notice("scans.stations-coincide", files=listed(labels[n] for n in same))
