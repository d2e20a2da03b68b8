"""The columns of an observations table, by their English, Russian and Romanian names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tankcal.io.dumps.values import FOOT, US_FOOT
from tankcal.io.tables.columns import Column, find_header
from tankcal.io.tables.rows import Page
from tankcal.model.errors import InputError

_LENGTH_UNITS = {"m": 1.0, "mm": 0.001, "cm": 0.01, "ft": FOOT, "us-ft": US_FOOT}
# Each spelling that a header may carry, and the unit that it means. "grad" is a degree or a gon, by language.
ANGLE_SPELLINGS = {
    **dict.fromkeys(["deg", "decimal degrees", "dd", "grade sexagesimale"], "deg"),
    **dict.fromkeys(["gon", "grads", "gradians", "g", "grade centesimale"], "gon"),
    **dict.fromkeys(["dms", "d.mmss", "dd.mmss", "ddd.mmss", "deg min sec", "гмс", "гг.ммсс", "град мин сек"], "dms"),
    "gms": "dms",
    "rad": "rad",
    "mil": "mil",
    **dict.fromkeys(["grad", "grade"], "?"),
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
REMARKS = (
    "no|nr|nr crt|n|id|№ п/п|date|time|remark|remarks|note|notes|comment|дата|время|примечание|data|ora|observații"
)

COLUMNS = (
    *(Column(key, names.split("|"), key == "target", text=True, may_be_empty=True) for key, names in _TEXTS.items()),
    *(
        Column(
            key,
            names.split("|"),
            key == "direction",
            units=dict.fromkeys(ANGLE_SPELLINGS, 1.0),
            default_unit="deg",
            may_be_empty=True,
        )
        for key, names in ANGLES.items()
    ),
    *(Column(key, names.split("|"), False, units=_LENGTH_UNITS, default_unit="m") for key, names in _LENGTHS.items()),
    *(
        Column(f"{key}_{part}", [f"{name} {word}" for name in (key, *names.split("|")) for word in spellings], False)
        for key, names in ANGLES.items()
        for part, spellings in _PARTS.items()
    ),
)
_MEASURED = {"zenith", "vertical_angle", "slope_distance", "horizontal_distance"}
_WITHOUT_DIRECTION = [replace(each, required=each.key in ("station", "target", "slope_distance")) for each in COLUMNS]


def holds_observations(page: Page, path: Path) -> bool:
    """Whether a row names targets and readings. One that lacks only the directions counts, to be refused for that."""
    return _has_header(page, COLUMNS, path) or _has_header(page, _WITHOUT_DIRECTION, path)


def _has_header(page: Page, columns: Sequence[Column], path: Path) -> bool:
    try:
        header = find_header(page, columns, path)
    except InputError:
        return True  # the columns are there, and reading will say what is wrong with them
    return header is not None and (bool(header.places.keys() & _MEASURED) or "station" in header.places)
