"""Published networks, real instruments' dumps and the reference traverse."""

import csv
import json
import math
import re
import shutil
from xml.etree import ElementTree

import pytest

from tankcal.io.dumps import read_dump
from tankcal.model.keys.network import NetworkKeys
from tankcal.model.keys.points import Instrument
from tankcal.pipeline.surveying.network.sightings import locate
from tankcal.simulation import score

TEXTBOOK = [
    "Baumann23_3_4_fix",
    "Ghilani15_5_Angle_fix",
    "Ghilani16_1_Traverse",
    "Ghilani_Wolf_Distance_Angle",
    "Wolf_SpatialPolygonTraverse_fix",
]


def adjusted(tankcal_cli, path, status=0):
    outcome = tankcal_cli("adjust", path, "--json")
    assert outcome.status == status, outcome.err
    return json.loads(outcome.out)


@pytest.mark.parametrize("name", [*TEXTBOOK, "2020-barta-phase_0-1TK"])
def test_a_network_matches_gamas_own_result(outside_data, tankcal_cli, name):
    path = outside_data / "public" / "networks" / f"{name}.gkf"
    result, theirs = adjusted(tankcal_cli, path), ElementTree.parse(path.with_suffix(".xml"))
    points = theirs.findall(".//{*}adjusted/{*}point")
    assert points
    for point in points:
        label, *values = point
        expected = {each.tag[-1].lower(): float(each.text) for each in values}
        assert {key: result["points"][label.text][key] for key in expected} == pytest.approx(expected, abs=1e-5, rel=0)
    apriori, aposteriori, freedom, defect, variance = (
        float(theirs.findtext(".//{*}" + tag))
        for tag in ("apriori", "aposteriori", "degrees-of-freedom", "defect", "flt")
    )
    assert result["variance_factor"] == pytest.approx((aposteriori / apriori) ** 2, rel=0.01)
    assert (result["degrees_of_freedom"], result["defect"]) == (freedom, defect)
    assert result["points"][points[0][0].text]["sd_x_mm"] ** 2 == pytest.approx(variance, rel=0.01)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_textbook_network_matches_its_book_without_approximate_coordinates(outside_data, tankcal_cli, tmp_path, name):
    path = outside_data / "public" / "networks" / f"{name}.gkf"
    text, count = re.subn(r"(<point id=\S+) [^>]*(adj=)", r"\1 \2", path.read_text(encoding="utf-8"))
    (bare := tmp_path / path.name).write_text(text, encoding="utf-8")
    points = adjusted(tankcal_cli, bare)["points"]
    rows = [line.split() for line in path.with_suffix(".adj").read_text(encoding="utf-8").splitlines()]
    rows = [row for row in rows if row and not row[0].startswith("#")]
    assert len(rows) == count
    for label, *values in rows:
        printed = dict(zip("xyz", map(float, values[:-1:3]), strict=False))
        assert {key: points[label][key] for key in printed} == pytest.approx(printed, abs=1e-4, rel=0)


def test_reduced_readings_agree_with_the_coordinates_that_a_leica_recorded(outside_data):
    book = read_dump(outside_data / "public" / "totalstation" / "tops" / "leica_gsi8_ertola.gsi")
    named = locate([book], NetworkKeys(network={"adjust": False}), Instrument(), whole=False).named
    misses = [
        min(math.dist(found, (point.x, point.y, point.z)) for found in named[each.target])
        for setup in book.setups
        for each in setup.sightings
        if (point := each.recorded)
    ]
    assert len(misses) == 687 and max(misses) < 0.0013


@pytest.mark.parametrize(
    ("file", "sight", "warned"),
    [
        # Its two resections at STAZLIB4 see STAZION1 69 mm apart in height, and STAZ03 within 4 mm.
        ("tops/leica_gsi8_ertola.gsi", "STAZLIB4 - STAZION1", "stations-moved"),
        # Its two set-ups at AMILA2 make A3 differ by 57 mm in height.
        ("geoeasy/group_1_obs.sdr", "AMILA2 - A3", "variance-factor-high"),
    ],
)
def test_a_real_dump_fails_on_its_own_blunder_alone(outside_data, tankcal_cli, file, sight, warned):
    result = adjusted(tankcal_cli, outside_data / "public" / "totalstation" / file, status=1)
    (failed,) = [each for each in result["checks"] if not each["passed"]]
    assert failed["name"] == "standardised-residual" and failed["place"].endswith(f"zenith angle {sight}")
    assert {warned, "control-disagrees"} & {each["code"] for each in result["warnings"]} == {warned}


def test_a_real_network_in_two_faces_closes_every_loop(outside_data, tankcal_cli):
    result = adjusted(tankcal_cli, outside_data / "public" / "totalstation" / "geoeasy" / "network.GSI")
    assert len(result["setups"]) == 22 and len(result["traverses"]) > 10
    assert 0.5 < result["variance_factor"] < 1.2


@pytest.mark.parametrize("adjust", [True, False])
def test_the_reference_traverse_gives_its_true_table(outside_data, tankcal_cli, tmp_path, adjust):
    source, out = outside_data / "reference" / "traverse-raw", tmp_path / "out"
    for name in ("bottom.csv", "observations.csv"):
        shutil.copyfile(source / name, tmp_path / name)
    survey = (source / "survey.toml").read_text(encoding="utf-8") + f"\n[network]\nadjust = {json.dumps(adjust)}\n"
    (tmp_path / "survey.toml").write_text(survey, encoding="utf-8")
    assert tankcal_cli("run", tmp_path, "--out", out).status == 0
    assert score(out / "table.csv", source / "truth.csv").worst <= 1
    assert ("traverse_patch" in (out / "result.json").read_text(encoding="utf-8")) == (not adjust)
    top = list(csv.DictReader((out / "budget.csv").read_text(encoding="utf-8").splitlines()))[-1]
    # Six legs, each the mean of two 1 mm distances, leave a hexagon's radius uncertain by 1/√12 mm.
    assert float(top["stations_m3"]) == pytest.approx(2 * 10_774 * 12**-0.5 / 17_100, rel=0.25)
