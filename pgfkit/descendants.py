"""How many infections descend from a random infected node, when SI spreading starts from one seed."""

from pgfkit.models.descendants._configuration import configuration, crossover
from pgfkit.models.descendants._finite import complete, ring
from pgfkit.models.descendants._small_world import newman_watts

__all__ = ["complete", "configuration", "crossover", "newman_watts", "ring"]
