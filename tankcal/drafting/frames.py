"""Whether a folder's scans share one frame; and if not, which list of targets is whose, and whether those fix them."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from tankcal.drafting.files import Files
from tankcal.io.clouds.poses import is_near_origin
from tankcal.io.survey import SURVEY_NAME
from tankcal.io.tables.targets import read_targets, rows_of, trailing_number
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.inputs import Inputs
from tankcal.model.survey import Survey
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS, thin
from tankcal.pipeline.shapes.recognition import recognise
from tankcal.pipeline.surveying.frame import SurveyFrame, into_one_frame
from tankcal.pipeline.surveying.registration.poses import folded
from tankcal.pipeline.surveying.stream import Sample

_SAME_TARGET_M = 0.05
_SAME_STATION_M = 0.002
_SUSPECT_SHARE = 0.3  # of the best scan's share of points on the wall
_SUSPECTS = 3
_SAME_END_M = 0.2
_ELSEWHERE = "they show the tank in different places"


@dataclass(frozen=True)
class View:
    """The points that are in one frame, and the tanks among them."""

    points: Floats  # (3, n), in no order
    stations: Floats  # (3, m), where they are known
    tanks: Sequence[RoughTank]
    named: Mapping[str, Floats] = field(default_factory=dict)
    apart: str = ""  # why the scans seem to be in frames of their own
    trouble: str = ""  # what stops them, or the observations, from being placed
    entries: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # the keys of each [[scan]] that were used
    lists: Mapping[str, str] = field(default_factory=dict)  # each scan's list of targets, used or not


def look(files: Files) -> View:
    lists, trouble = _pair_lists(files), ""
    entries: dict[str, dict[str, Any]] = {name: {} for name in files.scans}
    try:
        assembled = _assembled(files, entries)
    except InputError as refusal:  # of the observations, which may only need keys that we cannot know
        trouble, files = str(refusal), replace(files, books={})
        if not files.scans:
            return View(np.zeros((3, 0)), np.zeros((3, 0)), [], trouble=trouble)
        assembled = _assembled(files, entries)
    sample = assembled.stream.sample()
    tanks = recognise(sample.points)
    apart = _lists_differ(files, lists, assembled) or _stations_coincide(sample) or _strangers(sample, tanks)
    if not apart:
        return replace(_view(assembled, sample, tanks), trouble=trouble, entries=entries, lists=lists)
    own = {name: _own_frame(files, name, lists.get(name)) for name in files.scans}
    try:
        joined = _assembled(files, own)
        together = joined.stream.sample()
        tanks = recognise(together.points)
        if not _strangers(together, tanks):
            return replace(_view(joined, together, tanks), apart=apart, entries=own, lists=lists)
        trouble = (
            "Placed by these targets, the scans still show the tank in different places: check whose list is whose."
        )
    except InputError as refusal:
        trouble = f"{refusal.cause[:1].upper()}{refusal.cause[1:]}."
    points, station = np.ascontiguousarray(sample.points[:, sample.source == 0]), sample.sources[0].station
    station = next(iter(own.values())).get("station") if station is None else station
    stations = np.reshape([] if station is None else station, (-1, 3)).T
    return View(points, stations, recognise(points), {}, apart, trouble, own, lists)


def _pair_lists(files: Files) -> dict[str, str]:
    """By a list's column of scans; else by folder, by name, by number, and last by order."""
    paired: dict[str, str] = {}
    plain = [name for name, table in files.lists.items() if not any(row.scan for row in table.rows)]
    for name, scan in itertools.product(files.lists, files.scans):
        with suppress(InputError):
            if name not in plain and rows_of(files.lists[name], scan, list(files.scans), files.folder / name):
                paired.setdefault(scan, name)
    likenesses: Sequence[Callable[[PurePosixPath, PurePosixPath], bool]] = (
        lambda scan, listed: scan.parent == listed.parent,
        lambda scan, listed: scan.stem.casefold() in listed.stem.casefold() and not _numbers_differ(scan, listed),
        lambda scan, listed: trailing_number(scan.stem) is not None and not _numbers_differ(scan, listed),
    )
    for alike in likenesses:
        scans, left = [each for each in files.scans if each not in paired], set(plain) - set(paired.values())
        pairs = [(scan, name) for scan in scans for name in left if alike(PurePosixPath(scan), PurePosixPath(name))]
        paired |= {s: n for s, n in pairs if sum(s == scan or n == name for scan, name in pairs) == 1}
    if not paired and len(plain) == len(files.scans):
        paired = dict(zip(files.scans, plain, strict=True))
    return paired


def _numbers_differ(scan: PurePosixPath, listed: PurePosixPath) -> bool:
    return trailing_number(scan.stem) != trailing_number(listed.stem)


