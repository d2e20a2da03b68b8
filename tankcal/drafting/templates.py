"""The tables of a survey by dimensions, by tape or by doses."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from tankcal.drafting.lines import Block, Line, Note, Table, entries, given, hint, marked, optional
from tankcal.io.tables.sheets import Sheet
from tankcal.model.messages import Message, either, joined
from tankcal.pipeline.shapes.choice import SHAPES
from tankcal.pipeline.shapes.drafting import BLANK, BY_SECTION, PAIR, Form, TapeForm

_FORMS = [(name, shape.form) for name, shape in SHAPES.items() if shape.form]
FORMS = dict(sorted(_FORMS, key=lambda pair: not pair[1].is_default))
# The shapes that each method has a template for.
METHODS = {"dimensions": [*FORMS], "tape": [name for name, form in FORMS.items() if form.tape], "doses": [*FORMS]}
LEVELS = (optional("dead_level_mm"), optional("max_level_mm"))
_DEFAULT_SHAPE = next(iter(FORMS))
_HEADS = ("flat", "spherical", "elliptical", "conical", "truncated-cone", "torispherical")


def choices(words: Iterable[str]) -> Message:
    return either(f'"{word}"' for word in words)


def opening_tables(tank_id: str, shape: str | None) -> list[Block]:
    tank = Table(
        "[tank]",
        given("id", tank_id),
        given("shape", shape) if shape else marked("shape", BLANK, choices(FORMS)),
        optional("standard", FORMS[shape or _DEFAULT_SHAPE].standard),
        optional("nominal_m3"),
        optional("reference_height_mm"),
        *LEVELS,
    )
    return [tank, Table("[conditions]", marked("wall_temperature_c"))]


def method_tables(method: str, shape: str | None) -> Iterator[Block]:
    form = FORMS[shape or _DEFAULT_SHAPE]
    if method == "doses":
        return dose_tables({})
    return _tape(form.tape) if method == "tape" and form.tape else _dimensions(form)


def dose_tables(logs: Mapping[str, Sheet], *, in_force: bool = True) -> Iterator[Block]:
    """Logs that lie beside a survey by points are only offered, since they would replace its lower part."""
    seen, asked = (given, marked) if in_force else (optional, optional)
    source = asked("source", BLANK, choices(["measures", "meter"]))
    if not logs or not in_force:
        yield Note(Message("drafting.doses-offered" if logs else "drafting.by-doses"))
    yield Table("[liquid]", asked("kind", BLANK, choices(["water", "product"])), optional("density_kg_m3"))
    if not logs:
        yield Table("[[doses]]", marked("file", "doses.csv"), source)
    for number, (name, log) in enumerate(logs.items()):
        levels = log.numbers["level"][np.isfinite(log.numbers["level"])]
        pulses = "pulses" in log.numbers and not {"dose", "total", "meter"} & set(log.numbers)
        yield Table(
            "[[doses]]",
            seen("file", name, hint("later-run" if number else "first-run", rows=len(log.lines))),
            seen("source", "meter") if pulses or "meter" in log.numbers else source,
            seen("direction", "drain", hint("drain")) if levels.size and levels[-1] < levels[0] else None,
            asked("pulses_per_l") if pulses else None,
            optional("residue_l"),
            optional("tape_level_mm", PAIR),
        )


def _dimensions(form: Form) -> Iterator[Table]:
    yield Table("[dimensions]", *entries(form.dimensions), note=Message("drafting.by-dimensions"))
    yield from _heads("[[head]]", form.heads, BLANK)


def _tape(form: TapeForm) -> Iterator[Table]:
    yield Table("[tape]", marked("lengths"), *entries(form.more_keys), note=Message("drafting.by-tape"))
    yield Table(f"[{form.attitude_table}]", *entries(form.attitude))
    yield Table(
        "[[tape.course]]",
        marked("length_mm", PAIR, hint("each-course", order=form.course_order)),
        marked("circumference_mm", BY_SECTION),
        marked("thickness_mm", PAIR),
        optional("paint_mm"),
        *entries(form.more_course_keys),
    )
    yield from _heads("[[tape.head]]", form.heads, PAIR, marked("thickness_mm", PAIR))


def _heads(header: str, ends: Iterable[Message], depth: object, *more: Line) -> Iterator[Table]:
    for end in ends:
        kind = marked("shape", BLANK, joined([end, choices(_HEADS)], ": "))
        yield Table(header, kind, marked("depth_mm", depth), *more)
