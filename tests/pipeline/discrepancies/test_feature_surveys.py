"""The surveys of an independent simulator: a sound tank is final, and a final table is right."""

import numpy as np
import pytest

import tankcal
from tankcal.model.keys.overrules import Confirmed, Overrule
from tests.pipeline.discrepancies.cast_tank import CONFIRMED, open_codes


def confirmed(folder):
    survey = tankcal.load_survey(folder)
    conditions = survey.conditions.model_copy(update={"fill_level_mm": survey.conditions.fill_level_mm or (0.0,)})
    return survey.model_copy(update={"confirmed": Confirmed(**CONFIRMED), "conditions": conditions})


def error_in_u(result, folder):
    truth, table = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True), result.table
    found, expanded = (
        np.interp(truth["level_mm"], table.level_mm, each) for each in (table.volume_m3, table.uncertainty_m3)
    )
    return np.max(np.abs(found - truth["volume_m3"]) / np.maximum(expanded, 1e-6))


@pytest.mark.parametrize(
    "name",
    [
        *(f"features/{name}" for name in ("sound-inside", "sound-outside", "sound-drum", "baffle")),
        *(
            f"reference/{name}"
            for name in ("horizontal-laz", "inside-laz", "outside-laz", "sparse-csv", "traverse-raw")
        ),
    ],
)
def test_a_sound_tank_is_final_and_right(outside_data, name):
    result = tankcal.calibrate(confirmed(outside_data / name))
    assert (result.status, result.open_points) == ("final", ())
    assert error_in_u(result, outside_data / name) < 1
    assert "settlement-cosine" not in [check.name for check in result.condition]


def test_a_leaning_tank_is_final_once_the_person_in_it_is_excluded_and_its_lean_is_its_condition(outside_data):
    survey = confirmed(outside_data / "reference/leaning-e57")
    measurement = tankcal.measure(survey)
    found = tankcal.conclude(measurement, survey).geometry["findings"]
    exclude = tuple(Overrule(near=each["near"]) for each in found if each["outcome"] == "open")
    result = tankcal.conclude(measurement, survey.model_copy(update={"exclude": exclude}))
    assert len(exclude) <= 1 and result.status == "final"
    assert "out-of-plumb" in [check.name for check in result.condition]


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        ("baffle-one-side", "failed", "room-behind-head"),
        ("cladding", "failed", "step"),
        ("sump", "draft", "recess"),
        ("sludge", "draft", "pool"),
        ("coils", "draft", "deadwood-undeclared"),
        ("off-level", "draft", "lean-unconfirmed"),
    ],
)
def test_a_wrong_table_is_stopped_with_its_cause_and_its_size(outside_data, name, status, cause):
    folder = outside_data / "features" / name
    result = tankcal.calibrate(confirmed(folder))
    assert result.status == status and cause in open_codes(result)
    truth = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    error = np.abs(
        np.interp(truth["level_mm"], result.table.level_mm, result.table.volume_m3) - truth["volume_m3"]
    ).max()
    assert 0.5 < sum(point.effect_m3 or 0 for point in result.open_points) / error < 3


@pytest.mark.parametrize(
    ("name", "status", "cause"), [("double-wall", "failed", "double-wall"), ("pontoon", "draft", "roof-undeclared")]
)
def test_a_wrong_table_whose_error_is_only_bounded_is_stopped_with_its_cause(outside_data, name, status, cause):
    result = tankcal.calibrate(confirmed(outside_data / "features" / name))
    assert result.status == status and cause in open_codes(result)
