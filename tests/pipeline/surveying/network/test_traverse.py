import json
import math
from dataclasses import replace

import numpy as np
import pytest

from tankcal.model.errors import InputError
from tankcal.model.fieldbook import Position, Setup, Sighting
from tankcal.model.network import Closure
from tankcal.pipeline.surveying.network import fieldbook_points
from tests.pipeline.surveying.network.fieldwork import (
    ARCSEC,
    RADIUS,
    Station,
    book,
    check,
    codes,
    failed,
    located,
    ring,
    shape_error,
    shell,
    traverse,
)

MARKS = {f"M{n + 1}": np.array([RADIUS * math.cos(1.5 * n), RADIUS * math.sin(1.5 * n), 2.0]) for n in range(4)}


def control(points, *names, scale=1.0, **more):
    return [
        {"name": name, "x_m": scale * points[name][0], "y_m": scale * points[name][1], "z_m": points[name][2]} | more
        for name in names
    ]


def test_exact_readings_give_the_exact_shape_and_no_warning():
    stations, truth = traverse(ring())
    sighted = located(book(stations))
    assert shape_error(sighted.points, truth) < 1e-7
    assert sighted.setup.tolist() == np.repeat(range(6), 12).tolist()
    assert sighted.named["T1"][0] == pytest.approx((0, 0, 0), abs=1e-7)
    assert not failed(sighted) and not sighted.notices
    assert check(sighted, "traverse-angular-misclosure").limit == pytest.approx(15 * math.sqrt(6))
    assert check(sighted, "traverse-height-misclosure").limit == pytest.approx(5 * math.sqrt(6))
    assert sighted.radius_patch(0, 0, RADIUS) == 0
    json.dumps(sighted.report.as_json(), allow_nan=False)


def test_the_sheet_of_a_square_worked_by_hand():
    corners = {"A": (0, 0, 0), "B": (100, 0, 0), "C": (100, 100, 0), "D": (0, 100, 0)}
    errors = {("B", "C"): (0, 0, 0.02), ("C", "B"): (0, 0, 0.02)}
    stations, _ = traverse(corners, errors=errors, details=False)
    (sheet,) = located(book(stations)).report.as_json()["traverses"]
    assert [each["angle_deg"] for each in sheet["angles"]] == pytest.approx([90] * 4)
    assert (sheet["x_misclosure_mm"], sheet["y_misclosure_mm"]) == pytest.approx((0, 20), abs=1e-3)
    assert [leg["y_m"] for leg in sheet["legs"]] == pytest.approx([-0.005, 100.01, 100.005, 0], abs=1e-6)


@pytest.mark.parametrize("at", range(1, 7))
def test_a_wrong_angle_names_its_station(at):
    errors = {(f"T{at}", f"T{at % 6 + 1}"): (120 * ARCSEC, 0, 0)}
    sighted = located(book(traverse(ring(), rng=np.random.default_rng(at), errors=errors)[0]))
    angular = check(sighted, "traverse-angular-misclosure")
    assert not angular.passed and angular.value == pytest.approx(120, abs=20)
    assert f"angle at T{at} " in angular.advice


@pytest.mark.parametrize("both_ends", [False, True])
@pytest.mark.parametrize("at", range(1, 7))
def test_a_wrong_distance_names_its_leg(at, both_ends):
    a, b = f"T{at}", f"T{at % 6 + 1}"
    errors = {(a, b): (0, 0, 0.2)} | ({(b, a): (0, 0, 0.2)} if both_ends else {})
    sighted = located(book(traverse(ring(), rng=np.random.default_rng(at), errors=errors)[0]))
    assert "traverse-linear-misclosure" in failed(sighted)
    assert f"leg {a} - {b}" in check(sighted, "traverse-linear-misclosure").advice


@pytest.mark.parametrize("errors", [(0, 0, 10), (0.2, 0, 0), (0, 0.1, 0)])
def test_a_gross_error_is_not_mistaken_for_another_point(errors):
    assert failed(located(book(traverse(ring(), errors={("T3", "T4"): errors})[0])))


def test_a_wrong_target_height_names_its_leg():
    stations, _ = traverse(ring())
    stations[2].sightings[1] = replace(stations[2].sightings[1], target_height=1.65)
    height = check(located(book(stations)), "traverse-height-misclosure")
    assert not height.passed and height.value == pytest.approx(-25) and "leg T3 - T4" in height.advice


