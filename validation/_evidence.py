"""The tests from which cases are made. Each can be run again, on the same samples, with its theory perturbed."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

import pgfkit as pk
from validation._trial import Array

_REFUTED = 1e-9  # the p-value below which a theory that is known to be wrong must fall


@dataclass(frozen=True)
class Outcome:
    """The result of a test. The error, the noise, the allowance and a perturbation all have the same unit.

    Attributes
    ----------
    p_value
        The chance of a fit as bad, if the theory is right to within ``allowance``.
    error, noise
        How far off the theory is, and how far sampling noise alone would put it.
    perturbed
        The p-value that the theory gets when it is moved up or down by so much.
    simulated
        Whether the evidence is a random sample.
    """

    p_value: float
    error: float
    noise: float
    note: str
    perturbed: Callable[[float], float]
    allowance: float = 0
    simulated: bool = True

    def detectable(self, alpha: float) -> float:
        """The least perturbation that is rejected at ``alpha`` in both directions, to 1%; ``inf`` if it is above 1."""

        def rejected(size: float) -> bool:
            return self.perturbed(size) < alpha and self.perturbed(-size) < alpha

        low, high = 1e-9, 1.0
        if not rejected(high):
            return math.inf
        while high > 1.01 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if rejected(middle) else (middle, high)
        return high


def same_probabilities(theory: ArrayLike, hits: ArrayLike, trials: ArrayLike, allowance: float = 0) -> Outcome:
    """Test that each frequency is within ``allowance`` of its probability. The error is the largest difference.

    The binomial tests are exact and share the false-alarm rate, so they may be dependent. An entry with no trials is
    left out. A perturbation moves the probability nearest to 1/2, and changes the odds of all by the same factor.
    """
    columns = np.broadcast_arrays(*map(np.atleast_1d, (np.asarray(theory, dtype=float), hits, trials)))
    p, k, n = (column[columns[2] > 0] for column in columns)
    lead, worst = np.abs(p - 0.5).argmin(), np.abs(k / n - p).argmax()

    def test(p: Array) -> float:
        too_few = stats.binom.cdf(k, n, np.maximum(p - allowance, 0))
        too_many = stats.binom.sf(k - 1, n, np.minimum(p + allowance, 1))
        return _shared(2 * len(p), np.minimum(too_few, too_many).min())

    def perturbed(size: float) -> float:
        if not 0 < (target := p[lead] + size) < 1:
            return 0  # no theory can be so far off in this direction
        log_factor = special.logit(target) - special.logit(p[lead]) if 0 < p[lead] < 1 else 0
        moved = special.expit(special.logit(p.clip(0, 1)) + log_factor)
        moved[lead] = target
        return test(moved)

    error, noise = float(abs(k / n - p)[worst]), math.sqrt(abs(p[worst] * (1 - p[worst])) / n[worst])
    return Outcome(test(p), error, noise, f"probability, {n.max():,} runs", perturbed, allowance)


def same_law(law: pk.PGF, samples: Any, censored_at: int | None = None) -> Outcome:
    """Test a whole law by `pgfkit.compare`, and by its cdf at the same bins. The error is the total variation.

    A perturbation moves so much mass from one side of the median to the other, and the cdf alone must reject it.
    """
    whole = pk.compare(law, samples, censored_at=censored_at)
    expected, observed = np.cumsum([(each.expected, each.observed) for each in whole.bins], axis=0).T
    cdf = same_probabilities(expected / expected[-1], observed, whole.n)
    return Outcome(
        _shared(2, np.minimum(whole.p_value, cdf.p_value)),
        whole.total_variation,
        whole.noise,
        f"law, {whole.n:,} runs",
        lambda size: _shared(2, cdf.perturbed(size)),
    )


def same_table(law: pk.JointPGF, columns: Mapping[Hashable, Array], side: int = 5) -> Outcome:
    """Test the corner of a joint law where every count is below ``side``."""
    rows = np.column_stack(list(columns.values()))
    hits, _ = np.histogramdd(rows, [np.arange(side + 1) - 0.5] * len(columns))
    return same_probabilities(law.pmf(dict.fromkeys(columns, range(side))).ravel(), hits.ravel(), len(rows))


def same_mean(theory: float, samples: ArrayLike, allowance: float = 0, unit: float | None = None) -> Outcome:
    """Test that the mean of many light-tailed samples is within ``allowance`` of the theory.

    Errors are relative to the theory, or to ``unit`` if that is given. Shares have the unit 1.
    """
    values, unit = np.asarray(samples, dtype=float), unit or abs(float(theory)) or 1
    gap, noise = float(theory - values.mean()) / unit, float(values.std(ddof=1)) / math.sqrt(len(values)) / unit
    freedom = len(values) - 1

    def perturbed(size: float) -> float:
        excess = abs(gap + size) - allowance
        return 1.0 if excess <= 0 else 0.0 if noise == 0 else float(2 * special.stdtr(freedom, -excess / noise))

    return Outcome(perturbed(0), abs(gap), noise, f"mean, {len(values):,} runs", perturbed, allowance)


def same_means(theory: ArrayLike, samples: ArrayLike, allowance: float = 0, unit: float | None = None) -> Outcome:
    """Test each column of ``samples`` by `same_mean`."""
    pairs = zip(np.ravel(theory), np.transpose(samples), strict=True)
    return all_of(same_mean(mean, column, allowance, unit) for mean, column in pairs)


def same_moments(law: Any, samples: Array) -> Outcome:
    """Test the mean, variance, standard deviation and skewness of a discrete or continuous law."""
    std, skewness, z = law.std(), law.skewness(), (samples - law.mean()) / law.std()
    # Each sample is a value's influence on the usual estimate, which has the least noise.
    return all_of(
        [
            same_mean(law.mean(), samples, unit=std),
            same_mean(law.var(), (std * z) ** 2),
            same_mean(std, std * (z**2 + 1) / 2),
            same_mean(skewness, z**3 - 3 * z - 1.5 * skewness * (z**2 - 1), unit=max(abs(skewness), 1)),
        ]
    )


def same_numbers(theory: ArrayLike, expected: ArrayLike, tolerance: float = 1e-6) -> Outcome:
    """Test numbers that nothing random enters, so the p-value is 0 or 1. Errors are relative above 1."""
    gaps = np.subtract(theory, expected) / np.maximum(np.abs(expected), 1)

    def perturbed(size: float) -> float:
        return float(np.all(np.abs(gaps + size) <= tolerance))

    return Outcome(perturbed(0), float(np.abs(gaps).max()), 0, "numbers", perturbed, tolerance, simulated=False)


def same_digits(theory: float, printed: str) -> Outcome:
    """Test that a value below 1 rounds to the decimal on record."""
    outcome = same_numbers(theory, float(printed), 0.5 * 10.0 ** -len(printed.partition(".")[2]))
    return replace(outcome, note=f"digits, {theory:.6g} for {printed}")


def all_of(outcomes: Iterable[Outcome]) -> Outcome:
    """Return the worst of several tests, which share the false-alarm rate. Each must reject a perturbation itself."""
    parts = sorted(outcomes, key=lambda part: -part.error)  # of those within their allowance, show the furthest off
    worst = parts[np.argmin([part.p_value for part in parts])]  # NaN counts as the least
    return replace(
        worst,
        p_value=_shared(len(parts), worst.p_value),
        perturbed=lambda size: _shared(len(parts), np.max([part.perturbed(size) for part in parts])),
        allowance=max(part.allowance for part in parts),
        simulated=all(part.simulated for part in parts),
    )


def provided(condition: Any, outcome: Outcome) -> Outcome:
    """Return the outcome if the condition holds, and otherwise a failure."""
    return outcome if condition else replace(outcome, p_value=0, note=f"{outcome.note}; a condition does not hold")


def refuting(wrong: Outcome, right: Outcome) -> Outcome:
    """Pass only if a known limit or misprint shows: the same test must refute one theory and bear out another."""
    note = f"{right.note}; refuted with error {wrong.error:.2g} and p = {wrong.p_value:.1g}"
    return provided(wrong.p_value < _REFUTED, replace(right, note=note))


def _shared(tests: int, least: Any) -> float:
    """Bonferroni's p-value for the least of so many. NaN stays NaN."""
    return float(np.minimum(1, tests * least))
