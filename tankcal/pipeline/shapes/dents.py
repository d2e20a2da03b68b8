"""Dents and bulges of a round wall, upright or lying, measured from the undented wall.

That reference is the wall as it would be without them. Each ring has its own size, which takes up laps and barrelling.
Round it run the first harmonics, which take up lean and out-of-roundness, and change smoothly along the wall or from
course to course. It is fitted with the dents masked, so that it does not sink into them. No volume depends on it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tankcal.model.arrays import Flags, Floats
from tankcal.model.findings import Check, at_most
from tankcal.model.keys.settings import ShapeLimits
from tankcal.model.messages import Message
from tankcal.pipeline.shapes.drawing import SurfaceMap, WallDent

_HARMONICS = 10  # anything narrower than these is a dent
_DEGREE = 4  # of the polynomial by which a harmonic changes along the wall
_FORM_MM, _FALL = 3.5, 1.5  # expected of the ovality at first, and the power of their order by which harmonics fall off
_TRUSTED_TERMS = 2  # an order's expected size counts as so many of its fitted terms
_INDEPENDENT_PATCHES = 100  # neighbouring cells share the plates' waves, so a whole wall counts as this many
_ROUNDS = 8  # of fitting and masking
_MASKED_SCATTERS = 4.0  # a shallower departure is one of the plates' waves, and stays in the fit
_BELL_DOUBT = 2.0  # a dent is only roughly a bell: a cell is in doubt by so many times what the bell takes off it
_LEAST_SCATTER_MM = 0.1
_MAD_TO_SD = 1.4826
_MOST_FOUND, _LISTED = 8, 3  # in all, and of each kind
_LEAST_LISTED_MM = 3.0  # anything shallower is within a plate's own unevenness
_ALWAYS_LISTED_MM = 10.0  # however rough the rest of the wall is
_EDGE_MM = 100.0  # so near its ends, the wall is not judged
_SKIRT = 0.1  # of a dent's depth: no other is looked for where it is deeper than this


class _Bell(NamedTuple):
    """A dent or a bulge, with the bell that has its outline at half its depth."""

    column: int
    row: int
    outward_mm: float
    diameter_mm: float
    profile: Floats  # by cell, 1 at its middle


def find_dents(wall: SurfaceMap, radius_mm: float, seams_mm: Sequence[float] = ()) -> list[WallDent]:
    """The deepest of each kind, the deepest first. Each course that `seams_mm` ends may be out of round its own way."""
    run, (start, end) = wall.run_mm, wall.run_edges_mm[[0, -1]]
    seen = ~wall.unseen & (run > start + _EDGE_MM) & (run < end - _EDGE_MM)
    if np.count_nonzero(seen.any(axis=0)) < 2:
        return []
    reference, weight, dented = _Reference(wall, seams_mm), seen.astype(np.float64), np.zeros(seen.shape)
    scatter, measured = 1.0, seen & ~wall.filled
    for _ in range(_ROUNDS):
        off = wall.value_mm - reference.refitted(wall.value_mm - dented, weight / scatter**2)
        scatter = max(_MAD_TO_SD * float(np.median(np.abs(off[seen]))), _LEAST_SCATTER_MM)
        bells = _bells(off, measured, run, radius_mm, _MASKED_SCATTERS * scatter)
        parts = np.array([0 * off, *(each.outward_mm * each.profile for each in bells)])
        dented, weight = parts.sum(axis=0), seen / (1 + (_BELL_DOUBT * np.abs(parts).sum(axis=0) / scatter) ** 2)
    least_mm = min(max(_LEAST_LISTED_MM, _MASKED_SCATTERS * scatter), _ALWAYS_LISTED_MM)
    found = [
        WallDent(
            "bulge" if each.outward_mm > 0 else "dent",
            abs(each.outward_mm),
            round(float(wall.angle_deg[each.column]), 9),  # the last bits would decide how a half degree is rounded
            float(run[each.row]),
            each.diameter_mm,
        )
        for each in _bells(off, measured, run, radius_mm, least_mm)
    ]
    found.sort(key=lambda dent: -dent.depth_mm)
    return [dent for kind in ("dent", "bulge") for dent in islice((d for d in found if d.kind == kind), _LISTED)]


def dent_check(limits: ShapeLimits, kind: str, depth_mm: float, place: Message) -> Check:
    source = "shape.dent_mm" if "dent_mm" in limits.model_fields_set else Message("standards.our-default")
    check = at_most(kind, depth_mm, limits.dent_mm, "mm", source=source, place=place, binding=limits.binding)
    return replace(check, of_tank=True)


class _Reference:
    """The undented wall. Each term is held to the size expected of it, which each fit learns better for the next.

    So a term that the rest of the wall has no need of cannot swing freely under a wide mask.
    """

    def __init__(self, wall: SurfaceMap, seams_mm: Sequence[float]) -> None:
        orders, run = np.arange(1, min(_HARMONICS, len(wall.angle_deg) // 4) + 1), wall.run_mm
        phase, course = np.radians(wall.angle_deg)[:, None] * orders, np.searchsorted(seams_mm[:-1], run)
        self._around = np.hstack([np.cos(phase), np.sin(phase)])
        self._along = np.polynomial.legendre.legvander(np.interp(run, run[[0, -1]], (-1, 1)), _DEGREE)
        if course.any():
            self._along = np.hstack([self._along, course[:, None] == np.unique(course)])
        # A term's expected square is the product of these two.
        self._by_order = np.tile((2 / np.maximum(orders, 2)) ** (2 * _FALL), 2)
        self._by_term = _FORM_MM**2 * 0.1 ** np.minimum(np.arange(self._along.shape[1]), _DEGREE)

    def refitted(self, value_mm: Floats, weight: Floats) -> Floats:
        """By least squares, with each ring's own size eliminated."""
        around, along, weight = self._around, self._along, weight * _INDEPENDENT_PATCHES / weight.size + 1e-12
        total, sums = weight.sum(axis=0), weight.T @ around
        rings = (weight.T[:, None] * around.T) @ around - sums[:, :, None] * sums[:, None] / total[:, None, None]
        normal = np.tensordot(rings, along[:, :, None] * along[:, None], (0, 0)).transpose(0, 2, 1, 3)
        right = around.T @ (weight * (value_mm - (weight * value_mm).sum(axis=0) / total)) @ along
        expected = np.outer(self._by_order, self._by_term)
        covariance = np.linalg.inv(normal.reshape(right.size, -1) + np.diag(1 / expected.ravel()))
        terms = (covariance @ right.ravel()).reshape(right.shape)
        self._learn(terms**2, (1 - np.diag(covariance).reshape(right.shape) / expected).clip(0))
        form: Floats = around @ terms @ along.T
        return np.asarray(form + (weight * (value_mm - form)).sum(axis=0) / total)

    def _learn(self, squares: Floats, known: Floats) -> None:
        """MacKay's rule: the mean square of the terms, each counted as far as the data, and not the hold, set it."""
        self._by_term = ((squares / self._by_order[:, None]).sum(axis=0) + 1e-6) / (known.sum(axis=0) + 1e-4)
        size, count = (each.sum(axis=1).reshape(2, -1).sum(axis=0) for each in (squares / self._by_term, known))
        self._by_order = (np.tile(size, 2) + _TRUSTED_TERMS * self._by_order) / (np.tile(count, 2) + _TRUSTED_TERMS)


