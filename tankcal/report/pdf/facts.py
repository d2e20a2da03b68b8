"""A result's headline figures in words, the same in every document."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tankcal.io.manifest import fingerprint
from tankcal.model.findings import Check, failures
from tankcal.model.result import Result
from tankcal.report.language import Language, volume_decimals
from tankcal.report.pdf.blocks import Block, Document, items, note, table
from tankcal.report.pdf.parties import Parties

Field = tuple[str, str]


@dataclass(frozen=True)
class Facts:
    result: Result
    say: Language

    @cached_property
    def parties(self) -> Parties:
        return Parties(self.result.settings, self.say)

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

    def document(self, title: str, blocks: Iterable[Block], **more: Any) -> Document:
        owner, result = self.parties.given("customer", "name"), self.result
        return Document(title, self.say("common.tank"), result.tank_id, fingerprint(result), [*blocks], owner, **more)

    def mm(self, value: float | None, decimals: int = 0) -> str:
        return "" if value is None else self.say.quantity(self.say.number(value, decimals, grouped=False), "mm")

    def m3(self, value: float | None) -> str:
        return "" if value is None else self.say.quantity(self.say.number(value, self.decimals), "m³")

    def level(self, key: str) -> Field:
        return self.say.name("level", key), self.mm(self.result.levels_mm.get(key))

    def volume(self, key: str) -> Field:
        return self.say.name("volume", key), self.m3(self.result.volumes_m3.get(key))

    def kind(self) -> Iterator[Field]:
        say, parties, nominal = self.say, self.parties, self.result.settings["tank"].get("nominal_m3")
        kind = (say.name("shape", self.shape), parties.given("documents", "tank_type"))
        yield say("pdf.tank_type"), ", ".join(filter(None, kind))
        if self.shape == "horizontal" or self.geometry.get("heads"):
            shapes = [say.name("word", head["shape"]) for head in self.geometry.get("heads", ())]
            yield say("pdf.heads"), "; ".join(dict.fromkeys(shapes))
        yield say("pdf.nominal"), say.quantity(say.exact(nominal), "m³") if nominal else ""

    def identity(self) -> Iterator[Field]:
        say, parties = self.say, self.parties
        yield from self.kind()
        yield say("pdf.purpose"), parties.given("documents", "purpose")
        yield say("common.customer"), parties.named("customer")
        yield say("pdf.site"), parties.given("documents", "site")

    def procedure(self) -> Iterator[Field]:
        yield self.say("pdf.procedure"), self.standard
        yield self.say("common.method"), self.say.name("method", self.result.method)

    def capacity(self) -> Iterator[Field]:
        say, check = self.say, self.result.checks[0]
        yield self.level("reference_height")
        if "limit_level" in self.result.levels_mm:
            yield self.level("limit_level")
        yield self.level("max_level")
        yield say("pdf.total_at_top"), self.m3(self.result.volumes_m3["total"])
        percent = say.figures(check.value) if check.passed else say.against(check)[0]
        absolute = say.quantity(say.figures(float(self.result.table.uncertainty_m3[-1])), "m³")
        yield say("pdf.uncertainty"), f"{say.quantity(percent, '%')} ({absolute})"
        yield say("pdf.uncertainty_limit"), say.quantity(say.exact(check.limit), "%")
        if stated := self.geometry.get("error_by_standard"):
            yield say("pdf.error_by_standard"), say.quantity(say.figures(stated["percent"][-1]), "%")
        yield self.volume("dead")

    def dates(self) -> Iterator[Field]:
        yield self.say("pdf.survey_date"), self.parties.date("survey_date")
        if self.result.passed:
            yield self.say("pdf.next_date"), self.parties.date("next_date")

    def restrictions(self) -> list[str]:
        """Where the table may not be used."""
        say, dead = self.say, self.result.levels_mm.get("dead_level")
        texts = [say("pdf.no_trade_below", level="_" * 8 if dead is None else say.number(dead, grouped=False))]
        if roof := self.geometry.get("floating_roof"):
            low, high = (say.number(level, grouped=False) for level in roof["unfit_mm"])
            texts.append(say("pdf.roof_zone", low=low, high=high, density=say.number(roof["density_kg_m3"], 1)))
        return texts

    def basis(self) -> Block:
        """What the volumes hold for, and a pointer to the warnings, which a reader of one sheet would not see."""
        say, result = self.say, self.result
        texts = [say("pdf.at_20")]
        if "liquid_head" in result.capacity.terms and (
            density := self.parties.given("conditions", "stored_density_kg_m3")
        ):
            texts.append(say("pdf.for_density", density=say.exact(float(density))))
        if result.warnings:
            texts.append(say("pdf.see_warnings", count=len(result.warnings)))
        return note(" ".join(texts))

    def reasons(self) -> Block:
        return items(failure(check, self.say) for check in failures(self.result.checks))


def failure(check: Check, say: Language) -> str:
    worded = say.check(check)
    value, limit = (say.quantity(figure, check.unit) for figure in say.against(check))
    name = f"{worded.name} ({worded.place})" if worded.place else worded.name
    limit = f"{limit} ({worded.source})" if worded.source else limit
    return f"{say('pdf.failure', name=name, value=value, limit=limit)} {worded.advice}".rstrip()


def checks_table(checks: Sequence[Check], say: Language) -> Block:
    """A check that only informs is never said to fail."""
    rows = []
    for check in checks:
        worded = say.check(check)
        outcome = check.outcome
        figures = (say.quantity(figure, check.unit) for figure in say.against(check))
        rows.append([worded.name, worded.place, *figures, worded.source, say(f"pdf.check.{outcome}")])
    head = [say(f"pdf.check.{key}") for key in ("name", "place", "value", "limit", "source", "outcome")]
    marks = {row: "failed" if check.binding else "total" for row, check in enumerate(checks) if not check.passed}
    return table(head, rows, "llrrlc", [2.7, 2.5, 1.15, 1.1, 2.2, 1.35], marks) | {"size": 8}
