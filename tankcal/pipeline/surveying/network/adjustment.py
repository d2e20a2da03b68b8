"""Least-squares adjustment of a fixed, constrained or free network, by Gauss-Newton."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy import linalg, sparse

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message, listed
from tankcal.model.network import ANGULAR, Network, Observation
from tankcal.pipeline.surveying.network.equations import Equations
from tankcal.pipeline.surveying.network.normals import Normals, Partition, partition, point_blocks, with_datum
from tankcal.pipeline.surveying.network.starting import starting_coordinates

MAX_UNKNOWNS = 300_000
MAX_CORE_UNKNOWNS = 6_000
_MAX_DEFECT = 100
_MAX_ITERATIONS = 60
_MOST_DROPPED = 20
_GROSS_RESIDUAL = 10.0
_CONVERGED_M = 2e-6
_LEAST_REDUNDANCY = 1e-4  # below this, nothing checks an observation and its residual says nothing

_WORDS = {"zenith": "zenith angle", "slope": "slope distance", "dz": "height difference"}


def describe(observation: Observation) -> str:
    """An observation as a surveyor would name it."""
    route = " - ".join(filter(None, (observation.back, observation.start, observation.end)))
    return observation.label or f"{_WORDS.get(observation.kind, observation.kind)} {route}"


@dataclass(frozen=True)
class Adjustment:
    """The solution. Covariances are a priori: they are not scaled by the variance factor."""

    network: Network
    index: Mapping[str, int]  # of each point; its parameters are 3 · index + axis, and orientations follow
    parameters: Floats  # NaN where neither given nor determined
    unknown: Flags
    observations: tuple[Observation, ...]  # those that were used
    residuals: Floats  # adjusted less observed
    standardised: Floats  # Baarda's w; zero for an observation that nothing checks
    redundancy: Floats
    sum_of_squares: float
    defect: int
    notices: tuple[Notice, ...]
    design: sparse.csr_array  # weighted
    normals: Normals
    datum: Floats  # (defect, parameters): how much of each free motion a change of the parameters holds
    dropped: tuple[tuple[Observation, float], ...] = ()  # gross errors, with their size at the target

    @property
    def coordinates(self) -> Floats:
        return self.parameters[: 3 * len(self.index)].reshape(-1, 3)

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.observations) - int(self.unknown.sum()) + self.defect

    @property
    def variance_factor(self) -> float | None:
        return self.sum_of_squares / self.degrees_of_freedom if self.degrees_of_freedom else None

    def covariance_times(self, right: Floats) -> Floats:
        """The covariance matrix of all parameters, times a vector or matrix."""
        motions = self.normals.motions
        solved = self.normals.solve(right - self.datum.T @ (motions.T @ right))
        return solved - motions @ (self.datum @ solved)

    def covariance_of(self, parameters: Ints) -> Floats:
        functions = sparse.eye_array(len(self.parameters), format="csr")[parameters]
        drift = sparse.csr_array(self.normals.motions[parameters]) @ sparse.csr_array(self.datum)
        return self.normals.covariance_matrix(functions - drift)

    def point_covariances(self, motions: Floats | None = None, datum: Floats | None = None) -> Floats:
        """(points, 3, 3). Given other `motions`, and the `datum` that measures them, with those taken out instead."""
        if motions is None or datum is None:
            motions, datum = self.normals.motions, self.datum
        count, blocks = len(self.index), self.normals.by_point
        shared = self.normals.solve(datum.T)
        moves, links = (each[: 3 * count].reshape(count, 3, len(datum)) for each in (motions, shared))
        mixed = moves @ links.transpose(0, 2, 1)
        return blocks - mixed - mixed.transpose(0, 2, 1) + moves @ (datum @ shared) @ moves.transpose(0, 2, 1)


def adjust_network(network: Network) -> Adjustment:
    """Adjusts all that the observations determine. What they do not is left out and named, or refused."""
    if 3 * len(network.points) > MAX_UNKNOWNS:
        raise _too_large(network, f"{len(network.points)} points", MAX_UNKNOWNS // 3)
    if not network.observations:
        raise InputError(
            Message("there are no observations to adjust"), Message("check that it is the right file"), network.name
        )
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _without_gross_errors(network)
    except (linalg.LinAlgError, ArithmeticError) as error:
        raise InputError(
            Message("the network is too ill-conditioned to solve"),
            Message(
                "look for points that coincide, and for standard deviations or values that are wrong by a large factor"
            ),
            network.name,
        ) from error


def _too_large(network: Network, size: str, limit: int) -> InputError:
    return InputError(
        Message("the network has {size}, and the limit is {limit}", size=size, limit=limit),
        Message("adjust it in parts"),
        network.name,
    )


class _Diverged(InputError):
    """With the observation that fitted the starting coordinates worst, and by how much at its target."""

    worst: tuple[Observation, float]


class _Loose(InputError):
    """With the coordinates, (points, 3), of a part that can move while the rest stays put."""

    moving: Flags


def _at_target(observation: Observation, error: float, coordinates: Floats, index: Mapping[str, int]) -> float:
    if observation.kind not in ANGULAR or not observation.start:
        return abs(error)
    return abs(error) * float(
        np.hypot(*(coordinates[index[observation.end]] - coordinates[index[observation.start]])[:2])
    )


def _without_gross_errors(network: Network) -> Adjustment:
    """Drops the observation with the worst residual for as long as its error is beyond the network's limit."""
    dropped: list[tuple[Observation, float]] = []
    loose = np.zeros((len(network.points), 3), dtype=np.bool_)
    while True:
        more = len(dropped) < _MOST_DROPPED
        try:
            adjustment = _adjusted(network, [each for each, _ in dropped], loose)
        except _Loose as failure:
            if not (failure.moving & ~loose).any():
                raise InputError(failure.cause, failure.remedy, failure.file) from None
            loose |= failure.moving
            continue
        except _Diverged as failure:
            if not more or failure.worst[1] <= network.gross_limit:
                raise InputError(failure.cause, failure.remedy, failure.file, failure.place) from None
            dropped.append(failure.worst)
            continue
        row = int(np.abs(adjustment.standardised).argmax())
        if more and abs(adjustment.standardised[row]) > _GROSS_RESIDUAL:
            worst, error = adjustment.observations[row], adjustment.residuals[row] / adjustment.redundancy[row]
            if (
                size := _at_target(worst, float(error), adjustment.coordinates, adjustment.index)
            ) > network.gross_limit:
                dropped.append((worst, size))
                continue
        return replace(adjustment, dropped=tuple(dropped))


