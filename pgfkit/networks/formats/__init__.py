"""Readers of the graph formats. Each takes the text of a file, with ``\\n`` line ends, and returns a `Network`."""

from pgfkit.networks.formats._gml import read_gml
from pgfkit.networks.formats._graphml import read_graphml
from pgfkit.networks.formats._matrix_market import read_matrix_market
from pgfkit.networks.formats._pajek import read_pajek, read_partition

__all__ = ["read_gml", "read_graphml", "read_matrix_market", "read_pajek", "read_partition"]
