"""The harness itself notices each way of going wrong."""

import sys

import numpy as np
import pytest

from tankcal.model.errors import InputError
from tests.io import fuzzing


def endless():
    while True:
        pass


def unplaced():
    raise InputError("a cause", "a remedy")


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize(
    ("failure", "named"),
    [
        (endless, "OutOfTime"),
        (lambda: bytearray(2 * 10**9), "MemoryError"),
        (lambda: np.ones(1) / 0, "RuntimeWarning"),
        (unplaced, "incomplete"),
    ],
)
def test_a_fault_is_reported_with_its_seed(saved, monkeypatch, failure, named):
    monkeypatch.setattr(fuzzing, "SECONDS", 0.2)
    (fault,) = fuzzing.fuzz(lambda path: path.read_bytes() == b"12345" or failure(), saved(b"12345"), [7]).faults
    assert named in fault and "seed 7" in fault
