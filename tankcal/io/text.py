"""Opens users' files, and decodes text however it was saved."""

import codecs
import difflib
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from tankcal.io.encodings import detect_encoding, doubt_about
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice
from tankcal.model.messages import Message, at_line, either, verbatim

_TEXT_LIMIT_BYTES = 64_000_000
LINE_LIMIT = 65_536
SAMPLE_BYTES = 65_536
_NAMES_SEARCHED = 2000  # for one like a missing file's
_BINARY_SHARE = 0.01  # of control characters, which text has next to none of

_CONTROLS = re.compile("[\x00\x01\x05-\x08\x0e-\x19\x1c-\x1f]")  # instruments do write STX, ETX, EOT and Ctrl-Z


@contextmanager
def open_file(path: Path) -> Iterator[BinaryIO]:
    """The file, open for reading bytes. Whatever the system refuses, now or while reading, raises `InputError`."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise refusal("tables.no-such-file", path, remedy=_nearest_name(path)) from None
    except OSError as error:
        raise unreadable(path, error) from None
    if not stat.S_ISREG(mode):
        raise refusal("tables.is-folder", path) if stat.S_ISDIR(mode) else refusal("tables.is-device", path)
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise unreadable(path, error) from None


def read_text(path: Path, *, encoding: str | None = None) -> str:
    """A small text file, decoded as `detect_encoding` finds unless `encoding` says, with every line end as "\\n".

    A missing, unreadable, binary or oversized file, or a folder, raises `InputError`.
    """
    return read_text_with_doubt(path, encoding=encoding)[0]


def read_text_with_doubt(
    path: Path, *, limit_bytes: int = _TEXT_LIMIT_BYTES, encoding: str | None = None
) -> tuple[str, Notice | None]:
    """As `read_text`, with a warning if the encoding had to be detected and some letters do not fit it."""
    with open_file(path) as file:
        if path.stat().st_size > limit_bytes:
            raise refusal("tables.file-too-large", path, limit_mb=limit_bytes / 1e6)
        data = file.read()
    chosen = encoding or detect_encoding(data)
    return decode(data, path, chosen), None if encoding else doubt_about(data, chosen, path)


def decode(data: bytes, path: Path, encoding: str, *, whole: bool = True) -> str:
    """The text in a file's bytes, or in its first bytes if not `whole`, with every line end as "\\n".

    A byte that is no letter is written as its code, so that names that differ stay different.
    """
    try:
        errors = "strict" if encoding.startswith(("utf-16", "utf-32")) else "backslashreplace"
        text = codecs.getincrementaldecoder(encoding)(errors).decode(data, whole)
    except LookupError:
        raise refusal("tables.unknown-encoding", path, encoding=encoding) from None
    except UnicodeError:
        raise refusal("tables.invalid-text", path, encoding=encoding.upper()) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    start = text[:SAMPLE_BYTES]
    if len(_CONTROLS.findall(start)) > _BINARY_SHARE * len(start) or (data and not data.strip(b"\x00")):
        raise refusal("tables.not-text", path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def long_line(path: Path, line: int) -> InputError:
    return refusal("tables.line-too-long", path, at_line(line), limit=LINE_LIMIT)


def unreadable(path: Path, error: OSError) -> InputError:
    return refusal("tables.unreadable", path, reason=error.strerror or error)


def alternatives(choices: Iterable[str]) -> Message:
    """Choices for a remedy, with "or" between each two.

    >>> alternatives([".csv", ".pdf", ".xlsx"])
    '.csv or .pdf or .xlsx'
    """
    return reduce(lambda earlier, choice: either([earlier, choice]), map(verbatim, choices))


def _nearest_name(path: Path) -> Message:
    try:
        names = {entry.name.lower(): entry.name for entry in islice(path.parent.iterdir(), _NAMES_SEARCHED)}
    except (OSError, ValueError):
        names = {}
    close = difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.8)
    return Message("tables.nearest-name", name=names[close[0]]) if close else Message("tables.check-name")
