"""The network stage: from field books to detail points in one frame."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.errors import InputError, refusal
from tankcal.model.fieldbook import FieldBook, Position
from tankcal.model.findings import Notice, failures, notice
from tankcal.model.keys.network import NetworkKeys, NetworkSettings
from tankcal.model.keys.points import Instrument
from tankcal.model.messages import at_line, listed, verbatim
from tankcal.model.network import SightedPoints
from tankcal.model.network_report import NetworkReport, ReportedPoint
from tankcal.model.survey import Survey
from tankcal.pipeline.surveying.network.closing import Closing, close_traverses
from tankcal.pipeline.surveying.network.naming import is_mark_code, with_trust
from tankcal.pipeline.surveying.network.placing import Placement, Tolerances, known_points
from tankcal.pipeline.surveying.network.quality import judge, summary
from tankcal.pipeline.surveying.network.recorded import measured_twice, recorded_positions
from tankcal.pipeline.surveying.network.setups import LocatedSetups
from tankcal.pipeline.surveying.network.stands import Stand, Trust, single_stands
from tankcal.pipeline.surveying.network.work import MAX_SETUPS, Work, adjust_work, gather


def fieldbook_points(book: FieldBook) -> Floats:
    """Every coordinate record, and every sighting with a distance: as recorded, or else reduced and not adjusted.

    A set-up that neither its file nor its readings place stands at the origin. A missing height is the station's.
    """
    stands = _placed(book)
    points = [(each.x, each.y, each.z or 0.0) for each in book.positions]
    for setup, stand in zip(book.setups, stands, strict=True):
        guessed = replace(stand, position=stand.position or Position("", 0, 0, 0), orientation=stand.orientation or 0.0)
        pose = stand.recorded or stand.pose or guessed.recorded
        assert pose is not None
        for sighting, shot in zip(setup.sightings, stand.shots, strict=False):
            height = pose.height + (-stand.instrument_height if shot.rise is None else shot.rise)
            if recorded := sighting.recorded:
                points.append((recorded.x, recorded.y, height if recorded.z is None else recorded.z))
            elif spot := shot.spot(pose):
                points.append((spot.place.imag, spot.place.real, height))
    return np.array(points, dtype=np.float64).reshape(-1, 3)


def fieldbook_notices(book: FieldBook) -> tuple[Notice, ...]:
    """The book's own, and one for the set-ups whose points `fieldbook_points` gives in a frame of their own."""
    adrift = [stand.station for stand in _placed(book) if not (stand.pose or stand.recorded)]
    return (*book.notices, *[notice("network.setups-adrift", file=book.name, names=listed(adrift))] * bool(adrift))


def _placed(book: FieldBook) -> list[Stand]:
    stands = single_stands(book)
    if all(stand.recorded for stand in stands) or len(stands) > MAX_SETUPS:
        return stands
    given = [replace(stand.position, name=stand.station) for stand in stands[:1] if stand.position]
    known, tolerances = known_points([*given, *book.positions], 0.0), Tolerances.of(NetworkSettings(), Instrument())
    return Placement(with_trust(stands, ()), known, tolerances).stands


def locate_sightings(survey: Survey, books: Sequence[FieldBook]) -> SightedPoints:
    """Reduces, checks and adjusts a survey's observations, and gives the detail points that hang on them."""
    return locate(books, survey, survey.instrument, whole=True)


def locate(books: Sequence[FieldBook], keys: NetworkKeys, instrument: Instrument, *, whole: bool) -> SightedPoints:
    """If `whole`, a set-up that cannot be located is refused where it would lose points; otherwise it is left out."""
    work, points = gather(books, keys, instrument), _Points()
    setups, closing, report = None, Closing(), NetworkReport(points={})
    if work.stands:
        setups, closing = _adjusted(work, whole=whole)
        report = summary(setups.adjustment, setups.scale, [node.key for node in work.ties if not node.is_bearing])
        report = report.but(face_errors=work.face_errors)
        points.add_ties(setups)
        points.add_shots(setups)
    if work.loose:
        _add_recorded(work, points, closing, instrument.range_constant_mm)
    if skipped := points.skipped:
        closing.notices.append(notice("network.points-incomplete", count=len(skipped), names=listed(skipped)))
    report = report.but(points=report.points | points.flat, adjusted=work.settings.adjust and bool(work.stands))
    return SightedPoints(
        np.array([point for point, _ in points.details], dtype=np.float64).reshape(-1, 3),
        np.array([row for _, row in points.details], dtype=np.int64),
        setups.poses[:, :3].copy() if setups else np.zeros((0, 3)),
        setups.covariance if setups else np.zeros((0, 0)),
        setups.per_range_constant if setups else np.zeros((0, 4)),
        {name: tuple(places) for name, places in points.named.items()},
        points.covariances,
        tuple(closing.checks),
        (*work.notices, *closing.notices),
        report.but(traverses=closing.sheets, setups=setups.report() if setups else []),
        None if work.settings.adjust else closing.closure,
    )


