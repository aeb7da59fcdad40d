"""The theorems of the paper on superspreading in edge-based SIR, corrected where they need it, on its three networks.

Nothing is random. Each statement is written out here from the degree law, and set against `EdgeBasedSIR`.
The recovery rate is 1 throughout.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.integrate import cumulative_simpson, simpson

import pgfkit as pk
from validation._registry import Outcome, Trial, case
from validation.sir import NETWORKS, R0

# A claim is its error as a share of its tolerance: at most 1 if it holds.
Statement: TypeAlias = Callable[[pk.PGF], Iterator[float]]

_SEEDED, _TINY = 1e-4, 1e-16
_Q = 1 - _SEEDED
_TIMES = np.array([0.5, 1.5, 3, 5])
_DENSE = np.linspace(0, 12, 600)
_DEGREES = np.arange(600)


@cache
def _epidemic(degree: pk.PGF, seeded: float = _SEEDED) -> pk.EdgeBasedSIR:
    return pk.EdgeBasedSIR(degree, r0=R0, initial_fraction=seeded)


def _close(found: ArrayLike, expected: ArrayLike, tolerance: float = 1e-6) -> float:
    """The tolerance is relative above 1 and absolute below."""
    return float(np.max(np.abs(np.subtract(found, expected)) / np.maximum(np.abs(expected), 1))) / tolerance


def _holds(condition: Any) -> float:
    return 0 if np.all(condition) else math.inf


def _theorem(name: str) -> Callable[[Statement], Statement]:
    def register(statement: Statement) -> Statement:
        @case(f"sir/theorem/{name}")
        def check(_: Trial) -> Outcome:
            claims = [claim for degree in NETWORKS.values() for claim in statement(degree)]
            worst = float(np.max(claims))
            return Outcome(float(worst <= 1), worst, 0, f"{len(claims)} claims, error as a share of the tolerance")

        return statement

    return register


def _moment(path: Any, law: str, n: int, *, factorial: bool = False) -> Any:
    mean = getattr(path, f"mean_{law}")
    return mean if n == 1 else getattr(path, f"var_{law}") + mean**2 - factorial * mean


def _rate_of_change(degree: pk.PGF, law: str, n: int, *, factorial: bool = False) -> Any:
    step = 0.003
    path = _epidemic(degree).solve(_TIMES[:, None] + step * np.array([-2, -1, 1, 2]))
    return _moment(path, law, n, factorial=factorial) @ np.array([1, -8, 8, -1]) / (12 * step)


def _new_degrees(degree: pk.PGF, theta: float) -> Any:
    weights = _DEGREES * degree.pmf(_DEGREES) * theta**_DEGREES
    return weights / weights.sum()


def _late_excess(degree: pk.PGF) -> float:
    """The mean number of susceptible neighbours of the last new cases."""
    return float(_Q * degree.derivative(float(_epidemic(degree).solve(math.inf).theta), order=2) / degree.mean())


@_theorem("1-moments-of-infected-degree")
def moments_chase_those_of_new_cases(degree: pk.PGF) -> Iterator[float]:
    path = _epidemic(degree).solve(_TIMES)
    for n in (1, 2):
        target = np.array([_new_degrees(degree, theta) @ _DEGREES**n for theta in path.theta])
        pull = path.turnover * (target - _moment(path, "infected_degree", n))
        yield _close(_rate_of_change(degree, "infected_degree", n), pull, 1e-5)


@_theorem("2-turnover")
def turnover(degree: pk.PGF) -> Iterator[float]:
    """Lemma 2. The lower bound needs to hold at the start, and uniform seeding may start above the plateau."""
    epidemic, tiny = _epidemic(degree), _epidemic(degree, _TINY)
    rates, plateau = epidemic.solve(_DENSE).turnover, epidemic.beta * (degree.excess().mean() - 1)
    yield _holds(rates[np.less_equal(_DENSE, epidemic.peaks().incidence.time)] > 1)
    yield _holds(pk.EdgeBasedSIR(NETWORKS["high-dispersion"], r0=1.5).solve(0.01).turnover < 1)
    yield _holds(rates <= max(epidemic.beta * _Q * degree.mean(), plateau) * (1 + 1e-7))
    yield _holds(pk.EdgeBasedSIR(degree, r0=R0, seeding="paper").solve(_DENSE).turnover < plateau)
    yield _close(tiny.solve(tiny.peaks().infected_degree.time).turnover, plateau)
    yield _close(epidemic.solve(1500).turnover, epidemic.beta * max(_late_excess(degree) - 1, 0))


@_theorem("3-4-peak-of-infected-degree")
def cases_come_to_look_like_neighbours(degree: pk.PGF) -> Iterator[float]:
    tiny = _epidemic(degree, _TINY)
    law = tiny.infected_degree(tiny.peaks().infected_degree.time)
    yield _close(law.pmf(_DEGREES[:60]), _new_degrees(degree, 1)[:60])
    for n in (1, 2, 3):
        yield _close(law.moment(n), degree.moment(n + 1) / degree.mean())


@_theorem("5-peak-times")
def ratio_of_peak_times(degree: pk.PGF) -> Iterator[float]:
    """The printed bound is the limit itself. Differences between two seeds cancel the times' constant terms."""
    tiny, tinier = _epidemic(degree, _TINY), _epidemic(degree, _TINY**2)
    early, late, growth = tiny.peaks(), tinier.peaks(), (tiny.beta + 1) * (R0 - 1)
    ratio = (late.infected_degree.time - early.infected_degree.time) / (late.prevalence.time - early.prevalence.time)
    yield _close(ratio, 1 / 2 - 1 / (4 * growth + 2))
    yield _close(early.infected_degree.time, tiny.small_seed_peaks().infected_degree.time)


