"""The limits that the standards set on the instruments' errors, by the setting that states each."""

from collections.abc import Iterator, Mapping
from functools import partial

from tankcal.gauging.settings import Settings
from tankcal.gauging.voyage import TankerSettings
from tankcal.model.findings import Check
from tankcal.model.messages import Message, cited
from tankcal.model.tolerances import Tolerance

_clause = partial(cited, Message("common.mi-3252"))
_OF_TANKER = Message("common.clause", number="5.9")

_IN_TANK = {
    "level_error_mm": Tolerance(3, _clause("7.2.2")),
    "temperature_error_c": Tolerance(0.5, _clause("7.2")),
    "density_error_kg_m3": Tolerance(0.5, _clause("7.2.2")),
    "density_error_percent": Tolerance(0.25, _clause("7.5")),  # the wider of its two, for differential pressure
    "density_temperature_error_c": Tolerance(0.5, _clause("7.2")),
    "processing_error_percent": Tolerance(0.05, _clause("7.5")),
}
_IN_TANKER = {  # its tables 1 and 2
    "shore_error_percent": Tolerance(0.15, _OF_TANKER),
    "shore_temperature_error_c": Tolerance(3, _OF_TANKER),
    "pressure_error_percent": Tolerance(0.6, _OF_TANKER),
    "table_error_percent": Tolerance(0.3, _OF_TANKER),
    "level_error_mm": Tolerance(3, _OF_TANKER),
    "ship_temperature_error_c": Tolerance(0.2, _OF_TANKER),
}
_UNITS = {"_mm": "mm", "_c": "°C", "_kg_m3": "kg/m³", "_percent": "%"}
CHECK = "instrument-error"


def poor_instruments(settings: Settings) -> list[Check]:
    """A failed check for each instrument that MI 3252 does not allow."""
    stated = vars(settings) | ({} if settings.density_error_percent is None else {"density_error_kg_m3": None})
    return list(_exceeded(stated, _IN_TANK))


def poor_tanker_instruments(settings: TankerSettings) -> list[Check]:
    return list(_exceeded(vars(settings), _IN_TANKER))


def _exceeded(stated: Mapping[str, float | None], limits: Mapping[str, Tolerance]) -> Iterator[Check]:
    for name, tolerance in limits.items():
        unit = next(unit for suffix, unit in _UNITS.items() if name.endswith(suffix))
        check = tolerance.at_most(CHECK, stated[name] or 0.0, unit, name, Message("standards.better-instrument"))
        if not check.passed:
            yield check
