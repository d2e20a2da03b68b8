"""A result folder: `table.csv`, `budget.csv`, `result.json` and `arrays.npz`."""

import json
import math
import shutil
import zipfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import cast

import numpy as np

from tankcal.io.folders import replacing
from tankcal.io.results.archives import Arrays, write_arrays
from tankcal.io.results.manifest import (
    ARRAYS,
    ATTITUDES,
    BUDGET,
    MEASUREMENT,
    SEAL,
    SUMMARY,
    TABLE,
    Change,
    changed_files,
    file_hash,
    fingerprint,
    plain,
    seal_of,
    sealed,
    value_hash,
)
from tankcal.io.results.measurements import write_measurement
from tankcal.io.results.wording import messages_in, with_messages
from tankcal.model.arrays import Floats
from tankcal.model.attitudes import Attitudes
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, Influence
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Check, Notice, OpenPoint, exceeded
from tankcal.model.messages import Message
from tankcal.model.records import Json
from tankcal.model.result import RESULT_FORMAT, Budget, Result, Table
from tankcal.model.version import __version__

Writer = Callable[[Path], None]

CLOUD, SURFACE, CLOSED_SURFACE = "labelled.laz", "surface.ply", "closed-surface.ply"
RESULT_FILES = (TABLE, BUDGET, ARRAYS, SUMMARY, MEASUREMENT, ATTITUDES, CLOUD, SURFACE, CLOSED_SURFACE)
DOCUMENT_FILES = (
    "table.pdf",
    "report.pdf",
    "attitudes.pdf",
    "attitudes.xlsx",
    "deformations.pdf",
    "reference-height.pdf",
    "certificate.pdf",
    "unfitness.pdf",
    "table.xlsx",
    "report.html",
    "gauge.txt",
)
OUTPUT_FILES = frozenset((*RESULT_FILES, *DOCUMENT_FILES)) - {SUMMARY}
_ONLY_IF_GIVEN = ("key", "effect_m3", "of_tank", "bound")  # of a check or a warning
_AS_THEY_ARE = {"level_mm": "%d", "unfit_for_gauging": "%d", "trim_m": "%.9g", "heel_deg": "%.9g"}
_RESTORE = Message("results.restore")


def save_result(result: Result, folder: str | PathLike[str], more: Mapping[str, Writer] | None = None) -> None:
    """Writes the result into a folder, in place of any earlier one and its documents. Other files are left alone.

    `more` are further files of the set, each with the function that writes it.
    """
    with replacing(Path(folder), replaced_files(Path(folder), more or {}), last=SUMMARY) as aside:
        with ThreadPoolExecutor(1) as pool:
            compressing = pool.submit(write_arrays, aside / ARRAYS, result_arrays(result))
            for name, columns in csv_columns(result).items():
                _write_columns(aside / name, columns)
            if result.measurement and result.measurement.points:
                write_measurement(aside / MEASUREMENT, result.measurement)
            summary = summarise(result)
            compressing.result()
        for name, write in (more or {}).items():
            write(aside / name)
        outputs = {file.name: file_hash(file) for file in sorted(aside.iterdir())}
        (aside / SUMMARY).write_bytes(sealed({**summary, "outputs": outputs}))


def save_documents(source: Path, documents: Mapping[str, Writer], folder: Path | None = None) -> list[Change]:
    """Adds documents to a stored result, or to a copy of it in `folder`. What it leaves passes `tankcal verify`.

    A changed file that would stay in the set is refused. The changes that the new documents undid are returned.
    """
    stored = (source / SUMMARY).read_bytes()
    summary = json.loads(stored)
    if stored != sealed(summary):
        raise refusal("results.seal-broken", source / SUMMARY, remedy=_RESTORE)
    target = source if folder is None or folder.resolve() == source.resolve() else folder
    kept = {name: digest for name, digest in summary["outputs"].items() if target is source or name in RESULT_FILES}
    if target is source:
        changes = list(changed_files(source, kept, OUTPUT_FILES))
    else:
        kept = {name: digest for name, digest in kept.items() if (source / name).exists()}
        changes = list(changed_files(source, kept, ()))
    for change in (each for each in changes if each.file not in documents):
        remedy = Message("results.make-again") if change.file in DOCUMENT_FILES else _RESTORE
        remedy = Message("results.move-out") if change.kind == "added" else remedy
        raise refusal(f"results.{change.kind}-since", source / change.file, remedy=remedy)
    ours = {SUMMARY, *documents} if target is source else replaced_files(target, documents)
    with replacing(target, ours, last=SUMMARY) as aside:
        for name in [] if target is source else kept:
            shutil.copyfile(source / name, aside / name)
        for name, write in documents.items():
            write(aside / name)
        outputs = kept | {name: file_hash(aside / name) for name in documents}
        (aside / SUMMARY).write_bytes(sealed({**summary, "outputs": dict(sorted(outputs.items()))}))
    return changes


