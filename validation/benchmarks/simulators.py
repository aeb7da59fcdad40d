"""The simulators beside cynetdiff, and on two threads beside one."""

import array
from collections.abc import Callable
from functools import partial

import numpy as np

from pgfkit import sim
from pgfkit.core import Poisson
from pgfkit.networks import configuration
from validation.benchmarks import Measurement, benchmark, best_times

_NODES = 100_000
_RUNS = 300_000


def _beside_cynetdiff(degree: float, transmissibility: float) -> Measurement:
    from cynetdiff.models import IndependentCascadeModel

    net = configuration(Poisson(degree), _NODES, rng=1)
    # Building the peer's model and drawing its starts are not timed. One shared probability is faster
    # than its array of probabilities.
    model = IndependentCascadeModel(
        array.array("I", net.indptr[:-1].tolist()),
        array.array("I", net.indices.tolist()),
        activation_prob=transmissibility,
        rng=2,
    )
    starts = np.random.default_rng(3).integers(_NODES, size=(_RUNS, 1)).tolist()
    sizes = {}

    def ours() -> None:
        sizes["ours"] = sim.cascade(net, transmissibility, runs=_RUNS, rng=4, threads=1).sizes

    def by_stepping() -> None:
        found = []
        for start in starts:
            model.set_seeds(start)
            model.advance_until_completion()
            found.append(model.get_num_activated_nodes())
        sizes["peer"] = np.array(found)

    def by_marginal_gains() -> list[float]:
        return [model.compute_marginal_gains(start, [], 1)[0] for start in starts]

    our_time, *peer_times = best_times(ours, by_stepping, by_marginal_gains)
    note = f"mean size {sizes['ours'].mean():.2f}, peer {sizes['peer'].mean():.2f}"
    return Measurement(our_time, min(peer_times), note)


def _on_two_threads(simulate: Callable[..., object]) -> Measurement:
    two, one = best_times(partial(simulate, threads=2), partial(simulate, threads=1), repeats=7)
    return Measurement(two, one)


@benchmark(
    "cascade-sparse",
    work="3*10^5 cascades, 10^5 nodes, degree 5, T 0.18, one thread",
    peer="cynetdiff",
    target=4,
    requires="cynetdiff",
)
def _cascade_sparse() -> Measurement:
    return _beside_cynetdiff(5, 0.18)


@benchmark(
    "cascade-dense",
    work="3*10^5 cascades, 10^5 nodes, degree 44, T 0.02, one thread",
    peer="cynetdiff",
    target=10,
    requires="cynetdiff",
)
def _cascade_dense() -> Measurement:
    return _beside_cynetdiff(44, 0.02)


@benchmark("cascade-threads", work="3*10^6 cascades, degree 5, two threads", peer="one thread", target=1.7)
def _cascade_threads() -> Measurement:
    net = configuration(Poisson(5), _NODES, rng=1)
    return _on_two_threads(partial(sim.cascade, net, 0.18, runs=3_000_000, rng=2))


@benchmark("branching-threads", work="5*10^6 outbreaks, R 0.9, two threads", peer="one thread", target=1.7)
def _branching_threads() -> Measurement:
    return _on_two_threads(partial(sim.branching, Poisson(0.9), runs=5_000_000, rng=1))
