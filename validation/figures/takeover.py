"""The data figures of Ottino-Loffler, Scott and Strogatz on takeover times. Figures 1 and 5 are illustrations."""

import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pgfkit as pk
from pgfkit import networks, takeover
from pgfkit.takeover import ContinuousLaw
from validation._registry import figure
from validation._trial import Trial
from validation.figures._draw import curve, panels
from validation.takeover import simulate

TITLE = "Takeover times"
ABOUT = (
    "After Ottino-Loffler, Scott and Strogatz. Each panel gives its number of runs, and the paper's where "
    "that differs. Their Figures 1 and 5 are illustrations."
)

MILLION = 10**6


def _density(ax: Axes, scaled: Any, law: ContinuousLaw, label: str, published: int = MILLION) -> Any:
    """Draw a limit law and the histogram of rescaled times, and return the points of the axis."""
    edges = np.linspace(min(law.ppf(2e-4), np.quantile(scaled, 2e-4)), law.ppf(1 - 5e-4), 71)
    x = (edges[1:] + edges[:-1]) / 2
    curve(ax, x, law.pdf(x), np.histogram(scaled, edges)[0] / (len(scaled) * np.diff(edges)), label)
    runs = f"{len(scaled):,} runs" + (f" (paper: {published:,})" if len(scaled) != published else "")
    ax.set_title(f"{runs}\nKolmogorov distance {takeover.kolmogorov_distance(scaled, law):.2g}", fontsize="medium")
    ax.set(xlabel="(T - mean) / sd", ylabel="density")
    return x


def _also(ax: Axes, x: Any, density: Any, label: str) -> None:
    ax.plot(x, density, ":", color="black", linewidth=1.2, label=label)
    ax.legend(fontsize="small")


def _standard(steps: Any) -> Any:
    return (steps - steps.mean()) / steps.std()


def _solved(title: str, net: Any, law: pk.PGF, limit: ContinuousLaw, unit: float, name: str, trial: Trial) -> Figure:
    drawing, (ax,) = panels(title, 1)
    steps = simulate(net, trial.size(20_000, MILLION), trial)
    x = _density(ax, (steps - law.mean()) / unit, limit, name)
    _also(ax, x, unit * law.pmf(np.round(law.mean() + unit * x)), "exact at this size")
    ax.set_xlabel(f"(T - mean) / {unit:,.0f}")
    return drawing


@figure("takeover-figure-02", "The ring against its normal limit. The exact law, dotted, is an addition.")
def ring(trial: Trial) -> Figure:
    law = takeover.ring(750)
    return _solved("Ring of 750 nodes", networks.ring(750), law, takeover.normal(), law.std(), "normal", trial)


@figure("takeover-figure-03", "The star against its Gumbel limit. The exact law, dotted, is an addition.")
def star(trial: Trial) -> Figure:
    law = takeover.star(120)
    return _solved("Star of 120 spokes", networks.star(120), law, takeover.gumbel(), 120 * 121, "Gumbel", trial)


@figure(
    "takeover-figure-04",
    "The complete graph against a sum of two Gumbels, which is computed here and sampled in the paper. The "
    "exact law, dotted, is an addition.",
)
def complete(trial: Trial) -> Figure:
    law, net = takeover.complete(450), networks.complete(450)
    return _solved("Complete graph of 450 nodes", net, law, takeover.two_gumbel(), 450, "two Gumbels", trial)


@figure(
    "takeover-figure-06",
    "A cubic lattice against the heuristic (19) with the paper's 40 terms. The endless sum, dotted, is an addition.",
)
def cubic(trial: Trial) -> Figure:
    drawing, (ax,) = panels("Periodic lattice of 15 x 15 x 15 nodes", 1)
    steps = simulate(networks.torus(15, 3), trial.size(4_000, 100_000), trial)
    x = _density(ax, _standard(steps), takeover.lattice_limit(3, 40), "equation (19), 40 terms")
    _also(ax, x, takeover.lattice_limit(3).pdf(x), "equation (19), endless")
    return drawing


@figure("takeover-figure-07", "A square lattice against the normal law.")
def square(trial: Trial) -> Figure:
    drawing, (ax,) = panels("Periodic lattice of 100 x 100 nodes", 1)
    steps = simulate(networks.torus(100), trial.size(2_000, 40_000), trial)
    _density(ax, _standard(steps), takeover.lattice_limit(2), "normal", published=150_000)
    return drawing


def _dense_random(fractions: tuple[float, ...], trial: Trial) -> Figure:
    drawing, axes = panels("Erdos-Renyi graph of 600 nodes, edge probability 0.5", len(fractions))
    net = networks.erdos_renyi(600, 0.5, rng=trial.rng)
    for ax, fraction in zip(axes, fractions, strict=True):
        steps = simulate(net, trial.size(10_000, 200_000), trial, fraction=fraction)
        limit, name = (takeover.two_gumbel(), "two Gumbels") if fraction == 1 else (takeover.gumbel(), "Gumbel")
        _density(ax, _standard(steps), limit.scaled(), f"{fraction:.0%} infected: {name}")
    return drawing


figure("takeover-figure-08", "A dense random graph against the complete graph's limit.")(partial(_dense_random, (1,)))
figure("takeover-figure-09", "Stopping at 90% leaves out the slow finish, and with it one of the two Gumbels.")(
    partial(_dense_random, (0.9, 1))
)


@figure("takeover-figure-10", "Lognormal laws that imitate the two limits. Nothing is simulated.")
def lognormals(trial: Trial) -> Figure:
    drawing, axes = panels("", 2)
    drawing.suptitle("Lognormal laws matched on three moments", fontsize="medium")
    for ax, law, name in zip(axes, (takeover.gumbel(), takeover.two_gumbel()), ("Gumbel", "two Gumbels"), strict=True):
        x, match = np.linspace(law.ppf(1e-4), law.ppf(0.999), 300), takeover.lognormal_match(law)
        ax.plot(x, law.pdf(x), label=name)
        _also(ax, x, match.pdf(x), "lognormal")
        ax.set_title(f"Kolmogorov distance {takeover.kolmogorov_distance(law, match):.5f}", fontsize="medium")
        ax.set(xlabel="x", ylabel="density")
    return drawing


@figure(
    "takeover-figure-11",
    "One scale-free graph; others of this size differ widely. The Gumbel law of the paper's caption, dotted, "
    "has variance 1/2, though standardised times have variance 1.",
)
def scale_free(trial: Trial) -> Figure:
    drawing, (ax,) = panels("Barabasi-Albert graph of 75 nodes, least degree 3", 1)
    steps = simulate(networks.barabasi_albert(75, 3, rng=trial.rng), trial.size(50_000, MILLION), trial)
    x = _density(ax, _standard(steps), takeover.gumbel().scaled(), "Gumbel of variance 1")
    _also(ax, x, takeover.gumbel().scaled(std=math.sqrt(0.5)).pdf(x), "Gumbel of the paper's caption")
    return drawing
