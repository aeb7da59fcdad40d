"""Branching processes."""

from pgfkit.branching._multitype import MultitypeBranchingProcess
from pgfkit.branching._process import BranchingProcess

__all__ = ["BranchingProcess", "MultitypeBranchingProcess"]
