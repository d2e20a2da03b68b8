"""The documents to sign. A standard says which of them it asks for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from tankcal.documents.content import attitudes
from tankcal.documents.content.certificate import certificate, notice_of_unfitness
from tankcal.documents.content.deformations import deformations
from tankcal.documents.content.facts import Facts
from tankcal.documents.content.reference_height import reference_height_act
from tankcal.documents.content.report import technical_report
from tankcal.documents.content.table import graduation_table
from tankcal.documents.document import Document, Tally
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
    return attitudes.files(facts, "pdf") | {
        f"{name}.pdf": partial(_form, name) for name in (forms.if_fit if facts.result.passed else forms.if_unfit)
    }


def _form(name: FormName, facts: Facts) -> Document:
    """The last of those that are bound as one says how many sheets there are, over the verifier's stamp."""
    document, bound = _MAKERS[name](facts), facts.standard.forms.numbered_through
    if name in bound[-1:] and not document.stamp:
        sealed = Tally(facts.say("forms.bound", sheets="{sheets}")), facts.parties.signatures("verifier")
        document = replace(document, blocks=[*document.blocks, *sealed])
    return replace(document, is_bound=name in bound)
