"""A tank with its surroundings, and the way from the site's frame to the survey's coordinates."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.cloud import Progress
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.scene import Scene
from tankcal.simulation.solids import UP, tip, turn
from tankcal.simulation.stations import place_stations
from tankcal.simulation.tank import Fittings, Tank

ARCSECOND = math.radians(1 / 3600)
UTM_EPSG = 32635


@dataclass(frozen=True)
class Frame:
    """A point of the site is at `axes` @ point + `shift` in the survey."""

    axes: Floats
    shift: Floats

    def __call__(self, points: Floats) -> Floats:
        return points @ self.axes.T + self.shift

    def stated(self, point: Floats) -> list[float]:
        return (np.round(self(point), 5) + 0.0).tolist()


@dataclass(frozen=True)
class Fieldwork:
    """What a method did: its tables of `survey.toml`, and what to record in `truth.json`."""

    keys: dict[str, Any]
    frame: Frame
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Site:
    """All that a method needs in order to write its files into `folder`."""

    scenario: Scenario
    tank: Tank
    fittings: Fittings
    folder: Path
    progress: Progress | None = None

    @cached_property
    def scene(self) -> Scene:
        return Scene(self.tank, self.fittings, outside=self.scenario.outside)

    @cached_property
    def stations(self) -> Floats:
        return place_stations(self.scenario, self.scene)

    @property
    def stated_datum(self) -> Floats:
        return self.tank.datum - self.tank.errors.datum_mm / 1000 * UP

    @property
    def range_noise_mm(self) -> float:
        usual = 2.0 if self.scenario.method == "scan" else 1.0
        return usual if self.scenario.range_noise_mm is None else self.scenario.range_noise_mm

    @cached_property
    def mislevelling(self) -> Floats:
        """The rotation from true directions to those of instruments that take themselves to be level."""
        x, y = self.tank.errors.levelling_arcsec
        return tip(math.hypot(x, y) * ARCSECOND, math.atan2(y, x))

    @cached_property
    def frame(self) -> Frame:
        scenario = self.scenario
        axes = turn(-math.radians(scenario.drawn("heading_deg", 0, 360)))
        nearby = np.round(scenario.random("offset_m").uniform(-1, 1, 3) * (50, 50, 5), 3)
        offset = np.array(scenario.offset_m or ((412_300.0, 5_208_400.0, 140.0) if scenario.frame == "utm" else nearby))
        if scenario.frame == "utm":
            scale = _grid_scale(offset)
            axes = np.diag([scale, scale, 1]) @ axes
        return Frame(axes @ self.mislevelling, offset + axes @ (self.tank.datum - self.mislevelling @ self.tank.datum))

    def ranges_as_read(self, ranges: Floats) -> Floats:
        """What the instrument shows but for noise: the true scale and constant lead back to the true range."""
        errors = self.tank.errors
        constant = (self.scenario.range_constant_mm + errors.range_constant_mm) / 1000
        return (ranges - constant) / (1 + errors.range_scale_ppm * 1e-6)


def _grid_scale(place: Floats) -> float:
    """Grid distance over ground distance: a step on the grid against its geodesic, raised to the tank's height."""
    import pyproj

    grid = pyproj.CRS.from_epsg(UTM_EPSG)
    longitudes, latitudes = pyproj.Proj(grid)([place[0] - 50, place[0] + 50], [place[1]] * 2, inverse=True)
    earth_m = 6_371_000
    return 100 / pyproj.Geod(ellps="WGS84").line_length(longitudes, latitudes) * earth_m / (earth_m + place[2])
