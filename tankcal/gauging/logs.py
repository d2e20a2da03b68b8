"""Small things to do with a log: fill in its columns, take one reading out, convert its densities."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tankcal.gauging.density import Base, Density, Group, carry, density_at_60f, observe, refuse_hydrometer
from tankcal.gauging.readings import as_log, columns_of
from tankcal.gauging.refusals import Refusals
from tankcal.model.errors import InputError, refusal
from tankcal.model.gauging import Log, Reading
from tankcal.model.messages import Message, at_line

_STANDARDS: Mapping[str, Base] = {"density_15c_kg_m3": "15c", "density_20c_kg_m3": "20c", "density_60f_kg_m3": "60f"}


@dataclass(frozen=True, eq=False)
class DensityLog:
    log: Log
    figures: Density  # NaN in a refused row
    refused: Mapping[int, InputError]


def filled(log: Log, constants: Reading) -> Log:
    """With the values that hold for all of its rows, such as one density for a level gauge's log."""
    more = {name: np.asarray(values) for name, values in as_log(constants).columns.items()}
    for name in more.keys() & log.columns.keys():
        raise refusal("gauging.given-twice", log.file, name=name)
    repeated = {name: np.broadcast_to(values, (len(log.lines), values.size)) for name, values in more.items()}
    log = replace(log, columns={**log.columns, **repeated})
    if not any(name.startswith("temperature") for name in log.columns):
        raise refusal("gauging.log-no-temperature", log.file)
    if not any(name.startswith("density") for name in log.columns.keys() - {"density_temperature_c"}):
        raise refusal("gauging.log-no-density", log.file)
    return log


def reading_at(log: Log, line: int) -> Reading:
    if line not in log.lines:
        raise refusal("gauging.no-such-line", log.file, at_line(line))
    row = log.lines.index(line)
    if row in log.unread:
        raise log.unread[row]
    read = {name: values[row][~np.isnan(values[row])].tolist() for name, values in columns_of(log).items()}
    given: dict[str, Any] = {name: tuple(each) if len(each) > 1 else each[0] for name, each in read.items() if each}
    return Reading(**given, time=log.times[row] if log.times else "")


def density_log(group: Group, log: Log, hydrometer_c: float | None = None) -> DensityLog:
    """Every row converted as `to_standard` or `from_standard` would, by the one kind of density that the log has."""
    kinds = [name for name in ("density_kg_m3", *_STANDARDS) if name in log.columns]
    if len(kinds) != 1 or "temperature_c" not in log.columns:
        code = "gauging.several-densities" if len(kinds) > 1 else "gauging.log-no-temperature"
        raise refusal(code, log.file, remedy=Message("gauging.several-densities.remedy"), kinds=", ".join(kinds))
    columns = columns_of(log, (*kinds, "temperature_c", "pressure_kpa"))
    density, celsius, pressure = (values[:, 0] for values in columns.values())
    refusals = Refusals(density.size, known=log.unread)
    refusals.add(np.isnan(density + celsius), "gauging.density-incomplete")
    pressure = np.where(np.isnan(pressure), 0.0, pressure)
    if kinds[0] in _STANDARDS:
        refuse_hydrometer(hydrometer_c, _STANDARDS[kinds[0]])
        at_60f = density_at_60f(group, density, _STANDARDS[kinds[0]], refusals)
        converted = carry(group, at_60f, celsius, pressure, refusals)
    else:
        converted = observe(group, density, celsius, pressure, hydrometer_c, refusals)
    _, *figures = vars(converted).values()
    masked = Density(group, *(np.where(refusals.refused, np.nan, values) for values in figures))
    return DensityLog(log, masked, refusals.placed(log))
