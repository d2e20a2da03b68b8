"""Is a final table right? Simulated scans with random features and omissions, and with everything confirmed.

    python -m benchmarks.trust [--exact] [--tanks 300] [--first 0] [--feature NAME ...] [--json FILE] [--keep FOLDER]
    python -m benchmarks.trust --ladders [--tanks 3] [--feature NAME ...]

A seed always gives the same tank: `--first 17 --tanks 1 --keep FOLDER` writes one out for a closer look. `--feature`
passes over the seeds that lack one of those named. An error is the worst at any level, over the stated expanded
uncertainty U at that level. `--ladders` makes each fault in a range of sizes, in tanks whose inputs are exact.
Without `--exact`, each stated input errs by a draw from its uncertainty, so that one table in ten leaves U somewhere.
"""

import argparse
import json
import multiprocessing
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import tankcal
from benchmarks.trust_cases import FAULTS, KINDS, SETTINGS, drawn, ladder
from tankcal.model.findings import failures

STATUSES = ("final", "draft", "failed", "refused", "crashed")
TRAITS = ("sound", "faulty", *dict.fromkeys(" ".join(SETTINGS).split()))
LEAST_WITHIN, LEAST_SOUND_FINAL, FARTHEST_U = 0.93, 0.97, 2
SEEDS_SEARCHED = 100_000
RESOLUTION_M3 = 1e-6  # of a true table: no uncertainty is taken to be less


def outcome(folder, truth):
    try:
        result = tankcal.calibrate(folder)
    except tankcal.InputError as refusal:
        return {"status": "refused", "reasons": [str(refusal.cause)]}
    except Exception:  # counted, so that one tank does not lose the others
        return {"status": "crashed", "reasons": [traceback.format_exc(limit=-3)]}
    table, levels = result.table, truth.level_mm
    error = np.interp(levels, table.level_mm, table.volume_m3) - truth.volume_m3
    expanded = np.maximum(np.interp(levels, table.level_mm, table.uncertainty_m3), RESOLUTION_M3)
    worst = np.argmax(np.abs(error) / expanded)
    return {
        "status": result.status,
        "error_u": round(abs(error[worst]) / expanded[worst], 3),
        "at_level_mm": levels[worst],
        "error_m3": round(error[worst], 6),
        "top_error_u": round(error[-1] / expanded[-1], 3),
        "top_u_percent": round(100 * expanded[-1] / truth.volume_m3[-1], 4),
        "reasons": [each.name for each in failures(result.checks)] + [each.code for each in result.open_points],
        "warnings": [each.code for each in result.warnings],
    }


def trial(case, points, keep):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(keep or scratch) / case.name
        return asdict(case) | outcome(folder, case.write(folder, points).truth)


