"""`tankcal adjust`: the adjusted points of a survey, an instrument's dump or a GNU Gama network."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice, failures
from tankcal.model.messages import Message

_MOST_LISTED = 60
_OUTCOMES = {"met": "ok", "noted": "note", "failed": "FAILED"}

Outcome = tuple[dict[str, Any], Sequence[Check], Sequence[Notice]]


def command(
    source: Annotated[Path, typer.Argument(metavar="FILE|SURVEY", help="A survey, a dump or a GNU Gama .gkf.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON value, with every point.")] = False,
) -> None:
    """Adjust a traverse or a network, and check its misclosures."""
    from tankcal.io.gama import is_gama

    is_survey = source.is_dir() or source.suffix.lower() == ".toml"
    report, checks, notices = _gama(source) if not is_survey and is_gama(source) else _books(source, is_survey)
    passed = not failures(checks)
    for each in notices:
        typer.echo(f"Warning: {each.message}", err=True)
    if as_json:
        findings = {"checks": [asdict(each) for each in checks], "warnings": [asdict(each) for each in notices]}
        typer.echo(json.dumps(report | findings | {"passed": passed}, allow_nan=False))
    else:
        typer.echo("\n".join(_lines(report, checks)))
    for check in (check for check in checks if not check.passed):
        typer.echo(f"{'Failed' if check.binding else 'Note'}: {_verdict(check)}. {check.advice}", err=True)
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
    from tankcal.pipeline.surveying.network.sightings import locate

    survey = load_survey(path) if is_survey else None
    try:
        books = read_books(survey) if survey else [read_dump(path)]
        if not books:
            raise InputError(
                Message("the survey has no observations to adjust"), Message("add [[observations]] with a file")
            )
        sighted = locate(books, survey or NetworkKeys(), survey.instrument if survey else Instrument(), whole=False)
    except InputError as refusal:
        refusal.file = refusal.file or (survey.path if survey else path)
        raise
    report = sighted.report.as_json()
    points = dict(report["points"])
    for name, found in sighted.named.items():
        for number, point in enumerate(found, 1):
            key = name if number == 1 else f"{name} ({number})"
            points[key] = points.get(key, {}) | dict(zip("xyz", point, strict=True))
    notices = [each for book in books for each in book.notices]
    return {**report, "points": points}, sighted.checks, [*notices, *sighted.notices]


def _verdict(check: Check) -> str:
    unit = f" {check.unit}" * bool(check.unit)
    return f"{check.name} {check.value:.3g}{unit}, limit {check.limit:.3g}{unit} ({check.place})"


def _cells(values: Sequence[float | None], width: int, decimals: int) -> str:
    return "".join(
        " " * width if each is None else f"{round(each, decimals) + 0.0:{width}.{decimals}f}" for each in values
    )


def _lines(report: dict[str, Any], checks: Sequence[Check]) -> Iterator[str]:
    adjusted = {name: point for name, point in report["points"].items() if "covariance_mm2" in point}
    shown = report["points"] if len(report["points"]) <= _MOST_LISTED else adjusted
    width = max(map(len, ["point", *shown]))
    if shown:
        yield f"{'point':{width}}{'x, m':>15}{'y, m':>15}{'z, m':>12}{'sd x':>8}{'sd y':>8}{'sd z':>8}, mm"
    for name, point in shown.items():
        plan, deviations = [point["x"], point["y"]], [point.get(f"sd_{axis}_mm") for axis in "xyz"]
        yield f"{name:{width}}{_cells(plan, 15, 4)}{_cells([point['z']], 12, 4)}{_cells(deviations, 8, 1)}".rstrip()
    if hidden := len(report["points"]) - len(shown):
        yield f"{hidden} points that were not adjusted are listed by --json."
    if test := report.get("variance_test"):
        yield ""
        yield (
            f"{report['observations']} observations, {report['unknowns']} unknowns, defect {report['defect']}, "
            f"{report['degrees_of_freedom']} degrees of freedom."
        )
        yield (
            f"Variance factor {report['variance_factor']:.4g}; chance allows {test['lower']:.2f} to "
            f"{test['upper']:.2f} at {100 * test['confidence']:g} %."
        )
        yield ""
        yield "Largest standardised residuals:"
        for each in report["worst_residuals"][:5]:
            where = f" ({each['place']})" * bool(each["place"])
            yield f"{each['standardised']:8.1f}  {each['observation']}: {each['residual']:+.1f} {each['unit']}{where}"
    else:
        yield "No observation is checked by another."
    if checks:
        yield ""
    for check in checks:
        yield f"{_OUTCOMES[check.outcome]:6}  {_verdict(check)}"
