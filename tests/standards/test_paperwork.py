"""The clauses that bind a survey's own statements, and the records that only a certificate needs."""

import datetime
import json

import pytest

import tankcal
from tankcal.model.survey import Survey
from tests.folders import SAMPLES
from tests.pipeline.methods.surveys import refusal, survey_of

SCANNER = {"name": "Scanner", "certificate": "17/24", "certificate_date": "2024-06-01", "valid_until": "2025-05-31"}
RECORDS = {
    "confirmed": {"by": "the surveyor", "levelled": True, "bare_steel": True, "datum": True},
    "laboratory": {"name": "Laboratory"},
    "customer": {"name": "Depot"},
    "equipment": [SCANNER, {"name": "Ladder", "auxiliary": True}],
    "documents": {"survey_date": "2025-03-10", "thickness_from": "drawings"},
}
AIR = {"air_temperature_c": 12, "air_pressure_hpa": 1000}


def changed(sample, *changes):
    survey = tankcal.load_survey(SAMPLES / sample)
    keys = survey.model_dump(exclude_unset=True)
    for tables in changes:
        for name, table in tables.items():
            keys[name] = {**keys.get(name, {}), **table} if isinstance(table, dict) else table
    return Survey.model_validate(keys).stored_at(survey.path)


@pytest.fixture(scope="module")
def vertical():
    """The air corrects the ranges, so a survey with other air is measured again."""
    sample, recorded = "vertical-total-station", (RECORDS, {"conditions": AIR})
    measurement = tankcal.measure(changed(sample, *recorded))

    def result(**tables):
        survey = changed(sample, *recorded, tables)
        is_same_air = not AIR.keys() & tables.get("conditions", {}).keys()
        return tankcal.conclude(measurement, survey) if is_same_air else tankcal.calibrate(survey)

    return result


def failing(result):
    assert result.status == "failed"
    return {(point.code, point.key) for point in result.open_points}


def lacking(result):
    return {point.key for point in result.missing_records}


def test_a_survey_with_all_its_records_lacks_nothing(vertical):
    result = vertical(documents={"work": "verification", "next_date": "2030-03-10"})
    assert result.status == "final" and not result.missing_records


def test_missing_records_are_stored_and_leave_the_result_final(tmp_path):
    unrecorded = {"tank": {"reference_height_mm": None, "dead_level_mm": None}, "confirmed": RECORDS["confirmed"]}
    result = tankcal.calibrate(changed("vertical-total-station", unrecorded))
    assert result.status == "final"
    assert lacking(result) == {
        *("tank.reference_height_mm", "tank.dead_level_mm", "laboratory.name", "equipment"),
        *("conditions.air_temperature_c", "conditions.air_pressure_hpa"),
        *("documents.survey_date", "documents.thickness_from"),
    }
    assert "11.2.1" in result.missing_records[0].message
    tankcal.save_result(result, tmp_path)
    assert tankcal.load_result(tmp_path).missing_records == result.missing_records
    stored = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))["missing_records"]
    assert {each["key"] for each in stored} == lacking(result)


@pytest.mark.parametrize(
    ("tables", "code", "key", "clause"),
    [
        ({"documents": {"next_date": "2030-03-11"}}, "interval", "documents.next_date", "1.2"),
        (
            {"documents": {"issue_date": "2027-01-01", "next_date": "2031-01-01"}},
            "interval",
            "documents.next_date",
            "1.2",
        ),
        ({"documents": {"survey_date": "2025-06-01"}}, "instrument-certificate", "equipment[1].valid_until", "6.5"),
        (
            {"documents": {"survey_date": "2024-05-31"}},
            "instrument-certificate",
            "equipment[1].certificate_date",
            "6.5",
        ),
        ({"conditions": {"air_temperature_c": [-21, -5]}}, "air-temperature", "conditions.air_temperature_c", "9.1"),
        ({"conditions": {"air_pressure_hpa": 790}}, "air-pressure", "conditions.air_pressure_hpa", "9.1"),
        (
            {"tank": {"reference_height_mm": [12410, 12430]}},
            "reference-height-repeats",
            "tank.reference_height_mm",
            "11.2.1",
        ),
        (
            {"gauge": {"reference_height_mm": [12500, 12503]}},
            "reference-height-repeats",
            "gauge.reference_height_mm",
            "11.2.1",
        ),
    ],
)
def test_a_stated_value_that_breaks_a_clause_fails(vertical, tables, code, key, clause):
    result = vertical(**tables)
    assert failing(result) == {(code, key)}
    assert all(check.source.endswith(clause) for check in result.checks if check.name == code)


