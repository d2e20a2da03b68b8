"""A horizontal tank and its fittings. It lies along y, rising northwards; the origin is the middle of its axis."""

import math
from dataclasses import replace

import numpy as np

from tankcal.kernels.raycast import Surface
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.simulation.fittings import around, bund, ground, obstacle
from tankcal.simulation.heads import DEPTH_SHARES, Head
from tankcal.simulation.hidden import hidden_errors
from tankcal.simulation.plating import PAINT_M, plating, random_field, shell_waves
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.solids import UP, Part, box, cylinder, tip
from tankcal.simulation.tank import Fittings, Opening, Tank
from tankcal.simulation.vessel import BELLY, CROWN, Vessel

_NECK_HEIGHT_M = 0.4


def horizontal_tank(scenario: Scenario) -> Tank:
    radius, length = _proportions(scenario)
    errors, count = hidden_errors(scenario, 1), max(round(length / 1.5), 1)
    stated_mm = 4 if radius < 1.5 else 6
    thickness = max(stated_mm + errors.plate_mm[0], 0.5) / 1000
    joints = scenario.chosen("joints", "butt", "alternating")
    plates = plating(scenario, joints, length * np.arange(1, count + 1) / count, np.full(count, thickness), radius)
    heads, (waves, dents) = _heads(scenario, radius), shell_waves(scenario, radius, length)
    depths = np.array([head.depths() for head in heads])
    surface = Surface(radius, length, plates.profile(radius), waves, depths, _head_ripples(scenario), True)
    slope = scenario.drawn("slope_percent", 0, 1.5 * min(scenario.roughness, 1)) / 100
    axes = tip(slope, -math.pi / 2) @ np.array([[-1.0, 0, 0], [0, 0, 1], [0, 1, 0]])
    inner = Vessel(surface, axes, -axes[:, 2] * length / 2)

    skin = thickness + PAINT_M + errors.paint_mm / 1000
    outer = surface._replace(
        profile=plates.profile(radius, outside=True) + skin,
        depths=np.array([head.outer_depths(skin) for head in heads]),
    )
    dip_along = round(length * scenario.random("neck").uniform(0.25, 0.75), 3)
    datum = inner.on_shell(BELLY, dip_along)
    crown_mm = 1000 * (inner.on_shell(CROWN, np.linspace(0, length, 200))[:, 2] - datum[2])
    course = {"top_mm": round(1000 * length), "thickness_mm": stated_mm, "paint_mm": 1000 * PAINT_M}
    return Tank(
        inner=inner,
        outer=replace(inner, surface=outer),
        end_parts=(Part.HEAD, Part.HEAD),
        plating=plates,
        datum=datum,
        nominal_m3=scenario.nominal_m3 or float(f"{math.pi * radius**2 * length:.3g}"),
        reference_height_mm=10 * round(200 * radius + 100 * _NECK_HEIGHT_M),
        dead_level_mm=150,
        max_level_mm=10 * math.floor(crown_mm.min() / 10) - 40,
        wall_temperature_c=round(scenario.drawn("wall_temperature_c", 15, 25), 2),
        stored_density_kg_m3=None,
        errors=errors,
        courses=[course] if scenario.outside else [],
        facts={
            "joints": joints,
            "slope": slope,
            "dip_from_low_end_m": dip_along,
            "heads": [{"shape": head.shape, "depth_mm": round(1000 * head.depth, 1)} for head in heads],
            "dents": dents,
        },
    )


def _proportions(scenario: Scenario) -> tuple[float, float]:
    """The radius and the length of the shell, which alone holds the nominal volume."""
    volume = scenario.nominal_m3 or 25
    diameter = float(np.interp(volume, [3, 5, 10, 25, 50, 75, 100, 200], [1.4, 1.8, 2.2, 2.6, 2.76, 3.2, 3.24, 3.6]))
    if scenario.diameter_mm:
        diameter = scenario.diameter_mm / 1000
    elif scenario.length_mm and scenario.nominal_m3:
        diameter = round(math.sqrt(4000 * volume / math.pi / scenario.length_mm), 3)
    length = round(scenario.length_mm / 1000 if scenario.length_mm else 4 * volume / math.pi / diameter**2, 3)
    if not (1 <= diameter <= 6 and 1.5 <= length <= 40):
        raise InputError(
            Message(
                "the tank would be {diameter:.2f} m across and {length:.2f} m long", diameter=diameter, length=length
            ),
            Message("give sizes for a horizontal tank 1 to 6 m across and 1.5 to 40 m long"),
            place="diameter_mm" if scenario.diameter_mm else "length_mm",
        )
    return diameter / 2, length


def _heads(scenario: Scenario, radius: float) -> list[Head]:
    shapes = scenario.heads or scenario.random("heads").choice(list(DEPTH_SHARES), 2).tolist()
    random = scenario.random("head depths")
    depths = scenario.head_depths_mm or [round(1000 * radius * random.uniform(*DEPTH_SHARES[each])) for each in shapes]
    return [Head(shape, radius, depth / 1000) for shape, depth in zip(shapes, depths, strict=True)]


def _head_ripples(scenario: Scenario) -> Floats:
    """A head is out of shape by a millimetre or two, and not at all at its rim."""
    random, nodes = scenario.random("head ripples"), np.linspace(-1, 1, 81)
    fade = np.maximum(1 - nodes[:, None] ** 2 - nodes**2, 0) ** 2
    fields = [random_field(random, *(np.outer(nodes, random.normal(0, 2.5, 12)) for _ in "uv")) for _ in range(2)]
    return 0.002 * scenario.roughness * fade * np.array(fields)


def horizontal_fittings(scenario: Scenario, tank: Tank) -> Fittings:
    radius, length = tank.inner.surface.radius, tank.inner.surface.length
    crown, neck = tank.inner.on_shell(CROWN, tank.facts["dip_from_low_end_m"]), min(0.7 * radius, 0.8)
    mouth = crown + _NECK_HEIGHT_M * UP
    level = float(tank.inner.on_shell(BELLY, 0.0)[2]) - 0.7
    cover = cylinder(mouth, mouth + 0.02 * UP, neck + 0.1)
    beside = tank.datum + np.array([0.3 * neck, 0, 0])
    saddles = tank.inner.placed(0, -0.55 * radius, np.linspace(0.15, 0.85, max(round(length / 4), 2)) * length)
    nozzle = tank.inner.on_shell(CROWN, 0.3, -0.02)
    across, along = np.array([4 * radius + 4, 0, 0]), np.array([0, length / 2, 0])
    all_of_them = {
        "manhole": around("neck", cylinder(crown - 0.3 * UP, mouth, neck + 0.012), cover)
        + Fittings(openings=(Opening("neck", cylinder(crown - 0.3 * UP, mouth, neck), closed=False),)),
        "pipes": obstacle("suction pipe", cylinder(beside + 0.15 * UP, [*beside[:2], mouth[2]], 0.06), tank.datum),
        "saddles": around(
            "saddles", *(box((x, y, (z + level) / 2), (1.8 * radius, 0.25, z - level)) for x, y, z in saddles)
        ),
        "ground": ground(level, length + 40),
        "outside-pipes": around("vent pipe", cylinder(nozzle, nozzle + 1.5 * UP, 0.057)),
        "next-tank": around("next tank", cylinder(across - along, across + along, 2 * radius)),
        "bund": bund(level, length / 2 + 5 * radius + 6, 0),
    }
    return sum((made for name, made in all_of_them.items() if scenario.has(name)), Fittings())
