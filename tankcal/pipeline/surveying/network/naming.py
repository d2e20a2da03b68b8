"""How far a target's name can be trusted to mean the same point from every set-up."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, reduce

from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message, listed
from tankcal.pipeline.surveying.network.stands import Shot, Stand, Trust

_MARK_CODES = re.compile(
    r"(marks?|stations?|stn|st|control|backsight|foresight|bs|fs|tie|target"
    r"|марка|станция|ст|репер|marc[aă]|sta[tțţ]ie|reper)(?![^\W\d_])"
)
_SURFACE_CODES = re.compile(r"shell|wall|bottom|floor|roof|стен|днищ|кровл|крыш|manta|perete|fund|capac")
_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_LEAST_RUN = 8  # numbers in a row; marks are seldom so many, and points on the tank seldom fewer
_LARGEST_STEP = 3  # a counter skips the points that were deleted
_MOST_MARKS = 30  # at one set-up; with more, they are not taken on trust
_MOST_REUSES = 3  # a name that serves more points at one set-up is a label
_RECIPROCAL_M = 0.03  # a sight that agrees so well with the one back along it is of that station
_MOST_ANSWERS = 20

_Legs = dict[tuple[str, str], list[tuple[float, float]]]  # the lengths and rises measured from a station to another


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


def with_trust(stands: Sequence[Stand], declared: Collection[str]) -> list[Stand]:
    """The same set-ups, with each shot's `trust`."""
    stations = {stand.station for stand in stands}
    legs: _Legs = defaultdict(list)
    for stand in stands:
        for shot in stand.shots:
            if shot.target in stations and shot.length is not None and not is_surface_code(shot.code):
                legs[stand.station, shot.target].append((shot.length, stand.rise(shot) or 0.0))
    hung = {leg for stand in stands for leg in stand.hangs_on}
    return [replace(stand, shots=_trusted_shots(stand, stations, declared, legs, hung)) for stand in stands]


def _trusted_shots(
    stand: Stand, stations: set[str], declared: Collection[str], legs: _Legs, hung: set[tuple[str, str]]
) -> tuple[Shot, ...]:
    uses = Counter(shot.target for shot in stand.shots)
    counted = counted_names(uses)
    habits = Counter((shot.code, shot.target_height) for shot in stand.shots)

    def answered(shot: Shot) -> bool:
        return any(
            abs(length - (shot.length or 0)) < _RECIPROCAL_M and abs(rise + (stand.rise(shot) or 0)) < _RECIPROCAL_M
            for length, rise in legs.get((shot.target, stand.station), ())[:_MOST_ANSWERS]
        )

    def trust(shot: Shot) -> Trust:
        name, numbered = shot.target, shot.target in counted
        if not name or name == stand.station:
            return Trust.NEVER
        if is_surface_code(shot.code) and (numbered or name not in declared):
            return Trust.NEVER if numbered or uses[name] > 1 else Trust.COUNTED
        if (name in stations and answered(shot)) or ((stand.station, name) in hung and uses[name] == 1):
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

    trusts = [trust(shot) for shot in stand.shots]
    if trusts.count(Trust.NAMED) > _MOST_MARKS:
        trusts = [Trust.COUNTED if level is Trust.NAMED else level for level in trusts]
    return tuple(shot._replace(trust=level) for shot, level in zip(stand.shots, trusts, strict=True))


def reuse_notices(names: Sequence[str]) -> list[Notice]:
    return [notice("network.name-reused", names=listed(names))] if names else []


def chained(names: Iterable[str], code: str = "common.either") -> str:
    """
    >>> chained("ABC")
    'A or B or C'
    """
    return reduce(lambda others, last: Message(code, others=others, last=last) if others else last, names, "")
