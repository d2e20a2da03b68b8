"""The tables that `data_samples` gave when they were last accepted. To renew them after a deliberate change:

python tests/compare/stored_tables.py
"""

import shutil
import tempfile
from pathlib import Path

import tankcal

SAMPLES = Path(__file__).resolve().parents[2] / "data_samples"
STORED = Path(__file__).resolve().parent / "stored"
STEP_MM = 100


def run_samples(folder):
    names = [survey.parent.name for survey in sorted(SAMPLES.glob("*/survey.toml"))]
    for name in names:
        tankcal.save_result(tankcal.calibrate(SAMPLES / name, step_mm=STEP_MM), folder / name)
    return names


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as fresh:
        names = run_samples(Path(fresh))
        shutil.rmtree(STORED, ignore_errors=True)
        for name in names:
            (STORED / name).mkdir(parents=True)
            shutil.copyfile(Path(fresh, name, "table.csv"), STORED / name / "table.csv")
    print(f"Stored {len(names)} tables in {STORED}")
