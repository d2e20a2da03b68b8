"""`tankcal init`: what it sees in a folder, and that its draft runs once the marked lines are filled in."""

import json
import re
import shutil
import tomllib

import numpy as np
import pytest

from tankcal import calibrate, load_survey
from tankcal.drafting.templates import METHODS
from tankcal.io.toml_writer import toml_text
from tankcal.simulation import score, simulate
from tests.folders import SAMPLES


def copied(source, folder):
    """Without its survey, which is returned as plain values."""
    shutil.copytree(source, folder, copy_function=shutil.copyfile)
    for each in (folder, *folder.rglob("*")):
        each.chmod(0o755)
    survey = next(folder.rglob("survey.toml"))
    keys = tomllib.loads(survey.read_text(encoding="utf-8"))
    survey.unlink()
    return keys


def text_of(folder):
    return (folder / "survey.toml").read_text(encoding="utf-8")


def uncommented(text):
    return re.sub(r"^# (.*  # FILL IN.*)$", r"\1", text, flags=re.MULTILINE)


# What a user would put for each "?", by the key or else for any other.
ANSWERS = {
    "[tank]shape": '"vertical"',
    "shape": '"elliptical"',
    "side": '"outside"',
    "lengths": '"outside"',
    "kind": '"water"',
    "source": '"measures"',
    "nominal_m3": 25,
    "diameter_mm": 2600,
    "circumference_mm": 8197,
    "outer_width_mm": 2609,
    "depth_mm": 500,
    "thickness_mm": 4,
    "paint_mm": 0.3,
    "slope": 0.005,
    "wall_temperature_c": 20,
    "dip_from_low_end_mm": 2350,
    "dip_from_front_mm": 2350,
    **dict.fromkeys(["density_kg_m3", "stored_density_kg_m3", "fill_density_kg_m3"], 850),
    **dict.fromkeys(["dead_level_mm", "front_mm", "pulses_per_l"], 100),
    **dict.fromkeys(["back_mm", "largest_mm"], 60),
    **dict.fromkeys(["point", "station", "range_constant_mm", "fill_level_mm"], 0),
    "max_level_mm": 2400,
}


def answered(text, true=None):
    """From the true survey if it has the key, in its first table of that name."""
    lines, table = [], ""
    for line in text.splitlines():
        table = line.split()[0] if line.startswith("[") else table
        key, own = line.partition(" ")[0], (true or {}).get(table.strip("[]"), {})
        own = own[-1] if isinstance(own, list) else own
        if "?" in line and key in own:
            line = toml_text({key: own[key]})
        lines.append(line.replace("?", str(ANSWERS.get(table + key, ANSWERS.get(key, 4700)))))
    return "\n".join(lines)


def fill_in(folder, true=None):
    """Takes every proposal as it stands, and fills every blank."""
    (folder / "survey.toml").write_text(answered(uncommented(text_of(folder)), true), encoding="utf-8")
    return load_survey(folder)


def rough_volume(folder):
    return float(re.search(r"roughly ([\d,.]+) m³", text_of(folder))[1].replace(",", ""))


def numbers_in(value):
    if isinstance(value, dict | list):
        return [
            number for each in (value.values() if isinstance(value, dict) else value) for number in numbers_in(each)
        ]
    return [value] if type(value) in (int, float) else []


def assert_no_number_can_pass(folder):
    """But for the format's own, and the origin of a scan's own frame."""
    for line in text_of(folder).splitlines():
        pair = line.removeprefix("# ")
        if re.match(r"\w+ = ", pair) and not pair.startswith(("format = 1", "station = [0, 0, 0]  # a scan's own")):
            assert not numbers_in(tomllib.loads(pair.replace("?", '"?"'))), line
    assert "drafting." not in text_of(folder)


@pytest.fixture
def init(tankcal_cli):
    def run(folder, *options):
        done = tankcal_cli("init", folder, *options)
        assert done.status == 0, done.err
        assert_no_number_can_pass(folder)
        return tomllib.loads(text_of(folder))

    return run


@pytest.fixture(scope="module")
def unregistered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scans") / "s"
    return simulate(folder, nominal_m3=400, frame="unregistered", points=60_000, seed=6)


