"""A table from doses of liquid (GOST 8.346, 9.2; NML 3-14, 22), alone or under a geometric one (NML 3-14, 7)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np

from tankcal.model.capacity import Capacity
from tankcal.model.doses import Run
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.geometry import DoseJournal, Geometry, Join
from tankcal.model.graduation import Graduation, Stages
from tankcal.model.keys.methods.liquid import Liquid
from tankcal.model.keys.tank import MAX_LEVEL_MM
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods import liquid_checks
from tankcal.pipeline.methods.contents import Contents, contents_of
from tankcal.pipeline.methods.curve import Points, capacity_of, points_of
from tankcal.pipeline.methods.rules import GOST, NML, condensed, field_rule, neck_immersion_mm
from tankcal.pipeline.volume.table import top_level

_LOWEST_TOP_MM = {False: 100, True: 20}  # by whether geometry goes on above; anything lower was typed in metres
_SECTION_M2 = (0.01, 20_000)  # the least and greatest mean section of any tank
_OVERFILL_MM = 10  # by which a level may pass the top of a tank whose neck is not given
_FLATTEST = 100  # a volume over the cube of its level; a full lying tank 10 diameters long gives 8
_SHORT_SHARE = 0.02  # of the limit level, by which doses may stop short of it unremarked


@dataclass(frozen=True, repr=False)
class DoseStages(Stages):
    contents: tuple[Contents, ...]  # of each run


def measure_liquid(survey: Survey, runs: Sequence[Run], geometry: Graduation | None = None) -> Graduation:
    """From the doses alone; or, with `geometry`, from the doses as far as they go and from it above."""
    liquid, rule = survey.liquid or Liquid(), field_rule(survey)
    pairs = list(zip(survey.doses, runs, strict=True))
    contents = [contents_of(survey, keys, run, f"doses[{number}]") for number, (keys, run) in enumerate(pairs, 1)]
    points = [points_of(each, run.name) for each, run in zip(contents, runs, strict=True)]
    _refuse_unsound(survey, runs[0], contents[0], points[0], geometry)
    for run, each in zip(runs, contents, strict=True):
        _refuse_overfilled(survey, run, each, geometry)
    reached = math.floor(points[0].level_mm[-1] + 1e-6)
    whole = capacity_of(survey, contents[0], points[0], reached, runs[0].name)
    full = survey.tank.nominal_m3 or float((geometry.capacity if geometry else whole).layers.sum())
    checks = list(liquid_checks.table_run_checks(survey, rule, *pairs[0], points[0], full, whole))
    notices = [found for each in contents for found in each.notices]
    for number, (keys, run) in enumerate(pairs):
        checks += liquid_checks.run_checks(survey, rule, keys, run, f"doses[{number + 1}]")
    in_line, odd = liquid_checks.odd_steps(survey, runs[0], points[0], points[0].of(contents[0].volume_m3))
    repeats = [
        liquid_checks.compare_runs(survey, whole, each, its_points, run.name)
        for each, its_points, run in zip(contents[1:], points[1:], runs[1:], strict=True)
    ]
    journal = _journal(survey, runs[0], contents[0], points[0]) | {"later_runs": [record for _, record in repeats]}
    alone = Graduation(
        "liquid",
        whole,
        geometry=Geometry(
            shape=survey.tank.shape, gauge_pipe=liquid.gauge_pipe, liquid=DoseJournal.model_validate(journal)
        ),
        checks=condensed([*checks, *in_line, *(check for check, _ in repeats)]),
        notices=(*notices, *odd, *_omissions(survey, rule, len(runs))),
        stages=DoseStages(tuple(contents)),
    )
    return _joined(survey, alone, geometry, points[0]) if geometry else _alone(survey, alone)


def _alone(survey: Survey, doses: Graduation) -> Graduation:
    liquid, reached, notices = survey.liquid or Liquid(), doses.capacity.top_mm, []
    if liquid.up_to_mm:
        raise InputError(
            Message("this is where geometry takes over from the doses, and the survey has none"),
            Message("remove it; tank.max_level_mm ends the table"),
            place="liquid.up_to_mm",
        )
    top = top_level(survey.tank.max_level_mm, reached, "the highest level that the doses reached")
    if survey.deadwood:
        notices.append(notice("deadwood-in-doses", "The doses flowed round the deadwood, so [[deadwood]] is not used."))
    held = float(doses.capacity.layers.sum())
    if survey.tank.shape in ("horizontal", "sphere") and held > _FLATTEST * (reached / 1000) ** 3:
        notices.append(
            notice(
                "levels-low",
                "The doses make {volume_m3:.4g} m³ in only {level_mm} mm. "
                "If the levels are centimetres, head their column level_cm.",
                volume_m3=held,
                level_mm=reached,
            )
        )
    if liquid.diameter_mm and not survey.tank.max_level_mm:
        limit = liquid.diameter_mm - neck_immersion_mm(survey)
        if reached < limit * (1 - _SHORT_SHARE):
            notices.append(
                notice(
                    "doses-stop-short",
                    "The doses stop at {level_mm} mm, short of the limit level of {limit_mm:.0f} mm, and so does the table.",
                    level_mm=reached,
                    limit_mm=limit,
                )
            )
    return replace(doses, capacity=_between(doses.capacity, top_mm=top), notices=(*doses.notices, *notices))


def _joined(survey: Survey, doses: Graduation, geometry: Graduation, points: Points) -> Graduation:
    """The doses hold, deadwood and all, up to the join; each layer above it is the geometry's."""
    above, up_to = geometry.capacity, (survey.liquid or Liquid()).up_to_mm
    if up_to and up_to > doses.capacity.top_mm:
        raise InputError(
            Message("the doses reach only {top_mm} mm", top_mm=doses.capacity.top_mm),
            Message("lower it, or remove it"),
            place="liquid.up_to_mm",
        )
    join = min(doses.capacity.top_mm, math.floor(up_to or above.top_mm), above.top_mm)
    compared = {
        "level_mm": join,
        "doses_m3": float(doses.capacity.volume_at(join)),
        "geometry_m3": float(above.volume_at(join)),
    }
    described = geometry.geometry.but(liquid=doses.geometry.liquid, join=Join.model_validate(compared))
    if described.gauge_pipe is None:
        described = described.but(gauge_pipe=doses.geometry.gauge_pipe)
    if join == above.top_mm:
        unused = notice(
            "geometry-unused",
            "The doses fill the whole table, so the geometry is not used. "
            "At {level_mm} mm they give {doses_m3:.4f} m³, "
            "and it gives {geometry_m3:.4f} m³. To use it above some level, set liquid.up_to_mm.",
            **compared,
        )
        capacity = _between(doses.capacity, top_mm=join)
        return replace(
            doses, capacity=capacity, geometry=described, levels_mm=geometry.levels_mm, notices=(*doses.notices, unused)
        )
    lowest = min(above.lowest_mm, doses.capacity.lowest_mm)
    lower = _between(doses.capacity.down_to(lowest), top_mm=above.top_mm, to_mm=join)
    capacity = _between(above.down_to(lowest), from_mm=join).plus(lower.terms, lower.influences, lower.notices)
    notices = [*geometry.notices, *doses.notices]
    if field_rule(survey) == GOST:
        notices.append(
            notice(
                "methods-combined",
                "Doses and geometry are combined, which GOST 8.346 has not allowed since its amendment 1 (4.1). "
                "NML 3-14 allows it (7).",
            )
        )
    return replace(
        geometry,
        model=None,
        method=f"liquid+{geometry.method}",
        capacity=capacity,
        geometry=described,
        checks=(*geometry.checks, *doses.checks, liquid_checks.join_check(survey, lower, above, points, join)),
        notices=tuple(notices),
        stages=doses.stages,
    )


