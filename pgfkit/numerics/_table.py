"""Long power series with non-negative coefficients, summed at many points."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pgfkit.numerics import _wide as wide
from pgfkit.numerics._arrays import Integers, Reals

Terms = tuple[Integers, Reals]  # rising powers, and the logarithms of their coefficients

_NEGLIGIBLE = 50.0  # terms this far below the largest, in logarithms, are dropped
_BAND = 100.0  # points share one scaling while their highest powers differ by less, in logarithms
_SHORT = 24  # up to this degree plain Horner is fastest


class Table:
    """A power series given by ``terms(count)``, its first terms.

    A polynomial has ``limit=None``, and ``terms`` gives all of it whatever the count. Otherwise the tail must
    fall smoothly; the table grows until the rest is negligible, and points that need more than ``limit``
    terms or lie outside ``exp(log_radius)`` come out as NaN.
    """

    def __init__(self, terms: Callable[[int], Terms], limit: int | None, log_radius: float) -> None:
        self._terms, self._limit, self._log_radius = terms, limit, log_radius
        self._count = 64
        self._known = terms(self._count)

    def __call__(self, x: Any) -> Any:
        powers, logs = self._known
        if self._limit is None:
            if not len(powers):
                return 0
            if powers[-1] <= _SHORT and logs.min() > -600:
                return _horner(np.bincount(powers, np.exp(logs)), x)
        return self._in_bands(x)

    @np.errstate(all="ignore")
    def _in_bands(self, x: Any) -> Any:
        """Go from the largest points to the smallest, which need ever fewer terms."""
        size = np.maximum(wide.log_abs(x), -1e12)
        order = np.flatnonzero(size <= self._log_radius + 1e-15)
        order = order[np.argsort(-size[order])]
        depth = -size[order]
        mantissa = np.full(size.shape, np.nan, dtype=(x.mantissa if isinstance(x, wide.Wide) else x).dtype)
        scale = np.zeros(size.shape)
        start, enough = 0, None
        while start < len(order):
            radius = wide.exp(-depth[start])
            tilt = float(wide.log(radius))
            enough = enough or self._enough(tilt)
            width = _BAND / max(enough[0][-1], 1) if enough else 5 / self._count
            if enough:
                powers, logs = enough[0], enough[1] + enough[0] * tilt
                peak = logs.max()
                last = np.flatnonzero(logs > peak - _NEGLIGIBLE)[-1] + 1
                enough, width = (powers[:last], enough[1][:last]), _BAND / max(powers[last - 1], 1)
            stop = int(np.searchsorted(depth, depth[start] + width, side="right"))
            if enough:
                band, first = order[start:stop], np.argmax(logs > peak - _NEGLIGIBLE - _BAND)
                scale[band] = peak = peak if abs(peak) > 300 else 0.0
                weights = np.exp(logs[first:last] - peak)
                mantissa[band] = _sum(powers[first:last], weights, wide.plain(x[band] / radius))
            start = stop
        return wide.narrow(wide.widen(wide.exp(scale)) * mantissa) if scale.any() else mantissa

    def _enough(self, tilt: float) -> Terms | None:
        """Terms that settle the sum at radius ``exp(tilt)``."""
        if self._limit is None:
            return self._known
        count = 64
        while count <= self._limit:
            if count > self._count:
                self._count, self._known = count, self._terms(count)
            powers, logs = (column[:count] for column in self._known)
            tilted = logs + powers * tilt
            if tilted[-1] + math.log(powers[-1] + 1) < tilted.max() - _NEGLIGIBLE:
                return powers, logs  # type: ignore[return-value]
            count *= 2
        return None


def _horner(coefficients: Any, x: Any) -> Any:
    result = 0 * x + coefficients[-1]
    for c in coefficients[-2::-1]:
        result = result * x + c
    return result


def _sum(powers: Integers, weights: Reals, x: Any) -> Any:
    """The sum of ``weights * x**powers`` for points x in the unit disc."""
    lowest = int(powers[0]) if 2 * powers[0] > powers[-1] else 0
    span = int(powers[-1]) - lowest + 1
    width = math.isqrt(span - 1) + 1
    # Empirical costs: a complex power is worth 15 array products, and one of those 25 terms of a matrix product.
    if 15 * len(powers) < 2 * width + span / 25:
        chunks = np.array_split(x, len(x) * len(powers) // 2**18 + 1)
        return np.concatenate([chunk[:, None] ** powers.astype(float) @ weights for chunk in chunks])
    # Baby steps and giant steps turn nearly all the work into one real matrix product.
    matrix = np.bincount(powers - lowest, weights, minlength=-(-span // width) * width).reshape(-1, width)
    parts = []
    for chunk in np.array_split(x, len(x) * width // 2**17 + 1):
        baby = np.empty((width, len(chunk)), dtype=x.dtype)
        baby[0], baby[1:] = 1, chunk
        np.cumprod(baby, axis=0, out=baby)
        parts.append(_horner((matrix @ baby.view(float)).view(x.dtype), baby[-1] * chunk))
    return np.concatenate(parts) * (x ** float(lowest) if lowest else 1)
