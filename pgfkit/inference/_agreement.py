"""Whether a theory of outbreak sizes is close enough to a simulation to be used."""

import math
from dataclasses import dataclass
from typing import Literal

from scipy.special import bdtr, bdtrc, stdtrit

from pgfkit.core import PGF
from pgfkit.inference._bins import Bin
from pgfkit.inference._compare import compare
from pgfkit.inference._comparison import Comparison
from pgfkit.inference._ranges import size_ranges
from pgfkit.inference._samples import tally
from pgfkit.numerics._arrays import Integers, Reals

# What counts as a difference that matters. These are conventions, and docs/commands.md lists them.
VARIATION_TOLERANCE = 0.02
TAIL_FACTOR = 1.5
RAREST_TAIL = 1e-4
ATTACK_TOLERANCE = 0.05
FEWEST_RUNS = 400

_ALPHA = 0.001
_LARGEST_CUT = 10_000
_SEPARATION = 1.05  # most outbreaks past the cut must be epidemics


@dataclass(frozen=True)
class LargeOutbreaks:
    """Outbreaks of at least ``cut`` nodes, which stand for the theory's infinite ones.

    Attributes
    ----------
    share
        Their observed and expected number.
    distinct
        Whether the theory puts a gap between them and the small ones. It does not near the threshold.
    attack_rate, theory_attack_rate
        The mean share of nodes that they reach, NaN if there were none; and the theory's value.
    attack_differs
        Whether the two differ by more than both chance and the tolerance.
    """

    cut: int
    share: Bin
    distinct: bool
    attack_rate: float
    theory_attack_rate: float
    attack_differs: bool


@dataclass(frozen=True)
class Agreement:
    """One theory beside one simulation.

    Attributes
    ----------
    comparison
        The test of the sizes, censored at the cut if the theory has epidemics.
    ranges
        Counts in round ranges of size.
    tail_gaps
        The open-ended ranges whose counts differ by more than both chance and the tolerance.
    large
        The large outbreaks, if the theory has epidemics.
    """

    comparison: Comparison
    ranges: tuple[Bin, ...]
    tail_gaps: tuple[Bin, ...]
    large: LargeOutbreaks | None

    @property
    def bulk_differs(self) -> bool:
        """Whether the common sizes differ by more than both chance and the tolerance."""
        test = self.comparison
        return not test.passed and test.total_variation - test.noise > VARIATION_TOLERANCE

    @property
    def verdict(self) -> Literal["agree", "close", "differ", "inconclusive"]:
        """``close`` is a difference that is detectable but small; ``inconclusive`` means too few runs."""
        if self.bulk_differs or self.tail_gaps or (self.large and self.large.attack_differs):
            return "differ"
        if self.comparison.n < FEWEST_RUNS:
            return "inconclusive"
        return "agree" if self.comparison.passed else "close"


def assess(law: PGF, attack_rate: float, sizes: Integers, nodes: int) -> Agreement:
    """Set a theory's size law and attack rate beside the sizes simulated on a graph."""
    runs = len(sizes)
    cut, distinct = _cut(law, attack_rate, nodes) if law.sf(math.inf) else (None, False)
    rows = size_ranges(law, min(nodes, _LARGEST_CUT) if cut is None else cut - 1, max(1 / runs, RAREST_TAIL / 10))
    counted = tally(sizes)

    def count(low: float, high: float, probability: float) -> Bin:
        observed = counted.counts[(counted.values >= low) & (counted.values <= high)].sum()
        return Bin(low, high, int(observed), runs * probability)

    large = None
    if cut is not None:
        share = count(cut, math.inf, float(law.sf(cut - 1)))
        large = _large(sizes[sizes >= cut] / nodes, share, distinct, attack_rate)
        low, _, beyond = rows[-1]
        if low < cut:
            rows[-1:] = [(low, cut - 1, max(0.0, beyond - share.expected / runs)), (cut, math.inf, law.sf(cut - 1))]
    tails = [count(low, math.inf, sum(row[2] for row in rows[i:])) for i, (low, _, _) in enumerate(rows) if i]
    return Agreement(
        comparison=compare(law, sizes, censored_at=cut, alpha=_ALPHA),
        ranges=tuple(count(*row) for row in rows),
        tail_gaps=tuple(tail for tail in tails if _is_gap(tail, runs, _ALPHA / len(tails))),
        large=large,
    )


def _cut(law: PGF, attack_rate: float, nodes: int) -> tuple[int, bool]:
    """The size from which an outbreak is large, and whether nearly all such are epidemics in theory."""
    critical = min(nodes ** (2 / 3), _LARGEST_CUT)  # the scale of the largest outbreaks at the threshold
    cut = _rounded(min(critical, attack_rate * nodes / 2))
    if law.sf(cut - 1) <= _SEPARATION * law.sf(math.inf):
        return cut, True
    return _rounded(critical), False


def _rounded(size: float) -> int:
    return max(2, round(float(f"{size:.2g}")))


def _large(reached: Reals, share: Bin, distinct: bool, theory: float) -> LargeOutbreaks:
    n = len(reached)
    mean, differs = float(reached.mean()) if n else math.nan, False
    if distinct and n > 1:
        chance = stdtrit(n - 1, 1 - _ALPHA / 2) * reached.std(ddof=1) / math.sqrt(n)
        differs = bool(abs(mean - theory) > max(chance, ATTACK_TOLERANCE * theory))
    return LargeOutbreaks(int(share.low), share, distinct, mean, theory, differs)


def _is_gap(tail: Bin, runs: int, alpha: float) -> bool:
    if max(tail.observed, tail.expected) < RAREST_TAIL * runs or 1 / TAIL_FACTOR <= tail.ratio <= TAIL_FACTOR:
        return False
    p = min(1.0, tail.expected / runs)
    return bool(2 * (bdtrc(tail.observed - 1, runs, p) if tail.ratio > 1 else bdtr(tail.observed, runs, p)) < alpha)
