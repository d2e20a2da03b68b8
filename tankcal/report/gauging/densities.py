"""A log of densities in columns."""

from tankcal.gauging.logs import DensityLog
from tankcal.io.records import Cells, Numbers
from tankcal.report.gauging.values import numbers, outcomes, places

HEADINGS = {
    "line": "Line",
    "time": "",
    "temperature_c": "°C",
    "pressure_kpa": "kPa",
    "observed_kg_m3": "Observed",
    "density_60f_kg_m3": "At 60 °F",
    "density_15c_kg_m3": "At 15 °C",
    "density_20c_kg_m3": "At 20 °C",
    "status": "Status",
}


def density_columns(found: DensityLog) -> dict[str, Cells]:
    figures, count = found.figures, found.figures.cpl.size
    line, time = places(found.log, count)
    decimals = {"temperature_c": 2, "pressure_kpa": 1, "glass_factor": 6}
    decimals |= dict.fromkeys(("observed_kg_m3", "density_60f_kg_m3", "density_15c_kg_m3", "density_20c_kg_m3"), 3)
    decimals |= dict.fromkeys(("ctl_60f", "ctl_15c", "ctl_20c", "cpl", "expansion_per_c"), 6)
    squeeze = {"compressibility_per_mpa": Numbers(1000 * figures.compressibility_per_kpa, 6)}
    return {
        "line": line,
        "time": time,
        **numbers(figures, decimals),
        **squeeze,
        **outcomes(count, found.refused, {}, {}),
    }
