import math

import fluids
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ellipe

from tankcal.pipeline.volume.budget import combine
from tests.pipeline.methods.surveys import check, codes, failed, lying_cylinder, measure, refusal, total

NML = {"standard": "nml-3-14"}
FLAT = {"shape": "flat", "thickness_mm": 5, "flange_mm": 0}
CONE = {"shape": "conical", "depth_mm": [405, 405], "thickness_mm": 5, "flange_mm": 0}


def sections(*sizes):
    return [[size, size] for size in (sizes if len(sizes) == 3 else sizes * 3)]


def inner(diameter=2750, length=2000, **more):
    return {
        "length_mm": [length] * 2,
        "diameter_mm": sections(diameter),
        "width_mm": sections(diameter),
        "thickness_mm": 4,
        **more,
    }


def outer(diameter=2750, length=2000, **more):
    size = diameter + 2 * 4.3
    return {
        "length_mm": [length] * 2,
        "circumference_mm": sections(math.pi * size),
        "outer_width_mm": sections(size),
        "thickness_mm": 4,
        "paint_mm": 0.3,
        **more,
    }


def taped(shape="horizontal", tank=None, more=None, **keys):
    tape = {"course": [inner()] * 3, "head": [CONE] * 2, "hollow_mm": 1, **keys}
    if not {"levels", "plumb"} & set(keys):
        tape.setdefault("slope", 0)
    return measure(shape, tank, tape=tape, **(more or {}))


@pytest.mark.parametrize("course", [inner(), outer()])
def test_a_plain_tank_agrees_with_fluids(course):
    found = taped(course=[course] * 3)
    tank = fluids.TANK(D=2.75, L=6, sideA="conical", sideB="conical", sideA_a=0.4, sideB_a=0.4)
    levels = np.arange(0, 2751, 50)
    assert found.capacity.volume_at(levels) == pytest.approx([tank.V_from_h(h / 1000) for h in levels], abs=1e-6)
    assert (found.method, failed(found), codes(found)) == ("tape", set(), set())


def test_lengths_with_laps_flanges_a_projection_and_a_recess():
    courses = [inner(2750, 1500), inner(2742, 1400, lap_mm=-40), inner(2750, 1500, lap_mm=30)]
    heads = [
        {**CONE, "depth_mm": [430, 430], "projection_mm": [25, 25], "flange_mm": [80, 80], "thickness_mm": 4},
        {**FLAT, "recess_mm": [10, 10], "flange_mm": [60, 60], "thickness_mm": 4},
    ]
    found = taped(course=courses, head=heads, dip_from_front_mm=[2200, 2200])
    # Д.14, Д.15 and Д.16; the flanges by Д.11; the length by Д.18 to Д.21; the head by Д.24
    lengths = [1500 + 25 - 80 - 40, 1400 + 40 + 30, 1500 - 10 - 60 - 30]
    assert [course.length_mm for course in found.geometry.courses] == pytest.approx(lengths)
    assert found.geometry.length_mm == pytest.approx(4400 + 25 - 10 - 4)
    assert found.geometry.heads[0].depth_mm == pytest.approx(401)
    pieces = [(2.742, 0.08 + 0.056), (2.75, 1.405 + 1.4), (2.742, 1.47)]
    for level in (0, 0.5, 2.6):  # Д.52, with levels counted from the middle course
        shell = sum(lying_cylinder(d, length, level + (d - 2.742) / 2) for d, length in pieces)
        head = fluids.geometry.V_horiz_conical(2.742, 0, 0.401, level, headonly=True)
        assert found.capacity.volume_at(1000 * level) == pytest.approx(shell + head, abs=1e-7)
    assert found.capacity.lowest_mm == -4


