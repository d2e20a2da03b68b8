"""What the makers' formats share: one record to a line, replayed in order."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path

from tankcal.io.dumps.recorder import Recorder
from tankcal.io.text import read_text
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message, at_line

MAX_LINES = 1_000_000
MAX_LINE_LENGTH = 4_096
FRAMING = re.compile("[\x00-\x08\x0b-\x1f\ufeff]")  # what a serial line, or joining files, adds


class Instrument(Recorder):
    """A maker's format. A fault in a record is raised with no file or line, which are added here."""

    def read(self, path: Path, encoding: str | None) -> None:
        lines = _filled_lines(path, encoding)
        self.start(list(lines.values()))
        for self.line, text in lines.items():
            try:
                self.read_record(text)
            except InputError as fault:
                cause = Message("dumps.read-as", cause=fault.cause, format=self.format)
                raise InputError(cause, fault.remedy, path, at_line(self.line)) from None
        self.finish()

    @abstractmethod
    def start(self, lines: Sequence[str]) -> None:
        """Sets the state before the first record. Some of it only the whole file shows."""

    @abstractmethod
    def read_record(self, line: str) -> None: ...

    def finish(self) -> None:
        """Settles whatever waits for a later record."""


def _filled_lines(path: Path, encoding: str | None) -> dict[int, str]:
    text = read_text(path, encoding=encoding)
    if text.count("\n") > MAX_LINES:
        raise refusal("dumps.too-many-lines", path, limit=MAX_LINES)
    lines = dict(enumerate(FRAMING.sub("", text).split("\n"), 1))
    for number, line in lines.items():
        if len(line) > MAX_LINE_LENGTH:
            raise refusal("dumps.long-line", path, at_line(number), limit=MAX_LINE_LENGTH)
    return {number: line.lstrip() for number, line in lines.items() if line.strip()}