def trials(cases, arguments):
    """Each case with its record. A line for each goes to standard error as it ends, and one to the JSON file."""
    with ExitStack() as stack:
        pool = stack.enter_context(ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn")))
        log = arguments.json and stack.enter_context(arguments.json.open("w", encoding="utf-8"))
        records = pool.map(partial(trial, points=arguments.points, keep=arguments.keep), cases)
        for case, record in zip(cases, records, strict=True):
            error = f"{record['error_u']:.2f} U at {record['at_level_mm']:.0f} mm" if "error_u" in record else ""
            about = f"{case.name} ({case.setting}, {case.nominal_m3:g} m³):"
            print(about, record["status"], error, *dict.fromkeys(record["reasons"]), file=sys.stderr, flush=True)
            if log:
                print(json.dumps(record), file=log, flush=True)
            yield case, record


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")


def final_errors(records):
    return np.array([record["error_u"] for record in records if record["status"] == "final"])


def worst(errors):
    return f"{errors.max():.2f}" if len(errors) else "–"


def counts(name, records):
    statuses, errors = Counter(record["status"] for record in records), final_errors(records)
    beyond = np.sum(errors > FARTHEST_U)
    return [name, len(records), *(statuses[each] for each in STATUSES), np.sum(errors <= 1), beyond, worst(errors)]


def report_random(done):
    """Whether the targets are met. A harmless thing is counted in the sound tanks only."""
    groups = {"all": [record for _, record in done]}
    for name in (*TRAITS, *KINDS):
        anywhere = name in TRAITS or name in FAULTS
        groups[name] = [record for case, record in done if case.has(name) and (anywhere or not case.faults)]
    header = ["feature", "tanks", *STATUSES, "final within U", f"final beyond {FARTHEST_U} U", "worst final, U"]
    print_table(header, [counts(name, records) for name, records in groups.items() if records])
    errors, sound = final_errors(groups["all"]), groups["sound"]
    beyond = int(np.sum(errors > FARTHEST_U))
    print(f"\nFinal tables beyond {FARTHEST_U} U: {beyond}; wanted: none.")
    shares = {
        "Final tables within U at every level": (np.sum(errors <= 1), len(errors), LEAST_WITHIN),
        "Sound tanks that are final": (len(final_errors(sound)), len(sound), LEAST_SOUND_FINAL),
    }
    for title, (part, whole, least) in shares.items():
        if whole:
            print(f"{title}: {part} of {whole}, {part / whole:.1%}; wanted: {least:.0%}.")
    return not beyond and all(part >= least * whole for part, whole, least in shares.values())


def ladder_row(name, done):
    """Only a tank that is final without the fault can show that the fault was caught."""
    kind, steps = FAULTS[name], [(case.seed, case.faults[name], record) for case, record in done if name in case.faults]
    seeds = {seed for seed, size, record in steps if not size and record["status"] == "final"}
    by_size = {size: [each for seed, own, each in steps if own == size and seed in seeds] for size in kind.ladder}
    missed = {size: final_errors(records) for size, records in by_size.items()}
    caught = [size for size in kind.ladder if seeds and not any(len(missed[each]) for each in missed if each >= size)]
    smallest = "–" if not caught else f"{caught[0]:g} {kind.unit}" if kind.unit else "always"
    each = "; ".join(f"{size:g}: {len(seeds) - len(errors)} ({worst(errors)})" for size, errors in missed.items())
    return [name, len(seeds), smallest, worst(np.concatenate(list(missed.values()))), each]


def report_ladders(names, done):
    header = ["fault", "tanks", "always caught from", "worst not caught, U", "by size: caught (worst not caught, U)"]
    print_table(header, [ladder_row(name, done) for name in names])


def chosen(first, count, features):
    cases = map(drawn, range(first, first + SEEDS_SEARCHED))
    return list(islice((case for case in cases if all(map(case.has, features))), count))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tanks", type=int, help="300, or 3 for each ladder")
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--feature", nargs="+", default=[], choices=[*TRAITS, *KINDS])
    parser.add_argument("--ladders", action="store_true")
    parser.add_argument("--exact", action="store_true", help="every stated input is exact, and does not err by its U")
    parser.add_argument("--points", type=int, default=200_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--json", type=Path, help="gets a line for each tank")
    parser.add_argument("--keep", type=Path, help="gets a survey folder for each tank, with its true table")
    arguments = parser.parse_args()
    if arguments.ladders:
        names = [name for name in arguments.feature if name in FAULTS] or list(FAULTS)
        others = [name for name in arguments.feature if name not in FAULTS]
        tanks = {name: chosen(arguments.first, arguments.tanks or 3, [name, *others]) for name in names}
        cases = [step for name in names for case in tanks[name] for step in ladder(case, name)]
    else:
        cases = chosen(arguments.first, arguments.tanks or 300, arguments.feature)
        cases = [replace(case, exact=arguments.exact) for case in cases]
    if not cases:
        parser.error("no tank has all of these features")
    done = list(trials(cases, arguments))
    if arguments.ladders:  # they reach below what a scan can reveal, and so have no target
        report_ladders(names, done)
    elif not report_random(done):
        return 1
    return int(any(record["status"] == "crashed" for _, record in done))


if __name__ == "__main__":
    sys.exit(main())
