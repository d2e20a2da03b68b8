"""The network stage: from field books to detail points in one frame."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.errors import InputError
from tankcal.model.fieldbook import FieldBook, Position
from tankcal.model.findings import Notice, failures, notice
from tankcal.model.keys.network import NetworkKeys, NetworkSettings
from tankcal.model.keys.points import Instrument
from tankcal.model.messages import Message, listed
from tankcal.model.network import SightedPoints
from tankcal.model.network_report import NetworkReport
from tankcal.model.survey import Survey
from tankcal.pipeline.surveying.network.adjustment import Adjustment
from tankcal.pipeline.surveying.network.closing import Closing, close_traverses, resection_checks, unadjusted_poses
from tankcal.pipeline.surveying.network.naming import Trust, is_mark_code, trusts
from tankcal.pipeline.surveying.network.placing import Spot, carried, place, rigid_fit
from tankcal.pipeline.surveying.network.quality import judge, summary
from tankcal.pipeline.surveying.network.recorded import measured_twice
from tankcal.pipeline.surveying.network.reduction import Pose, Shot, single_stands
from tankcal.pipeline.surveying.network.work import (
    MAX_SETUPS,
    Work,
    adjust_work,
    gather,
    known_points,
    reuse_notices,
    tolerances_of,
)

_NOTABLE_SHIFT_M = 0.01


def fieldbook_points(book: FieldBook) -> Floats:
    """Every coordinate record, and every sighting with a distance: as recorded, or else reduced and not adjusted.

    A set-up that neither its file nor its readings place stands at the origin. A missing height is the station's.
    """
    stands = single_stands(book)
    poses = [stand.recorded for stand in stands]
    if not all(poses) and len(stands) <= MAX_SETUPS:
        given = [replace(stand.position, name=stand.station) for stand in stands[:1] if stand.position]
        tolerances = tolerances_of(NetworkSettings(), Instrument())
        placed = place(stands, trusts(stands, ()), known_points([*given, *book.positions], 0.0), tolerances).poses
        poses = [own or other for own, other in zip(poses, placed, strict=True)]
    points = [(each.x, each.y, each.z or 0.0) for each in book.positions]
    for setup, stand, pose in zip(book.setups, stands, poses, strict=True):
        position = stand.position or Position("", 0.0, 0.0, 0.0)
        pose = pose or replace(stand, position=position, orientation=stand.orientation or 0.0).recorded
        assert pose is not None
        for sighting, shot in zip(setup.sightings, stand.shots, strict=True):
            height = pose.height + (-stand.instrument_height if shot.rise is None else shot.rise)
            if recorded := sighting.recorded:
                points.append((recorded.x, recorded.y, height if recorded.z is None else recorded.z))
            elif shot.vector is not None:
                points.append((pose.at(shot.vector).imag, pose.at(shot.vector).real, height))
    return np.array(points, dtype=np.float64).reshape(-1, 3)


def locate_sightings(survey: Survey, books: Sequence[FieldBook]) -> SightedPoints:
    """Reduces, checks and adjusts a survey's observations, and gives the detail points that hang on them."""
    return locate(books, survey, survey.instrument, whole=True)


@dataclass
class _Found:
    """Points as they are collected."""

    points: list[Point] = field(default_factory=list)
    setup: list[int] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    named: dict[str, list[Point]] = field(default_factory=lambda: defaultdict(list))
    covariances: dict[str, Floats] = field(default_factory=dict)
    marks: set[str] = field(default_factory=set)  # a detail point that shares one of these names is not filed under it
    flat: dict[str, tuple[float, float]] = field(default_factory=dict)  # with no height
    skipped: list[str] = field(default_factory=list)

    def name(self, name: str, point: Point, covariance: Floats, *, mark: bool = False) -> None:
        if name and (mark or name not in self.marks):
            self.named[name].append(point)
            self.covariances.setdefault(name, covariance)
            self.marks.update([name] * mark)

    def detail(self, point: Point, setup: int, code: str) -> None:
        self.points.append(point)
        self.setup.append(setup)
        self.codes.append(code)


@dataclass(frozen=True)
class _Stations:
    """The set-ups that were located, and their errors relative to each other."""

    rows: Mapping[int, int]  # by set-up
    poses: Floats  # (m, 4)
    covariance: Floats
    per_range_constant: Floats
    point_covariances: Floats
    scale: float


