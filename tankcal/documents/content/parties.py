"""Who issues a document and who signs it. What the survey leaves out becomes a line to fill in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from tankcal.documents.content.facts import given
from tankcal.documents.language import Language
from tankcal.documents.render.pdf import Block, table

_EQUIPMENT = ("name", "type", "manufacturer", "serial", "accuracy", "certificate")


@dataclass(frozen=True)
class Parties:
    """From a survey's settings, which in an older result may lack any of these tables."""

    settings: Mapping[str, Any]
    say: Language

    def number(self, key: str) -> str:
        """A document's number and date, as the line under its title."""
        number, date = (given(self.settings, "documents", each) for each in (key, "issue_date"))
        return self.say("pdf.numbered", number=number or "_" * 10, date=self.say.date(date) or "_" * 16)

    def letterhead(self) -> Block:
        lines = [given(self.settings, "laboratory", key) for key in ("address", "accreditation")]
        return {
            "kind": "letterhead",
            "name": given(self.settings, "laboratory", "name"),
            "caption": self.say("pdf.caption.laboratory"),
            "lines": [line for line in lines if line],
        }

    def approvals(self, *, approver: str = "approver", agreed: bool = False) -> Block:
        """The corners of a title page. Whoever signs there dates it by hand."""
        sides = [("customer", "agreed") if agreed else None, (approver, "approved")]
        return {
            "kind": "approvals",
            "sides": [
                side and {**self.signers(side[0])[0], "role": self.say(f"pdf.{side[1]}"), "date": ""} for side in sides
            ],
        }

    def signers(self, role: str, least: int = 1) -> list[dict[str, str]]:
        named = [each for each in self.settings.get("signatory", ()) if each["role"] == role]
        named += [{"position": "", "name": ""}] * (least - len(named))
        if role == "verifier" and given(self.settings, "documents", "work") != "verification":
            role = "calibrator"
        return [{**each, "role": self.say(f"pdf.role.{role}")} for each in named]

    def signatures(self, *roles: str) -> Block:
        signers = [each for role in roles for each in self.signers(role, 2 if role == "member" else 1)]
        return {"kind": "signatures", "signers": signers}

    def equipment(self, *, auxiliary: bool = False) -> Block:
        rows = list(self._equipment_rows(auxiliary)) or [["\u00a0"] * len(_EQUIPMENT)] * 2
        return table([self.say(f"pdf.equipment.{key}") for key in _EQUIPMENT], rows, "l", [1.4, 1, 1.1, 1, 1.1, 1.3])

    def _equipment_rows(self, auxiliary: bool) -> Iterator[list[str]]:
        for each in self.settings.get("equipment", ()):
            if each["auxiliary"] == auxiliary:
                certificate = ", ".join(filter(None, (each["certificate"], self.say.date(each["certificate_date"]))))
                yield [*(each[key] for key in _EQUIPMENT[:-1]), certificate]
