"""What may be amiss with a horizontal tank alone. A place along the shell is a share of its length."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tankcal.simulation.features import around, cover, deadwood, ladder, sump, unseen, within
from tankcal.simulation.flaws import WELDED_M, with_deadwood
from tankcal.simulation.instruments.site import Site
from tankcal.simulation.solids import UP, Solid, box, polar
from tankcal.simulation.vessel import ANGLES, BELLY


def baffle(site: Site, place: float, hole: float, drop: float = 0.0, plate: float = 0.005, *, declared: bool) -> Site:
    """A plate across the tank, with a hole of this diameter whose centre lies `drop` below the axis."""
    inner, datum, along = site.tank.inner, site.tank.datum, place * site.tank.length
    whole, seen = inner.disc(along, plate), inner.disc(along, plate, WELDED_M, hole)
    cut = Solid(whole.centre - drop * inner.axes[:, 1], inner.axes * (hole / 2, hole / 2, plate / 2), 0.0)
    features = [
        within("baffle", replace(seen, hole_centre=(0.0, -drop / float(np.linalg.norm(seen.axes[:, 1]))))),
        unseen(deadwood("baffle", whole, datum)),
        deadwood("baffle's hole", cut, datum, adds_capacity=True),
    ]
    return with_deadwood(site, features, declared=declared)


def stations_at(site: Site, places: Iterable[float]) -> Site:
    """Inside, a little off the axis, in place of the scenario's."""
    tank = site.tank
    stations = tank.inner.placed(0.1 * tank.radius, 0.2 * tank.radius, np.multiply(list(places), tank.length))
    return replace(site, options=site.options.model_copy(update={"stations": tuple(map(tuple, stations.tolist()))}))


def belly_sump(site: Site, diameter: float, depth: float, place: float, *, declared: bool) -> Site:
    tank = site.tank
    # Over a circle of this radius a parabola has the same mean as over the whole disc.
    across, along, _ = np.transpose([polar(diameter / 8**0.5, each) for each in ANGLES[:-1:60]])
    top = tank.inner.on_shell(BELLY + np.arcsin(across / tank.radius), place * tank.length + along).mean(axis=0)
    return with_deadwood(site, sump(top, diameter, depth, tank.datum), declared=declared)


def wear_plates(site: Site, thickness: float, width: float, rise: float) -> Site:
    """A pad on the shell at each of the scenario's saddles, which reaches `rise` above the saddle's horns."""
    saddles = [solid for feature in site.tank.features if feature.name == "saddles" for solid in feature.solids]
    sizes = [(4 * site.tank.radius, width, 2 * (each.reach[2] + rise)) for each in saddles]
    regions = [box(saddle.centre, size) for saddle, size in zip(saddles, sizes, strict=True)]
    return site.with_features(cover("wear plates", thickness, *regions))


def leaning_ladder(site: Site, place: float) -> Site:
    """From the belly to the far side of the crown, clear of the usual stations."""
    tank = site.tank
    foot, top = tank.inner.on_shell([BELLY - 0.2, 0.3 - BELLY], place * tank.length, -0.03)
    return site.with_features(ladder(foot, top, 0.2 * tank.inner.axes[:, 2], 2 * tank.radius))


def canopy(site: Site, clearance: float) -> Site:
    """A roof over the tank, which a scanner inside sees through the open neck."""
    tank = site.tank
    size = (4 * tank.radius + 4, tank.length + 4, 0.1)
    return site.with_features(around("canopy", box((tank.radius + clearance) * UP, size)))
