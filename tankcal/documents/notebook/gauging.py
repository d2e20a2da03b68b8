"""Views of tables, readings and what is worked out from them. They hold what the printed records do."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tankcal.documents.content.checks import verdict
from tankcal.documents.content.gauging.inventory import (
    INVENTORY_HEADINGS,
    TRANSFER_HEADINGS,
    inventory_columns,
    transfer_columns,
)
from tankcal.documents.content.gauging.inventory_record import inventory_parts, transfer_parts
from tankcal.documents.content.gauging.layout import figure
from tankcal.documents.content.gauging.record import Part
from tankcal.documents.content.gauging.tanker_record import tanker_parts
from tankcal.documents.content.gauging.values import tally
from tankcal.documents.document import Block, Fields, Fold, Table, Text, Title
from tankcal.documents.language import Language
from tankcal.documents.notebook.drawings import Curve, by_level
from tankcal.documents.notebook.results import findings, warned
from tankcal.documents.notebook.values import MOST_ROWS, columns_table, contents, more, rows_table, some_rows, word
from tankcal.gauging.density import Density
from tankcal.gauging.inventory import Inventory, InventoryLog
from tankcal.gauging.tanker import TankerFactor
from tankcal.gauging.transfer import Transfer, TransferLog
from tankcal.io.cells import Cells, Numbers
from tankcal.io.tables.voyages import VoyageList
from tankcal.model.gauging import Log, TankTable
from tankcal.model.messages import Message

_FACTORS = ("ctl", "cpl", "glass")  # which are shown to six decimals


def tank_table(found: TankTable) -> Iterator[Block]:
    levels, columns = found.level_mm, {"volume_m3": found.volume_m3, "uncertainty_m3": found.uncertainty_m3}
    yield from some_rows(Message("views.tank-table", tank=_name(found)), levels, columns)
    stated = {key: value for key, value in vars(found).items() if isinstance(value, int | float) or key == "unfit_mm"}
    yield Fields([(key, word(value, key)) for key, value in stated.items() if value is not None])
    yield from warned(found.notices)
    yield by_level(
        levels[:-1], Curve(Message("views.coefficient"), "m³/mm", np.diff(found.volume_m3) / np.diff(levels))
    )


def _name(table: TankTable) -> str:
    return table.name or Message("views.a-tank")


def log(found: Log) -> Iterator[Block]:
    count = max((np.shape(values)[0] for values in found.columns.values() if np.ndim(values)), default=1)
    yield Title(Message("views.log", readings=count))
    columns = {name: np.asarray(values) for name, values in found.columns.items()}
    rows = [
        {
            "place": found.place(row),
            **({"time": found.times[row]} if len(found.times) else {}),
            **{name: _read(values, row) for name, values in columns.items()},
            **({"not_read": found.unread.get(row)} if found.unread else {}),
        }
        for row in range(min(count, MOST_ROWS))
    ]
    yield from rows_table(rows)
    yield from more(count)
    yield from warned(found.notices)


def _read(column: ArrayLike, row: int) -> object:
    """One value stands for every row, and a row may hold repeated readings."""
    rows = np.atleast_1d(column)
    values = np.atleast_1d(rows[min(row, len(rows) - 1)]).astype(np.float64)
    return values[0] if values.size == 1 else values[~np.isnan(values)]


def density(found: Density) -> Iterator[Block]:
    yield Title(Message("views.density", group=found.group))
    figures = {name: values for name, values in vars(found).items() if name != "group"}
    columns = {
        name: values.ravel().round(6) if name.startswith(_FACTORS) else values.ravel()
        for name, values in zip(figures, np.broadcast_arrays(*figures.values()), strict=True)
    }
    count = max(map(len, columns.values()))
    yield from contents(columns) if count == 1 else columns_table(columns, range(min(count, MOST_ROWS)))
    yield from more(count)


def inventory(found: Inventory) -> Iterator[Block]:
    yield Title(Message("views.inventory", tank=_name(found.table), verdict=verdict(found.passed)))
    yield from _record(inventory_parts(found, Language()), found)


def transfer(found: Transfer) -> Iterator[Block]:
    yield Title(Message("views.transfer", tank=_name(found.before.table), verdict=verdict(found.passed)))
    yield from _record(transfer_parts(found, Language()), found)


def voyages(found: VoyageList) -> Iterator[Block]:
    yield Title(Message("views.voyages", voyages=len(found.voyages)))
    rows = [vars(voyage).items() for voyage in found.voyages]
    yield from rows_table([{key: value for key, value in row if value not in (None, "", ())} for row in rows])
    yield from warned(found.notices)


def tanker(found: TankerFactor) -> Iterator[Block]:
    yield Title(Message("views.tanker", ship=found.ship or Message("views.a-tanker"), verdict=verdict(found.passed)))
    yield from _record(tanker_parts(found, Language()), found)


def _record(parts: Sequence[Part], found: Inventory | Transfer | TankerFactor) -> Iterator[Block]:
    """Its last part is the settings."""
    *tables, basis = (table for part in parts for table in _captioned(part))
    for table in tables:
        yield replace(table, rows=table.rows[:MOST_ROWS])
        yield from more(len(table.rows))
    yield from findings(found.checks, found.warnings)
    yield Fold(basis.caption, [replace(basis, caption="")])


def _captioned(part: Part) -> list[Table]:
    if isinstance(part, Table):
        return [part]
    return [replace(block, caption=part.title) for block in part.blocks if isinstance(block, Table)]


def inventories(found: InventoryLog) -> Iterator[Block]:
    yield Title(Message("views.inventories", tank=_name(found.table), verdict=verdict(found.passed)))
    yield from _register(inventory_columns(found), INVENTORY_HEADINGS)
    yield from warned(found.warnings)


def transfers(found: TransferLog) -> Iterator[Block]:
    yield Title(Message("views.transfers", tank=_name(found.inventories.table), verdict=verdict(found.passed)))
    yield from _register(transfer_columns(found), TRANSFER_HEADINGS)
    if refused := len(found.inventories.refused):
        yield Text(Message("views.passed-over", readings=refused), "failure")
    yield from warned(found.inventories.warnings)


def _register(columns: Mapping[str, Cells], headings: Mapping[str, str]) -> Iterator[Block]:
    headings, counts = {**headings, "remarks": Message("views.remarks")}, tally(columns)
    shown = [columns[name] for name in headings]
    cells = [
        [figure(value, column.decimals) for value in column.values[:MOST_ROWS]]
        if isinstance(column, Numbers)
        else column[:MOST_ROWS]
        for column in shown
    ]
    bad = [row for row, status in enumerate(columns["status"][:MOST_ROWS]) if status in ("failed", "refused")]
    align = "".join("r" if isinstance(column, Numbers) else "l" for column in shown)
    yield Table(list(headings.values()), list(zip(*cells, strict=True)), align, marks=dict.fromkeys(bad, "failed"))
    yield from more(len(columns["status"]))
    yield Text(", ".join(f"{count:,} {status}" for status, count in counts.items() if count))
