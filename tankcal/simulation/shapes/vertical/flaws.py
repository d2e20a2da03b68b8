"""What may be amiss with a vertical tank alone. Distances from the axis are shares of the radius."""

import math
from dataclasses import replace

import numpy as np

from tankcal.simulation.features import Feature, Part, Role, deadwood, sump
from tankcal.simulation.flaws import restated, with_deadwood
from tankcal.simulation.hidden import HIDDEN_INPUTS
from tankcal.simulation.instruments.site import Site
from tankcal.simulation.shapes.vertical.fittings import fittings, seat
from tankcal.simulation.shapes.vertical.tank import FormedBottom, bare_tank
from tankcal.simulation.solids import UP, cylinder, polar
from tankcal.simulation.vessel import ANGLES

_COIL_REACH = 0.8  # of the radius: the coils stay clear of the shell and of a ladder
_TRIPOD_ROOM_M = 0.4  # between a station and a column


def formed_bottom(site: Site, bottom: FormedBottom) -> Site:
    """The tank is built anew, with the scenario's fittings, so this comes before any other flaw."""
    tank = bare_tank(site.options, bottom)
    return replace(site, tank=replace(tank, features=list(fittings(site.options, tank))))


def bottom_sump(site: Site, diameter: float, depth: float, distance: float, angle: float, *, declared: bool) -> Site:
    tank = site.tank
    top = seat(tank, distance * tank.radius, angle, diameter)
    return with_deadwood(site, sump(top, diameter, depth, tank.datum), declared=declared)


def coils(site: Site, diameter: float, runs: int, clearance: float, angle: float, *, declared: bool) -> Site:
    """Level pipes side by side, their undersides `clearance` over the bottom's highest point."""
    tank, pipes = site.tank, []
    reach = _COIL_REACH * tank.radius
    height = tank.inner.on_bottom(np.linspace(0, reach)[:, None], ANGLES[::10])[..., 2].max() + clearance + diameter / 2
    for across in reach * np.linspace(-1, 1, 2 * runs + 1)[1::2]:
        middle, half = polar(across, angle, height), polar(math.sqrt(reach**2 - across**2), angle + math.pi / 2)
        pipes.append(deadwood("coil", cylinder(middle - half, middle + half, diameter), tank.datum))
    return with_deadwood(site, pipes, declared=declared)


def columns(site: Site, diameter: float, count: int, distance: float, angle: float, *, declared: bool) -> Site:
    """Plumb, on a circle. One that would stand on a station is left out."""
    tank, built = site.tank, []
    for bearing in angle + np.arange(count) * math.tau / count:
        foot = seat(tank, distance * tank.radius, bearing, diameter)
        if np.hypot(*(site.stations - foot)[:, :2].T).min() > diameter / 2 + _TRIPOD_ROOM_M:
            top = [*foot[:2], tank.length + tank.inner.surface.depths[1, -1] + 0.05]
            built.append(deadwood("column", cylinder(foot, top, diameter), tank.datum))
    return with_deadwood(site, built, declared=declared)


def wet_floor(site: Site, gloss: float) -> Site:
    """This share of the rays that meet the bottom give a mirror image under it."""
    film = cylinder(-UP, UP, 4 * site.tank.radius)
    return site.with_features(Feature("wet floor", Role.MIRROR, (film,), Part.BOTTOM, gloss=gloss))


def omitted_roof(site: Site) -> Site:
    """The survey says nothing of the scenario's floating roof."""
    inputs = [f"uncertainty.{key}" for key in HIDDEN_INPUTS if key.startswith("roof_")]
    return restated(site, dict.fromkeys(["floating_roof", "floating_roof.floats", *inputs]))
