"""What the page's script works from. Its size is bounded by the tank's height, and not by the survey."""

import base64
import math

import numpy as np
from numpy.typing import ArrayLike

from tankcal.documents.figures.scales import COLOURS, INK, LINES, magnification, scale_mm
from tankcal.documents.figures.series import leading_inputs
from tankcal.documents.language import Language, coefficient_decimals, volume_decimals
from tankcal.model.arrays import Floats
from tankcal.model.result import Budget, Result
from tankcal.pipeline.shapes.drawing import Mesh, SurfaceMap, TankDrawing, WallDent

_MOST_CELLS = 50_000  # above the grids of the pipeline, so that a map is as a rule shown cell for cell
_BUDGET_ROWS = 200
_USUAL_DENT_MM = 1000.0  # across one whose diameter was not recorded
_SWING, _MOST_TIMES = 0.16, 200.0  # of the radius: the most that a magnified deviation takes at first
_LEAN_WEIGHT, _LEVELS_WEIGHT = 1 / 1.5, 1 / 3.5  # beside a dent's: these distort the tank less, and may take more room


def script_data(result: Result, tank: TankDrawing, say: Language, printed: tuple[str, int]) -> dict[str, object]:
    """`printed` is the unit of the printed table's levels, with its millimetres."""
    words = {key.removeprefix("script."): text for key, text in say.phrases("page").items() if "script." in key}
    return {
        "words": words | {"mm": say.unit("mm"), "m3": say.unit("m³")},
        "signs": {"decimal": say.decimal_sign, "group": say.group_sign},
        "colours": COLOURS,
        "table": _table(result) | {"printed": {"unit": say.unit(printed[0]), "mm": printed[1]}},
        "maps": {name: _map(tank, surface, say) for name, surface in tank.surfaces.items()},
        "solid": _solid(tank) if tank.meshes else None,
        "budget": _budget(result.budget, say),
    }


def _packed(values: ArrayLike, kind: str = "i2") -> dict[str, object]:
    """Little-endian numbers in base 64. As "i2" they are steps of `scale`, 1/32,000 of the largest."""
    array, scale = np.asarray(values, np.float64), 1.0
    if kind == "i2":
        scale = float(np.abs(array).max()) / 32_000 or 1.0
        array = np.rint(array / scale)
    return {"kind": kind, "scale": scale, "base64": base64.b64encode(array.astype(f"<{kind}").tobytes()).decode()}


def _table(result: Result) -> dict[str, object]:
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


def _map(tank: TankDrawing, surface: SurfaceMap, say: Language) -> dict[str, object]:
    shrinking = math.sqrt(max(surface.value_mm.size / _MOST_CELLS, 1))
    shown = surface.coarser(*(math.ceil(count / shrinking) for count in surface.value_mm.shape))
    upright, angle = tank.outline.upright, say(f"plots.{(tank.wall or surface).name}.angle")
    return {
        "isWall": surface.is_wall,
        "lying": not upright,
        "angles": _packed(shown.angle_deg, "f4"),
        "runs": _packed(shown.run_mm, "f4"),
        "span": [shown.run_edges_mm[0], shown.run_edges_mm[-1]],
        "value": _packed(shown.value_mm),
        "state": _packed(np.where(shown.unseen, 2, shown.filled), "u1"),
        "scale": scale_mm(tank, surface),
        "seams": tank.seams_mm if surface.is_wall else [],
        "dents": [_dent(each, say) for each in tank.dents if surface is tank.wall],
        "radius": tank.outline.radius_mm,
        "datum": surface.datum_mm,
        "angleAxis": angle,
        "angleName": say("plots.bottom.angle") if upright else angle,
        "runName": say(f"plots.{surface.name}.run"),
    }


def _dent(dent: WallDent, say: Language) -> dict[str, object]:
    return {
        "name": f"{say.name('check', dent.kind)} {say.quantity(say.number(dent.depth_mm, 1), 'mm')}",
        "outward": dent.outward_mm,
        "angle": dent.angle_deg,
        "run": dent.run_mm,
        "reach": (dent.diameter_mm or _USUAL_DENT_MM) / 2,
    }


def _solid(tank: TankDrawing) -> dict[str, object]:
    """`times` is the magnification to start with: 0 if the shape was not surveyed, but follows from its sizes."""
    outline = tank.outline
    reliefs = [_relief_mm(tank, mesh.surface) for mesh in tank.meshes if mesh.surface]
    lean_mm = _LEAN_WEIGHT * outline.slope * outline.length_mm if outline.upright else 0.0
    times = magnification(_SWING * outline.radius_mm, max(lean_mm, *reliefs)) if reliefs else 0
    return {
        "patches": [_patch(tank, mesh) for mesh in tank.meshes],
        "times": min(times, _MOST_TIMES),
        "upright": outline.upright and bool(reliefs),
        "cut": any(surface.is_level for surface in tank.surfaces.values()),
    }


def _relief_mm(tank: TankDrawing, surface: SurfaceMap) -> float:
    low, high = scale_mm(tank, surface)
    return _LEVELS_WEIGHT * (high - low) if surface.is_level else float(np.abs(surface.value_mm).max())


def _patch(tank: TankDrawing, mesh: Mesh) -> dict[str, object]:
    surface = mesh.surface
    return {
        "shape": mesh.place_mm.shape[:2],
        "loose": mesh.is_loose,
        "place": _packed(mesh.place_mm),
        "shift": _packed(mesh.shift_mm),
        "tone": surface and _packed(np.rint(np.interp(surface.value_mm, scale_mm(tank, surface), (0, 255))), "u1"),
        "map": surface and surface.name,
        "angles": surface and _packed(surface.angle_deg, "f4"),
        "runs": surface and _packed(surface.run_mm, "f4"),
        "unseen": surface and _packed(surface.unseen, "u1"),
    }


def _budget(budget: Budget, say: Language) -> dict[str, object]:
    """Rows of the budget itself: every one near the bottom, where it changes fastest, and then fewer."""
    last = budget.level_mm.size - 1
    rows = np.unique(np.rint(last * np.linspace(0, 1, _BUDGET_ROWS) ** 1.5).astype(np.int64))

    def curve(name: str, values: Floats, colour: str, dashes: tuple[float, ...]) -> dict[str, object]:
        return {"name": name, "values": _packed(values[rows], "f4"), "colour": colour, "dashes": dashes}

    inputs = zip(leading_inputs(budget, say).items(), LINES, strict=False)
    return {
        "level": _packed(budget.level_mm[rows], "i4"),
        "curves": [
            curve(say("plots.budget.combined"), budget.combined_m3, INK, ()),
            *(curve(*named, *line) for named, line in inputs),
        ],
        "levelName": say("common.level"),
        "valueName": say("plots.budget.y"),
    }
