"""Reads logs of doses (GOST 8.346, table Г.5) from CSV files and workbooks."""

from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import Column
from tankcal.io.tables.sheets import Sheet, read_sheet
from tankcal.model.arrays import Flags, Floats
from tankcal.model.doses import Run
from tankcal.model.errors import InputError
from tankcal.model.keys.methods.liquid import Doses
from tankcal.model.messages import Message
from tankcal.model.survey import Survey

MOST_ROWS = 50_000

_VOLUME = {"l": 0.001, "m3": 1.0, "hl": 0.1}
_CELSIUS = {"c": 1.0}
_COLUMNS = (
    Column(
        "level",
        ["уровень", "уровень жидкости", "уровень наполнения", "nivel", "nivelul", "dip"],
        units={"mm": 1.0, "cm": 10.0, "m": 1000.0},
        default_unit="mm",
        may_be_empty=True,
    ),
    Column("dose", ["dose volume", "доза", "объем дозы", "doza", "volumul dozei"], required=False, units=_VOLUME),
    Column("total", ["cumulative", "суммарный объем", "volum total", "volum cumulat"], required=False, units=_VOLUME),
    Column("meter", ["meter reading", "счетчик", "показание счетчика", "contor"], required=False, units=_VOLUME),
    Column("pulses", ["импульсы", "impulsuri"], required=False),
    Column("volume", ["объем", "volum", "volumul"], required=False, text=True, units=_VOLUME),
    Column("count", ["measures", "число мерников", "количество", "numar de masuri"], required=False),
    Column(
        "dose_temperature",
        [
            *("measure temperature", "meter temperature", "температура дозы", "температура в мернике"),
            *("температура в мерниках", "температура в счетчике", "temperatura dozei"),
        ],
        required=False,
        units=_CELSIUS,
        default_unit="c",
    ),
    Column(
        "tank_temperature",
        ["температура в резервуаре", "temperatura in rezervor", "temperature", "температура", "temperatura"],
        required=False,
        units=_CELSIUS,
        default_unit="c",
    ),
    Column(
        "pressure",
        ["давление", "давление в счетчике", "presiune", "presiunea"],
        required=False,
        units={"mpa": 1.0, "kpa": 0.001, "bar": 0.1},
    ),
    Column(
        "elapsed",
        ["время от начала", "timp scurs"],
        required=False,
        units={"s": 1.0, "с": 1.0, "min": 60.0, "мин": 60.0},
    ),
    Column(
        "flow",
        ["расход", "расход жидкости", "debit"],
        required=False,
        units={"l_min": 1.0, "л_мин": 1.0, "dm3_min": 1.0, "дм3_мин": 1.0, "m3_h": 1000 / 60, "м3_ч": 1000 / 60},
    ),
)
_AMOUNTS = ("dose", "total", "meter", "pulses")
_RANGES = {
    "level": (0, 100_000, "mm"),
    "dose_temperature": (-40, 100, "°C"),
    "tank_temperature": (-40, 100, "°C"),
    "pressure": (0, 10, "MPa"),
    "count": (0, 10_000, "measures"),
    "flow": (0, 1e6, "l/min"),
}


def read_dose_sheet(path: Path) -> Sheet | None:
    """The rows that can be read, if the file has the header of a log of doses."""
    try:
        sheet = read_sheet(path, _COLUMNS, skip_bad_rows=True)
    except InputError:
        return None
    return sheet if any(key in sheet.numbers for key in _AMOUNTS) else None


def read_runs(survey: Survey) -> tuple[Run, ...]:
    """One run for each `[[doses]]`, in their order. `input_files` has refused any missing file."""
    seen: list[tuple[Path, str | None]] = []
    runs = []
    for number, keys in enumerate(survey.doses, 1):
        path, place = survey.locate(keys.file), f"doses[{number}]"
        if any(path.samefile(other) and keys.sheet == sheet for other, sheet in seen):
            raise InputError(
                Message("this log is listed twice"),
                Message("name the other run's file or sheet"),
                place=f"{place}.file",
            )
        seen.append((path, keys.sheet))
        runs.append(_run(read_sheet(path, _COLUMNS, sheet=keys.sheet), keys, path, place))
    return tuple(runs)


