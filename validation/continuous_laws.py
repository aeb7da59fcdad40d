"""The continuous laws of `pgfkit.takeover`, against NumPy's own samplers."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import integrate, stats

from pgfkit import takeover
from validation._evidence import Outcome, all_of, same_mean, same_moments, same_probabilities
from validation._registry import case, covers
from validation._trial import Array, Trial

_RUNS = 500_000, 3_000_000
_LEVELS = np.linspace(0.01, 0.99, 9)
_RATES = np.array([1, 1, 2.5, 7])


def _gumbel(rng: Generator, n: int) -> Array:
    return rng.gumbel(-np.euler_gamma, size=n)


def _lattice(rng: Generator, n: int) -> Array:
    means = np.tile(np.arange(1, 11) ** (-2 / 3), 2)
    return np.asarray(sum(rng.exponential(mean, n) - mean for mean in means) / np.linalg.norm(means))


_LAWS: dict[str, tuple[Callable[[], takeover.ContinuousLaw], Callable[[Generator, int], Array]]] = {
    "takeover.normal": (lambda: takeover.normal(), lambda rng, n: rng.normal(size=n)),
    "takeover.gumbel": (lambda: takeover.gumbel(), _gumbel),
    "takeover.two_gumbel": (lambda: takeover.two_gumbel(), lambda rng, n: _gumbel(rng, n) + _gumbel(rng, n)),
    "takeover.exponential_sum": (
        lambda: takeover.exponential_sum(_RATES),
        lambda rng, n: rng.exponential(1 / _RATES, (n, len(_RATES))).sum(axis=1),
    ),
    "takeover.lattice_limit": (lambda: takeover.lattice_limit(3, terms=10), _lattice),
    "takeover.LogNormal": (lambda: takeover.LogNormal(1, 0.25, -2), lambda rng, n: rng.lognormal(1, 0.25, n) - 2),
    "ContinuousLaw.scaled": (
        lambda: takeover.gumbel().scaled(10, 3),
        lambda rng, n: 10 + 3 * np.sqrt(6) / np.pi * _gumbel(rng, n),
    ),
}


@covers("pdf", "cdf", "sf", "ppf", "mean", "var", "std", "skewness", of="ContinuousLaw")
def queries(
    make: Callable[[], takeover.ContinuousLaw], sampler: Callable[[Generator, int], Array], trial: Trial
) -> Outcome:
    law, samples = make(), np.sort(sampler(trial.rng, trial.size(*_RUNS)))
    points = law.ppf(_LEVELS)
    below, grid = np.searchsorted(samples, points), np.linspace(points[:-1], points[1:], 17)
    cdfs = [same_probabilities(cdf, below, len(samples)) for cdf in (_LEVELS, law.cdf(points), 1 - law.sf(points))]
    density = same_probabilities(integrate.simpson(law.pdf(grid), x=grid, axis=0), np.diff(below), len(samples))
    return all_of([*cdfs, density, same_moments(law, samples)])


for _quantity, _entry in _LAWS.items():
    case(f"continuous-laws/{_quantity.partition('.')[2]}")(covers(_quantity)(partial(queries, *_entry)))


@case("continuous-laws/lognormal_match")
@covers("takeover.lognormal_match", "LogNormal.a", "LogNormal.b", "LogNormal.c")
def lognormal_match(trial: Trial) -> Outcome:
    """Draws with the matched parameters have the moments of the law that was matched."""
    match = takeover.lognormal_match(takeover.two_gumbel())
    return same_moments(takeover.two_gumbel(), match.c + trial.rng.lognormal(match.a, match.b, trial.size(*_RUNS)))


@case("continuous-laws/kolmogorov_distance")
@covers("takeover.kolmogorov_distance")
def kolmogorov_distance(trial: Trial) -> Outcome:
    """The largest gap between two samples of 20 000 is up to 2% above that between their laws."""
    rng, n = trial.rng, 20_000
    gaps = [stats.ks_2samp(rng.normal(1, 1, n), _gumbel(rng, n), method="asymp")[0] for _ in range(trial.size(30, 300))]
    return same_mean(takeover.kolmogorov_distance(takeover.normal().scaled(1, 1), takeover.gumbel()), gaps, 0.02)
