"""Tells a total station's file by its content, and reads it into a field book."""

import html
import re
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from tankcal.io.dumps import signatures
from tankcal.io.dumps.agreement import warn_of_disagreement, with_fitting_axes, with_implied_stations
from tankcal.io.dumps.gsi import read_gsi
from tankcal.io.dumps.headings import holds_observations
from tankcal.io.dumps.m5 import read_m5
from tankcal.io.dumps.nikon import read_nikon
from tankcal.io.dumps.recorder import Recorder
from tankcal.io.dumps.rw5 import read_rw5
from tankcal.io.dumps.sdr import read_sdr
from tankcal.io.encodings import detect_encoding
from tankcal.io.tables.numbers import is_number
from tankcal.io.tables.rows import ZIP_MARK, Page, Row, text_page
from tankcal.io.text import decode, open_file, read_text
from tankcal.model.errors import InputError
from tankcal.model.fieldbook import FieldBook
from tankcal.model.findings import Notice
from tankcal.model.messages import Message

_HEAD_BYTES = 16_384
MAX_LINES = 1_000_000
MAX_LINE_LENGTH = 4_096
_WORKBOOK_HEAD_BYTES = 262_144  # of each of its first few parts that hold text

_CLOUD_MARKS = (b"LASF", b"ASTM-E57")
_READERS = {
    signatures.GSI_8: read_gsi,
    signatures.GSI_16: read_gsi,
    signatures.SDR33: read_sdr,
    signatures.SDR2X: read_sdr,
    signatures.NIKON: read_nikon,
    signatures.M5: read_m5,
    signatures.RW5: read_rw5,
}
_CIRCLE_READS_AZIMUTHS = (signatures.GSI_8, signatures.GSI_16, signatures.M5)
_AXES_BY_SETTING = (signatures.SDR33, signatures.SDR2X, signatures.NIKON, signatures.M5)
_FRAMING = re.compile("[\x00-\x08\x0b-\x1f\ufeff]")  # what a serial line, or joining files, adds


def detect_dump(path: Path) -> str | None:
    """The format's name, from the head of the file; None for a file that is not from a total station.

    Raises `InputError` for a format that is known and not read, and for a file that cannot be opened.
    """
    return _detect(path, None)


def read_dump(path: Path, *, encoding: str | None = None) -> FieldBook:
    """An instrument's dump or a table of observations. Raises `InputError` for whatever cannot be trusted."""
    name = _detect(path, encoding) or signatures.OBSERVATIONS  # whose reader says which columns it lacks
    recorder = Recorder(path.name, name)
    notices: tuple[Notice, ...] = ()
    if name == signatures.OBSERVATIONS:
        from tankcal.io.dumps.observations import read_observations

        notices = read_observations(path, recorder, encoding)
    else:
        try:
            _READERS[name](_lines(path, encoding), recorder)
        except InputError as error:
            raise InputError(error.cause, error.remedy, path, error.place) from None
    book = recorder.close()
    if not book.setups and not book.positions:
        raise InputError(
            Message("the file ({name}) holds no readings and no coordinates", name=name),
            Message("export the job again"),
            path,
        )
    if name in _AXES_BY_SETTING:
        book = with_fitting_axes(book, recorder)
    if name in _CIRCLE_READS_AZIMUTHS:
        book = with_implied_stations(book, recorder)
    warn_of_disagreement(book, recorder)
    return replace(book, notices=(*notices, *recorder.notices()))


def _detect(path: Path, encoding: str | None) -> str | None:
    with open_file(path) as file:
        data = file.read(_HEAD_BYTES)
        if data.startswith(_CLOUD_MARKS):
            return None
        if data.startswith(ZIP_MARK):
            return signatures.OBSERVATIONS if holds_observations(_workbook_words(file), path) else None
    try:
        head = decode(data, path, encoding or detect_encoding(data, whole=False), whole=False)
    except InputError:  # not text
        signatures.refuse_binary(data, path)
        return None
    if name := signatures.format_of(_FRAMING.sub("", head), path):
        return name
    if re.match(r"\s*<[?!A-Za-z]", head):  # XML, whose attributes could pass for a header
        return None
    try:
        page = text_page(head, path)
    except InputError:
        return None
    return signatures.OBSERVATIONS if holds_observations(_above_figures(page), path) else None


def _above_figures(page: Page) -> Page:
    """Only the few rows that could be a header: words, just above figures or the end."""
    figures = [sum(bool(re.match(r"[-+−]?\d", cell)) for cell in row.cells) >= 2 for row in page.rows] + [True]
    rows = [row for k, row in enumerate(page.rows) if not figures[k] and any(figures[k + 1 : k + 4])]
    return Page(rows[:12], page.separator)


def _workbook_words(file: BinaryIO) -> Page:
    """A workbook's first texts as if they were one row, which tells its kind without loading it."""
    import zipfile

    texts: list[str] = []
    try:
        with zipfile.ZipFile(file) as archive:
            parts = [name for name in archive.namelist() if re.match(r"xl/(sharedStrings|worksheets/[^/]*)\.xml", name)]
            for name in sorted(parts)[:12]:
                with archive.open(name) as part:
                    xml = part.read(_WORKBOOK_HEAD_BYTES).decode("utf-8", "replace")
                texts += re.findall(r"<(?:\w{1,9}:)?t(?: [^<>]{0,40})?>([^<]{1,600})<", xml)
    except Exception:  # damaged in one of many ways, which the reader of workbooks will report
        return Page([])
    names = [
        text for text in dict.fromkeys(map(html.unescape, texts)) if not is_number(text) and not text[-1].isdigit()
    ]
    return Page([Row(1, names[:500])] if names else [])


def _lines(path: Path, encoding: str | None) -> list[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    text = read_text(path, encoding=encoding)
    if text.count("\n") > MAX_LINES:
        raise InputError(
            Message("the file has more than the limit of {max_lines:,} lines", max_lines=MAX_LINES),
            Message("export the job in parts"),
            path,
        )
    lines = list(enumerate(_FRAMING.sub("", text).split("\n"), 1))
    for number, line in lines:
        if len(line) > MAX_LINE_LENGTH:
            cause = Message(
                "the line is longer than the limit of {max_line_length:,} characters", max_line_length=MAX_LINE_LENGTH
            )
            raise InputError(
                cause, Message("download the job again, with a line end after each record"), path, f"line {number}"
            )
    return [(number, line.lstrip()) for number, line in lines if line.strip()]
