"""The data figures of Freedman, Nielsen, Nguyen, Hebert-Dufresne and Levin on superspreading over time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pgfkit as pk
from validation._registry import figure
from validation._trial import Array, Trial
from validation.figures._draw import curve, panels
from validation.sir import NETWORKS, R0, equation_39

TITLE = "Superspreading over time"
ABOUT = (
    "After Freedman, Nielsen, Nguyen, Hebert-Dufresne and Levin: SIR with R0 = 3 on three networks of mean "
    "degree 5. The simulation seeds nodes uniformly, so that is the solid theory; the paper's start is "
    "dotted. Points pool the runs, and are left out where they rest on under 200 cases. The runs differ in "
    "timing, which flattens sharp peaks. Its Tables 1 and 2 hold no data."
)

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

    def measured(self, column: str) -> Array:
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


def _sample(network: str, trial: Trial) -> Sample:
    return trial.shared(f"sir-figures/{network}", partial(_simulate, NETWORKS[network]))


def _simulate(degree: pk.PGF, trial: Trial) -> Sample:
    theory = pk.EdgeBasedSIR(degree, r0=R0)
    net = pk.networks.configuration(degree, trial.size(300_000, 10**6), rng=trial.rng)
    count = trial.size(10, 200)
    runs = pk.sim.sir(
        net, beta=theory.beta, times=TIMES, runs=count, metrics=True, window=TIMES[1], **trial.sim_options
    )
    return Sample(theory, pk.EdgeBasedSIR(degree, r0=R0, seeding="paper"), runs)


def _by_network(axes: list[Axes], trial: Trial) -> Iterator[tuple[Axes, Sample]]:
    for ax, network in zip(axes, NETWORKS, strict=True):
        ax.set_title(network.replace("-", " ").capitalize())
        yield ax, _sample(network, trial)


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


@figure(
    "sir-figure-3",
    "The degrees of the infectious at three times. At the peak of their mean they look like a neighbour's. "
    "The paper shows one run and the limits; here the runs are pooled and the solid lines are exact at each "
    "time.",
    batch="sir",
)
def infected_degrees(trial: Trial) -> Figure:
    sample, ks = _sample("high-dispersion", trial), np.arange(61)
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


@figure(
    "sir-figure-6",
    "When prevalence and the three means peak. The paper calls the dashed line a bound; it is the limit for a"
    " small seed. A very flat peak is hard to place by simulation, and one at time 0 shows late, as cases are "
    "few until then.",
    batch="sir",
)
def peak_times(trial: Trial) -> Figure:
    drawn, (ax,) = panels(f"Peak times, simulated on a grid of {TIMES[1]:g} wherever there are {FEWEST} cases", 1)
    samples = [_sample(network, trial) for network in NETWORKS]
    names, fine = [name.replace("-", " ") for name in NETWORKS], np.linspace(0, TIMES[-1], 2001)
    for column, label in ({"I": "I"} | {f"mean_{name}": symbol for name, symbol in MEANS.items()}).items():
        theory = [fine[getattr(sample.theory.solve(fine), column).argmax()] for sample in samples]
        curve(ax, names, theory, [TIMES[np.nanargmax(sample.measured(column))] for sample in samples], f"${label}$")
    limits = [s.theory.peaks().prevalence.time / (2 + 1 / s.theory.growth_rate()) for s in samples]
    ax.plot(names, limits, "k--", linewidth=0.8, label="$m$, by the ratio of Theorem 5")
    ax.set_ylabel("time, in infectious periods")
    ax.legend(fontsize="small")
    return drawn


@figure("sir-figure-7", "The three means together. The paper shows only the theory.", batch="sir")
def three_means(trial: Trial) -> Figure:
    drawn, axes = panels("Mean infected degree, effective degree and secondary cases", 3)
    for ax, sample in _by_network(axes, trial):
        for name, symbol in MEANS.items():
            sample.draw(ax, f"mean_{name}", f"${symbol}$")
        _levels(ax, {"mean degree": sample.theory.degree.mean(), "R0": R0})
    return drawn


@figure(
    "sir-figure-s4",
    "Above, new cases per infectious node; the points are beta times the mean effective degree, which is the "
    "same rate. Below, the curvature that decides its limit.",
    batch="sir",
)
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
    "1": ("I", "The share of nodes that are infectious."),
    "2": (
        "mean_infected_degree",
        "The mean degree of the infectious, which rises towards a neighbour's and then falls.",
    ),
    "4": (
        "mean_effective_degree",
        "Their mean number of susceptible neighbours. The paper's (39) has a spurious factor theta, and as "
        "printed runs too low.",
    ),
    "5": ("mean_secondary_cases", "How many a new case goes on to infect, on average."),
    "s1": ("var_infected_degree", "The variance of the degree of the infectious."),
    "s2": (
        "var_effective_degree",
        "The variance of their number of susceptible neighbours, with the factor theta corrected and a mixture "
        "over the ages of infections.",
    ),
    "s3": ("var_secondary_cases", "The variance of the number that a new case goes on to infect."),
    "s5": ("mean_new_infected_degree", "The mean degree of a node at its infection."),
    "s6": ("var_new_infected_degree", "The variance of that degree."),
    "s7": ("mean_new_effective_degree", "The mean number of susceptible neighbours of a node at its infection."),
    "s8": ("var_new_effective_degree", "The variance of that number."),
}
for _number, (_column, _caption) in _COLUMNS.items():
    figure(f"sir-figure-{_number}", _caption, batch="sir")(partial(_trajectory, _column))
