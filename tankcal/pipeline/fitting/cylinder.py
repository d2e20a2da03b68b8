"""The least-squares inclined cylinder (MP 18-18/030, annex Г)."""

import math
from dataclasses import dataclass

import numpy as np

from tankcal.kernels import cylinder as kernels
from tankcal.model.arrays import Floats

_CONVERGED = 1e-10  # of the radius; far inside the 0.05 mm that the annex asks for
_HELD = 1e-14  # keeps still what the points leave open, as one ring does the tilt
_START_POINTS = 2_000  # enough for a start that is right to a millimetre or so
_SHARED_POINTS = 150_000  # with fewer, waking the other threads takes longer than the sums do
_START_GAIN = 10  # times so many points, from which a fit to those few first saves steps
_LEAST_HEIGHT = 1e-3  # of the radius: scales the tilts where all points lie in one ring


@dataclass(frozen=True)
class Cylinder:
    """Its section at height z is a circle of `radius` about (x + tilt_x·z, y + tilt_y·z): formula Г.3."""

    x: float
    y: float
    tilt_x: float
    tilt_y: float
    radius: float
    scatter: float = 0.0  # the standard deviation of the points from it
    covariance: Floats | None = None  # of the five, if the points' errors were independent (Г.23)

    @property
    def packed(self) -> Floats:
        return np.array([self.x, self.y, self.tilt_x, self.tilt_y, self.radius])

    @property
    def tilt(self) -> float:
        """The tangent of the axis's angle from the vertical (Г.15)."""
        return math.hypot(self.tilt_x, self.tilt_y)

    def tilt_direction(self, from_x: float, from_y: float) -> float:
        """Where the top leans to, in radians clockwise from the line from the centre to a point (Г.16).

        >>> round(math.degrees(Cylinder(0, 0, 0.01, 0, 5).tilt_direction(0, 4)))
        90
        """
        return (math.atan2(from_y - self.y, from_x - self.x) - math.atan2(self.tilt_y, self.tilt_x)) % (2 * math.pi)

    def tilt_uncertainty(self) -> tuple[float, float]:
        """The standard uncertainties of the tilt and of its direction (Г.25, Г.26)."""
        if self.covariance is None:
            return math.nan, math.nan
        angle = math.atan2(self.tilt_y, self.tilt_x)
        turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
        along, across = np.sqrt(np.diag(turn @ self.covariance[2:4, 2:4] @ turn.T))
        return float(along), min(float(across) / max(self.tilt, 1e-300), math.pi)

    def from_axis(self, points: Floats) -> tuple[Floats, Floats]:
        """The level offsets of points (3, n) from the axis."""
        x, y, z = points
        return x - self.x - self.tilt_x * z, y - self.y - self.tilt_y * z

    def deviations(self, points: Floats) -> Floats:
        east, north = self.from_axis(points)
        return np.sqrt(east**2 + north**2) - self.radius


def fit_cylinder(points: Floats, start: Cylinder | None = None, *, most_steps: int = 50) -> Cylinder:
    """Gauss-Newton on the radial deviations of clean points (3, n). Points at one height give an upright circle.

    >>> angle = np.linspace(0, 3, 20)
    >>> z = np.arange(20.0) % 4
    >>> found = fit_cylinder(np.array([7 + 5 * np.cos(angle) + 0.01 * z, 5 * np.sin(angle), z]))
    >>> round(found.radius, 9), round(found.tilt, 9)
    (5.0, 0.01)
    """
    x, y, z = np.ascontiguousarray(points, dtype=np.float64)
    few = slice(None, None, len(x) // _START_POINTS + 1)
    if start is None:
        start = _algebraic_circle(x[few], y[few])
        start = fit_cylinder(points[:, few], start) if len(x) > _START_GAIN * _START_POINTS else start
    middle = float(z[few].mean())
    to_middle = np.eye(5)
    to_middle[0, 2] = to_middle[1, 3] = middle
    solution = to_middle @ start.packed
    height = max(float(np.ptp(z[few])), _LEAST_HEIGHT * start.radius)
    units = np.array([1, 1, 1 / height, 1 / height, 1])
    alike = np.outer(units, units)
    for _ in range(most_steps):
        normal, right, squares = _normal_equations(_sums(x, y, z, solution, middle))
        step = units * np.linalg.solve(normal * alike + _HELD * len(x) * np.eye(5), units * right)
        solution = solution + step
        if np.abs(step / units).max() <= _CONVERGED * abs(solution[4]):
            break
    inverse = np.linalg.pinv(normal * alike, rcond=_HELD, hermitian=True) * alike
    variance = max(squares - float(step @ right), 0.0) / max(len(x) - 5, 1)
    back = np.linalg.inv(to_middle)
    x0, y0, tilt_x, tilt_y, radius = map(float, back @ solution)
    return Cylinder(x0, y0, tilt_x, tilt_y, radius, math.sqrt(variance), variance * back @ inverse @ back.T)


def _algebraic_circle(x: Floats, y: Floats) -> Cylinder:
    east, north = x - x.mean(), y - y.mean()
    design = np.column_stack([2 * east, 2 * north, np.ones_like(x)])
    a, b, c = np.linalg.lstsq(design, east**2 + north**2)[0]
    return Cylinder(float(a + x.mean()), float(b + y.mean()), 0.0, 0.0, math.sqrt(c + a * a + b * b))


def _sums(x: Floats, y: Floats, z: Floats, solution: Floats, middle: float) -> Floats:
    if len(x) < _SHARED_POINTS:
        kernels.normal_sums(x, y, z, solution, middle, sums := np.empty(kernels.SUMS))
        return sums
    blocks = np.empty((-(-len(x) // kernels.BLOCK), kernels.SUMS))
    kernels.normal_sums_by_block(x, y, z, solution, middle, blocks)
    return blocks.sum(axis=0)


def _normal_equations(sums: Floats) -> tuple[Floats, Floats, float]:
    cc, cs, ss, cch, csh, ssh, cchh, cshh, sshh, c, s, ch, sh, ec, es, ech, esh, e, ee, count = sums
    normal = [
        [cc, cs, cch, csh, c],
        [cs, ss, csh, ssh, s],
        [cch, csh, cchh, cshh, ch],
        [csh, ssh, cshh, sshh, sh],
        [c, s, ch, sh, count],
    ]
    return np.array(normal), np.array([ec, es, ech, esh, e]), float(ee)
