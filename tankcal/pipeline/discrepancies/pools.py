"""Water or sludge in the bottom, which the measured surface takes for steel.

A liquid is also a spirit level. If its surface is flat and tilted, so is the cloud.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.discrepancy import Discrepancy, Effect, Evidence
from tankcal.model.messages import Message
from tankcal.model.network import ARCSEC
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.flats import AT_DATUM_M, STILL_M, Flat, FlatSearch, is_annular
from tankcal.pipeline.discrepancies.floor import Floor, floor_of
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.discrepancies.tips import flat_tip
from tankcal.pipeline.fitting.neighbours import nearest
from tankcal.pipeline.surveying.plausibility import as_typed

_LEAST_FLOOR = 150  # blocks; single sightings are too few to show a shore
_LEAST_LEVEL_M2 = 1.5  # a smaller patch is no spirit level
_BOX_MARGIN_M, _BOX_NOISES = 0.25, 6  # the few returns that a box missed would steer the whole bridge
_BOX_TOLERANCES = 3  # the same, for a flat tip, whose tolerance has the noise in it
_BRIDGED = 0.3  # of its estimated volume, which may be twice the truth: a surface that lies so far under it left it out
_BRIDGED_SPREAD = 0.3  # of the volume between it and a surface that is only bridged
_ALSO_SEEN_AS = ("step", "sheet-off-surface")
_SHORE_M, _OVER_SHORE_M = 0.3, 0.03


@dataclass(frozen=True, repr=False)
class Tilt:
    """The slope of a liquid's surface, less what the noise explains."""

    found: Discrepancy
    slope: float

    def unexplained(self, survey: Survey) -> Iterator[Discrepancy]:
        if self.slope > survey.uncertainty.levelling_arcsec * ARCSEC:
            yield self.found


@dataclass(frozen=True, repr=False)
class Pools:
    found: Sequence[Discrepancy]
    other_views: Sequence[Evidence]  # of tests that take a pool for a sheet, or its shore for a step

    def unexplained(self, survey: Survey) -> Iterator[Discrepancy]:
        yield from self.found
        for evidence in self.other_views:
            yield from (each for each in evidence.unexplained(survey) if not self._holds(each))

    def _holds(self, other: Discrepancy) -> bool:
        return other.code in _ALSO_SEEN_AS and any(_lies_in(other, pool) for pool in self.found)


def _lies_in(other: Discrepancy, pool: Discrepancy) -> bool:
    return bool(
        np.median(other.places[2]) < pool.places[2].max() + _OVER_SHORE_M
        and np.median(nearest(pool.places.T, other.places.T, 1)[0]) < _SHORE_M
    )


def find_pools(scene: Scene, other_views: Sequence[Evidence]) -> Sequence[Evidence]:
    if scene.chart.side != "inside":
        return other_views
    tips = list(_wet_tip(scene))
    floor = floor_of(scene)
    if floor is None or floor.area.size < _LEAST_FLOOR:
        return [Pools(tips, other_views)] if tips else other_views
    patches = list(FlatSearch(floor).patches())
    pools = [_pool(scene, floor, each) for each in patches if floor.excluded[each.blocks].mean() < 0.5]
    pools = tips + [each for each in pools if not any(_lies_in(each, tip) for tip in tips)]
    levels = [each for each in patches if each.tolerance < STILL_M and not is_annular(floor, each)]
    widest = sorted(levels, key=lambda each: -floor.area[each.blocks].sum())[:1]
    return [Pools(pools, other_views), *(tilt for each in widest for tilt in _tilt(scene, floor, each))]


def _pool(scene: Scene, floor: Floor, patch: Flat) -> Discrepancy:
    """Where the measured surface has not followed it, it has bridged the pool and so measured part of it."""
    places, area = floor.places[:, patch.blocks], floor.area[patch.blocks]
    area_m2, level = float(area.sum()), float(places[2].mean())
    bridged_m3 = max(float(area @ floor.over_surface[patch.blocks]), 0.0)
    in_table = bridged_m3 < _BRIDGED * patch.volume_m3
    volume_m3 = patch.volume_m3 - bridged_m3 if in_table else -bridged_m3
    under = np.linspace(0, 1)  # as in a cone
    effect = Effect(1000 * (level - 3 * abs(volume_m3) / area_m2 * (1 - under)), volume_m3 * under**3)
    is_plate = is_annular(floor, patch) and patch.plane[0] < AT_DATUM_M + patch.tolerance
    found = _liquid(scene, places, area_m2, 2 * patch.tolerance + _BOX_NOISES * floor.noise, effect)
    return replace(
        found, grade="covered" if is_plate else "open", in_table=in_table, spread=None if in_table else _BRIDGED_SPREAD
    )


def _wet_tip(scene: Scene) -> Iterator[Discrepancy]:
    """The shape that was fitted may have taken it for its own end, so it is sized by the meridian round it."""
    if (hollow := scene.chart.hollow) and (tip := flat_tip(scene, hollow)):
        yield _liquid(scene, tip.places, tip.area_m2, _BOX_TOLERANCES * tip.tolerance, tip.effect)


def _liquid(scene: Scene, places: Floats, area_m2: float, half_height: float, effect: Effect) -> Discrepancy:
    """`half_height` is that of the box which would exclude it."""
    margin = np.array([_BOX_MARGIN_M, _BOX_MARGIN_M, half_height])
    corners = (places.min(axis=1) - margin, places.max(axis=1) + margin)
    box = f"[{', '.join(as_typed(corner + scene.scan.stream.origin, 3) for corner in corners)}]"
    seen = Message("findings.pool", area_m2=area_m2, level_mm=1000 * float(places[2].mean()))
    remedy = Message("findings.pool.remedy", box=box)
    return Discrepancy("pool", seen, remedy, "exclude", "open", effect, places, in_table=True)


def _tilt(scene: Scene, floor: Floor, patch: Flat) -> Iterator[Tilt]:
    places, gradient = floor.places[:, patch.blocks], patch.plane[1:]
    slope = math.hypot(*gradient)
    # Its plane may lean by the tolerance at either end, since the shore is taken in so far.
    doubt = 2 * patch.tolerance * slope / max(float(np.ptp(gradient @ places[:2])), 1e-12)
    if floor.area[patch.blocks].sum() < _LEAST_LEVEL_M2 or slope <= doubt:
        return
    steel, normals, area = (np.concatenate(each, axis=-1) for each in zip(*scene.patches, strict=True))
    righting = np.cross([-gradient[1], gradient[0], 0.0], steel, axisb=0).T
    found = Discrepancy(
        "pool-tilted",
        Message("findings.pool-tilted", level_mm=1000 * float(places[2].mean()), slope_mm_per_m=1000 * slope),
        Message("findings.pool-tilted.remedy"),
        "scan",
        "contradiction",
        Effect.of_parts(steel[2], area * (normals * righting).sum(axis=0)),
        places,
        in_table=True,
    )
    is_excluded = floor.excluded[patch.blocks].any()  # the box settles the liquid, and not what that shows
    yield Tilt(replace(found, places=np.zeros((3, 0))) if is_excluded else found, slope - doubt)
