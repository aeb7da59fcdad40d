"""Systems ``h = F(h)`` of power series with non-negative coefficients: Newton's method and the Perron root.

Below the solution ``1 - F'`` is an M-matrix, so elimination needs no pivoting and serves every kind of number.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx

from pgfkit.numerics._balls import disc
from pgfkit.numerics.solvers._fixed_point import MOST_STEPS, SINGULAR

Vector = dict[int, Any]
Matrix = dict[int, Vector]  # zero entries are left out


class Resolvent:
    """Solves ``x = b + matrix x``. Real pivots are all positive exactly if the spectral radius is below 1."""

    def __init__(self, matrix: Matrix, one: Any = 1) -> None:
        self._rows = {i: dict(row) for i, row in matrix.items()}
        self._steps: list[tuple[int, int, Any]] = []
        self.pivots: Vector = {}
        for k, above in self._rows.items():
            self.pivots[k] = one - above.pop(k, 0)
            for i, row in self._rows.items():
                if i not in self.pivots and k in row:
                    ratio = row.pop(k) / self.pivots[k]
                    self._steps.append((i, k, ratio))
                    for j, entry in above.items():
                        row[j] = row.get(j, 0) + ratio * entry

    def __call__(self, b: Mapping[int, Any]) -> Vector:
        x = dict(b)
        for i, k, ratio in self._steps:
            x[i] = x[i] + ratio * x[k]
        for k in reversed(self._rows):
            x[k] = sum((entry * x[j] for j, entry in self._rows[k].items()), x[k]) / self.pivots[k]
        return x


@np.errstate(all="ignore")
def solve(linearise: Callable[[Vector, Any], tuple[Vector, Matrix]], start: Vector) -> Vector:
    """Newton's method from below at arrays of points; NaN where there is no solution.

    ``linearise(h, points)`` gives F and its Jacobian at the points with those indices.
    """
    h, roots = dict(start), {i: np.full_like(x, np.nan) for i, x in start.items()}
    active = np.arange(len(next(iter(start.values()))))
    for _ in range(MOST_STEPS):
        value, jacobian = linearise(h, active)
        resolvent = Resolvent(jacobian)
        step = resolvent({i: value[i] - h[i] for i in h})
        alive, moving = np.ones(len(active), dtype=bool), np.zeros(len(active), dtype=bool)
        for i in h:
            h[i] = h[i] + step[i]
            alive &= (np.real(resolvent.pivots[i]) > SINGULAR) & np.isfinite(h[i])
            moving |= np.abs(step[i]) > 1e-10 * np.abs(h[i])
        for i in h:
            roots[i][active[alive & ~moving]] = h[i][alive & ~moving]
        active, h = active[alive & moving], {i: x[alive & moving] for i, x in h.items()}
        if not len(active):
            break
    return roots


def enclose(linearise: Callable[[Vector], tuple[Vector, Matrix]], start: Vector) -> Vector:
    """Balls that provably hold the least solution; NaN if the working precision proves none."""
    h = dict(start)
    for _ in range(4 * ctx.prec):
        value, jacobian = linearise(h)
        resolvent, residual = Resolvent(jacobian, arb(1)), {i: value[i] - h[i] for i in h}
        if not all(pivot.real > 0 for pivot in resolvent.pivots.values()):
            break
        step = resolvent(residual)
        floor = {i: abs(h[i]).upper() * arb(2) ** (4 - ctx.prec) for i in h}
        if all(abs(step[i]).upper() <= 4 * step[i].rad() + floor[i] for i in h):
            # Interval Newton: a box that maps into itself holds exactly one root.
            box = {i: h[i] + disc(4 * abs(step[i]).upper() + floor[i], h[i]) for i in h}
            step = Resolvent(linearise(box)[1], arb(1))(residual)
            if all(box[i].contains(h[i] + step[i]) for i in h):
                return {i: h[i] + step[i] for i in h}
            break
        h = {i: (h[i] + step[i]).mid() for i in h}
    return {i: x * arb.nan() for i, x in h.items()}


def perron_root(rows: list[list[Any]]) -> Any:
    """The spectral radius of an irreducible non-negative matrix of balls.

    It lies between the least and the greatest of ``(M x) / x`` for any positive x, and inverse iteration from
    the greatest (Noda's method) closes that gap quadratically.
    """
    size, matrix = len(rows), arb_mat(rows)
    identity = arb_mat([[int(i == j) for j in range(size)] for i in range(size)])
    x = arb_mat([[1]] * size)
    for _ in range(ctx.prec):
        ratios = [y / entry for y, entry in zip((matrix * x).entries(), x.entries(), strict=True)]
        low, high = min(r.lower() for r in ratios), max(r.upper() for r in ratios)
        if high - low <= 64 * size * max(r.rad() for r in ratios):
            break
        shift = high + (high - low) / 1024
        x = (identity * shift - matrix).mid().solve(x, algorithm="approx").mid()
        if not all(entry > 0 for entry in x.entries()):
            break
    return low.union(high)
