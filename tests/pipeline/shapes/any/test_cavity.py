"""A cavity of any form, against boxes whose volumes are plain, and against a simulated barge."""

import json
from dataclasses import replace

import laspy
import numpy as np
import pytest

import tankcal
from tankcal.documents import plots
from tankcal.documents.figures.exports import export_writers
from tankcal.io.results import CLOUD, SURFACE
from tankcal.model.errors import InputError
from tests.pipeline.shapes.any.rooms import DATUM, SIZES, STATIONS, codes, error_m3, run, write

FRAME = ((2.0, 0, 0), (2.012, 3, 0.5))
CRATE = ((1.8, 1.9, 0), (2.4, 2.4, 0.5))


@pytest.fixture(scope="module")
def framed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("framed")
    return folder, run(folder, [FRAME], keys="[attitude]\ntrim_m = [0.2]\nheel_deg = [3]\nlength_m = 4\n")


def test_a_box_keeps_its_edges_and_loses_the_frame_that_was_seen_from_both_sides(framed):
    result = framed[1]
    assert result.status == "final" and np.abs(error_m3(result, [FRAME])).max() < 0.004
    plates = result.geometry["plates"]
    assert plates["thickness_mm"] == pytest.approx(12, abs=0.4) and plates["is_thickness_measured"]
    assert plates["volume_m3"] == pytest.approx(0.018, rel=0.15)


def test_the_range_constant_acts_on_the_whole_surface_along_the_rays(framed):
    influence = next(each for each in framed[1].capacity.influences if each.name == "range_constant")
    wetted_m2 = 12 + 14 * 1.95 + 3
    assert 0.6 * wetted_m2 < 1000 * influence.total_sensitivity < wetted_m2


def test_a_tilted_plane_through_the_middle_of_a_box_holds_its_mean_depth(framed):
    tables = framed[1].attitudes
    mean_m = 1.0 - (2 - DATUM[0]) * 0.2 / 4 - (1.5 - DATUM[1]) * np.tan(np.radians(3))
    assert tables.volume_m3[0, 0, 100] == pytest.approx(12 * mean_m - 0.018, abs=0.004)


def test_a_stored_measurement_gives_the_same_table(framed, tmp_path):
    folder, result = framed
    tankcal.save_result(result, tmp_path / "out")
    measurement = tankcal.measure(folder, reuse=tmp_path / "out")
    assert measurement.is_reused
    assert np.array_equal(tankcal.conclude(measurement, folder).table.volume_m3, result.table.volume_m3)
    assert "shadows" in plots.available(tankcal.load_result(tmp_path / "out"))


def test_the_export_labels_every_point(framed, tmp_path):
    writers = export_writers(framed[1])
    writers[CLOUD](tmp_path / "points.laz")
    writers[SURFACE](tmp_path / "surface.ply")
    cloud = laspy.read(tmp_path / "points.laz")
    on_frame = (np.abs(cloud.x - 2.006) < 0.02) & (np.abs(cloud.y - 1.5) < 1.4) & (np.abs(cloud.z - 0.3) < 0.15)
    assert len(cloud) == 50_000 and set(np.array(cloud.classification)[on_frame]) == {65}
    assert np.mean(np.array(cloud.classification) == 64) > 0.9 and (tmp_path / "surface.ply").stat().st_size


def test_the_floor_behind_a_frame_is_bridged_and_the_frame_gets_the_assumed_plate(tmp_path):
    result = run(tmp_path, [FRAME], STATIONS[:1], "[settings]\nassumed_plate_mm = 12\n")
    assert np.abs(error_m3(result, [FRAME])).max() < 0.012
    assert result.geometry["hull"]["unseen_percent"] > 4 and "plates-assumed" in {each.code for each in result.warnings}
    assert result.geometry["next_station_m"][0] > 2


def test_a_hatch_is_closed_across_its_rim_whatever_was_seen_through_it(tmp_path):
    def with_shed(points, number):
        station = np.array(STATIONS[number])
        through = (points[:, 2] > 1.98) & (np.hypot(points[:, 0] - 1.2, points[:, 1] - 1.3) < 0.35)
        points[through] = station + (points[through] - station) * (9 / (points[through, 2:] - station[2]))
        return points

    result = run(tmp_path, altered=with_shed, tank="")
    assert result.status == "final" and result.table.volume_m3[-1] == pytest.approx(SIZES.prod(), abs=0.005)


def test_a_cavity_with_no_end_fails_and_says_where_to_stand(tmp_path):
    result = run(tmp_path, altered=lambda points, _: points[points[:, 0] < 3.6])
    assert result.status == "failed" and "cavity-open" in codes(result)
    assert result.geometry["next_station_m"][0] > 2.5


