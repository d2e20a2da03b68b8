"""A table against the true one."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

from tankcal.model.errors import InputError
from tankcal.model.messages import Message


@dataclass(frozen=True)
class Score:
    worst: float  # the largest error over its allowance
    worst_level_mm: float
    top_error_m3: float  # table less truth, at the highest true level
    top_error_percent: float

    @property
    def passed(self) -> bool:
        return self.worst <= 1

    def __str__(self) -> str:
        return (
            f"error at the top {self.top_error_percent:+.4f} % ({self.top_error_m3:+.3f} m³); "
            f"worst {self.worst:.2f} of the allowance, at {self.worst_level_mm:.0f} mm"
        )


def score(table_csv: Path | str, truth_csv: Path | str) -> Score:
    """Holds the `table.csv` of a run against a `truth.csv`, at every level of the latter."""
    table = {row[0]: row[1] for row in _rows(Path(table_csv), "level_mm", "volume_m3")}
    truth, ratios = sorted(_rows(Path(truth_csv), "level_mm", "volume_m3", "allowed_error_m3")), []
    for level, volume, allowed in truth:
        if level not in table:
            raise InputError(
                Message("there is no volume at {level:g} mm", level=level),
                Message("make the table with a step of 10 mm"),
                table_csv,
            )
        if allowed <= 0:
            raise InputError(
                Message("no error is allowed at {level:g} mm", level=level),
                Message("give a positive allowance"),
                truth_csv,
            )
        ratios.append((abs(table[level] - volume) / allowed, level))
    top, full, _ = truth[-1]
    return Score(*max(ratios), table[top] - full, 100 * (table[top] - full) / full if full else math.nan)


def _rows(path: Path, *columns: str) -> list[tuple[float, ...]]:
    remedy = Message(
        "give a UTF-8 table as tankcal writes it, with numbers under {columns}", columns=", ".join(columns)
    )
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [tuple(float(row[column]) for column in columns) for row in csv.DictReader(file)]
    except OSError as error:
        raise InputError(
            Message("it cannot be read ({strerror})", strerror=error.strerror), Message("check the path"), path
        ) from None
    except (KeyError, TypeError, ValueError, csv.Error):
        raise InputError(Message("a column or a number is missing"), remedy, path) from None
    if not rows or not all(math.isfinite(value) for row in rows for value in row):
        raise InputError(Message("it is empty, or holds a number that is not finite"), remedy, path)
    return rows
