import tracemalloc
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from pgfkit import InputError, networks, sim

KITE = nx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4)])
SPLIT = nx.disjoint_union_all([nx.path_graph(2), nx.path_graph(5), nx.complete_graph(3)])


def enumerate_trees(graph, seeds, size):
    """The probability of each tuple of parents, by following every open edge."""
    trees = {frozenset({(seed, -1)}): 1 / len(seeds) for seed in seeds}
    for _ in range(size - 1):
        grown = Counter()
        for tree, chance in trees.items():
            edges = list(nx.edge_boundary(graph, dict(tree)))
            for source, target in edges:
                grown[tree | {(target, source)}] += chance / len(edges)
        trees = grown
    return {tuple(dict(tree).get(node, -1) for node in graph): chance for tree, chance in trees.items()}


@pytest.mark.parametrize(
    ("graph", "options", "seeds", "size"),
    [
        (KITE, {}, range(5), 5),
        (KITE, {"start": 4, "stop_at": 4}, [4], 4),
        (nx.wheel_graph(6), {"start": 1}, [1], 6),
        (SPLIT, {}, range(2, 7), 5),
        (SPLIT, {"stop_at": 3}, range(2, 10), 3),
        (SPLIT, {"start": 8}, [8], 3),
    ],
)
def test_trees_have_the_enumerated_law(graph, options, seeds, size, assert_follows):
    law = enumerate_trees(graph, seeds, size)
    number = {tree: i for i, tree in enumerate(law)}
    found = sim.descendants(graph, runs=50_000, tree=True, rng=1, **options)
    assert_follows([number[tuple(row)] for row in found.parent.tolist()], list(law.values()))
    assert (found.size, found.excluded) == (size, 0 if "start" in options else len(graph) - len(seeds))


@pytest.mark.parametrize(
    ("net", "stop_at", "expected"),
    [
        (networks.complete(6), None, [1 / 2, 1 / 6, 1 / 12, 1 / 20, 1 / 30, 1 / 6]),
        (networks.complete(200), 6, [1 / 2, 1 / 6, 1 / 12, 1 / 20, 1 / 30, 1 / 6]),
        (networks.ring(10), None, np.array([511, 502, 466, 382, 256, 130, 46, 10, 1, 256]) / 2560),
    ],
)
def test_known_laws_lie_within_the_errors(net, stop_at, expected):
    found = sim.descendants(net, runs=200_000, stop_at=stop_at, rng=2)
    assert (abs(found.pmf - expected) <= 5.5 * found.pmf_error + 1e-15).all()
    assert (abs(found.sf - (1 - np.cumsum(expected))) <= 5.5 * found.sf_error + 1e-15).all()


def test_summaries_are_those_of_the_trees():
    found = sim.descendants(nx.karate_club_graph(), runs=50, stop_at=20, counts_to=25, tree=True, rng=3)
    for parent, counts in zip(found.parent, found.counts, strict=True):
        tree = nx.DiGraph((source, node) for node, source in enumerate(parent) if source >= 0)
        assert counts.tolist() == np.bincount([len(nx.descendants(tree, v)) for v in tree], minlength=26).tolist()
    shares = found.counts[:, :20] / 20
    for each, mean, error in [(shares, found.pmf, found.pmf_error), (1 - shares.cumsum(1), found.sf, found.sf_error)]:
        assert mean == pytest.approx(each.mean(axis=0))
        assert error == pytest.approx(each.std(axis=0, ddof=1) / 50**0.5)
    assert found.mean() == pytest.approx(shares.mean(axis=0) @ np.arange(20))


def test_memory_does_not_grow_with_the_runs():
    sim.descendants(KITE, runs=1)
    tracemalloc.start()
    sim.descendants(KITE, runs=1_000_000, stop_at=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000


def test_a_lone_node_and_a_single_run():
    found = sim.descendants(nx.empty_graph(3), runs=1)
    assert (found.pmf.tolist(), found.sf.tolist(), found.excluded) == ([1], [0], 0)
    assert np.isnan(found.pmf_error).all()
    for name in ("counts", "parent"):
        with pytest.raises(InputError, match="not recorded"):
            getattr(found, name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stop_at": 6}, "at most 5.*disconnected.*largest component"),
        ({"stop_at": 3, "start": 0}, "at most 2.*component of start 0"),
        ({"stop_at": 0}, "stop_at must"),
        ({"start": "x"}, "start must"),
        ({"counts_to": 10**12}, "counts_to must"),
        ({"counts_to": -1}, "counts_to must"),
        ({"runs": 10**8, "tree": True}, "runs must"),
        ({"runs": 10**18}, "runs must"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        sim.descendants(SPLIT, **options)