def _bells(off_mm: Floats, measured: Flags, run_mm: Floats, radius_mm: float, least_mm: float) -> Iterator[_Bell]:
    """A departure of a single row is passed over: a lap that the lean takes across the rows leaves one."""
    columns, rows = off_mm.shape
    middle, cell = columns // 2, np.array([math.tau * radius_mm / columns, np.diff(run_mm).mean()])
    across, padded = (np.arange(columns) - middle) * cell[0], np.pad(off_mm, ((0, 0), (1, 1)), mode="reflect")
    below, above, free = padded[:, :-2], padded[:, 2:], measured.copy()
    left = np.clip(off_mm, np.minimum(below, above), np.maximum(below, above))
    for _ in range(_MOST_FOUND):
        column, row = divmod(int((np.abs(left) * free).argmax()), rows)
        if not free[column, row] or abs(peak := left[column, row]) < least_mm:
            return
        pieces = ndimage.label(np.roll(left / peak > 0.5, middle - column, axis=0))[0]
        core = pieces == pieces[middle, row]
        profile = np.roll(_profile(core, across, run_mm, cell), column - middle, axis=0)
        near = np.clip(row + np.arange(-1, 2), 0, rows - 1)
        row = int(near[(off_mm[column, near] / peak * free[column, near]).argmax()])
        yield _Bell(column, row, float(off_mm[column, row]), 2 * math.sqrt(core.sum() * cell.prod() / math.pi), profile)
        left = np.clip(left - peak * profile, np.minimum(left, 0), np.maximum(left, 0))
        free &= (profile < _SKIRT) & ~np.roll(core, column - middle, axis=0)


def _profile(core: Flags, across: Floats, along: Floats, cell: Floats) -> Floats:
    """The bell that falls to a half on the ellipse with the core's own moments."""
    columns, rows = np.nonzero(core)
    x, y = across[columns], along[rows]
    (a, b), (_, c) = np.linalg.inv(4 * (np.cov([x, y], bias=True) + np.diag(cell**2) / 12))
    u, v = (across - x.mean())[:, None], along - y.mean()
    return np.asarray(np.exp2(-np.minimum(a * u**2 + 2 * b * u * v + c * v**2, 50)))