def test_a_circumference_and_a_width_give_the_true_ellipse():
    height, width = 2000, 2600
    girth = 2 * (width + 8) * ellipe(1 - ((height + 8) / (width + 8)) ** 2) + 2 * 1.5
    course = outer(circumference_mm=sections(girth), outer_width_mm=sections(width + 8), paint_mm=0)
    course |= {"over_weld_mm": [301.5, 301.5], "beside_weld_mm": 300, "welds": 2}
    found = taped(tank=NML, course=[course], head=[FLAT] * 2)
    assert found.geometry.section_mm == pytest.approx([height, width], abs=1e-3)
    assert total(found) == pytest.approx(math.pi / 4 * 2 * 2.6 * 1.99, rel=1e-6)


@pytest.mark.parametrize(("side", "front_mm"), [("inside", 100 + 55 + 4), ("outside", 100 + 55 - 4)])
def test_slope_from_water_levels_allows_for_unlike_courses(side, front_mm):
    levels = {"front_mm": front_mm, "back_mm": 100, "distance_mm": 5500, "side": side}
    found = taped(course=[inner(2758), inner(), inner()], levels=levels, dip_from_front_mm=[3000] * 2)
    assert found.geometry.slope == pytest.approx(0.01)


def test_the_tank_may_be_listed_from_its_high_end():
    heads, courses = [CONE, FLAT], [inner(2750), inner(2742), inner(2746, 1000)]
    forward = taped(course=courses, head=heads, slope=0.02, dip_from_front_mm=[1200] * 2)
    backward = taped(course=courses[::-1], head=heads[::-1], slope=-0.02, dip_from_front_mm=[4995 - 1200] * 2)
    assert backward.capacity.layers == pytest.approx(forward.capacity.layers, abs=1e-9)
    assert backward.levels_mm == pytest.approx(forward.levels_mm)
    assert (backward.geometry.low_end, backward.geometry.dip_from_low_end_mm) == ("back", pytest.approx(1200))


@pytest.mark.parametrize("pipe", [False, True])
def test_the_initial_level_as_printed(pipe):
    found = taped(tank={"reference_height_mm": 3200}, slope=0.03, mark_from_back_mm=[2500] * 2, gauge_pipe=pipe)
    sine = 0.03 / math.hypot(1, 0.03)
    assert found.levels_mm["initial_level"] == pytest.approx(2500 * 0.03 if pipe else (2500 + 3200 * sine) * sine)


def test_the_standards_own_error_is_formula_60g():
    found = taped()
    error = found.geometry.error_by_standard.as_json()
    for level in (300, 1370, 2600):
        z = level / 2750
        angle = math.acos(1 - 2 * z)
        f = 2 * math.sin(angle) ** 2 / (angle - math.sin(angle) * math.cos(angle)) * math.sqrt(z / (1 - z))
        expected = math.hypot(0.08 * (2 - f), 0.1 / math.sqrt(3))
        assert error["percent"][error["level_mm"].index(level)] == pytest.approx(expected, abs=1e-3)


def test_rings_and_dents():
    ring = {"area_mm2": 500, "height_mm": 50, "from_front_mm": [1500, 3000, 4500]}
    dents = [
        {"diameter_mm": 400, "depth_mm": 40, "level_mm": 1000},
        {"diameter_mm": 200, "depth_mm": 10, "bulge": True},
    ]
    capacity = taped(tank=NML, ring=[ring], dent=dents).capacity
    assert capacity.terms["rings"].sum() == pytest.approx(-3 * 500e-6 * math.pi * 2.7)  # Д.58, over the whole height
    low = lying_cylinder(2.75, 0.03, 0.2) - lying_cylinder(2.65, 0.03, 0.15)
    assert capacity.summed_to(capacity.terms["rings"], 200) == pytest.approx(-low)
    dent, bulge = (math.pi * h * (3 * a * a + h * h) / 6 for a, h in ((0.2, 0.04), (0.1, 0.01)))
    assert capacity.terms["dents"].sum() == pytest.approx(bulge - dent)
    assert (capacity.terms["dents"][:800] > 0).all()


