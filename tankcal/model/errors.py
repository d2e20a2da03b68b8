"""The one exception that means "the input was refused"."""

from pathlib import Path
from typing import Any


class InputError(ValueError):
    """Input that cannot give a trustworthy result.

    `place` is a line ("line 12") or a key ("course[3].top_mm"; entries count from 1). A refusal raised without a
    `file` is about the survey itself, whose path is filled in on the way out.

    >>> print(InputError("the file has no points", "export the scan again", file="a.laz"))
    a.laz: the file has no points. Export the scan again.
    """

    def __init__(self, cause: str, remedy: str, file: Path | str | None = None, place: str | None = None) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.place = place

    def __str__(self) -> str:
        where = "".join(f"{part}: " for part in (self.file, self.place) if part)
        remedy = self.remedy[:1].upper() + self.remedy[1:]
        return f"{where}{self.cause.rstrip('.')}. {remedy}{'' if remedy.endswith(('.', '?')) else '.'}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.remedy, self.file, self.place)
