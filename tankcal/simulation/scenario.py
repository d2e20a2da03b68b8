"""What to simulate."""

import difflib
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

from pydantic import ValidationError

from tankcal.model.errors import InputError, refusal
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.messages import Message, joined, verbatim
from tankcal.model.simulation import MOST_STATIONS
from tankcal.simulation.hidden import HIDDEN_INPUTS
from tankcal.simulation.instruments import INSTRUMENTS
from tankcal.simulation.options import Options
from tankcal.simulation.shapes import SHAPES, WHOLES, shape_of

_REMOVE = Message("common.remove-it")


class Scenario(Options):
    """A tank, what stands in and around it, and how it is surveyed. Its fields are the flags of `tankcal simulate`.

    A field left at None is drawn from the seed, or chosen to suit the rest. The tank depends only on the seed and
    on its own fields, so one tank can be surveyed in several ways.

    >>> Scenario(nominal_m3=5000).changed(side="outside").outside
    True
    """

    def __init__(self, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _refusal(error) from None
        for conflict in self._conflicts():
            raise conflict

    def changed(self, **changes: object) -> "Scenario":
        """The same, but for these fields."""
        return Scenario(**self.model_dump(exclude_defaults=True) | changes)

    @property
    def outside(self) -> bool:
        return super().outside or INSTRUMENTS[self.method].always_outside

    @property
    def by_points(self) -> bool:
        return "stations" in INSTRUMENTS[self.method].fields

    def _conflicts(self) -> Iterator[InputError]:
        if isinstance(self.stations, tuple) and not 1 <= len(self.stations) <= MOST_STATIONS:
            yield refusal("simulation.unusable-stations", place="stations", most=MOST_STATIONS)
        yield from WHOLES[self.shape].conflicts(self) if self.shape in WHOLES else self._vessel_conflicts()
        for key, value in (self.uncertainty or {}).items():
            yield from self._uncertainty_conflicts(key, value)

    def _vessel_conflicts(self) -> Iterator[InputError]:
        shape, given = shape_of(self), self.model_dump(exclude_defaults=True)
        for field in given:
            if field not in shape.fields and any(field in other.fields for other in SHAPES.values()):
                yield refusal("simulation.other-shape", place=field, shape=self.shape)
        for field in given:
            methods = [method for method, instrument in INSTRUMENTS.items() if field in instrument.fields]
            if methods and self.method not in methods:
                choice = reduce(lambda others, last: Message("common.either", others=others, last=last), methods)
                yield refusal("simulation.other-method", place=field, method=self.method, methods=choice)
        for name in sorted(self.clutter or ()):
            if name not in shape.clutter and any(name in other.clutter for other in SHAPES.values()):
                yield refusal("simulation.other-clutter", place="clutter", remedy=_REMOVE, shape=self.shape, name=name)
        least, most = shape.nominal_m3
        if self.nominal_m3 and not least <= self.nominal_m3 <= most:
            yield refusal("simulation.other-size", place="nominal_m3", shape=self.shape, least=least, most=most)
        yield from shape.conflicts(self)
        yield from INSTRUMENTS[self.method].conflicts(self)

    def _uncertainty_conflicts(self, key: str, value: float) -> Iterator[InputError]:
        place = "uncertainty"
        if key not in Uncertainty.model_fields:
            nearest = _nearest(key, Uncertainty.model_fields)
            yield refusal("simulation.unknown-input", place=place, remedy=nearest, key=key)
        try:
            Uncertainty.model_validate({key: value})
        except ValidationError as error:
            yield refusal("simulation.input-beyond", place=place, remedy=_complaint(error), key=key, stated=value)
        if key.startswith("roof_") and self.roof != "floating":
            yield refusal("simulation.input-of-roof", place=place, key=key)
        if key.startswith("bottom_table_") and not (self.outside and shape_of(self).stands_on_bottom):
            yield refusal("simulation.input-of-bottom", place=place, remedy=_REMOVE, key=key)
        if self.hidden_errors and key not in HIDDEN_INPUTS:
            yield refusal("simulation.input-not-hidden", place=place, key=key, keys=joined(HIDDEN_INPUTS))


def _refusal(error: ValidationError) -> InputError:
    first = error.errors()[0]
    field = str(first["loc"][0])
    if first["type"] == "extra_forbidden":
        return refusal("simulation.unknown-field", place=field, remedy=_nearest(field, Scenario.model_fields))
    if field == "stations":
        return refusal("simulation.unusable-stations", place=field, most=MOST_STATIONS)
    if first["type"] == "missing":
        return refusal("simulation.missing-value", place=field)
    return refusal("simulation.unusable-value", place=field, remedy=_complaint(error), given=repr(first["input"]))


def _nearest(name: str, known: Iterable[str]) -> Message:
    return Message("simulation.did-you-mean", nearest=difflib.get_close_matches(name, known, 1, 0)[0])


def _complaint(error: ValidationError) -> Message:
    return verbatim(error.errors()[0]["msg"].replace("Input", "it"))
