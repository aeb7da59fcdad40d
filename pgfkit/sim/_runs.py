"""What every outbreak simulator records, and how a result reads it back."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pgfkit import _checks
from pgfkit._errors import InputError
from pgfkit.numerics._compile import kernel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Counts: TypeAlias = NDArray[np.int64]

MAX_SIZE = 100_000_000
MAX_GENERATIONS = 1_000_000


def check_max_size(max_size: int, index_cases: int) -> int:
    """Return ``max_size`` as an int that leaves room for the index cases."""
    max_size = _checks.integer("max_size", max_size, minimum=index_cases)
    if max_size > MAX_SIZE:
        raise InputError(f"max_size must be at most {MAX_SIZE:,}, got {max_size:,}")
    return max_size


def count_recorded(generations: int | None) -> int:
    """Return how many generations to record, given the last of them."""
    recorded = 0 if generations is None else _checks.integer("generations", generations) + 1
    if recorded > MAX_GENERATIONS + 1:
        raise InputError(f"generations must be at most {MAX_GENERATIONS:,}, got {generations!r}")
    return recorded


def position(name: str, label: Any, labels: tuple[Hashable, ...]) -> int:
    """Return the place of ``label`` among the types or communities, or raise about the argument ``name``."""
    if isinstance(label, Hashable) and label in labels:
        return labels.index(label)
    known = ", ".join(map(repr, labels[:10])) + ", ..." * (len(labels) > 10)
    raise InputError(f"{name} must be one of {known}, got {label!r}")


@kernel
def row_width(recorded: int, groups: int) -> int:
    """Return the length of a run's row.

    It holds the size, the duration, and each group's total so far: at each recorded generation, then at the end.
    """
    return 2 + (recorded + 1) * groups


@kernel
def record(rows: NDArray[np.int32], run: int, first: int, stop: int, totals: NDArray[np.int64]) -> None:
    """Write the totals of the groups at generations ``first`` to ``stop - 1`` of a row."""
    for generation in range(first, stop):
        for group in range(len(totals)):
            rows[run, 2 + generation * len(totals) + group] = totals[group]


@dataclass(frozen=True, eq=False)
class Runs:
    """Simulated outbreaks, with one entry for each run.

    Attributes
    ----------
    sizes
        The total number of cases, index cases included, capped at ``max_size``.
    max_size
        The size at which runs were stopped, or None if none were.
    """

    sizes: Counts
    max_size: int | None = None
    _durations: Counts | None = field(default=None, repr=False)
    _totals: NDArray[np.integer[Any]] | None = field(default=None, repr=False)  # run, generation, group
    _labels: tuple[Hashable, ...] = field(default=(), repr=False)

    @classmethod
    def _from_rows(cls, rows: NDArray[Any], max_size: int | None, labels: tuple[Hashable, ...] = ()) -> Self:
        totals = rows[:, 2:].reshape(len(rows), -1, max(len(labels), 1))
        return cls(rows[:, 0].astype(np.int64), max_size, rows[:, 1].astype(np.int64), totals, labels)

    @property
    def censored(self) -> NDArray[np.bool_]:
        """Whether each run reached ``max_size``, so that its true size is that or more."""
        return self.sizes >= (np.inf if self.max_size is None else self.max_size)

    @property
    def durations(self) -> Counts:
        """The number of generations that hold a case, so 1 for a lone case. A lower bound where censored."""
        if self._durations is None:
            raise InputError("durations were not recorded; simulate with generations=0 or more")
        return self._durations

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the law of the sizes, with 95% intervals, and return the axes."""
        from pgfkit.report.plots import plot_samples

        return plot_samples(self.sizes, "size", ax, censored_at=self.max_size)

    def _total(self, generation: int | None, group: int | None) -> Counts:
        if generation is None and group is None:
            return self.sizes.copy()
        slot = -1 if generation is None else _checks.integer("generation", generation)
        if self._totals is None or slot >= self._totals.shape[1] - 1:
            raise InputError(f"generation {slot} was not recorded; simulate with generations={slot} or more")
        if group is not None:
            return self._totals[:, slot, group].astype(np.int64)
        return np.where(self._stopped(slot), self.sizes, self._totals[:, slot].sum(axis=1, dtype=np.int64))

    def _active(self, generation: int, group: int | None) -> Counts:
        generation = _checks.integer("generation", generation)
        total = self._total(generation, group)
        before = self._total(generation - 1, group) if generation else 0
        return np.where(self._stopped(generation), -1, total - before)

    def _stopped(self, generation: int) -> NDArray[np.bool_]:
        return self.censored & (self.durations <= generation + 1)

    def _by_label(self) -> dict[Hashable, Counts]:
        return {label: self._total(None, group) for group, label in enumerate(self._labels)}
