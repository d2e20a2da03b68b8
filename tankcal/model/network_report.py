"""What the adjustment of a network reports: `network` in `result.json`, and the output of `tankcal adjust`."""

from typing import Literal

from pydantic import Field

from tankcal.model.records import Record, Wording

TraverseKind = Literal["closed", "link", "point measured twice"]


class ErrorEllipse(Record):
    """The standard one, in plan."""

    major_mm: float
    minor_mm: float
    azimuth_deg: float


class ReportedPoint(Record):
    """In metres, in the input's axes. Only what was adjusted has a standard deviation."""

    x: float | None
    y: float | None
    z: float | None
    sd_x_mm: float | None = None
    sd_y_mm: float | None = None
    sd_z_mm: float | None = None
    ellipse: ErrorEllipse | None = None
    covariance_mm2: list[list[float]] | None = None


class VarianceTest(Record):
    """Between which the variance factor lies by chance: χ², two-sided."""

    confidence: float
    lower: float
    upper: float
    passed: bool


class Residual(Record):
    observation: Wording
    place: Wording
    unit: Literal["arcsec", "mm"]
    residual: float  # adjusted less observed
    standardised: float
    redundancy: float
    likely_error: float  # if this observation alone is wrong


class FaceErrors(Record):
    """How far the first face reads above the mean of both: on a level sight's direction, and on the zenith angle."""

    collimation_arcsec: float
    index_arcsec: float


class SheetAngle(Record):
    at: str
    angle_deg: float


class SheetLeg(Record):
    """`x_m`, `y_m` and `z_m` are of its end."""

    from_: str
    to: str
    azimuth_deg: float
    distance_m: float
    dx_m: float
    dy_m: float
    dz_m: float | None
    x_m: float
    y_m: float
    z_m: float | None


class TraverseSheet(Record):
    """Table В.1 of MP 18-18/030. A traverse that is known only by coordinates has no angles and no legs."""

    kind: TraverseKind
    route: list[str]
    angles: list[SheetAngle]
    legs: list[SheetLeg]
    perimeter_m: float
    angular_misclosure_arcsec: float | None
    x_misclosure_mm: float
    y_misclosure_mm: float
    linear_misclosure_mm: float
    height_misclosure_mm: float | None


class ReportedSetup(Record):
    station: str
    centre_m: list[float]  # of the instrument
    orientation_deg: float


class NetworkReport(Record):
    points: dict[str, ReportedPoint]
    # Of an adjustment, which points that are only coordinates do not have
    axes: str | None = None
    observations: int | None = None
    unknowns: int | None = None
    defect: int | None = None
    degrees_of_freedom: int | None = None
    sum_of_squares: float | None = None
    variance_factor: float | None = None
    variance_test: VarianceTest | None = None
    sigma0_apriori: float | None = None
    sigma0_aposteriori: float | None = None
    covariance_scale: float | None = None
    worst_residuals: list[Residual] = Field(default_factory=list)
    # Of field books, which a GNU Gama network does not have
    face_errors: dict[str, FaceErrors] = Field(default_factory=dict)  # by file
    adjusted: bool | None = None
    traverses: list[TraverseSheet] = Field(default_factory=list)
    setups: list[ReportedSetup] = Field(default_factory=list)
