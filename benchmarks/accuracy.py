"""Simulated vertical tanks from 100 to 100,000 m³ against their true tables, with every stated input exact.

python -m benchmarks.accuracy [--seeds 1]
"""

import argparse
import itertools
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import tankcal
from tankcal.simulation import score

SIZES_M3 = (100, 400, 1_000, 3_000, 10_000, 20_000, 50_000, 100_000)
KINDS = {
    "scan, inside": {"method": "scan", "side": "inside", "format": "las"},
    "scan, outside": {"method": "scan", "side": "outside", "format": "las"},
    "total station, inside": {"method": "total-station", "side": "inside"},
    "traverse, outside": {"method": "traverse"},
}


def scored(kind, size, seed):
    with tempfile.TemporaryDirectory() as name:
        folder = tankcal.simulate(Path(name) / "survey", seed=seed, nominal_m3=size, **KINDS[kind])
        tankcal.save_result(tankcal.calibrate(folder), Path(name) / "out")
        return score(Path(name) / "out" / "table.csv", folder / "truth.csv")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1, help="tanks of each size and kind")
    sizes = list(SIZES_M3) * parser.parse_args().seeds
    print("| surveys | count | within the allowance | worst error / allowance | largest error at the top |")
    print("|---|---|---|---|---|")
    failed = 0
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for kind in KINDS:
            scores = list(pool.map(scored, itertools.repeat(kind), sizes, itertools.count()))
            passed, worst = sum(each.passed for each in scores), max(each.worst for each in scores)
            top = max(abs(each.top_error_percent) for each in scores)
            print(f"| {kind} | {len(scores)} | {passed} | {worst:.2f} | {top:.4f} % |", flush=True)
            failed += len(scores) - passed
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
