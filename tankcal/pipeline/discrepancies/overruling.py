"""`[[exclude]]`, `[[include]]` and scanned deadwood: the engineer's word on what was found at a place."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, Influence
from tankcal.model.discrepancy import Discrepancy
from tankcal.model.findings import notice
from tankcal.model.geometry import Overruling
from tankcal.model.graduation import Graduation
from tankcal.model.keys.overrules import Overrule
from tankcal.model.keys.tank import Deadwood
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.fitting.neighbours import nearest

EXCLUDED_SURFACE = "excluded-surface"  # what a box has kept out of the measured surface
_NEAR_M = 1.0  # a typed point may be this far from what it means, as the middle of a hollow object is
_SAME_PLACE_M = 0.1


class Entry(NamedTuple):
    table: Literal["exclude", "include", "deadwood"]
    number: int
    keys: Overrule | Deadwood

    @property
    def key(self) -> str:
        return f"{self.table}[{self.number}]"


def overruled(graduation: Graduation, survey: Survey, origin: Point) -> Graduation:
    """Settles the discrepancies that an entry meets, and changes the table where the entry says otherwise than it."""
    left, records = list(graduation.discrepancies), []
    counted: list[tuple[Entry, Discrepancy]] = []
    for entry in _entries(survey):
        met = _met(entry.keys, left, origin)
        left = [each for each in left if not any(each is other for other in met)]
        distinct = _distinct(met)
        turned = [each for each in distinct if each.in_table == (entry.table == "exclude")]
        left += [_unmeasurable(each, entry) for each in turned if each.spread is None]
        turned = [each for each in turned if each.spread is not None]
        counted += [(entry, each) for each in turned]
        volume, effect = (sum(each.effect.largest_m3 for each in some) for some in (distinct, turned))
        effect -= sum(
            each.effect.largest_m3 for each in met if each.code == EXCLUDED_SURFACE and entry.table == "exclude"
        )
        records.append(Overruling(key=entry.key, name=entry.keys.name, volume_m3=abs(volume), effect_m3=effect))
        if not met and not (entry.table == "exclude" and entry.keys.box):
            idle = notice("findings.nothing-there", key=entry.key)
            graduation = graduation.plus(notices=[idle if entry.table == "exclude" else idle.settled_by(entry.key)])
    geometry = graduation.geometry.but(overrulings=records)
    capacity = _with_counted(graduation.capacity, counted)
    return replace(graduation, capacity=capacity, geometry=geometry, discrepancies=tuple(left))


def entries_at(survey: Survey, found: Sequence[Discrepancy], origin: Point) -> list[Entry | None]:
    """For each, the entry that will settle it."""
    met = [(entry, _met(entry.keys, found, origin)) for entry in _entries(survey)]
    return [next((entry for entry, some in met if any(each is one for one in some)), None) for each in found]


def _entries(survey: Survey) -> Iterator[Entry]:
    """The narrower word first, so that a wide box of clutter may have a pipe in it."""
    yield from (Entry("deadwood", n, item) for n, item in enumerate(survey.deadwood, 1) if item.shape == "scanned")
    yield from (Entry("include", n, keys) for n, keys in enumerate(survey.include, 1))
    yield from (Entry("exclude", n, keys) for n, keys in enumerate(survey.exclude, 1))


def _met(keys: Overrule | Deadwood, found: Sequence[Discrepancy], origin: Point) -> list[Discrepancy]:
    """All that lies mostly in the box; or the nearest, with what stands in the same place."""
    placed = [each for each in found if each.places.size]
    if keys.box:
        low, high = np.sort(np.subtract(keys.box, origin), axis=0)[..., None] + [[[-_SAME_PLACE_M]], [[_SAME_PLACE_M]]]
        return [each for each in placed if ((each.places >= low) & (each.places <= high)).all(axis=0).mean() > 0.5]
    point = np.subtract(keys.near or origin, origin)[:, None]
    apart = [float(np.linalg.norm(each.places - point, axis=0).min()) for each in placed]
    reach = min(min(apart, default=0) + _SAME_PLACE_M, _NEAR_M)
    return [each for each, distance in zip(placed, apart, strict=True) if distance <= reach]


def _distinct(met: Sequence[Discrepancy]) -> list[Discrepancy]:
    """Without the harmless ones that are another view of a graded one, as the lid of a box is."""
    graded = [each for each in met if each.grade != "harmless"]
    if not graded:
        return list(met)
    taken = np.hstack([each.places for each in graded]).T
    others = (each for each in met if each.grade == "harmless")
    return graded + [each for each in others if nearest(taken, each.places.T, 1)[0].min() > _SAME_PLACE_M]


def _unmeasurable(found: Discrepancy, entry: Entry) -> Discrepancy:
    grade = found.grade if found.grade == "contradiction" else "open"
    return replace(found, grade=grade, key=entry.key, remedy=Message("findings.unmeasurable", key=entry.key))


def _with_counted(capacity: Capacity, counted: Sequence[tuple[Entry, Discrepancy]]) -> Capacity:
    if not counted:
        return capacity
    if lows := [each.effect.level_mm[0] for _, each in counted if each.effect.largest_m3 > 0]:
        capacity = capacity.down_to(math.floor(min(lows)))
    rows: list[Floats] = []
    for entry, found in counted:
        # What stands on the bottom takes no room where there is none.
        layers = np.maximum(np.diff(found.effect.at(capacity.edges_mm)), -np.maximum(capacity.layers, 0))
        capacity = capacity.plus({"deadwood" if entry.table == "deadwood" else "overruled": layers})
        rows.append(layers * (found.spread or 0) / COVERAGE_FACTOR)
    return capacity.plus(influences=[Influence("scanned_parts", "1", 1.0, np.array(rows))])
