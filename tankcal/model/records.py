"""Typed records of what was found, which `result.json` holds as plain values."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationInfo, field_validator

# Values as JSON has them, where they leave the program or come back into it. Inside, a `Record` says what they are.
Json = Mapping[str, Any]
# Text that may be a `Message`, and then stays one.
Wording = Annotated[str, PlainValidator(lambda text: text)]


class Record(BaseModel):
    """Frozen, with the unit in each field's name. A field that is not given is left out of the JSON; None is null.

    A name that Python reserves takes an underscore, as in `from_`.

    >>> class Leg(Record):
    ...     from_: str
    ...     length_m: float
    ...     rise_m: float | None = None
    >>> Leg(from_="A", length_m=2).as_json()
    {'from': 'A', 'length_m': 2.0}
    >>> Leg.model_validate({"from": "A", "length_m": None})
    Leg(from_='A', length_m=nan, rise_m=None)
    """

    model_config = ConfigDict(
        frozen=True, defer_build=True, populate_by_name=True, alias_generator=lambda name: name.rstrip("_")
    )

    @field_validator("*", mode="before")
    @classmethod
    def _from_plain(cls, value: object, info: ValidationInfo) -> object:
        """JSON has no NaN, and holds null in its place."""
        if value is None and cls.model_fields[info.field_name or ""].annotation is float:
            return math.nan
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    def but(self, **values: object) -> Self:
        """With these fields given, or given again."""
        return self.model_copy(update=values)

    def as_json(self) -> Json:
        return _as_json(self)


def _as_json(value: object) -> Any:
    if isinstance(value, Record):
        return {name.rstrip("_"): _as_json(item) for name, item in value if name in value.model_fields_set}
    if isinstance(value, Mapping):
        return {name: _as_json(item) for name, item in value.items()}
    return [_as_json(item) for item in value] if isinstance(value, list | tuple) else value
