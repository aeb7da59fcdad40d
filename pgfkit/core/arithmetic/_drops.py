"""Differences of a generating function between close points, without the cancellation."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pgfkit.core.arithmetic._floats import Floats, balls_at
from pgfkit.core.families._tabulated import Tabulated
from pgfkit.numerics import _wide as wide
from pgfkit.numerics._arrays import EPS, Reals
from pgfkit.numerics._patches import Patches

if TYPE_CHECKING:
    from pgfkit.core._node import Node
    from pgfkit.core._pgf import PGF

_TERMS = 16
_LONG_TABLE = 24


@np.errstate(all="ignore")
def taylor_below_one(law: PGF, gap: Any, length: int) -> Any:
    """A row for each Taylor coefficient at the points ``1 - gap``; NaN where it diverges."""
    flat = np.ravel(gap)
    result = np.array([wide.plain(c) + 0 * flat for c in Floats().taylor(law, wide.one_plus(-flat), length)])
    for end in (0, 1):  # where a formula may be singular
        if (flat == 1 - end).any():
            result[:, flat == 1 - end] = np.append(taylor_at(law, end, length), [np.nan] * length)[:length, None]
    return result.reshape(length, *np.shape(gap))


def taylor_at(law: PGF, point: int, length: int) -> Reals:
    """The Taylor coefficients at 0 or 1, as far as they are finite."""
    return np.array([float(c) for c in balls_at(law, point, length)])


def _is_costly(node: Node) -> bool:
    return (isinstance(node, Tabulated) and node._lattice.high > _LONG_TABLE) or any(map(_is_costly, node._children))


class Drop:
    """``G(1 - gap) - G(1 - gap - u)`` as a function of u, for a real gap, or one for each row of u."""

    @np.errstate(all="ignore")
    def __init__(self, law: PGF, gap: Any = 0.0) -> None:
        self._law, self._gap = law, np.reshape(gap, (-1, 1)) if np.ndim(gap) else np.array(gap)
        if np.any(gap):
            terms = taylor_below_one(law, self._gap, _TERMS)
        else:
            terms = np.multiply.outer(taylor_at(law, 1, _TERMS), np.ones_like(self._gap))
        self.value = terms[0]
        self._terms = terms[: max(int(np.cumprod(np.isfinite(terms).reshape(len(terms), -1).all(axis=1)).sum()), 1)]
        last, self.is_smooth = len(self._terms) - 1, len(self._terms) == _TERMS
        # The series serves where its last term is below the rounding of its first.
        self._reach = np.fmin((1 - self._gap) / 2, terms[0] / terms[1] / 2) if last > 1 else 0.0
        if last > 1:
            self._reach = np.fmin(self._reach, np.abs(EPS * terms[1] / terms[last]) ** (1 / (last - 1)))
        self._patches = None
        if _is_costly(law) or not (self.is_smooth or np.any(gap)) or "patches" in law._memo:
            self._patches = law._memo.setdefault("patches", Patches(partial(taylor_below_one, law)))
            self._lack = self._patches.lack(self._gap.ravel()).reshape(self._gap.shape) if np.any(gap) else 0.0

    @np.errstate(all="ignore")
    def __call__(self, u: Any) -> Any:
        near = np.abs(u) <= self._reach
        result = np.zeros_like(u)
        if near.any():
            for c in self._terms[:0:-1]:
                result = (c - result) * u
        if (far := ~near).any():
            gaps = (self._gap + u)[far]
            if self._patches is None:
                result[far] = np.broadcast_to(self.value, u.shape)[far] - taylor_below_one(self._law, gaps, 1)[0]
            else:
                result[far] = self._patches.lack(gaps) - np.broadcast_to(self._lack, u.shape)[far]
        return result
