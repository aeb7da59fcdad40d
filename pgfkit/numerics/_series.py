"""Truncated power series whose coefficients are any kind of number: arrays, rationals, formulas."""

from collections.abc import Iterable, Sequence
from typing import Any


def _is_zero(c: Any) -> bool:
    """The Python integer 0 marks a coefficient that costs no arithmetic."""
    return type(c) is int and c == 0


def _times(x: Any, y: Any) -> Any:
    if type(x) is int and x in (0, 1):
        return y if x else 0
    if type(y) is int and y in (0, 1):
        return x if y else 0
    return x * y


def _total(terms: Iterable[Any]) -> Any:
    result: Any = 0
    for term in terms:
        if not _is_zero(term):
            result = term if _is_zero(result) else result + term
    return result


def _over(x: Any, y: Any) -> Any:
    return x if _is_zero(x) or (type(y) is int and y == 1) else x / y


class Series:
    """The first ``len(terms)`` coefficients of a power series. Sums and products keep the shorter length."""

    __slots__ = ("terms",)
    __array_ufunc__ = None

    def __init__(self, terms: Iterable[Any]) -> None:
        self.terms = list(terms)

    def __getitem__(self, index: int) -> Any:
        return self.terms[index]

    def __add__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return Series(map(_total, zip(self.terms, other.terms, strict=False)))
        return Series([self[0] + other, *self.terms[1:]])

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series([_times(c, other) for c in self.terms])
        length = min(len(self.terms), len(other.terms))
        left = self._nonzero(0)
        return Series(
            [_total(_times(c, other[n - i]) for i, c in left if i <= n) for n in range(length)],
        )

    def __truediv__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series([_over(c, other) for c in self.terms])
        below = other._nonzero(1)
        result: list[Any] = []
        for n in range(min(len(self.terms), len(other.terms))):
            known = _total(_times(c, result[n - i]) for i, c in below if i <= n)
            result.append(_over(_total([self[n], -known]), other[0]))
        return Series(result)

    def __rtruediv__(self, other: Any) -> "Series":
        return Series([other] + [0] * (len(self.terms) - 1)) / self

    def __neg__(self) -> "Series":
        return Series([-c for c in self.terms])

    def __sub__(self, other: Any) -> "Series":
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "Series":
        return (-self).__add__(other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, n: int) -> "Series":
        """A power by repeated squaring, which never divides and so allows a zero constant term."""
        result = self if n else self * 0 + 1
        for bit in bin(n)[3:]:
            result = result * result * self if bit == "1" else result * result
        return result

    def _nonzero(self, start: int) -> list[tuple[int, Any]]:
        return [(i, c) for i, c in enumerate(self.terms) if i >= start and not _is_zero(c)]

    def derivative(self) -> "Series":
        return Series([_times(n, c) for n, c in enumerate(self.terms) if n])

    def exp(self, constant: Any) -> "Series":
        """The exponential, given its constant term."""
        slope = self.derivative()._nonzero(0)
        result = [constant]
        for n in range(1, len(self.terms)):
            result.append(_over(_total(_times(c, result[n - 1 - i]) for i, c in slope if i < n), n))
        return Series(result)

    def log(self, constant: Any) -> "Series":
        """The logarithm, given its constant term."""
        slope = self.derivative() / self
        return Series([constant, *(_over(c, n + 1) for n, c in enumerate(slope.terms))])

    def power(self, exponent: Any, constant: Any) -> "Series":
        """Any power of a series with a non-zero constant term, given the constant term of the result."""
        rest = self._nonzero(1)
        result = [constant]
        for n in range(1, len(self.terms)):
            terms = (_times(c * (exponent * i + (i - n)), result[n - i]) for i, c in rest if i <= n)
            result.append(_over(_over(_total(terms), self[0]), n))
        return Series(result)

    def compose(self, outer: Sequence[Any]) -> "Series":
        """The sum of ``outer[j] * (self - self[0])**j``."""
        step = Series([0, *self.terms[1:]])
        power = step
        result = Series([outer[0]] + [0] * (len(self.terms) - 1))
        for c in outer[1:]:
            result += power * c
            power = power * step
        return result
