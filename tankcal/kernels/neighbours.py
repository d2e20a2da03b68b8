"""Nearest neighbours by a k-d tree. SciPy's takes longer to import than a whole small survey takes to calibrate."""

import math

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_LEAF = 12
_DEPTH = 128


def nearest(among: Floats, to: Floats, count: int) -> tuple[Floats, Ints]:
    """(m, count): the distances from each of `to` (m, 3) to the nearest of `among` (n, 3), in order, and their indices.

    Where there are too few, the distance is infinite and the index is 0.
    """
    points = np.array(among, dtype=np.float64, order="C")
    order, axes = np.arange(len(points)), np.zeros(len(points), np.int64)
    squares, found = np.full((len(to), count), np.inf), np.zeros((len(to), count), np.int64)
    _build(points, order, axes, np.empty((_DEPTH, 2), np.int64))
    _search(points, order, axes, np.array(to, dtype=np.float64, order="C"), squares, found, np.empty((_DEPTH, 3)))
    return np.sqrt(squares), found


@kernel
def _build(points: Floats, order: Ints, axes: Ints, stack: Ints) -> None:
    """Sorts in place so that the middle point of each range splits it, along the axis that `axes` has there."""
    stack[0, 0], stack[0, 1], depth = 0, len(points), 1
    while depth:
        depth -= 1
        first, end = stack[depth, 0], stack[depth, 1]
        if end - first <= _LEAF:
            continue
        axis, widest = 0, -1.0
        for each in range(3):
            least = most = points[first, each]
            for i in range(first, end, (end - first) // 32 + 1):
                least, most = min(least, points[i, each]), max(most, points[i, each])
            if most - least > widest:
                axis, widest = each, most - least
        middle, low, high = (first + end) // 2, first, end - 1
        while low < high:  # Hoare's selection
            pivot, i, j = points[middle, axis], low, high
            while i <= j:
                while points[i, axis] < pivot:
                    i += 1
                while points[j, axis] > pivot:
                    j -= 1
                if i <= j:
                    for each in range(3):
                        points[i, each], points[j, each] = points[j, each], points[i, each]
                    order[i], order[j] = order[j], order[i]
                    i, j = i + 1, j - 1
            low, high = i if j < middle else low, j if middle < i else high
        axes[middle] = axis
        stack[depth, 1], stack[depth + 1, 0], stack[depth + 1, 1] = middle, middle + 1, end
        depth += 2


@kernel
def _search(points: Floats, order: Ints, axes: Ints, to: Floats, squares: Floats, found: Ints, stack: Floats) -> None:
    """`stack` holds the ranges still to be looked at, each with the least squared distance that it can have."""
    last, one = uint64(squares.shape[1] - 1), uint64(1)
    for q in range(len(to)):
        x, y, z, bound = to[q, 0], to[q, 1], to[q, 2], np.inf
        if q:  # the last place's neighbours lie within this, and places that follow each other are often close
            a, b, c = to[q - 1, 0] - x, to[q - 1, 1] - y, to[q - 1, 2] - z
            bound = 1.001 * (math.sqrt(squares[q - 1, last]) + math.sqrt(a * a + b * b + c * c)) ** 2 + 1e-30
        stack[0, 0], stack[0, 1], stack[0, 2], depth = 0, len(points), 0.0, 1
        while depth:
            depth -= 1
            first, end, least = int(stack[depth, 0]), int(stack[depth, 1]), stack[depth, 2]
            if least >= bound:
                continue
            if end - first > _LEAF:
                middle = (first + end) // 2
                off = to[q, axes[middle]] - points[middle, axes[middle]]
                below, above = (depth + 1, depth) if off < 0 else (depth, depth + 1)
                stack[below, 0], stack[below, 1], stack[above, 0], stack[above, 1] = first, middle, middle + 1, end
                stack[depth, 2], stack[depth + 1, 2] = max(least, off * off), least
                depth += 2
                first, end = middle, middle + 1
            for i in range(uint64(first), uint64(end)):
                a, b, c = points[i, 0] - x, points[i, 1] - y, points[i, 2] - z
                square, slot = a * a + b * b + c * c, last
                if square < bound:
                    while slot and squares[q, slot - one] > square:
                        squares[q, slot], found[q, slot] = squares[q, slot - one], found[q, slot - one]
                        slot -= one
                    squares[q, slot], found[q, slot] = square, order[i]
                    bound = min(bound, squares[q, last])
