"""What a stored measurement saves: `conclude` in a running process, and a second run with another wall temperature.

    python -m benchmarks.reuse [SURVEY ...]

By default it runs the samples that have points, and the reference surveys if TANKCAL_OUTSIDE_DATA names their folder.
"""

import os
import re
import shutil
import sys
import tempfile
import time
import timeit
from pathlib import Path

import tankcal
from benchmarks import processes

SAMPLES = Path(__file__).parents[1] / "data_samples"
CONCLUDE_CPU_S = 0.3
REPEATS = 3


def conclude_cpu_s(folder):
    survey = tankcal.load_survey(folder)
    measurement = tankcal.measure(survey)
    return min(timeit.repeat(lambda: tankcal.conclude(measurement, survey), timer=time.process_time, number=1))


def runs(source, scratch):
    """The seconds of a first run and of a second, and whether the second gave the table that measuring again gives."""
    folder, out = shutil.copytree(source, scratch / "survey", copy_function=shutil.copyfile), scratch / "out"
    first = processes.tankcal("run", folder, "--out", out, "--fresh", repeats=REPEATS)
    before, text = (out / "table.csv").read_bytes(), (folder / "survey.toml").read_text(encoding="utf-8")
    colder = re.sub(r"(?m)^wall_temperature_c = .*", "wall_temperature_c = -7.5", text, count=1)
    (folder / "survey.toml").write_text(colder, encoding="utf-8")
    reusable = tankcal.measure(folder, reuse=out).is_reused
    second = processes.tankcal("run", folder, "--out", out, repeats=REPEATS)
    after = (out / "table.csv").read_bytes()
    processes.tankcal("run", folder, "--out", out, "--fresh")
    return first.seconds, second.seconds, reusable and before != after == (out / "table.csv").read_bytes()


def main(*surveys):
    outside = os.environ.get("TANKCAL_OUTSIDE_DATA")
    homes = [SAMPLES, *([Path(outside, "reference")] if outside else [])]
    usual = [file.parent for home in homes for file in sorted(home.glob("*/survey.toml"))]
    print(f"| survey | `conclude`, CPU (target {CONCLUDE_CPU_S} s) | first run | second run | as if measured again |")
    print("|---" * 5 + "|")
    met = []
    for folder in surveys or [each for each in usual if tankcal.load_survey(each).by_points]:
        with tempfile.TemporaryDirectory() as scratch:
            first_s, second_s, same = runs(folder, Path(scratch))
        cpu_s = conclude_cpu_s(folder)
        cells = (folder.name, f"{cpu_s:.3f} s", f"{first_s:.2f} s", f"{second_s:.2f} s", "yes" if same else "NO")
        print("|", " | ".join(cells), "|", flush=True)
        met.append(same and cpu_s <= CONCLUDE_CPU_S)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
