"""The graph, law and times that several rows share."""

import numpy as np

import pgfkit as pk

TIMES = np.linspace(0, 10, 1000)


def poisson_graph(nodes: int = 100_000, degree: float = 5) -> pk.Network:
    return pk.networks.configuration(pk.Poisson(degree), nodes, rng=1)


def mixed_offspring() -> pk.PGF:
    """A law of mean 0.9 with no closed form for the total size."""
    return pk.mixture([pk.Poisson(0.5), pk.NegativeBinomial(mean=2.5, dispersion=0.16)], [0.8, 0.2])
