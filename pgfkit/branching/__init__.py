"""Branching processes."""

from pgfkit.branching._process import BranchingProcess

__all__ = ["BranchingProcess"]
