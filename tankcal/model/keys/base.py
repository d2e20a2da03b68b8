"""What all tables of `survey.toml` share."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

_T = TypeVar("_T")


class Section(BaseModel):
    """A table of the survey: frozen, with no unknown keys and no infinities.

    A validator refuses by raising `InputError`, with `place` relative to its own table.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _as_word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NotNegative = Annotated[float, Field(strict=True, ge=0)]
Flag = Annotated[bool, Field(strict=True)]
Coordinates = tuple[Number, Number, Number]
Name = Annotated[str, BeforeValidator(_as_text), Field(min_length=1, max_length=500)]
# One value, or the list of its repeated readings.
Repeated = Annotated[tuple[_T, ...], BeforeValidator(_as_list), Field(min_length=1, max_length=10_000)]
# A choice among fixed words, typed in any letter case.
Word = Annotated[_T, BeforeValidator(_as_word)]
