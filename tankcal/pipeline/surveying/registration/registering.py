"""The registration stage: from targets to poses, with what is known of their errors."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tankcal.model.errors import InputError, refusal
from tankcal.model.fieldbook import FieldBook
from tankcal.model.inputs import Inputs, Targets
from tankcal.model.keys.network import NetworkKeys
from tankcal.model.keys.points import Instrument, Scan
from tankcal.model.messages import Message
from tankcal.model.network import ARCSEC, SightedPoints
from tankcal.model.registration_report import RegistrationReport, ScanPose, TargetResidual
from tankcal.model.survey import Survey
from tankcal.pipeline.fitting.rough_tank import Recogniser
from tankcal.pipeline.surveying.network.sightings import locate
from tankcal.pipeline.surveying.network.work import control_points
from tankcal.pipeline.surveying.registration import ties
from tankcal.pipeline.surveying.registration.judging import Judged, adjust_and_judge
from tankcal.pipeline.surveying.registration.matching import require_open3d
from tankcal.pipeline.surveying.registration.poses import TILTS, Body, Errors, Poses, folded
from tankcal.pipeline.surveying.registration.refinement import refine
from tankcal.pipeline.surveying.registration.registered import RegisteredScans
from tankcal.pipeline.surveying.registration.solution import marks
from tankcal.pipeline.surveying.registration.starting import starting_poses
from tankcal.pipeline.surveying.stations import independent_rows
from tankcal.pipeline.surveying.stream import PointStream, Sample

_LOOSE_POSE_MM = 10.0  # how far off a scan that was registered elsewhere may be expected, if nobody says
_TURNING_RANGE_M = 10.0  # a scan registered elsewhere turns by as much, at this range, as it shifts


def register(
    survey: Survey, inputs: Inputs, placed: PointStream, sighted: SightedPoints | None, recognise: Recogniser
) -> RegisteredScans:
    """`placed` has each file in its own frame: first the scans, then any points of the network."""
    keys, files = survey.registration, _scan_files(survey.scan, inputs, placed)
    in_own_frames = any(file.keys.in_own_frame for file in files)
    if in_own_frames and keys.pose_sd_mm:
        raise refusal("registration.pose-sd-unused", place="registration.pose_sd_mm")
    if keys.refine:
        require_open3d()
    scans = replace(placed, point_files=placed.point_files[: len(files)])
    sample = scans.sample()
    bodies, readings = ties.scanned_targets(files, sample.sources, keys.target_sd_mm / 1000, survey.network)
    wanted = {reading.key for reading in readings}
    if sighted:
        lengthened = _lengthened(sighted, inputs.books, survey, survey.instrument)
        readings += ties.surveyed_targets(sighted, lengthened, wanted, len(bodies))
        bodies.append(Body(Message("registration.the-network"), "observations", held=True))
    elif known := list(ties.control_targets(control_points(survey), wanted, len(bodies))):
        readings += known
        bodies.append(Body("[[control]]", "control", held=True))
    readings, bodies = ties.in_use(files, bodies, readings, keys.ignore), ties.with_frame(bodies)

    datum_name = folded(survey.datum.name or survey.datum.gauge_mark or "") if survey.datum else ""
    network_rows = len(independent_rows(sighted.station_covariance)) if sighted and len(sighted.stations) else 0
    registered = RegisteredScans(bodies, starting_poses(bodies, readings), Errors.none(6 * len(bodies), network_rows))
    if readings:
        judged = adjust_and_judge(bodies, readings, registered.poses, keys)
        errors = judged.solution.errors(survey.uncertainty.levelling_arcsec / 2 * ARCSEC, network_rows)
        registered = _from_targets(judged, errors, datum_name)
    if not in_own_frames and (keys.refine or keys.pose_sd_mm):
        registered = _as_given(registered, files, sample, (keys.pose_sd_mm or _LOOSE_POSE_MM) / 1000)
    registered = _with_datum(registered, keys.datum_scan, datum_name)
    if keys.refine:
        registered = refine(registered, scans, keys, recognise, survey.tank.shape, survey.conditions.side)
    read = {each.message: each for file in files for each in file.targets.notices}
    report = registered.report.but(scans=list(_scan_poses(registered)))
    return replace(registered, notices=(*read.values(), *registered.notices), report=report)


def _scan_files(scans: Sequence[Scan], inputs: Inputs, placed: PointStream) -> list[ties.ScanFile]:
    files: list[ties.ScanFile] = []
    lists = inputs.targets or [Targets()] * len(scans)
    for number, (scan, targets, cloud) in enumerate(zip(scans, lists, inputs.clouds, strict=True), 1):
        if cloud is not None:
            files.append(ties.ScanFile(scan, targets, placed.point_files[len(files)]))
        elif scan.in_own_frame or scan.targets:
            raise refusal("registration.dump", place=f"scan[{number}]")
    if not files:
        raise refusal("registration.no-scans", place="registration", remedy=Message("common.remove-it"))
    return files


def _lengthened(
    sighted: SightedPoints, books: Sequence[FieldBook], keys: NetworkKeys, instrument: Instrument
) -> SightedPoints:
    """The same network with all its distances a step longer."""
    constant = instrument.range_constant_mm + 1000 * ties.RANGE_STEP_M
    longer = instrument.model_copy(update={"range_constant_mm": constant})
    with suppress(InputError):  # coordinates without their readings have no range to lengthen
        if (lengthened := locate(books, keys, longer, whole=True)).stations.shape == sighted.stations.shape:
            return lengthened
    return sighted


def _from_targets(judged: Judged, errors: Errors, datum_name: str) -> RegisteredScans:
    solution, bodies, views = judged.solution, judged.solution.bodies, judged.solution.views
    if lost := [each for each in judged.left_out if each.key == datum_name and views[each.key] < 2]:
        raise refusal("registration.datum-disputed", place=f"{bodies[lost[0].body].key}.targets", name=lost[0].name)
    places, names = dict(zip(solution.keys, solution.targets, strict=True)), ties.spellings(solution.readings)
    named = {names[key]: point for key, point in places.items()}
    shared = [reading for reading in solution.readings if views[reading.key] > 1]
    shown, residuals = [*shared, *judged.left_out], []
    for row, (each, mark) in enumerate(zip(shown, marks(solution.poses, shown), strict=True)):
        scan, miss = (
            bodies[each.body].label,
            (1000 * (mark - places[each.key])).tolist() if each.key in places else None,
        )
        residuals.append(TargetResidual(scan=scan, target=each.name, residual_mm=miss, used=row < len(shared)))
    report = RegistrationReport(
        frame=[body.label for body in bodies if body.held],
        redundancy=solution.misfit.freedom,
        variance_factor=solution.misfit.variance_factor,
        rms_mm=1000 * math.sqrt(float((solution.residuals**2).sum()) / max(3 * len(shared), 1)),
        targets_m={name: point.tolist() for name, point in named.items()},
        residuals=residuals,
    )
    return RegisteredScans(bodies, solution.poses, errors, named, tuple(judged.checks), tuple(judged.notices), report)


def _as_given(checked: RegisteredScans, files: Sequence[ties.ScanFile], sample: Sample, sd: float) -> RegisteredScans:
    """Scans that were registered elsewhere: each is so uncertain against the first."""
    if len(sample.sources) > ties.MOST_SCANS:
        raise refusal("registration.too-many-scans", place="scan", scans=ties.MOST_SCANS)
    bodies, middle, point_files = [], np.median(sample.points, axis=1), [file.point_file for file in files]
    for n, source in enumerate(sample.sources):
        scan, _, point_file = files[source.file]
        bodies.append(
            Body(sample.label(point_files, n), point_file.key, source.file, source.scan, scan.levelled, held=not n)
        )
    centres = np.array([middle if source.station is None else source.station for source in sample.sources])
    motions = sd * np.repeat([1, 1 / _TURNING_RANGE_M], 3)
    deviations = np.concatenate([*(motions * body.free for body in bodies), np.zeros(3 * len(checked.named))])
    errors = Errors.none(deviations.size, len(checked.errors.network))
    errors = errors._replace(registration=np.diag(deviations)[deviations > 0])
    poses = Poses(np.tile(np.eye(3), (len(bodies), 1, 1)), centres, centres)
    return replace(checked, bodies=bodies, poses=poses, errors=errors)


def _with_datum(registered: RegisteredScans, number: int | None, name: str) -> RegisteredScans:
    """`datum.point` is in the first scan's coordinates, unless the survey has a frame of its own or names a scan."""
    if number is not None:
        body = next((n for n, body in enumerate(registered.bodies) if body.key == f"scan[{number}]"), None)
        if body is None or name:
            code, remedy = "datum-named" if name else "datum-scan-absent", Message("registration.count-scans")
            raise refusal(f"registration.{code}", place="registration.datum_scan", remedy=remedy, number=number)
        return replace(registered, datum_body=body)
    if name:
        target = next((n for n, target in enumerate(registered.named) if folded(target) == name), None)
        return replace(registered, datum_target=target)
    has_frame = any(body.held and not body.own_frame for body in registered.bodies)
    return registered if has_frame else replace(registered, datum_body=0)


def _scan_poses(registered: RegisteredScans) -> Iterator[ScanPose]:
    sd = np.linalg.norm(registered.errors.registration, axis=0)[: 6 * len(registered.bodies)].reshape(-1, 6)
    for number, body in enumerate(registered.bodies):
        if body.file is not None:
            yield ScanPose(
                scan=body.label,
                levelled=body.levelled,
                pose=registered.poses.matrix(number).tolist(),
                position_sd_mm=(1000 * sd[number, :3]).tolist(),
                tilt_sd_arcsec=(sd[number, TILTS] / ARCSEC).tolist(),
                heading_sd_arcsec=sd[number, 5] / ARCSEC,
            )
