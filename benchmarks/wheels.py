"""Asks pip whether all that tankcal requires resolves to wheels, on each platform and Python. It installs nothing.

    python -m benchmarks.wheels [PYTHON_VERSION ...]

A recent pip reads only the wheels' metadata; an older one downloads them. pip judges markers by the computer that it
runs on, so requirements for Windows alone (colorama and tzdata, both pure Python) are asked for by name.
"""

import json
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

PYTHONS = ("3.11", "3.12", "3.13", "3.14")
GLIBC_MINOR = 28  # Debian 10, Ubuntu 20.04 and RHEL 8 have at least this


def _linux(machine):
    return [f"manylinux2014_{machine}", *(f"manylinux_2_{minor}_{machine}" for minor in range(17, GLIBC_MINOR + 1))]


PLATFORMS = {
    "Windows": ["win_amd64"],
    "macOS, Intel": ["macosx_14_0_x86_64"],
    "macOS, ARM": ["macosx_14_0_arm64"],
    "Linux, x86-64": _linux("x86_64"),
    "Linux, ARM": _linux("aarch64"),
}


def resolved(requirements, tags, python):
    """Whether they resolve, and then the count of wheels and numba's version, or else what pip lacks."""
    with tempfile.TemporaryDirectory() as target:
        options = ["--dry-run", "--quiet", "--ignore-installed", "--only-binary=:all:", "--report=-"]
        options += [f"--target={target}", f"--python-version={python}", *(f"--platform={tag}" for tag in tags)]
        command = [sys.executable, "-m", "pip", "install", *options, *requirements]
        ran = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if ran.returncode:
        lacking = re.search(r"No matching distribution found for (\S+)", ran.stderr)
        return False, f"no wheel of {lacking[1]}" if lacking else ran.stderr.strip().splitlines()[-1]
    versions = {each["metadata"]["name"]: each["metadata"]["version"] for each in json.loads(ran.stdout)["install"]}
    return True, f"{len(versions)} wheels, numba {versions['numba']}"


def main():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    requirements, missed = [*project["project"]["dependencies"], "colorama", "tzdata"], 0
    print("| Python | platform | outcome |\n|---|---|---|")
    for python in sys.argv[1:] or PYTHONS:
        for name, tags in PLATFORMS.items():
            works, outcome = resolved(requirements, tags, python)
            missed += not works
            print(f"| {python} | {name} | {outcome} |", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
