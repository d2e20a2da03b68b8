"""What the headings of a ship's table say: which column is for which trim or heel, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tankcal.io.tables.numbers import is_number
from tankcal.io.tables.rows import Row
from tankcal.io.tables.volumes.headings import CUBIC_METRES, MILLIMETRES, heading, title_unit, units_in
from tankcal.model.errors import refusal
from tankcal.model.messages import at_line

_MOST_HEADER_ROWS = 4


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


_TRIM, _HEEL = _word(r"trims?|дифф?\w*|asiet\w*"), _word(r"heel(?:ing)?|list|крен\w*|band[aă]|[iî]nclin\w*")
_EVEN = _word(r"even[ _]keel|upright|ровн\w+ кил\w+|chil[aă] dreapt[aă]")
_CORRECTION = _word(r"corr\w*|поправк\w*|corec\w*")
_SIDES = {
    1: _word(r"stern|aft|корм\w*|pupa|starboard|stbd|stb|sb|прав\w*|пб|tribord"),
    -1: _word(r"head|bow|fore|forward|fwd|нос|prova|port|ps|лев\w*|лб|babord"),
}
_NOT_A_VALUE = re.compile(r"(?<![^\W\d_])(?:d?m|д?м|ft)3|\d\d ?°? ?[CFС]\b", re.IGNORECASE)  # a unit; a temperature
_VALUE = re.compile(r"([-+−–]?) ?(\d+(?:[.,]\d+)?)[ _]?(?:(cm|см|ft|m|м|°|deg\w*|[ps])(?![^\W_]))?", re.IGNORECASE)
_TRIM_UNITS_M = {"cm": 0.01, "см": 0.01, "ft": 0.3048}


@dataclass(frozen=True)
class ShipColumn:
    place: int
    kind: str  # "level" or "ullage"; "volume" at a trim; "trim" or "heel" for corrections to the reading
    unit: str
    value: float = 0.0  # the trim or the heel
    is_unit_assumed: bool = False
    text: str = field(default="", compare=False)


def header_start(rows: Sequence[Row]) -> int:
    """Among the rows above some figures: the one that names the reading, or a row of banners over it."""
    for index in range(len(rows) - 1, max(len(rows) - _MOST_HEADER_ROWS, 0) - 1, -1):
        if len(rows[index].cells) > 1 and (first := heading(rows[index].cells[0])).named and first.is_length:
            return index - (index > 0 and not rows[index - 1].cells[0])
    return len(rows)


def stated_heel(title: str) -> float | None:
    """
    >>> [stated_heel(title) for title in ("Heel 1.5° to port", "Крен 3°", "Heel is positive to starboard")]
    [-1.5, 3.0, None]
    """
    word = _HEEL.search(title)
    rest = title[word.end() :].lstrip(" :=") if word else ""
    if not (value := _VALUE.match(rest)) or value[3] not in ("°", "deg", "degrees"):
        return None
    return abs(_number(value)) * side if (side := _side(rest)) else _number(value)


def columns_of(header: Sequence[Row], titles: Sequence[str], path: Path) -> list[ShipColumn]:
    """The reading, and the columns of volumes and corrections. There are none, unless some are for a trim or a heel."""
    texts, place = _texts(header), at_line(header[-1].line)
    by_title = any(map(_TRIM.search, titles))
    tilted = {number: found for number, text in enumerate(texts[1:], 1) if (found := _attitude(text, by_title))}
    plain = [n for n, text in enumerate(texts) if n not in tilted and heading(text).quantity == "volume"]
    if len(tilted) + len(plain[:1]) < 2:
        return []
    reading = heading(texts[0])
    length_unit = reading.unit or title_unit(titles, MILLIMETRES)
    of_corrections = [unit for title in titles if _CORRECTION.search(title) for unit in _fine_units(title)]
    columns = [ShipColumn(0, reading.quantity, length_unit, text=texts[0])]
    for number, (kind, value) in _signed(tilted, texts).items():
        text = texts[number]
        volume_units, fine_units = [unit for unit in units_in(text) if unit in CUBIC_METRES], _fine_units(text)
        is_correction = bool(kind == "heel" or _CORRECTION.search(text) or fine_units or (plain and not volume_units))
        if is_correction and volume_units:
            raise refusal("attitudes.heading-unclear", path, place, heading=text)
        if is_correction:
            stated = next(iter(fine_units + of_corrections), "")
            columns.append(ShipColumn(number, kind, stated or length_unit, value, not stated, text))
        else:
            columns.append(ShipColumn(number, "volume", next(iter(volume_units), ""), value, text=text))
    if plain and not any(each.kind == "volume" and not each.value for each in columns):
        columns.append(ShipColumn(plain[0], "volume", heading(texts[plain[0]]).unit, text=texts[plain[0]]))
    return _settled(columns, titles, path, place)


def _settled(columns: Sequence[ShipColumn], titles: Sequence[str], path: Path, place: str) -> list[ShipColumn]:
    """A column of volumes with no unit has that of the others, or of the titles."""
    volumes = [each for each in columns if each.kind == "volume"]
    units = {each.unit for each in volumes if each.unit}
    units = units or {unit for title in titles for unit in units_in(title) if unit in CUBIC_METRES}
    columns = [replace(each, unit=each.unit or min(units)) if len(units) == 1 else each for each in columns]
    is_mixed = any(each.value for each in volumes) and any(each.kind == "trim" for each in columns)
    for number, each in enumerate(columns):
        is_twice = any((other.kind, other.value) == (each.kind, each.value) for other in columns[:number])
        known = CUBIC_METRES if each.kind == "volume" else MILLIMETRES
        if each.unit not in known or is_twice or not volumes or (is_mixed and each.kind == "trim"):
            raise refusal("attitudes.heading-unclear", path, place, heading=each.text)
    return columns


def _texts(header: Sequence[Row]) -> list[str]:
    """Each column's cells, joined. A banner holds for the figures to its right, up to the next banner."""
    width = max(len(row.cells) for row in header)
    texts = [""] * width
    for row in header:
        banner = ""
        for place in range(width):
            cell = row.cell(place)
            banner = (
                cell if cell and place and row is not header[-1] and not is_number(cell) else "" if cell else banner
            )
            texts[place] = f"{texts[place]}; {cell or banner}".strip("; ")
    return texts


