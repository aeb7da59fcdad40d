"""Compiled simulators. They share no formula with the theory, so that they can check it."""

from pgfkit.sim._branching import BranchingRuns, branching
from pgfkit.sim._cascade import CascadeRuns, cascade
from pgfkit.sim._multitype import MultitypeRuns, multitype

__all__ = ["BranchingRuns", "CascadeRuns", "MultitypeRuns", "branching", "cascade", "multitype"]
