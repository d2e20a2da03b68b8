"""The record of a tanker's correction factor: the register of voyages, the mean, and a new cargo."""

from tankcal.documents.content.gauging.record import Decimals, Part, cell, label, quantities, record, register
from tankcal.documents.content.gauging.values import plain
from tankcal.documents.document import Document, Section, Verdict
from tankcal.documents.language import Language
from tankcal.gauging.tanker import Entry, TankerFactor
from tankcal.model.findings import Findings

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


def tanker_record(found: TankerFactor, say: Language) -> Document:
    met = "records.factor_passed" if found.mean else "records.no_mean"
    verdict = Verdict(say(met if found.passed else "records.factor_failed"), found.passed)
    subject, findings = (say("labels.gauging.ship"), found.ship), Findings().plus(found.checks, found.warnings)
    return record(say("records.tanker"), subject, verdict, tanker_parts(found, say), findings, [plain(found)], say)


def tanker_parts(found: TankerFactor, say: Language) -> list[Part]:
    mean, cargo, settings = found.mean, found.cargo, plain(found.settings)
    parts: list[Part] = []
    if mean:
        parts.append(quantities("records.factor", _MEAN, [{**plain(mean), "voyage_count": mean.count}], say))
    if cargo:
        corrected = {**plain(cargo.loading), **plain(cargo), "corrected_volume_m3": cargo.volume_m3}
        parts.append(quantities("records.cargo", _CARGO, [corrected], say))
    parts.append(_register(found, "records.voyages", {"voyage": None, **_FACTORS, "status": None}, say))
    parts.append(_register(found, "records.conditions", _CONDITIONS, say))
    if mean:
        shares = {f"by_{name}_percent": part for name, part in mean.systematic_parts_percent}
        parts.append(quantities("records.systematic", dict.fromkeys(shares, 3), [shares], say))
    return [*parts, quantities("records.basis", dict.fromkeys(settings), [settings], say)]


def _register(found: TankerFactor, title: str, keys: Decimals, say: Language) -> Section:
    rows = []
    for number, entry in enumerate(found.entries, 1):
        voyage = entry.voyage
        name = ", ".join(filter(None, (voyage.name, voyage.ship, voyage.date, voyage.port, voyage.cargo)))
        values = {**plain(voyage), **(plain(entry.loading) or {}), "voyage": name, "status": _status(entry, say)}
        rows.append([str(number), *(cell(key, values.get(key), decimals, say) for key, decimals in keys.items())])
    left_out = [row for row, entry in enumerate(found.entries) if entry.status != "used"]
    return register(say(title), [say("pdf.number"), *(label(key, say) for key in keys)], rows, left_out)


def _status(entry: Entry, say: Language) -> str:
    words = [say.name("word", entry.status), *([say("records.sister")] if entry.sister else [])]
    if entry.status == "outlier":
        words.append(f"{say.number(entry.grubbs, 2)} > {say.number(entry.grubbs_limit, 2)}")
    elif entry.reason:
        words.append(say.worded(entry.reason))
    return "; ".join(words)
