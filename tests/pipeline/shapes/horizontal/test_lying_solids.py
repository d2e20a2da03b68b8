"""Tables and reported geometry against quadrature of the exact solid."""

import math

import fluids
import numpy as np
import pytest

from tankcal.kernels.revolved import slice_rings
from tankcal.pipeline.shapes.horizontal.locating import recognise_horizontal
from tests.pipeline.shapes.horizontal.lying_tanks import (
    R,
    Tank,
    codes,
    cone,
    elliptical,
    failed,
    knuckled_cone,
    spherical,
    torispherical,
)

OUTSIDE = {"side": "outside"}


def test_the_quadrature_agrees_with_fluids():
    ours = Tank(torispherical(2 * R, 0.2 * R), cone(0.5), slope=0)
    theirs = fluids.TANK(2 * R, 5, sideA="torispherical", sideA_f=1, sideA_k=0.1, sideB="conical", sideB_a=0.5)
    levels = np.array([100.0, 900, 2000])
    assert ours.volume(levels) == pytest.approx([theirs.V_from_h(level / 1000) for level in levels], abs=1e-4)


def test_slices_of_a_pyramid_on_its_tip():
    square = np.array([[1.0, -1, -1, 1], [1, 1, -1, -1], [0, 0, 0, 0]])
    top = np.array([[0], [0], [9.5]])
    rings = np.stack([0 * square, square + top, 0 * square + top], axis=1)
    expected = np.diff(4 / 3 * 9.5 * np.minimum(np.arange(12) / 9.5, 1) ** 3)
    assert slice_rings(np.ascontiguousarray(rings), 11) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "tank, heads",
    [
        (Tank(elliptical(0.6), cone(0.45, 0.48), heading_deg=0), [("elliptical", 600), ("truncated-cone", 450)]),
        (
            Tank(torispherical(2.4, 0.144), cone(0.9, 0.15), slope=0.2),
            [("torispherical", 407), ("truncated-cone", 900)],
        ),
        (Tank(spherical(-0.3), cone(2.0), heading_deg=200), [("spherical", -300), ("conical", 2000)]),
        (Tank(knuckled_cone(0.24, 70), knuckled_cone(0.08, 90)), [("conical", 605), ("flat", 80)]),
        (Tank(slope=-0.02, heading_deg=90, length=1.5, dip=0.1), [("spherical", 400), ("flat", 0)]),
    ],
    ids=["unlike", "steep", "dished inward", "knuckles", "short, sloping the other way"],
)
def test_heads_slopes_and_headings(tank, heads):
    result = tank.run(confirmed={"lean": True})
    found = result.geometry
    assert tank.worst(result) < 0.4
    assert not codes(result) and not failed(result) - {"uncertainty"}
    assert [(head["shape"], head["depth_mm"]) for head in found["heads"]] == [
        (shape, pytest.approx(depth, abs=5)) for shape, depth in heads
    ]
    assert found["slope"] == pytest.approx(abs(tank.slope), abs=1e-4)
    assert math.cos(math.radians(found["heading_deg"] - tank.heading_deg)) == pytest.approx(np.sign(tank.slope))
    assert found["diameter_mm"] == pytest.approx(2000 * R, abs=0.2)
    assert found["length_mm"] == pytest.approx(1000 * tank.length, abs=8)
    dip = tank.dip if tank.slope > 0 else tank.length - tank.dip
    assert found["dip_from_low_end_mm"] == pytest.approx(1000 * dip, abs=5)


def test_courses_are_found_by_their_steps():
    tank = Tank(barrel=((1.5, 1.5, 3.2, 3.2), (R, R + 0.004, R + 0.004, R)))
    result = tank.run()
    assert tank.worst(result) < 0.4
    assert result.geometry["courses_from"] == "detected"
    courses = result.geometry["courses"]
    assert [course["top_mm"] for course in courses] == pytest.approx([1500, 3200, 5000], abs=15)
    assert [course["diameter_mm"] for course in courses] == pytest.approx([2400, 2408, 2400], abs=0.3)


