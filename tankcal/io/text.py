"""Opens users' files, and decodes text however it was saved."""

import codecs
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tankcal.model.errors import InputError

TEXT_LIMIT_BYTES = 64_000_000
LINE_LIMIT = 65_536
SAMPLE_BYTES = 65_536

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = re.compile("[\x00\x01\x05-\x08\x0e-\x19\x1c-\x1f]")  # instruments do write STX, ETX, EOT and Ctrl-Z


@contextmanager
def open_file(path: Path) -> Iterator[BinaryIO]:
    """The file, open for reading bytes. Whatever the system refuses, now or while reading, raises `InputError`."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError("there is no such file", _nearest_name(path), path) from None
    except OSError as error:
        raise _unreadable(path, error) from None
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
        raise InputError(f"this is {kind}, not a file", "name a file", path)
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise _unreadable(path, error) from None


def read_text(path: Path, *, limit_bytes: int = TEXT_LIMIT_BYTES, encoding: str | None = None) -> str:
    """A small text file, decoded as `detect_encoding` finds unless `encoding` says, with every line end as "\\n".

    A missing, unreadable, binary or oversized file, or a folder, raises `InputError`.
    """
    with open_file(path) as file:
        if path.stat().st_size > limit_bytes:
            cause = f"the file is larger than {limit_bytes / 1e6:g} MB, the limit for a file of its kind"
            raise InputError(cause, "check that this is the right file", path)
        data = file.read()
    return decode(data, path, encoding or detect_encoding(data))


def detect_encoding(data: bytes, *, whole: bool = True) -> str:
    """UTF-8, -16 or -32 by its mark or its pattern; otherwise the Windows code page that fits.

    In Windows-1251 whole words are outside ASCII; in Windows-1250 such letters stand among ASCII ones. That tells
    them apart from one word, which is often all there is in a file of numbers, and too little for letter statistics.

    >>> [detect_encoding(text.encode(page)) for text, page in [("X, м", "cp1251"), ("Cotă", "cp1250")]]
    ['cp1251', 'cp1250']
    """
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:4096:2], data[1:4096:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.2 * len(high) and low.count(0) < 0.05 * len(low):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, whole)
    except UnicodeDecodeError as error:
        sample = data[max(error.start - 64, 0) : error.start + SAMPLE_BYTES]
    else:
        return "utf-8"
    latin = len(re.findall(rb"(?<=[A-Za-z])[\xaa\xb3\xba\xc0-\xff]|[\xaa\xba\xc0-\xff](?=[A-Za-z])", sample))
    cyrillic = len(re.findall(rb"(?<![A-Za-z])[\xb9\xc0-\xff](?![A-Za-z])", sample))
    if cyrillic >= latin:
        return "cp1251"
    return "cp1252" if re.search(rb"m\xb3(?![a-z])", sample) else "cp1250"  # only the Western page has "³"


def decode(data: bytes, path: Path, encoding: str, *, whole: bool = True) -> str:
    """The text in a file's bytes, or in its first bytes if not `whole`, with every line end as "\\n"."""
    try:
        errors = "replace" if encoding.startswith("cp") else "strict"
        text = codecs.getincrementaldecoder(encoding)(errors).decode(data, whole)
    except LookupError:
        raise InputError(f"{encoding!r} is no known encoding", 'write one such as "windows-1251"', path) from None
    except UnicodeError:
        cause = f"the file is not valid {encoding.removesuffix('-sig').upper()} text: it is damaged or cut short"
        raise InputError(cause, "copy it again, or save it again as UTF-8", path) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    start = text[:SAMPLE_BYTES]
    if len(_CONTROLS.findall(start)) > 0.01 * len(start) or (data and not data.strip(b"\x00")):
        raise InputError("this is not a text file", "check that it is the right file, or export it as text", path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def long_line(path: Path, line: int) -> InputError:
    cause = f"the line is longer than the limit of {LINE_LIMIT:,} characters"
    return InputError(cause, "check that this is a table with one row to a line", path, f"line {line}")


def _unreadable(path: Path, error: OSError) -> InputError:
    remedy = "close any program that has it open, and check that you may read it"
    return InputError(f"the file cannot be read ({error.strerror or error})", remedy, path)


def _nearest_name(path: Path) -> str:
    import difflib
    from itertools import islice

    try:
        names = {entry.name.lower(): entry.name for entry in islice(path.parent.iterdir(), 2000)}
    except (OSError, ValueError):
        names = {}
    close = difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.8)
    return f"check the name; the nearest in that folder is {names[close[0]]}" if close else "check the name and folder"
