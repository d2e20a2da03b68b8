"""What finished dimensions and tape protocols share: from a body and its variations to a capacity."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, Literal

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, Influence
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.base import Section
from tankcal.model.keys.methods.sizes import DipKeys, HeadKeys
from tankcal.model.keys.tank import MAX_LEVEL_MM
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.rules import neck_immersion_mm
from tankcal.pipeline.volume.body import Body, Slicer
from tankcal.pipeline.volume.heads import HeadForm, head_form
from tankcal.pipeline.volume.solids import Wedge
from tankcal.pipeline.volume.table import top_level

STEP = 0.01  # of a finite difference, in the input's own unit
STEP_M = STEP / 1000  # the same, for an input in millimetres
SLOPE_UNIT = "mm/m"
_LEVEL_SLACK_MM = 1e-3


@dataclass(frozen=True)
class Variation:
    """An uncertain input, as the bodies that an error of `STEP` units in each of its independent parts would give."""

    name: str
    unit: str
    standard_uncertainty: float
    bodies: Sequence[Body]
    distribution: Literal["normal", "rectangular"] = "normal"
    degrees_of_freedom: float = math.inf  # finite for type A


def certified(name: str, unit: str, expanded: float, bodies: Sequence[Body]) -> Variation:
    return Variation(name, unit, expanded / COVERAGE_FACTOR, bodies)


def bounded(name: str, unit: str, half_width: float, bodies: Sequence[Body]) -> Variation:
    return Variation(name, unit, half_width / math.sqrt(3), bodies, "rectangular")


def slice_body(survey: Survey, body: Body, variations: Iterable[Variation]) -> Capacity:
    """The body's layers up to the table's top level, with each variation as an influence."""
    lowest, highest = body.level_range_mm()
    lowest_mm = min(math.floor(lowest + _LEVEL_SLACK_MM), 0)
    slicer = Slicer(np.arange(lowest_mm, _top_level(survey, highest) + 1, dtype=np.float64))
    base = slicer.total(body)
    influences = tuple(
        Influence(
            each.name,
            each.unit,
            each.standard_uncertainty,
            np.array([_layers(slicer.total(varied) - base) / STEP for varied in each.bodies]),
            each.distribution,
            "B" if math.isinf(each.degrees_of_freedom) else "A",
            each.degrees_of_freedom,
        )
        for each in variations
        if each.bodies
    )
    return Capacity(lowest_mm, {name: _layers(below) for name, below in slicer.volumes(body).items()}, influences)


def _layers(below: Floats) -> Floats:
    return np.diff(below[1:], prepend=0.0)


def _top_level(survey: Survey, highest_mm: float) -> int:
    top, stated = math.ceil(highest_mm - _LEVEL_SLACK_MM), survey.tank.max_level_mm
    if not 10 <= top <= MAX_LEVEL_MM:
        raise InputError(
            Message("the tank's highest point is {highest_mm:.0f} mm above the datum", highest_mm=highest_mm),
            Message(
                "check the sizes and datum_height_mm: a table spans from 10 to {max_level_mm} mm",
                max_level_mm=MAX_LEVEL_MM,
            ),
            place="tape" if survey.tape else "dimensions",
        )
    return top_level(stated, top, "the tank's highest inner point")


def with_bands_grown(body: Body, which: Iterable[int] | None = None, **growth_m: float) -> Body:
    chosen = set(range(len(body.bands)) if which is None else which)
    return replace(body, bands=tuple(b.grown(**growth_m) if i in chosen else b for i, b in enumerate(body.bands)))


def with_deeper_heads(body: Body, *, by_m: float = 0.0, by_share: float = 0.0) -> list[Body]:
    """One body for each head that is not flat."""
    bodies = []
    for index, head in enumerate(body.heads):
        if head.solid:
            heads = list(body.heads)
            heads[index] = replace(head, depth_m=head.depth_m * (1 + by_share) + by_m)
            bodies.append(replace(body, heads=tuple(heads)))
    return bodies


def steeper(body: Body, by: float = STEP_M) -> Body:
    return replace(body, slope=body.slope + by)


def dip_variation(survey: Survey, body: Body, *, known: bool) -> Variation:
    """Where the dip point is not known, it may be anywhere along a lying tank or across a leaning one."""
    if known or not body.slope:
        inwards = -STEP_M if body.upright and body.dip_m > STEP_M else STEP_M
        moved = [replace(body, dip_m=body.dip_m + inwards)] if known else []
        return certified("dip_position", "mm", survey.uncertainty.dip_position_mm, moved)
    reach = body.bands[0].radius_m if body.upright else body.length_m / 2
    raised = replace(body, datum_height_m=body.datum_height_m + STEP_M * abs(body.slope))
    return bounded("dip_position", "mm", 1000 * reach, [raised])


@contextmanager
def keys_under(table: str) -> Iterator[None]:
    """Names the table in the place of a refusal that knows only its own key."""
    try:
        yield
    except InputError as refusal:
        raise InputError(refusal.cause, refusal.remedy, place=f"{table}.{refusal.place}") from None


def refuse_keys(table: Section, name: str, keys: Iterable[str], shape: str) -> None:
    """A key that does not apply is refused, since whoever gave it expects it to count."""
    for key in keys:
        if getattr(table, key) != type(table).model_fields[key].default:
            raise InputError(
                Message("a {shape} tank has no use for {key}", shape=shape, key=key),
                Message("remove it, or check tank.shape"),
                place=f"{name}.{key}",
            )


def metres(millimetres: float | Sequence[float] | None) -> float | None:
    if millimetres is None:
        return None
    return (fmean(millimetres) if isinstance(millimetres, Sequence) else millimetres) / 1000


def form_of(
    survey: Survey, keys: HeadKeys, shape: str, radius_m: float, depth_m: float | None, small_diameter_m: float | None
) -> HeadForm:
    upright = survey.tank.shape == "vertical"
    if shape == "guppy" and upright:
        raise InputError(
            Message("only a horizontal tank has guppy heads"),
            Message('for a cone set shape = "conical"'),
            place="shape",
        )
    if shape == "truncated-cylinder" and not upright and not keys.deep_side:
        raise InputError(
            Message("the volumes depend on which way the head is cut"),
            Message('set deep_side to "bottom" or "top", where the head is longest'),
            place="deep_side",
        )
    return head_form(
        shape,
        radius_m,
        depth_m,
        small_radius_m=small_diameter_m and small_diameter_m / 2,
        crown_radius_m=metres(keys.crown_radius_mm),
        knuckle_radius_m=metres(keys.knuckle_radius_mm),
        deep_side=keys.deep_side,
        inward=keys.inward,
    )


def head_notices(keys: Sequence[HeadKeys], heads: Sequence[HeadForm]) -> Iterator[Notice]:
    for number, (given, head) in enumerate(zip(keys, heads, strict=False), 1):
        if head.shape == "torispherical" and not (given.crown_radius_mm or given.knuckle_radius_mm):
            yield notice(
                "crown-assumed",
                "Head {number} has only a depth: its crown radius is taken equal to the diameter, which makes its "
                "knuckle radius {knuckle_mm:.0f} mm. Set crown_radius_mm or knuckle_radius_mm.",
                number=number,
                knuckle_mm=1000 * (head.knuckle_radius_m or 0),
            )
        if abs(head.depth_m) > head.radius_m * (1.001 if head.shape == "elliptical" else 2):
            sizes = {"depth_mm": 1000 * abs(head.depth_m), "diameter_mm": 2000 * head.radius_m}
            yield notice(
                "head-unusually-deep",
                "Head {number} is {depth_mm:.0f} mm deep on a shell of {diameter_mm:.0f} mm. Few are: check it.",
                number=number,
                **sizes,
            )


def refuse_meeting_heads(body: Body, table: str) -> None:
    inward = sum(-head.depth_m for head in body.heads if head.depth_m < 0)
    if inward > body.length_m:
        number = min(range(2), key=lambda index: body.heads[index].depth_m) + 1
        raise InputError(
            Message(
                "the heads dish inward by {inward:g} mm, and the shell is {length_m:g} mm long",
                inward=inward * 1000,
                length_m=body.length_m * 1000,
            ),
            Message("check the depths and the length"),
            place=f"{table}[{number}].depth_mm",
        )


def dipped_lying(body: Body, keys: DipKeys, x_m: float | None, place: str) -> tuple[Body, list[Notice]]:
    """Puts the datum on the bottom line of a lying tank, x_m from the front."""
    notices = []
    if x_m is None:
        x_m = body.length_m / 2
        if body.slope:
            notices.append(
                notice(
                    "dip-point-assumed",
                    "The dip point is taken to be midway along the tank. At this slope, levels may be wrong by up to "
                    "{error_mm:.0f} mm. Set {key}.",
                    error_mm=1000 * x_m * abs(body.slope),
                    key=place,
                )
            )
    if not -1e-9 <= x_m <= body.length_m + 1e-9:
        raise InputError(
            Message(
                "the dip point is at {x_m:.0f} mm, and the cylindrical part runs from 0 to {length_m:.0f} mm",
                x_m=x_m * 1000,
                length_m=body.length_m * 1000,
            ),
            Message("measure it along the cylindrical part, without the head"),
            place=place,
        )
    return _gauged(replace(body, dip_m=x_m, dip_band=body.band_at(x_m)), keys), notices


def dipped_upright(body: Body, keys: DipKeys, table: str, lean_deg: float | None) -> tuple[Body, list[Notice]]:
    """Puts the datum on the bottom of an upright tank: where the survey says, or else where the bottom is deepest."""
    radius, bottom, notices = body.bands[0].radius_m, body.heads[0], []
    distance, key = metres(keys.dip_from_axis_mm), f"{table}.dip_from_axis_mm"
    if distance is None:
        wedge = isinstance(bottom.solid, Wedge)
        distance = radius if bottom.depth_m < 0 or wedge else 0.0
        if isinstance(bottom.solid, Wedge) and lean_deg is None and bottom.solid.deep_at * bottom.depth_m > 0:
            lean_deg = 180.0
        if bottom.solid or body.slope:
            notices.append(
                notice(
                    "dip-radius-assumed",
                    "The dip point is taken to be {distance_mm:.0f} mm from the axis. "
                    "If the tape touches the bottom elsewhere, levels may be wrong: set {key}.",
                    distance_mm=1000 * distance,
                    key=key,
                )
            )
    elif distance > radius + 1e-9:
        raise InputError(
            Message(
                "the dip point is {distance:g} mm from the axis, and the wall {radius:.0f} mm",
                distance=distance * 1000,
                radius=radius * 1000,
            ),
            Message("measure it from the tank's axis"),
            place=key,
        )
    elif distance and lean_deg is None and (body.slope or isinstance(bottom.solid, Wedge)):
        raise InputError(
            Message("the dip point is off the axis, so its height depends on which side the bottom is lowest"),
            Message("give the angle round the axis from the dip point to that side"),
            place=f"{table}.tilt_direction_deg",
        )
    return _gauged(replace(body, dip_m=distance, dip_bearing=math.radians(lean_deg or 0)), keys), notices


def _gauged(body: Body, keys: DipKeys) -> Body:
    return replace(body, gauge_pipe=keys.gauge_pipe, datum_height_m=keys.datum_height_mm / 1000)


def levels_of(survey: Survey, body: Body) -> dict[str, float]:
    """A horizontal tank's initial level (GOST 8.346, Д.28), which wets its whole length, and its limit level.

    The limit level is where the liquid closes the neck (Д.47), or sooner the top of the low end (Д.49).
    """
    if body.shape != "horizontal":
        return {}
    ends = [(0.0, body.bands[0].radius_m), (body.length_m, body.bands[-1].radius_m)]
    low, high = ends if body.slope >= 0 else ends[::-1]
    radius = body.bands[body.dip_band].radius_m
    under_neck = 2 * radius - neck_immersion_mm(survey) / 1000
    if under_neck <= radius:
        raise InputError(
            Message("the neck reaches the tank's axis"), Message("check its depth"), place="neck.immersion_mm"
        )
    neck_x = body.dip_m + (0 if body.gauge_pipe else body.slope * under_neck)
    limit = float(body.level_mm(neck_x, under_neck - radius))
    levels = {"limit_level": min(limit, float(body.level_mm(*low))) if body.slope else limit}
    if body.slope:
        levels["initial_level"] = max(float(body.level_mm(high[0], -body.bands[body.dip_band].radius_m)), 0.0)
    return levels


def describe(body: Body) -> dict[str, Any]:
    """The body's inner sizes, for the result. The diameter is the mean by length (GOST 8.346, Д.22)."""
    weights = [band.length_m or 1e-9 for band in body.bands]
    height = 2000 * fmean([band.radius_m for band in body.bands], weights)
    width = 2000 * fmean([band.half_width_m for band in body.bands], weights)
    lowest, highest = body.level_range_mm()
    sizes: dict[str, Any] = {"shape": body.shape, "lowest_level_mm": lowest, "highest_level_mm": highest}
    if body.shape == "sphere":
        return sizes | {"diameter_mm": height}
    sizes |= {"length_mm": 1000 * body.length_m, "slope": abs(body.slope), "gauge_pipe": body.gauge_pipe}
    sizes["datum_height_mm"] = 1000 * body.datum_height_m
    if body.upright:
        sizes["dip_from_axis_mm"] = 1000 * body.dip_m
    else:
        sizes["dip_from_low_end_mm"] = 1000 * (body.dip_m if body.slope >= 0 else body.length_m - body.dip_m)
    if body.shape == "rectangular":
        return sizes | {"height_mm": height, "width_mm": width}
    heads = [_describe_head(head) for head in body.heads]
    return sizes | {"diameter_mm": (height + width) / 2, "section_mm": [height, width], "heads": heads}


def _describe_head(head: HeadForm) -> dict[str, Any]:
    return {"shape": head.shape, "depth_mm": 1000 * head.depth_m, "volume_m3": head.volume_m3, **head.sizes_mm}
