"""Independent cascades on a given graph."""

import reprlib
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pgfkit import _checks
from pgfkit._errors import InputError
from pgfkit.networks import Network, as_network, membership
from pgfkit.sim._cascade_kernel import cascade_task
from pgfkit.sim._generations_kernel import generations_task
from pgfkit.sim._runner import check_runs, simulate
from pgfkit.sim._runs import Counts, Runs, check_max_size, count_recorded, position, row_width


class CascadeRuns(Runs):
    """The outcome of `cascade`. Once a run is stopped, its count in one community is only a lower bound."""

    @property
    def communities(self) -> tuple[Hashable, ...]:
        """The labels of the communities, in the order of a table of transmissibilities. Empty if none were given."""
        return self._labels

    @property
    def sizes_by_community(self) -> dict[Hashable, Counts]:
        """The number of nodes reached in each community."""
        return self._by_label()

    def total(self, generation: int | None = None, community: Hashable = None) -> Counts:
        """Return the nodes reached up to and including ``generation``, or ever; in one community, or in all."""
        return self._total(generation, _place("community", community, self.communities))

    def active(self, generation: int, community: Hashable = None) -> Counts:
        """Return the nodes of ``generation``, in one community or in all, or -1 for a run that was stopped by then."""
        return self._active(generation, _place("community", community, self.communities))


def cascade(
    net: Any,
    transmissibility: ArrayLike,
    *,
    runs: int = 10_000,
    start: Hashable | Iterable[Hashable] | None = None,
    immune: Hashable | Iterable[Hashable] | None = None,
    communities: Mapping[Any, Hashable] | str | None = None,
    start_community: Hashable = None,
    generations: int | None = None,
    max_size: int | None = None,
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
        The probability that an edge transmits. With ``communities`` it may be a square table, whose entry
        ``[i][j]`` is from community i to j. Labels are in sorted order, or in order of appearance if they
        cannot be sorted.
    runs
        The number of independent cascades, at most 5 * 10^8.
    start
        The label of the index case, or a list or set of labels for several. None draws one node for
        each run, uniformly from those that are not immune.
    immune
        A label, or a list or set of labels, of nodes that are never infected.
    communities
        The label of each node's community, or the name of a node attribute. The result then has sizes by community.
    start_community
        In place of ``start``, the community from which each run draws its index case.
    generations
        The last generation to record for the result's ``active`` and ``total``. None records none.
    max_size
        The size at which a run is stopped and counted as censored. None lets every run end.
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
        If a label is not in the network, a start is immune, no node can start, or a node has no community.

    Examples
    --------
    >>> path = [(0, 1), (1, 2), (2, 3)]
    >>> cascade(path, 1.0, runs=3, start=0, immune=[2]).sizes
    array([2, 2, 2])
    >>> sides = {0: "east", 1: "east", 2: "west", 3: "west"}
    >>> one_way = cascade(path, [[1, 0], [1, 1]], communities=sides, start=3, generations=2, runs=1)
    >>> one_way.sizes_by_community, one_way.active(2, "east")
    ({'east': array([2]), 'west': array([2])}, array([1]))
    """
    recorded = count_recorded(generations)
    net = as_network(net)
    labels, community = ((), np.zeros(net.n_nodes, np.int32)) if communities is None else membership(net, communities)
    table = _transmissibilities(transmissibility, labels)
    is_immune = np.zeros(net.n_nodes, dtype=np.bool_)
    if immune is not None:
        is_immune[_node_indices(net, immune, "immune")] = True

    if start is None:
        home = _place("start_community", start_community, labels)
        nodes = np.arange(net.n_nodes) if home is None else np.flatnonzero(community == home)
        starts = nodes[~is_immune[nodes]]
        if not len(starts):
            where = "" if home is None else f" of community {start_community!r}"
            raise InputError(f"immune must leave a node to start from, got all {len(nodes)} nodes{where}")
    elif start_community is not None:
        raise InputError(f"start must be None when start_community is given, got {start!r}; give one of the two")
    else:
        starts = _given_starts(net, start, is_immune)
    if max_size is not None:
        max_size = check_max_size(max_size, 1 if start is None else len(starts))

    if communities is None and generations is None and max_size is None:
        task = cascade_task(net, table.item(), is_immune, starts, draw_start=start is None)
        sizes = simulate(task, check_runs(runs), rng=rng, threads=threads, executor=executor, progress=progress)
        return CascadeRuns(sizes)
    runs = check_runs(runs, row_width(recorded, max(len(labels), 1)))
    task = generations_task(
        net,
        table,
        is_immune,
        starts,
        draw_start=start is None,
        community=community.astype(np.int32),
        max_size=max_size or net.n_nodes,
        recorded=recorded,
    )
    rows = simulate(task, runs, rng=rng, threads=threads, executor=executor, progress=progress)
    return CascadeRuns._from_rows(rows, max_size, labels)


def _place(name: str, community: Hashable, labels: tuple[Hashable, ...]) -> int | None:
    if community is None:
        return None
    if not labels:
        raise InputError(f"{name} needs communities, got {community!r}; simulate with communities={{node: label}}")
    return position(name, community, labels)


def _transmissibilities(given: Any, labels: tuple[Hashable, ...]) -> NDArray[np.float64]:
    """Return a table with a row and a column for each community, or 1 x 1 for one value."""
    cells = np.array(given, dtype=object)
    if not cells.ndim:
        return np.array([[_checks.probability("transmissibility", given)]])
    if not labels or cells.shape != (len(labels),) * 2:
        table = f"a {len(labels)} x {len(labels)} table by community" if labels else "a table if communities is given"
        raise InputError(f"transmissibility must be one probability, or {table}, got {reprlib.repr(given)}")
    checked = [_checks.probability(f"transmissibility[{i}][{j}]", cells[i, j]) for i, j in np.ndindex(cells.shape)]
    return np.reshape(checked, cells.shape)


def _given_starts(net: Network, start: Any, is_immune: NDArray[np.bool_]) -> NDArray[np.intp]:
    starts = _node_indices(net, start, "start")
    if not len(starts):
        raise InputError(f"start must name at least one node, got {start!r}; None starts at random")
    if len(both := starts[is_immune[starts]]):
        raise InputError(f"node {net.labels[both[0]]!r} is both immune and a start; remove it from one of the two")
    return starts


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
