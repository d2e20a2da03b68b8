"""Who saw which target where: the scans' lists, their named stations, and the points of the network."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.errors import InputError
from tankcal.model.inputs import Targets
from tankcal.model.keys.points import Scan
from tankcal.model.messages import Message, listed
from tankcal.model.network import SightedPoints
from tankcal.model.survey import Survey
from tankcal.pipeline.surveying.registration.poses import UP, Body, folded
from tankcal.pipeline.surveying.stations import independent_rows
from tankcal.pipeline.surveying.stream import PointFile, Source

MOST_SCANS = 200
MOST_TARGETS = 1_000
_SAME_POINT_M = 0.05
_OWN_ORIGIN_M = 150.0
_LEAST_SD_M = 1e-4


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Network:
    """The adjusted network, and the same with all its distances longer by `step`."""

    sighted: SightedPoints
    lengthened: SightedPoints
    step: float


def gather_ties(
    survey: Survey,
    scans: Sequence[tuple[Scan, Targets]],
    feeds: Sequence[PointFile],
    sources: Sequence[Source],
    network: Network | None,
) -> tuple[list[Body], list[Reading]]:
    """`scans` are the keys and targets of the first feeds; `sources` are their stations, each in its file's frame."""
    bodies: list[Body] = []
    readings: list[Reading] = []
    for index, (scan, targets) in enumerate(scans):
        feed, own = feeds[index], [source for source in sources if source.feed == index]
        for number, points in _lists(scan, targets, feed, own).items():
            label = feed.cloud.name if number is None else f"{feed.cloud.name}#{number + 1}"
            stations = [source.station for source in own if number in (None, source.scan)]
            readings += _scanned(survey, scan, feed, len(bodies), points, stations[0] if len(stations) == 1 else None)
            bodies.append(Body(label, feed.key, index, number, scan.levelled, not scan.in_own_frame, scan.in_own_frame))
    names = {reading.key for reading in readings}
    known = list(_surveyed(network, names, len(bodies)) if network else _control(survey, names, len(bodies)))
    if network or known:
        bodies.append(
            Body("the network", "observations", held=True) if network else Body("[[control]]", "control", held=True)
        )
    readings = _in_use(survey, scans, bodies, readings + known)
    if len(bodies) > MOST_SCANS or len({reading.key for reading in readings}) > MOST_TARGETS:
        cause = Message(
            "there are more than {most_scans} scans or {most_targets:,} targets to register",
            most_scans=MOST_SCANS,
            most_targets=MOST_TARGETS,
        )
        raise InputError(cause, Message("keep those that see the tank"), place="scan")
    return _with_frame(bodies), readings


def _lists(
    scan: Scan, targets: Targets, feed: PointFile, sources: Sequence[Source]
) -> Mapping[int | None, Mapping[str, Point]]:
    """The targets of each body of a file. With no list, the labelled rows of a table of points serve."""
    if not targets.by_scan:
        labelled = feed.cloud.named_points if scan.in_own_frame else {}
        rows = {name: np.array(points) for name, points in labelled.items() if not name.replace(".", "").isdigit()}
        once = {name: each for name, each in rows.items() if np.ptp(each, axis=0).max() < _SAME_POINT_M}
        return {None: {name: tuple(each.mean(axis=0)) for name, each in once.items()}}
    lists = {
        number: {name: feed.cloud.place(point) for name, point in points.items()}
        for number, points in targets.by_scan.items()
    }
    if None in lists:
        return lists
    present = [source.scan for source in sources]
    if absent := [str(number + 1) for number in lists if number is not None and number not in present]:
        cause = Message(
            "targets are listed for scan {absent} of {name}, which has {count} in all",
            absent=listed(absent),
            name=feed.cloud.name,
            count=len(present),
        )
        raise InputError(cause, Message("correct the column `scan`"), place=f"{feed.key}.targets")
    if scan.station_name:
        cause = Message("{name} holds several scans, and one station is named", name=feed.cloud.name)
        raise InputError(cause, Message("list each station among its scan's targets"), place=f"{feed.key}.station_name")
    return {number: lists.get(number, {}) for number in present}


