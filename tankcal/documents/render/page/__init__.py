"""One self-contained HTML page for a result. docs/page-and-plots.md describes it."""

import base64
import hashlib
import json
from functools import partial
from importlib.resources import files
from pathlib import Path
from string import Template

from tankcal.documents.content.page import body
from tankcal.documents.figures.page_data import script_data
from tankcal.documents.language import Language
from tankcal.documents.render.markup import escaped
from tankcal.io.results import Writer
from tankcal.model.result import Result
from tankcal.pipeline.shapes.choice import drawing_of

__all__ = ["page", "writers"]

_SCRIPTS = ("common.js", "dip.js", "maps.js", "solid.js", "budget.js", "start.js")


def page(result: Result, lang: str | Language = "en") -> str:
    """The page's HTML. Its policy lets a browser run this script alone, and fetch nothing."""
    say = lang if isinstance(lang, Language) else Language(lang)
    tank, script = drawing_of(result), "\n".join(map(_source, _SCRIPTS))
    data = json.dumps(script_data(result, tank, say), separators=(",", ":"), allow_nan=False)
    title = [result.tank_id, say("common.graduation_table"), *([] if result.passed else [say("common.draft")])]
    return Template(_source("page.html")).substitute(
        lang=say.code,
        title=escaped(" · ".join(title)),
        style=_source("page.css"),
        body=body(result, tank, say),
        data=data.replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode("utf-8")).digest()).decode("ascii"),
    )


def writers(result: Result, language: Language) -> dict[str, Writer]:
    return {"report.html": partial(_write, result, language)}


def _write(result: Result, language: Language, path: Path) -> None:
    path.write_bytes(page(result, language).encode("utf-8", "replace"))


def _source(name: str) -> str:
    return (files(__name__) / name).read_text(encoding="utf-8")
