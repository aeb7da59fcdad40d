"""Simple undirected graphs: the `Network` type, conversions, file reading and random graphs."""

from pgfkit.networks._components import component_sizes, largest_component
from pgfkit.networks._convert import as_network, from_edges
from pgfkit.networks._membership import attribute_communities, membership
from pgfkit.networks._network import Dropped, Network
from pgfkit.networks._targets import takeover_target, target_size
from pgfkit.networks.generators._communities import community_configuration
from pgfkit.networks.generators._configuration import configuration
from pgfkit.networks.generators._random import barabasi_albert, blocks, erdos_renyi, newman_watts
from pgfkit.networks.generators._regular import regular
from pgfkit.networks.generators._shapes import complete, ring, star, torus
from pgfkit.networks.readers._communities import read_communities
from pgfkit.networks.readers._graphs import read_network

__all__ = [
    "Dropped",
    "Network",
    "as_network",
    "attribute_communities",
    "barabasi_albert",
    "blocks",
    "community_configuration",
    "complete",
    "component_sizes",
    "configuration",
    "erdos_renyi",
    "from_edges",
    "largest_component",
    "membership",
    "newman_watts",
    "read_communities",
    "read_network",
    "regular",
    "ring",
    "star",
    "takeover_target",
    "target_size",
    "torus",
]
