"""Ball arithmetic: raising the precision until digits are proven, and converting the results."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import mpmath
import numpy as np
from flint import acb, arb, ctx

from pgfkit._errors import AccuracyError
from pgfkit.numerics._estimate import Estimate

LONGEST_SERIES = 100_000
UNDEFINED = arb.nan()  # an answer, unlike the NaN of a computation that needs more precision
MOST_BLIND_BITS = 4096  # while a result is not even finite
_MOST_BITS = 2**18
_MOST_STORED_BITS = 2**29

# flint's precision is global to the process, so threads take turns.
_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    with _LOCK:
        before = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, 2**30
        try:
            yield
        finally:
            ctx.prec, ctx.cap = before


def bits_for(dps: int) -> int:
    return math.ceil(dps * math.log2(10)) + 8


def refine(
    compute: Callable[[], Sequence[Any]], bits: int, *, least: int | None = None, may_vanish: bool = False
) -> list[Any]:
    """Call ``compute`` at a rising precision until each ball is right to ``bits`` bits.

    Inputs that are themselves inexact stop the gains; ``least`` bits will then do. With ``may_vanish``, a ball
    that still holds 0 when far smaller than any double is taken to be 0.
    """
    working, stalls = bits + 40, 0
    before: dict[int, Any] = {}
    while True:
        with precision(working):
            values = [to_ball(value) for value in compute()]
            if may_vanish:
                tiny = arb(2) ** -(1100 + 2 * bits)
                values = [0 * v.mid() if v.is_finite() and v.contains(0) and v.rad() < tiny else v for v in values]
        worst = min(map(accuracy, values), default=bits)
        widths = {i: v.rad() for i, v in enumerate(values) if accuracy(v) < bits}
        stalled = any(i in before and 0.5 < width / before[i] < 2 for i, width in widths.items())
        if worst >= bits or (stalled and worst >= (least or bits)):
            return values
        # A step that is good to half the precision may stall once, and go on when that is doubled.
        stalls = stalls + 1 if stalled else 0
        before, working = widths, working + bits - int(worst) + 40 if worst > 0 and not stalled else 2 * working
        limit = min(_MOST_BITS, _MOST_STORED_BITS // len(values)) if worst > -math.inf else MOST_BLIND_BITS
        if stalls > 1 or working > max(limit, 8 * bits):
            raise AccuracyError(
                f"only {max(worst, 0) * math.log10(2):.0f} digits could be proven: the law is known to no more, as one "
                "from SciPy's floats is, or the value lies on a singularity or too far out; ask for less"
            )


def unresolved() -> Any:
    """A stand-in that makes ``refine`` raise the precision, and that it can mistake neither for 0 nor for a stall."""
    return arb(0, ctx.prec**-2.0)


def disc(radius: Any, like: Any) -> Any:
    """A ball round 0 that reaches ``radius``, and is complex if ``like`` is."""
    ball = arb(0, radius.upper())
    return acb(ball, ball) if isinstance(like, acb) else ball


def to_ball(value: Any) -> Any:
    return value if isinstance(value, arb | acb) else UNDEFINED if value != value else arb(value)


def accuracy(value: Any) -> float:
    if value.is_exact() or value is UNDEFINED:
        return math.inf
    return int(value.rel_accuracy_bits()) if value.is_finite() else -math.inf


def from_mpf(value: Any) -> Any:
    sign, mantissa, exponent, _ = value._mpf_
    return arb((-int(mantissa) if sign else int(mantissa), int(exponent)))


def to_mpmath(value: Any, dps: int, rounding: str = "n") -> Any:
    """The midpoint as an mpmath number, whatever mpmath's own precision."""
    if isinstance(value, acb):
        return mpmath.mp.make_mpc((to_mpmath(value.real, dps)._mpf_, to_mpmath(value.imag, dps)._mpf_))
    if not value.is_finite():
        return mpmath.mpf(float(value))
    mantissa, exponent = value.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent), bits_for(dps), rounding))


def to_bounds(value: Any, dps: int) -> tuple[Any, Any]:
    with precision(bits_for(dps) + 20):
        return to_mpmath(value.lower(), dps, "f"), to_mpmath(value.upper(), dps, "c")


def to_float(value: Any) -> Any:
    result = complex(value) if isinstance(value, acb) else float(value)
    if value.is_finite() and not np.isfinite(result):
        raise AccuracyError(f"the result, {value.str(5, radius=False)}, overflows a float; pass dps= to get it")
    return result


def from_estimate(found: Estimate) -> list[Any]:
    """Balls whose radii are the estimated errors."""
    return [arb(log).exp() * arb(1, error) for log, error in zip(found.log, found.error, strict=True)]


def to_estimate(values: Sequence[Any]) -> Estimate:
    """The logarithms of non-negative balls that ``refine`` has passed."""
    with precision(80):
        logs = [-math.inf if v.is_zero() else float(v.mid().log()) for v in values]
        radii = [0.0 if v.is_exact() else float(v.rad() / v.mid()) for v in values]
    result = Estimate.rounded(logs)
    return Estimate(result.log, result.error / 4 + np.array(radii))
