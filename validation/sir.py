"""`EdgeBasedSIR` against `pgfkit.sim.sir` on the networks of Freedman, Nielsen, Nguyen, Hebert-Dufresne and Levin.

Nodes of one epidemic are dependent, so each run gives one sample of a quantity, and each has a graph of its own.
A finite graph biases a quantity by about 1/seeds, and the noise is about 1/sqrt(seeds * runs). So 1% of the nodes are
seeded and the runs are few, which leaves the bias well below the noise.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import pgfkit as pk
from pgfkit.numerics._arrays import Reals
from pgfkit.sim._sir_tally import LAWS
from validation._evidence import all_of, same_mean, same_probabilities
from validation._registry import Outcome, Trial, case

NETWORKS: dict[str, pk.PGF] = {
    "poisson": pk.Poisson(5),
    "low-dispersion": pk.NegativeBinomial(mean=5, dispersion=2.5),
    "high-dispersion": pk.NegativeBinomial(mean=5, dispersion=0.5),
}
R0 = 3

_SEEDED = 0.01
_LEAST_CELL = 0.02  # the shares of rarer values are too skewed for Student's t, so they are tested together
_REFUTED = 1e-9


@dataclass(frozen=True)
class _Experiment:
    theory: pk.EdgeBasedSIR
    times: Reals
    runs: list[pk.sim.SIRRuns]


@cache
def _simulated(network: str, seed: int, quick: bool) -> _Experiment:
    """Return the runs that a network's cases share, recorded before, at and after the peak of prevalence."""
    trial = Trial(f"sir/{network}", seed, quick)
    theory = pk.EdgeBasedSIR(NETWORKS[network], r0=R0, initial_fraction=_SEEDED)
    times = theory.peaks().prevalence.time * np.array([0.5, 1, 1.5])
    window = (0.1 if quick else 0.05) / (theory.beta + theory.gamma)
    simulate = partial(pk.sim.sir, beta=theory.beta, initial_fraction=_SEEDED, times=times, metrics=True, window=window)
    nodes = trial.size(100_000, 1_000_000)
    graphs = (pk.networks.configuration(theory.degree, nodes, rng=trial.rng) for _ in range(trial.size(20, 30)))
    return _Experiment(theory, times, [simulate(net, rng=trial.rng) for net in graphs])


def _same_means(what: str, theory: Reals, samples: list[Reals]) -> Iterator[Outcome]:
    for expected, column in zip(theory, np.vstack(samples).T, strict=True):
        found = same_mean(expected, column)
        yield replace(found, note=f"{found.note}, worst in {what}")


def compartments(network: str, trial: Trial) -> Outcome:
    found = _simulated(network, trial.seed, trial.quick)
    solution = found.theory.solve(found.times)
    outcomes = [same_mean(found.theory.final_size(), [run.final_size[0] for run in found.runs])]
    for name in "SIR":
        outcomes += _same_means(name, getattr(solution, name), [getattr(run, name) for run in found.runs])
    return all_of(outcomes)


def law(name: str, network: str, trial: Trial) -> Outcome:
    """Test the mean, the variance and the pmf at each time."""
    found = _simulated(network, trial.seed, trial.quick)
    solution, measured = found.theory.solve(found.times), [getattr(run, name) for run in found.runs]
    outcomes = [
        *_same_means("the mean", getattr(solution, f"mean_{name}"), [each.mean() for each in measured]),
        *_same_means("the variance", getattr(solution, f"var_{name}"), [each.var() for each in measured]),
    ]
    for i, t in enumerate(found.times):
        pmf = getattr(found.theory, name)(t).pmf(np.arange(50))
        common = np.flatnonzero(pmf >= _LEAST_CELL)
        shares = [each.pmf()[0, i, common] for each in measured]
        outcomes += _same_means("the pmf", pmf[common], shares)
        if pmf[common].sum() <= 1 - _LEAST_CELL:
            outcomes += _same_means("the pmf", pmf[common].sum(keepdims=True), [each.sum() for each in shares])
    return all_of(outcomes)


def epidemic_probability(network: str, trial: Trial) -> Outcome:
    nodes, runs = trial.size(10_000, 40_000), trial.size(1000, 10_000)
    net = pk.networks.configuration(NETWORKS[network], nodes, rng=trial.rng)
    theory = pk.EdgeBasedSIR(net, r0=R0)
    sizes = pk.sim.sir(net, beta=theory.beta, initial_fraction=1 / nodes, times=0, runs=runs, rng=trial.rng).final_size
    return same_probabilities(theory.epidemic_probability(), (sizes > 0.05).sum(), runs, allowance=1 / math.sqrt(nodes))


def equation_39(theory: pk.EdgeBasedSIR, times: Reals, *, as_printed: bool) -> Reals:
    """Integrate the paper's equation for the mean effective degree, with or without the theta in its source term."""
    path, degree, q = theory.solve(np.linspace(0, times[-1], 1000)), theory.degree, 1 - theory.initial_fraction
    slope, curvature = degree.derivative(path.theta), degree.derivative(path.theta, order=2)
    loss = CubicSpline(path.t, path.turnover + theory.beta + path.incidence * curvature / (q * slope**2))
    source = CubicSpline(path.t, path.turnover * q * curvature / degree.mean() * (path.theta if as_printed else 1))
    start = [q * degree.mean()]
    return np.asarray(
        solve_ivp(lambda t, m: source(t) - loss(t) * m, (0, times[-1]), start, t_eval=times, rtol=1e-8).y[0]
    )


@case("sir/equation-39/printed-fails")
def printed_equation_fails(trial: Trial) -> Outcome:
    """Pass only if the same runs refute the printed equation and bear out the corrected one."""
    found = _simulated("poisson", trial.seed, trial.quick)
    means = [run.effective_degree.mean() for run in found.runs]
    printed, corrected = (
        all_of(_same_means("the mean", equation_39(found.theory, found.times, as_printed=choice), means))
        for choice in (True, False)
    )
    note = f"{corrected.note}; as printed, error {printed.error:.2g} and p = {printed.p_value:.1g}"
    return replace(corrected, p_value=corrected.p_value * (printed.p_value < _REFUTED), note=note)


for _network in NETWORKS:
    case(f"sir/compartments/{_network}")(partial(compartments, _network))
    for _name in LAWS:
        case(f"sir/{_name.replace('_', '-')}/{_network}")(partial(law, _name, _network))
    case(f"sir/epidemic-probability/{_network}")(partial(epidemic_probability, _network))
