"""What a worker does with one survey."""

import os
import platform
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from tankcal.io.results import save_result
from tankcal.io.results.batch_state import STATE, holds_claim, stamp, unchanged_summary
from tankcal.io.survey import load_survey, survey_file
from tankcal.model.batch import Job, Row
from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice, failures
from tankcal.model.messages import Message
from tankcal.model.version import __version__


def run_job(job: Job) -> Row:
    """Never raises: whatever goes wrong is this survey's row."""
    if job.options.version != __version__:
        cause = Message(
            "the worker on {platform} has tankcal {version}, and the batch {version_2}",
            platform=platform.node(),
            version=__version__,
            version_2=job.options.version,
        )
        return Row(job.survey, "crashed", str(InputError(cause, Message("install the same release everywhere"))))
    if not holds_claim(job):
        cause = Message(
            "the worker on {platform} does not see this batch in {out}", platform=platform.node(), out=job.out
        )
        return Row(
            job.survey, "crashed", str(InputError(cause, Message("share the folders, under the same paths everywhere")))
        )
    try:
        file = survey_file(job.root / job.survey)
        if summary := unchanged_summary(job, file):
            return replace(_row(job.survey, summary), unchanged=True)
        _calibrate(job, file)
        return _row(job.survey, stamp(job))
    except InputError as refusal:
        return Row(job.survey, "refused", str(refusal).replace(f"{job.root}{os.sep}", ""))
    except MemoryError:
        return Row(job.survey, "crashed", "The worker ran out of memory. Run the batch again with fewer --workers.")
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(last.filename).name}, line {last.lineno}"
        return Row(job.survey, "crashed", f"A fault in tankcal: {error!r:.300} ({place}). Please report it.")


def _calibrate(job: Job, file: Path) -> None:
    from tankcal.calibration import calibrate
    from tankcal.documents.files import document_writers
    from tankcal.io.inputs import refuse_overwriting_inputs

    survey, options, folder = load_survey(file), job.options, job.out / job.survey
    refuse_overwriting_inputs(survey, folder, documents=bool(options.documents))
    with _compiling_in_turn(job.out / STATE):
        result = calibrate(survey, step_mm=options.step_mm)
    documents = document_writers(result, options.documents, options.lang)
    if not holds_claim(job):
        raise InputError(Message("another batch has taken over the folder"), Message("see its summary"), job.out)
    save_result(result, folder, documents)


@contextmanager
def _compiling_in_turn(state: Path) -> Iterator[None]:
    """Extends numba's own lock to this computer's other workers: one compiles a kernel, and the rest load it."""
    from numba.core import event, registry

    registry.cpu_target.target_context.refresh()  # takes a while, and needs no turn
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


def _row(survey: str, summary: Mapping[str, Any]) -> Row:
    failed = failures(Check(**each) for each in summary["checks"])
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
        failed_checks=tuple(dict.fromkeys(each.name for each in failed)),
        warnings=tuple(Notice(**each) for each in summary["warnings"]),
        files=tuple(summary["outputs"]),
    )
