"""What the files hold, read back with other people's readers and held against the true surface."""

import csv
import json
import math
import tomllib

import laspy
import numpy as np
import pye57
import pyproj
import pytest
from scipy.spatial.transform import Rotation

from tankcal.simulation import Part, Scenario, simulate
from tankcal.simulation.folder import build
from tankcal.simulation.hidden import hidden_errors
from tankcal.simulation.scene import Scene

EXACT = Scenario(range_noise_mm=0, angle_noise_arcsec=0, offset_m=(0, 0, 0), heading_deg=0, points=20_000)
PERFECT = EXACT.changed(roughness=0, clutter=(), joints="butt", diameter_mm=10_000, height_mm=6000, bottom="flat")


def described(folder):
    survey = tomllib.loads((folder / "survey.toml").read_text(encoding="utf-8"))
    return survey, json.loads((folder / "truth.json").read_text(encoding="utf-8"))


def scanned(folder, scenario, **changes):
    """The points, their classes, and each one's station."""
    survey, _ = described(simulate(folder, scenario, classes=True, **changes))
    clouds = [laspy.read(folder / scan["file"]) for scan in survey["scan"]]
    stations = np.repeat([scan["station"] for scan in survey["scan"]], [len(cloud) for cloud in clouds], axis=0)
    return np.vstack([cloud.xyz for cloud in clouds]), np.concatenate([cloud.user_data for cloud in clouds]), stations


def radii(points):
    return np.hypot(points[:, 0], points[:, 1])


def test_points_lie_on_a_cylinder_and_its_cones(tmp_path):
    points, parts, _ = scanned(tmp_path, PERFECT, bottom="cone-up", bottom_slope_percent=2, roof="cone")
    assert len(points) == pytest.approx(20_000, rel=0.02)
    assert set(parts) == {Part.SHELL, Part.BOTTOM, Part.ROOF}
    bottom, roof = points[parts == Part.BOTTOM], points[parts == Part.ROOF]
    assert radii(points[parts == Part.SHELL]) == pytest.approx(5, abs=1e-4)
    assert bottom[:, 2] == pytest.approx(0.02 * (5 - radii(bottom)), abs=1e-4)
    assert roof[:, 2] == pytest.approx(6 + (5 - radii(roof)) / 12, abs=1e-4)


@pytest.mark.parametrize("side", ["inside", "outside"])
@pytest.mark.parametrize(
    "tank",
    [
        {"nominal_m3": 100, "joints": "telescopic", "lean": "rigid", "lean_percent": 2},
        {"nominal_m3": 100_000, "lean": "sheared", "lean_percent": 2},
        {"shape": "horizontal", "heads": ("torispherical", "truncated-cone"), "slope_percent": 5},
        {"shape": "horizontal", "nominal_m3": 3, "heads": ("elliptical", "flat")},
    ],
)
def test_points_lie_on_the_rough_surface_and_nothing_is_in_front(tmp_path, tank, side):
    scenario = EXACT.changed(side=side, **tank)
    points, parts, stations = scanned(tmp_path, scenario)
    built, _ = build(scenario)
    vessel = built.outer if side == "outside" else built.inner
    steel = np.flatnonzero(parts <= Part.ROOF)
    assert len(steel) > 4000

    def gap(places):
        u, v, w = np.linalg.solve(vessel.axes, (places - vessel.origin).T)
        shell = np.hypot(u, v) - vessel.radius_at(np.arctan2(v, u), w)
        return np.max([shell, vessel.end_at(0, u, v) - w, w - vessel.end_at(1, u, v)], axis=0)

    # Coordinates are rounded to 0.1 mm, which shows where the surface is steep: at a lap, and at the rim of a head.
    assert np.quantile(np.abs(gap(points[steel])), 0.99) < 2e-4
    for share in (0.5, 0.8, 0.95, 0.99):
        before = gap(stations[steel] + share * (points - stations)[steel])
        assert (before > -1e-3).all() if side == "outside" else (before < 1e-3).all()


def test_the_outside_is_plate_paint_and_swelling_away(tmp_path):
    points, parts, _ = scanned(tmp_path, PERFECT, side="outside", fill_level_mm=4000, stored_density_kg_m3=1000)
    shell = points[(parts == Part.SHELL) & (points[:, 2] > 0)]
    swelling = 1000 * 9.8066 * np.maximum(4 - shell[:, 2], 0) * 25 / (2.1e11 * 0.005)
    assert radii(shell) == pytest.approx(5.0053 + swelling, abs=1e-4)
    earlier, truth = (np.loadtxt(tmp_path / name, delimiter=",", skiprows=1) for name in ("bottom.csv", "truth.csv"))
    assert earlier == pytest.approx(truth[: len(earlier), :2])


