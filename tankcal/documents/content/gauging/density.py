"""Densities, one on a sheet or a log's in columns."""

from tankcal.documents.content.gauging.layout import sheet
from tankcal.documents.content.gauging.values import numbers, outcomes, places
from tankcal.gauging.density import Density
from tankcal.gauging.logs import DensityLog
from tankcal.io.cells import Cells, Numbers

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


def density_lines(found: Density) -> list[str]:
    conditions = f"at {found.temperature_c:g} °C and {found.pressure_kpa:g} kPa"
    glass = [("Glass factor", f"{found.glass_factor:.6f}, applied above")] if found.glass_factor != 1 else []
    bases = (
        ("60 °F", found.density_60f_kg_m3, found.ctl_60f),
        ("15 °C", found.density_15c_kg_m3, found.ctl_15c),
        ("20 °C", found.density_20c_kg_m3, found.ctl_20c),
    )
    return sheet(
        f"Density of {found.group}, by API MPMS 11.1-2004",
        [("Observed", f"{found.observed_kg_m3:.3f} kg/m³ {conditions}"), *glass],
        [
            (f"At {base}", f"{density:.3f} kg/m³   CTL {ctl:.5f}   CTPL {ctl * found.cpl:.5f}")
            for base, density, ctl in bases
        ],
        [
            ("CPL", f"{found.cpl:.5f}"),
            ("Expansion", f"{found.expansion_per_c:.7f} per °C here, {found.expansion_60f_per_c:.7f} at 60 °F"),
            ("Compressibility", f"{1000 * found.compressibility_per_kpa:.7f} per MPa"),
        ],
    )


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
