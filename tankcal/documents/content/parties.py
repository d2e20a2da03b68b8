"""Who issues a document and who signs it. What the survey leaves out becomes a line to fill in."""

from collections.abc import Iterator
from dataclasses import dataclass

from tankcal.documents.document import Approvals, Letterhead, Signatures, Signer, Table
from tankcal.documents.language import NO_BREAK, Language
from tankcal.model.forms import PrintedForm
from tankcal.model.keys.documents import DocumentKeys

_EQUIPMENT = ("name", "type", "manufacturer", "serial", "accuracy", "certificate")
_LEAST_MEMBERS = 2  # of a commission, besides its chair


@dataclass(frozen=True)
class Parties:
    keys: DocumentKeys
    say: Language
    form: PrintedForm | None = None  # of the standard; without one, nothing is approved in a corner or stamped
    logo: bytes = b""

    def numbered(self, number: str = "") -> str:
        """A document's number and date, as the line under its title."""
        date = self.say.date(self.keys.documents.issue_date)
        return self.say("pdf.numbered", number=number or "_" * 10, date=date or "_" * 16)

    def letterhead(self) -> Letterhead:
        laboratory = self.keys.laboratory
        lines = [line for line in (laboratory.address, laboratory.accreditation) if line]
        return Letterhead(laboratory.name, lines, self.logo)

    def approvals(self, *, approver: str = "approver", agreed: bool = False) -> Iterator[Approvals]:
        if self.form:
            customer = self.signers("customer")[0]._replace(role=self.say("pdf.agreed")) if agreed else None
            yield Approvals(customer, self.signers(approver)[0]._replace(role=self.say("pdf.approved")))

    def signed_and_approved(self, *roles: str, approver: str = "approver") -> Signatures:
        """Whoever approves signs with the others, where there is no corner for that."""
        return self.signatures(*roles, *([] if self.form else [approver]))

    def signers(self, role: str, least: int = 1) -> list[Signer]:
        calibrates = role == "verifier" and self.keys.documents.work != "verification"
        title = self.say(f"pdf.role.{'calibrator' if calibrates else role}")
        blank = Signer(title, stamps=role == "verifier" and self.form is not None)
        listed = (each for each in self.keys.signatory if each.role == role)
        named = [blank._replace(position=each.position, name=each.name) for each in listed]
        return named + [blank] * ((_LEAST_MEMBERS if role == "member" else least) - len(named))

    def signatures(self, *roles: str) -> Signatures:
        return Signatures([signer for role in roles for signer in self.signers(role)])

    def equipment(self, *, auxiliary: bool = False) -> Table:
        """Reference instruments that were not entered get two rows to fill in."""
        say, rows = self.say, []
        for each in self.keys.equipment:
            if each.auxiliary == auxiliary:
                until = say("forms.valid_until", date=say.date(each.valid_until)) if each.valid_until else ""
                certificate = ", ".join(filter(None, (each.certificate, say.date(each.certificate_date), until)))
                rows.append([each.name, each.type, each.manufacturer, each.serial, each.accuracy, certificate])
        blank = [] if auxiliary else [[NO_BREAK] * len(_EQUIPMENT)] * 2
        head = [say(f"pdf.equipment.{key}") for key in _EQUIPMENT]
        caption = say("pdf.equipment.auxiliary" if auxiliary else "pdf.equipment.reference")
        return Table(head, rows or blank, "l", [1.4, 1, 1.1, 1, 1.1, 1.3], caption=caption)
