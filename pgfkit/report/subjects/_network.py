"""What every analysis of a network says about the network."""

from collections.abc import Hashable
from dataclasses import asdict
from typing import Any

from pgfkit.inference import Structure
from pgfkit.networks import Network
from pgfkit.report._numbers import count, number


def describe(net: Network) -> list[str]:
    degrees = f"mean degree {number(2 * net.n_edges / net.n_nodes)}, largest {net.degrees.max():,}"
    return [f"{count(net.n_nodes, 'node')}, {count(net.n_edges, 'edge')}; {degrees}.", *net.notes]


def network_fields(net: Network, structure: Structure) -> dict[str, Any]:
    return {
        "nodes": net.n_nodes,
        "edges": net.n_edges,
        "dropped": asdict(net.dropped),
        "notes": net.notes,
        **asdict(structure),
    }


def json_label(label: Hashable) -> int | str:
    return label if isinstance(label, int | str) else str(label)
