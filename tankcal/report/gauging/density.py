"""One density on a sheet."""

from tankcal.gauging.density import Density
from tankcal.report.gauging.sheets import sheet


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
