"""If one of these fails and the change is meant, renew the snapshots as `snapshots.py` says."""

import json

import numpy as np
import pytest

from tests.regression.snapshots import OUTSIDE, STORED, stable_summary

TOLERANCE = 1e-6


def departures(stored, found, place=""):
    """Keys may be added, and nothing else may change."""
    if isinstance(stored, dict) and isinstance(found, dict):
        for key, value in stored.items():
            yield from departures(value, found.get(key, "<absent>"), f"{place}.{key}")
    elif isinstance(stored, list) and isinstance(found, list) and len(stored) == len(found):
        for index, pair in enumerate(zip(stored, found, strict=True)):
            yield from departures(*pair, f"{place}[{index}]")
    elif found != (pytest.approx(stored, rel=TOLERANCE, abs=1e-9) if isinstance(stored, float) else stored):
        yield f"{place}: {stored!r:.300} became {found!r:.300}"


@pytest.mark.parametrize("file", ["table.csv", "budget.csv"])
def test_the_table_and_the_budget_are_as_stored(fresh, file):
    stored, found = (np.genfromtxt(each / file, delimiter=",", names=True) for each in (STORED / fresh.name, fresh))
    assert found.dtype.names == stored.dtype.names
    for column in stored.dtype.names:  # the last printed decimal may round the other way
        np.testing.assert_allclose(found[column], stored[column], rtol=TOLERANCE, atol=1.1e-6, err_msg=column)


def test_the_summary_is_as_stored(fresh):
    stored = json.loads((STORED / fresh.name / "summary.json").read_text(encoding="utf-8"))
    assert not list(departures(stored, stable_summary(fresh)))


def test_every_sample_is_final_as_it_stands(fresh):
    assert (stable_summary(fresh)["status"] == "final") == (fresh.name not in OUTSIDE)
