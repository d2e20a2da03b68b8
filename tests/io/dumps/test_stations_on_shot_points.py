"""A traverse with no coordinates, whose stations stand on points shot earlier and sight no backsight."""

import math

import numpy as np
import pytest

from tankcal.model.keys.network import NetworkKeys
from tankcal.model.keys.points import Instrument
from tankcal.pipeline.surveying.network.sightings import fieldbook_notices, fieldbook_points, locate
from tests.io.dumps.dump_writers import HEADER, read

DRAW = np.random.default_rng(4)
PLAN = {1: 0j} | {name: complex(*DRAW.uniform(-40, 40, 2)) for name in range(2, 38)}  # north, east
STATIONS = {1: range(2, 14), 7: range(14, 26), 20: range(26, 38)}  # each is amid a run of numbered points


def azimuth(start, end):
    return math.degrees(np.angle(PLAN[end] - PLAN[start])) % 360


def setups(way):
    """The station, its backsight with azimuth and circle reading, and its targets with direction and distance."""
    for station, earlier in zip(STATIONS, (None, 1, 7), strict=True):
        back = earlier and {"another point": earlier + 2 + 7 * (earlier == 7), "unnamed": None}.get(way, earlier)
        to_back = azimuth(station, back) if back else 0.0
        zero = to_back if way == "zero" else 0.0
        shots = [(n, (azimuth(station, n) - zero) % 360, abs(PLAN[n] - PLAN[station])) for n in STATIONS[station]]
        yield station, back or "", to_back, to_back - zero, shots


def nikon(way):
    lines = ["CO,Nikon RAW data format V2.00", "CO,Dist Units: Metres", "CO,Angle Units: Dec.Degrees"]
    for station, back, to_back, circle, shots in setups(way):
        lines.append(f"ST,{station},,{back},,1.5,{to_back:.6f},{circle:.6f}")
        lines += [f"SS,{name},1.5,{length:.5f},{direction:.6f},90,10:00:00," for name, direction, length in shots]
    return "\n".join(lines)


def sdr(way):
    def record(head, *fields):
        return head + "".join(f"{round(field, 6) if isinstance(field, float) else field:<16}" for field in fields)

    lines = [f"00NM{'SDR33 V04-04.02':<36}113111", "03NM1.5"]
    for station, back, to_back, circle, shots in setups(way):
        lines += [record("02TP", station, "", "", "", 1.5), record("07TP", station, back, to_back, circle)]
        lines += [record("09F1", station, name, length, 90, direction) for name, direction, length in shots]
    return "\n".join(lines)


def rw5(way):
    lines = ["MO,AD0,UN1,SF1.0,EC0,EO0.0,AU1", "LS,HI1.5,HR1.5"]
    for station, back, to_back, circle, shots in setups(way):
        lines += [f"OC,OP{station}", f"BK,OP{station},BP{back},BS{to_back / 0.9:.6f},BC{circle / 0.9:.6f}"]
        lines += [f"SS,OP{station},FP{name},AR{turn / 0.9:.6f},ZE100,SD{length:.5f}" for name, turn, length in shots]
    return "\n".join(lines)


def landxml(way):
    lines = ['<LandXML><Units><Metric linearUnit="meter" angularUnit="decimal degrees"/></Units><Survey>']
    for station, back, to_back, circle, shots in setups(way):
        lines.append(f'<InstrumentSetup stationName="{station}"><Backsight azimuth="{to_back}" circle="{circle}">')
        lines.append(f'<BacksightPoint name="{back}"/></Backsight>')
        for name, direction, length in shots:
            lines.append(f'<RawObservation horizAngle="{direction}" zenithAngle="90" slopeDistance="{length}">')
            lines.append(f'<TargetPoint name="{name}"/></RawObservation>')
        lines.append("</InstrumentSetup>")
    return "\n".join([*lines, "</Survey></LandXML>"])


@pytest.mark.parametrize("way", ["azimuth", "zero", "another point", "unnamed"])
@pytest.mark.parametrize("writer", [nikon, sdr, rw5, landxml])
def test_each_station_stands_on_its_point(tmp_path, writer, way):
    book = read(tmp_path, writer(way))
    truth = {str(name): (place.imag, place.real, 0) for name, place in PLAN.items()}
    assert fieldbook_points(book) == pytest.approx(np.array(list(truth.values())[1:]), abs=1e-3)
    assert not fieldbook_notices(book)
    named = locate([book], NetworkKeys(), Instrument(), whole=True).named
    assert np.array([named[name][0] for name in truth]) == pytest.approx(np.array(list(truth.values())), abs=1e-3)


def test_a_set_up_that_nothing_places_is_reported(tmp_path):
    book = read(tmp_path, f"{HEADER}\nA,1.5,B,1.5,10,90,20,\nB,1.5,C,1.5,30,90,20,\n")
    assert [(each.code, each.values["names"]) for each in fieldbook_notices(book)] == [("setups-adrift", "B")]
