"""Reads a log of a tank's readings, and a list of densities."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import (
    CELSIUS,
    MILLIMETRES,
    Column,
    names,
    optional,
    optional_text,
    squeezed,
    unit_ending,
)
from tankcal.io.tables.logs import read_log_sheet, unused_columns, without_midnight
from tankcal.io.tables.sheets import Sheet
from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.gauging import Log
from tankcal.model.messages import Message

_TANKS_NAMED = 10
_DENSITY_NAMES = ("density", "ρ", "rho", "плотность", "densitate", "densitatea")
_TEMPERATURE_NAMES = ("temperature", "temp", "t", "температура", "темп", "temperatura")


def _length(key: str, aliases: str) -> Column:
    return optional(key, aliases, MILLIMETRES)


def temperature(key: str, qualifiers: str, more: str = "") -> Column:
    """Its names are a word for temperature with one of `qualifiers`, on either side."""
    pairs = [(word, name) for word in names(qualifiers) for name in _TEMPERATURE_NAMES]
    aliases = [*(f"{b} {a}" for a, b in pairs), *(f"{a} {b}" for a, b in pairs), *filter(None, names(more))]
    return Column(key, aliases, required=False, units=CELSIUS, default_unit="c")


def _density(key: str, aliases: Sequence[str]) -> Column:
    return Column(key, aliases, required=False, units={"kg/m3": 1.0, "g/cm3": 1000.0}, default_unit="kg/m3")


def _standard_density(degrees: int, letters: Sequence[str]) -> Column:
    joins = ("", "at", "при", "la")
    aliases = [f"{name} {join} {degrees} {end}" for name in _DENSITY_NAMES for join in joins for end in letters]
    return _density(f"density_{degrees}{letters[0]}", aliases)


DENSITY = _density(
    "density",
    (
        *names("observed density, observed, плотность продукта, плотность нефтепродукта, плотность нефти"),
        *names("измеренная плотность, densitatea produsului, densitate măsurată"),
        *_DENSITY_NAMES,
    ),
)
DENSITY_TEMPERATURE = temperature(
    "density_temperature",
    "density, sample, lab, ρ, плотности, пробы, при измерении плотности, измерения плотности, densitate, densității, "
    "probă, probei",
)
STANDARD_DENSITIES = (_standard_density(15, ("c", "с", "")), _standard_density(20, ("c", "с", "")))
DIP = _length(
    "dip",
    "level, innage, liquid level, product level, total level, fill level, h, уровень, взлив, общий уровень, "
    "уровень продукта, уровень нефтепродукта, уровень нефти, уровень взлива, уровень наполнения, уровень жидкости, "
    "nivel, nivelul, nivel produs, nivelul produsului, nivel total",
)
TEMPERATURE = temperature(
    "temperature",
    ", product, liquid, tank, mean, average, продукта, нефтепродукта, нефти, в резервуаре, средняя, produs, "
    "produsului, medie",
)
DATE = optional_text("date", "day, дата, data")
TANK = optional_text(
    "tank", "tank id, tank no, резервуар, номер резервуара, № резервуара, рвс, танк, № танка, rezervor, tanc"
)
_ULLAGE = _length(
    "ullage", "outage, пустота, высота пустоты, незаполненная высота, gol, golul, înălțimea golului, ulaj"
)
_WATER = _length(
    "water",
    "water level, water dip, free water, free water level, level of water, вода, уровень воды, подтоварная вода, "
    "уровень подтоварной воды, apă, nivel apă, nivelul apei",
)
_TIME = optional_text(
    "time",
    "timestamp, date time, date and time, время, дата и время, дата время, ora, data și ora, data ora, timp, sample, "
    "проба, proba, label, name",
)
_REPEATS = {DIP.key: 4, _ULLAGE.key: 4, TEMPERATURE.key: 24, DENSITY.key: 14}
_READING = (
    DIP,
    _ULLAGE,
    _WATER,
    _length(
        "measured_reference_height",
        "reference height, базовая высота, измеренная базовая высота, высотный трафарет, трафарет, "
        "înălțimea de referință, înălțime de referință, înălțimea de bază",
    ),
    TEMPERATURE,
    temperature("temperature_lower", "lower, bottom, нижняя, низ, внизу, нижнего уровня, inferioară, jos", "lower"),
    temperature("temperature_middle", "middle, mid, середина, в середине, среднего уровня, mijloc", "middle"),
    temperature("temperature_upper", "upper, top, верхняя, верх, вверху, верхнего уровня, superioară, sus", "upper"),
    DENSITY,
    DENSITY_TEMPERATURE,
    *STANDARD_DENSITIES,
    optional("trim", "дифферент, asietă, asieta", {"m": 1.0, "cm": 0.01}),
    optional("heel", "list, крен, bandă, înclinare transversală", {"deg": 1.0}, "deg"),
)
_PRESSURE = optional(
    "pressure",
    "gauge pressure, p, давление, избыточное давление, presiune, presiunea",
    {"kpa": 1.0, "mpa": 1000.0, "bar": 100.0},
)
_SAMPLE = (DENSITY, *STANDARD_DENSITIES, _standard_density(60, ("f",)), TEMPERATURE, _PRESSURE)


def load_readings(path: str | PathLike[str], *, tank: str | None = None) -> Log:
    """A log of readings, as CSV or a workbook. `tank` picks one tank's rows from a log of several."""
    path = Path(path)
    numbered = [each for column in _READING for each in _numbered(column)]
    sheet = read_log_sheet(path, (*_READING, *numbered, _TIME, DATE, TANK), ("dip", "dip_1", "ullage", "ullage_1"))
    for heading in () if "water" in sheet.numbers else sheet.unused:
        if re.search("water|вод|apa|apei", squeezed(heading)) and unit_ending(heading, MILLIMETRES):
            raise refusal("tables.maybe-water", path, heading=heading)
    named = sheet.headings.get(DENSITY_TEMPERATURE.key, "")
    two_names = {name.casefold() for name in named.split()} & {*_DENSITY_NAMES} and len(named.split()) == 2
    if two_names and not sheet.numbers.keys() & {DENSITY.key, f"{DENSITY.key}_1"}:
        raise refusal("tables.one-heading-or-two", path, heading=named)
    columns, unused = {}, list(sheet.unused)
    for column in _READING:
        keys = [each.key for each in (column, *_numbered(column)) if each.key in sheet.numbers]
        if keys[:2] == [column.key, f"{column.key}_1"]:  # a mean beside the values that it was made from
            keys, unused = keys[:1], unused + [sheet.headings[key] for key in keys[1:]]
        if keys:
            columns[column.heading] = np.column_stack([sheet.numbers[key] for key in keys])
    return _of_one_tank(_log(path, sheet, columns, unused), sheet.texts.get("tank"), tank)


