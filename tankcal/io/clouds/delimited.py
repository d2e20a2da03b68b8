"""Points in delimited text (CSV, XYZ, PTS and the like) and in workbooks."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path

import numpy as np
import pyarrow
from pyproj import CRS

from tankcal.io.clouds.layout import Layout, decimals, find_layout, is_count
from tankcal.io.clouds.lines import SMALL_BYTES, Block, Lines, parse_regular
from tankcal.io.clouds.source import Declared, Source
from tankcal.io.clouds.tally import Reason, Tally, marks_of
from tankcal.io.tables.numbers import is_number, parse_number
from tankcal.io.tables.rows import SPACES, Row, read_pages, split_rows, text_page
from tankcal.io.tables.sheets import TOTALS, skipped_rows
from tankcal.io.text import LINE_LIMIT, SAMPLE_BYTES, long_line
from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import Chunk
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import notice
from tankcal.model.keys.reading import METRES_PER_UNIT, ReadingKeys
from tankcal.model.messages import Message, at_line, joined

LABEL_LIMIT = 50_000  # rows kept by label; after them, as many again whose label is not a plain number
SKIPPED_SHARE = 0.1  # of the rows; more than this, and more than a few, and the file is refused

_FEW_ROWS = 10
_SCANNED_POINTS = 50_000  # at two seconds a point, a total station would need more than a day and a night
_HOPELESS_ROWS = 10_000  # once so many are skipped, their share is judged without waiting for the end
_NAN = re.compile(r"[-+]?(nan(\(\w*\))?|1\.#(QNAN|IND)0*)", re.IGNORECASE)  # also as Microsoft's C prints it
_TRUTHS = {"true": 1.0, "false": 0.0}
_WGS84 = 4326
_SMALLEST_PIECE = 20_000  # bytes; an irregular block is quartered down to this, and then read row by row


@dataclass
class _Rows:
    """What one reading of the file has met so far."""

    tally: Tally
    points: int = 0  # usable or not
    skipped: int = 0
    skipped_lines: list[int] = field(default_factory=list)
    promised: int = 0
    labelled: int = 0
    named: dict[str, list[Point]] = field(default_factory=dict)

    def usable(self, columns: Sequence[Floats], layout: Layout) -> Chunk:
        """From the columns of the coordinates and the flags. PTS has zeros for a ray with no return."""
        x, y, z, *flags = columns
        marks = {**marks_of(layout.flags, flags)}
        if layout.counted and layout.label is None:
            marks[Reason.INVALID] = (x == 0) & (y == 0) & (z == 0) | marks.get(Reason.INVALID, False)
        self.points += x.size
        return Chunk(*self.tally.usable(x, y, z, marks))

    def name(self, label: str, point: Point) -> None:
        if label and self.labelled < LABEL_LIMIT * (1 if label.isdigit() else 2):
            self.labelled += 1
            self.named.setdefault(label.strip("\x00")[:500], []).append(point)

    def skip(self, line: int) -> None:
        self.skipped += 1
        if len(self.skipped_lines) < 5:
            self.skipped_lines.append(line)


class _TableSource(Source):
    has_columns = True

    def __init__(self, path: Path, layout: Layout, separator: str) -> None:
        super().__init__(path)
        self._layout, self._separator = layout, separator
        self.notices.update((warning.code + warning.message, warning) for warning in layout.notices)
        x, y, z = (METRES_PER_UNIT.get(unit or "") for unit in layout.units)
        self.declared = Declared(x or y, y or x, z, CRS.from_epsg(_WGS84) if layout.geographic else None)

    def _expect(self, expected_points: int) -> None:
        """Only a scanner gives very many points, and only a total station names a few."""
        self.expected_points = expected_points
        if expected_points < _SCANNED_POINTS and self.format != "PTS":
            self.air = "unknown" if self._layout.label is None else "total-station"

    def _read_rows(self, rows: Iterable[Row], met: _Rows) -> Chunk:
        layout, points = self._layout, list[tuple[float, ...]]()
        for row in rows:
            if point := self._point(row):
                flags = [_flag(row.cell(place)) for place in layout.flags]
                points.append((*point, *flags))
                if layout.label is not None and not (flags and _is_marked(layout, flags)):
                    met.name(row.cell(layout.label), point)
            elif layout.counted and is_count(row):
                met.promised += int(row.cells[0])
            elif _is_nan(row, layout):
                points.append((math.nan,) * (3 + len(layout.flags)))
            else:
                met.skip(row.line)
        columns = np.array(points, dtype=np.float64).reshape(-1, 3 + len(layout.flags)).T.copy()
        return met.usable(list(columns), layout)

    def _point(self, row: Row) -> Point | None:
        layout = self._layout
        cells = [row.cell(place) for place in layout.axes]
        x, y, z = (parse_number(cell, layout.thousands) for cell in cells)
        if x is None or y is None or z is None or row.is_comment or row.cells[0].lower().rstrip(":") in TOTALS:
            return None
        if len(row.cells) != layout.width and self._separator in (SPACES, ","):
            # A missing cell, a label of two words or a decimal comma has moved the others.
            torn = layout.decimal and any(layout.decimal not in cell for cell in cells)
            if torn and len(row.cells) > layout.width and is_number(row.cell(max(layout.axes) + 1)):
                return None
            if self._separator == SPACES and len(row.cells) < layout.numeric_width:
                return None
        return x, y, z

    def _check_skipped(self, met: _Rows) -> None:
        rows = met.points + met.skipped
        if met.skipped > max(SKIPPED_SHARE * rows, _FEW_ROWS) or (met.skipped and not met.points):
            place = at_line(met.skipped_lines[0])
            raise refusal("clouds.rows-spoilt", self.path, place, skipped=met.skipped, rows=rows)

    def _finish(self, met: _Rows) -> None:
        self._check_skipped(met)
        rows = met.points
        if rows + met.skipped < met.promised:
            place = at_line(self._layout.first_line)
            raise refusal("clouds.count-unmet", self.path, place, promised=met.promised, held=rows + met.skipped)
        if self._layout.counted and rows > met.promised:
            self.warn(notice("clouds.count-differs", file=self.name, promised=met.promised, held=rows))
        if met.skipped:
            self.warn(skipped_rows(self.path, met.skipped, met.skipped_lines))
        self.named_points = met.named


class TextSource(_TableSource):
    def __init__(self, path: Path, keys: ReadingKeys, start: str) -> None:
        """`start` is the text in the file's first bytes."""
        self._size = path.stat().st_size
        self._lines = Lines(path, keys.encoding)
        if self._size > SAMPLE_BYTES:
            if "\n" not in start:
                raise long_line(path, 1)
            start = start[: start.rindex("\n")]
        page = text_page(start, path)
        super().__init__(path, find_layout(page, keys, path), page.separator)
        self.format = "PTS" if self._layout.counted and self._layout.first_line == 1 else "text"
        self._expect(round(len(page.rows) * max(self._size / SAMPLE_BYTES, 1)))
        self._usual_rows = [row for row in page.rows[:-1] if row.line >= self._layout.first_line and self._point(row)]

    def blocks(self, tally: Tally) -> Iterator[Chunk]:
        met = _Rows(tally)
        for block in self._lines:
            if block.line < self._layout.first_line:
                block = block.split(self._layout.first_line - block.line)[1]
            if not block.data.endswith(b"\n"):
                self._check_last_line(block)
            yield self._read_block(block, met)
            if met.skipped > _HOPELESS_ROWS:
                self._check_skipped(met)
        self._finish(met)
        if self._lines.encoding_notice:
            self.warn(self._lines.encoding_notice)

    def _read_block(self, block: Block, met: _Rows) -> Chunk:
        if self._size <= SMALL_BYTES or len(block.data) <= _SMALLEST_PIECE:
            return self._read_rows(self._rows(block), met)
        if chunk := self._read_regular(block, met):
            return chunk
        ends = block.line_ends()
        if len(ends) < 4 or self._layout.thousands:
            return self._read_rows(self._rows(block), met)
        parts = []
        for _ in range(4):
            part, block = block.split(len(ends) // 4 + 1)
            parts.append(self._read_block(part, met))
        x, y, z = (np.concatenate([getattr(part, axis) for part in parts]) for axis in "xyz")
        return Chunk(x, y, z)

    def _rows(self, block: Block) -> Iterator[Row]:
        text = self._lines.decode(block.data).replace("\r\n", "\n").replace("\r", "\n")
        return split_rows(text.split("\n"), self._separator, self.path, block.line)

    def _read_regular(self, block: Block, met: _Rows) -> Chunk | None:
        """The block through pyarrow, if that gives what reading it row by row would."""
        layout, data = self._layout, block.data
        first = next(self._rows(Block(data[: data.find(b"\n", 0, 4 * LINE_LIMIT)], block.line)), None)
        if not first or not self._point(first) or layout.thousands:
            return None
        if (b"#" in data and b"\n#" in data) or (b"/" in data and b"\n//" in data):
            return None
        label = layout.label if met.labelled < 2 * LABEL_LIMIT else None
        parsed = parse_regular(
            data, self._separator, (*layout.axes, *layout.flags), label, decimal=layout.decimal or "."
        )
        if parsed is None:
            return None
        columns, labels = parsed
        x, y, z = columns[:3]
        if np.isinf(x).any() or np.isinf(y).any() or np.isinf(z).any():
            return None
        if labels is not None:
            if np.isnan(x + y + z).any() or _is_marked(layout, columns[3:]):
                return None
            self._name(labels, x, y, z, met)
        return met.usable(columns, layout)

    def _name(self, labels: pyarrow.ChunkedArray, x: Floats, y: Floats, z: Floats, met: _Rows) -> None:
        """Works on the buffers of pyarrow's strings, so that millions of row numbers cost little."""
        done = 0
        for part in labels.chunks:
            ends = np.frombuffer(part.buffers()[1], np.int32, len(part) + 1)
            text = np.frombuffer(part.buffers()[2] or b"", np.uint8, ends[-1])
            if met.labelled < LABEL_LIMIT:
                rows = np.flatnonzero(np.diff(ends))
            else:
                letters = np.flatnonzero((text > ord("9")) | ((text < ord("0")) & (text > ord(" "))))
                rows = np.unique(np.searchsorted(ends, letters, "right") - 1)
            for row in rows[: 2 * LABEL_LIMIT - met.labelled].tolist():
                label = self._lines.decode(text[ends[row] : ends[row + 1]].tobytes()).strip()
                met.name(label, (float(x[done + row]), float(y[done + row]), float(z[done + row])))
            done += len(part)

    def _check_last_line(self, block: Block) -> None:
        """A last line with no line end is taken as whole, unless it is shorter than every other row."""
        rows, usual = list(self._rows(block))[-1:], self._usual_rows[-200:]
        if not rows or len(usual) < 3 or rows[0].is_comment:
            return
        last = rows[0]
        fewer_cells = len(last.cells) < min(len(row.cells) for row in usual)
        place = len(last.cells) - 1
        written = {decimals(row.cell(place)) for row in usual}
        fewer_decimals = place in self._layout.axes and len(written) == 1 and decimals(last.cells[-1]) < max(written)
        is_data = all(re.match(r"[-+\d]", last.cells[place]) for place in self._layout.axes if place < len(last.cells))
        numbered = len(last.cells) > min(self._layout.axes) or last.cells[0].isdigit()
        if is_data and numbered and (fewer_decimals or (fewer_cells and place < self._layout.numeric_width - 1)):
            remedy, detail = Message("clouds.end-the-row"), Message("clouds.ends-in-row")
            raise refusal("clouds.damaged", self.path, at_line(last.line), remedy, detail=detail)


class WorkbookSource(_TableSource):
    format = "workbook"

    def __init__(self, path: Path, keys: ReadingKeys) -> None:
        tables, refusals = [], []
        for page in read_pages(path, sheet=keys.sheet):
            try:
                tables.append((page, find_layout(page, keys, path)))
            except InputError as error:
                error.place = joined([Message("clouds.sheet", title=page.title), error.place or ""])
                refusals.append((len(page.rows), error))
        largest, why = max(refusals, key=itemgetter(0), default=(0, None))
        if not tables:
            raise why or refusal("clouds.no-visible-sheet", path)
        if len(tables) > 1:
            raise refusal("clouds.several-sheets", path, titles=", ".join(page.title for page, _ in tables))
        page, layout = tables[0]
        if why and largest > len(page.rows):  # the points are more likely on the larger sheet
            why.remedy = Message("clouds.or-other-sheet", first=why.remedy, title=page.title)
            raise why
        super().__init__(path, layout, "")
        self._rows = [row for row in page.rows if row.line >= layout.first_line]
        self._expect(len(self._rows))

    def blocks(self, tally: Tally) -> Iterator[Chunk]:
        met = _Rows(tally)
        chunk = self._read_rows(self._rows, met)
        self._finish(met)
        yield chunk


def _is_nan(row: Row, layout: Layout) -> bool:
    """Whether a row is a point but for NaN in place of some of its coordinates."""
    others = [cell for cell in map(row.cell, layout.axes) if not _NAN.fullmatch(cell)]
    return len(others) < 3 and all(map(is_number, others))


def _flag(cell: str) -> float:
    number = _TRUTHS.get(cell.lower(), parse_number(cell))
    return math.nan if number is None else number


def _is_marked(layout: Layout, flags: Sequence[Floats] | Sequence[float]) -> bool:
    return any(marked.any() for marked in marks_of(layout.flags, np.array(flags)).values())
