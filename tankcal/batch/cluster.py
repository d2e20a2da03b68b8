"""The same jobs on dask.distributed.

A dask worker hands each job to a process of ours, so that a survey that runs out of memory costs no other, and
surveys that share a dask worker do not share an interpreter.
"""

import logging
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from tankcal.batch.workers import Workers
from tankcal.model.batch import Job, Row
from tankcal.model.errors import refusal
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_S = 10
WITHOUT_WORKERS_S = 120
_LOOK_S = 2  # between questions to the scheduler
_FETCH_S = 60  # for a finished row to cross the network

_workers_by_claim: dict[str, Workers] = {}  # in a dask worker
_lock = threading.Lock()


@contextmanager
def connected(address: str) -> Iterator["Client"]:
    """A client of the scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise refusal("workers.no-dask", place="--scheduler") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks; the rows say what went wrong
    remedy = Message("workers.start-scheduler")
    if not address.strip():
        raise refusal("workers.no-address", place="--scheduler", remedy=remedy)
    try:
        client = Client(address.strip(), timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise refusal("workers.unreachable", place="--scheduler", remedy=remedy, address=address, error=error) from None
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=CONNECT_S)


def run_on_cluster(jobs: Sequence[Job], client: "Client") -> Generator[Row, None, None]:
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


def _troubles(client: "Client") -> Iterator[str]:
    """Five times a second: why no more surveys can be expected, or nothing."""
    looked, staffed, said = -float("inf"), time.monotonic(), False
    while True:
        now, trouble = time.monotonic(), ""
        if now - looked > _LOOK_S:
            looked = now
            try:
                staffed = now if client.nthreads() else staffed
            except Exception:
                trouble = Message("workers.scheduler-lost")
            if staffed != now and not (said or trouble):
                said = True
                logging.getLogger(__name__).warning(Message("workers.waiting", seconds=WITHOUT_WORKERS_S))
            if now - staffed > WITHOUT_WORKERS_S:
                trouble = Message("workers.none")
        yield trouble
        time.sleep(0.2)


def _row(future: "Future[Row]", job: Job) -> Row:
    try:
        return future.result(timeout=_FETCH_S)
    except Exception as error:
        return Row(job.survey, "crashed", Message("workers.not-run", error=f"{error!r:.300}"))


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
