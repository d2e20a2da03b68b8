"""Who saw which target where: the scans' lists, their named stations, and the points of the network."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.errors import refusal
from tankcal.model.inputs import Targets
from tankcal.model.keys.network import NetworkSettings
from tankcal.model.keys.points import Scan
from tankcal.model.messages import Message, listed
from tankcal.model.network import SightedPoints
from tankcal.pipeline.surveying.network.placing import Known
from tankcal.pipeline.surveying.registration.poses import UP, Body, folded
from tankcal.pipeline.surveying.stations import independent_rows
from tankcal.pipeline.surveying.stream import PointFile, Source

MOST_SCANS, MOST_TARGETS = 200, 1_000  # the adjustment is dense
RANGE_STEP_M = 0.001  # by which a network's distances are lengthened, to see how its points follow
_SAME_POINT_M = 0.05  # readings of one name that lie further apart are of different points
_OWN_ORIGIN_M = 150.0  # targets within a scanner's reach of the origin were scanned from there
_LEAST_SD_M = 1e-4


class ScanFile(NamedTuple):
    keys: Scan
    targets: Targets
    point_file: PointFile


@dataclass(frozen=True, eq=False)
class Reading:
    """One target, as one body has it."""

    body: int
    name: str  # as written
    point: Floats  # in the body's frame, its range corrected
    sd: Floats  # along x, y and z
    lift: float = 0.0  # of the target over the mark that has the name
    per_constant: Floats = field(default_factory=lambda: np.zeros(3))
    per_scale: Floats = field(default_factory=lambda: np.zeros(3))
    network: Floats | None = None  # (k, 3): how it moves under the independent errors of the network's stations

    @property
    def key(self) -> str:
        return folded(self.name)


def spellings(readings: Sequence[Reading]) -> dict[str, str]:
    """Each target's name as it was first written, by its key."""
    return {reading.key: reading.name for reading in reversed(readings)}


def scanned_targets(
    files: Sequence[ScanFile], sources: Sequence[Source], sd: float, settings: NetworkSettings
) -> tuple[list[Body], list[Reading]]:
    """`files` are the first of the stream's; `sources` are their stations, each in its file's frame."""
    taped = np.array([settings.centring_sd_mm, settings.centring_sd_mm, settings.height_sd_mm]) / 1000
    bodies: list[Body] = []
    readings: list[Reading] = []
    for index, file in enumerate(files):
        (scan, _, point_file), own = file, [source for source in sources if source.file == index]
        for number, points in _lists(file, [source.scan for source in own]).items():
            label = point_file.cloud.name if number is None else f"{point_file.cloud.name}#{number + 1}"
            stations = [source.station for source in own if number in (None, source.scan)]
            readings += _scanned(file, len(bodies), points, stations[0] if len(stations) == 1 else None, sd, taped)
            bodies.append(
                Body(label, point_file.key, index, number, scan.levelled, not scan.in_own_frame, scan.in_own_frame)
            )
    return bodies, readings


def _lists(file: ScanFile, present: Sequence[int]) -> Mapping[int | None, Mapping[str, Point]]:
    """The targets of each body of a file. With no list, the labelled rows of a table of points serve."""
    cloud, key = file.point_file.cloud, file.point_file.key
    if not file.targets.by_scan:
        labelled = cloud.named_points if file.keys.in_own_frame else {}
        rows = {name: np.array(points) for name, points in labelled.items() if not name.replace(".", "").isdigit()}
        once = {name: each for name, each in rows.items() if np.ptp(each, axis=0).max() < _SAME_POINT_M}
        return {None: {name: tuple(each.mean(axis=0)) for name, each in once.items()}}
    lists = {n: {name: cloud.place(point) for name, point in own.items()} for n, own in file.targets.by_scan.items()}
    if None in lists:
        return lists
    if absent := [str(number + 1) for number in lists if number is not None and number not in present]:
        about = {"numbers": listed(absent), "name": cloud.name, "count": len(present)}
        raise refusal("registration.no-such-scan", None, f"{key}.targets", None, **about)
    if file.keys.station_name:
        raise refusal("registration.one-station", place=f"{key}.station_name", name=cloud.name)
    return {number: lists.get(number, {}) for number in present}


