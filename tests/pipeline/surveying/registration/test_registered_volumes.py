"""What registration does to the table: the allowance, the budget, overlaps and refinement."""

import json
import subprocess
import sys

import numpy as np
import pytest

from tankcal.model.errors import InputError
from tankcal.simulation import score, simulate
from tests.pipeline.surveying.registration.scan_sites import (
    HEIGHT,
    RADIUS,
    around,
    assembled,
    calibrated,
    failed,
    field_book,
    marks,
    registered,
    within,
    worst_miss,
)

TOP = 8.5


def total(result):
    return result.volumes_m3["total"]


def contribution(result, name):
    return float(result.budget.contributions_m3[name][-1])


def warnings_of(result):
    return {each.code: each.values for each in result.warnings}


def test_unregistered_scans_from_outside_pass_the_allowance(tmp_path):
    """0.005 % and a layer of 0.2 mm; and Open3D stays unloaded."""
    folder = simulate(tmp_path / "s", nominal_m3=5000, side="outside", frame="unregistered", points=300_000, seed=3)
    assert json.loads((folder / "truth.json").read_text())["allowance"] == {"percent": 0.005, "layer_mm": 0.2}
    script = "import sys, atexit; atexit.register(lambda: print('open3d' in sys.modules)); import tankcal.cli.main as m"
    command = [sys.executable, "-c", f"{script}; m.main()", "run", folder, "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, timeout=600, check=False)
    assert (done.returncode, done.stdout.split()[-1]) == (0, b"False"), done.stderr
    assert score(tmp_path / "out" / "table.csv", folder / "truth.csv").passed
    assert "registration" in (tmp_path / "out" / "budget.csv").read_text(encoding="utf-8").partition("\n")[0]


@pytest.fixture(scope="module")
def outside():
    return calibrated(around(points=20_000), uncertainty={"levelling_arcsec": 0})


def test_the_budget_has_the_spread_of_the_poses(outside):
    """Each of five scans supplies 72° of the wall at first order, so a step outwards sweeps that arc's chord."""
    errors = []
    for seed in range(80):
        scans = around(seed=seed, noise=0.001)
        errors.append(0.0)
        for scan, found in zip(scans, assembled(scans).registered.report.as_json()["scans"], strict=True):
            pose, half = np.array(found["pose"]), np.arccos(RADIUS / 12) - 0.075
            angles = np.arctan2(scan.station[1], scan.station[0]) + np.linspace(-half, half, 41)
            normals = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
            wall = scans[0].on_site(scan.own(RADIUS * normals) @ pose[:3, :3].T + pose[:3, 3])
            shared = np.abs(np.linspace(-half, half, 41)) > 2 * np.pi / 5 - half
            step = np.average(np.sum(wall * normals, axis=1) - RADIUS, weights=np.where(shared, 0.5, 1))
            errors[-1] += step * 2 * np.pi * RADIUS / 5 * TOP
    assert contribution(outside, "registration") == pytest.approx(np.std(errors), rel=0.2)


def test_range_errors_reach_the_volume_through_the_targets_too(outside):
    scans = around(points=20_000)
    for scan in scans:
        scan.points = scan.points * (1 + 0.001 / np.linalg.norm(scan.points, axis=1, keepdims=True))
        scan.targets = {name: point * (1 + 0.001 / np.linalg.norm(point)) for name, point in scan.targets.items()}
    change = abs(total(calibrated(scans)) - total(outside))
    assert contribution(outside, "range_constant") == pytest.approx(change / 2, abs=0.004)
    assert contribution(outside, "range_scale") == pytest.approx(2 * 2.5e-6 * total(outside), rel=0.05)


def test_errors_of_the_network_reach_the_volume_through_its_points():
    def through_network(constant):
        scans, known = around(points=20_000), marks(15)
        for number, scan in enumerate(scans):  # no two scans share a target
            own = [f"M{(3 * number + step) % 15 + 1}" for step in (-1, 0, 1)]
            scan.targets = {name: scan.targets[name] for name in own}
        book = field_book(np.array([3.0, 1, 12]), known)
        return calibrated(scans, books=[book], datum={"point": [5, 0, 0]}, instrument={"range_constant_mm": constant})

    plain, longer = through_network(0), through_network(1)
    assert contribution(plain, "range_constant") == pytest.approx(abs(total(longer) - total(plain)) / 2, abs=0.004)
    assert contribution(plain, "range_scale") == pytest.approx(2 * 2.5e-6 * total(plain), rel=0.05)
    assert contribution(plain, "registration") > 0.05


def test_scans_that_agree_pass_their_overlap_check(outside):
    assert len(outside.geometry["overlaps"]) == 5
    assert max(each["gap_mm"] for each in outside.geometry["overlaps"]) < 0.5
    assert "scan-overlap" in {check.name for check in outside.checks if check.passed}


def test_a_scan_out_of_place_is_reported_with_its_effect(outside):
    scans = around(points=20_000)
    result = calibrated(registered(scans, {2: 0.006 * scans[2].station * [1, 1, 0] / 12}))
    said, check = warnings_of(result)["scans-disagree"], failed(result)["scan-overlap"]
    assert "s3" in (said["first"], said["second"])
    assert said["gap_mm"] == pytest.approx(6 * np.cos(np.pi / 5), abs=0.5)
    assert said["effect_m3"] == pytest.approx(total(result) - total(outside), rel=0.25)
    assert check.binding and not result.passed
    assert "registration" not in result.budget.contributions_m3


def test_a_step_between_floors_is_found():
    result = calibrated(registered(within(points=15_000)[:2], {1: (0, 0, 0.005)}))
    said = warnings_of(result)["scans-disagree"]
    assert (said["surface"], said["gap_mm"]) == ("bottom", pytest.approx(5, abs=0.3))
    assert said["effect_m3"] == pytest.approx(0.005 * np.pi * RADIUS**2 / 2, rel=0.2)


def test_a_scan_left_in_its_own_frame_is_pointed_out():
    scans = within(points=15_000, floor=False)
    scans = registered(scans, {2: (20, 3, 0)})
    scans[1].keys["station"] = scans[0].keys["station"]
    said = warnings_of(calibrated(scans, bottom={"flat": True}))
    assert (said["scan-off-tank"]["files"], said["stations-coincide"]["files"]) == ("s3", "s1, s2")


def test_a_stated_deviation_of_poses_enters_the_budget():
    result = calibrated(registered(within(points=15_000)[:2]), registration={"pose_sd_mm": 2})
    assert contribution(result, "registration") == pytest.approx(0.002 * np.pi * RADIUS**2 / 2, rel=0.1)


def test_refinement_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "open3d", None)
    with pytest.raises(InputError, match=r"registration.refine: .*pip install \".\[3d\]\".*libusb"):
        assembled(within(), registration={"refine": True})


