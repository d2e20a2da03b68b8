"""What every sample and reference survey gave when it was last accepted: its result, and the text of its documents.

To renew them after a deliberate change, with TANKCAL_OUTSIDE_DATA set (and names, to renew only those):

    python -m tests.regression.snapshots [NAME ...]
"""

import gzip
import json
import os
import re
import shutil
import sys
import tempfile
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

import openpyxl
import pypdfium2

from tankcal.cli.main import main
from tests.folders import SAMPLES

STORED = Path(__file__).resolve().parent / "stored"
OUTSIDE = {
    **{
        name: f"reference/{name}"
        for name in ("horizontal-laz", "inside-laz", "leaning-e57", "outside-laz", "sparse-csv", "traverse-raw")
    },
    "rvs-2000": "public/tanks/rvs-2000",
}
NAMES = (*(survey.parent.name for survey in sorted(SAMPLES.glob("*/survey.toml"))), *OUTSIDE)
LANGUAGES = ("en", "ru", "ro")
STEP_MM = 100
# Hashes change with a figure's last bit, and the version with every release.
UNSTABLE_KEYS = ("format", "tankcal", "settings_hash", "fingerprint", "outputs", "seal", "messages")
_FINGERPRINT = re.compile(r"\b[0-9A-F]{4}(-[0-9A-F]{4}){3}\b|\b[0-9a-f]{64}\b")


def survey_folder(name, outside_data):
    return Path(outside_data, OUTSIDE[name]) if name in OUTSIDE else SAMPLES / name


def language_of(name):
    """Each survey's documents are kept in one language, in turn."""
    return LANGUAGES[NAMES.index(name) % len(LANGUAGES)]


def run_survey(survey, out):
    _tankcal("run", survey, "--out", out, "--step-mm", STEP_MM)
    return out


def stable_summary(folder):
    summary = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    return {key: value for key, value in summary.items() if key not in UNSTABLE_KEYS}


def document_text(result, language, out):
    """The words of every document of a result, under each file's name."""
    _tankcal("documents", result, "--out", out, "--documents", "all", "--lang", language)
    readers = {".pdf": _pdf_lines, ".xlsx": _workbook_lines, ".html": _page_lines, ".txt": _text_lines}
    lines = []
    for file in sorted(each for each in out.iterdir() if each.suffix in readers):
        lines += [f"=== {file.name}", *(" ".join(line.split()) for line in readers[file.suffix](file))]
    return [_FINGERPRINT.sub("<hash>", line) for line in lines if line]


def stored_text(name, language):
    return gzip.decompress((STORED / name / f"{language}.txt.gz").read_bytes()).decode("utf-8").split("\n")


def _tankcal(*arguments):
    with suppress(SystemExit):
        main([str(argument) for argument in arguments])


def _pdf_lines(file):
    with pypdfium2.PdfDocument(file) as document:
        return [line for page in document for line in page.get_textpage().get_text_range().splitlines()]


def _workbook_lines(file):
    for sheet in openpyxl.load_workbook(file):
        yield f"--- {sheet.title}"
        for row in sheet.iter_rows(values_only=True):
            yield " | ".join(
                f"{round(cell, 6):.6g}" if isinstance(cell, float) else str(cell) for cell in row if cell is not None
            )


def _page_lines(file):
    parser = _VisibleText()
    parser.feed(file.read_text(encoding="utf-8"))
    return parser.lines


def _text_lines(file):
    return file.read_text(encoding="utf-8-sig").splitlines()


class _VisibleText(HTMLParser):
    def __init__(self):
        super().__init__()
        self.lines = []

    def handle_data(self, data):
        if self.lasttag not in ("script", "style"):
            self.lines.append(data)


def _renew(name, scratch):
    result = run_survey(survey_folder(name, os.environ.get("TANKCAL_OUTSIDE_DATA")), scratch / "result")
    (STORED / name).mkdir(parents=True, exist_ok=True)
    for file in ("table.csv", "budget.csv"):
        shutil.copyfile(result / file, STORED / name / file)
    summary = json.dumps(stable_summary(result), indent=1, ensure_ascii=False)
    (STORED / name / "summary.json").write_bytes(f"{summary}\n".encode())
    language = language_of(name)
    text = "\n".join(document_text(result, language, scratch / language))
    (STORED / name / f"{language}.txt.gz").write_bytes(gzip.compress(text.encode("utf-8"), mtime=0))


if __name__ == "__main__":
    for name in sys.argv[1:] or NAMES:
        with tempfile.TemporaryDirectory() as scratch:
            _renew(name, Path(scratch))
