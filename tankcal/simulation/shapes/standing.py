"""A vertical vessel with two formed heads, and a sphere. Both stand on legs; the origin is the foot of the shell."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tankcal.kernels.raycast import PROFILE_STEP_M, Surface
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message
from tankcal.model.simulation import Clutter
from tankcal.simulation.features import Feature, Part, around, bund, ground, opening
from tankcal.simulation.heads import DEPTH_SHARES, Head
from tankcal.simulation.hidden import hidden_errors
from tankcal.simulation.options import Options
from tankcal.simulation.plating import PAINT_M, Waviness, plating, random_field, shell_waves
from tankcal.simulation.shapes.horizontal.tank import corrections
from tankcal.simulation.solids import UP, box, cylinder, polar, tip
from tankcal.simulation.tank import Shape, Tank
from tankcal.simulation.values import Entries
from tankcal.simulation.vessel import Vessel

_ALLOWANCES = {"scan": (0.02, 0.3)}
_CLEARANCE_M, _TRIPOD_M, _NECK_M = 1.2, 1.6, 0.4
_CONE_SHARES = (0.6, 1.7)  # a conical bottom's usual depth, in radii
_BELT_M = 2 * PROFILE_STEP_M  # the shell between a sphere's halves, which a surface cannot do without
_WAVINESS = Waviness(ovality_m=0.003, decay=2.2, dents=range(2, 4), dent_growth=(0.9, 0.5))


def _conflicts(options: Options) -> Iterator[InputError]:
    if options.method not in _ALLOWANCES:
        yield refusal("simulation.only-scanned", place="method")
    if options.declare_manhole:
        yield refusal("simulation.no-manhole", place="declare_manhole")


def _vessel(options: Options) -> Tank:
    volume = options.nominal_m3 or 50
    radius = options.diameter_mm / 2000 if options.diameter_mm else round(math.cbrt(volume / (3 * math.pi)), 3)
    height = round(options.height_mm / 1000 if options.height_mm else volume / (math.pi * radius**2), 3)
    if not (0.5 <= radius <= 10 and radius / 2 <= height <= 30):
        raise refusal("simulation.vessel-size", place="diameter_mm", diameter=2 * radius, height=height)
    assert options.heads
    shapes, random = options.heads, options.random("head depths")
    usual = [DEPTH_SHARES[each] for each in shapes]
    usual[0] = _CONE_SHARES if "con" in shapes[0] else usual[0]
    depths = options.head_depths_mm or [round(1000 * radius * random.uniform(*each)) for each in usual]
    heads = [Head(shape, radius, depth / 1000) for shape, depth in zip(shapes, depths, strict=True)]
    lean = options.drawn("lean_percent", 0, 0.6 * min(options.roughness, 1)) / 100
    both = Message("common.both", others=shapes[0], last=shapes[1])
    outline = Message("simulation.vessel", diameter=2 * radius, height=height, lean=100 * lean, heads=both)
    return _standing(options, heads, height, lean, 8, outline)


def _sphere(options: Options) -> Tank:
    usual = round(math.cbrt(3 * (options.nominal_m3 or 600) / (4 * math.pi)), 3)
    if (radius := options.diameter_mm / 2000 if options.diameter_mm else usual) > 15:
        raise refusal("simulation.sphere-size", place="diameter_mm", diameter=2 * radius)
    halves, outline = [Head("spherical", radius, radius)] * 2, Message("simulation.sphere", diameter=2 * radius)
    tank = _standing(options, halves, _BELT_M, 0.0, math.ceil(4 * radius), outline)
    return replace(tank, part_names=("", "lower_half", "upper_half"))


def _standing(options: Options, heads: list[Head], height: float, lean: float, plate_mm: int, outline: Message) -> Tank:
    radius, errors = heads[0].radius, hidden_errors(options, 1)
    thickness = max(plate_mm + errors.plate_mm[0], 0.5) / 1000
    has_shell = height > _BELT_M
    smooth = options if has_shell else options.model_copy(update={"roughness": 0.0})
    plates = plating(smooth, "butt", np.array([height]), np.array([thickness]), radius)
    waves, dents = shell_waves(smooth, radius, height, _WAVINESS)
    depths, skin = np.array([head.depths() for head in heads]), thickness + PAINT_M + errors.paint_mm / 1000
    surface = Surface(radius, height, plates.profile(radius), waves, depths, _dented(options, radius), True)
    inner = Vessel(surface, tip(lean, options.random("lean direction").uniform(0, math.tau)), np.zeros(3))
    outer = surface._replace(profile=surface.profile + skin, depths=np.array([h.outer_depths(skin) for h in heads]))
    datum = inner.on_bottom(options.random("datum").uniform(0, 0.2) * radius, 0.0)
    top_mm = 1000 * (height + heads[1].depth - datum[2])
    course: Entries = {"top_mm": math.ceil(top_mm), "thickness_mm": plate_mm, "paint_mm": 1000 * PAINT_M}
    volume = math.pi * radius**2 * (height + 2 / 3 * sum(head.depth for head in heads))
    tank = Tank(
        inner=inner,
        outer=replace(inner, surface=outer),
        end_parts=(Part.HEAD, Part.HEAD),
        part_names=("shell", "bottom_head", "top_head"),
        plating=plates,
        datum=datum,
        nominal_m3=float(f"{volume:.2g}"),
        reference_height_mm=10 * round(top_mm / 10 + 100 * _NECK_M),
        dead_level_mm=150,
        max_level_mm=10 * math.floor((top_mm - 400 * heads[1].depth - 1000 * lean * radius) / 10) - 40,
        wall_temperature_c=round(options.drawn("wall_temperature_c", 5, 30), 2),
        errors=errors,
        dents=dents,
        courses=[course] if options.outside else [],
        facts={"tilt": lean, "heads": [{"shape": head.shape, "depth_mm": head.depth_mm} for head in heads]},
        outline=outline,
    )
    return replace(tank, features=[each for name, make in _MAKERS.items() if options.has(name) for each in make(tank)])


def _dented(options: Options, radius: float) -> Floats:
    """Each head has ripples of a millimetre or two and a dent, which fade out towards its rim."""
    random, nodes, ends = options.random("head ripples"), np.linspace(-1, 1, 161), []
    for _ in range(2):
        ripples = 0.002 * random_field(random, *(np.outer(nodes, random.normal(0, 2.5, 12)) for _ in "uv"))
        bell = np.outer(*(np.exp(-0.5 * ((nodes - centre) / 0.12) ** 2) for centre in random.uniform(-0.4, 0.4, 2)))
        ends.append(ripples + random.choice([-1, 1]) * random.uniform(0.002, 0.005) * radius * bell)
    return options.roughness * np.maximum(1 - nodes[:, None] ** 2 - nodes**2, 0) ** 2 * np.array(ends)


def _ground_level(tank: Tank) -> float:
    return -float(tank.inner.surface.depths[0].max()) - _CLEARANCE_M


def _legs(tank: Tank) -> Iterator[Feature]:
    """Pipes, each with its axis on the shell's line."""
    count, level = max(round(1.5 * tank.radius), 4), _ground_level(tank)
    tops = tank.outer.on_shell(0.4 + np.arange(count) * math.tau / count, min(0.3, tank.length))
    yield around("legs", *(cylinder([*top[:2], level], top, 0.1 + 0.06 * tank.radius) for top in tops))


