"""Small tanks: the time for a 1 mm table from dimensions, and how often tape and doses cover their true error.

    python -m benchmarks.small_tanks [RUNS]

The peer for speed is `fluids.TANK`, asked for the same levels of the same tank lying level, with no budget. Coverage
is counted over RUNS simulated tanks (default 200) for each way of measuring, with hidden errors in the instruments.
"""

import math
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import tankcal
from tankcal.model.arrays import Floats
from tankcal.simulation import simulate

TARGET_S = 0.2
HEIGHTS = (0.05, 0.25, 0.5, 0.75, 1.0)  # shares of the table's height
WAYS: dict[str, dict[str, str]] = {
    "tape, inside": {"method": "tape"},
    "tape, outside": {"method": "tape", "side": "outside"},
    "doses, water by measures": {"method": "doses"},
    "doses, product by meter": {"method": "doses", "source": "meter", "liquid": "product"},
}
_SURVEY = """
tank = {shape = "horizontal"}
conditions = {wall_temperature_c = 20}
dimensions = {diameter_mm = 3200, length_mm = 12000, slope = 0.01, dip_from_low_end_mm = 3000}
head = [
    {shape = "torispherical", crown_radius_mm = 3200, knuckle_radius_mm = 320},
    {shape = "spherical", depth_mm = 500},
]
"""


def normalised_errors(folder: Path, seed: int, **way: Any) -> Floats:
    """One simulated tank's errors over their expanded uncertainties, at `HEIGHTS`.

    The tank is regular enough for GOST 8.346 to allow a tape; its size, slope, heads and joints vary with the seed.
    """
    size, slope = (25, 50, 75, 100)[seed % 4], (0, 0.3, 1, 2, 2.8)[seed % 5]
    tank = {"shape": "horizontal", "nominal_m3": size, "slope_percent": slope, "roughness": 0.25}
    table = tankcal.calibrate(simulate(folder, seed=seed, hidden_errors=True, **tank, **way)).table
    truth = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1, usecols=1)
    rows = np.rint(np.array(HEIGHTS) * (len(truth) - 1)).astype(int)
    return (table.volume_m3[rows] - truth[rows]) / table.uncertainty_m3[rows]


def _best_seconds(work: Callable[[], object]) -> tuple[float, float]:
    """By the clock and of CPU, after one run that loads what is needed."""
    seconds = []
    for _ in range(6):
        began, used = time.perf_counter(), time.process_time()
        work()
        seconds.append((time.perf_counter() - began, time.process_time() - used))
    return min(seconds[1:])


def speed(folder: Path) -> bool:
    from fluids import TANK

    (folder / "survey.toml").write_text(_SURVEY, encoding="utf-8")
    ours, cpu = _best_seconds(lambda: tankcal.calibrate(folder, step_mm=1))
    tank = TANK(3.2, 12, sideA="torispherical", sideA_f=1, sideA_k=0.1, sideB="spherical", sideB_a=0.5)
    peer, _ = _best_seconds(lambda: [tank.V_from_h(level / 1000) for level in range(3201)])
    print(
        f"1 mm table from dimensions, with its budget: {ours:.3f} s ({cpu:.3f} s of CPU; target {TARGET_S:g} s), ",
        end="",
    )
    print(f"{ours / peer:.2f} of the {peer:.3f} s that fluids takes")
    return ours < TARGET_S


def coverage(folder: Path, runs: int) -> bool:
    """Passes unless a share lies more than three standard deviations of the count below 95 %, or the budget is wide."""
    least, passed = 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs), True
    print(f"Of {runs} runs, the share covered at k = 2 (and the rms of error over standard uncertainty), by height")
    print(" " * 26 + "".join(f"{100 * share:13.0f} %" for share in HEIGHTS))
    for name, way in WAYS.items():
        errors = np.array([normalised_errors(folder, seed, **way) for seed in range(runs)])
        covered, rms = (np.abs(errors) <= 1).mean(axis=0), 2 * np.sqrt((errors**2).mean(axis=0))
        print(f"{name:26}" + "".join(f"{100 * c:6.1f} % ({r:.2f})" for c, r in zip(covered, rms, strict=True)))
        passed &= bool(covered.min() >= least and rms.mean() > 0.7)
    return passed


def main(runs: int = 200) -> int:
    with tempfile.TemporaryDirectory() as folder:
        return int(not all([speed(Path(folder)), coverage(Path(folder, "simulated"), runs)]))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
