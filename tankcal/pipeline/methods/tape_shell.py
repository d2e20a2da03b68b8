"""From a tape protocol's readings to the inner sizes of its courses and heads (GOST 8.346, Д.2 to Д.7)."""

import math
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.methods.tape import Tape, TapeCourse, TapeHead
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods import geometric
from tankcal.pipeline.methods.geometric import metres
from tankcal.pipeline.methods.rules import GOST, standard_of
from tankcal.pipeline.volume.body import Band
from tankcal.pipeline.volume.heads import HeadForm, head_form

_UNMEASURED_FLANGE_M = 0.1  # GOST 8.346, note to 9.1.10.1
PERIMETER_LIMIT = 0.01  # NML 3-14, 19.2 e
_PERIMETER_CLOSURE_M, _PERIMETER_STEP_M = 0.003, 0.002  # NML 3-14, 23.1 a
_SLIP = 0.1  # a course this much unlike the others is a slip of the pen
_HEMISPHERE_SLACK = 1.01  # a measured hemisphere may come out a little deeper than its radius
_OPEN_TOP = TapeHead.model_construct(shape="flat", thickness_mm=(0.0,), flange_mm=(0.0,))


@dataclass(frozen=True)
class Course:
    """A course's inner diameters at each of its sections, in metres."""

    along_y: Floats  # vertical, in a lying tank
    across: Floats
    as_printed: tuple[Floats, Floats]  # D₁ and D₂ of GOST 8.346, on which its limits of form are set
    both_ways: bool
    from_outside: bool
    plate_m: float
    paint_m: float

    @property
    def diameters(self) -> Floats:
        return (self.along_y + self.across) / 2

    @property
    def outer_radius_m(self) -> float:
        return float(self.diameters.mean()) / 2 + self.plate_m + self.paint_m

    def band(self, length_m: float, inset_m: float = 0.0) -> Band:
        return Band(length_m, float(self.along_y.mean()) / 2 - inset_m, float(self.across.mean()) / 2 - inset_m)


@dataclass(frozen=True)
class End:
    """A head, and what it does to the end of the shell."""

    form: HeadForm
    extension_m: float  # of the cylindrical part beyond the last course's outer length
    flange_m: float  # the part of that which the head's own, narrower skirt lines
    perimeter_error: float | None = None  # the measured arc over the head against its shape's, as a share


@dataclass(frozen=True)
class Shell:
    courses: tuple[Course, ...]
    ends: tuple[End, End]
    bands: tuple[Band, ...]
    owners: tuple[int, ...]  # the course that each band's diameter comes from
    own_bands: tuple[int, ...]  # the band that each course is
    notices: tuple[Notice, ...]

    def bands_of(self, *courses: int) -> list[int]:
        return [band for band, owner in enumerate(self.owners) if owner in courses]


def reduce_shell(survey: Survey, tape: Tape) -> Shell:
    courses = tuple(_course(keys) for keys in tape.course)
    _refuse_slips(courses)
    heads, notices = _given_heads(survey, tape)
    ends = []
    for number, (keys, course) in enumerate(zip(heads, (courses[0], courses[-1]), strict=True), 1):
        with geometric.keys_under(f"tape.head[{number}]"):
            ends.append(_end(survey, tape, keys, course, number, notices))
    front, back = ends
    notices += geometric.head_notices(tape.head, [front.form, back.form])
    lengths = _inner_lengths(tape, front, back)
    bands = [course.band(length) for course, length in zip(courses, lengths, strict=True)]
    owners = list(range(len(courses)))
    if front.flange_m:  # Д.11, Д.12
        bands, owners = [courses[0].band(front.flange_m, _skirt_m(heads[0], courses[0])), *bands], [0, *owners]
    if back.flange_m:
        bands, owners = (
            [*bands, courses[-1].band(back.flange_m, _skirt_m(heads[1], courses[-1]))],
            [*owners, owners[-1]],
        )
    own_bands = tuple(index + bool(front.flange_m) for index in range(len(courses)))
    return Shell(courses, (front, back), tuple(bands), tuple(owners), own_bands, tuple(notices))


def _means(sections: tuple[tuple[float, ...], ...]) -> Floats:
    return np.array([fmean(readings) / 1000 for readings in sections])


