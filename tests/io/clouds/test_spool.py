"""A cloud is decoded once, however often it is streamed."""

import numpy as np
import pytest

from tankcal.io.clouds import open_cloud
from tankcal.io.clouds.spool import Spool
from tests.cloud_writers import MAP, cartesian, some_points, write_e57

POINTS = some_points(100)


@pytest.fixture
def path(tmp_path):
    pose = {"translation": dict(zip("xyz", MAP, strict=True))}
    return write_e57(tmp_path / "a.e57", [(cartesian(POINTS), pose), (cartesian(POINTS), None)])


def assert_whole(spool, size):
    chunks = list(spool.chunks(size))
    points = np.concatenate([np.column_stack([each.x, each.y, each.z]) for each in chunks])
    assert np.array_equal(points, np.vstack([POINTS + MAP, POINTS]))
    assert {each.scan: each.station for each in chunks} == {0: tuple(MAP), 1: None}
    assert max(each.x.size for each in chunks) <= size


@pytest.mark.parametrize("memory_points", [0, 70, 1000])
def test_it_is_replayed_without_the_file(path, memory_points):
    spool = Spool(open_cloud(path), memory_points)
    next(spool.chunks(30))  # a reading that is abandoned keeps nothing
    assert_whole(spool, 30)
    path.unlink()
    assert_whole(spool, 7)


def test_on_a_full_disk_it_is_decoded_again(path, monkeypatch):
    def full(**_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("tempfile.TemporaryFile", full)
    spool = Spool(open_cloud(path), 70)
    assert_whole(spool, 30)
    assert_whole(spool, 30)
