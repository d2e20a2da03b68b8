"""The dimensioned sketch (MP 18-18/030, 13.8 and form К). Sheet coordinates are millimetres, y downwards."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Drawing, Fields, Heading, Label, PageBreak, Stroke, Text
from tankcal.model.arrays import Floats
from tankcal.pipeline.shapes.drawing import TankDrawing
from tankcal.pipeline.shapes.outline import Outline

Point = tuple[float, float]

_WIDTH, _MIDDLE, _LABELS_X, _MARGIN = 175.0, 62.0, 122.0, 10.0
_LABEL_HEIGHT, _NUMBER_HEIGHT = 9.0, 3.5
# Proportions give way to these, so that any tank fills the sheet and leaves room for its labels.
_TALLEST, _TALLEST_WITH_HATCH = 105.0, 125.0
_UPRIGHT_WIDTHS, _LEAST_UPRIGHT_HEIGHT = (40.0, 92.0), 55.0
_LYING_WIDTH, _LEAST_LYING_HEIGHT, _HEAD_DEPTHS = 68.0, 42.0, (-12.0, 13.0)
_USUAL_LENGTH = 3  # in heights, of a lying tank whose sizes are not known
_SHARES = (1 - np.cos(np.linspace(0, math.pi, 61))) / 2  # of the height, closer where the outline curves


@dataclass(frozen=True)
class _Sheet:
    """The tank in elevation, and what has been drawn of it."""

    level_mm: Floats
    sides: Floats  # (2, levels): how far the outline lies to the left and to the right of the middle
    half_width: float  # without the heads of a lying tank
    foot_y: float
    scale: float
    lines: list[Stroke] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    @property
    def top_y(self) -> float:
        return self.y(self.level_mm[-1])

    def y(self, level_mm: float) -> float:
        return float(self.foot_y - self.scale * (level_mm - self.level_mm[0]))

    def across(self, level_mm: float) -> tuple[Point, Point]:
        left, right = (float(np.interp(level_mm, self.level_mm, side)) for side in self.sides)
        return (_MIDDLE - left, self.y(level_mm)), (_MIDDLE + right, self.y(level_mm))

    def between(self, low_mm: float, high_mm: float) -> list[Point]:
        inner = self.level_mm[(self.level_mm > low_mm) & (self.level_mm < high_mm)]
        lefts, rights = zip(*(self.across(level) for level in (low_mm, *inner, high_mm)), strict=True)
        return [*lefts, *reversed(rights), lefts[0]]

    def line(self, points: Sequence[Point], pen: str = "thin", ink: str = "") -> None:
        self.lines.append(Stroke([(round(x, 2), round(y, 2)) for x, y in points], pen, ink))

    def dimension(self, start: Point, end: Point, text: str) -> None:
        """A line between two arrowheads, level or upright, with its text above or to the left."""
        self.line([start, end])
        for tip, other in ((complex(*start), complex(*end)), (complex(*end), complex(*start))):
            back = 2.4 * (other - tip) / max(abs(other - tip), 1e-9)
            corners = (tip, tip + back * (1 + 0.18j), tip + back * (1 - 0.18j))
            self.line([(corner.real, corner.imag) for corner in corners], "none", "black")
        x, y, upright = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2, start[0] == end[0]
        self.labels.append(Label(x - 2.2 * upright, y - 2.2 * (not upright), text, turn=-90 * upright))


def sketch(facts: Facts) -> Iterator[Block]:
    say, levels = facts.say, facts.result.levels_mm
    tank, geometry = facts.drawing, facts.geometry
    low = min(0.0, levels["lowest_level"])
    high = max(levels["max_level"], levels.get("limit_level", 0), geometry.highest_level_mm or 0)
    sheet = _laid_out(tank, low, high, levels)
    zones = {"liquid": (low, levels["max_level"]), "dead": (low, levels.get("dead_level", low))}
    for ink, (start, end) in (zones | {"unfit": geometry.unfit_mm or (0, 0)}).items():
        sheet.line(sheet.between(start, min(end, high)), "none", ink)
    _seams(sheet, tank)
    sheet.line(sheet.between(low, high), "steel")
    _dip(sheet, tank.outline, facts)
    _sizes(sheet, tank, facts)
    bottom = max(_level_marks(sheet, facts), sheet.foot_y + 14)
    yield from (PageBreak(), Heading(say("pdf.sketch.title"), 1))
    residue = [facts.level("residue_level"), facts.volume("residue")] if "residue_level" in levels else []
    stated = [facts.level("reference_height"), facts.level("max_level"), facts.volume("total")]
    stated += [facts.level("dead_level"), facts.volume("dead"), *residue]
    yield Fields([(say("common.tank"), facts.result.tank_id), *facts.kind(), *stated])
    yield Drawing(_WIDTH, bottom, sheet.lines, sheet.labels)
    yield Text(say("pdf.sketch.note"), "note")


def _laid_out(tank: TankDrawing, low_mm: float, high_mm: float, levels_mm: Mapping[str, float]) -> _Sheet:
    outline, span = tank.outline, high_mm - low_mm
    if outline.upright:
        slenderness = span / (tank.sizes.diameter_mm or span)
        width, least_height = float(np.clip(_TALLEST / slenderness, *_UPRIGHT_WIDTHS)), _LEAST_UPRIGHT_HEIGHT
    else:
        slenderness = span / (tank.sizes.length_mm or _USUAL_LENGTH * span)
        width, least_height = _LYING_WIDTH, _LEAST_LYING_HEIGHT
    height = float(np.clip(width * slenderness, least_height, _TALLEST))
    mark = max(levels_mm.get("reference_height", 0), levels_mm.get("gauge_reference_height", 0), high_mm)
    with_hatch = min(mark, 2 * high_mm) - low_mm
    scale = min(height / span, _TALLEST_WITH_HATCH / with_hatch)
    sides = width / 2 * _narrowing(outline) if outline.upright else width / 2 + _heads(outline, scale * span)
    if (view := tank.side_view) is not None:
        sides = width / 2 * np.array([np.interp(low_mm + _SHARES * span, view[0], end) for end in (-view[1], view[2])])
    return _Sheet(low_mm + _SHARES * span, sides, width / 2, _MARGIN + scale * with_hatch, scale)


def _narrowing(outline: Outline) -> Floats:
    """The shares of an upright tank's radius that its heads leave. One that is dished inwards leaves it all."""
    heads = [outline.meridian(end) for end in (0, 1)]
    depths = [head.depth_mm.clip(0) for head in heads]
    whole = outline.length_mm + depths[0][0] + depths[1][0]
    ends = zip(heads, depths, (_SHARES, 1 - _SHARES), strict=True)
    radii = [np.interp(whole * shares, depth[0] - depth, head.radius_mm) for head, depth, shares in ends]
    return np.tile(np.min(radii, axis=0) / outline.radius_mm, (2, 1))


