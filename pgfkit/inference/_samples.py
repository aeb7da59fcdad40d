"""Reading samples into their distinct values and counts."""

import math
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgfkit import _checks as checks
from pgfkit._errors import InputError
from pgfkit.numerics._arrays import Integers, Reals


@dataclass(frozen=True, eq=False)
class Tally:
    """Rising ``values`` and their ``counts``. A value of ``limit`` or more only means "at least ``limit``"."""

    values: Reals
    counts: Integers
    limit: float = math.inf

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    def up_to(self, edges: Reals) -> Integers:
        """How many samples are at most each edge."""
        return np.append(0, np.cumsum(self.counts))[np.searchsorted(self.values, edges, side="right")]


def tally(samples: Any, censored_at: Any = None) -> Tally:
    """Count an array of samples, or the ``sizes`` of a simulator's result, which may bring its own ``max_size``."""
    limits = [censored_at]
    if hasattr(samples, "sizes") and not hasattr(samples, "__array__"):
        limits.append(getattr(samples, "max_size", None))
        samples = samples.sizes
    finite = [checks.integer("censored_at", c, minimum=1) for c in limits if c is not None and not _is_inf(c)]

    try:
        given = np.asarray(samples)
        given = given.astype(float) if given.dtype.kind == "O" else given
    except (TypeError, ValueError, OverflowError):
        given = np.array("")
    if given.dtype.kind not in "biuf" or given.ndim != 1 or not given.size:
        raise InputError(
            "samples must be a non-empty, one-dimensional array of counts or a simulator's result, "
            f"got {reprlib.repr(samples)}"
        )
    distinct, counts = np.unique(given, return_counts=True)
    values = distinct.astype(float)
    if len(bad := values[~((values >= 0) & (values == np.floor(values)))]):
        raise InputError(f"samples must be non-negative integers or inf, got {bad[0]:g}; remove or round such values")
    return Tally(values, counts, min(finite, default=math.inf))


def _is_inf(value: Any) -> bool:
    return checks.real("censored_at", value) == math.inf
