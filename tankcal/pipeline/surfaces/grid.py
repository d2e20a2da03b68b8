"""A rectangle of equal cells."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tankcal.model.arrays import Floats, Ints
from tankcal.pipeline.fitting.neighbours import nearest

MOST_CELLS = 40_000  # bounds the memory and the time, whatever the number of points
LEAST_CELLS = 1_000  # so that a few sightings still fall into separate cells
_CELLS_PER_POINT = 4  # few sightings then share a cell
_LEAST_ACROSS = 8  # a cubic spline that closes on itself needs more than seven knots


@dataclass(frozen=True)
class Grid:
    """Cells are numbered by column (along u), then row (along v). A `closed` grid wraps round in u."""

    u: tuple[float, float]
    v: tuple[float, float]
    columns: int
    rows: int
    closed: bool = False

    @staticmethod
    def of(
        u: tuple[float, float],
        v: tuple[float, float],
        cells: float,
        *,
        closed: bool = False,
        least_across: int = _LEAST_ACROSS,
    ) -> "Grid":
        """About this many cells, as nearly square as fit."""
        side = math.sqrt((u[1] - u[0]) * (v[1] - v[0]) / cells)
        columns, rows = (max(round((high - low) / side), least_across) for low, high in (u, v))
        return Grid(u, v, columns, rows, closed)

    @staticmethod
    def for_points(u: tuple[float, float], v: tuple[float, float], points: float, *, closed: bool = False) -> "Grid":
        """Fine enough to keep sparse sightings apart, and of bounded size however many points there are."""
        return Grid.of(u, v, min(max(_CELLS_PER_POINT * points, LEAST_CELLS), MOST_CELLS), closed=closed)

    def with_cells(self, cells: float, *, least_across: int = _LEAST_ACROSS) -> "Grid":
        """The same rectangle in about this many."""
        return Grid.of(self.u, self.v, cells, closed=self.closed, least_across=least_across)

    @property
    def size(self) -> int:
        return self.columns * self.rows

    @property
    def width(self) -> float:
        return (self.u[1] - self.u[0]) / self.columns

    @property
    def height(self) -> float:
        return (self.v[1] - self.v[0]) / self.rows

    @property
    def cell_area(self) -> float:
        return self.width * self.height

    @cached_property
    def packed(self) -> Floats:
        """As the kernels take it."""
        return np.array([self.u[0], self.v[0], self.width, self.height, self.columns, self.rows], dtype=np.float64)

    def centres(self) -> tuple[Floats, Floats]:
        column, row = np.divmod(np.arange(self.size), self.rows)
        return self.u[0] + (column + 0.5) * self.width, self.v[0] + (row + 0.5) * self.height

    def scaled(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """Places in cells from the corner. Those off the grid are brought to its edge, or round it."""
        across = (u - self.u[0]) / self.width
        across = across % self.columns if self.closed else across
        return np.clip(across, 0, self.columns - 1e-9), np.clip((v - self.v[0]) / self.height, 0, self.rows - 1e-9)

    def cell_at(self, u: Floats, v: Floats) -> Ints:
        across, up = self.scaled(u, v)
        return across.astype(np.int64) * self.rows + up.astype(np.int64)

    def nearest(self, among: tuple[Floats, Floats], to: tuple[Floats, Floats], count: int = 1) -> tuple[Floats, Ints]:
        """Distances to the `count` nearest of some places, and their indices; (places, count) if count > 1."""

        def rolled(u: Floats, v: Floats) -> Floats:
            if not self.closed:
                return np.column_stack([u, v, np.zeros_like(u)])
            radius = (self.u[1] - self.u[0]) / (2 * math.pi)
            return np.column_stack([radius * np.cos(u / radius), radius * np.sin(u / radius), v])

        distances, found = nearest(rolled(*among), rolled(*to), count)
        return (distances, found) if count > 1 else (distances[:, 0], found[:, 0])
