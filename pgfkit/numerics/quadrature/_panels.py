"""Smooth functions held by their values at the Gauss points of consecutive intervals."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from pgfkit.numerics._arrays import Integers, Reals

ORDER = 12
_X, _W = legendre.leggauss(ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(_X, ORDER - 1))
_INTEGRAL = legendre.legvander(_X, ORDER) @ legendre.legint(_TO_SERIES, lbnd=-1)  # from -1 to each point
_AT_END = _TO_SERIES.sum(axis=0)


class Panels:
    """Values have the shape of ``points``: a row for each interval."""

    def __init__(self, edges: Reals) -> None:
        self.edges, self._half = edges, np.diff(edges)[:, None] / 2
        self.points: Reals = edges[:-1, None] + self._half * (1 + _X)
        self.weights: Reals = self._half * _W

    def totals(self, values: Reals) -> Reals:
        """The integral from the first edge to each edge."""
        return np.append(0, np.cumsum((values * self.weights).sum(axis=1)))

    def integral(self, values: Reals) -> Reals:
        """The integral from the first edge to each point."""
        return np.asarray(self.totals(values)[:-1, None] + self._half * np.einsum("ij,pj->pi", _INTEGRAL, values))

    def mirrored(self) -> "Panels":
        """The same intervals in the other direction; ``np.flip`` carries values across."""
        return Panels(-self.edges[::-1])

    def at(self, values: Reals, x: Any, rows: Integers | None = None) -> Any:
        """Interpolate at points between the first edge and the last."""
        rows = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(values) - 1) if rows is None else rows
        local = (x - self.edges[rows]) / self._half[rows, 0] - 1
        return legendre.legval(local, np.einsum("ij,pj->ip", _TO_SERIES, values)[:, rows], tensor=False)

    @np.errstate(all="ignore")
    def relax(self, rate: Reals, log_source: Reals, log_start: float) -> Reals:
        """The logarithm of v, where ``v' = source - rate * v``.

        Collocation stays accurate however large the rate, as long as v itself is smooth.
        """
        scale = np.maximum(log_source.max(axis=1), -1e300)
        forcing = self._half * np.einsum("ij,pj->pi", _INTEGRAL, np.exp(log_source - scale[:, None]))
        matrices = np.eye(ORDER) + _INTEGRAL * (self._half * rate)[:, None, :]
        free, forced = np.moveaxis(np.linalg.solve(matrices, np.stack([1 + 0 * forcing, forcing], axis=-1)), -1, 0)
        result = np.empty_like(log_source)
        for p, level in enumerate(scale):
            top = max(log_start, level)
            v = free[p] * np.exp(log_start - top) + forced[p] * np.exp(level - top)
            result[p], log_start = top + np.log(np.maximum(v, 1e-300)), top + np.log(max(_AT_END @ v, 1e-300))
        return result


def geometric(start: float, stop: float, ratio: float = 2.0) -> Reals:
    """Edges from 0 to at least ``stop`` whose gaps grow from ``start``."""
    return np.append(
        0, start * ratio ** np.arange(max(np.ceil(np.log(max(stop, start) / start) / np.log(ratio)), 0) + 1)
    )
