"""How many infections descend from a random infected node, when SI spreading starts from one seed.

The model is that of Juul and Strogatz, "Descendant distributions for the impact of mutant contagion on networks".
"""

from pgfkit.models.descendants._configuration import configuration, crossover
from pgfkit.models.descendants._finite import complete
from pgfkit.models.descendants._ring import ring
from pgfkit.models.descendants._small_world import newman_watts

__all__ = ["complete", "configuration", "crossover", "newman_watts", "ring"]
