"""The figures of Juul and Strogatz on descendant distributions, with the exact laws beside the published ones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pgfkit as pk
from pgfkit import networks
from validation._registry import figure
from validation._trial import Array, Trial
from validation.descendants import blocks, erdos_renyi, newman_watts, regular
from validation.figures._draw import curve, panels

TITLE = "Descendant distributions"
ABOUT = (
    "After Juul and Strogatz. P(d) is the share of infected nodes with d descendants, averaged over bins that"
    " widen with d. Their Figure 1 is a sketch."
)

_NODES = 10_000
_FARTHEST = 1000  # for the laws that take an integral


def _binned(pmf: Array) -> tuple[Array, Array]:
    """The middle and the mean probability of bins that widen with d."""
    edges = np.unique(np.geomspace(1, len(pmf) + 1, 30).round().astype(int)) - 1
    return np.sqrt((edges[:-1] + 1) * edges[1:]) - 1, np.add.reduceat(pmf, edges[:-1]) / np.diff(edges)


def _simulate(net: pk.Network, trial: Trial, stop_at: int | None = None) -> Array:
    return pk.sim.descendants(net, runs=trial.size(100, 1000), stop_at=stop_at, **trial.sim_options).pmf


def _draw(ax: Axes, law: pk.PGF, pmf: Array, label: str, farthest: int | None = None) -> str:
    """Draw all but the seed's own point, which is far above the curve."""
    d, simulated = _binned(pmf[:-1][:farthest])
    theory = _binned(law.pmf(range(len(pmf[:-1][:farthest]))))[1]
    ax.set(xscale="log", yscale="log", xlabel="descendants d, plus 1", ylabel="P(d)")
    return curve(ax, d + 1, np.where(theory > 0, theory, np.nan), np.where(simulated > 0, simulated, np.nan), label)


def _dashed(ax: Axes, law: pk.PGF, last: int, colour: str, label: str | None) -> None:
    d = np.unique(np.geomspace(1, last, 60).round().astype(int)) - 1
    ax.plot(d + 1, law.pmf(d), "--", color=colour, linewidth=1, label=label)
    ax.legend(fontsize="small")


@figure(
    "descendants-figure-2",
    "The complete graph against the paper's (2). The seed lies off the curve. The graph's size is this suite's choice.",
)
def complete(trial: Trial) -> Figure:
    drawn, (ax,) = panels("Descendants on a complete graph of 1000 nodes", 1)
    pmf = _simulate(networks.complete(1000), trial)
    colour = _draw(ax, pk.descendants.complete(), pmf, "1 / ((d + 1)(d + 2))")
    ax.plot(1000, pmf[-1], "s", color=colour, fillstyle="none", label="the seed")
    ax.legend(fontsize="small")
    return drawn


@figure(
    "descendants-figure-3",
    "Three random graphs. The lines on the left are pgfkit's laws at full infection, in place of the paper's "
    "approximations. On the right the points are rescaled as published. The degrees 4 and 3 are this suite's "
    "choice.",
)
def collapse(trial: Trial) -> Figure:
    drawn, (raw, scaled) = panels("Random graphs of 10 000 nodes, fully infected", 2)
    graphs = {
        "regular, z = 4": (regular(4), pk.YuleProcess.regular(4), pk.Constant(4)),
        "Erdos-Renyi, z = 3": (erdos_renyi(3), pk.YuleProcess.erdos_renyi(3), pk.Poisson(3)),
        "blocks, z = 8.25": (blocks, pk.YuleProcess.blocks(8.25, 0.002), pk.Poisson(8.254)),
    }
    for label, (graph, process, degree) in graphs.items():
        pmf = _simulate(graph(_NODES, trial.rng), trial)
        colour = _draw(raw, pk.descendants.configuration(degree, "full"), pmf, label, _FARTHEST)
        d, shares = _binned(pmf[:_FARTHEST])
        offset, scale = process.collapse(0, 1.0)
        scaled.loglog(d + offset, shares * scale, "o", color=colour, markersize=4, fillstyle="none")
    y = np.geomspace(1, _FARTHEST, 100)
    scaled.plot(y, 1 / (y * (y + 1)), color="black", linewidth=1, label="1 / (y (y + 1))")
    scaled.legend(fontsize="small")
    raw.set_title("The laws from the degrees", fontsize="medium")
    scaled.set_title("The published collapse", fontsize="medium")
    scaled.set(xlabel="y = d + x", ylabel="P(d) / x")
    return drawn


@figure(
    "descendants-figure-4",
    "Epidemics on the Facebook graph, stopped at three sizes. Each line is the complete graph's law.",
)
def facebook(trial: Trial) -> Figure:
    net = pk.read_network(trial.file("facebook_combined.txt"))
    drawn, (ax,) = panels("Facebook ego networks, against a complete graph", 1)
    for size in (100, 400, 2000):
        _draw(ax, pk.descendants.complete(), _simulate(net, trial, size), f"{size} infected")
    return drawn


@figure(
    "descendants-figure-s1",
    "Small worlds. The solid lines are pgfkit's law, and the dashed ones the published formula, whose tail is"
    " too heavy. The two values of p are this suite's choice.",
)
def small_world(trial: Trial) -> Figure:
    drawn, (ax,) = panels("Newman-Watts graphs of 10 000 nodes, fully infected. Dashed: as published", 1)
    for p in (0.01, 0.1):
        pmf = _simulate(newman_watts(p)(_NODES, trial.rng), trial)
        colour = _draw(ax, pk.descendants.newman_watts(p, "full"), pmf, f"p = {p}", _FARTHEST)
        _dashed(ax, pk.YuleProcess.small_world(p).limit(), _FARTHEST, colour, None)
    return drawn


@figure("descendants-figure-s2", "A grid, where the complete graph's law fails.")
def grid(trial: Trial) -> Figure:
    drawn, (ax,) = panels("A periodic 99 x 99 grid has no inverse-square tail", 1)
    _draw(ax, pk.descendants.complete(), _simulate(networks.torus(99), trial), "complete graph")
    return drawn


@figure(
    "descendants-figure-s3",
    "Scale-free graphs. The paper has only the complete graph's law, here dashed. The solid line is the "
    "theory from each graph's degrees, which counts the repeated edges between hubs that the graph lacks.",
)
def scale_free(trial: Trial) -> Figure:
    drawn, axes = panels(
        "Scale-free graphs of 12 000 nodes, 2000 infected. The theory misses that hubs share just one edge", 3
    )
    for ax, exponent in zip(axes, (1.5, 1.7, 1.8), strict=True):
        net = networks.configuration(pk.PowerLaw(exponent, kmax=30_000), 12_000, rng=trial.rng)
        law = pk.descendants.configuration(net, 2000 / net.n_nodes)
        _draw(ax, law, _simulate(net, trial, 2000), f"exponent {exponent}", 300)
        _dashed(ax, pk.descendants.complete(), 300, "grey", "complete graph")
    return drawn
