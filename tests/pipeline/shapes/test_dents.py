"""Dents of known depth, on shells that are out of round, lapped and leaning."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import tankcal
from tankcal.documents.content.deformations import deformations
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Table
from tankcal.documents.language import Language
from tankcal.pipeline.shapes.choice import drawing_of
from tankcal.pipeline.shapes.dents import find_dents
from tankcal.pipeline.shapes.drawing import SurfaceMap
from tests import plain_tank
from tests.folders import SAMPLES

PROFILES = {
    "bell": lambda out: np.exp(-(out**2) / 2),
    "bowl": lambda out: np.cos(np.minimum(out / 2.4, 1) * math.pi / 2) ** 2,
    "flat": lambda out: np.exp(-((out / 1.3) ** 4)),
}


def wall_of(radius, length, outward_mm, cells=(240, 90)):
    """`outward_mm` takes the angle and the run; the rest is out-of-roundness that twists, lean, laps and noise."""
    angle, run = (np.arange(cells[0])[:, None] + 0.5) * math.tau / cells[0], (np.arange(cells[1]) + 0.5) / cells[1]
    form = radius * (2.5 * run * np.cos(2 * angle + run) + np.cos(3 * angle + 1) + 0.4 * run**2 * np.cos(6 * angle))
    form += 20 * run * np.sin(angle) + 6 * (run * length // 1.5 % 2) + np.random.default_rng(0).normal(0, 0.2, cells)
    none = np.zeros(cells, bool)
    value = form + outward_mm(angle, run * length)
    return SurfaceMap("wall", np.degrees(angle[:, 0]), 1000 * length * run, value, none, none, is_wall=True)


def dent(radius, outward_mm, at_angle, at_run, width, profile="bell", longer=1):
    def outward(angle, run):
        across = radius * np.angle(np.exp(1j * (angle - at_angle)))
        return outward_mm * PROFILES[profile](np.hypot(across, (run - at_run) / longer) / width)

    return outward


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    ("radius", "length", "outward_mm", "width", "longer"),
    [
        (7.6, 12, -23, 0.3, 1),
        (7.6, 12, -23, 0.6, 2),
        (7.6, 12, -60, 1.2, 1),
        (7.6, 12, 8, 0.8, 1),
        (20, 15, -40, 1.5, 1),
        (1.4, 5, -12, 0.1, 1),
        (1.4, 5, 20, 0.35, 1),
    ],
)
def test_a_dent_of_any_width_is_found_within_2_mm(radius, length, outward_mm, width, longer, profile):
    wall = wall_of(radius, length, dent(radius, outward_mm, 0.01, 0.55 * length, width, profile, longer))
    (found,) = find_dents(wall, 1000 * radius)
    assert found.outward_mm == pytest.approx(outward_mm, abs=2)
    assert found.run_mm == pytest.approx(550 * length, abs=700 * width * longer)
    assert found.diameter_mm == pytest.approx(2380 * width * math.sqrt(longer), rel=0.15)


def test_a_wall_that_is_only_out_of_round_has_none():
    assert find_dents(wall_of(7.6, 12, lambda angle, run: 0), 7600) == []


def test_a_lap_that_the_lean_takes_across_a_row_is_no_dent():
    strip = wall_of(7.6, 12, lambda angle, run: 8 * (np.abs(run - 6.05) < 0.06) * (np.cos(angle) > 0.8))
    assert find_dents(strip, 7600) == []


def test_a_dent_is_told_from_a_course_that_is_oval_its_own_way():
    def outward(angle, run):
        return 9 * np.cos(2 * angle + (run > 1.5)) + dent(1.4, -5, 2, 2.2, 0.15)(angle, run)

    (found,) = find_dents(wall_of(1.4, 3, outward), 1400, [1500, 3000])
    assert found.outward_mm == pytest.approx(-5, abs=0.7)


def test_what_was_not_seen_is_not_judged():
    wall = wall_of(7.6, 12, dent(7.6, -23, 3, 6, 0.4))
    hidden = np.broadcast_to(np.abs(wall.angle_deg - 172)[:, None] < 20, wall.unseen.shape)
    assert find_dents(replace(wall, unseen=hidden, filled=hidden), 7600) == []
    assert find_dents(replace(wall, unseen=hidden | True), 7600) == []


def test_scanned_dents_on_an_oval_leaning_shell(tmp_path):
    dents = [dent(6, -23, 1, 4, 0.35), dent(6, -35, 3, 3.5, 1.0), dent(6, 15, 5, 5, 0.6)]

    def radius(angle, z):
        return 6 + 0.004 * z * np.cos(2 * angle) + sum(each(angle, z) for each in dents) / 1000

    points = np.vstack([plain_tank.shell(60_000, radius=radius, lean=0.008), plain_tank.floor()])
    result = tankcal.calibrate(plain_tank.write(tmp_path, points))
    assert [each.outward_mm for each in drawing_of(result).dents] == pytest.approx([-35, -23, 15], abs=2)
    assert [(each.name, round(each.value)) for each in result.condition if each.name == "dent"] == [
        ("dent", pytest.approx(35, abs=2))
    ]


@pytest.mark.parametrize("sample", ["vertical-scan", "horizontal-scan"])
def test_the_check_the_map_and_the_form_give_the_samples_true_depths(sample):
    result, truth = tankcal.calibrate(SAMPLES / sample), json.loads((SAMPLES / sample / "truth.json").read_bytes())
    found = drawing_of(result).dents
    true = sorted(each["outward_mm"] for each in truth["dents"] if abs(each["outward_mm"]) > 3)
    deepest = sorted(found, key=lambda each: -each.depth_mm)[: len(true)]
    assert sorted(each.outward_mm for each in deepest) == pytest.approx(true, abs=2)
    assert [each.value for each in result.checks if each.name in ("dent", "bulge")] == [d.depth_mm for d in found]
    blocks = deformations(Facts(result, Language())).blocks
    cells = {cell for block in blocks if isinstance(block, Table) for row in block.rows for cell in row}
    assert {f"{each.depth_mm:.1f}" for each in found} <= cells


def test_a_rough_wall_does_not_hide_a_dent():
    def outward(angle, run):
        return 9 * np.cos(25 * angle) * np.cos(3 * run) + dent(7.6, -12, math.pi / 25, 2 * math.pi / 3, 0.3)(angle, run)

    assert find_dents(wall_of(7.6, 12, outward), 7600)[0].outward_mm == pytest.approx(-21, abs=2)
