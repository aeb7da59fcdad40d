"""Compiled simulators. They share no formula with the theory, so that they can check it."""

from pgfkit.sim._branching import BranchingRuns, branching
from pgfkit.sim._cascade import CascadeRuns, cascade

__all__ = ["BranchingRuns", "CascadeRuns", "branching", "cascade"]
