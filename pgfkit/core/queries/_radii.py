"""Searches along the positive axis for a radius of convergence."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from flint import arb, ctx

if TYPE_CHECKING:
    from pgfkit.core._pgf import PGF
    from pgfkit.core.arithmetic._balls import Balls

INFINITY = arb.pos_inf()


def divergence(law: PGF, limit: Any, a: Balls) -> Any:
    """The point, up to ``limit``, past which G no longer evaluates.

    Three Taylor coefficients tell the distance to a singularity ever better as it nears. Steps stop a little short
    of that, and bisection takes over from any that overshoots.
    """
    low, high, trial, boldness = arb(0), limit, arb(0.5), 0.4
    while True:
        *_, first, second, third = a.taylor(law, trial, 6)
        step = arb.nan()
        if third.is_finite():
            low, step = trial, 1 / (5 * third / second - 4 * second / first)
            if 0 < step < low * arb(2) ** -(ctx.prec // 3):
                return (low + step).mid()
        else:
            high, boldness = trial, max(0.8 * boldness, 0.05)
        if high - low < low * arb(2) ** -(ctx.prec // 3) or low > arb(2) ** 64:
            return low if high.is_finite() else high
        trial = (low + step * (1 - ((step / low) ** boldness).min(0.25))).mid()
        if not low < trial < high:
            trial = ((low + high) / 2).mid() if high.is_finite() else 4 * low


def crossing(function: Callable[[Any], Any], limit: Any) -> Any:
    """Where a rising function crosses 0 between 0 and ``limit``, or a point just short of ``limit`` if it does not."""
    low, high = arb(0), (limit * (1 - arb(2) ** -(ctx.prec // 2))).mid() if limit.is_finite() else arb(2) ** ctx.prec
    trial, at_low = arb(0.5).min(high), function(low).mid()
    # Grow the bracket by squaring, since the scale is unknown.
    while (at_trial := function(trial).mid()) < 0:
        if trial >= high:
            return high
        low, at_low, trial = trial, at_trial, (2 * trial).max(trial * trial).min(high).mid()
    high, at_high, stale = trial, at_trial, 0
    while high - low > high * arb(2) ** -(ctx.prec // 2):
        # The Illinois rule, with bisection where the function is too steep for it.
        trial = (low - at_low * (high - low) / (at_high - at_low)).mid()
        if abs(stale) > 3 or not low < trial < high:
            trial, stale = ((low * high).sqrt() if 0 < 4 * low < high else (low + high) / 2).mid(), 0
        value = function(trial).mid()
        if value == 0:
            return trial
        if value < 0:
            low, at_low, at_high, stale = trial, value, at_high / (2 if stale < 0 else 1), min(stale, 0) - 1
        else:
            high, at_high, at_low, stale = trial, value, at_low / (2 if stale > 0 else 1), max(stale, 0) + 1
    return low