def _between(
    capacity: Capacity, *, top_mm: int | None = None, from_mm: float = -math.inf, to_mm: float = math.inf
) -> Capacity:
    """Cut or extended to a new top, and with the layers outside two levels emptied."""
    top = capacity.top_mm if top_mm is None else top_mm
    middles = np.arange(capacity.lowest_mm, top) + 0.5
    kept = (from_mm < middles) & (middles < min(to_mm, capacity.top_mm))
    source = np.minimum(np.arange(len(middles)), len(capacity.layers) - 1)
    return replace(
        capacity,
        terms={name: term[source] * kept for name, term in capacity.terms.items()},
        influences=tuple(replace(each, sensitivity=each.sensitivity[:, source] * kept) for each in capacity.influences),
    )


def _refuse_unsound(survey: Survey, run: Run, contents: Contents, points: Points, geometry: Graduation | None) -> None:
    """The first run must give whole volumes, in believable units."""
    if survey.bottom.file:
        raise InputError(
            Message("the bottom is given twice"), Message("keep one of bottom.file and [[doses]]"), place="bottom.file"
        )
    if not contents.from_empty:
        filling = survey.doses[0].direction == "fill"
        row = 0 if filling else -1
        first_row = "begin with a row for the empty tank, its level left blank"
        last_row = "end with a row for the dose that empties the tank, its level left blank"
        raise InputError(
            Message(
                "the run {value} at {level_mm:g} mm, and what the tank held there is unknown",
                value="starts" if filling else "ends",
                level_mm=run.level_mm[row],
            ),
            Message("{value}; or set doses[1].residue_l", value=first_row if filling else last_row),
            run.name,
            run.places[row],
        )
    top, volume = float(points.level_mm[-1]), float(contents.volume_m3.max())
    if top < _LOWEST_TOP_MM[geometry is not None]:
        raise InputError(
            Message("the highest level is {top:g} mm", top=top),
            Message("give the levels in millimetres, or head the column level_m or level_cm"),
            run.name,
        )
    if not _SECTION_M2[0] < 1000 * volume / top < _SECTION_M2[1]:
        raise InputError(
            Message("the doses make {volume:.4g} m³ in {top:g} mm, which no tank does", volume=volume, top=top),
            Message("check the units in the header"),
            run.name,
        )
    if geometry:
        level = min(top, geometry.capacity.top_mm)
        ratio = float(
            np.interp(level, points.level_mm, points.of(contents.volume_m3)) / geometry.capacity.volume_at(level)
        )
        if not 0.02 < ratio < 50:
            raise InputError(
                Message(
                    "at {level:g} mm the doses make {ratio:.3g} times the volume that the geometry does",
                    level=level,
                    ratio=ratio,
                ),
                Message("check that the log is this tank's, and the units in its header"),
                run.name,
            )


