import json
import os
import shutil
import subprocess
import sys

import pytest

import tankcal
from tests.folders import ROOT


def test_every_exported_name_is_there():
    assert all(getattr(tankcal, name) for name in tankcal.__all__)


def test_help_loads_no_heavy_library():
    code = "import sys\nfrom tankcal.cli.main import main\ntry: main(['--help'])\nfinally: print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "run" in words and not {"numpy", "numba", "pydantic", "scipy", "open3d", "matplotlib"} & set(words)


def test_installed_from_a_git_url_it_has_every_file_and_runs_elsewhere(tmp_path):
    if not shutil.which("git"):
        pytest.skip("needs git: apt-get install git")
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "tankcal", source / "tankcal", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "All"],
    ):
        subprocess.run(["git", *step], cwd=source, check=True, capture_output=True)
    install = [
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-compile",
        "--target",
        site,
        f"git+{source.as_uri()}",
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)  # by way of a wheel
    listed = [
        {file.relative_to(top) for file in (top / "tankcal").rglob("*") if file.is_file()} for top in (source, site)
    ]
    assert listed[0] == listed[1]
    code = "import sys, tankcal; print(tankcal.__file__, tankcal.calibrate(sys.argv[1]).method)"
    command = [sys.executable, "-c", code, ROOT / "data_samples" / "horizontal-dimensions"]
    ran = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, capture_output=True, text=True, check=True
    )
    assert ran.stdout.strip() == f"{site / 'tankcal' / '__init__.py'} dimensions"


@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's cache folder")
@pytest.mark.parametrize("has_cache", [True, False])
def test_where_the_install_cannot_be_written_kernels_are_cached_for_the_user(tmp_path, has_cache):
    shutil.copytree(ROOT / "tankcal", tmp_path / "tankcal", ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops even the superuser.
    for blocked in ["tankcal/kernels/__pycache__", *["cache"] * (not has_cache)]:
        (tmp_path / blocked).touch()
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    command = [
        sys.executable,
        "-c",
        "import numpy, tankcal.kernels.cells as c; print(c.groups(numpy.ones((2, 1), int)))",
    ]
    runs = [subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True) for _ in range(2)]
    assert [each.stdout.strip() for each in runs] == ["[0 0]"] * 2
    assert ["Compiling" in each.stderr for each in runs] == [True, not has_cache]


@pytest.mark.parametrize(("more", "status"), [((), 0), (("--step-mm", "0"), 2), (("--lang", "xx"), 2)])
def test_the_program_ends_with_its_status_and_all_its_output(tmp_path, more, status):
    survey = ROOT / "data_samples" / "horizontal-dimensions"
    command = [sys.executable, "-m", "tankcal", "run", survey, "--out", tmp_path, "--json", *more]
    ran = subprocess.run(command, capture_output=True, check=False)
    assert ran.returncode == status and (ran.stderr if status else json.loads(ran.stdout)["passed"])