@pytest.mark.parametrize("shape", ["spherical", "elliptical"])
@pytest.mark.parametrize("misread_mm", [0, 12])
def test_a_heads_shape_and_straight_part_from_its_perimeter(shape, misread_mm):
    radius, depth, straight = 1379, 600, 40
    sphere = (radius**2 + depth**2) / (2 * depth)
    arc = {
        "spherical": 2 * sphere * math.asin(radius / sphere),
        "elliptical": 2 * radius * ellipe(1 - (depth / radius) ** 2),
    }
    head = {
        "depth_mm": [depth + straight] * 2,
        "projection_mm": [straight - misread_mm] * 2,
        "perimeter_mm": [arc[shape] + 2 * straight] * 2,
        "thickness_mm": 4,
    }
    found = taped(tank=NML, head=[head] * 2)
    assert [each.shape for each in found.geometry.heads] == [shape] * 2
    assert found.geometry.length_mm == pytest.approx(6080, abs=8 if misread_mm else 1e-6)
    assert not failed(found)
    odd = taped(tank=NML, head=[{**head, "perimeter_mm": [3600] * 2}] * 2)
    assert failed(odd) == {"head-perimeter"}


@pytest.mark.parametrize("side", ["outside", "inside"])
def test_an_upright_tanks_lean_from_plumb_lines(side):
    angles = np.arange(8) * math.pi / 4
    base = 6000 - 0.75 * 2000 - 1000
    outward = 0.01 * base * np.cos(angles - math.radians(130)) + 3 * np.cos(2 * angles)
    top = 150 + (outward if side == "inside" else -outward)
    plumb = {"top_mm": top.tolist(), "bottom_mm": [140] * 8, "side": side}
    found = taped(
        "vertical", course=[outer()] * 3, head=[{**FLAT, "thickness_mm": 0.5}], plumb=plumb, dip_from_axis_mm=1000
    )
    assert (found.geometry.slope, found.geometry.tilt_direction_deg) == pytest.approx((0.01, 130))
    on_axis = 3 * math.hypot(1, 0.01) - 0.01 * math.cos(math.radians(130))
    assert found.capacity.volume_at(3000) == pytest.approx(math.pi * 1.375**2 * on_axis, rel=1e-8)
    assert "lean" in combine(found.capacity).contributions_m3


def test_lean_from_one_plumb_line_on_a_telescopic_tank():
    courses = [outer(2750), outer(2742), outer(2734)]
    found = taped("vertical", course=courses, plumb={"largest_mm": [72, 72], "rim_mm": 20, "distance_mm": 6000})
    assert found.geometry.slope == pytest.approx((72 + 4 + 4 - 20) / 6000)


def test_an_upright_tank_swells_and_has_dished_ends():
    found = taped("vertical", course=[outer()] * 3, more={"conditions": {"stored_density_kg_m3": 1000}})
    terms = found.capacity.terms
    assert terms["cylinder"].sum() + terms["heads"].sum() == pytest.approx(math.pi * 1.375**2 * (6 + 0.8 / 3))
    swelling = quad(lambda h: 2 * math.pi * 1000 * 9.8066 * 1.375**3 / 2.1e11 * h / 0.004, 0, 6.8)[0]
    assert terms["liquid_head"].sum() == pytest.approx(swelling, rel=1e-3)


def test_an_open_top_takes_no_plate_off_the_height():
    found = taped("vertical", course=[outer()] * 3, head=[FLAT])
    assert found.geometry.length_mm == pytest.approx(6000 - FLAT["thickness_mm"])
    assert "top-assumed-open" in codes(found)


