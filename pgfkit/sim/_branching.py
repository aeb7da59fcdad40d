"""Branching processes, simulated case by case."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pgfkit import _checks
from pgfkit._errors import InputError
from pgfkit.sim._compile import bind, kernel
from pgfkit.sim._offspring import Table, draw, tabulate
from pgfkit.sim._runner import check_runs, simulate
from pgfkit.sim._streams import bits_at, open_stream

if TYPE_CHECKING:
    from pgfkit.core import PGF

MAX_SIZE = 100_000_000
MAX_GENERATIONS = 1_000_000


@dataclass(frozen=True, eq=False)
class BranchingRuns:
    """The outcome of `branching`, with one entry for each run.

    Attributes
    ----------
    sizes
        The total number of cases, index cases included, capped at ``max_size``.
    durations
        The number of generations that hold a case, so 1 for a lone case. A lower bound where censored.
    max_size
        The size at which runs were stopped.
    """

    sizes: NDArray[np.int64]
    durations: NDArray[np.int64]
    max_size: int
    _totals: NDArray[np.int64] = field(repr=False)

    @property
    def censored(self) -> NDArray[np.bool_]:
        """Whether each run reached ``max_size``, so that its true size is that or more."""
        return self.sizes >= self.max_size

    def total(self, generation: int) -> NDArray[np.int64]:
        """Return the number of cases up to and including ``generation``, capped at ``max_size``."""
        generation = _checks.integer("generation", generation)
        if generation >= self._totals.shape[1]:
            raise InputError(
                f"generation {generation} was not recorded; simulate with generations={generation} or more"
            )
        return self._totals[:, generation].copy()

    def active(self, generation: int) -> NDArray[np.int64]:
        """Return the number of cases in ``generation``, or -1 for a run that was stopped by then."""
        total = self.total(generation)
        before = self.total(generation - 1) if generation else 0
        return np.where(total < self.max_size, total - before, -1)


def branching(
    offspring: PGF,
    *,
    runs: int = 10_000,
    max_size: int = 10_000,
    first: PGF | None = None,
    index_cases: int = 1,
    generations: int | None = None,
    rng: _checks.Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> BranchingRuns:
    """Simulate a branching process until it dies out or reaches ``max_size`` cases.

    Parameters
    ----------
    offspring
        The law of the number of cases that one case causes. It may be heavy-tailed or defective.
    runs
        The number of independent outbreaks.
    max_size
        The size at which a run is stopped and counted as censored, at most 10^8. A heavy-tailed law is
        tabulated this far.
    first
        The offspring law of the index cases, if it differs.
    index_cases
        The number of cases in generation 0.
    generations
        The last generation to record for the result's ``active`` and ``total``. None records none.
    rng, threads, executor, progress
        As for `cascade`.

    Raises
    ------
    InputError
        If a law has free symbols, ``max_size`` is below ``index_cases``, or the result would hold more
        than 5 * 10^8 numbers.

    Examples
    --------
    >>> from pgfkit.core import Constant
    >>> doubling = branching(Constant(2), runs=2, max_size=100, generations=3)
    >>> doubling.active(3), doubling.sizes, doubling.censored
    (array([8, 8]), array([100, 100]), array([ True,  True]))
    """
    index_cases = _checks.integer("index_cases", index_cases, minimum=1)
    max_size = _checks.integer("max_size", max_size, minimum=index_cases)
    if max_size > MAX_SIZE:
        raise InputError(f"max_size must be at most {MAX_SIZE:,}, got {max_size:,}")
    recorded = 0 if generations is None else _checks.integer("generations", generations) + 1
    if recorded > MAX_GENERATIONS + 1:
        raise InputError(f"generations must be at most {MAX_GENERATIONS:,}, got {generations!r}")
    runs = check_runs(runs, 2 + recorded)
    table = tabulate("offspring", offspring, max_size)
    first_table = table if first is None else tabulate("first", first, max_size)

    task = bind(_outbreaks, first_table, table, index_cases, max_size, recorded)
    rows = simulate(task, runs, rng=rng, threads=threads, executor=executor, progress=progress)
    return BranchingRuns(rows[:, 0], rows[:, 1], max_size, rows[:, 2:])


@kernel
def _outbreaks(
    first_table: Table,
    table: Table,
    index_cases: int,
    max_size: int,
    recorded: int,
    key: np.uint64,
    first: int,
    count: int,
) -> NDArray[np.int64]:
    """Return for each run its size, its duration and its total at each recorded generation."""
    rows = np.empty((count, 2 + recorded), np.int64)
    for run in range(count):
        stream = open_stream(key, first + run)
        done, size, generation = 0, index_cases, 0  # cases are numbered in order of birth
        while done < size:
            if generation < recorded:
                rows[run, 2 + generation] = size
            generation += 1
            if size == max_size:
                break
            cdf, guide = first_table if generation == 1 else table
            parents, done = range(done, size), size
            for case in parents:
                children = draw(cdf, guide, bits_at(stream, case))
                size += children
                if children == len(cdf) or size >= max_size:
                    size = max_size
                    break
        rows[run, 0], rows[run, 1] = size, generation
        for later in range(generation, recorded):
            rows[run, 2 + later] = size
    return rows