def _scanned(
    file: ScanFile, body: int, points: Mapping[str, Point], station: Floats | None, sd: float, taped: Floats
) -> Iterator[Reading]:
    """A target's range has the errors of every other range, and gets the same corrections."""
    scan, _, point_file = file
    if station is None and (scan.station_name or (points and (point_file.constant or point_file.scale))):
        reason = Message("registration.since-named" if scan.station_name else "registration.since-corrected")
        raise refusal(
            "registration.no-station", place=f"{point_file.key}.station", name=point_file.cloud.name, reason=reason
        )
    uses = Counter(map(folded, points))
    if twice := [name for name in points if uses[folded(name)] > 1]:
        raise refusal("registration.named-twice", place=f"{point_file.key}.targets", name=twice[0])
    if station is None and points:
        middle = np.mean(list(points.values()), axis=0)
        station = np.zeros(3) if np.linalg.norm(middle) < _OWN_ORIGIN_M else middle
    lifts = {folded(name): height / 1000 for name, height in scan.target_heights_mm.items()}
    for name, point in points.items():
        ray, lift = np.array(point) - station, lifts.get(folded(name), 0.0)
        along = ray / max(float(np.linalg.norm(ray)), 1e-9)
        corrected = np.array(point) + point_file.constant * along + point_file.scale * ray
        yield Reading(body, name, corrected, np.hypot(sd, taped * bool(lift)), lift, along, ray)
    if scan.station_name and station is not None:
        yield Reading(body, scan.station_name, station, np.hypot(sd, taped), (scan.instrument_height_mm or 0) / 1000)


def surveyed_targets(
    sighted: SightedPoints, lengthened: SightedPoints, wanted: Collection[str], body: int
) -> Iterator[Reading]:
    """Each point has its own covariance, and besides moves with the nearest station, which keeps their correlation."""
    if count := len(sighted.stations):
        rows = independent_rows(sighted.station_covariance).reshape(-1, count, 4)
        drift, middle = (lengthened.stations - sighted.stations).mean(axis=0), sighted.stations.mean(axis=0)
    for name, points in sighted.named.items():
        if folded(name) not in wanted:
            continue
        if (apart := float(np.ptp(points, axis=0).max())) > _SAME_POINT_M:
            raise refusal("registration.ambiguous", place="observations", count=len(points), name=name, apart_m=apart)
        point = np.mean(points, axis=0)
        reading = Reading(body, name, point, np.sqrt(np.diag(sighted.covariances[name]) + _LEAST_SD_M**2))
        if count:
            nearest = int(np.linalg.norm(sighted.stations - point, axis=1).argmin())
            moves = rows[:, nearest, :3] + rows[:, nearest, 3:] * np.cross(point - sighted.stations[nearest], UP)
            shift = np.mean(lengthened.named.get(name, points), axis=0) - point - drift
            reading = replace(reading, per_constant=shift / RANGE_STEP_M, per_scale=point - middle, network=moves)
        yield reading


def control_targets(control: Mapping[str, Known], wanted: Collection[str], body: int) -> Iterator[Reading]:
    for number, (name, point) in enumerate(control.items(), 1):
        if folded(name) in wanted:
            if point.spot is None or point.height is None:
                raise refusal("registration.control-incomplete", place=f"control[{number}]")
            yield Reading(body, name, np.array(point.spot.xyz), np.full(3, math.hypot(point.sd, _LEAST_SD_M)))


def in_use(
    files: Sequence[ScanFile], bodies: Sequence[Body], readings: Sequence[Reading], ignore: Iterable[str]
) -> list[Reading]:
    """Without the targets that are to be ignored, and the labelled rows that no other scan has."""
    views = Counter(reading.key for reading in readings)
    asked = [("registration.ignore", ignore, set(views))]
    for index, (scan, _, point_file) in enumerate(files):
        own = {reading.key for reading in readings if bodies[reading.body].file == index}
        asked.append((f"{point_file.key}.target_heights_mm", scan.target_heights_mm, own))
    for key, given, present in asked:
        if unknown := [name for name in given if folded(name) not in present]:
            raise refusal("registration.no-such-target", place=key, names=listed(unknown))
    ignored = set(map(folded, ignore))
    unlisted = {n for n, body in enumerate(bodies) if body.file is not None and not files[body.file].targets.by_scan}
    used = [each for each in readings if each.key not in ignored and (views[each.key] > 1 or each.body not in unlisted)]
    if len(bodies) > MOST_SCANS or len({reading.key for reading in used}) > MOST_TARGETS:
        raise refusal("registration.too-many", place="scan", scans=MOST_SCANS, targets=MOST_TARGETS)
    return used


def with_frame(bodies: list[Body]) -> list[Body]:
    """Where nothing is in the survey's frame already, the first levelled scan defines it."""
    if any(body.held for body in bodies):
        return bodies
    first = next((body for body in bodies if body.levelled), None)
    if first is None:
        raise refusal("registration.none-levelled", place=f"{bodies[0].key}.levelled")
    return [replace(body, held=body is first) for body in bodies]