def _course(keys: TapeCourse) -> Course:
    plate, paint = metres(keys.thickness_mm) or 0.0, fmean(keys.paint_mm) / 1000
    if keys.diameter_mm:
        first = _means(keys.diameter_mm)
        second = _means(keys.width_mm) if keys.width_mm else first
        return Course(first, second, (second, first), bool(keys.width_mm), False, plate, paint)
    step_over = keys.welds * ((metres(keys.over_weld_mm) or 0) - (metres(keys.beside_weld_mm) or 0))  # NML, 21.7 a
    girth, wall = _means(keys.circumference_mm or ()) - step_over, 2 * (plate + paint)
    width = _means(keys.outer_width_mm) if keys.outer_width_mm else girth / math.pi
    printed = (girth / math.pi - wall, width - wall)
    return Course(
        _other_axis(girth, width) - wall, width - wall, printed, bool(keys.outer_width_mm), True, plate, paint
    )


def _other_axis(girth: Floats, axis: Floats) -> Floats:
    """Of the ellipse with this perimeter, by Ramanujan's second formula."""
    other = 2 * girth / math.pi - axis
    for _ in range(30):
        flatness = 3 * np.minimum(((axis - other) / (axis + other)) ** 2, 1)
        other = 2 * girth / (math.pi * (1 + flatness / (10 + np.sqrt(4 - flatness)))) - axis
    return other


def _refuse_slips(courses: tuple[Course, ...]) -> None:
    usual = float(np.median(np.concatenate([course.diameters for course in courses])))
    for number, course in enumerate(courses, 1):
        odd = course.diameters[np.abs(course.diameters - usual).argmax()]
        least, most = np.minimum(course.along_y, course.across), np.maximum(course.along_y, course.across)
        if abs(odd - usual) > _SLIP * usual or (least < np.maximum(most / 3, 0.05)).any():
            raise InputError(
                Message(
                    "the readings give inner diameters from {least:.0f} to {most:.0f} mm, "
                    "and the tank's usual one is {usual:.0f} mm",
                    least=least.min() * 1000,
                    most=most.max() * 1000,
                    usual=usual * 1000,
                ),
                Message("check them for a slip, and that diameters and circumferences stand under their own keys"),
                place=f"tape.course[{number}]",
            )


def _given_heads(survey: Survey, tape: Tape) -> tuple[list[TapeHead], list[Notice]]:
    if len(tape.head) == 2:
        return list(tape.head), []
    if len(tape.head) == 1 and survey.tank.shape == "vertical":
        return [tape.head[0], _OPEN_TOP], [
            notice(
                "top-assumed-open",
                "One head is given: it is taken as the bottom, and the top as open. Add a second [[tape.head]] if not.",
            )
        ]
    raise InputError(
        Message("the protocol has {count} heads", count=len(tape.head)),
        Message("give [[tape.head]] twice: the front or bottom first"),
        place="tape.head",
    )


def _skirt_m(keys: TapeHead, course: Course) -> float:
    return metres(keys.thickness_mm) or course.plate_m