def load_densities(path: Path) -> Log:
    sheet = read_log_sheet(path, (*_SAMPLE, _TIME, DATE), [column.key for column in _SAMPLE[:4]])
    columns = {column.heading: sheet.numbers[column.key] for column in _SAMPLE if column.key in sheet.numbers}
    return _log(path, sheet, columns, sheet.unused)


def _numbered(column: Column) -> Iterator[Column]:
    for number in range(1, _REPEATS.get(column.key, 0) + 1):
        yield replace(column, key=f"{column.key}_{number}", aliases=[f"{name} {number}" for name in column.aliases])


def _log(path: Path, sheet: Sheet, columns: Mapping[str, Floats], unused: Sequence[str]) -> Log:
    dates, times = sheet.texts.get("date"), sheet.texts.get("time")
    if dates and times:
        times = [f"{without_midnight(date)} {time}".strip() for date, time in zip(dates, times, strict=True)]
    notices = (*sheet.notices, *unused_columns(path, unused))
    return Log(columns, times or dates or (), lines=sheet.lines, file=str(path), unread=sheet.unread, notices=notices)


def _of_one_tank(log: Log, tanks: Sequence[str] | None, wanted: str | None) -> Log:
    named = {name.casefold(): name for name in dict.fromkeys(tanks or ()) if name}
    if wanted is None and len(named) < 2:
        return log
    if tanks is None or wanted is None or wanted.strip().casefold() not in named:
        shown = ", ".join(f"{name!r:.40}" for name in list(named.values())[:_TANKS_NAMED]) or Message("tables.no-tanks")
        if wanted:
            raise refusal("tables.no-such-tank", log.file, wanted=wanted, names=shown)
        raise refusal("tables.several-tanks", log.file, names=shown)
    rows = [row for row, name in enumerate(tanks) if name.casefold() in (wanted.strip().casefold(), "")]
    nameless = {row: refusal("tables.tank-unnamed") for row in rows if not tanks[row] and len(named) > 1}
    unread = {**nameless, **log.unread}
    return replace(
        log,
        columns={name: np.asarray(values)[rows] for name, values in log.columns.items()},
        times=[log.times[row] for row in rows] if log.times else (),
        lines=[log.lines[row] for row in rows],
        unread={new: unread[old] for new, old in enumerate(rows) if old in unread},
    )
