"""The blocks that several of the documents have."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from tankcal.documents.content.facts import Facts, check_head, check_row
from tankcal.documents.content.parties import Parties
from tankcal.documents.language import Language
from tankcal.documents.render.pdf import Block, Document, note, table
from tankcal.io.results.manifest import fingerprint
from tankcal.model.findings import Check


class PdfFacts(Facts):
    """A result's facts, with who issues and signs its documents."""

    @cached_property
    def parties(self) -> Parties:
        return Parties(self.result.settings, self.say)

    def document(self, title: str, blocks: Iterable[Block], **more: Any) -> Document:
        owner, result = self.given("customer", "name"), self.result
        return Document(title, self.say("common.tank"), result.tank_id, fingerprint(result), [*blocks], owner, **more)

    def not_for_use(self) -> str:
        return " ".join(self.restrictions(as_form=True))

    def basis(self) -> Block:
        """What the volumes hold for, and a pointer to the warnings, which a reader of one sheet would not see."""
        texts = list(self.holds_for())
        if self.result.warnings:
            texts.append(self.say("pdf.see_warnings", count=len(self.result.warnings)))
        return note(" ".join(texts))


def checks_table(checks: Sequence[Check], say: Language) -> Block:
    rows = [check_row(check, say) for check in checks]
    marks = {row: "failed" if check.binding else "total" for row, check in enumerate(checks) if not check.passed}
    return table(check_head(say), rows, "llrrlc", [2.7, 2.5, 1.15, 1.1, 2.2, 1.35], marks) | {"size": 8}