def refined(scans, **tables):
    return assembled(scans, registration={"refine": True}, **tables).registered.report.as_json()


def shifts_mm(report, scans):
    """Of each scan, where it meets the tank's axis half way up."""
    middle = np.array([0, 0, HEIGHT / 2, 1])
    return 1000 * np.array([(np.array(each["pose"]) @ middle - middle)[:3] for each in report["scans"]])


def test_refinement_mends_what_the_surfaces_show_and_holds_the_spin(open3d):
    scans = registered(within(points=40_000), {1: (0.012, -0.008, 0.005), 2: (-0.02, 0, -0.004)})
    found = refined(scans)
    assert shifts_mm(found, scans) == pytest.approx(np.array([[0, 0, 0], [-12, 8, -5], [20, 0, 4]]), abs=0.5)
    assert found["refinement"]["held"] == ["spin", "spin"]
    assert max(abs(each["pose"][0][1]) for each in found["scans"]) < 2e-5
    assert all(each["pose"][2][:3] == [0, 0, 1] for each in found["scans"])


def test_without_a_floor_the_slide_is_held_too(open3d):
    scans = registered(within(points=40_000, floor=False)[:2], {1: (0.01, 0, 0.03)})
    found = refined(scans)
    assert shifts_mm(found, scans)[1] == pytest.approx([-10, 0, 0], abs=0.3)
    assert sorted(found["refinement"]["held"]) == ["slide", "spin"]


def test_from_outside_refinement_closes_the_gaps_and_keeps_the_size(open3d):
    scans = around(points=40_000)
    scans = registered(scans, {2: 0.006 * scans[2].station * [1, 1, 0] / 12})
    before, after = calibrated(scans), calibrated(scans, registration={"refine": True})
    assert "shrinking" in after.geometry["registration"]["refinement"]["held"]
    assert max(each["gap_mm"] for each in after.geometry["overlaps"]) < 1
    assert total(after) == pytest.approx(total(before), rel=3e-5)
    assert contribution(after, "registration") > 0.006 * RADIUS * TOP / 3


def test_refinement_improves_on_poor_targets(open3d):
    scans = within(points=40_000, noise=0.004)
    tables = {"target_sd_mm": 4, "residual_limit_mm": 20}
    plain, better = (calibrated(scans, registration=tables | {"refine": refine}) for refine in (False, True))
    assert max(each["gap_mm"] for each in plain.geometry["overlaps"]) > 1.5
    assert max(each["gap_mm"] for each in better.geometry["overlaps"]) < 1
    assert contribution(better, "registration") < contribution(plain, "registration") / 2
    assert worst_miss(better.geometry["registration"], scans) < worst_miss(plain.geometry["registration"], scans)
