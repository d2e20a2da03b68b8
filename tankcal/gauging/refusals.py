"""Refuses values one by one, so that a bad row of a log does not cost the others their results."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tankcal.model.arrays import Flags
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.model.gauging import Log


class Refusals:
    """Keeps the first fault of each row; or, if `at_once`, raises the first fault of all."""

    def __init__(self, count: int, *, at_once: bool = False, known: Mapping[int, InputError] | None = None) -> None:
        self.at_once = at_once
        self.by_row: dict[int, InputError] = dict(known or {})
        self.refused: Flags = np.zeros(count, dtype=bool)
        self.refused[list(self.by_row)] = True

    def add(self, wrong: ArrayLike, cause: Message, remedy: Message, **values: ArrayLike) -> None:
        """`cause` is a template, filled for each wrong row from that row's `values`."""
        rows = np.flatnonzero(np.asarray(wrong) & ~self.refused)[: 1 if self.at_once else None]
        if not rows.size:
            return
        columns = [np.broadcast_to(each, self.refused.shape)[rows].tolist() for each in values.values()]
        for row, *facts in zip(rows.tolist(), *columns, strict=True):
            self.by_row[row] = InputError(cause.format(**dict(zip(values, facts, strict=True))), remedy)
            if self.at_once:
                self.by_row[row].place = f"index {row}" if self.refused.size > 1 else None
                raise self.by_row[row]
        self.refused[rows] = True

    def placed(self, log: "Log") -> dict[int, InputError]:
        """In the order of the rows, each with its file and line."""
        for row, refusal in self.by_row.items():
            refusal.file, refusal.place = log.file or None, log.place(row)
        return dict(sorted(self.by_row.items()))
