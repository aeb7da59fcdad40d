"""Differences of a generating function between close points, without the cancellation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pgfkit.core.arithmetic._floats import Floats, _balls_at
from pgfkit.numerics import _wide as wide
from pgfkit.numerics._arrays import EPS, Reals

if TYPE_CHECKING:
    from pgfkit.core._pgf import PGF

_TERMS = 16


@np.errstate(all="ignore")
def taylor_below_one(law: PGF, gap: Any, length: int) -> Any:
    """A row for each Taylor coefficient at the points ``1 - gap``; NaN where it diverges."""
    flat = np.ravel(gap)
    result = np.array([wide.plain(c) + 0 * flat for c in Floats().taylor(law, wide.one_plus(-flat), length)])
    if (flat == 0).any():
        result[:, flat == 0] = np.append(taylor_at_one(law, length), [np.nan] * length)[:length, None]
    return result.reshape(length, *np.shape(gap))


def taylor_at_one(law: PGF, length: int) -> Reals:
    """The Taylor coefficients at 1, as far as they are finite."""
    return np.array([float(c) for c in _balls_at(law, 1, length)])


class Drop:
    """``G(1 - gap) - G(1 - gap - u)`` as a function of u, for a real gap, or one for each row of u."""

    @np.errstate(all="ignore")
    def __init__(self, law: PGF, gap: Any = 0.0) -> None:
        self._law, self._gap = law, np.reshape(gap, (-1, 1)) if np.ndim(gap) else np.array(gap)
        if np.any(gap):
            terms = taylor_below_one(law, self._gap, _TERMS)
        else:
            terms = np.multiply.outer(taylor_at_one(law, _TERMS), np.ones_like(self._gap))
        self.value = terms[0]
        self._terms = terms[: max(int(np.cumprod(np.isfinite(terms).reshape(len(terms), -1).all(axis=1)).sum()), 1)]
        # The series serves where its last term is below the rounding of a plain difference.
        last = len(self._terms) - 1
        self._reach = np.fmin((EPS * terms[0] / terms[last]) ** (1 / last), terms[0] / terms[1] / 2) if last else 0.0
        self.is_sharp = last == _TERMS - 1  # whether a small drop keeps its relative accuracy

    @np.errstate(all="ignore")
    def __call__(self, u: Any) -> Any:
        near = np.abs(u) <= self._reach
        result = np.zeros_like(u)
        if near.any():
            for c in self._terms[:0:-1]:
                result = (c - result) * u
        if not near.all():
            far = ~near
            plain = taylor_below_one(self._law, (self._gap + u)[far], 1)[0]
            result[far] = np.broadcast_to(self.value, u.shape)[far] - plain
        return result
