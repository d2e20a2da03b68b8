"""The page's file and its meshes, with no browser."""

import math
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import tankcal
from tankcal.documents.content.facts import Facts
from tankcal.documents.content.page import result_page
from tankcal.documents.language import Language
from tankcal.documents.render.page import render
from tankcal.model.result import Budget, Table
from tankcal.pipeline.shapes.choice import drawing_of
from tests.documents.page.known_tank import DENT, LEAN

KINDS = ("known", "roof", "horizontal-scan", "vertical-traverse", "tape", "failed", "liquid", "joined", "box", "vat")


def page(result, say="en"):
    say = Language(say) if isinstance(say, str) else say
    return render(result_page(Facts(result, say)), say).decode("utf-8")


def wording(html):
    return re.sub(r"<(style|script)\b.*?</\1>|<[^>]*>", " ", html, flags=re.DOTALL)


@pytest.mark.parametrize("kind", KINDS)
def test_every_method_has_a_page_in_every_language(calibrated, kind):
    for say in map(Language, ("en", "ro", "ru")):
        html = page(calibrated(kind), say)
        assert not say.untranslated
        assert not re.search(r"\b(src|srcset)=|href=\"(?!#|table.csv)|url\(|@import|https?:", html)
    assert not re.search(r"\b(the|of|and|is|not|level)\b", wording(html).replace("the simulation", ""), re.IGNORECASE)


def test_an_input_with_no_size_of_its_own_is_given_none(calibrated):
    assert re.search(r"Sampling of the shell\s+—\s", wording(page(calibrated("known"))))


def test_a_stored_result_gives_the_same_page_without_matplotlib(calibrated, tmp_path):
    tankcal.save_result(calibrated("known"), tmp_path)
    script = """if True:
        import pathlib, sys, tankcal
        from tankcal.documents.files import document_writers
        folder = pathlib.Path(sys.argv[1])
        document_writers(tankcal.load_result(folder), "html", "ro")["report.html"](folder / "page")
        assert "matplotlib" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True, timeout=120)
    assert (tmp_path / "page").read_bytes().decode() == page(calibrated("known"), "ro")


def test_the_tallest_table_with_maps_of_any_size_is_within_3_mb(calibrated):
    result, level, random = calibrated("known"), np.arange(100_001.0), np.random.default_rng(0)
    maps = dict(result.maps)
    for part, run, value in (("shell", "level_mm", "deviation_mm"), ("bottom", "from_axis_mm", "level_mm")):
        maps |= {f"{part}_bearing_deg": np.arange(0.1, 360, 0.3), f"{part}_{run}": np.arange(5.0, 6000, 10)}
        maps |= {f"{part}_{value}": random.normal(0, 9, (1200, 600))}
        maps |= {f"{part}_{key}": random.random((1200, 600)) < 0.01 for key in ("filled", "unseen")}
    budget = Budget(level, dict.fromkeys(result.budget.contributions_m3, level), level, level)
    largest = replace(result, table=Table(level, level, level, level), budget=budget, maps=maps)
    assert len(page(largest, "ru").encode()) <= 3_000_000


@pytest.mark.parametrize("kind", ["horizontal-scan", "horizontal-dimensions", "tape", "box", "vat", "sphere"])
def test_the_drawn_tank_holds_what_the_table_says(calibrated, kind):
    """By the divergence theorem: the flux of (x, y, 0) / 2 through the wetted faces, which the free surface lacks."""
    result = calibrated(kind)
    level, volume = 0.6 * result.capacity.top_mm, 0.0
    patches = drawing_of(result).meshes
    middle = patches[0].place_mm.mean(axis=(0, 1))
    for patch in patches if kind != "box" else ():
        mesh = patch.place_mm + patch.shift_mm - middle
        corners = np.array([mesh[:, :-1], np.roll(mesh, -1, 0)[:, :-1], np.roll(mesh, -1, 0)[:, 1:], mesh[:, 1:]])
        area, centre = np.cross(corners[2] - corners[0], corners[3] - corners[1]) / 2, corners.mean(axis=0)
        low, high = corners[..., 2].min(axis=0) + middle[2], corners[..., 2].max(axis=0) + middle[2]
        wetted = np.clip((level - low) / np.maximum(high - low, 1e-9), 0, 1)
        volume += abs((wetted * (area * centre)[..., :2].sum(axis=-1)).sum()) / 2e9
    if kind == "box":
        volume = np.ptp(patches[0].place_mm, axis=(0, 1))[:2].prod() * (level - patches[0].place_mm[..., 2].min()) / 1e9
    assert volume == pytest.approx(result.capacity.volume_at(level), rel=0.004)


def test_the_mesh_leans_and_is_dented_as_the_tank_is(calibrated):
    wall = drawing_of(calibrated("known")).meshes[0]
    assert wall.shift_mm[:, -1, :2].mean(axis=0) == pytest.approx([-8000 * LEAN, 0], abs=1)
    x, y, z = wall.place_mm[np.unravel_index(wall.surface.value_mm.argmin(), wall.surface.value_mm.shape)]
    assert math.degrees(math.atan2(x, y)) == pytest.approx(DENT.bearing_deg, abs=3)
    assert z == pytest.approx(1000 * DENT.at_m, abs=250)


def test_a_shape_that_the_result_does_not_fix_is_not_drawn(calibrated):
    tape = calibrated("tape")
    lopsided = [{"shape": "guppy", "depth_mm": 400.0}] * 2
    assert not drawing_of(replace(tape, geometry={**tape.geometry, "heads": lopsided})).meshes
    assert not drawing_of(calibrated("liquid")).meshes
