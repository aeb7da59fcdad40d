"""Families whose products and powers stay in the family."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pgfkit._errors import AccuracyError
from pgfkit.core._parameter import Parameter
from pgfkit.core._pgf import PGF
from pgfkit.core.arithmetic._balls import Balls
from pgfkit.core.queries._answer import Scalars
from pgfkit.numerics._arrays import Integers
from pgfkit.numerics._estimate import Estimate


class Divisible(PGF):
    """The law ``U(s) ** count`` for a fixed function U, named by ``_unit``.

    Its probabilities are given for any count, which is all that Lagrange inversion needs for a closed form.
    """

    _unit: tuple[str, Parameter]
    _count: Parameter

    def _with_count(self, count: Parameter) -> PGF:
        raise NotImplementedError

    def _term(self, k: Any, count: Any, a: Scalars) -> Any:
        raise NotImplementedError

    def _log_term(self, ks: Integers, count: Any) -> Estimate:
        raise NotImplementedError

    def _tail(self, k: int, a: Balls) -> Any:
        """P(X > k)."""
        raise NotImplementedError

    def _tangent(self) -> Parameter | None:
        """The point t with ``t G'(t) = G(t)``, if there is one."""
        raise NotImplementedError

    @property
    def _key(self) -> Any:
        return self._unit, self._count

    def _shares_unit(self, other: PGF) -> bool:
        same_family = isinstance(other, Divisible) and other._unit[0] == self._unit[0]
        return same_family and other._unit[1].equals(self._unit[1])  # type: ignore[attr-defined]

    def _times(self, other: PGF) -> PGF | None:
        if not isinstance(other, Divisible) or not self._shares_unit(other):
            return None
        return (other if other.is_exact else self)._with_count(self._count + other._count)

    def _power(self, n: Parameter) -> PGF:
        return self._with_count(self._count * n)

    def _log_pmf(self, ks: Integers) -> Estimate:
        return self._log_term(ks, self._count.double)

    def _pmf(self, ks: Sequence[Any], a: Scalars) -> list[Any]:
        count = a.number(self._count)
        return [self._term(k, count, a) for k in ks]

    def _sf(self, ks: Sequence[Any], a: Scalars) -> list[Any]:
        if not isinstance(a, Balls):
            return super()._sf(ks, a)
        if ks[-1] > 10**8 and self.numeric().mean() > 10**4 * self.numeric().std():
            raise AccuracyError(f"the tail of {self} at {ks[-1]} is too wide to sum")  # flint would take hours
        return [self._tail(k, a) for k in ks]
