"""A joint law along one direction: marginals and totals."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from pgfkit.core._parameter import Parameter
from pgfkit.core._pgf import PGF
from pgfkit.core.arithmetic._balls import Balls
from pgfkit.core.arithmetic._base import Arithmetic
from pgfkit.core.multivariate._shadows import Supports, Where, monomial
from pgfkit.core.queries._asymptotics import INFINITY, divergence
from pgfkit.numerics import _support as support
from pgfkit.numerics._arrays import Mask

if TYPE_CHECKING:
    from pgfkit.core.multivariate._joint import JointPGF


class Restriction(PGF):
    """``J(s**w0, s**w1, ...)``, the law of a weighted sum of the variables."""

    def __init__(self, law: JointPGF, weights: tuple[int, ...]) -> None:
        self._law, self._weights = self._args = law, weights

    def _remake(self, *args: Any) -> Any:
        return args[0]._restrict(args[1])

    def __repr__(self) -> str:
        return f"{self._law}.total({[name for name, w in zip(self._law.variables, self._weights, strict=True) if w]})"

    def _formula(self, x: Any, a: Arithmetic) -> Any:
        powers = {weight: a.power(x, Parameter.of(weight)) for weight in set(self._weights)}
        return a.apply_joint(self._law, [powers[weight] for weight in self._weights])

    @cached_property
    def _lattice(self) -> support.Lattice:
        lattice: support.Lattice = self._law._formula(
            [Where(support.point(w)) for w in self._weights], Supports()
        ).where
        return lattice

    def _support(self, n: int) -> Mask:
        mask: Mask = self._law._formula([monomial((n,), (w,)) for w in self._weights], Supports()).where
        return mask

    def _radius(self, a: Balls) -> Any:
        return divergence(self, INFINITY, a) if _has_singularity(self._law, a) else INFINITY


def _has_singularity(node: Any, a: Balls) -> bool:
    if isinstance(node, PGF):
        return bool(node._radius(a).is_finite())
    return any(_has_singularity(child, a) for child in node._children)
