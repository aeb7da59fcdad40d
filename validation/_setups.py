"""Networks with communities, and the two ways to simulate a cascade on them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import pgfkit as pk
from validation._groups import ESCAPED, LAST, Experiment
from validation._trial import Array, Trial

Degrees = list[list[pk.PGF]]


def blocks(inside: float, across: float) -> Degrees:
    """Two communities with Poisson degrees."""
    return [[pk.Poisson(inside), pk.Poisson(across)], [pk.Poisson(across), pk.Poisson(inside)]]


def log_normal(across: float, mus: tuple[float, float] = (0.85, 1.8)) -> Degrees:
    """Two communities with log-normal degrees, where a share ``across`` of nodes has one edge to the other."""
    first, second = (pk.DiscreteLogNormal(mu, 0.4) for mu in mus)
    return [[first, pk.Bernoulli(across)], [pk.Bernoulli(across), second]]


@dataclass(frozen=True, eq=False)
class Setup:
    """The arguments of a `CommunityCascade`, with community sizes in proportion to ``shares``."""

    degrees: Degrees
    transmissibility: Any
    start: int = 0
    shares: Sequence[int] = (1, 1)

    def theory(self) -> Any:
        return pk.CommunityCascade(self.degrees, self.transmissibility, start=self.start, sizes=self.shares)

    def graph(self, nodes: int, trial: Trial) -> tuple[pk.Network, dict[int, int]]:
        sizes = [2 * share * (nodes // (2 * sum(self.shares))) for share in self.shares]  # even, for regular degrees
        return pk.networks.community_configuration(self.degrees, sizes, rng=trial.rng)

    def on_graph(self, nodes: int, runs: int, trial: Trial, last: int = LAST) -> Experiment:
        net, communities = self.graph(nodes, trial)
        found = recorded_cascades(net, communities, self.transmissibility, self.start, runs, trial, last)
        return Experiment(self.theory(), found, found.communities)

    def as_branching(self, runs: int, trial: Trial, last: int = LAST) -> Experiment:
        """Simulate the infinite network. A type is a node's community and its parent's, None for the index case."""
        places = range(len(self.degrees))
        chances = np.broadcast_to(self.transmissibility, (len(places),) * 2).tolist()
        types = [(self.start, None), *((i, j) for i in places for j in places if self.degrees[i][j].mean())]
        offspring = {
            (i, parent): pk.joint(
                {
                    (j, i): (law.excess() if j == parent else law).thin(chances[i][j])
                    for j, law in enumerate(self.degrees[i])
                    if (j, i) in types
                }
            )
            for i, parent in types
        }
        found = pk.sim.multitype(
            offspring, start=types[0], runs=runs, max_size=ESCAPED, generations=last, **trial.sim_options
        )
        return Experiment(self.theory(), _ByCommunity(found), places)


def enlarged(net: pk.Network, group: Array, copies: int, trial: Trial) -> pk.Network:
    """Copy a graph, and deal the edge ends out afresh among those that join the same two groups.

    Node ``i`` of the result stands for node ``i % net.n_nodes``. It keeps that one's degree into each group, but short
    loops all but vanish, so a tree-like theory of the small graph becomes exact.
    """
    pairs = (net.edges() + net.n_nodes * np.arange(copies)[:, None, None]).reshape(-1, 2)
    groups = group[pairs % net.n_nodes]
    kinds, ends = (groups * net.n_nodes + groups[:, ::-1]).ravel(), pairs.ravel()
    shuffled = trial.rng.permutation(len(ends))
    ends[np.argsort(kinds)] = ends[shuffled[np.argsort(kinds[shuffled])]]
    return pk.networks.from_edges(ends.reshape(-1, 2), nodes=range(copies * net.n_nodes))


def recorded_cascades(
    net: pk.Network, communities: Any, transmissibility: Any, start: Hashable, runs: int, trial: Trial, last: int = LAST
) -> pk.sim.CascadeRuns:
    return pk.sim.cascade(
        net,
        transmissibility,
        communities=communities,
        start_community=start,
        runs=runs,
        max_size=ESCAPED,
        generations=last,
        **trial.sim_options,
    )


class _ByCommunity:
    """Multitype runs, with the types of each community added up."""

    def __init__(self, runs: pk.sim.MultitypeRuns) -> None:
        self._runs, self.censored = runs, runs.censored

    def total(self, generation: int | None = None, community: int | None = None) -> Array:
        return self._add(self._runs.total, generation, community)

    def active(self, generation: int, community: int | None = None) -> Array:
        return self._add(self._runs.active, generation, community)

    def _add(self, read: Any, generation: int | None, community: int | None) -> Array:
        types: Any = self._runs.types
        chosen = [None] if community is None else [kind for kind in types if kind[0] == community]
        return np.maximum(sum((read(generation, kind) for kind in chosen), np.zeros(len(self.censored), int)), -1)
