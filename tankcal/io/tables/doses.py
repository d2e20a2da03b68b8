"""Reads logs of doses (GOST 8.346, table Г.5) from CSV files and workbooks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import CELSIUS, CUBIC_METRES, MEGAPASCALS, MILLIMETRES, Column, names, optional
from tankcal.io.tables.sheets import Sheet, read_sheet
from tankcal.model.arrays import Flags, Floats
from tankcal.model.doses import Run
from tankcal.model.errors import InputError, refusal
from tankcal.model.keys.methods.liquid import Doses
from tankcal.model.messages import Message, at_line, joined

MOST_ROWS = 50_000
# Two columns of one log agree within the rounding of their figures: a share of the dose, and a litre.
_AGREEMENT_SHARE, _AGREEMENT_M3 = 0.01, 0.001
_LEAST_ROWS_OF_A_TREND = 6

_LEVEL_NAMES = names("уровень, уровень жидкости, уровень наполнения, nivel, nivelul, dip")
_COLUMNS = (
    Column("level", _LEVEL_NAMES, units=MILLIMETRES, default_unit="mm", may_be_empty=True),
    optional("dose", "dose volume, доза, объем дозы, doza, volumul dozei", CUBIC_METRES),
    optional("total", "cumulative, суммарный объем, volum total, volum cumulat", CUBIC_METRES),
    optional("meter", "meter reading, счетчик, показание счетчика, contor", CUBIC_METRES),
    optional("pulses", "импульсы, impulsuri"),
    replace(optional("volume", "объем, volum, volumul", CUBIC_METRES), text=True),
    optional("count", "measures, число мерников, количество, numar de masuri"),
    optional(
        "dose_temperature",
        "measure temperature, meter temperature, температура дозы, температура в мернике, температура в мерниках, "
        "температура в счетчике, temperatura dozei",
        CELSIUS,
        "c",
    ),
    optional(
        "tank_temperature",
        "температура в резервуаре, temperatura in rezervor, temperature, температура, temperatura",
        CELSIUS,
        "c",
    ),
    optional("pressure", "давление, давление в счетчике, presiune, presiunea", MEGAPASCALS),
    optional("elapsed", "время от начала, timp scurs", {"s": 1.0, "с": 1.0, "min": 60.0, "мин": 60.0}),
    optional(
        "flow",
        "расход, расход жидкости, debit",
        {"l_min": 1.0, "л_мин": 1.0, "dm3_min": 1.0, "дм3_мин": 1.0, "m3_h": 1000 / 60, "м3_ч": 1000 / 60},
    ),
)
_AMOUNTS = ("dose", "total", "meter", "pulses")
_RANGES = {
    "level": (0, 100_000, "tables.range-mm"),
    "dose_temperature": (-40, 100, "tables.range-c"),
    "tank_temperature": (-40, 100, "tables.range-c"),
    "pressure": (0, 10, "tables.range-mpa"),
    "count": (0, 10_000, "tables.range-measures"),
    "flow": (0, 1e6, "tables.range-l-min"),
}


def read_dose_sheet(path: Path) -> Sheet | None:
    """The rows that can be read, if the file has the header of a log of doses."""
    try:
        sheet = read_sheet(path, _COLUMNS, skip_bad_rows=True)
    except InputError:
        return None
    return sheet if any(key in sheet.numbers for key in _AMOUNTS) else None


def read_runs(doses: Sequence[Doses], locate: Callable[[str], Path]) -> tuple[Run, ...]:
    """One run for each `[[doses]]`, in their order. Their files are known to exist."""
    runs = []
    for index, keys in enumerate(doses):
        path, place = locate(keys.file), f"doses[{index + 1}]"
        if any(path.samefile(locate(other.file)) and keys.sheet == other.sheet for other in doses[:index]):
            raise refusal("tables.log-twice", place=f"{place}.file")
        runs.append(_run(read_sheet(path, _COLUMNS, sheet=keys.sheet), keys, path, place))
    return tuple(runs)


def _run(sheet: Sheet, keys: Doses, path: Path, place: str) -> Run:
    if len(sheet.lines) > MOST_ROWS:
        raise refusal("tables.log-too-long", path, limit=MOST_ROWS)
    columns = {key: sheet.numbers.get(key, np.full(len(sheet.lines), np.nan)) for key in (*_RANGES, "elapsed")}
    for key, (least, most, code) in _RANGES.items():
        if cell := _first((columns[key] < least) | (columns[key] > most), sheet, key):
            raise refusal("tables.out-of-range", path, cell, span=Message(code, least=least, most=most))
    elapsed = columns["elapsed"]
    if cell := _first(elapsed <= np.append(-np.inf, np.fmax.accumulate(elapsed)[:-1]), sheet, "elapsed"):
        raise refusal("tables.time-stands", path, cell)
    return Run(
        keys.file,
        tuple(map(at_line, sheet.lines)),
        columns["level"],
        _doses(sheet, keys, path, place),
        columns["dose_temperature"],
        columns["tank_temperature"],
        columns["pressure"],
        elapsed,
        columns["flow"],
        sheet.notices,
    )


def _doses(sheet: Sheet, keys: Doses, path: Path, place: str) -> Floats:
    """From the doses themselves, a running total from zero, or a meter's readings (Ж.13) or pulses (Ж.14)."""
    given = [key for key in _AMOUNTS if key in sheet.numbers and np.isfinite(sheet.numbers[key]).any()]
    if not given:
        raise refusal("tables.dose-or-total", path) if "volume" in sheet.texts else refusal("tables.no-doses", path)
    kind, *others = given
    if kind == "pulses" and keys.pulses_per_l is None:
        raise refusal("tables.counts-pulses", place=f"{place}.pulses_per_l", remedy=Message("common.add-it"))
    if kind != "pulses" and keys.pulses_per_l is not None:
        raise refusal("tables.no-pulses", place=f"{place}.pulses_per_l", remedy=Message("common.remove-it"), key=kind)
    if kind in ("meter", "pulses") and keys.source != "meter":
        raise refusal("tables.meter-readings", place=f"{place}.source")
    doses = _amounts(sheet, kind, keys, path)
    for other in others:  # a log with a column of doses and one of totals checks itself
        if other != "pulses":
            apart = np.abs(_amounts(sheet, other, keys, path) - doses)
            apart[0] *= other != "meter"
            if cell := _first(apart > _AGREEMENT_SHARE * doses + _AGREEMENT_M3, sheet, other):
                raise refusal("tables.columns-disagree", path, cell, key=kind)
    if kind == "dose" and _is_running_total(doses, sheet.numbers["level"]):
        raise refusal("tables.running-total", path)
    return doses