def _adjusted(work: Work, *, whole: bool) -> tuple[LocatedSetups, Closing]:
    closing = close_traverses(work)
    try:
        adjustment, misfits, warned = adjust_work(work)
    except InputError as error:
        if failed := next(iter(failures(closing.checks)), None):
            advice = verbatim(failed.advice)
            raise refusal("network.far-from-closing", work.name, remedy=advice, route=failed.place) from error
        raise
    setups = LocatedSetups(work, adjustment)
    checks, notices = judge(adjustment, work.settings.residual_limit)
    closing.checks += [*misfits, *setups.resection_checks(), *checks]
    closing.notices += [*setups.unlocated(refuse=whole), *warned, *notices, *setups.moved()]
    return setups, closing


class _Points:
    """As they are collected."""

    def __init__(self) -> None:
        self.details: list[tuple[Point, int]] = []  # with the row of the set-up
        self.named: dict[str, list[Point]] = defaultdict(list)
        self.covariances: dict[str, Floats] = {}
        self.marks: set[str] = set()  # a detail point that shares one of these names is not filed under it
        self.flat: dict[str, ReportedPoint] = {}  # with no height
        self.skipped: list[str] = []

    def name(self, name: str, point: Point, covariance: Floats, *, mark: bool = False) -> None:
        if name and (mark or name not in self.marks):
            self.named[name].append(point)
            self.covariances.setdefault(name, covariance)
            self.marks.update([name] * mark)

    def skip(self, name: str, line: int, place: complex | None) -> None:
        self.skipped.append(name or at_line(line))
        if place is not None and name not in self.flat:
            self.flat[name] = ReportedPoint(x=place.imag, y=place.real, z=None)

    def add_ties(self, setups: LocatedSetups) -> None:
        adjustment, adjust = setups.adjustment, setups.work.settings.adjust
        for node in setups.work.ties:
            row = adjustment.index[node.key]
            unadjusted = not adjust and node.spot and node.spot.height is not None and node.spot.xyz
            if adjustment.unknown[3 * row : 3 * row + 3].all():
                point = unadjusted or tuple(adjustment.coordinates[row].tolist())
                self.name(node.name, point, setups.point_covariances[row], mark=node.trust > Trust.COUNTED)

    def add_shots(self, setups: LocatedSetups) -> None:
        tied = {sight: node for node in setups.work.ties for sight in node.sights}
        sure = {sight for node in setups.work.nodes if node.trust is Trust.SURE for sight in node.sights}
        for row, stand in enumerate(setups.stands):
            complete = []
            for shot in stand.shots:
                if (spot := shot.spot(setups.pose(row))) and spot.height is not None:
                    complete.append(shot)
                elif (stand, shot) not in tied:
                    self.skip(shot.target, shot.line, spot.place if spot and shot.target else None)
            if not complete:
                continue
            points, covariances = setups.polar(row, complete)
            for shot, (x, y, z), covariance in zip(complete, points.tolist(), covariances, strict=True):
                tie, is_mark = tied.get((stand, shot)), (stand, shot) in sure
                if tie is None:
                    self.name(shot.target, (x, y, z), covariance, mark=is_mark)
                if not is_mark and (tie is None or tie.trust is Trust.COUNTED):
                    self.details.append(((x, y, z), row))


def _add_recorded(work: Work, points: _Points, closing: Closing, range_constant_mm: float) -> None:
    positions, sighted = recorded_positions(work), len(points.details)
    repeated, own = measured_twice(positions, work.declared, work.settings)
    covariance = work.tolerances.distance_sd**2 * np.eye(3)
    for each in positions:
        if each.z is None:
            points.skip(each.name, each.line, complex(each.y, each.x))
            continue
        if each.name not in repeated or each.name not in points.named:
            points.name(each.name, (each.x, each.y, each.z), covariance)
        if not (is_mark_code(each.code) or each.name in repeated or each.name in work.declared):
            points.details.append(((each.x, each.y, each.z), -1))
    closing.notices += own.notices
    if (count := len(points.details) - sighted) > sighted:  # most of the tank is known by coordinates alone
        if range_constant_mm:
            raise refusal("network.no-ray", place="instrument.range_constant_mm", count=count)
        if not own.checks and not closing.checks:
            closing.notices.append(notice("network.traverse-unchecked", file=work.name))
        elif own.closure and work.settings.adjust:
            unadjusted = notice("network.traverse-unadjusted", file=work.name)
            closing.notices.append(unadjusted.in_doubt("network.adjust", own.closure.wall_error_mm, "range_constant"))
    closing.checks += own.checks
    closing.sheets += own.sheets
    closing.closure = closing.closure or own.closure
