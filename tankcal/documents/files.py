"""The documents that can be made from a result, and their files."""

from collections.abc import Iterable, Mapping
from importlib import import_module

from tankcal.documents.language import Language
from tankcal.io.results import Writer
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.result import Result

# Each module has `writers(result, language) -> Mapping[str, Writer]`, whose names are among io.results.DOCUMENT_FILES.
KINDS: Mapping[str, str] = {
    "pdf": "tankcal.documents.pdf_set",
    "xlsx": "tankcal.documents.content.workbook",
    "gauge": "tankcal.documents.content.gauge_table",
    "html": "tankcal.documents.render.page",
}


def chosen_kinds(text: str) -> tuple[str, ...]:
    """The kinds that `--documents` lists.

    >>> chosen_kinds("PDF, pdf")
    ('pdf',)
    """
    words = text.lower().replace(",", " ").split()
    for word in words:
        if word not in (*KINDS, "all"):
            remedy = Message("choose among {kinds} and all, with commas between", kinds=", ".join(KINDS))
            raise InputError(Message('there is no document "{word}"', word=word), remedy, place="--documents")
    return tuple(kind for kind in KINDS if kind in words or "all" in words)


def document_writers(result: Result, kinds: str | Iterable[str] = "all", lang: str = "en") -> dict[str, Writer]:
    """Each document's file name, with the function that writes it: the `more` that `save_result` takes."""
    language = Language(lang)
    writers: dict[str, Writer] = {}
    for kind in chosen_kinds(kinds if isinstance(kinds, str) else ",".join(kinds)):
        writers |= import_module(KINDS[kind]).writers(result, language)
    return writers
