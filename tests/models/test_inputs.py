"""Every model reads a degree law, a network and times alike."""

import networkx as nx
import numpy as np
import pytest

import pgfkit as pk


class OwnGraph(nx.Graph):
    pass


# Each gives the mean excess degree of a star of 5 spokes, which is 2, or a simple function of it.
OF_DEGREE = {
    "cascade": (lambda degree: pk.Cascade(degree, 1).reproduction_number(), 2),
    "sir": (lambda degree: pk.EdgeBasedSIR(degree, beta=1).reproduction_number(), 1),
    "growth": (lambda degree: pk.TreeGrowth.from_degree(degree, 2).crossover_time(), 1),
    "descendants": (pk.descendants.crossover, 2),
}


@pytest.mark.parametrize(("query", "expected"), OF_DEGREE.values(), ids=OF_DEGREE)
def test_a_network_stands_for_its_degree_law(query, expected):
    star = nx.star_graph(5)
    forms = (
        pk.Empirical({1: 5, 5: 1}),
        star,
        OwnGraph(star),
        nx.to_scipy_sparse_array(star),
        pk.networks.as_network(star),
    )
    assert [query(degree) for degree in forms] == pytest.approx([expected] * 5)
    with pytest.raises(pk.InputError, match="or a network"):
        query([1, 1, 2])


def test_times_are_checked_alike():
    epidemic, tree = pk.EdgeBasedSIR(pk.Poisson(3), beta=1), pk.TreeGrowth([pk.Poisson(3)])
    for query in (epidemic.solve, epidemic.effective_degree, tree.incidence, tree.size):
        with pytest.raises(pk.InputError, match="must be at least 0, got -1"):
            query(-1)
        for bad in ("1", np.nan, 1j):
            with pytest.raises(pk.InputError, match="real number"):
                query(bad)
    for law in (epidemic.effective_degree, epidemic.infected_degree, tree.size):
        with pytest.raises(pk.InputError, match="t must be a real number"):
            law(np.array([1, 2]))
