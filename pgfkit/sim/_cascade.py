"""Independent cascades on a given graph."""

from collections.abc import Hashable, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgfkit import _checks
from pgfkit._errors import InputError
from pgfkit.networks import Network, as_network
from pgfkit.sim._cascade_kernel import cascade_task
from pgfkit.sim._runner import check_runs, simulate


@dataclass(frozen=True, eq=False)
class CascadeRuns:
    """The outcome of `cascade`: ``sizes`` holds the nodes reached in each run, index cases included."""

    sizes: NDArray[np.int64]


def cascade(
    net: Any,
    transmissibility: float,
    *,
    runs: int = 10_000,
    start: Hashable | Iterable[Hashable] | None = None,
    immune: Hashable | Iterable[Hashable] | None = None,
    rng: _checks.Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> CascadeRuns:
    """Simulate cascades in which each infected node has one chance to infect each neighbour.

    Parameters
    ----------
    net
        Anything that `pgfkit.networks.as_network` takes.
    transmissibility
        The probability that an edge transmits.
    runs
        The number of independent cascades, at most 5 * 10^8.
    start
        The label of the index case, or a list or set of labels for several. None draws one node for
        each run, uniformly from those that are not immune.
    immune
        A label, or a list or set of labels, of nodes that are never infected.
    rng
        A seed or a NumPy Generator. A seed fixes the result whatever ``threads`` and ``executor`` are.
    threads
        How many workers to keep busy. None means one for each core of this machine.
    executor
        A `concurrent.futures.Executor` to use in place of local threads. It is left open.
    progress
        Whether to show a progress bar on standard error.

    Raises
    ------
    InputError
        If a label is not in the network, a start is immune, or no node can start.

    Examples
    --------
    >>> path = [(0, 1), (1, 2), (2, 3)]
    >>> cascade(path, 1.0, runs=3, start=0, immune=[2]).sizes
    array([2, 2, 2])
    """
    transmissibility = _checks.probability("transmissibility", transmissibility)
    runs = check_runs(runs)
    net = as_network(net)
    is_immune = np.zeros(net.n_nodes, dtype=np.bool_)
    if immune is not None:
        is_immune[_node_indices(net, immune, "immune")] = True

    if start is None:
        starts = np.flatnonzero(~is_immune)
        if not len(starts):
            raise InputError(f"immune must leave a node to start from, got all {net.n_nodes} nodes")
    else:
        starts = _node_indices(net, start, "start")
        if not len(starts):
            raise InputError(f"start must name at least one node, got {start!r}; None starts at random")
        if len(both := starts[is_immune[starts]]):
            raise InputError(f"node {net.labels[both[0]]!r} is both immune and a start; remove it from one of the two")

    task = cascade_task(net, transmissibility, is_immune, starts, draw_start=start is None)
    return CascadeRuns(simulate(task, runs, rng=rng, threads=threads, executor=executor, progress=progress))


def _node_indices(net: Network, nodes: Any, name: str) -> NDArray[np.intp]:
    """Return the distinct indices of one label or a collection of labels, in increasing order."""
    if isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
        nodes = [nodes]
    elif isinstance(nodes, tuple | frozenset):  # may itself be a label, as on a grid
        with suppress(InputError):
            return np.array([net.index(nodes)], dtype=np.intp)
    indices = []
    for label in nodes:
        index = net.index(label, name)
        # True equals 1, so a mask would otherwise pass for the nodes 0 and 1.
        if isinstance(label, bool | np.bool_) and not isinstance(net.labels[index], bool):
            raise InputError(f"{name} must hold node labels, got {label}; list the nodes, not a mask")
        indices.append(index)
    return np.unique(np.array(indices, dtype=np.intp))
