"""TreeGrowth against timed branching trees, and its approximations against SI epidemics on graphs."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import integrate, stats

import pgfkit as pk
from pgfkit.numerics._arrays import Reals
from validation._evidence import all_of, same_law, same_mean
from validation._registry import Outcome, Trial, case

LAWS = pk.Poisson(2), pk.NegativeBinomial(mean=2.5, dispersion=1.5), pk.Empirical({0: 1, 1: 1, 4: 1})
DELAYS = {
    "exponential": 1.0,
    "gamma": stats.gamma(2.5, scale=0.4),
    "gamma-singular": stats.gamma(0.5, scale=2),
    "log-normal": stats.lognorm(0.6),
    "uniform": stats.uniform(0.3, 1.4),
}
TIMES = [0.5, 1.5, 3, 6]
INTERNET = "as20000102.txt"
_tree = cache(pk.TreeGrowth)  # a tree keeps its quadrature


def _sizes(laws: Sequence[pk.PGF], delay: Any, times: Any, trial: Trial) -> Any:
    runs = trial.size(20_000, 1_000_000)
    return pk.sim.tree_growth(laws, delay, times=times, runs=runs, rng=trial.rng).sizes


def _area(curve: Callable[[Reals], Reals], start: float, stop: float) -> float:
    t = np.linspace(start, stop, 2001)
    return float(integrate.simpson(curve(t), x=t))


def mean_size(delay: Any, trial: Trial) -> Outcome:
    theory, sizes = _tree(LAWS, delay).mean_size(TIMES), _sizes(LAWS, delay, TIMES, trial)
    return all_of(map(same_mean, theory, sizes.T))


def incidence(delay: Any, trial: Trial) -> Outcome:
    tree, gains = _tree(LAWS, delay), np.diff(_sizes(LAWS, delay, TIMES, trial))
    return all_of(same_mean(_area(tree.incidence, *TIMES[i : i + 2]), gain) for i, gain in enumerate(gains.T))


def size(delay: Any, trial: Trial) -> Outcome:
    return same_law(_tree(LAWS, delay).size(2), _sizes(LAWS, delay, [2], trial)[:, 0])


def peak(delay: Any, trial: Trial) -> Outcome:
    """The size has no curvature at the peak. The five-point stencil's own error is far below the noise."""
    times = _tree(LAWS, delay).peak_time() + 0.25 * np.arange(-2, 3)
    return same_mean(0, _sizes(LAWS, delay, times, trial) @ np.array([-1, 16, -30, 16, -1]) / (12 * 0.25**2))


def regime(name: str, delay: Any, depth: int, when: float, share: float, allowance: float, trial: Trial) -> Outcome:
    """The infections near ``when`` crossover times, over those that a regime predicts, are near ``share``."""
    laws = (pk.Poisson(3),) + (depth - 1) * (pk.Poisson(5 if depth < 5 else 1.3),)
    tree = _tree(laws, delay)
    times = when * tree.crossover_time() * np.array([0.95, 1.05])
    predicted = _area(getattr(tree, f"{name}_regime"), *times)
    return same_mean(share, np.diff(_sizes(laws, delay, times, trial))[:, 0] / predicted, allowance)


@case("growth/crossover/scaling")
def scaling(trial: Trial) -> Outcome:
    """The power of the graph size in the crossover time, as the degrees of ever more nodes are drawn."""
    degree, nodes = pk.PowerLaw(2.5, kmin=2), trial.size(300, 3000) * np.array([1, 100])

    def excess(n: int) -> float:
        tree = pk.TreeGrowth.from_degree(pk.Empirical.from_samples(degree.sample(n, rng=trial.rng)), 2)
        return math.log(tree.crossover_time() / 2 * math.log(n) / pk.TreeGrowth.crossover_scaling(n, exponent=2.5))

    powers = [(excess(nodes[1]) - excess(nodes[0])) / math.log(100) for _ in range(trial.size(60, 200))]
    return same_mean(0, powers, allowance=0.05)


@case("growth/graph/early")
def early(trial: Trial) -> Outcome:
    """A graph is a tree while few are infected. The samples are sizes over the tree's mean size."""
    net = pk.networks.configuration(pk.Poisson(3), 5000, rng=trial.rng)
    runs = pk.sim.si(net, times=[0.8], runs=trial.size(2000, 40_000), rng=trial.rng)
    theory = pk.TreeGrowth.from_degree(net.degree_distribution(), 30).mean_size(0.8)
    return same_mean(1, runs.I[:, 0] * net.n_nodes / theory, allowance=0.02)


def scale_free(exponent: float, n: int, trial: Trial) -> pk.Network:
    """The paper gives no range of degrees. These run from 2 to the natural cut-off."""
    degree = pk.PowerLaw(exponent, kmin=2, kmax=round(n ** (1 / (exponent - 1))))
    return pk.networks.configuration(degree, n, rng=trial.rng)


def outbreaks(nets: Iterable[pk.Network], times: Reals, runs: int, trial: Trial) -> Reals:
    """The incidence per node in so many runs on each graph, a row for each."""
    return np.concatenate([pk.sim.si(net, times=times, runs=runs, rng=trial.rng).incidence for net in nets])


def _fitted(net: pk.Network, allowance: float, trial: Trial) -> Outcome:
    """The worst miss of the fitted polynomial form, as a share of the peak."""
    times = np.linspace(0, 8, 81)[1:]
    rates = outbreaks([net], times, trial.size(1000, 10_000), trial)
    mean = rates.mean(axis=0)
    curve = pk.TreeGrowth.fit_polynomial(times, mean)(times)
    worst = np.abs(curve - mean).argmax()
    return all_of(len(times) * [same_mean(curve[worst] / mean.max(), rates[:, worst] / mean.max(), allowance)])


@case("growth/fit/scale-free")
def fit_scale_free(trial: Trial) -> Outcome:
    return _fitted(scale_free(2.5, trial.size(3000, 10_000), trial), 0.06, trial)


@case("growth/fit/internet")
def fit_internet(trial: Trial) -> Outcome:
    return _fitted(pk.read_network(trial.file(INTERNET)), 0.1, trial)


for _name, _delay in DELAYS.items():
    for _check in (mean_size, incidence, size, peak):
        if (_check, _name) != (peak, "gamma-singular"):  # its incidence is infinite at 0
            case(f"growth/{_check.__name__.replace('_', '-')}/{_name}")(partial(_check, _delay))

case("growth/regime/exponential")(partial(regime, "exponential", 1.0, 4, 0.3, 1, 0.04))
case("growth/regime/polynomial")(partial(regime, "polynomial", 1.0, 4, 10, 1, 0.09))
for _name in ("exponential", "gamma", "log-normal"):
    case(f"growth/regime/malthusian/{_name}")(partial(regime, "exponential", DELAYS[_name], 12, 0.3, 1, 0.01))
    # At the crossover, about half the infections of an endless tree would lie past the last generation.
    case(f"growth/crossover/{_name}")(partial(regime, "exponential", DELAYS[_name], 12, 1, 0.5, 0.1))
