"""What gauging starts from: a tank's table, readings of the tank, and a tanker's voyages."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from tankcal.model.arrays import Floats
from tankcal.model.attitudes import ShipTable
from tankcal.model.capacity import Capacity
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice
from tankcal.model.messages import Message, at_line

LARGEST_READING = 1e30  # nothing that is read comes near it, and nothing under it overflows a formula


class Between(NamedTuple):
    """The values that a field may take, as `Annotated[float, Between(0, 100)]`. Its unit is in its name."""

    low: float
    high: float

    def check(self, name: str, value: float | None) -> None:
        if value is not None and not self.low <= value <= self.high:
            in_grams = name.endswith("kg_m3") and 0 < value < 3
            remedy = Message("gauging.from-grams") if in_grams else None
            raise refusal("gauging.not-between", place=name, remedy=remedy, given=value, low=self.low, high=self.high)


ShipVolume = Annotated[float | None, Between(0.001, 1e6)]


def refuse_out_of_range(record: object) -> None:
    """Checks each field that has a `Between`."""
    for name, annotation in get_type_hints(type(record), include_extras=True).items():
        for bounds in getattr(annotation, "__metadata__", ()):
            bounds.check(name, getattr(record, name))


@dataclass(frozen=True, eq=False)
class TankTable:
    """A graduation table at 20 °C, with what its title page says. Between rows the volume is on a straight line."""

    level_mm: Floats
    volume_m3: Floats
    name: str = ""
    _: KW_ONLY
    reference_height_mm: Annotated[float | None, Between(100, 1e6)] = None
    dead_level_mm: float | None = None
    error_percent: Annotated[float | None, Between(0, 100)] = None  # δK, the limit of the table's error
    roof_mass_kg: Annotated[float | None, Between(10, 1e8)] = None
    roof_density_kg_m3: Annotated[float | None, Between(300, 3000)] = None  # for which the table deducts the roof
    unfit_mm: tuple[float, float] | None = None  # where the roof is neither clear of the liquid nor afloat
    uncertainty_m3: Floats | None = field(default=None, repr=False)  # of each row, k = 2
    capacity: Capacity | None = field(default=None, repr=False)  # the budget behind a result of tankcal
    notices: tuple[Notice, ...] = ()
    attitudes: ShipTable | None = field(default=None, repr=False)  # a ship's tank by trim and heel

    def __post_init__(self) -> None:
        for name in ("level_mm", "volume_m3"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=np.float64))
        self._check_rows()
        self._check_title()

    def _check_rows(self) -> None:
        levels, volumes = self.level_mm, self.volume_m3
        if levels.ndim != 1 or levels.shape != volumes.shape or levels.size < 2:
            raise refusal("gauging.table-too-short")
        if self.uncertainty_m3 is not None and np.shape(self.uncertainty_m3) != levels.shape:
            raise refusal("gauging.not-one-a-level", place="uncertainty_m3")
        for wrong, cause in (
            (~np.isfinite(levels + volumes), Message("gauging.row-no-number")),
            (np.diff(levels, prepend=-np.inf) <= 0, Message("tables.level-stands")),
            (np.diff(volumes, prepend=0) < -1e-9, Message("gauging.row-falls")),
        ):
            if wrong.any():
                place = Message("common.row", number=np.argmax(wrong) + 1)
                raise InputError(cause, Message("gauging.correct-table"), place=place)
        if volumes[-1] <= volumes[0]:
            raise refusal("gauging.table-flat")

    def _check_title(self) -> None:
        refuse_out_of_range(self)
        Between(-1e6, self.level_mm[-1]).check("dead_level_mm", self.dead_level_mm)
        if (self.roof_mass_kg is None) != (self.roof_density_kg_m3 is None):
            raise refusal("gauging.roof-incomplete")
        if self.unfit_mm and not self.unfit_mm[0] <= self.unfit_mm[1]:
            raise refusal("gauging.unfit-reversed", place="unfit_mm")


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
    trim_m: float | None = None  # of a ship, positive by the stern
    heel_deg: float | None = None  # positive to starboard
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

    def place(self, row: int) -> Message:
        return at_line(self.lines[row]) if len(self.lines) else Message("gauging.index", number=row)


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

    shore_volume_m3: ShipVolume = None  # absent for a new cargo
    ship_volume_m3: ShipVolume = None
    _: KW_ONLY
    residue_m3: Annotated[float | None, Between(0, 1e6)] = None
    ship_temperature_c: float | None = None
    shore_temperature_c: float | None = None
    pressure_mpa: Annotated[float | None, Between(0, 10.342)] = None  # gauge, in the shore's meter
    density_kg_m3: float | None = None  # gives the two coefficients below, where they are absent
    density_temperature_c: float | None = None  # absent: the ship's
    expansion_per_c: Annotated[float | None, Between(1e-4, 5e-3)] = None
    compressibility_per_mpa: Annotated[float | None, Between(1e-5, 2e-2)] = None
    capacity_m3: ShipVolume = None  # the ship's
    level_mm: Annotated[float | None, Between(100, 1e5)] = None  # the mean in its tanks, for the error of the level
    tanks: tuple[ShipTank, ...] = ()
    name: str = ""
    ship: str = ""
    date: str = ""
    port: str = ""
    cargo: str = ""
    line: int | None = None  # in the file
    unread: str = ""  # why its row could not be read