def test_a_lap_is_seen_at_another_height_from_outside(tmp_path):
    points, _, _ = scanned(tmp_path, PERFECT, side="outside", joints="alternating", points=60_000)
    first, second = described(tmp_path)[0]["course"][:2]
    assert (first["top_mm"], first["lap_mm"], second["lap_mm"]) == (1500, 30, -30)
    wider = points[(radii(points) > 5.008) & (points[:, 2] < 4), 2]
    assert (wider.min(), wider.max()) == pytest.approx((1.47, 3.03), abs=0.003)


def test_the_range_constant_puts_points_back_and_noise_is_along_the_ray(tmp_path):
    points, parts, stations = scanned(tmp_path, PERFECT, off_centre=0, range_constant_mm=7, range_noise_mm=3)
    assert described(tmp_path)[0]["instrument"]["range_constant_mm"] == 7
    rays = (points - stations)[parts == Part.SHELL]
    errors = 1000 * np.linalg.norm(rays, axis=1) * (1 - 5 / radii(rays))
    assert (errors.mean(), errors.std()) == pytest.approx((-7, 3), abs=0.12)


def test_a_scan_is_a_grid_of_angles_above_a_blind_cone(tmp_path):
    points, _, stations = scanned(tmp_path, PERFECT)
    rays = points - stations
    elevation = np.degrees(np.arctan2(rays[:, 2], radii(rays)))
    rows = 1 + np.argmax(np.diff(elevation) < 0)
    grid = -60 + 150 * (np.arange(rows) + 0.5) / rows
    assert np.abs(elevation.reshape(-1, rows) - grid).max() < 0.005


def test_a_column_casts_its_shadow(tmp_path):
    points, parts, _ = scanned(tmp_path, PERFECT, clutter=("column",), stations=[(1, 0, 1.5)], points=200_000)
    assert radii(points[parts == Part.DEADWOOD]) == pytest.approx(0.0795, abs=1e-4)
    shell = points[parts == Part.SHELL]
    half_angle = math.asin(0.0795)
    assert np.abs(np.arctan2(shell[:, 1], 1 - shell[:, 0])).min() == pytest.approx(half_angle + 0.005, abs=0.005)
    shadow = (half_angle + math.asin(0.0795 / 5)) / math.pi
    assert described(tmp_path)[1]["unseen_percent"]["shell"] == pytest.approx(100 * shadow, abs=0.15)


def test_a_cone_hides_the_far_bottom(tmp_path):
    steep = {"diameter_mm": 60_000, "height_mm": 18_000, "bottom": "cone-up", "bottom_slope_percent": 4}
    points, parts, _ = scanned(tmp_path, PERFECT, stations=[(25, 0, 1.5)], **steep)
    bottom = points[parts == Part.BOTTOM]
    hidden = math.acos(-0.3 / (25 * 0.04))  # the eye is below the tangent planes beyond this bearing
    assert np.abs(np.arctan2(bottom[:, 1], bottom[:, 0])).max() < hidden
    unseen = described(tmp_path)[1]["unseen_percent"]["bottom"]
    assert unseen == pytest.approx(100 * (1 - hidden / math.pi), abs=1)


