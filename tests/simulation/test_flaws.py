"""Flawed tanks: rays and the true table against closed forms, and against each other by Monte Carlo."""

import math
from functools import partial

import fluids
import numpy as np
import pytest

from tankcal.model.keys.tank import Deadwood
from tankcal.pipeline.volume.deadwood import volume_below
from tankcal.simulation import Scenario, flaws
from tankcal.simulation.features import Part
from tankcal.simulation.instruments import INSTRUMENTS
from tankcal.simulation.instruments.site import Site
from tankcal.simulation.shapes import SHAPES
from tankcal.simulation.shapes.horizontal import flaws as lying
from tankcal.simulation.shapes.vertical import flaws as upright
from tankcal.simulation.shapes.vertical.tank import FormedBottom
from tankcal.simulation.solids import UP
from tankcal.simulation.truth import true_table
from tankcal.simulation.vessel import BELLY, CROWN
from tests.simulation.shapes.perfect import AREA, LYING, PERFECT

LEVEL = LYING.changed(heads=("flat", "flat"))
DENTED = {"vertical": Scenario(nominal_m3=200, seed=5, clutter=()), "horizontal": LYING.changed(roughness=1, seed=5)}
NORTH, EAST = np.array([0.0, 1, 0]), np.array([1.0, 0, 0])


def site_of(scenario, **changes):
    scenario = scenario.changed(**changes)
    shape = SHAPES[scenario.shape]
    return Site(scenario, shape, shape.build(scenario), INSTRUMENTS["scan"], None, None)


def table(site, term="undeclared"):
    truth = true_table(site.shape, site.tank)
    return truth.level_mm / 1000, truth.terms[term]


def ranges(site, starts, step):
    starts = np.array(starts, dtype=float)
    return site.scene.cast(starts, np.tile(step, (len(starts), 1))).ranges


def segment(diameter, depth):
    disc = fluids.TANK(D=diameter, L=1, horizontal=True)
    return np.array([disc.V_from_h(each) for each in np.clip(depth, 0, diameter)])


def test_a_baffle_is_a_disc_less_its_hole():
    site = lying.baffle(site_of(LEVEL), 0.75, 0.6, 0.5, 0.01, declared=False)
    level, volume = table(site)
    assert -volume == pytest.approx(0.01 * (segment(2.4, level) - segment(0.6, level - 0.4)), abs=1e-6)
    heights = [-1.19, -0.81, -0.79, -0.21, -0.19, 1.19]
    assert ranges(site, np.outer(heights, UP), NORTH) == pytest.approx([1.495, 1.495, 3, 3, 1.495, 1.495])


def test_a_ring_is_a_web_and_a_flange():
    site = flaws.rings(site_of(PERFECT), [0.5], 0.1, 0.08, 0.01, declared=False)
    level, volume = table(site)
    web, flange = math.pi * (5**2 - 4.9**2), math.pi * (4.9**2 - 4.89**2)
    assert -volume == pytest.approx(web * np.clip(level - 2.995, 0, 0.01) + flange * np.clip(level - 2.96, 0, 0.08))
    assert ranges(site, [(4.95, 0, 1), (4.895, 0, 1)], UP) == pytest.approx([1.995, 1.96])
    assert ranges(site, [(0, 0, 3.03), (0, 0, 3.05)], EAST) == pytest.approx([4.89, 5])


def test_coils_and_columns_are_cylinders():
    level, volume = table(upright.coils(site_of(PERFECT), 0.1, 2, 0.2, 1.0, declared=False))
    assert -volume == pytest.approx(4 * math.sqrt(4**2 - 2**2) * segment(0.1, level - 0.2), abs=2e-6)
    level, volume = table(upright.columns(site_of(PERFECT), 0.3, 4, 0.8, 1.0, declared=False))
    assert -volume == pytest.approx(4 * math.pi * 0.15**2 * level, abs=1e-9)


def test_no_column_stands_on_a_station():
    site = upright.columns(site_of(PERFECT, stations=[(4, 0, 1.5)]), 0.3, 4, 0.8, 0.0, declared=False)
    assert len(site.tank.features) == 3


