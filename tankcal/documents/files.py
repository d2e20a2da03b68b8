"""The files that can be made of a result or a record, each set by the renderer for its ending."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path

from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Document
from tankcal.documents.language import Language
from tankcal.io.folders import replacing_file
from tankcal.io.overwriting import refuse_unwritable
from tankcal.io.results import Writer
from tankcal.model.errors import refusal
from tankcal.model.result import Result

# Modules are named here, and loaded when they are asked for, since their libraries take a second to import.
# In `content`: each has `files(facts)`, whose names are among `io.results.DOCUMENT_FILES`.
KINDS = {"pdf": "forms", "xlsx": "workbook", "gauge": "gauge_table", "html": "page"}
# In `render`: each has `render(document, language)`.
_RENDERERS = {".pdf": "pdf", ".xlsx": "workbook", ".html": "page"}
_SHEET = re.compile(rb"\bobj\s*<<\s*/Type\s*/Page\b")  # as typst writes it
MOST_RECORD_ROWS = 10_000

Makers = Mapping[str, Callable[[Facts], Document | bytes]]


def chosen_kinds(text: str) -> tuple[str, ...]:
    """The kinds that `--documents` lists.

    >>> chosen_kinds("PDF, pdf")
    ('pdf',)
    """
    words = text.lower().replace(",", " ").split()
    for word in words:
        if word not in (*KINDS, "all"):
            raise refusal("documents.no-kind", place="--documents", word=word, kinds=", ".join(KINDS))
    return tuple(kind for kind in KINDS if kind in words or "all" in words)


def document_writers(
    result: Result, kinds: str | Iterable[str] = "all", lang: str | Language = "en", *, index: str = ""
) -> dict[str, Writer]:
    """Each document's file name, with the function that writes it: the `more` that `save_result` takes.

    `index` is the relative address of a page that lists this result among others, for its own page to link to.
    """
    facts = Facts(result, lang if isinstance(lang, Language) else Language(lang))
    modules = (KINDS[kind] for kind in chosen_kinds(kinds if isinstance(kinds, str) else ",".join(kinds)))
    sets: list[Makers] = [import_module(f"tankcal.documents.content.{name}").files(facts) for name in modules]
    facts = replace(facts, beside=tuple(name for makers in sets for name in makers), index=index)
    writers: dict[str, Writer] = {}
    for makers in sets:
        whole_set = cache(partial(_made, makers, facts))
        writers |= {name: partial(_write, whole_set, name) for name in makers}
    return writers


def rendered(document: Document | bytes, name: str, say: Language) -> bytes:
    """As the file of that name holds it."""
    if isinstance(document, bytes):
        return document
    return import_module(f"tankcal.documents.render.{_RENDERERS[Path(name).suffix.lower()]}").render(document, say)


def _made(makers: Makers, facts: Facts) -> dict[str, bytes]:
    """The others are set on a second core while the last, which may have plots, is drawn."""
    *others, last = makers
    started: dict[str, Future[bytes]] = {}
    bound: list[Future[bytes]] = []
    with ThreadPoolExecutor(1) as setter:
        for name in others:
            document = _after(bound, makers[name](facts))
            started[name] = setter.submit(rendered, document, name, facts.say)
            bound += [started[name]] if isinstance(document, Document) and document.is_bound else []
        made = {last: rendered(_after(bound, makers[last](facts)), last, facts.say)}
    return made | {name: file.result() for name, file in started.items()}


def _after(bound: Sequence[Future[bytes]], document: Document | bytes) -> Document | bytes:
    """One that is bound with others counts its sheets on from theirs."""
    if isinstance(document, bytes) or not document.is_bound:
        return document
    earlier = tuple(bound)
    return replace(document, sheets_before=lambda: sum(len(_SHEET.findall(pdf.result())) for pdf in earlier))


def _write(whole_set: Callable[[], Mapping[str, bytes]], name: str, path: Path) -> None:
    path.write_bytes(whole_set()[name])


def refuse_paths(paths: Iterable[Path], inputs: Sequence[Path | None]) -> None:
    """Those that a record cannot be written to."""
    for path in paths:
        refuse_unwritable(path, (".pdf", ".xlsx"), inputs)


def refuse_long(rows: int, paths: Sequence[Path]) -> None:
    if rows > MOST_RECORD_ROWS:
        raise refusal("documents.record-too-long", paths[0], most=MOST_RECORD_ROWS, rows=rows)


def write_record(record: Document, language: Language, path: Path) -> None:
    """The file is written aside, and then takes its name."""
    with replacing_file(path) as aside:
        aside.write_bytes(rendered(record, path.name, language))
