"""A table from finished inner dimensions."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.graduation import Graduation
from tankcal.model.keys.methods.sizes import Dimensions, Head
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods import geometric
from tankcal.pipeline.methods.geometric import STEP, STEP_M, Variation, certified, metres, with_bands_grown
from tankcal.pipeline.methods.rules import slope_checks
from tankcal.pipeline.shapes.sized import SizedGeometry
from tankcal.pipeline.volume.body import Band, Body
from tankcal.pipeline.volume.corrections import WallState, with_datum, with_liquid_head, with_wall_temperature
from tankcal.pipeline.volume.deadwood import with_deadwood
from tankcal.pipeline.volume.heads import HeadForm, head_form
from tankcal.pipeline.volume.heights import resolve_wall

# Expanded uncertainties of sizes that come with none: the errors that GOST 8.346 (table 1) allows a large tank.
_DIAMETER_PERCENT = 0.06
_LENGTH_PERCENT = 0.08

_USUAL_SLOPE = 0.1
_UPRIGHT_KEYS = ("dip_from_axis_mm", "tilt_direction_deg")
_FOREIGN_KEYS = {
    "horizontal": ("height_mm", *_UPRIGHT_KEYS),
    "vertical": ("dip_from_low_end_mm",),
    "rectangular": ("diameter_mm", *_UPRIGHT_KEYS),
    "sphere": ("width_mm", "height_mm", "length_mm", "slope", "dip_from_low_end_mm", *_UPRIGHT_KEYS),
}


def measure_dimensions(survey: Survey, sizes: Dimensions) -> Graduation:
    shape = survey.tank.shape
    geometric.refuse_keys(sizes, "dimensions", _FOREIGN_KEYS[shape], shape)
    body, notices = _body(survey, sizes)
    capacity = geometric.slice_body(survey, body, _variations(survey, sizes, body))
    if body.upright:
        wall = resolve_wall(survey.course, {}, outside=False)
        capacity = with_liquid_head(WallState.of(survey), capacity, wall, body.bands[0].radius_m)
    capacity = with_deadwood(survey.deadwood, survey.uncertainty, capacity)
    # At one level, a prism's volume grows with its section alone; a lying tank or a sphere is scaled whole.
    capacity = with_wall_temperature(WallState.of(survey), capacity, 2 if shape in ("vertical", "rectangular") else 3)
    return Graduation(
        "dimensions",
        with_datum(survey.uncertainty, capacity),
        geometry=SizedGeometry.model_validate(geometric.describe(body)),
        levels_mm=geometric.levels_of(survey, body),
        checks=slope_checks(survey, body.slope, binding=survey.tank.standard is not None),
        notices=(*notices, *_doubts(survey, sizes)),
    )


def _body(survey: Survey, sizes: Dimensions) -> tuple[Body, list[Notice]]:
    shape = survey.tank.shape
    if survey.head and shape in ("sphere", "rectangular"):
        raise InputError(
            Message("a {shape} tank has no heads", shape=shape),
            Message("remove them, or check tank.shape"),
            place="head",
        )
    radius = _required(sizes, "height_mm" if shape == "rectangular" else "diameter_mm") / 2
    notices: list[Notice] = []
    if shape == "sphere":
        body = Body(shape, (Band(0.0, radius, radius),), (head_form("spherical", radius, radius),) * 2)
    elif shape == "rectangular":
        band = Band(_required(sizes, "length_mm"), radius, _required(sizes, "width_mm") / 2)
        body = Body(shape, (band,), slope=sizes.slope)
    else:
        if sizes.height_mm and sizes.length_mm is not None:
            raise InputError(
                Message("the shell's height is given twice"),
                Message("keep one of height_mm and length_mm"),
                place="dimensions",
            )
        length = _required(sizes, "height_mm" if sizes.height_mm else "length_mm")
        band = Band(length, radius, (metres(sizes.width_mm) or 2 * radius) / 2)
        heads, notices = _heads(survey, math.sqrt(band.radius_m * band.half_width_m))
        body = Body(shape, (band,), heads, sizes.slope)
        geometric.refuse_meeting_heads(body, "head")
    if not body.length_m and not any(head.solid for head in body.heads):
        raise InputError(
            Message("the tank has no length"), Message("give it in millimetres"), place="dimensions.length_mm"
        )
    if body.upright:
        body, assumed = geometric.dipped_upright(body, sizes, "dimensions", sizes.tilt_direction_deg)
    else:
        dip = metres(sizes.dip_from_low_end_mm)
        body, assumed = geometric.dipped_lying(body, sizes, dip, "dimensions.dip_from_low_end_mm")
    return body, notices + assumed


def _doubts(survey: Survey, sizes: Dimensions) -> Iterator[Notice]:
    """What is possible, but more likely a misunderstanding."""
    if survey.conditions.side == "outside":
        yield notice(
            "dimensions-are-inner",
            "[dimensions] are taken as inner sizes, whatever conditions.side says: no plate is taken off them.",
        )
    if sizes.slope > _USUAL_SLOPE:
        yield notice(
            "slope-steep",
            "The slope is a tangent, so {slope:g} is {degrees:.1f}°. If it was meant in per cent, divide by 100.",
            slope=sizes.slope,
            degrees=math.degrees(math.atan(sizes.slope)),
        )


def _required(sizes: Dimensions, key: str) -> float:
    size = metres(getattr(sizes, key))
    if size is None:
        raise InputError(
            Message("this key is required for a tank of this shape"), Message("add it"), place=f"dimensions.{key}"
        )
    return size


def _heads(survey: Survey, radius_m: float) -> tuple[tuple[HeadForm, ...], list[Notice]]:
    given, flat, notices = list(survey.head), Head(shape="flat"), []
    if len(given) > 2:
        raise InputError(
            Message("a tank has two heads, not {count}", count=len(given)),
            Message("remove the others"),
            place="head[3]",
        )
    if not given:
        notices.append(
            notice("heads-assumed-flat", "No head is given: both ends are taken as flat. Add [[head]] twice.")
        )
    elif len(given) == 1 and survey.tank.shape == "horizontal":
        notices.append(
            notice(
                "heads-assumed-alike",
                "One head is given: the other is taken to be the same. Add a second [[head]], even if it is.",
            )
        )
        given *= 2
    elif len(given) == 1:
        notices.append(
            notice(
                "top-assumed-flat",
                "One head is given: it is taken as the bottom, and the top as flat or open. Add a second [[head]].",
            )
        )
    heads = []
    for number, head in enumerate([*given, flat, flat][:2], 1):
        with geometric.keys_under(f"head[{number}]"):
            depth, small = metres(head.depth_mm), metres(head.small_diameter_mm)
            heads.append(geometric.form_of(survey, head, head.shape, radius_m, depth, small))
    return tuple(heads), [*notices, *geometric.head_notices(survey.head, heads)]


def _variations(survey: Survey, sizes: Dimensions, body: Body) -> Iterator[Variation]:
    stated, band = survey.uncertainty, body.bands[0]

    def longer(by: Callable[[float], float]) -> list[Body]:
        bodies = [with_bands_grown(body, length_m=by(band.length_m))]
        if body.shape == "rectangular":
            bodies.append(with_bands_grown(body, radius_m=by(2 * band.radius_m) / 2))
            bodies.append(with_bands_grown(body, half_width_m=by(2 * band.half_width_m) / 2))
        return bodies

    def wider(by: Callable[[float], float]) -> list[Body]:
        radius, half_width = by(2 * band.radius_m) / 2, by(2 * band.half_width_m) / 2
        grown = with_bands_grown(body, radius_m=radius, half_width_m=half_width)
        if body.shape == "sphere":
            grown = replace(grown, heads=tuple(replace(head, depth_m=head.depth_m + radius) for head in body.heads))
        return [grown]

    if body.shape != "rectangular":
        yield _size_variation("diameter", stated.diameter_mm, _DIAMETER_PERCENT, wider)
    if body.shape != "sphere":
        yield _size_variation("length", stated.length_mm, _LENGTH_PERCENT, longer)
        yield certified("head_depth", "mm", stated.head_depth_mm, geometric.with_deeper_heads(body, by_m=STEP_M))
        yield certified("slope", geometric.SLOPE_UNIT, 1000 * stated.slope, [geometric.steeper(body)])
        known = sizes.dip_from_low_end_mm is not None or sizes.dip_from_axis_mm is not None
        yield geometric.dip_variation(survey, body, known=known)


def _size_variation(
    name: str, stated_mm: float | None, percent: float, bodies: Callable[[Callable[[float], float]], list[Body]]
) -> Variation:
    if stated_mm is None:
        return certified(name, "%", percent, bodies(lambda size: size * STEP / 100))
    return certified(name, "mm", stated_mm, bodies(lambda size: STEP_M))
