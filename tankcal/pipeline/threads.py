"""A second thread for work that the kernels and LAPACK do without the interpreter's lock.

What is added up is always added in the stream's order by one thread, so no result depends on the number of threads.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from numba import config

_A = TypeVar("_A")
_B = TypeVar("_B")


def ahead(items: Iterator[_A]) -> Iterator[_A]:
    """The same items, each made while the last one is being used."""
    if _alone():
        yield from items
        return
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def both(first: Callable[[], _A], second: Callable[[], _B]) -> tuple[_A, _B]:
    """If both fail, it is the first one's error that is raised."""
    if _alone():
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        beside = pool.submit(second)
        return first(), beside.result()


def _alone() -> bool:
    return bool(config.NUMBA_NUM_THREADS < 2)  # type: ignore[attr-defined]
