"""Field books gathered into one piece of work: reduced, placed, tied and adjusted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tankcal.model.errors import InputError
from tankcal.model.fieldbook import FieldBook, Position
from tankcal.model.findings import Check, Notice, at_most, notice
from tankcal.model.keys.network import NetworkKeys, NetworkSettings
from tankcal.model.keys.points import Instrument
from tankcal.model.messages import Message, listed
from tankcal.model.network import ARCSEC
from tankcal.pipeline.surveying.network.adjustment import Adjustment, adjust_network
from tankcal.pipeline.surveying.network.naming import Trust, is_mark_code, trusts
from tankcal.pipeline.surveying.network.placing import Known, Placement, Tolerances, place
from tankcal.pipeline.surveying.network.reduction import Stand, reduce_shots, single_stands
from tankcal.pipeline.surveying.network.ties import Node, build_network, find_nodes, is_control

MAX_SETUPS = 1_400
_LOOSEST_CONTROL_M = 1.0
_STRETCH_PPM = 3.0


@dataclass(frozen=True)
class Work:
    name: str
    stands: Sequence[Stand]
    loose: Sequence[Position]  # points that exist only as coordinates, in their file's frame
    declared: frozenset[str]  # names that the survey calls marks
    placement: Placement
    nodes: Sequence[Node]
    tolerances: Tolerances
    face_errors: Mapping[str, Mapping[str, float]]
    notices: tuple[Notice, ...]

    @property
    def ties(self) -> list[Node]:
        return [node for node in self.nodes if node.is_tie]


def tolerances_of(settings: NetworkSettings, instrument: Instrument) -> Tolerances:
    return Tolerances(
        settings.same_point_mm / 1000,
        instrument.distance_sd_mm / 1000,
        instrument.angle_sd_arcsec * ARCSEC,
        settings.centring_sd_mm / 1000,
    )


def known_points(positions: Sequence[Position], sd: float) -> dict[str, Known]:
    """By the first record of each name: a later one is what the instrument measured."""
    return {each.name: Known(complex(each.y, each.x), each.z, sd) for each in reversed(positions) if each.name}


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
    if not names:
        return book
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
    asked = {"marks": settings.marks, "same_points": tuple(name for pair in settings.same_points for name in pair)}
    if any(asked.values()):
        present = {each.name for book in books for each in book.positions}
        for setup in (setup for book in books for setup in book.setups):
            present.update([setup.station, *(each.target for each in setup.sightings)])
        for key, names in asked.items():
            if missing := [name for name in names if name not in present]:
                cause = Message("the observations have no point named {missing}", missing=listed(missing))
                raise InputError(cause, Message("check the spelling and the letter case"), place=f"network.{key}")


def _split(book: FieldBook) -> tuple[list[Stand], list[Position]]:
    """The set-ups that hold readings, and the points that are coordinates and no more, in the order measured."""
    stands, loose, read = [], [], set()
    for stand, setup in zip(single_stands(book), book.setups, strict=True):
        shots = []
        for shot, sighting in zip(stand.shots, setup.sightings, strict=True):
            if sighting.recorded and shot.vector is None:
                loose.append(replace(sighting.recorded, name=shot.target, code=sighting.recorded.code or shot.code))
            elif any(value is not None for value in shot[1:6]):
                shots.append(shot)
                read.update([shot.target] * (shot.vector is not None))
        if shots:
            stands.append(replace(stand, shots=tuple(shots)))
            read.add(stand.station)
        elif stand.position:
            loose.append(replace(stand.position, code="station"))
    begun = min((stand.line for stand in stands), default=0)
    aimed_at = {shot.target for stand in stands for shot in stand.shots}
    unread = [each for each in book.positions if each.name not in read]
    typed = len(unread) < sum(len(stand.shots) for stand in stands)  # a few, before the work: the job's known points
    loose += [
        replace(each, code="control") if each.name in aimed_at or (typed and each.line < begun) else each
        for each in unread
    ]
    return stands, sorted(loose, key=lambda each: each.line)


def _given(keys: NetworkKeys, books: Sequence[FieldBook], stands: Sequence[Stand]) -> dict[str, Known]:
    """The survey's control points. If it gives no position in plan, the coordinates in the files serve."""
    sd = keys.network.control_sd_mm
    control = {
        each.name: Known(
            None if each.x_m is None or each.y_m is None else complex(each.y_m, each.x_m),
            each.z_m,
            (sd if each.sd_mm is None else each.sd_mm) / 1000,
        )
        for each in keys.control
    }
    if any(each.place is not None for each in control.values()):
        return control
    # A record that follows the first reading to its point was computed from that reading, and adds nothing.
    typed = []
    for book in books:
        first = {each.target: each.line for setup in book.setups[::-1] for each in setup.sightings[::-1] if each.line}
        typed += [each for each in book.positions if each.line < first.get(each.name, math.inf)]
    known = known_points(typed, sd / 1000)
    for stand in stands:
        if stand.station != stands[0].station:
            break
        known |= known_points([replace(stand.position, name=stand.station)] if stand.position else [], sd / 1000)
    if control:
        known = {name: each._replace(height=None) for name, each in known.items()}
        known |= {name: each._replace(place=known.get(name, each).place) for name, each in control.items()}
    return known


