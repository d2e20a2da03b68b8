"""Refuses or queries what a survey states and its method would pass over in silence, or its table contradicts."""

from collections.abc import Iterator

from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.graduation import Graduation
from tankcal.model.keys.tank import Tank
from tankcal.model.messages import Message
from tankcal.model.standard import Standard
from tankcal.model.survey import Survey
from tankcal.pipeline.shapes.shape import PointShape, ScannedShape, Shape

_ONLY_WITH = {
    "roof_": "floating_roof",
    "bottom_table_": "bottom.file",
    "mesh_": "mesh",
}  # keys of [uncertainty], by how they start
_NOMINAL_REFUSED = (0.02, 10.0)  # total capacity over the nominal one: beyond these, a unit is wrong
_NOMINAL_QUERIED = (0.75, 1.35)  # wide enough for a nominal capacity that leaves out the heads
_WHOLE_TANK = 0.9  # of its height: a table that ends lower may hold any amount less than the nominal capacity
_LEAST_DEAD_LEVEL_MM = 2  # a lower one was typed in metres


def refuse_unusable(survey: Survey, shape: Shape, standard: Standard) -> None:
    """Before any file is read."""
    by_sizes = [key for key in ("dimensions", "tape", "head") if getattr(survey, key)]
    if survey.by_points and not isinstance(shape, PointShape):
        raise refusal("methods.not-by-points", place="tank.shape", shape=shape.name)
    if survey.by_points and by_sizes:
        raise refusal("methods.points-and-sizes", place=by_sizes[0], key=by_sizes[0])
    for key in ("scan", "observations", *by_sizes) if survey.mesh else ():
        if getattr(survey, key):
            raise refusal("meshes.and-others", place=key, key=key)
    _refuse_untiltable(survey)
    scanned = ["deadwood"] * any(item.shape == "scanned" for item in survey.deadwood)
    if not survey.by_points and (keys := [key for key in ("exclude", "include") if getattr(survey, key)] + scanned):
        raise refusal("methods.only-with-points", place=keys[0], remedy=Message("common.remove-it"))
    for key in ("working_pressure_kpa", "fill_pressure_kpa"):
        if getattr(survey.conditions, key) and not (shape.holds_pressure and survey.by_points):
            raise refusal("vessels.no-pressure", place=f"conditions.{key}", remedy=Message("common.remove-it"))
    is_charted = survey.by_points and isinstance(shape, ScannedShape)
    if survey.settings.cross_check and not (is_charted and survey.conditions.side == "inside"):
        raise refusal("cavity.no-cross-check", place="settings.cross_check")
    standard.refuse_unusable(survey)
    shape.refuse_unusable(survey)
    present = {"floating_roof": survey.floating_roof, "bottom.file": survey.bottom.file, "mesh": survey.mesh}
    for key in sorted(survey.uncertainty.model_fields_set):
        for prefix, needed in _ONLY_WITH.items():
            if key.startswith(prefix) and not present[needed]:
                remedy = Message("common.remove-it")
                raise refusal("methods.no-such-input", place=f"uncertainty.{key}", remedy=remedy, needed=needed)
    if survey.dimensions and survey.tape:
        raise refusal("methods.dimensions-and-tape", place="tape")
    if by_sizes == ["head"]:
        raise refusal("methods.heads-alone", place="head")


def _refuse_untiltable(survey: Survey) -> None:
    """Tables by trim and heel are of a free surface, gauged along z."""
    gauged = survey.dimensions or survey.tape
    obstacles = {
        "floating_roof": survey.floating_roof,
        "gauge_pipe": gauged and gauged.gauge_pipe,
        "roll_deg": survey.dimensions and survey.dimensions.roll_deg,
    }
    for key in (key for key, given in obstacles.items() if given and survey.attitude):
        raise refusal("attitudes.not-with", place="attitude", key=key)


def refuse_wrong_units(tank: Tank, total_m3: float, top_mm: int) -> None:
    """Keys of [tank] that cannot be right for a table that ends so."""
    if (nominal := tank.nominal_m3) and not _NOMINAL_REFUSED[0] < total_m3 / nominal < _NOMINAL_REFUSED[1]:
        place = "tank.nominal_m3"
        raise refusal("methods.nominal-impossible", place=place, total_m3=total_m3, top_mm=top_mm, nominal_m3=nominal)
    for level in tank.dead_level_mm or ():
        if 0 < level < _LEAST_DEAD_LEVEL_MM:
            raise refusal("methods.dead-level-low", place="tank.dead_level_mm", given=level, millimetres=1000 * level)
    if tank.reference_height_mm and (height := min(tank.reference_height_mm)) < top_mm / 2:
        raise refusal("methods.gauge-mark-low", place="tank.reference_height_mm", height_mm=height, top_mm=top_mm)


def queries(survey: Survey, shape: Shape, graduation: Graduation, total_m3: float) -> Iterator[Notice]:
    """A capacity far from the nominal one, and tables that the survey's method passes over."""
    if "points" in graduation.method:  # those have checks of their own
        return
    nominal, highest = survey.tank.nominal_m3, graduation.geometry.highest_level_mm
    is_whole = graduation.capacity.top_mm > _WHOLE_TANK * highest if highest else not survey.tank.max_level_mm
    if nominal and not _NOMINAL_QUERIED[0] * is_whole < total_m3 / nominal < _NOMINAL_QUERIED[1]:
        yield notice("methods.far-from-nominal", total_m3=total_m3, nominal_m3=nominal).in_doubt("tank.nominal_m3")
    passed_over = {
        "[datum]": survey.datum and not survey.mesh,
        "[gauge]": survey.gauge,
        "[outlet]": survey.outlet,
        "bottom.flat": survey.bottom.flat,
        "[[course]]": survey.course and not (survey.dimensions and shape.swells),
    }
    if unused := [name for name, given in passed_over.items() if given]:
        yield notice("methods.keys-unused", keys=", ".join(unused))
