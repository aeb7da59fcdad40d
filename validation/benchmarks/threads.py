"""Each simulator on two threads, beside itself on one."""

from collections.abc import Callable
from functools import partial

import pgfkit as pk
from validation.benchmarks import Measurement, benchmark, best_times
from validation.benchmarks._setups import TIMES, poisson_graph

_TYPES = {"a": pk.joint(a=pk.Poisson(0.6), b=pk.Poisson(0.3)), "b": pk.joint(a=pk.Poisson(0.4), b=pk.Poisson(0.5))}
_TREE = [pk.Poisson(3)] + [pk.Poisson(5)] * 3

_ROWS: dict[str, tuple[str, Callable[[], Callable[..., object]]]] = {
    "cascade": ("3*10^6 cascades, degree 5", lambda: partial(pk.sim.cascade, poisson_graph(), 0.18, runs=3_000_000)),
    "branching": ("5*10^6 outbreaks, R 0.9", lambda: partial(pk.sim.branching, pk.Poisson(0.9), runs=5_000_000)),
    "multitype": (
        "2*10^6 outbreaks of two types",
        lambda: partial(pk.sim.multitype, _TYPES, start="a", runs=2_000_000),
    ),
    "sir": (
        "100 SIR epidemics, 10^5 nodes",
        lambda: partial(pk.sim.sir, poisson_graph(), beta=1.5, initial_fraction=1e-4, times=TIMES, runs=100),
    ),
    "si": ("100 SI epidemics, 10^5 nodes", lambda: partial(pk.sim.si, poisson_graph(), times=TIMES, runs=100)),
    "descendants": (
        "2000 SI trees, 10^4 nodes",
        lambda: partial(pk.sim.descendants, pk.networks.regular(4, 10_000, rng=1), runs=2000),
    ),
    "takeover": ("3000 takeovers of a torus", lambda: partial(pk.sim.takeover, pk.networks.torus(100), runs=3000)),
    "tree-growth": (
        "10^5 trees of depth 4",
        lambda: partial(pk.sim.tree_growth, _TREE, times=[1, 2, 4, 8], runs=10**5),
    ),
}


def _measure(prepare: Callable[[], Callable[..., object]]) -> Measurement:
    simulate = partial(prepare(), rng=1)
    two, one = best_times(partial(simulate, threads=2), partial(simulate, threads=1), repeats=7)
    return Measurement(two, one)


for _name, (_work, _prepare) in _ROWS.items():
    benchmark(f"threads-{_name}", work=f"{_work}, two threads", peer="one thread", target=1.7)(
        partial(_measure, _prepare)
    )
