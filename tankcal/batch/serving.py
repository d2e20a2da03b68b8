"""A worker process: reads jobs from standard input and writes their rows to standard output, until the input ends."""

import os
import pickle
import queue
import signal
import sys
import threading
from contextlib import suppress
from typing import BinaryIO

from tankcal.batch.job import run_job
from tankcal.model.batch import Job


def serve() -> None:
    # The pipes move off the standard streams, where a library might print; on Windows, a read that waits on
    # standard input would also stall the loading of libraries.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    with suppress(OSError), answers:
        while job := jobs.get():
            answers.write(pickle.dumps(run_job(job)))
            answers.flush()


def _listen(requests: BinaryIO, jobs: queue.SimpleQueue[Job | None]) -> None:
    """The pipe closes when the parent ends, even if it is killed. A survey that is under way is then given up."""
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                jobs.put(pickle.load(requests))
    finally:
        signal.raise_signal(signal.SIGTERM)
        jobs.put(None)
