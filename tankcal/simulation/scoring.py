"""A table against the true one."""

import csv
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from tankcal.model.errors import refusal
from tankcal.model.messages import Message, joined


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
        return Message("simulation.score", **asdict(self))


def score(table_csv: Path | str, truth_csv: Path | str) -> Score:
    """Holds the `table.csv` of a run against a `truth.csv`, at every level of the latter."""
    table = {row[0]: row[1] for row in _rows(Path(table_csv), "level_mm", "volume_m3")}
    truth, ratios = sorted(_rows(Path(truth_csv), "level_mm", "volume_m3", "allowed_error_m3")), []
    for level, volume, allowed in truth:
        if level not in table:
            raise refusal("simulation.no-volume", table_csv, level=level)
        if allowed <= 0:
            raise refusal("simulation.no-allowance", truth_csv, level=level)
        ratios.append((abs(table[level] - volume) / allowed, level))
    top, full, _ = truth[-1]
    return Score(*max(ratios), table[top] - full, 100 * (table[top] - full) / full if full else math.nan)


def _rows(path: Path, *columns: str) -> list[tuple[float, ...]]:
    remedy = Message("simulation.give-a-table", columns=joined(columns))
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [tuple(float(row[column]) for column in columns) for row in csv.DictReader(file)]
    except OSError as error:
        raise refusal("simulation.unreadable-table", path, reason=error.strerror) from None
    except (KeyError, TypeError, ValueError, csv.Error):
        raise refusal("simulation.incomplete-table", path, remedy=remedy) from None
    if not rows or not all(math.isfinite(value) for row in rows for value in row):
        raise refusal("simulation.empty-table", path, remedy=remedy)
    return rows
