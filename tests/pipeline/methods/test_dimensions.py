import math
from itertools import pairwise

import fluids
import numpy as np
import pytest
from fluids import geometry
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from tankcal.pipeline.volume.budget import combine
from tankcal.pipeline.volume.heads import head_form
from tests.pipeline.methods.surveys import (
    by_sizes,
    check,
    codes,
    failed,
    lying_cylinder,
    measure,
    refusal,
    survey_of,
    total,
)

SIZES = {"diameter_mm": 2400, "length_mm": 5000}
FLAT = {"shape": "flat"}
TORUS = {"shape": "torispherical", "crown_radius_mm": 2400, "knuckle_radius_mm": 144}
# Our keys, and the same head as fluids names it.
HEADS = [
    (FLAT, {"": None}),
    ({"shape": "conical", "depth_mm": 500}, {"": "conical", "_a": 0.5}),
    ({"shape": "conical", "depth_mm": 3000}, {"": "conical", "_a": 3.0}),
    ({"shape": "elliptical", "depth_mm": 600}, {"": "ellipsoidal", "_a": 0.6}),
    ({"shape": "Ellipsoidal", "depth_mm": 1800}, {"": "ellipsoidal", "_a": 1.8}),
    ({"shape": "spherical", "depth_mm": 40}, {"": "spherical", "_a": 0.04}),
    ({"shape": "spherical", "depth_mm": 450}, {"": "spherical", "_a": 0.45}),
    ({"shape": "spherical", "depth_mm": 1200}, {"": "spherical", "_a": 1.2}),
    (TORUS, {"": "torispherical", "_f": 1.0, "_k": 0.06}),
    ({**TORUS, "crown_radius_mm": 1920, "knuckle_radius_mm": 369.6}, {"": "torispherical", "_f": 0.8, "_k": 0.154}),
    ({"shape": "guppy", "depth_mm": 700}, {"": "guppy", "_a": 0.7}),
]


def _fluids_tank(first, second, **keys):
    sides = {f"side{side}{key}": value for side, head in (("A", first), ("B", second)) for key, value in head.items()}
    return fluids.TANK(D=2.4, **sides, **keys)


