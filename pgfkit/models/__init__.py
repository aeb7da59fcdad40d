"""Contagion models on networks."""

from pgfkit.models._cascade import Cascade
from pgfkit.models._communities import CommunityCascade
from pgfkit.models._graph_cascade import GraphCascade
from pgfkit.models.descendants._yule import YuleProcess
from pgfkit.models.growth._model import TreeGrowth
from pgfkit.models.sir._model import EdgeBasedSIR

__all__ = ["Cascade", "CommunityCascade", "EdgeBasedSIR", "GraphCascade", "TreeGrowth", "YuleProcess"]
