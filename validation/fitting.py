"""Fits, likelihoods, control and the share of cases, against data drawn case by case."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import pgfkit as pk
from pgfkit.inference import forecast
from pgfkit.numerics._arrays import Integers
from validation._evidence import all_of, same_mean, same_probabilities
from validation._registry import Outcome, Trial, case

Study = Callable[[Generator, float, float], pk.fit.Fit]

# The chi-square law of the likelihood ratio is a limit, so "about 95%" and "about 1%" are allowed this much.
ALLOWANCE = 0.01


def _litters(rng: Generator, mean: float, k: float, n: int) -> Integers:
    return rng.poisson(rng.gamma(k, mean / k, n))


def _chains(litters: Callable[[int], Integers], starts: Integers, stop: Any = math.inf) -> Integers:
    """The size of each chain, which is followed until it ends or reaches its ``stop``."""
    sizes, active = starts.copy(), starts
    while (active := active * (sizes < stop)).any():
        chain_of = np.repeat(np.arange(len(sizes)), active)
        active = np.bincount(chain_of, litters(len(chain_of)), len(sizes)).astype(np.int64)
        sizes += active
    return sizes


def _ones(n: int) -> Integers:
    return np.ones(n, dtype=np.int64)


def offspring(n: int, rng: Generator, mean: float, k: float) -> pk.fit.Fit:
    return pk.fit.offspring(_litters(rng, mean, k, n))


def chains(rng: Generator, mean: float, k: float) -> pk.fit.Fit:
    return pk.fit.chain_sizes(_chains(partial(_litters, rng, mean, k), _ones(150)))


def index_cases(rng: Generator, mean: float, k: float) -> pk.fit.Fit:
    starts = rng.integers(1, 5, 100)
    return pk.fit.chain_sizes(_chains(partial(_litters, rng, mean, k), starts), index_cases=starts)


def censored(rng: Generator, mean: float, k: float) -> pk.fit.Fit:
    return pk.fit.chain_sizes(_chains(partial(_litters, rng, mean, k), _ones(200), 15), censored_at=15)


def running(rng: Generator, mean: float, k: float) -> pk.fit.Fit:
    """Each chain is followed up to a size of its own, chosen beforehand."""
    stops = rng.integers(2, 16, 200)
    sizes = _chains(partial(_litters, rng, mean, k), _ones(200), stops)
    return pk.fit.chain_sizes(np.minimum(sizes, stops), running=sizes >= stops)


def smallest(rng: Generator, mean: float, k: float) -> pk.fit.Fit:
    sizes = _chains(partial(_litters, rng, mean, k), _ones(3000))
    return pk.fit.chain_sizes(sizes[sizes >= 2], min_size=2)


def coverage(study: Study, mean: float, k: float, repeats: int, trial: Trial) -> Outcome:
    """How often each 95% interval holds the truth, and how often the check rejects the true family."""
    n, hits, alarms = trial.size(repeats // 12, repeats), np.zeros(2), 0
    for _ in range(n):
        fit = study(trial.rng, mean, k)
        (low, high), (least, most) = fit.interval("mean"), fit.interval("dispersion")
        hits += low <= mean <= high, least <= k <= most
        alarms += fit.adequacy.rejected
    outcome = same_probabilities([0.95, 0.95, 0.01], [*hits, alarms], n, ALLOWANCE)
    return replace(outcome, note=f"of {n}: R {hits[0] / n:.1%}, k {hits[1] / n:.1%}, rejected {alarms / n:.1%}")


_STUDIES: dict[str, tuple[Study, float, float, int]] = {
    "offspring": (partial(offspring, 200), 0.9, 0.3, 600),
    "few-offspring": (partial(offspring, 40), 2.5, 0.5, 400),
    "chains": (chains, 0.6, 0.3, 500),
    "index-cases": (index_cases, 0.7, 0.5, 400),
    "censored": (censored, 1.4, 0.4, 250),
    "running": (running, 0.8, 0.4, 250),
    "smallest-size": (smallest, 0.6, 0.4, 250),
}
for _name, _setting in _STUDIES.items():
    case(f"fitting/coverage/{_name}")(partial(coverage, *_setting))


@case("fitting/stopped-at-a-date/overestimates")
def stopped_at_a_date(trial: Trial) -> Outcome:
    """A known limit. It passes if chains that are seen after 1 to 6 generations put R above its true value."""
    n, mean = trial.size(5000, 50_000), 0.9
    law = pk.NegativeBinomial(mean=mean, dispersion=0.4)
    runs = pk.sim.branching(law, runs=n, generations=6, rng=trial.rng)
    ages = trial.rng.integers(0, 6, n)
    sizes, active = (np.choose(ages, [count(t + 1) for t in range(6)]) for count in (runs.total, runs.active))
    fit = pk.fit.chain_sizes(sizes, running=active > 0)
    note = f"R {fit.mean:.2f} for {mean}, {(active > 0).mean():.0%} running"
    return Outcome(float(fit.interval("mean")[0] > mean), fit.mean - mean, 0, note)


@case("fitting/share-of-cases")
def share_of_cases(trial: Trial) -> Outcome:
    def ranked(counts: Integers) -> float:
        caused = np.cumsum(np.sort(counts[counts > 0])[::-1])
        return float(np.interp(0.8 * caused[-1], caused, np.arange(1, len(caused) + 1)) / len(counts))

    n, rng = trial.size(20_000, 100_000), trial.rng
    draws: dict[pk.PGF, Callable[[], Integers]] = {
        pk.NegativeBinomial(mean=2.5, dispersion=0.16): lambda: _litters(rng, 2.5, 0.16, n),
        pk.PowerLaw(3.5).shift(-1): lambda: rng.zipf(3.5, n) - 1,
    }
    return all_of(same_mean(pk.share_of_cases(law), [ranked(draw()) for _ in range(40)]) for law, draw in draws.items())


def control(individual: float, population: float, trial: Trial) -> Outcome:
    rng, runs, sizes = trial.rng, trial.size(20_000, 300_000), np.array([1, 2, 5, 20, 60])

    def litters(n: int) -> Integers:
        return rng.binomial(_litters(rng, 2, 0.5, n), 1 - population) * (rng.random(n) >= individual)

    reached = _chains(litters, 2 * _ones(runs), 61)
    found = forecast(2, 0.5, 2, individual_control=individual, population_control=population)
    return same_probabilities(found.size_pmf.cumsum()[sizes], (reached[:, None] <= sizes).sum(axis=0), runs)


for _name, _shares in {"individual": (0.3, 0), "population": (0, 0.3), "both": (0.4, 0.3)}.items():
    case(f"fitting/control/{_name}")(partial(control, *_shares))


def likelihood(kind: str, trial: Trial) -> Outcome:
    """The likelihood of one observation is how often it occurs among those large enough to be seen."""
    law = pk.mixture([pk.Poisson(0.3), pk.Binomial(6, 0.5)], [4, 1])
    runs = pk.sim.branching(law, index_cases=2, runs=trial.size(50_000, 1_000_000), max_size=10**5, rng=trial.rng)
    values = getattr(runs, kind)
    seen, theory, hits = values[values >= 3], [], []
    for value, going in [(3, False), (4, False), (8, False), (5, True), (12, True)]:
        options: dict[str, Any] = {kind: [value], "running": going, "index_cases": 2, "min_size": 3}
        theory.append(math.exp(pk.fit.log_likelihood(law, **options)))
        hits.append((seen >= value if going else seen == value).sum())
    return same_probabilities(theory, hits, len(seen))


for _name in ("sizes", "durations"):
    case(f"fitting/likelihood/{_name}")(partial(likelihood, _name))
