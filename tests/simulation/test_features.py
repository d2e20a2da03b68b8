"""Solids, and what they do to rays and to the true table."""

import math
from dataclasses import replace

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tankcal.kernels.raycast import volumes_below
from tankcal.simulation.features import Effect, Feature, Part, Role
from tankcal.simulation.scene import Scene
from tankcal.simulation.shapes import SHAPES
from tankcal.simulation.solids import Solid, cylinder
from tankcal.simulation.truth import true_table
from tests.simulation.shapes.perfect import PERFECT, built, truth_of


def test_deadwood_is_what_the_survey_declares():
    tank, truth = built(PERFECT.changed(clutter=("column", "pipes", "sump", "manhole"), declare_manhole=True))
    declared, expected = [keys for feature in tank.features for keys in feature.keys.get("deadwood", ())], 0
    assert len(declared) == 5
    for keys in declared:
        diameter, length = keys["diameter_mm"] / 1000, keys["length_mm"] / 1000
        solid = fluids.TANK(D=diameter, L=abs(length), horizontal=keys["inclination_deg"] == 90)
        depths = np.clip((truth.level_mm - keys["bottom_mm"]) / 1000, 0, solid.h_max)
        expected -= np.sign(length) * np.array([solid.V_from_h(depth) for depth in depths])
    assert truth.terms["deadwood"] == pytest.approx(expected, abs=1e-4)
    assert truth.terms["deadwood"][0] == pytest.approx(math.pi * 0.6**2 * 0.4)  # the sump


def test_one_feature_both_stops_rays_and_takes_its_volume():
    bare, before = built(PERFECT)
    layer = Feature("sludge", Role.INSIDE, (cylinder((0, 0, 0), (0, 0, 0.05), 4),), effect=Effect("sludge"))
    tank = replace(bare, features=[layer])
    after = true_table(SHAPES["vertical"], tank)
    assert before.volume_m3 - after.volume_m3 == pytest.approx(math.pi * 4 * np.minimum(after.level_mm / 1000, 0.05))
    hits = Scene(tank, outside=False).cast(np.array([[1.0, 0, 1], [3, 0, 1]]), np.array([[0, 0, -1.0]] * 2))
    assert hits.ranges == pytest.approx([0.95, 1])
    assert list(hits.parts) == [Part.CLUTTER, Part.BOTTOM]


def test_an_undeclared_manhole_adds_nothing():
    assert not truth_of(PERFECT, clutter=("manhole", "ladder", "person"))[1]["deadwood"].any()


@given(st.integers(0, 10**6), st.sampled_from([-1.0, 0.0, 0.6]))
def test_any_solid_is_halved_through_its_centre(seed, hole):
    random = np.random.default_rng(seed)
    solid = Solid(random.normal(0, 5, 3), Rotation.random(None, random).as_matrix() * random.uniform(0.1, 3, 3), hole)
    reach = 1.001 * solid.reach[2]
    volumes = volumes_below(solid.mesh(), solid.centre[2] - reach, reach / 4, 9)
    assert volumes[[0, -1]] == pytest.approx([0, solid.volume], abs=1e-9)
    assert volumes + volumes[::-1] == pytest.approx(solid.volume)
    assert (np.diff(volumes) > 0).all()


def test_a_cylinder_knows_its_volume():
    assert cylinder((0, 0, 0), (3, 4, 0), 2, 1).volume == pytest.approx(math.pi * 0.75 * 5)
