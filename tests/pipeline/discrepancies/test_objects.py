"""Solids of known size, seen from one side by one station."""

import math
import tomllib

import numpy as np
import pytest

import tankcal
from tankcal.model.keys.tank import Deadwood
from tests.folders import SAMPLES
from tests.pipeline.discrepancies.cast_tank import STATION, cylinder_m3, error_in_u, open_codes, run
from tests.pipeline.discrepancies.solids import annulus, box, hoop, ladder, pipe, scanned
from tests.pipeline.discrepancies.test_feature_surveys import confirmed
from tests.pipeline.discrepancies.test_feature_surveys import error_in_u as error_against_truth
from tests.pipeline.shapes.horizontal.test_lying_refusals import POINTS, TANK
from tests.plain_tank import DATUM, HEIGHT, RADIUS

COLUMN = {"shape": "cylinder", "diameter_mm": 400, "bottom_mm": 0, "top_mm": 1000 * HEIGHT}
ROOF = {"mass_kg": 6000, "floats": [{"shape": "disc", "diameter_mm": 11_600}], "legs": 3, "leg_diameter_mm": 90}


def objects(result, *kinds):
    return [each for each in result.geometry["objects"] if not kinds or each["kind"] in kinds]


def volumes(result, *kinds):
    return [each["rough_volume_m3"] for each in objects(result, *kinds)]


@pytest.fixture(scope="module")
def column():
    return scanned(pipe((-2, 1, -1), (-2, 1, HEIGHT + 1), 0.4))


def test_a_column_is_open_until_it_is_counted_with_its_hidden_side(column):
    result = run(column)
    assert open_codes(result) == ["deadwood-undeclared"] and "deadwood" not in result.capacity.terms
    (found,) = objects(result)
    assert found["bearing_deg"] == pytest.approx(
        math.degrees(math.atan2(*DATUM[1::-1]) - math.atan2(1, -2)) % 360, abs=4
    )
    for entry in ({"shape": "scanned", "near": [-2, 1, 3]}, tomllib.loads(found["entry"])["deadwood"][0]):
        result = run(column, deadwood=[entry])
        assert result.status == "final" and objects(result)[0]["declared"] == "deadwood[1]"
        true = -cylinder_m3(0.2, result.table.level_mm / 1000)
        counted = result.capacity.summed_to(result.capacity.terms["deadwood"], result.table.level_mm)
        assert counted == pytest.approx(true, rel=0.01, abs=0.003) and error_in_u(result, true) < 1


@pytest.mark.parametrize(
    ("entries", "share_left"),
    [
        ([COLUMN], 0),
        ([COLUMN | {"wall_mm": 8}], 0),
        ([COLUMN | {"top_mm": 3000}, COLUMN | {"bottom_mm": 3000}], 0),
        ([COLUMN | {"diameter_mm": 200}], 0.75),
        ([COLUMN | {"top_mm": 3000}], 0.59),
    ],
)
def test_a_declaration_explains_only_as_much_as_it_holds(column, entries, share_left):
    result = run(column, deadwood=entries)
    left = sum(point.effect_m3 for point in result.open_points)
    assert left == pytest.approx(share_left * cylinder_m3(0.2, result.table.level_mm[-1] / 1000), rel=0.1)


def test_pipes_that_touch_each_other_and_the_floor_are_told_apart():
    result = run(scanned(*(pipe((-3, y, 0.1), (3, y, 0.1), 0.2) for y in (1.2, 1.4))))
    assert volumes(result, "pipe") == pytest.approx([cylinder_m3(0.1, 6)] * 2, rel=0.07)


def test_a_shadow_is_bridged_and_a_true_gap_is_not():
    cut = [pipe((-3, -2, 0.5), (-0.5, -2, 0.5), 0.15), pipe((1, -2, 0.5), (3.5, -2, 0.5), 0.15)]
    result = run(scanned(pipe((-3, 3, 0.5), (3, 3, 0.5), 0.15), pipe((0.4, 1, -1), (0.4, 1, 9), 0.5), *cut))
    assert [each["size_mm"][0] for each in objects(result, "pipe")] == pytest.approx([6000, 2500, 2500], abs=120)


