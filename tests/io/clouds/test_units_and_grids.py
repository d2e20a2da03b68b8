"""Feet, contradictory unit keys, degrees and map grids, against pyproj's geocentric coordinates."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from tankcal.io.clouds import open_clouds
from tankcal.model.errors import InputError
from tankcal.model.keys.reading import ReadingKeys
from tests.cloud_writers import FOOT, MAP, US_FOOT, codes, read, rows_text, some_points, write_las

POINTS = some_points()
PROJECTED, PLAN_UNIT, HEIGHT_UNIT = 3072, 3076, 4099


def on_earth(points, longitude, latitude, height, crs):
    """Points of a level local frame at that place, in the coordinates of `crs` with ellipsoidal heights."""
    local = f"+proj=topocentric +ellps=WGS84 +lon_0={longitude} +lat_0={latitude} +h_0={height}"
    steps = pyproj.Transformer.from_pipeline(f"+proj=pipeline +step +inv {local} +step +inv +proj=cart +ellps=WGS84")
    longitudes, latitudes, heights = steps.transform(*points.T)
    plan = (longitudes, latitudes) if pyproj.CRS(crs).is_geographic else pyproj.Proj(crs)(longitudes, latitudes)
    return np.column_stack([*plan, heights])


@pytest.mark.parametrize(
    ("declared", "units", "warned"),
    [
        ({"geokeys": {PLAN_UNIT: 9002, HEIGHT_UNIT: 9002}}, (FOOT, FOOT), set()),
        ({"geokeys": {PLAN_UNIT: 9003}}, (US_FOOT, US_FOOT), {"height-unit-assumed"}),
        ({"geokeys": {PLAN_UNIT: 9001, HEIGHT_UNIT: 9002}}, (1, FOOT), {"units-mixed"}),
        ({"crs": "EPSG:26910+6360", "version": "1.4", "point_format": 6}, (1, US_FOOT), {"units-mixed"}),
        ({"crs": "EPSG:2263+5703", "version": "1.4", "point_format": 6}, (US_FOOT, 1), {"units-mixed"}),
        ({"geokeys": {PROJECTED: 26995, PLAN_UNIT: 9003, HEIGHT_UNIT: 9003}}, (US_FOOT, US_FOOT), {"units-contradict"}),
        ({"geokeys": {2048: 4326}}, (1, 1), {"degrees-ignored"}),
    ],
)
def test_the_units_that_a_file_declares(tmp_path, declared, units, warned):
    metres = POINTS + np.array([623_400, 386_400, 30])
    points, cloud = read(write_las(tmp_path / "a.las", metres / (units[0], *units), **declared))
    assert_allclose(points, metres, rtol=0, atol=6e-5)
    assert codes(cloud) - {"grid-scale-kept"} == warned


def test_a_unit_key_that_would_put_the_points_off_the_map_loses(tmp_path):
    points, cloud = read(write_las(tmp_path / "a.las", POINTS + MAP, geokeys={PROJECTED: 32635, PLAN_UNIT: 9002}))
    assert_allclose(points, POINTS + MAP, rtol=0, atol=1e-8)
    assert cloud.notices[0].values == {"file": "a.las", "system": "m", "key": "ft", "used": "m"}


def test_the_survey_overrules_the_file_and_says_so(tmp_path):
    points, cloud = read(write_las(tmp_path / "a.las", POINTS, geokeys={PLAN_UNIT: 9002}), units="M", height_units="mm")
    assert_allclose(points, POINTS * (1, 1, 0.001), atol=1e-9)
    assert codes(cloud) == {"units-overruled"}


@pytest.mark.parametrize(
    ("crs", "place"),
    [
        ("EPSG:32635", (27.0, 45.0, 1200)),
        ("EPSG:32735", (29.9, -5.0, 0)),
        ("EPSG:3857", (26.1, 44.4, 80)),
        ("EPSG:2263", (-74.0, 40.7, 10)),
        ("EPSG:3844", (28.6, 44.2, 10)),
    ],
)
def test_grid_distances_come_back_to_the_ground(tmp_path, crs, place):
    flat = POINTS * (1, 1, 0)
    on_map = on_earth(flat, *place, crs)
    path = write_las(tmp_path / "a.las", on_map, scale=1e-6, crs=crs)
    points = read(path, distances="grid", height_units="m")[0]
    assert_allclose(pdist(points), pdist(flat), rtol=2e-5 if crs == "EPSG:3844" else 2e-6, atol=2e-6)  # Krasovsky


def test_a_map_grid_is_reported_with_the_size_of_the_doubt(tmp_path):
    path = write_las(tmp_path / "a.las", POINTS + np.array([500_000, 5e6, -6]), crs="EPSG:32635")
    (warning,) = read(path)[1].notices
    assert (warning.code, warning.values["percent"]) == ("grid-scale-kept", pytest.approx(0.08005, abs=1e-4))


@pytest.mark.parametrize("near", [None, (0.0, 0.0, 0.0), tuple(MAP)])
def test_files_on_one_grid_are_not_shifted_apart(tmp_path, near):
    halves = [np.vstack([POINTS[:1], POINTS[1:] + east]) + MAP for east in ([0, 0, 0], [40, 0, 0])]
    paths = [write_las(tmp_path / f"{number}.las", half, crs="EPSG:32635") for number, half in enumerate(halves)]
    clouds = open_clouds([(path, ReadingKeys(distances="grid")) for path in paths], near=near)
    one, other = (next(cloud.chunks()) for cloud in clouds)
    assert (one.x[0], one.y[0]) == pytest.approx((other.x[0], other.y[0]), abs=1e-8, rel=0)


def test_grid_distances_need_a_projection(tmp_path):
    path = write_las(tmp_path / "a.las", POINTS + MAP)
    with pytest.raises(InputError, match='crs = "EPSG:32635"'):
        read(path, distances="grid")
    assert codes(read(path, distances="grid", crs="EPSG:32635")[1]) == {"grid-scale-undone"}


@pytest.mark.parametrize("suffix", ["las", "csv"])
def test_degrees_become_local_metres(tmp_path, suffix):
    degrees, path = on_earth(POINTS, 28.64, 44.17, 900, "EPSG:4326"), tmp_path / f"a.{suffix}"
    if suffix == "las":
        write_las(path, degrees, scale=(1e-9, 1e-9, 1e-4), crs="EPSG:4326")
    else:
        path.write_text(rows_text(degrees, "{y};{x};{z}", "Широта;Долгота;Высота", decimals=10), encoding="utf-8")
    points, cloud = read(path)
    assert_allclose(pdist(points), pdist(POINTS), atol=2e-4)
    assert_allclose(points - points[0], POINTS - POINTS[0], atol=0.02)  # x is east, and y north
    assert codes(cloud) == {"geographic-to-local"}


def test_geocentric_coordinates_are_refused(tmp_path):
    points = POINTS + pyproj.Transformer.from_crs(4979, 4978).transform(45, 27, 100)
    with pytest.raises(InputError, match="geocentric"):
        read(write_las(tmp_path / "a.las", points, version="1.4", point_format=6, crs="EPSG:4978"))


def test_files_in_degrees_on_both_sides_of_a_rounding_share_one_origin(tmp_path):
    files = []
    for name, longitude in (("west.csv", 27.0499), ("east.csv", 27.0501)):
        (tmp_path / name).write_text(f"lon,lat,h\n{longitude},0.0,0.0\n", encoding="ascii")
        files.append((tmp_path / name, ReadingKeys()))
    west, east = (next(cloud.chunks()).x[0] for cloud in open_clouds(files))
    assert east - west == pytest.approx(6_378_137 * np.radians(0.0002), abs=1e-4)
