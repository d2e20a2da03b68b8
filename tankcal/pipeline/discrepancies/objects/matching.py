"""Holds what was seen against what is declared. A declaration has no place in plan, so levels and volumes decide."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from tankcal.model.discrepancy import Effect
from tankcal.model.interior import Axis, Solid
from tankcal.model.keys.roof import FloatingRoof
from tankcal.model.keys.tank import Deadwood
from tankcal.pipeline.volume.deadwood import height_range, solid_volume

_LEVEL_SLACK_MM = 100.0
_SPAN_SHARE = 0.5  # of a declaration's levels, that a solid takes up if it is that one
_SECTION_SHARE = 0.2
_TAPE_SHARE, _UNMEASURED_SHARE = 0.05, 0.7  # by which what is seen may exceed what is declared, besides its spread
_SPENT_SHARE = 0.6  # a declaration of which so much was found has no room for clutter
_WIDEST_PIPE_MM = 1000.0  # the bore of a wider tube, as a ring is declared, is in plain view
_ROOF_BODY_MM = (-150.0, 800.0)  # from its underside, the levels between which a resting roof shows in a scan
_MORE_LEGS = 1.5  # shadows may cut a leg in two
_ACROSS_SHARE, _THICKEST_PLATE_MM = 0.9, 50.0


class Match(NamedTuple):
    number: int | None  # of the declaration that accounts for most of it, from 0
    left: Effect | None  # what none accounts for


def matched(solids: Sequence[Solid], deadwood: Sequence[Deadwood], top_mm: float) -> list[Match]:
    """A pipe of a declared section has the first claim. Only what lies under the table's top is compared."""
    levels = np.reshape([height_range(item) if _seen_m3(item) > 0 else (0, -1e9) for item in deadwood], (-1, 2))
    whole = np.array([max(_seen_m3(item), 0.0) for item in deadwood])
    whole *= np.clip((top_mm - levels[:, 0]) / np.maximum(np.diff(levels)[:, 0], 1e-9), 0, 1)
    is_vague = np.array([item.shape == "volume" for item in deadwood], np.bool_)
    diameters, room, found = np.array([_diameter_mm(item) for item in deadwood]), whole.copy(), {}
    alike = [np.abs(diameters - 1000 * (each.diameter or -1)) < _SECTION_SHARE * diameters for each in solids]
    ranks = [(not same.any(), not each.is_fixed, each.spread is None) for each, same in zip(solids, alike, strict=True)]
    for number in sorted(range(len(solids)), key=ranks.__getitem__):
        solid, is_alike = solids[number], alike[number]
        edges = np.minimum(solid.taken.level_mm, top_mm)
        seen = np.diff(solid.taken.at(edges))
        least = 1 - (_UNMEASURED_SHARE if solid.spread is None else min(solid.spread + _TAPE_SHARE, _UNMEASURED_SHARE))
        overlap = np.minimum(levels[:, 1], edges[-1]) - np.maximum(levels[:, 0], edges[0]) + 2 * _LEVEL_SLACK_MM
        spans = overlap > _SPAN_SHARE * (np.minimum(levels[:, 1], top_mm) - levels[:, 0])
        may = (overlap > 0) & (room > 0) & (spans | is_alike | is_vague)
        may &= solid.is_fixed | is_vague | (room > (1 - _SPENT_SHARE) * whole)
        left, taken, middles = seen.copy(), np.zeros_like(room), (edges[1:] + edges[:-1]) / 2
        misfit = np.abs(np.log(np.maximum(room, 1e-12) / max(seen.sum(), 1e-12)))
        misfit += np.abs(levels.mean(axis=1) - middles.mean()) / (_LEVEL_SLACK_MM + edges[-1] - edges[0])
        for item in sorted(np.flatnonzero(may), key=lambda n: (not is_alike[n], misfit[n])):
            if left.sum() <= (1 - least) * seen.sum():
                break
            within = (middles > levels[item, 0] - _LEVEL_SLACK_MM) & (middles < levels[item, 1] + _LEVEL_SLACK_MM)
            if (there := left[within].sum()) > 0:
                share = min(room[item] / there, 1)
                left[within] *= 1 - share
                taken[item] = share * there
        # It uses up only the least that it can be, so that its doubt is not laid on the next.
        room -= taken * min(least * seen.sum() / max(taken.sum(), 1e-12), 1)
        is_explained = taken.any() and left.sum() <= (1 - least) * seen.sum()
        rest = Effect(edges, np.append(0, np.cumsum(left))) if taken.any() else solid.taken
        found[number] = Match(int(taken.argmax()), None) if is_explained else Match(None, rest)
    return [found[number] for number in range(len(solids))]


def _seen_m3(item: Deadwood) -> float:
    """A pipe that is open to the liquid looks as a closed one does."""
    if item.shape == "scanned":
        return 0.0
    is_pipe = item.wall_mm and _diameter_mm(item) < _WIDEST_PIPE_MM
    return solid_volume(item.model_copy(update={"wall_mm": None}) if is_pipe else item)


def _diameter_mm(item: Deadwood) -> float:
    return fmean(item.diameter_mm or [each / math.pi for each in item.circumference_mm or (0.0,)])


def of_roof(solids: Sequence[Solid], roof: FloatingRoof, touch_mm: float) -> list[bool]:
    """Which are a declared roof's deck, its fittings, and as many legs as it has."""
    legs = math.inf if roof.legs_volume_m3 else _MORE_LEGS * roof.legs
    own = []
    for solid in solids:
        low, high = (level - touch_mm for level in solid.levels_mm)
        legs -= solid.kind == "leg"
        in_body = _ROOF_BODY_MM[0] <= low and (low if solid.kind == "deck" else high) <= _ROOF_BODY_MM[1]
        own.append(legs >= 0 if solid.kind == "leg" else in_body)
    return own


def unseen_plates(solids: Sequence[Solid], deadwood: Sequence[Deadwood], axis: Axis) -> list[Deadwood]:
    """The declared plates across the whole of a lying tank, if fewer than that were seen standing in it."""
    plates = [
        item
        for item in deadwood
        if _diameter_mm(item) > _ACROSS_SHARE * 2000 * axis.radius
        and not item.wall_mm
        and 0 < fmean(item.length_mm or (0.0,)) < _THICKEST_PLATE_MM
        and np.ptp(height_range(item)) > 1000 * axis.radius
    ]
    # With a wide hole, a plate is a ring; but rings that are declared as such are not these.
    rings = sum(item.count for item in deadwood if item.wall_mm and _diameter_mm(item) > 1000 * axis.radius)
    holes = sum(item.count for item in deadwood if _seen_m3(item) < 0 and _diameter_mm(item) > 1000 * axis.radius)
    seen = [solid.kind for solid in solids]
    standing = seen.count("baffle") + (holes if seen.count("ring") > rings else 0)
    return plates if not axis.is_upright and standing < sum(item.count for item in plates) else []
