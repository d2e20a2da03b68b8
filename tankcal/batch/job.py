"""What a worker does with one survey."""

import os
import platform
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePosixPath

import numba
from filelock import FileLock
from numba.core import event

from tankcal.calibration import conclude, measure
from tankcal.documents.files import document_writers
from tankcal.io.inputs import refuse_overwriting_inputs
from tankcal.io.results import save_result
from tankcal.io.results.batch_state import STATE, holds_claim, stamp, unchanged_summary
from tankcal.io.results.batches import INDEX
from tankcal.io.results.folder import stored_check
from tankcal.io.results.wording import with_messages
from tankcal.io.survey import load_survey, survey_file
from tankcal.model.batch import Job, Row
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, OpenPoint, failures
from tankcal.model.messages import Message, as_issued, at_line, joined, verbatim
from tankcal.model.records import Json
from tankcal.model.version import __version__


def run_job(job: Job) -> Row:
    """Never raises: whatever goes wrong is this survey's row."""
    host = platform.node()
    if job.options.version != __version__:
        error = refusal("workers.other-release", host=host, own=__version__, wanted=job.options.version)
        return Row.stopped(job.survey, "crashed", error)
    if not holds_claim(job):
        return Row.stopped(job.survey, "crashed", refusal("workers.unshared", host=host, out=job.out))
    try:
        file = survey_file(job.root / job.survey)
        if not job.fresh and (summary := unchanged_summary(job, file)):
            return replace(_row(job.survey, summary), unchanged=True)
        return _calibrated(job, file)
    except InputError as error:
        return Row.stopped(job.survey, "refused", _from_root(error, job.root))
    except MemoryError:
        return Row(job.survey, "crashed", Message("workers.out-of-memory"))
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        place = joined([Path(last.filename).name, at_line(last.lineno or 0)])
        return Row(job.survey, "crashed", Message("workers.fault", error=f"{error!r:.300}", place=place))


def _calibrated(job: Job, file: Path) -> Row:
    survey, options, folder = load_survey(file), job.options, job.out / job.survey
    refuse_overwriting_inputs(survey, folder, documents=bool(options.documents))
    if survey.by_points:
        _start_compiler()
    with _compiling_in_turn(job.out / STATE):
        measurement = measure(survey, reuse=None if job.fresh else folder)
        result = conclude(measurement, survey, step_mm=options.step_mm)
    index = "../" * len(PurePosixPath(job.survey).parts) + INDEX
    documents = document_writers(result, options.documents, options.lang, index=index)
    if not holds_claim(job):
        raise refusal("workers.taken-over", job.out)
    save_result(result, folder, documents)
    return replace(_row(job.survey, stamp(job)), reused=measurement.is_reused)


def _from_root(error: InputError, root: Path) -> InputError:
    """With its paths shortened, so that a summary says nothing of where it was made."""

    def shortened(text: str) -> str:
        return text.replace(f"{root}{os.sep}", "")

    def reworded(message: Message) -> Message:
        values = {
            name: reworded(each) if isinstance(each, Message) else shortened(each) if isinstance(each, str) else each
            for name, each in message.values.items()
        }
        return as_issued(shortened(message), message.code, values)

    return InputError(
        reworded(verbatim(error.cause)), reworded(verbatim(error.remedy)), shortened(str(error.file or "")), error.place
    )


@cache
def _start_compiler() -> None:
    """numba's first use in a process takes a while, and the workers need not take turns at that."""
    numba.njit(lambda number: number)(0)


@contextmanager
def _compiling_in_turn(state: Path) -> Iterator[None]:
    """Extends numba's lock to this computer's other workers: one compiles a kernel, and the rest load it."""
    lock = FileLock(state / f"compiling-{platform.node()}", thread_local=False, poll_interval=0.01)
    one_thread = threading.Lock()

    class Turn(event.Listener):
        def on_start(self, _: event.Event) -> None:
            with one_thread, suppress(OSError):
                lock.acquire()

        def on_end(self, _: event.Event) -> None:
            with one_thread:
                lock.release()

    with event.install_listener("numba:compiler_lock", Turn()):
        yield


def _row(survey: str, summary: Json) -> Row:
    with_messages(summary)
    checks = [stored_check(each) for each in summary["checks"]]
    return Row(
        survey,
        "passed" if summary["passed"] else "failed",
        tank_id=summary["tank_id"],
        method=summary["method"],
        capacity_m3=summary["volumes_m3"]["total"],
        uncertainty_m3=summary["uncertainty"]["expanded_m3"],
        uncertainty_percent=summary["uncertainty"]["expanded_percent"],
        limit_percent=summary["checks"][0]["limit"],
        max_level_mm=summary["levels_mm"]["max_level"],
        failed_checks=tuple(dict.fromkeys(each.name for each in failures(checks))),
        exceeded=tuple(each for each in checks if not each.passed),
        warnings=tuple(Notice(**each) for each in summary["warnings"]),
        files=tuple(summary["outputs"]),
        status=summary["status"],
        open_points=tuple(OpenPoint(**each) for each in summary["open_points"]),
        condition=tuple(dict.fromkeys(each.name for each in checks if each.of_tank and not each.passed)),
    )