def test_ovality_and_a_dent_count_as_they_are():
    tank, depth, width = Tank(), 0.025, 0.25
    points = tank.points()
    angle = np.arctan2(points[:, 1], points[:, 2])
    points[:, 1:] *= 1 - depth / R * np.exp(-((points[:, 0] - 3) ** 2 + (R * angle - R) ** 2) / (2 * width**2))[:, None]
    result = tank.run(points * [1, 1.01, 1])
    dent = 2 * math.pi * width**2 * depth * (1 - depth / (4 * R))
    assert result.table.volume_m3[-1] == pytest.approx(1.01 * (tank.volume(9000)[0] - dent), abs=0.002)
    last = result.geometry["courses"][0]
    assert (last["horizontal_diameter_mm"], last["vertical_diameter_mm"]) == pytest.approx((2424, 2400), abs=1)
    deviation = result.maps["barrel_deviation_mm"]
    turn, along = (round(each.mean()) for each in np.nonzero(deviation < -12))
    assert result.maps["barrel_from_low_end_mm"][along] == pytest.approx(3000, abs=100)
    # y is on the left as seen from the low end, so the dent is 57° anticlockwise from the top.
    assert result.maps["barrel_angle_deg"][turn] == pytest.approx(303, abs=10)


def test_from_outside_among_neighbours_on_padded_saddles():
    tank, random = Tank(), np.random.default_rng(3)
    steel = tank.points(30_000)
    from_saddle = np.abs(steel[:, 0] % 3 - 1)
    steel[(from_saddle < 0.2) & (steel[:, 2] < -0.5), 1:] *= 1 + 0.006 / R
    steel = steel[(from_saddle > 0.1) | (steel[:, 2] > -0.6)]
    saddles = np.column_stack(
        [random.choice([0.9, 1.1, 3.9, 4.1], 9000), *random.uniform([-1.04, -1.6], [1.04, -0.6], (9000, 2)).T]
    )
    ground = random.uniform([-5, -6, -1.6], [15, 6, -1.6], (10_000, 3))
    others = [tank.points(8000, seed) + shift for seed, shift in enumerate([(0, 2.8, 0), (6.2, 0, 0)], 1)]
    strays = [[-0.1 - 0.4 * k, R * math.sin(2 * k), R * math.cos(2 * k)] for k in range(7)]  # before the flat head
    points = np.vstack([steel, saddles[np.hypot(*saddles[:, 1:].T) > R], ground, strays, *others])
    course = {"top_mm": 5000, "thickness_mm": 5, "paint_mm": 0.4}
    result = tank.run(points - [0, 0, 0.0054], conditions=OUTSIDE, course=[course])

    wall, crown = 0.0054, (R**2 + 0.4**2) / 0.8
    radius, cap = R - wall, crown - wall - math.sqrt((crown - wall) ** 2 - (R - wall) ** 2)
    length = 5 - wall + 0.4 - wall - cap
    inner = math.pi * radius**2 * length + math.pi * cap * (3 * radius**2 + cap**2) / 6
    assert result.table.volume_m3[-1] == pytest.approx(inner, rel=1e-4)
    assert result.geometry["diameter_mm"] == pytest.approx(2000 * radius, abs=0.2)
    assert result.capacity.terms["paint"].sum() / result.capacity.terms["plate"].sum() == pytest.approx(0.08, rel=0.01)


def test_a_range_error_moves_the_table_as_the_budget_says():
    tank, station = Tank(), np.array([1.5, 0.3, 0.4])
    points = tank.points()
    plain = tank.run(points, station)
    longer = tank.run(points, station, instrument={"range_constant_mm": 4})
    rows = [20, 120, 220]
    change = longer.table.volume_m3[rows] - plain.table.volume_m3[rows]
    assert change == pytest.approx(8 * plain.budget.contributions_m3["range_constant"][rows], rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_bare_sample_is_recognised(seed):
    random = np.random.default_rng(seed)
    tank = Tank(cone(0.4), length=random.uniform(2, 15), slope=0.02, heading_deg=random.uniform(0, 360), dip=1)
    found = recognise_horizontal(tank.placed(tank.points(15_000, seed)).T)
    assert found.heads == ("conical", "spherical")
    assert found.volume == pytest.approx(tank.volume(9000)[0], rel=0.002)
