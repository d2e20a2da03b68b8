"""The benchmarks take too long to run here, but a name that has moved under one of them shows when it is imported."""

from importlib import import_module

import pytest

from benchmarks.__main__ import NAMES
from tests.folders import ROOT

SCRIPTS = sorted(file.stem for file in (ROOT / "benchmarks").glob("*.py"))


@pytest.mark.parametrize("name", sorted({*SCRIPTS, *NAMES}))
def test_each_benchmark_imports_and_says_what_it_is(name):
    assert import_module(f"benchmarks.{name}").__doc__
