"""Graphs of a fixed shape, with nodes labelled from 0."""

import math

import numpy as np

from pgfkit import _checks as checks
from pgfkit._errors import InputError
from pgfkit.networks._build import MAX_NODES, build
from pgfkit.networks._network import Network
from pgfkit.networks.generators._limits import check_size


def ring(n: int) -> Network:
    """Return the cycle of ``n`` nodes, at least 3.

    >>> ring(5)
    <Network: 5 nodes, 5 edges>
    """
    return torus(checks.integer("n", n, minimum=3), 1)


def star(spokes: int) -> Network:
    """Return the hub 0 joined to each of the nodes 1 to ``spokes``.

    >>> star(3).degrees
    array([3, 1, 1, 1])
    """
    n = checks.integer("spokes", spokes, minimum=1) + 1
    check_size(n, 2)
    return build(np.column_stack([np.zeros(n - 1, np.int32), np.arange(1, n)]), range(n), directed=False)


def complete(n: int) -> Network:
    """Return the graph in which all ``n`` nodes are joined. Every edge is stored, so ``n`` is at most 31 623.

    >>> complete(5)
    <Network: 5 nodes, 10 edges>
    """
    n = checks.integer("n", n, minimum=1)
    check_size(n, n - 1)
    others, nodes = np.arange(n - 1, dtype=np.int32), np.arange(n + 1, dtype=np.int32)
    return Network(nodes * (n - 1), (others + (others >= nodes[:-1, None])).ravel(), range(n))


def torus(side: int, dimension: int = 2) -> Network:
    """Return the periodic lattice of ``side ** dimension`` nodes, numbered row by row. ``side`` is at least 3.

    >>> torus(15, 3)
    <Network: 3375 nodes, 10125 edges>
    """
    side, dimension = checks.integer("side", side, minimum=3), checks.integer("dimension", dimension, minimum=1)
    if dimension * math.log(side) > math.log(MAX_NODES + 0.5):  # the power itself may be too large to work out
        raise InputError(f"side ** dimension must be at most {MAX_NODES:,} nodes, got {side} ** {dimension}")
    n = side**dimension
    check_size(n, 2 * dimension)
    nodes = np.arange(n, dtype=np.int32).reshape((side,) * dimension)
    pairs = [np.column_stack([nodes.ravel(), np.roll(nodes, 1, axis).ravel()]) for axis in range(dimension)]
    return build(np.concatenate(pairs), range(n), directed=False)
