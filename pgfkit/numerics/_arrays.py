"""Array aliases, the rounding unit and a matrix product."""

import threading
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Reals: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

EPS = 2.0**-52

_thread_pools = cache(ThreadpoolController)
_LOCK = threading.Lock()


def matmul(real: Reals, other: Any) -> Any:
    """A real matrix times a real or complex one, on one thread: on a busy machine BLAS threads cost tenfold."""
    if not other.size:
        return np.zeros((len(real), other.shape[1]), dtype=other.dtype)
    with _LOCK, _thread_pools().limit(limits=1, user_api="blas"):
        return (real @ other.view(float)).view(other.dtype)
