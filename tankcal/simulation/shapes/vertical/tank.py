"""The steel of a vertical tank: its proportions, shell, bottom and roof, and how it gives to warmth and liquid."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from tankcal.kernels.raycast import Surface
from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.messages import Message
from tankcal.simulation.features import Part
from tankcal.simulation.hidden import hidden_errors
from tankcal.simulation.options import Options
from tankcal.simulation.plating import PAINT_M, Plating, Waviness, plating, random_field, shell_waves
from tankcal.simulation.solids import tip
from tankcal.simulation.tank import Tank
from tankcal.simulation.values import Entries
from tankcal.simulation.vessel import ANGLES, END_SHARES, Vessel

_FREEBOARD = 1.05  # the shell holds this much more than the nominal volume
_ELASTIC_MODULUS_PA = 2.1e11
_GRAVITY_M_S2 = 9.8066
_CONE_SIGNS = {"cone-up": 1, "cone-down": -1, "flat": 0}


class FormedBottom(NamedTuple):
    """A bottom that hangs below the shell, as a vessel's does."""

    kind: Literal["dished", "conical"]  # a dished one is half an ellipsoid
    depth_share: float  # of the radius
    datum_share: float = 0.0  # how far from the axis the datum lies, likewise

    def depths(self, radius: float) -> Floats:
        return self.depth_share * radius * (np.sqrt(1 - END_SHARES**2) if self.kind == "dished" else 1 - END_SHARES)


def bare_tank(options: Options, formed: FormedBottom | None = None) -> Tank:
    radius, tops = _proportions(options)
    height = float(tops[-1])
    nominal = options.nominal_m3 or float(f"{math.pi * radius**2 * height / _FREEBOARD:.3g}")
    errors = hidden_errors(options, len(tops))
    joints = options.chosen("joints", "butt", *(["butt", "telescopic", "alternating"] if radius < 7 else []))
    stated = plating(options, joints, tops, _plate_thickness(radius, tops), radius)
    true = replace(stated, thickness=np.maximum(stated.thickness + np.array(errors.plate_mm) / 1000, 0.0005))

    waviness = Waviness(ovality_m=min(0.0018 * radius, 0.035), decay=1.4, dents=range(3, 7), dent_growth=(0.5, 0.7))
    waves, dents = shell_waves(options, radius, height, waviness)
    bottom = options.chosen("bottom", "cone-up", "cone-up", "cone-down")
    rise = _CONE_SIGNS[bottom] * options.drawn("bottom_slope_percent", 0.5, 1.5) / 100
    floor, (ripples, hollows) = -rise * radius * (1 - END_SHARES), _ripples(options, radius)
    datum_distance = max(radius - 0.8, 0.75 * radius)
    if formed:
        bottom, rise, floor = formed.kind, formed.depth_share, formed.depths(radius)
        datum_distance = formed.datum_share * radius
    roof = options.chosen("roof", "cone", "dome") if radius < 31 else options.roof or "dome"
    ends = np.array([floor, _roof(roof, radius)]), np.array([ripples, np.zeros_like(ripples)])
    lean, tilt, axes = _lean(options, radius)
    inner = Vessel(Surface(radius, height, true.profile(radius), waves, *ends, bool(formed)), axes, np.zeros(3))

    datum = inner.on_bottom(datum_distance, 0.0)
    rim_mm = 1000 * (inner.on_shell(ANGLES, height)[:, 2] - datum[2])
    if (options.fill_level_mm or 0) > rim_mm.min():
        raise refusal("simulation.overfilled", place="fill_level_mm", rim_mm=rim_mm.min())
    density = round(options.drawn("stored_density_kg_m3", 720, 920), 1)
    levels = true.along * axes[2, 2] - datum[2]
    swelling = _swelling(true, radius, density, (options.fill_level_mm or -math.inf) / 1000 - levels)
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
        wall_temperature_c=round(options.drawn("wall_temperature_c", -5, 35), 2),
        stored_density_kg_m3=density,
        errors=errors,
        dents=dents,
        hollows=[{"depth_mm": depth, "sd_m": sd, "centre_m": inner.on_end(0, u, v)} for u, v, depth, sd in hollows],
        courses=_stated_courses(stated, tops * axes[2, 2] - datum[2]),
        facts={"joints": joints, "roof": roof, "lean": lean, "tilt": tilt, "bottom": bottom, "bottom_slope": abs(rise)},
        outline=Message(
            "simulation.vertical",
            diameter=2 * inner.mean_radius,
            height=height,
            lean=100 * tilt,
            bottom=bottom,
            roof=roof,
        ),
    )


