"""What the headings and titles of a tank table say: which quantity, in which unit."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Literal, NamedTuple

from tankcal.io.tables.columns import UNITS, names, squeezed, words
from tankcal.io.tables.numbers import parse_number
from tankcal.model.units import INCH_MM, VOLUME_UNITS_M3

Quantity = Literal["level", "ullage", "volume", ""]

FEET_AND_INCHES, GALLONS = "ft-in", "gal"  # in one column; of either size
MILLIMETRES = {"mm": 1.0, "cm": 10.0, "dm": 100.0, "m": 1000.0, "in": INCH_MM, "ft": 12 * INCH_MM}
CUBIC_METRES = {**VOLUME_UNITS_M3, "hl": 0.1, "kl": 1.0}
LENGTH_UNITS, VOLUME_UNITS = (*MILLIMETRES, FEET_AND_INCHES), (*CUBIC_METRES, GALLONS)
_LONGEST_PHRASE = 4  # words

_NAMES: Mapping[Quantity | Literal["other"], str] = {
    "level": "level, levels, fill level, liquid level, level of liquid, filling height, liquid height, innage, dip, "
    "dips, height, depth, liquid depth, gauge, gage, gauge height, gauge reading, sounding, soundings, sounding depth, "
    "sound, уровень наполнения, уровень жидкости, уровень взлива, уровень налива, уровень, высота наполнения, "
    "высота взлива, высота налива, высота, взлив, замер, nivel, nivelul, nivel de umplere, nivelul de umplere, "
    "nivelul lichidului, înălțime, înălțimea, înălțime de umplere, înălțimea de umplere, cota, sondă, h, н",
    "ullage": "ullage, ullages, ullage height, outage, ull, пустота, пустоты, высота пустоты, уровень пустоты, "
    "недолив, незаполненная высота, gol, golul, golului, înălțimea golului, ulaj",
    "volume": "volume, volumes, capacity, capacities, vol, content, contents, quantity, total volume, tank capacity, "
    "tank volume, cumulative volume, вместимость, вместимость резервуара, объём, ёмкость, volum, volumul, volum total, "
    "volum cumulat, capacitate, capacitatea, v",
    # Steps from row to row, errors, and levels or volumes that are not the row's own
    "other": "per, increment, incremental, difference, diff, delta, δ, coefficient, average, uncertainty, error, "
    "nominal, reference, dead, на 1, коэффициент, коэф, разность, приращение, средняя, погрешность, "
    "неопределённость, номинальная, базовая, мёртвой, pe, coeficient, coeficientul, diferență, diferența, "
    "incertitudine, incertitudinea, eroare, nominală, referință, bază",
}
_ROLES = {squeezed(name): role for role, text in _NAMES.items() for name in names(text)}
_OWN_UNITS = {squeezed(unit): unit for unit in (*LENGTH_UNITS, *VOLUME_UNITS)}
_UNITS = {spelling: _OWN_UNITS[unit] for spelling, unit in UNITS.items() if unit in _OWN_UNITS}
_FILLERS = frozenset(("and", "и", "si", "в"))
_TEMPERATURE = re.compile(r"(?:\b(?:at|при|la) )?(?<![\d.,])(\d\d(?:[.,]\d+)?) ?(?:[°º˚]|deg\.?)? ?([CFС])\b", re.I)
_REFERENCE_HEIGHT = re.compile(
    r"(?:reference (?:gauge )?height|(?:total )?gau?ge height|ullage reference(?: height)?|базовая высота"
    r"(?: резервуара)?|высотный трафарет|[îi]n[ăa]l[țţt]imea? de (?:referin[țţt][ăa]|baz[ăa]))"
    r"(?P<before>\D{0,30})(?P<figures>\d(?:[\d.,]|\s(?=\d{3}\b)){0,12})(?P<after>.{0,20})",
    re.IGNORECASE,
)
_FRACTION = r"(?:[\s-]*(?P<over>\d\d?)[/⁄](?P<under>[1-9]\d?))?"
_IMPERIAL = re.compile(
    r"(?:(?P<feet>\d{1,3})\s*(?:['′’](?!['′’])|ft\.?|feet)[\s-]*|(?P<bare>\d{1,3})(?:\s*-\s*|\s+)(?=\d+(?![\d/⁄])))?"
    rf"(?P<inches>\d{{1,4}}(?:[.,]\d+)?(?![\d/⁄]))?{_FRACTION}\s*(?P<mark>[\"″”]|['′’]{{2}}|in\.?|inch(?:es)?)?",
    re.IGNORECASE | re.ASCII,
)
_VULGAR = str.maketrans({"½": " 1/2", "¼": " 1/4", "¾": " 3/4", "⅛": " 1/8", "⅜": " 3/8", "⅝": " 5/8", "⅞": " 7/8"})


class Heading(NamedTuple):
    text: str
    quantity: Quantity = ""
    unit: str = ""
    named: bool = False  # or else only its unit tells the quantity
    loose: bool = False  # it holds other words too

    @property
    def is_length(self) -> bool:
        return self.quantity in ("level", "ullage")


class _Words(NamedTuple):
    roles: list[str]
    units: list[str]
    unknown: int


def _sorted_words(text: str) -> _Words:
    parts = [part for part in words(_TEMPERATURE.sub(" ", text[:200])) if part not in _FILLERS]
    roles: list[str] = []
    units: list[str] = []
    unknown = 0
    while parts:
        phrases = ["".join(parts[:count]) for count in range(1, min(len(parts), _LONGEST_PHRASE) + 1)]
        count = max((n for n, phrase in enumerate(phrases, 1) if phrase in _ROLES or phrase in _UNITS), default=1)
        phrase, parts = phrases[count - 1], parts[count:]
        if phrase in _ROLES:
            roles.append(str(_ROLES[phrase]))
        elif phrase not in _UNITS:
            unknown += not phrase.isdigit()
        elif phrase != "in" or units or not parts or parts[0].isdigit():  # not "in litres"
            units.append(_UNITS[phrase])
    return _Words(roles, units, unknown)


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """
    >>> [heading(text)[1:3] for text in ("Sounding (cm)", "US Gallons", "Объём при 20 °C, м³", "Litres/cm")]
    [('level', 'cm'), ('volume', 'us-gal'), ('volume', 'm3'), ('', '')]
    """
    roles, units, unknown = _sorted_words(text)
    lengths, volumes = ([unit for unit in units if unit in among] for among in (LENGTH_UNITS, VOLUME_UNITS))
    of_volume, of_length = bool(volumes) or "volume" in roles, bool(lengths) or "ullage" in roles
    if "other" in roles or (volumes and "level" in roles) or (of_volume and of_length) or (unknown and not roles):
        return Heading(text)
    quantity: Quantity = "volume" if of_volume else "ullage" if "ullage" in roles else "level" if roles + units else ""
    unit = next(iter(units), "")
    if unit == GALLONS and unknown:  # "Volume, gallons (US)" is known by its spelling; "wine gallons" is not
        unit = ""
    return Heading(text, quantity, unit, bool(roles), bool(unknown) or len(roles) > 1 or len(set(units)) > 1)


def is_one_heading(text: str, *, feet_with_inches: bool) -> bool:
    """Whether words that stood between spaces or commas are a name and its unit, or a unit of several words."""
    roles, units, unknown = _sorted_words(text)
    first = next(iter(words(text)), "")
    unit_first = first in _UNITS and (bool(roles) or first == "in")  # as in "cm Volume", or "Ft In Gallons"
    whole = len(roles) < 2 and len(units) < 2 and not unknown and not unit_first
    return whole and bool(heading(text).quantity) and (feet_with_inches or FEET_AND_INCHES not in units)


def units_in(text: str) -> list[str]:
    return _sorted_words(text)[1]


def title_unit(titles: Iterable[str], among: Iterable[str]) -> str:
    """The one unit that titles such as "Capacity in litres" name. One with a figure states some other quantity."""
    plain = (title for title in titles if not re.search(r"(?<![mмtT^])[0-9]", _TEMPERATURE.sub("", title)))
    found = {unit for title in plain for unit in units_in(title)}.intersection(among)
    return found.pop() if len(found) == 1 else ""


def speaks_of_ullage(titles: Iterable[str]) -> bool:
    return any("ullage" in _sorted_words(title).roles for title in titles)


def stated_temperature(texts: Iterable[str]) -> str:
    """One of the usual reference temperatures other than 20 °C, as a title or a heading gives it."""
    found = (match for text in texts for match in _TEMPERATURE.finditer(text[:200]))
    return next((f"{each[1]} °{'F' if each[2] in 'Ff' else 'C'}" for each in found if each[1][:2] in ("15", "60")), "")


def stated_reference_height_mm(titles: Iterable[str]) -> float | None:
    """
    >>> [stated_reference_height_mm([title]) for title in ("Reference height: 6.5 m", "Базовая высота, мм 12 040")]
    [6500.0, 12040.0]
    """
    for match in filter(None, (_REFERENCE_HEIGHT.search(title[:200]) for title in titles)):
        if (inches := imperial_inches((match["figures"] + match["after"]).strip())) is not None:
            return inches * INCH_MM
        unit = next(iter(units_in(match["after"])[:1] + units_in(match["before"])), "")
        figures = match["figures"].rstrip(".,")
        values = [parse_number(figures, mark) for mark in (",", ".", "")[0 if unit == "mm" else 2 :]]
        if unit in MILLIMETRES and any(values):
            return max(filter(None, values)) * MILLIMETRES[unit]
    return None


def imperial_parts(cell: str, unit: str = "") -> tuple[int | None, float] | None:
    r"""The feet, if any, and the inches of a cell that has their marks or a fraction, or stands under such a unit.

    >>> [imperial_parts(cell) for cell in ("12'-3 1/2\"", "3¼″", "12-3")], imperial_parts("12-3", "ft-in")
    ([(12, 3.5), (None, 3.25), None], (12, 3.0))
    """
    match = _IMPERIAL.fullmatch(cell[:64].translate(_VULGAR).strip())
    if not match or not any(match.group("feet", "inches", "over")) or (match["bare"] and unit != FEET_AND_INCHES):
        return None
    if not any(match.group("feet", "bare", "mark")) and not (match["over"] and unit == "in"):
        return None
    feet = match["feet"] or match["bare"]
    inches = float((match["inches"] or "0").replace(",", ".")) + int(match["over"] or 0) / int(match["under"] or 1)
    return None if feet and inches >= 12 else (int(feet) if feet else None, inches)


def imperial_inches(cell: str) -> float | None:
    parts = imperial_parts(cell)
    return parts and 12 * (parts[0] or 0) + parts[1]
