"""A result's figures in words, the same in the PDFs, the workbook, the page and a gauge's table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tankcal.documents.content.checks import failure, warning
from tankcal.documents.content.entries import Entries
from tankcal.documents.content.levels import level_term
from tankcal.documents.content.parties import Parties
from tankcal.documents.content.standing import Standing
from tankcal.documents.document import Approvals, Block, Document, Field, LongTable, Number, Signatures, Text
from tankcal.documents.language import Language, volume_decimals
from tankcal.io.results.manifest import fingerprint
from tankcal.model.forms import PrintedForm
from tankcal.model.geometry import Geometry
from tankcal.model.keys.documents import DocumentKeys
from tankcal.model.result import LEVEL_VOLUMES, Result
from tankcal.model.standard import Standard
from tankcal.pipeline.shapes.choice import SHAPES, drawing_of, geometry_of
from tankcal.pipeline.shapes.drawing import TankDrawing
from tankcal.pipeline.shapes.sized import ErrorByStandard
from tankcal.pipeline.shapes.vertical.geometry import RoofGeometry
from tankcal.standards.choice import standard_named

BLANK = "_" * 8


@dataclass(frozen=True)
class Facts:
    result: Result
    say: Language
    beside: Sequence[str] = ()  # the documents that are written together, by file name
    index: str = ""  # the relative address of a batch's index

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
        return Parties(self.keys, self.say, self.printed_form, self.result.pictures.get("laboratory.logo", b""))

    @property
    def standing(self) -> Standing:
        return Standing(self.result, self.say)

    @property
    def standard(self) -> Standard:
        return standard_named(self.geometry.standard)

    @property
    def printed_form(self) -> PrintedForm | None:
        """No standard here prints its forms in English, so an English set is a laboratory's own."""
        return None if self.say.is_english else self.standard.forms.printed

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

    @property
    def nominal(self) -> str:
        return self.say.quantity(self.say.exact(self.nominal_m3), "m³") if self.nominal_m3 else ""

    @property
    def heads(self) -> str:
        return "; ".join(dict.fromkeys(self.say.name("word", head.shape) for head in self.geometry.heads))

    # Labels with their values

    def level(self, key: str) -> Field:
        return self.say.name("level", level_term(self.geometry, key)), self.mm(self.result.levels_mm.get(key))

    def volume(self, key: str) -> Field:
        return self.say.name("volume", key), self.m3(self.result.volumes_m3.get(key))

    def kind(self) -> Iterator[Field]:
        say, geometry = self.say, self.geometry
        kind = (say.name("shape", geometry.shape), self.keys.documents.tank_type)
        yield say("pdf.tank_type"), ", ".join(filter(None, kind))
        if SHAPES[geometry.shape].always_has_heads or geometry.heads:
            yield say("pdf.heads"), self.heads
        yield say("pdf.nominal"), self.nominal

    def identity(self) -> Iterator[Field]:
        say = self.say
        yield from self.kind()
        yield say("pdf.purpose"), self.keys.documents.purpose
        yield say("common.customer"), self.keys.customer.name_and_address
        yield say("pdf.site"), self.keys.documents.site

    def procedure(self) -> Iterator[Field]:
        yield self.say("pdf.procedure"), self.conformity
        yield self.say("common.method"), self.say.name("method", self.result.method)

    def capacity(self) -> Iterator[Field]:
        say = self.say
        yield self.level("reference_height")
        yield from (self.level(key) for key in ("initial_level", "limit_level") if key in self.result.levels_mm)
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

    def beyond_scope(self) -> Iterator[str]:
        """Each respect in which this work is outside what its standard was written for."""
        say, forms, standard = self.say, self.standard.forms, self.standard.title
        if forms.methods and self.result.method not in forms.methods:
            yield say("forms.scope.method", standard=standard)
        if not forms.sizes_m3[0] <= (self.nominal_m3 or self.result.volumes_m3["total"]) <= forms.sizes_m3[1]:
            yield say("forms.scope.size", standard=standard)

    @property
    def conformity(self) -> str:
        """Only work within a standard's scope is said to be according to it."""
        if not self.standard.forms.methods:
            return self.say("forms.scope.own")
        side = "outside" if any(self.beyond_scope()) else "within"
        return self.say(f"forms.scope.{side}", standard=self.standard.title)

    def method_notes(self) -> Iterator[Text]:
        """Where the work departs from its standard."""
        departure = [self.say("forms.error_departure")] if self.error_by_standard and self.geometry.slope else []
        yield from (Text(note, "note") for note in (*self.beyond_scope(), *departure))

    def conditions(self) -> Iterator[Field]:
        """As they were read. One that was not is a line to fill in."""
        entries, stated = Entries(self.say, "conditions", typed=True), self.result.settings["conditions"]
        for key in ("wall_temperature_c", "air_temperature_c", "air_pressure_hpa"):
            yield entries.label(key), entries.value(key, stated[key]) if stated.get(key) else ""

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
            yield say("pdf.no_trade_below", level=BLANK if dead is None else self.level_figure(dead))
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
        noted = [check for check in result.checks if check.outcome == "noted" and not check.of_tank]
        remarks = (f"{say('pdf.report.for_information')} {failure(check, say)}" for check in noted)
        return [*(warning(each, say) for each in result.warnings), *remarks]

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