def _attitude(text: str, is_trim_by_title: bool) -> tuple[str, float] | None:
    if _EVEN.search(text) and not _value_in(text):
        return "heel" if _HEEL.search(text) else "trim", 0.0
    if not (value := _value_in(text)):
        return None
    if _HEEL.search(text) or value[3] in ("°", "deg"):
        return "heel", _number(value)
    is_bare = is_number(text.rpartition("; ")[2]) or value[0].strip() == text
    if _TRIM.search(text) or _side(text) or (is_trim_by_title and is_bare):
        return "trim", _number(value) * _TRIM_UNITS_M.get((value[3] or "").lower(), 1)
    return None


def _signed(tilted: dict[int, tuple[str, float]], texts: Sequence[str]) -> dict[int, tuple[str, float]]:
    """A word for a side gives the sign, unless it stands over both signs, as "positive by the stern" does."""
    sides = {number: (kind, _side(texts[number])) for number, (kind, _) in tilted.items()}
    signs = {(*sides[number], value > 0) for number, (_, value) in tilted.items() if value}
    return {
        number: (kind, abs(value) * side + 0.0 if side and (kind, side, value < 0) not in signs else value)
        for number, (kind, value) in tilted.items()
        for side in [sides[number][1]]
    }


def _value_in(text: str) -> re.Match[str] | None:
    """The last, since a banner may have a figure of its own."""
    return next(reversed(list(_VALUE.finditer(_NOT_A_VALUE.sub(" ", text)))), None)


def _number(value: re.Match[str]) -> float:
    return float(value[2].replace(",", ".")) * (1 if value[1] in ("", "+") else -1) + 0.0


def _side(text: str) -> int:
    """+1 for the stern or starboard, −1 for the bow or port, and 0 for neither or both."""
    letter = re.search(r"\d ?°? ?([PS])\b", text)
    return {"P": -1, "S": 1}[letter[1]] if letter else sum(side for side, words in _SIDES.items() if words.search(text))


def _fine_units(text: str) -> list[str]:
    """Those that a correction can have. A trim's own is left out."""
    return [unit for unit in units_in(_VALUE.sub(" ", _NOT_A_VALUE.sub(" ", text))) if unit in ("mm", "cm", "in")]
