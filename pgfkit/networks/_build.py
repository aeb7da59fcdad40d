"""From pairs of node indices to a `Network`: the one place where graphs are made simple."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgfkit._errors import InputError
from pgfkit.networks._network import Dropped, Network

MAX_NODES = 100_000_000
WEIGHTS_IGNORED = "Ignored the edge weights."


def check_node_count(n: int) -> None:
    """Refuse a graph with no nodes or too many."""
    if not 1 <= n <= MAX_NODES:
        raise InputError(f"a network must have between 1 and {MAX_NODES:,} nodes, got {n:,}")


def build(
    pairs: NDArray[np.integer[Any]],
    labels: Sequence[Hashable],
    *,
    directed: bool | None,
    assumptions: Sequence[str] = (),
) -> Network:
    """Return the simple graph whose edges are the rows of ``pairs``, which index ``labels``.

    ``directed`` is None when the source does not say. It changes only how losses are counted.
    """
    n = len(labels)
    check_node_count(n)
    proper = pairs[:, 0] != pairs[:, 1]
    sources, targets = pairs[:, 0][proper], pairs[:, 1][proper]
    # An arc is one 64-bit key, so that a plain sort both groups the rows and exposes repeats.
    arcs = _distinct((sources.astype(np.int64) << 32) | targets)
    n_proper, n_arcs = len(sources), len(arcs)
    del sources, targets
    arcs = np.concatenate([arcs, ((arcs & 0xFFFFFFFF) << 32) | (arcs >> 32)])
    arcs = _distinct(arcs)
    indptr = np.searchsorted(arcs, np.arange(n + 1, dtype=np.int64) << 32)

    n_edges = len(arcs) // 2
    reciprocal = 0 if directed is False else n_arcs - n_edges
    dropped = Dropped(
        loops=len(pairs) - n_proper,
        duplicates=n_proper - n_edges - reciprocal,
        reciprocal=reciprocal,
        one_way=n_edges - reciprocal if directed else 0,
    )
    return Network(
        indptr.astype(np.int32) if len(arcs) < 2**31 else indptr,
        arcs.astype(np.int32),  # keeps the low half: the target
        labels if isinstance(labels, range) else tuple(labels),
        dropped,
        tuple(assumptions),
    )


def _distinct(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """Sort ``keys`` in place and return them without repeats; faster and leaner than `np.unique`."""
    keys.sort()
    first = np.ones(len(keys), dtype=bool)
    first[1:] = keys[1:] != keys[:-1]
    return keys[first]
