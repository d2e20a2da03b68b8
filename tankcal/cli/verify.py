"""`tankcal verify`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.cli.flags import (
    JSON,
    ResultArgument,
)
from tankcal.cli.progress import showing_progress
from tankcal.cli.terminal import Terminal, finish, speaking
from tankcal.model.messages import Message, joined
from tankcal.model.version import __version__

if TYPE_CHECKING:
    from tankcal.verification import Verification


@speaking(JSON)
def command(
    terminal: Terminal,
    result: ResultArgument,
    survey: Annotated[
        Path | None, typer.Option(help="Its survey: check the inputs, and compute the table again.", readable=False)
    ] = None,
    fingerprint: Annotated[str | None, typer.Option(help="As printed on a signed page, to compare.")] = None,
) -> None:
    """Find whether anything in a result was changed. Exit status 1 if so."""
    from tankcal.verification import verify

    with showing_progress(terminal) as progress:
        found = verify(result, survey, printed=fingerprint, progress=progress)
    verdict = Message("commands.verified" if found.verified else "commands.not-verified", folder=found.audit.folder)
    terminal.lines([verdict, *(f"  {terminal.worded(line)}" for line in _details(found, survey))], _values(found))
    finish(passed=found.verified)


def _values(found: "Verification") -> dict[str, object]:
    result = found.audit.result
    return {
        "verified": found.verified,
        "changes": [vars(change) for change in found.changes],
        "fingerprint": found.fingerprint,
        "tank_id": result.tank_id if result else None,
        "passed": result.passed if result else None,
        "status": result.status if result else None,
        "recomputed": found.recomputed,
        "files": found.audit.checked,
        "other_files": found.audit.others,
    }


def _details(found: "Verification", survey: Path | None) -> Iterator[Message]:
    audit = found.audit
    yield from (change.message for change in found.changes)
    if found.verified:
        yield Message("commands.as-written", files=joined(audit.checked))
    if audit.result:
        yield Message("commands.fingerprint", tank=audit.result.tank_id, fingerprint=found.fingerprint)
        yield Message(f"standing.table.{audit.result.status}")
    if audit.others:
        yield Message("commands.not-checked", files=joined(audit.others))
    if survey is None and found.verified:
        yield Message("commands.no-survey")
    elif survey and not found.recomputed:
        yield Message("commands.not-recomputed")
    elif found.verified:
        yield Message("commands.recomputed")
    elif found.recomputed and audit.version != __version__:
        yield Message("commands.other-release", stored=audit.version, own=__version__)
