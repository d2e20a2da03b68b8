"""What a standard decides. Each has a file in `tankcal.standards`. A rule that is None is one that it does not have."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from tankcal.model.findings import Check, Notice, OpenPoint, notice
from tankcal.model.forms import Forms
from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.model.tolerances import Range, Repeats, Tolerance


@dataclass(frozen=True)
class Limit:
    """On the expanded uncertainty of the total capacity."""

    percent: float
    source: str


@dataclass(frozen=True)
class HeightRule:
    """For a reference height that is measured again."""

    change_percent: Tolerance
    spread_mm: Tolerance


@dataclass(frozen=True, kw_only=True)
class FittingRules:
    neck_mm: Tolerance  # the spread of its readings
    dead_space_mm: Mapping[str, Tolerance]  # the same, by key
    yearly_height: HeightRule


@dataclass(frozen=True, kw_only=True)
class TapeRules:
    tank_repeats: Repeats
    course_repeats: Repeats
    head_repeats: Repeats
    least_readings: Tolerance
    least_sections: Tolerance
    length_closure_mm: Tolerance  # of the parts with the whole
    inner_length_closure_mm: Tolerance
    straightness_mm: Tolerance
    dent_diameter_mm: Tolerance
    dent_depth_mm: Tolerance
    asymmetry_mm: Tolerance
    head_perimeter_percent: Tolerance
    course_form: Mapping[str, Tolerance]  # ovality, taper and barrel, as shares of the diameters that they compare
    slope: Tolerance | None = None
    above_m3: Tolerance | None = None  # the capacity that a tank must exceed
    above_ground: Message | None = None  # the clause that forbids taping a buried tank
    wind_m_s: Tolerance | None = None
    unmeasured_flange_mm: float | None = None  # how far a head is then taken to reach into the shell


@dataclass(frozen=True, kw_only=True)
class DoseRules:
    level_step_mm: Tolerance
    dose_percent: Mapping[str, Tolerance]  # by `doses.source`
    level_mm: Tolerance
    liquid_c: Range
    cold_liquid_c: Range  # of a product, or with a mobile rig
    tape_level_mm: Tolerance  # the spread of the dips that check the gauge
    reference_height: HeightRule  # after a run
    meter_flow: Message  # the clause that holds a meter to its range
    second_run: Message  # the clause that compares runs
    least_dips: Tolerance | None = None  # if the gauge must be checked by tape
    thermometer_c: Tolerance | None = None
    temperature_change_c: Tolerance | None = None
    speed_mm_s: Tolerance | None = None
    dosed_ends_percent: Tolerance | None = None  # of the capacity, at each end, that a running meter may not fill
    asks_two_runs: bool = False  # of a survey that names the standard
    allows_joining: bool = True  # doses below with geometry above


class Standard(ABC):
    name: str  # as `tank.standard` has it
    title: Message
    forms: Forms
    only_shape: str | None = None
    scope_m3: tuple[float, float] | None = None  # the capacities that it is written for
    leaves_scans_alone: bool = False  # the scan of its shape has set its levels already
    tape_rules: TapeRules
    dose_rules: DoseRules
    fitting_rules: FittingRules

    def limit(self, survey: Survey, method: str) -> Limit:
        """The survey's own, or else the standard's for this tank and method."""
        typed = survey.settings.uncertainty_limit_percent
        return Limit(typed, "settings.uncertainty_limit_percent") if typed else self.own_limit(survey, method)

    @abstractmethod
    def own_limit(self, survey: Survey, method: str) -> Limit: ...

    def refuse_unusable(self, survey: Survey) -> None:  # noqa: B027
        """Before any file is read: what the standard needs and the survey lacks, or has no use for."""

    def missing(self, survey: Survey) -> list[str]:
        """The keys that it asks for and the survey lacks. Each keeps the result a draft."""
        return []

    def missing_records(self, survey: Survey) -> Iterable[OpenPoint]:
        """What its certificate needs and the survey lacks. Each keeps the certificate a draft, and not the result."""
        return ()

    def with_own_errors(self, survey: Survey, graduation: Graduation) -> Graduation:
        """With the errors that the standard itself would state for a table by points or by tape."""
        return graduation

    def checks(self, survey: Survey, graduation: Graduation, total_m3: float) -> Iterable[Check]:
        """Of the finished table, and of the conditions of the work."""
        return ()

    def notices(self, survey: Survey, total_m3: float) -> Iterator[Notice]:
        size = survey.tank.nominal_m3 or total_m3
        least, most = self.scope_m3 or (size, size)
        if not least <= size <= most:
            yield notice("standards.outside-scope", standard=self.title, least_m3=least, most_m3=most, size_m3=size)
