"""Plots of laws and comparisons. Matplotlib is loaded only when one is drawn."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from pgfkit.core._pgf import PGF, require_law
from pgfkit.inference import Bin, Comparison
from pgfkit.inference._bins import choose_bins, reach
from pgfkit.numerics._arrays import Reals
from pgfkit.report._numbers import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEPTH = 10_000  # a law is drawn as far as this many samples would show it
_FAINT = 0.002  # a long end of the law with less mass than this is left out
_MOST_POINTS = 400
_MOST_STEMS = 60
_HEAVY = 20  # a tail that reaches this many times the median gets logarithmic axes


def plot_law(law: PGF, ax: Axes | None = None) -> Axes:
    """Draw the probabilities of a law on ``ax`` or on new axes, and return those.

    A heavy tail gets logarithmic axes, and mass at infinity a note. Raises ``InputError`` for free symbols.

    >>> import pgfkit as pk
    >>> from matplotlib.figure import Figure
    >>> plot_law(pk.PowerLaw(2.5), Figure().subplots()).get_xscale()
    'log'
    """
    law = require_law("law", law).numeric()
    lost = float(law.sf(math.inf))
    ax = _axes(ax, "P(X = k)")
    ks = np.zeros(0)
    if not law._lattice.empty:
        ks, heavy = _points(law.given_finite() if lost else law)
        masses = law.pmf(ks)
        ks, masses = ks[masses > 0], masses[masses > 0]
        if len(ks) <= _MOST_STEMS and not heavy:
            (points,) = ax.plot(ks, masses, "o")
            ax.vlines(ks, 0, masses, color=points.get_color())
        else:
            ax.plot(ks, masses, "o" if len(ks) <= _MOST_STEMS else ".", markersize=4)
        _scale(ax, ks, heavy, log_y=heavy)
    note = f"\nP(X is infinite) = {number(lost)}" if lost else ""
    ax.set_title(textwrap.shorten(repr(law), 70, placeholder=" ...") + note, fontsize="medium", parse_math=False)
    return ax


def _points(law: PGF) -> tuple[Reals, bool]:
    """The values at which to draw a proper law, and whether its tail is heavy."""
    low, high, step = law._lattice
    lows, highs, masses = choose_bins(law, _DEPTH, math.inf)
    starts = lows[masses * _DEPTH >= 1]
    first = highs[0] if masses[0] < _FAINT and highs[0] > low + _MOST_STEMS else low
    ends_soon = high <= lows[-1] + _MOST_STEMS or (high <= reach(law) and law.pmf(high) * _DEPTH >= 1)
    last = high if ends_soon else lows[-1]
    heavy = _is_heavy(lows, masses)
    spread = np.geomspace(first + 1, last + 1, _MOST_POINTS) - 1 if heavy else np.linspace(first, last, _MOST_POINTS)
    spread = np.arange(first, last + 1) if last - first <= 5 * _MOST_POINTS else spread
    ks = np.concatenate([spread, starts, highs[highs <= last]])  # the ends of the bins catch lone atoms
    return np.unique(low + np.round((ks - low) / max(step, 1)) * step), heavy


def plot_comparison(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """Draw the law as a line and the samples as points, on ``ax`` or on new axes, and return those.

    Each point is a bin's mean probability for one value, with a 95% interval. An end bin that is open or very
    wide has no useful mean, so it is given in the legend.

    >>> import pgfkit as pk
    >>> from matplotlib.figure import Figure
    >>> plot_comparison(pk.compare(pk.Bernoulli(0.5), [0, 1, 1, 1]), Figure().subplots()).get_title()[:6]
    'Passed'
    """
    ax, n = _axes(ax, "P(X = k), averaged over each bin"), comparison.n
    closed = _drawable(comparison.bins)
    if closed:
        lows, highs, observed, expected = np.array([(b.low, b.high, b.observed, b.expected) for b in closed]).T
        heavy = _is_heavy(lows, expected)
        centres = np.sqrt((lows + 1) * (highs + 1)) - 1 if heavy else (lows + highs) / 2
        scale = n * (highs - lows + 1)
        ax.plot(centres, expected / scale, ".-" if len(closed) < 3 else "-", label="theory", zorder=3)
        # The score interval, which stays above 0 for a rare bin.
        middle = (observed + 1.92) / (1 + 3.84 / n)
        half = 1.96 * np.sqrt(observed * (1 - observed / n) + 0.96) / (1 + 3.84 / n)
        bars = np.maximum(0, [observed - middle + half, middle + half - observed]) / scale
        seen = observed > 0
        ax.errorbar(centres[seen], (observed / scale)[seen], bars[:, seen], fmt="o", markersize=4, label="samples")
        if not seen.all():
            ax.plot(
                centres[~seen], (middle + half)[~seen] / scale[~seen], "v", color="grey", label="none seen: upper limit"
            )
        _scale(ax, centres, heavy, log_y=heavy or np.ptp(np.log10(expected / scale)) > 2)
    handles = ax.get_legend_handles_labels()[0]
    for b in comparison.bins:
        if b not in closed:
            handles += ax.plot(
                [], [], " ", label=f"{b.label}: {number(b.observed / n)} (theory {number(b.expected / n)})"
            )
    ax.legend(handles=handles, frameon=False, fontsize="small")
    ax.set_title(
        f"{'Passed' if comparison.passed else 'Failed'}: p = {comparison.p_value:.2g}, "
        f"total variation {comparison.total_variation:.2g} (noise {comparison.noise:.2g})",
        fontsize="medium",
    )
    return ax


def _drawable(bins: tuple[Bin, ...]) -> list[Bin]:
    closed = [b for b in bins if b.high < math.inf]
    if len(closed) < 3 or _is_heavy(np.array([b.low for b in closed]), np.array([b.expected for b in closed])):
        return closed
    span = closed[-1].low - closed[0].high
    return [b for b in closed if b.high - b.low <= 2 * span]


def _is_heavy(lows: Reals, masses: Reals) -> bool:
    median = lows[np.searchsorted(np.cumsum(masses), masses.sum() / 2)]
    return bool(lows[-1] > _HEAVY * (median + 1))


def _axes(ax: Axes | None, y_label: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel="k", ylabel=y_label)
    return ax


def _scale(ax: Axes, ks: Reals, log_x: bool, log_y: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    if log_x and ks[0] == 0:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)  # keeps k = 0 in view
        ax.set_xlim(-0.5, 1.5 * ks[-1])
    elif log_x:
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator("auto" if ks[-1] < 10**4 else 4, integer=True, steps=[1, 2, 5, 10]))
        if ks[-1] - ks[0] < 4:
            ax.set_xlim(ks[0] - 1, ks[-1] + 1)
    if log_y:
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
