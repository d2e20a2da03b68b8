"""The documents to sign, set by typst. docs/documents.md describes them."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

from tankcal.documents.content.certificate import certificate, notice_of_unfitness
from tankcal.documents.content.deformations import deformations
from tankcal.documents.content.facts import Field as Field
from tankcal.documents.content.graduation import graduation_table
from tankcal.documents.content.reference_height import reference_height_act
from tankcal.documents.content.report import technical_report
from tankcal.documents.content.shared import PdfFacts
from tankcal.documents.content.shared import checks_table as checks_table
from tankcal.documents.language import Language
from tankcal.documents.render.pdf import items as items
from tankcal.documents.render.pdf import typeset
from tankcal.io.results import Writer
from tankcal.model.result import Result


def writers(result: Result, language: Language) -> dict[str, Writer]:
    facts = PdfFacts(result, language)
    makers = {
        "table.pdf": graduation_table,
        "deformations.pdf": deformations,
        "reference-height.pdf": reference_height_act,
        **({"certificate.pdf": certificate} if result.passed else {"unfitness.pdf": notice_of_unfitness}),
        "report.pdf": technical_report,
    }

    @cache
    def whole_set() -> dict[str, bytes]:
        """Typst sets the other documents on a second core while the report's plots are drawn."""
        with ThreadPoolExecutor(1) as setter:
            files = {name: setter.submit(typeset, make(facts), language) for name, make in makers.items()}
        return {name: file.result() for name, file in files.items()}

    def write(name: str, path: Path) -> None:
        path.write_bytes(whole_set()[name])

    return {name: partial(write, name) for name in makers}