def _adjusted(network: Network, dropped: Sequence[Observation], loose: Flags) -> Adjustment:
    index = {name: number for number, name in enumerate(network.points)}
    equations = Equations(network.observations, index)
    given = np.array([(point.x, point.y, point.z) for point in network.points.values()], dtype=np.float64)
    roles = np.array([(point.plan, point.plan, point.height) for point in network.points.values()]).ravel()
    roles = np.append(roles, ["adjusted"] * (equations.size - given.size))
    offered = ~np.isin([id(each) for each in network.observations], [id(each) for each in dropped])
    start = starting_coordinates(replace(network, observations=tuple(compress(network.observations, offered))))
    start[loose] = np.nan
    used, first = _determinable(equations, offered, start, roles != "fixed")
    unknown = equations.observed(used) & (roles != "fixed")
    lost = (equations.observed(np.ones_like(used)) & (roles != "fixed") & ~unknown)[: given.size].reshape(-1, 3)
    lost_names = listed(name for name, flags in zip(index, lost, strict=True) if flags.any())
    if not used.any() or (lost.any() and not unknown[: given.size].any()):
        raise InputError(
            Message("the observations do not determine {lost_names}", lost_names=lost_names or "any point"),
            Message("add observations, or give approximate coordinates where two positions would fit"),
            network.name,
        )
    notices = list(network.notices)
    if left_out := int(offered.sum() - used.sum()):
        notices.append(
            notice(
                "points-undetermined",
                "The network does not determine {names}, so {count} observations were left out. "
                "Add observations, or give approximate coordinates where two positions would fit.",
                names=lost_names,
                count=left_out,
            )
        )

    whiten, only_unknown = _whitening(network, equations.sd, used), sparse.diags_array(1.0 * unknown, format="csr")

    def structure(*, between_marks: bool) -> tuple[sparse.csr_array, Partition]:
        equations.between_marks = between_marks
        geometry = _unit_rows(equations, first, used) @ only_unknown
        return geometry, _partition(network, equations, whiten, first, unknown, geometry)

    geometry, parts = structure(between_marks=False)
    if equations.lift.any() and (len(parts.held) or "constrained" in roles):
        # The heights of tripods hold a free network's tilt and scale, but far too weakly to be left to it.
        looser = len(structure(between_marks=True)[1].held) > len(parts.held)
        geometry, parts = structure(between_marks=looser)
    stated = np.append(np.isfinite(given), np.zeros(equations.size - given.size, dtype=np.bool_))
    anchors = _anchors(network, geometry, parts, first, unknown, roles == "constrained", stated, notices)
    parameters, normals, datum = _iterate(network, equations, whiten, only_unknown, parts, first, anchors)

    residuals, design = equations.linearised(parameters)
    design, whitened = whiten @ design @ only_unknown, whiten @ residuals
    weighted = (whiten.T @ design).tocsr()[used]
    weights = np.asarray(whiten.multiply(whiten).sum(axis=0)).ravel()[used]
    redundancy = np.clip(1 - normals.covariances(weighted, weighted) / weights, 0, 1)
    tested = (whiten.T @ whitened)[used] / np.sqrt(weights * np.maximum(redundancy, _LEAST_REDUNDANCY))
    parameters[~unknown & (~stated | np.append(lost, np.zeros(equations.size - given.size, np.bool_)))] = np.nan
    return Adjustment(
        network,
        index,
        parameters,
        unknown,
        tuple(compress(network.observations, used)),
        residuals[used],
        np.where(redundancy > _LEAST_REDUNDANCY, tested, 0.0),
        redundancy,
        float(whitened @ whitened),
        len(parts.held),
        tuple(notices),
        design,
        normals,
        datum,
    )


