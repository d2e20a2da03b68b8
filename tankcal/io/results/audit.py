"""Finds what has changed in a result's folder, and where a result differs from one computed afresh."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tankcal.io.results.folder import OUTPUT_FILES, load_result, summarise
from tankcal.io.results.manifest import ARRAYS, BUDGET, SUMMARY, TABLE, Change, changed_files, fingerprint, sealed
from tankcal.io.text import unreadable
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.result import RESULT_FORMAT, Result

_LARGEST_BYTES = 256 << 20  # of result.json, table.csv and budget.csv
_PRINTED_M3 = 1e-6  # the last place of table.csv
_VOLUME_SHARE = 1e-8  # allowed besides, for another processor's arithmetic
_FIGURE_SHARE = 1e-4  # of every other figure, which a fit may find less sharply
_MARKS = {"tankcal", "outputs", "seal", "volumes_m3", "fingerprint"}
_CHECK_FIGURES = (
    "name",
    "value",
    "limit",
    "passed",
    "binding",
)  # an earlier release may have worded the rest otherwise
_NOT_RECOMPUTED = ("format", "tankcal", "inputs", "fingerprint", "settings_hash", "messages")


@dataclass(frozen=True)
class Audit:
    folder: Path
    changes: tuple[Change, ...]
    checked: tuple[str, ...] = ()
    others: tuple[str, ...] = ()  # in the folder, and no part of the result
    version: str = ""  # of the program that wrote it
    result: Result | None = None  # absent if a file that it is read from has changed


def audit_folder(folder: Path) -> Audit:
    """Every change that shows with no survey at hand. A folder that never was a result is refused."""
    folder = folder.parent if folder.name == SUMMARY else folder
    summary, changes = _read_summary(folder)
    outputs = summary.get("outputs")
    if not isinstance(outputs, dict):
        return Audit(folder, tuple(changes or [Change(SUMMARY, "edited", "it has no list of the files' hashes")]))
    changes += changed_files(folder, outputs, OUTPUT_FILES)
    result = None
    if not {change.file for change in changes} & {SUMMARY, TABLE, BUDGET, ARRAYS}:
        result = load_result(folder)
        changes += _contradictions(folder, summary, result)
    known = {SUMMARY, *outputs, *(change.file for change in changes)}
    others = tuple(sorted(entry.name for entry in folder.iterdir() if entry.name not in known))
    return Audit(folder, tuple(changes), (*outputs, SUMMARY), others, str(summary.get("tankcal", "")), result)


def changed_inputs(stored: Mapping[str, str], found: Mapping[str, str]) -> Iterator[Change]:
    """By the hashes of the survey's files. One that was merely renamed is no change."""
    for name, digest in found.items():
        if name in stored and digest != stored[name]:
            yield Change(name, "differs", "this input is not the file that the result was computed from")
        elif digest not in stored.values():
            yield Change(name, "differs", "the result was not computed from this input")
    for name in (name for name, digest in stored.items() if name not in found and digest not in found.values()):
        yield Change(name, "differs", "the result was computed from this input, which the survey does not name")


def differences(folder: Path, stored: Result, fresh: Result) -> Iterator[Change]:
    """The first place in each file where it departs from what the survey gives."""
    yield from _against_columns(folder, fresh, "the survey gives")
    summary = json.loads((folder / SUMMARY).read_bytes())
    expected = json.loads(sealed(summarise(fresh)))
    for key in (*_NOT_RECOMPUTED, "seal", *(() if fresh.settings["tank"].get("id") else ("tank_id",))):
        del expected[key]  # a tank with no id is named after its folder, which may have been renamed
    for each in (summary, expected):
        for key in {"warnings", "open_points"} & each.keys():  # their wording holds paths
            each[key] = sorted(entry["code"] for entry in each[key])
    if summary["format"] < RESULT_FORMAT:
        expected = _as_far_as(summary, expected)
        expected["checks"] = [{key: check[key] for key in _CHECK_FIGURES} for check in expected["checks"]]
        summary["checks"] = [{key: check[key] for key in _CHECK_FIGURES} for check in summary["checks"]]
    for place, found, right in _unequal(summary, expected):
        yield Change(SUMMARY, "differs", f"{place} is {found!r:.60}, and the survey gives {right!r:.60}")
        break
    arrays, right_arrays = _arrays(stored), _arrays(fresh)
    for name in sorted(arrays.keys() | right_arrays.keys()):
        if not _alike(arrays.get(name), right_arrays.get(name)):
            yield Change(ARRAYS, "differs", f"{name} is not what the survey gives")
            break


def _as_far_as(earlier: object, today: Any) -> Any:
    """Without the keys that were added since an earlier format."""
    if isinstance(earlier, dict) and isinstance(today, dict):
        return {key: _as_far_as(earlier[key], value) for key, value in today.items() if key in earlier}
    if isinstance(earlier, list) and isinstance(today, list) and len(earlier) == len(today):
        return list(map(_as_far_as, earlier, today))
    return today


