"""The tanks of `benchmarks.trust`: what each may hold or lack, and how one is drawn from a seed."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tankcal.model.keys.settings import Settings, Uncertainty
from tankcal.simulation import Scenario, flaws
from tankcal.simulation.folder import save_simulation
from tankcal.simulation.hidden import HIDDEN_INPUTS
from tankcal.simulation.instruments.points import seen
from tankcal.simulation.shapes.horizontal import flaws as lying
from tankcal.simulation.shapes.vertical import flaws as upright
from tankcal.simulation.shapes.vertical.tank import FormedBottom
from tankcal.simulation.solids import UP, polar

SOUND_SHARE = 0.4
SECOND_FAULT_SHARE = 0.25
SIZES_M3 = {"vertical": (30, 10_000), "horizontal": (10, 200)}
SETTINGS = {"vertical inside": 0.4, "vertical outside": 0.2, "horizontal inside": 0.25, "horizontal outside": 0.15}
SURROUNDINGS = ("ground", "false-returns", "mixed-pixels")
CONFIRMED = {"by": "the benchmark", "levelled": True, "bare_steel": True, "datum": True}
FOOT_M = 0.3048
# A smaller vertical tank cannot meet its standard's 0.05 % with these at their defaults, so it is measured more finely.
FINER_BELOW_M3, FINER = 1500, ("range_constant_mm", "datum_mm", "plate_mm", "paint_mm")


@dataclass(frozen=True)
class Kind:
    """A feature or an omission. `alter` takes the site, a size, and a function that draws between two numbers."""

    where: str = ""  # the shape or the side that it needs, or both
    alter: Callable = lambda site, size, draw: site
    drawn: tuple = (1, 1)  # the range of its size in a random tank
    ladder: tuple = (1,)
    unit: str = ""
    scenario: dict = field(default_factory=dict)
    clutter: tuple = ()  # the scenario's own
    least_m3: float = 0
    share: float = 0.5  # of the tanks that can have it, if it is harmless
    group: str = ""  # words: two kinds that share one are not found in one tank

    def suits(self, setting, nominal_m3):
        return self.where in setting and nominal_m3 >= self.least_m3


def slipping(site, **slips):
    return replace(site, slips=replace(site.slips, **slips))


def omitting(*keys):
    return lambda site, size, draw: flaws.restated(site, dict.fromkeys(keys))


def formed(kind, site, percent, draw):
    return upright.formed_bottom(site, FormedBottom(kind, percent / 100, max(draw(-0.7, 0.7), 0)))


def baffle(site, hole_mm, draw, *, declared, both_sides):
    """At least a metre from the neck, which is in the part that is always scanned."""
    tank, hole = site.tank, hole_mm / 1000
    neck, clear = tank.dip_along / tank.length, min(1 / tank.length, 0.3)
    place, end = (draw(neck + clear, 0.85), 1) if neck < 0.5 else (draw(0.15, neck - clear), 0)
    site = lying.baffle(site, place, hole, draw(0, max(0.8 * tank.radius - hole / 2, 0)), declared=declared)
    return lying.stations_at(site, [neck, (place + end) / 2] if both_sides else [neck])


def rings(site, web_mm, draw, *, declared):
    count = min(max(round(site.tank.length / draw(1.5, 4)), 1), 6)
    places = (np.arange(count) + draw(0.8, 1.2)) / (count + 1)
    return flaws.rings(site, places, web_mm / 1000, web_mm / 1000 * draw(0.6, 1), declared=declared)


def in_view(site, distance, angle):
    """Whether a place on the bottom is seen. No scan can reveal what lies under its tripod."""
    return seen(site, site.tank.inner.on_bottom(np.array([distance * site.tank.radius]), angle)).all()


def sump(site, depth_mm, draw, *, declared):
    radius, depth = site.tank.radius, depth_mm / 1000
    if site.options.shape == "horizontal":
        place = draw(0.1, 0.15) if site.tank.dip_along > site.tank.length / 2 else draw(0.85, 0.9)
        return lying.belly_sump(site, draw(0.25, 0.45), depth, place, declared=declared)
    diameter = min(draw(0.15, 0.3) * radius, 1.5)
    places = [(draw(0.25, 0.8), draw(0.6, 5.7)) for _ in range(20)]
    distance, angle = next((each for each in places if in_view(site, *each)), places[0])
    return upright.bottom_sump(site, diameter, depth, distance, angle, declared=declared)


def coils(site, diameter_mm, draw):
    runs = 2 * max(round(site.tank.radius * draw(0.3, 0.8)), 1)
    return upright.coils(site, diameter_mm / 1000, runs, draw(0.05, 0.5), draw(0, math.pi), declared=False)


def columns(site, diameter_mm, draw):
    diameter = min(diameter_mm / 1000, 0.25 * site.tank.radius)
    return upright.columns(site, diameter, round(draw(3, 6)), draw(0.5, 0.75), draw(0, math.tau), declared=False)


def clad_courses(site, thickness_mm, draw):
    tops = site.tank.plating.tops / site.tank.length
    return flaws.cladding(site, thickness_mm / 1000, -0.1, tops[int(draw(0, 0.7 * (len(tops) - 1)))])


def clad_patch(site, thickness_mm, draw):
    low = draw(0.02, 0.5)
    return flaws.cladding(site, thickness_mm / 1000, low, low + draw(0.2, 0.48), draw(0, math.tau), draw(1, 7))


def misplaced(site, shift_mm, draw, *, upwards):
    """Every scan but one."""
    others = range(len(site.stations) - 1)
    ways = [UP * np.sign(draw(-1, 1)) if upwards else polar(1, draw(0, math.tau)) for _ in others]
    return flaws.misplaced(site, [shift_mm / 1000 * way for way in ways])


def off_level(site, degrees, draw):
    return flaws.off_level(site, math.radians(degrees), draw(0, math.tau))


def float32(site, step_mm, draw):
    """So far from the origin that a float32 steps by this much to the north, to a power of two."""
    north = 1.5 * 2.0 ** (23 + round(math.log2(step_mm / 1000)))
    options = site.options.model_copy(update={"offset_m": (north * draw(0.1, 1), north, 140.0)})
    return slipping(replace(site, options=options), float32=True)


def unstated_fill(site, percent, draw):
    options = site.options.model_copy(update={"fill_level_mm": round(percent / 100 * site.tank.max_level_mm)})
    filled = replace(site, options=options, tank=site.shape.build(options))
    return flaws.restated(filled, {"conditions.fill_level_mm": None, "conditions.fill_density_kg_m3": None})


def small_puddle(site, film_mm, draw):
    """It holds as much as a film of this thickness would over a circle of the tank's radius."""
    return flaws.puddle(site, film_mm / 1000 * math.pi * site.tank.radius**2, draw(0, 0.5))


