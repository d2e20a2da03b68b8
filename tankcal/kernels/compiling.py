"""The decorators that every kernel is compiled with."""

import logging
from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba
from numba.core import event

_F = TypeVar("_F", bound=Callable[..., object])


class _Announcer(event.Listener):
    """Says once, on standard error, that kernels of ours are being compiled and not taken from the cache."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("tankcal."):
            self.said = True
            english = "Compiling for this computer. It takes up to half a minute, and is done once."
            logging.getLogger(__name__).warning(english, extra={"code": "commands.compiling"})

    def on_end(self, ended: event.Event) -> None:
        """Nothing more to say."""


event.register("numba:compile", _Announcer())


def kernel(function: _F) -> _F:
    """Compiles on first use, caches the machine code, and releases the interpreter's lock while it runs."""
    return _compiled(function)


def summing_kernel(function: _F) -> _F:
    """As `kernel`, and free to add in any order, which lets long sums vectorise."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def parallel_kernel(function: _F) -> _F:
    """As `summing_kernel`, with `numba.prange` loops shared between threads.

    Such a kernel sums fixed blocks into their own slots, so that its answer does not depend on the thread count.
    """
    return _compiled(function, fastmath={"reassoc", "contract"}, parallel=True)


def inlined(function: _F) -> _F:
    """A part of other kernels, which is written into each of them."""
    return cast(_F, numba.njit(inline="always")(function))


def _compiled(function: _F, *, fastmath: set[str] | bool = False, parallel: bool = False) -> _F:
    """The cache is beside the source, or if that is read-only in the user's cache folder, or else nowhere."""
    compiler = partial(numba.njit, nogil=True, error_model="numpy", fastmath=fastmath, parallel=parallel)
    try:
        return cast(_F, compiler(cache=True)(function))
    except RuntimeError:
        return cast(_F, compiler()(function))
