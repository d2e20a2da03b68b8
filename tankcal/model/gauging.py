"""What gauging starts from: a tank's table, readings of the tank, and a tanker's voyages."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice
from tankcal.model.messages import Message


@dataclass(frozen=True, eq=False)
class TankTable:
    """A graduation table at 20 °C, with what its title page says. Between rows the volume is on a straight line."""

    level_mm: Floats
    volume_m3: Floats
    name: str = ""
    _: KW_ONLY
    reference_height_mm: float | None = None
    dead_level_mm: float | None = None
    error_percent: float | None = None  # δK, the limit of the table's error
    roof_mass_kg: float | None = None
    roof_density_kg_m3: float | None = None  # of the liquid for which the table deducts the floating roof
    unfit_mm: tuple[float, float] | None = None  # where the roof is neither clear of the liquid nor afloat
    uncertainty_m3: Floats | None = field(default=None, repr=False)  # of each row, k = 2
    capacity: Capacity | None = field(default=None, repr=False)  # the budget behind a result of tankcal
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        for name in ("level_mm", "volume_m3"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=np.float64))
        self._check_rows()
        self._check_title()

    def _check_rows(self) -> None:
        levels, volumes = self.level_mm, self.volume_m3
        if levels.ndim != 1 or levels.shape != volumes.shape or levels.size < 2:
            raise InputError(
                Message("a table needs a volume at each of two levels or more"), Message("check the lengths of both")
            )
        if self.uncertainty_m3 is not None and np.shape(self.uncertainty_m3) != levels.shape:
            raise InputError(
                Message("there is not one for each level"), Message("give as many, or none"), place="uncertainty_m3"
            )
        for wrong, cause in (
            (~np.isfinite(levels + volumes), "the level or the volume is not a number"),
            (np.diff(levels, prepend=-np.inf) <= 0, "the level does not rise from the row before"),
            (np.diff(volumes, prepend=0) < -1e-9, "the volume is negative, or falls from the row before"),
        ):
            if wrong.any():
                raise InputError(cause, Message("correct the table"), place=f"row {np.argmax(wrong) + 1}")
        if volumes[-1] <= volumes[0]:
            raise InputError(
                Message("the table's volume never rises"), Message("check that it is the volume from the bottom")
            )

    def _check_title(self) -> None:
        for name, low, high in (
            ("reference_height_mm", 100, 1e6),
            ("dead_level_mm", -1e6, self.level_mm[-1]),
            ("error_percent", 0, 100),
            ("roof_mass_kg", 10, 1e8),
            ("roof_density_kg_m3", 300, 3000),
        ):
            refuse_outside(name, getattr(self, name), low, high)
        if (self.roof_mass_kg is None) != (self.roof_density_kg_m3 is None):
            cause = Message("a floating roof needs both its mass and the density that the table was made for")
            raise InputError(cause, Message("give --roof-mass-kg and --roof-density-kg-m3, from the table's protocol"))
        if self.unfit_mm and not self.unfit_mm[0] <= self.unfit_mm[1]:
            raise InputError(
                Message("the unfit zone ends below its start"), Message("give the lower level first"), place="unfit_mm"
            )


def refuse_outside(name: str, value: float | None, low: float, high: float) -> None:
    """For a setting, whose unit is in its name."""
    if value is not None and not low <= value <= high:
        remedy = (
            Message("multiply g/cm³ by 1000")
            if name.endswith("kg_m3") and 0 < value < 3
            else Message("check it, and its unit")
        )
        raise InputError(
            Message("{value:g} is not between {low:.10g} and {high:.10g}", value=value, low=low, high=high),
            remedy,
            place=name,
        )


@dataclass(frozen=True)
class Reading:
    """One gauging of a tank. A sequence holds repeated readings of the level, or the values at several depths."""

    dip_mm: float | Sequence[float] | None = None
    _: KW_ONLY
    ullage_mm: float | Sequence[float] | None = None
    water_mm: float | None = None
    measured_reference_height_mm: float | None = None
    temperature_c: float | Sequence[float] | None = None
    temperature_lower_c: float | None = None  # the three spot samples, in place of `temperature_c`
    temperature_middle_c: float | None = None
    temperature_upper_c: float | None = None
    density_kg_m3: float | Sequence[float] | None = None
    density_temperature_c: float | None = None  # absent: the tank's
    density_15c_kg_m3: float | None = None  # in place of `density_kg_m3`
    density_20c_kg_m3: float | None = None
    time: str = ""


@dataclass(frozen=True, eq=False)
class Log:
    """Many readings, by column. Each is named as a field of `Reading`, and NaN is an empty cell.

    A column is one value for all rows, an array with a value for each, or an array of (rows, repeats).
    """

    columns: Mapping[str, ArrayLike]
    times: Sequence[str] = field(default=(), repr=False)
    _: KW_ONLY
    lines: Sequence[int] = field(default=(), repr=False)  # in the file
    file: str = ""
    unread: Mapping[int, InputError] = field(default_factory=dict, repr=False)  # by row, counted from 0
    notices: tuple[Notice, ...] = ()

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}" if len(self.lines) else f"index {row}"


@dataclass(frozen=True)
class ShipTank:
    """One of a ship's tanks, as it was dipped after a loading."""

    name: str
    table: TankTable
    level_mm: float
    temperature_c: float | None = None


@dataclass(frozen=True)
class Voyage:
    """One loading. The ship's volume and temperature are given, or follow from its `tanks`."""

    shore_volume_m3: float | None = None  # absent for a new cargo
    ship_volume_m3: float | None = None
    _: KW_ONLY
    residue_m3: float | None = None
    ship_temperature_c: float | None = None
    shore_temperature_c: float | None = None
    pressure_mpa: float | None = None  # gauge, in the shore's meter
    density_kg_m3: float | None = None  # gives the two coefficients below, where they are absent
    density_temperature_c: float | None = None  # absent: the ship's
    expansion_per_c: float | None = None
    compressibility_per_mpa: float | None = None
    capacity_m3: float | None = None  # the ship's
    level_mm: float | None = None  # the mean in its tanks, for the error of the level
    tanks: tuple[ShipTank, ...] = ()
    name: str = ""
    ship: str = ""
    date: str = ""
    port: str = ""
    cargo: str = ""
    line: int | None = None  # in the file
    unread: str = ""  # why its row could not be read