def assert_sees(folder, true):
    draft = tomllib.loads(text_of(folder))
    assert draft["tank"]["shape"] == true["tank"]["shape"]
    assert draft["conditions"]["side"] == true["conditions"]["side"]
    assert rough_volume(folder) == pytest.approx(true["tank"]["nominal_m3"], rel=0.2)
    assert "datum" not in draft


@pytest.mark.parametrize(
    "name", ["inside-laz", "leaning-e57", "sparse-csv", "outside-laz", "traverse-raw", "horizontal-laz"]
)
def test_reference_surveys_are_recognised(outside_data, tmp_path, init, name):
    folder = tmp_path / "РВС №4 ț"
    true = copied(outside_data / "reference" / name, folder)
    draft = init(folder)
    assert_sees(folder, true)
    for table in ("scan", "observations"):
        assert [each["file"] for each in draft.get(table, [])] == [each["file"] for each in true.get(table, [])]
    assert draft.get("bottom") == true.get("bottom")
    assert "truth" not in text_of(folder)
    assert not any(scan.in_own_frame for scan in load_survey(folder).scan)
    assert fill_in(folder, true).datum.gauge_mark == true["datum"].get("gauge_mark")


@pytest.mark.parametrize(
    "scenario",
    [
        {"heads": ("conical", "elliptical")},
        {"heads": ("elliptical", "elliptical"), "side": "outside"},
        {"shape": "sphere", "nominal_m3": 100},
        {"shape": "sphere", "side": "outside"},
    ],
    ids=["hopper", "vessel on legs", "sphere", "sphere on legs"],
)
def test_a_vessel_or_a_sphere_is_recognised_and_is_offered_no_flat_bottom(tmp_path, init, scenario):
    true = copied(simulate(tmp_path / "simulated", points=50_000, format="e57", **scenario), tmp_path / "tank")
    init(tmp_path / "tank")
    assert_sees(tmp_path / "tank", true)
    assert "flat = true" not in text_of(tmp_path / "tank")


def test_a_real_survey_in_a_subfolder_runs_as_drafted(outside_data, tmp_path, init):
    true = copied(outside_data / "public" / "tanks", tmp_path / "t")
    init(tmp_path / "t")
    assert_sees(tmp_path / "t", true)
    result = calibrate(fill_in(tmp_path / "t", true))
    assert result.geometry["cylinder"]["radius_mm"] == pytest.approx(7584.4, abs=1.5)


@pytest.mark.parametrize("name", ["vertical-total-station", "vertical-traverse", "horizontal-scan"])
def test_samples_run_as_drafted(tmp_path, init, name):
    true = copied(SAMPLES / name, tmp_path / "s")
    init(tmp_path / "s")
    assert_sees(tmp_path / "s", true)
    survey = fill_in(tmp_path / "s", true)
    assert calibrate(survey).volumes_m3["total"] == pytest.approx(true["tank"]["nominal_m3"], rel=0.2)


def test_unregistered_scans_are_paired_with_their_targets_and_give_the_true_table(
    unregistered, tmp_path, init, tankcal_cli
):
    folder = tmp_path / "бак 7"
    true = copied(unregistered, folder)
    for number in (1, 2):
        (folder / f"station{number}.laz").rename(folder / f"Скан {number} (утро).dat")
        table = (
            (folder / f"targets{number}.csv").read_text().replace(",", ";").replace(".", ",").replace("name", "Марка")
        )
        (folder / f"марки_0{number}.txt").write_text(table, encoding="cp1251")
        (folder / f"targets{number}.csv").unlink()
    draft = init(folder)
    assert_sees(folder, true)
    assert [(each["file"], each["targets"], each["registered"]) for each in draft["scan"]] == [
        (f"Скан {number} (утро).dat", f"марки_0{number}.txt", False) for number in (1, 2)
    ]
    (folder / "survey.toml").write_text(toml_text(true | {"scan": draft["scan"]}), encoding="utf-8")
    assert tankcal_cli("run", folder, "--out", tmp_path / "out").status in (0, 1)
    assert score(tmp_path / "out" / "table.csv", folder / "truth.csv").worst < 2


