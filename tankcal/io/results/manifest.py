"""What ties a result's files together: their hashes, the seal on `result.json`, and the fingerprint on every page.

Nothing here is secret, so these show an edit, and not who made a result.
"""

import hashlib
import json
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.messages import Message, joined
from tankcal.model.records import Json
from tankcal.model.result import Result

TABLE, BUDGET, ARRAYS, SUMMARY = "table.csv", "budget.csv", "arrays.npz", "result.json"
MEASUREMENT, ATTITUDES = "measurement.npz", "attitudes.csv"
SEAL = "seal"
_HASHED_BYTES = 1 << 24  # at a time; beside a busy thread, each step waits for the interpreter's lock


@dataclass(frozen=True)
class Change:
    """One way in which a file is not as it was written."""

    file: str
    kind: Literal["edited", "removed", "added", "differs"]
    detail: Message

    @property
    def message(self) -> Message:
        return joined([self.file, Message(f"results.was-{self.kind}"), self.detail], ": ")


def file_hash(path: Path) -> str:
    """SHA-256, in hexadecimal."""
    digest, buffer = hashlib.sha256(), np.empty(_HASHED_BYTES, np.uint8).data
    with path.open("rb", buffering=0) as file:
        while count := file.readinto(buffer):
            digest.update(buffer[:count])
    return digest.hexdigest()


def fingerprint(result: Result) -> str:
    """Sixteen hexadecimal digits for every page: of the inputs' hashes, the settings and the figures that are printed.

    It is the same before a result is saved and after it is loaded, and must stay so in every later release.
    """
    table = result.table
    columns = [table.level_mm, table.volume_m3, table.coefficient_m3_per_mm, table.uncertainty_m3]
    columns += [values for _, values in sorted(result.budget.contributions_m3.items())]
    columns += [] if table.unfit_for_gauging is None else [table.unfit_for_gauging.astype(np.float64)]
    checks = [(each.name, each.value, each.limit, each.passed, each.binding) for each in result.checks]
    figures = (result.levels_mm, result.volumes_m3, result.geometry, result.analyses, checks)
    digest = value_hash(
        {
            "tank": (result.tank_id, result.method),
            "inputs": sorted(result.inputs.values()),
            "settings": result.settings,
            "columns": _figures_hash(np.array(columns)),
            "figures": plain(figures, decimals=4),  # so that a processor's last bits seldom matter
            "warnings": [each.code for each in result.warnings],
            **({"attitudes": _figures_hash(result.attitudes.volume_m3)} if result.attitudes else {}),
            **({"open_points": [each.code for each in result.open_points]} if result.open_points else {}),
            **({"missing_records": [each.key for each in result.missing_records]} if result.missing_records else {}),
        }
    )
    return short_code(digest)


def _figures_hash(figures: Floats) -> str:
    return hashlib.sha256(np.rint(1e6 * figures).astype("<i8").tobytes()).hexdigest()


def short_code(digest: str) -> str:
    """A hash's first sixteen digits, in fours."""
    return "-".join(digest[start : start + 4] for start in range(0, 16, 4)).upper()


def value_hash(value: object) -> str:
    """The SHA-256 of plain values, whatever the order of their keys."""
    return hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode("ascii")).hexdigest()


def sealed(summary: Json) -> bytes:
    """The bytes of `result.json`. Its last key is the hash of the file as it would be without that key."""
    return _as_written({**_unsealed(summary), SEAL: seal_of(summary)})


def seal_of(summary: Json) -> str:
    return hashlib.sha256(_as_written(_unsealed(summary))).hexdigest()


def changed_files(folder: Path, outputs: Mapping[str, str], ours: Collection[str]) -> Iterator[Change]:
    """Those of `outputs` that are not as listed, and files that it does not list under a name among `ours`."""
    try:
        present = {entry.name: entry for entry in folder.iterdir()}
        for name, digest in outputs.items():
            if name not in present:
                yield Change(name, "removed", Message("results.no-longer-here"))
            elif not present[name].is_file() or file_hash(present[name]) != digest:
                yield Change(name, "edited", Message("results.other-hash"))
    except OSError as error:
        raise refusal("results.locked", error.filename or folder, reason=error.strerror) from None
    for name in sorted(present.keys() - outputs.keys()):
        if name.lower() in ours:
            yield Change(name, "added", Message("results.not-listed"))


def _unsealed(summary: Json) -> Json:
    return {key: value for key, value in summary.items() if key != SEAL}


def _as_written(summary: Json) -> bytes:
    return json.dumps(summary, indent=1, ensure_ascii=False, allow_nan=False).encode("utf-8", "replace") + b"\n"


def plain(value: object, decimals: int | None = None) -> object:
    """As it comes back from `result.json`, which has null for a number that is not finite. A message stays one."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    match value:
        case Mapping():
            return {plain(str(key)): plain(item, decimals) for key, item in value.items()}
        case list() | tuple():
            return [plain(item, decimals) for item in value]
        case float() if not math.isfinite(value):
            return None
        case float() if decimals is not None:
            return round(value, decimals) + 0.0
        case str() if (encodable := value.encode("utf-8", "replace").decode()) != value:
            return encodable
    return value
