"""A table as the plain text that a level gauge takes in (MP 18-18/030, 13.9)."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tankcal.io.cells import Numbers
from tankcal.io.overwriting import belongs_to_result
from tankcal.io.results.manifest import file_hash
from tankcal.model.errors import refusal
from tankcal.model.text import printable

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}
# Where a spreadsheet might start a cell, by any separator, and find a formula there.
_FORMULA = re.compile(r"(?<=[,; ])(?=\"*[=+\-@＝＋－＠])")
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".pdf", ".html", ".json", ".toml", ".npz", ".las", ".laz", ".e57", ".ply")


@dataclass(frozen=True)
class Layout:
    separator: str = ","
    decimal_mark: str = "."
    header: bool = True
    line_end: str = "\n"

    def __post_init__(self) -> None:
        if self.separator == self.decimal_mark:
            raise refusal("tables.comma-twice", place="--separator")


def gauge_text(remarks: Sequence[str], columns: Mapping[str, Numbers], layout: Layout) -> str:
    """Each remark is one line that starts with #. The rest is ASCII."""
    line = layout.separator.join(f"%.{each.decimals}f" for each in columns.values())
    rows = zip(*((each.values + 0.0).tolist() for each in columns.values()), strict=True)
    lines = [
        *(_FORMULA.sub("'", f"# {printable(text)}") for text in remarks),
        *([layout.separator.join(columns)] if layout.header else []),
        *((line % row).replace(".", layout.decimal_mark) for row in rows),
    ]
    return "".join(text + layout.line_end for text in lines)


def refuse_taken(path: Path, inputs: Mapping[str, str]) -> None:
    """A name that belongs to a result, this or another, and a file of the survey, which its hash gives away."""
    with suppress(OSError, RuntimeError):  # writing will say what is wrong with such a path
        if path.suffix.lower() in _OTHER_FORMATS or (path.exists() and not path.is_file()):
            raise refusal("tables.gauge-table-is-text", path)
        if belongs_to_result(path):
            raise refusal("tables.name-of-result", path)
        if path.is_file() and file_hash(path) in inputs.values():
            raise refusal("tables.name-of-input", path)