def _is_running_total(doses: Floats, level: Floats) -> bool:
    """The doses grow all the way, about as their sum would, while the level's last step is like the others."""
    if len(doses) < _LEAST_ROWS_OF_A_TREND or not np.isfinite(level).all():
        return False
    growing = (np.diff(doses) > 0).all() and doses[-1] > 0.5 * len(doses) * doses[1]
    return bool(growing and abs(level[-1] - level[-2]) < 2 * abs(np.median(np.diff(level))))


def _amounts(sheet: Sheet, kind: str, keys: Doses, path: Path) -> Floats:
    values = sheet.numbers[kind].copy()
    if kind in ("dose", "total") and np.isnan(values[0]):  # the level before the first dose
        values[0] = 0.0
    if cell := _first(np.isnan(values), sheet, kind):
        raise refusal("tables.dose-empty", path, cell)
    if kind != "dose":
        steps = np.diff(values, prepend=0.0 if kind == "total" else values[0])
        if cell := _first(steps < 0, sheet, kind):
            raise refusal("tables.reading-goes-back", path, cell)
        return steps / (1000 * (keys.pulses_per_l or 1)) if kind == "pulses" else steps
    if keys.direction == "drain" and (values <= 0).all():
        values = -values
    if cell := _first(values < 0, sheet, kind):
        raise refusal("tables.dose-negative", path, cell)
    return values * np.nan_to_num(sheet.numbers.get("count", 1.0), nan=1.0)


def _first(wrong: Flags, sheet: Sheet, key: str) -> Message | None:
    """The place of a column's first wrong cell, if it has one."""
    return joined([at_line(sheet.lines[int(wrong.argmax())]), key]) if wrong.any() else None
