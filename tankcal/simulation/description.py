"""What `survey.toml` states about a site, and what `truth.json` discloses."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from tankcal.model.version import __version__
from tankcal.simulation.floating_roof import floating_roof
from tankcal.simulation.hidden import stated_uncertainty
from tankcal.simulation.site import Fieldwork, Frame, Site
from tankcal.simulation.solids import Cluster, Part
from tankcal.simulation.truth import Truth
from tankcal.simulation.visibility import unseen_percent


def survey_keys(site: Site, fieldwork: Fieldwork) -> dict[str, Any]:
    scenario, tank = site.scenario, site.tank
    stated = {
        "format": 1,
        "tank": {
            "id": scenario.id,
            "shape": scenario.shape,
            "nominal_m3": tank.nominal_m3,
            "reference_height_mm": tank.reference_height_mm,
            "dead_level_mm": tank.dead_level_mm,
            "max_level_mm": tank.max_level_mm,
        },
        "conditions": {
            "side": "outside" if scenario.outside else "inside",
            "wall_temperature_c": tank.wall_temperature_c,
            "stored_density_kg_m3": tank.stored_density_kg_m3,
            "fill_level_mm": scenario.fill_level_mm or None,
            "fill_density_kg_m3": tank.stored_density_kg_m3 if scenario.fill_level_mm else None,
        },
        "course": tank.courses,
        "deadwood": [each.keys for each in site.fittings.deadwood],
        "instrument": {
            "range_constant_mm": scenario.range_constant_mm or None,
            "angle_sd_arcsec": scenario.angle_noise_arcsec or None,
            "distance_sd_mm": site.range_noise_mm or None,
        },
    }
    if scenario.roof == "floating":
        stated |= floating_roof(tank).keys()
    return stated | fieldwork.keys | {"uncertainty": fieldwork.keys.get("uncertainty", stated_uncertainty(scenario))}


def true_facts(site: Site, fieldwork: Fieldwork, truth: Truth) -> dict[str, Any]:
    """Places are in the survey's coordinates; levels are above the true datum."""
    tank, frame, fittings = site.tank, fieldwork.frame, site.fittings
    inner, facts = tank.inner, dict(tank.facts)
    surface = inner.surface
    start, end = frame(inner.placed(0, 0, [0, surface.length]))
    for dent in (dents := [dict(each) for each in facts.pop("dents")]):
        dent["centre_m"] = frame.stated(inner.on_shell(dent.pop("angle"), dent.pop("along")))
    for hollow in (hollows := [dict(each) for each in facts.pop("hollows", [])]):
        u, v = hollow.pop("u"), hollow.pop("v")
        hollow["centre_m"] = frame.stated(inner.placed(u, v, inner.end_at(0, u, v)))
    openings = [Cluster(each.name, Part.NECK, (each.solid,)) for each in fittings.openings]
    things = fittings.outside if site.scenario.outside else (*fittings.inside, *openings)
    return {
        "simulated_by": f"tankcal {__version__}",
        "scenario": site.scenario.model_dump(mode="json", exclude_defaults=True),
        "radius_m": inner.mean_radius,
        "length_m": surface.length,
        "axis_m": np.round([start, end], 5).tolist(),
        "axis_azimuth_deg": math.degrees(math.atan2(*(end - start)[:2])) % 360,
        **facts,
        "datum_m": frame.stated(tank.datum),
        "stations_m": [frame.stated(station) for station in site.stations] if site.scenario.by_points else [],
        "stations_on_site_m": (np.round(site.stations, 2) + 0.0).tolist() if site.scenario.by_points else [],
        "unseen_percent": unseen_percent(site) if site.scenario.by_points else {},
        "top_level_mm": tank.max_level_mm,
        "volumes_at_top_m3": {name: float(term[-1]) for name, term in truth.terms.items()},
        "dents": dents,
        "hollows": hollows,
        "objects": [_object(site, frame, thing) for thing in things],
        "puddles": [{"centre_m": frame.stated(centre), "radius_m": radius} for centre, radius in fittings.puddles],
        "floating_roof": floating_roof(tank).facts() if site.scenario.roof == "floating" else None,
        "hidden_errors": asdict(tank.errors),
        **fieldwork.facts,
    }


def _object(site: Site, frame: Frame, thing: Cluster) -> dict[str, Any]:
    low = np.min([solid.centre - solid.reach for solid in thing.solids], axis=0)
    high = np.max([solid.centre + solid.reach for solid in thing.solids], axis=0)
    return {
        "name": thing.name,
        "part": thing.part.name.lower(),
        "declared": any(each.keys["name"] == thing.name for each in site.fittings.deadwood),
        "centre_m": frame.stated((low + high) / 2),
        "bottom_mm": round(1000 * (low[2] - site.tank.datum[2])),
        "top_mm": round(1000 * (high[2] - site.tank.datum[2])),
        "volume_m3": round(sum(solid.volume for solid in thing.solids), 5),
    }
