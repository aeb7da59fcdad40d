import networkx as nx
import numpy as np
import pytest
from scipy import stats

from pgfkit import InputError, networks

FALSE_ALARM = 1e-6


def assert_binomial(counts, trials, p):
    law = stats.binom(trials, p)
    assert 2 * np.minimum(law.cdf(counts), law.sf(counts - 1)).min() > FALSE_ALARM / np.size(counts)


def times_joined(make, graphs):
    rng = np.random.default_rng(1)
    nets = [make(rng) for _ in range(graphs)]
    counts = np.zeros((nets[0].n_nodes,) * 2, int)
    np.add.at(counts, tuple(np.concatenate([net.edges() for net in nets]).T), 1)
    return counts


@pytest.mark.parametrize(
    ("net", "graph"),
    [
        (networks.ring(3), nx.cycle_graph(3)),
        (networks.ring(8), nx.cycle_graph(8)),
        (networks.star(1), nx.star_graph(1)),
        (networks.star(5), nx.star_graph(5)),
        (networks.complete(1), nx.complete_graph(1)),
        (networks.complete(6), nx.complete_graph(6)),
        (networks.torus(4), nx.grid_2d_graph(4, 4, periodic=True)),
        (networks.torus(3, 3), nx.grid_graph([3, 3, 3], periodic=True)),
        (networks.erdos_renyi(1, mean_degree=0), nx.empty_graph(1)),
        (networks.erdos_renyi(6, 1), nx.complete_graph(6)),
        (networks.erdos_renyi(7, 1), nx.complete_graph(7)),
        (networks.erdos_renyi(7, 1e-300), nx.empty_graph(7)),
    ],
)
def test_shapes_are_those_of_networkx(net, graph):
    matrix = nx.to_scipy_sparse_array(graph, nodelist=sorted(graph))
    assert (net.indptr.tolist(), net.indices.tolist()) == (matrix.indptr.tolist(), matrix.indices.tolist())
    assert (net.indptr.dtype, net.indices.dtype, net.notes) == (np.int32, np.int32, ())


@pytest.mark.parametrize("n", [5, 6])
def test_erdos_renyi_joins_pairs_independently(n):
    counts = times_joined(lambda rng: networks.erdos_renyi(n, mean_degree=0.3 * (n - 1), rng=rng), 2000)
    assert_binomial(counts[np.triu_indices(n, 1)], 2000, 0.3)
    degrees = networks.erdos_renyi(100_000, mean_degree=n, rng=2).degrees
    assert_binomial(degrees.sum() // 2, 100_000 * 99_999 // 2, n / 99_999)
    assert degrees.var() == pytest.approx(n, rel=0.03)  # six standard errors


def test_every_small_regular_graph_can_be_drawn():
    for n in range(1, 13):
        for degree in range(0, n, 1 + n % 2):
            for seed in range(5):
                net = networks.regular(degree, n, rng=seed)
                assert (net.degrees.tolist(), net.notes) == ([degree] * n, ())
    assert set(networks.regular(100, 201, rng=1).degrees) == {100}


def test_a_regular_graph_favours_no_pair():
    counts = times_joined(lambda rng: networks.regular(3, 8, rng=rng), 1000)
    assert_binomial(counts[np.triu_indices(8, 1)], 1000, 3 / 7)


def test_blocks_are_joined_by_links_to_uniform_outsiders():
    counts = times_joined(lambda rng: networks.blocks(7, 0.5, 0.6, count=3, rng=rng), 2000)
    block, size = np.array([0, 0, 0, 1, 1, 2, 2]), np.array([3, 3, 3, 2, 2, 2, 2])
    i, j = np.triu_indices(7, 1)
    between = 1 - (1 - 0.6 / (7 - size[i])) * (1 - 0.6 / (7 - size[j]))
    assert_binomial(counts[i, j], 2000, np.where(block[i] == block[j], 0.5 / (size[i] - 1), between))


def test_newman_watts_adds_uniform_shortcuts_to_a_ring():
    counts = times_joined(lambda rng: networks.newman_watts(6, 0.6, rng=rng), 2000)
    i, j = np.triu_indices(6, 1)
    assert_binomial(counts[i, j], 2000, np.where(np.isin(j - i, [1, 5]), 1, 1 - 0.9**2))


def test_barabasi_albert_has_its_known_degree_law():
    net = networks.barabasi_albert(100_000, 3, rng=1)
    assert (net.n_edges, net.degrees.min(), net.notes) == (3 * 100_000 - 6, 3, ())
    k = np.arange(3, 20)
    assert_binomial(np.bincount(net.degrees)[k], 100_000, 24 / (k * (k + 1) * (k + 2)))
    assert np.array_equal(net.indices, networks.barabasi_albert(100_000, 3, rng=1).indices)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("ring", [2], "n must be an integer of at least 3"),
        ("ring", [10**9], "100,000,000 nodes"),
        ("star", [0], "spokes must"),
        ("complete", [10**5], "must sum to at most"),
        ("torus", [10, 10**9], r"side \*\* dimension"),
        ("torus", [1e300, 18], "100,000,000 nodes"),
        ("torus", [1000, 3], "100,000,000 nodes"),
        ("erdos_renyi", [10], "exactly one of"),
        ("erdos_renyi", [10, 4], r"p must lie in \[0, 1\]"),
        ("erdos_renyi", [10**6, 0.5], "must sum to at most"),
        ("regular", [3, 5], "even"),
        ("regular", [4, 4], "below n"),
        ("blocks", [12, 3, 0.1], "mean_degree must lie between 0 and 2"),
        ("newman_watts", [10, -1], "p must"),
        ("barabasi_albert", [3, 3], "n must be an integer of at least 4"),
    ],
)
def test_bad_sizes_are_refused(name, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(networks, name)(*arguments)
