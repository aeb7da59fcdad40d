"""The data figures of Vazquez on polynomial growth: SI epidemics on scale-free graphs and on the Internet."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.sparse import csgraph, csr_array

import pgfkit as pk
from validation._registry import figure
from validation._trial import Array, Trial
from validation.figures._draw import curve, panels
from validation.growth import INTERNET, outbreaks, scale_free

TITLE = "Polynomial growth"
ABOUT = (
    "After Vazquez. The paper calls the plotted quantity the infected fraction, but it is the rate of new "
    "infections per node. It gives no range of degrees; these run from 2 to the natural cut-off. There are "
    "fewer outbreaks here than its 10 000 on each of 100 graphs."
)

LABELS = {"xlabel": "time, in generation times", "ylabel": "new infections per node and unit time"}


def _ensembles(exponent: float, times: Array, trial: Trial) -> Iterator[tuple[list[pk.Network], Array]]:
    """For each size, the graphs and their mean incidence. The largest size gets fewer of the 100 graphs."""
    for n, graphs in ((10**3, 100), (10**4, 100), (10**5, 20)):
        nets = [scale_free(exponent, n, trial) for _ in range(trial.size(graphs // 10, graphs))]
        yield nets, outbreaks(nets, times, trial.size(50, 100), trial).mean(axis=0)


def _mean_distance(net: pk.Network, trial: Trial) -> float:
    matrix = csr_array((np.ones(len(net.indices)), net.indices, net.indptr))
    steps = csgraph.dijkstra(matrix, indices=trial.rng.integers(net.n_nodes, size=10), unweighted=True)
    return float(steps[np.isfinite(steps) & (steps > 0)].mean())


def _draw_fit(axes: list[Axes], times: Array, rates: Array, label: str) -> float:
    """Draw on linear and on logarithmic axes, and return the fitted depth."""
    found = pk.TreeGrowth.fit_polynomial(times, rates)
    label += f": D = {found.depth:.2f}, time scale {found.time_scale:.2f}, worst miss {found.residual:.1%}"
    for ax in axes:
        curve(ax, times, found(times), rates, label)
        ax.set(**LABELS)
    axes[0].set_ylim(0, 1.4 * axes[0].dataLim.ymax)
    axes[1].set(xscale="log", yscale="log", ylim=(1e-5, 1))
    axes[1].legend().remove()
    axes[1].tick_params(which="minor", labelbottom=False)
    return found.depth


@figure(
    "growth-figure-1a",
    "Incidence on graphs with a finite degree variance. It follows the exponential regime until the graph "
    "runs short of susceptible nodes.",
)
def exponential(trial: Trial) -> Figure:
    result, (ax,) = panels("Figure 1a. Degree exponent 3.5: the exponential regime (10), with nothing fitted", 1)
    times = np.linspace(0, 14, 57)
    for nets, rates in _ensembles(3.5, times, trial):
        trees = [pk.TreeGrowth.from_degree(net.degree_distribution(), 2) for net in nets]
        theory = np.mean([tree.exponential_regime(times) for tree in trees], axis=0) / nets[0].n_nodes
        curve(ax, times, theory, rates, f"{nets[0].n_nodes:,} nodes")
    ax.set(yscale="log", ylim=(1e-5, 1), **LABELS)
    return result


@figure(
    "growth-figure-1b",
    "Incidence on graphs with hubs, with the amplitude, depth and time scale all fitted. In the paper the "
    "fitted depth rises with the mean distance; in the inset it does not.",
)
def polynomial(trial: Trial) -> Figure:
    result, axes = panels("Figure 1b. Degree exponent 2.5: the polynomial form (11), fitted", 2)
    times, depths, distances = np.linspace(0, 8, 65)[1:], [], []
    for nets, rates in _ensembles(2.5, times, trial):
        depths.append(_draw_fit(axes, times, rates, f"{nets[0].n_nodes:,} nodes"))
        distances.append(np.mean([_mean_distance(net, trial) for net in nets]))
    inset = axes[0].inset_axes((0.67, 0.3, 0.3, 0.36))
    inset.plot(distances, depths, "ko", distances, np.polyval(np.polyfit(distances, depths, 1), distances), "k-")
    inset.set_xlabel("mean distance", fontsize="small", labelpad=1)
    inset.set_ylabel("fitted D", fontsize="small", labelpad=1)
    inset.tick_params(labelsize="x-small")
    return result


@figure(
    "growth-figure-2",
    "Incidence on the Internet's autonomous systems. This is a different snapshot from the paper's two, and "
    "its fitted depth is well below their 4.7.",
)
def internet(trial: Trial) -> Figure:
    net = pk.read_network(trial.file(INTERNET))
    result, axes = panels("Figure 2. The Internet of January 2000; the paper has D = 4.7 for 1997 and 2001", 2)
    times = np.linspace(0, 8, 65)[1:]
    rates = outbreaks([net], times, trial.size(1000, 10_000), trial).mean(axis=0)
    _draw_fit(axes, times, rates, f"{net.n_nodes:,} nodes")
    return result
