"""The documents to sign. A standard says which of them it asks for."""

from collections.abc import Callable, Mapping

from tankcal.documents.content.certificate import certificate, notice_of_unfitness
from tankcal.documents.content.deformations import deformations
from tankcal.documents.content.facts import Facts
from tankcal.documents.content.reference_height import reference_height_act
from tankcal.documents.content.report import technical_report
from tankcal.documents.content.table import graduation_table
from tankcal.documents.document import Document
from tankcal.model.forms import FormName

_MAKERS: Mapping[FormName, Callable[[Facts], Document]] = {
    "table": graduation_table,
    "deformations": deformations,
    "reference-height": reference_height_act,
    "certificate": certificate,
    "unfitness": notice_of_unfitness,
    "report": technical_report,
}


def files(facts: Facts) -> dict[str, Callable[[Facts], Document]]:
    forms = facts.standard.forms
    return {f"{name}.pdf": _MAKERS[name] for name in (forms.if_fit if facts.result.passed else forms.if_unfit)}
