"""What an instrument is, what it finds on site, and what it hands in."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyproj

from tankcal.model.arrays import Floats
from tankcal.model.cloud import Progress
from tankcal.model.errors import refusal
from tankcal.model.messages import Message
from tankcal.simulation.features import Feature
from tankcal.simulation.options import Conflicts, Options
from tankcal.simulation.scene import Scene
from tankcal.simulation.slips import Slips
from tankcal.simulation.solids import UP, tip, turn
from tankcal.simulation.tank import Shape, Tank
from tankcal.simulation.values import Entries, Frame

ARCSECOND = math.radians(1 / 3600)
UTM_EPSG = 32635
_USUAL_PLACE_ON_UTM = (412_300.0, 5_208_400.0, 140.0)
_EARTH_RADIUS_M = 6_371_000
_CLEARANCE_M = 0.1  # between a station and the steel
_FARTHEST_STATION_M = 500  # from which the whole tank is still within a scanner's reach


@dataclass(frozen=True)
class Fieldwork:
    """What an instrument did: its tables of `survey.toml`, and what to record in `truth.json`."""

    keys: Entries
    frame: Frame = field(default_factory=lambda: Frame(np.eye(3), np.zeros(3)))
    facts: Entries = field(default_factory=dict)
    stations: Sequence[Sequence[float]] = ()  # on site, to the centimetre
    unseen_percent: Mapping[str, float] = field(default_factory=dict)  # by part of the tank


@dataclass(frozen=True)
class Instrument:
    survey: Callable[["Site"], Fieldwork]  # writes its own files into the site's folder
    fields: Collection[str] = ()  # of a scenario: those that not every instrument takes
    conflicts: Conflicts = lambda options: ()
    usual_noise_mm: float = 0.0  # of a range
    scans: bool = False
    always_outside: bool = False


@dataclass(frozen=True)
class Site:
    """All that an instrument needs in order to write its files into `folder`."""

    options: Options
    shape: Shape
    tank: Tank
    instrument: Instrument
    folder: Path
    progress: Progress | None
    slips: Slips = field(default_factory=Slips)

    def with_features(self, *features: Feature) -> "Site":
        return replace(self, tank=replace(self.tank, features=[*self.tank.features, *features]))

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text, encoding="utf-8", newline="\n")
        return name

    def write_csv(self, name: str, header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
        return self.write(name, "".join(",".join(row) + "\n" for row in (header, *rows)))

    @cached_property
    def scene(self) -> Scene:
        return Scene(self.tank, outside=self.options.outside)

    @cached_property
    def stations(self) -> Floats:
        """(stations, 3). Refuses one on the wrong side of the steel, or within something solid."""
        if isinstance(self.options.stations, tuple):
            stations = np.array(self.options.stations, dtype=np.float64)
        else:
            stations = self.shape.stations(self.options, self.tank, self.instrument.scans)
        for number, station in enumerate(stations, 1):
            if fault := self._misplaced(station):
                raise refusal(
                    "simulation.misplaced-station",
                    place="stations",
                    number=number,
                    station=np.round(station, 2).tolist(),
                    fault=fault,
                    diameter=2 * self.tank.radius,
                    clearance=_CLEARANCE_M,
                    farthest=_FARTHEST_STATION_M,
                )
        return stations

    def _misplaced(self, station: Floats) -> Message | None:
        outside = self.options.outside
        if name := self.scene.obstruction(station):
            return Message("simulation.within-feature", name=name)
        if self.scene.vessel.holds(station, -_CLEARANCE_M if outside else _CLEARANCE_M) == outside:
            return Message("simulation.not-outside") if outside else Message("simulation.not-inside")
        return Message("simulation.too-far") if np.linalg.norm(station) > _FARTHEST_STATION_M else None

    @property
    def stated_datum(self) -> Floats:
        return self.tank.datum - self.tank.errors.datum_mm / 1000 * UP

    @property
    def range_noise_mm(self) -> float:
        return self.instrument.usual_noise_mm if self.options.range_noise_mm is None else self.options.range_noise_mm

    @property
    def lowest_elevation(self) -> float:
        """Below it lies the blind cone of a scanner inside the tank."""
        blind = self.instrument.scans and not self.options.outside
        return math.radians(self.shape.lowest_elevation_deg) if blind else -math.pi / 2

    @cached_property
    def mislevelling(self) -> Floats:
        """The rotation from true directions to those of instruments that take themselves to be level."""
        x, y = self.tank.errors.levelling_arcsec
        return tip(math.hypot(x, y) * ARCSECOND, math.atan2(y, x))

    @cached_property
    def frame(self) -> Frame:
        options, on_utm = self.options, self.options.frame == "utm"
        axes = turn(-math.radians(options.drawn("heading_deg", 0, 360)))
        nearby = np.round(options.random("offset_m").uniform(-1, 1, 3) * (50, 50, 5), 3)
        offset = np.array(options.offset_m or (_USUAL_PLACE_ON_UTM if on_utm else nearby))
        if on_utm:
            scale = _grid_scale(offset)
            axes = np.diag([scale, scale, 1]) @ axes
        shift = offset + axes @ (self.tank.datum - self.mislevelling @ self.tank.datum)
        return Frame(axes @ self.mislevelling / self.slips.unit_m, shift / self.slips.unit_m)

    def ranges_as_read(self, ranges: Floats) -> Floats:
        """What the instrument shows but for noise: the true scale and constant lead back to the true range."""
        errors = self.tank.errors
        constant = (self.options.range_constant_mm + errors.range_constant_mm) / 1000
        return (ranges - constant) / (1 + errors.range_scale_ppm * 1e-6)


def _grid_scale(place: Floats) -> float:
    """Grid distance over ground distance: a step on the grid against its geodesic, raised to the tank's height."""
    grid = pyproj.Proj(pyproj.CRS.from_epsg(UTM_EPSG))
    longitudes, latitudes = grid([place[0] - 50, place[0] + 50], [place[1]] * 2, inverse=True)
    geodesic = pyproj.Geod(ellps="WGS84").line_length(longitudes, latitudes)
    return 100 / geodesic * _EARTH_RADIUS_M / (_EARTH_RADIUS_M + place[2])
