"""What ties a set of documents to its result."""

import hashlib
import json

import numpy as np

from tankcal.model.result import Result


def fingerprint(result: Result) -> str:
    """Sixteen hexadecimal digits for every page: of the inputs' hashes, the settings, the table and the verdict.

    A result has the same fingerprint before it is saved and after it is loaded again.
    """
    table = result.table
    columns = np.column_stack([table.level_mm, table.volume_m3, table.uncertainty_m3])
    parts = {
        "tank": result.tank_id.encode("utf-8", "replace").hex(),
        "inputs": sorted(result.inputs.values()),
        "settings": result.settings,
        "table": hashlib.sha256(np.rint(1e6 * columns).astype("<i8").tobytes()).hexdigest(),
        "passed": result.passed,
    }
    return short_code(hashlib.sha256(json.dumps(parts, sort_keys=True).encode("ascii")).hexdigest())


def short_code(digest: str) -> str:
    """A hash's first sixteen digits, in fours."""
    return "-".join(digest[start : start + 4] for start in range(0, 16, 4)).upper()
