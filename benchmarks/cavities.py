"""`shape = "any"` on simulated compartments: its coverage, its speed beside Poisson's method, and a large scan.

    python -m benchmarks.cavities [--runs 100] [--poisson FOLDER] [--depth 9] [--points 20000000]

For coverage, the range constant, datum, temperature and levelling are wrong by draws from their stated uncertainties.
Poisson's reconstruction is Open3D's, with normals turned to the stations, and is sliced by our own exact slicer. It is
run on a simulated barge, or on a folder with a truth.csv and one LAS or LAZ file for each station. 0 skips a part.
"""

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

import laspy
import numpy as np

import tankcal
from benchmarks import processes
from tankcal.model.polyhedron import Polyhedron
from tankcal.pipeline.volume.polyhedra import volumes_below

SIZES_M3 = (40, 80, 150, 300)
HEIGHTS = (0.05, 0.25, 0.5, 1.0)  # shares of the table's height


def truth_of(folder):
    return np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1).T


def coverage(runs, first):
    errors, expanded, failed = [], [], 0
    for seed in range(first, first + runs):
        with tempfile.TemporaryDirectory() as name:
            size = SIZES_M3[seed % len(SIZES_M3)]
            scenario = {"nominal_m3": size, "points": 400_000, "hidden_errors": True, "format": "las"}
            folder = tankcal.simulate(Path(name), shape="any", seed=seed, **scenario)
            result, (_, truth, _) = tankcal.calibrate(folder), truth_of(folder)
        rows = np.rint(np.array(HEIGHTS) * (len(truth) - 1)).astype(int)
        errors.append((result.table.volume_m3 - truth)[rows] / truth[-1])
        expanded.append(result.table.uncertainty_m3[rows] / truth[-1])
        failed += any(point.key == "scan" for point in result.open_points)
    errors, expanded = np.array(errors), np.array(expanded)
    covered = (np.abs(errors) <= expanded).mean(axis=0)
    ratio = np.sqrt(np.mean(expanded**2, axis=0) / np.mean(errors**2, axis=0))
    print(f"{runs} compartments, of which {failed} asked for another station\n\n| height | covered | U / rms error |")
    print("|---|---|---|")
    for row in zip(HEIGHTS, covered, ratio, strict=True):
        print("| {:.0%} | {:.0%} | {:.2f} |".format(*row))
    least = 0.93 if runs >= 100 else 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
    return covered.min() >= least and (runs < 100 or ratio[-1] <= 3)


def poisson_table(folder, depth, level_mm):
    import open3d

    survey, cloud = tankcal.load_survey(folder), open3d.geometry.PointCloud()
    for scan in survey.scan:
        part = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(laspy.read(folder / scan.file).xyz))
        part.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(20))
        part.orient_normals_towards_camera_location(np.array(scan.station))
        cloud += part
    mesh, _ = open3d.geometry.TriangleMesh.create_from_point_cloud_poisson(cloud, depth=depth)
    solid = Polyhedron(np.asarray(mesh.vertices) - survey.datum.point, np.asarray(mesh.triangles, np.int64))
    return np.abs(volumes_below(solid, level_mm))


def beside_poisson(folder, depth):
    level_mm, truth, _ = truth_of(folder)
    tankcal.calibrate(folder)  # so that the kernels are compiled
    methods = {
        "tankcal": lambda: tankcal.calibrate(folder).table.volume_m3,
        f"Poisson, depth {depth}": lambda: poisson_table(folder, depth, level_mm),
    }
    print("\n| method | seconds | error at the top | worst error, of the whole |\n|---|---|---|---|")
    figures = []
    for name, method in methods.items():
        start = time.perf_counter()
        error = (method() - truth) / truth[-1]
        figures.append((time.perf_counter() - start, np.abs(error).max()))
        print(f"| {name} | {figures[-1][0]:.1f} | {error[-1]:+.4%} | {figures[-1][1]:.4%} |", flush=True)
    return (np.divide(figures[1], figures[0]) >= 5).all()


def large(points, scratch):
    folder = tankcal.simulate(scratch / "large", shape="any", nominal_m3=350, points=points)
    small = tankcal.simulate(scratch / "small", shape="any", nominal_m3=40, points=100_000)
    processes.tankcal("run", small, "--out", scratch / "compiled")
    usage = processes.tankcal("run", folder, "--out", scratch / "result")
    _, truth, allowed = truth_of(folder)
    worst = np.abs((np.loadtxt(scratch / "result/table.csv", delimiter=",", skiprows=1)[:, 1] - truth) / allowed).max()
    print(f"{points:,} points: {usage.seconds:.1f} s, {usage.megabytes:.0f} MB, {worst:.2f} of the allowance\n")
    return usage.seconds <= 30 and usage.megabytes <= 1500 and worst <= 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--poisson", type=Path)
    parser.add_argument("--depth", type=int, default=9)
    parser.add_argument("--points", type=int, default=20_000_000)
    arguments = parser.parse_args()
    met = []
    with tempfile.TemporaryDirectory() as name:
        if arguments.points:  # first, while this process is small
            met.append(large(arguments.points, Path(name)))
        if arguments.runs:
            met.append(coverage(arguments.runs, arguments.first))
        if arguments.depth:
            barge = {"shape": "any", "nominal_m3": 350, "points": 1_200_000}
            folder = arguments.poisson or tankcal.simulate(Path(name, "barge"), **barge)
            met.append(beside_poisson(folder, arguments.depth))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
