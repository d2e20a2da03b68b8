"""Finds what has changed in a result's folder, and where a result differs from one computed afresh."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tankcal.io.results.folder import OUTPUT_FILES, csv_columns, load_result, result_arrays, summarise
from tankcal.io.results.manifest import (
    ARRAYS,
    ATTITUDES,
    BUDGET,
    SUMMARY,
    TABLE,
    Change,
    changed_files,
    fingerprint,
    sealed,
)
from tankcal.io.text import unreadable
from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.messages import Message
from tankcal.model.records import Json
from tankcal.model.result import RESULT_FORMAT, Result, Table

_LARGEST_BYTES = 256 << 20  # of result.json, table.csv and budget.csv
_PRINTED_M3 = 1e-6  # the last place of table.csv
_VOLUME_SHARE = 1e-8  # allowed besides, for another processor's arithmetic
_FIGURE_SHARE = 1e-4  # of every other figure, which a fit may find less sharply
_MARKS = {"tankcal", "outputs", "seal", "volumes_m3", "fingerprint"}
_KEPT_BY_RELEASES = ("tank_id", "method", "passed", "settings")
_CORRECTED_SHARE, _WIDENED = 0.1, 1.6  # of an earlier format's uncertainty: for its volumes, and for itself
_NOT_IN_CSV = ("term.", "sensitivity.", "map.", "attitude.")  # among the arrays
_SURVEY_GIVES = Message("results.survey-gives")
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
        return Audit(folder, tuple(changes or [Change(SUMMARY, "edited", Message("results.no-hashes"))]))
    changes += changed_files(folder, outputs, OUTPUT_FILES)
    result = None
    if not {change.file for change in changes} & {SUMMARY, TABLE, BUDGET, ARRAYS, ATTITUDES}:
        result = load_result(folder)
        changes += _contradictions(folder, summary, result)
    known = {SUMMARY, *outputs, *(change.file for change in changes)}
    others = tuple(sorted(entry.name for entry in folder.iterdir() if entry.name not in known))
    return Audit(folder, tuple(changes), (*outputs, SUMMARY), others, str(summary.get("tankcal", "")), result)


def changed_inputs(stored: Mapping[str, str], found: Mapping[str, str]) -> Iterator[Change]:
    """By the hashes of the survey's files. One that was merely renamed is no change."""
    for name, digest in found.items():
        if name in stored and digest != stored[name]:
            yield Change(name, "differs", Message("results.other-input"))
        elif digest not in stored.values():
            yield Change(name, "differs", Message("results.new-input"))
    for name in (name for name, digest in stored.items() if name not in found and digest not in found.values()):
        yield Change(name, "differs", Message("results.lost-input"))


def differences(folder: Path, stored: Result, fresh: Result) -> Iterator[Change]:
    """The first place in each file where it departs from what the survey gives."""
    is_earlier = stored.format < RESULT_FORMAT
    if not (is_earlier and _nearly_alike(stored.table, fresh.table)):
        yield from _against_columns(folder, fresh, _SURVEY_GIVES)
    summary = json.loads((folder / SUMMARY).read_bytes())
    expected = json.loads(sealed(summarise(fresh)))
    for key in (*_NOT_RECOMPUTED, "seal", *(() if fresh.settings["tank"].get("id") else ("tank_id",))):
        del expected[key]  # a tank with no id is named after its folder, which may have been renamed
    for each in (summary, expected):
        for key in {"warnings", "open_points"} & each.keys():  # their wording holds paths
            each[key] = sorted(entry["code"] for entry in each[key])
    if is_earlier:
        expected = {key: expected[key] for key in _KEPT_BY_RELEASES if key in expected}
        expected["settings"] = _as_far_as(summary["settings"], expected["settings"])
    for key, found, right in _unequal(summary, expected):
        values = {"found": f"{found!r:.60}", "right": f"{right!r:.60}"}
        yield Change(SUMMARY, "differs", Message("results.other-value", key=key, **values))
        break
    if not is_earlier and (name := unequal_array(stored, fresh)):
        yield Change(ARRAYS, "differs", Message("results.other-array", name=name))


def _nearly_alike(earlier: Table, today: Table) -> bool:
    """Later releases correct more and budget more. An earlier table stands if that is small against its uncertainty."""
    if not np.array_equal(earlier.level_mm, today.level_mm):
        return False
    near = np.abs(earlier.volume_m3 - today.volume_m3) <= _CORRECTED_SHARE * earlier.uncertainty_m3 + _PRINTED_M3
    return bool(near.all() and 1 / _WIDENED <= today.uncertainty_m3[-1] / earlier.uncertainty_m3[-1] <= _WIDENED)


