"""Takeover times on a given graph."""

from __future__ import annotations

from collections.abc import Hashable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from pgfkit import _checks
from pgfkit._errors import InputError
from pgfkit.networks import Network, as_network, takeover_target
from pgfkit.numerics._compile import bind
from pgfkit.sim._runner import check_runs, simulate
from pgfkit.sim._runs import Counts
from pgfkit.sim._takeover_kernel import Race, by_edges, by_nodes, literally

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Empirical: what skipping costs for each case and each of its edges, in steps of the literal rule.
_PER_CASE, _PER_REGULAR_CASE, _PER_EDGE = 35, 7, 0.6
_TRIALS = 3
_NO_LIMIT = 2**63 - 1


@dataclass(frozen=True, eq=False)
class TakeoverRuns:
    """The outcome of `takeover`.

    Attributes
    ----------
    steps
        The number of steps that each run took, wasted ones included.
    target
        The number of infected nodes at which each stopped.
    method
        How they were simulated: "skip" or "literal".
    """

    steps: Counts
    target: int
    method: str

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the law of the steps, with 95% intervals, and return the axes."""
        from pgfkit.report.plots import plot_samples

        return plot_samples(self.steps, "steps", ax)


def takeover(
    net: Any,
    *,
    runs: int = 10_000,
    start: Hashable = None,
    fraction: Any = 1,
    method: Literal["auto", "skip", "literal"] = "auto",
    rng: _checks.Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> TakeoverRuns:
    """Simulate how many steps one infected node needs to take a graph over.

    A step draws a uniform node and then a uniform neighbour of it. If the first is infected, the second becomes so.

    Parameters
    ----------
    net
        Anything that `pgfkit.networks.as_network` takes.
    runs
        The number of independent takeovers.
    start
        The label of the seed. None draws one node for each run.
    fraction
        A run stops at floor(``fraction`` * nodes) infected. A float means the decimal that it prints as.
    method
        "literal" takes every step. "skip" draws only at the border of the infection, and counts the steps between
        as geometric variates. The law is the same, but not the runs that a seed gives. "auto" picks the cheaper, from
        the graph, ``start`` and ``fraction`` alone.
    rng, threads, executor, progress
        As for `cascade`.

    Raises
    ------
    InputError
        If ``start`` is not a node, or the graph is disconnected so that a seed could not reach the target.

    Examples
    --------
    >>> found = takeover([(0, 1), (1, 2), (2, 0)], runs=100_000, rng=1)
    >>> round(float(found.steps.mean()), 1), found.target
    (6.0, 3)
    """
    if not isinstance(method, str) or method not in ("auto", "skip", "literal"):
        raise InputError(f"method must be 'auto', 'skip' or 'literal', got {method!r}")
    runs, net = check_runs(runs), as_network(net)
    target = takeover_target(net, start, fraction)
    seeds = np.array(np.arange(net.n_nodes) if start is None else [net.index(start, "start")], np.uint32)
    race = Race(net.indptr, net.indices, seeds, target)
    if method == "auto":
        method = "literal" if _literal_is_cheaper(net, race) else "skip"
    if method == "literal":
        task = bind(literally, race, _NO_LIMIT)
    elif degree := _common_degree(net):
        task = bind(by_edges, race, _waits(len(net.indices), min(net.n_edges, target * degree)))
    else:
        task = bind(by_nodes, race, _waits(net.n_nodes, target))
    steps = simulate(task, runs, rng=rng, threads=threads, executor=executor, progress=progress)
    return TakeoverRuns(steps, target, method)


def _common_degree(net: Network) -> int:
    """Return the degree of a regular graph, and 0 for any other."""
    degrees = np.diff(net.indptr)
    return int(degrees[0]) if degrees.min() == degrees.max() else 0


def _waits(choices: int, most: int) -> NDArray[np.float64]:
    """Return, for k up to ``most``, the factor that turns an exponential into the misses before one of k choices."""
    with np.errstate(divide="ignore"):
        return np.asarray(-1 / np.log1p(-np.arange(most + 1) / choices))


def _literal_is_cheaper(net: Network, race: Race) -> bool:
    """Try a few literal runs, cut off at the cost of skipping. Their key is fixed, so the choice never varies."""
    per_case = _PER_REGULAR_CASE if _common_degree(net) else _PER_CASE
    budget = int(race.target * (per_case + _PER_EDGE * len(net.indices) / net.n_nodes))
    if budget < net.n_nodes * np.log(race.target) or race.target == 1:  # about the least that a literal run needs
        return False
    return all(literally(race, budget, np.uint64(0), trial, 1)[0] < budget for trial in range(_TRIALS))
