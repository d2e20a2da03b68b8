"""Reads a tanker's voyages, and the levels in its tanks."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

from tankcal.io.tables.columns import MEGAPASCALS, Column, optional, optional_text
from tankcal.io.tables.dips import (
    DATE,
    DENSITY,
    DENSITY_TEMPERATURE,
    DIP,
    STANDARD_DENSITIES,
    TANK,
    TEMPERATURE,
    temperature,
)
from tankcal.io.tables.logs import read_log_sheet, unused_columns, without_midnight
from tankcal.io.tables.rows import check_row_count
from tankcal.io.tables.sheets import Sheet
from tankcal.io.tables.tank_tables import load_table
from tankcal.model.errors import InputError, refusal, stated
from tankcal.model.findings import Notice, notice
from tankcal.model.gauging import ShipTank, TankTable, Voyage
from tankcal.model.messages import Message, at_line
from tankcal.model.units import VOLUME_UNITS_M3

_LEVEL_LIMIT = 100_000
_VOYAGE_LIMIT = 5_000
_VOLUMES = {unit: VOLUME_UNITS_M3[unit] for unit in ("m3", "l", "bbl")}
_NAME = optional_text(
    "voyage", "voyage no, voyage id, рейс, номер рейса, № рейса, voiaj, cursa, cursă, no, № п/п, nr, nr crt, id"
)
_SHIP = optional_text(
    "ship", "ship name, vessel, vessel name, tanker, судно, танкер, название судна, navă, nava, petrolier"
)
_TABLE = optional_text("table", "tank table, таблица, градуировочная таблица, tabel, tabelul")
_TEXTS = {
    "name": _NAME,
    "ship": _SHIP,
    "date": DATE,
    "port": optional_text("port", "terminal, порт, portul"),
    "cargo": optional_text("cargo", "grade, груз, marfă, marfa"),
}


def _volume(key: str, aliases: str) -> Column:
    return optional(key, aliases, _VOLUMES)


_NUMBERS = {
    "shore_volume_m3": _volume(
        "shore_volume",
        "shore, volume shore, береговой объём, объём берег, объём по берегу, объём на берегу, берег, vб, volum țărm, "
        "volum la țărm, volumul la țărm, volum mal, volum terminal",
    ),
    "ship_volume_m3": _volume(
        "ship_volume",
        "vessel volume, volume ship, ship measured, судовой объём, объём судно, объём по судну, объём на судне, vизм, "
        "vс, volum navă, volumul navei, volum pe navă, ship, vessel, судно, navă",
    ),
    "residue_m3": _volume("residue", "residue volume, obq, rob, остаток, неудалённый остаток, vост, rest, reziduu"),
    "capacity_m3": _volume("capacity", "full capacity, вместимость, полная вместимость, capacitate, capacitatea"),
    "ship_temperature_c": temperature("ship_temperature", "ship, vessel, судно, на судне, судовая, navă, navei", "tс"),
    "shore_temperature_c": temperature(
        "shore_temperature", "shore, берег, на берегу, береговая, țărm, la țărm, mal, terminal", "tб"
    ),
    "pressure_mpa": optional(
        "pressure", "shore pressure, meter pressure, p, давление, избыточное давление, presiune, presiunea", MEGAPASCALS
    ),
    "density_kg_m3": DENSITY,
    "density_temperature_c": DENSITY_TEMPERATURE,
    "expansion_per_c": optional(
        "expansion",
        "beta, β, коэффициент расширения, коэффициент объёмного расширения, coeficient de dilatare",
        {"per c": 1.0, "1/c": 1.0, "1/с": 1.0, "per k": 1.0, "1/k": 1.0},
        "per c",
    ),
    "compressibility_per_mpa": optional(
        "compressibility",
        "gamma, γ, сжимаемость, коэффициент сжимаемости, compresibilitate",
        {"per mpa": 1.0, "1/mpa": 1.0, "1/мпа": 1.0, "per kpa": 1000.0},
        "per mpa",
    ),
    "level_mm": DIP,
}


@dataclass(frozen=True)
class VoyageList:
    voyages: tuple[Voyage, ...]
    notices: tuple[Notice, ...]
    files: tuple[Path, ...]  # all that were read


def load_voyages(path: str | PathLike[str], levels: str | PathLike[str] | None = None) -> VoyageList:
    """Voyages from CSV or a workbook. `levels` lists each tank's level and table, for voyages with no ship's volume."""
    path = Path(path)
    # The texts come first, so that "ship" is a name and "ship, m³" a volume.
    sheet = read_log_sheet(path, (*_TEXTS.values(), *_NUMBERS.values(), *STANDARD_DENSITIES), ["shore_volume"])
    check_row_count(len(sheet.lines), _VOYAGE_LIMIT, path)
    if "ship_volume" not in sheet.numbers and levels is None:
        raise refusal("tables.no-ship-volumes", path)
    voyages = tuple(_voyage(sheet, row) for row in range(len(sheet.lines)))
    listed = VoyageList(voyages, (*sheet.notices, *unused_columns(path, sheet.unused)), (path,))
    return listed if levels is None else _with_tanks(listed, Path(levels))


def _number(sheet: Sheet, column: Column, row: int) -> float | None:
    value = float(sheet.numbers[column.key][row]) if column.key in sheet.numbers else math.nan
    return None if math.isnan(value) else value


def _text(sheet: Sheet, column: Column, row: int) -> str:
    return without_midnight(sheet.texts[column.key][row]) if column.key in sheet.texts else ""


def _voyage(sheet: Sheet, row: int) -> Voyage:
    values: dict[str, Any] = {name: _number(sheet, column, row) for name, column in _NUMBERS.items()}
    for celsius, column in zip((15.0, 20.0), STANDARD_DENSITIES, strict=True):
        if values["density_kg_m3"] is None and (standard := _number(sheet, column, row)) is not None:
            values |= {"density_kg_m3": standard, "density_temperature_c": celsius}
    values |= {name: _text(sheet, column, row) for name, column in _TEXTS.items()}
    fault = sheet.unread.get(row)
    unread = stated(InputError(fault.cause, fault.remedy)) if fault else ""
    return Voyage(**values, line=sheet.lines[row], unread=unread)


def _with_tanks(listed: VoyageList, path: Path) -> VoyageList:
    sheet = read_log_sheet(path, (DIP, TEMPERATURE, _NAME, _SHIP, TANK, _TABLE), ["dip"])
    check_row_count(len(sheet.lines), _LEVEL_LIMIT, path)
    for column in (_NAME, TANK, _TABLE):
        if column.key not in sheet.texts:
            raise refusal("tables.no-column", path, remedy=Message("common.add-it"), names=column.key)
    rows = _rows_by_voyage(sheet, listed.voyages, path)
    files = {name: path.parent / PureWindowsPath(name).as_posix() for name in sheet.texts["table"] if name}
    table_of = cache(lambda name: load_table(files[name]))
    voyages = tuple(_loaded(voyage, sheet, rows[n], table_of, path) for n, voyage in enumerate(listed.voyages))
    notices = [*sheet.notices, *unused_columns(path, sheet.unused), *_missing_tanks(voyages)]
    notices += [warning for name in files for warning in table_of(name).notices]
    return VoyageList(voyages, (*listed.notices, *notices), (*listed.files, path, *files.values()))


def _rows_by_voyage(sheet: Sheet, voyages: Sequence[Voyage], path: Path) -> dict[int, list[int]]:
    named, rows = defaultdict(list), defaultdict(list)
    for index, voyage in enumerate(voyages):
        named[voyage.name.casefold()].append(index)
    for row, line in enumerate(sheet.lines):
        name, ship = _text(sheet, _NAME, row), _text(sheet, _SHIP, row).casefold()
        owners = [index for index in named[name.casefold()] if not ship or voyages[index].ship.casefold() in (ship, "")]
        if not name or not owners:
            raise refusal("tables.no-such-voyage", path, at_line(line), name=name)
        if len(owners) > 1:
            raise refusal("tables.several-voyages", path, at_line(line), name=name)
        rows[owners[0]].append(row)
    return rows


def _loaded(
    voyage: Voyage, sheet: Sheet, rows: Sequence[int], table_of: Callable[[str], TankTable], path: Path
) -> Voyage:
    tanks: dict[str, ShipTank] = {}
    for row in rows:
        name, table, level = _text(sheet, TANK, row), _text(sheet, _TABLE, row), _number(sheet, DIP, row)
        if row in sheet.unread:
            return replace(voyage, unread=voyage.unread or stated(sheet.unread[row]))
        if not name or not table or level is None or name.casefold() in tanks:
            code = "tables.tank-twice" if name.casefold() in tanks else "tables.tank-incomplete"
            return replace(voyage, unread=stated(refusal(code, path, at_line(sheet.lines[row]))))
        tanks[name.casefold()] = ShipTank(name, table_of(table), level, _number(sheet, TEMPERATURE, row))
    return replace(voyage, tanks=tuple(tanks.values()))


def _missing_tanks(voyages: Sequence[Voyage]) -> Iterator[Notice]:
    """A tank left off the list would pass for a smaller cargo."""
    known: dict[str, dict[str, str]] = defaultdict(dict)
    for voyage in voyages:
        known[voyage.ship.casefold()] |= {tank.name.casefold(): tank.name for tank in voyage.tanks}
    for voyage in voyages:
        listed = {tank.name.casefold() for tank in voyage.tanks}
        if listed and (absent := [name for key, name in known[voyage.ship.casefold()].items() if key not in listed]):
            yield notice("tables.tanks-missing", name=voyage.name, names=", ".join(absent))