def _read_summary(folder: Path) -> tuple[dict[str, Any], list[Change]]:
    path, summary, intact = folder / SUMMARY, None, False
    try:
        if path.is_file() and path.stat().st_size <= _LARGEST_BYTES:
            stored = path.read_bytes()
            summary = json.loads(stored)
            intact = isinstance(summary, dict) and stored == sealed(summary)
    except OSError as error:
        raise unreadable(path, error) from None
    except (ValueError, RecursionError):
        pass
    summary = summary if isinstance(summary, dict) else {}
    beside = sum((folder / name).is_file() for name in (TABLE, BUDGET, ARRAYS))
    if beside < 2 and len(_MARKS & summary.keys()) < 3:
        cause = (
            Message("there is no such folder") if not folder.exists() else Message("this is not the folder of a result")
        )
        raise InputError(
            cause, Message("name a folder that `tankcal run` wrote, with {summary} in it", summary=SUMMARY), folder
        )
    if not path.exists():
        return {}, [Change(SUMMARY, "removed", "without its hashes, no other file can be checked")]
    detail = "it does not match its own seal" if summary else "it cannot be read, so no other file can be checked"
    return summary, [] if intact else [Change(SUMMARY, "edited", detail)]


def _contradictions(folder: Path, summary: Mapping[str, Any], result: Result) -> Iterator[Change]:
    """What is left to find when someone has edited a file and then put its new hash and a new seal in place."""
    yield from _against_columns(folder, result, f"{ARRAYS} has")
    table = result.table
    if not np.allclose(result.capacity.volume_at(table.level_mm), table.volume_m3, _VOLUME_SHARE, _PRINTED_M3):
        yield Change(ARRAYS, "edited", "its table is not the sum of its layers")
    verdict = summary.get("passed"), summary.get("status", result.status)
    if summary.get("fingerprint") != fingerprint(result) or verdict != (result.passed, result.status):
        yield Change(SUMMARY, "edited", f"its fingerprint or its verdict does not follow from it and {ARRAYS}")


def _against_columns(folder: Path, result: Result, source: str) -> Iterator[Change]:
    budget = result.budget
    tables = {
        TABLE: {name: values for name, values in vars(result.table).items() if values is not None},
        BUDGET: {
            "level_mm": budget.level_mm,
            **{f"{name}_m3": values for name, values in budget.contributions_m3.items()},
            **{"combined_m3": budget.combined_m3, "expanded_m3": budget.expanded_m3},
        },
    }
    for name, columns in tables.items():
        if detail := _first_wrong_cell(folder / name, columns, source):
            yield Change(name, "differs", detail)


def _first_wrong_cell(path: Path, columns: Mapping[str, Floats], source: str) -> str:
    expected = np.column_stack(list(columns.values()))
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            return "it is larger than any table"
        header, *lines = path.read_text(encoding="utf-8").splitlines()
        found = np.array([line.split(",") for line in lines], dtype=np.float64)
    except (OSError, ValueError):
        return "it is not a table of numbers"
    if header.split(",") != list(columns):
        return f"its columns are not those that {source}"
    if found.shape != expected.shape:
        return f"it has {len(found)} rows, and {source} {len(expected)}"
    shares = [_VOLUME_SHARE if name in ("level_mm", "volume_m3") else _FIGURE_SHARE / 100 for name in columns]
    wrong = ~(np.abs(found - expected) <= _PRINTED_M3 + np.abs(expected) * shares)
    if not wrong.any():
        return ""
    row, column = np.argwhere(wrong)[0]
    place = f"{list(columns)[column]} at {expected[row, 0]:.0f} mm (line {row + 2})"
    count = f"{wrong.any(axis=1).sum()} of {len(found)} rows differ"
    return f"{place} is {found[row, column]:.12g}, and {source} {round(expected[row, column], 6):.12g}; {count}"


def _unequal(found: Any, right: Any, place: str = "") -> Iterator[tuple[str, Any, Any]]:
    """A key that only one of them has is passed over at the top, where a later release may add some."""
    if isinstance(found, dict) and isinstance(right, dict):
        for key in {**right, **found} if place else [key for key in right if key in found]:
            yield from _unequal(found.get(key), right.get(key), f"{place}.{key}" if place else key)
    elif isinstance(found, list) and isinstance(right, list) and len(found) == len(right):
        for number, pair in enumerate(zip(found, right, strict=True), 1):
            yield from _unequal(*pair, f"{place}[{number}]")
    elif isinstance(found, float) and isinstance(right, float) and not place.startswith("settings"):
        share = _VOLUME_SHARE if place.startswith("volumes_m3") else _FIGURE_SHARE
        if not math.isclose(found, right, rel_tol=share, abs_tol=_PRINTED_M3):
            yield place, found, right
    elif found != right:
        yield place, found, right


def _arrays(result: Result) -> dict[str, Any]:
    return {
        **{f"term.{name}": values for name, values in result.capacity.terms.items()},
        **{f"sensitivity.{each.name}": each.sensitivity for each in result.capacity.influences},
        **{f"map.{name}": values for name, values in result.maps.items()},
    }


def _alike(found: Any, right: Any) -> bool:
    if found is None or right is None:
        return False
    found, right = np.atleast_1d(found), np.atleast_1d(right)
    if found.shape != right.shape or right.dtype.kind != "f" or found.dtype.kind != "f":
        return np.array_equal(found, right)
    largest = np.abs(right[np.isfinite(right)]).max(initial=0)
    return np.allclose(found, right, rtol=0, atol=_FIGURE_SHARE * largest + 1e-12, equal_nan=True)