def test_a_sump_is_a_well_that_rays_enter():
    site = upright.bottom_sump(site_of(PERFECT), 0.8, 0.3, 0.4, 0.0, declared=False)
    assert table(site)[1] == pytest.approx(math.pi * 0.4**2 * 0.3)
    assert ranges(site, [(2.39, 0, 1), (2.41, 0, 1)], -UP) == pytest.approx([1.3, 1])
    site = lying.belly_sump(site_of(LEVEL), 0.4, 0.3, 0.5, declared=False)
    mean_rise = 0.2**2 / (8 * 1.2)  # of the shell over the well
    assert table(site)[1][-1] == pytest.approx(math.pi * 0.2**2 * 0.3)
    assert ranges(site, [(0, 0, 0)], -UP) == pytest.approx(1.2 + 0.3 - mean_rise, abs=2e-5)


@pytest.mark.parametrize(("kind", "head"), [("dished", "ellipsoidal"), ("conical", "conical")])
def test_a_formed_bottom_holds_what_its_closed_form_does(kind, head):
    site = upright.formed_bottom(site_of(PERFECT), FormedBottom(kind, 0.4))
    level, volume = table(site, "surface")
    vessel = fluids.TANK(D=10, L=6, horizontal=False, sideA=head, sideA_a=2)
    assert level[-1] > 7.8
    assert volume == pytest.approx([vessel.V_from_h(each) for each in level], abs=2e-5 * AREA * 6)
    assert ranges(site, [(0, 0, 0), (3, 0, 0)], -UP) == pytest.approx([2, 1.6 if kind == "dished" else 0.8], abs=1e-5)


THIN = [
    ("horizontal", partial(lying.baffle, place=0.4, hole=0.7, drop=0.4, plate=0.02)),
    ("horizontal", partial(flaws.rings, places=[0.4], web=0.2, flange=0.1, plate=0.03)),
    ("vertical", partial(flaws.rings, places=[0.4], web=0.3, flange=0.1, plate=0.03)),
]


@pytest.mark.parametrize(("shape", "flaw"), THIN)
def test_what_stops_rays_in_a_dented_tank_is_what_the_table_loses(shape, flaw):
    site = flaw(site_of(DENTED[shape]), declared=False)
    tank, count = site.tank, 2_000_000
    half = np.array([1.05 * tank.radius, 1.05 * tank.radius, 0.06])
    u, v, w = (np.random.default_rng(1).uniform(-half, half, (count, 3)) + 0.4 * tank.length * UP).T
    points = tank.inner.placed(u, v, w)[np.hypot(u, v) < tank.inner.radius_at(np.arctan2(v, u), w)]
    solid = site.scene._solids.cast(points, np.tile(UP, (len(points), 1)), np.full(len(points), 1e-9)) >= 0
    level, volume = table(site)
    counted = np.searchsorted(np.sort(points[solid, 2] - tank.datum[2]), level) * 8 * half.prod() / count
    assert counted == pytest.approx(-volume, abs=-0.01 * volume[-1])


@pytest.mark.parametrize(("shape", "flaw"), THIN[:2])
def test_a_declared_solid_is_stated_as_it_is(shape, flaw):
    site = flaw(site_of(DENTED[shape]), declared=True)
    level, volume = table(site, "deadwood")
    stated = [Deadwood(**keys) for feature in site.tank.features for keys in feature.keys.get("deadwood", ())]
    assert sum(volume_below(each, 1000 * level) for each in stated) == pytest.approx(-volume, abs=-0.002 * volume[-1])
    assert not any(feature.keys for feature in flaw(site_of(DENTED[shape]), declared=False).tank.features)


def layer(bare, covered, angle, along):
    """By how much the rays that come square at these places of the shell are shortened."""
    starts = bare.tank.outer.on_shell(angle, along, 0.3)
    steps = (bare.tank.outer.on_shell(angle, along) - starts) / 0.3
    return bare.scene.cast(starts, steps).ranges - covered.scene.cast(starts, steps).ranges


