"""What a batch keeps in its folder: a lock, and for each result a stamp that says how it was made."""

import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from filelock import FileLock, Timeout

from tankcal.io.folders import write_whole
from tankcal.io.results.batches import INDEX, LISTING, SHEET, UNFINISHED
from tankcal.io.results.manifest import SUMMARY, changed_files, file_hash, seal_of, sealed
from tankcal.model.batch import Job
from tankcal.model.errors import refusal
from tankcal.model.messages import Message
from tankcal.model.records import Json

STATE = ".tankcal-batch"
PAGE_MARK = '<meta name="generator" content="tankcal batch">'
_CLAIM_SEEN_S = 5  # a network folder may show a new file late
_OUR_OPENINGS = {SHEET: b"survey,tank_id,verdict", LISTING: b'"surveys"', INDEX: PAGE_MARK.encode()}


@contextmanager
def claiming(out: Path) -> Iterator[str]:
    """Keeps other batches out of the folder, and marks it as unfinished unless the block ends well.

    The system drops the lock when the process ends, however it ends. Yields the claim that the jobs carry.
    """
    with ExitStack() as stack:
        try:
            (out / STATE).mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(out / STATE / "lock", timeout=0))
        except Timeout:
            raise refusal("workers.claimed", out) from None
        except (OSError, NotImplementedError) as error:
            raise refusal("workers.unlockable", out, error=error) from None
        claim = os.urandom(16).hex()
        write_whole(out / UNFINISHED, f"{Message('workers.unfinished', sheet=SHEET)}\n".encode())
        write_whole(out / STATE / "claim", claim.encode())
        yield claim
        (out / UNFINISHED).unlink(missing_ok=True)


def refuse_foreign_summaries(out: Path, *, with_index: bool) -> None:
    """A file of the same name that no batch wrote is someone's work. Ours may have been saved again by Excel."""
    for name in (SHEET, LISTING, *([INDEX] if with_index else [])):
        resaved = name == SHEET and is_ours(out / LISTING)
        if os.path.lexists(out / name) and not (resaved or is_ours(out / name)):
            raise refusal("workers.would-overwrite", out / name)


def is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _OUR_OPENINGS[path.name] in file.read(200)
    except OSError:
        return False


def holds_claim(job: Job) -> bool:
    """False for a worker that does not see the batch's folder, or whose batch was followed by another."""
    deadline = time.monotonic() + _CLAIM_SEEN_S
    while True:
        with suppress(OSError):
            if (job.out / STATE / "claim").read_bytes() == job.claim.encode():
                return True
        if time.monotonic() > deadline:
            return False
        time.sleep(0.2)


def stamp(job: Job) -> Json:
    """Records the result that was just written as this job's, and returns its `result.json`."""
    summary: Json = json.loads((job.out / job.survey / SUMMARY).read_bytes())
    write_whole(_stamp_path(job), json.dumps({**_making(job, summary), "files": list(summary["outputs"])}).encode())
    return summary


def unchanged_summary(job: Job, survey_file: Path) -> Json | None:
    """The stored `result.json`, if the same inputs, options and program made it and all its files are whole."""
    folder = job.out / job.survey
    try:
        stamped, stored = json.loads(_stamp_path(job).read_bytes()), (folder / SUMMARY).read_bytes()
        summary: Json = json.loads(stored)
        inputs, outputs = summary["inputs"], summary["outputs"]
        unchanged = (
            set(stamped.pop("files")) <= set(outputs)
            and stamped == _making(job, summary)
            and stored == sealed(summary)
            and not any(changed_files(folder, outputs, ()))
            # The survey comes first: while it is the same, so is the list of its files.
            and file_hash(survey_file) == inputs[survey_file.name]
            and all(file_hash(survey_file.parent / name) == digest for name, digest in inputs.items())
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    return summary if unchanged else None


def _making(job: Job, summary: Json) -> Json:
    """Documents that were added to a result later leave it the same result."""
    return {
        **asdict(job.options),
        "documents": list(job.options.documents),
        "folder": (job.root / job.survey).resolve().name,  # it names a tank that has no id
        "result": seal_of({**summary, "outputs": {}}),
    }


def _stamp_path(job: Job) -> Path:
    return job.out / STATE / f"{hashlib.sha256(os.fsencode(job.survey)).hexdigest()[:32]}.json"
