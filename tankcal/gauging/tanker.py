"""A tanker's correction factor from its voyages, and a new cargo corrected by it (clauses 5 and 8)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, mode, stdev
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from tankcal.gauging.figures import CONFIDENCE_FACTOR
from tankcal.gauging.instruments import poor_tanker_instruments
from tankcal.gauging.refusals import within
from tankcal.gauging.rounding import rounded
from tankcal.gauging.voyage import FULL_LOAD_PERCENT, Loading, TankerSettings, voyage_factor
from tankcal.model.errors import InputError, refusal, stated
from tankcal.model.findings import Check, Notice, failures, notice
from tankcal.model.gauging import Voyage
from tankcal.model.messages import Message, as_issued, at_line, joined, verbatim

_LEAST_VOYAGES = 10  # clause 8.3
_LAST_PLACE = 1e-4  # of a factor
_REASONS_NAMED = 3


@dataclass(frozen=True)
class Entry:
    """A voyage in the register (annex Б)."""

    voyage: Voyage
    loading: Loading | None  # None if refused
    status: Literal["used", "outlier", "part-load", "refused"]
    reason: str = ""
    sister: bool = False
    grubbs: float | None = None  # an outlier's distance from the mean, in standard deviations (formula 15)
    grubbs_limit: float | None = None


@dataclass(frozen=True)
class MeanFactor:
    count: int
    factor: float  # formula 2, to four places
    factor_other_signs: float
    standard_deviation: float  # formula 14
    deviation_of_mean: float  # formula 16
    student: float  # table 4
    systematic_parts_percent: tuple[tuple[str, float], ...]  # of the voyage for which they are largest
    systematic_percent: float  # formula 5
    systematic_deviation: float  # formula 6
    total_deviation: float  # formula 17
    bounds_percent: float  # formula 18, at a confidence of 0.95
    lower: float
    upper: float


@dataclass(frozen=True)
class Cargo:
    voyage: Voyage
    loading: Loading
    volume_m3: float  # formula 1
    bounds_m3: float  # from the factor's bounds
    volume_other_signs_m3: float


@dataclass(frozen=True)
class TankerFactor:
    ship: str
    settings: TankerSettings
    entries: tuple[Entry, ...]
    mean: MeanFactor | None  # None only where the register alone was asked for
    cargo: Cargo | None
    checks: tuple[Check, ...]
    warnings: tuple[Notice, ...]

    @property
    def passed(self) -> bool:
        return not failures(self.checks)


def tanker_factor(
    voyages: Sequence[Voyage],
    settings: TankerSettings | None = None,
    *,
    ship: str = "",
    cargo: Voyage | None = None,
    register_only: bool = False,
) -> TankerFactor:
    """The mean factor of `ship` from its own and its sisters' voyages; a bad voyage is left out with its reason.

    Without `ship`, it is the one with the most voyages. `register_only` stops at each voyage's own factor.
    """
    settings = settings or TankerSettings()
    ship = ship or (cargo and cargo.ship) or (mode(voyage.ship for voyage in voyages) if voyages else "")
    entries = list(_register(voyages, settings, ship))
    _refuse_too_few(entries, 1 if register_only else _LEAST_VOYAGES)
    refused = sum(entry.status == "refused" for entry in entries)
    advice = Message("gauging.correct-voyages")
    checks = [Check("voyages-refused", refused, 0, "", not refused, advice=advice if refused else "")]
    checks += poor_tanker_instruments(settings)
    if register_only:
        return TankerFactor(ship, settings, tuple(entries), None, None, tuple(checks), tuple(_warnings(entries, None)))
    while outlier := _worst_outlier(entries):
        entries[outlier[0]] = outlier[1]
    mean = _mean([entry.loading for entry in entries if entry.loading and entry.status == "used"])
    source, advice = Message("common.clause", number="8.3"), Message("gauging.too-few-left")
    enough = mean.count >= _LEAST_VOYAGES
    left = Check("voyages-left", mean.count, _LEAST_VOYAGES, "", enough, source, "", "" if enough else advice)
    checks.append(replace(left, bound="at_least"))
    corrected = _corrected(_with_capacity(cargo, entries), mean, settings) if cargo else None
    warnings = tuple(_warnings(entries, corrected))
    return TankerFactor(ship, settings, tuple(entries), mean, corrected, tuple(checks), warnings)


def grubbs_limit(count: int) -> float:
    """Table 3, for any number of voyages: Grubbs's one-sided limit at 0.95.

    >>> [grubbs_limit(count) for count in range(3, 11)]
    [1.15, 1.46, 1.67, 1.82, 1.94, 2.03, 2.11, 2.18]
    """
    square = student(count - 2, 1 - 0.05 / count) ** 2
    return round((count - 1) * math.sqrt(square / (count - 2 + square) / count), 2)


def student(freedom: int, probability: float = 0.975) -> float:
    """Table 4, for any number of voyages.

    >>> [round(student(freedom), 3) for freedom in range(3, 11)]
    [3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228]
    """
    return float(stdtrit(freedom, probability))


def label(voyage: Voyage) -> Message:
    line = Message("gauging.voyage-line", number=voyage.line) if voyage.line else ""
    parts = [voyage.ship, voyage.name or voyage.date, line]
    return joined(parts, " ") if any(parts) else Message("gauging.a-voyage")


def _same(name: str) -> str:
    return " ".join(name.casefold().split())


def _register(voyages: Sequence[Voyage], settings: TankerSettings, ship: str) -> Iterator[Entry]:
    seen: set[tuple[str | float | None, ...]] = set()
    for voyage in voyages:
        sister = _same(voyage.ship) not in ("", _same(ship))
        identity = (_same(voyage.ship), voyage.name, voyage.date, voyage.shore_volume_m3, voyage.ship_volume_m3)
        try:
            if voyage.shore_volume_m3 is None and not voyage.unread:
                raise refusal("gauging.no-shore-volume")
            if identity in seen and (voyage.name or voyage.date):
                raise refusal("gauging.voyage-twice")
            loading = None if voyage.unread else voyage_factor(voyage, settings)
        except InputError as error:
            yield Entry(voyage, None, "refused", stated(error), sister)
            continue
        seen.add(identity)
        if loading is None:
            yield Entry(voyage, None, "refused", voyage.unread, sister)
        elif loading.part_load and settings.leave_out_part_loads:
            reason = Message("gauging.under-full-load", percent=loading.load_percent, limit=FULL_LOAD_PERCENT)
            yield Entry(voyage, loading, "part-load", reason, sister)
        else:
            yield Entry(voyage, loading, "used", sister=sister)


def _refuse_too_few(entries: Sequence[Entry], least: int) -> None:
    left_out = [entry for entry in entries if entry.status != "used"]
    if (usable := len(entries) - len(left_out)) < least:
        shortage = Message("gauging.too-few-voyages", usable=usable, least=least)
        reasons = [joined([label(entry.voyage), _unstopped(entry.reason)], ": ") for entry in left_out[:_REASONS_NAMED]]
        remedy = Message("gauging.add-voyages")
        raise InputError(joined([shortage, *reasons], "; "), remedy if usable else Message("gauging.correct-them"))


def _unstopped(reason: str) -> Message:
    """Without its full stop, to stand inside a sentence."""
    message = verbatim(reason)
    return as_issued(message.rstrip("."), message.code, message.values)


def _worst_outlier(entries: Sequence[Entry]) -> tuple[int, Entry] | None:
    """Clause 8.2. A factor one in the last place from the mean is no blunder, however close the others lie."""
    used = {row: entry.loading.factor for row, entry in enumerate(entries) if entry.loading and entry.status == "used"}
    factors = np.array(list(used.values()), dtype=np.float64)
    mean = factors.mean()
    distances = np.abs(factors - mean)
    if factors.size < 3 or distances.max() <= _LAST_PLACE:
        return None
    row, grubbs, limit = list(used)[distances.argmax()], distances.max() / factors.std(ddof=1), grubbs_limit(len(used))
    if grubbs <= limit:
        return None
    reason = Message("gauging.outlier", factor=used[row], grubbs=grubbs, count=len(used), mean=mean, limit=limit)
    return row, replace(entries[row], status="outlier", reason=reason, grubbs=float(grubbs), grubbs_limit=limit)


def _mean(loadings: Sequence[Loading]) -> MeanFactor:
    factors, others = np.array([(loading.factor, loading.factor_other_signs) for loading in loadings]).T.tolist()
    factor, spread = float(rounded(fmean(factors), 4)), stdev(factors)
    random, quantile = spread / math.sqrt(len(factors)), student(len(factors) - 1)
    parts = max((loading.systematic_parts_percent for loading in loadings), key=_combined)
    systematic, deviation = CONFIDENCE_FACTOR * _combined(parts), _combined(parts) / math.sqrt(3)
    total = math.hypot(random, deviation)
    bounds = total * (quantile * random + systematic) / (random + deviation) if total else 0.0
    return MeanFactor(
        len(factors),
        factor,
        float(rounded(fmean(others), 4)),
        spread,
        random,
        quantile,
        parts,
        100 * systematic,
        deviation,
        total,
        100 * bounds,
        float(rounded(factor * (1 - bounds), 4)),
        float(rounded(factor * (1 + bounds), 4)),
    )


def _combined(parts_percent: Sequence[tuple[str, float]]) -> float:
    return math.hypot(*(part for _, part in parts_percent)) / 100


def _with_capacity(cargo: Voyage, entries: Sequence[Entry]) -> Voyage:
    """Where the cargo does not give the ship's capacity, it is that of the ship's last voyage that does."""
    known = [entry.loading.capacity_m3 for entry in entries if entry.loading and not entry.sister]
    return replace(cargo, capacity_m3=cargo.capacity_m3 or next(filter(None, reversed(known)), None))


def _corrected(cargo: Voyage, mean: MeanFactor, settings: TankerSettings) -> Cargo:
    with within(Message("gauging.the-new-cargo"), at_line(cargo.line) if cargo.line else ""):
        if cargo.unread:
            raise refusal("gauging.cargo-unread", remedy=verbatim(cargo.unread))
        loading = voyage_factor(cargo, settings)
    volume = mean.factor * loading.ship_volume_m3
    other = mean.factor_other_signs * loading.ship_volume_other_signs_m3
    return Cargo(cargo, loading, *rounded([volume, volume * mean.bounds_percent / 100, other], 3).tolist())


def _warnings(entries: Sequence[Entry], cargo: Cargo | None) -> Iterator[Notice]:
    used = [(entry.voyage, entry.loading) for entry in entries if entry.loading and entry.status == "used"]
    new = [(replace(cargo.voyage, name=Message("gauging.new-cargo")), cargo.loading)] if cargo else []
    for voyage, loading in [*used, *new]:
        if loading.part_load:
            yield notice("gauging.part-load", name=label(voyage), percent=loading.load_percent or 0.0)
    loadings = [loading for _, loading in used]
    if count := sum(loading.capacity_m3 is None for loading in loadings):
        yield notice("gauging.capacity-unknown", count=count)
    if count := sum(loading.ship_temperature_c is None for loading in loadings):
        yield notice("gauging.conditions-assumed", count=count)
    if cargo and cargo.loading.ship_temperature_c is None and count < len(loadings):
        yield notice("gauging.cargo-conditions-assumed")
    if sisters := [entry.voyage.ship for entry in entries if entry.sister and entry.status == "used"]:
        yield notice("gauging.sister-ships", count=len(sisters), names=", ".join(sorted(set(sisters))))
