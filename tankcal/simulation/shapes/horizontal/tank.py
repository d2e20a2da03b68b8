"""The steel of a horizontal tank: its proportions, shell and heads."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankcal.kernels.raycast import Surface
from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.messages import Message
from tankcal.simulation.features import Part
from tankcal.simulation.heads import DEPTH_SHARES, Head
from tankcal.simulation.hidden import hidden_errors
from tankcal.simulation.options import Options
from tankcal.simulation.plating import PAINT_M, Waviness, plating, random_field, shell_waves
from tankcal.simulation.solids import tip
from tankcal.simulation.tank import Tank
from tankcal.simulation.values import Entries
from tankcal.simulation.vessel import BELLY, CROWN, Vessel

NECK_HEIGHT_M = 0.4


@dataclass(frozen=True, kw_only=True)
class HorizontalTank(Tank):
    heads: list[Head]  # the low one first
    slope: float
    dip_along: float  # from the low end of the shell
    plate_mm: int  # as stated


def bare_tank(options: Options) -> HorizontalTank:
    radius, length = _proportions(options)
    errors, count = hidden_errors(options, 1), max(round(length / 1.5), 1)
    stated_mm = 4 if radius < 1.5 else 6
    thickness = max(stated_mm + errors.plate_mm[0], 0.5) / 1000
    joints = options.chosen("joints", "butt", "alternating")
    plates = plating(options, joints, length * np.arange(1, count + 1) / count, np.full(count, thickness), radius)
    waviness = Waviness(ovality_m=0.004 * radius, decay=2.2, dents=range(2, 4), dent_growth=(0.9, 0.5))
    heads, (waves, dents) = _heads(options, radius), shell_waves(options, radius, length, waviness)
    depths = np.array([head.depths() for head in heads])
    surface = Surface(radius, length, plates.profile(radius), waves, depths, _head_ripples(options), True)
    slope = options.drawn("slope_percent", 0, 1.5 * min(options.roughness, 1)) / 100
    axes = tip(slope, -math.pi / 2) @ np.array([[-1.0, 0, 0], [0, 0, 1], [0, 1, 0]])
    inner = Vessel(surface, axes, -axes[:, 2] * length / 2)

    skin = thickness + PAINT_M + errors.paint_mm / 1000
    outer = surface._replace(
        profile=plates.profile(radius, outside=True) + skin,
        depths=np.array([head.outer_depths(skin) for head in heads]),
    )
    dip_along = round(length * options.random("neck").uniform(0.25, 0.75), 3)
    datum = inner.on_shell(BELLY, dip_along)
    crown_mm = 1000 * (inner.on_shell(CROWN, np.linspace(0, length, 200))[:, 2] - datum[2])
    course: Entries = {"top_mm": round(1000 * length), "thickness_mm": stated_mm, "paint_mm": 1000 * PAINT_M}
    return HorizontalTank(
        inner=inner,
        outer=replace(inner, surface=outer),
        end_parts=(Part.HEAD, Part.HEAD),
        plating=plates,
        datum=datum,
        nominal_m3=options.nominal_m3 or float(f"{math.pi * radius**2 * length:.3g}"),
        reference_height_mm=10 * round(200 * radius + 100 * NECK_HEIGHT_M),
        dead_level_mm=150,
        max_level_mm=10 * math.floor(crown_mm.min() / 10) - 40,
        wall_temperature_c=round(options.drawn("wall_temperature_c", 15, 25), 2),
        errors=errors,
        dents=dents,
        courses=[course] if options.outside else [],
        facts={
            "joints": joints,
            "slope": slope,
            "dip_from_low_end_m": dip_along,
            "heads": [{"shape": head.shape, "depth_mm": head.depth_mm} for head in heads],
        },
        outline=Message(
            "simulation.horizontal",
            diameter=2 * inner.mean_radius,
            length=length,
            slope=100 * slope,
            heads=Message("common.both", others=heads[0].shape, last=heads[1].shape),
        ),
        heads=heads,
        slope=slope,
        dip_along=dip_along,
        plate_mm=stated_mm,
    )


def corrections(tank: Tank, level_mm: Floats, surface_m3: Floats) -> dict[str, Floats]:
    """The whole tank grows about its datum, and the liquid is too shallow to swell it."""
    grown = tank.volumes_below(tank.inner.mesh(), level_mm, 1 + tank.strain)
    return {"wall_temperature": grown - surface_m3, "liquid_head": np.zeros(len(level_mm))}


def _proportions(options: Options) -> tuple[float, float]:
    """The radius and the length of the shell, which alone holds the nominal volume."""
    volume = options.nominal_m3 or 25
    diameter = float(np.interp(volume, [3, 5, 10, 25, 50, 75, 100, 200], [1.4, 1.8, 2.2, 2.6, 2.76, 3.2, 3.24, 3.6]))
    if options.diameter_mm:
        diameter = options.diameter_mm / 1000
    elif options.length_mm and options.nominal_m3:
        diameter = round(math.sqrt(4000 * volume / math.pi / options.length_mm), 3)
    length = round(options.length_mm / 1000 if options.length_mm else 4 * volume / math.pi / diameter**2, 3)
    if not (1 <= diameter <= 6 and 1.5 <= length <= 40):
        place = "diameter_mm" if options.diameter_mm else "length_mm"
        raise refusal("simulation.horizontal-size", place=place, diameter=diameter, length=length)
    return diameter / 2, length


def _heads(options: Options, radius: float) -> list[Head]:
    shapes = options.heads or options.random("heads").choice(list(DEPTH_SHARES), 2).tolist()
    random = options.random("head depths")
    depths = options.head_depths_mm or [round(1000 * radius * random.uniform(*DEPTH_SHARES[each])) for each in shapes]
    return [Head(shape, radius, depth / 1000) for shape, depth in zip(shapes, depths, strict=True)]


def _head_ripples(options: Options) -> Floats:
    """A head is out of shape by a millimetre or two, and not at all at its rim."""
    random, nodes = options.random("head ripples"), np.linspace(-1, 1, 81)
    fade = np.maximum(1 - nodes[:, None] ** 2 - nodes**2, 0) ** 2
    fields = [random_field(random, *(np.outer(nodes, random.normal(0, 2.5, 12)) for _ in "uv")) for _ in range(2)]
    return 0.002 * options.roughness * fade * np.array(fields)
