"""What the SIR simulator returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pgfkit._errors import InputError
from pgfkit.numerics._arrays import Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Histograms:
    """A law measured in each run at each time: ``counts[run, time, k]`` nodes had the value k.

    Each summary has a row for each run, or with ``pooled=True`` takes the nodes of all runs together. It is NaN where
    there was no node to measure.

    >>> law = Histograms(np.array([[[1, 0, 1]], [[0, 0, 2]]]))
    >>> law.mean().tolist(), law.pmf(pooled=True).tolist()
    ([[1.0], [2.0]], [[0.25, 0.0, 0.75]])
    """

    counts: NDArray[np.int64]

    def __repr__(self) -> str:
        return "<Histograms: {} runs, {} times, values below {}>".format(*self.counts.shape)

    def pmf(self, *, pooled: bool = False) -> Reals:
        """The share of the nodes with each value, along the last axis."""
        counts = self.counts.sum(axis=0) if pooled else self.counts
        with np.errstate(invalid="ignore"):
            return np.asarray(counts / counts.sum(axis=-1, keepdims=True))

    def mean(self, *, pooled: bool = False) -> Reals:
        """The mean over nodes."""
        return self.pmf(pooled=pooled) @ np.arange(self.counts.shape[-1])

    def var(self, *, pooled: bool = False) -> Reals:
        """The variance over nodes, with their number as the divisor."""
        deviations = np.arange(self.counts.shape[-1]) - self.mean(pooled=pooled)[..., None]
        return np.asarray((self.pmf(pooled=pooled) * deviations**2).sum(axis=-1))


@dataclass(frozen=True, eq=False, repr=False)
class SIRRuns:
    """The outcome of `sir`.

    Attributes
    ----------
    t
        The times.
    S, I, R
        Shares of all nodes, of shape (runs, times). Immune nodes are in R from the start.
    final_size
        The share of all nodes that each run ever infects, seeds included, however early the times stop.
    """

    t: Reals
    S: Reals
    I: Reals  # noqa: E741
    R: Reals
    final_size: Reals
    _optional: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<SIRRuns: {len(self.S)} runs, {len(self.t)} times, mean final size {self.final_size.mean():.4g}>"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the means of S, I and R over the runs, with 95% intervals, and return the axes."""
        from pgfkit.report.plots import plot_means

        return plot_means(self.t, {"S": self.S, "I": self.I, "R": self.R}, "share of nodes", ax)

    @property
    def infected_degree(self) -> Histograms:
        """X: the degrees of the nodes that are infectious at each time."""
        return self._law("infected_degree")

    @property
    def effective_degree(self) -> Histograms:
        """E: how many susceptible neighbours they have."""
        return self._law("effective_degree")

    @property
    def secondary_cases(self) -> Histograms:
        """Z: how many the nodes infected in the window round each time go on to infect. Seeds are left out."""
        return self._law("secondary_cases")

    @property
    def new_infected_degree(self) -> Histograms:
        """Y: the degrees of the nodes infected in that window."""
        return self._law("new_infected_degree")

    @property
    def new_effective_degree(self) -> Histograms:
        """F: how many susceptible neighbours each had at the instant of its infection."""
        return self._law("new_effective_degree")

    @property
    def parent(self) -> NDArray[np.int32]:
        """Who infected each node, as a position in the network's labels, or -1 if nobody did; (runs, nodes)."""
        return np.asarray(self._recorded("parent", "tree"))

    @property
    def infection_time(self) -> Reals:
        """When each node was infected, or inf if it never was; (runs, nodes)."""
        return np.asarray(self._recorded("infection_time", "tree"))

    def _law(self, name: str) -> Histograms:
        return Histograms(self._recorded(name, "metrics"))

    def _recorded(self, name: str, option: str) -> Any:
        if name not in self._optional:
            raise InputError(f"{name} was not recorded, as {option} was False; simulate with {option}=True")
        return self._optional[name]
