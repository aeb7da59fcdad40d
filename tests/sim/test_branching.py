import numpy as np
import pytest
import sympy
from scipy import special, stats

from pgfkit._errors import InputError
from pgfkit.core import Bernoulli, Constant, Geometric, NegativeBinomial, Poisson, PowerLaw
from pgfkit.sim import branching

RUNS = 200_000


class Defective:
    """No children with probability 0.5, one with 0.3, and infinitely many otherwise."""

    def numeric(self):
        return self

    def __call__(self, x):
        return 0.5 + 0.3 * x

    def pmf(self, k):
        assert len(k) < 100, "the table should stop where the finite values do"
        return 0.5 * (k == 0) + 0.3 * (k == 1)

    def sf(self, k):
        return 0.2 if k else 0.5


@pytest.mark.parametrize(("mean", "index_cases"), [(0.5, 1), (1, 1), (1.5, 1), (0.8, 3)])
def test_poisson_sizes_follow_borel_tanner(assert_follows, mean, index_cases):
    result = branching(Poisson(mean), runs=RUNS, max_size=60, index_cases=index_cases, rng=0)
    n = np.arange(1, 60)
    assert_follows(result.sizes, [0, *index_cases / n * stats.poisson.pmf(n - index_cases, mean * n)])
    assert result.sizes.max() <= result.max_size == 60
    assert np.array_equal(result.censored, result.sizes == 60)


def test_overdispersed_sizes(assert_follows):
    sizes = branching(NegativeBinomial(mean=0.9, dispersion=0.16), runs=RUNS, rng=0).sizes
    n = np.arange(1, 200)
    assert_follows(sizes, [0, *stats.nbinom.pmf(n - 1, 0.16 * n, 0.16 / 1.06) / n])


def test_critical_geometric_generations(assert_follows):
    # Generation t is empty with probability t / (t + 1), and otherwise geometric with mean t + 1.
    result = branching(Geometric(mean=1), runs=RUNS, max_size=5000, generations=3, rng=0)
    t = np.arange(1, 20)
    assert_follows(result.durations, [0, *1 / (t * (t + 1))])
    assert_follows(result.active(3), [3 / 4, *stats.geom.pmf(t, 1 / 4) / 4])
    assert_follows(result.total(1), [0, *0.5**t])
    assert np.array_equal(sum(result.active(t) for t in range(4)), result.total(3))


def test_index_cases_have_their_own_law(assert_follows):
    sizes = branching(Bernoulli(0.5), first=Constant(2), index_cases=2, runs=RUNS, rng=0).sizes
    assert_follows(sizes - 6, stats.nbinom.pmf(np.arange(20), 4, 0.5))


def test_a_tail_with_no_mean(assert_follows):
    sizes = branching(Constant(0), first=PowerLaw(1.5), runs=RUNS, max_size=300, rng=0).sizes
    assert_follows(sizes, [0, 0, *np.arange(1, 299) ** -1.5 / special.zeta(1.5)])


def test_mass_at_infinity_is_censored(assert_follows):
    result = branching(Defective(), runs=RUNS, max_size=10**8, rng=0)
    assert_follows(result.sizes, [0, *0.5 * 0.3 ** np.arange(30)])
    assert_follows(result.censored.astype(int), [5 / 7, 2 / 7])


@pytest.mark.parametrize(
    ("children", "max_size", "size", "duration"),
    [(0, 10, 1, 1), (0, 1, 1, 1), (1, 10, 10, 10), (2, 7, 7, 3), (2, 8, 8, 4), (500, 10, 10, 2)],
)
def test_fixed_offspring(children, max_size, size, duration):
    result = branching(Constant(children), runs=3, max_size=max_size)
    assert (set(result.sizes), set(result.durations)) == ({size}, {duration})
    assert result.sizes.dtype == np.int64


def test_generations_of_a_stopped_run():
    result = branching(Constant(2), runs=1, max_size=10, generations=4)
    assert [result.active(t)[0] for t in range(5)] == [1, 2, 4, -1, -1]
    assert [result.total(t)[0] for t in range(5)] == [1, 3, 7, 10, 10]
    with pytest.raises(InputError, match="generations=5"):
        result.active(5)


def test_exact_parameters_act_as_floats():
    exact, rounded = (branching(Poisson(mean), runs=100, rng=0) for mean in (sympy.Rational(1, 2), 0.5))
    assert np.array_equal(exact.sizes, rounded.sizes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"offspring": 0.9}, "offspring must be a PGF"),
        ({"offspring": Poisson(sympy.Symbol("R", positive=True))}, "R"),
        ({"first": [0.5, 0.5]}, "first must be a PGF"),
        ({"index_cases": 0}, "index_cases"),
        ({"index_cases": 5, "max_size": 4}, "max_size"),
        ({"max_size": 10**12}, "max_size must be at most"),
        ({"generations": 10**12}, "generations must be at most"),
        ({"generations": 10**5, "runs": 10**5}, "runs must be at most"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        branching(**{"offspring": Poisson(0.5), **options})
