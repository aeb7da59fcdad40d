from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

from pgfkit import InputError, sim

GRAPH = nx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4), (5, 6)])


@pytest.mark.parametrize(("start", "seeds"), [(None, [{v} for v in GRAPH]), (4, [{4}]), ([0, 5], [{0, 5}])])
def test_cases_and_incidence_follow_the_master_equation(start, seeds, assert_follows):
    states = [frozenset(nodes) for size in range(8) for nodes in combinations(GRAPH, size)]
    rates = np.zeros((len(states),) * 2)
    for i, state in enumerate(states):
        for _, node in nx.edge_boundary(GRAPH, state):
            rates[i, states.index(state | {node})] += 1.5
    leaving = rates.sum(axis=1)
    initial = np.array([state in seeds for state in states]) / len(seeds)

    found = sim.si(GRAPH, times=[1, 0, 0.3, 1], runs=50_000, beta=1.5, start=start, rng=1)
    assert pytest.approx(1) == (found.S + found.I).min()
    for i, t in enumerate(found.t):
        law = initial @ expm((rates - np.diag(leaving)) * t)
        assert_follows(np.rint(found.I[:, i] * 7).astype(int), np.bincount(list(map(len, states)), law))
        open_edges = np.rint(found.incidence[:, i] * 7 / 1.5).astype(int)
        assert_follows(open_edges, np.bincount(np.rint(leaving / 1.5).astype(int), law))


def test_a_run_fills_its_component_whatever_the_times():
    graph = nx.disjoint_union(nx.path_graph(3), nx.gnm_random_graph(97, 600, seed=1))
    found = sim.si(graph, times=[0.2, np.inf], runs=500, rng=2)
    assert (set(found.I[:, 1]), set(found.incidence[:, 1])) == ({0.03, 0.97}, {0})
    assert np.array_equal(sim.si(graph, times=0.2, runs=500, rng=2).incidence, found.incidence[:, :1])
    assert sim.si(nx.empty_graph(1), times=[0, 1]).I.tolist() == [[1, 1]]


@pytest.mark.parametrize("options", [{"beta": 0}, {"times": [-1]}, {"start": 9}, {"start": []}, {"runs": 10**9}])
def test_bad_input_is_refused(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must"):
        sim.si(GRAPH, **{"times": [1], **options})
