"""Exact descendant distributions with n nodes infected: the Yule process, the complete graph and the ring."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from flint import arb, ctx, fmpq, fmpz
from scipy.special import betainc

from pgfkit._errors import InputError, NoClosedFormError
from pgfkit.core._parameter import COUNT, POSITIVE, Parameter
from pgfkit.core._pgf import PGF
from pgfkit.core.arithmetic._balls import Balls
from pgfkit.core.arithmetic._base import ONE
from pgfkit.core.arithmetic._exact import Exact
from pgfkit.core.arithmetic._symbolic import Symbolic
from pgfkit.core.families._binomial import Binomial
from pgfkit.core.families._tabulated import Tabulated
from pgfkit.core.queries import _masses as masses
from pgfkit.core.queries import _sampling as sampling
from pgfkit.core.queries import _tails as tails
from pgfkit.core.queries._answer import Scalars
from pgfkit.models.descendants._stationary import YuleLimit, simplest
from pgfkit.numerics import _densities as densities
from pgfkit.numerics._arrays import Integers, Reals
from pgfkit.numerics._estimate import Estimate
from pgfkit.numerics._support import NATURALS, Lattice
from pgfkit.numerics.sums._table import Terms

_LONGEST_TABLE = 10**7
_LONGEST_FORMULA = 10**4
_LONGEST_INTEGERS = 10**5  # bits


def complete(n: Any = None) -> PGF:
    """Descendants of a random node once n nodes of a complete graph are infected; the limit if n is None or inf.

    ``pmf(d)`` is ``1 / ((d + 1) (d + 2))`` up to d = n - 2, and the seed puts 1/n at n - 1.

    >>> complete(sympy.Integer(7)).mean(), round(complete().pmf(3), 12)
    (223/140, 0.05)
    """
    return YuleLimit(1) if unbounded(n) else YuleTree(1, n)


def ring(n: Any) -> PGF:
    """Descendants of a random node of a fully infected ring of n nodes.

    With L ~ Binomial(n - 1, 1/2) infections on one side of the seed, ``pmf(d)`` is ``2 P(L > d) / n`` up to
    d = n - 2, and the seed puts 1/n at n - 1.

    >>> ring(sympy.Integer(5)).pmf(range(5)).tolist()
    [3/8, 11/40, 1/8, 1/40, 1/5]
    """
    return RingTree(n)


def unbounded(n: Any) -> bool:
    return n is None or (isinstance(n, float | sympy.Expr) and n == math.inf) or n is sympy.oo


class _Tree(Tabulated):
    """A tree of n nodes, whose seed alone has n - 1 descendants. A subclass gives the formulas below that."""

    _has_tails = True

    def __init__(self, n: Any) -> None:
        size = Parameter.of(n, "n")
        if not size.symbols and not 1 <= (size.natural or 0) < 2**53:
            raise InputError(f"n must be an integer from 1 to 2**53 - 1, got {size}")
        self._n = POSITIVE("n", COUNT("n", size))

    def _head(self, ks: Sequence[Any], a: Scalars) -> list[Any]:
        raise NotImplementedError

    def _log_head(self, ks: Integers) -> Estimate:
        raise NotImplementedError

    def _count(self, ks: Reals, right: bool) -> Reals:
        """The mean number of nodes with more than k descendants, or with at most k."""
        raise NotImplementedError

    def _binomial_moments(self, length: int, a: Scalars) -> list[Any]:
        """The means of ``binomial(d, j)`` for j from 1 to length - 1."""
        raise NotImplementedError

    @cached_property
    def _lattice(self) -> Lattice:
        return NATURALS if self._n.natural is None else Lattice.of(0, self._n.natural - 1)

    def _pmf(self, ks: Sequence[Any], a: Scalars) -> list[Any]:
        n = a.number(self._n)
        if isinstance(ks[0], sympy.Expr) or self._n.symbols:
            rows = zip(ks, self._head(ks, a), strict=True)
            return [
                sympy.Piecewise((0, k < 0), (p, k < n - 1), (1 / n, sympy.Eq(k, n - 1)), (0, True)) for k, p in rows
            ]
        below = [k for k in ks if k < self._lattice.high]
        return (self._head(below, a) if below else []) + [1 / n] * (len(ks) - len(below))

    def _log_pmf(self, ks: Integers) -> Estimate:
        result = Estimate.rounded(np.full(len(ks), -math.log(self._n.double)))
        below = ks < self._lattice.high
        result[below] = self._log_head(ks[below])
        return result

    def _log_tail(self, ks: Integers, right: bool) -> Estimate:
        result, below = (Estimate.zeros if right else Estimate.ones)(len(ks)), ks < self._lattice.high
        k = ks[below].astype(float)
        result[below] = Estimate.rounded(np.log(self._count(k, right) / self._n.double), self._noise(k))
        return result

    def _noise(self, ks: Reals) -> Any:
        """The roundings in ``_count``."""
        return 4

    def _within(self, k: Any, tail: Any, a: Scalars) -> Any:
        """A formula for ``sf`` made right at both ends, where symbols leave those open."""
        if isinstance(k, sympy.Expr) or self._n.symbols:
            return sympy.Piecewise((1, k < 0), (simplest(tail), k < a.number(self._n) - 1), (0, True))
        return tail

    def _table(self, count: int) -> Terms:
        if self._lattice.high >= _LONGEST_TABLE:
            raise InputError(
                f"the generating function is summed for n up to {_LONGEST_TABLE}, got {self._n}; "
                "probabilities, moments and samples have no such limit"
            )
        return super()._table(count)

    def _at_one(self, length: int, a: Scalars) -> list[Any]:
        known = int(min(length, self._lattice.high + 1))
        return [a.number(ONE), *self._binomial_moments(known, a), *[0 * a.number(ONE)] * (length - known)]

    def _ball_taylor(self, point: Any, length: int, a: Balls) -> list[Any] | None:
        return self._at_one(length, a) if point == 1 else None

    def _exact_taylor(self, point: Any, length: int, a: Exact) -> list[Any]:
        if a.is_exactly(point, 1):
            return [a.field.convert(c) for c in self._at_one(length, a.symbolic)]
        if self._lattice.high > _LONGEST_FORMULA:
            return super()._exact_taylor(point, length, a)
        x = a.variable(point, length)
        total = x * 0
        for p in reversed(self._pmf(range(int(self._lattice.high) + 1), a.symbolic)):
            total = total * x + a.field.convert(p)
        return a.terms(total)

    def _expr(self, s: Any, a: Symbolic) -> Any:
        n, d = a.number(self._n), sympy.Dummy("d", integer=True, nonnegative=True)
        if self._lattice.high > _LONGEST_FORMULA:
            return sympy.Sum(self._head([d], a)[0] * s**d, (d, 0, n - 2)) + sympy.Pow(s, n - 1, evaluate=False) / n
        return sympy.Add(*(p * s**k for k, p in enumerate(self._pmf(range(int(n)), a))))


class YuleTree(_Tree):
    """The stationary law times ``(x + n - 1) / n`` up to d = n - 2, which solves the master equation exactly."""

    def __init__(self, x: Any, n: Any) -> None:
        super().__init__(n)
        self._limit = YuleLimit(x)
        self._x = self._limit._x
        self._scale = (self._x + self._n - 1) / self._n
        self._args = self._x, self._n

    def _head(self, ks: Sequence[Any], a: Scalars) -> list[Any]:
        scale = a.number(self._scale)
        return [scale * p for p in self._limit._pmf(ks, a)]

    def _log_head(self, ks: Integers) -> Estimate:
        return self._limit._log_pmf(ks) * Estimate.rounded(math.log(self._scale.double))

    def _sf(self, ks: Sequence[Any], a: Scalars) -> list[Any]:
        x, n = a.number(self._x), a.number(self._n)
        return [self._within(k, (x * (n - k - 2) / (x + k + 1) + 1) / n, a) for k in ks]

    def _count(self, ks: Reals, right: bool) -> Reals:
        x, n = self._x.double, self._n.double
        return x / (x + ks + 1) * (n - ks - 2) + 1 if right else (x + (n - 1)) / (x + (ks + 1)) * (ks + 1)

    def _harmonic(self, a: Scalars) -> Any:
        """The sum of ``1 / (x + k)`` for k from 1 to n - 1."""
        x, n = a.number(self._x), a.number(self._n)
        if isinstance(a, Balls):
            return (x + n).digamma() - (x + 1).digamma()
        if x.is_Rational and self._lattice.high < _LONGEST_FORMULA:
            total = sum((1 / (fmpq(x.p, x.q) + k) for k in range(1, n)), fmpq(0))
            return sympy.Rational(int(total.p), int(total.q))
        if self._lattice.high < 20:
            return sympy.Add(*(1 / (x + k) for k in range(1, n)))
        if (x + n).is_number and x.is_Rational:
            raise NoClosedFormError(f"exact moments are written out for n up to {_LONGEST_FORMULA}, got {n}; pass dps=")
        return sympy.harmonic(x + n - 1) - sympy.harmonic(x)

    def _binomial_moments(self, length: int, a: Scalars) -> list[Any]:
        x, n = a.number(self._x), a.number(self._n)
        # Moment j sums binomial(k, j - 1) sf(k), and `weighted` sums binomial(k, j - 1) / (x + k + 1).
        result, weighted = [], self._harmonic(a) if length > 1 else 0
        for j in range(1, length):
            plain = a.choose(n - 1, j)
            result.append((x * (x + n - 1) * weighted + (1 - x) * plain) / n)
            weighted = (plain - (x + j) * weighted) / j
        return result

    def _draw(self, counts: Reals, rng: np.random.Generator) -> Reals:
        x, n = self._x.double, self._n.double

        def single(size: int) -> Reals:
            others = np.maximum(n * rng.random(size) - 1, 0)
            return np.where(others > 0, np.floor(x / (others + x) * (n - 1 - others)), n - 1)

        return sampling.summed(single, counts)


class RingTree(_Tree):
    """Two paths that leave the seed, one of binomial length and the other holding the rest."""

    def __init__(self, n: Any) -> None:
        super().__init__(n)
        self._args = (self._n,)

    @cached_property
    def _side(self) -> PGF:
        return Binomial(self._n - 1, ONE / 2)

    def _longer(self, ks: Sequence[Any], a: Scalars) -> list[Any]:
        """The chances that one side is longer than k."""
        if not (isinstance(ks[0], sympy.Expr) or self._n.symbols):
            last = int(self._lattice.high)
            if isinstance(a, Balls) and (last > _LONGEST_INTEGERS or len(ks) < 10):
                return [_heads_above(last, k) for k in ks]
            if last > _LONGEST_INTEGERS:
                return tails.sf_values(self._side, ks, a)
            paths, rest, found = fmpz(1), fmpz(2) ** last, dict.fromkeys(ks)
            for k in range(ks[-1] + 1):
                rest, paths = rest - paths, paths * (last - k) // (k + 1)
                if k in found:
                    found[k] = arb((rest, -last)) if isinstance(a, Balls) else sympy.Rational(int(rest), 2**last)
            return list(found.values())
        n, j = a.number(self._n), sympy.Dummy("j", integer=True)
        return [sympy.Sum(sympy.binomial(n - 1, j), (j, k + 1, n - 1)) / 2 ** (n - 1) for k in ks]

    def _head(self, ks: Sequence[Any], a: Scalars) -> list[Any]:
        share = 2 / a.number(self._n)
        return [share * p for p in self._longer(ks, a)]

    def _log_head(self, ks: Integers) -> Estimate:
        return tails.sf_estimate(self._side, ks) * Estimate.rounded(math.log(2 / self._n.double))

    def _sf(self, ks: Sequence[Any], a: Scalars) -> list[Any]:
        # De Moivre's formula for the mean excess of a binomial count over k + 1.
        n = a.number(self._n)
        rows = zip(
            ks, self._longer([k + 1 for k in ks], a), masses.values(self._side, [k + 2 for k in ks], a), strict=True
        )
        return [self._within(k, (1 + (n - 2 * k - 3) * tail + (k + 2) * p) / n, a) for k, tail, p in rows]

    def _count(self, ks: Reals, right: bool) -> Reals:
        n = self._n.double
        inside, rest = ks < n - 2, np.maximum(n - ks - 2, 1)
        tail = inside * betainc(ks + 2, rest, 0.5)
        edge = inside * (ks + 2) * np.exp(densities.binomial(ks + 2, rest - 1, 0.5, 0.5).log)
        if right:
            return np.asarray(1 + (n - 2 * ks - 3) * tail + edge)
        return np.asarray((n - 1) * np.where(inside, betainc(rest, ks + 2, 0.5), 1) + 2 * (ks + 1) * tail - edge)

    def _noise(self, ks: Reals) -> Any:
        return 100 * (1 + np.sqrt(ks))  # empirical, for SciPy's incomplete beta function

    def _binomial_moments(self, length: int, a: Scalars) -> list[Any]:
        n = a.number(self._n)
        return [a.choose(n - 1, j) * (1 + (n - 1 - j) / ((j + 1) * 2**j)) / n for j in range(1, length)]

    def _ball_taylor(self, point: Any, length: int, a: Balls) -> list[Any] | None:
        if self._lattice.high < 1000 or not abs(1 - point) > 0:
            return super()._ball_taylor(point, length, a)
        x, last = a.variable(point, length), int(self._lattice.high)
        return a.terms((2 * (1 - ((1 + x) / 2) ** last) / (1 - x) + x**last) / arb(last + 1))

    def _draw(self, counts: Reals, rng: np.random.Generator) -> Reals:
        n = int(self._lattice.high) + 1

        def single(size: int) -> Reals:
            side = 1 + rng.binomial(max(n - 2, 0), 0.5, size)  # as seen from a node that lies on it
            return np.where(rng.integers(n, size=size) == 0, n - 1.0, rng.integers(side))

        return sampling.summed(single, counts)


def _heads_above(tosses: int, k: int) -> Any:
    """A fair coin's tail, summed term by term: flint's incomplete beta function fails in the bulk of a wide law."""
    if 2 * k + 1 < tosses:
        return 1 - _heads_above(tosses, tosses - k - 1)
    if k >= tosses:
        return arb(0)
    first = arb.fac_ui(tosses) / (arb.fac_ui(k + 1) * arb.fac_ui(tosses - k - 1) * arb(2) ** tosses)
    total, term, negligible = arb(0), arb(1), arb(2) ** -ctx.prec / tosses
    while not term < negligible:
        k += 1
        total, term = total + term, term * (tosses - k) / (k + 1)
    return first * (total + arb(0, (term * tosses).upper()))
