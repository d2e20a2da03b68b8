"""Tells a total station's file by its content, and reads it into a field book."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from tankcal.io.dumps.agreement import warn_of_disagreement, with_fitting_axes, with_implied_stations
from tankcal.io.dumps.gsi import Gsi
from tankcal.io.dumps.headings import text_holds_observations, workbook_holds_observations
from tankcal.io.dumps.instrument import FRAMING
from tankcal.io.dumps.jobxml import JobXml
from tankcal.io.dumps.landxml import LandXml
from tankcal.io.dumps.m5 import M5
from tankcal.io.dumps.nikon import Nikon
from tankcal.io.dumps.observations import OBSERVATIONS, ObservationsTable
from tankcal.io.dumps.rw5 import Rw5
from tankcal.io.dumps.sdr import Sdr
from tankcal.io.encodings import detect_encoding
from tankcal.io.tables.rows import ZIP_MARK
from tankcal.io.text import decode, open_file
from tankcal.model.errors import InputError, refusal
from tankcal.model.fieldbook import FieldBook
from tankcal.model.messages import Message

_HEAD_BYTES = 16_384
_CLOUD_MARKS = (b"LASF", b"ASTM-E57")
_READERS = {name: reader for reader in (JobXml, LandXml, Gsi, Sdr, Nikon, M5, Rw5) for name in reader.signatures}
_READ = {name: reader.signatures[name] for name, reader in _READERS.items()}
_LIKE_SDR33 = "dumps.trimble-dc"  # the same records, with other meanings
# By the message that names the format.
_NOT_READ = {
    _LIKE_SDR33: r"00[A-Z]{2}SC V",
    "dumps.trimble-are": r"(?:[0-9]{1,3}=[^\n]{0,80}\n){4}",
    "dumps.zeiss-r4": r"For[ _]R[45]\|",
    "dumps.zeiss-500": r" {3}[ 0-9]{3}[0-9] [^\n]{27} [A-Za-z][A-Za-z ] *-?[0-9.]+ +(?:Hz|X|Y) +-?[0-9.]+ ",
    "dumps.topcon-gts": r".{0,200}?_ ?\?[+-][0-9]{8}[mf][0-9]{7}[+-]|_'[^_\n]*_\([^_\n]*_\)|_\+[^_\n]*_ ?[<x][+0-9-]",
    "dumps.topcon-gts-7": r"GTS-[67]00|TopSURV v|UNITS {2,}[MF],[DG]|STN {5}[^,\n]+,[-0-9.]+,",
    "dumps.leica-idex": r"HEADER\s+VERSION\s+[0-9]",
    "dumps.leica-listing": r"INS\. ?(?:NO|TYPE)\.|SETUP SN | *System 1200 Data Export",
    "dumps.sokkia-card": r"A,SET[^,\n]*,|[^,\n]{1,16},E[a-e],[01]{4},",
    "dumps.foif-mes": r"[AB],[^,\n]*,[-0-9.]+(?:,[-0-9.]+){10,12}, *\n[BC],",
    "dumps.nikon-dtm": r"[0-9] , [0-9] , MD , ",
    "dumps.autodesk-fbk": r"UNITS? +(?:METERS?|FOOT|USFOOT|FEET) +(?:DMS|GRADS?|DECDEG)",
}


def read_dump(path: Path, *, encoding: str | None = None) -> FieldBook:
    """An instrument's dump or a table of observations. Raises `InputError` for whatever cannot be trusted."""
    name = detect_dump(path, encoding) or OBSERVATIONS  # whose reader says which columns it lacks
    reader = _READERS.get(name, ObservationsTable)(path.name, name)
    reader.read(path, encoding)
    book = reader.close()
    if not book.setups and not book.positions:
        raise refusal("dumps.no-readings", path, format=name)
    if reader.axes_by_setting:
        book = with_fitting_axes(book, reader)
    if reader.circle_reads_azimuths:
        book = with_implied_stations(book, reader)
    warn_of_disagreement(book, reader)
    return replace(book, notices=reader.notices())


def detect_dump(path: Path, encoding: str | None = None) -> str | None:
    """The format's name, from the head of the file; None for a file that is not from a total station.

    Raises `InputError` for a format that is known and not read, and for a file that cannot be opened.
    """
    with open_file(path) as file:
        data = file.read(_HEAD_BYTES)
        if data.startswith(_CLOUD_MARKS):
            return None
        if data.startswith(ZIP_MARK):
            return OBSERVATIONS if workbook_holds_observations(file, path) else None
    try:
        head = decode(data, path, encoding or detect_encoding(data, whole=False), whole=False)
    except InputError:  # not text
        if re.search(rb"Trimble (?:General Survey|Survey Controller|Access)", data[:200]):
            raise refusal("dumps.not-read", path, format=Message("dumps.trimble-job")) from None
        return None
    records = FRAMING.sub("", head)
    name, foreign = _first_match(_READ, re.sub(r"(?m)^[ \t]+", "", records)), _first_match(_NOT_READ, records)
    if foreign and (name is None or foreign == _LIKE_SDR33):
        raise refusal("dumps.not-read", path, format=Message(foreign))
    return name or (OBSERVATIONS if text_holds_observations(head, path) else None)


def _first_match(patterns: Mapping[str, str], head: str) -> str | None:
    """Each pattern is tried at the start of every line. None can match a line of plain coordinates."""
    return next((name for name, pattern in patterns.items() if re.search(f"^(?:{pattern})", head, re.MULTILINE)), None)
