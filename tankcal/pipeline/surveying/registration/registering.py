"""The registration stage: from targets to poses, with what is known of their errors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tankcal.model.errors import InputError
from tankcal.model.inputs import Inputs, Targets
from tankcal.model.keys.points import Scan
from tankcal.model.messages import Message
from tankcal.model.network import ARCSEC, SightedPoints
from tankcal.model.registration_report import RegistrationReport, ScanPose
from tankcal.model.survey import Survey
from tankcal.pipeline.fitting.rough_tank import Recogniser
from tankcal.pipeline.surveying.registration.judging import Judged, adjust_and_judge
from tankcal.pipeline.surveying.registration.matching import require_open3d
from tankcal.pipeline.surveying.registration.poses import TILTS, Body, Errors, Poses, folded
from tankcal.pipeline.surveying.registration.refinement import refine
from tankcal.pipeline.surveying.registration.registered import RegisteredScans
from tankcal.pipeline.surveying.registration.solution import marks
from tankcal.pipeline.surveying.registration.starting import starting_poses
from tankcal.pipeline.surveying.registration.ties import MOST_SCANS, Network, gather_ties
from tankcal.pipeline.surveying.stations import independent_rows
from tankcal.pipeline.surveying.stream import PointFile, PointStream, Sample

_RANGE_STEP_M = 0.001
_LOOSE_POSE_MM = 10.0  # how far off a scan that was registered elsewhere may be expected, if nobody says
_TURNING_RANGE_M = 10.0  # a scan registered elsewhere turns by as much, at this range, as it shifts


def register(
    survey: Survey, inputs: Inputs, placed: PointStream, sighted: SightedPoints | None, recognise: Recogniser
) -> RegisteredScans:
    """`placed` has each file in its own frame: first the scans, then any points of the network."""
    keys, lists = survey.registration, inputs.targets or [Targets()] * len(survey.scan)
    scans = [(scan, own) for scan, own, cloud in zip(survey.scan, lists, inputs.clouds, strict=True) if cloud]
    in_own_frames = any(scan.in_own_frame for scan, _ in scans)
    _refuse_unusable(survey, inputs, in_own_frames=in_own_frames)
    if keys.refine:
        require_open3d()
    sample = replace(placed, feeds=placed.feeds[: len(scans)]).sample()
    network_rows = len(independent_rows(sighted.station_covariance)) if sighted and len(sighted.stations) else 0
    bodies, readings = gather_ties(survey, scans, placed.feeds, sample.sources, _network(survey, inputs, sighted))
    poses = starting_poses(bodies, readings)
    found = RegisteredScans(bodies, poses, _no_errors(6 * len(bodies), network_rows))
    if readings:
        found = _from_targets(survey, adjust_and_judge(bodies, readings, poses, keys), network_rows)
    if not in_own_frames and (keys.refine or keys.pose_sd_mm):
        found = _as_given(survey, found, [scan for scan, _ in scans], placed.feeds, sample)
    found = _with_datum(survey, found)
    if keys.refine:
        found = refine(survey, found, replace(placed, feeds=placed.feeds[: len(scans)]), recognise)
    read = {each.message: each for _, own in scans for each in own.notices}
    report = found.report.model_copy(update={"scans": [ScanPose.model_validate(each) for each in _poses(found)]})
    return replace(found, notices=(*read.values(), *found.notices), report=report)


def _refuse_unusable(survey: Survey, inputs: Inputs, *, in_own_frames: bool) -> None:
    for number, (scan, cloud) in enumerate(zip(survey.scan, inputs.clouds, strict=True), 1):
        if cloud is None and (scan.in_own_frame or scan.targets):
            cause = Message("an instrument's dump is placed by its own readings, and is not registered")
            raise InputError(cause, Message("list it under [[observations]]"), place=f"scan[{number}]")
    if not any(inputs.clouds):
        raise InputError(Message("the survey has no scans to register"), Message("remove it"), place="registration")
    if in_own_frames and survey.registration.pose_sd_mm:
        cause = Message(
            "this is for scans that were registered elsewhere; here the targets say how well the poses are known"
        )
        raise InputError(cause, Message("remove it"), place="registration.pose_sd_mm")


def _network(survey: Survey, inputs: Inputs, sighted: SightedPoints | None) -> Network | None:
    if sighted is None:
        return None
    from tankcal.pipeline.surveying.network import locate_sightings

    constant = survey.instrument.range_constant_mm + 1000 * _RANGE_STEP_M
    longer = survey.model_copy(
        update={"instrument": survey.instrument.model_copy(update={"range_constant_mm": constant})}
    )
    try:
        lengthened = locate_sightings(longer, inputs.books)
    except InputError:  # coordinates without their readings, which have no range to lengthen
        lengthened = sighted
    return Network(
        sighted, lengthened if lengthened.stations.shape == sighted.stations.shape else sighted, _RANGE_STEP_M
    )


def _no_errors(size: int, network_rows: int) -> Errors:
    return Errors(*(np.zeros((rows, size)) for rows in (0, network_rows, 1, 1)))


def _from_targets(survey: Survey, judged: Judged, network_rows: int) -> RegisteredScans:
    solution, bodies, views = judged.solution, judged.solution.bodies, judged.solution.views
    names = {each.key: each.name for each in reversed(solution.readings)}
    if lost := [each for each in judged.left_out if each.key == _datum_name(survey) and views[each.key] < 2]:
        cause = Message(
            "the datum is given by the target {name}, and its readings do not agree on where it is", name=lost[0].name
        )
        raise InputError(cause, Message("correct or remove the wrong one"), place=f"{bodies[lost[0].body].key}.targets")
    places = dict(zip(solution.keys, solution.targets, strict=True))
    readings = [each for each in solution.readings if views[each.key] > 1]
    shown = [*readings, *judged.left_out]
    residuals = [
        {
            "scan": bodies[each.body].label,
            "target": each.name,
            "residual_mm": (1000 * (mark - places[each.key])).tolist() if each.key in places else None,
            "used": row < len(readings),
        }
        for row, (each, mark) in enumerate(zip(shown, marks(solution.poses, shown), strict=True))
    ]
    named = {names[key]: point for key, point in places.items()}
    report = {
        "frame": [body.label for body in bodies if body.held],
        "redundancy": solution.redundancy,
        "variance_factor": solution.variance_factor,
        "rms_mm": 1000 * math.sqrt(float((solution.residuals**2).sum()) / max(3 * len(readings), 1)),
        "targets_m": {name: point.tolist() for name, point in named.items()},
        "residuals": residuals,
    }
    errors = solution.errors(survey.uncertainty.levelling_arcsec / 2 * ARCSEC, network_rows)
    return RegisteredScans(
        bodies,
        solution.poses,
        errors,
        named,
        tuple(judged.checks),
        tuple(judged.notices),
        RegistrationReport.model_validate(report),
    )


def _as_given(
    survey: Survey, checked: RegisteredScans, scans: Sequence[Scan], feeds: Sequence[PointFile], sample: Sample
) -> RegisteredScans:
    """Scans that were registered elsewhere: each is as uncertain against the first as the survey says."""
    if len(sample.sources) > MOST_SCANS:
        raise InputError(
            Message("there are more than {most_scans} scans", most_scans=MOST_SCANS),
            Message("keep those that see the tank"),
            place="scan",
        )
    bodies, centres, middle = [], [], np.median(sample.points, axis=1)
    for number, source in enumerate(sample.sources):
        label, key = sample.label(feeds, number), feeds[source.feed].key
        bodies.append(Body(label, key, source.feed, source.scan, scans[source.feed].levelled, held=not number))
        centres.append(middle if source.station is None else source.station)
    sd = (survey.registration.pose_sd_mm or _LOOSE_POSE_MM) / 1000 * np.repeat([1, 1 / _TURNING_RANGE_M], 3)
    deviations = np.concatenate([*(sd * body.free for body in bodies), np.zeros(3 * len(checked.named))])
    errors = _no_errors(deviations.size, len(checked.errors.network))
    return replace(
        checked,
        bodies=bodies,
        poses=Poses(np.tile(np.eye(3), (len(bodies), 1, 1)), np.array(centres), np.array(centres)),
        errors=replace(errors, registration=np.diag(deviations)[deviations > 0]),
    )


def _datum_name(survey: Survey) -> str:
    return folded(survey.datum.name or survey.datum.gauge_mark or "") if survey.datum else ""


def _with_datum(survey: Survey, found: RegisteredScans) -> RegisteredScans:
    """`datum.point` is in the first scan's coordinates, unless the survey has a frame of its own or names a scan."""
    number, name = survey.registration.datum_scan, _datum_name(survey)
    if number is not None:
        body = next((n for n, body in enumerate(found.bodies) if body.key == f"scan[{number}]"), None)
        if body is None or name:
            cause = (
                Message("the datum is given by a name")
                if name
                else Message("the survey has no cloud as scan[{number}]", number=number)
            )
            raise InputError(
                cause, Message("remove it, or count the [[scan]] tables from 1"), place="registration.datum_scan"
            )
        return replace(found, datum_body=body)
    if name:
        return replace(
            found, datum_target=next((n for n, each in enumerate(found.named) if folded(each) == name), None)
        )
    return found if any(body.held and not body.own_frame for body in found.bodies) else replace(found, datum_body=0)


def _poses(found: RegisteredScans) -> list[dict[str, Any]]:
    sd = np.linalg.norm(found.errors.registration, axis=0)[: 6 * len(found.bodies)].reshape(-1, 6)
    return [
        {
            "scan": body.label,
            "levelled": body.levelled,
            "pose": found.poses.matrix(number).tolist(),
            "position_sd_mm": (1000 * sd[number, :3]).tolist(),
            "tilt_sd_arcsec": (sd[number, TILTS] / ARCSEC).tolist(),
            "heading_sd_arcsec": float(sd[number, 5] / ARCSEC),
        }
        for number, body in enumerate(found.bodies)
        if body.feed is not None
    ]
