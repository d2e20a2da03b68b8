"""The decorators that every kernel is compiled with."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime.nrt import rtsys

_F = TypeVar("_F", bound=Callable[..., Any])
_LAST_NUMBA_TRIED = (0, 68)


class _Announcer(event.Listener):
    """Says once, on standard error, that kernels of ours are being compiled and not taken from the cache."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("tankcal."):
            self.said = True
            print("Compiling for this computer. It takes up to half a minute, and is done once.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        """Nothing more to say."""


event.register("numba:compile", _Announcer())


class _LeanCache(caching.FunctionCache):
    """Loads machine code with numba's runtime alone.

    numba's own cache first imports all that compiling needs, SciPy's linear algebra included, which is a fifth of a
    small survey's run. This leans on numba's inner workings, so releases later than those tried keep their own cache.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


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


def _compiled(function: _F, **options: Any) -> _F:
    """The cache is beside the source, or if that is read-only in the user's cache folder, or else nowhere."""
    options["no_cfunc_wrapper"] = True  # less to compile and to load
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        with suppress(RuntimeError):
            compiled.enable_caching()
            if numba.version_info.short <= _LAST_NUMBA_TRIED:
                compiled._cache = _LeanCache(function)
    return cast(_F, compiled)
