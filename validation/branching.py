"""Single-type branching processes against `pgfkit.sim.branching`."""

from functools import partial

import numpy as np

import pgfkit as pk
from validation._evidence import same_law, same_probabilities
from validation._registry import Check, Outcome, Trial, case

BELOW = pk.BranchingProcess(pk.NegativeBinomial(mean=0.9, dispersion=0.16))
CRITICAL = pk.BranchingProcess(pk.Poisson(1))
ABOVE = pk.BranchingProcess(pk.NegativeBinomial(mean=1.5, dispersion=0.5))
SEVERAL = pk.BranchingProcess(pk.Geometric(mean=1.2), index_cases=3)
FIRST = pk.BranchingProcess(pk.Binomial(3, 0.25), first=pk.Poisson(4), index_cases=2)
HEAVY = pk.BranchingProcess(pk.PowerLaw(2.5).shift(-1))
EMPIRICAL = pk.BranchingProcess(pk.Empirical({0: 70, 2: 25, 10: 5}))  # critical, with odd sizes only

# For ABOVE, SEVERAL and FIRST, an outbreak that ends after so many cases has a probability below 1e-12.
ESCAPED = 3000


def _simulate(
    process: pk.BranchingProcess, trial: Trial, max_size: int, generations: int | None = None
) -> pk.sim.BranchingRuns:
    return pk.sim.branching(
        process.offspring,
        first=process.first,
        index_cases=process.index_cases,
        runs=trial.size(50_000, 1_000_000),
        max_size=max_size,
        generations=generations,
        rng=trial.rng,
    )


def total_size(process: pk.BranchingProcess, trial: Trial) -> Outcome:
    return same_law(process.total_size(), _simulate(process, trial, trial.size(1000, 3000)))


def generation(process: pk.BranchingProcess, t: int, trial: Trial) -> Outcome:
    return same_law(process.generation(t), _simulate(process, trial, 10_000, t).active(t))


def size_so_far(process: pk.BranchingProcess, t: int, trial: Trial) -> Outcome:
    return same_law(process.total_size(t), _simulate(process, trial, 1000, t).total(t), censored_at=1000)


def duration(process: pk.BranchingProcess, trial: Trial) -> Outcome:
    runs = _simulate(process, trial, ESCAPED)
    return same_law(process.duration(), np.where(runs.censored, np.inf, runs.durations))


def critical_duration(trial: Trial) -> Outcome:
    # A run that is stopped at 10^4 cases has lasted well over 20 generations.
    return same_law(CRITICAL.duration(), _simulate(CRITICAL, trial, 10_000).durations, censored_at=20)


def hazard(process: pk.BranchingProcess, trial: Trial) -> Outcome:
    runs, ts = _simulate(process, trial, ESCAPED), np.arange(1, 11)
    durations = np.where(runs.censored, np.inf, runs.durations)[:, None]
    return same_probabilities(process.hazard(ts), (durations == ts).sum(axis=0), (durations >= ts).sum(axis=0))


def extinction(process: pk.BranchingProcess, trial: Trial) -> Outcome:
    """By several generations, and ever."""
    runs, ts = _simulate(process, trial, ESCAPED), [1, 2, 5, 10]
    ended = runs.durations[~runs.censored]
    theory = [*process.extinction_probability(ts), process.extinction_probability()]
    return same_probabilities(theory, [*((ended <= t).sum() for t in ts), len(ended)], len(runs.sizes))


_CASES: dict[str, Check] = {
    "size/below": partial(total_size, BELOW),
    "size/critical": partial(total_size, CRITICAL),
    "size/above": partial(total_size, ABOVE),
    "size/index-cases": partial(total_size, SEVERAL),
    "size/first": partial(total_size, FIRST),
    "size/heavy-tailed": partial(total_size, HEAVY),
    "size/empirical": partial(total_size, EMPIRICAL),
    "generation/critical": partial(generation, CRITICAL, 10),
    "generation/above": partial(generation, ABOVE, 5),
    "generation/first": partial(generation, FIRST, 3),
    "size-so-far/above": partial(size_so_far, ABOVE, 6),
    "size-so-far/first": partial(size_so_far, FIRST, 3),
    "duration/below": partial(duration, FIRST),
    "duration/critical": critical_duration,
    "duration/above": partial(duration, ABOVE),
    "hazard/below": partial(hazard, FIRST),
    "hazard/above": partial(hazard, ABOVE),
    "extinction/above": partial(extinction, ABOVE),
    "extinction/index-cases": partial(extinction, SEVERAL),
}
for _name, _check in _CASES.items():
    case(f"branching/{_name}")(_check)
