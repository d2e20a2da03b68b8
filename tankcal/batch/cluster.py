"""The same jobs on dask.distributed.

A dask worker hands each job to a process of ours, so that a survey that runs out of memory costs no other, and
surveys that share a dask worker do not share an interpreter.
"""

import logging
import sys
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from tankcal.batch.workers import Workers
from tankcal.model.batch import Job, Row
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

CONNECT_S = 10
WITHOUT_WORKERS_S = 120
_LOOK_S = 2

_workers_by_claim: dict[str, Workers] = {}  # in a dask worker
_lock = threading.Lock()


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler."""
    try:
        from distributed import Client
    except ImportError:
        remedy = Message('install it with pip install ".[cluster]" in tankcal\'s folder, or leave out --scheduler')
        raise InputError(Message("dask.distributed is not installed"), remedy, place="--scheduler") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks; the rows say what went wrong
    remedy = Message("start the scheduler, and give the address that it prints, such as tcp://HOST:8786")
    if not address.strip():
        raise InputError(Message("the address is empty"), remedy, place="--scheduler")
    try:
        client = Client(address.strip(), timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            Message("{address} cannot be reached ({error})", address=address, error=error), remedy, place="--scheduler"
        ) from None
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=CONNECT_S)


def run_on_cluster(jobs: Sequence[Job], client: Any) -> Generator[Row, None, None]:
    """The rows, as they are finished. Dask gives the surveys of a worker that dies to the others."""
    if not jobs:
        return
    waiting = {
        client.submit(_run_there, job, key=f"tankcal-{job.claim}-{number}", pure=False): job
        for number, job in enumerate(jobs)
    }
    try:
        for trouble in _troubles(client):
            for future in [each for each in waiting if each.done()]:
                yield _row(future, waiting.pop(future))
            if trouble or not waiting:
                yield from (Row(job.survey, "crashed", trouble) for job in waiting.values())
                return
    finally:
        with suppress(Exception):
            client.cancel(list(waiting))
            client.run(_dismiss, jobs[0].claim, on_error="ignore", callback_timeout=CONNECT_S)


def _troubles(client: Any) -> Iterator[str]:
    """Five times a second: why no more surveys can be expected, or nothing."""
    looked, staffed, said = -float("inf"), time.monotonic(), False
    while True:
        now, trouble = time.monotonic(), ""
        if now - looked > _LOOK_S:
            looked = now
            try:
                staffed = now if client.nthreads() else staffed
            except Exception:
                trouble = "The connection to the scheduler was lost. Run the batch again."
            if staffed != now and not (said or trouble):
                said = True
                print(f"The cluster has no workers. Waiting up to {WITHOUT_WORKERS_S} s for one.", file=sys.stderr)
            if now - staffed > WITHOUT_WORKERS_S:
                trouble = "The cluster has no workers. Start some, and run the batch again."
        yield trouble
        time.sleep(0.2)


def _row(future: Any, job: Job) -> Row:
    try:
        row: Row = future.result(timeout=60)
    except Exception as error:
        remedy = Message("Check that the scheduler and the workers run and have tankcal, and run the batch again.")
        return Row(job.survey, "crashed", f"The cluster did not run it ({error!r:.300}). {remedy}")
    return row


def _run_there(job: Job) -> Row:
    with _lock:
        if job.claim not in _workers_by_claim:
            for earlier in _workers_by_claim.values():  # a batch that was killed has not dismissed its own
                earlier.end_idle()
            _workers_by_claim[job.claim] = Workers(threads=1)
        workers = _workers_by_claim[job.claim]
    return workers.run(job)


def _dismiss(claim: str) -> None:
    with _lock:
        workers = _workers_by_claim.pop(claim, None)
    if workers:
        workers.close()
