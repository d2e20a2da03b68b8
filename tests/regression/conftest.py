import pytest

from tests.regression.snapshots import NAMES, OUTSIDE, run_survey, survey_folder


@pytest.fixture(scope="module", params=NAMES)
def fresh(request, tmp_path_factory):
    """A result folder of today's code, named as its survey is."""
    outside_data = request.getfixturevalue("outside_data") if request.param in OUTSIDE else None
    return run_survey(survey_folder(request.param, outside_data), tmp_path_factory.mktemp("fresh") / request.param)
