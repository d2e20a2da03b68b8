"""Whether a folder's scans share one frame; and if not, which list of targets is whose, and whether those fix them."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import numpy as np

from tankcal.drafting.files import Files
from tankcal.io.clouds.poses import is_near_origin
from tankcal.io.survey import SURVEY_NAME
from tankcal.io.tables.targets import read_targets, rows_of, trailing_number
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.inputs import Inputs
from tankcal.model.messages import Message, as_issued
from tankcal.model.survey import Survey
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS, thin
from tankcal.pipeline.shapes.choice import SCANNED_SHAPES
from tankcal.pipeline.shapes.recognition import recognise
from tankcal.pipeline.surveying.frame import SurveyFrame, into_one_frame
from tankcal.pipeline.surveying.registration.poses import folded
from tankcal.pipeline.surveying.stream import HeldCloud, Sample

_SAME_TARGET_M = 0.05  # lists in one frame agree far better
_AT_ORIGIN_M = 0.002  # the rounding of a pose
_SAME_RADIUS = 0.05  # as a share; one scan alone finds the wall no better
_SAME_AXIS_M, _SAME_END_M = 0.05, 0.2  # likewise
_LEAST_SCAN_POINTS = 10 * LEAST_POINTS  # to recognise the tank in one scan alone
_SUSPECT_SHARE = 0.3  # of the best scan's share of points on the wall
_SUSPECTS = 3  # each costs a search
_ORIGIN = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Placement:
    """The points that are in one frame, and the tanks among them."""

    points: Floats  # (3, n), in no order
    stations: Floats  # (3, m), where they are known
    tanks: Sequence[RoughTank]
    named: Sequence[str] = ()  # the points that have names, and not numbers
    apart: Message | None = None  # the sign that the scans are in frames of their own
    obstacle: Message | InputError | None = None  # what stops them, or the observations, from being placed
    targets: Mapping[str, str] = field(default_factory=dict)  # each scan's list of them, used or not
    at_origin: Collection[str] = ()  # the scans that have no pose, and were taken to have their scanner there


def place_scans(files: Files) -> Placement:
    targets, obstacle = _pair_lists(files), None
    try:
        frame = _one_frame(files)
    except InputError as error:  # of the observations, which may only need keys that we cannot know
        obstacle, files = error, replace(files, books={})
        if not files.scans:
            return Placement(np.zeros((3, 0)), np.zeros((3, 0)), [], obstacle=obstacle)
        frame = _one_frame(files)
    as_read, sample = _placement(frame)
    if apart := _sign_of_own_frames(files, targets, frame, sample, as_read.tanks):
        return replace(_registered(files, targets, sample), apart=apart, targets=targets)
    return replace(as_read, obstacle=obstacle, targets=targets)


def _registered(files: Files, targets: Mapping[str, str], as_read: Sample) -> Placement:
    """By their targets; if those fail, the first scan stands for all."""
    at_origin = [name for name, scan in files.scans.items() if _has_scanner_at_origin(scan.cloud)]
    keys = {name: {"registered": False, "targets": targets.get(name)} for name in files.scans}
    try:
        frame = _one_frame(files, {**keys, **{name: {**keys[name], "station": _ORIGIN} for name in at_origin}})
        placement, sample = _placement(frame)
        if not _show_tank_apart(sample, placement.tanks):
            return replace(placement, at_origin=at_origin)
        obstacle = Message("drafting.still-apart")
    except InputError as error:
        sentence = f"{error.cause[:1].upper()}{error.cause[1:]}."
        obstacle = as_issued(sentence, "drafting.not-registered", {"cause": error.cause})
    points, station = np.ascontiguousarray(as_read.points[:, as_read.source == 0]), as_read.sources[0].station
    assumed = [_ORIGIN] if next(iter(files.scans)) in at_origin else []
    stations = np.reshape(assumed if station is None else station, (-1, 3)).T
    return Placement(points, stations, recognise(points), obstacle=obstacle, at_origin=at_origin)


def _pair_lists(files: Files) -> dict[str, str]:
    """By a list's column of scans; else by folder, by name, by number, and last by order."""
    paired: dict[str, str] = {}
    plain = [name for name, table in files.targets.items() if not any(row.scan for row in table.rows)]
    for name, scan in itertools.product(files.targets, files.scans):
        with suppress(InputError):
            if name not in plain and rows_of(files.targets[name], scan, list(files.scans), files.folder / name):
                paired.setdefault(scan, name)
    likenesses: Sequence[Callable[[PurePosixPath, PurePosixPath], bool]] = (
        lambda scan, listed: scan.parent == listed.parent,
        lambda scan, listed: scan.stem.casefold() in listed.stem.casefold() and not _numbers_differ(scan, listed),
        lambda scan, listed: trailing_number(scan.stem) is not None and not _numbers_differ(scan, listed),
    )
    for alike in likenesses:
        scans, left = [scan for scan in files.scans if scan not in paired], set(plain) - set(paired.values())
        pairs = [(scan, name) for scan in scans for name in left if alike(PurePosixPath(scan), PurePosixPath(name))]
        paired |= {s: n for s, n in pairs if sum(s == scan or n == name for scan, name in pairs) == 1}
    if not paired and len(plain) == len(files.scans):
        paired = dict(zip(files.scans, plain, strict=True))
    return paired


