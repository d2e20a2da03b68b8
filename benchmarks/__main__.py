"""Runs the benchmarks one after another, or those named: python -m benchmarks [NAME ...]. Leave the machine to them."""

import compileall
import subprocess
import sys
from pathlib import Path

NAMES = (
    "starts",
    "reuse",
    "scans",
    "cylinder",
    "vectorising",
    "batch",
    "network",
    "gauging",
    "small_tanks",
    "accuracy",
    "validation",
    "horizontal_coverage",
    "cavities",
    "trust",
    "kills",
    "cloud_fuzzing",
)

if __name__ == "__main__":
    compileall.compile_dir(Path(__file__).parents[1] / "tankcal", quiet=1)  # as an installed package is
    missed = []
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}\n", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            missed.append(name)
    sys.exit(f"\nA target was missed in: {', '.join(missed)}" if missed else 0)
