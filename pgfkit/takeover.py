"""Takeover times: the number of steps that an SI infection needs to reach every node, or a share of them.

Each step draws a node uniformly and then one of its neighbours, and infects the second if the first is infected. The
laws follow Ottino-Loffler, Scott and Strogatz, "Takeover times for a simple model of network infection" (2017).
"""

from pgfkit.core.families._stages import stages
from pgfkit.models.takeover._continuous import ContinuousLaw
from pgfkit.models.takeover._distance import kolmogorov_distance
from pgfkit.models.takeover._exact import exact
from pgfkit.models.takeover._graphs import complete, ring, star
from pgfkit.models.takeover._lattice import exponential_sum, lattice_limit
from pgfkit.models.takeover._limits import gumbel, normal, two_gumbel
from pgfkit.models.takeover._lognormal import LogNormal, lognormal_match

__all__ = [
    "ContinuousLaw",
    "LogNormal",
    "complete",
    "exact",
    "exponential_sum",
    "gumbel",
    "kolmogorov_distance",
    "lattice_limit",
    "lognormal_match",
    "normal",
    "ring",
    "stages",
    "star",
    "two_gumbel",
]
