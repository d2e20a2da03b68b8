"""Finds and names what is wrong among the targets: a blunder, a scan that was not level, known points off scale."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from tankcal.model.errors import refusal
from tankcal.model.findings import Check, Notice, at_most, notice
from tankcal.model.keys.registration import Registration
from tankcal.model.messages import Message, joined, listed
from tankcal.model.network import ARCSEC
from tankcal.pipeline.surveying.network.misfit import Misfit
from tankcal.pipeline.surveying.network.naming import chained
from tankcal.pipeline.surveying.registration.poses import TILTS, Body, Poses, displacements
from tankcal.pipeline.surveying.registration.solution import Solution, marks
from tankcal.pipeline.surveying.registration.ties import Reading, spellings

_GROSS_M = 0.25  # a target further than this from where the others put it is not the same target
_MOST_BLUNDERS = 20
_MOST_NAMED = 6  # scans, in a check's place
_SAME_M = 0.02  # no two real targets stand so close
_CONFIDENCE = 0.95
_QUERIED = 3.0  # standard deviations
_RIVAL = 4.0  # an explanation whose squared statistic is within this of the best cannot be told from it
_REFUSED_LIMITS = 10.0  # residuals of this many times their limit leave no tank worth measuring


class Judged(NamedTuple):
    solution: Solution
    left_out: Sequence[Reading]
    checks: Sequence[Check]
    notices: Sequence[Notice]


class _Suspicion(NamedTuple):
    check: Literal["target-blunder", "scan-level", "target-scale"]
    body: Body
    reading: Reading | None
    explained: Misfit
    size: float  # metres, radians, or a share


def adjust_and_judge(bodies: Sequence[Body], readings: Sequence[Reading], poses: Poses, keys: Registration) -> Judged:
    """A blunder that can be located is left out, and fails its check. Poses that cannot be trusted are refused."""
    kept, checks = _without_gross(bodies, readings, poses)
    solution = Solution(bodies, kept, poses)
    for _ in range(_MOST_BLUNDERS):
        check, blunder = _likeliest_fault(solution, keys.blunder_limit)
        rest = [each for each in solution.readings if blunder and each is not blunder.reading]
        if not blunder or _weakest(without := Solution(bodies, rest, solution.poses))[0] > keys.turn_limit_arcsec:
            checks.append(check)
            break
        checks.append(replace(check, advice=_advice("moved", "left-out", "correct", size_mm=1000 * blunder.size)))
        solution = without
    sd, body = _weakest(solution)
    if sd > keys.turn_limit_arcsec:
        remedy = Message("registration.too-close" if body.levelled else "registration.too-close-or-in-line")
        place, limit = f"{body.key}.targets", keys.turn_limit_arcsec
        raise refusal("registration.weak", place=place, remedy=remedy, scan=body.label, sd=sd, limit=limit)
    checks.append(_largest_residual(solution, keys.residual_limit_mm, checks[-1]))
    used = set(solution.readings)
    left_out = [reading for reading in readings if reading not in used]
    return Judged(solution, left_out, checks, list(_remarks(solution, keys.target_sd_mm)))


def _advice(*sentences: str, **values: float) -> Message:
    return joined((Message(f"registration.advice.{key}", **values) for key in sentences), " ")


def _in_scans(targets: Iterable[str], scans: Iterable[str]) -> Message:
    return Message("registration.in-scans", targets=chained(targets), scans=chained(scans))


def _without_gross(
    bodies: Sequence[Body], readings: Sequence[Reading], poses: Poses
) -> tuple[list[Reading], list[Check]]:
    """Without the readings that are far from most others of their name. Least squares would smear them over all."""
    by_key, dropped, checks = defaultdict(list), set(), []
    for reading in readings:
        by_key[reading.key].append(reading)
    for group in by_key.values():
        places = marks(poses, group)
        apart = np.linalg.norm(places[:, None] - places, axis=2)
        usual = apart[(apart < _GROSS_M).sum(axis=1).argmax()]
        if usual.max() >= _GROSS_M:
            has_majority = 2 * (usual < _GROSS_M).sum() > len(group)
            wrong = [reading for reading, off in zip(group, usual, strict=True) if off >= _GROSS_M or not has_majority]
            dropped.update(wrong)
            place = _in_scans([group[0].name], (bodies[reading.body].label for reading in wrong[:_MOST_NAMED]))
            off, advice = 1000 * usual.max(), _advice("mismatch", "left-out", "correct")
            checks.append(at_most("target-mismatch", off, 1000 * _GROSS_M, "mm", place=place, advice=advice))
    if 2 * len(checks) > sum(len(group) > 1 for group in by_key.values()):
        raise refusal("registration.most-differ", place="scan", example=checks[0].place, off_m=checks[0].value / 1000)
    return [reading for reading in readings if reading not in dropped], checks


def _suspected_targets(solution: Solution) -> Iterator[_Suspicion]:
    for row, reading in enumerate(solution.readings):
        if solution.views[reading.key] > 1:
            explained = solution.explained_by(np.array([row]), np.eye(3)[None])
            yield _Suspicion("target-blunder", solution.bodies[reading.body], reading, *explained)


def _suspected_bodies(solution: Solution) -> Iterator[_Suspicion]:
    for number, body in enumerate(solution.bodies):
        rows = np.flatnonzero(solution.owners == number)
        if solution.shared[number] >= 3 and body.file is None:
            stretch = (solution.arms[rows] * [1, 1, 0])[:, :, None]
            yield _Suspicion("target-scale", body, None, *solution.explained_by(rows, stretch))
        elif solution.shared[number] >= 3 and body.levelled:
            tilts = displacements(solution.arms[rows])[:, :, TILTS]
            yield _Suspicion("scan-level", body, None, *solution.explained_by(rows, tilts))


def _likeliest_fault(solution: Solution, limit: float) -> tuple[Check, _Suspicion | None]:
    """The one error that best explains the residuals, and the reading to leave out if that would mend it.

    It is measured against the scatter of all the rest, where that is more than was stated.
    """
    suspicions = [*_suspected_targets(solution), *_suspected_bodies(solution)]
    suspicions.sort(key=lambda suspicion: -suspicion.explained.squares)
    if not suspicions:
        return at_most("target-blunder", 0.0, limit, ""), None
    best = suspicions[0]
    variance = solution.misfit.without(best.explained).scale
    if (value := math.sqrt(best.explained.squares / variance)) <= limit:
        return at_most("target-blunder", value, limit, ""), None
    rivals = [each for each in suspicions if best.explained.squares - each.explained.squares < _RIVAL * variance]
    labels = dict.fromkeys(each.body.label for each in rivals[:_MOST_NAMED] if each.check == best.check)
    if best.reading is None:
        leans = best.check == "scan-level"
        advice = _advice("leans", arcsec=best.size / ARCSEC) if leans else _advice("off-scale", ppm=1e6 * best.size)
        return at_most(best.check, value, limit, "", place=chained(labels), advice=advice), None
    suspects = [each.reading for each in rivals if each.reading]
    names, or_tilted = spellings(suspects).values(), len(suspects) < len(rivals)
    advice = _advice("moved", "correct", *["or-tilted"] * or_tilted, size_mm=1000 * best.size)
    check = at_most(best.check, value, limit, "", place=_in_scans(names, labels), advice=advice)
    return check, best if len(names) == 1 and not or_tilted else None


def _weakest(solution: Solution) -> tuple[float, Body]:
    """The standard deviation, in seconds, of the least well fixed turn of any scan."""
    turns = [slice(6 * number + 3, 6 * number + 6) for number in range(len(solution.bodies))]
    sd = [math.sqrt(max(np.linalg.eigvalsh(solution.cofactors[each, each])[-1], 0)) / ARCSEC for each in turns]
    return max(sd), solution.bodies[int(np.argmax(sd))]


def _largest_residual(solution: Solution, limit_mm: float, fault: Check) -> Check:
    """Among the scans' readings, since known points have deviations of their own."""
    scanned = np.array([solution.bodies[owner].file is not None for owner in solution.owners])
    sizes = 1000 * np.linalg.norm(solution.residuals, axis=1) * scanned
    worst, off = solution.readings[int(sizes.argmax())], sizes.max()
    body = solution.bodies[worst.body]
    if off > _REFUSED_LIMITS * limit_mm:
        hint = None if fault.passed else Message("registration.see", check=fault.place, advice=fault.advice)
        key = f"{body.key}.targets"
        raise refusal("registration.disagree", place=key, remedy=hint, name=worst.name, off_mm=off, scan=body.label)
    place = _in_scans([worst.name], [body.label])
    return at_most("target-residual", off, limit_mm, "mm", place=place, advice=_advice("disagree"))


def _remarks(solution: Solution, stated_mm: float) -> Iterator[Notice]:
    factor = solution.misfit.variance_factor
    if factor and factor > solution.misfit.bounds(_CONFIDENCE)[1]:
        yield notice("registration.targets-scatter", found_mm=stated_mm * math.sqrt(factor), stated_mm=stated_mm)
    for suspicion in _suspected_bodies(solution):
        if suspicion.check == "target-scale" and suspicion.explained.squares > _QUERIED**2:
            yield notice("registration.known-points-off-scale", ppm=1e6 * suspicion.size)
    bodies = enumerate(solution.bodies)
    if bare := [body.label for n, body in bodies if not body.held and solution.shared[n] <= 3 - body.levelled]:
        yield notice("registration.targets-few", files=listed(bare))
    names = {reading.key: reading.name for reading in solution.readings}
    for number, key in enumerate(solution.keys):
        near = np.flatnonzero(np.linalg.norm(solution.targets[:number] - solution.targets[number], axis=1) < _SAME_M)
        if near.size and min(solution.views[key], solution.views[other := solution.keys[near[0]]]) == 1:
            yield notice("registration.targets-coincide", first=names[other], second=names[key])