def _heads(outline: Outline, height: float) -> Floats:
    """How far those of a lying tank stand out, if it is drawn so high."""
    off_axis = outline.radius_mm * np.abs(2 * _SHARES - 1)
    heads = [outline.meridian(end) for end in (0, 1)]
    depths = np.array([np.interp(off_axis, head.radius_mm, head.depth_mm) for head in heads])
    depths *= height / (2 * outline.radius_mm)
    return depths / np.maximum((depths[..., None] / _HEAD_DEPTHS).max(axis=(1, 2)), 1)[:, None]


def _seams(sheet: _Sheet, tank: TankDrawing) -> None:
    """Between an upright tank's courses, which are numbered; or where the heads of a lying one begin."""
    if not tank.outline.upright:
        for x in (_MIDDLE - sheet.half_width, _MIDDLE + sheet.half_width) if tank.side_view is None else ():
            sheet.line([(x, sheet.foot_y), (x, sheet.top_y)], "seam")
        return
    for number, (start, top) in enumerate(pairwise([0, *tank.seams_mm]), 1):
        sheet.line(sheet.across(top), "seam")
        if sheet.scale * (top - start) > _NUMBER_HEIGHT:
            x, y = sheet.across((start + top) / 2)[1]
            sheet.labels.append(Label(x - 2, y, str(number), "r"))


