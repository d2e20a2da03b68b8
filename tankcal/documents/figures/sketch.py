"""The dimensioned sketch (MP 18-18/030, 13.8 and form К). Sheet coordinates are millimetres, y downwards."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np

from tankcal.documents.content.facts import Facts
from tankcal.documents.render.pdf import Block, fields, heading, note, page_break

Point = tuple[float, float]

_WIDTH, _MIDDLE, _LABELS_X = 175.0, 62.0, 122.0
_LABEL_HEIGHT = 9.0
_MARGIN = 10.0


@dataclass
class _Sheet:
    lines: list[dict[str, Any]] = field(default_factory=list)
    labels: list[dict[str, Any]] = field(default_factory=list)

    def line(self, points: Sequence[Point], pen: str = "thin", ink: str = "") -> None:
        self.lines.append({"points": [[round(x, 2), round(y, 2)] for x, y in points], "pen": pen, "ink": ink})

    def label(self, x: float, y: float, text: str, side: str = "c", turn: int = 0, width: float = 70) -> None:
        self.labels.append({"x": x, "y": y, "text": text, "side": side, "turn": turn, "width": width})

    def dimension(self, start: Point, end: Point, text: str) -> None:
        """A line between two arrowheads, level or upright, with its text above or to the left."""
        self.line([start, end])
        for tip, other in ((complex(*start), complex(*end)), (complex(*end), complex(*start))):
            back = 2.4 * (other - tip) / max(abs(other - tip), 1e-9)
            corners = (tip, tip + back * (1 + 0.18j), tip + back * (1 - 0.18j))
            self.line([(each.real, each.imag) for each in corners], "none", "black")
        x, y, upright = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2, start[0] == end[0]
        self.label(x - 2.2 * upright, y - 2.2 * (not upright), text, turn=-90 * upright)


@dataclass(frozen=True)
class _Body:
    """The tank's outline in elevation: half its width on each side, at each of a row of levels."""

    level_mm: Any
    left: Any
    right: Any
    foot_y: float
    scale: float

    def y(self, level_mm: float) -> float:
        return float(self.foot_y - self.scale * (level_mm - self.level_mm[0]))

    def across(self, level_mm: float) -> tuple[Point, Point]:
        left, right = (float(np.interp(level_mm, self.level_mm, side)) for side in (self.left, self.right))
        return (_MIDDLE - left, self.y(level_mm)), (_MIDDLE + right, self.y(level_mm))

    def between(self, low_mm: float, high_mm: float) -> list[Point]:
        inner = self.level_mm[(self.level_mm > low_mm) & (self.level_mm < high_mm)]
        lefts, rights = zip(*(self.across(level) for level in (low_mm, *inner, high_mm)), strict=True)
        return [*lefts, *reversed(rights), lefts[0]]


def sketch(facts: Facts) -> Iterator[Block]:
    say, sheet, levels = facts.say, _Sheet(), facts.result.levels_mm
    body = _body(facts)
    low, high = body.level_mm[0], body.level_mm[-1]
    zones = {"liquid": (low, levels["max_level"]), "dead": (low, levels.get("dead_level", low))}
    zones["unfit"] = facts.geometry.get("floating_roof", {}).get("unfit_mm", (0, 0))
    for ink, (start, end) in zones.items():
        sheet.line(body.between(start, min(end, high)), "none", ink)
    _seams(facts, sheet, body)
    sheet.line(body.between(low, high), "steel")
    _dip(facts, sheet, body)
    _sizes(facts, sheet, body)
    bottom = max(_level_marks(facts, sheet, body), body.foot_y + 14)
    yield from (page_break(), heading(say("pdf.sketch.title")))
    residue = [facts.level("residue_level"), facts.volume("residue")] if "residue_level" in levels else []
    stated = [facts.level("reference_height"), facts.level("max_level"), facts.volume("total")]
    stated += [facts.level("dead_level"), facts.volume("dead"), *residue]
    yield fields([(say("common.tank"), facts.result.tank_id), *facts.kind(), *stated])
    yield {"kind": "drawing", "width": _WIDTH, "height": bottom, "lines": sheet.lines, "labels": sheet.labels}
    yield note(say("pdf.sketch.note"))


