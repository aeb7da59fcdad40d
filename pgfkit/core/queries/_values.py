"""The generating function and its derivatives at a point."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
import sympy
from flint import acb, arb

from pgfkit._errors import InputError
from pgfkit.core._parameter import Parameter
from pgfkit.core.arithmetic._balls import Balls
from pgfkit.core.arithmetic._floats import Floats
from pgfkit.core.arithmetic._symbolic import Symbolic
from pgfkit.core.queries._answer import Scalars, answer, shaped
from pgfkit.numerics import _balls as balls
from pgfkit.numerics import _wide as wide

if TYPE_CHECKING:
    from pgfkit.core._pgf import PGF


def derivative(law: PGF, x: Any, order: int, dps: Any) -> Any:
    if isinstance(x, sympy.Expr) and x.free_symbols:
        return differentiate(law, x, order, Symbolic())
    if isinstance(x, mpmath.mpf | mpmath.mpc) and dps is None:
        dps = mpmath.mp.dps
    points = np.asarray(x)
    if points.dtype.kind not in "biufcO" or (points.dtype.kind != "O" and not np.isfinite(points).all()):
        raise InputError(f"x must be finite numbers, a SymPy expression or a law, got {x!r:.80}")
    if points.dtype.kind == "O" and points.ndim:
        return shaped([derivative(law, point, order, dps) for point in points.ravel()], points.shape)
    if dps is None and not law.is_exact and points.dtype.kind != "O" and (points.ndim or points.dtype.kind == "c"):
        found = _on_array(law, points.ravel(), order)
        return found.reshape(points.shape) if points.ndim else found.item()
    return shaped([_at_point(law, point, order, dps) for point in points.ravel().tolist()], points.shape)


def differentiate(law: PGF, x: Any, order: int, a: Symbolic) -> Any:
    """A derivative of the closed form."""
    if not order:
        return a.apply(law, x)
    s = sympy.Dummy("s")
    return a.apply(law, s).diff(s, order).xreplace({s: x})


def coordinates(x: Any) -> tuple[Parameter, Parameter | None]:
    """The real part of a point, and the imaginary part if it is complex."""
    if isinstance(x, sympy.Expr) and x.is_real is False and x.is_finite:
        real, imaginary = x.as_real_imag()
        return Parameter.of(real, "x"), Parameter.of(imaginary, "x")
    if isinstance(x, complex | mpmath.mpc):
        return Parameter.of(x.real, "x"), Parameter.of(x.imag, "x")
    return Parameter.of(x, "x"), None


def point_in(x: Any, a: Scalars) -> Any:
    real, imaginary = coordinates(x)
    if imaginary is None:
        return a.number(real)
    parts = a.number(real), a.number(imaginary)
    return acb(*parts) if isinstance(a, Balls) else parts[0] + sympy.I * parts[1]


def _at_point(law: PGF, x: Any, order: int, dps: Any) -> Any:
    if not law.free_symbols:
        _require_inside(law, x)

    def query(a: Scalars) -> list[Any]:
        point = point_in(x, a)
        if isinstance(a, Symbolic) and point not in (0, 1):
            return [differentiate(law, point, order, a)]
        terms = a.taylor(law, point, order + 1)
        if len(terms) <= order:
            return [math.inf]
        if isinstance(a, Symbolic) and a.conditions:
            return [sympy.Piecewise((terms[order] * math.factorial(order), sympy.And(*a.conditions)), (sympy.oo, True))]
        return [terms[order] * math.factorial(order)]

    exact = isinstance(x, Fraction | sympy.Expr)
    cancels = coordinates(x)[1] is not None or not coordinates(x)[0].decimal.is_positive
    return answer(law, query, dps, exact=exact, may_vanish=cancels or order > law._lattice.high)[0]


def _require_inside(law: PGF, x: Any) -> None:
    with balls.precision(256):
        a = Balls(decimal=False, rough=True)
        size = abs(point_in(x, a))
        if size > 1 and not a.taylor(law, arb(size), 1)[0].is_finite():
            raise InputError(f"x must lie inside the radius of convergence of {law}, got {x}")


def _on_array(law: PGF, points: Any, order: int) -> Any:
    real = points.dtype.kind != "c"
    z = points.astype(float if real and (points >= 0).all() else complex)
    if not len(z):
        return z
    # Points on the unit circle may round to just outside it.
    if np.abs(z).max() > 1 + 1e-15:
        _require_inside(law, points[np.argmax(np.abs(z))].item())
    with np.errstate(all="ignore"):
        found = wide.plain(Floats().taylor(law, z, order + 1)[order] * float(math.factorial(order))) + 0 * z
    # Floats give up on and next to a singularity.
    for point in np.unique(z[~np.isfinite(found) | (z == 1)]):
        size = abs(point)
        inside = point / size * (1 - 2.0**-52) if point.imag and 1 <= size <= 1 + 1e-15 else point
        found[z == point] = _at_point(law, inside.item() if point.imag else point.real.item(), order, None)
    return found.real if real else found
