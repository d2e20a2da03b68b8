"""One simulated job, written in each format from the format's description, and its reduction to coordinates."""

import math

from tankcal.io.dumps import read_dump

FOOT = 0.3048
US_FOOT = 1200 / 3937
STATION = (1000.0, 2000.0, 50.0)  # east, north, up
INSTRUMENT_HEIGHT = 1.52
BACKSIGHT = (1030.0, 2010.0, 51.0)
BACKSIGHT_AZIMUTH = math.degrees(math.atan2(30, 10))
# name: east, north, up, target height, second face
TARGETS = {
    "B1": (*BACKSIGHT, 1.6, False),
    "101": (1003.0, 1989.0, 57.5, 0.0, False),
    "102": (991.0, 1996.0, 48.25, 0.1, False),
    "103": (994.5, 2012.0, 53.0, 0.1, True),
}


def shots(orientation=0.0):
    """Name, direction and zenith angle in degrees, slope distance and target height."""
    for name, (x, y, z, height, second) in TARGETS.items():
        east, north, up = x - STATION[0], y - STATION[1], z + height - STATION[2] - INSTRUMENT_HEIGHT
        slope = math.hypot(east, north, up)
        direction, zenith = math.degrees(math.atan2(east, north)) - orientation, math.degrees(math.acos(up / slope))
        yield name, (direction + 180 * second) % 360, 360 - zenith if second else zenith, slope, height


def written(degrees, unit):
    if unit != "dms":
        return f"{degrees * {'deg': 1, 'gon': 400 / 360, 'mil': 6400 / 360}[unit]:.{4 if unit == 'mil' else 5}f}"
    minutes, tenths = divmod(round(abs(degrees) * 36000), 600)
    return f"{'-' * (degrees < 0)}{minutes // 60}.{minutes % 60:02}{tenths:03}"


def gsi(width=8, angle_digit="2", length_digit="0"):
    per_metre = {"0": 1e3, "1": 1e3 / FOOT, "6": 1e4, "7": 1e4 / FOOT, "8": 1e5}[length_digit]
    unit = {"2": "gon", "3": "deg", "4": "dms", "5": "mil"}[angle_digit]

    def length(index, value):
        return f"{index}..0{length_digit}{round(value * per_metre):+0{width + 1}}"

    def angle(index, value):
        return f"{index}.32{angle_digit}+{written(value, unit).replace('.', ''):0>{width}}"

    station = [length(84 + k, value) for k, value in enumerate(STATION)]
    lines = [[f"110001+{'S1':0>{width}}", *station, length(88, INSTRUMENT_HEIGHT)]]
    for number, (name, direction, zenith, slope, height) in enumerate(shots(), 2):
        head = f"11{number:04}+{name:0>{width}}"
        lines.append([head, angle(21, direction), angle(22, zenith), length(31, slope), length(87, height)])
    return "".join("*" * (width == 16) + " ".join(words) + " \n" for words in lines)


def sdr(short=False, unit="deg", metres=1.0, east_first=False, horizon=False):
    names, values = (4, 10) if short else (16, 16)

    def record(head, ids, numbers, note=""):
        return head + "".join(f"{i:>{names}}" for i in ids) + "".join(f"{n:<{values}}" for n in numbers) + note

    def lengths(*numbers):
        return [f"{number / metres:.4f}" for number in numbers]

    plan = STATION[:2] if east_first else STATION[1::-1]
    flags = f"{ {'deg': 1, 'gon': 2, 'mil': 4}[unit] }{1 if metres == 1 else 2}31{1 + east_first}1"
    lines = [
        "\x02",
        f"00NM{'SDR20 V03-05' if short else 'SDR33 V04-04.02':<20}{'01-Mar-24 10:00':<16}{flags}",
        *(["13DU3:US Feet:"] if metres == US_FOOT else []),
        f"01NM:{'SET':<44}3{1 + horizon}",
        record("02TP", ["S1"], lengths(*plan, STATION[2], INSTRUMENT_HEIGHT)),
        record("07TP", ["S1", "B1"], [written(BACKSIGHT_AZIMUTH, unit), written(BACKSIGHT_AZIMUTH - 25, unit)]),
    ]
    for name, direction, zenith, slope, height in shots(25):
        vertical = written((90 - zenith) % 360 if horizon else zenith, unit)
        lines.append(record("03NM", [], lengths(height)))
        lines.append(record("09F1", ["S1", name], [*lengths(slope), vertical, written(direction, unit)], "shell"))
    return "\n".join([*lines, "\x0312345", ""])


