"""`tankcal transfer`."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from tankcal.cli import flags as shared
from tankcal.cli.documents import LangOption
from tankcal.cli.flags import LEVEL, LIQUID, SETTINGS, TITLE, given, prefixed, taking
from tankcal.cli.records import Recording, RecordOption
from tankcal.model.errors import InputError


@taking(prefixed("before_", LEVEL, LIQUID), prefixed("after_", LEVEL, LIQUID), LIQUID, TITLE, SETTINGS)
def command(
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
    lang: LangOption = "en",
    as_json: shared.JsonOption = False,
    **flags: Any,
) -> None:
    """Find the mass received or delivered between two readings. It follows MI 3252, for two readings or for a log.

    A water level, temperature or density without --before- or --after- holds for both readings.
    """
    from tankcal.cli.gauging import check_out, located, readings, refuse_unused, show, show_log, table_and_settings
    from tankcal.documents.content.gauging.inventory import TRANSFER_HEADINGS, transfer_columns, transfer_sheet
    from tankcal.documents.content.gauging.values import plain
    from tankcal.gauging import transfer
    from tankcal.gauging.logs import reading_at
    from tankcal.model.gauging import Reading

    recording = Recording(record, lang, table, log)
    loaded, settings = table_and_settings(table, group, flags)
    check_out(out, table, log or table)
    rows = readings(log, tank, flags) if log else None
    if rows is None:
        refuse_unused("there is no --log", lines=lines, tank=tank, out=out)
        before, after = (Reading(**_side(flags, prefix)) for prefix in ("before_", "after_"))
        found = transfer.measure_transfer(loaded, before, after, settings)
    elif lines:
        refuse_unused("one transfer is asked for", out=out)
        try:
            found = transfer.measure_transfer(loaded, reading_at(rows, lines[0]), reading_at(rows, lines[1]), settings)
        except InputError as refusal:
            raise located(refusal, rows, *lines) from None
    else:
        refuse_unused("it needs one transfer: add --lines", least_levels=least_levels or None)
        whole = transfer.transfer_log(loaded, rows, settings)
        each, about = whole.inventories, {"table": loaded, "settings": settings}
        title = f"Transfers in {loaded.name}"
        show_log(
            title,
            transfer_columns(whole),
            TRANSFER_HEADINGS,
            each.refused,
            about,
            each.warnings,
            out,
            as_json,
            recording,
        )
    annex = transfer.least_levels(found.before) if least_levels else ()
    values = plain(found) | ({"least_levels": plain(annex)} if least_levels else {})
    warnings = (*(rows.notices if rows else ()), *found.warnings)
    recording.transfer(found, annex, warnings)
    show(values, transfer_sheet(found, annex), warnings, passed=found.passed, as_json=as_json)


def _side(flags: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """A reading's own temperature or density takes the place of the shared one, in whichever form each is given."""
    own = given(flags, LEVEL, LIQUID, prefix=prefix)
    kinds = {name.partition("_")[0] for name in own if name != "density_temperature_c"}
    common = given(flags, LIQUID)
    kept = {name: value for name, value in common.items() if name.partition("_")[0] not in kinds}
    if "density_kg_m3" in own and "density_temperature_c" in common:
        kept["density_temperature_c"] = common["density_temperature_c"]
    return kept | own
