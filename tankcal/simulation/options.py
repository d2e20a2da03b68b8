"""A scenario as shapes and instruments read it: what was given, and draws from the seed for the rest."""

import math
import zlib
from collections.abc import Callable, Iterable

import numpy as np
from pydantic import TypeAdapter, ValidationInfo, field_validator

from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.keys.base import Name, Section
from tankcal.model.keys.tank import Density, Temperature
from tankcal.model.simulation import Clutter, ScenarioFields

_ONLY_IF_LISTED = ("sump",)
# These go into survey.toml as they are, and are held to its limits.
_SURVEY_KEYS: dict[str | None, TypeAdapter[object]] = {
    "id": TypeAdapter(Name),
    "wall_temperature_c": TypeAdapter(Temperature | None, config=Section.model_config),
    "stored_density_kg_m3": TypeAdapter(Density | None, config=Section.model_config),
}


class Options(Section, ScenarioFields):
    """Each field is valid by itself. `Scenario` adds that they suit the shape, the instrument and each other."""

    @field_validator("*", mode="before")
    @classmethod
    def _as_in_a_survey(cls, value: object, info: ValidationInfo) -> object:
        """Words are taken in any letter case."""
        if info.field_name in _SURVEY_KEYS:
            return _SURVEY_KEYS[info.field_name].validate_python(value)
        if isinstance(value, list | tuple | set):
            return [cls._as_in_a_survey(word, info) for word in value]
        return value.strip().lower() if isinstance(value, str) else value

    @property
    def outside(self) -> bool:
        return self.side == "outside"

    def has(self, thing: Clutter) -> bool:
        """Whether this clutter is there, if the tank can have it at all."""
        listed = thing not in _ONLY_IF_LISTED if self.clutter is None else thing in self.clutter
        return listed and thing not in self.without

    def station_count(self, usual: int) -> int:
        return self.stations if isinstance(self.stations, int) else usual

    def random(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that changing one thing leaves the others as they were."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def drawn(self, field: str, low: float, high: float) -> float:
        """The field's value, or if it has none, one from this range."""
        value = getattr(self, field)
        return float(self.random(field).uniform(low, high)) if value is None else value

    def chosen(self, field: str, *choices: str) -> str:
        """The field's value, or if it has none, one of these."""
        return getattr(self, field) or choices[self.random(field).integers(len(choices))]

    def bearings(self, count: int) -> Floats:
        """Of stations that are spread round the tank, nearly evenly."""
        random = self.random("stations")
        return random.uniform(0, math.tau) + (np.arange(count) + random.uniform(-0.08, 0.08, count)) * math.tau / count


# A refusal for each option that does not go with the others.
Conflicts = Callable[[Options], Iterable[InputError]]
