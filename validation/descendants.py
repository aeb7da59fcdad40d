"""The descendant laws against `pgfkit.sim.descendants`.

The nodes of one tree are dependent, so each share is tested as a mean over runs. The laws for random graphs hold on an
infinite one, and a published formula may be no more than close: each case reports its error, and bounds it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

import pgfkit as pk
from pgfkit import networks
from pgfkit.numerics._arrays import Reals
from validation._evidence import all_of, same_law, same_mean
from validation._registry import Check, Outcome, Trial, case

Graph: TypeAlias = Callable[[int, np.random.Generator], pk.Network]

SKEWED = pk.PowerLaw(2.5, kmin=2, kmax=100)
_LAST = 10


def _shares(net: pk.Network, runs: int, trial: Trial, stop_at: int | None = None) -> Reals:
    """Each run's share of nodes with 0, 1, 2, and 3 to 10 descendants, and with more."""
    found = pk.sim.descendants(net, runs=runs, stop_at=stop_at, counts_to=_LAST, rng=trial.rng)
    return _grouped(found.counts / found.size)


def _grouped(pmf: Reals) -> Reals:
    return np.concatenate([np.add.reduceat(pmf, [0, 1, 2, 3], axis=-1), 1 - pmf.sum(axis=-1, keepdims=True)], axis=-1)


def _same_shares(law: pk.PGF, shares: Reals, allowance: float) -> Outcome:
    theory = _grouped(law.pmf(range(_LAST + 1)))
    return all_of(same_mean(p, column, allowance) for p, column in zip(theory, shares.T, strict=True))


def finite(law: pk.PGF, graph: Callable[[], pk.Network], size: int, trial: Trial) -> Outcome:
    """One random node of each run gives independent samples of the whole law."""
    runs = trial.size(100_000, 1_000_000)
    counts = pk.sim.descendants(graph(), runs=runs, stop_at=size, start=0, counts_to=size, rng=trial.rng).counts
    return same_law(law, (counts.cumsum(axis=1) <= trial.rng.integers(size, size=(runs, 1))).sum(axis=1))


def mean(trial: Trial) -> Outcome:
    found = pk.sim.descendants(networks.complete(40), runs=trial.size(20_000, 200_000), counts_to=39, rng=trial.rng)
    return same_mean(pk.descendants.complete(40).mean(), found.counts @ np.arange(40) / 40)


def _binary_tree() -> pk.Network:
    """No run to 16 nodes goes past a leaf, so the master equation of degree 3 is exact at every size."""
    children = np.arange(1, 2**16 - 1)
    return networks.from_edges(np.column_stack([(children - 1) // 2, children]))


def _random(
    graph: Graph, law: Callable[[pk.Network, float | str], pk.PGF], stage: float | str, trial: Trial
) -> Outcome:
    """One graph of n nodes departs from the infinite one by under 1 / sqrt(n), and the early law by under the share."""
    n = trial.size(100_000, 1_000_000) if stage == "early" else trial.size(20_000, 200_000)
    net, allowance = graph(n, trial.rng), 0.5 / math.sqrt(n)
    stop_at: int | None
    if stage == "early":
        stop_at, runs, allowance = n // 100, trial.size(200, 400), allowance + 0.002
    else:
        stop_at, runs = None if stage == "full" else round(float(stage) * n), 40
    return _same_shares(law(net, stage), _shares(net, runs, trial, stop_at), allowance)


def small_world(p: float, stage: float | str, trial: Trial) -> Outcome:
    return _random(
        lambda n, rng: networks.newman_watts(n, p, rng=rng),
        lambda net, stage: pk.descendants.newman_watts(net.n_edges / net.n_nodes - 1, stage),
        stage,
        trial,
    )


def tail(trial: Trial) -> Outcome:
    """d P(D > d) tends to the constant of the tail. At d = 300 it is still up to 2% short."""
    net = networks.regular(8, trial.size(100_000, 1_000_000), rng=trial.rng)
    found = pk.sim.descendants(net, runs=trial.size(100, 200), stop_at=net.n_nodes // 5, counts_to=300, rng=trial.rng)
    constant = pk.descendants.configuration(pk.Constant(8)).tail_asymptotics().constant
    return same_mean(constant, 300 * (1 - found.counts.sum(axis=1) / found.size), allowance=0.02 * constant)


def published(process: pk.YuleProcess, graph: Graph, bound: float, trial: Trial) -> Outcome:
    """At full infection of 10^4 nodes, as in the paper, no share is off by more than ``bound``."""
    return _same_shares(process.limit(), _shares(graph(10_000, trial.rng), trial.size(40, 1000), trial), bound)


def real(file: str, stop_at: int, bound: float, trial: Trial) -> Outcome:
    """A real graph is no random one: the theory from its degrees is off by up to ``bound``."""
    net = networks.largest_component(pk.read_network(trial.file(file)))
    law = pk.descendants.configuration(net, stop_at / net.n_nodes)
    return _same_shares(law, _shares(net, 1000, trial, stop_at), bound)


def regular(degree: int) -> Graph:
    return lambda n, rng: networks.regular(degree, n, rng=rng)


def erdos_renyi(degree: float) -> Graph:
    return lambda n, rng: networks.erdos_renyi(n, mean_degree=degree, rng=rng)


def blocks(n: int, rng: np.random.Generator) -> pk.Network:
    return networks.blocks(n, 8.25, 0.002, rng=rng)


def newman_watts(p: float) -> Graph:
    return lambda n, rng: networks.newman_watts(n, p, rng=rng)


def _skewed(n: int, rng: np.random.Generator) -> pk.Network:
    return networks.configuration(SKEWED, n, rng=rng)


_CASES: dict[str, Check] = {
    "complete/whole": partial(finite, pk.descendants.complete(30), partial(networks.complete, 30), 30),
    "complete/stopped": partial(finite, pk.descendants.complete(20), partial(networks.complete, 60), 20),
    "complete/mean": mean,
    "ring": partial(finite, pk.descendants.ring(20), partial(networks.ring, 20), 20),
    "yule/finite-size": partial(finite, pk.YuleProcess.regular(3).at(16), _binary_tree, 16),
    "yule/limit": partial(_random, regular(3), lambda *_: pk.YuleProcess.regular(3).limit(), "early"),
    "configuration/tail": tail,
    "published/regular-3": partial(published, pk.YuleProcess.regular(3), regular(3), 0.04),
    "published/regular-8": partial(published, pk.YuleProcess.regular(8), regular(8), 0.02),
    "published/erdos-renyi-3": partial(published, pk.YuleProcess.erdos_renyi(3), erdos_renyi(3), 0.11),
    "published/erdos-renyi-8.25": partial(published, pk.YuleProcess.erdos_renyi(8.25), erdos_renyi(8.25), 0.02),
    "published/blocks": partial(published, pk.YuleProcess.blocks(8.25, 0.002), blocks, 0.02),
    "published/small-world": partial(published, pk.YuleProcess.small_world(0.1), newman_watts(0.1), 0.1),
    "real/facebook": partial(real, "facebook_combined.txt", 2000, 0.05),
    "real/internet": partial(real, "as20000102.txt", 2000, 0.08),
}
for _stage in ("early", 0.5, "full"):
    for _family, _graph in {"regular": regular(3), "poisson": erdos_renyi(3), "skewed": _skewed}.items():
        _CASES[f"configuration/{_family}-{_stage}"] = partial(_random, _graph, pk.descendants.configuration, _stage)
    _CASES[f"newman-watts/{_stage}"] = partial(small_world, 0.1, _stage)
for _name, _check in _CASES.items():
    case(f"descendants/{_name}")(_check)
