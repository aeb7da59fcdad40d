"""`EdgeBasedSIR` against `pgfkit.sim.sir` on the networks of Freedman, Nielsen, Nguyen, Hebert-Dufresne and Levin.

Nodes of one epidemic are dependent, so each run gives one sample of a quantity, and each has a graph of its own.
A finite graph biases a quantity by about 1/seeds, and the noise is about 1/sqrt(seeds * runs). So 1% of the nodes are
seeded and the runs are few, which leaves the bias well below the noise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import pgfkit as pk
from validation._evidence import Outcome, all_of, refuting, same_mean, same_means, same_probabilities
from validation._registry import case, covers, shared_cases
from validation._trial import Array, Trial

NETWORKS: dict[str, pk.PGF] = {
    "poisson": pk.Poisson(5),
    "low-dispersion": pk.NegativeBinomial(mean=5, dispersion=2.5),
    "high-dispersion": pk.NegativeBinomial(mean=5, dispersion=0.5),
}
R0 = 3

_OF_NEW_CASES = "secondary_cases", "new_infected_degree", "new_effective_degree"
_LAWS = "infected_degree", "effective_degree", *_OF_NEW_CASES
_SEEDED = 0.01
_LEAST_CELL = 0.02  # the shares of rarer values are too skewed for Student's t, so they are tested together
_DEGREES = [1, 4, 9]


@dataclass(frozen=True)
class _Experiment:
    """Runs that are recorded before, at and after the peak of prevalence. Each array has a row for each run."""

    theory: pk.EdgeBasedSIR
    times: Array
    runs: list[pk.sim.SIRRuns]
    incidence: Array
    spared_leaves: Array
    prevalence_by_degree: Array

    def stacked(self, read: Callable[[pk.sim.SIRRuns], Array]) -> Array:
        return np.vstack([read(run) for run in self.runs])


def _simulate(degree: pk.PGF, trial: Trial) -> _Experiment:
    theory = pk.EdgeBasedSIR(degree, r0=R0, initial_fraction=_SEEDED)
    times = theory.peaks().prevalence.time * np.array([0.5, 0.75, 1, 1.5])
    nodes = trial.size(350_000 if degree.var() > 20 else 100_000, 1_000_000)  # hubs make the variances noisy
    window = (0.2 if trial.quick else 0.1) / (theory.beta + theory.gamma)
    options = {"beta": theory.beta, "initial_fraction": _SEEDED, "times": times, "metrics": True, "window": window}
    runs, rows = [], []
    for _ in range(40):
        net = pk.networks.configuration(degree, nodes, rng=trial.rng)
        run = pk.sim.sir(net, tree=True, **options, **trial.sim_options)
        incidence = run.new_infected_degree.counts[0].sum(axis=1) / (window * nodes)
        spared = (run.infection_time[0, net.degrees == 1, None] > times).mean(axis=0)
        by_degree = run.infected_degree.counts[0][:, _DEGREES] / np.bincount(net.degrees)[_DEGREES]
        runs.append(run)
        rows.append((incidence, spared, by_degree.ravel()))
    return _Experiment(theory, times, runs, *map(np.array, zip(*rows, strict=True)))


@covers("EdgeBasedSIR.final_size", "EdgeBasedSIR.solve", "Solution.S", "Solution.I", "Solution.R")
def compartments(e: _Experiment) -> Outcome:
    solution = e.theory.solve(e.times)
    theory = [*solution.S, *solution.I, *solution.R, e.theory.final_size()]
    return same_means(theory, e.stacked(lambda run: np.append([run.S, run.I, run.R], run.final_size)), unit=1)


@covers("EdgeBasedSIR.equations")
def equations(e: _Experiment) -> Outcome:
    """Integrate the equations for theta, I and R."""
    of_theta, of_s, of_i, of_r = e.theory.equations()
    state = [equation.lhs.expr for equation in (of_theta, of_i, of_r)]
    slopes = sympy.lambdify([state], [of_theta.rhs, of_i.rhs.subs(of_theta.lhs, of_theta.rhs), of_r.rhs])
    theta, i, r = solve_ivp(lambda t, y: slopes(y), (0, e.times[-1]), [1, _SEEDED, 0], t_eval=e.times, rtol=1e-8).y
    theory = [sympy.lambdify(state[0], of_s.rhs)(theta), i, r]
    return same_means(theory, e.stacked(lambda run: np.ravel([run.S, run.I, run.R])), unit=1)


@covers("Solution.incidence", "Solution.turnover")
def rates(e: _Experiment) -> Outcome:
    """New cases are counted over a window, which bends a rate by under 1%."""
    solution, turnover = e.theory.solve(e.times), e.incidence / e.stacked(lambda run: run.I)
    return same_means([solution.incidence, solution.turnover], np.hstack([e.incidence, turnover]), allowance=0.01)


@covers("Solution.theta", "EdgeBasedSIR.prevalence_by_degree")
def by_degree(e: _Experiment) -> Outcome:
    """A node of degree 1 that is no seed is still susceptible with probability theta."""
    theta = same_means(e.theory.solve(e.times).theta, e.spared_leaves / (1 - _SEEDED), unit=1)
    prevalence = [e.theory.prevalence_by_degree(t, _DEGREES) for t in e.times]
    return all_of([theta, same_means(prevalence, e.prevalence_by_degree, unit=1)])


def law(name: str, e: _Experiment) -> Outcome:
    """Test the mean, the variance and the pmf at each time.

    New cases are gathered over a window, which shifts their laws by under 0.5%. After the peak they are too few.
    """
    times, allowance = (e.times[:-1], 0.005) if name in _OF_NEW_CASES else (e.times, 0)
    measured, outcomes = [getattr(run, name) for run in e.runs], []
    for i, t in enumerate(times):
        solution, pmf = e.theory.solve(t), getattr(e.theory, name)(t).pmf(np.arange(50))
        moments = getattr(solution, f"mean_{name}"), getattr(solution, f"var_{name}")
        outcomes.append(same_means(moments, [(each.mean()[0, i], each.var()[0, i]) for each in measured], allowance))
        common = np.flatnonzero(pmf >= _LEAST_CELL)
        shares = np.array([each.pmf()[0, i, common] for each in measured])
        outcomes.append(same_means(pmf[common], shares, allowance, unit=1))
        if pmf[common].sum() <= 1 - _LEAST_CELL:
            outcomes.append(same_mean(pmf[common].sum(), shares.sum(axis=1), allowance, unit=1))
    return all_of(outcomes)


def equation_39(theory: pk.EdgeBasedSIR, times: Array, *, as_printed: bool) -> Array:
    """Integrate the paper's equation for the mean effective degree, with or without the theta in its source term."""
    path, degree, q = theory.solve(np.linspace(0, times[-1], 1000)), theory.degree, 1 - theory.initial_fraction
    slope, curvature = degree.derivative(path.theta), degree.derivative(path.theta, order=2)
    loss = CubicSpline(path.t, path.turnover + theory.beta + path.incidence * curvature / (q * slope**2))
    source = CubicSpline(path.t, path.turnover * q * curvature / degree.mean() * (path.theta if as_printed else 1))
    start = [q * degree.mean()]
    return np.asarray(
        solve_ivp(lambda t, m: source(t) - loss(t) * m, (0, times[-1]), start, t_eval=times, rtol=1e-8).y[0]
    )


