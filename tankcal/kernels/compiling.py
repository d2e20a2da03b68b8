"""The decorators that every kernel is compiled with."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compiles on first use, caches the machine code, and releases the interpreter's lock while it runs."""
    return cast(_F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def parallel_kernel(function: _F) -> _F:
    """As `kernel`, with `numba.prange` loops shared between threads and sums free to be vectorised.

    Such a kernel sums fixed blocks into their own slots, so that its answer does not depend on the thread count.
    """
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", parallel=True, fastmath={"reassoc", "contract"})
    return cast(_F, compile_(function))
