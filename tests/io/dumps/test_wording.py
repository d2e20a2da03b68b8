"""The warnings that a recorder gathers by code, which the test of the catalogues does not see."""

import re

import pytest

from tankcal.io.dumps.gsi import Gsi
from tankcal.model.catalogues import catalogue
from tests.folders import ROOT

SOURCE = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "tankcal" / "io" / "dumps").glob("*.py"))
CODES = sorted(set(re.findall(r'\.warn\("([\w-]+)"', SOURCE)))


@pytest.mark.parametrize("code", CODES)
def test_a_warning_is_worded_and_names_the_file(code):
    recorder = Gsi("job.gsi", "GSI")
    recorder.warn(code, "WI 99", 7)
    (warning,) = recorder.notices()
    assert warning.code == code and warning.message.startswith("job.gsi: ")


def test_every_worded_warning_is_given():
    entries = catalogue("dumps", "en")
    worded = {entry.id.removeprefix("dumps.") for entry in entries if entry.string.startswith("{file}")}
    assert worded == {*CODES, "observations-unused"}  # which is the Gama reader's
