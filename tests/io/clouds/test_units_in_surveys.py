"""A plain tank from file to table: on a map grid, in feet, and with the usual slips of unit."""

import math

import numpy as np
import pyproj
import pytest

import tankcal
from tankcal.io.toml_writer import toml_text
from tankcal.model.errors import InputError
from tests.cloud_writers import FOOT, MAP, write_las

RADIUS, HEIGHT = 5.0, 8.0
DATUM, STATION = np.array([3.0, 1.0, 0.0]), np.array([0.5, -0.5, 1.6])
VOLUME_AT_7_M = math.pi * RADIUS**2 * 7
IN_FEET = {"geokeys": {3076: 9002, 4099: 9002}}


def tank(count=8_000):
    random = np.random.default_rng(0)
    angle, share = random.uniform(0, 2 * math.pi, count), random.uniform(0, 1, count)
    on_floor = np.arange(count) % 4 == 0
    reach = RADIUS * np.where(on_floor, np.sqrt(share), 1)
    points = np.column_stack([reach * np.cos(angle), reach * np.sin(angle), HEIGHT * share * ~on_floor])
    return points + random.normal(0, 0.0001, points.shape)


@pytest.fixture
def calibrated(tmp_path):
    def calibrate(points, datum, station=None, *, las=None, nominal=600, side="inside", **keys):
        write_las(tmp_path / "scan.las", points, scale=1e-6 * np.ptp(points[:, 0]), **(las or {}))
        survey = {
            "tank": {"shape": "vertical", "nominal_m3": nominal},
            "conditions": {"side": side},
            "datum": {"point": datum.tolist()},
            "scan": [{"file": "scan.las", "station": None if station is None else station.tolist(), **keys}],
        }
        (tmp_path / "survey.toml").write_text(toml_text(survey), encoding="utf-8")
        table = tankcal.calibrate(tmp_path).table
        return float(np.interp(7000, table.level_mm, table.volume_m3))

    return calibrate


def on_utm(points):
    """From a level frame at 900 m on the zone's central meridian, where volumes on the map are 0.11 % short."""
    steps = (
        "+proj=pipeline +step +inv +proj=topocentric +ellps=WGS84 +lon_0=27 +lat_0=45 +h_0=900 "
        "+step +inv +proj=cart +ellps=WGS84 +step +proj=utm +zone=35 +ellps=WGS84"
    )
    return np.array(pyproj.Transformer.from_pipeline(steps).transform(*points.T)).T


def test_a_tank_stretched_onto_utm_gives_the_table_on_the_ground(calibrated):
    placed = [on_utm(each) for each in (tank(), DATUM, STATION)]
    ground = calibrated(tank(), DATUM, STATION)
    assert ground == pytest.approx(VOLUME_AT_7_M, rel=2e-5)
    assert calibrated(*placed, las={"crs": "EPSG:32635"}, distances="grid") == pytest.approx(ground, rel=5e-6)
    assert calibrated(*placed, las={"crs": "EPSG:32635"}) / ground == pytest.approx(1 - 0.00108, abs=1e-5)


def test_a_tank_in_feet_gives_the_table_in_metres(calibrated):
    volume = calibrated((tank() + MAP) / FOOT, DATUM + MAP, STATION + MAP, las=IN_FEET)
    assert volume == pytest.approx(VOLUME_AT_7_M, rel=2e-5)


@pytest.mark.parametrize("place", [MAP, np.array([100.0, 100.0, 10.0])])
@pytest.mark.parametrize("key", ["datum.point", "scan[1].station"])
def test_a_point_typed_in_the_unit_of_the_file_is_refused_saying_so(calibrated, place, key):
    datum, station = DATUM + place, STATION + place
    typed = (datum / FOOT, station / FOOT) if key == "datum.point" else (datum, station / FOOT)
    with pytest.raises(InputError, match=r"file's own unit.*0\.3048 m") as refusal:
        calibrated((tank() + place) / FOOT, *typed, las=IN_FEET)
    assert refusal.value.place == key


def test_so_is_a_datum_near_the_origin_and_one_whose_height_alone_is_in_feet(calibrated):
    with pytest.raises(InputError, match="file's own unit"):
        calibrated(tank() / FOOT, DATUM / FOOT, las=IN_FEET)
    with pytest.raises(InputError, match="file's own unit"):
        calibrated((tank() + MAP) / (1, 1, FOOT), (DATUM + MAP) / (1, 1, FOOT), height_units="ft")


def test_a_station_far_from_the_points_is_refused(calibrated):
    with pytest.raises(InputError, match=r"station lies .* swapped"):
        calibrated(tank() + MAP, DATUM + MAP, (STATION + MAP)[[1, 0, 2]])


@pytest.mark.parametrize("typed_alike", [True, False])
@pytest.mark.parametrize(
    ("factor", "named"), [(1 / FOOT, "3.281"), (1000, "1000"), (100, "100"), (1 / 0.0254, "39.37")]
)
def test_a_size_that_is_off_by_a_unit_is_refused_naming_the_factor(calibrated, factor, named, typed_alike):
    place, typed = np.array([100.0, 100.0, 10.0]), factor if typed_alike else 1
    with pytest.raises(InputError, match=rf"a factor of {named}\b"):
        calibrated((tank() + place) * factor, (DATUM + place) * typed, (STATION + place) * typed)


def test_without_a_nominal_capacity_every_unit_that_fits_is_offered(calibrated):
    with pytest.raises(InputError, match=r"(10|9\.9.) m across in centimetres.* 25\.4 m across in inches"):
        calibrated(100 * tank(), 100 * DATUM, nominal=None)


@pytest.mark.parametrize(
    ("factors", "nominal", "cause"),
    [((1, 1, 1 / FOOT), 600, "heights in feet"), (FOOT, 600, "metres read as feet"), (1, 600_000, "litres")],
)
def test_other_slips_of_unit(calibrated, factors, nominal, cause):
    with pytest.raises(InputError, match=cause):
        calibrated(tank() * factors, DATUM * factors, nominal=nominal)