@pytest.mark.parametrize(
    "tables",
    [
        {"documents": {"survey_date": "2025-05-31"}},
        {"documents": {"survey_date": "2024-06-01"}},
        {"documents": {"issue_date": "2025-03-20", "next_date": "2030-03-19"}},
        {"documents": {"survey_date": "2024-02-29", "next_date": "2029-02-28"}, "equipment": []},
        {"conditions": {"wall_temperature_c": 55}},
        {"tank": {"reference_height_mm": [12419, 12421]}},
    ],
)
def test_what_lies_just_within_a_clause_is_final(vertical, tables):
    assert vertical(**tables).status == "final"


def test_the_range_constant_binds_another_size_of_tank_only_by_choice(vertical):
    poor = {"uncertainty": {"range_constant_mm": 5}, "settings": {"uncertainty_limit_percent": 1}}
    result = vertical(**poor)
    assert result.status == "final" and "outside-procedure" in {each.code for each in result.warnings}
    chosen = vertical(**poor, tank={"standard": "mp-18-18-030"})
    assert failing(chosen) == {("range-constant", "uncertainty.range_constant_mm")}


@pytest.mark.parametrize(("count", "keys"), [(3, {"documents.thickness_from"}), (8, set())])
def test_plates_need_eight_readings_or_their_origin(vertical, count, keys):
    courses = changed("vertical-total-station").course
    read = [{"top_mm": each.top_mm, "thickness_mm": each.thickness_mm * count} for each in courses]
    result = vertical(course=read, documents={"thickness_from": None})
    assert result.status == "final" and lacking(result) == keys


def test_a_verification_needs_its_next_date_and_an_instrument_its_certificate(vertical):
    result = vertical(documents={"work": "verification"}, equipment=[SCANNER, {"name": "Tape", "certificate": " "}])
    assert lacking(result) == {"documents.next_date", "equipment[2].certificate", "equipment[2].valid_until"}


def test_a_certificate_cannot_end_before_it_begins():
    refused = refusal(survey_of, equipment=[{**SCANNER, "valid_until": datetime.date(2024, 1, 1)}])
    assert refused.place == "equipment.valid_until"


def test_each_standard_asks_for_its_own_records():
    by_tape = tankcal.calibrate(changed("horizontal-tape", RECORDS))
    assert by_tape.status == "final" and lacking(by_tape) == {"conditions.air_temperature_c", "tape.wind_m_s"}
    one_run = {
        "tank": {"standard": "nml-3-14"},
        "conditions": AIR,
        "doses": [{"file": "doses.csv", "source": "measures"}],
    }
    in_protocol = {"documents.protocol_number", "documents.manufacturer", "documents.site"}
    assert lacking(tankcal.calibrate(changed("horizontal-doses", RECORDS, one_run))) == {*in_protocol, "doses"}
    periodic = {"documents": {"occasion": "periodic"}}
    assert lacking(tankcal.calibrate(changed("horizontal-doses", RECORDS, one_run, periodic))) == in_protocol


@pytest.mark.parametrize(
    ("tables", "code"),
    [
        ({"documents": {"next_date": "2031-01-01"}}, "interval"),
        ({"documents": {"survey_date": "2026-01-01"}}, "instrument-certificate"),
        ({"tank": {"standard": "gost-8.346"}, "conditions": {"air_temperature_c": 0}}, "air-temperature"),
    ],
)
def test_a_horizontal_tank_is_held_to_its_dates_and_conditions(tables, code):
    assert {name for name, _ in failing(tankcal.calibrate(changed("horizontal-dimensions", RECORDS, tables)))} == {code}


def test_doses_under_geometry_fail_the_standard_that_forbids_them():
    joined = {
        "doses": [{"file": "../horizontal-doses/doses.csv", "source": "measures"}],
        "liquid": {"kind": "water", "up_to_mm": 600},
    }
    assert tankcal.calibrate(changed("horizontal-dimensions", joined)).passed
    chosen = changed("horizontal-dimensions", joined, {"tank": {"standard": "gost-8.346"}})
    assert ("methods-used", "tank.standard") in failing(tankcal.calibrate(chosen))


def test_a_dent_beyond_the_limit_is_a_finding_about_the_tank():
    dented = {"tape": {"dent": [{"diameter_mm": [300, 300], "depth_mm": [3, 3]}]}}
    result = tankcal.calibrate(changed("horizontal-tape", dented))
    assert [(check.name, check.key) for check in result.condition] == [("dent-diameter", "tape.dent[1]")]
