"""A warning tells the engineer which key or flag to set. A client's document calls each by its label instead."""

import re
from functools import partial

from pydantic import BaseModel

from tankcal.documents.content.entries import Entries, split_unit, table_model
from tankcal.documents.language import Language
from tankcal.model.survey import Survey

_OWN_FILES = ("result.json", "budget.csv")
_PLAIN_KEYS = ("box", "direction", "shape", "side", "station", "targets", "units")  # which are words too, in English
_STEP = r"[a-z][a-z0-9_]*(?:\[\d+\])*"
_KEY = re.compile(
    rf"\[\[?(?P<table>[a-z_.]+)\]\]?|--(?P<flag>[a-z][a-z0-9-]+)|\"(?P<word>[a-z][a-z0-9.-]+)\""
    rf"|(?<![\w./\\-])(?P<path>{_STEP}(?:\.{_STEP})*)(?![\w/\\-]|\.\w)(?P<switch> = (?:true|false))?"
)


def in_words(text: str, say: Language) -> str:
    """Whatever is no key of the survey, such as a file's name, stays as it is.

    >>> in_words("Give tape.course[2].length_mm, as in tape.csv.", Language())
    'Give “Courses, No. 2: Length”, as in tape.csv.'
    """
    return _KEY.sub(partial(_named, say), text)


def place_in_words(place: str, say: Language) -> str:
    """A place may be a key and nothing else, and then needs no quotation marks."""
    return _label(place, say) or in_words(place, say)


def _named(say: Language, found: re.Match[str]) -> str:
    if found["word"]:
        name = say.find(f"names.word.{found['word']}")
    elif found["flag"]:
        name = Entries(say, "gauging").wording(found["flag"].replace("-", "_"))
    elif found["path"] in _OWN_FILES:
        name = say(f"forms.file.{found['path']}")
    elif found["table"] or found["switch"] or _looks_like_key(found["path"], say):
        name = _label(found["table"] or found["path"], say) or _bare_label(found["table"] or found["path"], say)
    else:
        name = None
    if not name:
        return found[0]
    switch = f": {say('common.yes' if 'true' in found['switch'] else 'common.no')}" if found["switch"] else ""
    return say("forms.quoted", name=name + switch)


def _looks_like_key(path: str, say: Language) -> bool:
    return bool(re.search(r"[._\[]", path)) or (path in _PLAIN_KEYS and not say.is_english)


def _label(path: str, say: Language) -> str | None:
    """Of a table or a key of the survey, with the numbers of its entries."""
    names, numbers = re.sub(r"\[\d+\]", "", path).split("."), re.findall(r"\[(\d+)\]", path)
    model: type[BaseModel] | None = Survey
    for name in names:
        if not (model and name in model.model_fields):
            return None
        model = table_model(model, name)
    section, key = (".".join(names), "") if model or len(names) == 1 else (".".join(names[:-1]), names[-1])
    title = ", ".join([say.name("section", section), *(f"{say('pdf.number')} {number}" for number in numbers)])
    label = key and (Entries(say, section).wording(key) or say.find(f"forms.key.{key}"))
    return f"{title}: {label}" if label else title


def _bare_label(key: str, say: Language) -> str | None:
    """Of a key that is named without its table, or of a log's column."""
    labels = say.phrases("labels")
    wanted = (key, split_unit(key)[0])
    own = (wording for code, wording in labels.items() if code.partition(".")[2] in wanted)
    return Entries(say, "any").wording(key) or next(own, None)
