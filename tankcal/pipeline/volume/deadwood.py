"""The room that solids take in each layer: slices of the exact solid, where annex Д.1 approximates."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity, stated
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.keys.tank import Deadwood

# Stated heights that differ from the solid's own by more than both of these are queried.
_HEIGHT_SLACK_MM = 20.0
_HEIGHT_SLACK_SHARE = 0.1
_THIN = 1e-6  # a rise that is less than this share of the other is none, and would divide by zero
_CLEAR_OF_BOTTOM = 0.5  # of the largest layer: thinner ones are the bottom's, where a column may stand in steel


def with_deadwood(deadwood: Sequence[Deadwood], uncertainty: Uncertainty, capacity: Capacity) -> Capacity:
    """Adds the term `deadwood`: negative for what takes room, positive for manholes and sumps."""
    deadwood = [item for item in deadwood if item.shape != "scanned"]  # those are counted with the points
    if not deadwood:
        return capacity
    lowest = min([fmean(item.bottom_mm) for item in deadwood if solid_volume(item) < 0], default=0)
    capacity = capacity.down_to(math.floor(lowest)) if lowest < min(capacity.lowest_mm, 0) else capacity
    parts = np.array([-np.diff(volume_below(item, capacity.edges_mm)) for item in deadwood])
    # A column that is declared from below the bottom takes no room where there is none.
    taken = -np.minimum(parts, 0).sum(axis=0)
    room = np.maximum(capacity.layers + np.maximum(parts, 0).sum(axis=0), 0)
    _refuse_overfull(taken, room, capacity)
    parts = np.where(parts < 0, parts * np.minimum(1, room / np.maximum(taken, 1e-300)), parts)
    queries = [query for item in deadwood if (query := _heights_disagree(item))]
    # One tape measures them all, so their errors are taken as shared.
    influence = stated("deadwood", "%", uncertainty.deadwood_percent, np.abs(parts).sum(axis=0) / 100)
    return capacity.plus({"deadwood": parts.sum(axis=0)}, [influence], queries)


def solid_volume(item: Deadwood) -> float:
    """In m³, for all `count` of them; negative where it adds capacity. A scanned one has none of its own."""
    if item.shape == "scanned":
        return 0.0
    if item.volume_m3 is not None:
        return item.count * item.volume_m3
    return item.count * _section_mm2(item) * _length_mm(item) * 1e-9


def height_range(item: Deadwood) -> tuple[float, float]:
    """The levels of its lowest and highest points."""
    bottom = fmean(item.bottom_mm)
    top = fmean(item.top_mm) if item.top_mm else bottom + sum(_rises(item))
    if top <= bottom:
        raise refusal(
            "volume.deadwood-upside-down", place="deadwood.top_mm", name=item.name, top_mm=top, bottom_mm=bottom
        )
    return bottom, top


def volume_below(item: Deadwood, level_mm: Floats) -> Floats:
    """The solid's volume under each level, in m³.

    A point's height in a prism is the sum of a part along the axis, spread evenly, and a part across it, spread as
    the section's width; the share below a level is the distribution of that sum. It is stretched to the stated
    bottom and top, so that the whole volume lies between them.

    >>> pipe = Deadwood(shape="cylinder", diameter_mm=100, length_mm=1000, inclination_deg=90, bottom_mm=0)
    >>> volume_below(pipe, np.array([50.0, 100.0])).round(6)
    array([0.003927, 0.007854])
    """
    bottom, top = height_range(item)
    reached = np.clip((level_mm - bottom) / (top - bottom), 0, 1)
    if item.shape == "volume":
        return solid_volume(item) * reached
    along, across = _rises(item)
    height = reached * (along + across)
    if item.shape == "box":
        return solid_volume(item) * _share_of_prism(height, along, across, round_section=False)
    share = _share_of_prism(height, along, across, round_section=True)
    bore = _bore_ratio(item)
    if bore:
        hollow = _share_of_prism(height - across * (1 - bore) / 2, along, across * bore, round_section=True)
        share = (share - bore**2 * hollow) / (1 - bore**2)
    return solid_volume(item) * share


def _share_of_prism(height: Floats, along: float, across: float, *, round_section: bool) -> Floats:
    if across <= _THIN * along:
        return np.clip(height / along, 0, 1)
    if along <= _THIN * across:
        return _section_share(height / across, round_section)[0]
    upper, lower = (_section_share(h / across, round_section)[1] for h in (height, height - along))
    return np.clip((upper - lower) * across / along, 0, 1)


def _section_share(depth: Floats, round_section: bool) -> tuple[Floats, Floats]:
    """The share of a section of unit depth that lies below `depth`, and that share's integral from zero."""
    inside, beyond = np.clip(depth, 0, 1), np.maximum(depth - 1, 0)
    if not round_section:
        return inside, inside**2 / 2 + beyond
    s = 2 * inside - 1
    root = np.sqrt(1 - s * s)
    share = 0.5 + (s * root + np.arcsin(s)) / math.pi
    return share, (s * share + 2 * root**3 / (3 * math.pi)) / 2 + beyond


def _depth_mm(item: Deadwood) -> float:
    """Across the axis, in the vertical plane through it."""
    if item.circumference_mm:
        return fmean(item.circumference_mm) / math.pi
    return fmean(item.diameter_mm or item.height_mm or (0.0,))


def _bore_ratio(item: Deadwood) -> float:
    return max(0.0, 1 - 2 * fmean(item.wall_mm) / _depth_mm(item)) if item.wall_mm else 0.0


def _section_mm2(item: Deadwood) -> float:
    if item.width_mm:
        return fmean(item.width_mm) * _depth_mm(item)
    return math.pi / 4 * _depth_mm(item) ** 2 * (1 - _bore_ratio(item) ** 2)


def _length_mm(item: Deadwood) -> float:
    if item.length_mm:
        return fmean(item.length_mm)
    return fmean(item.top_mm or item.bottom_mm) - fmean(item.bottom_mm)


def _rises(item: Deadwood) -> tuple[float, float]:
    """The heights that its length and its section each take up. With no inclination given, the heights decide."""
    length, depth = abs(_length_mm(item)), _depth_mm(item)
    if item.inclination_deg is not None:
        angle = math.radians(item.inclination_deg)
    else:
        span = fmean(item.top_mm) - fmean(item.bottom_mm) if item.top_mm else length
        angle = 0.0 if abs(span - length) <= abs(span - depth) else math.pi / 2
    return max(length * math.cos(angle), 1e-9), depth * math.sin(angle)


def _heights_disagree(item: Deadwood) -> Notice | None:
    if item.shape == "volume":
        return None
    bottom, top = height_range(item)
    own = sum(_rises(item))
    if abs(top - bottom - own) <= max(_HEIGHT_SLACK_MM, _HEIGHT_SLACK_SHARE * own):
        return None
    return notice("volume.deadwood-heights", name=item.name, own_mm=own, stated_mm=top - bottom)


def _refuse_overfull(taken: Floats, room: Floats, capacity: Capacity) -> None:
    overfull = (taken > room) & (room > _CLEAR_OF_BOTTOM * room.max())
    if overfull.any():
        raise refusal("volume.deadwood-overfull", place="deadwood", level_mm=capacity.edges_mm[overfull.argmax()])