def _diameter_mm(geometry: Mapping[str, Any]) -> float | None:
    """The inner one, where the plates are known."""
    if "cylinder" not in geometry:
        return geometry.get("diameter_mm")
    return 2 * fmean([each["inner_radius_mm"] for each in geometry["courses"]] or [geometry["cylinder"]["radius_mm"]])


def _body(facts: Facts) -> _Body:
    geometry, levels = facts.geometry, facts.result.levels_mm
    upright, diameter = facts.shape == "vertical", _diameter_mm(geometry)
    low = min(0.0, levels["lowest_level"])
    high = max(levels["max_level"], levels.get("limit_level", 0), geometry.get("highest_level_mm", 0))
    length = (diameter if upright else geometry.get("length_mm")) or (high - low) * (1 if upright else 3)
    if facts.shape == "sphere":
        width, height = 0.0, 80.0
    else:
        width = float(np.clip(105 * length / (high - low), 40, 92) if upright else 68)
        height = float(np.clip(width * (high - low) / length, 55 if upright else 42, 105))
    mark = min(max(levels.get("reference_height", 0), levels.get("gauge_reference_height", 0), high), 2 * high)
    scale = min(height / (high - low), 125 / (mark - low))
    share = (1 - np.cos(np.linspace(0, math.pi, 61))) / 2
    sides = [width / 2 + each for each in _ends(facts, np.abs(2 * share - 1), scale * (high - low))]
    if upright and len(heads := geometry.get("heads", ())) == 2:
        level = low + share * (high - low)
        for head, inside in zip(heads, (level - low, high - level), strict=True):
            if head["depth_mm"] > 0:
                sides = [side * _narrowing(head["shape"], inside / head["depth_mm"]) for side in sides]
    return _Body(low + share * (high - low), sides[0], sides[1], _MARGIN + scale * (mark - low), scale)


def _ends(facts: Facts, off_axis: Any, height: float) -> list[Any]:
    """How far the two heads of a lying tank stand out, at each share of the radius from the axis."""
    if facts.shape == "sphere":
        return [height / 2 * _profile("elliptical", off_axis)] * 2
    heads, diameter = facts.geometry.get("heads"), _diameter_mm(facts.geometry)
    if facts.shape != "horizontal" or not heads or not diameter:
        return [0 * off_axis] * 2
    depths = [float(np.clip(height * head["depth_mm"] / diameter, -12, 13)) for head in heads]
    return [depth * _profile(head["shape"], off_axis) for head, depth in zip(heads, depths, strict=True)]


def _profile(shape: str, off_axis: Any) -> Any:
    if shape in ("elliptical", "torispherical"):
        return np.sqrt(np.maximum(1 - off_axis**2, 0))
    if shape in ("conical", "truncated-cone"):
        return np.minimum((1 - off_axis) * (1 if shape == "conical" else 1.7), 1)
    return 1 - off_axis**2


def _narrowing(shape: str, depth_share: Any) -> Any:
    off_axis = np.linspace(1, 0, 50)
    return np.interp(1 - depth_share, _profile(shape, off_axis), off_axis)


def _seams(facts: Facts, sheet: _Sheet, body: _Body) -> None:
    tops = facts.course_tops_mm()
    for number, (start, top) in enumerate(zip([0, *tops], tops, strict=False), 1):
        sheet.line(body.across(top), "seam")
        if body.scale * (top - start) > 3.5:
            sheet.label(body.across((start + top) / 2)[1][0] - 2, body.y((start + top) / 2), str(number), "r")
    if facts.shape == "horizontal":
        for x in (_MIDDLE - body.left[0], _MIDDLE + body.right[0]):
            sheet.line([(x, body.foot_y), (x, body.y(body.level_mm[-1]))], "seam")


