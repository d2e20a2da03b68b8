"""Records as plain values and as columns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, Self

import numpy as np

from tankcal.io.cells import Cells, Numbers
from tankcal.model.arrays import Flags
from tankcal.model.errors import InputError
from tankcal.model.gauging import Log, TankTable
from tankcal.model.records import Json

_NOT_OF_THE_TITLE = ("level_mm", "volume_m3", "uncertainty_m3", "capacity", "notices", "attitudes")


class Refused(str):
    """Why a row was refused, in English, which remembers the refusal so that it can be worded in another language."""

    error: InputError

    def __new__(cls, refusal: InputError) -> Self:
        error = InputError(refusal.cause, refusal.remedy)  # the row stands for its file and place
        text = super().__new__(cls, error)
        text.error = error
        return text


def plain(value: object) -> Any:
    """As JSON can hold it. A record's `figures` stand beside its other fields; of a table only the title is kept."""
    if is_dataclass(value):
        left_out = _NOT_OF_THE_TITLE if isinstance(value, TankTable) else ()
        found = {each.name: plain(getattr(value, each.name)) for each in fields(value) if each.name not in left_out}
        derived = {name: getattr(value, name) for name in ("passed", "part_load") if hasattr(value, name)}
        return found.pop("figures", {}) | found | derived
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def rows_of(columns: Mapping[str, Cells]) -> list[Json]:
    def values(cells: Cells) -> Sequence[object]:
        if not isinstance(cells, Numbers):
            return cells
        known = np.isfinite(cells.values)
        numbers = cells.values if cells.decimals else np.where(known, cells.values, 0).round().astype(np.int64)
        return np.where(known, numbers.astype(object), None).tolist()  # type: ignore[call-overload]

    return [dict(zip(columns, row, strict=True)) for row in zip(*map(values, columns.values()), strict=True)]


def numbers(figures: object, decimals: Mapping[str, int]) -> dict[str, Cells]:
    return {name: Numbers(getattr(figures, name), places) for name, places in decimals.items()}


def places(log: Log, count: int) -> tuple[Numbers, Sequence[str]]:
    """The line and the time of each row."""
    return Numbers(np.asarray(log.lines or range(count), dtype=np.float64), 0), log.times or [""] * count


def outcomes(
    count: int, refused: Mapping[int, InputError], failed: Mapping[str, Flags], flagged: Mapping[str, Flags]
) -> dict[str, Cells]:
    """Each row's `status`, and in `remarks` its failed checks and flags by name, or why it was refused."""
    names = [*failed, *flagged]
    bits = sum(
        (rows * (1 << bit) for bit, rows in enumerate([*failed.values(), *flagged.values()])), np.zeros(count, int)
    )
    kinds, index = np.unique(bits, return_inverse=True)
    worded = [" ".join(name for bit, name in enumerate(names) if kind >> bit & 1) for kind in kinds]
    judged = ["failed" if kind % (1 << len(failed)) else "flagged" if kind else "ok" for kind in kinds]
    status, remarks = (np.array(texts, dtype=object)[index].tolist() for texts in (judged, worded))
    for row, refusal in refused.items():
        status[row], remarks[row] = "refused", Refused(refusal)
    return {"status": status, "remarks": remarks}


def tally(columns: Mapping[str, Cells]) -> dict[str, int]:
    status = list(columns["status"])
    return {name: status.count(name) for name in dict.fromkeys(map(str, sorted(set(status), key=str)))}