def wrong_datum(site, error_mm, draw):
    return flaws.wrong_datum(site, math.copysign(error_mm / 1000, draw(-1, 1)))


UPRIGHT_IN, UPRIGHT_OUT, LYING_IN, LYING_OUT = SETTINGS
MERGED, FLOATING = {"frame": "merged", "stations": 3}, {"roof": "floating"}
LAYERS_MM, SHIFTS_MM, DEPTHS_MM = (1, 2, 5, 10, 20, 50, 100), (0.5, 1, 2, 3, 5, 10, 20), (2, 5, 10, 20, 50, 100, 200)
STEPS_MM, ANGLES_DEG = (1, 2, 4, 8, 16, 32, 64, 128), (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4)

# Those that build the tank anew come first. A random tank has a fault only in the sizes that a scan can reveal.
# fmt: off
FAULTS = {
    "dished-bottom": Kind(UPRIGHT_IN, partial(formed, "dished"), (10, 50), (1, 2, 5, 10, 25, 50), "% of the radius",
                          group="build floor"),
    "conical-bottom": Kind(UPRIGHT_IN, partial(formed, "conical"), (10, 100), (2, 5, 10, 25, 50, 100),
                           "% of the radius", group="build floor"),
    "no-fill-level": Kind(UPRIGHT_OUT, unstated_fill, (20, 95), (10, 50, 95), "% full"),
    "omitted-roof": Kind(UPRIGHT_IN, lambda site, size, draw: upright.omitted_roof(site), scenario=FLOATING,
                         least_m3=700, group="build rings"),
    "baffle-one-side": Kind(LYING_IN, partial(baffle, declared=True, both_sides=False), (300, 900),
                            (50, 150, 300, 600, 1200), "mm of hole", group="stations"),
    "undeclared-baffle-one-side": Kind(LYING_IN, partial(baffle, declared=False, both_sides=False), (300, 900),
                                       (50, 150, 300, 600, 1200), "mm of hole", group="stations"),
    "undeclared-baffle": Kind(LYING_IN, partial(baffle, declared=False, both_sides=True), (300, 900), (300, 1200),
                              "mm of hole", group="stations"),
    "undeclared-rings": Kind("inside", partial(rings, declared=False), (50, 120), (20, 50, 100, 200), "mm of web",
                             group="rings"),
    "clad-courses": Kind(UPRIGHT_OUT, clad_courses, (20, 100), LAYERS_MM, "mm"),
    "clad-patch": Kind("outside", clad_patch, (20, 100), LAYERS_MM, "mm"),
    "wear-plates": Kind(LYING_OUT, lambda site, mm, draw: lying.wear_plates(site, mm / 1000, draw(0.35, 0.7),
                        draw(0.05, 0.3)), (5, 14), (2, 4, 6, 10, 16), "mm", clutter=("saddles",)),
    "undeclared-sump": Kind("inside", partial(sump, declared=False), (100, 800), (10, 25, 50, 100, 300, 800),
                            "mm deep", group="floor"),
    "undeclared-coils": Kind(UPRIGHT_IN, coils, (40, 160), (10, 20, 40, 80, 160), "mm across"),
    "undeclared-columns": Kind(UPRIGHT_IN, columns, (80, 500), (20, 40, 80, 160, 320), "mm across"),
    "sludge": Kind("inside", lambda site, mm, draw: flaws.liquid(site, mm / 1000), (10, 150), DEPTHS_MM, "mm deep",
                   group="floor"),
    "water": Kind("inside", lambda site, mm, draw: flaws.liquid(site, mm / 1000, draw(0.2, 0.9)), (10, 150), DEPTHS_MM,
                  "mm deep", group="floor"),
    "misplaced-sideways": Kind("", partial(misplaced, upwards=False), (2, 10), SHIFTS_MM, "mm", MERGED,
                               group="stations"),
    "misplaced-in-height": Kind("", partial(misplaced, upwards=True), (2, 10), SHIFTS_MM, "mm", MERGED,
                                group="stations"),
    "off-level": Kind("", off_level, (2, 5), ANGLES_DEG, "°", group="level"),
    "off-level-with-wire": Kind("inside", lambda site, *size: off_level(flaws.plumb_wire(site), *size), (0.3, 2),
                                ANGLES_DEG, "°", group="level"),
    "float32": Kind("", float32, (4, 130), STEPS_MM, "mm a step", group="file"),
    "rounded": Kind("", lambda site, mm, draw: slipping(site, rounding_m=round(mm) / 1000), (2, 50),
                    (1, 2, 5, 10, 20, 50, 100), "mm a step", group="file"),
    "nan-rows": Kind("", lambda site, percent, draw: slipping(site, nan_share=percent / 100), (0.1, 30), (0.1, 5, 50),
                     "% of rows", {"format": "csv"}, group="file"),
    "feet": Kind("", lambda site, size, draw: flaws.restated(slipping(site, unit_m=FOOT_M), {"tank.nominal_m3": None}),
                 group="file"),
    "wrong-datum": Kind("", wrong_datum, (300, 2000), (2, 5, 10, 30, 100, 300, 1000), "mm"),
    "no-density": Kind("vertical", omitting("conditions.stored_density_kg_m3")),
    "no-courses": Kind("vertical", omitting("course")),
    "no-wall-temperature": Kind("", omitting("conditions.wall_temperature_c")),
}
# A toolbox and a person are harmless only where they are small against the uncertainty.
# What is large against the uncertainty needs a word from the engineer, and so is harmless only in a large enough tank.
HARMLESS = {
    "floating-roof": Kind(UPRIGHT_IN, scenario=FLOATING, least_m3=700, share=0.15, group="build rings"),
    "baffle": Kind(LYING_IN, partial(baffle, declared=True, both_sides=True), (400, 900), share=0.25, group="stations"),
    "rings": Kind("inside", partial(rings, declared=True), (50, 100), share=0.2, group="rings"),
    "sump": Kind("inside", partial(sump, declared=True), (200, 600), share=0.15, group="floor"),
    "column": Kind(UPRIGHT_IN, clutter=("column",)),
    "pipes": Kind("inside", clutter=("pipes",)),
    "ladder": Kind(UPRIGHT_IN, clutter=("ladder",), least_m3=100),
    "leaning-ladder": Kind(LYING_IN, lambda site, size, draw: lying.leaning_ladder(site, draw(0.1, 0.9)), share=0.3),
    "toolbox": Kind(UPRIGHT_IN, clutter=("toolbox",), least_m3=1000),
    "person": Kind(UPRIGHT_IN, clutter=("person",), least_m3=4000),
    "puddle": Kind("inside", small_puddle, (0.003, 0.03), share=0.3, group="floor"),
    "mirror-patch": Kind(UPRIGHT_IN, clutter=("puddle",), share=0.3),
    "wet-floor": Kind(UPRIGHT_IN, lambda site, percent, draw: upright.wet_floor(site, percent / 100), (1, 20),
                      share=0.3),
    "stray-ranges": Kind("", lambda site, percent, draw: slipping(site, stray_share=percent / 100), (0.05, 1),
                         share=0.3),
    "manhole": Kind("vertical", clutter=("manhole", "bund"), least_m3=1000, group="manhole"),
    "declared-manhole": Kind("vertical", clutter=("manhole", "bund"), scenario={"declare_manhole": True},
                             group="manhole"),
    "neck": Kind(LYING_IN, lambda site, metres, draw: lying.canopy(site, metres), (1, 4), clutter=("manhole",),
                 share=0.8),
    "plumb-wire": Kind("inside", lambda site, size, draw: flaws.plumb_wire(site), share=0.2, group="level"),
    "stairs": Kind(UPRIGHT_OUT, clutter=("stairs", "wind-girder", "foundation")),
    "saddles": Kind(LYING_OUT, clutter=("saddles", "manhole"), share=0.9),
    "neighbours": Kind("outside", clutter=("outside-pipes", "next-tank", "bund")),
    "merged": Kind("", scenario=MERGED, share=0.15, group="stations"),
}
# fmt: on
KINDS = FAULTS | HARMLESS


