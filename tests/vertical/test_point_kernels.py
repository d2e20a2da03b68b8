import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from tankcal.kernels.cells import groups
from tankcal.kernels.neighbours import nearest


@given(st.integers(0, 1000), st.integers(1, 2000), st.integers(1, 12), st.sampled_from([0, 1, 9]))
def test_neighbours_are_scipys(seed, size, count, decimals):
    random = np.random.default_rng(seed)
    among, to = (random.normal(size=(each, 3)).round(decimals) * [5, 1, seed % 2] for each in (size, 50))
    distances, found = nearest(among, to, count)
    assert distances == pytest.approx(KDTree(among).query(to, [*range(1, count + 1)])[0])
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
