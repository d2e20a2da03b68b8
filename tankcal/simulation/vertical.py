"""A vertical tank: its proportions, shell, bottom and roof."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tankcal.kernels.raycast import Surface
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.simulation.hidden import hidden_errors
from tankcal.simulation.plating import PAINT_M, Plating, plating, random_field, shell_waves
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.solids import Part, tip
from tankcal.simulation.tank import ELASTIC_MODULUS_PA, GRAVITY_M_S2, Tank
from tankcal.simulation.vessel import ANGLES, END_SHARES, Vessel

_FREEBOARD = 1.05  # the shell holds this much more than the nominal volume


def vertical_tank(scenario: Scenario) -> Tank:
    radius, tops = _proportions(scenario)
    height = float(tops[-1])
    nominal = scenario.nominal_m3 or float(f"{math.pi * radius**2 * height / _FREEBOARD:.3g}")
    errors = hidden_errors(scenario, len(tops))
    joints = scenario.chosen("joints", "butt", *(["butt", "telescopic", "alternating"] if radius < 7 else []))
    stated = plating(scenario, joints, tops, _plate_thickness(radius, tops), radius)
    true = replace(stated, thickness=np.maximum(stated.thickness + np.array(errors.plate_mm) / 1000, 0.0005))

    waves, dents = shell_waves(scenario, radius, height)
    floor, ripples, bottom_facts = _bottom(scenario, radius)
    roof = scenario.chosen("roof", "cone", "dome") if radius < 31 else scenario.roof or "dome"
    ends = np.array([floor, _roof(roof, radius)]), np.array([ripples, np.zeros_like(ripples)])
    axes, lean_facts = _lean(scenario, radius)
    inner = Vessel(Surface(radius, height, true.profile(radius), waves, *ends, False), axes, np.zeros(3))

    datum = inner.on_bottom(max(radius - 0.8, 0.75 * radius), 0.0)
    rim_mm = 1000 * (inner.on_shell(ANGLES, height)[:, 2] - datum[2])
    if (scenario.fill_level_mm or 0) > rim_mm.min():
        raise InputError(
            Message("the shell ends at {rim_mm:.0f} mm", rim_mm=rim_mm.min()),
            Message("give a lower level"),
            place="fill_level_mm",
        )
    density = round(scenario.drawn("stored_density_kg_m3", 720, 920), 1)
    levels = true.along * axes[2, 2] - datum[2]
    swelling = _swelling(true, radius, density, (scenario.fill_level_mm or -math.inf) / 1000 - levels)
    skin = true.seen(true.thickness, outside=True) + PAINT_M + errors.paint_mm / 1000 + swelling
    # From outside, the shell runs down into its foundation whatever the bottom does.
    outer = inner.surface._replace(
        profile=true.profile(radius, outside=True) + skin,
        depths=np.array([np.full_like(floor, 0.2), ends[0][1] + 0.005]),
        ripples=np.zeros((2, 2, 2)),
    )
    return Tank(
        inner=inner,
        outer=replace(inner, surface=outer),
        end_parts=(Part.BOTTOM, Part.ROOF if roof in ("cone", "dome") else Part.NOTHING),
        plating=true,
        datum=datum,
        nominal_m3=nominal,
        reference_height_mm=10 * round(rim_mm.max() / 10) + 500,
        dead_level_mm=450,
        max_level_mm=10 * math.floor(rim_mm.min() / 10) - 150,
        wall_temperature_c=round(scenario.drawn("wall_temperature_c", -5, 35), 2),
        stored_density_kg_m3=density,
        errors=errors,
        courses=_stated_courses(stated, tops * axes[2, 2] - datum[2]),
        facts={"joints": joints, "roof": roof, **lean_facts, **bottom_facts, "dents": dents},
    )


def _proportions(scenario: Scenario) -> tuple[float, Floats]:
    """The radius and the tops of the courses: 6 m high at 100 m³, 12 m from 1,000 m³, 18 m from 20,000 m³."""
    volume = _FREEBOARD * (scenario.nominal_m3 or 2000)
    usual = np.interp(math.log(volume / _FREEBOARD), np.log([30, 100, 200, 1e3, 1e4, 2e4]), [4.5, 6, 6, 12, 12, 18])
    course = 2.235 if usual > 17 else 1.49
    height = course * round(usual / course)
    if scenario.height_mm:
        height = scenario.height_mm / 1000
    elif scenario.diameter_mm and scenario.nominal_m3:
        height = volume / (math.pi * (scenario.diameter_mm / 2000) ** 2)
    radius = scenario.diameter_mm / 2000 if scenario.diameter_mm else round(math.sqrt(volume / math.pi / height), 3)
    if not (1.25 <= radius <= 60 and 2.9 <= height <= 30):
        raise InputError(
            Message(
                "the tank would be {radius:.2f} m across and {height:.2f} m high", radius=2 * radius, height=height
            ),
            Message("give sizes for a vertical tank 2.5 to 120 m across and 2.9 to 30 m high"),
            place="diameter_mm" if scenario.diameter_mm else "height_mm",
        )
    count = max(round(height / course), 2)
    return radius, height * np.arange(1, count + 1) / count


def _plate_thickness(radius: float, tops: Floats) -> Floats:
    """Whole millimetres that carry the hoop stress of a water test, and no less than is usual for the size."""
    stress = np.interp(radius, [17, 30], [160e6, 230e6])
    needed = 1000 * GRAVITY_M_S2 * (tops[-1] - np.append(0, tops[:-1])) * radius / stress
    return np.ceil(np.maximum(1000 * needed, np.interp(radius, [3, 10, 20, 40], [4, 6, 8, 12]))) / 1000


def _lean(scenario: Scenario, radius: float) -> tuple[Floats, dict[str, Any]]:
    """A rigid lean tips the seams and the bottom with the axis; a sheared one leaves them level."""
    kind = scenario.chosen("lean", "rigid", "sheared")
    percent = scenario.drawn("lean_percent", 0, min(0.6, 4 / radius) * min(scenario.roughness, 1))
    slope, towards = percent / 100, scenario.random("lean direction").uniform(0, math.tau)
    sheared = np.array([[1, 0, slope * math.cos(towards)], [0, 1, slope * math.sin(towards)], [0, 0, 1]])
    return tip(slope, towards) if kind == "rigid" else sheared, {"lean": kind, "tilt": slope}


def _bottom(scenario: Scenario, radius: float) -> tuple[Floats, Floats, dict[str, Any]]:
    """The cone's depth below the shell's foot; and ripples, settled hollows and an uneven foot, as heights."""
    kind = scenario.chosen("bottom", "cone-up", "cone-up", "cone-down")
    slope = {"cone-up": 1, "cone-down": -1, "flat": 0}[kind] * scenario.drawn("bottom_slope_percent", 0.5, 1.5) / 100
    random, size = scenario.random("ripples"), min(max(radius / 10, 0.4), 1.5)
    nodes = np.linspace(-radius, radius, 321)
    wavenumber, direction = math.tau / (random.uniform(3, 9, 30) * size), random.uniform(0, math.tau, 30)
    phases = np.outer(nodes, wavenumber * np.cos(direction)), np.outer(nodes, wavenumber * np.sin(direction))
    ripples = 0.004 * size * random_field(random, *phases)
    u, v = nodes[:, None] / radius, nodes[None, :] / radius
    ripples += size * (random.normal(0, 0.004) * (u * u - v * v) + random.normal(0, 0.004) * 2 * u * v)
    hollows = []
    for _ in range(random.integers(1, 4)):
        u0, v0 = random.uniform(-0.55, 0.55, 2) * radius
        depth, width = random.uniform(0.01, 0.03) * size, random.uniform(1, 2) * size
        ripples -= depth * np.outer(*(np.exp(-0.5 * ((nodes - centre) / width) ** 2) for centre in (u0, v0)))
        hollows.append({"u": u0, "v": v0, "depth_mm": 1000 * depth * scenario.roughness, "sd_m": width})
    facts = {"bottom": kind, "bottom_slope": abs(slope), "hollows": hollows if scenario.roughness else []}
    return -slope * radius * (1 - END_SHARES), ripples * scenario.roughness, facts


def _roof(kind: str, radius: float) -> Floats:
    if kind == "dome":
        return radius * (np.sqrt(2.4**2 - END_SHARES**2) - math.sqrt(2.4**2 - 1))
    return radius * (1 - END_SHARES) * (1 / 12 if kind == "cone" else 0)


def _swelling(plates: Plating, radius: float, density: float, depth: Floats) -> Floats:
    """Hoop strain of a thin shell under the liquid: Δr = p·R²/(E·δ)."""
    pressure = density * GRAVITY_M_S2 * np.maximum(depth, 0)
    return pressure * radius**2 / (ELASTIC_MODULUS_PA * plates.seen(plates.thickness, outside=True))


def _stated_courses(plates: Plating, top_levels: Floats) -> list[dict[str, Any]]:
    return [
        {
            "top_mm": round(1000 * top),
            "thickness_mm": round(1000 * thickness),
            "paint_mm": 1000 * PAINT_M,
            "lap_mm": round(1000 * lap) or None,
        }
        for top, thickness, lap in zip(top_levels, plates.thickness, plates.laps, strict=True)
    ]
