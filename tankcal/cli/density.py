"""`tankcal density`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from tankcal.cli.flags import GroupOption, JsonOption, Liquid, LogOption, OutOption
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.gauging.density import Base

_VACUUM = "A partial vacuum was taken as no pressure, as API MPMS 11.1 directs."


def command(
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
    as_json: JsonOption = False,
) -> None:
    """Convert a density to 60 °F, 15 °C and 20 °C, or back. It follows API MPMS 11.1."""
    from tankcal.documents.content.gauging.density import density_sheet
    from tankcal.documents.render.terminal import printout
    from tankcal.gauging.density import from_standard, refuse_hydrometer, to_standard

    standards: dict[Base, float | None] = {"15c": density_15c_kg_m3, "20c": density_20c_kg_m3, "60f": density_60f_kg_m3}
    given = [(base, value) for base, value in standards.items() if value is not None]
    if len(given) + (observed_kg_m3 is not None) + (log is not None) != 1:
        remedy = Message(
            "give one of --observed-kg-m3, --density-15c-kg-m3, --density-20c-kg-m3, --density-60f-kg-m3 and --log"
        )
        raise InputError(Message("one density, or a log of them, is needed"), remedy)
    if log:
        _log(group, log, {"temperature_c": temperature_c, "pressure_kpa": pressure_kpa}, hydrometer_c, out, as_json)
    if out:
        raise InputError(Message("--out has no use here, since there is no --log"), Message("leave it out"))
    if temperature_c is None:
        raise InputError(Message("the temperature is missing"), Message("add --temperature-c"))
    pressure_kpa = pressure_kpa or 0.0
    if observed_kg_m3 is not None:
        found = to_standard(group.value, observed_kg_m3, temperature_c, pressure_kpa, hydrometer_c=hydrometer_c)
    else:
        refuse_hydrometer(hydrometer_c, given[0][0])
        found = from_standard(group.value, given[0][1], temperature_c, pressure_kpa, base=given[0][0])
    if pressure_kpa < 0:
        typer.echo(f"Warning: {_VACUUM}", err=True)
    typer.echo(json.dumps(vars(found)) if as_json else printout(density_sheet(found)))


def _log(
    group: Liquid,
    path: Path,
    flags: dict[str, float | None],
    hydrometer_c: float | None,
    out: Path | None,
    as_json: bool,
) -> NoReturn:
    import numpy as np

    from tankcal.cli.gauging import check_out, refuse_unused, show_log
    from tankcal.documents.content.gauging.density import HEADINGS, density_columns
    from tankcal.gauging.logs import density_log
    from tankcal.io.tables.dips import load_densities
    from tankcal.model.findings import notice

    check_out(out, path)
    log = load_densities(path)
    refuse_unused("the log has that column", **{name: flags[name] for name in flags.keys() & log.columns.keys()})
    log = replace(log, columns={**log.columns, **{name: value for name, value in flags.items() if value is not None}})
    found = density_log(group.value, log, hydrometer_c)
    vacuum = (np.asarray(log.columns.get("pressure_kpa", 0)) < 0).any()
    warnings = [*log.notices, *([notice("vacuum-ignored", _VACUUM)] if vacuum else [])]
    about = {"group": group.value, "hydrometer_c": hydrometer_c}
    title = f"Densities of {group.value}, kg/m³"
    show_log(title, density_columns(found), HEADINGS, found.refused, about, warnings, out, as_json)
