"""The independent cascade on one given graph, by message passing."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from pgfkit._errors import AccuracyError, InputError
from pgfkit.core._node import Node
from pgfkit.core._parameter import PROBABILITY, Parameter
from pgfkit.core._pgf import PGF
from pgfkit.core.arithmetic._base import ONE, ZERO
from pgfkit.core.families._empirical import Empirical
from pgfkit.core.multivariate._census import Census
from pgfkit.core.multivariate._row_system import RowSystem
from pgfkit.core.nodes._conditional import Infinite
from pgfkit.core.nodes._mixture import mixture
from pgfkit.core.queries import _tails as tails
from pgfkit.core.queries._answer import answer
from pgfkit.models._cascade import reciprocal
from pgfkit.networks import as_network
from pgfkit.numerics._arrays import EPS, Integers, Reals
from pgfkit.numerics._series import Series
from pgfkit.numerics.rows._rows import Rows


class GraphCascade(Node):
    """A cascade on this very graph, by message passing.

    It is exact on a tree. Elsewhere it sees hubs and degree correlations, but takes a walk round a loop for a visit to
    new nodes, so it overstates sizes where short loops are common, and an outbreak can be infinite.

    >>> import networkx as nx
    >>> GraphCascade(nx.path_graph(3), 0.5).total_size(start=1).pmf([1, 2, 3]).round(12)
    array([0.25, 0.5 , 0.25])
    >>> GraphCascade(nx.petersen_graph(), 0.5).threshold()
    0.5
    """

    def __init__(self, net: Any, transmissibility: Any) -> None:
        self._net, self._chance = self._args = as_network(net), PROBABILITY("transmissibility", transmissibility)
        if not self._net.n_nodes:
            raise InputError("the network has no nodes")
        self._rows = Rows(self._net.indptr, self._net.indices, np.arange(self._net.n_nodes))

    def __repr__(self) -> str:
        return f"GraphCascade({self._net}, transmissibility={self._chance})"

    @cached_property
    def _components(self) -> tuple[Integers, Integers, Integers]:
        """Each node's component, and each component's numbers of nodes and of independent loops."""
        net = self._net
        graph = scipy.sparse.csr_array((np.ones(len(net.indices)), net.indices, net.indptr), (net.n_nodes,) * 2)
        label = connected_components(graph, directed=False)[1]
        nodes = np.bincount(label)
        return label, nodes, np.bincount(label, net.degrees).astype(int) // 2 - nodes + 1

    def _system(self, chance: Parameter, node: int | None = None) -> RowSystem:
        if (chance, node) not in self._memo:
            seeds = range(self._net.n_nodes) if node is None else range(node, node + 1)
            label, nodes, loops = self._components
            largest = math.inf if loops[label[seeds]].any() else int(nodes[label[seeds]].max())
            self._memo[chance, node] = RowSystem(self._rows, ((chance,),), seeds, largest)
        system: RowSystem = self._memo[chance, node]
        return system

    def threshold(self, *, dps: int | None = None) -> Any:
        """One over the leading eigenvalue of the non-backtracking matrix; ``inf`` on a tree."""
        return answer(self, lambda a: [reciprocal(self._system(ONE).growth(a), a)], dps)[0]

    def reproduction_number(self, *, dps: int | None = None) -> Any:
        """The transmissibility over the threshold."""
        return answer(self, lambda a: [a.number(self._chance) * self._system(ONE).growth(a)], dps)[0]

    def attack_rate(self, *, dps: int | None = None) -> Any:
        """The share of nodes that an epidemic reaches, which is also its probability from a random node."""
        return answer(self, lambda a: [1 - tails.finite_mass(self.total_size(), a)], dps)[0]

    def total_size(self, start: Hashable = None) -> PGF:
        """The law of the number reached from the node ``start``, or from a random one."""
        node = None if start is None else self._net.index(start, "start")
        if not self._chance.equals(1):
            return Census(self._system(self._chance, node), None, (("size", True, (0,)),)).total()
        label, nodes, loops = self._components
        chosen = label if node is None else label[[node]]
        trees = nodes[chosen][loops[chosen] == 0]
        endless = Infinite(ZERO * self._chance)
        return (
            mixture([Empirical.from_samples(trees), endless], [self._chance * len(trees), len(chosen) - len(trees)])
            if len(trees)
            else endless
        )

    def mean_size_by_node(self) -> Reals:
        """The mean size from each node, as floats in the order of ``net.labels``; ``inf`` if it can be endless."""
        self._require_numbers()
        rows, (label, _, loops) = self._rows, self._components
        chance, part = np.full(rows.size, self._chance.double), label[rows.community]

        def spreads(chances: Reals) -> bool:
            value, error = rows.spectral_radius(chances)
            return value >= 1 - 4 * error - EPS

        endless = [c for c in np.flatnonzero(loops) if spreads(chance * (part == c))] if spreads(chance) else []
        products, error = rows.taylor(chance * ~np.isin(part, endless), Series([1.0, 1.0]), np.ones(rows.size))
        if not error < 1e-11:
            raise AccuracyError(f"the transmissibility {self._chance} is too close to the threshold for accurate means")
        return np.where(np.isin(label, endless), np.inf, 1 + products[1])
