"""What no ray saw: how much there is, how far it may be out, and where another station should stand."""

from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats, Ints, Point
from tankcal.model.findings import Findings, at_most, notice
from tankcal.model.keys.settings import Settings
from tankcal.model.messages import Message
from tankcal.pipeline.shapes.any.enclosure import Enclosure
from tankcal.pipeline.surveying.plausibility import as_typed

# The standard uncertainty of a face's place, as a share of its distance from the steel that was seen.
_CARRIED_SLOPE = 0.005  # where a patch has only just ended: plates are as wavy
_END_SLOPE = 0.2  # at the end of its reach
_UNSUPPORTED_SLOPE = 0.6  # where no patch reaches
_DATUM_SLOPE = 0.02  # the most for one spot, which may lie in a dent
_HIDDEN_SOLID = 0.02  # the same for the share of unseen room that something may fill
_OPEN_M = 0.3  # an unsupported face so far from any steel is an opening, and not the hidden flank of a corrugation
_MOST_SHADOWS = 12  # that have a row of their own in the budget
_STAND_OFF_M = 0.7  # of a station from the wall
_NOTABLE_PERCENT = 0.05  # of the volume: a doubt that is worth another station


@dataclass(frozen=True, repr=False)
class Shadows:
    unseen_percent: float  # of the hull's area
    open_percent: float  # the same, where no patch supports it
    unseen_m3: float  # of the liquid, that no ray crossed
    unseen_faces: Floats  # (2, n): their heights and areas
    doubt_m3: float  # expanded
    datum_slack_mm: float  # how well the bottom is known under the datum
    station: Point  # from the datum, before the worst

    def judged(self, settings: Settings, origin: Point, volume_m3: float) -> Findings:
        point = as_typed(np.add(self.station, origin), 2)
        limits = {
            "open": (self.open_percent, settings.cavity_open_limit_percent),
            "unseen": (self.unseen_percent, settings.cavity_unseen_limit_percent),
        }
        checks = tuple(
            at_most(
                f"cavity-{name}",
                *values,
                "%",
                source=f"settings.cavity_{name}_limit_percent",
                advice=Message("cavity.add-station", point=point),
            ).settled_by("scan")
            for name, values in limits.items()
        )
        is_notable = self.unseen_percent > settings.unseen_warning_percent
        if is_notable or 100 * self.doubt_m3 > _NOTABLE_PERCENT * volume_m3:
            facts = {"percent": self.unseen_percent, "volume_m3": self.doubt_m3, "point": point}
            return Findings(checks, (notice("cavity.cavity-unseen", **facts),))
        return Findings(checks)


def depth_doubts(found: Enclosure, apart: Floats) -> Floats:
    """The standard uncertainty of each face's place. `apart` is its distance from the nearest return on a patch."""
    hull, lattice = found.hull, found.lattice
    is_bare = hull.owner < 0
    carried = hull.gap * (_CARRIED_SLOPE + _END_SLOPE * (hull.gap / (lattice.step * lattice.reach[hull.owner])) ** 3)
    return np.where(is_bare, _UNSUPPORTED_SLOPE * apart, carried)


def grouped(found: Enclosure, depth: Floats) -> tuple[Floats, Ints]:
    """Each face's standard uncertainty in m³, and its shadow, from 0 for the worst. The least ones share a number.

    Faces that nothing supports are all one shadow: a row of hidden flanks is wrong in one way.
    """
    hull, doubt = found.hull, found.hull.areas * depth
    marked = np.zeros_like(found.liquid)
    marked[hull.node[hull.gap > 0]] = True
    group = np.where(hull.owner < 0, 0, 1 + found.lattice.groups(marked)[hull.node])
    sums = np.bincount(group, doubt)
    rank = np.argsort(np.argsort(-sums, kind="stable"))[group]
    if (small := np.sort(sums)[:-_MOST_SHADOWS]).any():  # they err apart, so they add as squares
        doubt[rank >= _MOST_SHADOWS] *= np.linalg.norm(small) / small.sum()
    return doubt, np.minimum(rank, _MOST_SHADOWS)


def hidden_room(found: Enclosure) -> tuple[Floats, float]:
    """The heights of the liquid's nodes that no ray came near, and the standard uncertainty of each in m³."""
    lattice = found.lattice
    hidden = np.flatnonzero(found.liquid & ~lattice.widened(lattice.crossed))
    return lattice.in_metres(lattice.places(hidden))[:, 2], _HIDDEN_SOLID * lattice.step**3


def shadows_of(found: Enclosure, doubt: Floats, shadow: Ints, apart: Floats, hidden_nodes: int) -> Shadows:
    hull, lattice, areas = found.hull, found.lattice, found.hull.areas
    worst = np.flatnonzero(shadow == 0)
    middles, weights = hull.middles[worst], doubt[worst] + 1e-30
    face = worst[np.linalg.norm(middles - weights @ middles / weights.sum(), axis=1).argmin()]
    inwards = -hull.vector_areas[face] / max(areas[face], 1e-30)
    line = hull.middles[face] + np.linspace(0, _STAND_OFF_M, 15)[:, None] * inwards
    x, y, z = line[np.flatnonzero(found.liquid[lattice.nodes(lattice.in_steps(line))]).max(initial=0)].tolist()
    hidden_m3, at_datum = hidden_nodes * lattice.step**3, np.linalg.norm(hull.middles, axis=1).argmin()
    return Shadows(
        100 * float(areas[hull.is_unseen].sum() / areas.sum()),
        100 * float(areas[(hull.owner < 0) & (apart > _OPEN_M)].sum() / areas.sum()),
        hidden_m3,
        np.array([hull.middles[:, 2], areas])[:, hull.is_unseen],
        2 * float(np.linalg.norm(np.append(np.bincount(shadow, doubt), _HIDDEN_SOLID * hidden_m3))),
        1000 * float(_DATUM_SLOPE * apart[at_datum] * hull.is_unseen[at_datum] + 2 * doubt[at_datum] / areas[at_datum]),
        (x, y, z),
    )