def test_unregistered_scans_without_targets_cannot_run_by_accident(unregistered, tmp_path, init, tankcal_cli):
    true = copied(unregistered, tmp_path / "s")
    for path in (tmp_path / "s").glob("targets*"):
        path.unlink()
    draft = init(tmp_path / "s")
    assert "show the tank in different places" in text_of(tmp_path / "s")
    (tmp_path / "s" / "survey.toml").write_text(toml_text(draft | {"datum": true["datum"]}), encoding="utf-8")
    done = tankcal_cli("run", tmp_path / "s", "--out", tmp_path / "out")
    assert (done.status, "no targets" in done.err) == (2, True)


def test_lists_that_belong_to_the_other_scan_are_not_put_in_force(unregistered, tmp_path, init):
    copied(unregistered, tmp_path / "s")
    (tmp_path / "s" / "targets1.csv").rename(tmp_path / "s" / "marks2.csv")
    (tmp_path / "s" / "targets2.csv").rename(tmp_path / "s" / "marks1.csv")
    assert not any("targets" in each for each in init(tmp_path / "s")["scan"])
    assert "whose list is whose" in text_of(tmp_path / "s").replace("\n##", "")


def wall(radius=5.0, height=9.0):
    angle, z = (each.ravel() for each in np.meshgrid(np.arange(0, 6.28, 0.1), np.linspace(0, height, 20)))
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])


def write_points(path, points):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, points, "%.4f", ",", header="x,y,z", comments="")


def test_a_bare_wall_leaves_the_side_open(tmp_path, init):
    write_points(tmp_path / "wall.csv", wall())
    draft = init(tmp_path)
    assert (rough_volume(tmp_path), draft.get("conditions")) == (710, None)


@pytest.mark.parametrize(("unit", "factor"), [("mm", 1000), ("ft", 1 / 0.3048)])
def test_points_in_another_unit_do_not_set_the_nominal_size(tmp_path, init, unit, factor):
    write_points(tmp_path / "wall.csv", wall() * factor)
    assert "nominal_m3" not in init(tmp_path)["tank"]
    assert fill_in(tmp_path).scan[0].units == unit


def test_what_is_not_used_is_named_with_its_cause(tmp_path, tankcal_cli):
    write_points(tmp_path / "a.csv", wall())
    write_points(tmp_path / "copy" / "a.csv", wall())
    write_points(tmp_path / "results" / "points.csv", wall(3))
    (tmp_path / "results" / "result.json").write_text("{}")
    (tmp_path / "cut.las").write_bytes(b"LASF" + bytes(40))
    (tmp_path / "scan.fls").write_bytes(bytes(range(256)) * 4)
    (tmp_path / "photo.jpg").write_bytes(b"\xff\xd8\xff\x00")
    (tmp_path / "old.csv").write_text("level_mm,volume_m3\n0,0\n5000,390\n")
    done = tankcal_cli("init", tmp_path)
    survey = load_survey(tmp_path)
    assert ([scan.file for scan in survey.scan], survey.bottom.file) == (["a.csv"], None)
    assert sorted(re.findall(r"Warning: (\S+) is not used", done.err)) == ["copy/a.csv", "cut.las", "scan.fls"]
    assert "FARO" in text_of(tmp_path)


def test_points_that_show_no_tank_still_give_a_draft(tmp_path, tankcal_cli):
    write_points(tmp_path / "field.csv", np.random.default_rng(0).uniform(0, 20, (500, 3)) * [1, 1, 0.001])
    assert "No tank was recognised" in tankcal_cli("init", tmp_path).err
    assert fill_in(tmp_path).scan[0].file == "field.csv"


def test_logs_of_doses_run_as_drafted(tmp_path, init):
    copied(SAMPLES / "horizontal-doses", tmp_path / "d")
    assert [each["file"] for each in init(tmp_path / "d")["doses"]] == ["doses.csv", "second-run.csv"]
    true = np.loadtxt(tmp_path / "d" / "truth.csv", delimiter=",", skiprows=1)[100]
    assert float(calibrate(fill_in(tmp_path / "d")).capacity.volume_at(true[0])) == pytest.approx(true[1], rel=0.003)


