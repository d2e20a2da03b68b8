"""What the makers' formats share: records that are replayed in order, one to a line or to an element."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from tankcal.io.dumps.recorder import Recorder
from tankcal.io.markup import line_of, read_xml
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
                raise _placed(fault, self.format, path, self.line) from None
        self.finish()

    @abstractmethod
    def start(self, lines: Sequence[str]) -> None:
        """Sets the state before the first record. Some of it only the whole file shows."""

    @abstractmethod
    def read_record(self, line: str) -> None: ...

    def finish(self) -> None:
        """Settles whatever waits for a later record."""


class Exchange(Recorder):
    """A format in XML, whose elements refer to one another."""

    def read(self, path: Path, encoding: str | None) -> None:
        root = read_xml(read_text(path, encoding=encoding), path)
        self._source_line = line_of(root)
        try:
            self.read_root(root)
        except InputError as fault:
            raise _placed(fault, self.format, path, self._source_line) from None

    @abstractmethod
    def read_root(self, root: Element) -> None: ...

    def visit(self, element: Element) -> None:
        """Before it is recorded. Records are told apart by their lines, so these rise even in a file of one line."""
        self._source_line = line_of(element)
        self.line = max(self._source_line, self.line + 1)

    def look_at(self, element: Element) -> Element:
        """Before reading an element out of its turn, so that a fault in it is placed there."""
        self._source_line = line_of(element)
        return element


def _placed(fault: InputError, format: str, path: Path, line: int) -> InputError:
    return InputError(Message("dumps.read-as", cause=fault.cause, format=format), fault.remedy, path, at_line(line))


def _filled_lines(path: Path, encoding: str | None) -> dict[int, str]:
    text = read_text(path, encoding=encoding)
    if text.count("\n") > MAX_LINES:
        raise refusal("dumps.too-many-lines", path, limit=MAX_LINES)
    lines = dict(enumerate(FRAMING.sub("", text).split("\n"), 1))
    for number, line in lines.items():
        if len(line) > MAX_LINE_LENGTH:
            raise refusal("dumps.long-line", path, at_line(number), limit=MAX_LINE_LENGTH)
    return {number: line.lstrip() for number, line in lines.items() if line.strip()}