def gather(books: Sequence[FieldBook], keys: NetworkKeys, instrument: Instrument) -> Work:
    settings = keys.network
    _check_names(books, settings)
    kept = _kept_names(settings.same_points)
    books = [_renamed(book, kept) for book in books]
    declared = frozenset([*settings.marks, *kept.values(), *(each.name for each in keys.control)])
    name = ", ".join(book.name for book in books)
    if (count := sum(len(book.setups) for book in books)) > MAX_SETUPS:
        raise InputError(
            Message("there are {count} set-ups, and the limit is {max_setups}", count=count, max_setups=MAX_SETUPS),
            Message("split the work"),
            name,
        )

    stands: list[Stand] = []
    loose, face_errors, notices = [], {}, []
    for book in books:
        singles, positions = _split(book)
        marks = {name for each in singles for name in (each.station, each.backsight or "") if name} | declared
        marks |= {shot.target for each in singles for shot in each.shots if is_mark_code(shot.code)}
        shots, face_errors[book.name], warned = reduce_shots(singles, marks, instrument, settings)
        stands += [replace(stand, shots=means) for stand, means in zip(singles, shots, strict=True)]
        loose += positions
        notices += warned

    tolerances = tolerances_of(settings, instrument)
    trust, known = trusts(stands, declared), _given(keys, books, stands)
    in_file_frame = all(each.x_m is None for each in keys.control)
    placement = place(stands, trust, known, tolerances, in_file_frame=in_file_frame)
    nodes = find_nodes(stands, trust, placement, known, tolerances)
    work = Work(name, stands, loose, declared, placement, nodes, tolerances, face_errors, ())
    return replace(work, notices=(*notices, *_placing_notices(work, keys)))


def _placing_notices(work: Work, keys: NetworkKeys) -> list[Notice]:
    placement, notices = work.placement, []
    present = {node.name for node in work.nodes if node.known and node.is_tie} | {each.name for each in work.loose}
    if unused := [each.name for each in keys.control if each.name not in present]:
        if len(unused) == len(keys.control):
            cause = Message("the observations have no point named {unused}", unused=listed(unused))
            raise InputError(cause, Message("check the spelling and the letter case"), place="control")
        notices.append(notice("control-unused", "Control points {names} were not observed.", names=listed(unused)))
    if len(placement.by_file) > 1 or (placement.by_file and placement.assumed):
        names = listed(placement.stations[setup] for setup in placement.by_file[not placement.assumed :])
        notices.append(
            notice(
                "stations-as-recorded",
                "No readings join the set-ups at {names} to the others, so they stand where the file's coordinates put "
                "them, to {sd_mm:g} mm (network.recorded_sd_mm).",
                names=names,
                sd_mm=keys.network.recorded_sd_mm,
            )
        )
    if placement.assumed and not placement.assumed[1] and any(each.x_m is not None for each in keys.control):
        notices.append(
            notice(
                "orientation-assumed",
                "One known point does not orient the survey: north is the zero of the circle at {station}.",
                station=placement.stations[placement.assumed[0]],
            )
        )
    if numbered := [name for name, way in zip(placement.stations, placement.ways, strict=True) if way == "numbers"]:
        notices.append(
            notice(
                "joined-by-numbers",
                "The set-ups at {names} are joined to the others only by numbered points that agree. If the numbers "
                "merely repeat, this is wrong; if they are marks, list them in network.marks.",
                names=listed(numbered),
            )
        )
    reused = [node.name for node in work.nodes if node.key != node.name and node.trust > Trust.COUNTED]
    reused += [
        stand.station for stand, name in zip(work.stands, placement.stations, strict=True) if name != stand.station
    ]
    return notices + reuse_notices(reused)


