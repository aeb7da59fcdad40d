"""The data figures of Freedman, Nielsen, Nguyen, Hebert-Dufresne and Levin on superspreading over time.

The simulation seeds nodes uniformly, so that is the theory set beside it. The paper's start is drawn dotted.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pgfkit as pk
from pgfkit.numerics._arrays import Reals
from validation._registry import Trial, figure
from validation.figures._draw import curve, panels
from validation.sir import NETWORKS, R0, equation_39

TIMES = np.linspace(0, 10, 101)
SHOWN = slice(None, None, 2)
FEWEST = 200  # cases in all runs together, below which a point is mostly noise
MEANS = {"infected_degree": "m", "effective_degree": "m_E", "secondary_cases": "m_Z"}


@dataclass(frozen=True)
class Sample:
    """The theory from either start, and the runs on one graph."""

    theory: pk.EdgeBasedSIR
    paper: pk.EdgeBasedSIR
    runs: pk.sim.SIRRuns

    def measured(self, column: str) -> Reals:
        """Return the simulated counterpart of a column of the solution."""
        if column == "I":
            return np.asarray(self.runs.I.mean(axis=0))
        summary, _, name = column.partition("_")
        law = getattr(self.runs, name)
        return np.where(law.counts.sum(axis=(0, 2)) >= FEWEST, getattr(law, summary)(pooled=True), np.nan)

    def draw(self, ax: Axes, column: str, label: str) -> str:
        theory = getattr(self.theory.solve(TIMES), column)
        points = np.full(len(TIMES), np.nan)
        points[SHOWN] = self.measured(column)[SHOWN]
        ax.set_xlabel("time, in infectious periods")
        return curve(ax, TIMES, theory, points, label)


@cache
def _sample(network: str, seed: int, quick: bool) -> Sample:
    trial, degree = Trial(f"sir-figures/{network}", seed, quick), NETWORKS[network]
    theory, net = (
        pk.EdgeBasedSIR(degree, r0=R0),
        pk.networks.configuration(degree, trial.size(300_000, 10**6), rng=trial.rng),
    )
    count = trial.size(10, 200)
    runs = pk.sim.sir(net, beta=theory.beta, times=TIMES, runs=count, metrics=True, window=TIMES[1], rng=trial.rng)
    return Sample(theory, pk.EdgeBasedSIR(degree, r0=R0, seeding="paper"), runs)


def _by_network(axes: list[Axes], trial: Trial) -> Iterator[tuple[Axes, Sample]]:
    for ax, network in zip(axes, NETWORKS, strict=True):
        ax.set_title(network.replace("-", " ").capitalize())
        yield ax, _sample(network, trial.seed, trial.quick)


def _levels(ax: Axes, levels: dict[str, float]) -> None:
    for (label, level), colour in zip(levels.items(), ("black", "grey", "tan"), strict=False):
        ax.axhline(level, color=colour, linestyle="--", linewidth=0.8, label=label)
    ax.legend(fontsize="small")


def _landmarks(column: str, degree: pk.PGF) -> dict[str, float]:
    if column == "I":
        return {}
    summary = column.partition("_")[0]
    word = "mean" if summary == "mean" else "variance"
    own, neighbours = (getattr(law, summary)() for law in (degree, degree.size_biased()))
    others = {
        "mean_infected_degree": {f"{word} of a neighbour's degree": neighbours},
        "var_infected_degree": {f"{word} of a neighbour's degree": neighbours},
        "mean_effective_degree": {"bound of Theorem 8": max(neighbours - 2, own)},
        "mean_secondary_cases": {"R0": R0},
    }
    return {f"{word} of the degree": own} | others.get(column, {})


def _trajectory(column: str, trial: Trial) -> Figure:
    title = column.replace("mean_", "mean of the ").replace("var_", "variance of the ").replace("_", " ")
    drawn, axes = panels("Prevalence" if column == "I" else title.capitalize(), 3)
    for ax, sample in _by_network(axes, trial):
        colour = sample.draw(ax, column, "uniform seeding")
        ax.plot(TIMES, getattr(sample.paper.solve(TIMES), column), ":", color=colour, label="the paper's start")
        if column == "mean_effective_degree":
            printed = equation_39(sample.theory, TIMES, as_printed=True)
            ax.plot(TIMES, printed, color="tab:red", linewidth=0.8, label="(39) as printed")
        _levels(ax, _landmarks(column, sample.theory.degree))
    return drawn


@figure("sir-figure-3")
def infected_degrees(trial: Trial) -> Figure:
    sample, ks = _sample("high-dispersion", trial.seed, trial.quick), np.arange(61)
    drawn, (ax,) = panels("Degrees of the infectious, at high dispersion", 1)
    peak = np.abs(TIMES - sample.theory.peaks().infected_degree.time).argmin()
    for label, i in {"start": 0, "peak of the mean": peak, "late": -1}.items():
        shares = sample.runs.infected_degree.pmf(pooled=True)[i, ks]
        curve(ax, ks, sample.theory.infected_degree(TIMES[i]).pmf(ks), shares, f"{label}, t = {TIMES[i]:g}")
    ax.plot(ks, sample.theory.degree.size_biased().pmf(ks), "k--", linewidth=0.8, label="a neighbour")
    ax.plot(ks, sample.theory.infected_degree(np.inf).pmf(ks), "k:", linewidth=0.8, label="infinite time")
    ax.set(xlabel="degree", ylabel="probability")
    ax.legend(fontsize="small")
    return drawn


@figure("sir-figure-6")
def peak_times(trial: Trial) -> Figure:
    drawn, (ax,) = panels(f"Peak times, simulated on a grid of {TIMES[1]:g} wherever there are {FEWEST} cases", 1)
    samples = [_sample(network, trial.seed, trial.quick) for network in NETWORKS]
    names, fine = [name.replace("-", " ") for name in NETWORKS], np.linspace(0, TIMES[-1], 2001)
    for column, label in ({"I": "I"} | {f"mean_{name}": symbol for name, symbol in MEANS.items()}).items():
        theory = [fine[getattr(sample.theory.solve(fine), column).argmax()] for sample in samples]
        curve(ax, names, theory, [TIMES[np.nanargmax(sample.measured(column))] for sample in samples], f"${label}$")
    limits = [s.theory.peaks().prevalence.time / (2 + 1 / s.theory.growth_rate()) for s in samples]
    ax.plot(names, limits, "k--", linewidth=0.8, label="$m$, by the ratio of Theorem 5")
    ax.set_ylabel("time, in infectious periods")
    ax.legend(fontsize="small")
    return drawn


@figure("sir-figure-7")
def three_means(trial: Trial) -> Figure:
    drawn, axes = panels("Mean infected degree, effective degree and secondary cases", 3)
    for ax, sample in _by_network(axes, trial):
        for name, symbol in MEANS.items():
            sample.draw(ax, f"mean_{name}", f"${symbol}$")
        _levels(ax, {"mean degree": sample.theory.degree.mean(), "R0": R0})
    return drawn


@figure("sir-figure-s4")
def turnover(trial: Trial) -> Figure:
    drawn, axes = panels("Turnover of the infectious, and the curvature of the degree's generating function", 6)
    for (ax, sample), below in zip(_by_network(axes[:3], trial), axes[3:], strict=True):
        theory, degree = sample.theory, sample.theory.degree
        path = theory.solve(TIMES)
        # Incidence is beta times the edges from the infectious to the susceptible.
        colour = curve(ax, TIMES, path.turnover, theory.beta * sample.measured("mean_effective_degree"), "J / I")
        ax.plot(TIMES, sample.paper.solve(TIMES).turnover, ":", color=colour, label="the paper's start")
        ax.axvline(theory.peaks().incidence.time, color="grey", linestyle=":", label="peak of incidence")
        limit = float(theory.solve(np.inf).turnover)
        _levels(ax, {"plateau": theory.growth_rate() + 1, "recovery rate": 1, "limit": limit})
        below.plot(TIMES, degree.derivative(path.theta, order=2), label=r"$\psi''(\theta)$")
        below.set_xlabel("time, in infectious periods")
        _levels(below, {"mean degree": degree.mean()})
    return drawn


_COLUMNS = {
    "1": "I",
    "2": "mean_infected_degree",
    "4": "mean_effective_degree",
    "5": "mean_secondary_cases",
    "s1": "var_infected_degree",
    "s2": "var_effective_degree",
    "s3": "var_secondary_cases",
    "s5": "mean_new_infected_degree",
    "s6": "var_new_infected_degree",
    "s7": "mean_new_effective_degree",
    "s8": "var_new_effective_degree",
}
for _number, _column in _COLUMNS.items():
    figure(f"sir-figure-{_number}")(partial(_trajectory, _column))
