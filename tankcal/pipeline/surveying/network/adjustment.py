"""Least-squares adjustment of a fixed, constrained or free network, by Gauss-Newton."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message, at_line, listed
from tankcal.model.network import ANGULAR, Network, Observation
from tankcal.pipeline.surveying.network.datum import FreeMotions
from tankcal.pipeline.surveying.network.equations import Equations
from tankcal.pipeline.surveying.network.misfit import Misfit
from tankcal.pipeline.surveying.network.normals import Normals, Partition, partition, point_blocks, with_datum
from tankcal.pipeline.surveying.network.starting import starting_coordinates

MAX_UNKNOWNS = 300_000
MAX_CORE_UNKNOWNS = 6_000  # which are factored dense, in 300 MB
_MAX_DEFECT = 100
_MAX_ITERATIONS = 60
_MOST_DROPPED = 20
_GROSS_RESIDUAL = 10.0  # standardised; a large error that shows less than this is only a weak observation
_CONVERGED_M = 2e-6
_LEAST_REDUNDANCY = 1e-4  # below this, nothing checks an observation and its residual says nothing

_Scalar = TypeVar("_Scalar", bound=np.generic)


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
    misfit: Misfit
    notices: tuple[Notice, ...]
    design: sparse.csr_array  # weighted
    normals: Normals
    datum: Floats  # (defect, parameters): how much of each free motion a change of the parameters holds
    dropped: tuple[tuple[Observation, float], ...] = ()  # gross errors, with their size at the target

    @property
    def coordinates(self) -> Floats:
        return self.parameters[: 3 * len(self.index)].reshape(-1, 3)

    def likely_error(self, row: int) -> float:
        """Of an observation, if it alone is wrong."""
        return float(-self.residuals[row] / self.redundancy[row])

    def covariance_times(self, right: Floats) -> Floats:
        """The covariance matrix of all parameters, times a vector or matrix."""
        motions = self.normals.motions
        solved = self.normals.solve(right - self.datum.T @ (motions.T @ right))
        return solved - motions @ (self.datum @ solved)

    def covariance_of(self, parameters: Ints) -> Floats:
        functions = sparse.eye_array(len(self.parameters), format="csr")[parameters]
        drift = sparse.csr_array(self.normals.motions[parameters]) @ sparse.csr_array(self.datum)
        return self.normals.covariance_matrix(functions - drift)

    def point_covariances(self, motions: Floats, datum: Floats) -> Floats:
        """(points, 3, 3), with these motions taken out as the datum measures them."""
        count, shared = len(self.index), self.normals.solve(datum.T)
        moves, links = (each[: 3 * count].reshape(count, 3, len(datum)) for each in (motions, shared))
        mixed, common = moves @ links.transpose(0, 2, 1), moves @ (datum @ shared) @ moves.transpose(0, 2, 1)
        return self.normals.by_point - mixed - mixed.transpose(0, 2, 1) + common


def adjust_network(network: Network) -> Adjustment:
    """Adjusts all that the observations determine. What they do not is left out and named, or refused."""
    if 3 * len(network.points) > MAX_UNKNOWNS:
        raise refusal("network.too-many-points", network.name, count=len(network.points), limit=MAX_UNKNOWNS // 3)
    if not network.observations:
        raise refusal("network.no-observations", network.name)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _without_gross_errors(network)
    except (linalg.LinAlgError, ArithmeticError) as error:
        raise refusal("network.ill-conditioned", network.name) from error


def _without_gross_errors(network: Network) -> Adjustment:
    """Leaves out loose parts, and the worst observation for as long as its error is beyond the network's limit."""
    dropped: dict[int, float] = {}
    loose = np.zeros((len(network.points), 3), dtype=np.bool_)
    while True:
        attempt = _Attempt(network, dropped, loose)
        if (moving := attempt.hold(loose)).any():
            loose |= moving
            continue
        adjustment = attempt.solved()
        row, size = attempt.gross_error(adjustment) if adjustment else attempt.worst_at_start()
        if size > network.gross_limit and len(dropped) < _MOST_DROPPED:
            dropped[row] = size
        elif adjustment:
            return replace(adjustment, dropped=tuple((network.observations[n], off) for n, off in dropped.items()))
        else:
            raise _diverged(network.name, network.observations[row])


def _diverged(file: str, worst: Observation) -> InputError:
    place = at_line(worst.line) if worst.line and worst.place == file else worst.where
    return refusal("network.diverges", file, place or None, observation=worst.description)