def nikon(unit="dms", metres=1.0, east_first=False, horizon=False, zero_to_backsight=False, south=False):
    orientation = BACKSIGHT_AZIMUTH if zero_to_backsight else 180 * south
    plan = STATION[:2] if east_first else STATION[1::-1]
    azimuth, circle = (written((BACKSIGHT_AZIMUTH - turn) % 360, unit) for turn in (180 * south, orientation))
    lines = [
        "CO,Nikon RAW data format V2.00",
        f"CO,Dist Units: { {1.0: 'Metres', FOOT: 'Feet Int', US_FOOT: 'Feet US'}[metres] }",
        f"CO,Angle Units: { {'dms': 'DDDMMSS', 'gon': 'Gons', 'mil': 'Mils', 'deg': 'Dec.Degrees'}[unit] }",
        f"CO,Zero azimuth: {'South' if south else 'North'}",
        f"CO,Zero VA: {'Horizontal' if horizon else 'Zenith'}",
        f"CO,Coord Order: {'ENZ' if east_first else 'NEZ'}",
        f"CO,HA Raw data: {'HA zero to BS' if zero_to_backsight else 'Azimuth'}",
        "MP,S1,," + ",".join(f"{value / metres:.4f}" for value in (*plan, STATION[2])) + ",",
        f"ST,S1,,B1,,{INSTRUMENT_HEIGHT / metres:.4f},{azimuth},{circle}",
    ]
    for name, direction, zenith, slope, height in shots(orientation):
        vertical = written((90 - zenith) % 360 if horizon else zenith, unit)
        kind = {"B1": "F1,{},", "102": "CP,{},,"}.get(name, "SS,{},").format(name)
        direction = 13.25 if name == "B1" else direction  # read before the circle was set
        lines.append(
            f"{kind}{height / metres:.4f},{slope / metres:.4f},{written(direction, unit)},{vertical},10:00:00,"
        )
    return "\n".join([*lines, ""])


def m5_line(kind, label, *values):
    blocks = [f"{value[0]:<2} {value[1]:>14} {value[2]:<4}" if value else " " * 22 for value in (*values, 0, 0, 0)[:3]]
    return f"For M5|Adr 00001|{kind:<3} {label:<27}|{'|'.join(blocks)}| \n"


def m5(unit="dms", vertical="V1", axes="YX"):
    def point(name, mark, *values):
        return m5_line("PI1", f"{'':10}{mark:<5}{name:>12}", *values)

    def angle(kind, value):
        return kind, written(value, unit), {"dms": "DMS", "gon": "grd", "deg": "DEG", "mil": "mil"}[unit]

    def coordinates(place):
        return [(axis, f"{value:.4f}", "m") for axis, value in zip(axes + "Z", place, strict=False)]

    def polar(direction, zenith, slope):
        up = zenith if vertical == "V1" else (90 - zenith) % 360
        return ("SD", f"{slope:.4f}", "m"), angle("Hz", direction), angle(vertical, up)

    (_, *back, height), *rest = shots()
    text = m5_line("TI", "KN STAT") + m5_line("TI", "INPUT", ("th", height, "m"))
    text += point("B1", "A", *polar(back[0] - 40, *back[1:])) + point("S1", "S", *coordinates(STATION))
    text += m5_line("TI", "", 0, angle("Om", 40)) + m5_line("TI", "POLAR")
    for name, *reading, height in rest:
        text += m5_line("TI", "INPUT", ("th", height, "m"), ("ih", INSTRUMENT_HEIGHT, "m"))
        text += point(name, "", *polar(*reading)) + point(name, "", *coordinates(TARGETS[name]))
    return text


def rw5(unit="dms", metres=1.0, turn="AR", stated_azimuth=True):
    def place(x, y, z):
        return f"N {y / metres:.4f},E {x / metres:.4f},EL{z / metres:.4f}"

    lines = [
        "JB,NMtank,DT03-01-2024,TM10:00:00",
        f"MO,AD0,UN{ {FOOT: 0, 1.0: 1, US_FOOT: 2}[metres] },SF1.00000000,EC0,EO0.0,AU{int(unit == 'gon')}",
        f"SP,PNB1,{place(*BACKSIGHT)},--",
        f"OC,OPS1,{place(*STATION)},--nail, red",
        f"BK,OPS1,BPB1,BS{written(BACKSIGHT_AZIMUTH, unit) * stated_azimuth},BC{written(10, unit)}",
    ]
    for name, right, zenith, slope, height in shots(BACKSIGHT_AZIMUTH):
        turns = {"AR": right + 10, "AL": -right, "DR": right - 180, "DL": 180 - right, "AZ": right + BACKSIGHT_AZIMUTH}
        reading = f"{turn}{written(turns[turn] % 360, unit)},ZE{written(zenith, unit)},SD{slope / metres:.4f}"
        lines.append(f"LS,HI{INSTRUMENT_HEIGHT / metres:.4f},HR{height / metres:.4f}")
        lines.append(f"SS,OPS1,FP{name},{reading},--shell")
    return "\n".join([*lines, ""])


def element(tag, children, key=""):
    inner = "".join(element(*each) for each in children.items()) if isinstance(children, dict) else children
    return f"<{tag}{f' ID={key!r}' * bool(key)}>{inner}</{tag}>\n"


