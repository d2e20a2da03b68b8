"""A survey network, and the points located from it. Radians and metres; x east, y north, z up; angles clockwise."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from tankcal.model.arrays import Floats, Ints, Point
from tankcal.model.findings import Check, Notice
from tankcal.model.messages import Message, at_line, joined
from tankcal.model.network_report import NetworkReport

ARCSEC = math.pi / 648_000
EARTH_RADIUS_M = 6_371_000.0

Kind = Literal[
    "direction", "angle", "azimuth", "orientation", "zenith", "slope", "distance", "dx", "dy", "dz", "x", "y", "z"
]
Role = Literal["fixed", "constrained", "adjusted"]
ANGULAR: tuple[Kind, ...] = ("direction", "angle", "azimuth", "orientation", "zenith")
IN_PLAN: tuple[Kind, ...] = ("direction", "angle", "azimuth", "zenith", "slope", "distance", "dx", "dy", "x", "y")
IN_HEIGHT: tuple[Kind, ...] = ("zenith", "slope", "dz", "z")
LENGTHS: tuple[Kind, ...] = ("slope", "distance")


class Observation(NamedTuple):
    """One measured value, from `start` to `end`. An observed coordinate or orientation has an `end` only."""

    kind: Kind
    start: str
    end: str
    value: float
    sd: float
    back: str = ""  # an angle runs from `back` to `end`
    circle: int = -1  # directions with the same number share an orientation
    lift: float = 0.0  # target height less instrument height
    place: str = ""  # where in which file it was read
    label: str = ""  # what to call it, where its kind and points would mislead: a coordinate, an orientation, dx or dy
    line: int = 0  # if `place` is only the file
    station: str = ""  # what to call `start`, where that is an instrument's centre

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.start, self.back, self.end)))

    @property
    def where(self) -> str:
        return joined([self.place, at_line(self.line)], ": ") if self.line else self.place

    @property
    def description(self) -> str:
        """As a surveyor would name it."""
        route = " - ".join(filter(None, (self.back, self.station or self.start, self.end)))
        return self.label or Message(f"network.observed.{self.kind}", route=route)


@dataclass(frozen=True)
class NetworkPoint:
    """Coordinates that are not fixed are starting values. A free network is fitted to the constrained ones."""

    x: float | None = None
    y: float | None = None
    z: float | None = None
    plan: Role = "adjusted"
    height: Role = "adjusted"


@dataclass(frozen=True)
class Network:
    name: str  # the file, as messages should name it
    points: Mapping[str, NetworkPoint]
    observations: tuple[Observation, ...]
    correlations: Mapping[int, Floats] = field(default_factory=dict)  # of a run of observations, by its first
    axes: str = "en"  # where the input's x and y point; results are reported in those axes
    confidence: float = 0.95
    sigma_apriori: float = 1.0  # of unit weight; it only scales the reported one
    scale_by_variance_factor: bool = True  # whether reported uncertainties are a posteriori
    gross_limit: float = math.inf  # an observation that is wrong by more than this, at its target, is dropped
    notices: tuple[Notice, ...] = ()


def axes_matrix(axes: str) -> Floats:
    """Turns east, north and up into the x, y and z of axes named by two compass letters.

    >>> (axes_matrix("sw") @ [1.0, 2.0, 3.0]).tolist()
    [-2.0, -1.0, 3.0]
    """
    compass = {"e": (1, 0, 0), "w": (-1, 0, 0), "n": (0, 1, 0), "s": (0, -1, 0)}
    return np.array([compass[axes[0]], compass[axes[1]], (0, 0, 1)], dtype=np.float64)


@dataclass(frozen=True)
class Closure:
    """The point that closes a traverse, as found at its start and at its end."""

    first: Point
    last: Point
    clockwise: bool = False  # the way that the traverse ran round the tank

    @property
    def wall_error_mm(self) -> float:
        """A misclosure that is not adjusted builds up round the tank, and leaves the wall out by about half of it."""
        return 1000 * math.dist(self.first[:2], self.last[:2]) / 2


@dataclass(frozen=True)
class SightedPoints:
    """The detail points of all field books in one frame, and what is known of the stations that they hang on.

    Covariances are relative to the stations taken together: a shift or turn of the whole survey is no error.
    """

    points: Floats  # (n, 3)
    setup: Ints  # the row of `stations` that each point was shot from; -1 if unknown
    stations: Floats  # (m, 3) instrument centres
    station_covariance: Floats  # (4m, 4m): x, y, z and the circle's orientation (clockwise) of each
    station_per_range_constant: Floats  # (m, 4): their shift for each metre added to all distances
    named: Mapping[str, Sequence[Point]] = field(repr=False)  # without target heights; each separate determination
    # (3, 3) in m², of each named point. The taping of its own target height is not in it.
    covariances: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    checks: tuple[Check, ...] = ()
    notices: tuple[Notice, ...] = ()
    report: NetworkReport = field(default_factory=lambda: NetworkReport(points={}), repr=False)
    unadjusted: Closure | None = None  # only where the adjustment was turned off

    def radius_patch(self, centre_x: float, centre_y: float, radius: float) -> float:
        """What to add to the radius for the misclosure of an unadjusted traverse (MP 18-18/030, 12.16 and 12.17).

        Half of the radial misclosure is taken back, and R·Δφ/8π added where the traverse overshoots by Δφ.
        """
        if self.unadjusted is None:
            return 0.0
        first, last = (complex(x - centre_x, y - centre_y) for x, y, _ in (self.unadjusted.first, self.unadjusted.last))
        turn = last * first.conjugate()
        overshoot = math.atan2(turn.imag, turn.real) * (-1 if self.unadjusted.clockwise else 1)
        return 0.5 * (abs(first) - abs(last)) + 0.25 * radius * overshoot / math.tau