def _end(survey: Survey, tape: Tape, keys: TapeHead, course: Course, number: int, notices: list[Notice]) -> End:
    outside = tape.lengths == "outside"
    plate = metres(keys.thickness_mm)
    if plate is None and not course.plate_m and (outside or keys.perimeter_mm or any(keys.flange_mm or ())):
        raise InputError(Message("the head's thickness is needed"), Message("add it"), place="thickness_mm")
    if plate is None and outside:
        notices.append(
            notice(
                "head-thickness-assumed",
                "Head {number} has no thickness: that of the course beside it, {thickness_mm:g} mm, is taken.",
                number=number,
                thickness_mm=1000 * course.plate_m,
            )
        )
    plate = (course.plate_m if plate is None else plate) * outside
    flange = metres(keys.flange_mm)
    if flange is None and outside and standard_of(survey) == GOST:
        flange = _UNMEASURED_FLANGE_M
        notices.append(
            notice(
                "flange-assumed",
                "Head {number} has no flange_mm: it is taken to reach 100 mm into the shell, as GOST 8.346 prescribes. "
                "Set 0 for a butt-welded head.",
                number=number,
            )
        )
    band = course.band(0, _skirt_m(keys, course) if flange else 0)
    radius = math.sqrt(band.radius_m * band.half_width_m)
    extension = (metres(keys.projection_mm) or 0) - (metres(keys.recess_mm) or 0)
    reach, shape, error = metres(keys.depth_mm), str(keys.shape), None
    if reach and keys.inward:
        reach = -abs(reach)
    if keys.perimeter_mm and reach:
        shape, extension, error = _by_perimeter(survey, keys, course.outer_radius_m, reach, extension)
    if shape == "flat":  # Д.20, Д.21; a plumb line beside a flat head reads its projection
        form = geometric.form_of(
            survey, keys, shape, radius, reach and _beyond(reach - extension), metres(keys.small_diameter_mm)
        )
        return End(form, extension - plate, max((flange or 0) - plate, 0), error)
    depth = reach and reach - extension - plate  # Д.23 to Д.25
    if reach and depth is not None and reach > 0 >= depth and not keys.recess_mm:
        raise InputError(
            Message("nothing is left of the depth after the projection and the plate"),
            Message("check it"),
            place="depth_mm",
        )
    nominal = depth
    if shape == "spherical" and depth and radius < depth < radius * _HEMISPHERE_SLACK:
        nominal = radius
    form = geometric.form_of(survey, keys, shape, radius, nominal, metres(keys.small_diameter_mm))
    return End(replace(form, depth_m=depth or form.depth_m), extension, flange or 0.0, error)


def _beyond(bulge_m: float) -> float:
    """What a flat head stands out by, beyond the error of reading it."""
    return bulge_m if abs(bulge_m) > 0.005 else 0.0


def _by_perimeter(
    survey: Survey, keys: TapeHead, radius_m: float, reach_m: float, straight_m: float
) -> tuple[str, float, float]:
    """The head's shape, the length of its straight part, and the arc's error, from a tape laid over it.

    NML 3-14, 23.1 a: the shape is the nearer of sphere and ellipse, and the straight part is then moved in steps of
    2 mm until the arc closes to 3 mm.
    """
    measured = metres(keys.perimeter_mm) or 0.0

    def misclosure(shape: str, straight: float) -> float:
        depth = reach_m - straight
        if shape == "spherical" and abs(depth) > radius_m:
            arc = replace(head_form(shape, radius_m, radius_m), depth_m=depth).arc_m
        else:
            radii_alone = keys.crown_radius_mm and keys.knuckle_radius_mm
            small = metres(keys.small_diameter_mm)
            form = geometric.form_of(
                survey, keys, shape, radius_m, None if radii_alone or shape == "flat" else depth, small
            )
            arc = replace(form, depth_m=depth).arc_m
        return measured - 2 * straight - arc

    candidates = [keys.shape] if keys.shape else ["spherical", "elliptical"]
    shape: str = min(candidates, key=lambda each: abs(misclosure(each, straight_m)))
    error = misclosure(shape, straight_m) / (measured - 2 * straight_m)
    if abs(error) <= PERIMETER_LIMIT and shape in ("spherical", "elliptical") and reach_m > 0 and not keys.recess_mm:
        while abs(gap := misclosure(shape, straight_m)) > _PERIMETER_CLOSURE_M:
            moved = straight_m + math.copysign(_PERIMETER_STEP_M, gap)
            if not 0 <= moved < reach_m / 2 or abs(misclosure(shape, moved)) >= abs(gap):
                break
            straight_m = moved
    return shape, straight_m, error


def _inner_lengths(tape: Tape, front: End, back: End) -> Floats:
    """Д.13 to Д.17. In a lap the liquid meets the inner plate, so the inner course gains what the outer one loses."""
    lengths = np.array([fmean(course.length_mm) / 1000 for course in tape.course])
    if tape.lengths == "outside":
        laps = np.array([course.lap_mm / 1000 for course in tape.course])
        lengths += np.append(laps[1:], 0) - laps
    lengths[0] += front.extension_m - front.flange_m
    lengths[-1] += back.extension_m - back.flange_m
    if (lengths <= 0).any():
        raise InputError(
            Message("nothing is left of the course after its laps and the head's recess and flange"),
            Message("check these, and the length"),
            place=f"tape.course[{(lengths <= 0).argmax() + 1}].length_mm",
        )
    return lengths
