"""Lists what stands inside the tank, and makes a discrepancy of whatever the survey does not account for.

Nothing is subtracted unasked: an object that nobody declared may be gone by the first filling.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tankcal.model.arrays import Point
from tankcal.model.discrepancy import Discrepancy
from tankcal.model.findings import Notice, notice
from tankcal.model.geometry import InnerObject
from tankcal.model.graduation import Graduation
from tankcal.model.interior import Axis, Interior, Solid
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.objects.matching import matched, of_roof, unseen_plates
from tankcal.pipeline.discrepancies.overruling import entries_at
from tankcal.pipeline.discrepancies.weighing import middle_of

_ROOF = "floating_roof"


def with_interior(graduation: Graduation, survey: Survey, interior: Interior, origin: Point) -> Graduation:
    touch_mm = graduation.levels_mm.get("touch_level") if survey.floating_roof else None
    solids = [each for each in interior.solids if each.levels_mm[0] < graduation.capacity.top_mm]
    found = [_discrepancy(each, touch_mm) for each in solids]
    entries = entries_at(survey, found, origin)
    in_roof = [False] * len(solids)
    if survey.floating_roof and touch_mm is not None:
        in_roof = of_roof(solids, survey.floating_roof, touch_mm)
    loose = [n for n, solid in enumerate(solids) if not (entries[n] or in_roof[n] or solid.kind == "deck")]
    matches = dict(
        zip(loose, matched([solids[n] for n in loose], survey.deadwood, graduation.capacity.top_mm), strict=True)
    )
    listed, left, notices = [], [], list(_unseen_plates(solids, survey, interior.axis))
    for number, (solid, each, entry) in enumerate(zip(solids, found, entries, strict=True)):
        record, match = _record(solid, interior.axis, origin), matches.get(number)
        if in_roof[number]:
            record = record.but(declared=_ROOF)
        elif match is None:
            left.append(each)
            if entry and entry.table != "exclude":
                record = record.but(declared=entry.key, name=entry.keys.name)
        elif match.number is not None:
            record = record.but(declared=f"deadwood[{match.number + 1}]", name=survey.deadwood[match.number].name)
        elif solid.closes_at is not None:
            notices.append(
                notice("horizontal.bulkhead", along_mm=1000 * solid.closes_at).settled_by("deadwood", solid.volume_m3)
            )
        elif match.left and (solid.kind != "leg" or touch_mm is not None):  # the legs of an undeclared deck go with it
            left.append(replace(each, effect=match.left.times(-1)))
            record = record.but(entry="\n".join(_entry_lines(solid, record))) if _is_offered(solid) else record
        listed.append(record)
    if offered := [each.rough_volume_m3 for each in listed if each.entry and each.kind in ("column", "pipe")]:
        notices.append(notice("vertical.deadwood-undeclared", count=len(offered), volume_m3=sum(offered)))
    geometry, discrepancies = graduation.geometry.but(objects=listed), (*graduation.discrepancies, *left)
    return replace(graduation, geometry=geometry, discrepancies=discrepancies).plus(notices=notices)


def _discrepancy(solid: Solid, touch_mm: float | None) -> Discrepancy:
    effect, level_mm = solid.taken.times(-1), solid.levels_mm[0]
    if solid.kind == "deck":
        code = "roof-undeclared" if touch_mm is None else "roof-elsewhere"
        values = {"level_mm": level_mm} if touch_mm is None else {"seen_mm": level_mm, "touch_mm": touch_mm}
        seen, remedy = Message(f"vertical.{code}", **values), Message(f"findings.{code}.remedy")
        return Discrepancy(code, seen, remedy, _ROOF, "open", effect, solid.places)
    length_mm, width_mm, depth_mm = (round(1000 * size) for size in solid.size)
    kind = Message(f"names.word.{solid.kind}")
    seen = Message("findings.object", kind=kind, length_mm=length_mm, width_mm=width_mm, depth_mm=depth_mm)
    if solid.is_fixed:
        remedy = Message("findings.object.remedy")
        return Discrepancy(
            "deadwood-undeclared", seen, remedy, "deadwood", "open", effect, solid.places, spread=solid.spread
        )
    remedy = Message("findings.clutter.remedy")
    return Discrepancy("clutter", seen, remedy, "exclude", "clutter", effect, solid.places, spread=solid.spread)


def _unseen_plates(solids: Sequence[Solid], survey: Survey, axis: Axis | None) -> Iterator[Notice]:
    if axis and (plates := unseen_plates(solids, survey.deadwood, axis)):
        yield notice("findings.baffle-unseen", name=plates[0].name).settled_by("scan")


def _record(solid: Solid, axis: Axis | None, origin: Point) -> InnerObject:
    middle, (low_mm, top_mm) = (solid.places.min(axis=1) + solid.places.max(axis=1)) / 2, solid.levels_mm
    record = InnerObject(
        kind=solid.kind,
        declared=None,
        name=None,
        centre_m=(origin[0] + float(middle[0]), origin[1] + float(middle[1])),
        bottom_mm=round(low_mm),
        top_mm=round(top_mm),
        size_mm=[round(1000 * size) for size in solid.size],
        rough_volume_m3=solid.volume_m3,
        near=tuple((middle_of(solid.places) + origin).tolist()),
    )
    if not (axis and axis.is_upright):
        return record
    east, north, _ = middle - axis.at(low_mm / 1000)
    bearing = math.degrees(math.atan2(-axis.origin[1], -axis.origin[0]) - math.atan2(north, east)) % 360
    return record.but(bearing_deg=round(bearing, 6), from_axis_mm=round(1000 * math.hypot(east, north)))


def _is_offered(solid: Solid) -> bool:
    return solid.is_fixed and solid.spread is not None


def _entry_lines(solid: Solid, record: InnerObject) -> Iterator[str]:
    """A straight pipe by its sizes, which a tape can check; anything else by its place."""
    yield "[[deadwood]]"
    where = "" if record.bearing_deg is None else f" at {record.bearing_deg:.0f} degrees"
    yield f'name = "{solid.kind}{where}"'
    if solid.kind not in ("column", "pipe"):
        yield 'shape = "scanned"'
        yield f"near = [{', '.join(f'{each:.3f}' for each in record.near or ())}]"
        return
    yield 'shape = "cylinder"'
    yield f"diameter_mm = {1000 * solid.size[1]:.1f}"
    yield f"length_mm = {record.size_mm[0]}"
    yield f"inclination_deg = {solid.inclination_deg:.1f}"
    yield f"bottom_mm = {record.bottom_mm}"
    yield f"top_mm = {record.top_mm}"