def _scanned(
    survey: Survey, scan: Scan, feed: PointFile, body: int, points: Mapping[str, Point], station: Floats | None
) -> Iterator[Reading]:
    """A target's range has the errors of every other range, and gets the same corrections."""
    if station is None and (scan.station_name or (points and (feed.constant or feed.scale))):
        reason = "it stood over a named station" if scan.station_name else "the ranges to its targets are corrected"
        raise InputError(
            Message("the scanner's place in {name} is needed, since {reason}", name=feed.cloud.name, reason=reason),
            Message(
                "give it; in a scan's own frame it is usually [0, 0, 0]. A file of several scans needs targets for each"
            ),
            place=f"{feed.key}.station",
        )
    if twice := [key for key, count in Counter(map(folded, points)).items() if count > 1]:
        cause = Message(
            "two targets are named {points}, in some letter case",
            points=next(name for name in points if folded(name) == twice[0]),
        )
        raise InputError(cause, Message("rename one"), place=f"{feed.key}.targets")
    if station is None and points:
        middle = np.mean(list(points.values()), axis=0)
        station = np.zeros(3) if np.linalg.norm(middle) < _OWN_ORIGIN_M else middle
    sd, settings = survey.registration.target_sd_mm / 1000, survey.network
    taped = np.array([settings.centring_sd_mm, settings.centring_sd_mm, settings.height_sd_mm]) / 1000
    lifts = {folded(name): height / 1000 for name, height in scan.target_heights_mm.items()}
    for name, point in points.items():
        ray = np.array(point) - station
        along = ray / max(float(np.linalg.norm(ray)), 1e-9)
        lift = lifts.get(folded(name), 0.0)
        corrected = np.array(point) + feed.constant * along + feed.scale * ray
        yield Reading(body, name, corrected, np.hypot(sd, taped * bool(lift)), lift, along, ray)
    if scan.station_name and station is not None:
        yield Reading(body, scan.station_name, station, np.hypot(sd, taped), (scan.instrument_height_mm or 0) / 1000)


def _surveyed(network: Network, wanted: set[str], body: int) -> Iterator[Reading]:
    """Each point has its own covariance, and besides moves with the nearest station, which keeps their correlation."""
    sighted, count = network.sighted, len(network.sighted.stations)
    if count:
        rows = independent_rows(sighted.station_covariance).reshape(-1, count, 4)
        drift, middle = (network.lengthened.stations - sighted.stations).mean(axis=0), sighted.stations.mean(axis=0)
    for name, points in sighted.named.items():
        if folded(name) not in wanted:
            continue
        if (apart := float(np.ptp(points, axis=0).max())) > _SAME_POINT_M:
            cause = Message(
                'the observations have {count} points named "{name}", {apart:.3f} m apart, as a target is',
                count=len(points),
                name=name,
                apart=apart,
            )
            raise InputError(
                cause, Message("rename the target, or list it in registration.ignore"), place="observations"
            )
        point = np.mean(points, axis=0)
        reading = Reading(body, name, point, np.sqrt(np.diag(sighted.covariances[name]) + _LEAST_SD_M**2))
        if count:
            nearest = int(np.linalg.norm(sighted.stations - point, axis=1).argmin())
            moves = rows[:, nearest, :3] + rows[:, nearest, 3:] * np.cross(point - sighted.stations[nearest], UP)
            shift = np.mean(network.lengthened.named.get(name, points), axis=0) - point - drift
            reading = replace(reading, per_constant=shift / network.step, per_scale=point - middle, network=moves)
        yield reading


def _control(survey: Survey, wanted: set[str], body: int) -> Iterator[Reading]:
    for number, each in enumerate(survey.control, 1):
        if folded(each.name) in wanted:
            if each.x_m is None or each.z_m is None:
                raise InputError(
                    Message("a target needs three coordinates"),
                    Message("give x_m, y_m and z_m"),
                    place=f"control[{number}]",
                )
            sd = (survey.network.control_sd_mm if each.sd_mm is None else each.sd_mm) / 1000
            point = np.array([each.x_m, each.y_m, each.z_m])
            yield Reading(body, each.name, point, np.full(3, math.hypot(sd, _LEAST_SD_M)))


def _in_use(
    survey: Survey, scans: Sequence[tuple[Scan, Targets]], bodies: Sequence[Body], readings: Sequence[Reading]
) -> list[Reading]:
    """Without the targets that are to be ignored, and the labelled rows that no other scan has."""
    names = Counter(reading.key for reading in readings)
    asked = {"registration.ignore": (survey.registration.ignore, set(names))}
    for index, (scan, _) in enumerate(scans):
        own = {reading.key for reading in readings if bodies[reading.body].feed == index}
        key = next(body.key for body in bodies if body.feed == index)
        asked[f"{key}.target_heights_mm"] = (tuple(scan.target_heights_mm), own)
    for key, (given, present) in asked.items():
        if unknown := [name for name in given if folded(name) not in present]:
            raise InputError(
                Message("there is no target named {unknown}", unknown=listed(unknown)),
                Message("check the spelling"),
                place=key,
            )
    ignored = set(map(folded, survey.registration.ignore))
    unlisted = {n for n, body in enumerate(bodies) if body.feed is not None and not scans[body.feed][1].by_scan}
    return [each for each in readings if each.key not in ignored and (names[each.key] > 1 or each.body not in unlisted)]


def _with_frame(bodies: list[Body]) -> list[Body]:
    """Where nothing is in the survey's frame already, the first levelled scan defines it."""
    if any(body.held for body in bodies):
        return bodies
    first = next((number for number, body in enumerate(bodies) if body.levelled), None)
    if first is None:
        raise InputError(
            Message("no scan is levelled, so nothing says which way is up"),
            Message("level one scan, or tie them to three targets of a total station's observations or of [[control]]"),
            place=f"{bodies[0].key}.levelled",
        )
    return [replace(body, held=number == first) for number, body in enumerate(bodies)]