def _run(sheet: Sheet, keys: Doses, path: Path, place: str) -> Run:
    if len(sheet.lines) > MOST_ROWS:
        raise InputError(
            Message("the log has more than {most_rows} rows", most_rows=MOST_ROWS),
            Message("keep a row for every few millimetres"),
            path,
        )

    def column(key: str) -> Floats:
        return sheet.numbers.get(key, np.full(len(sheet.lines), np.nan))

    for key, (least, most, unit) in _RANGES.items():
        beyond = (column(key) < least) | (column(key) > most)
        _refuse(
            beyond,
            sheet,
            path,
            key,
            Message("the value is not within {least} to {most:g} {unit}", least=least, most=most, unit=unit),
            Message("check it and its unit"),
        )
    elapsed = column("elapsed")
    earlier = np.append(-np.inf, np.fmax.accumulate(elapsed)[:-1])
    _refuse(
        elapsed <= earlier,
        sheet,
        path,
        "elapsed",
        Message("the time does not go on"),
        Message("count it from the start of the run"),
    )
    return Run(
        keys.file,
        tuple(f"line {line}" for line in sheet.lines),
        column("level"),
        _doses(sheet, keys, path, place),
        column("dose_temperature"),
        column("tank_temperature"),
        column("pressure"),
        elapsed,
        column("flow"),
        sheet.notices,
    )


def _doses(sheet: Sheet, keys: Doses, path: Path, place: str) -> Floats:
    """From the doses themselves, a running total from zero, or a meter's readings (Ж.13) or pulses (Ж.14)."""
    given = [key for key in _AMOUNTS if key in sheet.numbers and np.isfinite(sheet.numbers[key]).any()]
    if not given:
        cause = (
            Message("a volume may be one dose or the total so far")
            if "volume" in sheet.texts
            else Message("the log has no doses")
        )
        raise InputError(cause, Message("head the column dose_l, total_l, meter_l or pulses, whichever it holds"), path)
    kind, values = given[0], sheet.numbers[given[0]]
    if (kind == "pulses") != (keys.pulses_per_l is not None):
        cause = (
            Message("the log counts pulses")
            if kind == "pulses"
            else Message("the log gives its {kind} as a volume", kind=kind)
        )
        raise InputError(
            cause, Message("add it") if kind == "pulses" else Message("remove it"), place=f"{place}.pulses_per_l"
        )
    if kind in ("meter", "pulses") and keys.source != "meter":
        raise InputError(
            Message("the log holds a meter's readings"), Message('set source = "meter"'), place=f"{place}.source"
        )
    doses = _amounts(sheet, kind, keys, path)
    for other in given[1:]:  # a log with a column of doses and one of totals checks itself
        if other != "pulses":
            apart = np.abs(_amounts(sheet, other, keys, path) - doses)
            apart[0] *= other != "meter"
            remedy = Message("correct the row, or remove one of the two columns")
            _refuse(
                apart > 0.01 * doses + 0.001,
                sheet,
                path,
                other,
                Message("this disagrees with the column {kind}", kind=kind),
                remedy,
            )
    if kind == "dose" and len(values) > 5 and (np.diff(doses) > 0).all() and doses[-1] > 0.5 * len(doses) * doses[1]:
        level = sheet.numbers["level"]
        if np.isfinite(level).all() and abs(level[-1] - level[-2]) < 2 * abs(np.median(np.diff(level))):
            raise InputError(
                Message("every dose is larger than the last, like a running total"),
                Message("head the column total_l"),
                path,
            )
    return doses


def _amounts(sheet: Sheet, kind: str, keys: Doses, path: Path) -> Floats:
    values = sheet.numbers[kind].copy()
    if kind in ("dose", "total") and np.isnan(values[0]):  # the level before the first dose
        values[0] = 0.0
    _refuse(
        np.isnan(values), sheet, path, kind, Message("the cell is empty"), Message("fill it in; 0 is a dose of nothing")
    )
    if kind != "dose":
        steps = np.diff(values, prepend=0.0 if kind == "total" else values[0])
        _refuse(
            steps < 0,
            sheet,
            path,
            kind,
            Message("the reading goes back"),
            Message("correct it; a total counts all that has flowed"),
        )
        return steps / (1000 * (keys.pulses_per_l or 1)) if kind == "pulses" else steps
    if keys.direction == "drain" and (values <= 0).all():
        values = -values
    _refuse(
        values < 0,
        sheet,
        path,
        kind,
        Message("the dose is negative"),
        Message("keep filling and draining in separate logs"),
    )
    return values * np.nan_to_num(sheet.numbers.get("count", 1.0), nan=1.0)


def _refuse(faulty: Flags, sheet: Sheet, path: Path, column: str, cause: Message, remedy: Message) -> None:
    if faulty.any():
        raise InputError(cause, remedy, path, f"line {sheet.lines[faulty.argmax()]}, {column}")
