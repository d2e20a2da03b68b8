"""A result's files, columns and keys, from the code that writes them."""

import re
from collections.abc import Iterator

from docs.generator.source import fields_of, in_one_paragraph, prose, reachable, summary, table
from tankcal.io import results
from tankcal.model.batch import Row
from tankcal.model.catalogues import ENGLISH, catalogue
from tankcal.model.findings import Check, Notice, OpenPoint
from tankcal.model.result import Table
from tankcal.pipeline.shapes.choice import POINT_SHAPES
from tankcal.pipeline.shapes.sized import SizedGeometry

_NAMES = {
    "level": "Keys of `levels_mm`",
    "volume": "Keys of `volumes_m3`",
    "label": "Keys of `geometry.points`",
    "term": "Terms of the volume",
    "input": "Inputs of the budget",
    "check": "Checks",
}


def page() -> Iterator[str]:
    yield from ("# Output files", _listed("file", results))
    yield from ("## table.csv", summary(Table))
    yield table(("column", "meaning"), ((f"`{field.name}`", field.docstring) for field in fields_of(Table)))
    yield from ("## result.json", "Units are in the keys. A number that is infinite or undefined is `null`.")
    yield _listed("key", results.summarise)
    yield _records([OpenPoint, Check, Notice])
    yield "### geometry"
    yield "It is one of the first records here, by shape and method. `tankcal adjust --json` prints a NetworkReport."
    yield _records(reachable([*(shape.scanned_geometry for shape in POINT_SHAPES.values()), SizedGeometry]))
    yield "## A batch's summary"
    yield "`summary.csv` has a row for each survey, and `summary.json` has the same for programs."
    yield _records([Row])
    yield "## Names"
    for group, title in _NAMES.items():
        yield from (f"### {title}", table(("name", "meaning"), _names(f"names.{group}.")))


def _listed(heading: str, thing: object) -> str:
    """The list in its docstring, whose entries are "- `name`: meaning"."""
    entries = re.findall(r"(?ms)^- (`.*?`): (.*?)(?=^- |\n\n|\Z)", prose(thing))
    return table((heading, "content"), ((name, " ".join(meaning.split())) for name, meaning in entries))


def _records(kinds: list[type]) -> str:
    lines = ((f"- **{kind.__name__}.**", summary(kind), "It has", in_one_paragraph(kind)) for kind in kinds)
    return "\n".join(" ".join(filter(None, line)) for line in lines)


def _names(prefix: str) -> list[tuple[str, str]]:
    entries = (each for each in catalogue("names", ENGLISH) if str(each.id).startswith(prefix))
    return sorted((f"`{each.id.removeprefix(prefix)}`", each.string) for each in entries)