def test_a_wrong_instrument_height_closes_but_is_named_by_its_residual():
    stations, _ = traverse(ring())
    stations[3].height += 0.03
    sighted = located(book(stations))
    assert failed(sighted) == {"standardised-residual"}
    assert "instrument height at T4 is probably out by +30.0 mm" in check(sighted, "standardised-residual").advice


def test_faces_cancel_the_instruments_errors_and_correct_single_readings():
    points, stations, truth = ring(), [], []
    names, collimation, index = list(points), 20 * ARCSEC, 30 * ARCSEC

    def read(station, name, point, face, turned=0.0):
        level = math.dist(point[:2], station.centre[:2]) / math.dist(point, station.centre)
        station.sight(name, point, face=face, errors=((3 - 2 * face) * collimation / level + turned, index, 0))

    for n, name in enumerate(names):
        stations.append(station := Station(name, points[name], zero=n))
        for turned in (1.0, 2.0, 0.0):  # the circle is turned between rounds
            for face in (1, 2):
                for target in (names[n - 1], names[(n + 1) % 6]):
                    read(station, target, points[target], face, turned)
        for point in shell(points[name]):
            truth.append(point)
            read(station, str(len(truth)), point, 1)
    sighted = located(book(stations))
    assert shape_error(sighted.points, np.array(truth)) < 2e-6
    assert sighted.report.as_json()["face_errors"]["job.csv"] == pytest.approx(
        {"collimation_arcsec": 20, "index_arcsec": 30}, abs=0.05
    )


def test_two_faces_of_a_detail_point_are_one_point_and_a_scatter_is_reported():
    station = Station("S", (0, 0, 0)).sight("P", (10, 0, 1.5)).sight("P", (10, 0, 1.5), face=2, errors=(0, 0, 0.002))
    sighted = located(book([station]))
    assert sighted.points == pytest.approx(np.array([(10.001, 0, 1.5)])) and not sighted.notices
    assert codes(located(book([station.sight("P", (10.02, 0, 1.5))]))) == {"rounds-disagree"}


def test_two_faces_that_disagree_in_distance_are_reported():
    station = Station("S", (0, 0, 0)).sight("P", (10, 0, 1.5)).sight("P", (10.02, 0, 1.5), face=2)
    assert codes(located(book([station]))) == {"rounds-disagree"}


def test_the_range_constant_is_added_and_its_effect_on_the_stations_is_right():
    stations, truth = traverse(ring())
    for station in stations:
        station.sightings = [replace(each, slope_distance=each.slope_distance - 0.002) for each in station.sightings]
    right, short = (located(book(stations), instrument={"range_constant_mm": value}) for value in (2.0, 0.0))
    assert shape_error(right.points, truth) < 1e-7
    assert shape_error(short.stations + 0.002 * short.station_per_range_constant[:, :3], right.stations) < 5e-6
    assert shape_error(short.stations, right.stations) > 1e-3


def test_curvature_and_refraction_raise_a_level_sight_by_the_textbook_amount():
    level = Setup("S", (Sighting("P", 0.0, math.pi / 2, 1000.0),))
    assert located(book([level]), network={"curvature": True}).points[0, 2] == pytest.approx(0.0683, abs=1e-4)


