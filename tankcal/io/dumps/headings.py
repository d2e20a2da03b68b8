"""The columns of an observations table, by their English, Russian and Romanian names, and whether a file has them."""

import html
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from tankcal.io.tables.columns import Column, find_header, squeezed
from tankcal.io.tables.numbers import is_number
from tankcal.io.tables.rows import Page, Row, text_page
from tankcal.model.errors import InputError
from tankcal.model.keys.reading import METRES_PER_UNIT

_WORKBOOK_HEAD_BYTES = 262_144  # of each of its first few parts that hold text
_LENGTH_UNITS = {unit: METRES_PER_UNIT[unit] for unit in ("m", "mm", "cm", "ft", "us-ft")}
AMBIGUOUS = "?"  # "grad" is a degree or a gon, by language
# Each spelling that a header may carry, and the unit that it means.
ANGLE_SPELLINGS = {
    **dict.fromkeys(["deg", "decimal degrees", "dd", "grade sexagesimale"], "deg"),
    **dict.fromkeys(["gon", "grads", "gradians", "g", "grade centesimale"], "gon"),
    **dict.fromkeys(["dms", "d.mmss", "dd.mmss", "ddd.mmss", "deg min sec", "гмс", "гг.ммсс", "град мин сек"], "dms"),
    "gms": "dms",
    "rad": "rad",
    "mil": "mil",
    **dict.fromkeys(["grad", "grade"], AMBIGUOUS),
}
ANGLES = {
    "direction": "hz|ha|horizontal angle|horizontal direction|horizontal circle|hz angle|hor angle|azimuth|направление|"
    "горизонтальный угол|горизонтальное направление|горизонтальный круг|гор угол|гк|отсчёт по гк|азимут|direcție|"
    "direcția|direcție orizontală|direcția orizontală|unghi orizontal|unghiul orizontal",
    "zenith": "zenith angle|zenith distance|za|ze|зенит|зенитный угол|зенитное расстояние|zenit|unghi zenital|"
    "unghiul zenital|distanță zenitală",
    "vertical_angle": "vertical|elevation angle|v angle|va|v|вертикальный угол|верт угол|угол наклона|"
    "вертикальный круг|вк|отсчёт по вк|unghi vertical|unghiul vertical|unghi de pantă",
}
_LENGTHS = {
    "slope_distance": "slope dist|slant distance|slope|sd|distance|dist|range|наклонное расстояние|накл расстояние|"
    "наклонная дальность|расстояние|дальность|distanță înclinată|distanța înclinată|distanță",
    "horizontal_distance": "horizontal dist|hor distance|hd|горизонтальное проложение|горизонтальное расстояние|"
    "гор проложение|проложение|distanță orizontală|distanță redusă",
    "height_difference": "dh|превышение|diferență de nivel|diferență nivel",
    "instrument_height": "height of instrument|inst height|station height|hi|ih|высота инструмента|высота прибора|"
    "înălțime instrument|înălțimea instrumentului|înălțime aparat|înălțimea aparatului",
    "target_height": "height of target|prism height|reflector height|rod height|ht|th|hr|высота цели|"
    "высота отражателя|высота визирования|высота вехи|высота призмы|высота наведения|высота визирной цели|"
    "înălțime țintă|înălțimea țintei|înălțime prismă|înălțimea prismei|înălțime reflector|înălțime semnal",
}
_TEXTS = {
    "station": "station name|station id|stn|from|станция|имя станции|точка стояния|стоянка|stație|stația|punct stație",
    "target": "target name|target id|to|point|point name|point id|point number|pt|цель|визирная цель|"
    "точка визирования|точка наведения|точка|имя точки|номер точки|пикет|țintă|punct vizat|viză|punct|name|имя",
    "code": "feature code|код|cod|description|описание|descriere",
    "round": "set|setup|приём|serie|seria",
    "face": "круг|положение круга|poziție lunetă|poziția lunetei|poziție",
}
_PARTS = {"minutes": ("min", "minutes", "мин", "minute"), "seconds": ("sec", "seconds", "сек", "secunde")}
# Columns that change no coordinate, and are passed over without a word.
_REMARKS = (
    "no|nr|nr crt|n|id|№ п/п|date|time|remark|remarks|note|notes|comment|дата|время|примечание|data|ora|observații"
)
REMARKS = {squeezed(name) for name in _REMARKS.split("|")}

_ANGLE = Column("", units=dict.fromkeys(ANGLE_SPELLINGS, 1.0), default_unit="deg", may_be_empty=True)
COLUMNS = (
    *(Column(key, names.split("|"), key == "target", text=True, may_be_empty=True) for key, names in _TEXTS.items()),
    *(replace(_ANGLE, key=key, aliases=names.split("|"), required=key == "direction") for key, names in ANGLES.items()),
    *(Column(key, names.split("|"), False, units=_LENGTH_UNITS, default_unit="m") for key, names in _LENGTHS.items()),
    *(
        Column(f"{key}_{part}", [f"{name} {word}" for name in (key, *names.split("|")) for word in spellings], False)
        for key, names in ANGLES.items()
        for part, spellings in _PARTS.items()
    ),
)
_MEASURED = {"zenith", "vertical_angle", "slope_distance", "horizontal_distance"}
_SIGHTED = {"station", "target", "slope_distance"}
_WITHOUT_DIRECTION = [replace(column, required=column.key in _SIGHTED) for column in COLUMNS]


def text_holds_observations(head: str, path: Path) -> bool:
    """Looks only at the few rows that could be a header: words, just above figures or the end."""
    if re.match(r"\s*<[?!A-Za-z]", head):  # XML, whose attributes could pass for a header
        return False
    try:
        page = text_page(head, path)
    except InputError:
        return False
    figures = [sum(bool(re.match(r"[-+−]?\d", cell)) for cell in row.cells) >= 2 for row in page.rows] + [True]
    rows = [row for index, row in enumerate(page.rows) if not figures[index] and any(figures[index + 1 : index + 4])]
    return _has_header(Page(rows[:12], page.separator), path)


def workbook_holds_observations(file: BinaryIO, path: Path) -> bool:
    """Takes the workbook's first texts as if they were one row, which tells its kind without loading it."""
    texts: list[str] = []
    try:
        with zipfile.ZipFile(file) as archive:
            parts = [name for name in archive.namelist() if re.match(r"xl/(sharedStrings|worksheets/[^/]*)\.xml", name)]
            for name in sorted(parts)[:12]:
                with archive.open(name) as part:
                    xml = part.read(_WORKBOOK_HEAD_BYTES).decode("utf-8", "replace")
                texts += map(html.unescape, re.findall(r"<(?:\w{1,9}:)?t(?: [^<>]{0,40})?>([^<]{1,600})<", xml))
    except Exception:  # damaged in one of many ways, which the reader of workbooks will report
        return False
    names = [text for text in dict.fromkeys(texts) if not is_number(text) and not text[-1:].isdigit()]
    return bool(names) and _has_header(Page([Row(1, names[:500])]), path)


def _has_header(page: Page, path: Path) -> bool:
    """Whether a row names targets and readings. One that lacks only the directions counts, to be refused for that."""
    headers = (find_header(page, columns, path) for columns in (COLUMNS, _WITHOUT_DIRECTION))
    try:
        return any(header and header.places.keys() & {*_MEASURED, "station"} for header in headers)
    except InputError:
        return True  # the columns are there, and reading will say what is wrong with them
