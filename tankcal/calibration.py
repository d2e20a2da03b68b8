"""The procedure: read, register, measure; then slice, correct, budget and judge."""

from dataclasses import replace
from functools import partial
from os import PathLike

from threadpoolctl import threadpool_limits

from tankcal.io.inputs import hashing_inputs, input_names, open_inputs, read_bottom_table, survey_hash
from tankcal.io.meshes import read_meshes
from tankcal.io.pictures import read_pictures
from tankcal.io.results.measurements import stored_points
from tankcal.io.survey import load_survey
from tankcal.io.tables.doses import read_runs
from tankcal.model.cloud import Progress
from tankcal.model.errors import refusals_about
from tankcal.model.inputs import Inputs
from tankcal.model.measurement import Measurement
from tankcal.model.result import Result
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.doubts import with_doubts_weighed
from tankcal.pipeline.methods.choice import join_doses, slice_and_correct
from tankcal.pipeline.methods.mesh.mending import closed_bodies
from tankcal.pipeline.shapes.choice import CROSS_CHECKER, POINT_SHAPES, SHAPES
from tankcal.pipeline.shapes.recognition import recognise
from tankcal.pipeline.shapes.scanning import measure_surfaces
from tankcal.pipeline.status import with_status
from tankcal.pipeline.surveying.declaration import Declaration, blank_measurement, for_measuring, refuse_stale
from tankcal.pipeline.surveying.frame import into_one_frame
from tankcal.pipeline.usage import refuse_unusable
from tankcal.pipeline.verdict import judge
from tankcal.pipeline.volume.attitudes import with_attitudes
from tankcal.pipeline.volume.budget import combine
from tankcal.pipeline.volume.heights import characteristic_levels, named_points
from tankcal.pipeline.volume.monte_carlo import with_monte_carlo
from tankcal.pipeline.volume.table import table_levels, tabulated
from tankcal.standards.choice import standard_for

SurveyLike = Survey | str | PathLike[str]


def calibrate(
    survey: SurveyLike, *, step_mm: int = 10, monte_carlo: int = 0, progress: Progress | None = None
) -> Result:
    """The graduation table and uncertainty budget of a survey: a `survey.toml`, its folder, or a loaded `Survey`.

    Nothing is written. Input that cannot give a trustworthy table raises `InputError`. `monte_carlo` is a number
    of trials with which to check the budget. `progress` is called with the task, the points done and those expected.
    """
    survey = _loaded(survey)
    return conclude(measure(survey, progress=progress), survey, step_mm=step_mm, monte_carlo=monte_carlo)


def measure(
    survey: SurveyLike, *, reuse: str | PathLike[str] | None = None, progress: Progress | None = None
) -> Measurement:
    """The slow half of `calibrate`: what the survey's files say, before any correction.

    `reuse` is a result folder. Its measurement is taken if it is whole, and is of the same files and keys.
    """
    survey = _loaded(survey)
    with refusals_about(survey.path), hashing_inputs(survey) as hashes:
        refuse_unusable(survey, SHAPES[survey.tank.shape], standard_for(survey))
        read = blank_measurement(survey, tuple(input_names(survey, "scan", "observations")))
        read = replace(read, pictures=read_pictures(survey))
        read = replace(read, runs=read_runs(survey.doses, survey.locate), bottom_table=read_bottom_table(survey))
        read = replace(read, bodies=closed_bodies(read_meshes(survey), survey.mesh)) if survey.mesh else read
        if survey.by_points and reuse and (points := stored_points(reuse, read, hashes)):
            read = replace(read, points=points)
        elif survey.by_points:
            with open_inputs(for_measuring(survey)) as inputs:
                read = with_points(read, survey, inputs, progress)
        return replace(read, files=hashes())


def with_points(read: Measurement, survey: Survey, inputs: Inputs, progress: Progress | None = None) -> Measurement:
    shape, keys = POINT_SHAPES[survey.tank.shape], for_measuring(survey)
    # The matrices are small: threads would only wait for each other, and make the last digits depend on their number.
    with threadpool_limits(1, user_api="blas"):
        frame = into_one_frame(keys, inputs, partial(recognise, shape=shape.name), named_points(survey), progress)
        characteristic_levels(survey, frame.heights)  # for its refusals, before the long work
        shape.refuse_heights(survey, frame.heights)
        points, stages = measure_surfaces(shape, Declaration.of(keys), frame)
        if keys.settings.cross_check:
            points = replace(points, second_room=CROSS_CHECKER.bare_room(Declaration.of(keys), frame))
    return replace(read, points=points, stages=stages)


def conclude(measurement: Measurement, survey: SurveyLike, *, step_mm: int = 10, monte_carlo: int = 0) -> Result:
    """The quick half of `calibrate`. It reads no point, so the survey may differ from the one that was measured only
    in what does not touch the points: temperatures, densities, plates, deadwood, uncertainties, the standard.
    """
    survey = _loaded(survey)
    with refusals_about(survey.path):
        shape, standard = SHAPES[survey.tank.shape], standard_for(survey, points=measurement.points)
        refuse_unusable(survey, shape, standard)
        refuse_stale(measurement, survey)
        geometric = slice_and_correct(survey, measurement, shape, standard)
        graduation = join_doses(survey, measurement.runs, geometric, shape, standard.dose_rules)
        standard = standard_for(survey, graduation.method, measurement.points)  # doses may displace the whole scan
        graduation = with_doubts_weighed(judge(survey, graduation, shape, standard), survey)
        graduation = with_monte_carlo(graduation, monte_carlo) if monte_carlo else graduation
        budget = combine(graduation.capacity, table_levels(graduation.capacity, step_mm))
        result = tabulated(survey, graduation, budget, standard.limit(survey, graduation.method))
        result = with_attitudes(result, graduation, survey.attitude)
        result = with_status(survey, result, standard, graduation.omissions_m3)
    result = replace(result, inputs={**survey_hash(survey), **measurement.files}, pictures=measurement.pictures)
    return replace(result, stages=measurement.stages or result.stages, measurement=measurement)


def _loaded(survey: SurveyLike) -> Survey:
    return survey if isinstance(survey, Survey) else load_survey(survey)
