"""Compiled simulators. They share no formula with the theory, so that they can check it."""

from pgfkit.sim._branching import BranchingRuns, branching
from pgfkit.sim._cascade import CascadeRuns, cascade
from pgfkit.sim._multitype import MultitypeRuns, multitype
from pgfkit.sim._sir import sir
from pgfkit.sim._sir_runs import Histograms, SIRRuns

__all__ = [
    "BranchingRuns",
    "CascadeRuns",
    "Histograms",
    "MultitypeRuns",
    "SIRRuns",
    "branching",
    "cascade",
    "multitype",
    "sir",
]
