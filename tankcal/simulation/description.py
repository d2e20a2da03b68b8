"""What `survey.toml` states about a site, and what `truth.json` discloses.

An empty entry here holds its place in the file, for the features or the fieldwork to fill.
"""

import math
from dataclasses import asdict

import numpy as np

from tankcal.model.version import __version__
from tankcal.simulation.features import Feature, Role
from tankcal.simulation.instruments.site import Fieldwork, Site
from tankcal.simulation.tank import Tank
from tankcal.simulation.truth import Truth
from tankcal.simulation.values import Entries, gathered


def survey_keys(site: Site, fieldwork: Fieldwork) -> Entries:
    tank = site.tank
    keys: Entries = {
        "format": 1,
        "tank": {
            "id": site.options.id,
            "shape": site.options.shape,
            "nominal_m3": tank.nominal_m3,
            "reference_height_mm": tank.reference_height_mm,
            "dead_level_mm": tank.dead_level_mm,
            "max_level_mm": tank.max_level_mm,
        },
        "conditions": {"wall_temperature_c": tank.wall_temperature_c},
        "course": [],
        "deadwood": [],
        "instrument": {},
    }
    return fieldwork.frame.stated(gathered(keys, *(feature.keys for feature in tank.features)) | fieldwork.keys)


def true_facts(site: Site, fieldwork: Fieldwork, truth: Truth) -> Entries:
    """Places are in the survey's coordinates; levels are above the true datum."""
    tank, inner = site.tank, site.tank.inner
    start, end = fieldwork.frame(inner.placed(0, 0, [0, tank.length]))
    roles = (Role.OUTSIDE,) if site.options.outside else (Role.INSIDE, Role.OPENING, Role.RECESS)
    seen = sorted((each for each in tank.features if each.role in roles), key=lambda each: each.role != roles[0])
    facts: Entries = {
        "simulated_by": f"tankcal {__version__}",
        "scenario": site.options.model_dump(mode="json", exclude_defaults=True),
        "radius_m": inner.mean_radius,
        "length_m": tank.length,
        "axis_m": np.round([start, end], 5).tolist(),
        "axis_azimuth_deg": math.degrees(math.atan2(*(end - start)[:2])) % 360,
        **tank.facts,
        "datum_m": tank.datum,
        "stations_m": [],
        "stations_on_site_m": fieldwork.stations,
        "unseen_percent": fieldwork.unseen_percent,
        "top_level_mm": tank.max_level_mm,
        "volumes_at_top_m3": {name: float(term[-1]) for name, term in truth.terms.items()},
        "dents": [
            {"outward_mm": dent.outward_mm, "sd_m": dent.sd_m, "centre_m": inner.on_shell(dent.angle, dent.along)}
            for dent in tank.dents
        ],
        "hollows": tank.hollows,
        "objects": [_object(tank, feature) for feature in seen],
        "puddles": [],
        "floating_roof": None,
        "hidden_errors": asdict(tank.errors),
    }
    return fieldwork.frame.stated(gathered(facts, *(feature.facts for feature in tank.features), fieldwork.facts))


def _object(tank: Tank, feature: Feature) -> Entries:
    low = np.min([solid.centre - solid.reach for solid in feature.solids], axis=0)
    high = np.max([solid.centre + solid.reach for solid in feature.solids], axis=0)
    return {
        "name": feature.name,
        "part": feature.part.name.lower(),
        "declared": any(other.keys for other in tank.features if other.name == feature.name),
        "centre_m": (low + high) / 2,
        "bottom_mm": round(1000 * (low[2] - tank.datum[2])),
        "top_mm": round(1000 * (high[2] - tank.datum[2])),
        "volume_m3": round(sum(solid.volume for solid in feature.solids), 5),
    }