def locate(books: Sequence[FieldBook], keys: NetworkKeys, instrument: Instrument, *, whole: bool) -> SightedPoints:
    """If `whole`, a set-up that cannot be located is refused where it would lose points; otherwise it is left out."""
    settings, found = keys.network, _Found()
    work = gather(books, keys, instrument)
    stations = _Stations({}, np.zeros((0, 4)), np.zeros((0, 0)), np.zeros((0, 4)), np.zeros((0, 3, 3)), 1.0)
    closing, report = Closing([], [], [], None), dict[str, Any](points={})
    if work.stands:
        closing = close_traverses(work, settings)
        try:
            adjustment, misfits, warned = adjust_work(work, keys)
        except InputError as refusal:
            if failed := next(iter(failures(closing.checks)), None):
                cause = Message("the traverse {place} is too far from closing to be adjusted", place=failed.place)
                raise InputError(cause, failed.advice, work.name) from refusal
            raise
        stations = _stations(work, adjustment, settings)
        checks, notices = judge(adjustment, settings.residual_limit)
        closing.checks.extend([*misfits, *resection_checks(work, adjustment, settings), *checks])
        closing.notices.extend([*_unlocated(work, adjustment, stations, whole=whole), *warned, *notices])
        report = summary(adjustment, stations.scale, [node.key for node in work.ties if not node.is_bearing])
        report["face_errors"] = dict(work.face_errors)
        _collect(work, adjustment, stations, settings, found)
        closing.notices.extend(_moved(work, stations) if settings.adjust else [])
    if work.loose:
        closing = _collect_recorded(work, keys, instrument, closing, found)
    if found.skipped:
        closing.notices.append(
            notice(
                "points-incomplete",
                "{count} points lack a distance, a direction or a height, and were left out: {names}.",
                count=len(found.skipped),
                names=listed(found.skipped),
            )
        )
    report["points"] |= {name: {"x": x, "y": y, "z": None} for name, (x, y) in found.flat.items()}
    report |= {"adjusted": settings.adjust and bool(work.stands), "traverses": closing.sheets}
    report["setups"] = [
        {
            "station": work.placement.stations[setup],
            "centre_m": pose[:3],
            "orientation_deg": math.degrees(pose[3]) % 360,
        }
        for setup, pose in zip(stations.rows, stations.poses.tolist(), strict=True)
    ]
    return SightedPoints(
        np.array(found.points, dtype=np.float64).reshape(-1, 3),
        np.array(found.setup, dtype=np.int64),
        tuple(found.codes),
        stations.poses[:, :3].copy(),
        stations.covariance,
        stations.per_range_constant,
        {name: tuple(points) for name, points in found.named.items()},
        found.covariances,
        tuple(closing.checks),
        (*work.notices, *closing.notices),
        NetworkReport.model_validate(report),
        None if settings.adjust else closing.closure,
    )


def _stations(work: Work, adjustment: Adjustment, settings: NetworkSettings) -> _Stations:
    """Covariances are scaled up by the variance factor, never down, and freed of a common shift and turn."""
    count, size = len(adjustment.index), len(adjustment.parameters)
    parameters = np.append(adjustment.parameters, np.full(len(work.stands), np.nan))
    unknown = np.append(adjustment.unknown, np.zeros(len(work.stands), dtype=np.bool_))
    setups = np.arange(len(work.stands))
    columns = np.column_stack([3 * setups, 3 * setups + 1, 3 * setups + 2, 3 * count + setups])
    flat = np.array([all(shot.rise is None for shot in stand.shots) for stand in work.stands])
    located = unknown[columns[:, 0]] & unknown[columns[:, 3]] & (unknown[columns[:, 2]] | flat)
    if not located.any():
        raise InputError(
            Message("no set-up can be located"),
            Message("check that the file holds directions and distances"),
            work.name,
        )
    columns, poses = columns[located], np.nan_to_num(parameters[columns[located]])

    offsets = np.nan_to_num(adjustment.coordinates - poses[:, :3].mean(axis=0))
    motions, datum = np.zeros((size, 4)), np.zeros((4, size))
    motions[: 3 * count, :3] = np.tile(np.eye(3), (count, 1))
    motions[:, 3] = np.append(np.cross(offsets, (0, 0, 1)), np.ones(size - 3 * count))
    motions *= adjustment.unknown[:, None]
    for axis, members in enumerate(columns.T):
        datum[axis, members] = unknown[members] / max(unknown[members].sum(), 1)
    own = columns.ravel()

    def relative(changes: Floats) -> Floats:
        return changes - motions[own] @ (datum[:, own] @ changes)

    scale = max(adjustment.variance_factor or 1.0, 1.0)
    covariance = scale * relative(relative(adjustment.covariance_of(own)).T)
    lengthening = np.array([(each.kind in ("slope", "distance")) / each.sd for each in adjustment.observations])
    per_constant = relative(adjustment.covariance_times(adjustment.design.T @ lengthening)[own])
    if not settings.adjust:
        for row, pose in enumerate(pose for pose, kept in zip(unadjusted_poses(work), located, strict=True) if kept):
            poses[row] = (pose.place.imag, pose.place.real, *pose[1:]) if pose else poses[row]
    return _Stations(
        {int(setup): row for row, setup in enumerate(setups[located])},
        poses,
        (covariance + covariance.T) / 2,
        per_constant.reshape(-1, 4),
        scale * adjustment.point_covariances(motions, datum),
        scale,
    )


