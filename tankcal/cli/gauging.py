"""What the gauging commands share: their inputs, and how a record or a log is shown."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

import typer

from tankcal.cli.flags import LEVEL, LIQUID, SETTINGS, TITLE, Liquid, given
from tankcal.cli.records import Recording
from tankcal.documents.content.checks import verdict
from tankcal.documents.content.gauging.layout import first_rows
from tankcal.documents.content.gauging.values import plain, rows_of, tally
from tankcal.documents.document import Block, Title
from tankcal.documents.render.terminal import printout
from tankcal.gauging.logs import filled
from tankcal.gauging.settings import Settings
from tankcal.io.cells import Cells
from tankcal.io.csv_writer import write_csv
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice
from tankcal.model.gauging import Log, Reading, TankTable
from tankcal.model.messages import Message
from tankcal.model.text import printable

_MOST_REFUSALS = 10


def table_and_settings(path: Path, group: Liquid, flags: Mapping[str, Any]) -> tuple[TankTable, Settings]:
    from tankcal.io.tables.tank_tables import load_table

    settings = Settings(group.value, **given(flags, SETTINGS))
    title = {name.removeprefix("table_"): value for name, value in given(flags, TITLE).items()}
    return replace(load_table(path, reference_height_mm=title.get("reference_height_mm")), **title), settings


def readings(path: Path, tank: str | None, flags: Mapping[str, Any]) -> Log:
    from tankcal.io.tables.dips import load_readings

    refuse_unused("a log has its own levels", **{name: value for name, value in flags.items() if _is_of_one(name)})
    return filled(load_readings(path, tank=tank), Reading(**given(flags, LIQUID)))


def refuse_unused(reason: str, /, **options: object) -> None:
    for name in (name for name, value in options.items() if value not in (None, [])):
        raise InputError(
            Message("--{value} has no use here, since {reason}", value=name.replace("_", "-"), reason=reason),
            Message("leave it out"),
        )


def check_out(out: Path | None, *inputs: Path) -> None:
    if out:
        from tankcal.io.overwriting import refuse_unwritable

        refuse_unwritable(out, (".csv", ".txt"), inputs)


def located(refusal: InputError, log: Log, *lines: int) -> InputError:
    """The refusal of a reading that was taken from a log."""
    line = lines[-1] if (refusal.place or "").endswith("after") else lines[0]
    return refusal if refusal.file else InputError(refusal.cause, refusal.remedy, log.file, f"line {line}")


def show(
    values: object, sheet: Iterable[Block], warnings: Iterable[Notice], *, passed: bool, as_json: bool
) -> NoReturn:
    for warning in warnings:
        typer.echo(printable(f"Warning: {warning.message}"), err=True)
    typer.echo(json.dumps(values, allow_nan=False) if as_json else printout(sheet))
    raise typer.Exit(0 if passed else 1)


def show_log(
    title: str,
    columns: Mapping[str, Cells],
    headings: Mapping[str, str],
    refused: Mapping[int, InputError],
    about: Mapping[str, Any],
    warnings: Sequence[Notice],
    out: Path | None,
    as_json: bool,
    recording: Recording | None = None,
) -> NoReturn:
    """Exit status 1 if a row failed or was refused; 2, with nothing written, if no row has a result."""
    counts = tally(columns)
    if not counts.keys() - {"refused"}:
        first = next(iter(refused.values()), InputError(Message("a transfer needs two readings"), Message("add one")))
        raise InputError(
            Message("no row has a result; {cause}", cause=first.cause), first.remedy, first.file, first.place
        )
    passed = not refused and not counts.keys() & {"failed", "refused"}
    if recording:
        recording.log(sum(counts.values()), columns, about["table"], about["settings"], warnings, passed)
    if out:
        write_csv(out, columns)
    for refusal in islice(refused.values(), _MOST_REFUSALS):
        typer.echo(printable(f"Refused: {refusal}"), err=True)
    if len(refused) > _MOST_REFUSALS:
        typer.echo(f"Refused: {len(refused) - _MOST_REFUSALS:,} more rows.", err=True)
    counts |= {"refused": len(refused)} if refused else {}
    summary = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    sheet = [Title(f"{title}: {verdict(passed)}; {summary}"), first_rows(columns, headings), *written(out)]
    values = plain({**about, "counts": counts, "warnings": warnings, "passed": passed})
    show(values | {"rows": rows_of(columns)} if as_json else None, sheet, warnings, passed=passed, as_json=as_json)


def written(out: Path | None) -> list[Block]:
    return [Title(f"Written to {out}")] if out else []


def _is_of_one(name: str) -> bool:
    return name in LEVEL or name.startswith(("before_", "after_"))