def test_a_steel_tape_needs_no_temperature_and_a_laser_does():
    warm = {"conditions": {"wall_temperature_c": 30}}
    plain = total(taped())
    assert total(taped(more=warm)) == plain
    assert total(taped(more=warm, instrument="laser")) == pytest.approx(plain * (1 - 3 * 11.5e-5))
    stainless = {**warm, "settings": {"expansion_per_k": 17e-6}}
    assert total(taped(more=stainless)) == pytest.approx(plain * (1 - 3 * 5.5e-5))


def _spread(key, size, by):
    return {key: [[size, size], [size, size + by], [size, size]]}


GOST_FAULTS = [
    ("diameter-repeats", lambda by: {"course": [inner(**_spread("width_mm", 2750, by))] * 3}, 1),
    ("circumference-repeats", lambda by: {"course": [outer(**_spread("circumference_mm", 8666, by))] * 3}, 3),
    ("outer-diameter-repeats", lambda by: {"course": [outer(**_spread("outer_width_mm", 2758, by))] * 3}, 2),
    ("thickness-repeats", lambda by: {"course": [inner(thickness_mm=[4, 4 + by])] * 3}, 0.1),
    ("length-repeats", lambda by: {"course": [inner(length_mm=[2000, 2000 + by])] * 3}, 2),
    ("head-depth-repeats", lambda by: {"head": [CONE, {**CONE, "depth_mm": [400, 400 + by]}]}, 2),
    ("projection-repeats", lambda by: {"head": [CONE, {**CONE, "recess_mm": [9, 9 + by]}]}, 2),
    ("flange-repeats", lambda by: {"head": [CONE, {**CONE, "flange_mm": [90, 90 + by]}]}, 1),
    (
        "small-diameter-repeats",
        lambda by: {"head": [{**CONE, "shape": "truncated-cone", "small_diameter_mm": [900, 900 + by]}] * 2},
        2,
    ),
    ("ovality", lambda by: {"course": [inner(2750 - by / 2, width_mm=sections(2750 + by / 2))] * 3}, 8.25),
    (
        "taper",
        lambda by: {
            "course": [
                inner(**dict.fromkeys(("diameter_mm", "width_mm"), sections(2750 - by / 4, 2750, 2750 + by / 4)))
            ]
            * 3
        },
        33,
    ),
    (
        "barrel",
        lambda by: {
            "course": [
                inner(
                    **dict.fromkeys(("diameter_mm", "width_mm"), sections(2750 - by / 4, 2750 + by / 4, 2750 - by / 4))
                )
            ]
            * 3
        },
        33,
    ),
    ("straightness", lambda by: {"end_gaps_mm": [by - 3, by + 3]}, 10),
    ("dent-diameter", lambda by: {"dent": [{"diameter_mm": by, "depth_mm": 2}]}, 100),
    ("dent-depth", lambda by: {"dent": [{"diameter_mm": 50, "depth_mm": by}]}, 5),
    ("slope", lambda by: {"slope": by}, 0.03),
    ("wind", lambda by: {"wind_m_s": by}, 10),
]
NML_FAULTS = [
    ("circumference-repeats", lambda by: {"course": [outer(**_spread("circumference_mm", 8666, by))] * 3}, 2),
    ("thickness-repeats", lambda by: {"course": [inner(thickness_mm=[4, 4 + by])] * 3}, 0.5),
    ("projection-repeats", lambda by: {"head": [CONE, {**CONE, "projection_mm": [9, 9 + by]}]}, 3),
    ("dip-position-repeats", lambda by: {"dip_from_front_mm": [900, 900 + by]}, 5),
    ("length-closure", lambda by: {"total_length_mm": [6000 + by] * 2}, 2),
    ("inner-length-closure", lambda by: {"inner_length_mm": [6800 - by] * 2}, 3),
    ("straightness", lambda by: {"hollow_mm": by}, 2),
    ("symmetry", lambda by: {"asymmetry_mm": by}, 300),
    ("dent-diameter", lambda by: {"dent": [{"diameter_mm": by, "depth_mm": 2}]}, 500),
    ("dent-depth", lambda by: {"dent": [{"diameter_mm": 400, "depth_mm": by}]}, 100),
]
OF_FORM = {"ovality", "taper", "barrel", "straightness", "dent-diameter", "dent-depth", "slope", "symmetry"}


