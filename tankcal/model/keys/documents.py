"""Keys that only the documents use: who calibrated which tank, when and with what. One left out is a blank line."""

import datetime
import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Section, Word, as_text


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
    address: Line = ""

    @property
    def name_and_address(self) -> str:
        return ", ".join(filter(None, (self.name, self.address)))


class Laboratory(Organisation):
    accreditation: Line = ""


class Equipment(Section):
    """A reference instrument, or an `auxiliary` one (forms Ж.1.1 and Ж.1.2)."""

    name: Line = ""
    type: Line = ""
    manufacturer: Line = ""
    serial: Line = ""
    accuracy: Line = ""
    certificate: Line = ""
    certificate_date: Date = None
    auxiliary: bool = False


class Signatory(Section):
    """`owner` approves the reference-height act, and `chair` and `member` are its commission."""

    role: Word[Literal["verifier", "approver", "customer", "owner", "chair", "member"]] = "verifier"
    position: Line = ""
    name: Line = ""


class Documents(Section):
    work: Word[Literal["calibration", "verification"]] = "calibration"
    certificate_number: Line = ""
    report_number: Line = ""
    protocol_number: Line = ""
    commission_order: Line = ""
    survey_date: Date = None
    issue_date: Date = None
    next_date: Date = None
    tank_type: Line = ""
    manufacturer: Line = ""
    purpose: Line = ""
    site: Line = ""
    product: Line = ""
    inspection: Paragraph = ""
    remarks: Paragraph = ""

    def _check(self) -> None:
        for key, date in (("issue_date", self.issue_date), ("next_date", self.next_date)):
            if date and self.survey_date and date < self.survey_date:
                raise refusal("survey.date-before-survey", place=key, date=date, survey_date=self.survey_date)


class DocumentKeys(Section):
    laboratory: Laboratory = Laboratory()
    customer: Organisation = Organisation()
    equipment: Annotated[tuple[Equipment, ...], Field(max_length=100)] = ()
    signatory: Annotated[tuple[Signatory, ...], Field(max_length=30)] = ()
    documents: Documents = Documents()
