"""The list of benchmarks, and what each one reports."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TypeAlias


@dataclass(frozen=True)
class Measurement:
    """The seconds that pgfkit and its peer took, and any note such as errors or memory."""

    ours: float
    peer: float
    note: str = ""


Measure: TypeAlias = Callable[[], Measurement]


@dataclass(frozen=True)
class Benchmark:
    """One row of the table; see `benchmark`."""

    name: str
    work: str
    peer: str
    target: float | None
    at_most: bool
    requires: str | None
    measure: Measure

    def available(self) -> bool:
        """Whether the peer is installed."""
        return self.requires is None or find_spec(self.requires) is not None

    def ratio(self, times: Measurement) -> float:
        """Return the figure that the target is about."""
        return times.ours / times.peer if self.at_most else times.peer / times.ours

    def met(self, times: Measurement) -> bool:
        """Whether these times meet the target, if there is one."""
        if self.target is None:
            return True
        return self.ratio(times) <= self.target if self.at_most else self.ratio(times) >= self.target


_BENCHMARKS: list[Benchmark] = []


def benchmark(
    name: str, *, work: str, peer: str, target: float | None, at_most: bool = False, requires: str | None = None
) -> Callable[[Measure], Measure]:
    """Register a function that times pgfkit and a peer on the same work.

    pgfkit should be ``target`` times as fast as the peer or, with ``at_most``, take at most ``target``
    times as long. The row is skipped if the package ``requires`` is missing, so import that inside the
    function.
    """

    def register(measure: Measure) -> Measure:
        _BENCHMARKS.append(Benchmark(name, work, peer, target, at_most, requires, measure))
        return measure

    return register


def registered() -> list[Benchmark]:
    """Return the benchmarks of every subject."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.name.startswith("_"):
            import_module(f"{__package__}.{module.name}")
    return list(_BENCHMARKS)
