"""The NumPy evaluator: short Taylor series at many real or complex points at once.

A real point at which a series diverges gives NaN. Complex points are trusted to lie inside the disc.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import lambertw

from pgfkit._errors import PGFError
from pgfkit.core._parameter import Parameter
from pgfkit.core.arithmetic._balls import Balls, proven
from pgfkit.core.arithmetic._base import SeriesArithmetic
from pgfkit.numerics import _fixed_point as fixed_point
from pgfkit.numerics import _wide as wide
from pgfkit.numerics._arrays import EPS
from pgfkit.numerics._series import Series

if TYPE_CHECKING:
    from pgfkit.core._pgf import PGF
    from pgfkit.core.families._tabulated import Tabulated


class Floats(SeriesArithmetic):
    """``nudge`` shrinks each node whose weights were normalised in floats, to measure what that rounding costs."""

    def __init__(self, nudge: float = 0.0) -> None:
        super().__init__()
        self._nudge = nudge
        self._wide = False

    def number(self, parameter: Parameter) -> Any:
        return parameter.double

    def series(self, terms: Sequence[Any]) -> Any:
        return Series(terms)

    def terms(self, x: Any) -> list[Any]:
        return list(x.terms)

    def is_exactly(self, scalar: Any, value: int) -> bool:
        return type(scalar) is int and scalar == value

    def _compose(self, outer: Sequence[Any], x: Any) -> Any:
        return x.compose(outer)

    def _exp(self, y: Any) -> Any:
        return wide.widen(wide.exp(y)) if self._wide else wide.exp(y)

    def exp(self, x: Any) -> Any:
        return x.exp(self._exp(x[0]))

    def log(self, x: Any) -> Any:
        return x.log(wide.log(x[0]))

    def power(self, x: Any, exponent: Parameter) -> Any:
        if exponent.natural is not None:
            return x**exponent.natural
        return x.power(exponent.double, self._exp(exponent.double * wide.log(x[0])))

    def binomial(self, y: Any, exponent: Parameter) -> Any:
        if abs(exponent.double) <= 16:
            return self.power(1 + y, exponent)
        return (1 + y).power(exponent.double, self._exp(exponent.double * wide.log1p(y[0])))

    def lambert(self, x: Any) -> Any:
        point = wide.plain(x[0])
        w = lambertw(point, tol=1e-15)
        return self._lambert(x, w if np.iscomplexobj(point) else np.where(w.imag == 0, w.real, np.nan))

    def confine(self, x: Any, radius: Callable[[], float]) -> Any:
        outside = wide.log_abs(x[0]) > math.log(radius()) + 4 * EPS
        return Series([wide.where(outside, np.nan, x[0]), *x.terms[1:]])

    def apply(self, law: PGF, x: Any) -> Any:
        if self._wide:
            return Series(c if type(c) is int else wide.widen(c) for c in self._evaluate(law, x))
        try:
            with np.errstate(all="ignore", over="raise", under="raise"):
                terms = self._evaluate(law, x)
        except FloatingPointError:
            self._wide = True
            try:
                with np.errstate(all="ignore"):
                    terms = self._evaluate(law, Series(c if type(c) is int else wide.widen(c) for c in x.terms))
            finally:
                self._wide = False
        return Series(map(wide.narrow, terms))

    def _evaluate(self, law: PGF, x: Any) -> list[Any]:
        y = law._formula(x, self)
        if self._nudge and law._rounded_weights:
            y = y * (1 - self._nudge)
        # A constant function still has to give an array.
        return [x[0] * 0.0 + y[0], *y.terms[1:]] if isinstance(y[0], int | float) else list(y.terms)

    def at_one(self, law: PGF, order: int) -> Any:
        return _scalar(_balls_at(law, 1, order + 1)[order])

    def table(self, law: Tabulated, point: Any, length: int) -> list[Any]:
        return law._float_taylor(point, length, self)

    def root(self, offspring: PGF, point: Any) -> Any:
        at_zero = _scalar(_balls_at(offspring, 0, 1)[0])
        h = fixed_point.solve(lambda h: self.taylor(offspring, h, 2), at_zero, wide.narrow(point))
        if (np.abs(h) < 1e-290).any():
            return wide.widen(point) * self.taylor(offspring, h, 1)[0]
        return h

    def iterate(self, law: PGF, times: int, x: Any, factor: Any = None) -> Any:
        local = _local_polynomial(law) if factor is None and times > 64 else []
        while times:
            if local:
                x, times = _iterate_near_one(local, times, x)
            for _ in range(min(times, 8)):
                before, times = x, times - 1
                x = self.apply(law, x) if factor is None else factor * self.apply(law, x)
            if times and factor is not None and all(map(_same, x.terms, before.terms)):
                break
            if times > 32 and factor is None and _same(x[0], before[0]):
                slope = wide.plain(self.taylor(law, x[0], 2)[1])
                if not (np.abs(slope) > 0.99).any():
                    return self._at_fixed_point(law, times, x)
        return x

    def _at_fixed_point(self, law: PGF, times: int, x: Any) -> Any:
        # High powers of the slope leave the range of doubles.
        before, self._wide = self._wide, True
        try:
            return super()._at_fixed_point(law, times, x)
        finally:
            self._wide = before


def _balls_at(law: PGF, point: int, length: int) -> list[Any]:
    key = "taylor", point, length
    if key not in law._memo:

        def query(a: Balls) -> list[Any]:
            return a.taylor(law, a.number(Parameter.of(point)), length)

        law._memo[key] = proven(query, may_vanish=False)
    return list(law._memo[key])


def _scalar(ball: Any) -> Any:
    if ball.is_zero() or 1e-150 < ball < 1e150:
        return float(ball)
    mantissa, exponent = map(int, ball.mid().man_exp())
    bits = mantissa.bit_length()
    return wide.Wide(mantissa / 2**bits, float(exponent + bits))


@np.errstate(all="ignore")
def _same(x: Any, y: Any) -> bool:
    return not np.any(wide.log_abs(x - y) > wide.log_abs(x) + math.log(4 * EPS))


def _local_polynomial(law: PGF) -> list[float]:
    """The Taylor coefficients at 1 if that is a fixed point with a light tail, or else nothing."""
    try:
        local = [float(c) for c in _balls_at(law, 1, 17)]
    except PGFError:
        return []
    return local if len(local) == 17 and local[0] == 1 and np.isfinite(local).all() else []


def _iterate_near_one(local: list[float], times: int, x: Any) -> tuple[Any, int]:
    """Iterate on ``x - 1`` while that is small. Near the threshold x itself would lose it over many generations."""
    u, moved = x - 1, False
    orders = np.arange(len(local))
    while times:
        size = np.fmax.reduce(np.abs(wide.plain(u[0])), initial=0)
        if not 1e-17 < size < 0.1:
            break
        with np.errstate(under="ignore"):
            reach = np.array(local) * orders * (2 * size) ** (orders - 1.0)
        degree = int(np.flatnonzero(reach >= EPS / 64 * reach[1])[-1]) + len(u.terms) - 2
        if reach[-1] >= EPS / 64 * reach[1] or not 0.5 < reach[1:].sum() < 1.09:
            break
        # Eight steps at a slope below 1.09 do not double the size.
        for _ in range(min(times, 8)):
            step = u * local[min(max(degree, 1), 16)]
            for c in local[min(degree, 16) - 1 : 0 : -1] if degree > 1 else ():
                step = (step + c) * u
            u, times, moved = step, times - 1, True
    return u + 1 if moved else x, times
