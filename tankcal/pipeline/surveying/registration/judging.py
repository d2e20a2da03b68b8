"""Finds and names what is wrong among the targets: a blunder, a scan that was not level, known points off scale."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice, at_most, notice
from tankcal.model.keys.registration import Registration
from tankcal.model.messages import Message, listed
from tankcal.model.network import ARCSEC
from tankcal.pipeline.surveying.registration.poses import TILTS, Body, Poses, displacements
from tankcal.pipeline.surveying.registration.solution import Solution, marks, solve
from tankcal.pipeline.surveying.registration.starting import GROSS_M
from tankcal.pipeline.surveying.registration.ties import Reading

_MOST_BLUNDERS = 20
_SAME_M = 0.02
_QUERIED = 3.0  # standard deviations
_RIVAL = 4.0  # an explanation whose squared statistic is within this of the best cannot be told from it
_REFUSED_LIMITS = 10.0  # residuals of this many times their limit leave no tank worth measuring
_CORRECT = "Correct it, or list it in registration.ignore."


@dataclass(frozen=True)
class Judged:
    solution: Solution
    left_out: Sequence[Reading]
    checks: Sequence[Check]
    notices: Sequence[Notice]


@dataclass(frozen=True)
class _Suspicion:
    kind: str  # "target", "level" or "scale"
    body: int
    row: int | None
    squares: float
    freedom: int
    size: float  # metres, radians, or a share


def adjust_and_judge(bodies: Sequence[Body], readings: Sequence[Reading], poses: Poses, keys: Registration) -> Judged:
    """A blunder that can be located is left out, and fails its check. Poses that cannot be trusted are refused."""
    kept, checks = _without_gross(bodies, readings, poses)
    solution = solve(bodies, kept, poses)
    for _ in range(_MOST_BLUNDERS):
        check, row = _likeliest_fault(solution, keys.blunder_limit)
        without = None if row is None else solve(bodies, [*kept[:row], *kept[row + 1 :]], solution.poses)
        if without is None or _weakest(without)[0] > keys.turn_limit_arcsec:
            checks.append(check)
            break
        checks.append(replace(check, advice=check.advice.replace(_CORRECT, f"It was left out. {_CORRECT}")))
        solution, kept = without, list(without.readings)
    _refuse_weak(solution, keys)
    checks.append(_largest_residual(solution, keys, checks))
    used = set(map(id, kept))
    return Judged(solution, [each for each in readings if id(each) not in used], checks, list(_remarks(solution, keys)))


def _without_gross(
    bodies: Sequence[Body], readings: Sequence[Reading], poses: Poses
) -> tuple[list[Reading], list[Check]]:
    """Without the readings that are far from most others of their name. Least squares would smear them over all."""
    rows_by_key, places = defaultdict(list), marks(poses, readings)
    for row, reading in enumerate(readings):
        rows_by_key[reading.key].append(row)
    dropped, checks = set(), []
    for rows in rows_by_key.values():
        apart = np.linalg.norm(places[rows][:, None] - places[rows], axis=2)
        usual = apart[(apart < GROSS_M).sum(axis=1).argmax()]
        if usual.max() >= GROSS_M:
            has_majority = 2 * (usual < GROSS_M).sum() > len(rows)
            wrong = [row for row, off in zip(rows, usual, strict=True) if off >= GROSS_M or not has_majority]
            dropped.update(wrong)
            place = f"{readings[rows[0]].name} in {' or '.join(bodies[readings[row].body].label for row in wrong[:6])}"
            advice = Message(
                "One name seems to stand for two targets, or a figure is mistyped. It was left out. {correct}",
                correct=_CORRECT,
            )
            checks.append(
                at_most("target-mismatch", 1000 * usual.max(), 1000 * GROSS_M, "mm", place=place, advice=advice)
            )
    if 2 * len(checks) > sum(len(rows) > 1 for rows in rows_by_key.values()):
        raise InputError(
            Message(
                "most targets differ between the scans, such as {place}, by {value:.2f} m",
                place=checks[0].place,
                value=checks[0].value / 1000,
            ),
            Message("check the names; a scan that is in its own frame must not have registered = true"),
            place="scan",
        )
    return [each for row, each in enumerate(readings) if row not in dropped], checks


def _suspicions(solution: Solution) -> Iterator[_Suspicion]:
    for row, reading in enumerate(solution.readings):
        if solution.views[reading.key] > 1:
            squares, freedom, sizes = solution.explained_by(np.array([row]), np.eye(3)[None])
            yield _Suspicion("target", reading.body, row, squares, freedom, float(np.linalg.norm(sizes)))
    yield from _whole_body_suspicions(solution)


def _whole_body_suspicions(solution: Solution) -> Iterator[_Suspicion]:
    for number, body in enumerate(solution.bodies):
        rows = np.flatnonzero(solution.owners == number)
        if sum(solution.views[solution.readings[row].key] > 1 for row in rows.tolist()) < 3:
            continue
        arms = solution.arms(rows)
        patterns = {"level": displacements(arms)[:, :, TILTS]} if body.levelled and body.feed is not None else {}
        if body.feed is None:
            patterns["scale"] = (arms * [1, 1, 0])[:, :, None]
        for kind, pattern in patterns.items():
            squares, freedom, sizes = solution.explained_by(rows, pattern)
            yield _Suspicion(kind, number, None, squares, freedom, float(np.linalg.norm(sizes)))


def _likeliest_fault(solution: Solution, limit: float) -> tuple[Check, int | None]:
    """The one error that best explains the residuals, and the reading to leave out if that would mend it.

    It is measured against the scatter of all the rest, where that is more than was stated.
    """
    suspicions = sorted(_suspicions(solution), key=lambda each: -each.squares)
    if not suspicions:
        return at_most("target-blunder", 0.0, limit, ""), None
    best = suspicions[0]
    rest = solution.redundancy - best.freedom
    variance = max((solution.squares - best.squares) / rest, 1.0) if rest > 0 else 1.0
    value = math.sqrt(best.squares / variance)
    rivals = [each for each in suspicions if best.squares - each.squares < _RIVAL * variance]
    if value <= limit:
        return at_most("target-blunder", value, limit, ""), None
    labels = " or ".join(
        dict.fromkeys(solution.bodies[each.body].label for each in rivals[:6] if each.kind == best.kind)
    )
    if best.kind == "level":
        advice = Message(
            "It leans {size:.0f}″ against the others. If it was not levelled, set levelled = false.",
            size=best.size / ARCSEC,
        )
        return at_most("scan-level", value, limit, "", place=labels, advice=advice), None
    if best.kind == "scale":
        advice = Message(
            "Their distances differ from the scans' by {size:.0f} ppm, which changes the tank's size. "
            "Give coordinates on the ground, not on a map grid.",
            size=1e6 * best.size,
        )
        return at_most("target-scale", value, limit, "", place=labels, advice=advice), None
    suspects = [solution.readings[each.row] for each in rivals if each.row is not None]
    names = {each.key: each.name for each in reversed(suspects)}
    advice = Message(
        "It is about {size:.0f} mm off: it was moved, or badly fitted. {correct}",
        size=1000 * best.size,
        correct=_CORRECT,
    )
    if len(suspects) < len(rivals):
        advice += " A scan that was not level would show in the same way."
    check = at_most(
        "target-blunder", value, limit, "", place=f"{' or '.join(names.values())} in {labels}", advice=advice
    )
    return check, best.row if len(names) == 1 and len(suspects) == len(rivals) else None


def _weakest(solution: Solution) -> tuple[float, Body]:
    """The standard deviation, in seconds, of the least well fixed turn of any scan."""
    turns = [slice(6 * number + 3, 6 * number + 6) for number in range(len(solution.bodies))]
    sd = [math.sqrt(max(np.linalg.eigvalsh(solution.cofactors[each, each])[-1], 0)) / ARCSEC for each in turns]
    return max(sd), solution.bodies[int(np.argmax(sd))]


def _refuse_weak(solution: Solution, keys: Registration) -> None:
    sd, body = _weakest(solution)
    if sd > keys.turn_limit_arcsec:
        raise InputError(
            Message(
                "the targets do not fix {label}: it can turn by {sd:,.0f}″, and registration.turn_limit_arcsec is "
                "{turn_limit_arcsec:g}",
                label=body.label,
                sd=sd,
                turn_limit_arcsec=keys.turn_limit_arcsec,
            ),
            Message(
                "its targets stand too close together{value}: add some farther apart",
                value="" if body.levelled else " or in a line",
            ),
            place=f"{body.key}.targets",
        )


def _largest_residual(solution: Solution, keys: Registration, checks: Sequence[Check]) -> Check:
    """Among the scans' readings, since known points have deviations of their own."""
    scanned = np.array([solution.bodies[owner].feed is not None for owner in solution.owners])
    sizes = 1000 * np.linalg.norm(solution.residuals, axis=1) * scanned
    worst = solution.readings[int(sizes.argmax())]
    body = solution.bodies[worst.body]
    if sizes.max() > _REFUSED_LIMITS * keys.residual_limit_mm:
        hints = [f"see {check.place}. {check.advice}" for check in checks[-1:] if not check.passed]
        raise InputError(
            Message(
                "the targets do not agree: {name} is {sizes:.0f} mm off in {label}",
                name=worst.name,
                sizes=sizes.max(),
                label=body.label,
            ),
            hints[0] if hints else Message("check the targets' names, units and heights"),
            place=f"{body.key}.targets",
        )
    advice = Message(
        "The scans do not agree on their targets. Check that none was moved, and that each scan was level."
    )
    place = f"{worst.name} in {body.label}"
    return at_most("target-residual", sizes.max(), keys.residual_limit_mm, "mm", place=place, advice=advice)


