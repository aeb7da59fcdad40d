"""Cascades beside cynetdiff."""

import array

import numpy as np

from pgfkit import sim
from validation.benchmarks import Measurement, benchmark, best_times
from validation.benchmarks._setups import poisson_graph

_NODES = 100_000
_RUNS = 300_000


def _beside_cynetdiff(degree: float, transmissibility: float) -> Measurement:
    from cynetdiff.models import IndependentCascadeModel

    net = poisson_graph(_NODES, degree)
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
