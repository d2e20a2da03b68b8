"""Views of tables, readings and what is worked out from them. They hold what the printed records do."""

from collections.abc import Iterator, Mapping
from dataclasses import fields

import numpy as np

from tankcal.documents.content.gauging.inventory import (
    INVENTORY_HEADINGS,
    TRANSFER_HEADINGS,
    inventory_columns,
    transfer_columns,
)
from tankcal.documents.content.gauging.inventory_record import inventory_record, transfer_record
from tankcal.documents.content.gauging.layout import figure
from tankcal.documents.content.gauging.record import Cell, Part, Record
from tankcal.documents.content.gauging.tanker_record import tanker_record
from tankcal.documents.content.gauging.values import tally
from tankcal.documents.content.summary import verdict
from tankcal.documents.language import Language
from tankcal.documents.notebook import drawings
from tankcal.documents.notebook.blocks import MOST_ROWS, Block, Fold, Grid, Picture, Text, Title
from tankcal.documents.notebook.results import findings, some_rows, warned
from tankcal.documents.notebook.values import grid, more, word
from tankcal.gauging.density import Density
from tankcal.gauging.inventory import Inventory, InventoryLog
from tankcal.gauging.tanker import TankerFactor
from tankcal.gauging.transfer import Transfer, TransferLog
from tankcal.io.cells import Cells, Numbers
from tankcal.io.tables.voyages import VoyageList
from tankcal.model.gauging import Log, TankTable


def tank_table(found: TankTable) -> Iterator[Block]:
    levels, volumes, rows = found.level_mm, found.volume_m3, some_rows(found.level_mm.size)
    yield Title(f"Table of {found.name or 'a tank'}: {rows.size} of its {levels.size:,} rows")
    title = {key: value for key, value in vars(found).items() if isinstance(value, int | float) or key == "unfit_mm"}
    yield Grid((), [(key, word(value, key)) for key, value in title.items() if value is not None])
    columns = {"level_mm": levels, "volume_m3": volumes, "uncertainty_m3": found.uncertainty_m3}
    yield grid([{name: values[row] for name, values in columns.items() if values is not None} for row in rows])
    yield from warned(found.notices)
    plot = ("Coefficient", "m³ per mm", {"": np.diff(volumes) / np.diff(levels)})
    yield Picture("The coefficient by level", lambda: drawings.curves(levels[:-1], plot))


def log(found: Log) -> Iterator[Block]:
    columns = {name: np.asarray(values) for name, values in found.columns.items()}
    count = max((len(values) for values in columns.values() if values.ndim), default=1)
    yield Title(f"Log of {count:,} readings")
    rows = [
        {
            "place": found.place(row),
            **({"time": found.times[row]} if len(found.times) else {}),
            **{name: _read(values, row) for name, values in columns.items()},
            **({"not read": found.unread.get(row)} if found.unread else {}),
        }
        for row in range(min(count, MOST_ROWS))
    ]
    yield grid(rows)
    yield from more(count)
    yield from warned(found.notices)


def _read(column: np.ndarray, row: int) -> object:
    values = np.atleast_1d(column[min(row, len(column) - 1)] if column.ndim else column).astype(np.float64)
    return values[0] if values.size == 1 else values[~np.isnan(values)]


def density(found: Density) -> Iterator[Block]:
    yield Title(f"Density of {found.group}, by API MPMS 11.1-2004")
    names = [each.name for each in fields(found) if each.name != "group"]
    columns = list(np.broadcast_arrays(*(getattr(found, name) for name in names)))
    factors = ("ctl", "cpl", "glass")
    columns = [each.round(6) if name.startswith(factors) else each for name, each in zip(names, columns, strict=True)]
    count = columns[0].size
    rows = [
        {name: values.flat[row] for name, values in zip(names, columns, strict=True)}
        for row in range(count)[:MOST_ROWS]
    ]
    yield grid(rows) if count != 1 else Grid((), [(name, word(value, name)) for name, value in rows[0].items()], "lr")
    yield from more(count)


def inventory(found: Inventory) -> Iterator[Block]:
    yield Title(f"Inventory of {found.table.name or 'a tank'}: {verdict(found.passed)}")
    yield from _record(inventory_record(found, found.warnings, Language("en")))


def transfer(found: Transfer) -> Iterator[Block]:
    yield Title(f"Transfer in {found.before.table.name or 'a tank'}: {verdict(found.passed)}")
    yield from _record(transfer_record(found, (), found.warnings, Language("en")))


def voyages(found: VoyageList) -> Iterator[Block]:
    yield Title(f"{len(found.voyages):,} voyages")
    stated = [
        {key: value for key, value in vars(each).items() if value not in (None, "", ())} for each in found.voyages
    ]
    yield grid(stated)
    yield from more(len(stated))
    yield from warned(found.notices)


def tanker(found: TankerFactor) -> Iterator[Block]:
    yield Title(f"Correction factor of {found.ship or 'a tanker'}: {verdict(found.passed)}")
    yield from _record(tanker_record(found, Language("en")))


def _record(record: Record) -> Iterator[Block]:
    """Its last part is the settings."""
    *parts, basis = record.parts
    for part in parts:
        yield _part(part, part.title)
        yield from more(len(part.rows))
    yield from findings(record.checks, record.warnings)
    yield Fold(basis.title, [_part(basis, "")])


def _part(part: Part, caption: str) -> Grid:
    rows = part.rows[:MOST_ROWS]
    align = "".join("l" if all(isinstance(cell, str) for cell in column) else "r" for column in zip(*rows, strict=True))
    return Grid(part.head, [[_cell(cell) for cell in row] for row in rows], align, caption, part.failed_rows)


def _cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return word(cell.value) if cell.decimals is None else figure(cell.value, cell.decimals)


def inventories(found: InventoryLog) -> Iterator[Block]:
    yield Title(f"Inventories of {found.table.name or 'a tank'}: {verdict(found.passed)}")
    yield from _register(inventory_columns(found), INVENTORY_HEADINGS)
    yield from warned(found.warnings)


def transfers(found: TransferLog) -> Iterator[Block]:
    yield Title(f"Transfers in {found.inventories.table.name or 'a tank'}: {verdict(found.passed)}")
    yield from _register(transfer_columns(found), TRANSFER_HEADINGS)
    if refused := len(found.inventories.refused):
        yield Text(f"Readings that were refused, and passed over: {refused:,}.", "failure")
    yield from warned(found.inventories.warnings)


def _register(columns: Mapping[str, Cells], headings: Mapping[str, str]) -> Iterator[Block]:
    headings, counts = {**headings, "remarks": "Remarks"}, tally(columns)
    shown = [columns[name] for name in headings]
    cells = [
        [figure(value, each.decimals) for value in each.values[:MOST_ROWS]]
        if isinstance(each, Numbers)
        else each[:MOST_ROWS]
        for each in shown
    ]
    bad = [row for row, status in enumerate(columns["status"][:MOST_ROWS]) if status in ("failed", "refused")]
    align = "".join("r" if isinstance(each, Numbers) else "l" for each in shown)
    yield Grid(list(headings.values()), list(zip(*cells, strict=True)), align, marked=bad)
    yield from more(len(columns["status"]))
    yield Text(", ".join(f"{count:,} {status}" for status, count in counts.items() if count))
