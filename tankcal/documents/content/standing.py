"""What a table may be trusted for, and apart from that what was found about the tank. All documents say it alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tankcal.documents.content.checks import failure
from tankcal.documents.document import Block, Field, Items, Table, Text, Verdict
from tankcal.documents.language import NO_VALUE, Language
from tankcal.model.findings import OpenPoint, failures
from tankcal.model.result import Result


@dataclass(frozen=True)
class Standing:
    result: Result
    say: Language

    # The table

    @property
    def name(self) -> str:
        return self.say(f"standing.name.{self.result.status}")

    @property
    def field(self) -> Field:
        return self.say("standing.status"), self.name

    @property
    def sentence(self) -> str:
        return self.say(f"standing.table.{self.result.status}")

    @property
    def stamp(self) -> str:
        """What lies across each sheet of a table that may not be used."""
        code = {"draft": "standing.draft_stamp", "failed": "common.draft"}.get(self.result.status)
        return self.say(code) if code else ""

    def reasons(self) -> list[str]:
        """Why the table is not valid."""
        return [failure(check, self.say) for check in failures(self.result.checks)]

    def of_table(self) -> Iterator[Block]:
        """The verdict, with all that keeps it from being final."""
        yield Verdict(self.sentence, self.result.status == "final")
        yield Items(self.reasons(), "failure", self.say("pdf.reasons"))
        yield self.open_points()

    def open_points(self) -> Table:
        """Only a draft lists them. A failed result gives its reasons, which come first."""
        points = self.result.open_points if self.result.status == "draft" else ()
        return self._listed(points, "standing.open_points", "open-points")

    def missing_records(self) -> Table:
        return self._listed(self.result.missing_records, "standing.missing_records", "missing-records")

    def line(self, point: OpenPoint) -> str:
        """For plain text."""
        effect = "" if point.effect_m3 is None else f" ({self.effect(point)})"
        return f"{point.key}{effect}: {self.say.worded(point.message)}"

    def effect(self, point: OpenPoint) -> str:
        size = None if point.effect_m3 is None else abs(point.effect_m3)
        return NO_VALUE if size is None else self.say.quantity(self.say.figures(size), "m³")

    def _listed(self, points: Sequence[OpenPoint], caption: str, name: str) -> Table:
        """The effects have a column only if one is known."""
        say, columns = self.say, 2 + any(each.effect_m3 is not None for each in points)
        head = [say(f"standing.column.{key}") for key in ("point", "key", "effect")]
        rows = [[say.worded(each.message), each.key, str(self.effect(each))][:columns] for each in points]
        return Table(head[:columns], rows, "llr"[:columns], (5, 2.3, 1)[:columns], caption=say(caption), name=name)

    # The tank

    @property
    def tank_is_unfit(self) -> bool:
        """Whether the tank itself exceeds a limit that binds, so that no better survey would pass it."""
        return bool(failures(self.result.condition))

    @property
    def condition(self) -> str:
        """In a sentence. Format 1 did not tell the tank's checks from the table's, and so has none."""
        if self.result.format == 1:
            return ""
        if self.result.condition:
            return self.say("standing.tank.unfit" if self.tank_is_unfit else "standing.tank.beyond")
        is_examined = any(check.of_tank for check in self.result.checks)
        return self.say("standing.tank.within" if is_examined else "standing.tank.unexamined")

    def findings(self) -> list[str]:
        return [failure(check, self.say) for check in self.result.condition]

    def of_tank(self) -> Iterator[Block]:
        if self.condition:
            yield from (Text(self.condition), Items(self.findings(), "warning"))
