"""The whole procedure, from what a survey's files hold to its result."""

from threadpoolctl import threadpool_limits

from tankcal.model.capacity import Measurement
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError
from tankcal.model.inputs import Inputs
from tankcal.model.result import Result
from tankcal.model.survey import Survey
from tankcal.pipeline.table import conclude


def calibrate(survey: Survey, inputs: Inputs, step_mm: int = 10, progress: Progress | None = None) -> Result:
    measurement = measure_points(survey, inputs, progress)
    if measurement is None:
        raise InputError("the survey has no measurements", "add [[scan]], [[observations]] or [dimensions]")
    return conclude(survey, measurement, step_mm)


def measure_points(survey: Survey, inputs: Inputs, progress: Progress | None) -> Measurement | None:
    if not (inputs.clouds or inputs.books):
        return None
    # These load the compiler and the linear algebra, which the other methods do without.
    from tankcal.pipeline.assembly import assemble
    from tankcal.pipeline.vertical.measurement import measure_vertical

    # The matrices are small: threads would only wait for each other, and make the last digits depend on their number.
    with threadpool_limits(1, user_api="blas"):
        return measure_vertical(survey, assemble(survey, inputs, progress), inputs.bottom_table)
