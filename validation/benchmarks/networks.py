"""Making and reading networks, beside NetworkX."""

import tempfile
from pathlib import Path

import networkx as nx
import numpy as np

from pgfkit.networks import configuration, read_network
from validation.benchmarks import Measurement, benchmark, best_times


@benchmark(
    "configuration",
    work="Configuration graph, 10^6 nodes, degree 5",
    peer="networkx.configuration_model",
    target=30,
)
def _configuration() -> Measurement:
    degrees = np.random.default_rng(1).poisson(5, 1_000_000)
    degrees[0] += degrees.sum() % 2
    listed = degrees.tolist()
    ours, peer = best_times(
        lambda: configuration(degrees, rng=2), lambda: nx.configuration_model(listed, seed=2), repeats=2
    )
    return Measurement(ours, peer)


def _reading(prefix: str) -> Measurement:
    edges = np.random.default_rng(1).integers(200_000, size=(1_000_000, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        path.write_text("".join(f"{prefix}{i} {prefix}{j}\n" for i, j in edges.tolist()))
        ours, peer = best_times(
            lambda: read_network(path),
            lambda: nx.read_edgelist(path, nodetype=None if prefix else int, data=False),
            repeats=3,
        )
    return Measurement(ours, peer)


@benchmark("read-integers", work="Edge list, 10^6 rows, integer ids", peer="networkx.read_edgelist", target=5)
def _read_integers() -> Measurement:
    return _reading("")


@benchmark("read-text", work="Edge list, 10^6 rows, text labels", peer="networkx.read_edgelist", target=5)
def _read_text() -> Measurement:
    return _reading("user")
