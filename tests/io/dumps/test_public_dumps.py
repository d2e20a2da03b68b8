"""Real instruments' files, from the Total Open Station and GeoEasy projects."""

import math

import pytest

from tankcal.io.dumps import detect_dump, read_dump
from tankcal.model.errors import InputError
from tests.io.dumps.dump_writers import US_FOOT, codes, reduced


@pytest.fixture
def public(outside_data):
    return lambda name: next((outside_data / "public" / "totalstation").glob(f"*/{name}"))


def sightings(book):
    return [(setup, sighting) for setup in book.setups for sighting in setup.sightings]


@pytest.mark.parametrize(
    ("file", "name", "sighted", "stored"),
    [
        ("RILIEVO.gsi", "Leica GSI-8", 23, 0),
        ("leica_gsi8_ertola.gsi", "Leica GSI-8", 694, 1),
        ("coords.gsi", "Leica GSI-16", 0, 48),
        ("network.GSI", "Leica GSI-16", 1400, 0),
        ("sokkia_sdr33.tops", "Sokkia SDR33", 0, 13),
        ("20151125.sdr", "Sokkia SDR33", 14, 6),
        ("20151130.sdr", "Sokkia SDR33", 21, 5),
        ("1.sdr", "Sokkia SDR33", 17, 3),
        ("nikon_raw_v200.tops", "Nikon RAW", 83, 1),
        ("group_1_obs.sdr", "Nikon RAW", 71, 8),
        ("180416-1.m5", "Trimble M5", 20, 0),
        ("Trav_19leg.rw5", "Carlson RW5", 424, 3),
    ],
)
def test_every_record_is_read(public, file, name, sighted, stored):
    book = read_dump(public(file))
    assert (book.format, len(sightings(book)), len(book.positions)) == (name, sighted, stored)
    assert not codes(book) & {
        "dump-records-unread",
        "dump-lines-skipped",
        "dump-readings-disagree",
        "dump-axes-swapped",
    }


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("topcon_gts_229", "Topcon GTS,"),
        ("jkv.gts7", "Topcon GTS-7"),
        ("BSG-08-11-19.are", "ARE"),
        ("leica_tcr_705", "Leica text listing"),
        ("4cs.scr", "Sokkia card dump"),
    ],
)
def test_the_rest_are_refused_by_name(public, file, name):
    with pytest.raises(InputError, match=name):
        detect_dump(public(file))


@pytest.mark.parametrize(("file", "count"), [("leica_gsi8_ertola.gsi", 687), ("180416-1.m5", 19)])
def test_readings_agree_with_the_coordinates_beside_them(public, file, count):
    misses = [
        math.dist(reduced(setup, sighting), (point.x, point.y, point.z))
        for setup, sighting in sightings(read_dump(public(file)))
        if (point := sighting.recorded)
    ]
    assert len(misses) == count
    assert max(misses) < 0.002


def test_three_resections_agree_on_their_common_target(public):
    pairs = sightings(read_dump(public("leica_gsi8_ertola.gsi")))
    found = [reduced(setup, sighting)[:2] for setup, sighting in pairs if sighting.target == "STAZ03"]
    assert len(found) == 3
    assert max(math.dist(found[0], other) for other in found) < 0.05


def test_a_network_by_code_blocks_has_reciprocal_heights(public):
    book = read_dump(public("network.GSI"))
    rise = {(setup.station, sighting.target): reduced(setup, sighting)[2] - 50 for setup, sighting in sightings(book)}
    both = [abs(up + rise[end, start]) for (start, end), up in rise.items() if (end, start) in rise]
    assert len(book.setups) == 22 and len(both) > 50
    assert max(both) < 0.01


@pytest.mark.parametrize(
    ("file", "target", "known", "within_m"),
    [("1.sdr", "1011", "101", 0.003), ("1.sdr", "1012", "102", 0.003), ("group_1_obs.sdr", "567", "AMILA1", 0.06)],
)
def test_check_shots_land_on_their_control_points(public, file, target, known, within_m):
    book = read_dump(public(file))
    point = next(each for each in book.positions if each.name == known)
    found = next(reduced(setup, sighting) for setup, sighting in sightings(book) if sighting.target == target)
    assert math.dist(found[:2], (point.x, point.y)) < within_m


def test_a_traverse_in_us_feet_reaches_the_stations_that_its_controller_computed(public):
    book = read_dump(public("Trav_19leg.rw5"))
    stations = {setup.station: (setup.position.x, setup.position.y) for setup in book.setups}
    misses = [
        math.dist(reduced(setup, sighting)[:2], stations[sighting.target])
        for setup, sighting in sightings(book)
        if sighting.target in stations and sighting.slope_distance
    ]
    assert stations["104"][1] == pytest.approx(50_000 * US_FOOT, abs=1e-6)
    assert len(misses) > 250
    assert max(misses) < 0.03


def test_the_reference_traverse(outside_data):
    book = read_dump(outside_data / "reference" / "traverse-raw" / "observations.csv")
    assert [setup.station for setup in book.setups] == ["T1", "T2", "T3", "T4", "T5", "T6"]
    assert (len(sightings(book)), book.notices) == (1021, ())