def printed_equation_fails(e: _Experiment) -> Outcome:
    means = e.stacked(lambda run: run.effective_degree.mean())
    printed, corrected = (same_means(equation_39(e.theory, e.times, as_printed=way), means) for way in (True, False))
    return refuting(printed, corrected)


@covers("EdgeBasedSIR.epidemic_probability")
def epidemic_probability(degree: pk.PGF, trial: Trial) -> Outcome:
    nodes, runs = trial.size(8000, 40_000), trial.size(2500, 10_000)
    net = pk.networks.configuration(degree, nodes, rng=trial.rng)
    theory = pk.EdgeBasedSIR(net, r0=R0)
    found = pk.sim.sir(net, beta=theory.beta, initial_fraction=1 / nodes, times=0, runs=runs, **trial.sim_options)
    return same_probabilities(
        theory.epidemic_probability(), (found.final_size > 0.05).sum(), runs, 1 / math.sqrt(nodes)
    )


_CHECKS: dict[str, Callable[[_Experiment], Outcome]] = {
    "compartments": compartments,
    "equations": equations,
    "rates": rates,
    "by-degree": by_degree,
}
for _law in _LAWS:
    _declare = covers(f"EdgeBasedSIR.{_law}", f"Solution.mean_{_law}", f"Solution.var_{_law}")
    _CHECKS[_law.replace("_", "-")] = _declare(partial(law, _law))
