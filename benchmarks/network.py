"""A simulated network of 200 stations and 20,000 sightings, from its readings to points, covariances and residuals.

    python -m benchmarks.network

Every sighting is a direction, a zenith angle and a slope distance to a mark that other stations see too, so all
60,000 observations are adjusted. The peer is SciPy's sparse `least_squares`, which is handed starting coordinates
and gives no covariances.
"""

import contextlib
import io
import json
import math
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares

from tankcal.cli.main import main as tankcal
from tankcal.model.arrays import Floats, Ints

STATIONS, SIGHTINGS_EACH, MARKS = 200, 100, 2000
TARGET_S = 5.0
SD = np.array([math.radians(2 / 3600), math.radians(2 / 3600), 0.002])  # direction, zenith angle, slope distance


class Job(NamedTuple):
    points: Floats  # the stations, then the marks
    zeros: Floats
    start: Ints
    end: Ints
    readings: Floats

    def name(self, number: int) -> str:
        return f"S{number}" if number < STATIONS else f"M{number}"


def _readings(points: Floats, zeros: Floats, start: Ints, end: Ints) -> Floats:
    east, north, up = (points[end] - points[start]).T
    level = np.hypot(east, north)
    return np.column_stack([np.arctan2(east, north) - zeros[start], np.arctan2(level, up), np.hypot(level, up)])


def simulated() -> Job:
    rng = np.random.default_rng(0)
    grid = np.array([(30.0 * (n // 10), 30.0 * (n % 10), 0.0) for n in range(STATIONS)])
    stations = grid + rng.uniform(-1, 1, grid.shape) * (5, 5, 1)
    points = np.vstack([stations, rng.uniform((0, 0, 2), (570, 270, 12), (MARKS, 3))])
    nearest = np.linalg.norm(points - stations[:, None], axis=2).argsort(axis=1)[:, 1 : SIGHTINGS_EACH + 1]
    start, zeros = np.repeat(np.arange(STATIONS), SIGHTINGS_EACH), rng.uniform(0, math.tau, STATIONS)
    readings = _readings(points, zeros, start, nearest.ravel()) + rng.normal(0, SD, (len(start), 3))
    return Job(points, zeros, start, nearest.ravel(), readings % (math.tau, math.tau, math.inf))


def write_gama(job: Job, path: Path) -> Path:
    """Two stations are fixed, and no other point has coordinates."""
    lines = ['<gama-local><network axes-xy="en">']
    lines.append('<points-observations direction-stdev="6.173" zenith-angle-stdev="6.173" distance-stdev="2">')
    for number, (x, y, z) in enumerate(job.points):
        role = f'x="{x}" y="{y}" z="{z}" fix="xyz"' if number < 2 else 'adj="xyz"'
        lines.append(f'<point id="{job.name(number)}" {role}/>')
    for station in range(STATIONS):
        lines.append(f'<obs from="{job.name(station)}">')
        for row in np.flatnonzero(job.start == station):
            values = job.readings[row] * (200 / math.pi, 200 / math.pi, 1)
            for tag, value in zip(("direction", "z-angle", "s-distance"), values, strict=True):
                lines.append(f'<{tag} to="{job.name(job.end[row])}" val="{value:.6f}"/>')
        lines.append("</obs>")
    path.write_text("\n".join([*lines, "</points-observations></network></gama-local>"]), encoding="utf-8")
    return path


def write_table(job: Job, path: Path) -> Path:
    lines = ["station,instrument_height_m,target,target_height_m,direction_deg,zenith_deg,slope_distance_m,code"]
    for start, end, (direction, zenith, slope) in zip(job.start, job.end, job.readings, strict=True):
        angles = f"{math.degrees(direction):.6f},{math.degrees(zenith):.6f}"
        lines.append(f"{job.name(start)},0,{job.name(end)},0,{angles},{slope:.5f},mark")
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def adjust(job: Job, path: Path) -> tuple[float, float, float]:
    """Seconds by the clock and of CPU for `tankcal adjust --json`, and its error in the longest diagonal."""
    printed, began, used = io.StringIO(), time.perf_counter(), time.process_time()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        tankcal(["adjust", str(path), "--json"])
    seconds, cpu = time.perf_counter() - began, time.process_time() - used
    points = json.loads(printed.getvalue())["points"]
    first, last = ([points[job.name(number)][key] for key in "xyz"] for number in (0, STATIONS - 1))
    return seconds, cpu, math.dist(first, last) - math.dist(job.points[0], job.points[STATIONS - 1])


def peer(job: Job) -> float:
    """Seconds for SciPy to reach the coordinates alone, from within a centimetre of them."""
    size = job.points.size
    columns = np.column_stack(
        [*(3 * end + axis for end in (job.start, job.end) for axis in range(3)), size + job.start]
    )
    rows = np.repeat(np.arange(job.readings.size), 7)
    pattern = sparse.csr_array((np.ones(len(rows)), (rows, np.repeat(columns, 3, axis=0).ravel())))[:, 6:]

    def misfit(changes: Floats) -> Floats:
        changes = np.append(np.zeros(6), changes)
        points, zeros = job.points + changes[:size].reshape(-1, 3), job.zeros + changes[size:]
        errors = _readings(points, zeros, job.start, job.end) - job.readings
        return (((errors + math.pi) % math.tau - math.pi) / SD).ravel()

    start = np.append(np.random.default_rng(1).uniform(-0.01, 0.01, size - 6), np.zeros(STATIONS))
    began = time.perf_counter()
    least_squares(misfit, start, jac_sparsity=pattern, x_scale="jac", ftol=1e-6)
    return time.perf_counter() - began


def main() -> int:
    job = simulated()
    with tempfile.TemporaryDirectory() as folder:
        files = write_gama(job, Path(folder, "network.gkf")), write_table(job, Path(folder, "observations.csv"))
        results = {path.name: adjust(job, path) for path in files}
    scipy_seconds = peer(job)
    print(f"{STATIONS} stations, {len(job.start):,} sightings; target {TARGET_S:g} s; SciPy {scipy_seconds:.2f} s")
    for name, (seconds, cpu, error) in results.items():
        print(
            f"{name:18}{seconds:6.2f} s ({cpu:.2f} s of CPU), {seconds / scipy_seconds:.2f} of SciPy's time; "
            f"the longest diagonal is out by {1000 * error:+.1f} mm"
        )
    return int(any(seconds > TARGET_S or abs(error) > 0.005 for seconds, _, error in results.values()))


if __name__ == "__main__":
    sys.exit(main())
