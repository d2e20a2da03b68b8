"""The whole procedure, from what a survey's files hold to its result.

Each method is imported when it is needed: points load the compiler and the linear algebra, which the others do without.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from tankcal.model.capacity import Measurement
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError
from tankcal.model.findings import failures
from tankcal.model.inputs import Inputs
from tankcal.model.messages import Message
from tankcal.model.result import Result
from tankcal.model.survey import Survey
from tankcal.pipeline.volume.bottom_table import with_earlier_table
from tankcal.pipeline.volume.monte_carlo import Model, monte_carlo
from tankcal.pipeline.volume.table import conclude

_CHECKED_SHARES = (0.05, 0.25, 0.5, 0.75, 1.0)  # of the table's height, at which the Monte Carlo check is made
_ONLY_WITH = {"roof_": "floating_roof", "bottom_table_": "bottom.file"}


def calibrate(
    survey: Survey, inputs: Inputs, *, step_mm: int = 10, trials: int = 0, progress: Progress | None = None
) -> Result:
    """`trials` asks for the Monte Carlo check of the budget."""
    _refuse_unusable(survey, inputs)
    measurement = measure_points(survey, inputs, progress) if inputs.by_points else None
    if measurement is None or inputs.runs or not _under_vertical_procedure(survey, inputs):
        measurement = _measure_small(survey, inputs, measurement)
    if survey.yearly_check and _under_vertical_procedure(survey, inputs):  # `judge` makes it for the others
        from tankcal.pipeline.methods.verdicts import yearly_checks

        measurement = replace(measurement, checks=(*measurement.checks, *yearly_checks(survey)))
    if inputs.bottom_table:
        measurement = replace(measurement, notices=(*measurement.notices, *inputs.bottom_table.notices))
    return conclude(survey, _with_monte_carlo(measurement, trials) if trials else measurement, step_mm)


def measure_points(survey: Survey, inputs: Inputs, progress: Progress | None = None) -> Measurement:
    from threadpoolctl import threadpool_limits

    from tankcal.pipeline.shapes.recognition import recognise
    from tankcal.pipeline.surveying.frame import assemble

    if survey.tank.shape == "horizontal":
        from tankcal.pipeline.shapes.horizontal.measurement import measure_horizontal as measure
    else:
        from tankcal.pipeline.shapes.vertical.measurement import measure_vertical as measure

    # The matrices are small: threads would only wait for each other, and make the last digits depend on their number.
    with threadpool_limits(1, user_api="blas"):
        assembled = assemble(survey, inputs, partial(recognise, shape=survey.tank.shape), progress)
        try:
            found = measure(survey, assembled, inputs.bottom_table)
        except InputError as refusal:
            # A gross error in the network scatters the points, and is then the likelier cause.
            if failed := next(iter(failures(assembled.checks)), None):
                refusal.remedy += f". The check {failed.name} failed too ({failed.place}). {failed.advice}".rstrip()
            raise
    earlier = {"network": assembled.sighted, "registration": assembled.registered}
    return replace(found, stages={**{name: stage for name, stage in earlier.items() if stage}, **found.stages})


def _under_vertical_procedure(survey: Survey, inputs: Inputs) -> bool:
    return inputs.by_points and survey.tank.shape == "vertical" and survey.tank.standard in (None, "mp-18-18-030")


def _measure_small(survey: Survey, inputs: Inputs, from_points: Measurement | None) -> Measurement:
    """Dimensions, tapes and doses; and the verdicts of the standards for horizontal and small tanks."""
    from tankcal.pipeline.methods import judge, measure_geometry, measure_liquid

    measurement = from_points or measure_geometry(survey)
    if measurement and not from_points and inputs.bottom_table:
        measurement = replace(
            measurement, capacity=with_earlier_table(survey, measurement.capacity, inputs.bottom_table)
        )
    if inputs.runs:
        measurement = measure_liquid(survey, inputs.runs, measurement)
    if measurement is None:
        raise InputError(
            Message("the survey has no measurements"),
            Message("add [[scan]], [[observations]], [dimensions], [tape] or [[doses]]"),
        )
    return measurement if _under_vertical_procedure(survey, inputs) else judge(survey, measurement)


def _with_monte_carlo(measurement: Measurement, trials: int) -> Measurement:
    model = measurement.stages.get("model") if measurement.method == "points" else None
    levels = np.round(np.array(_CHECKED_SHARES) * measurement.capacity.top_mm)
    report, check = monte_carlo(measurement.capacity, levels, trials, model if isinstance(model, Model) else None)
    return replace(
        measurement, checks=(*measurement.checks, check), analyses={**measurement.analyses, "monte_carlo": report}
    )


def _refuse_unusable(survey: Survey, inputs: Inputs) -> None:
    """What the survey states and its method would pass over in silence."""
    by_points = inputs.by_points
    if by_points and survey.tank.shape not in ("vertical", "horizontal"):
        raise InputError(
            Message("a {shape} tank is not calibrated from points", shape=survey.tank.shape),
            Message("give [dimensions]"),
            place="tank.shape",
        )
    if by_points and (other := next((key for key in ("dimensions", "tape", "head") if getattr(survey, key)), None)):
        raise InputError(
            Message("the tank is given both by points and by [{other}]", other=other),
            Message("keep one method in each survey"),
            place=other,
        )
    passed_over = (
        ["dead_space", "neck", *["liquid"] * (not inputs.runs)] if _under_vertical_procedure(survey, inputs) else []
    )
    if other := next((key for key in passed_over if getattr(survey, key)), None):
        remedy = (
            Message("give tank.dead_level_mm or [outlet] in its place")
            if other == "dead_space"
            else Message("remove it")
        )
        raise InputError(
            Message("a vertical tank surveyed by points has no use for [{other}]", other=other), remedy, place=other
        )
    if survey.floating_roof and not (by_points and survey.tank.shape == "vertical"):
        raise InputError(
            Message("a floating roof belongs to a vertical tank surveyed by points"),
            Message("remove it"),
            place="floating_roof",
        )
    present = {"floating_roof": survey.floating_roof, "bottom.file": survey.bottom.file}
    for key in sorted(survey.uncertainty.model_fields_set):
        for prefix, needed in _ONLY_WITH.items():
            if key.startswith(prefix) and not present[needed]:
                raise InputError(
                    Message("the survey has no such input, since it has no {needed}", needed=needed),
                    Message("remove it"),
                    place=f"uncertainty.{key}",
                )
