"""A virtual tank as it truly is, whichever way it will be surveyed."""

from dataclasses import dataclass
from typing import Any

from tankcal.model.arrays import Floats
from tankcal.simulation.hidden import HiddenErrors
from tankcal.simulation.plating import Plating
from tankcal.simulation.solids import Cluster, Part, Solid
from tankcal.simulation.vessel import Vessel

EXPANSION_PER_K = 11.5e-6
ELASTIC_MODULUS_PA = 2.1e11
GRAVITY_M_S2 = 9.8066


@dataclass(frozen=True)
class Tank:
    """Lengths are metres in the site's frame, at the temperature of the survey."""

    inner: Vessel  # empty
    outer: Vessel  # painted, and swollen by what it holds
    end_parts: tuple[Part, Part]  # NOTHING where an end is open
    plating: Plating  # with the true thicknesses
    datum: Floats
    nominal_m3: float
    reference_height_mm: int
    dead_level_mm: int
    max_level_mm: int
    wall_temperature_c: float  # as stated; `errors` has the rest
    stored_density_kg_m3: float | None
    errors: HiddenErrors
    courses: list[dict[str, Any]]  # as the survey states them
    facts: dict[str, Any]  # for truth.json


@dataclass(frozen=True)
class Opening:
    """A cylinder through the tank's surface, from its first end inside the tank to its second end beyond."""

    name: str
    solid: Solid
    closed: bool


@dataclass(frozen=True)
class Deadwood:
    """What the survey declares, and the solid that it stands for."""

    keys: dict[str, Any]
    solid: Solid
    adds_capacity: bool = False


@dataclass(frozen=True)
class Fittings:
    """All that is in, on and around a tank."""

    inside: tuple[Cluster, ...] = ()
    outside: tuple[Cluster, ...] = ()
    openings: tuple[Opening, ...] = ()
    deadwood: tuple[Deadwood, ...] = ()
    puddles: tuple[tuple[Floats, float], ...] = ()  # centre and radius

    def __add__(self, other: "Fittings") -> "Fittings":
        return Fittings(**{name: value + getattr(other, name) for name, value in vars(self).items()})
