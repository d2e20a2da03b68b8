"""Small surveys of every tank and method, and ways to read a PDF."""

import io
import math
import re
from functools import cache

import numpy as np
from pypdf import PdfReader

ODD_NAME = "=1+1 <b>Ș№7</b> #x"

PARTIES = """
[laboratory]
name = "Лаборатория *вместимости* $x$"
address = "Chișinău, str. Țărmului 1"
accreditation = "LE-000"
[customer]
name = "Depot @north `N` // #panic()"
address = "Bălți"
[documents]
work = "verification"
certificate_number = "C-17"
report_number = "R-17"
protocol_number = 17
survey_date = 2025-03-01
issue_date = "4.03.2025"
next_date = "2030-03-01"
tank_type = "РВС-200"
purpose = "Diesel"
site = "Yard 2"
inspection = "No leaks."
[[equipment]]
name = "Total station"
type = "TS-1"
serial = 1234567
accuracy = "2″; 2 mm"
certificate = "K-5"
certificate_date = 2024-11-30
[[equipment]]
name = "Thermometer"
auxiliary = true
[[signatory]]
position = "Engineer"
name = "The verifier"
[[signatory]]
role = "approver"
position = "Head"
name = "The approver"
"""

_COURSE = """
[[tape.course]]
length_mm = [2000, 2001]
diameter_mm = [[2750, 2751], [2752, 2752], [2750, 2750]]
width_mm = [[2748, 2748], [2749, 2750], [2747, 2748]]
thickness_mm = 4
"""
_CONE = '[[tape.head]]\nshape = "conical"\ndepth_mm = [405, 405]\nthickness_mm = 5\nflange_mm = 0\n'
_TAPE = f"""
shape = "horizontal"
reference_height_mm = [3200, 3201]
dead_level_mm = 125
[tape]
slope = 0.004
hollow_mm = 1
dip_from_front_mm = [1500, 1501]
{_COURSE * 3}{_CONE * 2}
[[tape.dent]]
diameter_mm = [60, 61]
depth_mm = [3, 3]
[conditions]
wall_temperature_c = 12
"""
_DOSES = '[[doses]]\nfile = "doses.csv"\nsource = "measures"\n'
_POINTS = """
shape = "vertical"
nominal_m3 = 200
reference_height_mm = 4500
dead_level_mm = 305
max_level_mm = 3905
[conditions]
side = "inside"
wall_temperature_c = [10, 11]
stored_density_kg_m3 = 840
[datum]
point = [3, 0, 0]
[[scan]]
file = "points.csv"
station = [0, 0, 1.5]
[[course]]
top_mm = 2000
thickness_mm = 6
[[course]]
top_mm = 4000
thickness_mm = [5, 5.1]
[settings]
uncertainty_limit_percent = 0.2
"""
CONFIRMED = '[confirmed]\nby = "К. Л."\nlevelled = true\nbare_steel = true\ndatum = true\n'
_ROOF = """
[floating_roof]
touch_level_mm = [1500, 1502, 1499, 1501]
mass_kg = 2500
[[floating_roof.floats]]
shape = "disc"
diameter_mm = 7600
"""

SURVEYS = {
    "points": _POINTS + CONFIRMED + PARTIES,
    "roof": _POINTS + CONFIRMED + _ROOF,
    "tape": _TAPE + "[yearly_check]\nreference_height_mm = [3202, 3203]\n" + PARTIES,
    "failed": _TAPE
    + "[yearly_check]\nreference_height_mm = [3210, 3216]\n[settings]\nuncertainty_limit_percent = 0.01\n",
    "liquid": 'shape = "horizontal"\n' + _DOSES + _DOSES.replace("doses.csv", "again.csv"),
    "joined": 'shape = "horizontal"\n[dimensions]\ndiameter_mm = 2000\nlength_mm = 5000\n[liquid]\nup_to_mm = 400\n'
    + _DOSES,
    "sphere": 'shape = "sphere"\n[dimensions]\ndiameter_mm = 3000\n',
    "box": 'shape = "rectangular"\n[dimensions]\nlength_mm = 1500\nwidth_mm = 1200\nheight_mm = 1000\n',
    "vat": """shape = "vertical"
dead_level_mm = 200
[dimensions]
diameter_mm = 3000
height_mm = 4000
[[head]]
shape = "conical"
depth_mm = 900
[[head]]
shape = "elliptical"
depth_mm = 500
""",
}


def write_survey(folder, kind, name=ODD_NAME):
    folder.mkdir(parents=True, exist_ok=True)
    text = f"[tank]\nid = '{name}'\n{SURVEYS[kind]}"
    text += "" if "[conditions]" in text or "[dimensions]" not in text else "[conditions]\nwall_temperature_c = 20\n"
    (folder / "survey.toml").write_text(text, encoding="utf-8")
    if "doses.csv" in text:
        levels = np.arange(10.0, 1991, 30)
        angle = 2 * np.arccos(1 - levels / 1000)
        doses = np.diff(2500 * (angle - np.sin(angle)), prepend=0)
        for file, run in (("doses.csv", doses), ("again.csv", 1.0002 * doses)):
            np.savetxt(folder / file, np.c_[levels, run], "%.3f", ",", header="level_mm,dose_l", comments="")
    if "points.csv" in text:
        random = np.random.default_rng(6)
        turn, share = random.uniform(0, 2 * math.pi, 3000), random.uniform(0, 1, 3000)
        radius = np.r_[4 + 0.004 * np.cos(2 * turn[:2000]), 3.98 * np.sqrt(share[2000:])]
        points = np.c_[radius * np.cos(turn), radius * np.sin(turn), np.r_[4 * share[:2000], np.zeros(1000)]]
        points += random.normal(0, 0.001, points.shape)
        np.savetxt(folder / "points.csv", points, "%.4f", ",", header="x,y,z", comments="")
    return folder


def pages(path):
    return _pages(path.read_bytes())


@cache
def _pages(pdf):
    return [page.extract_text().replace("\u00a0", " ") for page in PdfReader(io.BytesIO(pdf)).pages]


def flowing(path):
    """A document's text as one line."""
    return " ".join(" ".join(pages(path)).split())


def printed_rows(path):
    """The level, volume and coefficient on each line of a graduation table, read with no help from the product."""
    lines = [line.strip().replace(",", ".") for page in pages(path)[1:] for line in page.splitlines()]
    found = [re.match(r"(\d+(?:\.\d)?) (\d+\.\d{3,}) (\d+\.\d+|—)", line) for line in lines]
    return np.array([[float(each.replace("—", "nan")) for each in row.groups()] for row in found if row])
