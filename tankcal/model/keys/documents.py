"""Who calibrated which tank, when and with what. No volume depends on these keys; one left out is a blank line."""

import datetime
import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import NotNegative, Section, Word, as_text


def _as_date(value: object) -> object:
    """A date with slashes is refused, since 03/04 is March in one country and April in the next."""
    if isinstance(value, datetime.datetime):
        return value.date()
    if value is None or isinstance(value, datetime.date):
        return value
    text = str(value).strip()
    if dotted := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", text):
        text = f"{dotted[3]}-{dotted[2]:0>2}-{dotted[1]:0>2}"
    try:
        return datetime.datetime.strptime(text, "%Y-%m-%d").date() if text else None
    except ValueError:
        raise refusal("survey.no-date", text=text[:40]) from None


Date = Annotated[datetime.date | None, BeforeValidator(_as_date)]
Line = Annotated[str, BeforeValidator(as_text), Field(max_length=500)]
Paragraph = Annotated[str, Field(max_length=5000)]


class Organisation(Section):
    name: Line = ""
    """The organisation's name."""
    address: Line = ""
    """Its address."""

    @property
    def name_and_address(self) -> str:
        return ", ".join(filter(None, (self.name, self.address)))


class Laboratory(Organisation):
    accreditation: Line = ""
    """Its accreditation, as it is to be printed."""
    logo: Line = ""
    """A PNG or JPEG file for the head of its documents. The result keeps a copy."""


class Equipment(Section):
    """A reference instrument, or an `auxiliary` one (forms Ж.1.1 and Ж.1.2)."""

    name: Line = ""
    """What the instrument is."""
    type: Line = ""
    """Its type or model."""
    manufacturer: Line = ""
    """Its maker."""
    serial: Line = ""
    """Its serial number."""
    accuracy: Line = ""
    """Its class or limits of error, as they are to be printed."""
    certificate: Line = ""
    """The number of its certificate."""
    certificate_date: Date = None
    """The date of that certificate. One later than `documents.survey_date` fails the survey."""
    valid_until: Date = None
    """The certificate's last day. One earlier than `documents.survey_date` fails the survey."""
    auxiliary: bool = False
    """True if it is no reference instrument."""

    def _check(self) -> None:
        if self.certificate_date and self.valid_until and self.valid_until < self.certificate_date:
            raise refusal("survey.valid-before-issued", place="valid_until", date=self.certificate_date)


class Signatory(Section):
    """`owner` approves the reference-height act, and `chair` and `member` are its commission."""

    role: Word[Literal["verifier", "approver", "customer", "owner", "chair", "member"]] = "verifier"
    """The customer agrees the table. The owner approves the reference-height act, whose commission is the chair and the
    members."""
    position: Line = ""
    """The person's position."""
    name: Line = ""
    """The person's name."""


class Documents(Section):
    work: Word[Literal["calibration", "verification"]] = "calibration"
    """It names the certificate and its signer."""
    occasion: Word[Literal["initial", "periodic"]] | None = None
    """A periodic verification under NML 3-14 needs no second run of doses (22.3)."""
    thickness_from: Word[Literal["mean", "drawings", "earlier"]] | None = None
    """Where a course's thickness comes from if its eight readings are not typed: their mean, the tank's drawings or its
    last verification (MP 18-18/030, 11.7.4)."""
    certificate_number: Line = ""
    """The certificate's number."""
    report_number: Line = ""
    """The report's number."""
    protocol_number: Line = ""
    """The protocol's number."""
    basis: Line = ""
    """The grounds for the work, such as a contract or an order (GOST 8.346, tables Б.1 and Г.1)."""
    gas_mg_m3: Annotated[NotNegative, Field(le=1e6)] | None = None
    """The vapour in the air during the work (GOST 8.346, tables Б.2 and Г.2)."""
    program_approved: Date = None
    """When your metrology service approved this program (GOST 8.346, 11.6). If absent, form Л.1 says that it is not."""
    commission_order: Line = ""
    """The order that appointed the commission of the reference-height act."""
    survey_date: Date = None
    """When the tank was measured. No date is ever assumed."""
    issue_date: Date = None
    """When the documents are issued."""
    next_date: Date = None
    """When the tank is next due: within five years, under MP 18-18/030 and GOST 8.346."""
    tank_type: Line = ""
    """The tank's type, as on its nameplate."""
    manufacturer: Line = ""
    """The tank's maker."""
    purpose: Line = ""
    """What the tank is used for."""
    site: Line = ""
    """Where it stands."""
    site_plan: Line = ""
    """A PNG or JPEG file that shows where the tank stands (NML 3-14, 24). The result keeps a copy."""
    product: Line = ""
    """What it holds."""
    inspection: Paragraph = ""
    """A paragraph on the visual inspection."""
    remarks: Paragraph = ""
    """A paragraph of any other remarks."""

    def _check(self) -> None:
        for key, date in (("issue_date", self.issue_date), ("next_date", self.next_date)):
            if date and self.survey_date and date < self.survey_date:
                raise refusal("survey.date-before-survey", place=key, date=date, survey_date=self.survey_date)


class DocumentKeys(Section):
    laboratory: Laboratory = Laboratory()
    """Who calibrated the tank."""
    customer: Organisation = Organisation()
    """The tank's owner."""
    equipment: Annotated[tuple[Equipment, ...], Field(max_length=100)] = ()
    """One instrument that was used."""
    signatory: Annotated[tuple[Signatory, ...], Field(max_length=30)] = ()
    """One person who signs."""
    documents: Documents = Documents()
    """What the documents print besides the result. A key that is left out becomes a line to fill in by hand."""

    @property
    def picture_files(self) -> dict[str, str]:
        """Those that are given, by key."""
        named = {"laboratory.logo": self.laboratory.logo, "documents.site_plan": self.documents.site_plan}
        return {key: file for key, file in named.items() if file}
