"""`tankcal density`."""

import json
from enum import StrEnum
from typing import Annotated

import typer

from tankcal.model.errors import InputError


class Liquid(StrEnum):
    crude = "crude"
    products = "products"
    lubricants = "lubricants"


def command(
    group: Annotated[Liquid, typer.Option(case_sensitive=False, help="The group of API MPMS 11.1.")],
    observed_kg_m3: Annotated[float | None, typer.Option(help="The density at the temperature and pressure.")] = None,
    temperature_c: float | None = None,
    pressure_kpa: Annotated[float, typer.Option(help="Gauge pressure.")] = 0.0,
    hydrometer_c: Annotated[float | None, typer.Option(help="15 or 20: a glass hydrometer's graduation.")] = None,
    density_15c_kg_m3: Annotated[float | None, typer.Option(help="Go back from the density at 15 °C.")] = None,
    density_20c_kg_m3: Annotated[float | None, typer.Option(help="Go back from the density at 20 °C.")] = None,
    density_60f_kg_m3: Annotated[float | None, typer.Option(help="Go back from the density at 60 °F.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON value.")] = False,
) -> None:
    """Convert an observed density to 60 °F, 15 °C and 20 °C, or back (API MPMS 11.1)."""
    from tankcal.gauging.density import Base, from_standard, to_standard

    standards: dict[Base, float | None] = {"15c": density_15c_kg_m3, "20c": density_20c_kg_m3, "60f": density_60f_kg_m3}
    given = [(base, value) for base, value in standards.items() if value is not None]
    if len(given) + (observed_kg_m3 is not None) != 1:
        raise InputError("one density is needed", "give one of --observed-kg-m3 and --density-15c-kg-m3")
    if temperature_c is None:
        raise InputError("the temperature is missing", "add --temperature-c")
    if observed_kg_m3 is not None:
        found = to_standard(group.value, observed_kg_m3, temperature_c, pressure_kpa, hydrometer_c=hydrometer_c)
    elif hydrometer_c is not None:
        raise InputError("a standard density is no hydrometer's reading", "leave out --hydrometer-c")
    else:
        found = from_standard(group.value, given[0][1], temperature_c, pressure_kpa, base=given[0][0])
    if pressure_kpa < 0:
        typer.echo("Warning: a partial vacuum was taken as no pressure.", err=True)
    figures = (f"  {name:<26}{value:.6g}" for name, value in vars(found).items() if name != "group")
    typer.echo(json.dumps(vars(found)) if as_json else "\n".join(figures))
