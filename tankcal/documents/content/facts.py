"""A result's figures in words, the same in the PDFs, the workbook, the page and a gauge's table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tankcal.documents.content.checks import failure
from tankcal.documents.content.parties import Parties
from tankcal.documents.content.standing import Standing
from tankcal.documents.document import Approvals, Block, Document, Field, LongTable, Number, Signatures, Text
from tankcal.documents.language import Language, volume_decimals
from tankcal.io.results.manifest import fingerprint
from tankcal.model.geometry import Geometry
from tankcal.model.keys.documents import DocumentKeys
from tankcal.model.result import LEVEL_VOLUMES, Result
from tankcal.model.standard import Standard
from tankcal.pipeline.shapes.choice import SHAPES, drawing_of, geometry_of
from tankcal.pipeline.shapes.drawing import TankDrawing
from tankcal.pipeline.shapes.sized import ErrorByStandard
from tankcal.pipeline.shapes.vertical.geometry import RoofGeometry
from tankcal.standards.choice import standard_named

_BLANK = "_" * 8


@dataclass(frozen=True)
class Facts:
    result: Result
    say: Language

    # What the result holds, typed

    @cached_property
    def geometry(self) -> Geometry:
        return geometry_of(self.result)

    @cached_property
    def drawing(self) -> TankDrawing:
        return drawing_of(self.result)

    @cached_property
    def keys(self) -> DocumentKeys:
        """The settings of an older result may lack any of these tables."""
        settings = self.result.settings
        return DocumentKeys.model_validate({key: settings[key] for key in DocumentKeys.model_fields if key in settings})

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.result)

    @property
    def parties(self) -> Parties:
        return Parties(self.keys, self.say)

    @property
    def standing(self) -> Standing:
        return Standing(self.result, self.say)

    @property
    def standard(self) -> Standard:
        return standard_named(self.geometry.standard)

    @property
    def nominal_m3(self) -> float | None:
        return self.result.settings["tank"].get("nominal_m3")

    @property
    def error_by_standard(self) -> ErrorByStandard | None:
        return self.geometry.part(ErrorByStandard)

    @property
    def course_tops_mm(self) -> Sequence[float]:
        """The levels of the seams of an upright tank; a lying one has none."""
        return self.drawing.seams_mm if self.drawing.outline.upright else ()

    def volume_below(self, level_key: str) -> float | None:
        """The characteristic volume that belongs to a characteristic level, if there is one."""
        return self.result.volumes_m3.get(LEVEL_VOLUMES.get(level_key, ""))

    # Figures

    @cached_property
    def decimals(self) -> int:
        return volume_decimals(self.result.volumes_m3["total"])

    def level_figure(self, level_mm: float | None, decimals: int = 0) -> Number:
        return self.say.number(level_mm, decimals, grouped=False)

    def volume_figure(self, volume_m3: float | None) -> Number:
        return self.say.number(volume_m3, self.decimals, grouped=False)

    def mm(self, value: float | None, decimals: int = 0) -> str:
        return "" if value is None else self.say.quantity(self.level_figure(value, decimals), "mm")

    def m3(self, value: float | None) -> str:
        return "" if value is None else self.say.quantity(self.say.number(value, self.decimals), "m³")

    def uncertainty(self) -> tuple[Number, Number, Number]:
        """The total's expanded uncertainty in per cent and in m³, and its limit."""
        say, check = self.say, self.result.uncertainty_check
        percent = say.figures(check.value) if check.passed else say.against(check)[0]
        absolute = say.figures(float(self.result.table.uncertainty_m3[-1]))
        return say.quantity(percent, "%"), say.quantity(absolute, "m³"), say.quantity(say.exact(check.limit), "%")

    # Labels with their values

    def level(self, key: str) -> Field:
        return self.say.name("level", key), self.mm(self.result.levels_mm.get(key))

    def volume(self, key: str) -> Field:
        return self.say.name("volume", key), self.m3(self.result.volumes_m3.get(key))

    def kind(self) -> Iterator[Field]:
        say, geometry, nominal = self.say, self.geometry, self.nominal_m3
        kind = (say.name("shape", geometry.shape), self.keys.documents.tank_type)
        yield say("pdf.tank_type"), ", ".join(filter(None, kind))
        if SHAPES[geometry.shape].always_has_heads or geometry.heads:
            yield say("pdf.heads"), "; ".join(dict.fromkeys(say.name("word", head.shape) for head in geometry.heads))
        yield say("pdf.nominal"), say.quantity(say.exact(nominal), "m³") if nominal else ""

    def identity(self) -> Iterator[Field]:
        say = self.say
        yield from self.kind()
        yield say("pdf.purpose"), self.keys.documents.purpose
        yield say("common.customer"), self.keys.customer.name_and_address
        yield say("pdf.site"), self.keys.documents.site

    def procedure(self) -> Iterator[Field]:
        yield self.say("pdf.procedure"), self.say.name("word", self.standard.name)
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
        yield from self.stated_error()
        yield self.volume("dead")

    def stated_error(self) -> Iterator[Field]:
        """That of the total capacity, if the standard states one of its own."""
        if stated := self.error_by_standard:
            yield self.say("pdf.error_by_standard"), self.say.quantity(self.say.figures(stated.percent[-1]), "%")

    def survey_date(self) -> Field:
        return self.say("pdf.survey_date"), self.say.date(self.keys.documents.survey_date)

    def dates(self) -> Iterator[Field]:
        yield self.survey_date()
        if self.result.passed:
            yield self.say("pdf.next_date"), self.say.date(self.keys.documents.next_date)

    # Sentences

    @property
    def tank(self) -> str:
        return self.say("pdf.tank_named", tank=self.result.tank_id)

    def holds_for(self) -> Iterator[str]:
        """The conditions in which the volumes are true."""
        yield self.say("pdf.at_20")
        density = self.result.settings["conditions"].get("stored_density_kg_m3")
        if density and "liquid_head" in self.result.capacity.terms:
            yield self.say("pdf.for_density", density=self.say.exact(density))

    def restrictions(self, *, as_form: bool = False) -> Iterator[str]:
        """Where the table may not be used. A form always has the dead level, if only as a blank to fill in."""
        say, dead = self.say, self.result.levels_mm.get("dead_level")
        if as_form or (dead or 0) > 0:
            yield say("pdf.no_trade_below", level=_BLANK if dead is None else self.level_figure(dead))
        if roof := self.geometry.part(RoofGeometry):
            low, high = map(self.level_figure, roof.unfit_mm)
            yield say("pdf.roof_zone", low=low, high=high, density=say.number(roof.density_kg_m3, 1))

    def not_for_use(self) -> str:
        return " ".join(self.restrictions(as_form=True))

    def basis(self) -> Text:
        """What the volumes hold for, and a pointer to the warnings, which a reader of one sheet would not see."""
        count = len(self.result.warnings)
        pointer = [self.say("pdf.see_warnings", count=count)] if count else []
        return Text(" ".join([*self.holds_for(), *pointer]), "note")

    def cautions(self) -> list[str]:
        """The warnings, and the limits that were exceeded and do not bind, but for those that `standing` lists."""
        say, result = self.say, self.result
        noted = [failure(check, say) for check in result.checks if check.outcome == "noted" and not check.of_tank]
        return [*map(say.warning, result.warnings), *(f"{say('pdf.report.for_information')} {each}" for each in noted)]

    def document(self, title: str, blocks: Iterable[Block], *, stamp: str = "") -> Document:
        """Every document of a result is made here, so that what stands on each sheet is decided once.

        All of a draft's documents are stamped, and one that is stamped has no place to sign. Those that only report a
        failure are signed, and say at the head of each sheet that the table is not valid.
        """
        label, owner, status = self.say("common.tank"), self.keys.customer.name, self.result.status
        stamp = stamp or (self.standing.stamp if status == "draft" else "")
        flag = stamp or (self.say("standing.failed_flag") if status == "failed" else "")
        kept = list(_unsigned(blocks) if stamp else blocks)
        return Document(title, kept, label, self.result.tank_id, self.fingerprint, owner, flag, stamp)


def _unsigned(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        if not isinstance(block, Approvals | Signatures):
            yield replace(block, signer=None) if isinstance(block, LongTable) else block
