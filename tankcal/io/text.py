"""Opens users' files, and decodes text however it was saved."""

import codecs
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tankcal.io.encodings import detect_encoding, doubt_about
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice
from tankcal.model.messages import Message

_TEXT_LIMIT_BYTES = 64_000_000
LINE_LIMIT = 65_536
SAMPLE_BYTES = 65_536

_CONTROLS = re.compile("[\x00\x01\x05-\x08\x0e-\x19\x1c-\x1f]")  # instruments do write STX, ETX, EOT and Ctrl-Z


@contextmanager
def open_file(path: Path) -> Iterator[BinaryIO]:
    """The file, open for reading bytes. Whatever the system refuses, now or while reading, raises `InputError`."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(Message("there is no such file"), _nearest_name(path), path) from None
    except OSError as error:
        raise unreadable(path, error) from None
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
        raise InputError(Message("this is {kind}, not a file", kind=kind), Message("name a file"), path)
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
            cause = Message(
                "the file is larger than {limit_bytes:g} MB, the limit for a file of its kind",
                limit_bytes=limit_bytes / 1e6,
            )
            raise InputError(cause, Message("check that this is the right file"), path)
        data = file.read()
    found = encoding or detect_encoding(data)
    return decode(data, path, found), None if encoding else doubt_about(data, found, path)


def decode(data: bytes, path: Path, encoding: str, *, whole: bool = True) -> str:
    """The text in a file's bytes, or in its first bytes if not `whole`, with every line end as "\\n".

    A byte that is no letter is written as its code, so that names that differ stay different.
    """
    try:
        errors = "strict" if encoding.startswith(("utf-16", "utf-32")) else "backslashreplace"
        text = codecs.getincrementaldecoder(encoding)(errors).decode(data, whole)
    except LookupError:
        raise InputError(
            Message("{encoding!r} is no known encoding", encoding=encoding),
            Message('write one such as "windows-1251"'),
            path,
        ) from None
    except UnicodeError:
        cause = Message("the file is not valid {encoding} text: it is damaged or cut short", encoding=encoding.upper())
        raise InputError(cause, Message("copy it again, or save it again as UTF-8"), path) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    start = text[:SAMPLE_BYTES]
    if len(_CONTROLS.findall(start)) > 0.01 * len(start) or (data and not data.strip(b"\x00")):
        raise InputError(
            Message("this is not a text file"), Message("check that it is the right file, or export it as text"), path
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def long_line(path: Path, line: int) -> InputError:
    cause = Message("the line is longer than the limit of {line_limit:,} characters", line_limit=LINE_LIMIT)
    return InputError(cause, Message("check that this is a table with one row to a line"), path, f"line {line}")


def unreadable(path: Path, error: OSError) -> InputError:
    remedy = Message("close any program that has it open, and check that you may read it")
    return InputError(Message("the file cannot be read ({strerror})", strerror=error.strerror or error), remedy, path)


def _nearest_name(path: Path) -> str:
    import difflib
    from itertools import islice

    try:
        names = {entry.name.lower(): entry.name for entry in islice(path.parent.iterdir(), 2000)}
    except (OSError, ValueError):
        names = {}
    close = difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.8)
    return f"check the name; the nearest in that folder is {names[close[0]]}" if close else "check the name and folder"