@dataclass(frozen=True)
class Case:
    seed: int
    setting: str
    nominal_m3: float
    faults: dict  # each with its size; one of size 0 is prepared for and not made
    harmless: dict
    exact: bool = False  # whether the stated inputs are

    @property
    def name(self):
        return "-".join([str(self.seed), *(f"{name}-{size:g}" for name, size in self.faults.items())])

    def has(self, feature):
        return feature in (*self.faults, *self.harmless, *self.setting.split(), "faulty" if self.faults else "sound")

    def stream(self, purpose):
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode()), 1])

    def write(self, folder, points):
        shape, side = self.setting.split()
        present = self.faults | self.harmless
        fields = {"shape": shape, "side": side, "nominal_m3": self.nominal_m3, "points": points, "format": "las"}
        if self.setting == UPRIGHT_OUT:
            fields["fill_level_mm"] = max(round(self.stream("fill").uniform(-4000, 4000)), 0)
        for name in present:
            fields |= KINDS[name].scenario
        if side == "outside" or "roof" in fields:
            fields.pop("stations", None)  # these have several already, and need them all
        finer = min(math.sqrt(self.nominal_m3 / FINER_BELOW_M3), 1) if shape == "vertical" else 1
        inputs = [key for key in HIDDEN_INPUTS if "roof" in fields or not key.startswith("roof_")]
        fields["uncertainty"] = {
            key: round(getattr(Uncertainty(), key) * (finer if key in FINER else 1), 3) for key in inputs
        }
        clutter = sorted({*SURROUNDINGS, *(each for name in present for each in KINDS[name].clutter)})
        scenario = Scenario(seed=self.seed, clutter=clutter, hidden_errors=not self.exact, **fields)
        # The order of the two tables, but that a wire is hung once the stations stand.
        order = sorted((name for name in KINDS if present.get(name)), key=lambda name: "wire" in name)
        made = [partial(self.altered, name, present[name]) for name in order]
        return save_simulation(folder, scenario, None, [self.filled_in, *made])

    def altered(self, name, size, site):
        return KINDS[name].alter(site, size, self.stream(name).uniform)

    def filled_in(self, site):
        """Everything is confirmed, and the inputs that the simulator takes as exact err by their uncertainties."""
        random, stated, usual = self.stream("inputs"), Uncertainty(), Settings()

        def wrong(value, percent):
            return value and value * (1 + random.normal(0, 0 if self.exact else percent / 200))

        keys = {
            "confirmed": CONFIRMED,
            "conditions.stored_density_kg_m3": wrong(site.tank.stored_density_kg_m3, stated.density_percent),
            "settings.expansion_per_k": wrong(11.5e-6, stated.expansion_percent),
            "settings.elastic_modulus_gpa": wrong(usual.elastic_modulus_gpa, stated.elastic_modulus_percent),
        }
        if site.options.outside:
            keys["conditions.fill_level_mm"] = site.options.fill_level_mm or 0
        return slipping(flaws.restated(site, keys), bottom_table_factor=wrong(1, stated.bottom_table_percent))


