"""The record of a tanker's correction factor: the register of voyages, the mean, and a new cargo."""

from collections.abc import Mapping
from typing import Any

from tankcal.documents.content.gauging.record import Part, Record, cell, fingerprint_of, label, quantities
from tankcal.documents.content.gauging.values import plain
from tankcal.documents.language import Language
from tankcal.gauging.tanker import TankerFactor

_MEAN = {
    "factor": 4,
    "voyage_count": 0,
    "bounds_percent": 2,
    "lower": 4,
    "upper": 4,
    "factor_other_signs": 4,
    "standard_deviation": 5,
    "deviation_of_mean": 5,
    "systematic_percent": 2,
}
_CARGO = {
    "measured_volume_m3": 3,
    "residue_m3": 3,
    "load_percent": 1,
    "ship_temperature_c": 1,
    "ship_volume_m3": 3,
    "corrected_volume_m3": 3,
    "bounds_m3": 0,
    "volume_other_signs_m3": 3,
}
_VOYAGE = ("name", "ship", "date", "port", "cargo")
_CONDITIONS = {
    "measured_volume_m3": 3,
    "residue_m3": 3,
    "ship_temperature_c": 1,
    "shore_temperature_c": 1,
    "pressure_mpa": 3,
    "expansion_per_c": 6,
    "compressibility_per_mpa": 6,
}
_FACTORS = {"shore_volume_m3": 3, "ship_volume_m3": 3, "load_percent": 1, "factor": 4}


def tanker_record(found: TankerFactor, say: Language) -> Record:
    values, parts = plain(found), []
    if mean := values["mean"]:
        parts.append(quantities("factor", _MEAN, [{**mean, "voyage_count": mean["count"]}], say))
    if cargo := values["cargo"]:
        corrected = {**cargo["loading"], **cargo, "corrected_volume_m3": cargo["volume_m3"]}
        parts.append(quantities("cargo", _CARGO, [corrected], say))
    parts += [_register("voyages", _FACTORS, values, say), _register("conditions", _CONDITIONS, values, say)]
    if mean:
        shares = {f"by_{name}_percent": part for name, part in mean["systematic_parts_percent"]}
        parts.append(quantities("systematic", dict.fromkeys(shares, 3), [shares], say))
    parts.append(quantities("basis", dict.fromkeys(values["settings"]), [values["settings"]], say))
    outcome = say(
        "records.factor_failed" if not found.passed else "records.factor_passed" if mean else "records.no_mean"
    )
    title, ship, code = say("records.tanker"), say("labels.gauging.ship"), fingerprint_of(values)
    return Record(title, ship, found.ship, outcome, found.passed, parts, found.checks, found.warnings, code)


def _register(title: str, keys: Mapping[str, int], values: Mapping[str, Any], say: Language) -> Part:
    entries, first = values["entries"], keys is _FACTORS
    voyages = [{**entry["voyage"], **(entry["loading"] or {})} for entry in entries]
    head, rows = [say("pdf.number"), *(label(key, say) for key in keys)], []
    for number, (entry, voyage) in enumerate(zip(entries, voyages, strict=True), 1):
        row = [str(number), *(cell(key, voyage.get(key), decimals, say) for key, decimals in keys.items())]
        named = ", ".join(filter(None, (voyage[key] for key in _VOYAGE)))
        rows.append([row[0], named, *row[1:], _status(entry, say)] if first else row)
    head = [head[0], label("voyage", say), *head[1:], label("status", say)] if first else head
    left_out = [number for number, entry in enumerate(entries) if entry["status"] != "used"]
    return Part(say(f"records.{title}"), head, rows, True, left_out)


def _status(entry: Mapping[str, Any], say: Language) -> str:
    words = [say.name("word", entry["status"]), *([say("records.sister")] if entry["sister"] else [])]
    if entry["status"] == "outlier":
        words.append(f"{say.number(entry['grubbs'], 2)} > {say.number(entry['grubbs_limit'], 2)}")
    elif entry["reason"] and say.code == "en":
        words.append(entry["reason"])
    return "; ".join(words)
