"""`tankcal adjust`: the adjusted points of a survey, an instrument's dump or a GNU Gama network."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.model.errors import refusal, refusals_about
from tankcal.model.findings import Check, Notice, failures
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.model.network_report import NetworkReport

_MOST_LISTED = 60  # points; of more, only those that were adjusted are printed
_WORST_LISTED = 5

Outcome = tuple["NetworkReport", Sequence[Check], Sequence[Notice]]


def command(
    source: Annotated[Path, typer.Argument(metavar="FILE|SURVEY", help="A survey, a dump or a GNU Gama .gkf.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON value, with every point.")] = False,
) -> None:
    """Adjust a traverse or a network, and check its misclosures."""
    from tankcal.io.gama import is_gama

    is_survey = source.is_dir() or source.suffix.lower() == ".toml"
    report, checks, notices = _gama(source) if not is_survey and is_gama(source) else _books(source, is_survey)
    passed = not failures(checks)
    for warning in notices:
        typer.echo(Message("network.print.warning", warning=warning.message), err=True)
    if as_json:
        findings = {"checks": list(map(asdict, checks)), "warnings": list(map(asdict, notices)), "passed": passed}
        typer.echo(json.dumps({**report.as_json(), **findings}, allow_nan=False))
    else:
        verdicts = [f"{Message(f'network.print.{check.outcome}'):6}  {_verdict(check)}" for check in checks]
        typer.echo("\n".join([*_point_lines(report), *_adjustment_lines(report), *[""] * bool(checks), *verdicts]))
    for check in (check for check in checks if not check.passed):
        code = f"network.print.{check.outcome}-check"
        typer.echo(Message(code, check=_verdict(check), advice=check.advice), err=True)
    raise typer.Exit(0 if passed else 1)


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


def _verdict(check: Check) -> Message:
    values = {"value": check.value, "limit": check.limit, "unit": f" {check.unit}" * bool(check.unit)}
    return Message("network.print.verdict", name=check.name, place=check.place, **values)


def _cells(values: Sequence[float | None], width: int, decimals: int) -> str:
    return "".join(" " * width if value is None else f"{value:z{width}.{decimals}f}" for value in values)


def _point_lines(report: "NetworkReport") -> Iterator[str]:
    is_long = len(report.points) > _MOST_LISTED
    shown = {name: point for name, point in report.points.items() if point.covariance_mm2 or not is_long}
    width = max(map(len, [heading := Message("network.print.point"), *shown]))
    if shown:
        x, y, z = (Message("network.print.axis", axis=axis) for axis in "xyz")
        deviations = "".join(f"{Message('network.print.sd', axis=axis):>8}" for axis in "xyz")
        yield f"{heading:{width}}{x:>15}{y:>15}{z:>12}{deviations}, {Message('network.unit.mm')}"
    for name, point in shown.items():
        place = _cells([point.x, point.y], 15, 4) + _cells([point.z], 12, 4)
        yield f"{name:{width}}{place}{_cells([point.sd_x_mm, point.sd_y_mm, point.sd_z_mm], 8, 1)}".rstrip()
    if hidden := len(report.points) - len(shown):
        yield Message("network.print.hidden", count=hidden)


def _adjustment_lines(report: "NetworkReport") -> Iterator[str]:
    if not (test := report.variance_test):
        yield Message("network.print.unchecked")
        return
    size = {"observations": report.observations, "unknowns": report.unknowns, "defect": report.defect}
    chance = {"lower": test.lower, "upper": test.upper, "percent": 100 * test.confidence}
    yield from ("", Message("network.print.size", freedom=report.degrees_of_freedom, **size))
    yield Message("network.print.variance", factor=report.variance_factor, **chance)
    yield from ("", Message("network.print.residuals"))
    for row in report.worst_residuals[:_WORST_LISTED]:
        where = f" ({row.place})" * bool(row.place)
        yield f"{row.standardised:8.1f}  {row.observation}: {row.residual:+.1f} {row.unit}{where}"
