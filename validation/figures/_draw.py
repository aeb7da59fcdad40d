"""The look that every figure shares: theory as lines, and simulation as points of the same colour."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import pgfkit as pk
from validation._trial import Array

_LARGEST = 1000


def panels(title: str, count: int, columns: int = 3) -> tuple[Figure, list[Axes]]:
    rows, columns = math.ceil(count / columns), min(count, columns)
    figure = Figure((4.6 * max(columns, 1.5), 3.6 * rows + 0.5), layout="constrained")
    figure.suptitle(title, fontsize="medium")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def curve(ax: Axes, x: ArrayLike, theory: ArrayLike, simulated: ArrayLike, label: str) -> str:
    """Draw a theory and its simulation, and return their colour."""
    (line,) = ax.plot(x, theory, label=label, linewidth=1.2)
    ax.plot(x, simulated, "o", color=line.get_color(), markersize=4, fillstyle="none")
    ax.legend(fontsize="small")
    return to_hex(line.get_color())


def tail(ax: Axes, law: pk.PGF, sizes: Array | None, label: str) -> None:
    """Draw P(size >= k) on logarithmic axes, as far down as the simulation reaches."""
    largest = _LARGEST if sizes is None else min(_LARGEST, 2 * int(sizes.max()))
    ks = np.unique(np.geomspace(1, largest, 40).round().astype(int))
    shares = np.zeros(len(ks)) if sizes is None else 1 - np.searchsorted(np.sort(sizes), ks) / len(sizes)
    curve(ax, ks, law.sf(ks - 1), np.where(shares > 0, shares, np.nan), label)
    floor = 1e-16 if sizes is None else 0.5 / len(sizes)
    ax.set(xscale="log", yscale="log", ylim=(floor, 2), xlabel="size k", ylabel="P(size ≥ k)")
