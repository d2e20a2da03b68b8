"""`tankcal verify`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tankcal.cli.progress import showing_progress
from tankcal.model.text import printable
from tankcal.model.version import __version__

if TYPE_CHECKING:
    from tankcal.verification import Verification


def command(
    result: Annotated[Path, typer.Argument(help="A folder that `tankcal run` wrote.", readable=False)],
    survey: Annotated[
        Path | None, typer.Option(help="Its survey: check the inputs, and compute the table again.", readable=False)
    ] = None,
    fingerprint: Annotated[str | None, typer.Option(help="As printed on a signed page, to compare.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON value in place of the lines.")] = False,
) -> None:
    """Find whether anything in a result was changed. Exit status 1 if so."""
    import json

    from tankcal.verification import verify

    with showing_progress() as progress:
        found = verify(result, survey, printed=fingerprint, progress=progress)
    typer.echo(json.dumps(_values(found)) if as_json else "\n".join(map(printable, _lines(found, survey))))
    raise typer.Exit(0 if found.verified else 1)


def _values(found: "Verification") -> dict[str, Any]:
    result = found.audit.result
    return {
        "verified": found.verified,
        "changes": [vars(change) for change in found.changes],
        "fingerprint": found.fingerprint,
        "tank_id": result.tank_id if result else None,
        "passed": result.passed if result else None,
        "recomputed": found.recomputed,
        "files": found.audit.checked,
        "other_files": found.audit.others,
    }


def _lines(found: "Verification", survey: Path | None) -> Iterator[str]:
    audit = found.audit
    yield f"{audit.folder}: {'VERIFIED' if found.verified else 'NOT VERIFIED'}"
    yield from (f"  {change.message}" for change in found.changes)
    if found.verified:
        yield f"  As written: {', '.join(audit.checked)}."
    if audit.result:
        yield f"  Tank {audit.result.tank_id}, fingerprint {found.fingerprint}."
        if not audit.result.passed:
            yield "  The tank failed a check: its table is a draft, and is not for use."
    if audit.others:
        yield f"  No part of the result, and not checked: {', '.join(audit.others)}."
    if survey is None and found.verified:
        yield "  The table was not computed again; --survey does that."
    elif survey and not found.recomputed:
        yield "  The table was not computed again, because of the changes above."
    elif found.verified:
        yield "  The survey's files have the recorded hashes, and give the same table."
    elif found.recomputed and audit.version != __version__:
        yield f"  It was written by tankcal {audit.version}, and this is {__version__}: verify it with that release."
