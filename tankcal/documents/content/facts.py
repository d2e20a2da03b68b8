"""A result's figures and checks in words, the same in the PDFs, the workbook, the page and a gauge's table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tankcal.documents.language import NO_VALUE, Language, volume_decimals
from tankcal.io.results import summarise
from tankcal.model.findings import Check, failures
from tankcal.model.result import LEVEL_VOLUMES, Result

Field = tuple[str, str]

_MANY_DEGREES = 10_000


class Input(NamedTuple):
    """One line of the budget of the total capacity."""

    name: str
    standard_uncertainty: float
    unit: str
    evaluation: str  # its type and distribution
    degrees_of_freedom: float | None  # absent: as good as infinite
    sensitivity_m3_per_unit: float
    contribution_m3: float
    share_percent: float  # of the variance

    @property
    def is_scaled(self) -> bool:
        """Whether it has no size of its own, so that its sensitivity is its contribution."""
        return self.unit == "1" and self.standard_uncertainty == 1

    def size(self, say: Language) -> str:
        return NO_VALUE if self.is_scaled else say.quantity(say.figures(self.standard_uncertainty), self.unit)


@dataclass(frozen=True)
class Facts:
    result: Result
    say: Language

    @property
    def geometry(self) -> Mapping[str, Any]:
        return self.result.geometry

    @property
    def shape(self) -> str:
        return str(self.result.settings["tank"]["shape"])

    @property
    def decimals(self) -> int:
        return volume_decimals(self.result.volumes_m3["total"])

    @property
    def standard(self) -> str:
        return self.say.name("word", self.geometry.get("standard") or "mp-18-18-030")

    @property
    def tank(self) -> str:
        return self.say("pdf.tank_named", tank=self.result.tank_id)

    def given(self, section: str, key: str) -> str:
        return given(self.result.settings, section, key)

    def date(self, key: str) -> str:
        return self.say.date(self.given("documents", key))

    def named(self, section: str) -> str:
        return ", ".join(filter(None, (self.given(section, "name"), self.given(section, "address"))))

    def mm(self, value: float | None, decimals: int = 0) -> str:
        return "" if value is None else self.say.quantity(self.say.number(value, decimals, grouped=False), "mm")

    def m3(self, value: float | None) -> str:
        return "" if value is None else self.say.quantity(self.say.number(value, self.decimals), "m³")

    def level(self, key: str) -> Field:
        return self.say.name("level", key), self.mm(self.result.levels_mm.get(key))

    def volume(self, key: str) -> Field:
        return self.say.name("volume", key), self.m3(self.result.volumes_m3.get(key))

    def volume_below(self, level_key: str) -> float | None:
        """The characteristic volume that belongs to a characteristic level, if there is one."""
        return self.result.volumes_m3.get(LEVEL_VOLUMES.get(level_key, ""))

    def kind(self) -> Iterator[Field]:
        say, nominal = self.say, self.result.settings["tank"].get("nominal_m3")
        kind = (say.name("shape", self.shape), self.given("documents", "tank_type"))
        yield say("pdf.tank_type"), ", ".join(filter(None, kind))
        if self.shape == "horizontal" or self.geometry.get("heads"):
            shapes = [say.name("word", head["shape"]) for head in self.geometry.get("heads", ())]
            yield say("pdf.heads"), "; ".join(dict.fromkeys(shapes))
        yield say("pdf.nominal"), say.quantity(say.exact(nominal), "m³") if nominal else ""

    def identity(self) -> Iterator[Field]:
        say = self.say
        yield from self.kind()
        yield say("pdf.purpose"), self.given("documents", "purpose")
        yield say("common.customer"), self.named("customer")
        yield say("pdf.site"), self.given("documents", "site")

    def procedure(self) -> Iterator[Field]:
        yield self.say("pdf.procedure"), self.standard
        yield self.say("common.method"), self.say.name("method", self.result.method)

    def capacity(self) -> Iterator[Field]:
        say = self.say
        yield self.level("reference_height")
        if "limit_level" in self.result.levels_mm:
            yield self.level("limit_level")
        yield self.level("max_level")
        yield say("pdf.total_at_top"), self.m3(self.result.volumes_m3["total"])
        percent, absolute, limit = self.uncertainty()
        yield say("pdf.uncertainty"), f"{percent} ({absolute})"
        yield say("pdf.uncertainty_limit"), limit
        if stated := self.geometry.get("error_by_standard"):
            yield say("pdf.error_by_standard"), say.quantity(say.figures(stated["percent"][-1]), "%")
        yield self.volume("dead")

    def uncertainty(self) -> tuple[str, str, str]:
        """The total's expanded uncertainty in per cent and in m³, and its limit."""
        say, check = self.say, self.result.uncertainty_check
        percent = say.figures(check.value) if check.passed else say.against(check)[0]
        absolute = say.figures(float(self.result.table.uncertainty_m3[-1]))
        return say.quantity(percent, "%"), say.quantity(absolute, "m³"), say.quantity(say.exact(check.limit), "%")

    def dates(self) -> Iterator[Field]:
        yield self.say("pdf.survey_date"), self.date("survey_date")
        if self.result.passed:
            yield self.say("pdf.next_date"), self.date("next_date")

    def holds_for(self) -> Iterator[str]:
        """The conditions in which the volumes are true."""
        yield self.say("pdf.at_20")
        density = self.given("conditions", "stored_density_kg_m3")
        if density and "liquid_head" in self.result.capacity.terms:
            yield self.say("pdf.for_density", density=self.say.exact(float(density)))

    def restrictions(self, *, as_form: bool = False) -> Iterator[str]:
        """Where the table may not be used. A form always has the dead level, if only as a blank to fill in."""
        say, dead = self.say, self.result.levels_mm.get("dead_level")
        if as_form or (dead or 0) > 0:
            yield say("pdf.no_trade_below", level="_" * 8 if dead is None else say.number(dead, grouped=False))
        if roof := self.geometry.get("floating_roof"):
            low, high = (say.number(level, grouped=False) for level in roof["unfit_mm"])
            yield say("pdf.roof_zone", low=low, high=high, density=say.number(roof["density_kg_m3"], 1))

    def reasons(self) -> list[str]:
        """Why the tank is unfit."""
        return [failure(check, self.say) for check in failures(self.result.checks)]

    def cautions(self) -> list[str]:
        """The warnings, and the limits that were exceeded and do not bind."""
        say, result = self.say, self.result
        noted = [failure(check, say) for check in result.checks if check.outcome == "noted"]
        return [*map(say.warning, result.warnings), *(f"{say('pdf.report.for_information')} {each}" for each in noted)]

    def inputs(self) -> Iterator[Input]:
        """The largest first."""
        say, combined = self.say, float(self.result.budget.combined_m3[-1])
        for each in sorted(summarise(self.result)["uncertainty"]["inputs"], key=lambda each: -each["contribution_m3"]):
            freedom = each["degrees_of_freedom"]
            law = say.name("word", "normal" if each["distribution"] == "normal" else "bounded")
            yield Input(
                say.name("input", each["name"]),
                each["standard_uncertainty"],
                each["unit"],
                f"{each['evaluation']}, {law}",
                None if freedom is None or freedom > _MANY_DEGREES else freedom,
                each["sensitivity_m3_per_unit"],
                each["contribution_m3"],
                100 * (each["contribution_m3"] / combined) ** 2 if combined else 0,
            )

    def course_tops_mm(self) -> list[float]:
        """The levels of the seams of an upright tank; a lying one has none."""
        courses = self.geometry.get("courses", ()) if self.shape == "vertical" else ()
        if all("top_mm" in course for course in courses):
            return [course["top_mm"] for course in courses]
        geometry = self.geometry  # by tape: the courses have lengths, and hang below the top head and its flange
        above = sum(max(head["depth_mm"], 0) for head in geometry["heads"][1:]) + sum(
            geometry.get("flanges_mm", ())[1:]
        )
        top = geometry["highest_level_mm"] - above
        lengths = np.array([course["length_mm"] for course in courses])
        return [float(each) for each in np.round(top - (lengths.sum() - lengths.cumsum()))]


def given(settings: Mapping[str, Any], section: str, key: str) -> str:
    """A key of a survey's settings as text, which is empty if the key or its whole table was left out."""
    return str((settings.get(section) or {}).get(key) or "")


def failure(check: Check, say: Language) -> str:
    worded = say.check(check)
    value, limit = (say.quantity(figure, check.unit) for figure in say.against(check))
    name = f"{worded.name} ({worded.place})" if worded.place else worded.name
    limit = f"{limit} ({worded.source})" if worded.source else limit
    return f"{say('pdf.failure', name=name, value=value, limit=limit)} {worded.advice}".rstrip()


def check_head(say: Language) -> list[str]:
    return [say(f"pdf.check.{key}") for key in ("name", "place", "value", "limit", "source", "outcome")]


def check_row(check: Check, say: Language) -> list[str]:
    """Under `check_head`. A check that only informs is never said to fail."""
    worded = say.check(check)
    figures = (say.quantity(figure, check.unit) for figure in say.against(check))
    return [worded.name, worded.place, *figures, worded.source, say(f"pdf.check.{check.outcome}")]