def replaced_files(folder: Path, more: Iterable[str] = ()) -> set[str]:
    """What a new result replaces in a folder. A document that the earlier result does not list is someone else's."""
    try:
        earlier = set(json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))["outputs"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        earlier = set(DOCUMENT_FILES if (folder / ARRAYS).exists() else ())
    return {*RESULT_FILES, *more, *earlier.intersection(DOCUMENT_FILES)}


def load_result(folder: str | PathLike[str]) -> Result:
    """Reads a result folder back, with no need of the survey. One whose files do not belong together is refused."""
    folder = Path(folder)
    folder = folder.parent if folder.name == SUMMARY else folder
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
        if summary["format"] > RESULT_FORMAT:
            raise refusal("results.newer-format", folder / SUMMARY, format=summary["format"])
        if SEAL in summary and summary[SEAL] != seal_of(summary):
            raise refusal("results.seal-broken", folder / SUMMARY, remedy=_RESTORE)
        for name in (TABLE, BUDGET, ARRAYS):
            if file_hash(folder / name) != summary["outputs"][name]:
                raise refusal("results.other-file", folder / name, remedy=_RESTORE, summary=SUMMARY)
        with_messages(summary)
        with np.load(folder / ARRAYS, allow_pickle=False) as arrays:
            return _restored(summary, dict(arrays))
    except InputError:
        raise
    except OSError as error:
        raise refusal("results.unreadable", error.filename, reason=error.strerror) from None
    except (ValueError, KeyError, TypeError, RecursionError, zipfile.BadZipFile) as error:
        raise refusal("results.damaged", folder / SUMMARY, remedy=_RESTORE, error=repr(error)) from None


def summarise(result: Result) -> Json:
    """What `result.json` holds, but for the hashes of its neighbours and its own seal.

    The manual's list of its keys is made from this one.

    - `format`, `tankcal`: The format's version and the program's. Every release opens every earlier format.
    - `tank_id`, `method`: The tank's name, and how it was measured.
    - `passed`: Whether every binding check was met.
    - `status`: `final`, `draft` or `failed`.
    - `open_points`: All that keeps it from being final, the largest first. Each is an OpenPoint.
    - `missing_records`: What the standard asks for and the survey lacks. They keep only the certificate a draft.
    - `condition`: The limits of its shape that the tank itself exceeds.
    - `levels_mm`, `volumes_m3`: The characteristic levels and volumes that are known.
    - `terms_m3`: The total capacity, by term.
    - `uncertainty`: That of the total. Its `inputs` each have a `source`: `stated`, `measured` or `default`. Its
      `analyses` hold the `procedure`'s own figures and any `monte_carlo` check.
    - `geometry`: What was found of the tank's form.
    - `checks`: Each is a Check. The first is the verdict on the uncertainty.
    - `warnings`: Each is a Notice.
    - `settings`, `settings_hash`: The survey with every default filled in, and its SHA-256.
    - `inputs`, `outputs`: The SHA-256 of each file that was read, and written. `--json` leaves out `outputs`.
    - `fingerprint`: Sixteen digits of a hash of the inputs, settings, table, budget, geometry and findings. It does not
      depend on the language or the folder, and does not cover the maps.
    - `messages`: The code and the values of each sentence, from which it is translated.
    - `seal`: The SHA-256 of the file as it would be without this last key. `--json` leaves it out.
    """
    budget, total = result.budget, float(result.table.volume_m3[-1])
    inputs = [
        {
            "name": each.name,
            "unit": each.unit,
            "standard_uncertainty": each.standard_uncertainty,
            "distribution": each.distribution,
            "evaluation": each.evaluation,
            "source": each.source,
            "degrees_of_freedom": each.degrees_of_freedom,
            "components": len(each.sensitivity),
            "sensitivity_m3_per_unit": each.total_sensitivity,
            "contribution_m3": budget.contributions_m3[each.name][-1],
        }
        for each in result.capacity.influences
    ]
    summary = {
        "format": result.format,
        "tankcal": __version__,
        "tank_id": result.tank_id,
        "method": result.method,
        "passed": result.passed,
        "status": result.status,
        "open_points": [asdict(each) for each in result.open_points],
        "missing_records": [asdict(each) for each in result.missing_records],
        "condition": [
            {"code": each.name, "message": exceeded(each), "value": each.value, "limit": each.limit, "unit": each.unit}
            for each in result.condition
        ],
        "levels_mm": result.levels_mm,
        "volumes_m3": result.volumes_m3,
        "terms_m3": {name: term.sum() for name, term in result.capacity.terms.items()},
        "uncertainty": {
            "expanded_m3": budget.expanded_m3[-1],
            "expanded_percent": 100 * budget.expanded_m3[-1] / total,
            "coverage_factor": COVERAGE_FACTOR,
            "degrees_of_freedom": budget.degrees_of_freedom[-1],
            "inputs": inputs,
            "analyses": result.analyses,
        },
        "geometry": result.geometry,
        "checks": [_entry(check) for check in result.checks],
        "warnings": [_entry(each) for each in result.warnings],
        "settings": result.settings,
        "settings_hash": value_hash(result.settings),
        "inputs": result.inputs,
        "fingerprint": fingerprint(result),
    }
    values = cast(Json, plain(summary))
    return {**values, "messages": plain(dict(messages_in(values)))}


def csv_columns(result: Result) -> dict[str, dict[str, Floats]]:
    """By file, and by heading."""
    budget = result.budget
    contributions = {f"{name}_m3": values for name, values in budget.contributions_m3.items()}
    totals = {"combined_m3": budget.combined_m3, "expanded_m3": budget.expanded_m3}
    return {
        TABLE: {name: values for name, values in vars(result.table).items() if values is not None},
        BUDGET: {"level_mm": budget.level_mm, **contributions, **totals},
        **({ATTITUDES: result.attitudes.columns} if result.attitudes else {}),
    }


def _entry(finding: Check | Notice) -> dict[str, object]:
    return {name: value for name, value in asdict(finding).items() if value or name not in _ONLY_IF_GIVEN}


def _write_columns(path: Path, columns: Mapping[str, Floats]) -> None:
    """Levels are whole; the rest has six decimals, and up to nine in a small tank."""
    largest = max(float(np.abs(values).max()) for name, values in columns.items() if name not in _AS_THEY_ARE)
    decimals = int(np.clip(9 - math.floor(math.log10(max(largest, 1e-9))), 6, 9))
    line = ",".join(_AS_THEY_ARE.get(name, f"%.{9 if name.endswith('_per_mm') else decimals}f") for name in columns)
    rows: Iterable[list[float]] = (np.column_stack(list(columns.values())).round(9) + 0.0).tolist()
    path.write_bytes("\n".join([",".join(columns), *(line % tuple(row) for row in rows), ""]).encode("utf-8"))


def result_arrays(result: Result) -> Arrays:
    capacity, budget = result.capacity, result.budget
    return {
        **{f"term.{name}": term for name, term in capacity.terms.items()},
        **{f"sensitivity.{each.name}": each.sensitivity.astype(np.float32) for each in capacity.influences},
        **{f"table.{name}": values for name, values in csv_columns(result)[TABLE].items()},
        **{f"contribution.{name}": values for name, values in budget.contributions_m3.items()},
        "budget.degrees_of_freedom": budget.degrees_of_freedom,
        **{f"map.{name}": values for name, values in result.maps.items()},
        **{f"attitude.{name}": values for name, values in (vars(result.attitudes) if result.attitudes else {}).items()},
        **{f"picture.{key}": np.frombuffer(png, np.uint8) for key, png in result.pictures.items()},
    }


def stored_check(stored: Json) -> Check:
    not_finite = {key: number for key, number in (("value", math.nan), ("limit", math.inf)) if stored[key] is None}
    return Check(**{**stored, **not_finite})


def _restored(summary: Json, arrays: Json) -> Result:
    def group(prefix: str) -> Json:
        return {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}

    influences = tuple(
        Influence(
            each["name"],
            each["unit"],
            each["standard_uncertainty"],
            arrays[f"sensitivity.{each['name']}"].astype(np.float64),
            each["distribution"],
            each["evaluation"],
            each["degrees_of_freedom"] or math.inf,
            each.get("source"),
        )
        for each in summary["uncertainty"]["inputs"]
    )
    table = Table(**group("table."))
    return Result(
        summary["tank_id"],
        summary["method"],
        table,
        Budget(
            table.level_mm,
            group("contribution."),
            table.uncertainty_m3 / COVERAGE_FACTOR,
            arrays["budget.degrees_of_freedom"],
        ),
        Capacity(round(summary["levels_mm"]["lowest_level"]), group("term."), influences),
        summary["geometry"],
        summary["levels_mm"],
        summary["volumes_m3"],
        tuple(map(stored_check, summary["checks"])),
        tuple(Notice(**each) for each in summary["warnings"]),
        summary["settings"],
        summary["uncertainty"]["analyses"],
        group("map."),
        summary["inputs"],
        open_points=tuple(OpenPoint(**each) for each in summary.get("open_points", ())),
        missing_records=tuple(OpenPoint(**each) for each in summary.get("missing_records", ())),
        format=summary["format"],
        attitudes=Attitudes(**tilted) if (tilted := group("attitude.")) else None,
        pictures={key: png.tobytes() for key, png in group("picture.").items()},
    )
