"""The set-ups that the adjustment located: their errors, the points shot from them, and what to warn of."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, Notice, at_most, notice
from tankcal.model.messages import Message, at_line, listed
from tankcal.model.network import LENGTHS
from tankcal.model.network_report import ReportedSetup
from tankcal.pipeline.surveying.network.adjustment import Adjustment
from tankcal.pipeline.surveying.network.plane import Pose
from tankcal.pipeline.surveying.network.stands import Shot
from tankcal.pipeline.surveying.network.traverse import clause
from tankcal.pipeline.surveying.network.work import Work

_NOTABLE_SHIFT_M = 0.01  # a smaller one is the ordinary work of an adjustment
_LEAST_REDUNDANCY = 0.1  # with less, a station's residuals say nothing of its readings


class LocatedSetups:
    """Covariances are scaled up by the variance factor, never down, and freed of a common shift and turn."""

    def __init__(self, work: Work, adjustment: Adjustment) -> None:
        self.work, self.adjustment, self.scale = work, adjustment, adjustment.misfit.scale
        count, size, numbers = len(adjustment.index), len(adjustment.parameters), np.arange(len(work.stands))
        self._columns = np.column_stack([3 * numbers, 3 * numbers + 1, 3 * numbers + 2, 3 * count + numbers])
        # The last set-ups have no orientation among the parameters if they read no direction.
        self._unknown = np.pad(adjustment.unknown, (0, len(numbers)))[self._columns]
        flat = np.array([all(shot.rise is None for shot in stand.shots) for stand in work.stands])
        located = self._unknown[:, 0] & self._unknown[:, 3] & (self._unknown[:, 2] | flat)
        if not located.any():
            raise refusal("network.nothing-located", work.name)
        self.stands = [work.stands[number] for number in numbers[located]]
        columns, unknown = self._columns[located], self._unknown[located]
        self.poses: Floats = np.nan_to_num(adjustment.parameters[columns])  # x, y, z and the orientation

        offsets = np.nan_to_num(adjustment.coordinates - self.poses[:, :3].mean(axis=0))
        motions, datum, own = np.zeros((size, 4)), np.zeros((4, size)), columns.ravel()
        motions[: 3 * count, :3] = np.tile(np.eye(3), (count, 1))
        motions[:, 3] = np.append(np.cross(offsets, (0, 0, 1)), np.ones(size - 3 * count))
        motions *= adjustment.unknown[:, None]
        datum[np.arange(4), columns] = unknown / np.maximum(unknown.sum(axis=0), 1)

        def relative(changes: Floats) -> Floats:
            return changes - motions[own] @ (datum[:, own] @ changes)

        covariance = self.scale * relative(relative(adjustment.covariance_of(own)).T)
        self.covariance = (covariance + covariance.T) / 2
        self.point_covariances = self.scale * adjustment.point_covariances(motions, datum)
        pull = adjustment.design.T @ np.array([(each.kind in LENGTHS) / each.sd for each in adjustment.observations])
        self.per_range_constant = relative(adjustment.covariance_times(pull)[own]).reshape(-1, 4)
        for row, stand in enumerate(self.stands):
            if not work.settings.adjust and (pose := work.unadjusted(stand)):
                self.poses[row] = pose.place.imag, pose.place.real, pose.height, pose.orientation

    def pose(self, row: int) -> Pose:
        x, y, z, orientation = self.poses[row].tolist()
        return Pose(complex(y, x), z, orientation)

    def report(self) -> list[ReportedSetup]:
        return [
            ReportedSetup(station=stand.key, centre_m=pose[:3], orientation_deg=math.degrees(pose[3]) % 360)
            for stand, pose in zip(self.stands, self.poses.tolist(), strict=True)
        ]

    def polar(self, row: int, shots: Sequence[Shot]) -> tuple[Floats, Floats]:
        """Points by 12.5, and their covariances: the station's, carried to each, and that of the readings."""
        table = np.array([(*shot.values[:3], shot.target_height, shot.readings) for shot in shots])
        pose, own, tolerances = self.poses[row], slice(4 * row, 4 * row + 4), self.work.tolerances
        azimuth, zenith, slope = table[:, 0] + pose[3], table[:, 1], table[:, 2:3]
        ray = np.column_stack([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)])
        carry = np.dstack([np.tile(np.eye(3), (len(ray), 1, 1)), np.cross(slope * ray, (0, 0, 1))])
        along = ray[:, :, None] * ray[:, None, :]
        noise = tolerances.distance_sd**2 * along + (tolerances.angle_sd * slope[..., None]) ** 2 * (np.eye(3) - along)
        carried = carry @ self.covariance[own, own] @ carry.transpose(0, 2, 1)
        points = pose[:3] + slope * ray - np.outer(table[:, 3], (0, 0, 1))
        return points, carried + self.scale * noise / table[:, 4, None, None]

    def resection_checks(self) -> Iterator[Check]:
        """The standard error of each free station from its own readings, as an instrument states it (11.6.6)."""
        adjustment, placement, limit = self.adjustment, self.work.placement, self.work.settings.resection_limit_mm
        marks = {node.key for node in self.work.nodes if node.sights or node.known or len(node.stands) > 1}
        starts = np.array([adjustment.index.get(each.start, -1) for each in adjustment.observations])
        squares = (adjustment.residuals / [each.sd for each in adjustment.observations]) ** 2
        held = {*placement.by_file, placement.assumed}
        source, advice = clause("11.6.6"), Message("network.advice.resection")
        for number, stand in enumerate(placement.stands):
            if stand.key in marks or stand.way == "traverse" or number in held:
                continue
            rows, columns = np.flatnonzero(starts == number), self._columns[number, self._unknown[number]]
            if len({adjustment.observations[row].end for row in rows}) < 2 or not 3 <= len(columns) <= len(rows):
                continue
            design, redundancy = adjustment.design[rows][:, columns].toarray(), adjustment.redundancy[rows].sum()
            factor = max(1.0, squares[rows].sum() / redundancy) if redundancy > _LEAST_REDUNDANCY else 1.0
            variances = factor * np.linalg.inv(design.T @ design + 1e-6 * np.eye(len(columns))).diagonal()
            error = 1000 * math.sqrt(max(variances[0] + variances[1], variances[2] if len(columns) == 4 else 0.0))
            yield at_most("resected-station", error, limit, "mm", source=source, place=stand.key, advice=advice)

    def unlocated(self, *, refuse: bool) -> Sequence[Notice]:
        """The set-ups whose points are lost; with none, whatever else the adjustment left out."""
        lost = (stand for stand in self.work.stands if stand not in self.stands)
        losing = [stand for stand in lost if any(shot.spot() for shot in stand.shots)]
        names = listed(stand.key for stand in losing)
        if losing and refuse:
            file, line = losing[0].file, losing[0].line
            raise refusal("network.unplaced", file, at_line(line) if line else None, names=names)
        return [notice("network.setups-unplaced", names=names)] if losing else self.adjustment.notices

    def moved(self) -> Iterator[Notice]:
        """Warns where the adjusted points are no longer those that the instrument showed."""
        shifts = []
        for row, stand in enumerate(self.stands if self.work.settings.adjust else ()):
            if stand.recorded and stand.position and stand.position.z is not None:
                old, new = self.work.placement.file_frame.carrying(stand.recorded), self.pose(row)
                plan = max((abs(new.at(v) - old.at(v)) for shot in stand.shots if (v := shot.vector)), default=0.0)
                shift = math.hypot(plan, new.height - old.height)
                if _NOTABLE_SHIFT_M < shift < self.work.tolerances.same_point:
                    shifts.append((shift, stand.station))
        if shifts:
            names = listed(name for _, name in shifts)
            yield notice("network.stations-moved", names=names, shift_mm=1000 * max(shifts)[0])
