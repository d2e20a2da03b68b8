"""`tankcal info`, on our own files and on other people's, whose figures are those that their SOURCES.md lists."""

import json
import re

import pytest

from tankcal.drafting.description import describe_file
from tests.cloud_writers import FOOT, MAP, US_FOOT, cartesian, rows_text, some_points, write_e57

POINTS = some_points()
NOT_IN_METRES = {
    "test1_4.las": (US_FOOT, US_FOOT),
    "mvk-thin.las": (US_FOOT, US_FOOT),
    "simple.copc.laz": (1, US_FOOT),
    "autzen.las": (FOOT, FOOT),
    "autzen_trim.laz": (FOOT, FOOT),
}


def test_json_is_one_value_with_the_pose_applied(tmp_path, tankcal_cli):
    pose = {"translation": dict(zip("xyz", MAP, strict=True))}
    status, out, err = tankcal_cli("info", write_e57(tmp_path / "a.e57", [(cartesian(POINTS), pose)] * 2), "--json")
    found = json.loads(out)
    assert (status, err, found["points"], found["scans"], found["stations_m"]) == (0, "", 80, 2, [MAP.tolist()] * 2)
    assert [found["min_m"], found["max_m"]] == [(POINTS + MAP).min(0).tolist(), (POINTS + MAP).max(0).tolist()]


def test_options_settle_what_the_file_does_not_say(tmp_path, tankcal_cli):
    (path := tmp_path / "a.csv").write_text("a,b,c\n1000,2000,3000\n1500,2500,3500\nx,1,2\n", encoding="utf-8")
    status, out, err = tankcal_cli("info", path)
    assert (status, out) == (2, "") and "--columns" in err
    status, out, err = tankcal_cli("info", path, "--columns", "y,x,z", "--units", "mm")
    assert status == 0 and "skipped: 1 (line 4)" in err
    assert re.search(r"least +2\.0000 +1\.0000 +3\.0000", out)


@pytest.mark.parametrize(("option", "value"), [("--units", "yard"), ("--columns", "x,y"), ("--encoding", "base64")])
def test_a_wrong_option_is_refused(tmp_path, tankcal_cli, option, value):
    (path := tmp_path / "a.csv").write_text(rows_text(POINTS), encoding="utf-8")
    status, _, err = tankcal_cli("info", path, option, value)
    assert status == 2 and option in err


def test_a_missing_file_and_a_folder_are_refused(tmp_path, tankcal_cli):
    (tmp_path / "scan.laz").touch()
    assert "nearest in that folder is scan.laz" in tankcal_cli("info", tmp_path / "scan.las").err
    assert "a folder" in tankcal_cli("info", tmp_path).err


def test_each_sighting_is_a_point(tmp_path, tankcal_cli):
    rows = ["station,target,direction_deg,zenith_deg,slope_distance_m", "A,1,0,90,10", "A,2,90,60,8", "A,B,10,90,"]
    (path := tmp_path / "job.csv").write_text("\n".join(rows), encoding="utf-8")
    found = json.loads(tankcal_cli("info", path, "--json").out)
    assert (found["points"], found["dump"]["sightings_without_distance"]) == (3, 1)
    assert found["max_m"] == pytest.approx([48**0.5, 10, 4])


@pytest.mark.parametrize("folder", ["e57", "las"])
def test_other_peoples_clouds_are_read_as_their_sources_say(outside_data, folder):
    folder = outside_data / "public" / folder
    listed = re.findall(r"^- `(\S+)` from.*\n  Seen: (.*)", (folder / "SOURCES.md").read_text("utf-8"), re.MULTILINE)
    assert len(listed) >= 17
    for name, seen in listed:
        found = describe_file(folder / name)
        assert found.points == sum(map(int, re.findall(r"(\d+) (?:valid|points|rows|non-zero)", seen))), name
        if name == "epsg_4326.las":  # 0.022834° by 0.010595° at 31.04° north
            assert [found.max_m[axis] - found.min_m[axis] for axis in (0, 1)] == pytest.approx([2179.8, 1174.7], abs=1)
        elif found.points:
            plan, height = NOT_IN_METRES.get(name, (1, 1))
            for axis, unit in enumerate((plan, plan, height)):
                ends = [
                    float(end) for pair in re.findall(rf"\b{'xyz'[axis]} (\S+) to (-?\d+\.\d+)", seen) for end in pair
                ]
                bounds = found.min_m[axis] / unit, found.max_m[axis] / unit
                assert bounds == pytest.approx((min(ends), max(ends)), abs=5.1e-4, rel=0), name


@pytest.mark.parametrize(
    ("name", "count", "least", "greatest"),
    [
        ("tops/RILIEVO.gsi", 23, (-65.344, -63.873, -1.187), (35.294, 5.751, 0.299)),
        ("tops/sokkia_sdr33.tops", 13, (906.920, 505.975, 19.226), (937.274, 510.504, 20.053)),
        ("geoeasy/network.GSI", 1400, None, None),
        ("geoeasy/coords.gsi", 48, None, None),
    ],
)
def test_other_peoples_dumps(outside_data, name, count, least, greatest):
    found = describe_file(outside_data / "public" / "totalstation" / name)
    assert found.points == count
    assert least is None or (*found.min_m, *found.max_m) == pytest.approx((*least, *greatest), abs=6e-4)


def test_a_table_of_readings_and_coordinates_is_one_of_points_once_its_columns_are_given(tmp_path, tankcal_cli):
    header = "station,target,direction_deg,zenith_deg,slope_distance_m,x,y,z"
    (path := tmp_path / "job.csv").write_text(rows_text(POINTS, "A,{n},0,90,10,{x},{y},{z}", header), encoding="utf-8")
    assert "`units` does not apply" in tankcal_cli("info", path, "--units", "ft").err
    found = json.loads(tankcal_cli("info", path, "--json", "--columns", "-,label,-,-,-,x,y,z").out)
    assert (found["format"], found["max_m"]) == ("text", POINTS.max(axis=0).tolist())