def _stairs(tank: Tank) -> Iterator[Feature]:
    heights = np.arange(_ground_level(tank) + 0.2, tank.length, 0.22)
    angles = 2 + np.arange(len(heights)) * 0.25 / (tank.radius + 0.8)
    places = [polar(tank.radius + 0.8, angle, height) for angle, height in zip(angles, heights, strict=True)]
    treads = [box(place, (0.75, 0.25, 0.04), angle) for place, angle in zip(places, angles, strict=True)]
    yield around(
        "spiral stairs", *treads, *(cylinder(low + UP, high + UP, 0.04) for low, high in pairwise(places[::4]))
    )


def _manhole(tank: Tank) -> Iterator[Feature]:
    crown, diameter = tank.inner.on_end(1, 0.0, 0.0), min(0.4 * tank.radius, 0.6)
    foot, mouth = crown - 0.3 * UP, crown + _NECK_M * UP
    yield around("neck", cylinder(foot, mouth, diameter + 0.012), cylinder(mouth, mouth + 0.02 * UP, diameter + 0.1))
    yield opening("neck", cylinder(foot, mouth, diameter))


_MAKERS: dict[Clutter, Callable[[Tank], Iterable[Feature]]] = {
    "manhole": _manhole,
    "legs": _legs,
    "stairs": _stairs,
    "ground": lambda tank: [ground(_ground_level(tank), 6 * tank.radius + 30)],
    "bund": lambda tank: [bund(_ground_level(tank), 4 * tank.radius + 8, 0)],
}


def _stations(options: Options, tank: Tank, _: bool) -> Floats:
    if not options.outside:
        bearings, out = options.bearings(options.station_count(1)), options.drawn("off_centre", 0.25, 0.4) * tank.radius
        return tank.inner.placed(out * np.cos(bearings), out * np.sin(bearings), min(tank.length / 2, tank.radius))
    bearings, reach = options.bearings(options.station_count(7)), 2.2 * tank.radius + 2
    # On the ground and on neighbouring structures in turn, to see both heads.
    high = tank.length + float(tank.inner.surface.depths[1].max()) + reach / 2
    heights = np.where(np.arange(len(bearings)) % 2, high, _ground_level(tank) + min(_TRIPOD_M, _CLEARANCE_M / 2))
    return np.column_stack([reach * np.cos(bearings), reach * np.sin(bearings), heights])


VESSEL = Shape(
    fields=("height_mm", "lean_percent", "heads", "head_depths_mm"),
    clutter=_MAKERS,
    nominal_m3=(3, 5_000),
    stands_on_bottom=False,
    lowest_elevation_deg=-84,  # hanging from an arm
    conflicts=_conflicts,
    build=_vessel,
    stations=_stations,
    corrections=corrections,
    allowances=lambda options, tank: _ALLOWANCES,
)
SPHERE = replace(VESSEL, fields=(), nominal_m3=(3, 10_000), build=_sphere)
