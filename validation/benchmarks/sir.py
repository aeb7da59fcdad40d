"""The SIR simulator and the edge-based equations beside EoN."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import pgfkit as pk
from validation.benchmarks import Measurement, benchmark, best_times
from validation.benchmarks.simulators import _on_two_threads

_MEAN, _BETA, _SEEDED = 5, 1.5, 1e-4
_TIMES = np.linspace(0, 10, 1000)


def _simulator(net: pk.Network) -> partial[Any]:
    return partial(pk.sim.sir, net, beta=_BETA, initial_fraction=_SEEDED, times=_TIMES, rng=2)


def _graph() -> pk.Network:
    return pk.networks.configuration(pk.Poisson(_MEAN), 100_000, rng=1)


@benchmark(
    "sir",
    work="One SIR epidemic, 10^5 nodes, Poisson(5), beta 1.5, one thread",
    peer="EoN.fast_SIR",
    target=130,
    requires="EoN",
)
def _sir() -> Measurement:
    import EoN

    net = _graph()
    graph, sizes = net.to_networkx(), {}

    def ours() -> None:
        sizes["ours"] = _simulator(net)(threads=1).final_size[0]

    def peer() -> None:
        sizes["peer"] = EoN.fast_SIR(graph, _BETA, 1, rho=_SEEDED, rng=np.random.default_rng(3))[3][-1] / net.n_nodes

    our_time, peer_time = best_times(ours, peer)
    return Measurement(our_time, peer_time, f"final size {sizes['ours']:.3f}, peer {sizes['peer']:.3f}")


@benchmark("sir-threads", work="100 such epidemics, two threads", peer="one thread", target=1.7)
def _sir_threads() -> Measurement:
    return _on_two_threads(partial(_simulator(_graph()), runs=100))


def _psi(x: Any) -> Any:
    return np.exp(_MEAN * (x - 1))


def _reference() -> Any:
    """Return S, I and R from a tight solve for 1 - theta and R."""

    def slopes(_: float, state: Any) -> list[float]:
        u, recovered = state
        reached = _SEEDED - (1 - _SEEDED) * math.expm1(-_MEAN * u)
        return [_BETA * reached - (_BETA + 1) * u, reached - recovered]

    u, recovered = solve_ivp(slopes, _TIMES[[0, -1]], [0, 0], "DOP853", _TIMES, rtol=1e-13, atol=1e-20).y
    susceptible = (1 - _SEEDED) * np.exp(-_MEAN * u)
    return np.array([susceptible, 1 - susceptible - recovered, recovered])


@benchmark(
    "sir-equations",
    work="The edge-based equations at 1000 times, Poisson(5)",
    peer="EoN.EBCM_uniform_introduction",
    target=None,
    requires="EoN",
)
def _sir_equations() -> Measurement:
    import EoN

    def ours() -> Any:
        found = pk.EdgeBasedSIR(pk.Poisson(_MEAN), beta=_BETA, initial_fraction=_SEEDED).solve(_TIMES)
        return found.S, found.I, found.R

    def peer() -> Any:
        grid = {"tmax": _TIMES[-1], "tcount": len(_TIMES)}
        return EoN.EBCM_uniform_introduction(1, _psi, lambda x: _MEAN * _psi(x), _BETA, 1, _SEEDED, **grid)[1:]

    our_time, peer_time = best_times(ours, peer)
    our_error, peer_error = (np.abs(solve() - _reference()).max() for solve in (ours, peer))
    note = f"error in S, I, R {our_error:.1e}, peer {peer_error:.1e}; pgfkit also gives ten moments"
    return Measurement(our_time, peer_time, note)