for _network, _degree in NETWORKS.items():
    _misprint = {"equation-39-printed-fails": printed_equation_fails} if _network == "poisson" else {}
    shared_cases(f"sir/{_network}", partial(_simulate, _degree), {**_CHECKS, **_misprint})
    case(f"sir/{_network}/epidemic-probability")(partial(epidemic_probability, _degree))


@case("sir/early-growth")
@covers("beta", "reproduction_number", "growth_rate", of="EdgeBasedSIR")
def early_growth(trial: Trial) -> Outcome:
    """Cases among susceptible neighbours, drawn with NumPy. Discounted at the growth rate, each causes one other."""
    rng, net = trial.rng, pk.networks.configuration(NETWORKS["low-dispersion"], 50_000, rng=trial.rng)
    theory, n = pk.EdgeBasedSIR(net, r0=R0, gamma=0.5), trial.size(100_000, 2_000_000)
    parents = np.repeat(np.arange(n), net.degrees[rng.choice(net.indices, n)] - 1)
    delays = rng.exponential(1 / theory.beta, len(parents))
    infects, rate = delays < rng.exponential(1 / 0.5, n)[parents], theory.growth_rate()
    discounted = infects * np.exp(-rate * delays)
    newton_steps = (np.bincount(parents, discounted, n) - 1) / (discounted @ delays / n)
    offspring = np.bincount(parents, infects, n)
    return same_means(
        [R0, theory.reproduction_number(), rate], np.transpose([offspring, offspring, rate + newton_steps])
    )


def _curves(theory: pk.EdgeBasedSIR, times: Array, nodes: int, runs: int, trial: Trial) -> dict[str, Array]:
    """The four curves that have a peak, with a row for each run."""
    options = {"beta": theory.beta, "initial_fraction": theory.initial_fraction, "times": times, "metrics": True}
    graphs = (pk.networks.configuration(theory.degree, nodes, rng=trial.rng) for _ in range(runs))
    found = [pk.sim.sir(net, **options, **trial.sim_options) for net in graphs]
    return {
        "prevalence": np.vstack([run.I for run in found]),
        "incidence": -np.gradient(np.vstack([run.S for run in found]), times, axis=1),
        "infected_degree": np.vstack([run.infected_degree.mean() for run in found]),
        "effective_degree": np.vstack([run.effective_degree.mean() for run in found]),
    }


@case("sir/peaks")
@covers("EdgeBasedSIR.peaks", "Peak.time", "Peak.value")
@covers("prevalence", "incidence", "infected_degree", "effective_degree", of="Peaks")
def peaks(trial: Trial) -> Outcome:
    """A quartic through each run's curve round the peak gives its height and time, to within 1%."""
    theory = pk.EdgeBasedSIR(NETWORKS["high-dispersion"], r0=R0, initial_fraction=_SEEDED)
    found, outcomes = theory.peaks(), []
    times = np.linspace(0, 1.5 * found.prevalence.time, 150)
    for name, curves in _curves(theory, times, trial.size(150_000, 1_000_000), 40, trial).items():
        peak = getattr(found, name)
        near = np.abs(offsets := times / peak.time - 1) < 0.45
        height, slope, bend = np.polynomial.polynomial.polyfit(offsets[near], curves[:, near].T, 4)[:3]
        outcomes += [same_mean(peak.value, height, 0.01), same_mean(1, 1 - slope / (2 * bend.mean()), 0.01)]
    return all_of(outcomes)


@case("sir/small-seed-peaks")
@covers("EdgeBasedSIR.small_seed_peaks")
def small_seed_peaks(trial: Trial) -> Outcome:
    """The two mean degrees at their limiting peak times. With 1 node in 5000 seeded, they are about 1% short."""
    theory = pk.EdgeBasedSIR(NETWORKS["low-dispersion"], r0=R0, initial_fraction=2e-4)
    limits = theory.small_seed_peaks()
    first, second = limits.effective_degree, limits.infected_degree
    curves = _curves(theory, np.array([first.time, second.time]), trial.size(250_000, 1_000_000), 22, trial)
    heights = curves["effective_degree"][:, 0], curves["infected_degree"][:, 1]
    return same_means([first.value, second.value], np.transpose(heights), allowance=0.02)