def test_a_puddle_mirrors_the_shell_and_a_manhole_and_sump_are_open(tmp_path):
    clutter = ("puddle", "manhole", "sump", "ground", "bund")
    points, parts, _ = scanned(tmp_path, PERFECT, clutter=clutter, stations=[(-2.5, 0, 2)], points=300_000)
    mirrored = points[parts == Part.MIRRORED]
    assert len(mirrored) > 100
    assert (mirrored[:, 2] < 0).all()
    assert np.median(radii(mirrored)) == pytest.approx(5, abs=0.003)
    assert radii(points[parts == Part.BEYOND]).min() > 5.3
    necks = points[parts == Part.NECK]
    assert necks[:, 2].min() == pytest.approx(-0.4, abs=1e-4)
    manhole = next(each for each in described(tmp_path)[1]["objects"] if each["name"] == "manhole")
    axis = np.array([*manhole["centre_m"][:2], 0]) / math.hypot(*manhole["centre_m"][:2])
    off_axis = np.linalg.norm(np.cross(necks[necks[:, 2] > 0.1] - manhole["centre_m"], axis), axis=1)
    assert len(off_axis) > 5
    assert off_axis == pytest.approx(0.3, abs=2e-4)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "SHELL BOTTOM ROOF DEADWOOD CLUTTER NECK BEYOND MIRRORED FALSE_RETURN MIXED_PIXEL"),
        ({"side": "outside"}, "SHELL CLUTTER GROUND FALSE_RETURN MIXED_PIXEL"),
        ({"shape": "horizontal"}, "SHELL HEAD DEADWOOD NECK FALSE_RETURN MIXED_PIXEL"),
    ],
)
def test_the_usual_clutter_is_seen(tmp_path, changes, expected):
    _, parts, _ = scanned(tmp_path, Scenario(points=200_000), **changes)
    assert {Part(part).name for part in set(parts)} == set(expected.split())


def test_skipping_solids_outside_the_fan_changes_nothing():
    scene = Scene(*build(Scenario()), outside=True)
    random, station = np.random.default_rng(0), np.array([-11.0, 9.0, 1.3])
    struck = 0
    for bearing in np.arange(0, math.tau, 0.1):
        steps = random.normal([math.cos(bearing), math.sin(bearing), 0.3], [0.03, 0.03, 0.4], (300, 3))
        steps /= np.linalg.norm(steps, axis=1)[:, None]
        fan, each = scene.cast(station, steps), scene.cast(np.tile(station, (300, 1)), steps)
        assert fan.ranges == pytest.approx(each.ranges)
        struck += (fan.parts == Part.CLUTTER).sum()
    assert struck > 200


def test_a_floating_roof_is_seen_from_under_and_over(tmp_path):
    points, parts, stations = scanned(tmp_path, PERFECT, roof="floating", diameter_mm=24_000, height_mm=12_000)
    deck = described(tmp_path)[1]["floating_roof"]["touch_level_mm"] / 1000
    under = stations[:, 2] < deck
    assert 0.2 < under.mean() < 0.8
    assert points[under, 2].max() < deck + 0.401  # the seal
    assert points[~under, 2].min() == pytest.approx(deck + 0.065, abs=1e-4)  # the top of the raised deck
    assert Part.BOTTOM in parts[under]
    assert Part.ROOF not in parts
    assert radii(points[parts == Part.SHELL]) == pytest.approx(12, abs=1e-4)


def read_ptx(path):
    lines, clouds = path.read_text(encoding="ascii").splitlines(), []
    while lines:
        end = 10 + int(lines[0]) * int(lines[1])
        matrix, own = np.loadtxt(lines[6:10]), np.loadtxt(lines[10:end])[:, :3]
        clouds.append(own[own.any(axis=1)] @ matrix[:3, :3] + matrix[3, :3])
        lines = lines[end:]
    return np.vstack(clouds)


def read_e57(path):
    with pye57.E57(str(path)) as file:
        scans = [file.read_scan(index, ignore_missing_fields=True) for index in range(file.scan_count)]
    return np.vstack([np.column_stack([scan[f"cartesian{axis}"] for axis in "XYZ"]) for scan in scans])


READERS = {
    "las": lambda path: laspy.read(path).xyz,
    "csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1),
    "ptx": read_ptx,
    "e57": read_e57,
}


@pytest.mark.parametrize("frame", ["registered", "merged"])
@pytest.mark.parametrize("suffix", READERS)
def test_every_format_holds_the_same_points_on_a_map(tmp_path, suffix, frame):
    scenario = EXACT.changed(stations=2, points=4000, roof="open")
    points, _, _ = scanned(tmp_path / "plain", scenario)
    offset = (412_345.678, 6_178_901.234, 143.0)
    folder = simulate(tmp_path / "Резервуар 1", scenario, format=suffix, frame=frame, offset_m=offset, heading_deg=90)
    survey, _ = described(folder)
    found = np.vstack([READERS[suffix](folder / scan["file"]) for scan in survey["scan"]]) - offset
    assert np.abs(found - points[:, [1, 0, 2]] * (1, -1, 1)).max() < 2e-4
    assert ("station" in survey["scan"][0]) == (frame == "registered" and suffix in ("las", "csv"))


