import os
import subprocess
import sys

import pytest

from benchmarks.kills import kill_repeatedly
from tankcal.batch import workers
from tests.batch.farms import summary, survey


def test_workers_are_kept_and_a_dead_one_costs_one_survey(tmp_path, tankcal_cli, monkeypatch):
    for name in "abcde":
        survey(tmp_path / "farm" / name)
    taken, take = [], workers.Workers._take

    def killing_the_third(self):
        taken.append(take(self))
        if len(taken) == 3:
            taken[-1].kill()
        return taken[-1]

    monkeypatch.setattr(workers.Workers, "_take", killing_the_third)
    assert tankcal_cli("batch", tmp_path / "farm", "--out", tmp_path / "out", "--workers", 1).status == 1
    rows = summary(tmp_path / "out")
    assert [row["verdict"] for row in rows.values()] == ["passed", "passed", "crashed", "passed", "passed"]
    assert "worker was ended" in rows["c"]["reason"]
    assert len({each.pid for each in taken}) == 2 and all(each.returncode is not None for each in taken)
    status, out, _ = tankcal_cli("batch", tmp_path / "farm", "--out", tmp_path / "out", "--workers", 1)
    assert status == 0 and "4 unchanged" in out


@pytest.mark.parametrize(("cores", "asked", "jobs", "threads"), [(8, None, 20, 1), (8, None, 2, 4), (8, 3, 20, 2)])
def test_the_cores_are_shared(monkeypatch, cores, asked, jobs, threads):
    for name in workers.THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "1")
    monkeypatch.setenv("OMP_NUM_THREADS", "64")
    monkeypatch.setattr(workers, "usable_cores", lambda: cores)
    monkeypatch.setattr(workers.Workers, "run", lambda self, _: self._environment)
    environments = list(workers.run_here([None] * jobs, asked))
    limits = [environments[0][f"{name}_NUM_THREADS"] for name in ("NUMBA", "OMP", "RAYON", "MKL")]
    assert len(environments) == jobs and limits == [str(threads)] * 3 + ["1"]


def test_affinity_and_a_containers_quota_limit_the_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3, 5, 6, 7, 9}, raising=False)
    monkeypatch.setattr(workers, "_CONTAINER_QUOTA", tmp_path / "cpu.max")
    assert workers.usable_cores() == 5
    for quota, cores in (("max 100000", 5), ("250000 100000", 3)):
        (tmp_path / "cpu.max").write_text(quota, encoding="ascii")
        assert workers.usable_cores() == cores


_KERNEL = """
import sys, time
from pathlib import Path
import numba
from tankcal.batch.job import _compiling_in_turn

@numba.njit(cache=True)
def twice(x):
    return 2 * x

here = Path(__file__).parent
with _compiling_in_turn(here):
    (here / sys.argv[1]).touch()
    while not all((here / name).exists() for name in "ab"):
        time.sleep(0.001)
    print(twice(2), len(twice.stats.cache_misses))
"""


def test_of_two_workers_that_need_a_kernel_at_once_only_one_compiles_it(tmp_path):
    (tmp_path / "kernel.py").write_text(_KERNEL, encoding="utf-8")
    both = [subprocess.Popen([sys.executable, tmp_path / "kernel.py", name], stdout=subprocess.PIPE) for name in "ab"]
    try:
        assert sorted(each.communicate(timeout=120)[0].split() for each in both) == [[b"4", b"0"], [b"4", b"1"]]
    finally:
        for each in both:
            each.kill()


@pytest.mark.parametrize("command", ["run", "batch"])
def test_a_kill_leaves_the_earlier_result_or_the_new_one_and_no_worker(tmp_path, command):
    survey(tmp_path / "farm/a")
    source = tmp_path / ("farm" if command == "batch" else "farm/a")
    found = kill_repeatedly(command, source, tmp_path, kills=3)
    assert found["HARMED"] == 0 and found["earlier"] + found["new"] == 3
