"""Samples with the queries of a law, so that either can be matched or compared."""

from typing import Any

import numpy as np

from pgfkit import _checks as checks
from pgfkit._errors import InputError
from pgfkit.core import PGF
from pgfkit.models.takeover._continuous import ContinuousLaw
from pgfkit.numerics._arrays import Reals


class Samples:
    def __init__(self, values: Reals) -> None:
        self.values = np.sort(values)

    def cdf(self, x: Reals) -> Any:
        return np.searchsorted(self.values, x, side="right") / len(self.values)

    def mean(self) -> Any:
        return self.values.mean()

    def std(self) -> Any:
        return self.values.std()

    def skewness(self) -> Any:
        return (((self.values - self.mean()) / self.std()) ** 3).mean()


def law_or_samples(name: str, law: Any) -> Any:
    if isinstance(law, PGF | ContinuousLaw):
        return law.numeric() if isinstance(law, PGF) else law
    values = checks.reals(name, getattr(law, "steps", law))
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError(f"{name} must be a limit law, a PGF or a non-empty list of finite samples, got {law!r:.80}")
    return Samples(values)
