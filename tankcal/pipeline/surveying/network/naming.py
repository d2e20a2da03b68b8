"""How far a target's name can be trusted to mean the same point from every set-up."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum
from functools import lru_cache

from tankcal.pipeline.surveying.network.reduction import Shot, Stand

_MARK_CODES = re.compile(
    r"(marks?|stations?|stn|st|control|backsight|foresight|bs|fs|tie|target"
    r"|марка|станция|ст|репер|marc[aă]|sta[tțţ]ie|reper)(?![^\W\d_])"
)
_SURFACE_CODES = re.compile(r"shell|wall|bottom|floor|roof|стен|днищ|кровл|крыш|manta|perete|fund|capac")
_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_LEAST_RUN = 8
_LARGEST_STEP = 3
_MOST_MARKS = 30  # at one set-up; with more, they are not taken on trust
_MOST_REUSES = 3
_RECIPROCAL_M = 0.03


class Trust(IntEnum):
    NEVER = 0  # a label, or a numbered point on the tank
    COUNTED = 1  # a tie only if the geometry proves it
    NAMED = 2  # a tie unless the geometry denies it
    SURE = 3  # a station or a declared mark: a disagreement is a blunder


@lru_cache(maxsize=1024)
def is_mark_code(code: str) -> bool:
    """
    >>> [is_mark_code(code) for code in ("Mark", "ST2", "марка 3", "stairs", "")]
    [True, True, True, False, False]
    """
    return bool(_MARK_CODES.match(code.strip().lower()))


@lru_cache(maxsize=1024)
def is_surface_code(code: str) -> bool:
    return bool(_SURFACE_CODES.match(code.strip().lower()))


def counted_names(names: Iterable[str]) -> set[str]:
    """The names that belong to a run of numbers, as a point counter gives them.

    >>> sorted(counted_names(["M1", "M2", "900", *map(str, range(8))]))
    ['0', '1', '2', '3', '4', '5', '6', '7']
    """
    series = defaultdict(list)
    for name in set(names):
        if match := _NUMBERED.fullmatch(name):
            series[match[1]].append((int(match[2]), name))
    runs: list[list[str]] = []
    for members in series.values():
        last = -_LARGEST_STEP - 1
        for number, name in sorted(members):
            if number - last > _LARGEST_STEP:
                runs.append([])
            runs[-1].append(name)
            last = number
    return {name for run in runs if len(run) >= _LEAST_RUN for name in run}


def trusts(stands: Sequence[Stand], declared: Collection[str]) -> list[list[Trust]]:
    """For each shot of each set-up."""
    stations = {stand.station for stand in stands}
    between: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for stand in stands:
        for shot in stand.shots:
            if shot.target in stations and shot.length is not None and not is_surface_code(shot.code):
                rise = 0.0 if shot.rise is None else shot.rise + stand.instrument_height
                between[stand.station, shot.target].append((shot.length, rise))
    return [_trusts_at(stand, stations, declared, between) for stand in stands]


def _trusts_at(
    stand: Stand,
    stations: set[str],
    declared: Collection[str],
    between: dict[tuple[str, str], list[tuple[float, float]]],
) -> list[Trust]:
    uses = Counter(shot.target for shot in stand.shots)
    counted = counted_names(uses)
    habits = Counter((shot.code, shot.target_height) for shot in stand.shots)

    def answered(shot: Shot) -> bool:
        rise = 0.0 if shot.rise is None else shot.rise + stand.instrument_height
        return any(
            abs(length - (shot.length or 0)) < _RECIPROCAL_M and abs(back + rise) < _RECIPROCAL_M
            for length, back in between.get((shot.target, stand.station), ())[:20]
        )

    def trust(shot: Shot) -> Trust:
        name, numbered = shot.target, shot.target in counted
        if not name or name == stand.station:
            return Trust.NEVER
        if is_surface_code(shot.code) and (numbered or name not in declared):
            return Trust.NEVER if numbered or uses[name] > 1 else Trust.COUNTED
        if name in stations and answered(shot):
            return Trust.SURE
        if uses[name] > _MOST_REUSES and name not in stations and name not in declared:
            return Trust.NEVER
        if is_mark_code(shot.code) or (name in declared and not (numbered and uses[name] > 1)):
            return Trust.SURE
        if name in stations or name == stand.backsight:
            stands_out = habits[shot.code, shot.target_height] < _LEAST_RUN
            is_backsight = name == stand.backsight and uses[name] == 1
            return Trust.SURE if not numbered or stands_out or is_backsight else Trust.COUNTED
        return Trust.COUNTED if numbered else Trust.NAMED

    found = [trust(shot) for shot in stand.shots]
    if found.count(Trust.NAMED) > _MOST_MARKS:
        return [Trust.COUNTED if each is Trust.NAMED else each for each in found]
    return found
