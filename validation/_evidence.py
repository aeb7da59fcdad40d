"""The tests from which cases are made: of a law, of probabilities, of a mean and of printed digits."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

import pgfkit as pk
from validation._registry import Outcome


def same_law(law: pk.PGF, samples: Any, censored_at: int | None = None) -> Outcome:
    """Test a whole law. The error is the total variation."""
    result = pk.compare(law, samples, censored_at=censored_at)
    return Outcome(result.p_value, result.total_variation, result.noise, f"law, {result.n:,} runs")


def same_probabilities(theory: ArrayLike, hits: ArrayLike, trials: ArrayLike, allowance: float = 0) -> Outcome:
    """Test that each frequency is within ``allowance`` of its probability. The error is the largest difference.

    The binomial tests are exact and share the false-alarm rate, so they may be dependent.
    """
    p, k, n = np.broadcast_arrays(*map(np.atleast_1d, (theory, hits, trials)))
    too_few = stats.binom.cdf(k, n, np.maximum(p - allowance, 0))
    too_many = stats.binom.sf(k - 1, n, np.minimum(p + allowance, 1))
    worst = np.abs(k / n - p).argmax()
    return Outcome(
        p_value=float(np.minimum(1, 2 * len(p) * np.minimum(too_few, too_many).min())),
        error=float(abs(k / n - p)[worst]),
        noise=math.sqrt(p[worst] * (1 - p[worst]) / n[worst]),
        note=f"probability, {n.max():,} runs{_allowed(allowance)}",
    )


def same_mean(theory: float, samples: ArrayLike, allowance: float = 0) -> Outcome:
    """Test that the mean of many light-tailed samples is within ``allowance`` of the theory."""
    values = np.asarray(samples, dtype=float)
    error, noise = abs(float(values.mean()) - theory), float(stats.sem(values))
    p_value = 1.0 if error <= allowance else 2 * stats.t.sf((error - allowance) / noise, len(values) - 1)
    return Outcome(float(p_value), error, noise, f"mean, {len(values):,} runs{_allowed(allowance)}")


def same_digits(theory: float, printed: str) -> Outcome:
    """Test that a value rounds to the decimal on record. Nothing is random, so the p-value is 0 or 1."""
    rounded = f"{theory:.{len(printed.partition('.')[2])}f}"
    return Outcome(float(rounded == printed), abs(theory - float(printed)), 0, f"digits, {theory:.6g} for {printed}")


def all_of(outcomes: Iterable[Outcome]) -> Outcome:
    """Return the worst of several tests, which share the false-alarm rate."""
    found = list(outcomes)
    found.sort(key=lambda outcome: -outcome.error)  # of those within their allowance, show the furthest off
    worst = found[np.argmin([outcome.p_value for outcome in found])]  # NaN counts as the least
    return replace(worst, p_value=float(np.minimum(1, len(found) * worst.p_value)))


def _allowed(allowance: float) -> str:
    return f", allowance {allowance:.2g}" if allowance else ""