def _assembled(files: Files, entries: Mapping[str, Mapping[str, Any]]) -> SurveyFrame:
    """As a run would place the samples, with the frame's origin standing in for the datum."""
    keys = {
        "tank": {"shape": "vertical"},
        "datum": {"point": (0.0, 0.0, 0.0)},
        "scan": [{"file": name, **entry} for name, entry in entries.items()],
    }
    survey = Survey.model_validate(keys).stored_at(files.folder / SURVEY_NAME)
    clouds = [scan.cloud for scan in files.scans.values()]
    targets = [
        read_targets(scan, cloud, survey.scan, survey.locate) for scan, cloud in zip(survey.scan, clouds, strict=True)
    ]
    return into_one_frame(survey, Inputs(clouds, list(files.books.values()), targets), recognise)


def _view(assembled: SurveyFrame, sample: Sample, tanks: Sequence[RoughTank]) -> View:
    stations = np.reshape([source.station for source in sample.sources if source.station is not None], (-1, 3)).T
    readings = dict(assembled.sighted.named) if assembled.sighted else {}
    for feed in assembled.stream.feeds:
        readings |= {} if feed.poses else feed.cloud.named_points
    named = {name: np.mean(points, axis=0) for name, points in readings.items() if not name[:1].isdigit()}
    return View(
        sample.points, stations, tanks, named | dict(assembled.registered.named if assembled.registered else {})
    )


def _own_frame(files: Files, name: str, targets: str | None) -> dict[str, Any]:
    scan = files.scans[name].cloud
    unposed = any(part.station is None for part in scan.scans) and not scan.named_points
    at_origin = unposed and all(is_near_origin(part.x, part.y, part.z) for part in scan.scans)
    entry = {"registered": False, "targets": targets, "station": (0, 0, 0) if at_origin else None}
    return {key: value for key, value in entry.items() if value is not None}


def _lists_differ(files: Files, lists: Mapping[str, str], assembled: SurveyFrame) -> str:
    places: dict[str, list[Sequence[float]]] = {}
    for name in dict.fromkeys(lists.values()):
        for row in files.lists[name].rows:
            places.setdefault(folded(row.name), []).append(row.point)
    for name, points in assembled.sighted.named.items() if assembled.sighted else ():
        places.get(folded(name), []).append(points[0])
    spreads = [np.ptp(points, axis=0).max() for points in places.values() if len(points) > 1]
    return (
        "their targets have other coordinates in each list" if spreads and np.median(spreads) > _SAME_TARGET_M else ""
    )


def _stations_coincide(sample: Sample) -> str:
    stations = [source.station for source in sample.sources if source.station is not None]
    at_origin = sum(math.hypot(*station) < _SAME_STATION_M for station in stations)
    return "each has its scanner at the origin" if at_origin == len(sample.sources) > 1 else ""


def _strangers(sample: Sample, tanks: Sequence[RoughTank]) -> str:
    """Looks for a scan that has few points on the tank's wall, and shows the same tank somewhere else."""
    parts = [np.ascontiguousarray(sample.points[:, sample.source == n]) for n in range(len(sample.sources))]
    parts = [part for part in parts if part.shape[1] >= 10 * LEAST_POINTS]
    if len(parts) < 2 or not (tanks := tanks or recognise(parts[0])):
        return ""
    tank = tanks[0]
    shares = np.array([tank.on_wall(thin(part)[0]).mean() for part in parts])
    for number in np.argsort(shares)[:_SUSPECTS]:
        if shares[number] < _SUSPECT_SHARE * shares.max():
            alike = [each for each in recognise(parts[number], tank.shape) if abs(each.radius / tank.radius - 1) < 0.05]
            if alike and not any(_coaxial(tank, each) for each in alike):
                return _ELSEWHERE
    if tank.shape == "horizontal":  # scans from near its axis put the barrel in one place, even in their own frames
        own = [each for part in parts[:_SUSPECTS] for each in recognise(part, tank.shape)[:1] if _like(tank, each)]
        ends = [np.array([each.start, each.start + each.length * each.direction]) for each in own]
        for one, other in itertools.combinations(ends, 2):
            if min(np.abs(one - other).max(), np.abs(one - other[::-1]).max()) > _SAME_END_M:
                return _ELSEWHERE
    return ""


def _like(tank: RoughTank, own: RoughTank) -> bool:
    """Whether one scan shows the whole of a barrel like the tank's, and near it."""
    middle = own.start + own.direction * own.length / 2
    return all(own.heads) and abs(own.radius / tank.radius - 1) < 0.05 and bool(tank.within(middle[:, None])[0])


def _coaxial(one: RoughTank, other: RoughTank) -> bool:
    ends = np.column_stack([other.start, other.start + other.length * other.direction])
    return bool(np.linalg.norm(one.local(ends)[1], axis=0).max() < 0.05 + 2 * one.tolerance)