@pytest.mark.parametrize("shape", ["horizontal", "vertical"])
@pytest.mark.parametrize(("first", "second"), list(pairwise([*HEADS, HEADS[0]])))
@pytest.mark.parametrize("length_mm", [5000, 0])
def test_every_shape_of_fluids(shape, first, second, length_mm):
    tables = {"dimensions": {**SIZES, "length_mm": length_mm}, "head": [first[0], second[0]]}
    if shape == "vertical" and "guppy" in (first[0]["shape"], second[0]["shape"]):
        assert refusal(measure, shape, **tables).place.endswith("].shape")
        return
    capacity = measure(shape, **tables).capacity
    tank = _fluids_tank(first[1], second[1], L=length_mm / 1000, horizontal=shape == "horizontal")
    assert (capacity.lowest_mm, capacity.top_mm) == (0, math.ceil(1000 * tank.h_max - 1e-6))
    levels = np.append(np.arange(0, capacity.top_mm, 37), [1, capacity.top_mm // 2, capacity.top_mm - 1])
    expected = [tank.V_from_h(level / 1000) for level in levels]
    assert capacity.volume_at(levels) == pytest.approx(expected, abs=1e-7 * tank.V_total)
    assert capacity.layers.sum() == pytest.approx(tank.V_total, rel=1e-7)


@pytest.mark.parametrize(
    ("head", "volume"),
    [
        ({"shape": "conical", "depth_mm": -400}, lambda h: geometry.V_vertical_conical_concave(2.4, -0.4, h)),
        ({"shape": "elliptical", "depth_mm": -400}, lambda h: geometry.V_vertical_ellipsoidal_concave(2.4, -0.4, h)),
        ({"shape": "spherical", "depth_mm": -400}, lambda h: geometry.V_vertical_spherical_concave(2.4, -0.4, h)),
        ({**TORUS, "inward": True}, lambda h: geometry.V_vertical_torispherical_concave(2.4, 1, 0.06, h)),
    ],
)
def test_a_bottom_that_dishes_inward(head, volume):
    capacity = measure("vertical", dimensions=SIZES, head=[head, FLAT]).capacity
    levels = np.arange(0, 5001, 50)
    assert capacity.volume_at(levels) == pytest.approx([volume(level / 1000) for level in levels], abs=1e-6)


@pytest.mark.parametrize("shape", ["conical", "ellipsoidal", "spherical", "guppy"])
def test_lying_heads_that_dish_inward(shape):
    capacity = measure(dimensions=SIZES, head=[{"shape": shape, "depth_mm": -400}] * 2).capacity
    levels = np.arange(0, 2401, 60)
    expected = [geometry.V_from_h(level / 1000, 2.4, 5, True, shape, shape, -0.4, -0.4) for level in levels]
    assert capacity.volume_at(levels) == pytest.approx(expected, abs=2e-6)


def _reach(head, y, z, radius):
    """How far the head stands out at a point of the section, from the shape's own equation."""
    depth, r = head.get("depth_mm", 0) / 1000, np.minimum(np.hypot(y, z), radius)
    match head["shape"]:
        case "flat":
            return 0 * r
        case "conical":
            return depth * (1 - r / radius)
        case "truncated cone":
            return depth * np.minimum((radius - r) / (radius - head["small_diameter_mm"] / 2000), 1)
        case "elliptical":
            return depth * np.sqrt(1 - (r / radius) ** 2)
        case "spherical":
            sphere = (radius**2 + depth**2) / (2 * abs(depth))
            return np.sign(depth) * (np.sqrt(sphere**2 - r**2) - sphere) + depth
        case "truncated_cylinder":
            return depth * (1 + (y if head["deep_side"] == "top" else -y) / radius) / 2 + 0 * r
    crown, knuckle = head["crown_radius_mm"] / 1000, head["knuckle_radius_mm"] / 1000
    behind = math.sqrt((crown - knuckle) ** 2 - (radius - knuckle) ** 2)
    joint = (radius - knuckle) * crown / (crown - knuckle)
    return np.where(
        r < joint, np.sqrt(crown**2 - r**2) - behind, np.sqrt(np.abs(knuckle**2 - (r - radius + knuckle) ** 2))
    )


def _by_rods(heads, along, across, height, radius=1.2, length=5.0):
    """Adds up the wet lengths of thin rods that run along the axis: the other way round from the product's discs."""
    angle = (np.arange(5000) + 0.5) / 5000 * math.pi
    y, half = -radius * np.cos(angle)[:, None], radius * np.sin(angle)[:, None]
    turn = (np.arange(80) + 0.5) / 80 * math.pi / 2
    z, area = half * np.sin(turn), 2 * half * np.cos(turn) * half
    start, end = -_reach(heads[0], y, z, radius), length + _reach(heads[1], y, z, radius)
    weight = area * math.pi * radius**2 / area.sum()
    return [float((weight * (np.clip((h - across * y) / along, start, end) - start)).sum()) for h in height]


PAIRS = [
    [{"shape": "spherical", "depth_mm": 450}, {"shape": "conical", "depth_mm": 600}],
    [{"shape": "elliptical", "depth_mm": 600}, TORUS],
    [{"shape": "truncated cone", "depth_mm": 500, "small_diameter_mm": 900}, {"shape": "spherical", "depth_mm": -300}],
    [{"shape": "truncated_cylinder", "depth_mm": 400, "deep_side": side} for side in ("bottom", "top")],
    [{"shape": "truncated_cylinder", "depth_mm": 900, "deep_side": "top"}, FLAT],
]


@pytest.mark.parametrize("heads", PAIRS)
@pytest.mark.parametrize(("slope", "pipe"), [(0.01, False), (0.03, True), (0.7, False)])
def test_sloping_tanks_against_quadrature(heads, slope, pipe):
    found = measure(dimensions={**SIZES, "slope": slope, "dip_from_low_end_mm": 1500, "gauge_pipe": pipe}, head=heads)
    capacity, angle = found.capacity, math.atan(slope)
    levels = np.array([capacity.lowest_mm + 8, 0, 20, 700, 1900, capacity.top_mm - 25, capacity.top_mm])
    heights = 1.5 * math.sin(angle) - 1.2 * math.cos(angle) + levels / 1000 * (math.cos(angle) if pipe else 1)
    expected = _by_rods(heads, math.sin(angle), math.cos(angle), heights)
    assert capacity.volume_at(levels) == pytest.approx(expected, abs=2e-6 * expected[-1])
    assert capacity.layers[0] > 0 < capacity.layers[-1]


@pytest.mark.parametrize("heads", PAIRS[:4])
def test_a_leaning_upright_tank_dipped_off_its_axis(heads):
    sizes = {**SIZES, "slope": 0.02, "dip_from_axis_mm": 800, "tilt_direction_deg": 60}
    capacity, angle = measure("vertical", dimensions=sizes, head=heads).capacity, math.atan(0.02)
    y, z = -0.8 * math.cos(math.pi / 3), 0.8 * math.sin(math.pi / 3)
    datum = -float(_reach(heads[0], y, z, 1.2)) * math.cos(angle) + y * math.sin(angle)
    levels = np.array([0, 100, 400, 3000, capacity.top_mm - 100, capacity.top_mm])
    expected = _by_rods(heads, math.cos(angle), math.sin(angle), datum + levels / 1000)
    assert capacity.volume_at(levels) == pytest.approx(expected, abs=2e-6 * expected[-1])


def test_the_printed_formula_for_a_sloping_cylinder():
    def hoof(depth):  # GOST 8.346, Д.34
        angle = math.acos(1 - 2 * depth / 2.4)
        return 2.4**3 / (8 * 0.02) * (math.sin(angle) - math.sin(angle) ** 3 / 3 - angle * math.cos(angle))

    found = measure(dimensions={**SIZES, "slope": 0.02, "dip_from_low_end_mm": 2000}, head=[FLAT] * 2)
    initial = 3 * 0.02 / math.hypot(1, 0.02)
    above = (1 - initial) * math.hypot(1, 0.02)
    assert found.capacity.volume_at(1000) == pytest.approx(hoof(above + 0.02 * 5) - hoof(above), rel=1e-10)
    assert found.levels_mm["initial_level"] == pytest.approx(1000 * initial)


def test_the_truncated_cone_of_the_standard_lacks_a_square():
    """Д.41 takes μ/(1 − μ) of the small cone from one whole cone; similar cones give 1/(1 − μ) and μ³/(1 − μ)."""
    head = {"shape": "truncated-cone", "depth_mm": 500, "small_diameter_mm": 960}
    found = measure(dimensions={**SIZES, "length_mm": 0}, head=[head, FLAT])
    assert total(found) == pytest.approx(math.pi / 12 * 0.5 * (2.4**2 + 2.4 * 0.96 + 0.96**2))  # NML 3-14, 23
    cone = [geometry.V_horiz_conical(d, 0, 0.5 / 0.6 * d / 2.4, 1 - (2.4 - d) / 2, True) for d in (2.4, 0.96)]
    assert found.capacity.volume_at(1000) == pytest.approx(cone[0] - cone[1], rel=1e-8)


def test_an_elliptical_section():
    found = measure(dimensions={**SIZES, "width_mm": 3000}, head=[{"shape": "elliptical", "depth_mm": 500}, FLAT])
    barrel = 5 * (3 * 2.4 / 4 * math.acos(1 - 1.4 / 2.4) - 3 / 2.4 * 0.5 * math.sqrt(2.4 * 0.7 - 0.49))  # NML 3-14, 55
    head = quad(lambda y: math.pi / 2 * 1.5 * 0.5 * (1 - (y / 1.2) ** 2), -1.2, -0.5)[0]
    assert found.capacity.volume_at(700) == pytest.approx(barrel + head, rel=1e-8)


def test_a_sphere():
    found = measure("sphere", dimensions={"diameter_mm": 3000}, uncertainty={"diameter_mm": 2})
    levels = np.arange(0, 3001, 125)
    assert found.capacity.volume_at(levels) == pytest.approx(math.pi * levels**2 * (4500 - levels) / 3e9, abs=1e-7)
    assert combine(found.capacity, 1000).contributions_m3["diameter"] == pytest.approx(math.pi / 2 * 1e-3, rel=1e-3)
    assert (found.limit.percent, found.limit.source) == (0.5, "NML 3-14, 4")


def test_a_rectangular_tank():
    sizes = {"length_mm": 4000, "width_mm": 2000, "height_mm": 1500}
    assert measure("rectangular", dimensions=sizes).capacity.volume_at([0, 700, 1500]) == pytest.approx([0, 5.6, 12])
    sloping = measure("rectangular", dimensions={**sizes, "slope": 0.05, "dip_from_low_end_mm": 1000})
    assert sloping.capacity.volume_at([0, 800]) == pytest.approx([0.05, 8 * (0.8 * math.hypot(1, 0.05) - 0.05)])
    assert total(sloping) == pytest.approx(12)


@given(
    st.sampled_from(["horizontal", "vertical"]),
    st.sampled_from([head for head, _ in HEADS[:-1]] + PAIRS[2] + PAIRS[3]),
    st.sampled_from([head for head, _ in HEADS[:-1]] + PAIRS[2] + PAIRS[3]),
    st.sampled_from([1e-12, 1e-7, 1e-4]) | st.floats(0, 1),
)
def test_slope_changes_no_total_and_no_table_falls(shape, first, second, slope):
    level, sloping = (measure(shape, dimensions={**SIZES, "slope": s}, head=[first, second]) for s in (0, slope))
    assert total(sloping) == pytest.approx(total(level), rel=1e-9)
    assert sloping.capacity.layers.min() > -1e-10
    assert np.isfinite(combine(sloping.capacity).combined_m3).all()


def test_any_two_sizes_give_a_torispherical_head():
    whole = head_form("torispherical", 1.2, None, crown_radius_m=2.0, knuckle_radius_m=0.3)
    assert whole.depth_m == pytest.approx(geometry.a_torispherical(2.4, 2 / 2.4, 0.3 / 2.4))
    assert head_form("torispherical", 1.2, whole.depth_m, crown_radius_m=2.0).knuckle_radius_m == pytest.approx(0.3)
    assert head_form("torispherical", 1.2, whole.depth_m, knuckle_radius_m=0.3).crown_radius_m == pytest.approx(2.0)
    radii = np.linspace(0, 1.19, 50)
    assert whole.depth_at(radii) == pytest.approx(
        _reach({**TORUS, "crown_radius_mm": 2000, "knuckle_radius_mm": 300}, radii, 0, 1.2), abs=1e-5
    )


def test_the_budget_of_a_plain_cylinder():
    stated = {"diameter_mm": 2, "length_mm": 4, "datum_mm": 1}
    found = measure(dimensions=SIZES, head=[FLAT] * 2, uncertainty=stated, conditions={"wall_temperature_c": 30})
    parts = combine(found.capacity, [1200, 2400]).contributions_m3
    full = math.pi * 1.44 * 5
    assert total(found) == pytest.approx(full * (1 - 3 * 11.5e-6 * 10))
    assert parts["length"] == pytest.approx([full / 2 * 2 / 5000, full * 2 / 5000], rel=1e-3)
    assert parts["diameter"][0] == pytest.approx(lying_cylinder(2.401, 5, 1.2) - full / 2, rel=2e-3)
    assert parts["diameter"][1] == pytest.approx(full * 2 / 2400, rel=1e-2)
    assert parts["datum"][0] == pytest.approx(12 * 0.0005, rel=1e-3)


def test_what_is_assumed_is_said_and_counted():
    found = measure(dimensions={**SIZES, "slope": 0.02}, head=[{"shape": "torispherical", "depth_mm": 450}])
    assert {"dip-point-assumed", "heads-assumed-alike", "crown-assumed"} <= codes(found)
    area = 1000 * found.capacity.layers[1200]
    assert combine(found.capacity, 1150).contributions_m3["dip_position"] == pytest.approx(
        area * 0.05 / 3**0.5, rel=0.01
    )
    assert "heads-assumed-flat" in codes(measure(dimensions=SIZES))
    assert by_sizes(survey_of()) is None


def test_limit_levels_as_printed():
    sizes = {**SIZES, "slope": 0.01, "dip_from_low_end_mm": 2000}
    root = math.hypot(1, 0.01)
    deep, shallow = (measure(dimensions=sizes, neck={"immersion_mm": t}).levels_mm for t in (50, 10))
    assert deep["limit_level"] == pytest.approx(2350 * root)  # Д.47
    assert shallow["limit_level"] == pytest.approx(2400 / root - 0.01 / root * 2000)  # Д.49
    assert measure(dimensions=SIZES, neck={"immersion_mm": 50}).levels_mm["limit_level"] == pytest.approx(2350)


def test_a_steep_slope_fails_only_a_survey_that_asks_for_the_standard():
    for tank, binding in (({}, False), ({"standard": "GOST-8.346"}, True)):
        found = measure(tank=tank, dimensions={**SIZES, "slope": 0.05})
        assert failed(found) == {"slope"}
        assert check(found, "slope").binding is binding


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"head": [FLAT, {"shape": "spherical", "depth_mm": 1201}]}, "head[2].depth_mm"),
        ({"head": [{"shape": "flat", "depth_mm": 100}] * 2}, "head[1].depth_mm"),
        ({"head": [{"shape": "conical"}] * 2}, "head[1].depth_mm"),
        ({"head": [{"shape": "conical", "depth_mm": 0.4}] * 2}, "head.depth_mm"),
        ({"head": [{"shape": "conical", "depth_mm": -2600}] * 2}, "head[1].depth_mm"),
        ({"head": [{"shape": "conical", "depth_mm": 400, "small_diameter_mm": 300}]}, "head[1].small_diameter_mm"),
        (
            {"head": [{"shape": "truncated-cone", "depth_mm": 400, "small_diameter_mm": 2400}]},
            "head[1].small_diameter_mm",
        ),
        ({"head": [{"shape": "truncated-cylinder", "depth_mm": 400}]}, "head[1].deep_side"),
        ({"head": [{**TORUS, "depth_mm": 600}]}, "head[1].depth_mm"),
        ({"head": [{"shape": "torispherical", "depth_mm": 100}]}, "head[1].depth_mm"),
        ({"head": [{"shape": "torispherical", "depth_mm": 1300}]}, "head[1].depth_mm"),
        ({"head": [{**TORUS, "crown_radius_mm": 1000}]}, "head[1].crown_radius_mm"),
        ({"head": [FLAT] * 3}, "head[3]"),
        ({"dimensions": {**SIZES, "dip_from_low_end_mm": 5001}}, "dimensions.dip_from_low_end_mm"),
        ({"dimensions": {**SIZES, "dip_from_low_end_mm": 2.5}}, "dimensions.dip_from_low_end_mm"),
        ({"dimensions": {**SIZES, "dip_from_axis_mm": 100}}, "dimensions.dip_from_axis_mm"),
        ({"dimensions": {**SIZES, "diameter_mm": 2.4}}, "dimensions.diameter_mm"),
        ({"dimensions": {**SIZES, "length_mm": 12}}, "dimensions.length_mm"),
        ({"dimensions": {**SIZES, "length_mm": 0}}, "dimensions.length_mm"),
        ({"dimensions": {**SIZES, "slope": 2}}, "dimensions.slope"),
        ({"dimensions": {"diameter_mm": 2400}}, "dimensions.length_mm"),
        ({"tank": {"max_level_mm": 2401}}, "tank.max_level_mm"),
        ({"tank": {"max_level_mm": 2.3}}, "tank.max_level_mm"),
        ({"tank": {"dead_level_mm": 2500}}, "tank.dead_level_mm"),
        ({"tank": {"reference_height_mm": 2.9}}, "tank.reference_height_mm"),
        ({"tank": {"nominal_m3": 22_000}}, "tank.nominal_m3"),
        ({"tank": {"standard": "mp-18-18-030"}}, "tank.standard"),
        ({"shape": "vertical", "dimensions": {**SIZES, "dip_from_axis_mm": 1300}}, "dimensions.dip_from_axis_mm"),
        (
            {"shape": "vertical", "dimensions": {**SIZES, "dip_from_axis_mm": 900, "slope": 0.01}},
            "dimensions.tilt_direction_deg",
        ),
    ],
)
def test_impossible_input_is_refused_by_key(changes, place):
    assert refusal(measure, **{"dimensions": SIZES, **changes}).place == place


def test_an_upright_tank_swells_under_its_product():
    tables = {"dimensions": {"diameter_mm": 6000, "height_mm": 8000}, "conditions": {"stored_density_kg_m3": 850}}
    courses = [{"top_mm": 4000, "thickness_mm": 5}, {"top_mm": 8000, "thickness_mm": 5}]
    gain = total(measure("vertical", course=courses, **tables)) - math.pi * 3**2 * 8
    assert gain == pytest.approx(math.pi * 850 * 9.8066 * 3**3 * 8**2 / (2.1e11 * 0.005), rel=1e-3)  # 12.37
    assert refusal(measure, "vertical", course=courses[::-1], **tables).place == "course[2].top_mm"
