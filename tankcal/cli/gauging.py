"""What the gauging commands share: their inputs, and how a sheet or a log is shown and recorded."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NoReturn

from tankcal.cli.flags import LEVEL, LIQUID, SETTINGS, TITLE, Liquid, Typed, given, refuse_unused
from tankcal.cli.terminal import Terminal, finish
from tankcal.documents.content.checks import verdict
from tankcal.documents.content.gauging.inventory_record import log_record
from tankcal.documents.content.gauging.layout import first_rows
from tankcal.documents.content.gauging.values import plain, rows_of, tally
from tankcal.documents.document import Block, Document, Title
from tankcal.gauging.logs import filled
from tankcal.gauging.settings import Settings
from tankcal.io.cells import Cells
from tankcal.io.csv_writer import write_csv
from tankcal.io.overwriting import refuse_unwritable
from tankcal.io.tables.dips import load_readings
from tankcal.io.tables.tank_tables import load_table
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice
from tankcal.model.gauging import Log, Reading, TankTable
from tankcal.model.messages import Message, at_line, joined

_MOST_REFUSALS = 10


def table_and_settings(path: Path, group: Liquid, flags: Typed) -> tuple[TankTable, Settings]:
    settings = Settings(group.value, **given(flags, SETTINGS))
    title = {name.removeprefix("table_"): value for name, value in given(flags, TITLE).items()}
    return replace(load_table(path, reference_height_mm=title.get("reference_height_mm")), **title), settings


def readings(path: Path, tank: str | None, flags: Typed) -> Log:
    of_one = {name: value for name, value in flags.items() if name in LEVEL or name.startswith(("before_", "after_"))}
    refuse_unused("own-levels", **of_one)
    return filled(load_readings(path, tank=tank), Reading(**given(flags, LIQUID)))


@contextmanager
def from_lines(log: Log, *lines: int) -> Iterator[None]:
    """Places the refusal of a reading that was taken from a log."""
    try:
        yield
    except InputError as error:
        if not error.file:
            error.file, error.place = log.file, at_line(lines[-1 if (error.place or "").endswith("after") else 0])
        raise


@dataclass(frozen=True)
class Rows:
    """A log's results."""

    title: Message
    columns: Mapping[str, Cells]
    headings: Mapping[str, str]  # of the columns that the terminal shows
    refused: Mapping[int, InputError]
    warnings: Sequence[Notice]


class Outputs:
    """The terminal, the CSV file of --out, and the files of --record. None of them may be one of the `inputs`."""

    def __init__(
        self, terminal: Terminal, out: Path | None, records: Sequence[Path] | None, *inputs: Path | None
    ) -> None:
        self.terminal, self.out, self.records = terminal, out, records or ()
        if out:
            refuse_unwritable(out, (".csv", ".txt"), inputs)
        for path in self.records:
            refuse_unwritable(path, (".pdf", ".xlsx"), inputs)

    def record(self, document: Callable[[], Document], rows: int = 0) -> None:
        if self.records:
            from tankcal.documents.files import refuse_long, write_record

            refuse_long(rows, self.records)
            made = document()
            for path in self.records:
                write_record(made, self.terminal.say, path)
                self.terminal.note(Message("commands.recorded", path=path))

    def show(self, sheet: Iterable[Block], values: object, warnings: Iterable[Notice], *, passed: bool) -> NoReturn:
        self.terminal.warn(warnings)
        self.terminal.sheet(sheet, values, written=self.out)
        finish(passed=passed)

    def show_tank_log(self, rows: Rows, table: TankTable, settings: Settings) -> NoReturn:
        passed, say = _passed(rows), self.terminal.say
        count = sum(tally(rows.columns).values())
        self.record(lambda: log_record(rows.columns, table, settings, rows.warnings, passed, say), count)
        self.show_log(rows, table=table, settings=settings)

    def show_log(self, rows: Rows, **about: object) -> NoReturn:
        passed, terminal = _passed(rows), self.terminal
        if self.out:
            write_csv(self.out, rows.columns)
        for error in islice(rows.refused.values(), _MOST_REFUSALS):
            terminal.refused(error)
        if len(rows.refused) > _MOST_REFUSALS:
            terminal.refused(Message("commands.more-rows", number=len(rows.refused) - _MOST_REFUSALS))
        counts = tally(rows.columns) | ({"refused": len(rows.refused)} if rows.refused else {})
        tallied = joined(Message(f"commands.tally.{status}", number=number) for status, number in counts.items())
        title = terminal.say("commands.log", title=rows.title, verdict=verdict(passed, terminal.say), tally=tallied)
        values = plain({**about, "counts": counts, "warnings": rows.warnings, "passed": passed})
        values |= {"rows": rows_of(rows.columns)} if terminal.as_json else {}
        sheet: list[Block] = [Title(title), first_rows(rows.columns, rows.headings, terminal.say)]
        self.show(sheet, values, rows.warnings, passed=passed)


def _passed(rows: Rows) -> bool:
    """Whether no row failed or was refused. A log in which no row has a result is refused as a whole."""
    statuses = tally(rows.columns).keys()
    if not statuses - {"refused"}:
        first = next(iter(rows.refused.values()), refusal("commands.one-reading"))
        raise refusal("commands.no-row", first.file, first.place, remedy=first.remedy, cause=first.cause)
    return not rows.refused and not statuses & {"failed", "refused"}
