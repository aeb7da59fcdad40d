"""The community theory of a labelled graph beside simulation on that graph.

Set ``PGFKIT_DATA`` to a folder with SNAP's email-Eu-core.txt and email-Eu-core-department-labels.txt to use them.
"""

import os
import tracemalloc
from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np

from pgfkit import sim
from pgfkit.inference import CommunityForecast
from pgfkit.networks import Network, from_edges, read_communities, read_network
from validation.benchmarks import Measurement, benchmark, best_times

_TRANSMISSIBILITY = 0.012
_NODES, _EDGES, _COMMUNITIES = 1005, 16_064, 42


def _labelled_graph() -> tuple[Network, Mapping[Hashable, Hashable], str]:
    if folder := os.environ.get("PGFKIT_DATA"):
        net = read_network(Path(folder, "email-Eu-core.txt"))
        return net, read_communities(Path(folder, "email-Eu-core-department-labels.txt"), net), "email-Eu-core"
    # Unequal communities, uneven degrees and a preference for one's own community, as in the e-mail graph.
    rng = np.random.default_rng(1)
    shares = np.geomspace(1, 0.03, _COMMUNITIES)
    labels = np.append(range(_COMMUNITIES), rng.choice(_COMMUNITIES, _NODES - _COMMUNITIES, p=shares / shares.sum()))
    activity, (i, j) = rng.gamma(0.6, size=_NODES), np.triu_indices(_NODES, 1)
    weights = activity[i] * activity[j] * np.where(labels[i] == labels[j], 15, 1)
    chosen = rng.choice(len(i), _EDGES, replace=False, p=weights / weights.sum())
    net = from_edges(np.column_stack([i[chosen], j[chosen]]), nodes=range(_NODES))
    return net, dict(enumerate(labels.tolist())), "generated graph, as PGFKIT_DATA is not set"


@benchmark(
    "communities",
    work="Extinction curves, reach probabilities and 1000 size terms; 1005 nodes, 42 communities, T 0.012",
    peer="10^7 cascades on the same graph, sizes only, all cores",
    target=1,
    at_most=True,
)
def _communities() -> Measurement:
    net, labels, source = _labelled_graph()

    def theory() -> object:
        forecast = CommunityForecast(net, labels, _TRANSMISSIBILITY)
        figures = forecast.extinction, forecast.extinction_by_community, forecast.reach, forecast.size_pmf
        if any(figure is None or np.isnan(figure).any() for figure in figures):
            raise RuntimeError(" ".join(forecast.notes))
        return figures

    ours, peer = best_times(theory, lambda: sim.cascade(net, _TRANSMISSIBILITY, runs=10**7, rng=2), repeats=2)
    tracemalloc.start()
    theory()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Measurement(ours, peer, f"{source}; peak of arrays {peak / 1e9:.2f} GB")
