"""Which community each node is in."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgfkit._errors import InputError
from pgfkit.networks._convert import as_network


def membership(net: Any, communities: Any) -> tuple[tuple[Hashable, ...], NDArray[np.int64]]:
    """Return the labels of the communities, and the position among them of each node's.

    ``communities`` maps every node to a label; entries for other nodes are ignored. Labels are sorted if they
    can be, and otherwise come in order of appearance.

    >>> import networkx as nx
    >>> membership(nx.path_graph(3), {0: "b", 1: "a", 2: "b"})
    (('a', 'b'), array([1, 0, 1]))
    """
    if not hasattr(communities, "items"):
        raise InputError(f"communities must map each node to its community, got {communities!r:.80}")
    nodes, given = as_network(net).labels, dict(communities.items())
    found = [given.get(node) for node in nodes]
    missing = [node for node, label in zip(nodes, found, strict=True) if label is None or label != label]
    if missing:
        others = f" and {len(missing) - 1} more have" if len(missing) > 1 else " has"
        raise InputError(f"node {missing[0]!r}{others} no community; give every node a label")
    try:
        labels: list[Any] = list(
            dict.fromkeys(label.item() if isinstance(label, np.generic) else label for label in found)
        )
    except TypeError:
        raise InputError("each node must have one community, named by a number, a string or a tuple") from None
    with suppress(TypeError):
        labels = sorted(labels)
    places = {label: i for i, label in enumerate(labels)}
    return tuple(labels), np.array([places[label] for label in found], dtype=np.int64)
