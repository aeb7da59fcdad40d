"""Configuration graphs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from pgfkit import _checks as checks
from pgfkit._errors import InputError
from pgfkit.networks._build import build, check_node_count
from pgfkit.networks._network import Network
from pgfkit.networks.generators._degrees import as_degrees, draw_even, shuffled_ends
from pgfkit.networks.generators._limits import check_degree_sum

if TYPE_CHECKING:
    from pgfkit.core import PGF


def configuration(degree: PGF | ArrayLike, n: int | None = None, *, rng: checks.Seed = None) -> Network:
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
    generator = checks.generator(rng)
    if n is not None:
        n = checks.integer("n", n, minimum=1)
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
