"""How every kernel is compiled and sent to workers."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile ``function`` on first use, to run without the GIL, and cache it on disk.

    numba checks only a kernel's own file for changes: after editing a helper that kernels in other
    files call, delete their ``__pycache__``.
    """
    try:
        compiled = numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:  # there is no writable folder for the cache
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Callable[P, R], compiled)


def leaf(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a kernel's helper that allocates nothing, and whose sums may be reordered.

    It is spared numba's reference counting, which costs more than a short loop for each array passed.
    """
    compiled = numba.njit(function, error_model="numpy", fastmath={"reassoc", "contract"}, _nrt=False)
    return cast(Callable[P, R], compiled)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a kernel's helper that allocates nothing into its callers, where a call would slow a tight loop."""
    return cast(Callable[P, R], numba.njit(function, error_model="numpy", forceinline=True, _nrt=False))


def bind(compiled: Callable[..., R], *arguments: Any) -> Callable[..., R]:
    """Like `functools.partial`, but pickled by name, so that a worker finds the kernel in its cache."""
    return partial(_call, compiled.__module__, compiled.__name__, *arguments)


def _call(module: str, name: str, *arguments: Any) -> Any:
    return getattr(import_module(module), name)(*arguments)
