"""What the page's script works from. Its size is bounded by the tank's height, and not by the survey."""

import base64
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tankcal.documents.figures.series import LINES, leading_inputs
from tankcal.documents.figures.solid import Patch, Solid
from tankcal.documents.figures.surfaces import COLOURS, Surface, datum_from_axis_mm, seams_mm, surfaces
from tankcal.documents.language import Language, coefficient_decimals, volume_decimals
from tankcal.model.arrays import Floats
from tankcal.model.result import Result

_MOST_CELLS = 50_000  # above the grids of the pipeline, so that a map is as a rule shown cell for cell
_BUDGET_ROWS = 200


def script_data(result: Result, solid: Solid | None, say: Language) -> dict[str, Any]:
    words = {key.removeprefix("script."): text for key, text in say.phrases("page").items() if "script." in key}
    return {
        "words": words | {"mm": say.unit("mm"), "m": say.unit("m"), "m3": say.unit("m³")},
        "signs": {"decimal": say.decimal_sign, "group": say.group_sign},
        "colours": COLOURS,
        "table": _table(result),
        "maps": {name: _map(result, surface, say) for name, surface in surfaces(result).items()},
        "solid": solid and {**vars(solid), "patches": [_patch(each) for each in solid.patches]},
        "budget": _budget(result, say),
    }


def _packed(values: ArrayLike, kind: str = "i2") -> dict[str, Any]:
    """Little-endian numbers in base 64. As "i2" they are steps of `scale`, 1/32,000 of the largest."""
    array, scale = np.asarray(values, np.float64), 1.0
    if kind == "i2":
        scale = float(np.abs(array).max()) / 32_000 or 1.0
        array = np.rint(array / scale)
    return {"kind": kind, "scale": scale, "base64": base64.b64encode(array.astype(f"<{kind}").tobytes()).decode()}


def _table(result: Result) -> dict[str, Any]:
    table, total = result.table, result.volumes_m3["total"]
    unfit = np.flatnonzero(table.unfit_for_gauging if table.unfit_for_gauging is not None else []).tolist()
    return {
        "level": _packed(table.level_mm, "i4"),
        "volume": _packed(table.volume_m3, "f8"),
        "uncertainty": _packed(table.uncertainty_m3, "f4"),
        "decimals": volume_decimals(total),
        "coefficientDecimals": coefficient_decimals(total),
        "deadLevel": result.levels_mm.get("dead_level", 0),
        "unfitRows": [unfit[0], unfit[-1]] if unfit else None,
        "passed": result.passed,
    }


def _map(result: Result, surface: Surface, say: Language) -> dict[str, Any]:
    shown = surface
    if (excess := surface.value_mm.size / _MOST_CELLS) > 1:
        angles, runs = (math.ceil(count / math.sqrt(excess)) for count in surface.value_mm.shape)
        shown = surface.coarser(angles, runs)
    name = surface.name
    angle, run = ("barrel.angle", "bottom.run") if name.endswith("_head") else (f"{name}.angle", f"{name}.run")
    return {
        "angles": _packed(shown.angle_deg, "f4"),
        "runs": _packed(shown.run_mm, "f4"),
        "span": [shown.run_edges_mm[0], shown.run_edges_mm[-1]],
        "value": _packed(shown.value_mm),
        "state": _packed(np.where(shown.unseen, 2, shown.filled), "u1"),
        "scale": surface.scale_mm,
        "seams": seams_mm(result) if surface.is_wall else [],
        "datum": datum_from_axis_mm(result) if name == "bottom" else None,
        "angleAxis": say(f"plots.{angle}"),
        "angleName": say(f"plots.{'bottom.angle' if name == 'shell' else angle}"),
        "runName": say("page.from_pole" if name.endswith("_head") else f"plots.{run}"),
    }


def _patch(patch: Patch) -> dict[str, Any]:
    return {
        "shape": patch.place_mm.shape[:2],
        "place": _packed(patch.place_mm),
        "shift": _packed(patch.shift_mm),
        "tone": None if patch.tone is None else _packed(np.rint(255 * patch.tone.clip(0, 1)), "u1"),
        "unseen": None if patch.unseen is None else _packed(patch.unseen, "u1"),
    }


def _budget(result: Result, say: Language) -> dict[str, Any]:
    """Rows of the budget itself: every one near the bottom, where it changes fastest, and then fewer."""
    last = result.budget.level_mm.size - 1
    rows = np.unique(np.rint(last * np.linspace(0, 1, _BUDGET_ROWS) ** 1.5).astype(np.int64))

    def curve(name: str, values: Floats, colour: str, dashes: tuple[float, ...]) -> dict[str, Any]:
        return {"name": name, "values": _packed(values[rows], "f4"), "colour": colour, "dashes": dashes}

    inputs = zip(leading_inputs(result, say).items(), LINES, strict=False)
    return {
        "level": _packed(result.budget.level_mm[rows], "i4"),
        "curves": [
            curve(say("plots.budget.combined"), result.budget.combined_m3, "#1c2430", ()),
            *(curve(*named, *line) for named, line in inputs),
        ],
        "levelName": say("common.level"),
        "valueName": say("plots.budget.y"),
    }