def unequal_array(one: Result, other: Result) -> str | None:
    """The first of the layers, sensitivities and maps in which they differ."""
    found, right = result_arrays(one), result_arrays(other)
    for name in sorted(name for name in found.keys() | right.keys() if name.startswith(_NOT_IN_CSV)):
        if not (name in found and name in right and _alike(found[name], right[name])):
            return name
    return None


def _as_far_as(earlier: object, today: object) -> object:
    """Without the keys that were added since an earlier format."""
    if isinstance(earlier, dict) and isinstance(today, dict):
        return {key: _as_far_as(earlier[key], value) for key, value in today.items() if key in earlier}
    if isinstance(earlier, list) and isinstance(today, list) and len(earlier) == len(today):
        return list(map(_as_far_as, earlier, today))
    return today


def _read_summary(folder: Path) -> tuple[Json, list[Change]]:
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
        code = "results.no-result" if folder.exists() else "results.no-folder"
        raise refusal(code, folder, remedy=Message("results.no-result.remedy", summary=SUMMARY))
    if not path.exists():
        return {}, [Change(SUMMARY, "removed", Message("results.no-summary"))]
    detail = Message("results.other-seal" if summary else "results.unreadable-summary")
    return summary, [] if intact else [Change(SUMMARY, "edited", detail)]


def _contradictions(folder: Path, summary: Json, result: Result) -> Iterator[Change]:
    """What is left to find when someone has edited a file and then put its new hash and a new seal in place."""
    yield from _against_columns(folder, result, Message("results.file-has", name=ARRAYS))
    table = result.table
    if not np.allclose(result.capacity.volume_at(table.level_mm), table.volume_m3, _VOLUME_SHARE, _PRINTED_M3):
        yield Change(ARRAYS, "edited", Message("results.not-the-sum"))
    verdict = summary.get("passed"), summary.get("status", result.status)
    if summary.get("fingerprint") != fingerprint(result) or verdict != (result.passed, result.status):
        yield Change(SUMMARY, "edited", Message("results.inconsistent", name=ARRAYS))


def _against_columns(folder: Path, result: Result, source: Message) -> Iterator[Change]:
    for name, columns in csv_columns(result).items():
        if detail := _first_wrong_cell(folder / name, columns, source):
            yield Change(name, "differs", detail)


def _first_wrong_cell(path: Path, columns: Mapping[str, Floats], source: Message) -> Message | None:
    expected = np.column_stack(list(columns.values()))
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            return Message("results.too-large")
        header, *lines = path.read_text(encoding="utf-8").splitlines()
        found = np.array([line.split(",") for line in lines], dtype=np.float64)
    except (OSError, ValueError):
        return Message("results.not-numbers")
    if header.split(",") != list(columns):
        return Message("results.other-columns", source=source)
    if found.shape != expected.shape:
        return Message("results.other-rows", rows=len(found), source=source, right=len(expected))
    shares = [_VOLUME_SHARE if name in ("level_mm", "volume_m3") else _FIGURE_SHARE / 100 for name in columns]
    wrong = ~(np.abs(found - expected) <= _PRINTED_M3 + np.abs(expected) * shares)
    if not wrong.any():
        return None
    row, column = np.argwhere(wrong)[0]
    place = {"column": list(columns)[column], "level_mm": columns["level_mm"][row], "line": row + 2}
    values = {"found": found[row, column], "source": source, "right": round(expected[row, column], 6)}
    return Message("results.other-cell", **place, **values, wrong=wrong.any(axis=1).sum(), rows=len(found))


def _unequal(found: object, right: object, place: str = "") -> Iterator[tuple[str, object, object]]:
    """A key that only one of them has is passed over at the top, where a later release may add some."""
    if isinstance(found, dict) and isinstance(right, dict):
        for key in {**right, **found} if place else [key for key in right if key in found]:
            yield from _unequal(found.get(key), right.get(key), f"{place}.{key}" if place else key)
    elif isinstance(found, list) and isinstance(right, list) and len(found) == len(right):
        for number, (one, other) in enumerate(zip(found, right, strict=True), 1):
            yield from _unequal(one, other, f"{place}[{number}]")
    elif isinstance(found, float) and isinstance(right, float) and not place.startswith("settings"):
        share = _VOLUME_SHARE if place.startswith("volumes_m3") else _FIGURE_SHARE
        if not math.isclose(found, right, rel_tol=share, abs_tol=_PRINTED_M3):
            yield place, found, right
    elif found != right:
        yield place, found, right


def _alike(one: ArrayLike, other: ArrayLike) -> bool:
    found, right = np.atleast_1d(one), np.atleast_1d(other)
    if found.shape != right.shape or right.dtype.kind != "f" or found.dtype.kind != "f":
        return np.array_equal(found, right)
    largest = np.abs(right[np.isfinite(right)]).max(initial=0)
    return np.allclose(found, right, rtol=0, atol=_FIGURE_SHARE * largest + 1e-12, equal_nan=True)
