"""Field books gathered into one piece of work: reduced, placed, tied and adjusted."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from tankcal.model.errors import refusal
from tankcal.model.fieldbook import FieldBook, Position
from tankcal.model.findings import Check, Notice, at_most, notice
from tankcal.model.keys.network import NetworkKeys, NetworkSettings
from tankcal.model.keys.points import Instrument
from tankcal.model.messages import Message, listed
from tankcal.model.network import LENGTHS
from tankcal.model.network_report import FaceErrors
from tankcal.pipeline.surveying.network.adjustment import Adjustment, adjust_network
from tankcal.pipeline.surveying.network.naming import is_mark_code, reuse_notices, with_trust
from tankcal.pipeline.surveying.network.placing import Known, Placement, Tolerances, known_points
from tankcal.pipeline.surveying.network.plane import Pose
from tankcal.pipeline.surveying.network.reduction import reduce_stands
from tankcal.pipeline.surveying.network.stands import Stand, Trust, single_stands
from tankcal.pipeline.surveying.network.ties import NetworkBuilder, Node, find_nodes, is_control

MAX_SETUPS = 1_400  # four unknowns of each stay in the adjustment's dense core
_DISAGREES = 3  # the standardised residual of a known point that does not fit the readings
_LOOSENING = 10  # known points are then given a standard deviation of so many times their miss
_LOOSEST_CONTROL_M = 1.0
_STRETCH_PPM = 3.0  # about what a distance meter's own scale is known to


@dataclass(frozen=True)
class Work:
    name: str
    settings: NetworkSettings
    control: Mapping[str, Known]  # as the survey gives it
    tolerances: Tolerances
    declared: frozenset[str]  # names that the survey calls marks
    placement: Placement
    nodes: Sequence[Node]
    loose: Sequence[Position]  # points that exist only as coordinates, in their file's frame
    face_errors: Mapping[str, FaceErrors]
    notices: tuple[Notice, ...]

    @property
    def stands(self) -> Sequence[Stand]:
        return self.placement.stands

    @cached_property
    def ties(self) -> list[Node]:
        return [node for node in self.nodes if node.is_tie]

    @cached_property
    def file_poses(self) -> list[Pose | None]:
        """As the instrument had them, if its file says so for every set-up and the readings agree; or else none."""
        poses = [stand.recorded and self.placement.file_frame.carrying(stand.recorded) for stand in self.stands]
        pairs = zip(poses, (stand.pose for stand in self.stands), strict=True)
        return poses if all(a and b and abs(a.place - b.place) < self.tolerances.same_point for a, b in pairs) else []

    def unadjusted(self, stand: Stand) -> Pose | None:
        """By the file, or else as carried from leg to leg."""
        return self.file_poses[stand.number] if self.file_poses else stand.pose


def gather(books: Sequence[FieldBook], keys: NetworkKeys, instrument: Instrument) -> Work:
    settings, name = keys.network, ", ".join(book.name for book in books)
    _check_names(books, settings)
    kept = _kept_names(settings.same_points)
    books = [_renamed(book, kept) for book in books] if kept else books
    declared = frozenset([*settings.marks, *kept.values(), *(point.name for point in keys.control)])
    if (count := sum(len(book.setups) for book in books)) > MAX_SETUPS:
        raise refusal("network.too-many-setups", name, count=count, limit=MAX_SETUPS)

    stands, loose, face_errors, notices = [], [], {}, []
    for book in books:
        singles, positions = _split(book)
        marks = {mark for stand in singles for mark in (stand.station, stand.backsight) if mark} | declared
        marks |= {shot.target for stand in singles for shot in stand.shots if is_mark_code(shot.code)}
        reduced, face_errors[book.name], warned = reduce_stands(singles, marks, instrument, settings)
        stands += reduced
        loose += positions
        notices += warned

    control, tolerances = control_points(keys), Tolerances.of(settings, instrument)
    in_file_frame = all(point.place is None for point in control.values())
    known = _with_typed(control, books, stands, settings.control_sd_mm / 1000) if in_file_frame else control
    placement = Placement(with_trust(stands, declared), known, tolerances, in_file_frame=in_file_frame)
    nodes = find_nodes(placement.stands, known, tolerances)
    work = Work(name, settings, control, tolerances, declared, placement, nodes, loose, face_errors, ())
    return replace(work, notices=(*notices, *_placing_notices(work)))


def control_points(keys: NetworkKeys) -> dict[str, Known]:
    """Those of `[[control]]`, in its order."""
    return {
        point.name: Known(
            None if point.x_m is None or point.y_m is None else complex(point.y_m, point.x_m),
            point.z_m,
            (keys.network.control_sd_mm if point.sd_mm is None else point.sd_mm) / 1000,
        )
        for point in keys.control
    }


def _kept_names(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """The one name that each name of `network.same_points` goes by.

    >>> _kept_names([("B", "C"), ("A", "B")])
    {'B': 'A', 'C': 'A', 'A': 'A'}
    """
    kept: dict[str, str] = {}
    for first, second in pairs:
        stays, goes = kept.setdefault(first, first), kept.setdefault(second, second)
        kept = {name: stays if each == goes else each for name, each in kept.items()}
    return kept


def _renamed(book: FieldBook, names: Mapping[str, str]) -> FieldBook:
    setups = tuple(
        replace(
            setup,
            station=names.get(setup.station, setup.station),
            backsight=setup.backsight and names.get(setup.backsight, setup.backsight),
            sightings=tuple(replace(each, target=names.get(each.target, each.target)) for each in setup.sightings),
        )
        for setup in book.setups
    )
    positions = tuple(replace(each, name=names.get(each.name, each.name)) for each in book.positions)
    return replace(book, setups=setups, positions=positions)


def _check_names(books: Sequence[FieldBook], settings: NetworkSettings) -> None:
    present = {position.name for book in books for position in book.positions}
    for setup in (setup for book in books for setup in book.setups):
        present.update([setup.station, *(sighting.target for sighting in setup.sightings)])
    paired = [name for pair in settings.same_points for name in pair]
    for key, names in (("marks", settings.marks), ("same_points", paired)):
        if missing := [name for name in names if name not in present]:
            raise refusal("network.no-such-point", place=f"network.{key}", names=listed(missing))


def _split(book: FieldBook) -> tuple[list[Stand], list[Position]]:
    """The set-ups that hold readings, and the points that are coordinates and no more, in the order measured."""
    stands, loose = [], []
    for stand, setup in zip(single_stands(book), book.setups, strict=True):
        shots = []
        for shot, sighting in zip_longest(stand.shots, setup.sightings):
            if sighting and sighting.recorded and shot.vector is None:
                loose.append(replace(sighting.recorded, name=shot.target, code=sighting.recorded.code or shot.code))
            elif any(value is not None for value in shot.values):
                shots.append(shot)
        if shots:
            stands.append(replace(stand, shots=tuple(shots)))
        elif stand.position:
            loose.append(replace(stand.position, code="station"))
    shots = [shot for stand in stands for shot in stand.shots]
    read = {stand.station for stand in stands} | {shot.target for shot in shots if shot.vector is not None}
    unread, aimed_at = [each for each in book.positions if each.name not in read], {shot.target for shot in shots}
    begun = min((stand.line for stand in stands), default=0)
    typed = len(unread) < len(shots)  # a few, before the work: the job's known points
    for each in unread:
        loose.append(replace(each, code="control") if each.name in aimed_at or (typed and each.line < begun) else each)
    return stands, sorted(loose, key=lambda position: position.line)


def _with_typed(
    benchmarks: Mapping[str, Known], books: Sequence[FieldBook], stands: Sequence[Stand], sd: float
) -> dict[str, Known]:
    """Where the survey gives no position in plan, the coordinates in the files serve."""
    typed = []
    for book in books:  # a record that follows the first reading to its point was computed from it, and adds nothing
        first = {each.target: each.line for setup in book.setups[::-1] for each in setup.sightings[::-1] if each.line}
        typed += [each for each in book.positions if each.line < first.get(each.name, math.inf)]
    known = known_points(typed, sd)
    for stand in stands:
        if stand.station != stands[0].station:
            break
        known |= known_points([replace(stand.position, name=stand.station)] if stand.position else [], sd)
    if benchmarks:
        known = {name: point._replace(height=None) for name, point in known.items()}
        known |= {name: point._replace(place=known.get(name, point).place) for name, point in benchmarks.items()}
    return known


def _placing_notices(work: Work) -> Iterator[Notice]:
    stands, assumed = work.stands, work.placement.assumed
    present = {node.name for node in work.ties if node.known} | {position.name for position in work.loose}
    if unused := [name for name in work.control if name not in present]:
        if len(unused) == len(work.control):
            raise refusal("network.no-such-point", place="control", names=listed(unused))
        yield notice("network.control-unused", names=listed(unused))
    if recorded := [stands[number].key for number in work.placement.by_file[assumed is None :]]:
        yield notice("network.stations-as-recorded", names=listed(recorded), sd_mm=work.settings.recorded_sd_mm)
    if assumed is not None and not work.placement.assumed_origin and any(p.spot for p in work.control.values()):
        yield notice("network.orientation-assumed", station=stands[assumed].key)
    if numbered := [stand.key for stand in stands if stand.way == "numbers"]:
        yield notice("network.joined-by-numbers", names=listed(numbered)).in_doubt("network.marks")
    reused = [node.name for node in work.nodes if node.key != node.name and node.trust > Trust.COUNTED]
    yield from reuse_notices(reused + [stand.station for stand in stands if stand.key != stand.station])


def adjust_work(work: Work) -> tuple[Adjustment, list[Check], list[Notice]]:
    """Adjusts the ties. Known points that disagree with the readings are loosened until they cannot bend them."""
    settings, ties = work.settings, work.ties
    builder = NetworkBuilder(work.name, work.placement, settings, work.tolerances)

    def adjusted(*deviations: float) -> Adjustment:
        return adjust_network(builder.network(ties, *(min(sd, _LOOSEST_CONTROL_M) for sd in deviations)))

    places = [(node.spot.place, node.known.place, node.key) for node in ties if node.spot and node.known]
    misses = [(abs(placed - known), key) for placed, known, key in places if known is not None]
    miss, name = max(misses, default=(0.0, ""))
    if miss > work.tolerances.same_point:
        # Too far off to be observations: the survey stays where the rigid fit put it.
        ties = [replace(n, known=n.known._replace(place=n.spot.place)) if n.known and n.spot else n for n in ties]
        advice = Message("network.advice.control")
        check = at_most("control-misfit", 1000 * miss, settings.same_point_mm, "mm", place=name, advice=advice)
        warning = notice("network.control-disagrees", name=name, misfit_mm=1000 * miss)
        return adjusted(math.inf, math.inf), [check] if work.control else [], [warning]

    adjustment, notices, usual = adjusted(0.0, 0.0), [], settings.control_sd_mm / 1000
    control = {row: each for row, each in enumerate(adjustment.observations) if is_control(each)}
    loose = {row: each.kind for row, each in control.items() if each.sd >= usual}  # a smaller one was stated on purpose
    failing = {row: abs(adjustment.residuals[row]) for row in loose if abs(adjustment.standardised[row]) > _DISAGREES}
    plan, height = (max((m for row, m in failing.items() if (loose[row] == "z") == up), default=0) for up in (0, 1))
    if abs(_stretch(adjustment)) > _STRETCH_PPM and sum(kind == "x" for kind in loose.values()) > 1:
        plan = max(plan, usual)
    if plan or height:
        adjustment = adjusted(_LOOSENING * plan, _LOOSENING * height)
        row = max(control, key=lambda row: abs(adjustment.residuals[row]))
        miss = abs(adjustment.residuals[row])
        notices.append(notice("network.control-disagrees", name=control[row].end, misfit_mm=1000 * miss))
    if abs(ppm := _stretch(adjustment)) > _STRETCH_PPM:
        notices.append(notice("network.control-scales", ppm=ppm).in_doubt("control", 2e-6 * ppm))
    return adjustment, [], notices


def _stretch(adjustment: Adjustment) -> float:
    """The scale of the adjusted distances against the measured ones, in ppm, where coordinates could force one."""
    rows = [row for row, each in enumerate(adjustment.observations) if each.kind in LENGTHS]
    if not rows or sum(each.kind == "x" for each in adjustment.observations) < 2:
        return 0.0
    lengths, sd = np.array([(adjustment.observations[row].value, adjustment.observations[row].sd) for row in rows]).T
    return 1e6 * float((adjustment.residuals[rows] * lengths / sd**2).sum() / ((lengths / sd) ** 2).sum())