def test_a_bay_that_was_seen_only_through_a_hole_is_not_final(tmp_path):
    wall = [
        ((2.2, 0, 0), (2.21, 3, 0.7)),
        ((2.2, 0, 1.3), (2.21, 3, 2)),
        ((2.2, 0, 0), (2.21, 1, 2)),
        ((2.2, 1.6, 0), (2.21, 3, 2)),
    ]
    assert "room-beyond" in codes(run(tmp_path, wall, STATIONS[:1]))


def test_a_crate_is_in_the_table_until_it_is_excluded(tmp_path):
    measurement = tankcal.measure(write(tmp_path, [CRATE]))
    result = tankcal.conclude(measurement, tmp_path)
    assert codes(result) == {"loose-object"} and np.abs(error_m3(result, [CRATE])).max() < 0.02
    declared = '[[deadwood]]\nname = "crate"\nshape = "volume"\nvolume_m3 = 0.15\nbottom_mm = 0\ntop_mm = 500\n'
    for keys, left in (("[[exclude]]\nnear = [2.1, 2.1, 0.5]\n", []), (declared, [CRATE])):
        result = tankcal.conclude(measurement, write(tmp_path, [CRATE], keys=keys))
        assert not codes(result) and np.abs(error_m3(result, left)).max() < 0.01
    boxed = run(tmp_path, [CRATE], keys="[[exclude]]\nbox = [[1.7, 1.8, 0.01], [2.5, 2.5, 0.6]]\n")
    assert boxed.status == "final" and np.abs(error_m3(boxed)).max() < 0.005


def test_a_pillar_is_part_of_the_tank(tmp_path):
    pillar = [((2, 1.4, 0), (2.25, 1.65, 2))]
    result = run(tmp_path, pillar)
    assert not result.geometry["findings"] and np.abs(error_m3(result, pillar)).max() < 0.01


def test_a_misplaced_scan_is_not_final(tmp_path):
    result = run(tmp_path, altered=lambda points, number: points + number * np.array([0.03, 0.02, 0.02]))
    assert result.status != "final"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (f"station = {list(STATIONS[0])}", "", "where the instrument stood"),
        ('side = "inside"', 'side = "outside"', "only from inside"),
        (f"point = {DATUM}", "point = [4.5, 0.4, 0]", "no bottom over or under"),
        (f"point = {DATUM}", "point = [0.9, 0.4, 0.5]", "500 mm"),
        ("max_level_mm = 1950", "nominal_m3 = 24000", "litres"),
    ],
)
def test_refusals_name_their_cause(tmp_path, old, new, words):
    survey = write(tmp_path, stations=STATIONS[:1]) / "survey.toml"
    survey.write_text(survey.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        tankcal.calibrate(survey)


@pytest.mark.parametrize("flat", [False, True])
def test_points_that_enclose_nothing_are_refused(tmp_path, flat):
    scattered = np.random.default_rng(0).uniform(0, [4, 3, 0 if flat else 2], (20_000, 3))
    with pytest.raises(InputError, match="enclose no cavity"):
        run(tmp_path, stations=STATIONS[:1], altered=lambda *_: scattered)


def test_a_simulated_barge_is_within_its_allowance(tmp_path):
    folder = tankcal.simulate(
        tmp_path / "barge", shape="any", seed=5, nominal_m3=40, points=150_000, offset_m=(4e5, 5e6, 9)
    )
    _, truth, allowed = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1).T
    result = tankcal.calibrate(folder)
    assert result.passed and (np.abs(result.table.volume_m3 - truth) < allowed / 2).all()
    steel = json.loads((folder / "truth.json").read_text(encoding="utf-8"))["volumes_at_top_m3"]["steel"]
    assert steel < -0.5  # the corrugations count


def test_the_cross_check_agrees_on_a_drum_and_keeps_a_difference_open(tmp_path):
    folder = tankcal.simulate(tmp_path / "drum", shape="horizontal", nominal_m3=10, points=100_000, clutter=())
    with (folder / "survey.toml").open("a", encoding="utf-8") as file:
        file.write("\n[settings]\ncross_check = true\n")
    measurement = tankcal.measure(folder)
    result = tankcal.conclude(measurement, folder)
    assert abs(result.geometry["cross_check"]["difference_percent"]) < 0.05 and "cross-check" not in codes(result)
    room = measurement.points.second_room
    larger = replace(measurement.points, second_room=room.plus({"room": 0.003 * room.layers}))
    assert "cross-check" in codes(tankcal.conclude(replace(measurement, points=larger), folder))
