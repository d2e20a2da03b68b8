"""`tankcal simulate`: a virtual survey with its true table, and what to expect of such a survey."""

import inspect
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from tankcal.cli.flags import (
    Command,
    keyword,
    option_name,
    with_parameters,
)
from tankcal.cli.progress import showing_progress
from tankcal.cli.terminal import Terminal, speaking
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message, joined
from tankcal.model.simulation import ScenarioFields

if TYPE_CHECKING:
    from tankcal.model.records import Json

_WIDTH, _INDENT = 118, 16
_WORD_LISTS = {"heads": "LOW,HIGH", "clutter": "A,B", "without": "A,B"}
_NUMBER_LISTS = {"head_depths_mm": "LOW,HIGH", "offset_m": "X,Y,Z"}
# What a flag takes, and what its help calls that: by the field's name, or else by its type. The rest take a word.
_TAKES: dict[object, tuple[type, str]] = {
    **{name: (str, parts) for name, parts in (_WORD_LISTS | _NUMBER_LISTS).items()},
    "id": (str, "TEXT"),
    "stations": (int, "N"),
    "uncertainty": (list[str], "KEY=NUMBER"),
    int: (int, "N"),
    float: (float, "NUMBER"),
    bool: (bool, ""),
}
_OUT = typer.Option(help="Keep the survey: a new or empty folder, or an earlier simulation.", metavar="FOLDER")
_STATION = typer.Option(help="A station, in metres from the middle of the bottom or axis. Repeat it.", metavar="X,Y,Z")


def _taking_a_scenario(command: Command) -> Command:
    """Puts a flag for each field of a scenario in place of `**flags`."""
    *parameters, _ = inspect.signature(command).parameters.values()
    for field, annotation in inspect.get_annotations(ScenarioFields).items():
        holds, words, *_ = get_args(annotation)
        kind, metavar = next((_TAKES[key] for key in (field, holds, *get_args(holds)) if key in _TAKES), (str, "WORD"))
        option = typer.Option(None, option_name(field), help=words, metavar=metavar, show_default=False)
        parameters.append(keyword(field, kind, option))
    return with_parameters(command, parameters)


@speaking("Print the truth and what to expect as JSON.")
@_taking_a_scenario
def command(
    terminal: Terminal,
    out: Annotated[Path | None, _OUT] = None,
    station: Annotated[list[str] | None, _STATION] = None,
    no_plan: Annotated[bool, typer.Option("--no-plan", help="Only write the survey, without calibrating it.")] = False,
    **flags: object,
) -> None:
    """Survey a virtual tank, and say what to expect of a real one. The survey comes with its true table.

    What is not given is drawn from the seed, or chosen to suit the tank. Without --out, nothing is kept.
    """
    from tankcal.io.results.manifest import plain
    from tankcal.simulation.folder import save_simulation
    from tankcal.simulation.scenario import Scenario

    if no_plan and not out:
        raise refusal("simulation.nothing-to-do", place="--no-plan")
    with TemporaryDirectory(prefix="tankcal-") as scratch, showing_progress(terminal) as progress:
        folder, verdict = out or Path(scratch, "survey"), None
        try:
            simulation = save_simulation(folder, Scenario(**_fields(flags, station or [])), progress)
        except InputError as error:
            if error.place and not error.file:
                error.place = "--station" if station and error.place == "stations" else option_name(error.place)
            raise
        if not no_plan:
            from tankcal.simulation.planning import expectation

            verdict = expectation(folder, simulation.truth, progress=progress)
    rows = [*simulation.summary(), *(verdict.summary() if verdict else ())]
    rows += [(Message("simulation.row-written"), f"{out}: {joined(simulation.files)}")] if out else []
    expected = {"expected": asdict(verdict)} if verdict else {}
    terminal.lines(_summary(rows, terminal), plain({**simulation.facts, **expected}))


def _fields(flags: "Json", stations: list[str]) -> dict[str, object]:
    """The flags that were given, with their lists parsed."""
    fields = {name: value for name, value in flags.items() if value not in (None, [])}
    for name in fields.keys() & _WORD_LISTS:
        fields[name] = [word for word in fields[name].lower().replace(",", " ").split() if word != "none"]
    for name in fields.keys() & _NUMBER_LISTS:
        fields[name] = _numbers(name, fields[name], len(_NUMBER_LISTS[name].split(",")))
    if stations:
        if "stations" in fields:
            raise refusal("simulation.stations-twice", place="stations")
        fields["stations"] = [_numbers("station", text, 3) for text in stations]
    if "uncertainty" in fields:
        pairs = [text.partition("=") for text in fields["uncertainty"]]
        fields["uncertainty"] = {key.strip(): _numbers("uncertainty", number, 1)[0] for key, _, number in pairs}
    return fields


def _numbers(name: str, text: str, count: int) -> list[float]:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count:
        wanted = "KEY=NUMBER" if count == 1 else Message("simulation.numbers", number=count)
        raise refusal("simulation.unreadable-numbers", place=name, text=text, wanted=wanted)
    return numbers


def _summary(rows: Iterable[tuple[str, str]], terminal: Terminal) -> Iterator[str]:
    worded = [(terminal.worded(name), terminal.worded(text)) for name, text in rows]
    indent = " " * max(_INDENT, *(len(name) + 2 for name, _ in worded))
    for name, text in worded:
        first = name.ljust(len(indent))
        yield from textwrap.wrap(
            text, _WIDTH, initial_indent=first, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