def test_the_covariance_matches_the_scatter_of_repeated_surveys():
    exact = {"centring_sd_mm": 0.0, "height_sd_mm": 0.0, "distance_sd_ppm": 0.0}
    rng, points = np.random.default_rng(5), ring(4)

    def survey(noise):
        stations, _ = traverse(points, rng=noise, details=False)
        stations[1].sight("GAUGE", (0, 10, 12), 1.5, "mark")
        return located(book(stations), network=exact)

    stated, runs = survey(None), [survey(rng) for _ in range(100)]
    way = stated.stations[2] - stated.stations[0]
    across = np.zeros(16)
    across[8:11], across[:3] = way / np.linalg.norm(way), -way / np.linalg.norm(way)
    scatter = np.std([math.dist(run.stations[0], run.stations[2]) for run in runs])
    assert scatter == pytest.approx(math.sqrt(across @ stated.station_covariance @ across), rel=0.2)
    heights = [run.named["GAUGE"][0][2] - run.stations[:, 2].mean() for run in runs]
    assert np.std(heights) == pytest.approx(math.sqrt(stated.covariances["GAUGE"][2, 2]), rel=0.2)
    assert np.mean([run.report.as_json()["variance_factor"] for run in runs]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("code", ["", "shell"])
@pytest.mark.parametrize("station_name", ["T{}", "{}"])
def test_a_counter_that_restarts_ties_nothing(code, station_name):
    stations, truth = traverse(ring(name=station_name), restart=True, code=code)
    sighted = located(book(stations))
    assert shape_error(sighted.points, truth) < 1e-7 and not failed(sighted)


def test_points_aimed_at_twice_from_one_station_are_not_ties():
    rng, stations = np.random.default_rng(1), []
    for zero in (0.0, 1.0):
        stations.append(station := Station("C", (1, 0, 0), zero).sight("M1", MARKS["M1"]).sight("M2", MARKS["M2"]))
        for number, point in enumerate(shell((0, 1), 8, 4, 2.0)):
            station.sight(str(number), point + np.array([0, 0, rng.normal(0, 0.01)]))
    sighted = located(book(stations))
    assert len(sighted.points) == 64 and not failed(sighted)


def test_a_name_used_for_two_points_is_reported_and_kept_apart():
    stations, _ = traverse(ring())
    stations[0].sight("NOZZLE", (15, 0, 1))
    stations[3].sight("NOZZLE", (-15, 0, 1))
    sighted = located(book(stations))
    assert len(sighted.named["NOZZLE"]) == 2 and codes(sighted) == {"name-reused"} and not failed(sighted)


def inside(names=("A", "B", "C"), marks=MARKS, code=""):
    stations, truth = [], []
    for n, name in enumerate(names):
        stations.append(station := Station(name, (3 * n, 2 - n, 0), zero=2.0 * n))
        for mark, point in marks.items():
            station.sight(mark, point, code=code)
        for number, point in enumerate(shell((math.cos(2 * n), math.sin(2 * n))), 100):
            truth.append(point)
            station.sight(str(number), point)
    return stations, np.array(truth)


@pytest.mark.parametrize("names", ["ABC", "SSS"])
def test_free_stations_are_resected_from_marks(names):
    stations, truth = inside(names)
    sighted = located(book(stations))
    assert shape_error(sighted.points, truth) < 1e-7 and not failed(sighted)
    assert [each.name for each in sighted.checks].count("resected-station") == 2


def test_a_station_is_resected_from_angles_alone():
    stations, truth = inside("AB")
    stations[1].sightings[:4] = [replace(each, slope_distance=None) for each in stations[1].sightings[:4]]
    assert shape_error(located(book(stations)).points, truth) < 1e-6


def test_a_weak_or_disturbed_resection_fails():
    stations, _ = inside("AB", {"M1": (15, 0, 2), "M2": (14.99, 0.5, 2)})
    assert check(located(book(stations)), "resected-station").value > 5
    stations, _ = inside()
    stations[2].sightings[1] = replace(each := stations[2].sightings[1], slope_distance=each.slope_distance + 0.05)
    assert "slope distance C - M2" in check(located(book(stations)), "standardised-residual").place


def test_numbered_marks_tie_when_they_agree_to_the_instruments_precision():
    marks = {str(number): point for number, point in enumerate(shell((1, 0), 5, 2, 2.5))}
    stations, truth = inside(marks=marks)
    for n, station in enumerate(stations):
        station.sightings[10:] = [replace(each, target=f"{n + 1}{each.target}") for each in station.sightings[10:]]
    sighted = located(book(stations))
    assert "joined-by-numbers" in codes(sighted)
    assert shape_error(sighted.points.reshape(3, -1, 3)[:, 10:].reshape(-1, 3), truth) < 1e-7


def test_a_reference_object_without_a_distance_orients_a_second_occupation():
    truth, stations = shell((1, 0)), []
    for zero, part in ((0.0, truth[:6]), (2.0, truth[6:])):
        stations.append(Station("S", (0, 0, 0), zero).sight("SPIRE", (900, 500, 40), slope_distance=None))
        for point in part:
            stations[-1].sight("", point)
    sighted = located(book(stations))
    assert shape_error(sighted.points, np.array(truth)) < 1e-7 and not sighted.notices
    assert "SPIRE" not in sighted.report.as_json()["points"]


def test_a_set_up_that_nothing_joins_is_refused_but_still_counted_by_info():
    stations, _ = inside(marks={"M1": MARKS["M1"]}, code="mark")
    for station in stations:
        station.sightings[1:] = [replace(each, code="shell") for each in station.sightings[1:]]
    with pytest.raises(InputError, match="set-up at B, C"):
        located(book(stations))
    assert len(fieldbook_points(book(stations))) == 39
    placeholders = [each.setup(position=Position(each.name, 100, 100, 0), orientation=0.0) for each in stations]
    with pytest.raises(InputError, match="set-up at B, C"):
        located(book(placeholders))


def link(errors=None, backsight_distance=True):
    points = ring() | {"A": np.array([200.0, -90.0, 1.0]), "B": np.array([60.0, -250.0, 2.0])}
    stations, truth = traverse(ring(), closed=False, errors=errors)
    more = {} if backsight_distance else {"slope_distance": None}
    stations[0].sight("A", points["A"], **more)
    stations[-1].sight("B", points["B"], **more)
    return points, stations, truth


@pytest.mark.parametrize("backsight_distance", [True, False])
def test_a_link_traverse_is_in_the_frame_of_its_control(backsight_distance):
    points, stations, truth = link(backsight_distance=backsight_distance)
    sighted = located(book(stations), control=control(points, "A", "T1", "T6", "B"))
    assert sighted.points == pytest.approx(truth, abs=1e-6) and not sighted.notices
    assert check(sighted, "traverse-angular-misclosure").value == pytest.approx(0, abs=1e-3)
    typed = [Position(name, *points[name]) for name in ("A", "T1", "T6", "B")]
    assert located(book(stations, typed)).points == pytest.approx(truth, abs=1e-6)

    points, stations, _ = link({("T4", "T5"): (200 * ARCSEC, 0, 0)}, backsight_distance)
    angular = check(
        located(book(stations), control=control(points, "A", "T1", "T6", "B")), "traverse-angular-misclosure"
    )
    assert angular.binding and angular.value == pytest.approx(200) and "angle at T4 " in angular.advice


def test_poor_control_places_the_survey_but_does_not_scale_it():
    stations, truth = traverse(points := ring())
    sighted = located(book(stations), control=control(points, "T1", "T3", "T5", scale=1.002))
    assert "control-disagrees" in codes(sighted) and shape_error(sighted.points, truth) < 2e-5
    assert sighted.points == pytest.approx(truth, abs=0.02) and not failed(sighted)
    grid = located(book(stations), control=control(points, *points, scale=0.9996))
    assert shape_error(grid.points, truth) < 2e-5 and "control-disagrees" in codes(grid)
    held = located(book(stations), control=control(points, "T1", "T3", "T5", scale=1.0001, sd_mm=0.0))
    assert "control-scales" in codes(held)


def test_control_with_its_axes_swapped_fails():
    stations, truth = traverse(points := ring())
    swapped = {name: point[[1, 0, 2]] for name, point in points.items()}
    sighted = located(book(stations), control=control(swapped, "T1", "T3", "T5"))
    assert "control-disagrees" in codes(sighted) and failed(sighted) and shape_error(sighted.points, truth) < 1e-3


def test_a_benchmark_sets_the_heights_only():
    stations, truth = traverse(ring())
    sighted = located(book(stations), control=[{"name": "T2", "z_m": 100.1}])
    assert sighted.points[:, 2] == pytest.approx(truth[:, 2] + 100) and shape_error(sighted.points, truth) < 1e-7


def test_names_in_the_survey_must_be_in_the_observations():
    stations, _ = traverse(ring())
    with pytest.raises(InputError, match="no point named t1"):
        located(book(stations), control=[{"name": "t1", "z_m": 0.0}])
    with pytest.raises(InputError, match=r"network\.marks"):
        located(book(stations), network={"marks": ["K"]})


def test_the_files_own_station_and_orientation_set_the_frame():
    stations, truth = traverse(points := ring())
    far = np.array([500_000.0, 5_200_000.0, 80.0])
    stations[0] = stations[0].setup(position=Position("T1", *(points["T1"] + far)), orientation=0.0)
    assert located(book(stations)).points == pytest.approx(truth + far, abs=1e-6, rel=0)
    assert fieldbook_points(book(stations))[2:14] == pytest.approx(truth[:12] + far, abs=1e-6, rel=0)


def test_stations_that_the_adjustment_moves_from_their_records_are_named():
    stations, _ = traverse(points := ring())
    typed = points | {"T4": points["T4"] + (0.03, 0, 0)}
    setups = [each.setup(position=Position(each.name, *typed[each.name]), orientation=each.zero) for each in stations]
    (moved,) = located(book(setups)).notices
    assert (moved.code, moved.values) == ("stations-moved", {"names": "T4", "shift_mm": pytest.approx(30, abs=0.01)})


def test_an_open_traverse_warns_and_a_renamed_closing_point_closes_it():
    stations, _ = traverse(points := ring(), closed=False)
    stations[-1].sight("END", points["T1"] + (0.003, 0.004, 0), 1.6)
    assert codes(located(book(stations))) == {"traverse-open", "closing-point-renamed"}
    sighted = located(book(stations), network={"same_points": [["T1", "END"]]})
    assert sighted.report.as_json()["traverses"][0]["linear_misclosure_mm"] == pytest.approx(5)
    assert check(sighted, "traverse-height-misclosure").limit == pytest.approx(5 * math.sqrt(6))


@pytest.mark.parametrize(
    "pairs", [[["T1", "END"], ["END", "LAST"]], [["END", "LAST"], ["T1", "END"]], [["T1", "END"], ["LAST", "END"]]]
)
def test_pairs_of_names_that_share_one_are_all_one_point(pairs):
    stations, _ = traverse(points := ring(), closed=False)
    stations[-2].sight("END", points["T1"], 1.6)
    stations[-1].sight("LAST", points["T1"], 1.6)
    sighted = located(book(stations), network={"same_points": pairs})
    assert len({"T1", "END", "LAST"} & sighted.named.keys()) == 1


def test_a_check_point_closes_a_traverse_and_the_patch_needs_the_adjustment_off():
    stations, truth = traverse(ring(), closed=False)
    stations[0].sight("K", (15, 0, 2))
    stations[-1].sight("K", (15.006, 0, 2.002))
    adjusted, raw = (located(book(stations), network={"adjust": flag}) for flag in (True, False))
    sheet = adjusted.report.as_json()["traverses"][0]
    assert (sheet["linear_misclosure_mm"], sheet["height_misclosure_mm"]) == pytest.approx((6, 2))
    assert shape_error(raw.points, truth) < 1e-7 < 1e-4 < shape_error(adjusted.points, truth)
    x, y, _ = -ring()["T1"]
    assert adjusted.radius_patch(x, y, RADIUS) == 0
    assert raw.radius_patch(x, y, RADIUS) == pytest.approx(-0.003)


def test_an_unadjusted_traverse_takes_each_leg_from_both_ends():
    names = list(ring())
    errors = dict.fromkeys(zip(names, names[1:] + names[:1], strict=True), (0, 0.0001, 0.002))
    errors |= {(b, a): (0, 1e-4, -0.002) for a, b in errors}
    stations, truth = traverse(ring(), errors=errors)
    raw = located(book(stations), network={"adjust": False})
    assert shape_error(raw.points, truth) < 2e-5
    assert raw.unadjusted.last[:2] == pytest.approx(raw.unadjusted.first[:2], abs=2e-5)


def test_the_patch_adds_for_an_overshoot_either_way_round():
    sighted = located(book(traverse(ring())[0]))
    for clockwise, y in ((False, 0.02), (True, -0.02)):
        closed = replace(sighted, unadjusted=Closure((20, 0, 0), (math.sqrt(400 - y * y), y, 0), clockwise))
        assert closed.radius_patch(0, 0, 16) == pytest.approx(16 * 0.001 / (8 * math.pi))


def coordinates(closing=(0.006, 0.008, 0.003), name="K"):
    points = [point for station in ring().values() for point in shell(station)]
    rows = [("K", (15, 0, 2)), *enumerate(points), (name, np.add((15, 0, 2), closing))]
    return book([], [Position(str(label), *map(float, point), line=n) for n, (label, point) in enumerate(rows, 1)])


def test_a_book_of_coordinates_is_checked_by_its_point_measured_twice():
    sighted = located(coordinates(), network={"perimeter_m": 200.0, "station_count": 4})
    assert len(sighted.points) == 72 and set(sighted.setup) == {-1} and sighted.station_covariance.shape == (0, 0)
    assert [(each.value, each.limit) for each in sighted.checks] == [
        pytest.approx((0.005, 0.02)),
        pytest.approx((3, 10)),
    ]
    assert codes(sighted) == {"traverse-unadjusted"} and sighted.radius_patch(0, 0, RADIUS) == 0
    patched = located(coordinates((0.006, 0, 0), "K2"), network={"adjust": False, "same_points": [["K", "K2"]]})
    assert patched.radius_patch(0, 0, RADIUS) == pytest.approx(-0.003)
    assert patched.report.as_json()["traverses"][0]["perimeter_m"] == pytest.approx(math.tau * RADIUS, rel=0.02)
    assert failed(located(coordinates((0.05, 0, 0)))) == {"traverse-linear-misclosure"}
    assert failed(located(coordinates((0, 0, 0.05)))) == {"traverse-height-misclosure"}
    assert codes(located(coordinates(name="K2"))) == {"traverse-unchecked"}
    assert codes(located(coordinates((2, 0, 0)))) == {"traverse-unchecked", "name-reused"}
    with pytest.raises(InputError, match="range constant"):
        located(coordinates(), instrument={"range_constant_mm": 1.0})


def test_a_traverse_run_before_the_detail_points_is_checked_too():
    rows = [*ring().items(), ("T1", ring()["T1"] + (0, 0.06, 0))]
    positions = [Position(name, *map(float, point)) for name, point in rows]
    sighted = located(book([], [*positions, *coordinates().positions[1:-1]]))
    assert failed(sighted) == {"traverse-linear-misclosure"}
    assert check(sighted, "traverse-height-misclosure").limit == pytest.approx(5 * math.sqrt(6))


def test_coordinates_with_station_records_are_traced_back_to_their_stations():
    points, setups, truth = ring(), [], []
    for n, (name, mark) in enumerate(points.items()):
        truth += shell(mark)
        rows = [(str(100 * n + number), point) for number, point in enumerate(shell(mark))]
        rows += [("K", (15, 0.008 * (n == 5), 2))] * (n in (0, 5))
        sightings = tuple(Sighting(label, recorded=Position(label, *map(float, point))) for label, point in rows)
        setups.append(Setup(name, sightings, 1.5, Position(name, *map(float, mark))))
    sighted = located(book(setups), network={"adjust": False})
    assert sighted.points == pytest.approx(np.array(truth), abs=1e-7) and len(sighted.stations) == 6
    assert sighted.report.as_json()["traverses"][0]["linear_misclosure_mm"] == pytest.approx(8)
    assert "stations-as-recorded" in codes(sighted) and not failed(sighted)
    curved = located(book(setups), network={"adjust": False, "curvature": True})
    assert curved.points == pytest.approx(np.array(truth), abs=1e-7)


def test_horizontal_distances_and_height_differences_serve_as_well():
    stations, truth = traverse(ring())
    for station in stations:
        station.sightings = [
            replace(
                each,
                zenith=None,
                slope_distance=None,
                horizontal_distance=each.slope_distance * math.sin(each.zenith),
                height_difference=each.slope_distance * math.cos(each.zenith) + station.height - each.target_height,
            )
            for each in station.sightings
        ]
    assert shape_error(located(book(stations)).points, truth) < 1e-7


def test_a_traverse_in_plan_only_is_adjusted_in_plan():
    stations, _ = traverse(points := ring(), details=False)
    for station in stations:
        station.sightings = [
            Sighting(each.target, each.direction, horizontal_distance=each.slope_distance * math.sin(each.zenith))
            for each in station.sightings
        ]
    found = located(book(stations)).report.as_json()["points"]["T4"]
    assert (found["x"], found["y"], found["z"]) == (*map(pytest.approx, (points["T4"] - points["T1"])[:2]), None)


def test_books_from_two_days_are_one_network_in_any_order():
    stations, truth = traverse(ring())
    order = [3, 0, 5, 1, 4, 2]
    sighted = located(book([stations[n] for n in order[:2]]), book([stations[n] for n in order[2:]]))
    assert shape_error(sighted.points, truth.reshape(6, -1, 3)[order].reshape(-1, 3)) < 1e-7
    assert len(sighted.report.as_json()["traverses"]) == 1 and not sighted.notices
