"""Poses from targets: exact cases, another solver, the spread of repeated surveys, blunders and refusals."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from tankcal.model.errors import InputError
from tankcal.model.registration_report import RegistrationReport
from tests.pipeline.surveying.registration.scan_sites import (
    around,
    assembled,
    failed,
    field_book,
    marks,
    ring,
    scans_at,
    within,
    worst_miss,
)


def report(scans, **tables):
    return assembled(scans, **tables).registered.report.as_json()


def codes(found):
    return {each.code for each in found.notices}


@given(st.integers(0, 10_000), st.integers(2, 6), st.booleans())
def test_exact_targets_give_exact_poses(seed, count, tilted):
    random = np.random.default_rng(seed)
    targets = {f"T{n}": point for n, point in enumerate(random.uniform(-15, 15, (7, 3)))}
    tilts = {n: random.uniform(-2, 2, 2) for n in range(1, count)} if tilted else {}
    scans = scans_at(random.uniform(-10, 10, (count, 3)), targets, tilts=tilts)
    for number in tilts:
        scans[number].keys["levelled"] = False
    found = assembled(scans)
    assert worst_miss(found.registered.report.as_json(), scans) < 1e-5
    assert not failed(found)


def test_the_ring_is_the_least_squares_solution_and_stays_level():
    scans, names = around(noise=0.001), list(marks(15))

    def misfits(values):
        poses, targets = np.vstack([np.zeros(4), values[:16].reshape(4, 4)]), values[16:].reshape(-1, 3)
        return np.concatenate(
            [
                Rotation.from_euler("z", pose[3]).apply(point) + pose[:3] - targets[names.index(name)]
                for scan, pose in zip(scans, poses, strict=True)
                for name, point in scan.targets.items()
            ]
        )

    start = [[*scans[0].own(scan.station), 2.3 * n] for n, scan in enumerate(scans)][1:]
    peer = least_squares(misfits, np.append(start, scans[0].own(list(marks(15).values()))), xtol=1e-14)
    found = report(scans)
    poses = np.array([each["pose"] for each in found["scans"]])
    assert poses[1:, :3, 3] == pytest.approx(peer.x[:16].reshape(4, 4)[:, :3], abs=1e-7)
    assert found["redundancy"] == len(peer.fun) - len(peer.x)
    assert found["variance_factor"] == pytest.approx(2 * peer.cost / 0.001**2 / found["redundancy"])
    assert (poses[:, 2, :3] == [0, 0, 1]).all()


def test_the_stated_deviations_are_those_of_repeated_surveys():
    reports = [report(around(seed=seed, noise=0.001), uncertainty={"levelling_arcsec": 0}) for seed in range(100)]
    stated = report(around(), uncertainty={"levelling_arcsec": 0})["scans"][2]["heading_sd_arcsec"]
    headings = [np.arctan2(each["scans"][2]["pose"][1][0], each["scans"][2]["pose"][0][0]) for each in reports]
    assert np.degrees(np.std(headings)) * 3600 == pytest.approx(stated, rel=0.2)


def test_the_frame_is_level_though_the_first_scan_is_not():
    scans = within(tilts={0: (3.0, 0.2)})
    scans[0].keys["levelled"] = False
    found = assembled(scans)
    assert worst_miss(found.registered.report.as_json(), scans, scans[1].own) < 1e-5
    assert found.stream.origin == pytest.approx(scans[1].own([5, 0, 0]))


def test_the_datum_may_be_in_another_scan_or_under_a_target():
    scans, true = within(), within()[0].own([5, 0, 0])
    other = assembled(scans, datum={"point": scans[2].own([5, 0, 0]).tolist()}, registration={"datum_scan": 3})
    scans[1].targets["Dip"] = scans[1].own([5, 0, 0.25])
    scans[1].keys["target_heights_mm"] = {"dip": 250}
    assert other.stream.origin == pytest.approx(true)
    assert assembled(scans, datum={"name": "DIP"}).stream.origin == pytest.approx(true)


def test_ranges_to_targets_get_the_range_constant():
    scans = around()
    for scan in scans:
        scan.targets = {name: point * (1 - 0.003 / np.linalg.norm(point)) for name, point in scan.targets.items()}
    assert worst_miss(report(scans, instrument={"range_constant_mm": 3}), scans) < 1e-5
    assert worst_miss(report(scans), scans) > 3
    del scans[1].keys["station"]
    with pytest.raises(InputError, match=r"scan\[2\].station"):
        assembled(scans, instrument={"range_constant_mm": 3})


def test_a_registered_scan_keeps_its_map_coordinates():
    scans, shift = within(), np.array([412_345.0, 6_178_000.0, 140.0])
    scans[2].targets = {name: point + shift for name, point in marks(6, 5.5).items()}
    scans[2].turn, scans[2].station, scans[2].keys = np.eye(3), -shift, {"registered": True}
    found = report(scans, datum={"point": shift.tolist()})
    assert worst_miss({"scans": found["scans"][:2]}, scans[:2], lambda points: points + shift) < 1e-3
    assert found["scans"][2]["pose"] == np.eye(4).tolist()


def control(points, scale=1.0):
    return [{"name": n, "x_m": x * scale, "y_m": y * scale, "z_m": z} for n, (x, y, z) in points.items()]


def test_scans_that_each_see_one_known_point_are_placed_together():
    scans, known = within(), {"A": np.array([9.0, 0, 1]), "B": np.array([-9.0, 1, 2])}
    for scan, (name, point) in zip(scans, known.items(), strict=False):
        scan.targets[name] = scan.own(point)
    assert worst_miss(report(scans, control=control(known)), scans, lambda points: points) < 1e-5


def test_known_points_on_a_map_grid_fail():
    found = assembled(around(), control=control(marks(15), 0.9992))
    assert "801 ppm" in failed(found)["target-scale"].advice
    assert "known-points-off-scale" in codes(assembled(around(), control=control(marks(15), 0.9996)))


def test_scans_stand_on_the_networks_stations_and_sight_its_points():
    stations, far = ring(3, 12, [1.5, 1.62, 1.4]), {f"P{n}": point for n, point in enumerate(ring(3, 20, [2], 1))}
    scans, pegs = scans_at(stations, {}), {f"ST{n}": station * [1, 1, 0] for n, station in enumerate(stations)}
    for number, scan in enumerate(scans):
        scan.keys |= {"station_name": f"st{number}", "instrument_height_mm": 1000 * float(stations[number, 2])}
        scan.targets = {f"P{number}": scan.own(far[f"P{number}"])}
    found = assembled(scans, books=[field_book(np.array([30.0, 5, 2]), pegs | far)], datum={"point": [5, 0, 0]})
    assert worst_miss(found.registered.report.as_json(), scans, lambda points: points) < 0.3  # the earth's curvature
    assert "targets-few" in codes(found)


@pytest.mark.parametrize(
    ("error", "check"), [(0.012, "target-blunder"), (0.2, "target-blunder"), (7, "target-mismatch")]
)
def test_a_wrong_target_is_named_and_left_out(error, check):
    scans = within(noise=0.0005)
    scans[1].targets["M4"] += [0.6 * error, 0.8 * error, 0]
    found = assembled(scans)
    assert {name: each.place for name, each in failed(found).items()} == {check: "M4 in s2"}
    assert worst_miss(found.registered.report.as_json(), scans) < 2.5
    unused = [row for row in found.registered.report.as_json()["residuals"] if not row["used"]]
    assert np.linalg.norm(unused[0]["residual_mm"]) == pytest.approx(1000 * error, abs=2)
    assert not failed(assembled(scans, registration={"ignore": ["m4"]}))


def test_the_report_reads_back_with_a_target_that_was_left_out_whole():
    scans = within(noise=0.0005)[:2]
    scans[1].targets["M4"] += [7, 0, 0]
    written = assembled(scans).registered.report
    assert [row.residual_mm for row in written.residuals if not row.used] == [None, None]
    assert RegistrationReport.model_validate_json(json.dumps(written.as_json(), allow_nan=False)) == written


def test_two_exchanged_names_are_both_named():
    scans = within(noise=0.0005)
    own = scans[0].targets
    own["M1"], own["M2"] = own["M2"], own["M1"]
    found = assembled(scans)
    assert {check.place for check in found.checks if not check.passed} == {"M1 in s1", "M2 in s1"}
    assert worst_miss(found.registered.report.as_json(), scans) < 2.5


def test_a_blunder_between_two_scans_names_both():
    scans = within(noise=0.0003)[:2]
    scans[0].targets["M2"] += [0.02, 0, 0]
    assert set(failed(assembled(scans))["target-blunder"].place[6:].split(" or ")) == {"s1", "s2"}


def test_a_datum_whose_two_readings_disagree_is_refused():
    scans = within(noise=0.0003)[:2]
    scans[0].targets["M2"] += [0, 0, 0.03]
    with pytest.raises(InputError, match="the datum is given by the target M2"):
        assembled(scans, datum={"name": "M2"})


def test_a_blunder_that_cannot_be_located_is_not_left_out():
    scans = scans_at([[0, 0, 1], [3, 1, 1]], {"A": np.array([5.0, 0, 1]), "B": np.array([-5.0, 0, 1])})
    scans[1].targets["A"] = scans[1].own([5.03, 0, 1])
    found = assembled(scans)
    assert failed(found)["target-blunder"].place[:6] in ("A or B", "B or A")
    assert all(row["used"] for row in found.registered.report.as_json()["residuals"])


def test_noisy_targets_widen_the_budget_and_are_no_blunders():
    plain, noisy = (assembled(around(noise=noise), registration={"residual_limit_mm": 20}) for noise in (0.0005, 0.003))
    ratio = [each.registered.report.as_json()["scans"][2]["heading_sd_arcsec"] for each in (noisy, plain)]
    assert ratio[0] / ratio[1] == pytest.approx(3, rel=0.25)
    assert not failed(noisy)
    assert codes(noisy) - codes(plain) == {"targets-scatter"}


def test_a_scan_that_was_not_quite_level_is_named():
    scans = within(noise=0.0003, tilts={1: (0.002, 0)})
    check = failed(assembled(scans))["scan-level"]
    assert check.place == "s2"
    assert int(check.advice.split()[2].rstrip("″")) == pytest.approx(413, abs=25)
    scans[1].keys["levelled"] = False
    assert not failed(assembled(scans))


def test_names_match_across_keyboards_and_a_misspelt_one_is_pointed_out():
    scans = within()
    scans[1].targets = {name.replace("M", "м"): point for name, point in scans[1].targets.items()}
    scans[2].targets["N1"] = scans[2].targets.pop("M1")
    found = assembled(scans)
    assert worst_miss(found.registered.report.as_json(), scans) < 1e-5
    assert codes(found) == {"targets-coincide"}


def changed(change, number=1, **keys):
    scans = within()
    scans[number].targets = change(scans[number].targets)
    scans[number].keys |= keys
    return scans


def each_point(change):
    return changed(lambda targets: {name: change(point) for name, point in targets.items()})


def pair(targets, **keys):
    scans = scans_at([[0, 0, 1], [3, 1, 1]], {name: np.array(point, dtype=float) for name, point in targets.items()})
    scans[1].keys |= keys
    return scans


@pytest.mark.parametrize(
    ("scans", "message"),
    [
        (changed(lambda targets: {}), r"scan\[2\].targets: the targets do not fix s2 .* no targets"),
        (changed(lambda targets: {"M1": targets["M1"]}), "shares only M1"),
        (changed(lambda targets: {"x" + name: point for name, point in targets.items()}), "no other scan"),
        (pair({"A": (5, 0, 0), "B": (5, 0, 3)}), "apart in plan"),
        (pair({"A": (5, 0, 0), "B": (5, 0.4, 0)}), "can turn by"),
        (pair({"A": (5, 0, 0), "B": (0, 0, 0), "C": (-5, 0, 0)}, levelled=False), "not in a line"),
        (each_point(lambda point: point[[1, 0, 2]]), "only in a mirror"),
        (each_point(lambda point: point / 0.3048), "multiplied by 0.3048"),
        (each_point(lambda point: point * 1000), "multiplied by 0.001"),
        (within(tilts={1: (0.1, 0)}), "tilted by 5.73°"),
        (
            changed(lambda own: dict(zip(["M2", "M4", "M1", "M6", "M3", "M5"], own.values(), strict=True))),
            "do not match",
        ),
        (changed(lambda targets: targets | {"m1": np.ones(3)}), "two targets are named"),
        (changed(dict, target_heights_mm={"M9": 100}), "no target named M9"),
    ],
)
def test_targets_that_do_not_fix_a_scan_are_refused(scans, message):
    with pytest.raises(InputError, match=message):
        assembled(scans)


def test_scans_that_claim_one_frame_and_are_not_in_it_are_refused():
    scans = within()
    for scan in scans:
        scan.keys |= {"registered": True, "targets": "t.csv"}
    with pytest.raises(InputError, match="most targets differ"):
        assembled(scans)


def test_something_must_be_level():
    scans = within()
    for scan in scans:
        scan.keys["levelled"] = False
    with pytest.raises(InputError, match="which way is up"):
        assembled(scans)
    assert worst_miss(report(scans, control=control(marks(6, 5.5))), scans, lambda points: points) < 1e-5
