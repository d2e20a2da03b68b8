"""From a tape protocol's readings to the inner sizes of its courses and heads (GOST 8.346, Д.2 to Д.7)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.methods.tape import Tape, TapeCourse, TapeHead
from tankcal.model.messages import Message
from tankcal.model.standard import TapeRules
from tankcal.pipeline.shapes.cylindrical import CylindricalBody, head_notices, keys_under
from tankcal.pipeline.shapes.sized import metres
from tankcal.pipeline.volume.body import Band
from tankcal.pipeline.volume.heads import HeadForm, head_form

_PERIMETER_CLOSURE_M, _PERIMETER_STEP_M = 0.003, 0.002  # NML 3-14, 23.1 a
_ROUND_HEADS = ("spherical", "elliptical")  # those that a perimeter tells apart
# A course is a slip of the pen if it is this much unlike the others, this many times as wide as high, or this small.
_SLIP, _FLATTEST, _LEAST_DIAMETER_M = 0.1, 3, 0.05
_HEMISPHERE_SLACK = 1.01  # a measured hemisphere may come out a little deeper than its radius
_FLAT_SLACK_M = 0.005  # by which a flat head may seem to stand out, through the error of reading it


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

    def form_mm(self) -> dict[str, tuple[float, float]]:
        """Ovality, taper and barrel, each with the sum of the diameters that it compares (formulas 3 to 6, amended)."""
        first, second = 1000 * np.array(self.as_printed)
        both, middle = first + second, len(first) // 2
        form = {}
        if self.both_ways:
            form["ovality"] = (abs(first.mean() - second.mean()), both.mean())
        if len(both) > 1:
            form["taper"] = (abs(first[0] - first[-1]) + abs(second[0] - second[-1]), both[0] + both[-1])
        if len(both) > 2:
            form["barrel"] = max((abs(both[middle] - end), both[middle] + end) for end in both[[0, -1]])
        return form


@dataclass(frozen=True)
class End:
    """A head, and what it does to the end of the shell."""

    form: HeadForm
    extension_m: float  # of the cylindrical part beyond the last course's outer length
    flange_m: float  # the part of that which the head's own, narrower skirt lines
    perimeter_error: float | None  # the measured arc over the head against its shape's, as a share
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Shell:
    courses: tuple[Course, ...]
    ends: tuple[End, End]
    bands: tuple[Band, ...]
    owners: tuple[int, ...]  # the course that each band's diameter comes from
    own_bands: tuple[int, ...]  # the band that each course is
    notices: tuple[Notice, ...]

    def bands_where(self, is_chosen: Callable[[Course], bool]) -> list[int]:
        return [band for band, owner in enumerate(self.owners) if is_chosen(self.courses[owner])]

    def by_course(self) -> list[tuple[Course, list[int]]]:
        """Each course, with the bands that take their diameter from it."""
        owners = np.array(self.owners)
        return [(course, np.flatnonzero(owners == index).tolist()) for index, course in enumerate(self.courses)]


def reduce_shell(tape: Tape, kind: type[CylindricalBody], rules: TapeRules) -> Shell:
    courses = tuple(_course(keys) for keys in tape.course)
    _refuse_slips(courses)
    heads, notices = _both_heads(tape.head, kind)
    ends = []
    for number, (keys, course) in enumerate(zip(heads, (courses[0], courses[-1]), strict=True), 1):
        with keys_under(f"tape.head[{number}]"):
            ends.append(_end(kind, rules, keys, course, number, outside=tape.lengths == "outside"))
    front, back = ends
    notices += [*front.notices, *back.notices, *head_notices(tape.head, [front.form, back.form])]
    # Each band's course, length and inset. A flange lines the end of its course with the head's skirt (Д.11, Д.12).
    pieces = [
        (0, front.flange_m, _skirt_m(heads[0], courses[0])),
        *((index, length, 0.0) for index, length in enumerate(_inner_lengths(tape, front, back))),
        (len(courses) - 1, back.flange_m, _skirt_m(heads[1], courses[-1])),
    ]
    bands = tuple(courses[owner].band(length, inset) for owner, length, inset in pieces if length)
    owners = tuple(owner for owner, length, _ in pieces if length)
    own_bands = tuple(index + bool(front.flange_m) for index in range(len(courses)))
    return Shell(courses, (front, back), bands, owners, own_bands, tuple(notices))


def straightness_mm(tape: Tape) -> float | None:
    """9.1.5: the gap under a taut tape at a hollow line, or half the two end gaps at a humped one."""
    return max([*(tape.hollow_mm or ()), *([fmean(tape.end_gaps_mm)] if tape.end_gaps_mm else [])], default=None)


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


def _refuse_slips(courses: Sequence[Course]) -> None:
    usual = float(np.median(np.concatenate([course.diameters for course in courses])))
    for number, course in enumerate(courses, 1):
        least, most = np.minimum(course.along_y, course.across), np.maximum(course.along_y, course.across)
        is_odd = np.abs(course.diameters - usual) > _SLIP * usual
        if (is_odd | (least < np.maximum(most / _FLATTEST, _LEAST_DIAMETER_M))).any():
            least_mm, most_mm, place = 1000 * least.min(), 1000 * most.max(), f"tape.course[{number}]"
            raise refusal("methods.course-slip", place=place, least_mm=least_mm, most_mm=most_mm, usual_mm=1000 * usual)


def _both_heads(heads: Sequence[TapeHead], kind: type[CylindricalBody]) -> tuple[Sequence[TapeHead], list[Notice]]:
    if len(heads) == 1 and (assumed := kind.second_taped_head()):
        return [*heads, assumed[0]], [assumed[1]]
    if len(heads) != 2:
        raise refusal("methods.tape-heads", place="tape.head", heads=len(heads))
    return heads, []


def _skirt_m(keys: TapeHead, course: Course) -> float:
    return fmean(keys.thickness_mm) / 1000 if keys.thickness_mm else course.plate_m


def _end(
    kind: type[CylindricalBody], rules: TapeRules, keys: TapeHead, course: Course, number: int, *, outside: bool
) -> End:
    """`outside` is the side that lengths were taken on."""
    skirt, flange, notices = _skirt_m(keys, course), metres(keys.flange_mm), []
    if not (keys.thickness_mm or course.plate_m) and (outside or keys.perimeter_mm or flange):
        raise refusal("methods.head-thickness-needed", place="thickness_mm", remedy=Message("common.add-it"))
    if outside and not keys.thickness_mm:
        assumed = notice("methods.head-thickness-assumed", number=number, thickness_mm=1000 * skirt)
        notices.append(assumed.in_doubt(size=1000 * skirt / 2, of="head_depth"))  # it may be half as thick again
    if outside and flange is None and (flange := metres(rules.unmeasured_flange_mm)):
        notices.append(notice("methods.flange-assumed", number=number))
    plate, radius = skirt * outside, course.band(0, skirt if flange else 0).round_radius_m
    extension = (metres(keys.projection_mm) or 0) - (metres(keys.recess_mm) or 0)
    reach, shape, error = metres(keys.depth_mm), str(keys.shape), None
    if reach and keys.inward:
        reach = -abs(reach)
    if keys.perimeter_mm and reach:
        shape, extension, error = _by_perimeter(kind, rules, keys, course.outer_radius_m, reach, extension)
    if shape == "flat":  # Д.20, Д.21; a plumb line beside a flat head reads its projection
        bulge = reach - extension if reach else 0.0
        form = kind.head(keys, shape, radius, bulge if abs(bulge) > _FLAT_SLACK_M else 0.0)
        return End(form, extension - plate, max((flange or 0) - plate, 0), error, tuple(notices))
    depth = reach - extension - plate if reach else 0.0  # Д.23 to Д.25
    if reach and reach > 0 >= depth and not keys.recess_mm:
        raise refusal("methods.no-depth-left", place="depth_mm")
    is_hemisphere = shape == "spherical" and radius < depth < radius * _HEMISPHERE_SLACK
    form = kind.head(keys, shape, radius, radius if is_hemisphere else depth)
    return End(replace(form, depth_m=depth or form.depth_m), extension, flange or 0.0, error, tuple(notices))


def _by_perimeter(
    kind: type[CylindricalBody], rules: TapeRules, keys: TapeHead, radius_m: float, reach_m: float, straight_m: float
) -> tuple[str, float, float]:
    """The head's shape, the length of its straight part, and the arc's error, from a tape laid over it.

    NML 3-14, 23.1 a: the shape is the nearer of sphere and ellipse, and the straight part is then moved in steps of
    2 mm until the arc closes to 3 mm.
    """
    measured = metres(keys.perimeter_mm) or 0.0

    def misclosure(shape: str, straight: float) -> float:
        depth, radii_alone = reach_m - straight, keys.crown_radius_mm and keys.knuckle_radius_mm
        if shape == "spherical" and abs(depth) > radius_m:
            form = head_form(shape, radius_m, radius_m)
        else:
            form = kind.head(keys, shape, radius_m, None if radii_alone or shape == "flat" else depth)
        return measured - 2 * straight - replace(form, depth_m=depth).arc_m

    candidates = [keys.shape] if keys.shape else _ROUND_HEADS
    shape: str = min(candidates, key=lambda each: abs(misclosure(each, straight_m)))
    error = misclosure(shape, straight_m) / (measured - 2 * straight_m)
    is_regular = abs(error) <= rules.head_perimeter_percent.limit / 100
    if is_regular and shape in _ROUND_HEADS and reach_m > 0 and not keys.recess_mm:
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
        raise refusal("methods.no-length-left", place=f"tape.course[{(lengths <= 0).argmax() + 1}].length_mm")
    return lengths
