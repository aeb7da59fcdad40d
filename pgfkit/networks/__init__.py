"""Simple undirected graphs: the `Network` type, conversions, file reading and random graphs."""

from pgfkit.networks._community_generator import community_configuration
from pgfkit.networks._components import component_sizes, largest_component, takeover_target, target_size
from pgfkit.networks._convert import as_network, from_edges
from pgfkit.networks._generators import configuration
from pgfkit.networks._membership import membership
from pgfkit.networks._network import Dropped, Network
from pgfkit.networks._read import read_network
from pgfkit.networks._read_communities import read_communities

__all__ = [
    "Dropped",
    "Network",
    "as_network",
    "community_configuration",
    "component_sizes",
    "configuration",
    "from_edges",
    "largest_component",
    "membership",
    "read_communities",
    "read_network",
    "takeover_target",
    "target_size",
]
