"""What to expect of a survey before it is made: its simulation, calibrated as the real one will be.

This is the one module here that uses the pipeline, and nothing else here imports it.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tankcal.calibration import calibrate
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError
from tankcal.model.findings import failures
from tankcal.model.result import Result

_SHARES_OF_HEIGHT = (0.1, 0.5, 1.0)


def expectation(folder: Path | str, *, progress: Progress | None = None) -> dict[str, Any]:
    """Calibrates a simulated survey, and gives plain values that docs/simulate.md describes.

    It `will_do` if it passes every binding check and leaves no part so unseen that another station is asked for.
    """
    try:
        result = calibrate(Path(folder), progress=progress)
    except InputError as refusal:
        return {"will_do": False, "reasons": [f"The survey would be refused: {refusal.cause}."]}
    failed = [
        f"{check.name}{f' ({check.place})' if check.place else ''} would be "
        + f"{check.value:.4g} against {check.limit:.4g} {check.unit}".rstrip()
        + "."
        for check in failures(result.checks)
    ]
    gaps = [each.message for each in result.warnings if each.code.endswith("-unseen")]
    parts = {name: part for name, part in result.geometry.items() if isinstance(part, dict)}
    variance = float(result.budget.combined_m3[-1]) ** 2
    shares = {name: 100 * float(each[-1]) ** 2 / variance for name, each in result.budget.contributions_m3.items()}
    of_gaps = sum(share for name, share in shares.items() if name.endswith("_sampling"))
    return {
        "will_do": not (failed or gaps),
        "reasons": [*failed, *gaps],
        "uncertainty_percent": result.uncertainty_check.value,
        "limit_percent": result.uncertainty_check.limit,
        "with_all_seen_percent": result.uncertainty_check.value * max(1 - of_gaps / 100, 0) ** 0.5,
        "variance_percent": dict(sorted(shares.items(), key=lambda item: -item[1])),
        "levels": _by_level(result, Path(folder) / "truth.csv"),
        "unseen": {
            name: {"percent": part["unseen_percent"], "places": part.get("unseen", [])}
            for name, part in parts.items()
            if "unseen_percent" in part
        },
        "warnings": [asdict(each) for each in result.warnings],
    }


def _by_level(result: Result, truth_csv: Path) -> list[dict[str, float]]:
    """At the dead level and at some shares of the height: the uncertainty, and the error that this simulation made."""
    true_levels, true_volumes, _ = np.loadtxt(truth_csv, delimiter=",", skiprows=1, encoding="utf-8").T
    table, top = result.table, min(result.table.level_mm[-1], true_levels[-1])
    wanted = [result.levels_mm.get("dead_level", top), *(share * top for share in _SHARES_OF_HEIGHT)]
    return [
        {
            "level_mm": float(table.level_mm[row]),
            "volume_m3": float(table.volume_m3[row]),
            "uncertainty_m3": float(table.uncertainty_m3[row]),
            "error_m3": float(table.volume_m3[row] - np.interp(table.level_mm[row], true_levels, true_volumes)),
        }
        for row in np.unique(np.searchsorted(table.level_mm, np.minimum(wanted, top), side="right") - 1)
    ]
