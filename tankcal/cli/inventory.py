"""`tankcal inventory`."""

from typing import Annotated

import typer

from tankcal.cli import flags as shared
from tankcal.cli.flags import (
    JSON,
    LEVEL,
    LIQUID,
    SETTINGS,
    TITLE,
    RecordOption,
    given,
    refuse_unused,
    taking,
)
from tankcal.cli.terminal import Terminal, speaking
from tankcal.model.messages import Message


@speaking(JSON)
@taking(LEVEL, LIQUID, TITLE, SETTINGS)
def command(
    terminal: Terminal,
    table: shared.TableArgument,
    group: shared.GroupOption,
    log: shared.LogOption = None,
    line: Annotated[int | None, typer.Option(help="Show the whole sheet for this line of the log.")] = None,
    tank: shared.TankOption = None,
    out: shared.OutOption = None,
    record: RecordOption = None,
    **flags: object,
) -> None:
    """Find the mass and standard volume in a tank. It follows MI 3252, from a dip, an ullage or a log of them."""
    from tankcal.cli.gauging import Outputs, Rows, from_lines, readings, table_and_settings
    from tankcal.documents.content.gauging.inventory import INVENTORY_HEADINGS, inventory_columns, inventory_sheet
    from tankcal.documents.content.gauging.inventory_record import inventory_record
    from tankcal.documents.content.gauging.values import plain
    from tankcal.gauging.inventory import inventory_log, take_inventory
    from tankcal.gauging.logs import reading_at
    from tankcal.model.gauging import Reading

    outputs = Outputs(terminal, out, record, table, log)
    loaded, settings = table_and_settings(table, group, flags)
    rows = readings(log, tank, flags) if log else None
    if rows is None:
        refuse_unused("no-log", line=line, tank=tank, out=out)
        found = take_inventory(loaded, Reading(**given(flags, LEVEL, LIQUID)), settings)
    elif line is not None:
        refuse_unused("one-line", out=out)
        with from_lines(rows, line):
            found = take_inventory(loaded, reading_at(rows, line), settings)
    else:
        whole, title = inventory_log(loaded, rows, settings), Message("commands.inventories", table=loaded.name)
        results = Rows(title, inventory_columns(whole), INVENTORY_HEADINGS, whole.refused, whole.warnings)
        outputs.show_tank_log(results, loaded, settings)
    warnings = (*(rows.notices if rows else ()), *found.warnings)
    outputs.record(lambda: inventory_record(found, warnings, terminal.say))
    outputs.show(inventory_sheet(found, terminal.say), plain(found), warnings, passed=found.passed)