def jobxml(prism=-0.0344, ppm=25.0, raw_ppm=True, computed=False):
    def grid(east, north, up, *_):
        return {"North": north, "East": east, "Elevation": up}

    back = {"Station": "S1", "BackSight": "B1", "Face1HorizontalCircle": BACKSIGHT_AZIMUTH - 25}
    records = [
        element("PointRecord", {"Name": "S1", "Method": "Coordinates", "Grid": grid(*STATION)}, "p"),
        element("AtmosphereRecord", {"PPM": ppm, "ApplyPPMToRawDistances": str(raw_ppm).lower()}, "a"),
        element(
            "StationRecord", {"StationName": "S1", "TheodoliteHeight": INSTRUMENT_HEIGHT, "AtmosphereID": "a"}, "s"
        ),
        element("BackBearingRecord", {**back, "OrientationCorrection": 25}, "b"),
    ]
    records += [element("TargetRecord", {"PrismConstant": prism, "TargetHeight": h}, str(h)) for h in (0.0, 0.1, 1.6)]
    for name, direction, zenith, slope, height in shots(25):
        raw = (slope - prism) / (1 + 1e-6 * ppm * raw_ppm)
        circle = {"HorizontalCircle": direction, "VerticalCircle": zenith, "EDMDistance": raw}
        point = {"Name": name, "Code": "shell", "Method": "DirectReading", "Deleted": "false", "Circle": circle}
        point |= {"StationID": "s", "BackBearingID": "b", "TargetID": height}
        records.append(
            element("PointRecord", point | ({"ComputedGrid": grid(*TARGETS[name])} if computed else {}), name)
        )
    return f'<?xml version="1.0"?>\n<JOBFile version="5.72">\n<FieldBook>\n{"".join(records)}</FieldBook>\n</JOBFile>\n'


def landxml(unit="gon", metres=1.0, nested=False):
    def angle(degrees):
        return math.radians(degrees) if unit == "rad" else written(degrees, unit)

    angles = {"gon": "grads", "deg": "decimal degrees", "dms": "decimal dd.mm.ss"}.get(unit)
    units = f'linearUnit="{ {1.0: "meter", FOOT: "foot", US_FOOT: "USSurveyFoot"}[metres] }"'
    units += f' angularUnit="{angles}" directionUnit="{angles}"' * bool(angles)
    readings = "".join(
        f'<RawObservation horizAngle="{angle(direction)}" zenithAngle="{angle(zenith)}" '
        f'slopeDistance="{slope / metres}" targetHeight="{height / metres}"><TargetPoint name="{name}" code="shell"/>'
        "</RawObservation>\n"
        for name, direction, zenith, slope, height in shots(25)
    )
    return f"""<?xml version="1.0"?>
<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2">
<Units><Metric {units}/></Units>
<CgPoints><CgPoint name="S1">{" ".join(str(STATION[axis] / metres) for axis in (1, 0, 2))}</CgPoint></CgPoints>
<Survey><InstrumentSetup id="i" stationName="S1" instrumentHeight="{INSTRUMENT_HEIGHT / metres}">
<InstrumentPoint pntRef="S1"/>
<Backsight azimuth="{angle(BACKSIGHT_AZIMUTH)}" circle="{angle(BACKSIGHT_AZIMUTH - 25)}"><BacksightPoint name="B1"/>
</Backsight>{readings * nested}</InstrumentSetup>
<ObservationGroup id="g" setupID="i">{readings * (not nested)}</ObservationGroup></Survey></LandXML>
"""


HEADER = "station,instrument_height_m,target,target_height_m,direction_deg,zenith_deg,slope_distance_m,code"


def table(header=HEADER, angle=lambda degrees: written(degrees, "deg"), vertical=lambda zenith: zenith, separator=","):
    rows = [
        ["S1", INSTRUMENT_HEIGHT, name, height, angle(direction), angle(vertical(zenith)), f"{slope:.4f}", "shell"]
        for name, direction, zenith, slope, height in shots()
    ]
    return "\n".join([header, *(separator.join(map(str, row)) for row in rows), ""])


def read(folder, text, encoding="utf-8"):
    path = folder / "job.dat"
    path.write_bytes(text.encode(encoding))
    return read_dump(path)


def codes(book):
    return {notice.code for notice in book.notices}


def reduced(setup, sighting):
    """The textbook reduction, on a flat earth; from the simulated station, unless the file gives its own."""
    x, y, z = (setup.position.x, setup.position.y, setup.position.z) if setup.position else STATION
    azimuth = sighting.direction + (setup.orientation or 0.0)
    level = sighting.slope_distance * math.sin(sighting.zenith)
    up = sighting.slope_distance * math.cos(sighting.zenith) + setup.instrument_height - sighting.target_height
    return x + level * math.sin(azimuth), y + level * math.cos(azimuth), z + up


def worst_miss(book):
    found = {sighting.target: reduced(setup, sighting) for setup in book.setups for sighting in setup.sightings}
    assert found.keys() == TARGETS.keys()
    return max(math.dist(found[name], target[:3]) for name, target in TARGETS.items())
