"""The documents to sign, set by typst."""

from tankcal.io.results import Writer
from tankcal.model.result import Result
from tankcal.report.language import Language


def writers(result: Result, language: Language) -> dict[str, Writer]:
    return {}