def test_a_tank_on_utm_is_stretched_in_plan_only(tmp_path):
    offset = (250_000.0, 5_200_000.0, 1000.0)
    points, parts, _ = scanned(tmp_path, PERFECT, frame="utm", offset_m=offset, roof="cone")
    grid = pyproj.Proj(laspy.read(tmp_path / "scan.laz").header.parse_crs())
    scale = grid.get_factors(*grid(*offset[:2], inverse=True)).meridional_scale / (1 + 1000 / 6_378_000)
    assert radii(points[parts == Part.SHELL] - offset).mean() == pytest.approx(5 * scale, abs=5e-6)
    roof = points[parts == Part.ROOF] - offset
    assert np.mean(roof[:, 2] + radii(roof) / scale / 12) == pytest.approx(6 + 5 / 12, abs=1e-5)
    assert described(tmp_path)[0]["scan"][0]["distances"] == "grid"


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("side", ["inside", "outside"])
def test_targets_bring_unregistered_scans_together(tmp_path, side):
    survey, facts = described(simulate(tmp_path, PERFECT, frame="unregistered", side=side, classes=True))
    residuals = []
    for scan, pose in zip(survey["scan"], facts["poses"], strict=True):
        assert (scan["registered"], scan["station"]) == (False, [0, 0, 0])
        rows = table(tmp_path / scan["targets"])
        own = np.array([[float(row[axis]) for axis in "xyz"] for row in rows])
        true = np.array([facts["targets_m"][row["name"]] for row in rows])
        rotation = Rotation.align_vectors(true - true.mean(axis=0), own - own.mean(axis=0))[0]
        cloud = laspy.read(tmp_path / scan["file"])
        shell = rotation.apply(cloud.xyz[cloud.user_data == Part.SHELL] - own.mean(axis=0)) + true.mean(axis=0)
        assert radii(shell - facts["axis_m"][0]) == pytest.approx(5.0053 if side == "outside" else 5, abs=0.002)
        residuals.append(own @ np.array(pose["axes"]).T + pose["shift_m"] - true)
    assert np.vstack(residuals).std() == pytest.approx(0.0005, rel=0.3)
    assert math.dist(survey["datum"]["point"], facts["axis_m"][0]) == pytest.approx(4.2, abs=1e-4)
    assert facts["poses"][0]["shift_m"] == [0, 0, 0]


def test_a_total_station_follows_its_pattern_and_errs_six_times(tmp_path):
    simulate(tmp_path, PERFECT, method="total-station", points=1000, sections=24, heights_per_course=2)
    points = np.loadtxt(tmp_path / "points.csv", delimiter=",", skiprows=1)[:, 1:]
    on_shell, on_bottom = np.abs(radii(points) - 5) < 1e-4, np.abs(points[:, 2]) < 1e-4
    assert points[~on_shell & ~on_bottom] == pytest.approx(np.array(described(tmp_path)[1]["wrong_shots_m"]), abs=1e-4)
    assert (~on_shell & ~on_bottom).sum() == 6
    assert 0 <= 24 * 2 * 4 - on_shell.sum() <= 6
    assert 0 <= 300 - on_bottom.sum() <= 6


def run_traverse(rows):
    """Plain polar computation from the first station; a face-right reading is averaged with its face-left one."""
    marks, back_bearing, shell = {"T1": np.zeros(3)}, 0.0, []
    for station in dict.fromkeys(row["station"] for row in rows):
        readings = {}
        for row in (row for row in rows if row["station"] == station):
            direction, zenith = (math.radians(float(row[name])) for name in ("direction_deg", "zenith_deg"))
            ray = np.array([math.sin(direction), math.cos(direction), 1 / math.tan(zenith)]) * math.sin(zenith)
            rise = float(row["instrument_height_m"]) - float(row["target_height_m"])
            readings.setdefault((row["target"], row["code"]), []).append(
                float(row["slope_distance_m"]) * ray + [0, 0, rise]
            )
        vectors = np.array([np.mean(each, axis=0) for each in readings.values()])
        vectors = Rotation.from_euler("z", back_bearing - math.atan2(vectors[0, 1], vectors[0, 0])).apply(vectors)
        for (name, code), vector in list(zip(readings, vectors, strict=True))[1:]:
            marks[name] = marks[station] + vector
            shell += [marks[name]] if code == "shell" else []
        back_bearing = math.atan2(-vectors[1, 1], -vectors[1, 0])
    return marks, np.array(shell)