def _unit_rows(equations: Equations, parameters: Floats, used: Flags) -> sparse.csr_array:
    """The design matrix with every observation in metres at its target, so that weights cannot hide its rank."""
    design = equations.linearised(parameters)[1][used]
    by_points = design[:, : 3 * equations.point_count]
    size = np.sqrt(np.asarray(by_points.multiply(by_points).sum(axis=1)).ravel())
    return sparse.diags_array(1 / np.where(size > 0, size, 1e-2), format="csr") @ design


def _determinable(equations: Equations, offered: Flags, start: Floats, free: Flags) -> tuple[Flags, Floats]:
    """The observations left when points that could move on their own are dropped, and the starting parameters."""
    used = offered & ~equations.needing(np.isnan(start[:, 0]), np.isnan(start[:, 2]))
    parameters = equations.oriented(np.nan_to_num(start), used)
    columns = np.arange(start.size).reshape(-1, 3)
    for _ in range(_MAX_DEFECT):
        unknown = equations.observed(used) & free
        design = _unit_rows(equations, parameters, used) @ sparse.diags_array(1.0 * unknown, format="csr")
        strength, way = np.linalg.eigh(point_blocks((design.T @ design).tocsr(), columns, ~unknown[columns]))
        loose, upwards = strength[:, 0] < 1e-12, np.abs(way[:, 2, 0]) > 0.99
        if not loose.any():
            break
        used &= ~equations.needing(loose & ~upwards, loose & upwards)
    return used, parameters


def _whitening(network: Network, sd: Floats, used: Flags) -> sparse.csr_array:
    """Turns all observations into as many independent ones of unit variance as are used."""
    alone = used.copy()
    rows, columns, values = [], [], []
    for first, correlation in network.correlations.items():
        members = np.flatnonzero(used[first : first + len(correlation)])
        inverse = sparse.coo_array(np.tril(np.linalg.inv(np.linalg.cholesky(correlation[np.ix_(members, members)]))))
        rows.append(first + members[inverse.row])
        columns.append(first + members[inverse.col])
        values.append(inverse.data / sd[columns[-1]])
        alone[first + members] = False
    single = np.flatnonzero(alone)
    places = np.concatenate([single, *rows]), np.concatenate([single, *columns])
    return sparse.csr_array((np.concatenate([1 / sd[single], *values]), places), shape=(len(sd), len(sd)))[used]


def _partition(
    network: Network,
    equations: Equations,
    whiten: sparse.csr_array,
    first: Floats,
    unknown: Flags,
    geometry: sparse.csr_array,
) -> Partition:
    pattern = equations.linearised(first)[1]
    pattern.data[:] = 1.0  # a derivative that happens to be zero at the start will not stay so
    parts = partition(abs(whiten) @ pattern, unknown, equations.point_count)
    if len(parts.core) > MAX_CORE_UNKNOWNS:
        raise _too_large(network, f"{len(parts.core)} unknowns at its stations", MAX_CORE_UNKNOWNS)
    parts = with_datum(geometry, parts)
    if len(parts.held) > _MAX_DEFECT:
        raise InputError(
            Message("the network falls into many loose parts"), Message("add observations that join them"), network.name
        )
    return parts


