"""The forecast for an outbreak with negative-binomial offspring."""

import math
from dataclasses import dataclass

from pgfkit import _checks as checks
from pgfkit._errors import InputError
from pgfkit.branching import BranchingProcess
from pgfkit.core import NegativeBinomial
from pgfkit.inference._ranges import PMF_UP_TO, size_ranges
from pgfkit.numerics._arrays import Reals

MOST_INDEX_CASES = 10_000
_GENERATIONS = (1, 2, 5, 10, 20)
_RAREST = 1e-4


@dataclass(frozen=True, eq=False)
class Forecast:
    """The outcome of `forecast`.

    Attributes
    ----------
    size_pmf
        P(size = k) from k = 0 to 100 past the index cases.
    ranges
        The least size, greatest size and probability of each range of sizes. The last includes epidemics.
    ended_by
        For some generations, the probability that it holds no case.
    """

    mean: float
    dispersion: float
    index_cases: int
    epidemic_probability: float
    mean_size: float
    size_pmf: Reals
    ranges: list[tuple[float, float, float]]
    ended_by: dict[int, float]
    process: BranchingProcess


def forecast(mean: float, dispersion: float, index_cases: int = 1) -> Forecast:
    """Forecast an outbreak in which each case causes a negative-binomial number of others.

    A ``dispersion`` of ``inf`` is Poisson. Raises ``InputError`` for a negative mean, a dispersion that is not
    positive, or over 10 000 index cases.

    >>> round(forecast(1.5, 0.5).epidemic_probability, 7)
    0.2324081
    """
    offspring = NegativeBinomial(mean=checks.real("mean", mean), dispersion=checks.real("dispersion", dispersion))
    process = BranchingProcess(offspring, index_cases=index_cases)
    cases = process.index_cases
    if cases > MOST_INDEX_CASES:
        raise InputError(f"index_cases must be at most {MOST_INDEX_CASES:,}, got {cases:,}")
    size = process.total_size()
    return Forecast(
        mean=mean,
        dispersion=dispersion,
        index_cases=cases,
        epidemic_probability=process.epidemic_probability(),
        mean_size=size.mean(),
        size_pmf=size.pmf(range(cases + PMF_UP_TO + 1)),
        ranges=size_ranges(size, 10 ** max(4, math.ceil(math.log10(cases)) + 1), _RAREST),
        ended_by=dict(zip(_GENERATIONS, process.extinction_probability(_GENERATIONS).tolist(), strict=True)),
        process=process,
    )
