"""Kills a run and a batch at random moments, and looks at what each kill left.

    python -m benchmarks.kills [KILLS]

Each command is killed KILLS times (default 50) while it replaces a result by one with another step, or every fifth
time writes a first one. A third of the moments are drawn from the whole command, a third from the writing of a result,
and a third from its move into place. Every result must then be, byte for byte, the earlier one or the new.
"""

# ruff: noqa: PTH207 (unlike Path.glob, glob bears folders that vanish under it)
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from glob import glob
from pathlib import Path

SAMPLES = Path(__file__).resolve().parents[1] / "data_samples"
SURVEYS = ("horizontal-dimensions", "horizontal-tape", "vertical-total-station", "horizontal-doses")
STEPS_MM = (1, 2)
# What is awaited before a kill, and the longest delay after it, in seconds.
WRITING, MOVING = (".tankcal-aside-*/new", 0.15), (".tankcal-aside-*/new/result.json", 0.03)


def _start(command, source, out, step_mm):
    arguments = [sys.executable, "-m", "tankcal", command, source, "--out", out, "--step-mm", str(step_mm)]
    return subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)


def _finish(process):
    _, messages = process.communicate(timeout=600)
    if process.returncode:
        raise RuntimeError(messages.decode(errors="replace"))


def _files(folder):
    return {file.name: file.read_bytes() for file in folder.glob("*") if file.is_file() and file.name[0] != "."}


def _kill(process, out, awaited, delay_s):
    """Only the parent is killed. Its workers share its standard error, so the pipe ends when they all have."""
    while awaited and process.poll() is None and not any(glob(awaited, root_dir=home) for home in (out, out.parent)):
        time.sleep(0.0005)
    time.sleep(delay_s)
    process.kill()
    process.communicate(timeout=30)


def _state(files, earlier, new):
    return "new" if files == new else "earlier" if files == earlier else "HARMED"


def kill_repeatedly(command, source, folder, kills, seed=0):
    """How often a kill left the `earlier` result, the `new` one, or a `HARMED` one."""
    whole = [folder / f"whole-{step}" for step in STEPS_MM]
    for out, step in zip(whole, STEPS_MM, strict=True):
        began = time.perf_counter()
        _finish(_start(command, source, out, step))
    whole_s, draw, found = time.perf_counter() - began, random.Random(seed), Counter()
    results = [file.parent.relative_to(whole[0]) for file in whole[0].rglob("result.json")]
    for number in range(kills):
        out, first = folder / "killed" / "out", number % 5 == 4
        shutil.rmtree(out.parent, ignore_errors=True)
        if not first:
            shutil.copytree(whole[0], out)
        awaited, longest_s = (MOVING, WRITING, (None, whole_s))[number % 3]
        _kill(_start(command, source, out, STEPS_MM[1]), out, awaited, draw.uniform(0, longest_s))
        states = [
            _state(_files(out / name), {} if first else _files(whole[0] / name), _files(whole[1] / name))
            for name in results
        ]
        found.update(states)
        if command == "batch" and not _summary_is_honest(out, whole, states, first):
            found["HARMED"] += 1
    _finish(_start(command, source, out, STEPS_MM[1]))
    found["HARMED"] += any(_files(out / name) != _files(whole[1] / name) for name in [*results, "."])
    return found


def _summary_is_honest(out, whole, states, first):
    """A summary is whole, and a batch that is neither untouched nor complete says that it is unfinished."""
    top = _files(out)
    if top.pop("UNFINISHED.txt", None) is not None:
        return all(any(content == _files(each)[name] for each in whole) for name, content in top.items())
    untouched = set(states) == {"earlier"} and top == ({} if first else _files(whole[0]))
    return untouched or (set(states) == {"new"} and top == _files(whole[1]))


def main(kills=50):
    harmed = 0
    with tempfile.TemporaryDirectory() as scratch:
        farm = Path(scratch, "farm")
        for name in SURVEYS:
            shutil.copytree(SAMPLES / name, farm / name)
        for command, source in (("run", farm / "vertical-total-station"), ("batch", farm)):
            found = kill_repeatedly(command, source, Path(scratch, command), kills)
            print(
                f"{command}, killed {kills} times: {found['earlier']} results were as before, "
                f"{found['new']} were new and whole, and {found['HARMED']} were neither (target 0)"
            )
            harmed += found["HARMED"]
    return int(harmed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