@pytest.mark.parametrize(
    ("tank", "name", "fault", "limit"), [({}, *each) for each in GOST_FAULTS] + [(NML, *each) for each in NML_FAULTS]
)
def test_each_tolerance_passes_at_its_limit_and_fails_beyond(tank, name, fault, limit):
    assert not failed(taped(tank=tank, **fault(limit)))
    beyond = taped(tank=tank, **fault(limit * 1.02))
    assert failed(beyond) == {name}
    assert check(beyond, name).binding
    assert ("calibrated by liquid" in check(beyond, name).advice) == (name in OF_FORM)


def test_a_thin_protocol_runs_and_says_what_it_lacks():
    found = measure(
        tape={
            "course": [{"length_mm": 6000, "circumference_mm": 8666, "thickness_mm": 4}],
            "head": [{"shape": "flat"}] * 2,
        }
    )
    assert failed(found) == {"readings-taken", "sections-taken"}
    assert codes(found) == {
        "slope-assumed",
        "ovality-unmeasured",
        "straightness-unmeasured",
        "flange-assumed",
        "head-thickness-assumed",
    }
    parts = combine(found.capacity, found.capacity.top_mm).contributions_m3
    assert parts["sections"] == pytest.approx(total(found) * 2 * 0.001 / math.sqrt(3), rel=0.05)
    assert combine(found.capacity, 500).contributions_m3["unmeasured_ovality"] > 0.001


def test_small_and_buried_tanks_are_for_liquid():
    assert failed(taped(course=[inner(1500)] * 2)) == {"capacity-for-tape"}
    assert failed(taped(buried=True)) == {"above-ground"}
    assert not failed(taped(tank=NML, course=[inner(1500)] * 2))


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ({"course": [inner(), inner(), inner(7250)]}, "tape.course[3]"),
        ({"course": [outer(outer_width_mm=sections(8666))]}, "tape.course[1]"),
        ({"course": [inner(2.75)]}, "tape.course.diameter_mm"),
        ({"course": [inner(length=2)]}, "tape.course.length_mm"),
        ({"course": [outer(thickness_mm=None)]}, "tape.course.thickness_mm"),
        ({"course": [inner(width_mm=[2750, 2750])]}, "tape.course.width_mm"),
        ({"course": [inner(), inner(length=30, lap_mm=40), inner()]}, "tape.course[2].length_mm"),
        ({"head": [CONE]}, "tape.head"),
        ({"head": [CONE, {**CONE, "shape": "spherical", "depth_mm": 1500}]}, "tape.head[2].depth_mm"),
        ({"head": [{**FLAT, "depth_mm": 200}, CONE]}, "tape.head[1].depth_mm"),
        ({"dip_from_front_mm": 6100}, "tape.dip_from_front_mm"),
        ({"mark_from_back_mm": 6100}, "tape.mark_from_back_mm"),
        ({"mark_from_back_mm": 3000, "slope": 0.01}, "tank.reference_height_mm"),
        ({"levels": {"front_mm": 2000, "back_mm": 20, "distance_mm": 5000, "side": "inside"}}, "tape.levels"),
        ({"ring": [{"area_mm2": 500, "height_mm": 50, "from_front_mm": 7000}]}, "tape.ring[1].from_front_mm"),
        ({"dent": [{"diameter_mm": 50, "depth_mm": 2, "level_mm": 3000}]}, "tape.dent[1].level_mm"),
        ({"dip_from_axis_mm": 100}, "tape.dip_from_axis_mm"),
        ({"shape": "sphere"}, "tape"),
    ],
)
def test_impossible_protocols_are_refused_by_key(keys, place):
    assert refusal(taped, **keys).place == place