def _remarks(solution: Solution, keys: Registration) -> Iterator[Notice]:
    factor = solution.variance_factor
    if factor and chdtrc(solution.redundancy, solution.squares) < 0.025:
        stated = keys.target_sd_mm
        yield notice(
            "targets-scatter",
            "The targets scatter by {found_mm:.1f} mm, more than the {stated_mm:g} mm of registration.target_sd_mm. "
            "The budget takes the larger.",
            found_mm=stated * math.sqrt(factor),
            stated_mm=stated,
        )
    for each in _whole_body_suspicions(solution):
        if each.kind == "scale" and each.squares > _QUERIED**2:
            yield notice(
                "known-points-off-scale",
                "The known points are {ppm:.0f} ppm off the scans' scale. Check that they are not on a map grid.",
                ppm=1e6 * each.size,
            )
    ties = Counter(each.body for each in solution.readings if solution.views[each.key] > 1)
    bare = [body.label for n, body in enumerate(solution.bodies) if not body.held and ties[n] <= 3 - body.levelled]
    if bare:
        yield notice(
            "targets-few",
            "{files}: no target is to spare, so one that was moved or misnamed could go unnoticed.",
            files=listed(bare),
        )
    names = {each.key: each.name for each in solution.readings}
    for number, key in enumerate(solution.keys):
        near = np.flatnonzero(np.linalg.norm(solution.targets[:number] - solution.targets[number], axis=1) < _SAME_M)
        if near.size and min(solution.views[key], solution.views[other := solution.keys[near[0]]]) == 1:
            yield notice(
                "targets-coincide",
                "The targets {first} and {second} stand in one place. If they are one target, give it one name.",
                first=names[other],
                second=names[key],
            )
