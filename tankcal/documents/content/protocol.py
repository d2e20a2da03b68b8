"""The protocol as it was entered (MP 18-18/030, form Б; GOST 8.346, forms Б and Г)."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel

from tankcal.documents.content.entries import Entries, is_nested
from tankcal.documents.content.shared import PdfFacts
from tankcal.documents.language import Language
from tankcal.documents.render.pdf import Block, fields, heading, note, table
from tankcal.model.keys.documents import DocumentKeys
from tankcal.model.survey import Survey
from tankcal.model.version import __version__

NOT_MEASUREMENTS = frozenset({"format", *DocumentKeys.model_fields})
_FIRST = ("tank", "conditions", "datum", "gauge", "outlet", "instrument", "scan", "observations", "control", "course")
_LAST = ("network", "registration", "shape", "uncertainty", "settings")


def protocol(facts: PdfFacts) -> Iterator[Block]:
    say, parties, settings = facts.say, facts.parties, facts.result.settings
    yield heading(say("pdf.protocol.title"))
    yield fields(
        [
            (say("pdf.protocol.number"), facts.given("documents", "protocol_number")),
            (say("pdf.survey_date"), facts.date("survey_date")),
            *facts.procedure(),
            *((say(f"pdf.{key}"), facts.given("documents", key)) for key in ("manufacturer", "product", "inspection")),
            (say("pdf.program"), f"tankcal {__version__}"),
        ]
    )
    yield from (heading(say("pdf.equipment.reference"), 2), parties.equipment())
    if any(each["auxiliary"] for each in settings.get("equipment", ())):
        yield from (heading(say("pdf.equipment.auxiliary"), 2), parties.equipment(auxiliary=True))
    yield note(say("pdf.protocol.how_to_read"))
    middle = [key for key in settings if key not in (*_FIRST, *_LAST, *NOT_MEASUREMENTS)]
    entered = _without_defaults(settings, Survey)
    for key in (*_FIRST, *middle, *_LAST):
        yield from _section(say, key, entered.get(key))
    if facts.result.inputs:
        yield heading(say("pdf.protocol.files"), 2)
        files = [[name, digest] for name, digest in facts.result.inputs.items()]
        yield table([say("labels.any.file"), "SHA-256"], files, "ll", [1, 1.7]) | {"size": 8}
    yield parties.signatures("verifier")


def table_model(model: type[BaseModel] | None, key: str) -> type[BaseModel] | None:
    """The model of the table, or of each of the tables, that a key holds."""
    found = [model.model_fields[key].annotation] if model and key in model.model_fields else []
    while found:
        if isinstance(annotation := found.pop(), type) and issubclass(annotation, BaseModel):
            return annotation
        found += get_args(annotation)
    return None


def _without_defaults(values: Any, model: type[BaseModel] | None) -> Any:
    """A result holds the survey with every default filled in. Among repeated tables a key stays if any one sets it."""
    records = [values] if isinstance(values, Mapping) else values
    kept: list[dict[str, Any]] = [{} for _ in records]
    for key in dict.fromkeys(key for record in records for key in record):
        default = model.model_fields[key].default if model and key in model.model_fields else None
        if any(record.get(key) != (list(default) if isinstance(default, tuple) else default) for record in records):
            for record, target in zip(records, kept, strict=True):
                value, inner = record.get(key), table_model(model, key)
                if isinstance(value, Mapping) and not inner:  # keyed by the user's own names
                    value = [[name, *(each if isinstance(each, list) else [each])] for name, each in value.items()]
                target[key] = _without_defaults(value, inner) if is_nested(value) else value
    return kept[0] if isinstance(values, Mapping) else kept


def _section(say: Language, path: str, values: Any) -> Iterator[Block]:
    if not values:
        return
    entries = Entries(say, path, typed=True)
    single = values if isinstance(values, Mapping) else {} if is_nested(values) else {path: values}
    if tables := list(entries.one(single) if single else entries.many(values)):
        yield heading(say.name("section", path), 2)
        yield from tables
    for record in [single] if single else values:
        for key, inner in record.items():
            yield from _section(say, f"{path}.{key}", inner) if is_nested(inner) else ()
