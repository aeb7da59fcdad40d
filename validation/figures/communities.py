"""The data figures of Dubovskaya, Pena and O'Sullivan on cascades in communities, which count from 0 here."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pgfkit as pk
from pgfkit.report import Table
from validation._groups import Experiment, Frequencies
from validation._registry import Draw, figure
from validation._setups import Degrees, Setup, blocks, log_normal
from validation._trial import Array, Trial
from validation.figures._draw import curve, panels, tail

TITLE = "Cascades in communities"
ABOUT = (
    "After Dubovskaya, Pena and O'Sullivan. Communities count from 0 here and from 1 there, and T is their "
    "rho. Sizes on graphs are shown as P(size ≥ k). The theory takes each graph's own degrees, and near the "
    "threshold its 10 000 nodes cut the simulated tail short. Where the paper gives only a range, the values "
    "in the panels' titles are this suite's choice. Its Figures 1 and 4 and Table 1 hold no data."
)

NODES = 10_000
CLOSE = (1.173, 1.424)  # the log-normal locations that give mean degrees 4 and 5
LAST = 12
NAMES = {0: "community 0", 1: "community 1", None: "whole network"}


class Sample:
    """One graph, and the cascades on it. As in the paper, the theory takes the drawn degrees as independent."""

    def __init__(self, degrees: Degrees, trial: Trial) -> None:
        self.net, self.communities = Setup(degrees, None).graph(NODES, trial)
        self._trial = trial

    def without_cross_edges(self) -> "Sample":
        edges, apart = self.net.edges(), copy(self)
        first, second = pk.networks.membership(self.net, self.communities)[1][edges].T
        apart.net = pk.networks.from_edges(edges[first == second], nodes=self.net.labels)
        return apart

    def theory(self, transmissibility: float, start: int) -> Any:
        community = pk.networks.membership(self.net, self.communities)[1]
        sources = np.repeat(np.arange(NODES), self.net.degrees)
        into = [np.bincount(sources[community[self.net.indices] == j], minlength=NODES) for j in (0, 1)]
        degrees = [[pk.Empirical.from_samples(column[community == i]) for column in into] for i in (0, 1)]
        return pk.CommunityCascade(degrees, transmissibility, start=start, sizes=np.bincount(community).tolist())

    def sizes(self, transmissibility: float, start: int) -> tuple[pk.PGF, Array]:
        runs = self._simulate(self.net, transmissibility, communities=self.communities, start_community=start)
        return self.theory(transmissibility, start).total_size(), runs.sizes

    def shuffled_sizes(self, transmissibility: float) -> tuple[pk.PGF, Array]:
        runs = self._simulate(pk.networks.configuration(self.net.degrees, rng=self._trial.rng), transmissibility)
        return self.theory(transmissibility, 0).without_communities().total_size(), runs.sizes

    def _simulate(self, net: pk.Network, transmissibility: float, **start: Any) -> pk.sim.CascadeRuns:
        trial = self._trial
        runs: pk.sim.CascadeRuns = pk.sim.cascade(
            net, transmissibility, runs=trial.size(20_000, 1_000_000), **start, **trial.sim_options
        )
        return runs


def _by_generation(
    ax: Axes, name: str, theory: Callable[..., Any], counted: Callable[..., Frequencies], groups: Sequence[int | None]
) -> None:
    ts = np.arange(1, LAST + 1)
    for group in groups:
        hits, trials = counted(group, ts)
        curve(ax, ts, theory(ts, group), hits / np.where(trials > 0, trials, np.nan), NAMES[group])
    ax.set(xlabel="generation", ylabel=name)


def _extinction(ax: Axes, e: Experiment) -> None:
    _by_generation(ax, "P(nobody is active)", e.theory.extinction_probability, e.extinction, list(NAMES))


@figure(
    "communities-figure-02",
    "The chance that a generation is empty, and its two hazards, in a block model. The points are multitype branching.",
)
def extinction_and_hazard(trial: Trial) -> Figure:
    drawn, axes = panels("Poisson degrees of mean 8 inside and 2 across, T = 0.06, from community 0", 3)
    e = Setup(blocks(8, 2), 0.06).as_branching(trial.size(50_000, 500_000), trial, LAST)
    _extinction(axes[0], e)
    _by_generation(axes[1], "hazard, given activity anywhere", e.theory.hazard, e.hazard, list(NAMES))
    _by_generation(axes[2], "hazard, given activity there", e.theory.community_hazard, e.community_hazard, [0, 1])
    return drawn


@figure(
    "communities-figure-03",
    "The chance that a quiet community becomes active in the next generation, and the law of the final size.",
)
def introduction_and_size(trial: Trial) -> Figure:
    drawn, (left, right) = panels("Poisson degrees of mean 8 inside and 2 across, from community 0", 2)
    e = Setup(blocks(8, 2), 0.08).as_branching(trial.size(50_000, 500_000), trial, LAST)
    _by_generation(left, "P(introduction)", e.theory.introduction_probability, e.introduction, [0, 1])
    left.set(title="T = 0.08")
    e, ks = Setup(blocks(8, 2), 0.06).as_branching(trial.size(50_000, 500_000), trial, 0), np.arange(41)
    for group, name in NAMES.items():
        _masses(right, ks, e.theory.total_size(None, group), e.runs.total(None, group), name)
    right.set(title="T = 0.06", yscale="log", xlabel="size k", ylabel="P(size = k)")
    return drawn


def _masses(ax: Axes, ks: Array, law: pk.PGF, samples: Array, label: str) -> None:
    both = np.array([law.pmf(ks), np.bincount(samples, minlength=ks.max() + 1)[ks] / len(samples)])
    theory, simulated = np.where(both > 0, both, np.nan)
    curve(ax, ks, theory, simulated, label)


@figure(
    "communities-figure-05",
    "The degrees of the log-normal network, and extinction on it. At T = 0.16 the cascade is above its "
    "threshold, so the curves level off just below 1.",
)
def log_normal_network(trial: Trial) -> Figure:
    drawn, axes = panels("Log-normal degrees, 5000 nodes in each community, cross-edge probability 0.02", 3)
    setup = Setup(log_normal(0.02), 0.16)
    degrees = setup.graph(NODES, trial)[0].degrees
    laws = [first * second for first, second in setup.degrees]
    for ax, scale in zip(axes, ("linear", "log"), strict=False):
        parts = zip([*laws, pk.mixture(laws, [1, 1])], [*np.split(degrees, 2), degrees], NAMES.values(), strict=True)
        for law, samples, name in parts:
            _masses(ax, np.arange(1, 26), law, samples, name)
        ax.set(xscale=scale, xlabel="degree k", ylabel="P(degree = k)")
    _extinction(axes[2], setup.as_branching(trial.size(50_000, 500_000), trial, LAST))
    axes[2].set(title="T = 0.16, from community 0")
    return drawn


def _seeding(
    title: str, mus: tuple[float, float], across: Sequence[float], chances: Sequence[float], trial: Trial
) -> Figure:
    """Sizes from each community, and on a graph with the same degrees and no communities."""
    settings = list(product([(p, Sample(log_normal(p, mus), trial)) for p in across], chances))
    drawn, axes = panels(title, len(settings))
    for ax, ((p, sample), transmissibility) in zip(axes, settings, strict=True):
        for start in (0, 1):
            tail(ax, *sample.sizes(transmissibility, start), f"from community {start}")
        tail(ax, *sample.shuffled_sizes(transmissibility), "without communities")
        ax.set(title=f"T = {transmissibility}, cross-edge probability {p}")
    return drawn


def _cross_edges(
    title: str, mus: tuple[float, float], transmissibility: float, views: Sequence[tuple[int, bool]], trial: Trial
) -> Figure:
    """Sizes with and without cross edges. A view is a start, and whether to show the simulation."""
    drawn, axes = panels(f"{title}, T = {transmissibility}", len(views))
    joined = Sample(log_normal(0.02, mus), trial)
    apart = joined.without_cross_edges()
    for ax, (start, simulated) in zip(axes, views, strict=True):
        for sample, label in ((joined, "cross-edge probability 0.02"), (apart, "no cross edges")):
            law, sizes = sample.sizes(transmissibility, start)
            tail(ax, law, sizes if simulated else None, label)
        ax.set(title=f"from community {start}")
    return drawn


@figure("communities-figure-08", "The mean number active in each generation, for six block models.")
def mean_activity(trial: Trial) -> Figure:
    drawn, axes = panels("Poisson degrees, from community 0: circles are branching, crosses a graph of 10 000 nodes", 6)
    settings = [(8, 2, 0.04), (8, 2, 0.06), (8, 2, 0.08), (8, 4, 0.06), (4, 4, 0.06), (8, 0, 0.06)]
    ts, runs = range(LAST + 1), trial.size(10_000, 100_000)
    for ax, (inside, across, transmissibility) in zip(axes, settings, strict=True):
        setup = Setup(blocks(inside, across), transmissibility)
        tree, graph = setup.as_branching(runs, trial, LAST), setup.on_graph(NODES, runs, trial, LAST)
        for c in (0, 1):
            theory = [tree.theory.generation(t, c).mean() for t in ts]
            colour = curve(ax, ts, theory, [tree.runs.active(t, c).mean() for t in ts], NAMES[c])
            ax.plot(ts, [graph.runs.active(t, c).mean() for t in ts], "x", color=colour, markersize=4)
        title = f"{inside} inside, {across} across, T = {transmissibility}"
        ax.set(title=title, xlabel="generation", ylabel="mean number active")
    return drawn


@figure(
    "communities-table-2",
    "The exponent 1 + 1/E[log(2 size)] from community 1, at cross-edge probability 0.2. The theory is for an "
    "infinite network, with sizes capped at 10 000. The last row is almost critical and does not match the "
    "paper; the cut tail of a finite graph explains only a small part of the gap.",
)
def exponents(trial: Trial) -> Table:
    sample, ks = Sample(log_normal(0.2), trial), np.arange(1, NODES + 1)
    rows = []
    for transmissibility, published in {0.08: 1.83, 0.10: 1.72, 0.12: 1.60, 0.14: 1.54}.items():
        law, sizes = sample.sizes(transmissibility, 1)
        pmf = law.pmf(ks)
        theory = 1 + 1 / (pmf @ np.log(2 * ks) + (1 - pmf.sum()) * np.log(2 * NODES))
        simulated = 1 + 1 / np.log(2 * sizes).mean()
        rows.append([f"{transmissibility:.2f}", f"{published:.2f}", f"{theory:.3f}", f"{simulated:.3f}"])
    return Table(["T", "Published", "Theory", "Simulated"], rows)


_FAR = ("Log-normal degrees of mean 3 and 7", (0.85, 1.8))
_NEAR = ("Log-normal degrees of mean 4 and 5", CLOSE)
_SIZES: dict[int, tuple[Draw, str]] = {
    6: (
        partial(_seeding, *_FAR, [0.02], [0.04, 0.08, 0.12]),
        "Sizes from either community, and on a graph with the same degrees and no communities.",
    ),
    7: (
        partial(_cross_edges, *_FAR, 0.12, [(0, True), (1, True)]),
        "Sizes with and without cross edges. They matter only for a start in the sparser community.",
    ),
    9: (
        partial(_seeding, *_FAR, [0.002, 0.01, 0.02, 0.1, 0.2, 0.5], [0.1]),
        "As Figure 6, with ever more cross edges.",
    ),
    10: (
        partial(_seeding, *_FAR, [0.2], [0.005, 0.04, 0.08, 0.1, 0.12, 0.14]),
        "As Figure 6, with T rising to the threshold.",
    ),
    11: (
        partial(_seeding, *_NEAR, [0.02], [0.08, 0.12, 0.16]),
        "As Figure 6, for communities of similar density. The log-normal locations 1.173 and 1.424 are this "
        "suite's choice.",
    ),
    12: (
        partial(_cross_edges, *_NEAR, 0.16, [(0, True), (0, False), (1, True)]),
        "As Figure 7, for the communities of Figure 11. The middle panel follows the theory beyond the reach of "
        "simulation.",
    ),
}
for _number, (_drawing, _caption) in _SIZES.items():
    figure(f"communities-figure-{_number:02}", _caption)(_drawing)
