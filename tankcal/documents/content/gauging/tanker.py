"""A tanker's register of voyages (annex Б), its factor, and a new cargo."""

import numpy as np

from tankcal.documents.content.checks import verdict
from tankcal.documents.content.gauging.layout import Rows, failure_texts, first_rows, headings, sections
from tankcal.documents.document import Block, Items, Title
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.gauging.tanker import Cargo, MeanFactor, TankerFactor, label
from tankcal.io.cells import Cells, Numbers

_HEADINGS = headings(
    "voyage", "ship", "date", "shore_volume_m3", "ship_volume_m3", "load_percent", "factor", "status", "flags"
)
_LOADING = {
    "measured_volume_m3": 3,
    "residue_m3": 3,
    "load_percent": 1,
    "ship_temperature_c": 2,
    "shore_temperature_c": 2,
    "pressure_mpa": 3,
    "expansion_per_c": 6,
    "compressibility_per_mpa": 6,
    "ship_volume_m3": 3,
    "factor": 4,
    "factor_other_signs": 4,
}


def tanker_columns(found: TankerFactor) -> dict[str, Cells]:
    voyages, loadings = [each.voyage for each in found.entries], [each.loading for each in found.entries]

    def column(owners: list[object], name: str, decimals: int) -> Numbers:
        return Numbers(np.array([getattr(each, name, None) for each in owners], dtype=np.float64), decimals)

    flags = [
        ["sister"] * each.sister + ["under-85-percent"] * bool(each.loading and each.loading.part_load)
        for each in found.entries
    ]
    return {
        "line": column([*voyages], "line", 0),
        "voyage": [each.name for each in voyages],
        **{name: [getattr(each, name) for each in voyages] for name in ("ship", "date", "port", "cargo")},
        "shore_volume_m3": column([*voyages], "shore_volume_m3", 3),
        **{name: column([*loadings], name, decimals) for name, decimals in _LOADING.items()},
        "status": [each.status for each in found.entries],
        "flags": [" ".join(each) for each in flags],
        "remarks": [each.reason for each in found.entries],
    }


def tanker_sheet(found: TankerFactor, say: Language = IN_ENGLISH) -> list[Block]:
    other = say("terminal.tanker.physical" if found.settings.signs == "printed" else "terminal.tanker.printed")
    ship = found.ship or say("terminal.tanker.unnamed")
    left_out = [
        f"{say.worded(label(each.voyage))}, {say.keyword('word', each.status)}: {say.worded(each.reason)}"
        for each in found.entries
        if each.reason
    ]
    mean = _mean(found.mean, other, say) if found.mean else ()
    return [
        Title(say("terminal.tanker.title", ship=ship, verdict=verdict(found.passed, say))),
        first_rows(tanker_columns(found), _HEADINGS, say, len(found.entries)),
        Items(left_out),
        *sections(mean, _cargo(found.cargo, other, say) if found.cargo else ()),
        *failure_texts(found.checks, say),
    ]


def _mean(mean: MeanFactor, other_signs: str, say: Language) -> Rows:
    yield say.labelled("terminal.tanker.factor", factor=mean.factor, voyages=mean.count)
    yield say.labelled("terminal.tanker.bounds", percent=mean.bounds_percent, lower=mean.lower, upper=mean.upper)
    yield other_signs, say.formatted(mean.factor_other_signs, ".4f")
    yield say.labelled("terminal.tanker.deviation", single=mean.standard_deviation, mean=mean.deviation_of_mean)
    yield say.labelled("terminal.tanker.systematic", percent=mean.systematic_percent)
    for name, part in mean.systematic_parts_percent:
        cause = name.replace("_", " ") if say.is_english else say(f"labels.gauging.by_{name}")
        yield f"  {cause}", say.amount(part, ".3f", "%")


def _cargo(cargo: Cargo, other_signs: str, say: Language) -> Rows:
    loading = cargo.loading
    load = "" if loading.load_percent is None else say("terminal.tanker.load", percent=loading.load_percent)
    yield say("terminal.tanker.cargo"), say.amount(loading.measured_volume_m3, ",.3f", "m³") + load
    yield say("terminal.tanker.formula"), say.amount(loading.ship_volume_m3, ",.3f", "m³")
    yield say.labelled("terminal.tanker.corrected", volume=cargo.volume_m3, bounds=cargo.bounds_m3)
    yield other_signs, say.amount(cargo.volume_other_signs_m3, ",.3f", "m³")
