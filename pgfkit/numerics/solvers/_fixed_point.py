"""The least solution of ``h = x g(h)``, for a power series g with non-negative coefficients.

Newton's method from below converges to it wherever the series of h converges at ``abs(x)``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb, ctx

from pgfkit.numerics import _wide as wide
from pgfkit.numerics._balls import MOST_BLIND_BITS, disc

Jet = Callable[[Any], Any]  # the first Taylor coefficients of g at h

MOST_STEPS = 120  # even at a double root each step halves the error, so a point still moving then has no root
SINGULAR = 1e-7  # closer than this to a double root, doubles cannot place it
_STRIDE = 16


@np.errstate(all="ignore")
def solve(jet: Jet, at_zero: Any, x: Any) -> tuple[Any, Any]:
    """The solutions at an array of points and their derivatives in log x; NaN where there is none.

    ``jet`` gives three Taylor coefficients of g, and ``at_zero`` is g(0).
    """
    if isinstance(x, wide.Wide) or len(x) < 32 * _STRIDE:
        return _newton(jet, x, wide.plain(x * at_zero))
    # Points usually follow a curve, so cubics through a few solutions leave one step for most of the others.
    knots = np.append(x[::_STRIDE], x[-1])
    known, slopes = solve(jet, at_zero, knots)
    width, rise = np.diff(knots)[:, None], np.diff(known)[:, None]
    slopes = slopes / knots
    before, after = slopes[:-1, None] * width - rise, slopes[1:, None] * width - rise
    u = (np.resize(x, (len(width), _STRIDE)) - knots[:-1, None]) * (1 / width)
    guess = known[:-1, None] + u * (rise + (1 - u) * (before - u * (before + after)))
    h, slope = _newton(jet, x, guess.ravel()[: len(x)])
    # By Rouche's theorem no other root is as small as a right one.
    doubtful = np.flatnonzero(~(np.abs(h) <= np.fmax.reduce(np.abs(known)) * (1 + 1e-9)))
    if len(doubtful):
        h[doubtful], slope[doubtful] = _newton(jet, x[doubtful], wide.plain(x[doubtful] * at_zero))
    return h, slope


def _newton(jet: Jet, x: Any, h: Any) -> tuple[Any, Any]:
    """The roots and their derivatives in log x. Points drop out as they converge or fail."""
    roots, slopes = np.full_like(h, np.nan), np.full_like(h, np.nan)
    active: Any = slice(None)
    for _ in range(MOST_STEPS):
        value, slope, curve = (wide.plain(x * c) for c in jet(h))
        pivot = 1 - slope
        step = (value - h) / pivot
        h = h + step
        alive = pivot.real > SINGULAR
        going = alive & (np.abs(step) > 1e-10 * np.abs(h))
        if not going.all():
            # What is stored for a point that is still moving will be overwritten.
            h[~alive] = np.nan
            roots[active], slopes[active] = h, h / (pivot - 2 * curve * step)
            if not going.any():
                break
            active, x, h = np.arange(len(roots))[active][going], x[going], h[going]
    else:
        roots[active] = slopes[active] = np.nan
    return roots, slopes


def enclose(jet: Jet, x: Any) -> Any:
    """A ball that provably holds the solution at the ball x; NaN if the working precision proves none."""
    h = below = 0 * x
    for _ in range(4 * ctx.prec):
        value, slope = jet(h)
        pivot = 1 - x * slope
        if not pivot.real > 0:
            break
        step = (x * value - h) / pivot
        if isinstance(step, arb) and step > 0:
            below = h
        size = abs(step).upper()
        if size <= 4 * step.rad() + abs(h).upper() * arb(2) ** (4 - ctx.prec):
            # Interval Newton: a ball that maps into itself holds exactly one root.
            ball = h + disc(4 * size + abs(h).upper() * arb(2) ** -ctx.prec, x)
            image = h + (x * value - h) / (1 - x * jet(ball)[1])
            if ball.contains(image):
                return image
            break
        h = (h + step).mid()
    # A heavy tail can put the root too close to 1 to part them, and it then lies between a point below and 1.
    if x == 1 and ctx.prec <= MOST_BLIND_BITS and abs(1 - below) < arb(2) ** -(3 * ctx.prec // 4):
        return below.union(x)
    return x * arb.nan()
