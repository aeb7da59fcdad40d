"""Timing that is fair on a busy machine."""

import gc
import math
import time
from collections.abc import Callable


def best_times(*calls: Callable[[], object], repeats: int = 5) -> list[float]:
    """Return the least time of each call, in seconds.

    The calls take turns, so that a change in load falls on all alike. With two repeats or more, the
    least time leaves compilation out.
    """
    best = [math.inf] * len(calls)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            gc.collect()
            began = time.perf_counter()
            result = call()
            best[i] = min(best[i], time.perf_counter() - began)
            del result  # freeing a large result is not part of the work
    return best
