"""The cascade on one network, by theory and by simulation."""

import secrets
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pgfkit import _checks as checks
from pgfkit.inference._agreement import FEWEST_RUNS, Agreement, assess
from pgfkit.inference._ranges import PMF_UP_TO
from pgfkit.inference._structure import Structure, measure
from pgfkit.models import Cascade
from pgfkit.networks import Network, as_network
from pgfkit.numerics._arrays import Integers, Reals

_USUAL_RUNS = 100_000
_PILOT_RUNS = 200
_BUDGET = 4e8  # nodes reached and edges that transmit, over all runs; empirically a few seconds


@dataclass(frozen=True, eq=False)
class Analysis:
    """The outcome of `analyze`: the theory from degrees alone, the simulated sizes, and how they agree."""

    network: Network
    structure: Structure
    theory: Cascade
    seed: int
    sizes: Integers
    agreement: Agreement

    @property
    def runs(self) -> int:
        return len(self.sizes)

    @property
    def theory_pmf(self) -> Reals:
        """P(size = k) in theory, for k from 0 to 100."""
        return np.asarray(self.theory.total_size().pmf(range(PMF_UP_TO + 1)))

    @property
    def simulated_pmf(self) -> Reals:
        """The share of runs with size k, for k from 0 to 100."""
        return np.bincount(self.sizes[self.sizes <= PMF_UP_TO], minlength=PMF_UP_TO + 1) / self.runs


def check_analysis(transmissibility: float, runs: int | None, seed: int | None, threads: int | None) -> None:
    """Raise ``InputError`` for a bad setting of `analyze`, so that a caller can know before it reads a large file."""
    checks.probability("transmissibility", transmissibility)
    for name, value, least in (("runs", runs, 1), ("seed", seed, 0), ("threads", threads, 1)):
        if value is not None:
            checks.integer(name, value, least)


def analyze(
    net: Any,
    transmissibility: float,
    *,
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Analysis:
    """Predict outbreaks from a network's degrees, simulate them on the network itself, and compare the two.

    Parameters
    ----------
    net, transmissibility, threads, progress
        As for `pgfkit.sim.cascade`. Each outbreak starts at a random node.
    runs
        None means 100 000, or as few as 400 where outbreaks are large. The choice does not depend on the machine.
    seed
        None draws one, which the result keeps.

    Raises
    ------
    InputError
        If the network or a setting is invalid.

    Examples
    --------
    >>> analyze([(0, 1), (2, 3)], 1.0).agreement.verdict
    'agree'
    """
    from pgfkit import sim  # late, as it loads numba

    check_analysis(transmissibility, runs, seed, threads)
    net, transmissibility = as_network(net), float(transmissibility)
    seed = secrets.randbits(32) if seed is None else int(seed)
    theory = Cascade(net, transmissibility)
    attack_rate = theory.attack_rate()
    simulate = partial(sim.cascade, net, transmissibility, rng=seed, threads=threads)
    if runs is None:
        work = 1 + transmissibility * 2 * net.n_edges / net.n_nodes  # for each node reached
        runs = _affordable(work * attack_rate**2 * net.n_nodes)
        if runs == _USUAL_RUNS:  # the graph may have large outbreaks where the theory has none
            runs = _affordable(work * simulate(runs=_PILOT_RUNS).sizes.mean())
    sizes = simulate(runs=runs, progress=progress).sizes
    agreement = assess(theory.total_size(), attack_rate, sizes, net.n_nodes)
    return Analysis(net, measure(net), theory, seed, sizes, agreement)


def _affordable(work: float) -> int:
    """A round number of runs that fits the budget."""
    return int(np.clip(float(f"{_BUDGET / max(work, 1):.0e}"), FEWEST_RUNS, _USUAL_RUNS))
