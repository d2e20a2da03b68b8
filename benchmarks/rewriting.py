"""A simulated LAS survey in another format, or denser: python -m benchmarks.rewriting FROM TO FORMAT TIMES.

Each further copy of the points gets 0.3 mm of fresh noise, so that no two points are the same.
"""

import shutil
import sys
import tomllib
from pathlib import Path

import laspy
import numpy as np

from tankcal.io.clouds import writers

WRITERS = {"las": writers.write_las, "laz": writers.write_las, "e57": writers.write_e57, "csv": writers.write_csv}


def blocks(file, station, times):
    random = np.random.default_rng(0)
    for copy in range(times):
        with laspy.open(file) as reader:
            for chunk in reader.chunk_iterator(1_000_000):
                points = np.column_stack([chunk.x, chunk.y, chunk.z]) - station
                if copy:
                    points += random.uniform(-5e-4, 5e-4, points.shape)
                yield writers.Block(points, np.ones(len(points), bool), np.zeros(len(points), int))


def rewrite(source, target, kind, times):
    text = (source / "survey.toml").read_text(encoding="utf-8")
    (scan,) = tomllib.loads(text)["scan"]
    station = np.array(scan["station"])
    target.mkdir()
    WRITERS[kind](
        target / f"scan.{kind}",
        [writers.Sweep(np.eye(3), station, 0, 0, blocks(source / scan["file"], station, times))],
    )
    shutil.copy(source / "truth.csv", target)
    (target / "survey.toml").write_text(text.replace(scan["file"], f"scan.{kind}"), encoding="utf-8")


if __name__ == "__main__":
    rewrite(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], int(sys.argv[4]))
