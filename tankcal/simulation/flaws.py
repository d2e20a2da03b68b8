"""What may be amiss with a tank of any shape, or with its survey. Each gives the site back with that added.

Lengths are metres, angles are radians, and a place along the shell is a share of its length.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.simulation.features import Feature, Role, cover, deadwood, undeclared, unseen, within
from tankcal.simulation.instruments.site import ARCSECOND, Site
from tankcal.simulation.solids import UP, Solid, box, cylinder, polar, turn
from tankcal.simulation.values import Entries

# A plate that is welded to the shell is seen this far into it, so that no ray slips between it and a dent.
WELDED_M = 0.15
_FILM_M = 1e-6  # a liquid's surface, as a mirror
_WIRE_M = 0.008  # as wide as a beam sees it
_WIRE_DISTANCE_M = 0.6  # from the first station, within which even a coarse scan meets it


def with_deadwood(site: Site, features: Iterable[Feature], *, declared: bool) -> Site:
    return site.with_features(*(features if declared else map(undeclared, features)))


def rings(
    site: Site, places: Iterable[float], web: float, flange: float, plate: float = 0.008, *, declared: bool = True
) -> Site:
    """Stiffening rings of T section, inside: a web that stands on the shell, and a flange along its inner edge."""
    tank, features = site.tank, []
    for along in np.multiply(list(places), tank.length):
        bore = 2 * (float(np.linalg.norm(tank.inner.disc(along, plate).axes[:, 0])) - web)
        features += [
            within("ring", tank.inner.disc(along, plate, WELDED_M, bore)),
            unseen(deadwood("ring", tank.inner.disc(along, plate, 0, bore), tank.datum)),
            deadwood("ring flange", tank.inner.disc(along, flange, -web, bore - 2 * plate), tank.datum),
        ]
    return with_deadwood(site, features, declared=declared)


def cladding(
    site: Site, thickness: float, low: float, high: float, towards: float = 0.0, arc: float = math.tau
) -> Site:
    """A layer on the outside between two places, all round or over an arc about an angle of the shell."""
    vessel, radius = site.tank.outer, site.tank.radius
    near, far = radius * math.cos(arc / 2) if arc < math.tau else -2 * radius, 2 * radius
    middle = polar((near + far) / 2, towards, (low + high) / 2 * site.tank.length)
    half = ((far - near) / 2, 2 * radius, (high - low) / 2 * site.tank.length)
    region = Solid(vessel.placed(*middle), vessel.axes @ turn(towards) * half, -1.0)
    return site.with_features(cover("cladding", thickness, region))


def liquid(site: Site, depth: float, gloss: float = 0.0) -> Site:
    """Sludge or water that lies level, this deep over the lowest point. The true table is that of the clean tank.

    `gloss` is the share of the rays that it reflects; it returns the rest.
    """
    tank = site.tank
    level, width = float(tank.inner.mesh()[..., 2].min()) + depth, 4 * (tank.radius + tank.length)
    facts: Entries = {"liquid_level_mm": 1000 * (level - float(tank.datum[2]))}
    body = within("liquid", box((level - (depth + 1) / 2) * UP, (width, width, depth + 1)))
    film = cylinder((level - _FILM_M) * UP, (level + _FILM_M) * UP, width)
    return site.with_features(body, Feature("liquid", Role.MIRROR, (film,), facts=facts, gloss=gloss))


def puddle(site: Site, volume_m3: float, gloss: float = 0.0) -> Site:
    """So much water, in the lowest part of the tank. It is no more than 200 mm deep."""
    tank, depths_mm = site.tank, np.arange(0, 200, 0.25)
    mesh = tank.inner.mesh()
    volumes = tank.volumes_below(mesh, 1000 * (mesh[..., 2].min() - tank.datum[2]) + depths_mm)
    return liquid(site, float(np.interp(volume_m3, volumes, depths_mm)) / 1000, gloss)


def plumb_wire(site: Site) -> Site:
    """It hangs from the top to a bob, between the first station and the middle of the tank."""
    tank, station = site.tank, site.stations[0]
    place = station - polar(_WIRE_DISTANCE_M, math.atan2(station[1], station[0]))
    down, up = tank.inner.cast(place, np.array([-UP, UP]), inside=True)[0]
    bob = place - (down - 0.3) * UP
    return site.with_features(
        within("plumb wire", cylinder(bob, place + up * UP, _WIRE_M), cylinder(bob - 0.12 * UP, bob, 0.035))
    )


def off_level(site: Site, angle: float, towards: float) -> Site:
    """The whole cloud is turned from plumb about the datum."""
    x, y, _ = polar(math.tan(angle) / ARCSECOND, towards).tolist()
    return replace(site, tank=replace(site.tank, errors=replace(site.tank.errors, levelling_arcsec=(x, y))))


def wrong_datum(site: Site, too_high: float) -> Site:
    return replace(site, tank=replace(site.tank, errors=replace(site.tank.errors, datum_mm=-1000 * too_high)))


def misplaced(site: Site, shifts: Iterable[Floats]) -> Site:
    """The first scans are each shifted whole, as by a poor registration."""
    return replace(site, slips=replace(site.slips, shifts_m=list(shifts)))


def restated(site: Site, keys: Entries) -> Site:
    """Sets lines of the survey, by "table" or "table.key". None leaves one out."""
    return replace(site, slips=replace(site.slips, restated={**site.slips.restated, **keys}))
