"""The tables of a survey by dimensions, by tape or by doses. Their figures are examples, so all are comments."""

from collections.abc import Iterator, Mapping

import numpy as np

from tankcal.drafting.lines import given, marked, note, optional, table
from tankcal.io.tables.sheets import Sheet

SHAPES = ("horizontal", "vertical", "sphere", "rectangular")
METHODS = {"dimensions": SHAPES, "tape": SHAPES[:2], "doses": SHAPES}
WALL_TEMPERATURE = marked("wall_temperature_c", 20.0, "while the tank was measured")
_HEADS = "flat, spherical, elliptical, conical, truncated-cone or torispherical"


def tank_table(identity: str, shape: str | None) -> str:
    return table(
        "[tank]",
        given("id", identity),
        given("shape", shape) if shape else marked("shape", SHAPES[0], f"or {', '.join(SHAPES[1:])}"),
        optional("standard", "gost-8.346" if shape in (None, "horizontal") else "nml-3-14", "which sets the limits"),
        optional("nominal_m3", 25, "from the nameplate"),
        optional("reference_height_mm", 3000, "from the datum to the mark on the gauge hatch"),
        optional("dead_level_mm", 150, "of the outlet's inner bottom"),
        optional("max_level_mm", 2400, "where the table ends"),
    )


def method_tables(method: str, shape: str | None) -> Iterator[str]:
    if method == "doses":
        yield from dose_tables({}, in_force=True)
    else:
        yield from (_dimensions if method == "dimensions" else _tape)(shape or SHAPES[0])


def dose_tables(logs: Mapping[str, Sheet], *, in_force: bool) -> Iterator[str]:
    """Logs that lie beside a survey by points are only offered, since they would replace its lower part."""
    seen, asked = (given, marked) if in_force else (optional, optional)
    if not logs:
        yield note(
            "By doses: a log with a row for each, headed level_mm, dose_l, dose_temperature_c, tank_temperature_c."
        )
    elif not in_force:
        yield note("Doses stand in for the points up to their last level, if these tables are put in force.")
    yield table(
        "[liquid]",
        asked("kind", "water", 'or "product"'),
        optional("density_kg_m3", 850, "of a product"),
    )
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


def _dimensions(shape: str) -> Iterator[str]:
    diameter, length = marked("diameter_mm", 2600), marked("length_mm", 4700, "without any heads")
    slope = [
        optional("slope", 0.01, "a tangent"),
        optional("dip_from_low_end_mm", 2350, "from the start of the cylindrical part" * (shape == "horizontal")),
    ]
    sizes = {
        "horizontal": [diameter, length, *slope],
        "vertical": [diameter, marked("height_mm", 4700, "of the shell"), optional("slope", 0.005, "its tilt")],
        "sphere": [diameter],
        "rectangular": [marked("length_mm", 4700), marked("width_mm", 2000), marked("height_mm", 2600), *slope],
    }
    yield f"{note('By dimensions: finished inner sizes.')}\n{table('[dimensions]', *sizes[shape])}"
    yield from _heads("[[head]]", shape, 500)


def _heads(header: str, shape: str, depth: object, *more: str) -> Iterator[str]:
    first = "the front" if "tape" in header else "the low end"
    for end in {"horizontal": (first, "the other end"), "vertical": ("the bottom", "the top")}.get(shape, ()):
        kind = marked("shape", "elliptical", f"{end}: {_HEADS}")
        yield table(header, kind, marked("depth_mm", depth, "none for a flat one"), *more)


def _tape(shape: str) -> Iterator[str]:
    lying = shape == "horizontal"
    yield f"{note('By tape: the readings as taken, each with its repeats.')}\n" + table(
        "[tape]",
        marked("lengths", "outside", 'or "inside": where the lengths were read'),
        marked("dip_from_front_mm", [2350, 2351], "along the shell") if lying else "",
    )
    if lying:
        yield table(
            "[tape.levels]",
            optional("side", "outside", "columns of still water at both ends give the slope"),
            optional("front_mm", [115, 114]),
            optional("back_mm", [60, 60]),
            optional("distance_mm", [4488, 4489]),
        )
    else:
        yield table(
            "[tape.plumb]",
            optional("largest_mm", [12, 12], "the widest gap between the wall and a plumb line gives the tilt"),
            optional("distance_mm", 4500, "the line's length"),
        )
    order = "from the front" if lying else "from the bottom up"
    yield table(
        "[[tape.course]]",
        marked("length_mm", [4700, 4701], f"repeat the table for each course, {order}"),
        marked("circumference_mm", [[8196, 8197], [8198, 8197], [8197, 8197]], "by section; or inner diameter_mm"),
        marked("thickness_mm", [4.0, 4.0]),
        optional("paint_mm", 0.3),
        optional("outer_width_mm", [[2610, 2610], [2609, 2609], [2609, 2609]], "by section, for ovality") * lying,
    )
    yield from _heads("[[tape.head]]", shape, [500, 501], marked("thickness_mm", [4.0, 4.0]))