def test_a_meters_log_of_draining_is_told_by_its_columns(tmp_path, init):
    (tmp_path / "журнал.txt").write_text("Уровень, мм;Импульсы\n900;0\n500;4000\n100;7900\n", encoding="cp1251")
    assert init(tmp_path)["doses"] == [{"file": "журнал.txt", "source": "meter", "direction": "drain"}]
    assert fill_in(tmp_path).doses[0].pulses_per_l


@pytest.mark.parametrize(("method", "shape"), [(method, shape) for method in METHODS for shape in METHODS[method]])
def test_each_template_runs_once_filled_in_and_not_before(tmp_path, init, tankcal_cli, method, shape):
    folder = tmp_path / "new" / "tank"
    init(folder, "--template", method, "--shape", shape)
    assert tankcal_cli("run", folder, "--out", tmp_path / "out").status == 2
    (folder / "survey.toml").write_text(uncommented(text_of(folder)), encoding="utf-8")
    assert "conditions.wall_temperature_c is still to be filled in" in tankcal_cli("run", folder).err
    shutil.copyfile(SAMPLES / "horizontal-doses" / "doses.csv", folder / "doses.csv")
    assert calibrate(fill_in(folder)).method == method.replace("doses", "liquid")


@pytest.mark.parametrize(("method", "shape"), [(method, shape) for method in METHODS for shape in METHODS[method]])
def test_every_optional_key_of_a_template_exists(tmp_path, init, method, shape):
    init(tmp_path, "--template", method, "--shape", shape)
    (tmp_path / "survey.toml").write_text(answered(re.sub(r"(?m)^# ", "", text_of(tmp_path))), encoding="utf-8")
    assert load_survey(tmp_path).tank.nominal_m3 == 25


def test_every_optional_key_of_a_draft_exists(tmp_path, init):
    write_points(tmp_path / "wall.csv", wall())
    init(tmp_path)
    (tmp_path / "survey.toml").write_text(answered(re.sub(r"(?m)^# (?!flat)", "", text_of(tmp_path))), encoding="utf-8")
    assert load_survey(tmp_path).bottom.file == "bottom.csv"


def test_an_empty_folder_offers_all_three_methods(tmp_path, init):
    init(tmp_path)
    assert {"dimensions", "tape", "doses"} <= set(tomllib.loads(answered(uncommented(text_of(tmp_path)))))


@pytest.mark.parametrize("name", ["survey.toml", "Survey.TOML", "survey.toml.txt"])
def test_a_survey_is_never_overwritten_or_hidden(tmp_path, tankcal_cli, name):
    (tmp_path / name).write_text("mine")
    for options in ((), ("--template", "tape")):
        done = tankcal_cli("init", tmp_path, *options)
        assert (done.status, "there already" in done.err) == (2, True)
    assert tomllib.loads(tankcal_cli("init", tmp_path, "--print").out)["format"] == 1
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_wrong_arguments_are_refused(tmp_path, tankcal_cli):
    (tmp_path / "a.json").write_text(json.dumps({}))
    cases = {
        "no such folder": [tmp_path / "absent"],
        "not a folder": [tmp_path / "a.json"],
        "cannot be written": [tmp_path / "a.json", "--template", "tape"],
        "--template": [tmp_path, "--template", "laser"],
        "--shape": [tmp_path, "--template", "tape", "--shape", "sphere"],
    }
    for message, arguments in cases.items():
        done = tankcal_cli("init", *arguments)
        assert (done.status, message in done.err) == (2, True), message
    assert [path.name for path in tmp_path.iterdir()] == ["a.json"]


@pytest.mark.parametrize("point", ["[?, ?, ?]", "[4.3, 0.0, ?]"])
def test_a_datum_that_was_not_filled_in_is_refused_by_its_key(tmp_path, init, tankcal_cli, point):
    write_points(tmp_path / "wall.csv", wall())
    init(tmp_path)
    assert "datum" in tankcal_cli("run", tmp_path).err
    text = re.sub(r"(?m)^# (\[datum|point)", r"\1", text_of(tmp_path)).replace("[?, ?, ?]", point, 1)
    (tmp_path / "survey.toml").write_text(text, encoding="utf-8")
    status, _, err = tankcal_cli("run", tmp_path)
    assert status == 2 and "datum.point is still to be filled in" in err
