"""Sequences of degrees, and the edge ends that they give."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgfkit._errors import InputError
from pgfkit.networks.generators._limits import MAX_DEGREE_SUM


def shuffled_ends(degrees: NDArray[np.int64], generator: np.random.Generator, first: int = 0) -> NDArray[np.int32]:
    """Return the node of each edge end in random order, with nodes numbered from ``first``."""
    ends = np.repeat(np.arange(first, first + len(degrees), dtype=np.int32), degrees)
    generator.shuffle(ends)
    return ends


def draw_even(law: Any, n: int, generator: np.random.Generator) -> NDArray[np.int64]:
    """Draw ``n`` degrees, with an even sum unless the law all but forbids one."""
    degrees = as_degrees(law.sample(n, rng=generator))
    for batch in (100, 1_000_000):
        if degrees.sum() % 2 == 0:
            break
        nodes = generator.integers(n, size=batch)
        fresh = as_degrees(law.sample(batch, rng=generator))
        mends = np.flatnonzero((fresh - degrees[nodes]) % 2)[:1]
        degrees[nodes[mends]] = fresh[mends]
    return degrees


def as_degrees(values: Any) -> NDArray[np.int64]:
    """Return a checked sequence of degrees."""
    try:
        degrees = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        degrees = np.empty(())
    if degrees.ndim != 1:
        raise InputError(f"degree must be a PGF or a sequence of integers, got {reprlib.repr(values)}")
    valid = (degrees >= 0) & (degrees <= MAX_DEGREE_SUM) & (degrees == np.floor(degrees))
    if not valid.all():
        raise InputError(f"each degree must be an integer from 0 to {MAX_DEGREE_SUM:,}, got {degrees[~valid][0]:g}")
    return degrees.astype(np.int64)
