"""`tankcal inventory`."""

from typing import Annotated, Any

import typer

from tankcal.cli import flags as shared
from tankcal.cli.documents import LangOption
from tankcal.cli.flags import LEVEL, LIQUID, SETTINGS, TITLE, given, taking
from tankcal.cli.records import Recording, RecordOption
from tankcal.model.errors import InputError


@taking(LEVEL, LIQUID, TITLE, SETTINGS)
def command(
    table: shared.TableArgument,
    group: shared.GroupOption,
    log: shared.LogOption = None,
    line: Annotated[int | None, typer.Option(help="Show the whole sheet for this line of the log.")] = None,
    tank: shared.TankOption = None,
    out: shared.OutOption = None,
    record: RecordOption = None,
    lang: LangOption = "en",
    as_json: shared.JsonOption = False,
    **flags: Any,
) -> None:
    """Find the mass and standard volume in a tank. It follows MI 3252, from a dip, an ullage or a log of them."""
    from tankcal.cli.gauging import check_out, located, readings, refuse_unused, show, show_log, table_and_settings
    from tankcal.documents.content.gauging.inventory import INVENTORY_HEADINGS, inventory_columns, inventory_sheet
    from tankcal.documents.content.gauging.values import plain
    from tankcal.gauging.inventory import inventory_log, take_inventory
    from tankcal.gauging.logs import reading_at
    from tankcal.model.gauging import Reading

    recording = Recording(record, lang, table, log)
    loaded, settings = table_and_settings(table, group, flags)
    if log is None:
        refuse_unused("there is no --log", line=line, tank=tank, out=out)
        found = take_inventory(loaded, Reading(**given(flags, LEVEL, LIQUID)), settings)
        recording.inventory(found, found.warnings)
        show(plain(found), inventory_sheet(found), found.warnings, passed=found.passed, as_json=as_json)
    check_out(out, table, log)
    rows = readings(log, tank, flags)
    if line is not None:
        refuse_unused("one line is asked for", out=out)
        try:
            found = take_inventory(loaded, reading_at(rows, line), settings)
        except InputError as refusal:
            raise located(refusal, rows, line) from None
        warnings = (*rows.notices, *found.warnings)
        recording.inventory(found, warnings)
        show(plain(found), inventory_sheet(found), warnings, passed=found.passed, as_json=as_json)
    whole = inventory_log(loaded, rows, settings)
    title, about = f"Inventories of {loaded.name}", {"table": loaded, "settings": settings}
    show_log(
        title,
        inventory_columns(whole),
        INVENTORY_HEADINGS,
        whole.refused,
        about,
        whole.warnings,
        out,
        as_json,
        recording,
    )