def _dip(facts: Facts, sheet: _Sheet, body: _Body) -> None:
    """The gauge hatch, and the tape from its mark down to the datum."""
    geometry, high = facts.geometry, body.level_mm[-1]
    reference = facts.result.levels_mm.get("reference_height")
    share = 0.15 if "cylinder" in geometry else 0.5
    if facts.shape != "vertical" and geometry.get("length_mm"):
        share = min(max(geometry.get("dip_from_low_end_mm", 0) / geometry["length_mm"], 0.05), 0.95)
    x = _MIDDLE + (2 * share - 1) * float(body.left[0])
    mark = max(body.y(reference), 2) if reference else body.y(high) - 4
    for side in (-2.5, 2.5) if mark < body.y(high) else ():
        sheet.line([(x + side, body.y(high)), (x + side, mark), (x + 1.5 * side, mark)], "steel")
    sheet.line([(x, mark), (x, body.y(0))], "axis")
    sheet.line([(x, body.y(0)), (x - 1, body.y(0) - 2.5), (x + 1, body.y(0) - 2.5)], "none", "black")
    if reference:
        outside = _MIDDLE - float(body.left.max()) - 7
        sheet.line([(x - 4, mark), (outside - 1.5, mark)])
        sheet.line([body.across(0)[0], (outside - 1.5, body.y(0))])
        sheet.dimension((outside, body.y(0)), (outside, mark), " ".join(facts.level("reference_height")))


def _sizes(facts: Facts, sheet: _Sheet, body: _Body) -> None:
    geometry, diameter = facts.geometry, _diameter_mm(facts.geometry)
    lying = facts.shape in ("horizontal", "rectangular")
    half, y = float(body.left[0] if lying else body.left.max()), body.foot_y + 9
    if size := geometry.get("length_mm") if lying else diameter:
        for x in (_MIDDLE - half, _MIDDLE + half):
            sheet.line([(x, body.foot_y if lying else body.y(float(body.level_mm.mean()))), (x, y + 1.5)])
        text = " × ".join(facts.mm(each) for each in (size, geometry.get("width_mm")) if each)
        sheet.dimension((_MIDDLE - half, y), (_MIDDLE + half, y), text if lying else f"Ø {text}")
    if lying and (size := diameter or geometry.get("height_mm")):
        from_low_end = geometry.get("dip_from_low_end_mm", 0) / (geometry.get("length_mm") or 1)
        x = _MIDDLE + half * (-0.6 if from_low_end >= 0.45 else 0.7)
        sheet.dimension((x, body.foot_y), (x, body.y(body.level_mm[-1])), ("Ø " if diameter else "") + facts.mm(size))


def _level_marks(facts: Facts, sheet: _Sheet, body: _Body) -> float:
    """Each level, with a leader to its label. Labels are moved apart, and where the last one ends is returned."""
    say, result, y = facts.say, facts.result, 0.0
    marked = {key: level for key, level in result.levels_mm.items() if "reference" not in key and key != "lowest_level"}
    ordered = sorted(marked, key=lambda key: -marked[key])
    for number, key in enumerate(ordered):
        left, right = body.across(marked[key])
        room = body.foot_y + 8 - _LABEL_HEIGHT * (len(ordered) - 1 - number)
        y = max(min(right[1], room), y + (_LABEL_HEIGHT if number else 5))
        sheet.line([left, right], "level")
        sheet.line([right, (_LABELS_X - 11, right[1]), (_LABELS_X - 4, y), (_LABELS_X - 1, y)], "leader")
        figures = filter(None, (facts.mm(marked[key]), facts.m3(facts.volume_below(key))))
        sheet.label(_LABELS_X, y, f"{say.name('level', key)}\n{'; '.join(figures)}", "l", width=_WIDTH - _LABELS_X)
    return y + _LABEL_HEIGHT / 2