@pytest.mark.parametrize(
    ("parts", "length"),
    [
        ([hoop((0, 0, 0.4), 3.5, 0.1)], 7 * math.pi),
        ([hoop((0, 0, 0.4), RADIUS - 0.3, 0.1)], math.tau * (RADIUS - 0.3)),
        ([hoop((0, 0, 0.8), RADIUS - 0.05, 0.1)], math.tau * (RADIUS - 0.05)),
        (
            [*(pipe((-2, y, 0.4), (2, y, 0.4), 0.1) for y in (1, 2)), hoop((2, 1.5, 0.4), 0.5, 0.1, side=1)],
            8 + math.pi / 2,
        ),
    ],
)
def test_a_bent_coil_is_one_object(parts, length):
    result = run(scanned(*parts))
    assert volumes(result, "coil") == pytest.approx([cylinder_m3(0.05, length)], rel=0.08) == volumes(result)


def test_a_flanged_ring_is_open_until_declared():
    points = scanned(annulus(RADIUS - 0.2, 9, 3, 3.01), annulus(RADIUS - 0.21, RADIUS - 0.2, 2.93, 3.08))
    true = math.tau * 0.01 * (0.2 * (RADIUS - 0.1) + 0.15 * (RADIUS - 0.2))
    result = run(points)
    assert volumes(result, "ring") == pytest.approx([true], rel=0.2) and open_codes(result) == ["deadwood-undeclared"]
    result = run(points, deadwood=[{"shape": "volume", "volume_m3": true, "bottom_mm": 2930, "top_mm": 3080}])
    assert result.status == "final" and not result.geometry["findings"]


def test_clutter_is_listed_with_its_steel_and_the_tripod_is_not():
    legs = [pipe(STATION - (0, 0, 0.2), (*(STATION[:2] + foot), 0), 0.04) for foot in ((0.6, 0), (-0.3, 0.5))]
    result = run(scanned(box((2, 1, 0), (2.5, 1.3, 0.3)), *ladder(-3, 0, 4), *legs, false_share=0.01))
    steel = 2 * cylinder_m3(0.025, 4) + 13 * cylinder_m3(0.0125, 0.44)
    assert [each["kind"] for each in objects(result)] == ["object", "ladder"]
    assert volumes(result) == pytest.approx([0.045, steel], rel=0.35)
    assert result.status == "final" and {each["code"] for each in result.geometry["findings"]} == {"clutter"}


def test_a_low_wide_box_is_counted_once():
    result = run(scanned(box((1.5, 0.5, 0), (3, 1.7, 0.2))))
    assert sum(each["effect_m3"] for each in result.geometry["findings"]) == pytest.approx(0.36, rel=0.2)


def test_what_hangs_over_the_table_counts_for_nothing():
    result = run(scanned(pipe((-5, 0, 6.5), (5, 0, 6.5), 0.5)), tank={"max_level_mm": 6000})
    assert result.status == "final" and not result.geometry["findings"]


def test_a_deck_is_a_roof_at_its_level_or_a_scaffold():
    legs = (pipe((x, y, 0), (x, y, 2), 0.09) for x, y in ((2, 0), (-1, 2), (-1, -2)))
    points = scanned(annulus(0.8, 5.8, 2, 2.2), *legs)
    points = np.vstack([points, [each for each in scanned()[::2] if each[2] > 2.2]])
    assert open_codes(run(points)) == ["roof-undeclared"]
    assert open_codes(run(points, floating_roof=ROOF | {"touch_level_mm": 900})) == ["roof-elsewhere"]
    assert not open_codes(run(points, exclude=[{"near": [3, 0, 2]}]))
    result = run(points, floating_roof=ROOF | {"touch_level_mm": 2000})
    assert not open_codes(result)
    assert [(each["kind"], each["declared"]) for each in objects(result)] == [
        (kind, "floating_roof") for kind in ("deck", "leg", "leg", "leg")
    ]


