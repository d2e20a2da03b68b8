"""What the registration of scans reports: `registration` in `result.json`."""

from typing import Literal

from pydantic import Field

from tankcal.model.records import Record, Wording

HeldMotion = Literal["slide", "spin", "other", "shrinking"]


class TargetResidual(Record):
    scan: Wording
    target: str
    residual_mm: list[float] | None  # None where every reading of the target was left out
    used: bool


class Refinement(Record):
    overlaps: list[list[str]]  # pairs of scans
    held: list[HeldMotion]  # what the overlaps cannot show
    gap_before_mm: float
    gap_after_mm: float
    moved_mm: dict[str, list[float]]  # by scan


class ScanPose(Record):
    scan: str
    levelled: bool
    pose: list[list[float]]  # 4 × 4, from the scan's frame to the survey's
    position_sd_mm: list[float]
    tilt_sd_arcsec: list[float]
    heading_sd_arcsec: float


class RegistrationReport(Record):
    # Of the targets, if there are any
    frame: list[Wording] = Field(default_factory=list)  # what was held
    redundancy: int | None = None
    variance_factor: float | None = None
    rms_mm: float | None = None
    targets_m: dict[str, list[float]] = Field(default_factory=dict)
    residuals: list[TargetResidual] = Field(default_factory=list)
    # Of the overlaps, if they were asked for and moved anything
    refinement: Refinement | None = None
    scans: list[ScanPose] = Field(default_factory=list)
