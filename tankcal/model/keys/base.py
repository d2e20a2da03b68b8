"""What all tables of `survey.toml` share."""

from typing import Annotated, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

_T = TypeVar("_T")


class Section(BaseModel):
    """A table of the survey: frozen, with no unknown keys and no infinities.

    The docstring under each key is its entry in the manual: `make docs` renews docs/reference from them.
    `_check` or a validator refuses by raising `InputError`, with `place` relative to its own table.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="after")
    def _checked(self) -> Self:
        self._check()
        return self

    def _check(self) -> None:
        """The rules between a table's keys, once each key is valid by itself."""

    def _count(self, *keys: str) -> int:
        """How many of these keys, each a way of saying the same, are given."""
        return sum(getattr(self, key) is not None for key in keys)


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def as_text(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _as_word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NotNegative = Annotated[float, Field(strict=True, ge=0)]
Percent = Annotated[Number, Field(ge=0, le=100)]
Count = Annotated[int, Field(ge=1, le=100_000, strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Coordinates = tuple[Number, Number, Number]
Name = Annotated[str, BeforeValidator(as_text), Field(min_length=1, max_length=500)]
# One value, or the list of its repeated readings.
Repeated = Annotated[tuple[_T, ...], BeforeValidator(_as_list), Field(min_length=1, max_length=10_000)]
# A choice among fixed words, typed in any letter case.
Word = Annotated[_T, BeforeValidator(_as_word)]
