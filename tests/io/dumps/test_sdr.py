"""The records of SDR that change what the others mean."""

import pytest

from tankcal.pipeline.surveying.network.sightings import fieldbook_points
from tests.io.dumps.dump_writers import STATION, TARGETS, codes, read, sdr, worst_miss


def record(head, *fields):
    return head + "".join(f"{field:<16}" for field in fields) + "\n"


@pytest.mark.parametrize(("short", "constant"), [(False, "-30"), (True, "-30"), (True, "-30.000")])
def test_a_prism_constant_is_reported_however_it_is_written(tmp_path, short, constant):
    zero = "0.00000000".ljust(10 if short else 16)
    (warning,) = read(tmp_path, sdr(short).replace("31\n", f"31{zero}{zero}{constant}\n")).notices
    assert (warning.code, warning.values["detail"]) == ("dump-correction-unapplied", "01: -30")


@pytest.mark.parametrize("count", ["002", "   "])
def test_a_set_marked_bad_is_left_out_with_all_that_was_made_from_it(tmp_path, count):
    bad = [record("12SC", "S1", f"{count}001211"), record("09F1", "S1", "101", 5, 90, 1)]
    bad += [record("09F1", "S1", "9", 5, 90, 2), record("08TP", "9", 1, 2, 3), record("09MC", "S1", "9", 5, 90, 2)]
    book = read(tmp_path, sdr().replace("03NM", "".join(bad) + record("12SC", "S1", "004002111") + "03NM", 1))
    assert (len(book.setups[0].sightings), book.positions, codes(book)) == (4, (), {"dump-records-deleted"})
    assert worst_miss(book) < 7e-4


def test_adjusted_coordinates_replace_a_points_earlier_records(tmp_path):
    adjusted = record("08AJ", "101", 1989.02, 1003.01, 57.5) + record("08AJ", "7", 5.5, 6.5, 7.5)
    book = read(tmp_path, sdr() + record("08TP", "7", 5, 6, 7) + adjusted)
    wanted = [(1003.01, 1989.02, 57.5), (6.5, 5.5, 7.5), *(TARGETS[name][:3] for name in ("B1", "102", "103"))]
    assert fieldbook_points(book).tolist() == [pytest.approx(point, abs=1e-3) for point in wanted]
    assert codes(book) == {"dump-adjusted"}


def test_points_follow_their_adjusted_station_and_backsight(tmp_path):
    moved = {"S1": STATION, "B1": TARGETS["B1"][:3]}
    adjusted = "".join(record("08AJ", name, y, x + 0.05, z) for name, (x, y, z) in moved.items())
    wanted = [(x + 0.05, y, z) for x, y, z, *_ in (STATION, *TARGETS.values())]
    assert fieldbook_points(read(tmp_path, sdr() + adjusted)).tolist() == [pytest.approx(p, abs=1e-3) for p in wanted]


@pytest.mark.parametrize(("switch", "warned"), [("Y", {"dump-correction-unapplied"}), ("N", set())])
def test_sdr2x_states_its_air_correction_in_a_note(tmp_path, switch, warned):
    air = f"13CPAtmos crn: {switch}\n05NM{'950.0':<10}{'35.0':<10}\n03NM"
    assert codes(read(tmp_path, sdr(short=True).replace("03NM", air, 1))) == warned


@pytest.mark.parametrize(("unit", "digit"), [("mil", "3"), ("mil", "4"), ("deg", "4")])
def test_mils_and_bearings(tmp_path, unit, digit):
    text = sdr(unit=unit).replace("413111", "113111").replace("113111", f"{digit}13111")
    assert worst_miss(read(tmp_path, text)) < 7e-4


def test_a_deleted_record_changes_nothing(tmp_path):
    book = read(tmp_path, sdr().replace("09F1", "DD" + record("03NM", 9.0) + "09F1"))
    assert (worst_miss(book) < 7e-4, codes(book)) == (True, {"dump-records-deleted"})