def _unlocated(work: Work, adjustment: Adjustment, stations: _Stations, *, whole: bool) -> list[Notice]:
    lost = [setup for setup in range(len(work.stands)) if setup not in stations.rows]
    losing = [setup for setup in lost if any(shot.vector is not None for shot in work.stands[setup].shots)]
    if whole and losing:
        stand = work.stands[losing[0]]
        raise InputError(
            Message(
                "nothing places and orients the set-up at {losing}",
                losing=listed(work.placement.stations[setup] for setup in losing),
            ),
            Message(
                "each needs a backsight from a sighted station, two marks in common with the others, or coordinates and "
                "an orientation. If common marks are among numbered points, list them in network.marks"
            ),
            stand.file,
            f"line {stand.line}" if stand.line else None,
        )
    if not losing:
        return list(adjustment.notices)
    return [
        notice(
            "setups-unplaced",
            "Nothing places and orients the set-ups at {names}, so their points were left out.",
            names=listed(work.placement.stations[setup] for setup in losing),
        )
    ]


def _moved(work: Work, stations: _Stations) -> list[Notice]:
    """Warns where the adjusted points are no longer those that the instrument showed."""
    shifts = []
    for setup, row in stations.rows.items():
        stand, (x, y, z, orientation) = work.stands[setup], stations.poses[row].tolist()
        if (recorded := stand.recorded) and stand.position and stand.position.z is not None:
            old, new = work.placement.file_frame.carrying(recorded), Pose(complex(y, x), z, orientation)
            plan = max((abs(new.at(v) - old.at(v)) for shot in stand.shots if (v := shot.vector)), default=0.0)
            shifts.append((math.hypot(plan, new.height - old.height), stand.station))
    shifts = [each for each in shifts if _NOTABLE_SHIFT_M < each[0] < work.tolerances.same_point]
    names = listed(name for _, name in shifts)
    return (
        [
            notice(
                "stations-moved",
                "The adjustment moves the points shot from {names} by up to {shift_mm:.0f} mm from where the file puts them. "
                "Set network.adjust = false to keep the file's stations.",
                names=names,
                shift_mm=1000 * max(shifts)[0],
            )
        ]
        if shifts
        else []
    )


def _polar(shots: Sequence[Shot], pose: Floats, covariance: Floats, work: Work, scale: float) -> tuple[Floats, Floats]:
    """Points by 12.5, and their covariances: the station's, carried to each, and that of the readings."""
    table = np.array([(each.direction, each.zenith, each.slope, each.target_height, each.readings) for each in shots])
    azimuth, zenith, slope = table[:, 0] + pose[3], table[:, 1], table[:, 2:3]
    ray = np.column_stack([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)])
    points = pose[:3] + slope * ray - np.outer(table[:, 3], (0, 0, 1))
    carry = np.concatenate([np.tile(np.eye(3), (len(ray), 1, 1)), np.cross(slope * ray, (0, 0, 1))[..., None]], axis=2)
    along = ray[:, :, None] * ray[:, None, :]
    noise = work.tolerances.distance_sd**2 * along + (work.tolerances.angle_sd * slope[..., None]) ** 2 * (
        np.eye(3) - along
    )
    return points, carry @ covariance @ carry.transpose(0, 2, 1) + scale * noise / table[:, 4, None, None]