class _Attempt:
    """The adjustment of what the network determines without some of its observations and coordinates."""

    def __init__(self, network: Network, dropped: Collection[int], loose: Flags) -> None:
        self.network, self.notices = network, list(network.notices)
        self.index = {name: number for number, name in enumerate(network.points)}
        self.equations = equations = Equations(network.observations, self.index)
        points = network.points.values()
        roles = np.array([(point.plan, point.plan, point.height) for point in points])
        free, self.constrained = ~self._padded(roles == "fixed"), self._padded(roles == "constrained")
        self.stated = self._padded(np.isfinite(np.array([(p.x, p.y, p.z) for p in points], dtype=np.float64)))
        offered = ~np.isin(np.arange(len(network.observations)), list(dropped))
        start = starting_coordinates(replace(network, observations=tuple(compress(network.observations, offered))))
        start[loose] = np.nan
        self.used, self.first = _determinable(equations, offered, start, free)
        self.unknown = equations.observed(self.used) & free
        lost = self._points(equations.observed(np.ones_like(offered)) & free & ~self.unknown)
        self.absent = ~self.unknown & (~self.stated | self._padded(lost))
        names = listed(compress(self.index, np.any(lost, axis=1).tolist()))
        if not self.used.any() or (lost.any() and not self._points(self.unknown).any()):
            what = names if lost.any() else Message("network.any-point")
            raise refusal("network.undetermined", network.name, names=what)
        if left_out := int(offered.sum() - self.used.sum()):
            self.notices.append(notice("network.points-undetermined", names=names, count=left_out))

        self.whiten = _whitening(network.correlations, equations.sd, self.used)
        self.only_unknown = sparse.diags_array(1.0 * self.unknown, format="csr")
        self.geometry, self.parts = self._structure(between_marks=False)
        if equations.lift.any() and (len(self.parts.held) or self.constrained.any()):
            # The heights of tripods hold a free network's tilt and scale, but far too weakly to be left to it.
            looser = len(self._structure(between_marks=True)[1].held) > len(self.parts.held)
            self.geometry, self.parts = self._structure(between_marks=looser)
        self.anchors = self.parts.held  # the coordinates whose corrections a free network keeps least

    def _padded(self, coordinates: Flags) -> Flags:
        """Flags for all parameters, with none on the orientations."""
        return np.pad(coordinates.ravel(), (0, self.equations.size - coordinates.size))

    def _points(self, parameters: NDArray[_Scalar]) -> NDArray[_Scalar]:
        return parameters[: 3 * len(self.index)].reshape(-1, 3)

    def _structure(self, *, between_marks: bool) -> tuple[sparse.csr_array, Partition]:
        self.equations.between_marks = between_marks
        geometry = self.equations.unit_rows(self.first, self.used) @ self.only_unknown
        pattern = self.equations.linearised(self.first)[1]
        pattern.data[:] = 1.0  # a derivative that happens to be zero at the start will not stay so
        parts = partition(abs(self.whiten) @ pattern, self.unknown, len(self.index))
        if len(parts.core) > MAX_CORE_UNKNOWNS:
            raise refusal("network.core-too-large", self.network.name, count=len(parts.core), limit=MAX_CORE_UNKNOWNS)
        parts = with_datum(geometry, parts)
        if len(parts.held) > _MAX_DEFECT:
            raise refusal("network.many-parts", self.network.name)
        return geometry, parts

    def hold(self, loose: Flags) -> Flags:
        """Chooses the anchors of a free network. If none will do, gives the coordinates that must be left out too."""
        if not len(self.parts.held):
            return np.zeros_like(loose)
        motions = FreeMotions(Normals(self.geometry, self.parts).motions, self._points(self.first), self.unknown)
        names = listed(compress(self.index, motions.loosest))
        not_rigid = [] if motions.rigid else [notice("network.network-not-rigid", names=names)]
        free = [notice("network.network-free", defect=motions.defect)]
        choices = [(self.constrained & self.stated, not_rigid), (self.constrained, not_rigid)]
        for choice, notices in choices + [(self.stated, free), (self.unknown, free)] * motions.rigid:
            if motions.are_held_by(choice):
                self.anchors = np.flatnonzero(self._points(choice & self.unknown))
                self.notices += notices
                return np.zeros_like(loose)
        moving = motions.loose_part(self.constrained) & ~loose
        if not moving.any():
            raise refusal("network.loose-part", self.network.name, names=names)
        return moving

    def solved(self) -> Adjustment | None:
        """None if it does not converge."""
        parameters, whiten = self.first, self.whiten
        residuals, design = self.equations.linearised(parameters)
        for _ in range(_MAX_ITERATIONS):
            weighted, misses = whiten @ design @ self.only_unknown, whiten @ residuals
            normals = Normals(weighted, self.parts)
            datum = np.zeros(normals.motions.shape[::-1])
            datum[:, self.anchors] = np.linalg.pinv(normals.motions[self.anchors])
            step = -normals.solve(weighted.T @ misses)
            step -= normals.motions @ (datum @ (parameters + step - self.first))
            if np.abs(self._points(step)).max() < _CONVERGED_M:
                return self._tested(parameters + step, normals, datum)
            for share in 0.5 ** np.arange(8):  # a step that makes the fit worse is halved
                residuals, design = self.equations.linearised(parameters + share * step)
                if np.sum((whiten @ residuals) ** 2) <= 1.001 * (misses @ misses) + 1:
                    break
            parameters = parameters + share * step
        return None

    def _tested(self, parameters: Floats, normals: Normals, datum: Floats) -> Adjustment:
        whiten, used = self.whiten, self.used
        residuals, design = self.equations.linearised(parameters)
        design, whitened = whiten @ design @ self.only_unknown, whiten @ residuals
        weighted = (whiten.T @ design).tocsr()[used]
        weights = np.asarray(whiten.multiply(whiten).sum(axis=0)).ravel()[used]
        redundancy = np.clip(1 - normals.covariances(weighted, weighted) / weights, 0, 1)
        tested = (whiten.T @ whitened)[used] / np.sqrt(weights * np.maximum(redundancy, _LEAST_REDUNDANCY))
        return Adjustment(
            self.network,
            self.index,
            np.where(self.absent, np.nan, parameters),
            self.unknown,
            tuple(compress(self.network.observations, used)),
            residuals[used],
            np.where(redundancy > _LEAST_REDUNDANCY, tested, 0.0),
            redundancy,
            Misfit(float(whitened @ whitened), int(used.sum() - self.unknown.sum()) + len(datum)),
            tuple(self.notices),
            design,
            normals,
            datum,
        )

    def gross_error(self, adjustment: Adjustment) -> tuple[int, float]:
        """The observation with the worst residual, and its error at the target; zero unless that residual is gross."""
        worst = int(np.abs(adjustment.standardised).argmax())
        error = adjustment.likely_error(worst) if abs(adjustment.standardised[worst]) > _GROSS_RESIDUAL else 0.0
        return self._at_target(int(np.flatnonzero(self.used)[worst]), error, adjustment.coordinates)

    def worst_at_start(self) -> tuple[int, float]:
        """The observation that fits the starting coordinates worst, and by how much at its target."""
        equations, residuals = self.equations, self.equations.linearised(self.first)[0]
        weighted = np.abs(self.whiten.T @ (self.whiten @ residuals)) * equations.sd
        row = int(np.argmax(weighted * ~equations.of("orientation")))
        return self._at_target(row, float(residuals[row]), self._points(self.first))

    def _at_target(self, row: int, error: float, coordinates: Floats) -> tuple[int, float]:
        observation = self.network.observations[row]
        if observation.kind in ANGULAR and observation.start:
            east, north, _ = coordinates[self.index[observation.end]] - coordinates[self.index[observation.start]]
            error *= float(np.hypot(east, north))
        return row, abs(error)


