"""Connected components."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgfkit.networks._convert import as_network
from pgfkit.networks._network import Network


def largest_component(net: Any) -> Network:
    """Return the largest connected part of ``net``, with its labels and attributes. Of equals, the earliest.

    Examples
    --------
    >>> largest_component([("a", "b"), ("c", "d"), ("d", "e")]).labels
    ('c', 'd', 'e')
    """
    whole = as_network(net)
    component = _components(whole)
    kept = component == component[np.bincount(component)[component].argmax()]
    if kept.all():
        return whole
    nodes, degrees = np.flatnonzero(kept), whole.degrees
    renumbered = (np.cumsum(kept) - 1).astype(np.int32)
    labels = tuple(whole.labels[i] for i in nodes.tolist())
    members = set(labels) if whole.attributes else ()
    return Network(
        np.concatenate([[0], np.cumsum(degrees[kept])]).astype(whole.indptr.dtype),
        renumbered[whole.indices[np.repeat(kept, degrees)]],
        labels,
        whole.dropped,
        (*whole.assumptions, f"Kept the largest component: {len(nodes):,} of {whole.n_nodes:,} nodes."),
        {
            name: {node: value for node, value in values.items() if node in members}
            for name, values in whole.attributes.items()
        },
        whole.aliases,
    )


def component_sizes(net: Any) -> NDArray[np.int64]:
    """Return the size of each node's connected component, in the order of the labels.

    Examples
    --------
    >>> component_sizes([("a", "b"), ("c", "d"), ("d", "e")])
    array([2, 2, 3, 3, 3])
    """
    component = _components(as_network(net))
    return np.bincount(component)[component].astype(np.int64)


def _components(net: Network) -> NDArray[np.int32]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(net.indices)), net.indices, net.indptr), shape=(net.n_nodes,) * 2)
    # Each edge is stored both ways, so strong components are the same, and they need no transpose.
    return np.asarray(connected_components(graph, connection="strong")[1])
