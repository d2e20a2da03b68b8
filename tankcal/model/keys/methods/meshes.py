"""Keys for a tank that is given as a mesh, and for its tables by trim and heel."""

from typing import Annotated

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Flag, Name, Number, Repeated, Section
from tankcal.model.keys.reading import LengthUnit

_MOST_ATTITUDES = 500
_STEEPEST_TRIM = 0.25  # of the length: a larger one was typed in centimetres


class Mesh(Section):
    file: Name
    """STL, OBJ or PLY, as text or binary, with z up. Its content tells its format."""
    units: LengthUnit | None = None
    """The unit of its coordinates, which none of these formats states. If absent, metres are assumed and the result
    is a draft. The datum is in metres whatever this says."""
    weld_mm: Annotated[Number, Field(gt=0, le=20)] = 0.1
    """The widest crack between faces that is closed. A wider one is a hole, and is refused."""
    connected: Flag = False
    """True if bodies that stand beside the datum's own fill with it. Otherwise they keep the result a draft."""


class Attitude(Section):
    trim_m: Repeated[Number] = (0.0,)
    """The trims to table: the draught aft less the draught forward, so positive by the stern."""
    heel_deg: Repeated[Annotated[Number, Field(ge=-45, le=45)]] = (0.0,)
    """The heels to table, positive to starboard. Each is taken with each trim."""
    length_m: Annotated[Number, Field(ge=1, le=500)] | None = None
    """The ship's length between the marks where the draughts are read. Any trim but 0 needs it."""

    def _check(self) -> None:
        for key in ("trim_m", "heel_deg"):
            if len(set(getattr(self, key))) < len(getattr(self, key)):
                raise refusal("attitudes.repeated", place=key)
        if (count := len(self.trim_m) * len(self.heel_deg)) > _MOST_ATTITUDES:
            raise refusal("attitudes.too-many", number=count, most=_MOST_ATTITUDES)
        if (trim := max(self.trim_m, key=abs)) and not self.length_m:
            raise refusal("attitudes.no-length", place="length_m")
        if self.length_m and abs(trim) > _STEEPEST_TRIM * self.length_m:
            raise refusal("attitudes.trim-steep", place="trim_m", trim_m=trim, length_m=self.length_m)