def _similarity_motions(parameters: Floats, unknown: Flags, point_count: int) -> Floats:
    """(parameters, 8): the whole network shifted, turned about each axis, and stretched in plan and in height."""
    points = parameters[: 3 * point_count].reshape(-1, 3)
    moving = unknown[: 3 * point_count].reshape(-1, 3)
    points = points - (points * moving).sum(axis=0) / np.maximum(moving.sum(axis=0), 1)
    fields = [np.broadcast_to(axis, points.shape) for axis in np.eye(3)]
    fields += [np.cross(points, axis) for axis in np.eye(3)] + [points * [1, 1, 0], points * [0, 0, 1]]
    motions = np.zeros((len(parameters), len(fields)))
    motions[: points.size] = np.stack(fields, axis=-1).reshape(points.size, -1)
    motions[points.size :, 5] = 1.0
    return motions * unknown[:, None]


def _anchors(
    network: Network,
    geometry: sparse.csr_array,
    parts: Partition,
    first: Floats,
    unknown: Flags,
    constrained: Flags,
    stated: Flags,
    notices: list[Notice],
) -> Ints:
    """The coordinates whose corrections a free network keeps least."""
    if not len(parts.held):
        return parts.held
    size = 3 * len(network.points)
    motions = linalg.orth(Normals(geometry, parts).motions[:size], rcond=1e-14)
    whole = linalg.orth(_similarity_motions(first, unknown, len(network.points))[:size], rcond=1e-10)
    bending = motions - whole @ (whole.T @ motions)
    loose = np.linalg.norm(bending.reshape(len(network.points), -1), axis=1)
    names = listed(name for name, moved in zip(network.points, loose, strict=True) if moved > 0.7 * loose.max())
    rigid = loose.max() < 1e-5 and motions.shape[1] == len(parts.held)
    choices = [constrained & stated, constrained] + [stated, unknown] * bool(rigid)
    for number, choice in enumerate(choices):
        anchors = np.flatnonzero((choice & unknown)[:size])
        if len(anchors) and np.linalg.matrix_rank(motions[anchors], tol=1e-7) == len(parts.held):
            if number >= 2:
                notices.append(
                    notice(
                        "network-free",
                        "Fixed and constrained points do not hold the network (its defect is {defect}), "
                        "so it was fitted to the starting coordinates of all its points.",
                        defect=len(parts.held),
                    )
                )
            elif not rigid:
                notices.append(
                    notice(
                        "network-not-rigid",
                        "The network is not rigid: {names} stay in place only because they are constrained.",
                        names=names,
                    )
                )
            return anchors
    failure = _Loose(
        f"the observations leave {names} free to move against the rest of the network",
        "add observations that tie them in, in plan and in height",
        network.name,
    )
    held = motions[(constrained & unknown)[:size]]
    strength, ways = np.linalg.eigh(held.T @ held)
    moving = (np.linalg.norm(motions @ ways[:, strength < 1e-13], axis=1) > 1e-6).reshape(-1, 3)
    moving[:, :2] = moving[:, :2].any(axis=1, keepdims=True)
    stays = unknown[:size].reshape(-1, 3).any(axis=1) & ~moving.any(axis=1)
    failure.moving = moving & stays.any()
    raise failure


def _iterate(
    network: Network,
    equations: Equations,
    whiten: sparse.csr_array,
    only_unknown: sparse.csr_array,
    parts: Partition,
    first: Floats,
    anchors: Ints,
) -> tuple[Floats, Normals, Floats]:
    parameters = first.copy()
    residuals, design = equations.linearised(parameters)
    row = int(np.argmax(np.abs(whiten.T @ (whiten @ residuals)) * equations.sd * ~equations.of("orientation")))
    worst, index = network.observations[row], {name: number for number, name in enumerate(network.points)}
    size = _at_target(worst, float(residuals[row]), first[: 3 * len(index)].reshape(-1, 3), index)
    for _ in range(_MAX_ITERATIONS):
        weighted, misfit = whiten @ design @ only_unknown, whiten @ residuals
        normals = Normals(weighted, parts)
        datum = np.zeros(normals.motions.shape[::-1])
        datum[:, anchors] = np.linalg.pinv(normals.motions[anchors])
        step = -normals.solve(weighted.T @ misfit)
        step -= normals.motions @ (datum @ (parameters + step - first))
        if np.abs(step[: 3 * equations.point_count]).max() < _CONVERGED_M:
            return parameters + step, normals, datum
        for share in 0.5 ** np.arange(8):
            residuals, design = equations.linearised(parameters + share * step)
            if np.sum((whiten @ residuals) ** 2) <= 1.001 * (misfit @ misfit) + 1:
                break
        parameters = parameters + share * step
    failure = _Diverged(
        f"the adjustment does not converge; the {describe(worst)} fits the starting coordinates worst",
        "check that observation, the names of its points and their approximate coordinates",
        network.name,
        worst.place.removeprefix(f"{network.name}: ") or None,
    )
    failure.worst = worst, size
    raise failure
