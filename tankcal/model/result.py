"""What a calibration gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from tankcal.model.arrays import Flags, Floats, Maps
from tankcal.model.attitudes import Attitudes
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity
from tankcal.model.findings import Check, Notice, OpenPoint, failures
from tankcal.model.graduation import Stages
from tankcal.model.measurement import Measurement
from tankcal.model.polyhedron import Polyhedron
from tankcal.model.records import Json

RESULT_FORMAT = 2
# The key in `volumes_m3` of the volume that belongs to each characteristic level.
LEVEL_VOLUMES = {"residue_level": "residue", "dead_level": "dead", "float_level": "at_flotation", "max_level": "total"}


@dataclass(frozen=True)
class Budget:
    """Standard uncertainties of the volume in m³, at each level: by input, and combined."""

    level_mm: Floats
    contributions_m3: Mapping[str, Floats]
    combined_m3: Floats
    degrees_of_freedom: Floats

    @property
    def expanded_m3(self) -> Floats:
        return COVERAGE_FACTOR * self.combined_m3


@dataclass(frozen=True)
class Table:
    """The graduation table at 20 °C."""

    level_mm: Floats
    """The level above the datum."""
    volume_m3: Floats
    """The volume up to it, with all that lies under the datum."""
    coefficient_m3_per_mm: Floats
    """The volume of each millimetre from this row to the next."""
    uncertainty_m3: Floats
    """The volume's expanded uncertainty by our GUM budget, k = 2."""
    unfit_for_gauging: Flags | None = None
    """Only with a floating roof: 1 in each row that a dip in its zone would use."""


@dataclass(frozen=True)
class Result:
    """A tank's table with all that stands behind it. The mappings hold plain values, as `result.json` does."""

    tank_id: str
    method: str
    table: Table
    budget: Budget
    capacity: Capacity
    geometry: Json
    levels_mm: Mapping[str, float]
    volumes_m3: Mapping[str, float]
    checks: tuple[Check, ...]
    warnings: tuple[Notice, ...]
    settings: Json  # the survey with every default filled in
    analyses: Json = field(default_factory=dict)  # the procedure's own figures; the Monte Carlo check
    maps: Maps = field(default_factory=dict, repr=False)  # the measured surfaces
    inputs: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by file
    stages: Stages | None = field(default=None, repr=False)  # of a fresh result
    measurement: Measurement | None = field(default=None, repr=False)  # likewise
    open_points: tuple[OpenPoint, ...] = ()  # all that keeps it from being final, the largest first
    format: int = RESULT_FORMAT  # that it was issued in; format 1 knew no drafts, and so has no open points
    missing_records: tuple[OpenPoint, ...] = ()  # that the standard asks for; they keep only the certificate a draft
    attitudes: Attitudes | None = None  # only with `[attitude]`
    inner_face: Callable[[], Polyhedron] | None = field(default=None, repr=False)  # of a fresh result
    pictures: Mapping[str, bytes] = field(default_factory=dict, repr=False)  # a logo and a site plan as PNG, by key

    @property
    def uncertainty_check(self) -> Check:
        """The expanded uncertainty of the total capacity against its limit, in per cent."""
        return self.checks[0]

    @property
    def passed(self) -> bool:
        """Whether every binding check was met, the limit on the uncertainty among them."""
        return not failures(self.checks)

    @property
    def status(self) -> Literal["final", "draft", "failed"]:
        """Only a final table may be signed. In a draft nothing is known to be wrong, but something is assumed."""
        return "failed" if not self.passed else "draft" if self.open_points else "final"

    @property
    def condition(self) -> tuple[Check, ...]:
        """The limits of its shape that the tank itself exceeds. A table is no less right for them."""
        return tuple(check for check in self.checks if check.of_tank and not check.passed)

    def __repr__(self) -> str:
        total = f"{self.table.volume_m3[-1]:.4f} ± {self.table.uncertainty_m3[-1]:.4f} m³"
        return f"<Result of {self.tank_id!r} by {self.method}: {total}, {self.status}>"
