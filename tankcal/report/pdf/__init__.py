"""The documents to sign, set by typst. docs/documents.md describes them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from tankcal.io.results import Writer
from tankcal.model.result import Result
from tankcal.report.language import Language
from tankcal.report.pdf.blocks import Document, write_pdf
from tankcal.report.pdf.certificate import certificate, notice_of_unfitness
from tankcal.report.pdf.deformations import deformations
from tankcal.report.pdf.facts import Facts
from tankcal.report.pdf.graduation import graduation_table
from tankcal.report.pdf.reference_height import reference_height_act
from tankcal.report.pdf.technical_report import technical_report


def writers(result: Result, language: Language) -> dict[str, Writer]:
    makers = {
        "table.pdf": graduation_table,
        "report.pdf": technical_report,
        "deformations.pdf": deformations,
        "reference-height.pdf": reference_height_act,
        **({"certificate.pdf": certificate} if result.passed else {"unfitness.pdf": notice_of_unfitness}),
    }
    return {name: partial(_write, make, Facts(result, language)) for name, make in makers.items()}


def _write(make: Callable[[Facts], Document], facts: Facts, path: Path) -> None:
    write_pdf(make(facts), facts.say, path)
