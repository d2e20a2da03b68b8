"""A real scheduler and real workers, on this computer's loopback address alone."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from tankcal.batch import cluster, job, running
from tests.batch.farms import summary, survey

# Every process of the test loads this, and so cannot listen on, or connect to, any other address.
LOOPBACK_ONLY = """
import sys
from pathlib import Path

def loopback_only(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        if arguments[1][0] != "127.0.0.1":
            Path(__file__).with_name("strayed").write_text(repr(arguments[1]))
            raise OSError("loopback only")

sys.addaudithook(loopback_only)
"""
QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed", reason='needs dask: pip install ".[cluster]"')


@pytest.fixture
def start(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(LOOPBACK_ONLY, encoding="utf-8")
    settings = {"PYTHONPATH": str(tmp_path / "site"), "DASK_TEMPORARY_DIRECTORY": str(tmp_path / "dask")}
    with ExitStack() as stack:

        def started(*arguments, **streams):
            command = [sys.executable, "-m", *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, env=os.environ | settings, **streams))
            stack.callback(process.kill)
            return process

        yield started
    assert not (tmp_path / "site/strayed").exists()


def until(condition):
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def scheduler(start, tmp_path):
    file = tmp_path / "scheduler.json"
    process = start("dask", "scheduler", "--port", 0, "--scheduler-file", file, *QUIET)
    until(lambda: file.exists() and file.read_bytes().rstrip().endswith(b"\n}"))
    return process, json.loads(file.read_bytes())["address"]


def test_a_cluster_that_loses_a_worker_gives_the_local_tables(distributed, start, tmp_path, tankcal_cli, monkeypatch):
    import psutil

    farm, names = tmp_path / "farm", [f"tank-{number}" for number in range(10)]
    for number, name in enumerate(names):
        survey(farm / name, length=3000 + 100 * number)
    survey(farm / "wrong", length=-1)
    _, address = scheduler(start, tmp_path)
    doomed, survivor = (start("dask", "worker", address, "--nthreads", 1, "--no-nanny", *QUIET) for _ in range(2))
    batch = start("tankcal", "batch", farm, "--out", tmp_path / "there", "--scheduler", address)
    [busy] = until(psutil.Process(doomed.pid).children)  # it has begun a survey
    assert batch.poll() is None
    doomed.kill()
    assert batch.wait(300) == 1
    until(lambda: not psutil.Process(survivor.pid).children())
    until(lambda: not busy.is_running() or busy.status() == psutil.STATUS_ZOMBIE)

    monkeypatch.setattr(running, "run_here", lambda jobs, _: (job.run_job(each) for each in jobs))
    tankcal_cli("batch", farm, "--out", tmp_path / "here")
    assert [row["verdict"] for row in summary(tmp_path / "there").values()] == 10 * ["passed"] + ["refused"]
    for file in ["summary.csv", *(f"{name}/table.csv" for name in names)]:
        assert (tmp_path / "there" / file).read_bytes() == (tmp_path / "here" / file).read_bytes()


def test_a_cluster_without_workers_or_a_lost_scheduler_ends_the_batch(
    distributed, start, tmp_path, tankcal_cli, monkeypatch
):
    survey(tmp_path / "farm/a")
    process, address = scheduler(start, tmp_path)
    command = ("batch", tmp_path / "farm", "--out", tmp_path / "out", "--scheduler", address)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "WITHOUT_WORKERS_S", -1)
        status, out, _ = tankcal_cli(*command)
    assert status == 1 and "has no workers" in out
    batch = start("tankcal", *command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    next(line for line in batch.stderr if b"Waiting" in line)
    process.kill()
    _, err = batch.communicate(timeout=120)
    assert batch.returncode == 1 and b"Traceback" not in err and summary(tmp_path / "out")["a"]["verdict"] == "crashed"


def test_a_scheduler_that_is_not_there_is_refused(distributed, tmp_path, tankcal_cli, monkeypatch):
    survey(tmp_path / "farm/a")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        status, _, err = tankcal_cli("batch", tmp_path / "farm", "--out", tmp_path / "out", "--scheduler", address)
    assert status == 2 and f"{address} cannot be reached" in err and not (tmp_path / "out").exists()


def test_without_dask_the_refusal_says_what_to_install(tmp_path, tankcal_cli, monkeypatch):
    survey(tmp_path / "farm/a")
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = tankcal_cli("batch", tmp_path / "farm", "--out", tmp_path / "out", "--scheduler", "")
    assert status == 2 and "[cluster]" in err
