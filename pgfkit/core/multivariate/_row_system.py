"""The types of a cascade on a labelled graph, for when they number thousands."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
from flint import arb

from pgfkit._errors import AccuracyError
from pgfkit.core._parameter import Parameter
from pgfkit.core.arithmetic._balls import Balls
from pgfkit.core.arithmetic._floats import Floats
from pgfkit.core.families._binomial import Binomial
from pgfkit.core.families._poisson import Poisson
from pgfkit.core.multivariate._joint import JointPGF
from pgfkit.core.multivariate._samples import weighted_rows
from pgfkit.core.multivariate._shadows import Supports
from pgfkit.core.multivariate._system import Marks, System, Types
from pgfkit.core.queries._answer import Scalars
from pgfkit.numerics import _wide as wide
from pgfkit.numerics._arrays import EPS, Integers, Reals
from pgfkit.numerics._estimate import Estimate
from pgfkit.numerics._rows import Rows
from pgfkit.numerics._series import Series

_MOST_CELLS = 10**6
_ROOT_BITS, _PROBABILITY_BITS = 37, 30  # the accuracy contract


class RowSystem(Types):
    """Floats come from the compiled sweeps of ``Rows``; all else from the same types as a general ``System``.

    ``chances[i][j]`` is the transmissibility from home i to home j. With a single entry all nodes share one home.
    ``seeds`` are the rows of which one is drawn to start, and ``largest`` bounds the size if anything does.
    """

    _rounded_weights = False

    def __init__(self, rows: Rows, chances: tuple[tuple[Parameter, ...], ...], seeds: range, largest: float) -> None:
        self._rows, self._chances, self._seeds, self._largest = self._args = rows, chances, seeds, largest
        self._home = np.arange(len(rows.first_row) - 1) * (len(chances) > 1)

    @cached_property
    def _chance(self) -> Reals:
        table = np.array([[p.double for p in row] for row in self._chances])
        return np.asarray(table[self._home[self._rows.parent], self._home[self._rows.community]])

    @cached_property
    def _cells(self) -> int:
        rows = self._rows
        kinds = np.bincount(rows.parent, minlength=len(self._home))
        columns = kinds.max() if len(self._chances) > 1 else min(rows.size, kinds.max() * len(self._seeds))
        return int(np.diff(rows.degrees.indptr) @ kinds[rows.row_community] + len(self._seeds) * columns)

    @cached_property
    def _general(self) -> System:
        if self._cells > _MOST_CELLS:
            raise AccuracyError(
                f"this needs more than floats, and a system of {self._rows.size} types is too large for that"
            )
        rows, degrees = self._rows, self._rows.degrees.astype(int)
        parts, homes = [], self._home[rows.community].tolist()
        for back in rows.reverse.tolist():
            holders = degrees[:, [back]].tocoo()
            table = degrees[holders.row].tolil()
            table[:, [back]] = holders.data[:, None] - 1
            parts.append(self._law(table.tocsr(), holders.data))
        seed_homes = self._home[rows.row_community[self._seeds]]
        present, numbers = np.unique(seed_homes, return_counts=True)
        for home in present.tolist():
            chosen = np.array(self._seeds)[seed_homes == home]
            parts.append(self._law(degrees[chosen], np.ones(len(chosen), dtype=int)))
            homes.append(home)
        start = weighted_rows(np.eye(len(present), dtype=int), numbers)
        laws, children = zip(*parts, (start, tuple(range(rows.size, len(homes)))), strict=True)
        return System(laws, children, tuple(homes))

    def _law(self, table: Any, weights: Any) -> tuple[JointPGF, tuple[int, ...]]:
        kinds = np.unique(table.indices[table.data > 0])
        if not len(kinds):
            return weighted_rows(np.zeros((1, 1), dtype=int), np.ones(1, dtype=int)), (0,)
        ends = zip(self._home[self._rows.parent[kinds]], self._home[self._rows.community[kinds]], strict=True)
        law = weighted_rows(table[:, kinds].toarray(), weights)
        return law._thin(tuple(self._chances[i][j] for i, j in ends)), tuple(kinds.tolist())

    def _relevant(self, homes: Collection[int]) -> Reals:
        """The transmissibilities, with 0 for types that cannot arise or cannot lead to the homes."""
        if (key := ("relevant", frozenset(homes))) not in self._memo:
            if "arising" not in self._memo:
                self._memo["arising"] = self._chance * self._rows.descendants(self._chance, self._seeds)
            marked = np.isin(self._home[self._rows.community], list(homes))
            self._memo[key] = self._memo["arising"] * self._rows.ancestors(self._chance, marked)
        return np.asarray(self._memo[key])

    def _radius(self, chance: Reals) -> tuple[float, float]:
        if (key := ("radius", chance.tobytes())) not in self._memo:
            self._memo[key] = self._rows.spectral_radius(chance)
        return self._memo[key]  # type: ignore[no-any-return]

    def _regime(self, homes: Collection[int]) -> int:
        """Within its error of 1, the spectral radius counts as 1."""
        value, error = self._radius(self._relevant(homes))
        return 0 if abs(value - 1) <= 4 * error + EPS else int(np.sign(value - 1))

    def _rough(self, a: Any, bits: int = _ROOT_BITS) -> bool:
        return isinstance(a, Balls) and a.allow_rough(bits)

    def growth(self, a: Scalars) -> Any:
        if not self._rough(a):
            return self._general.growth(a)
        value, error = self._radius(self._chance)
        return arb(value, value * error)

    def is_finite(self, homes: Collection[int], a: Any) -> bool:
        if not isinstance(a, Floats) and not self._rough(a):
            return self._general.is_finite(homes, a)
        # At 1, a line that never branches and never fails is immortal rather than critical.
        regime = self._regime(homes)
        return regime < 0 or (
            regime == 0 and bool((self._relevant(homes) < 1).all() or self._general.is_finite(homes, a))
        )

    def total_sizes(self, homes: Collection[int], ks: Integers) -> Estimate | None:
        if len(homes) < len(self._chances):
            return None
        known = self._memo.get("sizes")  # tails and tables ask for the same terms again
        if known is None or len(known.log) < ks[-1]:
            known = self._memo["sizes"] = self._rows.total_sizes(self._chance, self._seeds, int(ks[-1]))
        return None if known is None else known[ks - 1]

    def evaluate(self, t: int | None, active: Marks, counted: Marks, a: Any) -> Any:
        marks = [*active.values(), *counted.values()]
        if isinstance(a, Floats):
            return self._on_points(t, active, counted)
        if isinstance(a, Supports) and (
            self._cells > 2 * 10**4
            or (t is None and not np.ndim(marks[0].where) > 1 and isinstance(marks[0].where, tuple))
        ):
            return self._cover(t, active, counted, a)
        if (
            t is None
            and isinstance(a, Balls)
            and marks[0].prec <= 8
            and all(isinstance(x[0], arb) and 0 <= x[0] <= 1 for x in marks)
            and self._rough(a)
        ):
            return self._taylor(counted, a)
        return self._general.evaluate(t, active, counted, a)

    def _cover(self, t: int | None, active: Marks, counted: Marks, a: Supports) -> Any:
        """The seed, and then any number of any kind."""
        one = a.power(anyone := reduce(add, [*active.values(), *counted.values()]), Parameter.of(0))
        homes = np.unique(self._home[self._rows.row_community[self._seeds]]).tolist()
        seed = reduce(add, (counted.get(home, one) * (one if t != 0 else active.get(home, one)) for home in homes))
        if t == 0 or not self._relevant({*active, *counted}).any():
            return seed
        number = Poisson(1) if self._largest == math.inf else Binomial(self._largest - 1, 0.5)
        return seed * a.apply(number, reduce(add, [x * active.get(home, one) for home, x in counted.items()], anyone))

    def _on_points(self, t: int | None, active: Marks, counted: Marks) -> Series:
        marks = list({id(x): x for x in (*active.values(), *counted.values())}.values())
        places = {id(x): i + 1 for i, x in enumerate(marks)}
        which = np.array(
            [[places.get(id(given.get(home)), 0) for home in range(len(self._chances))] for given in (counted, active)]
        )
        length = len(marks[0].terms)
        columns = [wide.plain([*x.terms, 0][j]) for j in (0, 1) for x in (Series([1.0]), *marks)]
        x, dx = np.hsplit(np.column_stack(np.broadcast_arrays(np.zeros(1), *columns)[1:]), 2)
        if length > 2:
            return Series([x[:, 0] * np.nan] * length)
        found = self._rows.on_points(
            self._relevant({*active, *counted}), self._seeds, which[:, self._home].copy(), x, dx, t
        )
        return Series(found.T[:length])

    def _seeded(self, by_row: Reals) -> Reals:
        return np.asarray(by_row[self._seeds.start : self._seeds.stop].mean(axis=0))

    def _pairs(self, values: Marks, communities: Any) -> Reals:
        """The mark of each of the communities, with its complement."""
        table = np.full((len(self._chances), 2), (1.0, 0.0))
        table[list(values)] = np.reshape(list(values.values()), (-1, 2))
        return np.asarray(table[self._home[communities]])

    def _taylor(self, counted: Marks, a: Balls) -> Any:
        rows, chance = self._rows, self._relevant(counted)
        constants = {home: (float(x[0]), float(1 - x[0])) for home, x in counted.items()}
        at_one, length = all(rest == 0 for _, rest in constants.values()), next(iter(counted.values())).prec
        if at_one and self.is_finite(counted, a):
            h, error = np.tile([1.0, 0.0], (rows.size, 1)), 0.0
            length = length if self._regime(counted) else 1
        elif (key := ("root", *constants.items())) in self._memo:
            h, error = self._memo[key]
        else:
            h, error = self._memo[key] = rows.fixed_point(chance, self._pairs(constants, rows.community))
        value = _ball(
            self._seeded(_times(self._pairs(constants, rows.row_community), rows.sweep(chance, h, h)[1])),
            error + 8 * EPS,
        )
        if length == 1:
            return a.series([value])
        table = np.array(
            [
                [float(c) for c in a.terms(counted[home])] if home in counted else np.eye(length)[0]
                for home in range(len(self._chances))
            ]
        )
        products, more = rows.taylor(chance, Series(table[self._home[rows.community]].T), h[:, 0])
        terms = (Series(table[self._home[rows.row_community]].T) * products).terms[1:]
        error = more * (1 + error / EPS / 16) + 64 * EPS
        return a.series([value, *(arb(c, abs(c) * error) for c in map(float, map(self._seeded, terms)))])

    def can_switch(self, t: int, empty: Collection[int], occupied: Collection[int], empties: bool) -> bool:
        return self._general.can_switch(t, empty, occupied, empties)

    def absent(self, ts: Sequence[int], last: Collection[int], before: Collection[int], a: Scalars) -> list[Any]:
        if not self._rough(a, _PROBABILITY_BITS):
            return self._general.absent(ts, last, before, a)
        rows, found = self._rows, {}
        barred, earlier = (dict.fromkeys(homes, (0.0, 1.0)) for homes in (last, before))
        h, by_row = self._pairs(barred, rows.community), self._pairs(barred, rows.row_community)
        for t in range(ts[-1] + 1):
            if t:
                marks = earlier if t == 1 else {}
                h, products = rows.sweep(self._chance, self._pairs(marks, rows.community), h)
                by_row = _times(self._pairs(marks, rows.row_community), products)
            found[t] = self._seeded(by_row)
        # A complement that has underflowed is not known to be 0.
        vanished = {t for t in range(1, ts[-1] + 1) if 0 < found[t][1] < 1e-280}
        errors = [8 * EPS * (t + 2) if t < min(vanished, default=math.inf) else math.inf for t in ts]
        return [(_ball(found[t], error), _ball(found[t][::-1], error)) for t, error in zip(ts, errors, strict=True)]


def _times(x: Reals, y: Reals) -> Reals:
    return np.column_stack([x[:, 0] * y[:, 0], x[:, 1] + x[:, 0] * y[:, 1]])


def _ball(pair: Reals, error: float) -> Any:
    """A probability from whichever of it and its complement is smaller, and so has the digits."""
    if not error < 1:
        return arb(0.5, 0.5)
    small = float(pair.min())
    ball = arb(small, small * error * (1 - math.log(small) / 8)) if small else arb(0)
    return ball if pair[0] < pair[1] else 1 - ball
