"""The one exception that means "the input was refused"."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tankcal.model.messages import Message, as_issued, joined, verbatim


class InputError(ValueError):
    """Input that cannot give a trustworthy result.

    `place` is a line ("line 12") or a key ("course[3].top_mm"; entries count from 1). A refusal raised without a
    `file` is about the survey itself, whose path is filled in on the way out.

    >>> print(InputError("the file has no points", "export the scan again", file="a.laz"))
    a.laz: the file has no points. Export the scan again.
    """

    def __init__(
        self, cause: Message, remedy: Message, file: Path | str | None = None, place: str | None = None
    ) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.place = place

    def __str__(self) -> str:
        where = "".join(f"{part}: " for part in (self.file, self.place) if part)
        remedy = self.remedy[:1].upper() + self.remedy[1:]
        return f"{where}{self.cause.rstrip('.')}. {remedy}{'' if remedy.endswith(('.', '?')) else '.'}"

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.cause, self.remedy, self.file, self.place)


def refusal(
    code: str,
    /,
    file: Path | str | None = None,
    place: str | None = None,
    remedy: Message | None = None,
    **values: object,
) -> InputError:
    """The cause is the message `code`. The remedy is `<code>.remedy` with the same values, unless it is given."""
    return InputError(Message(code, **values), remedy or Message(f"{code}.remedy", **values), file, place)


def stated(error: InputError) -> Message:
    """A whole refusal as one message, where it is the reason why a row, a voyage or a table was left out."""
    remedy = verbatim(error.remedy)
    remedy = as_issued(remedy[:1].upper() + remedy[1:].rstrip("."), remedy.code, remedy.values)
    cause = joined([str(error.file or ""), error.place or "", error.cause], ": ")
    return Message("gauging.stated", cause=cause, advice=remedy)


@contextmanager
def refusals_about(file: Path) -> Iterator[None]:
    """Names this file in any refusal that names none."""
    try:
        yield
    except InputError as error:
        error.file = error.file or file
        raise