def reuse_notices(names: Sequence[str]) -> list[Notice]:
    return (
        [
            notice(
                "name-reused",
                "{names}: each name was used for more than one point, so it ties nothing. "
                "If it is one point, list it in network.marks to see the misclosure.",
                names=listed(names),
            )
        ]
        if names
        else []
    )


def adjust_work(work: Work, keys: NetworkKeys) -> tuple[Adjustment, list[Check], list[Notice]]:
    """Adjusts the ties. Known points that disagree with the readings are loosened until they cannot bend them."""
    settings, ties = keys.network, work.ties

    def adjusted(plan_sd: float, height_sd: float) -> Adjustment:
        least = min(plan_sd, _LOOSEST_CONTROL_M), min(height_sd, _LOOSEST_CONTROL_M)
        return adjust_network(
            build_network(work.name, work.stands, work.placement, ties, settings, work.tolerances, least)
        )

    misses = [
        (abs(n.spot.place - n.known.place), n.key) for n in ties if n.spot and n.known and n.known.place is not None
    ]
    if misses and (worst := max(misses))[0] > work.tolerances.same_point:
        # Too far off to be observations: the survey stays where the rigid fit put it.
        ties = [replace(n, known=n.known._replace(place=n.spot.place)) if n.known and n.spot else n for n in ties]
        limit, advice = settings.same_point_mm, "Check its name and coordinates: x is east and y is north."
        check = at_most("control-misfit", 1000 * worst[0], limit, "mm", place=worst[1], advice=advice)
        return adjusted(_LOOSEST_CONTROL_M, _LOOSEST_CONTROL_M), [check] * bool(keys.control), [_disagreement(*worst)]

    adjustment, notices = adjusted(0.0, 0.0), []
    usual = settings.control_sd_mm / 1000
    control = {row: each for row, each in enumerate(adjustment.observations) if is_control(each)}
    loose = {row: each for row, each in control.items() if each.sd >= usual}  # a smaller one was stated on purpose
    failing = [row for row in loose if abs(adjustment.standardised[row]) > 3]
    plan, height = (
        10
        * max((abs(float(adjustment.residuals[row])) for row in failing if (loose[row].kind == "z") == up), default=0)
        for up in (False, True)
    )
    if abs(_stretch(adjustment)) > _STRETCH_PPM and sum(each.kind == "x" for each in loose.values()) > 1:
        plan = max(plan, 10 * usual)
    if plan or height:
        adjustment = adjusted(plan, height)
        row = max(control, key=lambda row: abs(adjustment.residuals[row]))
        notices.append(_disagreement(abs(float(adjustment.residuals[row])), control[row].end))
    if abs(ppm := _stretch(adjustment)) > _STRETCH_PPM:
        notices.append(
            notice(
                "control-scales",
                "Holding the given coordinates stretches the measured distances by {ppm:+.0f} ppm, and so the tank. "
                "Raise their standard deviation, unless they are better than the instrument.",
                ppm=ppm,
            )
        )
    return adjustment, [], notices


def _disagreement(misfit: float, name: str) -> Notice:
    return notice(
        "control-disagrees",
        "The known points do not fit the readings: {name} is {misfit_mm:.0f} mm off. They now only place the survey, "
        "which keeps its measured size. Check them: x is east, and distances are on the ground, not on a grid.",
        name=name,
        misfit_mm=1000 * misfit,
    )


def _stretch(adjustment: Adjustment) -> float:
    """The scale of the adjusted distances against the measured ones, in ppm, where coordinates could force one."""
    rows = [row for row, each in enumerate(adjustment.observations) if each.kind in ("slope", "distance")]
    if not rows or sum(each.kind == "x" for each in adjustment.observations) < 2:
        return 0.0
    lengths, sd = np.array([(adjustment.observations[row].value, adjustment.observations[row].sd) for row in rows]).T
    return 1e6 * float((adjustment.residuals[rows] * lengths / sd**2).sum() / ((lengths / sd) ** 2).sum())
