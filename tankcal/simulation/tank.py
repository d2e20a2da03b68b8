"""A virtual tank as it truly is, whichever way it will be surveyed, and what a shape of tank must provide."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from tankcal.kernels.raycast import volumes_below
from tankcal.model.arrays import Floats
from tankcal.model.messages import Message
from tankcal.simulation.features import Feature, Part
from tankcal.simulation.hidden import HiddenErrors
from tankcal.simulation.options import Conflicts, Options
from tankcal.simulation.plating import Dent, Plating
from tankcal.simulation.values import Entries
from tankcal.simulation.vessel import Vessel

EXPANSION_PER_K = 11.5e-6


@dataclass(frozen=True, kw_only=True)
class Tank:
    """Lengths are metres in the site's frame, at the temperature of the survey."""

    inner: Vessel  # empty
    outer: Vessel  # painted, and swollen by what it holds
    end_parts: tuple[Part, Part]  # NOTHING where an end is open
    part_names: tuple[str, str, str] = ("shell", "low_head", "high_head")  # the first is empty where there is no shell
    plating: Plating  # with the true thicknesses
    datum: Floats
    nominal_m3: float
    reference_height_mm: int
    dead_level_mm: int
    max_level_mm: int
    wall_temperature_c: float  # as stated; `errors` has the rest
    stored_density_kg_m3: float | None = None
    errors: HiddenErrors
    dents: Sequence[Dent]
    hollows: Sequence[Entries] = ()  # of its bottom, for truth.json
    courses: Sequence[Entries]  # as the survey states them
    facts: Entries  # what is peculiar to its shape, for truth.json
    outline: Message  # its size and form, in a line
    features: Sequence[Feature] = ()

    @property
    def radius(self) -> float:
        return self.inner.surface.radius

    @property
    def length(self) -> float:
        """Of the shell, along its axis."""
        return self.inner.surface.length

    @property
    def strain(self) -> float:
        """By how much its steel is longer at 20 °C."""
        return EXPANSION_PER_K * (20 - self.wall_temperature_c - self.errors.wall_temperature_c)

    def volumes_below(self, mesh: Floats, level_mm: Floats, scale: float = 1.0) -> Floats:
        """Within a mesh that has grown about the datum by `scale`, at evenly spaced levels."""
        lowest, step = level_mm[0] / 1000 / scale, (level_mm[1] - level_mm[0]) / 1000 / scale
        return scale**3 * volumes_below(mesh, float(self.datum[2]) + lowest, step, len(level_mm))


@dataclass(frozen=True, kw_only=True)
class Shape:
    fields: Collection[str]  # of a scenario: those that not every shape takes
    clutter: Collection[str]
    nominal_m3: tuple[int, int]  # the least and the most
    stands_on_bottom: bool  # which then cannot be seen from outside
    lowest_elevation_deg: float  # inside; below it lies the scanner's blind cone
    conflicts: Conflicts
    build: Callable[[Options], Tank]
    # (stations, 3), where none are listed; the flag says that they are a scanner's.
    stations: Callable[[Options, Tank, bool], Floats]
    # The true table's terms for temperature and liquid head, from its levels and the surface's volume below each.
    corrections: Callable[[Tank, Floats, Floats], dict[str, Floats]]
    # By method, the error allowed: a percentage of the volume, plus the widest layer of so many millimetres.
    allowances: Callable[[Options, Tank], Mapping[str, tuple[float, float]]]
