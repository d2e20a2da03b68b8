"""What registration found: the poses, and how their errors move each source of points against the datum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.findings import Check, Notice
from tankcal.model.registration_report import RegistrationReport
from tankcal.pipeline.surveying.registration.poses import Body, Errors, Poses, body_of, displacements
from tankcal.pipeline.surveying.stations import Motions
from tankcal.pipeline.surveying.stream import PointStream, Source


@dataclass(frozen=True)
class RegisteredScans:
    bodies: Sequence[Body]
    poses: Poses
    errors: Errors
    named: Mapping[str, Floats] = field(default_factory=dict)  # the targets, in the order of their errors
    checks: tuple[Check, ...] = ()
    notices: tuple[Notice, ...] = ()
    report: RegistrationReport = field(default_factory=RegistrationReport)
    datum_body: int | None = None  # in whose own coordinates `datum.point` is; None for the survey's frame
    datum_target: int | None = None  # that the datum is given by

    def applied(self, placed: PointStream) -> PointStream:
        poses: list[dict[int | None, Floats]] = [{} for _ in placed.point_files]
        for number, body in enumerate(self.bodies):
            if body.file is not None and not body.held:
                poses[body.file][body.scan] = self.poses.matrix(number)
        point_files = tuple(replace(file, poses=own) for file, own in zip(placed.point_files, poses, strict=True))
        return replace(placed, point_files=point_files)

    def motions(self, sources: Sequence[Source], datum: Floats) -> Motions:
        """The errors of each source against the datum, which moves with the scan or the target that it is given by."""
        count, arms = len(self.bodies), displacements(datum - self.poses.centres)
        owners = [body_of(self.bodies, source.file, source.scan) for source in sources]

        def of_sources(rows: Floats) -> Floats:
            moves = np.concatenate([rows[:, : 6 * count].reshape(-1, count, 6), np.zeros((len(rows), 1, 6))], axis=1)
            moves[:, :-1, :3] = np.einsum("bij,kbj->kbi", arms, moves[:, :-1])
            if self.datum_body is not None:
                moves[:, :, :3] -= moves[:, self.datum_body, None, :3].copy()
            elif self.datum_target is not None:
                moves[:, :, :3] -= rows[:, None, 6 * count + 3 * self.datum_target :][:, :, :3]
            return moves[:, [-1 if owner is None else owner for owner in owners]]

        registration, network, constant, scale = map(of_sources, self.errors)
        return Motions(registration, network, constant[0], scale[0])
