"""The arguments and options that commands share. In a set of them, each is named as the field that it fills."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.model.errors import refusal
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.model.records import Json

Flags = Mapping[str, tuple[type, str]]
Typed = Mapping[str, object]  # what the user gave for them
Command = Callable[..., None]


class Liquid(StrEnum):
    crude = "crude"
    products = "products"
    lubricants = "lubricants"


class Signs(StrEnum):
    printed = "printed"
    physical = "physical"


ResultArgument = Annotated[Path, typer.Argument(help="A folder that `tankcal run` wrote.", readable=False)]
StepOption = Annotated[int, typer.Option(min=1, help="The table's step.")]
FreshOption = Annotated[bool, typer.Option("--fresh", help="Measure again, though --out holds the measurement.")]
FinalOption = Annotated[bool, typer.Option("--require-final", help="Exit with status 1 on a draft too.")]
DocumentsOption = Annotated[
    str, typer.Option(metavar="KINDS", help="Documents to write, with commas between: pdf, xlsx, html, gauge; or all.")
]
GroupOption = Annotated[Liquid, typer.Option(case_sensitive=False, help="The liquid's group in API MPMS 11.1.")]
TableArgument = Annotated[Path, typer.Argument(help="A result's folder, or a table as CSV or .xlsx.", readable=False)]
LogOption = Annotated[Path | None, typer.Option(help="Many readings, as CSV or .xlsx.", readable=False)]
TankOption = Annotated[str | None, typer.Option(help="The tank to take from a log of several.")]
OutOption = Annotated[Path | None, typer.Option(help="Write every row's results to this CSV file.", readable=False)]
RecordOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Write a record to sign, as .pdf or .xlsx. May be repeated.", readable=False),
]
JSON = "Print one JSON value, and nothing else."

LEVEL: Flags = {
    "dip_mm": (list[float], "The level, water included. Repeat it for two readings, or four."),
    "ullage_mm": (list[float], "The distance down to the liquid. Repeat it likewise."),
    "measured_reference_height_mm": (float, "As found today; checked against the table's."),
    "trim_m": (float, "A ship's, positive by the stern."),
    "heel_deg": (float, "A ship's, positive to starboard."),
}
LIQUID: Flags = {
    "water_mm": (float, "The level of water under the product."),
    "temperature_c": (list[float], "The liquid's. Repeat it for several depths."),
    "temperature_lower_c": (float, "Of the spot sample 250 mm above the bottom."),
    "temperature_middle_c": (float, "Of the spot sample at half the level."),
    "temperature_upper_c": (float, "Of the spot sample 250 mm under the surface."),
    "density_kg_m3": (list[float], "As measured. Repeat it for several depths."),
    "density_temperature_c": (float, "Where the density was measured.  [default: the tank's]"),
    "density_15c_kg_m3": (float, "In place of a measured density."),
    "density_20c_kg_m3": (float, "In place of a measured density."),
}
TITLE: Flags = {
    "reference_height_mm": (float, "The table's."),
    "dead_level_mm": (float, "A reading below it is flagged."),
    "table_error_percent": (float, "The limit of the table's error."),
    "roof_mass_kg": (float, "The floating roof's."),
    "roof_density_kg_m3": (float, "The density for which the table deducts the roof."),
    "unfit_mm": (tuple[float, float], "The levels between which the roof neither stands clear nor floats."),
}
STEEL: Flags = {
    "wall_expansion_per_c": (float, "Linear.  [default: 12.5e-6]"),
    "tape_expansion_per_c": (float, "23e-6 for aluminium, 0 for a level gauge.  [default: 12.5e-6]"),
}
SETTINGS: Flags = {
    "hydrometer_c": (float, "15 or 20, if a glass hydrometer graduated there was read."),
    **STEEL,
    "roof_sign": (Signs, "Of the floating roof's correction.  [default: printed]"),
    "level_error_mm": (float, "The limit of a level's error.  [default: 2]"),
    "water_error_mm": (float, "The same for the water's level, where there is water.  [default: 2]"),
    "temperature_error_c": (float, "The same for the liquid's temperature.  [default: 0.5]"),
    "density_error_kg_m3": (float, "The same for its density.  [default: 0.5]"),
    "density_error_percent": (float, "In place of the error in kg/m³."),
    "density_temperature_error_c": (float, "The same for the sample's temperature.  [default: 0.5]"),
    "processing_error_percent": (float, "δN. A measuring system is allowed 0.05.  [default: 0]"),
    "expansion_per_c": (float, "The liquid's, for the errors only.  [default: by API MPMS 11.1]"),
}


def prefixed(prefix: str, *sets: Flags) -> Flags:
    return {prefix + name: flag for flags in sets for name, flag in flags.items()}


def option_name(field: str) -> str:
    return "--" + field.replace("_", "-")


def keyword(name: str, annotation: object, default: object = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def with_parameters(command: Command, parameters: Sequence[inspect.Parameter]) -> Command:
    """Shows Typer these, whatever the function was written with."""
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def taking(*sets: Flags) -> Callable[[Command], Command]:
    """Puts these options in place of a command's `**flags`."""

    def extended(command: Command) -> Command:
        *parameters, _ = inspect.signature(command).parameters.values()
        for name, (kind, words) in prefixed("", *sets).items():
            option = typer.Option(help=words, show_default=False, metavar="<float>" if kind == list[float] else None)
            parameters.append(keyword(name, Annotated[kind | None, option]))
        return with_parameters(command, parameters)

    return extended


def given(values: Typed, *sets: Flags, prefix: str = "") -> "Json":
    """Those of the sets' options that the user gave."""
    found = {name: values[prefix + name] for flags in sets for name in flags}
    return {
        name: tuple(each) if isinstance(each, list) else each for name, each in found.items() if each not in (None, [])
    }


def refuse_unused(reason: str, /, **options: object) -> None:
    """`reason` is a key among the catalogues' `commands.since`."""
    for name in (name for name, value in options.items() if value not in (None, [])):
        raise refusal("commands.unused", option=option_name(name), reason=Message(f"commands.since.{reason}"))
