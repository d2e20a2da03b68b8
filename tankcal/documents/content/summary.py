"""A result on one screen."""

import math
from collections.abc import Iterator

from tankcal.documents.content.checks import failure_line, verdict
from tankcal.documents.content.levels import level_term
from tankcal.documents.content.standing import Standing
from tankcal.documents.document import Block, Field, Fields, Items, Title
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.model.geometry import Geometry, ScannedGeometry
from tankcal.model.messages import listed
from tankcal.model.records import Record
from tankcal.model.result import Result
from tankcal.model.text import printable
from tankcal.pipeline.shapes.choice import geometry_of
from tankcal.pipeline.shapes.vertical.geometry import FittedCylinder

_MOST_FAILURES, _MOST_OPEN, _MOST_INPUTS = 6, 10, 3
_LABEL_LETTERS = 18
_LEVELS = ("reference_height", "gauge_reference_height", "limit_level")


def summary(result: Result, say: Language = IN_ENGLISH) -> list[Block]:
    missed = sorted((check for check in result.checks if not check.passed), key=lambda check: not check.binding)
    checks, more = len(result.checks), len(missed) - _MOST_FAILURES
    lines = [
        say("terminal.summary.tally", met=checks - len(missed), checks=checks, count=len(result.warnings)),
        *(failure_line(check, say) for check in missed[:_MOST_FAILURES]),
        *([say("terminal.summary.more", more=more)] if more > 0 else []),
    ]
    fields = Fields(summary_rows(result, say), _LABEL_LETTERS)
    return [Title(headline(result, say)), fields, Items(lines), Items(list(open_lines(result, say)))]


def open_lines(result: Result, say: Language = IN_ENGLISH) -> Iterator[str]:
    """What keeps a draft from being final, or else a final table's certificate."""
    is_draft = result.status == "draft"
    points = result.open_points if is_draft else result.missing_records if result.passed else ()
    if points and is_draft:
        yield f"{say('standing.open_points')}:"
        yield from (f"- {Standing(result, say).line(point)}" for point in points[:_MOST_OPEN])
        yield from [say("terminal.summary.more", more=len(points) - _MOST_OPEN)] if points[_MOST_OPEN:] else []
    elif points:
        yield say("standing.certificate_lacks", keys=listed(point.key for point in points))


def headline(result: Result, say: Language = IN_ENGLISH) -> str:
    tank, method = printable(result.tank_id), say.keyword("method", result.method)
    outcome = say("standing.passed_as_draft") if result.status == "draft" else verdict(result.passed, say)
    return say("terminal.summary.headline", tank=tank, verdict=outcome, method=method)


def summary_rows(result: Result, say: Language = IN_ENGLISH) -> list[Field]:
    geometry = geometry_of(result)
    scan = _scan(geometry, say) if isinstance(geometry, ScannedGeometry) else ()
    status = say.labelled(f"standing.terminal.{result.status}")
    rows = [status, *_volumes(result, geometry, say), *scan, _budget(result, say)]
    names = dict.fromkeys(say.keyword("check", check.name) for check in result.condition)
    return [*rows, say.labelled("standing.terminal.condition", names=", ".join(names))] if names else rows


def _volumes(result: Result, geometry: Geometry, say: Language) -> Iterator[Field]:
    levels, volumes, check = result.levels_mm, result.volumes_m3, result.uncertainty_check
    expanded = float(result.table.uncertainty_m3[-1])
    decimals = max(3, 1 - math.floor(math.log10(max(expanded, 1e-5))))
    shown = {key: say.formatted(volume, f",.{decimals}f") for key, volume in volumes.items()}
    yield say.labelled("terminal.summary.total", volume=shown["total"], level=levels["max_level"])
    absolute = say.formatted(expanded, f".{decimals}f")
    yield say.labelled("terminal.summary.uncertainty", volume=absolute, percent=check.value, limit=check.limit)
    for key in (key for key in ("dead", "residue") if key in volumes):
        below = say("terminal.summary.below", volume=shown[key], level=levels[f"{key}_level"])
        yield say(f"terminal.summary.{key}"), below
    for key in (key for key in _LEVELS if key in levels):
        yield say(f"terminal.summary.{level_term(geometry, key)}"), say.amount(levels[key], ".0f", "mm")


def _scan(geometry: ScannedGeometry, say: Language) -> Iterator[Field]:
    if fit := geometry.part(FittedCylinder):
        radius = say(f"terminal.summary.radius.{geometry.side}", radius=fit.radius_mm, scatter=fit.scatter_mm)
        yield say("terminal.summary.radius"), radius
        yield say.labelled("terminal.summary.tilt", tilt=fit.tilt, bearing=fit.tilt_direction_deg)
    points = geometry.points
    used = {name: count for name, count in points.items() if count and isinstance(getattr(geometry, name, 0), Record)}
    counts = [
        say("terminal.summary.on", points=count, part=say.keyword("part", name, " ")) for name, count in used.items()
    ]
    yield say.labelled("terminal.summary.points", used=", ".join(counts), left=points["total"] - sum(used.values()))
    shares = [
        say("terminal.summary.share", percent=surface.unseen_percent, part=say.keyword("part", name, " "))
        for name, surface in geometry.surfaces.items()
    ]
    yield say("terminal.summary.unseen"), ", ".join(shares)


def _budget(result: Result, say: Language) -> Field:
    variance = max(float(result.budget.combined_m3[-1]) ** 2, 1e-300)
    shares = {name: float(values[-1]) ** 2 / variance for name, values in result.budget.contributions_m3.items()}
    largest = sorted(shares, key=lambda name: -shares[name])[:_MOST_INPUTS]
    parts = [f"{say.keyword('input', name, ' ')} {100 * shares[name]:.0f} %" for name in largest]
    return say("terminal.summary.variance"), ", ".join(parts)
