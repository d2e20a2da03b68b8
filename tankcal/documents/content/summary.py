"""A result on one screen."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from tankcal.model.findings import Check
from tankcal.model.result import Result
from tankcal.model.text import printable

_MOST_FAILURES = 6
_LEVELS = {
    "reference_height": "Reference height",
    "gauge_reference_height": "Gauge's height",
    "limit_level": "Limit level",
}


def verdict(passed: bool) -> str:
    return "PASSED" if passed else "FAILED"


def headline(result: Result) -> str:
    return f"{printable(result.tank_id)}: {verdict(result.passed)}, by {result.method}"


def summary_rows(result: Result) -> list[tuple[str, str]]:
    return [*_volumes(result), *_geometry(result.geometry), _budget(result)]


def summary_lines(result: Result) -> list[str]:
    rows = summary_rows(result)
    failed = [check for check in result.checks if not check.passed]
    lines = [headline(result), "", *(f"  {label:<18}{text}" for label, text in rows), ""]
    warnings = "1 warning" if len(result.warnings) == 1 else f"{len(result.warnings)} warnings"
    lines.append(f"  {len(result.checks) - len(failed)} of {len(result.checks)} checks met, {warnings}")
    lines += [
        f"  {failure_line(check)}" for check in sorted(failed, key=lambda check: not check.binding)[:_MOST_FAILURES]
    ]
    if len(failed) > _MOST_FAILURES:
        lines.append(f"  and {len(failed) - _MOST_FAILURES} more in result.json")
    return lines


def _volumes(result: Result) -> Iterator[tuple[str, str]]:
    levels, volumes, check = result.levels_mm, result.volumes_m3, result.uncertainty_check
    expanded = float(result.table.uncertainty_m3[-1])
    digits = max(3, 1 - math.floor(math.log10(max(expanded, 1e-5))))
    yield "Total capacity", f"{volumes['total']:,.{digits}f} m³ at {levels['max_level']:.0f} mm and 20 °C"
    yield "Uncertainty", f"{expanded:.{digits}f} m³ = {check.value:.3f} % (k = 2; limit {check.limit:g} %)"
    if "dead" in volumes:
        yield "Dead volume", f"{volumes['dead']:,.{digits}f} m³ at {levels['dead_level']:.0f} mm"
    if "residue" in volumes:
        yield "Residue", f"{volumes['residue']:,.{digits}f} m³ at {levels['residue_level']:.0f} mm"
    yield from ((label, f"{levels[key]:.0f} mm") for key, label in _LEVELS.items() if key in levels)


def _geometry(geometry: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if geometry.get("shape") == "vertical" and (cylinder := geometry.get("cylinder")):
        face = "outer" if geometry["side"] == "outside" else "inner"
        yield "Radius", f"{cylinder['radius_mm']:.1f} mm ({face} face), scatter {cylinder['scatter_mm']:.1f} mm"
        yield "Tilt", f"{cylinder['tilt']:.4f}, towards {cylinder['tilt_direction_deg']:.0f}° clockwise from the datum"
    if points := geometry.get("points"):
        used = {name: count for name, count in points.items() if isinstance(geometry.get(name), dict) and count}
        left = points["total"] - sum(used.values())
        counts = [f"{count:,} on the {name.replace('_', ' ')}" for name, count in used.items()]
        yield "Points", ", ".join([*counts, f"{left:,} left out"])
    parts = {name: part for name, part in geometry.items() if isinstance(part, dict) and "unseen_percent" in part}
    if parts:
        shares = [f"{part['unseen_percent']:.1f} % of the {name.replace('_', ' ')}" for name, part in parts.items()]
        yield "Not seen", ", ".join(shares)


def _budget(result: Result) -> tuple[str, str]:
    variance = max(float(result.budget.combined_m3[-1]) ** 2, 1e-300)
    shares = {name: float(values[-1]) ** 2 / variance for name, values in result.budget.contributions_m3.items()}
    largest = sorted(shares, key=lambda name: -shares[name])[:3]
    return "Of its variance", ", ".join(f"{name.replace('_', ' ')} {100 * shares[name]:.0f} %" for name in largest)


def failure_line(check: Check) -> str:
    name = f"{check.name} ({check.place})" if check.place else check.name
    figures = f"{check.value:.4g} against {check.limit:.4g} {check.unit}".rstrip()
    return printable(f"{'Failed' if check.binding else 'Note'}: {name} is {figures}. {check.advice}").rstrip()
