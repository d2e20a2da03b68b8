"""Results are written aside, yet as if in place; what a killed run left is swept, and a live run's is not."""

import os
import stat
import struct
import subprocess
import sys

import pytest

from tankcal.io.folders import replacing, sweep, write_whole

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="groups and access lists as Linux keeps them")
WRITER = """
import sys, pathlib
from tankcal.io.folders import replacing
with replacing(pathlib.Path(sys.argv[1]), ["a"], "a") as fresh:
    (fresh / "a").write_text("theirs")
    print(flush=True)
    sys.stdin.readline()
"""


def write(folder, text="ours"):
    with replacing(folder, ["a"], "a") as fresh:
        (fresh / "a").write_text(text)


def asides(folder):
    return list(folder.rglob(".tankcal-aside-*"))


def writer(folder):
    process = subprocess.Popen([sys.executable, "-c", WRITER, folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    process.stdout.readline()
    return process


def access(path):
    status = path.stat()
    return status.st_gid, stat.S_IMODE(status.st_mode), {name: os.getxattr(path, name) for name in os.listxattr(path)}


def share(folder, user):
    """Gives it another group that is inherited, and a default access list that lets one more user read."""
    others = [group for group in ([user] if os.geteuid() == 0 else os.getgroups()) if group != os.getegid()]
    os.chown(folder, -1, others[0] if others else -1)
    folder.chmod(0o2770)
    entries = [(1, 7, -1), (2, 5, user), (4, 7, -1), (16, 7, -1), (32, 0, -1)]
    listed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(folder, "system.posix_acl_default", listed)
    except OSError:
        pytest.skip("this file system has no access lists")


@on_linux
def test_a_new_result_inherits_as_a_plain_folder_does(tmp_path):
    share(tmp_path, 4321)
    (tmp_path / "plain").mkdir()
    (tmp_path / "plain/a").touch()
    write(tmp_path / "result")
    write_whole(tmp_path / "result/b", b"")
    assert access(tmp_path / "result") == access(tmp_path / "plain")
    assert access(tmp_path / "result/a") == access(tmp_path / "result/b") == access(tmp_path / "plain/a")


@on_linux
@pytest.mark.parametrize("shared", ["result", "."])
def test_a_result_written_again_keeps_its_own_group_and_access(tmp_path, shared):
    (folder := tmp_path / "result").mkdir()
    share(tmp_path / shared, 4322)
    (folder / "a").touch()
    before = access(folder), access(folder / "a")
    write(folder)
    assert (access(folder), access(folder / "a")) == before
    assert (folder / "a").read_text() == "ours"


@pytest.mark.parametrize("foreign_file", [False, True])
def test_the_next_run_sweeps_after_a_killed_one(tmp_path, foreign_file):
    write(folder := tmp_path / "result")
    if foreign_file:
        (folder / "notes.txt").touch()
    with writer(folder) as process:
        process.kill()
    assert asides(tmp_path)
    write(folder, "again")
    assert not asides(tmp_path)
    assert (folder / "a").read_text() == "again"


def test_a_live_run_is_not_swept_however_old(tmp_path):
    with writer(tmp_path / "slow") as process:
        os.utime(asides(tmp_path)[0], (0, 0))
        write(tmp_path / "quick")
        process.communicate(b"\n")
    assert (process.returncode, (tmp_path / "slow/a").read_text(), asides(tmp_path)) == (0, "theirs", [])


def test_another_computers_folder_is_swept_only_when_old(tmp_path):
    (left := tmp_path / ".tankcal-aside-1").mkdir()
    (left / "holder").write_text("some other computer")
    sweep(tmp_path)
    assert left.exists()
    os.utime(left, (0, 0))
    sweep(tmp_path)
    assert not left.exists()
