"""The protocol as it was entered (MP 18-18/030, form Б; GOST 8.346, forms Б and Г)."""

from collections.abc import Iterator, Mapping, Sequence

from pydantic import BaseModel

from tankcal.documents.content.entries import Entries, is_nested, table_model
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Fields, Heading, Table, Text, headed
from tankcal.documents.language import Language
from tankcal.model.keys.documents import DocumentKeys
from tankcal.model.records import Json
from tankcal.model.survey import Survey
from tankcal.model.version import __version__

NOT_MEASUREMENTS = frozenset({"format", *DocumentKeys.model_fields})
_FIRST = ("tank", "conditions", "datum", "gauge", "outlet", "instrument", "scan", "observations", "control", "course")
_LAST = ("network", "registration", "shape", "uncertainty", "settings")


def protocol(facts: Facts) -> Iterator[Block]:
    say, parties, settings, stated = facts.say, facts.parties, facts.result.settings, facts.keys.documents
    yield Heading(say("pdf.protocol.title"), 1)
    yield Fields(
        [
            (say("pdf.protocol.number"), stated.protocol_number),
            facts.survey_date(),
            (say("forms.basis"), stated.basis),
            (say("pdf.site"), stated.site),
            (say("forms.gas"), "" if stated.gas_mg_m3 is None else say.exact(stated.gas_mg_m3)),
            *facts.procedure(),
            (say("pdf.manufacturer"), stated.manufacturer),
            (say("pdf.product"), stated.product),
            (say("pdf.inspection"), stated.inspection),
            (say("pdf.program"), f"tankcal {__version__}"),
        ]
    )
    yield from (parties.equipment(), parties.equipment(auxiliary=True), Text(say("pdf.protocol.how_to_read"), "note"))
    middle = [key for key in settings if key not in (*_FIRST, *_LAST, *NOT_MEASUREMENTS, "confirmed")]
    (entered,) = _without_defaults([settings], Survey)
    for key in (*_FIRST, *middle, *_LAST):
        yield from _section(say, key, entered.get(key))
    yield from _dose_logs(facts)
    head, files = [say("labels.any.file"), "SHA-256"], list(facts.result.inputs.items())
    yield Table(head, files, "l", [1, 1.7], caption=say("pdf.protocol.files"), small=True)
    yield parties.signatures("verifier")


def _dose_logs(facts: Facts) -> Iterator[Block]:
    """Table Г.5 of GOST 8.346, for each run."""
    say, entries = facts.say, Entries(facts.say, "logged", typed=True)
    for number, log in enumerate(facts.geometry.liquid.readings if facts.geometry.liquid else (), 1):
        readings = list(zip(*log.columns.values(), strict=True))
        rows = [[str(row), *map(say.exact, values)] for row, values in enumerate(readings, 1)]
        head, caption = [say("pdf.number"), *map(entries.label, log.columns)], say("forms.run", number=number)
        yield Table(head, rows, "cr", [0.4, *[1] * len(log.columns)], caption=caption, small=True)
        if log.rows > len(rows):
            yield Text(say("forms.run_cut", shown=len(rows), rows=log.rows, file=log.file), "note")


def _without_defaults(records: Sequence[Json], model: type[BaseModel] | None) -> Sequence[Json]:
    """A result holds the survey with every default filled in. Among repeated tables a key stays if any one sets it."""
    kept: list[dict[str, object]] = [{} for _ in records]
    for key in dict.fromkeys(key for record in records for key in record):
        default = model.model_fields[key].default if model and key in model.model_fields else None
        if any(record.get(key) != (list(default) if isinstance(default, tuple) else default) for record in records):
            for record, target in zip(records, kept, strict=True):
                target[key] = _entered(record.get(key), table_model(model, key))
    return kept


def _entered(value: object, model: type[BaseModel] | None) -> object:
    if isinstance(value, Mapping) and not model:  # keyed by the user's own names
        return [[name, *(each if isinstance(each, list) else [each])] for name, each in value.items()]
    if isinstance(value, Mapping):
        return _without_defaults([value], model)[0]
    return _without_defaults(value, model) if isinstance(value, Sequence) and is_nested(value) else value


def _section(say: Language, path: str, values: Json | Sequence[Json] | None) -> Iterator[Block]:
    if not values:
        return
    entries = Entries(say, path, typed=True)
    if isinstance(values, Mapping) or not is_nested(values):
        records: Sequence[Json] = [values if isinstance(values, Mapping) else {path: values}]
        tables = list(entries.one(records[0]))
    else:
        records, tables = values, list(entries.many(values))
    yield from headed(say.name("section", path), tables) if tables else ()
    for record in records:
        for key, inner in record.items():
            yield from _section(say, f"{path}.{key}", inner) if is_nested(inner) else ()