def _refuse_overfilled(survey: Survey, run: Run, contents: Contents, geometry: Graduation | None) -> None:
    ceilings = {"the greatest level of any table": float(MAX_LEVEL_MM)}
    if survey.tank.reference_height_mm:
        ceilings["the gauge mark (tank.reference_height_mm)"] = fmean(survey.tank.reference_height_mm)
    top = geometry.geometry.highest_level_mm if geometry else survey.liquid and survey.liquid.diameter_mm
    if top and (geometry or survey.tank.shape in ("horizontal", "sphere")):
        neck = fmean(survey.neck.height_mm) if survey.neck and survey.neck.height_mm else 0.0
        ceilings["the top of the tank and of its neck (neck.height_mm)"] = top + neck + _OVERFILL_MM
    what, ceiling = min(ceilings.items(), key=lambda item: item[1])
    if (over := contents.level_mm > ceiling).any():
        row = int(over.argmax())
        raise InputError(
            Message(
                "the level, {level_mm:g} mm, is above {what}, at {ceiling:.0f} mm",
                level_mm=contents.level_mm[row],
                what=what,
                ceiling=ceiling,
            ),
            Message("check both, and their units"),
            run.name,
            f"{run.places[row]}, level_mm",
        )


def _omissions(survey: Survey, rule: str, runs: int) -> Iterator[Notice]:
    if survey.liquid is None or "kind" not in survey.liquid.model_fields_set:
        yield notice("liquid-assumed", 'The liquid is taken to be water. Set liquid.kind to "water" or "product".')
    if rule == GOST and not survey.doses[0].tape_level_mm:
        yield notice(
            "gauge-unchecked",
            "The log's levels are taken as counted from the datum. If a gauge read them, dip the highest one with "
            "the tape, and set doses[1].tape_level_mm.",
        )
    if survey.tank.standard == NML and runs == 1:
        yield notice("single-run", "There is one run; at a tank's first verification NML 3-14 asks for two (22.3).")


def _journal(survey: Survey, run: Run, contents: Contents, points: Points) -> dict[str, Any]:
    """GOST 8.346, tables И.1 and И.2."""
    keys = survey.doses[0]
    return {
        "file": run.name,
        "kind": (survey.liquid or Liquid()).kind,
        "source": keys.source,
        "direction": keys.direction,
        "gauge_offset_mm": contents.gauge_offset_mm or 0.0,
        "level_mm": points.level_mm.tolist(),
        "volume_m3": points.of(contents.volume_m3).tolist(),
        "tank_temperature_c": points.of(contents.tank_temperature_c).tolist(),
    }
