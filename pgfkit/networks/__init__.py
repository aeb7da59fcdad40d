"""Simple undirected graphs: the `Network` type, conversions, file reading and random graphs."""

from pgfkit.networks._convert import as_network, from_edges
from pgfkit.networks._generators import configuration
from pgfkit.networks._network import Dropped, Network
from pgfkit.networks._read import read_network

__all__ = ["Dropped", "Network", "as_network", "configuration", "from_edges", "read_network"]