def log_uniform(random, low, high):
    return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")


def fits(name, others):
    taken = {word for other in others for word in KINDS[other].group.split()}
    return name not in others and taken.isdisjoint(KINDS[name].group.split())


def drawn(seed):
    """The same tank for the same seed. A faulty one has the harmless things too."""
    random = np.random.default_rng([seed, 13])
    setting = str(random.choice(list(SETTINGS), p=list(SETTINGS.values())))
    nominal = log_uniform(random, *SIZES_M3[setting.split()[0]])
    count = 0 if random.random() < SOUND_SHARE else 1 + (random.random() < SECOND_FAULT_SHARE)
    faults, harmless = {}, {}
    for _ in range(count):
        names = [name for name, kind in FAULTS.items() if kind.suits(setting, nominal) and fits(name, faults)]
        # One that few tanks can have is drawn the more often for them.
        weights = np.array([1 / sum(SETTINGS[each] for each in SETTINGS if FAULTS[n].where in each) for n in names])
        name = str(random.choice(names, p=weights / weights.sum()))
        faults[name] = log_uniform(random, *FAULTS[name].drawn)
    for name, kind in HARMLESS.items():
        if kind.suits(setting, nominal) and fits(name, faults | harmless) and random.random() < kind.share:
            harmless[name] = log_uniform(random, *kind.drawn)
    return Case(seed, setting, nominal, faults, harmless)


def ladder(case, name):
    """The tank with exact inputs and this fault alone: without it first, then in each size."""
    harmless = {other: size for other, size in case.harmless.items() if fits(other, [name])}
    return [replace(case, faults={name: size}, harmless=harmless, exact=True) for size in (0, *FAULTS[name].ladder)]
