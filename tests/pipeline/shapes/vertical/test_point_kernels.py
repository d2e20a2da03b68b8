import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tankcal.kernels.cells import groups
from tankcal.kernels.threads import deal
from tankcal.pipeline.fitting.neighbours import nearest


@given(st.integers(0, 1000), st.integers(1, 2000), st.integers(1, 12), st.sampled_from([0, 1, 9]))
def test_neighbours_are_the_nearest_of_all(seed, size, count, decimals):
    random = np.random.default_rng(seed)
    among, to = (random.normal(size=(each, 3)).round(decimals) * [5, 1, seed % 2] for each in (size, 50))
    distances, found = nearest(among, to, count)
    every = np.sort(np.linalg.norm(among - to[:, None], axis=2))
    assert distances[:, :size] == pytest.approx(every[:, :count]) and np.isinf(distances[:, size:]).all()
    assert np.linalg.norm(among[found] - to[:, None], axis=2)[:, :size] == pytest.approx(distances[:, :size])


@given(st.integers(0, 1000), st.floats(0, 1))
def test_groups_are_scipys_components(seed, share):
    random = np.random.default_rng(seed)
    links = np.where(random.random((200, 2)) < share, random.integers(200, size=(200, 2)), -1)
    own, which = np.nonzero(links >= 0)
    peer = connected_components(
        coo_array((np.ones(own.size), (own, links[own, which])), shape=(200, 200)), directed=False
    )
    assert np.array_equal(np.unique(groups(links), return_inverse=True)[1], peer[1])


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("count", [0, 1, 2, 51])
def test_lanes_take_the_items_in_turn(monkeypatch, threads, count):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    taken = [], []
    deal(iter(range(count)), lambda lane, item: taken[lane].append(item))
    assert taken == (list(range(0, count, 2)), list(range(1, count, 2)))


@pytest.mark.parametrize("bad", [4, 5])
@pytest.mark.parametrize("in_making", [True, False])
def test_an_error_in_either_lane_stops_both(monkeypatch, bad, in_making):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    made = []

    def items():
        for item in range(1000):
            made.append(1 / (item - bad) if in_making else item)
            yield item

    with pytest.raises(ZeroDivisionError):
        deal(items(), lambda _, item: 1 / (item - bad))
    assert len(made) <= bad + 2
