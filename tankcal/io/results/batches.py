"""The files at the top of a batch's folder."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from tankcal.io.cells import Cells, Numbers
from tankcal.io.csv_writer import write_csv
from tankcal.io.folders import write_whole
from tankcal.io.text import open_file
from tankcal.model.batch import Row
from tankcal.model.errors import refusal
from tankcal.model.messages import Message
from tankcal.model.version import __version__

_BATCH_FORMAT = 1
SHEET, LISTING, INDEX, UNFINISHED = "summary.csv", "summary.json", "index.html", "UNFINISHED.txt"
_OUTDATED = Message("batch.outdated")
_NOT_LISTED = ("refusal", "unchanged", "reused")
_DECIMALS = {"capacity_m3": 6, "uncertainty_m3": 6, "uncertainty_percent": 4, "limit_percent": 4, "max_level_mm": 0}


def write_summary(folder: Path, rows: Sequence[Row]) -> None:
    """The same surveys give the same files, whether they were run now or earlier."""
    figures = {key: np.array([getattr(row, key) for row in rows], dtype=np.float64) for key in _DECIMALS}
    columns: dict[str, Cells] = {
        **{key: [_one_line(getattr(row, key)) for row in rows] for key in ("survey", "tank_id", "verdict")},
        **{key: Numbers(figures[key], decimals) for key, decimals in _DECIMALS.items()},
        "method": [row.method for row in rows],
        "failed_checks": [", ".join(row.failed_checks) for row in rows],
        "warnings": [_one_line(" | ".join(each.message for each in row.warnings)) for row in rows],
        "reason": [_one_line(f"{row.reason} {_OUTDATED}" if row.outdated else row.reason) for row in rows],
        "status": [row.status for row in rows],
        "open_points": [", ".join(dict.fromkeys(each.key for each in row.open_points)) for row in rows],
        "condition": [", ".join(row.condition) for row in rows],
    }
    write_csv(folder / SHEET, columns)
    surveys = [{key: value for key, value in asdict(row).items() if key not in _NOT_LISTED} for row in rows]
    listing = {"format": _BATCH_FORMAT, "tankcal": __version__, "surveys": surveys}
    text = json.dumps(listing, indent=1, ensure_ascii=False)
    write_whole(folder / LISTING, text.encode("utf-8", "backslashreplace") + b"\n")


def read_listing(folder: Path) -> list[Row]:
    """Each survey of a finished batch, with its verdict and reason alone."""
    path = folder / LISTING
    with open_file(path) as file:
        try:
            listing = json.load(file)
            newer = listing["format"] > _BATCH_FORMAT
            rows = [Row(str(each["survey"]), each["verdict"], str(each["reason"])) for each in listing["surveys"]]
        except (ValueError, KeyError, TypeError, RecursionError):
            raise refusal("workers.no-summary", path) from None
    if newer:
        raise refusal("results.newer-format", path, format=listing["format"])
    return rows


def _one_line(text: str) -> str:
    """Also replaces the bytes of a file's name that are in no known encoding."""
    return "".join(letter if letter.isprintable() else " " if letter.isspace() else "\ufffd" for letter in text)
