"""What was found of a tank's form, as `result.json` holds it. Each shape adds its own, in its folder."""

from collections.abc import Sequence
from typing import Literal, TypeVar

from tankcal.model.arrays import Point
from tankcal.model.network_report import NetworkReport
from tankcal.model.records import Record, Wording
from tankcal.model.registration_report import RegistrationReport

Side = Literal["inside", "outside"]
_R = TypeVar("_R", bound=Record)


class HeadGeometry(Record):
    shape: str
    depth_mm: float
    volume_m3: float | None = None
    small_diameter_mm: float | None = None
    crown_radius_mm: float | None = None
    knuckle_radius_mm: float | None = None
    misfit_mm: float | None = None  # of a scanned head from this shape


class LaterRun(Record):
    """A repeated run of doses, less the first."""

    file: str
    level_mm: list[float]
    difference_m3: list[float]


class DoseReadings(Record):
    """A run as it was logged, before any correction (GOST 8.346, table Г.5). A long log has only its first rows."""

    file: str
    rows: int  # in the log
    columns: dict[str, list[float | None]]  # those in which anything was read


class DoseJournal(Record):
    """GOST 8.346, tables И.1 and И.2."""

    file: str
    kind: str
    source: str
    direction: str
    gauge_offset_mm: float
    level_mm: list[float]
    volume_m3: list[float]
    tank_temperature_c: list[float]
    later_runs: list[LaterRun]
    readings: list[DoseReadings] = []


class Join(Record):
    """Where the geometry takes over from the doses, and what each gives there."""

    level_mm: int
    doses_m3: float
    geometry_m3: float


class SurfaceCoverage(Record):
    """How finely and how fully one surface was surveyed."""

    cell_mm: tuple[float, float]
    noise_mm: float
    filled_percent: float  # no point fell in the cell
    unseen_percent: float  # further from a point than the survey's own pattern explains


class WallCoverage(SurfaceCoverage):
    deviation_mm: tuple[float, float]  # the least and the greatest, from the fitted shape


class Geometry(Record):
    """What a tank of any shape may have. A method gives those that it can tell."""

    shape: str
    standard: str | None = None
    lowest_level_mm: float | None = None
    highest_level_mm: float | None = None
    diameter_mm: float | None = None
    length_mm: float | None = None  # without the heads
    slope: float | None = None
    dip_from_low_end_mm: float | None = None
    datum_height_mm: float | None = None  # over the steel under it
    gauge_pipe: bool | None = None
    heads: list[HeadGeometry] = []
    courses: Sequence[Record] = []
    liquid: DoseJournal | None = None
    join: Join | None = None

    @property
    def unfit_mm(self) -> tuple[float, float] | None:
        """The levels between which the tank cannot be gauged."""
        return None

    @property
    def surfaces(self) -> dict[str, SurfaceCoverage]:
        """Those that were surveyed by points, by name."""
        return {name: value for name, value in self if isinstance(value, SurfaceCoverage)}

    def parts(self, kind: type[_R]) -> list[_R]:
        """Its records of one kind. A document asks for these, and so serves any shape that has them."""
        members = (each for _, value in self for each in (value if isinstance(value, list) else [value]))
        return [each for each in members if isinstance(each, kind)]

    def part(self, kind: type[_R]) -> _R | None:
        return next(iter(self.parts(kind)), None)


class Overlap(Record):
    """How two scans agree where they saw the same steel."""

    scans: tuple[str, str]
    surface: str
    shared_m2: float
    gap_mm: float
    effect_m3: float
    effect_percent: float


class Finding(Record):
    """Something in the points that the measured surfaces and the declared parts do not account for."""

    code: str
    message: Wording
    near: Point | None  # on it, in the survey's frame
    effect_m3: float  # the most by which the table would change if it were taken the other way
    times_uncertainty: float  # the same against the expanded uncertainty, at the level where that is most
    outcome: Literal["covered", "open", "failed"]


class Overruling(Record):
    """An entry of `[[exclude]]` or `[[include]]`, or scanned deadwood, with what it met."""

    key: str
    name: str | None
    volume_m3: float  # that what it met stands for
    effect_m3: float  # by which it changed the table


class InnerObject(Record):
    """Something that stands inside the tank."""

    kind: str
    declared: str | None  # the key that accounts for it
    name: str | None
    centre_m: tuple[float, float]
    # Only where the tank's axis is upright: clockwise from the line from that to the datum.
    bearing_deg: float | None = None
    from_axis_mm: int | None = None
    bottom_mm: int
    top_mm: int
    size_mm: list[int]
    rough_volume_m3: float
    near: Point | None = None  # on it, in the survey's frame
    entry: str | None = None  # its [[deadwood]], ready to paste


class CrossCheck(Record):
    """The room within the steel as a cavity of any form, less the same by the tank's own shape."""

    difference_m3: float  # at the table's top
    difference_percent: float
    worst_level_mm: float  # where the difference is greatest against its limit
    worst_difference_m3: float
    limit_m3: float


class ScannedGeometry(Geometry):
    """Of a tank that was surveyed by points."""

    side: Side
    datum_m: Point
    points: dict[str, int] = {}  # by label, after their `total`
    network: NetworkReport | None = None
    registration: RegistrationReport | None = None
    overlaps: list[Overlap] = []
    cross_check: CrossCheck | None = None
    objects: list[InnerObject] = []
    findings: list[Finding] = []
    overrulings: list[Overruling] = []
