"""Densities, one on a sheet or a log's in columns."""

from tankcal.documents.content.gauging.layout import headings, sections
from tankcal.documents.content.gauging.values import numbers, outcomes, places
from tankcal.documents.document import Block, Title
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.gauging.density import Density
from tankcal.gauging.logs import DensityLog
from tankcal.io.cells import Cells, Numbers

_DENSITIES = ("observed_kg_m3", "density_60f_kg_m3", "density_15c_kg_m3", "density_20c_kg_m3")
HEADINGS = headings("line", "time", "temperature_c", "pressure_kpa", *_DENSITIES, "status", blank="time")


def density_sheet(found: Density, say: Language = IN_ENGLISH) -> list[Block]:
    observed = [say.labelled("terminal.density.observed", **vars(found))]
    if found.glass_factor != 1:
        observed.append(say.labelled("terminal.density.glass", factor=found.glass_factor))
    bases = (
        ("60 °F", found.density_60f_kg_m3, found.ctl_60f),
        ("15 °C", found.density_15c_kg_m3, found.ctl_15c),
        ("20 °C", found.density_20c_kg_m3, found.ctl_20c),
    )
    densities = [
        say.labelled("terminal.density.at", base=base, density=density, ctl=ctl, ctpl=ctl * found.cpl)
        for base, density, ctl in bases
    ]
    factors = [
        ("CPL", say.formatted(float(found.cpl), ".5f")),
        say.labelled("terminal.density.expansion", here=found.expansion_per_c, at_60f=found.expansion_60f_per_c),
        say.labelled("terminal.density.compressibility", per_mpa=1000 * found.compressibility_per_kpa),
    ]
    title = say("terminal.density.title", group=say.keyword("word", found.group))
    return [Title(title), *sections(observed, densities, factors)]


def density_columns(found: DensityLog) -> dict[str, Cells]:
    figures, count = found.figures, found.figures.cpl.size
    line, time = places(found.log, count)
    decimals = {"temperature_c": 2, "pressure_kpa": 1, "glass_factor": 6}
    decimals |= dict.fromkeys(_DENSITIES, 3)
    decimals |= dict.fromkeys(("ctl_60f", "ctl_15c", "ctl_20c", "cpl", "expansion_per_c"), 6)
    squeeze = {"compressibility_per_mpa": Numbers(1000 * figures.compressibility_per_kpa, 6)}
    return {
        "line": line,
        "time": time,
        **numbers(figures, decimals),
        **squeeze,
        **outcomes(count, found.refused, {}, {}),
    }