@_theorem("6-late-infected-degree")
def late_infected_degree(degree: pk.PGF) -> Iterator[float]:
    end = _epidemic(degree).solve(1500)
    newest = _new_degrees(degree, float(end.theta))
    for n in (1, 2):
        found, of_newest = _moment(end, "infected_degree", n), newest @ _DEGREES**n
        yield _close(found, of_newest) if _late_excess(degree) >= 1 else _holds(found > of_newest)


@_theorem("7-s1-moments-of-effective-degree")
def effective_degree(degree: pk.PGF) -> Iterator[float]:
    """The source term has no factor theta, and the second moment mixes over the age of an infection."""
    beta, path = _epidemic(degree).beta, _epidemic(degree).solve(_TIMES)
    psi = {n: degree.derivative(path.theta, order=n) for n in (1, 2, 3)}
    hazard = path.incidence * psi[2] / (_Q * psi[1] ** 2)
    yield _close(path.mean_effective_degree, path.turnover / beta)
    for n in (1, 2):
        moment = _moment(path, "effective_degree", n, factorial=True)
        source = (_Q * psi[1] / degree.mean()) ** n * psi[n + 1] / psi[1]
        expected = path.turnover * (source - moment) - n * (beta + hazard) * moment
        yield _close(_rate_of_change(degree, "effective_degree", n, factorial=True), expected, 1e-5)


@_theorem("8-peak-of-effective-degree")
def peak_of_effective_degree(degree: pk.PGF) -> Iterator[float]:
    tiny, spread = _epidemic(degree, _TINY), degree.var() / degree.mean()
    peak = tiny.peaks().effective_degree
    yield _close(peak.value, degree.mean() + max(spread - 2, 0))
    yield _holds(0 < peak.time < tiny.peaks().infected_degree.time if spread > 2 else peak.time == 0)
    yield _close(peak.time, tiny.small_seed_peaks().effective_degree.time)


@_theorem("9-late-effective-degree")
def late_effective_degree(degree: pk.PGF) -> Iterator[float]:
    """The limit has no factor theta."""
    limit = _epidemic(degree).solve([1500, math.inf]).mean_effective_degree
    yield _close(limit, max(_late_excess(degree) - 1, 0))
    yield _holds(limit < 1 / _epidemic(degree).beta)


@_theorem("10-s2-moments-of-secondary-cases")
def secondary_cases(degree: pk.PGF) -> Iterator[float]:
    epidemic, ages = _epidemic(degree), np.linspace(0, 25, 5001)
    slopes = degree.derivative(epidemic.solve(_TIMES[:, None] + ages).theta)
    reach = cumulative_simpson(epidemic.beta * np.exp(-epidemic.beta * ages) * slopes, x=ages, initial=0)
    path = epidemic.solve(_TIMES)
    for n in (1, 2):
        mean_power = simpson(np.exp(-ages) * (_Q * reach / degree.mean()) ** n, x=ages)
        expected = mean_power * degree.derivative(path.theta, order=n + 1) / slopes[:, 0]
        yield _close(_moment(path, "secondary_cases", n, factorial=True), expected)
    yield _holds(epidemic.solve(0).mean_secondary_cases < R0)


@_theorem("11-secondary-cases-decline")
def secondary_cases_decline(degree: pk.PGF) -> Iterator[float]:
    yield _holds(np.diff(_epidemic(degree).solve(_DENSE).mean_secondary_cases) < 1e-9)
    not_log_convex = pk.EdgeBasedSIR(pk.Empirical({2: 0.8, 20: 0.2}), beta=3).solve(_DENSE).mean_secondary_cases
    yield _holds(not_log_convex[-1] > not_log_convex.min() + 0.01)


@_theorem("12-late-secondary-cases")
def late_secondary_cases(degree: pk.PGF) -> Iterator[float]:
    beta, limit = _epidemic(degree).beta, _epidemic(degree).solve([1500, math.inf]).mean_secondary_cases
    yield _close(limit, beta / (beta + 1) * _late_excess(degree))
    yield _holds(limit < 1)


@_theorem("s3-s4-laws-of-new-cases")
def new_cases(degree: pk.PGF) -> Iterator[float]:
    epidemic, ks = _epidemic(degree), _DEGREES[:60]
    for t, theta in zip(_TIMES, epidemic.solve(_TIMES).theta, strict=True):
        degrees, susceptible = _new_degrees(degree, theta), _Q * degree.derivative(theta) / (degree.mean() * theta)
        yield _close(epidemic.new_infected_degree(t).pmf(ks), degrees[ks])
        exposed = stats.binom.pmf(ks[:, None], _DEGREES[:-1], susceptible) @ degrees[1:]
        yield _close(epidemic.new_effective_degree(t).pmf(ks), exposed)
