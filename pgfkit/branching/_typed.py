"""The queries shared by processes whose cases fall into groups: types, or communities."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from flint import arb, ctx

from pgfkit._errors import InputError
from pgfkit.branching._generations import by_generation, check_generation
from pgfkit.core._node import Node
from pgfkit.core._pgf import PGF
from pgfkit.core.arithmetic._balls import Balls
from pgfkit.core.multivariate._census import Census, Count
from pgfkit.core.multivariate._joint import JointPGF
from pgfkit.core.multivariate._system import Types
from pgfkit.core.queries import _tails as tails
from pgfkit.core.queries._answer import Scalars, answer

Homes = tuple[int, ...]


class GroupedProcess(Node):
    """A subclass sets ``_types``, and ``_labels`` for their homes, and names the group in its own queries."""

    _types: Types
    _labels: tuple[Hashable, ...]
    _group = "type"

    def reproduction_number(self, *, dps: int | None = None) -> Any:
        """The spectral radius of the mean matrix, over all types."""
        return answer(self, lambda a: [self._types.growth(a)], dps)[0]

    def epidemic_probability(self, *, dps: int | None = None) -> Any:
        """The probability that the process never ends."""
        return answer(self, lambda a: [a.tidy(1 - tails.finite_mass(self._total(None, None), a))], dps)[0]

    def joint_total_size(self, generation: int | None = None) -> JointPGF:
        """The joint law of the numbers in each group, in all or up to and including a generation."""
        t = None if generation is None else check_generation(generation)
        return Census(self._types, t, self._counts(cumulative=True))

    def _counts(self, cumulative: bool) -> tuple[Count, ...]:
        return tuple((label, cumulative, (home,)) for home, label in enumerate(self._labels))

    def _homes(self, label: Hashable) -> Homes:
        if label is None:
            return tuple(range(len(self._labels)))
        return (place_of(self._group, label, self._labels),)

    def _total(self, generation: int | None, label: Hashable) -> PGF:
        t = None if generation is None else check_generation(generation)
        return Census(self._types, t, (("total" if label is None else label, True, self._homes(label)),)).total()

    def _generation(self, t: int, label: Hashable) -> Any:
        law = Census(self._types, check_generation(t), self._counts(cumulative=False))
        return law if label is None else law.marginal(law.variables[place_of(self._group, label, law.variables)])

    def _extinction(self, generation: Any, label: Hashable, dps: Any) -> Any:
        homes = self._homes(label)
        if generation is None:
            return answer(self, lambda a: [tails.finite_mass(self._total(None, label), a)], dps)[0]
        return by_generation(
            self, generation, 0, lambda ts, a: [p for p, _ in self._types.absent(ts, homes, (), a)], dps
        )

    def _hazard(self, generation: Any, label: Hashable, dps: Any) -> Any:
        homes, everyone = self._homes(label), self._homes(None)

        def parts(ts: list[int], a: Scalars) -> list[tuple[Any, Any]]:
            now, earlier = (
                self._types.absent(ts, homes, (), a),
                self._types.absent([t - 1 for t in ts], everyone, (), a),
            )
            return [(before - some, before) for (_, some), (_, before) in zip(now, earlier, strict=True)]

        return self._conditional(
            generation, parts, (homes, everyone, True), "the generation before is always empty", dps
        )

    def _conditional(
        self,
        generation: Any,
        parts: Callable[..., list[tuple[Any, Any]]],
        event: tuple[Homes, Homes, bool],
        why: str,
        dps: Any,
    ) -> Any:
        """The chance of an ``event``, as for ``Types.can_switch``, over that of its condition; ``parts`` gives both.

        Given an impossible condition it is NaN in an array, and an error on its own.
        """

        def ratio(t: int, both: Any, given: Any, a: Scalars) -> Any:
            if given == 0 and np.ndim(generation) == 0:
                raise InputError(f"this probability is undefined at generation {t}: {why}")
            if given == 0:
                return np.nan
            if isinstance(a, Balls) and not (both > 0 and given > 0):
                # No precision can turn a difference of balls into an exact 0. A wide ball asks for more.
                return arb(0, ctx.prec**-2.0) if self._types.can_switch(t, *event) else 0
            return a.tidy(both / given)

        def query(ts: list[int], a: Scalars) -> list[Any]:
            return [ratio(t, both, given, a) for t, (both, given) in zip(ts, parts(ts, a), strict=True)]

        return by_generation(self, generation, 1, query, dps)


def place_of(what: str, label: Any, labels: tuple[Hashable, ...]) -> int:
    if not isinstance(label, Hashable) or label not in labels:
        shown = ", ".join(map(repr, labels[:12])) + (", ..." if len(labels) > 12 else "")
        raise InputError(f"unknown {what} {label!r}; choose one of {shown}")
    return labels.index(label)