def _determinable(equations: Equations, offered: Flags, start: Floats, free: Flags) -> tuple[Flags, Floats]:
    """The observations left when points that could move on their own are dropped, and the starting parameters."""
    used = offered & ~equations.needing(np.isnan(start[:, 0]), np.isnan(start[:, 2]))
    parameters = equations.oriented(np.nan_to_num(start), used)
    columns = np.arange(start.size).reshape(-1, 3)
    for _ in range(_MAX_DEFECT):
        unknown = equations.observed(used) & free
        design = equations.unit_rows(parameters, used) @ sparse.diags_array(1.0 * unknown, format="csr")
        strength, way = np.linalg.eigh(point_blocks((design.T @ design).tocsr(), columns, ~unknown[columns]))
        loose, upwards = strength[:, 0] < 1e-12, np.abs(way[:, 2, 0]) > 0.99
        if not loose.any():
            break
        used &= ~equations.needing(loose & ~upwards, loose & upwards)
    return used, parameters


def _whitening(correlations: Mapping[int, Floats], sd: Floats, used: Flags) -> sparse.csr_array:
    """Turns all observations into as many independent ones of unit variance as are used."""
    alone = used.copy()
    rows, columns, values = [], [], []
    for first, correlation in correlations.items():
        members = np.flatnonzero(used[first : first + len(correlation)])
        inverse = sparse.coo_array(np.tril(np.linalg.inv(np.linalg.cholesky(correlation[np.ix_(members, members)]))))
        rows.append(first + members[inverse.row])
        columns.append(first + members[inverse.col])
        values.append(inverse.data / sd[columns[-1]])
        alone[first + members] = False
    single = np.flatnonzero(alone)
    places = np.concatenate([single, *rows]), np.concatenate([single, *columns])
    return sparse.csr_array((np.concatenate([1 / sd[single], *values]), places), shape=(len(sd), len(sd)))[used]
