"""Fuzzes each reader of points for longer than the tests do: python -m benchmarks.cloud_fuzzing [SEEDS [KIND ...]]."""

import sys
import tempfile
from pathlib import Path

from tests.io.clouds.sound_files import WRITERS, fuzzed


def main():
    seeds, faults = range(int(sys.argv[1]) if sys.argv[1:] else 2_000), []
    print("| file | read | refused | faults |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for kind in sys.argv[2:] or WRITERS:
            outcome = fuzzed(Path(folder), kind, seeds)
            print(f"| {kind} | {outcome.read} | {outcome.refused} | {len(outcome.faults)} |", flush=True)
            faults += outcome.faults
    print(*faults, sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
