"""Each statistical test here raises a false alarm with probability 1e-6."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from pgfkit._errors import InputError
from pgfkit.core import Constant, Empirical
from pgfkit.networks import configuration


def test_every_edge_end_is_used_or_counted():
    degrees = np.repeat([0, 1, 3, 40], 20)
    net = configuration(degrees, rng=0)
    assert np.all(net.degrees <= degrees)
    assert net.n_edges + net.dropped.loops + net.dropped.duplicates == degrees.sum() // 2


def test_the_15_matchings_of_six_ends_are_equally_likely():
    rng = np.random.default_rng(0)
    counts = Counter(configuration([1] * 6, rng=rng).indices.tobytes() for _ in range(3000))
    assert len(counts) == 15
    assert stats.chisquare(list(counts.values())).pvalue > 1e-6


def test_degrees_follow_the_law():
    net = configuration(Empirical({0: 1, 1: 3}), 100_000, rng=0)
    assert stats.binomtest(int(net.degrees.sum()), net.n_nodes, 0.75).pvalue > 1e-6


def test_an_odd_draw_is_mended_within_the_law():
    for seed in range(20):
        net = configuration(Empirical({1: 1, 4: 1}), 3, rng=seed)
        assert net.n_edges + net.dropped.loops + net.dropped.duplicates in (3, 6)


def test_a_seed_fixes_the_graph():
    first, again, other = (configuration(Constant(3), 100, rng=seed).indices.tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("degree", "n", "message"),
    [
        ([1, 1, 1], None, "odd sum 3"),
        (Constant(3), 5, "odd sum 15"),
        (Constant(3), None, "n must be given"),
        (Constant(3), 10**12, "between 1 and"),
        ([1, 1], 3, "n must equal"),
        ([1, -1], None, "got -1"),
        ([1.5, 0.5], None, "got 1.5"),
        ([1, np.nan], None, "got nan"),
        ([10**9, 10**9], None, "at most"),
        ([], None, "between 1 and"),
        (5, 10, "a PGF or a sequence"),
    ],
)
def test_bad_degrees(degree, n, message):
    with pytest.raises(InputError, match=message):
        configuration(degree, n)
