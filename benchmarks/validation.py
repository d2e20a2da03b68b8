"""Does the stated uncertainty cover the true error? Simulated vertical tanks, with hidden errors in the inputs.

python -m benchmarks.validation [--surveys 400] [--plot docs/pictures/validation.png]
"""

import argparse
import math
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import tankcal
from tankcal.model.keys.settings import Uncertainty

KINDS = {
    "scan, inside": {"method": "scan", "side": "inside", "points": 200_000, "format": "las"},
    "scan, outside": {"method": "scan", "side": "outside", "points": 200_000, "format": "las"},
    "total station, inside": {"method": "total-station", "side": "inside"},
    "traverse, outside": {"method": "traverse"},
}
LEVELS = {"low": 0.08, "middle": 0.5, "high": 1.0}  # shares of the table's height
SIZES_M3 = (100, 50_000)
COVERAGE_PERCENT = (93, 98)
WIDEST = 2.6  # the expanded uncertainty over the rms error


def trial(seed):
    """The kind of one survey, and its errors and expanded uncertainties at the three levels, as shares of volume."""
    random = np.random.default_rng([seed, 4])
    kind = list(KINDS)[seed % len(KINDS)]
    size = round(math.exp(random.uniform(*np.log(SIZES_M3))))
    with tempfile.TemporaryDirectory() as folder:
        tankcal.simulate(folder, seed=seed, nominal_m3=size, hidden_errors=True, **KINDS[kind])
        table = tankcal.calibrate(misstated(tankcal.load_survey(folder), random)).table
        truth = np.loadtxt(Path(folder) / "truth.csv", delimiter=",", skiprows=1)
    levels, volumes = truth[[round(share * (len(truth) - 1)) for share in LEVELS.values()], :2].T
    found, expanded = (np.interp(levels, table.level_mm, each) for each in (table.volume_m3, table.uncertainty_m3))
    return kind, (found - volumes) / volumes, expanded / volumes


def misstated(survey, random):
    """Puts errors into the inputs that the simulator takes as exact. The two that it cannot disturb are set to zero."""

    def wrong(value, percent):
        return value and value * (1 + random.normal(0, percent / 200))

    stated, conditions = Uncertainty(), survey.conditions
    if survey.bottom.file:
        path = survey.locate(survey.bottom.file)
        rows = np.loadtxt(path, delimiter=",", skiprows=1) * [1, wrong(1, stated.bottom_table_percent)]
        np.savetxt(path, rows, "%.6f", ",", header="level_mm,volume_m3", comments="", encoding="utf-8")
    changes = {
        "conditions": {"stored_density_kg_m3": wrong(conditions.stored_density_kg_m3, stated.density_percent)},
        "settings": {
            "expansion_per_k": wrong(11.5e-6, stated.expansion_percent),
            "elastic_modulus_gpa": wrong(210.0, stated.elastic_modulus_percent),
        },
        "uncertainty": {"angle_arcsec": 0.0, "bottom_flexing_mm": 0.0},
    }
    return survey.model_copy(
        update={name: getattr(survey, name).model_copy(update=each) for name, each in changes.items()}
    )


def figures(trials):
    """At each level: the share covered in per cent, and the rms expanded uncertainty over the rms error."""
    errors, expanded = (np.array([each[column] for each in trials]) for column in (1, 2))
    return 100 * (np.abs(errors) <= expanded).mean(axis=0), np.sqrt((expanded**2).sum(axis=0) / (errors**2).sum(axis=0))


def plot(trials, path):
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    figure = Figure(figsize=(11, 3.9), layout="constrained")
    for index, (ax, level) in enumerate(zip(figure.subplots(1, len(LEVELS)), LEVELS, strict=True)):
        for kind, marker, colour in zip(KINDS, "os^D", ("#0072b2", "#e69f00", "#009e73", "#cc79a7"), strict=True):
            error, expanded = 100 * np.array([(e[index], u[index]) for own, e, u in trials if own == kind]).T
            ax.scatter(expanded, error / expanded, s=12, c=colour, marker=marker, label=kind, linewidths=0)
        ax.axhspan(-1, 1, color="0.92", zorder=0)
        ax.set(xscale="log", ylim=(-2.2, 2.2), xlabel="Expanded uncertainty, % of the volume")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
        ax.set_title(f"{level.capitalize()} level: {figures(trials)[0][index]:.1f} % covered")
    figure.axes[0].set_ylabel("True error / expanded uncertainty")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=400)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        trials = list(pool.map(trial, range(arguments.surveys)))
    print("| surveys | count | covered: low, middle, high | U / rms error: low, middle, high |\n|---|---|---|---|")
    groups = {kind: group for kind in KINDS if (group := [each for each in trials if each[0] == kind])}
    groups["all"] = trials
    for name, group in groups.items():
        covered, width = figures(group)
        print(f"| {name} | {len(group)} |", ", ".join(f"{each:.1f} %" for each in covered), "|", end=" ")
        print(", ".join(f"{each:.2f}" for each in width), "|")
    if arguments.plot:
        plot(trials, arguments.plot)
    covered, widest = figures(trials)[0], max(figures(group)[1].max() for group in groups.values())
    return int(covered.min() < COVERAGE_PERCENT[0] or covered.max() > COVERAGE_PERCENT[1] or widest > WIDEST)


if __name__ == "__main__":
    sys.exit(main())
