"""Routes to the probabilities of a law."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from pgfkit._errors import NoClosedFormError
from pgfkit.core.arithmetic._balls import Balls, proven
from pgfkit.core.arithmetic._base import ZERO
from pgfkit.core.arithmetic._floats import Floats
from pgfkit.numerics import _balls as balls
from pgfkit.numerics import _contour as contour
from pgfkit.numerics._densities import log_choose
from pgfkit.numerics._estimate import Estimate, tolerance

if TYPE_CHECKING:
    from pgfkit.core._pgf import PGF
    from pgfkit.core.queries._answer import Scalars
    from pgfkit.numerics._arrays import Integers

_LONGEST_MASK = 2**22


def estimate(law: PGF, ks: Integers) -> Estimate:
    """The best that floats can do at the rising indices ``ks``, with its error."""
    inside = law._lattice.contains(ks)
    if len(ks) and inside.all():
        return law._log_pmf(ks)
    result = Estimate.zeros(len(ks))
    if inside.any():
        result[inside] = law._log_pmf(ks[inside])
    return result


def values(law: PGF, ks: Sequence[Any], a: Scalars) -> list[Any]:
    """Balls or SymPy values at the rising indices ``ks``, or at one symbolic index."""
    if ks and isinstance(ks[0], sympy.Expr):
        return law._pmf(ks, a)
    inside = [k for k, yes in zip(ks, law._lattice.contains(np.array(ks, dtype=np.int64)), strict=True) if yes]
    found = dict(zip(inside, law._pmf(inside, a), strict=True)) if inside else {}
    if isinstance(a, Balls):
        vague = [k for k, p in found.items() if not (p > 0 or p == 0) and k < _LONGEST_MASK]
        possible = law._support(vague[-1] + 1) if vague else []
        found.update({k: a.number(ZERO) for k in vague if not possible[k]})
    zero = a.number(ZERO)
    return [found.get(k, zero) for k in ks]


def by_series(law: PGF, ks: Sequence[Any], a: Scalars) -> list[Any]:
    if isinstance(ks[-1], sympy.Expr):
        s = sympy.Symbol("s")
        rule = sympy.Subs(sympy.Derivative(sympy.Function("G")(s), (s, ks[0])), s, 0) / sympy.factorial(ks[0])
        equation = sympy.Eq(sympy.Function("p")(ks[0]), rule, evaluate=False)
        raise NoClosedFormError(f"{law} has no closed form at a symbolic index; give integers", equation)
    terms = a.taylor(law, a.number(ZERO), ks[-1] + 1)
    return [terms[k] for k in ks]


def by_balls(law: PGF, ks: Integers) -> Estimate:
    return balls.to_estimate(proven(lambda a: values(law, ks.tolist(), a), may_vanish=False))


def sampler(law: PGF, order: int, nudge: float = 0.0) -> contour.Function:
    """The function whose coefficient k - order is ``binomial(k, order) * pmf(k)``."""
    return lambda z: Floats(nudge).taylor(law, z, order + 1)[order]


def has_rounded_weights(law: PGF) -> bool:
    return law._rounded_weights or any(map(has_rounded_weights, law._children))


def by_contour(law: PGF, ks: Integers, direct: Callable[[Integers], Estimate] | None = None) -> Estimate:
    """Invert G on tilted circles, then try ``direct``, a slower sum without cancellation, where that fails.

    It is a derivative of G that is inverted. The first removes the constant term, which may dwarf the rest;
    higher ones lift a power-law tail, which no tilt can, out of the noise.
    """
    result = Estimate.unknown(len(ks))
    allowed = tolerance(ks)

    def open_places() -> Integers:
        return np.flatnonzero(~result.within(allowed))

    if ks[0] == 0:
        result[:1] = balls.to_estimate(proven(lambda a: by_series(law, [0], a), may_vanish=False))
    for order in (1, 4, 10):
        todo = open_places()
        todo = todo[ks[todo] >= order]
        if not len(todo):
            break
        nudged = sampler(law, order, contour.NUDGE) if has_rounded_weights(law) else None
        found = contour.coefficients(sampler(law, order), ks[todo] - order, allowed[todo], nudged)
        result.improve(todo, Estimate(found.log - log_choose(ks[todo], order), found.error))
        if order == 1 and len(todo := open_places()) and ks[todo[-1]] < _LONGEST_MASK:
            impossible = todo[~law._support(ks[todo[-1]] + 1)[ks[todo]]]
            result[impossible] = Estimate.zeros(len(impossible))
    if direct is not None and len(todo := open_places()):
        result.improve(todo, direct(ks[todo]))
    return result
