"""Contagion models on networks."""

from pgfkit.models._cascade import Cascade

__all__ = ["Cascade"]