def _collect(work: Work, adjustment: Adjustment, stations: _Stations, settings: NetworkSettings, found: _Found) -> None:
    ties = work.ties
    tied = {pair: node for node in ties for pair in node.shots}
    declared = {pair for node in work.nodes if node.trust is Trust.SURE for pair in node.shots}
    for node in ties:
        row = adjustment.index[node.key]
        x, y, z = adjustment.coordinates[row].tolist()
        if not settings.adjust and node.spot and node.spot.height is not None:
            x, y, z = node.spot.place.imag, node.spot.place.real, node.spot.height
        if adjustment.unknown[3 * row : 3 * row + 3].all():
            found.name(node.name, (x, y, z), stations.point_covariances[row], mark=node.trust > Trust.COUNTED)
    for setup, row in stations.rows.items():
        pose, own = stations.poses[row], slice(4 * row, 4 * row + 4)
        shots = dict(enumerate(work.stands[setup].shots))
        whole = {index: shot for index, shot in shots.items() if shot.vector is not None and shot.rise is not None}
        for index, shot in shots.items():
            if index not in whole and (setup, index) not in tied:
                found.skipped.append(shot.target or f"line {shot.line}")
                if shot.vector is not None and shot.target:
                    flat = Pose(complex(pose[1], pose[0]), 0.0, float(pose[3])).at(shot.vector)
                    found.flat.setdefault(shot.target, (flat.imag, flat.real))
        if not whole:
            continue
        points, covariances = _polar(list(whole.values()), pose, stations.covariance[own, own], work, stations.scale)
        for (index, shot), (x, y, z), covariance in zip(whole.items(), points.tolist(), covariances, strict=True):
            tie = tied.get((setup, index))
            if tie is None:
                found.name(shot.target, (x, y, z), covariance, mark=(setup, index) in declared)
            if (setup, index) not in declared and (tie is None or tie.trust is Trust.COUNTED):
                found.detail((x, y, z), row, shot.code)


def _recorded_frame(work: Work, keys: NetworkKeys) -> Pose:
    """Carries the files' coordinates onto the control points, without changing their scale."""
    own = known_points(work.loose, 0.0)
    common = [(own[each.name], each) for each in keys.control if each.name in own]
    pairs = [
        (Spot(point.place, point.height), Spot(complex(each.y_m, each.x_m), each.z_m))
        for point, each in common
        if point.place is not None and each.x_m is not None and each.y_m is not None
    ]
    if work.stands or not common:
        return work.placement.file_frame
    rises = [each.z_m - point.height for point, each in common if each.z_m is not None and point.height is not None]
    return (rigid_fit(pairs) if pairs else Pose(0j, 0.0, 0.0))._replace(height=float(np.mean(rises)) if rises else 0.0)


def _collect_recorded(
    work: Work, keys: NetworkKeys, instrument: Instrument, closing: Closing, found: _Found
) -> Closing:
    frame, positions = _recorded_frame(work, keys), []
    for each in work.loose:
        spot = carried(frame, Spot(complex(each.y, each.x), each.z))
        positions.append(replace(each, x=spot.place.imag, y=spot.place.real, z=spot.height))
    twice = measured_twice(positions, work.declared, keys.network)
    covariance, sighted = work.tolerances.distance_sd**2 * np.eye(3), len(found.points)
    for each in positions:
        if each.z is None:
            found.skipped.append(each.name or f"line {each.line}")
            found.flat.setdefault(each.name, (each.x, each.y))
            continue
        if each.name not in twice.names or each.name not in found.named:
            found.name(each.name, (each.x, each.y, each.z), covariance)
        if not (is_mark_code(each.code) or each.name in twice.names or each.name in work.declared):
            found.detail((each.x, each.y, each.z), -1, each.code)
    notices, count = closing.notices + reuse_notices(twice.reused), len(found.points) - sighted
    if instrument.range_constant_mm and count > sighted:
        raise InputError(
            Message(
                "{count} points are coordinates with no station, so no ray is known to add the range constant along",
                count=count,
            ),
            Message("give the readings or the stations, or remove the key if the instrument applied the constant"),
            place="instrument.range_constant_mm",
        )
    if count > sighted and not twice.checks and not closing.checks:
        notices.append(
            notice(
                "traverse-unchecked",
                "{file} holds coordinates only, and no point measured twice: if it comes from more than one station, "
                "nothing checks the traverse. If the closing point has two names, give them in network.same_points.",
                file=work.name,
            )
        )
    elif count > sighted and twice.closure and keys.network.adjust:
        notices.append(
            notice(
                "traverse-unadjusted",
                "{file} holds coordinates only, so its traverse cannot be adjusted and its misclosure stays in the "
                "points. Set network.adjust = false to patch the radius instead (MP 18-18/030, 12.6.2).",
                file=work.name,
            )
        )
    sheets = closing.sheets + twice.sheets
    return Closing(closing.checks + twice.checks, notices, sheets, closing.closure or twice.closure)
