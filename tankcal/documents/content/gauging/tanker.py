"""A tanker's register of voyages (annex Б), its factor, and a new cargo."""

import numpy as np

from tankcal.documents.content.gauging.layout import Rows, failure_lines, first_rows, sheet
from tankcal.documents.content.summary import verdict
from tankcal.gauging.tanker import Cargo, MeanFactor, TankerFactor, label
from tankcal.io.cells import Cells, Numbers

_HEADINGS = {
    "voyage": "Voyage",
    "ship": "Ship",
    "date": "Date",
    "shore_volume_m3": "Shore, m³",
    "ship_volume_m3": "Ship, m³",
    "load_percent": "Load, %",
    "factor": "K",
    "status": "Status",
    "flags": "Flags",
}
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


def tanker_lines(found: TankerFactor) -> list[str]:
    other = "physical" if found.settings.signs == "printed" else "printed"
    left_out = [f"  {label(each.voyage)}, {each.status}: {each.reason}" for each in found.entries if each.reason]
    parts = [_mean(found.mean, other)] if found.mean else []
    parts += [_cargo(found.cargo, other)] if found.cargo else []
    return [
        f"Correction factor of {found.ship or 'a tanker'}: {verdict(found.passed)}",
        *first_rows(tanker_columns(found), _HEADINGS, len(found.entries)),
        *([""] if left_out else []),
        *left_out,
        *sheet("", *parts)[1:],
        *failure_lines(found.checks),
    ]


def _mean(mean: MeanFactor, other: str) -> Rows:
    yield "Factor", f"{mean.factor:.4f}, the mean of {mean.count} voyages"
    yield "Bounds at 0.95", f"± {mean.bounds_percent:.2f} %, from {mean.lower:.4f} to {mean.upper:.4f}"
    yield f"With the {other} signs", f"{mean.factor_other_signs:.4f}"
    yield "Standard deviation", f"{mean.standard_deviation:.5f} of a voyage, {mean.deviation_of_mean:.5f} of the mean"
    yield "Systematic error", f"± {mean.systematic_percent:.2f} %, from"
    yield from ((f"  {name.replace('_', ' ')}", f"{part:.3f} %") for name, part in mean.systematic_parts_percent)


def _cargo(cargo: Cargo, other: str) -> Rows:
    loading = cargo.loading
    load = "" if loading.load_percent is None else f", {loading.load_percent:.1f} % of the capacity"
    yield "New cargo, by the tables", f"{loading.measured_volume_m3:,.3f} m³{load}"
    yield "by formula 4", f"{loading.ship_volume_m3:,.3f} m³"
    yield "times the factor", f"{cargo.volume_m3:,.3f} m³ ± {cargo.bounds_m3:,.0f} m³"
    yield f"With the {other} signs", f"{cargo.volume_other_signs_m3:,.3f} m³"
