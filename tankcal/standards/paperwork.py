"""The records and dates that a certificate rests on. Dates are held against each other, and never against the clock."""

import datetime
from collections.abc import Iterator, Mapping
from functools import reduce

from tankcal.model.findings import Check, OpenPoint
from tankcal.model.keys.documents import Documents
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.model.tolerances import Tolerance

# Issuing the results is the last operation of a verification, so its interval may count from a date this much later.
_LONGEST_WRITING_UP = datetime.timedelta(days=92)
_OTHER_WAYS = {"tank.dead_level_mm": ("outlet", "dead_space")}  # of giving the same record


def missing(key: str, clause: Message, what: Message | None = None) -> OpenPoint:
    what = what or Message(f"standards.record.{key}")
    return OpenPoint("record", Message("standards.record-missing", what=what, clause=clause), key)


def missing_keys(survey: Survey, clauses: Mapping[str, Message]) -> Iterator[OpenPoint]:
    """`clauses` has the clause that asks for each key."""
    for key, clause in clauses.items():
        if not any(_is_given(survey, way) for way in (key, *_OTHER_WAYS.get(key, ()))):
            yield missing(key, clause)


def _is_given(survey: Survey, key: str) -> bool:
    value: object = reduce(getattr, key.split("."), survey)
    return bool(value.strip()) if isinstance(value, str) else value is not None


def missing_instruments(survey: Survey, clause: Message) -> Iterator[OpenPoint]:
    """What shows that each reference instrument was certified on the day of the survey."""
    yield from missing_keys(survey, {"documents.survey_date": clause})
    references = {number: each for number, each in enumerate(survey.equipment, 1) if not each.auxiliary}
    if not references:
        yield missing("equipment", clause)
    for number, each in references.items():
        for key, given in (("certificate", each.certificate.strip()), ("valid_until", each.valid_until)):
            if not given:
                what = Message(f"standards.record.equipment.{key}", name=each.name or each.type or str(number))
                yield missing(f"equipment[{number}].{key}", clause, what)


def missing_next_date(survey: Survey, interval_years: Tolerance) -> Iterator[OpenPoint]:
    """A calibration states no next date unless its customer asks for one."""
    if survey.documents.work == "verification":
        yield from missing_keys(survey, {"documents.next_date": interval_years.source})


def certificate_checks(survey: Survey, clause: Message) -> Iterator[Check]:
    """The days by which the survey falls outside each instrument's certificate."""
    if (day := survey.documents.survey_date) is None:
        return
    for number, each in enumerate(survey.equipment, 1):
        outside = {
            "valid_until": day - each.valid_until if each.valid_until else None,
            "certificate_date": each.certificate_date - day if each.certificate_date else None,
        }
        for key, span in outside.items():
            if span is not None:
                place, advice = f"equipment[{number}].{key}", Message(f"standards.out-of-date.{key}", date=day)
                yield Tolerance(0, clause).at_most("instrument-certificate", max(span.days, 0), "days", place, advice)


def interval_checks(dates: Documents, most_years: Tolerance) -> Iterator[Check]:
    """In days, against the whole years of the calendar that the standard allows."""
    surveyed, issued = dates.survey_date or dates.issue_date, dates.issue_date or dates.survey_date
    if not (surveyed and issued and dates.next_date):
        return
    start = surveyed + min(issued - surveyed, _LONGEST_WRITING_UP)
    year = min(start.year + int(most_years.limit), datetime.MAXYEAR)
    latest = datetime.date(year, start.month, 1) + datetime.timedelta(days=start.day - 1)  # 29 February gives 1 March
    advice = Message("standards.interval-long", years=most_years.limit, date=latest)
    allowed = Tolerance((latest - start).days, most_years.source)
    yield allowed.at_most("interval", (dates.next_date - start).days, "days", "documents.next_date", advice)
