"""A second thread, for work that the kernels do without the interpreter's lock.

What is added to what, and in which order, never depends on the threads, so no result depends on their number.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from threading import Event, Semaphore
from typing import TypeVar

from numba import config

_A = TypeVar("_A")
_B = TypeVar("_B")


def deal(items: Iterator[_A], take: Callable[[int, _A], None]) -> None:
    """Calls `take` with a lane, 0 and 1 in turn, and an item. A lane makes its next item while the other works."""
    if _alone():
        for lane, item in zip(cycle((0, 1)), items):
            take(lane, item)
        return
    turns, over = (Semaphore(1), Semaphore(0)), Event()

    def run(lane: int) -> None:
        try:
            while turns[lane].acquire() and not over.is_set() and (item := next(items, None)) is not None:
                turns[1 - lane].release()
                take(lane, item)
        finally:
            over.set()
            turns[1 - lane].release()

    both(lambda: run(0), lambda: run(1))


def both(first: Callable[[], _A], second: Callable[[], _B]) -> tuple[_A, _B]:
    """If both fail, it is the first one's error that is raised."""
    if _alone():
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        beside = pool.submit(second)
        return first(), beside.result()


def side_by_side(jobs: Sequence[Callable[[], _A]]) -> list[_A]:
    """The first on this thread, and the rest in turn on the other."""
    first, rest = both(jobs[0], lambda: [job() for job in jobs[1:]])
    return [first, *rest]


def _alone() -> bool:
    return bool(config.NUMBA_NUM_THREADS < 2)  # type: ignore[attr-defined]
