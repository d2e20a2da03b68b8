"""Refuses values one by one, so that a bad row of a log does not cost the others their results."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from tankcal.model.arrays import Flags
from tankcal.model.errors import InputError
from tankcal.model.gauging import Log
from tankcal.model.messages import Message, joined


class Refusals:
    """Keeps the first fault of each row; or, if `at_once`, raises the first fault of all."""

    def __init__(self, count: int, *, at_once: bool = False, known: Mapping[int, InputError] | None = None) -> None:
        self.at_once = at_once
        self.by_row: dict[int, InputError] = dict(known or {})
        self.refused: Flags = np.zeros(count, dtype=bool)
        self.refused[list(self.by_row)] = True

    def add(self, wrong: ArrayLike, code: str, **values: ArrayLike) -> None:
        """Each wrong row's cause is the message `code` with that row's `values`, and its remedy `<code>.remedy`."""
        rows = np.flatnonzero(np.asarray(wrong) & ~self.refused)[: 1 if self.at_once else None]
        if not rows.size:
            return
        columns = [np.broadcast_to(column, self.refused.shape)[rows].tolist() for column in values.values()]
        cause = cache(lambda *facts: Message(code, **dict(zip(values, facts, strict=True))))
        remedy = Message(f"{code}.remedy")
        for row, *facts in zip(rows.tolist(), *columns, strict=True):
            self.by_row[row] = InputError(cause(*facts), remedy)
            if self.at_once:
                self.by_row[row].place = Message("gauging.index", number=row) if self.refused.size > 1 else None
                raise self.by_row[row]
        self.refused[rows] = True

    def placed(self, log: Log) -> dict[int, InputError]:
        """In the order of the rows, each with its file and line."""
        for row, error in self.by_row.items():
            error.file, error.place = log.file or None, log.place(row)
        return dict(sorted(self.by_row.items()))


@contextmanager
def within(*places: str) -> Iterator[None]:
    """Puts these places before that of any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.file, joined([*places, error.place or ""], ": ")) from None
