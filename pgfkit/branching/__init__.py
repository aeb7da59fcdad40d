"""Branching processes."""

from pgfkit.branching._multitype import MultitypeBranchingProcess
from pgfkit.branching._process import BranchingProcess
from pgfkit.branching._superspreading import controlled, share_of_cases

__all__ = ["BranchingProcess", "MultitypeBranchingProcess", "controlled", "share_of_cases"]