def _dip(sheet: _Sheet, outline: Outline, facts: Facts) -> None:
    """The gauge hatch, and the tape from its mark down to the datum."""
    reference, datum_y = facts.result.levels_mm.get("reference_height"), sheet.y(0)
    off_middle = float(np.clip(2 * outline.dip_share - 1, -0.9, 0.9)) * sheet.half_width
    x = _MIDDLE + off_middle
    roof_y = sheet.y(sheet.level_mm[sheet.sides[int(off_middle > 0)] >= abs(off_middle)][-1])
    mark = max(sheet.y(reference), 2) if reference else roof_y - 4
    for side in (-2.5, 2.5) if mark < roof_y else ():
        sheet.line([(x + side, roof_y), (x + side, mark), (x + 1.5 * side, mark)], "steel")
    sheet.line([(x, mark), (x, datum_y)], "axis")
    sheet.line([(x, datum_y), (x - 1, datum_y - 2.5), (x + 1, datum_y - 2.5)], "none", "black")
    if reference:
        outside = _MIDDLE - float(sheet.sides[0].max()) - 7
        sheet.line([(x - 4, mark), (outside - 1.5, mark)])
        sheet.line([sheet.across(0)[0], (outside - 1.5, datum_y)])
        sheet.dimension((outside, datum_y), (outside, mark), " ".join(facts.level("reference_height")))


def _sizes(sheet: _Sheet, tank: TankDrawing, facts: Facts) -> None:
    """One under the tank, and one inside a lying one, clear of the tape."""
    sizes, upright, half, y = tank.sizes, tank.outline.upright, sheet.half_width, sheet.foot_y + 9
    section = f"Ø {facts.mm(sizes.diameter_mm)}" if sizes.diameter_mm else facts.mm(sizes.height_mm)
    plan = " × ".join(facts.mm(size) for size in (sizes.length_mm, sizes.width_mm) if size)
    if under := section if upright else plan:
        for x in (_MIDDLE - half, _MIDDLE + half):
            sheet.line([(x, (sheet.foot_y + sheet.top_y) / 2 if upright else sheet.foot_y), (x, y + 1.5)])
        sheet.dimension((_MIDDLE - half, y), (_MIDDLE + half, y), under)
    if section and not upright:
        x = _MIDDLE + half * (-0.6 if tank.outline.dip_share >= 0.45 else 0.7)
        sheet.dimension((x, sheet.foot_y), (x, sheet.top_y), section)


def _level_marks(sheet: _Sheet, facts: Facts) -> float:
    """Each level, with a leader to its label. Labels are moved apart, and where the last one ends is returned."""
    levels, y = facts.result.levels_mm, 0.0
    marked = sorted(
        (key for key in levels if "reference" not in key and key != "lowest_level"), key=lambda key: -levels[key]
    )
    for number, key in enumerate(marked):
        left, right = sheet.across(levels[key])
        room = sheet.foot_y + 8 - _LABEL_HEIGHT * (len(marked) - 1 - number)
        y = max(min(right[1], room), y + (_LABEL_HEIGHT if number else 5))
        sheet.line([left, right], "level")
        sheet.line([right, (_LABELS_X - 11, right[1]), (_LABELS_X - 4, y), (_LABELS_X - 1, y)], "leader")
        figures = "; ".join(filter(None, (facts.mm(levels[key]), facts.m3(facts.volume_below(key)))))
        text = f"{facts.level(key)[0]}\n{figures}"
        sheet.labels.append(Label(_LABELS_X, y, text, "l", width=_WIDTH - _LABELS_X))
    return y + _LABEL_HEIGHT / 2
