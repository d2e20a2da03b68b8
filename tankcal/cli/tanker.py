"""`tankcal tanker`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.cli import flags as shared
from tankcal.cli.flags import (
    JSON,
    STEEL,
    Flags,
    Liquid,
    RecordOption,
    Signs,
    Typed,
    given,
    refuse_unused,
    taking,
)
from tankcal.cli.terminal import Terminal, speaking
from tankcal.model.errors import InputError, refusal

if TYPE_CHECKING:
    from tankcal.model.gauging import Voyage

_EVERY_VOYAGE: Flags = {
    "capacity_m3": (float, "The ship's, for voyages that do not give it."),
    "density_15c_kg_m3": (float, "The oil's, for voyages that give no density."),
    "expansion_per_c": (float, "β, for voyages that give neither it nor a density."),
    "compressibility_per_mpa": (float, "γ, likewise."),
}
_CARGO: Flags = {
    "cargo_m3": (float, "A new cargo's volume by the ship's tables."),
    "cargo_residue_m3": (float, "The residue under it."),
    "cargo_temperature_c": (float, "Its temperature in the ship."),
}
_SETTINGS: Flags = {
    "signs": (Signs, "In the last bracket of formula 4.  [default: printed]"),
    **STEEL,
    "shore_error_percent": (float, "The limit of the shore volume's error (table 1).  [default: 0.15]"),
    "table_error_percent": (float, "The same for the ship's tables (table 2).  [default: 0.3]"),
    "level_error_mm": (float, "The same for the ship's levels.  [default: 3]"),
    "ship_temperature_error_c": (float, "The same for the ship's temperature.  [default: 0.2]"),
    "shore_temperature_error_c": (float, "The same for the shore's temperature.  [default: 3]"),
    "pressure_error_percent": (float, "The same for the pressure.  [default: 0.6]"),
    "largest_difference_percent": (float, "A voyage whose volumes differ by more is refused.  [default: 10]"),
    "assumed_level_mm": (float, "For the bounds, where a voyage gives none.  [default: 5000]"),
    "assumed_expansion_per_c": (float, "Likewise.  [default: 0.001]"),
}


@speaking(JSON)
@taking(_CARGO, _EVERY_VOYAGE, _SETTINGS)
def command(
    terminal: Terminal,
    voyages: Annotated[Path, typer.Argument(help="The voyages, as CSV or .xlsx.", readable=False)],
    levels: Annotated[Path | None, typer.Option(help="Each tank's level and table, by voyage.", readable=False)] = None,
    ship: Annotated[str, typer.Option(help="The others are its sisters.  [default: the one named most]")] = "",
    cargo: Annotated[str | None, typer.Option(help="The voyage in the list that is the new cargo.")] = None,
    group: shared.GroupOption = Liquid.crude,
    leave_out_part_loads: Annotated[bool, typer.Option("--leave-out-part-loads", help="Those under 85 %.")] = False,
    register_only: Annotated[bool, typer.Option("--register-only", help="Each voyage's factor, and no mean.")] = False,
    out: shared.OutOption = None,
    record: RecordOption = None,
    **flags: object,
) -> None:
    """Find a tanker's correction factor from its voyages. A new cargo can be corrected by it."""
    from tankcal.cli.gauging import Outputs
    from tankcal.documents.content.gauging.tanker import tanker_columns, tanker_sheet
    from tankcal.documents.content.gauging.tanker_record import tanker_record
    from tankcal.documents.content.gauging.values import plain
    from tankcal.gauging.tanker import tanker_factor
    from tankcal.gauging.voyage import TankerSettings
    from tankcal.io.csv_writer import write_csv
    from tankcal.io.tables.voyages import load_voyages

    settings = TankerSettings(group.value, leave_out_part_loads=leave_out_part_loads, **given(flags, _SETTINGS))
    if register_only:
        refuse_unused("register", cargo=cargo, **given(flags, _CARGO))
    listed = load_voyages(voyages, levels)
    outputs = Outputs(terminal, out, record, *listed.files)
    try:
        earlier, new = _split([_filled(each, flags) for each in listed.voyages], cargo, ship, flags)
        found = tanker_factor(earlier, settings, ship=ship, cargo=new, register_only=register_only)
    except InputError as error:
        error.file = voyages
        raise
    found = replace(found, warnings=(*listed.notices, *found.warnings))
    outputs.record(lambda: tanker_record(found, terminal.say))
    if out:
        write_csv(out, tanker_columns(found))
    outputs.show(tanker_sheet(found, terminal.say), plain(found), found.warnings, passed=found.passed)


def _filled(voyage: "Voyage", flags: Typed) -> "Voyage":
    more = dict(given(flags, _EVERY_VOYAGE))
    if voyage.density_kg_m3 is not None:
        more = {name: value for name, value in more.items() if name == "capacity_m3"}
    if (density := more.pop("density_15c_kg_m3", None)) is not None:
        voyage = replace(voyage, density_kg_m3=density, density_temperature_c=15.0)
    return replace(voyage, **{name: value for name, value in more.items() if getattr(voyage, name) is None})


def _split(
    voyages: Sequence["Voyage"], name: str | None, ship: str, flags: Typed
) -> tuple[Sequence["Voyage"], "Voyage | None"]:
    """The voyages behind the factor, and the new cargo."""
    from tankcal.model.gauging import Voyage

    if name is not None:
        refuse_unused("cargo-row", **given(flags, _CARGO))
        named = [each for each in voyages if each.name.casefold() == name.strip().casefold()]
        named = [each for each in named if not ship or each.ship.casefold() in (ship.casefold(), "")]
        if len(named) != 1:
            raise refusal("commands.which-cargo", number=len(named), name=f"{name!r:.40}")
        return [each for each in voyages if each is not named[0]], named[0]
    volume, residue, celsius = map(given(flags, _CARGO).get, _CARGO)
    if volume is None:
        refuse_unused("no-cargo", **given(flags, _CARGO))
        return voyages, None
    new = Voyage(ship_volume_m3=volume, residue_m3=residue, ship_temperature_c=celsius, ship=ship)
    return voyages, _filled(new, flags)
