"""The table belongs to the tank, and not to the frame or the order of its points."""

import math
from dataclasses import replace

import laspy
import numba
import numpy as np
import pytest

import tankcal
from tankcal.kernels.points import random_keys
from tankcal.model.cloud import Chunk
from tankcal.model.inputs import Inputs
from tankcal.pipeline.surveying.stream import HeldCloud, PointFile, PointStream
from tests.pipeline import in_memory


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    folder = tankcal.simulate(
        tmp_path_factory.mktemp("scan"), seed=5, nominal_m3=2000, points=250_000, format="las", stations=1
    )
    survey = tankcal.load_survey(folder)
    points = laspy.read(survey.locate(survey.scan[0].file)).xyz
    allowed = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)[:, 2]
    return survey, points, volumes(survey, points), allowed


def volumes(survey, points, move=lambda points: points, chunk=100_000):
    datum, station = (tuple(move(np.array(each)).tolist()) for each in (survey.datum.point, survey.scan[0].station))
    keys = {
        "datum": survey.datum.model_copy(update={"point": datum}),
        "scan": (survey.scan[0].model_copy(update={"station": station}),),
    }
    whole = Chunk(*np.ascontiguousarray(move(points).T))
    parts = [slice(first, first + chunk) for first in range(0, len(points), chunk)]
    cloud = HeldCloud("held", [replace(whole, x=whole.x[part], y=whole.y[part], z=whole.z[part]) for part in parts])
    return in_memory.calibrate(survey.model_copy(update=keys), Inputs([cloud])).table.volume_m3


def test_reordered_and_in_odd_chunks(scan):
    survey, points, expected, _ = scan
    shuffled = np.random.default_rng(0).permutation(points)
    assert volumes(survey, shuffled, chunk=7919) == pytest.approx(expected, abs=1e-9 * expected[-1], rel=0)


@pytest.mark.parametrize("threads", [1, 4])
def test_on_any_number_of_threads(scan, monkeypatch, threads):
    survey, points, expected, _ = scan
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    assert np.array_equal(volumes(survey, points), expected)


@pytest.mark.parametrize("turn, shift", [(0, (612_345.678, 7_123_456.789, 1234.5)), (2.1, (0, 0, 0))])
def test_shifted_or_turned(scan, turn, shift):
    survey, points, expected, allowed = scan
    axes = np.array([[math.cos(turn), math.sin(turn), 0], [-math.sin(turn), math.cos(turn), 0], [0, 0, 1]])
    assert np.all(np.abs(volumes(survey, points, lambda points: points @ axes + shift) - expected) < 0.15 * allowed)


def sampled(points):
    return (
        PointStream((PointFile(HeldCloud("held", [Chunk(*np.ascontiguousarray(points))]), "scan"),), (0, 0, 0))
        .sample()
        .points
    )


def test_a_million_copies_of_one_point_do_not_crowd_the_sample():
    points = np.hstack([np.zeros((3, 1_000_000)), np.random.default_rng(0).normal(size=(3, 200_000))])
    sample = sampled(points)
    assert sample.shape == (3, 120_001) and np.count_nonzero(sample[0] == 0) == 1000
    assert np.array_equal(sample, sampled(points[:, ::-1]))


def test_points_that_draw_equal_lots_are_sampled_in_one_order():
    points = np.random.default_rng(0).normal(size=(3, 1_500_000))
    samples = sampled(points), sampled(points[:, ::-1])
    assert np.unique(random_keys(np.ascontiguousarray(samples[0]))).size < samples[0].shape[1] - 5
    assert np.array_equal(*samples)
