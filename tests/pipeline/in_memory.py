"""The procedure on points that are in memory already."""

from tankcal.calibration import conclude, with_points
from tankcal.pipeline.surveying.declaration import blank_measurement


def calibrate(survey, inputs):
    return conclude(with_points(blank_measurement(survey), survey, inputs), survey)
