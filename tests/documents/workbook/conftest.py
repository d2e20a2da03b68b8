from functools import cache

import pytest

import tankcal
from tests.documents.document_surveys import write_survey


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """The result's folder for each kind of tank, made when it is first asked for."""
    home = tmp_path_factory.mktemp("stored")

    @cache
    def folder(kind):
        tankcal.save_result(tankcal.calibrate(write_survey(home / f"{kind}-survey", kind)), home / kind)
        return home / kind

    return folder
