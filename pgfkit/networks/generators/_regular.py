"""Random regular graphs."""

import numpy as np
from numpy.typing import NDArray

from pgfkit import _checks as checks
from pgfkit._errors import InputError
from pgfkit.networks._build import build
from pgfkit.networks._network import Network
from pgfkit.networks.generators._degrees import shuffled_ends
from pgfkit.networks.generators._limits import check_size

_PATIENCE = 30  # rounds with no switch before a fresh pairing; only tiny graphs can be truly stuck


def regular(degree: int, n: int, *, rng: checks.Seed = None) -> Network:
    """Return a simple graph of ``n`` nodes, labelled from 0, that all have exactly ``degree`` neighbours.

    Edge ends are paired at random, and each loop or repeat then swaps ends with a random edge. That touches about
    ``degree ** 2 / 2`` edges, so a large sparse graph is close to uniform, but not exactly so.

    >>> regular(3, 10, rng=1).degrees
    array([3, 3, 3, 3, 3, 3, 3, 3, 3, 3])
    """
    degree, n = checks.integer("degree", degree), checks.integer("n", n, minimum=1)
    if degree >= n or degree * n % 2:
        raise InputError(
            f"degree must be below n, and degree * n even as an edge has two ends, got degree {degree} and n {n}; "
            "change one of the two"
        )
    check_size(n, degree)
    generator = checks.generator(rng)
    sparser = min(degree, n - 1 - degree)  # switches are hard to find in a dense graph, so draw its complement
    keys = None
    while keys is None:
        ends = shuffled_ends(np.full(n, sparser), generator).astype(np.int64)
        keys = _switch_until_simple(_keys(ends[::2], ends[1::2], n), n, generator)
    if sparser < degree:
        absent = np.tri(n, k=-1, dtype=bool).ravel()
        absent[keys] = False
        keys = np.flatnonzero(absent)
    return build(np.column_stack(np.divmod(keys, n)), range(n), directed=False)


def _keys(sources: NDArray[np.int64], targets: NDArray[np.int64], n: int) -> NDArray[np.int64]:
    """Number edges whichever way round they are; loops are the multiples of n + 1."""
    return np.asarray(np.maximum(sources, targets) * n + np.minimum(sources, targets))


def _switch_until_simple(keys: NDArray[np.int64], n: int, generator: np.random.Generator) -> NDArray[np.int64] | None:
    idle = 0
    while idle < _PATIENCE:
        keys.sort()
        bad = np.flatnonzero((keys % (n + 1) == 0) | (np.diff(keys, prepend=-1) == 0))
        if not len(bad):
            return keys
        old = np.array([bad, generator.integers(len(keys), size=len(bad))])
        ends = np.array(np.divmod(keys[old[1]], n))
        new = _keys(np.array(np.divmod(keys[bad], n)), generator.permuted(ends, axis=0), n)
        present = keys[np.minimum(np.searchsorted(keys, new), len(keys) - 1)] == new
        allowed = (~present & (new % (n + 1) != 0) & _first(old) & _first(new)).all(axis=0)
        keys[old[:, allowed]] = new[:, allowed]
        idle = 0 if allowed.any() else idle + 1
    return None


def _first(values: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Mark the first use of each value, so that switches made together never clash."""
    first = np.zeros(values.size, dtype=bool)
    first[np.unique(values, return_index=True)[1]] = True
    return first.reshape(values.shape)
