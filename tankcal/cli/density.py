"""`tankcal density`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from tankcal.cli.flags import (
    JSON,
    GroupOption,
    Liquid,
    LogOption,
    OutOption,
    refuse_unused,
)
from tankcal.cli.terminal import Terminal, speaking
from tankcal.model.errors import refusal
from tankcal.model.findings import notice
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.gauging.density import Base

_VACUUM = notice("commands.vacuum-ignored")


@speaking(JSON)
def command(
    terminal: Terminal,
    group: GroupOption,
    observed_kg_m3: Annotated[float | None, typer.Option(help="The density at the temperature and pressure.")] = None,
    temperature_c: Annotated[float | None, typer.Option(help="From -50 to 150.")] = None,
    pressure_kpa: Annotated[float | None, typer.Option(help="Gauge pressure, up to 10,342.  [default: 0]")] = None,
    hydrometer_c: Annotated[float | None, typer.Option(help="15 or 20, if a glass hydrometer was read.")] = None,
    density_15c_kg_m3: Annotated[float | None, typer.Option(help="Go back from the density at 15 °C.")] = None,
    density_20c_kg_m3: Annotated[float | None, typer.Option(help="Go back from the density at 20 °C.")] = None,
    density_60f_kg_m3: Annotated[float | None, typer.Option(help="Go back from the density at 60 °F.")] = None,
    log: LogOption = None,
    out: OutOption = None,
) -> None:
    """Convert a density to 60 °F, 15 °C and 20 °C, or back. It follows API MPMS 11.1."""
    from tankcal.documents.content.gauging.density import density_sheet
    from tankcal.gauging.density import from_standard, refuse_hydrometer, to_standard

    standards: dict[Base, float | None] = {"15c": density_15c_kg_m3, "20c": density_20c_kg_m3, "60f": density_60f_kg_m3}
    given = [(base, value) for base, value in standards.items() if value is not None]
    if len(given) + (observed_kg_m3 is not None) + (log is not None) != 1:
        raise refusal("commands.one-density")
    if log:
        _log(terminal, group, log, {"temperature_c": temperature_c, "pressure_kpa": pressure_kpa}, hydrometer_c, out)
    refuse_unused("no-log", out=out)
    if temperature_c is None:
        raise refusal("commands.no-temperature")
    pressure_kpa = pressure_kpa or 0.0
    if observed_kg_m3 is not None:
        found = to_standard(group.value, observed_kg_m3, temperature_c, pressure_kpa, hydrometer_c=hydrometer_c)
    else:
        refuse_hydrometer(hydrometer_c, given[0][0])
        found = from_standard(group.value, given[0][1], temperature_c, pressure_kpa, base=given[0][0])
    terminal.warn([_VACUUM] if pressure_kpa < 0 else [])
    terminal.sheet(density_sheet(found, terminal.say), vars(found))


def _log(
    terminal: Terminal,
    group: Liquid,
    path: Path,
    flags: dict[str, float | None],
    hydrometer_c: float | None,
    out: Path | None,
) -> NoReturn:
    import numpy as np

    from tankcal.cli.gauging import Outputs, Rows
    from tankcal.documents.content.gauging.density import HEADINGS, density_columns
    from tankcal.gauging.logs import density_log
    from tankcal.io.tables.dips import load_densities

    outputs = Outputs(terminal, out, None, path)
    log = load_densities(path)
    refuse_unused("own-column", **{name: flags[name] for name in flags.keys() & log.columns.keys()})
    log = replace(log, columns={**log.columns, **{name: value for name, value in flags.items() if value is not None}})
    found = density_log(group.value, log, hydrometer_c)
    vacuum = (np.asarray(log.columns.get("pressure_kpa", 0)) < 0).any()
    warnings = [*log.notices, *([_VACUUM] if vacuum else [])]
    title = Message("commands.densities", group=terminal.say.keyword("word", group.value))
    results = Rows(title, density_columns(found), HEADINGS, found.refused, warnings)
    outputs.show_log(results, group=group.value, hydrometer_c=hydrometer_c)
