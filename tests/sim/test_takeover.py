import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from pgfkit import InputError, networks, sim

KITE = nx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4)])
SPLIT = nx.disjoint_union_all([nx.star_graph(3), nx.empty_graph(1), nx.path_graph(2)])
either_method = pytest.mark.parametrize("method", ["skip", "literal"])


def pmf_by_the_rule(graph, seeds, target, steps):
    """Push probability through every choice of a node and a neighbour."""
    sets, pmf = {frozenset({seed}): 1 / len(seeds) for seed in seeds}, []
    for _ in range(steps):
        pmf.append(sum(chance for infected, chance in sets.items() if len(infected) == target))
        after = Counter()
        for infected, chance in sets.items():
            for node in graph if len(infected) < target else ():
                for other in graph[node] or [node]:
                    share = chance / len(graph) / max(len(graph[node]), 1)
                    after[infected | {other} if node in infected else infected] += share
        sets = after
    return pmf


@either_method
@pytest.mark.parametrize(
    ("graph", "start", "fraction", "target"),
    [
        (KITE, 0, 1, 5),
        (KITE, None, 0.7, 3),
        (nx.path_graph(2), None, 1, 2),
        (nx.circular_ladder_graph(3), 0, 1, 6),
        (nx.petersen_graph(), None, 0.4, 4),
        (SPLIT, 1, 0.6, 4),
    ],
)
def test_steps_have_the_law_of_the_rule(graph, start, fraction, target, method, assert_follows):
    found = sim.takeover(graph, runs=200_000, start=start, fraction=fraction, method=method, rng=1)
    assert (found.target, found.method) == (target, method)
    assert_follows(found.steps, pmf_by_the_rule(graph, list(graph) if start is None else [start], target, 70))


@either_method
@pytest.mark.parametrize(
    ("net", "runs", "mean", "variance"),
    [
        (nx.petersen_graph(), 100_000, 35185 / 588, 659829433 / 1728720),
        (networks.torus(3), 100_000, 143723 / 3000, 2433540671 / 9000000),
        (networks.ring(750), 100, 561750, 420750750),
        (networks.star(120), 1000, 77955.9675324, 344974531.485),
        (networks.complete(450), 500, 6003.44584908, 668320.468746),
    ],
)
def test_known_moments(net, runs, mean, variance, method):
    steps = sim.takeover(net, runs=runs, method=method, rng=2).steps
    assert abs(steps.mean() - mean) < 5 * (variance / runs) ** 0.5
    assert steps.var() == pytest.approx(variance, rel=5 * (4.4 / runs) ** 0.5)  # no kurtosis exceeds a Gumbel's


def test_skipping_agrees_with_plain_python():
    graph, draw = nx.barabasi_albert_graph(30, 2, seed=1), random.Random(3)
    neighbours, expected = [list(graph[node]) for node in graph], []
    for _ in range(1500):
        infected, steps = {draw.randrange(30)}, 0
        while len(infected) < 30:
            steps += 1
            if (node := draw.randrange(30)) in infected:
                infected.add(draw.choice(neighbours[node]))
        expected.append(steps)
    assert stats.ks_2samp(sim.takeover(graph, runs=50_000, method="skip", rng=3).steps, expected).pvalue > 1e-6


def test_counts_pass_32_bits():
    steps = sim.takeover(networks.ring(100_000), runs=10, rng=4).steps
    assert abs(steps.mean() - 100_000 * 99_999) < 5 * 99_999 * 100


def test_the_literal_rule_serves_only_dense_graphs():
    nets = [networks.complete(300), networks.torus(20), networks.star(300), nx.lollipop_graph(100, 100)]
    assert [sim.takeover(net, runs=1).method for net in nets] == ["literal", "skip", "skip", "skip"]


@pytest.mark.parametrize("method", ["auto", "skip", "literal"])
def test_the_seed_alone_takes_no_step(method):
    for graph, fraction in [(nx.empty_graph(1), 1), (SPLIT, 0.01), (nx.cycle_graph(4), 0.25)]:
        assert np.array_equal(sim.takeover(graph, runs=3, fraction=fraction, method=method).steps, [0, 0, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 0}, "disconnected"),
        ({"fraction": 0.3}, "disconnected: a random start"),
        ({"fraction": 2}, "fraction must"),
        ({"start": "x"}, "start must"),
        ({"method": "fast"}, "method must"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        sim.takeover(SPLIT, **options)
