import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from tankcal.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws on the constants of whichever modules are loaded, so the tests' order would change its examples.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def outside_data():
    """The folder of reference surveys and other people's files, which is no part of the project."""
    folder = os.environ.get("TANKCAL_OUTSIDE_DATA")
    if not folder:
        pytest.skip("set TANKCAL_OUTSIDE_DATA to the folder that holds reference/ and public/")
    return Path(folder)


@pytest.fixture(scope="session")
def open3d():
    try:
        import open3d
    except (ImportError, OSError) as error:
        pytest.skip(f'needs Open3D: pip install ".[3d]", and on Debian apt-get install libusb-1.0-0 libgl1 ({error})')
    return open3d


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def tankcal_cli(capsys, monkeypatch):
    """Runs the command line in this process, with no progress, which would show only on a busy computer."""
    monkeypatch.setattr("tankcal.cli.progress._QUIET_S", float("inf"))

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


def pytest_sessionfinish(session):
    """Where everything is installed, as in CI, a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("TANKCAL_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTANKCAL_NO_SKIPS is set, and tests were skipped.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
