"""Non-negative Taylor coefficients to a relative accuracy, by the FFT on tilted circles.

The FFT on a circle of radius exp(t) gives ``c[k] exp(k t)`` with an absolute error, so each circle is placed where
the wanted coefficients are the large ones. Chernoff bounds from the real axis say how many points keep the aliases
small. The FFT is made longer than the coefficients need, and the spare entries, which should be 0, measure the noise.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.fft

from pgfkit.numerics import _wide as wide
from pgfkit.numerics._arrays import EPS, Integers, Reals
from pgfkit.numerics._estimate import Estimate

Function = Callable[[Any], Any]  # on arrays of points, and NaN where its series diverges

MOST_POINTS = 2**25
DEPTH = 34.0  # the FFT spans the coefficients down to exp(-DEPTH) of their sum
CHUNK = 2**16
NUDGE = 1e-12
# Empirical constants.
_GIVE = 4.0  # noise accepted, in logarithms, for a smaller circle that needs fewer points and serves more indices
_SAFETY = 10.0  # the error estimate over the largest noise seen
_MARGIN = 30.0  # an index this far inside its tolerance does not wait for a better circle


class Profile:
    """The convex function ``log f(exp(t))`` on a grid that is refined on demand; infinite where f diverges."""

    def __init__(self, function: Function, reach: float) -> None:
        self._function = function
        self.t: Reals = np.empty(0)
        self.log: Reals = np.empty(0)
        side = 2.0 ** np.arange(2, -math.log2(reach + 1) - 2, -0.25)
        self._add(np.concatenate([-side, side]))

    def _add(self, t: Reals) -> None:
        log = np.broadcast_to(wide.log(self._function(wide.exp(t))), t.shape)
        self.t, first = np.unique(np.concatenate([self.t, t]), return_index=True)
        self.log = np.concatenate([self.log, np.where(np.isfinite(log), log, np.inf)])[first]

    def focus(self, k: float) -> int:
        """Refine the grid round the saddle point of coefficient k, and return its place."""
        while True:
            t, cost = self.t, self.log - k * self.t
            i = int(np.argmin(cost))
            if not np.isfinite(cost[i]):
                return i
            left, right = max(i - 1, 0), min(i + 1, len(t) - 1)
            if i in (0, len(t) - 1) and abs(t[i]) < 1e4 and abs(cost[left] - cost[right]) > 0.01:
                self._add(t[i] * 2.0 ** np.linspace(0.25, 2, 8))
                continue
            gaps = [abs(t[j] - t[i]) for j in (left, right) if cost[j] - cost[i] > 1.5]
            if (k + 1) * max(gaps, default=0) <= 1 or max(gaps) < 1e-14 * max(1, abs(t[i])):
                return i
            count = min(int(2 * (k + 1) * (t[right] - t[left])) + 1, 47)
            self._add(np.linspace(t[left], t[right], count + 2)[1:-1])

    def bound(self, k: Any) -> Any:
        """The logarithm of the best Chernoff bound on coefficient k."""
        finite = np.isfinite(self.log)
        t, log = self.t[finite], self.log[finite]
        i = np.searchsorted(np.maximum.accumulate(np.diff(log) / np.diff(t)), k)
        return log[i] - k * t[i]

    def span(self, tilt: float, level: float) -> tuple[float, float]:
        """Indices outside which the terms ``c[k] exp(k tilt)`` sum to less than ``exp(level)`` on each side."""
        with np.errstate(all="ignore"):
            edges = (self.log - level) / (self.t - tilt)
        return edges[self.t < tilt].max(initial=0), edges[self.t > tilt].min(initial=np.inf)

    def tails(self, tilt: float, low: int, high: int) -> float:
        """The logarithm of a bound on the terms ``c[k] exp(k tilt)`` with k <= low or k >= high."""
        gap = self.t - tilt
        below = (self.log - low * gap)[gap < 0].min(initial=np.inf) if low >= 0 else -np.inf
        return float(np.logaddexp(below, (self.log - high * gap)[gap > 0].min(initial=np.inf)))

    def tilt(self, k: float) -> tuple[float, float]:
        """The logarithms of a good radius for coefficient k and of the function there."""
        i = self.focus(k)
        cost = (self.log - k * self.t)[i::-1]
        if not np.isfinite(cost[0]):
            return math.nan, math.nan
        usable = np.isfinite(cost)
        t, log = self.t[i::-1][usable], self.log[i::-1][usable]
        # The grid's end has no room for a bound on the lower aliases.
        tilt = max(float(np.interp(cost[0] + _GIVE, np.maximum.accumulate(cost[usable]), t)), t[-1] * 0.75)
        return tilt, float(np.interp(tilt, t[::-1], log[::-1]))


def coefficients(function: Function, ks: Integers, allowed: Reals, nudged: Function | None = None) -> Estimate:
    """Estimate the coefficients at the rising indices ``ks``, aiming at the relative errors ``allowed``.

    Each index gets the circle that suits it or a good enough one; the result says what that achieved.
    ``nudged``, if given, is the function with its stored constants off by ``NUDGE``, and measures their effect.
    """
    result = Estimate.unknown(len(ks))
    profile = Profile(function, float(ks[-1]))
    waiting = np.arange(len(ks))
    while len(waiting):
        target = ks[waiting[-1]]
        tilt, height = profile.tilt(float(target))
        if math.isnan(tilt):
            break
        low, high = profile.span(tilt, height - DEPTH)
        if 0 <= (high - low) * 1.2 < MOST_POINTS:
            found, rounding = _circle(function, profile, tilt, int(low), math.ceil(high), ks[waiting])
            if nudged is not None:
                radius = wide.exp(np.array([tilt]))
                rounding += np.abs(wide.log(nudged(radius) / function(radius))) * (4 * EPS / NUDGE)
            result.improve(waiting, Estimate(found.log, found.error + rounding))
            waiting = waiting[found.error > allowed[waiting] / _MARGIN]
        k = ks[waiting]
        waiting = waiting[(k < target) & (height - k * tilt - profile.bound(k) > _GIVE + 1)]
    vague = np.flatnonzero(~(result.error < 1))
    if len(vague) and np.isfinite(profile.log).any():
        result.improve(vague, Estimate(profile.bound(ks[vague]), np.ones(len(vague))))
    return result


def _half_circle(size: int) -> Iterator[tuple[slice, Any]]:
    """The lower half of the roots of unity, in chunks. A product of two short tables beats a sine for each."""
    fine = np.exp(np.arange(256) * (-2j * math.pi / size))
    count = size // 2 + 1
    for start in range(0, count, CHUNK):
        stop = min(start + CHUNK, count)
        coarse = np.exp(np.arange(start, stop, 256) * (-2j * math.pi / size))
        yield slice(start, stop), np.outer(coarse, fine).ravel()[: stop - start]


@np.errstate(all="ignore")
def _circle(
    function: Function, profile: Profile, tilt: float, low: int, high: int, ks: Integers
) -> tuple[Estimate, Reals]:
    """The coefficients from one circle with their noise, and the error that rounding the tilt adds."""
    size = scipy.fft.next_fast_len((high - low) * 9 // 8 + 16, real=True)
    radius = wide.exp(np.array([tilt]))
    values = np.empty(size // 2 + 1, dtype=complex)
    for part, unit in _half_circle(size):
        chunk = function(radius * unit) + np.zeros(1)
        if part.start == 0:
            top = chunk[:1]
        values[part] = wide.plain(chunk / top)
    height = float(wide.log_abs(top)[0])
    floor = EPS * math.sqrt(2 * np.vdot(values, values).real) / size
    terms = scipy.fft.irfft(values, size, overwrite_x=True)
    spare = terms.take(np.arange(high + 1, low + size), mode="wrap")
    alias = np.exp(profile.tails(tilt, high - size, low + size) - height)
    noise = measured_noise(spare, floor) + alias
    if not np.isfinite(noise + height):
        return Estimate.unknown(len(ks)), np.zeros(len(ks))
    inside = (ks >= low) & (ks <= high)
    noise = np.where(inside, noise, math.exp(1 - DEPTH))
    term = np.maximum(np.where(inside, terms[ks % size], 0), noise)
    rounding = 2 * EPS * (4 + ks * (2 + abs(tilt)) + abs(height))
    return Estimate(np.log(term) + height - ks * tilt, noise / term), rounding


def measured_noise(spare: Reals, floor: float) -> float:
    """The error of an FFT's entries, from those that should be 0 and the least that rounding allows."""
    return _SAFETY * max(float(np.abs(spare).max()), floor)
