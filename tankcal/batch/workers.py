"""Worker processes, each a new interpreter that is kept for survey after survey.

They are plain subprocesses, since those of `multiprocessing` cannot be started from a dask worker, and its pools lose
every job when one process dies.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from tankcal.model.batch import Job, Row
from tankcal.model.messages import Message

THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",  # which pyarrow follows too
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
    "ARROW_IO_THREADS",
)
# Ctrl+C is for the parent, and the worker imports from where the parent does.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from tankcal.batch.serving import serve; serve()"
)
_CONTAINER_QUOTA = Path("/sys/fs/cgroup/cpu.max")
_Process = subprocess.Popen[bytes]


def usable_cores() -> int:
    """Those that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = _CONTAINER_QUOTA.read_text(encoding="ascii").split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def thread_limits(threads: int) -> dict[str, str]:
    """A lower limit that the user has set stays."""
    own = {name: os.environ.get(name, "") for name in THREAD_VARIABLES}
    return {name: text if text.isdecimal() and 0 < int(text) < threads else str(threads) for name, text in own.items()}


class Workers:
    """Lends a process to each thread that calls `run`, and starts one when none is idle."""

    def __init__(self, threads: int) -> None:
        self._environment = {**os.environ, **thread_limits(threads)}
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()
        self._closed = False
        self._lock = threading.Lock()

    def run(self, job: Job) -> Row:
        try:
            process = self._take()
        except OSError as error:
            return Row(job.survey, "crashed", Message("workers.not-started", error=error))
        assert process.stdin and process.stdout
        row = None
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            process.stdin.write(pickle.dumps(job))
            process.stdin.flush()
            row = pickle.load(process.stdout)
        with self._lock:
            self._busy.discard(process)
            if isinstance(row, Row) and not self._closed:
                self._idle.append(process)
                return row
        status = _end(process)
        reason = Message("workers.ended-by-signal" if status < 0 else "workers.ended-with-status", number=abs(status))
        return row or Row(job.survey, "crashed", reason)

    def close(self) -> None:
        """Ends them all, and so any survey that is still running."""
        with self._lock:
            self._closed = True
            for process in self._busy:
                process.kill()
        self.end_idle()

    def end_idle(self) -> None:
        with self._lock, ThreadPoolExecutor() as together:  # each takes a moment to unload its libraries
            together.map(_end, self._idle)
            self._idle = []

    def _take(self) -> _Process:
        with self._lock:
            if self._closed:
                raise OSError("the batch has ended")
            while self._idle and self._idle[-1].poll() is not None:
                _end(self._idle.pop())
            process = self._idle.pop() if self._idle else self._started()
            self._busy.add(process)
            return process

    def _started(self) -> _Process:
        command = [sys.executable, "-P", "-c", _START, *map(str, sys.path)]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=self._environment)


def _end(process: _Process) -> int:
    with suppress(OSError), process:  # closes its pipes, and waits
        pass
    return process.wait()


def run_here(jobs: Sequence[Job], workers: int | None) -> Generator[Row, None, None]:
    """The rows, as they are finished. By default there is a worker for each core."""
    cores = usable_cores()
    count = max(min(workers or cores, len(jobs)), 1)
    processes, threads = Workers(max(cores // count, 1)), ThreadPoolExecutor(count)
    try:
        waiting = {threads.submit(processes.run, job) for job in jobs}
        while waiting:
            done, waiting = wait(waiting, timeout=0.2)  # on Windows, only a timed wait heeds Ctrl+C
            yield from (each.result() for each in done)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        processes.close()
        threads.shutdown()