def corrections(tank: Tank, level_mm: Floats, surface_m3: Floats) -> dict[str, Floats]:
    """After MP 18-18/030. The section grows with the temperature, and the level does not (formula 12.38).

    Filled to H, each ring of the shell at z swells by ρ·g·(H − z)·R²/(E·δ) (formula 12.37).
    """
    plates, level, depth = tank.plating, level_mm / 1000, np.zeros(len(level_mm))
    seams = np.maximum(plates.tops[:-1] * tank.inner.axes[2, 2] - tank.datum[2], 0)
    for low, top, thickness in zip([0, *seams], [*seams, np.inf], plates.thickness, strict=True):
        depth += (np.maximum(level - low, 0) ** 2 - np.maximum(level - top, 0) ** 2) / (2 * thickness)
    radius, density = tank.inner.surface.profile.mean(), tank.stored_density_kg_m3 or 0
    return {
        "wall_temperature": surface_m3 * (1 + 2 * tank.strain) - surface_m3,
        "liquid_head": 2 * np.pi * density * _GRAVITY_M_S2 * radius**3 / _ELASTIC_MODULUS_PA * depth,
    }


def _proportions(options: Options) -> tuple[float, Floats]:
    """The radius and the tops of the courses: 6 m high at 100 m³, 12 m from 1,000 m³, 18 m from 20,000 m³."""
    volume = _FREEBOARD * (options.nominal_m3 or 2000)
    usual = np.interp(math.log(volume / _FREEBOARD), np.log([30, 100, 200, 1e3, 1e4, 2e4]), [4.5, 6, 6, 12, 12, 18])
    course = 2.235 if usual > 17 else 1.49
    height = course * round(usual / course)
    if options.height_mm:
        height = options.height_mm / 1000
    elif options.diameter_mm and options.nominal_m3:
        height = volume / (math.pi * (options.diameter_mm / 2000) ** 2)
    radius = options.diameter_mm / 2000 if options.diameter_mm else round(math.sqrt(volume / math.pi / height), 3)
    if not (1.25 <= radius <= 60 and 2.9 <= height <= 30):
        place = "diameter_mm" if options.diameter_mm else "height_mm"
        raise refusal("simulation.vertical-size", place=place, diameter=2 * radius, height=height)
    count = max(round(height / course), 2)
    return radius, height * np.arange(1, count + 1) / count


def _plate_thickness(radius: float, tops: Floats) -> Floats:
    """Whole millimetres that carry the hoop stress of a water test, and no less than is usual for the size."""
    stress = np.interp(radius, [17, 30], [160e6, 230e6])
    needed = 1000 * _GRAVITY_M_S2 * (tops[-1] - np.append(0, tops[:-1])) * radius / stress
    return np.ceil(np.maximum(1000 * needed, np.interp(radius, [3, 10, 20, 40], [4, 6, 8, 12]))) / 1000


def _lean(options: Options, radius: float) -> tuple[str, float, Floats]:
    """Its kind, tangent and axes. A rigid lean tips the seams and the bottom too; a sheared one leaves them level."""
    kind = options.chosen("lean", "rigid", "sheared")
    percent = options.drawn("lean_percent", 0, min(0.6, 4 / radius) * min(options.roughness, 1))
    slope, towards = percent / 100, options.random("lean direction").uniform(0, math.tau)
    sheared = np.array([[1, 0, slope * math.cos(towards)], [0, 1, slope * math.sin(towards)], [0, 0, 1]])
    return kind, slope, tip(slope, towards) if kind == "rigid" else sheared


def _ripples(options: Options, radius: float) -> tuple[Floats, list[tuple[float, float, float, float]]]:
    """Ripples, settled hollows and an uneven foot, as heights; and each hollow's u, v, depth in mm and width."""
    random, size = options.random("ripples"), min(max(radius / 10, 0.4), 1.5)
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
        hollows.append((u0, v0, 1000 * depth * options.roughness, width))
    return ripples * options.roughness, hollows if options.roughness else []


def _roof(kind: str, radius: float) -> Floats:
    if kind == "dome":
        return radius * (np.sqrt(2.4**2 - END_SHARES**2) - math.sqrt(2.4**2 - 1))
    return radius * (1 - END_SHARES) * (1 / 12 if kind == "cone" else 0)


def _swelling(plates: Plating, radius: float, density: float, depth: Floats) -> Floats:
    """Hoop strain of a thin shell under the liquid: Δr = p·R²/(E·δ)."""
    pressure = density * _GRAVITY_M_S2 * np.maximum(depth, 0)
    return pressure * radius**2 / (_ELASTIC_MODULUS_PA * plates.seen(plates.thickness, outside=True))


def _stated_courses(plates: Plating, top_levels: Floats) -> list[Entries]:
    return [
        {
            "top_mm": round(1000 * top),
            "thickness_mm": round(1000 * thickness),
            "paint_mm": 1000 * PAINT_M,
            "lap_mm": round(1000 * lap) or None,
        }
        for top, thickness, lap in zip(top_levels, plates.thickness, plates.laps, strict=True)
    ]
