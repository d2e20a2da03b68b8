"""`tankcal adjust`: the adjusted points of a survey, an instrument's dump or a GNU Gama network."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.cli.terminal import Terminal, finish, speaking
from tankcal.documents.language import Language
from tankcal.model.errors import refusal, refusals_about
from tankcal.model.findings import Check, Notice, failures
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.model.network_report import NetworkReport

_MOST_LISTED = 60  # points; of more, only those that were adjusted are printed
_WORST_LISTED = 5

Outcome = tuple["NetworkReport", Sequence[Check], Sequence[Notice]]


@speaking("Print one JSON value, with every point.")
def command(
    terminal: Terminal,
    source: Annotated[Path, typer.Argument(metavar="FILE|SURVEY", help="A survey, a dump or a GNU Gama .gkf.")],
) -> None:
    """Adjust a traverse or a network, and check its misclosures."""
    from tankcal.io.gama import is_gama

    is_survey = source.is_dir() or source.suffix.lower() == ".toml"
    report, checks, notices = _gama(source) if not is_survey and is_gama(source) else _books(source, is_survey)
    passed, say = not failures(checks), terminal.say
    terminal.warn(notices)
    findings = {"checks": list(map(asdict, checks)), "warnings": list(map(asdict, notices)), "passed": passed}
    lines = [*_point_lines(report, say), *_adjustment_lines(report, say), *_check_lines(checks, say)]
    terminal.lines(lines, {**report.as_json(), **findings})
    for check in (check for check in checks if not check.passed):
        terminal.note(Message(f"network.print.{check.outcome}-check", check=_verdict(check, say), advice=check.advice))
    finish(passed=passed)


def _gama(path: Path) -> Outcome:
    from tankcal.io.gama import read_gama
    from tankcal.model.keys.network import NetworkSettings
    from tankcal.pipeline.surveying.network.adjustment import adjust_network
    from tankcal.pipeline.surveying.network.quality import judge, summary

    adjustment = adjust_network(read_gama(path))
    checks, notices = judge(adjustment, NetworkSettings().residual_limit)
    return summary(adjustment), checks, [*adjustment.notices, *notices]


def _books(path: Path, is_survey: bool) -> Outcome:
    from tankcal.io.dumps import read_dump
    from tankcal.io.inputs import read_books
    from tankcal.io.survey import load_survey
    from tankcal.model.keys.network import NetworkKeys
    from tankcal.model.keys.points import Instrument
    from tankcal.model.network_report import ReportedPoint
    from tankcal.pipeline.surveying.network.sightings import locate

    survey = load_survey(path) if is_survey else None
    with refusals_about(survey.path if survey else path):
        books = read_books(survey) if survey else [read_dump(path)]
        if not books:
            raise refusal("network.no-books")
        sighted = locate(books, survey or NetworkKeys(), survey.instrument if survey else Instrument(), whole=False)
    points = dict(sighted.report.points)
    for name, determinations in sighted.named.items():
        for number, (x, y, z) in enumerate(determinations, 1):
            key = name if number == 1 else f"{name} ({number})"
            points[key] = points[key].but(x=x, y=y, z=z) if key in points else ReportedPoint(x=x, y=y, z=z)
    notices = [warning for book in books for warning in book.notices]
    return sighted.report.but(points=points), sighted.checks, [*notices, *sighted.notices]


def _verdict(check: Check, say: Language) -> str:
    unit = check.unit if say.is_english else say.unit(check.unit)
    values = {"value": check.value, "limit": check.limit, "unit": f" {unit}" * bool(unit)}
    return say("network.print.verdict", name=say.keyword("check", check.name), place=check.place, **values)


def _check_lines(checks: Sequence[Check], say: Language) -> Iterator[str]:
    outcomes = {each: say(f"network.print.{each}") for each in ("met", "failed", "noted")}
    width = max(map(len, outcomes.values()))
    yield from [""] * bool(checks)
    yield from (f"{outcomes[check.outcome]:{width}}  {_verdict(check, say)}" for check in checks)


def _cells(values: Sequence[float | None], width: int, decimals: int, say: Language) -> str:
    return "".join(" " * width if value is None else say.formatted(value, f"z{width}.{decimals}f") for value in values)


def _point_lines(report: "NetworkReport", say: Language) -> Iterator[str]:
    is_long = len(report.points) > _MOST_LISTED
    shown = {name: point for name, point in report.points.items() if point.covariance_mm2 or not is_long}
    width = max(map(len, [heading := say("network.print.point"), *shown]))
    if shown:
        x, y, z = (say("network.print.axis", axis=axis) for axis in "xyz")
        deviations = "".join(f"{say('network.print.sd', axis=axis):>8}" for axis in "xyz")
        yield f"{heading:{width}}{x:>15}{y:>15}{z:>12}{deviations}, {say('network.unit.mm')}"
    for name, point in shown.items():
        place = _cells([point.x, point.y], 15, 4, say) + _cells([point.z], 12, 4, say)
        yield f"{name:{width}}{place}{_cells([point.sd_x_mm, point.sd_y_mm, point.sd_z_mm], 8, 1, say)}".rstrip()
    if hidden := len(report.points) - len(shown):
        yield say("network.print.hidden", count=hidden)


def _adjustment_lines(report: "NetworkReport", say: Language) -> Iterator[str]:
    if not (test := report.variance_test):
        yield say("network.print.unchecked")
        return
    size = {"observations": report.observations, "unknowns": report.unknowns, "defect": report.defect}
    chance = {"lower": test.lower, "upper": test.upper, "percent": 100 * test.confidence}
    yield from ("", say("network.print.size", freedom=report.degrees_of_freedom, **size))
    yield say("network.print.variance", factor=report.variance_factor, **chance)
    yield from ("", say("network.print.residuals"))
    for row in report.worst_residuals[:_WORST_LISTED]:
        where = f" ({say.worded(row.place)})" * bool(row.place)
        residual = f"{say.formatted(row.residual, '+.1f')} {row.unit if say.is_english else say.unit(row.unit)}"
        yield f"{_cells([row.standardised], 8, 1, say)}  {say.worded(row.observation)}: {residual}{where}"