@pytest.mark.parametrize("two_faces", [False, True])
def test_a_traverse_closes_round_the_shell(tmp_path, two_faces):
    survey, facts = described(simulate(tmp_path, PERFECT, method="traverse", points=300, two_faces=two_faces))
    rows = table(tmp_path / "observations.csv")
    marks, shell = run_traverse(rows)
    assert sum(float(row["zenith_deg"]) > 180 for row in rows) == 13 * two_faces
    assert marks["T1"] == pytest.approx([0, 0, 0], abs=2e-4)
    assert len(shell) == 300
    assert radii(shell - shell.mean(axis=0)) == pytest.approx(5.0053, abs=3e-4)
    assert radii(np.array([marks["GAUGE"] - shell.mean(axis=0)])) == pytest.approx(4.2, abs=3e-4)
    datum = marks["GAUGE"][2] + facts["marks_m"]["T1"][2] - survey["tank"]["reference_height_mm"] / 1000
    assert datum == pytest.approx(0, abs=2e-4)


def test_a_blunder_opens_the_traverse(tmp_path):
    simulate(tmp_path, PERFECT, method="traverse", points=100, blunder_mm=40)
    marks, _ = run_traverse(table(tmp_path / "observations.csv"))
    assert np.linalg.norm(marks["T1"]) == pytest.approx(0.04, abs=3e-4)


def test_hidden_errors_have_half_the_stated_uncertainty():
    stated = {"range_constant_mm": 3, "range_scale_ppm": 20, "levelling_arcsec": 8, "plate_mm": 0.4, "datum_mm": 1}
    drawn = [vars(hidden_errors(Scenario(seed=seed, hidden_errors=True, uncertainty=stated), 2)) for seed in range(400)]
    for key in drawn[0]:
        rms = np.sqrt(np.mean(np.square([each[key] for each in drawn])))
        assert rms == pytest.approx(stated.get(key, 0) / 2, rel=0.12), key
    assert (
        abs(np.corrcoef([[each["datum_mm"], each["range_constant_mm"]] for each in drawn], rowvar=False)[0, 1]) < 0.15
    )


def test_hidden_errors_are_in_the_data_and_not_in_the_survey(tmp_path):
    stated = {"range_constant_mm": 9, "range_scale_ppm": 300, "levelling_arcsec": 200, "datum_mm": 5}
    stated |= {"plate_mm": 1, "paint_mm": 0.2, "wall_temperature_c": 8, "deadwood_percent": 10}
    scenario = PERFECT.changed(side="outside", clutter=("pipes",), uncertainty=stated, seed=4)
    honest_survey, honest = described(simulate(tmp_path / "honest", scenario))
    points, parts, stations = scanned(tmp_path / "hidden", scenario, hidden_errors=True)
    survey, facts = described(tmp_path / "hidden")
    errors = facts["hidden_errors"]
    for name in ("tank", "conditions", "course", "deadwood", "uncertainty"):
        assert survey[name] == honest_survey[name]
    assert "instrument" not in survey
    assert survey["datum"]["point"][2] == pytest.approx(-errors["datum_mm"] / 1000, abs=1e-5)

    ranges = np.linalg.norm(points - stations, axis=1)[:, None]
    scale = 1 + errors["range_scale_ppm"] / 1e6 + errors["range_constant_mm"] / 1000 / ranges
    x, y = np.radians(errors["levelling_arcsec"]) / 3600
    shell = (stations + scale * (points - stations))[parts == Part.SHELL]
    shell = Rotation.from_rotvec([y, -x, 0]).apply(shell - facts["datum_m"]) + facts["datum_m"]
    shell = shell[np.abs(shell[:, 2] % 1.5 - 0.75) < 0.74]
    plates = np.array(errors["plate_mm"])[np.maximum(shell[:, 2] // 1.5, 0).astype(int)]
    assert radii(shell) == pytest.approx(5.0053 + (plates + errors["paint_mm"]) / 1000, abs=1e-4)

    true, nominal = facts["volumes_at_top_m3"], honest["volumes_at_top_m3"]
    assert true["deadwood"] / nominal["deadwood"] == pytest.approx(1 + errors["deadwood_percent"] / 100)
    warming = true["wall_temperature"] - nominal["wall_temperature"]
    assert warming == pytest.approx(-23e-6 * errors["wall_temperature_c"] * true["surface"])
