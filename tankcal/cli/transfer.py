"""`tankcal transfer`."""

from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.cli import flags as shared
from tankcal.cli.flags import (
    JSON,
    LEVEL,
    LIQUID,
    SETTINGS,
    TITLE,
    RecordOption,
    Typed,
    given,
    prefixed,
    refuse_unused,
    taking,
)
from tankcal.cli.terminal import Terminal, speaking
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.model.records import Json


@speaking(JSON)
@taking(prefixed("before_", LEVEL, LIQUID), prefixed("after_", LEVEL, LIQUID), LIQUID, TITLE, SETTINGS)
def command(
    terminal: Terminal,
    table: shared.TableArgument,
    group: shared.GroupOption,
    log: shared.LogOption = None,
    lines: Annotated[
        tuple[int, int] | None, typer.Option(help="The log's lines before and after one transfer.")
    ] = None,
    tank: shared.TankOption = None,
    least_levels: Annotated[bool, typer.Option("--least-levels", help="Add annex А, computed for this tank.")] = False,
    out: shared.OutOption = None,
    record: RecordOption = None,
    **flags: object,
) -> None:
    """Find the mass received or delivered between two readings. It follows MI 3252, for two readings or for a log.

    A water level, temperature or density without --before- or --after- holds for both readings.
    """
    from tankcal.cli.gauging import Outputs, Rows, from_lines, readings, table_and_settings
    from tankcal.documents.content.gauging.inventory import TRANSFER_HEADINGS, transfer_columns, transfer_sheet
    from tankcal.documents.content.gauging.inventory_record import transfer_record
    from tankcal.documents.content.gauging.values import plain
    from tankcal.gauging import transfer
    from tankcal.gauging.logs import reading_at
    from tankcal.model.gauging import Reading

    outputs = Outputs(terminal, out, record, table, log)
    loaded, settings = table_and_settings(table, group, flags)
    rows = readings(log, tank, flags) if log else None
    if rows is None:
        refuse_unused("no-log", lines=lines, tank=tank, out=out)
        before, after = (Reading(**_side(flags, prefix)) for prefix in ("before_", "after_"))
        found = transfer.measure_transfer(loaded, before, after, settings)
    elif lines:
        refuse_unused("one-transfer", out=out)
        with from_lines(rows, *lines):
            found = transfer.measure_transfer(loaded, reading_at(rows, lines[0]), reading_at(rows, lines[1]), settings)
    else:
        refuse_unused("many-transfers", least_levels=least_levels or None)
        whole = transfer.transfer_log(loaded, rows, settings)
        each, title = whole.inventories, Message("commands.transfers", table=loaded.name)
        results = Rows(title, transfer_columns(whole), TRANSFER_HEADINGS, each.refused, each.warnings)
        outputs.show_tank_log(results, loaded, settings)
    annex = transfer.least_levels(found.before) if least_levels else ()
    values = plain(found) | ({"least_levels": plain(annex)} if least_levels else {})
    warnings = (*(rows.notices if rows else ()), *found.warnings)
    outputs.record(lambda: transfer_record(found, annex, warnings, terminal.say))
    outputs.show(transfer_sheet(found, annex, terminal.say), values, warnings, passed=found.passed)


def _side(flags: Typed, prefix: str) -> "Json":
    """A reading's own temperature or density takes the place of the shared one, in whichever form each is given."""
    own = given(flags, LEVEL, LIQUID, prefix=prefix)
    kinds = {name.partition("_")[0] for name in own if name != "density_temperature_c"}
    common = given(flags, LIQUID)
    kept = {name: value for name, value in common.items() if name.partition("_")[0] not in kinds}
    if "density_kg_m3" in own and "density_temperature_c" in common:
        kept["density_temperature_c"] = common["density_temperature_c"]
    return {**kept, **own}