@pytest.mark.parametrize(("degrees", "is_off"), [(0, False), (0.5, True), (5, False)])
def test_a_plumb_line_shows_a_cloud_off_level(degrees, is_off):
    slope, foot = math.tan(math.radians(degrees)), STATION * (1, 1, 0) + (0.7, 0.2, 0.3)
    points = scanned(pipe(foot, foot + 7 * np.array([slope * np.sign(DATUM[0]), 0, 1]), 0.006))
    result = run(points)
    assert open_codes(result) == ["off-level"] * is_off
    if is_off:  # the liquid's surface turns about the datum
        assert result.open_points[0].effect_m3 == pytest.approx(math.pi * RADIUS**2 * abs(DATUM[0]) * slope, rel=0.2)
        assert run(points, exclude=[{"near": [*foot[:2], 1.3]}]).status == "final"


def test_a_few_points_on_a_flat_bar_are_measured():
    bars = np.random.default_rng(0).uniform(-0.5, 0.5, (8, 40, 3)) * (0.004, 0.2, 1.0)
    places = [(3 * math.cos(n * math.tau / 8), 3 * math.sin(n * math.tau / 8), 2) for n in range(8)]
    result = run(np.vstack([scanned(), *(bar + place for bar, place in zip(bars, places, strict=True))]))
    assert objects(result) and all(300 < each["size_mm"][0] < 1100 for each in objects(result))


def test_a_plate_across_a_lying_tank_is_held_against_the_survey():
    plate = TANK.points(20_000, seed=1)
    closed = np.vstack([POINTS, plate[plate[:, 0] < 0.004] + np.array([3.5, 0, 0])])
    diameter_mm = 1000 * np.ptp(plate[:, 1])
    keys = {"shape": "cylinder", "diameter_mm": diameter_mm, "length_mm": 6, "inclination_deg": 90, "bottom_mm": 0}
    assert "bulkhead" in open_codes(TANK.run(closed))
    assert "baffle-unseen" in open_codes(TANK.run(POINTS, deadwood=[keys]))
    result = TANK.run(closed, deadwood=[keys])
    assert not {"bulkhead", "baffle-unseen", "deadwood-undeclared"} & set(open_codes(result))
    assert [(each["kind"], each["declared"]) for each in objects(result)] == [("baffle", "deadwood[1]")]


def test_a_baffle_has_its_thickness_from_both_faces(outside_data):
    (found,) = objects(tankcal.calibrate(outside_data / "features/baffle"))
    assert found["size_mm"][2] == 5 and found["rough_volume_m3"] == pytest.approx(0.0314, rel=0.1)


def test_coils_and_a_column_as_scanned_give_the_true_table(outside_data):
    survey = confirmed(folder := outside_data / "features/coils")
    measurement = tankcal.measure(survey)
    result = tankcal.conclude(measurement, survey)
    assert result.status == "draft" and set(open_codes(result)) == {"deadwood-undeclared"}
    parts = tuple(Deadwood(shape="scanned", near=each["near"]) for each in objects(result, "pipe", "column"))
    result = tankcal.conclude(measurement, survey.model_copy(update={"deadwood": parts}))
    assert len(parts) == 9 and result.status == "final" and error_against_truth(result, folder) < 0.3


def test_a_pontoon_that_nobody_declared_is_open(outside_data):
    (point,) = tankcal.calibrate(confirmed(outside_data / "features/pontoon")).open_points
    assert (point.code, point.key) == ("roof-undeclared", "floating_roof")


def test_the_sample_is_final_with_its_clutter_listed():
    result = tankcal.calibrate(confirmed(SAMPLES / "vertical-scan"))
    codes = sorted(each["code"] for each in result.geometry["findings"])
    assert result.status == "final" and codes == ["clutter"] * 3 + ["recess"]  # the last is the open manhole


def test_an_entry_that_adds_room_explains_nothing(column):
    sump = {"shape": "volume", "volume_m3": -2, "bottom_mm": 0, "top_mm": 8000}
    assert "deadwood-undeclared" in open_codes(run(column, deadwood=[sump]))


def test_a_pipe_has_the_first_claim_on_an_entry_of_its_section():
    points = scanned(pipe((-2, 1, -1), (-2, 1, 9), 0.6), pipe((2, 1, -1), (2, 1, 9), 0.4))
    assert [each["declared"] for each in objects(run(points, deadwood=[COLUMN]))] == [None, "deadwood[1]"]
