"""A worker process: reads jobs from standard input and writes their rows to standard output, until the input ends."""

import gc
import os
import pickle
import queue
import sys
import threading
from typing import BinaryIO

from tankcal.model.batch import Job


def serve() -> None:
    # The pipes move off the standard streams, where a library might print; on Windows, a read that waits on
    # standard input would also stall the loading of libraries.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()

    from tankcal.batch.job import run_job

    while True:
        row = run_job(jobs.get())
        try:
            answers.write(pickle.dumps(row))
            answers.flush()
        except OSError:
            os._exit(0)
        gc.collect()
        gc.freeze()  # what is left is the libraries, which need not be searched again


def _listen(requests: BinaryIO, jobs: "queue.SimpleQueue[Job]") -> None:
    """The pipe closes when the parent ends, even if it is killed, and this process then ends at once."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)
