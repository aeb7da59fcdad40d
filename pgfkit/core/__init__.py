"""Generating functions: the families, their algebra and their evaluators."""

from pgfkit.core._pgf import PGF
from pgfkit.core.families._binomial import Bernoulli, Binomial, Constant
from pgfkit.core.families._empirical import Empirical
from pgfkit.core.families._expression import from_expr
from pgfkit.core.families._log_normal import DiscreteLogNormal
from pgfkit.core.families._negative_binomial import Geometric, NegativeBinomial
from pgfkit.core.families._poisson import Poisson
from pgfkit.core.families._power_law import PowerLaw
from pgfkit.core.families._scipy import from_scipy
from pgfkit.core.multivariate._independent import joint
from pgfkit.core.multivariate._joint import JointPGF
from pgfkit.core.nodes._mixture import mixture
from pgfkit.core.queries._asymptotics import TailAsymptotics

__all__ = [
    "PGF",
    "Bernoulli",
    "Binomial",
    "Constant",
    "DiscreteLogNormal",
    "Empirical",
    "Geometric",
    "JointPGF",
    "NegativeBinomial",
    "Poisson",
    "PowerLaw",
    "TailAsymptotics",
    "from_expr",
    "from_scipy",
    "joint",
    "mixture",
]
