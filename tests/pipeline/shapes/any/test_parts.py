"""The cut against SciPy's maximum flow, and the simulated compartment against counting."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import maximum_flow

from tankcal.kernels.lattice import cheapest_cut
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.shapes.any.compartment import build


@pytest.mark.parametrize("seed", range(3))
def test_the_cut_costs_what_the_maximum_flow_carries(seed):
    random, counts, size = np.random.default_rng(seed), (7, 8, 9), 504
    costs, leaning = random.integers(0, 30, (size, 6), np.int32), np.full(counts, -(10**6), np.int32)
    leaning[1:-1, 1:-1, 1:-1] = random.integers(-40, 80, (5, 6, 7))
    leaning = leaning.ravel()
    liquid = cheapest_cut(costs.copy(), leaning.copy(), counts)
    inner, every = np.flatnonzero(leaning > -(10**6)), np.arange(size)
    others = inner[:, None] + np.array([-72, 72, -9, 9, -1, 1])
    paid = (costs[inner] * (liquid[inner, None] & ~liquid[others])).sum() + np.abs(leaning)[
        liquid == (leaning < 0)
    ].sum()
    tails = np.concatenate([inner.repeat(6), np.full(size, size), every])
    heads = np.concatenate([others.ravel(), every, np.full(size, size + 1)])
    carried = np.concatenate([costs[inner].ravel(), leaning.clip(0), (-leaning).clip(0)])
    graph = coo_array((carried, (tails, heads)), shape=(size + 2, size + 2)).tocsr()
    assert liquid.any() and paid == maximum_flow(graph, size, size + 1).flow_value


def test_the_true_table_of_a_compartment_is_the_room_that_its_solids_leave():
    tank = build(Scenario(shape="any", seed=1, nominal_m3=60))
    length, width, height = tank.sizes
    low, high = np.array([0, -0.7 * width, 0]), np.array([length, 0.7 * width, 0.8 * height])
    points = np.vstack([np.random.default_rng(0).uniform(low, high, (400_000, 3)).T, np.ones(400_000)])
    inside = (tank.hull @ points < 0).all(axis=0)
    in_steel = sum((each @ points < 0).all(axis=0) & inside for each in tank.steel)
    terms, box_m3 = tank.volumes_below(high[2:]), np.prod(high - low)
    assert in_steel.max() == 1
    assert terms["surface"][0] == pytest.approx(box_m3 * inside.mean(), rel=0.004)
    assert terms["steel"][0] == pytest.approx(-box_m3 * in_steel.mean(), rel=0.04)
