"""The tables of a survey by dimensions, by tape or by doses. Their figures are examples, so all are comments."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tankcal.drafting.lines import examples, given, marked, note, optional, table
from tankcal.io.tables.sheets import Sheet
from tankcal.pipeline.shapes.choice import SHAPES
from tankcal.pipeline.shapes.drafting import Form, TapeForm

FORMS = {shape.name: shape.form for shape in sorted(SHAPES.values(), key=lambda shape: not shape.form.is_default)}
# The shapes that each method has a template for.
METHODS = {"dimensions": [*FORMS], "tape": [name for name, form in FORMS.items() if form.tape], "doses": [*FORMS]}
WALL_TEMPERATURE = marked("wall_temperature_c", 20.0, "while the tank was measured")
_DEFAULT_SHAPE, *_OTHER_SHAPES = FORMS
_HEADS = "flat, spherical, elliptical, conical, truncated-cone or torispherical"


def opening_tables(tank_id: str, shape: str | None) -> list[str]:
    tank = table(
        "[tank]",
        given("id", tank_id),
        given("shape", shape) if shape else marked("shape", _DEFAULT_SHAPE, f"or {', '.join(_OTHER_SHAPES)}"),
        optional("standard", FORMS[shape or _DEFAULT_SHAPE].standard, "which sets the limits"),
        optional("nominal_m3", 25, "from the nameplate"),
        optional("reference_height_mm", 3000, "from the datum to the mark on the gauge hatch"),
        optional("dead_level_mm", 150, "of the outlet's inner bottom"),
        optional("max_level_mm", 2400, "where the table ends"),
    )
    return [tank, table("[conditions]", WALL_TEMPERATURE)]


def method_tables(method: str, shape: str | None) -> Iterator[str]:
    form = FORMS[shape or _DEFAULT_SHAPE]
    if method == "doses":
        return dose_tables({})
    return _tape(form.tape) if method == "tape" and form.tape else _dimensions(form)


def dose_tables(logs: Mapping[str, Sheet], *, in_force: bool = True) -> Iterator[str]:
    """Logs that lie beside a survey by points are only offered, since they would replace its lower part."""
    seen, asked = (given, marked) if in_force else (optional, optional)
    if not logs:
        yield note(
            "By doses: a log with a row for each, headed level_mm, dose_l, dose_temperature_c, tank_temperature_c."
        )
    elif not in_force:
        yield note("Doses stand in for the points up to their last level, if these tables are put in force.")
    yield table("[liquid]", asked("kind", "water", 'or "product"'), optional("density_kg_m3", 850, "of a product"))
    if not logs:
        yield table("[[doses]]", marked("file", "doses.csv"), marked("source", "measures", 'or "meter"'))
    for number, (name, log) in enumerate(logs.items()):
        levels = log.numbers["level"][np.isfinite(log.numbers["level"])]
        pulses = "pulses" in log.numbers and not {"dose", "total", "meter"} & set(log.numbers)
        metered = pulses or "meter" in log.numbers
        role = "this run checks the first" if number else "the first run makes the table"
        yield table(
            "[[doses]]",
            seen("file", name, f"{len(log.lines)} rows; {role}"),
            seen("source", "meter") if metered else asked("source", "measures", 'or "meter"'),
            seen("direction", "drain", "the levels fall") if levels.size and levels[-1] < levels[0] else "",
            asked("pulses_per_l", 100.0, "from the meter's certificate") if pulses else "",
            optional("residue_l", 0.0, "what the tank held below the lowest level of the run"),
            optional("tape_level_mm", [round(levels[-1]) if levels.size else 2400] * 2, "the last level, by tape"),
        )


def _dimensions(form: Form) -> Iterator[str]:
    yield f"{note('By dimensions: finished inner sizes.')}\n{table('[dimensions]', *examples(form.dimensions))}"
    yield from _heads("[[head]]", form.heads, 500)


def _tape(form: TapeForm) -> Iterator[str]:
    yield f"{note('By tape: the readings as taken, each with its repeats.')}\n" + table(
        "[tape]", marked("lengths", "outside", 'or "inside": where the lengths were read'), *examples(form.more_keys)
    )
    yield table(f"[{form.attitude_table}]", *examples(form.attitude))
    yield table(
        "[[tape.course]]",
        marked("length_mm", [4700, 4701], f"repeat the table for each course, {form.course_order}"),
        marked("circumference_mm", [[8196, 8197], [8198, 8197], [8197, 8197]], "by section; or inner diameter_mm"),
        marked("thickness_mm", [4.0, 4.0]),
        optional("paint_mm", 0.3),
        *examples(form.more_course_keys),
    )
    yield from _heads("[[tape.head]]", form.heads, [500, 501], marked("thickness_mm", [4.0, 4.0]))


def _heads(header: str, ends: Sequence[str], depth: object, *more: str) -> Iterator[str]:
    for end in ends:
        kind = marked("shape", "elliptical", f"{end}: {_HEADS}")
        yield table(header, kind, marked("depth_mm", depth, "none for a flat one"), *more)