@pytest.mark.parametrize("shape", DENTED)
def test_cladding_follows_the_dents_and_leaves_the_table(shape):
    bare = site_of(DENTED[shape], side="outside", joints="butt")
    clad = flaws.cladding(bare, 0.003, 0.2, 0.6, 1.0, 2.0)
    angles, places = np.array([0.05, 1, 1.95, -0.05, 2.05, 1, 1]), np.array([0.21, 0.4, 0.59, 0.4, 0.4, 0.19, 0.61])
    assert layer(bare, clad, angles, places * bare.tank.length) == pytest.approx([0.003] * 3 + [0] * 4, abs=1e-5)
    assert (true_table(clad.shape, clad.tank).volume_m3 == true_table(bare.shape, bare.tank).volume_m3).all()


def test_cladding_all_round_has_an_edge():
    clad = flaws.cladding(site_of(PERFECT, side="outside"), 0.1, -0.1, 0.5)
    face = clad.tank.outer.mean_radius + 0.1
    on_edge, on_face = (-face - 0.75, 0, 3.6), (-face - 0.8, 0, 2)
    assert ranges(clad, [on_edge, on_face], (0.8, 0, -0.6)) == pytest.approx(1, abs=1e-4)


def test_wear_plates_lie_at_the_saddles_only():
    bare = site_of(LEVEL, side="outside", clutter=("saddles",))
    padded = lying.wear_plates(bare, 0.008, 0.6, 0.2)
    angles, along = np.array([BELLY, BELLY, BELLY, CROWN]), np.array([1.1, 4.9, 1.3, 1.1])
    assert layer(bare, padded, angles, along) == pytest.approx([0.008, 0.008, 0, 0], abs=1e-6)


def test_liquid_lies_level_and_is_no_part_of_the_table():
    bare = site_of(PERFECT, bottom="cone-down", bottom_slope_percent=2)
    site = flaws.liquid(bare, 0.04)
    assert ranges(site, [(0, 0, 1), (1.9, 0, 1), (0, 3, 1)], -UP) == pytest.approx([1.06, 1.06, 1.04])
    assert (true_table(site.shape, site.tank).volume_m3 == true_table(bare.shape, bare.tank).volume_m3).all()
    cone = math.pi * 2**2 * 0.04 / 3
    assert ranges(flaws.puddle(bare, cone), [(0, 0, 1)], -UP) == pytest.approx(1.06, abs=1e-5)


@pytest.mark.parametrize(("wet", "surface"), [(partial(flaws.liquid, depth=0.1), 0.1), (upright.wet_floor, 0.0)])
def test_a_share_of_the_rays_give_the_mirror_image_of_the_shell(wet, surface):
    site, station = wet(site_of(PERFECT), gloss=0.3), np.array([0, 0, 1.5])
    steps = np.tile([0.8, 0, -0.6], (4000, 1))
    hits = site.scene.cast(station, steps)
    site.scene.reflect(station, steps, hits, np.random.default_rng(0))
    mirrored = hits.parts == Part.MIRRORED
    assert mirrored.mean() == pytest.approx(0.3, abs=0.03)
    assert hits.ranges[mirrored] == pytest.approx(5 / 0.8, abs=0.003)
    assert hits.ranges[~mirrored] == pytest.approx((1.5 - surface) / 0.6)


@pytest.mark.parametrize("shape", DENTED)
def test_a_wire_hangs_plumb_in_a_tank_that_is_not(shape):
    site = flaws.plumb_wire(site_of(DENTED[shape]))
    wire = site.tank.features[-1].solids[0]
    reach, hits = site.scene.aim(site.stations[0], wire.centre + np.outer([-0.8, 0, 0.8], wire.reach * UP))
    assert (hits.parts == Part.CLUTTER).all() and hits.ranges == pytest.approx(reach, abs=0.05)


def test_off_level_turns_the_cloud_about_the_datum():
    bare = site_of(PERFECT)
    turned = flaws.off_level(bare, math.radians(2), 1.0)
    assert turned.frame(bare.tank.datum) == pytest.approx(bare.frame(bare.tank.datum))
    assert math.degrees(math.acos(turned.frame.axes[2, 2])) == pytest.approx(2)
