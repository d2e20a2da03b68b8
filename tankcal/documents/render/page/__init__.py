"""A document as one self-contained HTML page, whose policy lets a browser run our script alone, and fetch nothing."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template

from tankcal.documents.document import Document
from tankcal.documents.language import Language
from tankcal.documents.render.html import escaped, markup
from tankcal.io.results.batch_state import PAGE_MARK

_SCRIPTS = ("common.js", "gestures.js", "dip.js", "maps.js", "solid.js", "budget.js", "start.js")


def render(document: Document, say: Language) -> bytes:
    """One with no data is a batch's index, and has no script."""
    script, kind = "\n".join(map(_source, _SCRIPTS)), "page" if document.data else "index"
    page = Template(_source(f"{kind}.html")).substitute(
        lang=say.code,
        mark=PAGE_MARK,
        title=escaped(" · ".join(filter(None, (document.subject, document.title, document.stamp)))),
        style=_source("theme.css") + _source(f"{kind}.css"),
        body=escaped(map(markup, document.blocks)),
        data=json.dumps(document.data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode("utf-8")).digest()).decode("ascii"),
    )
    return page.encode("utf-8")


def _source(name: str) -> str:
    return (files(__name__) / name).read_text(encoding="utf-8")
