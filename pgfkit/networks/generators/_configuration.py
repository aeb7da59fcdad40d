"""Configuration graphs, and the limits that every generator shares."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pgfkit import _checks
from pgfkit._errors import InputError
from pgfkit.networks._build import build, check_node_count
from pgfkit.networks._network import Network

if TYPE_CHECKING:
    from pgfkit.core import PGF

MAX_DEGREE_SUM = 1_000_000_000


def configuration(degree: PGF | ArrayLike, n: int | None = None, *, rng: _checks.Seed = None) -> Network:
    """Return a configuration graph: edge ends paired uniformly at random.

    Loops and repeated edges are erased and counted in ``dropped``, so a few nodes fall short of their
    degree. The loss vanishes as a fraction of a large graph, but hubs feel it most.

    Parameters
    ----------
    degree
        A law to draw each degree from, or the degrees themselves. If drawn degrees have an odd sum,
        random nodes are drawn again until it is even.
    n
        The number of nodes, labelled 0 to ``n - 1``. Optional when the degrees are given.
    rng
        A seed or a NumPy Generator.

    Raises
    ------
    InputError
        If the degrees are not non-negative integers with an even sum, or past 10^8 nodes or a degree
        sum of 10^9.

    Examples
    --------
    >>> configuration([1, 1, 1, 1, 0], rng=1)
    <Network: 5 nodes, 2 edges>
    """
    generator = _checks.generator(rng)
    if n is not None:
        n = _checks.integer("n", n, minimum=1)
        check_node_count(n)
    if callable(degree) and hasattr(degree, "sample"):  # a pandas Series has a sample method too
        if n is None:
            raise InputError("n must be given when degree is a law, got None")
        degrees = draw_even(degree, n, generator)
    else:
        degrees = as_degrees(degree)
        if n not in (None, len(degrees)):
            raise InputError(f"n must equal the number of degrees, {len(degrees)}, got {n}")
    total = int(degrees.sum())
    check_degree_sum(total)
    if total % 2:
        raise InputError(
            f"the degrees must have an even sum, as an edge has two ends, got the odd sum {total}; "
            "change one degree or the number of nodes"
        )
    return build(shuffled_ends(degrees, generator).reshape(-1, 2), range(len(degrees)), directed=False)


def check_degree_sum(total: int) -> None:
    """Refuse a graph with too many edges."""
    if total > MAX_DEGREE_SUM:
        raise InputError(f"the degrees must sum to at most {MAX_DEGREE_SUM:,}, got {total:,}")


def check_size(n: int, mean_degree: float) -> None:
    """Refuse a graph with too many nodes, or that is expected to have too many edges."""
    check_node_count(n)
    check_degree_sum(round(n * mean_degree))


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
