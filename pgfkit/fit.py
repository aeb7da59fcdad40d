"""Estimating R and the dispersion k from offspring counts or chain sizes."""

from pgfkit.inference.fitting._fit import Fit, chain_sizes, offspring
from pgfkit.inference.fitting._likelihood import log_likelihood
from pgfkit.inference.fitting._read import OutbreakData, read

__all__ = ["Fit", "OutbreakData", "chain_sizes", "log_likelihood", "offspring", "read"]
