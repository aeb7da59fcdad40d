"""Many simulated SIR epidemics, reduced to means and their standard errors."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pgfkit.inference._sir_theory import LAWS, Course
from pgfkit.models.sir._peaks import Peak
from pgfkit.numerics._arrays import Reals

if TYPE_CHECKING:
    from pgfkit.sim import SIRRuns

_BATCH = 4_000_000  # numbers held at once
_SPAN = 6  # grid steps over which the incidence is averaged


@dataclass(frozen=True, eq=False)
class Means:
    """Means over ``count`` nodes from all runs, with standard errors; NaN where there were no nodes."""

    value: Reals
    error: Reals
    count: Reals


@dataclass(frozen=True, eq=False)
class SIRSample:
    """The mean course over the runs, its standard errors, and the five laws at a few times."""

    course: Course
    errors: Course
    final_sizes: Reals
    laws: Mapping[str, Means]

    @property
    def peaks(self) -> dict[str, Peak]:
        """The maxima of the mean prevalence and incidence."""
        t, susceptible, infectious = self.course.t[:-1], self.course.S[:-1], self.course.I[:-1]
        incidence = (susceptible[:-_SPAN] - susceptible[_SPAN:]) / (t[_SPAN:] - t[:-_SPAN])
        i, j = infectious.argmax(), incidence.argmax()
        when = float(t[j] + t[j + _SPAN]) / 2 if j else 0.0
        return {"prevalence": Peak(float(t[i]), float(infectious[i])), "incidence": Peak(when, float(incidence[j]))}


class _Ratio:
    """Running sums for a total over a count. Nodes of one run are dependent, so the error is taken between runs."""

    def __init__(self, width: int) -> None:
        self._sums, self._runs = np.zeros((5, width)), 0

    def add(self, totals: Reals, counts: Reals) -> None:
        self._sums += [part.sum(axis=0) for part in (totals, counts, totals**2, totals * counts, counts**2)]
        self._runs += len(totals)

    def means(self) -> Means:
        total, count, squares, products, count_squares = self._sums
        correction = self._runs / (self._runs - 1) if self._runs > 1 else math.nan
        with np.errstate(invalid="ignore"):
            mean = total / count
            residual = np.maximum(squares - 2 * mean * products + mean**2 * count_squares, 0)
            return Means(mean, np.sqrt(correction * residual) / count, count)


def sample(
    simulate: Callable[..., "SIRRuns"], runs: int, seed: int, grid: Reals, moments: Reals, nodes: int, max_degree: int
) -> SIRSample:
    """Record the course on ``grid``, which ends at inf, and the laws at ``moments``.

    The laws are too bulky to keep along the grid, so the same epidemics are run twice.
    """
    size = max(1, _BATCH // max(3 * len(grid), len(LAWS) * len(moments) * (max_degree + 1)))

    def batches(times: Reals, metrics: bool) -> Iterator["SIRRuns"]:
        for first in range(0, runs, size):
            rng = np.random.SeedSequence(seed, spawn_key=(first,))
            yield simulate(times=times, metrics=metrics, runs=min(size, runs - first), rng=rng)

    states, final_sizes = {name: _Ratio(len(grid)) for name in "SIR"}, []
    for found in batches(grid, False):
        final_sizes.append(found.final_size)
        for name, ratio in states.items():
            # Whole numbers sum exactly, so a state that never changes shows no false peak.
            ratio.add(np.rint(getattr(found, name) * nodes), np.full(found.S.shape, float(nodes)))
    laws = {law: _Ratio(len(moments)) for law in LAWS}
    for found in batches(moments, True):
        for name, ratio in laws.items():
            counts = getattr(found, name).counts
            ratio.add(counts @ np.arange(counts.shape[-1], dtype=float), counts.sum(axis=-1, dtype=float))
    means = [ratio.means() for ratio in states.values()]
    return SIRSample(
        Course(grid, *(state.value for state in means)),
        Course(grid, *(state.error for state in means)),
        np.concatenate(final_sizes),
        {name: ratio.means() for name, ratio in laws.items()},
    )
