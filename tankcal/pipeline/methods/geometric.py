"""What finished dimensions and tape protocols share: a body is sliced, and then corrected by one chain."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from tankcal.model.capacity import Capacity
from tankcal.model.errors import refusal
from tankcal.model.findings import Check
from tankcal.model.graduation import Stages
from tankcal.model.keys.base import Section
from tankcal.model.keys.tank import MAX_LEVEL_MM
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.model.tolerances import Tolerance
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.shape import Shape
from tankcal.pipeline.shapes.sized import SizedBody
from tankcal.pipeline.volume.body import Body, Variation, sliced
from tankcal.pipeline.volume.corrections import WallState, with_datum, with_liquid_head, with_wall_temperature
from tankcal.pipeline.volume.deadwood import with_deadwood
from tankcal.pipeline.volume.table import top_level

_LEVEL_SLACK_MM = 1e-3  # so that rounding adds no layer to a tank of whole millimetres
_LEAST_TOP_MM = 10  # one step of a table


@dataclass(frozen=True, repr=False)
class BodyStages(Stages):
    body: SizedBody


def refuse_foreign_keys(table: Section, name: str, keys: Iterable[str], shape: str) -> None:
    """A key that does not apply is refused, since whoever gave it expects it to count."""
    for key in keys:
        if getattr(table, key) != type(table).model_fields[key].default:
            raise refusal("methods.foreign-key", place=f"{name}.{key}", shape=shape, key=key)


def room_within(body: Body, variations: Iterable[Variation], max_level_mm: float | None, table: str) -> Capacity:
    return sliced(body, variations, *table_span_mm(*body.level_range_mm(), max_level_mm, table))


def table_span_mm(lowest: float, highest: float, max_level_mm: float | None, table: str) -> tuple[int, int]:
    """The lowest layer and the top level of a tank between two levels. `table` is where the survey gives its sizes."""
    top = math.ceil(highest - _LEVEL_SLACK_MM)
    if not _LEAST_TOP_MM <= top <= MAX_LEVEL_MM:
        raise refusal("methods.top-impossible", place=table, top_mm=highest, least=_LEAST_TOP_MM, most=MAX_LEVEL_MM)
    top = top_level(max_level_mm, top, Message("volume.highest-inner-point"))
    return min(math.floor(lowest + _LEVEL_SLACK_MM), 0), top


def corrected(
    survey: Survey,
    shape: Shape,
    body: Body,
    room: Capacity,
    wall: Wall | None,
    at_20_c: Callable[[WallState, Capacity, int], Capacity] = with_wall_temperature,
) -> Capacity:
    """Every correction in turn, to the volume of product at 20 °C. `wall` counts only in a shape that swells."""
    state = WallState.of(survey)
    capacity = with_liquid_head(state, room, wall, body.bands[0].radius_m) if shape.swells else room
    capacity = with_deadwood(survey.deadwood, survey.uncertainty, capacity)
    capacity = at_20_c(state, capacity, shape.expanding_dimensions)
    return with_datum(survey.uncertainty, capacity)


def by_liquid(cause: Message) -> Message:
    return Message("methods.by-liquid", cause=cause)


def slope_checks(rule: Tolerance | None, slope: float, *, binding: bool) -> tuple[Check, ...]:
    advice = by_liquid(Message("methods.too-steep"))
    return (replace(rule.at_most("slope", abs(slope), "", "", advice, binding), of_tank=True),) if rule else ()
