"""The master equation of the Yule process, and the derivation of its stationary law."""

from collections.abc import Callable
from functools import cache
from typing import Any

import sympy

P = sympy.Function("P")
D, N = sympy.Symbol("d", integer=True, nonnegative=True), sympy.Symbol("n", integer=True, positive=True)


def master_equation(x: Any, *, large_size: bool = False) -> tuple[Any, Any]:
    """The change in the expected number ``n P(d, n)`` of nodes with d descendants, for d = 0 and for d >= 1."""
    # A subtree holds x + d of the x + n - 1 open edges, in units of f.
    factor = 1 if large_size else N / (x + N - 1)

    def change(d: Any) -> Any:
        return (N + 1) * P(d, N + 1) - N * P(d, N)

    def promoted(d: Any) -> Any:
        return factor * (x + d) * P(d, N)

    return sympy.Eq(change(0), 1 - promoted(0)), sympy.Eq(change(D), promoted(D - 1) - promoted(D))


@cache
def stationary_pmf() -> Callable[[Any, Any], Any]:
    """Solve the equation for a law that no longer changes with n. The result, of x and d, takes any kind of number."""
    x, j = sympy.Symbol("x", positive=True), sympy.Symbol("j", integer=True, positive=True)
    p = sympy.Function("p")

    def solved(equation: Any, d: Any) -> Any:
        balance = (equation.lhs - equation.rhs).replace(P, lambda d, n: p(d)).expand()
        return -balance.subs(p(d), 0) / balance.coeff(p(d))

    leaves, others = master_equation(x, large_size=True)
    ratio = sympy.factor(solved(others, D) / p(D - 1))
    product = sympy.product(ratio.subs(D, j), (j, 1, D)).rewrite(sympy.gamma)
    formula: Callable[[Any, Any], Any] = sympy.lambdify(
        (x, D), sympy.factor(sympy.expand_func(solved(leaves, 0) * product)), modules=[]
    )
    return formula