def _numbers_differ(scan: PurePosixPath, listed: PurePosixPath) -> bool:
    return trailing_number(scan.stem) != trailing_number(listed.stem)


def _one_frame(files: Files, scan_keys: Mapping[str, Mapping[str, object]] = {}) -> SurveyFrame:
    """As a run would place the samples. Any shape will do for that, and the origin stands in for the datum."""
    keys = {
        "tank": {"shape": next(iter(SCANNED_SHAPES))},
        "datum": {"point": _ORIGIN},
        "scan": [{"file": name, **scan_keys.get(name, {})} for name in files.scans],
    }
    survey = Survey.model_validate(keys).stored_at(files.folder / SURVEY_NAME)
    clouds = [scan.cloud for scan in files.scans.values()]
    targets = [
        read_targets(scan, cloud, survey.scan, survey.locate) for scan, cloud in zip(survey.scan, clouds, strict=True)
    ]
    return into_one_frame(survey, Inputs(clouds, list(files.books.values()), targets), recognise)


def _placement(frame: SurveyFrame) -> tuple[Placement, Sample]:
    sample, readings = frame.stream.sample(), dict(frame.sighted.named) if frame.sighted else {}
    stations = np.reshape([source.station for source in sample.sources if source.station is not None], (-1, 3)).T
    for file in frame.stream.point_files:
        readings |= {} if file.poses else file.cloud.named_points
    named = [name for name in readings if not name[:1].isdigit()]
    named += frame.registered.named if frame.registered else ()
    return Placement(sample.points, stations, recognise(sample.points), [*dict.fromkeys(named)]), sample


def _has_scanner_at_origin(cloud: HeldCloud) -> bool:
    unposed = any(scan.station is None for scan in cloud.scans) and not cloud.named_points
    return unposed and all(is_near_origin(scan.x, scan.y, scan.z) for scan in cloud.scans)


def _sign_of_own_frames(
    files: Files, targets: Mapping[str, str], frame: SurveyFrame, sample: Sample, tanks: Sequence[RoughTank]
) -> Message | None:
    places: dict[str, list[Sequence[float]]] = {}
    for name in dict.fromkeys(targets.values()):
        for row in files.targets[name].rows:
            places.setdefault(folded(row.name), []).append(row.point)
    for name, points in frame.sighted.named.items() if frame.sighted else ():
        places.get(folded(name), []).append(points[0])
    spreads = [np.ptp(points, axis=0).max() for points in places.values() if len(points) > 1]
    if spreads and np.median(spreads) > _SAME_TARGET_M:
        return Message("drafting.targets-differ")
    stations = [source.station for source in sample.sources]
    if len(stations) > 1 and all(station is not None and math.hypot(*station) < _AT_ORIGIN_M for station in stations):
        return Message("drafting.all-at-origin")
    return Message("drafting.tank-elsewhere") if _show_tank_apart(sample, tanks) else None


def _show_tank_apart(sample: Sample, tanks: Sequence[RoughTank]) -> bool:
    """Looks for a scan that has few points on the tank's wall, and shows the same tank somewhere else."""
    scans = [np.ascontiguousarray(sample.points[:, sample.source == n]) for n in range(len(sample.sources))]
    scans = [scan for scan in scans if scan.shape[1] >= _LEAST_SCAN_POINTS]
    if len(scans) < 2 or not (tanks := tanks or recognise(scans[0])):
        return False
    tank = tanks[0]
    shares = np.array([tank.on_wall(thin(scan)[0]).mean() for scan in scans])
    for number in np.argsort(shares)[:_SUSPECTS]:
        if shares[number] < _SUSPECT_SHARE * shares.max():
            alike = [other for other in recognise(scans[number], tank.shape) if _same_radius(tank, other)]
            if alike and not any(_coaxial(tank, other) for other in alike):
                return True
    return bool(tank.heads) and _ends_differ(tank, scans[:_SUSPECTS])


def _ends_differ(tank: RoughTank, scans: Sequence[Floats]) -> bool:
    """Scans from near its axis put a barrel in one place, even in their own frames; but not its heads."""
    ends = [
        _ends(barrel)
        for scan in scans
        for barrel in recognise(scan, tank.shape)[:1]
        if all(barrel.heads) and _same_radius(tank, barrel) and tank.within(_ends(barrel).mean(1, keepdims=True))[0]
    ]
    return any(
        min(np.abs(one - other).max(), np.abs(one - other[:, ::-1]).max()) > _SAME_END_M
        for one, other in itertools.combinations(ends, 2)
    )


def _ends(tank: RoughTank) -> Floats:
    return np.column_stack([tank.start, tank.start + tank.length * tank.direction])


def _same_radius(tank: RoughTank, other: RoughTank) -> bool:
    return abs(other.radius / tank.radius - 1) < _SAME_RADIUS


def _coaxial(tank: RoughTank, other: RoughTank) -> bool:
    return bool(np.linalg.norm(tank.local(_ends(other))[1], axis=0).max() < _SAME_AXIS_M + 2 * tank.tolerance)
