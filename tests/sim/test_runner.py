import _thread
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from pgfkit import InputError
from pgfkit.core import Poisson, joint
from pgfkit.sim import branching, cascade, descendants, multitype, si, takeover, tree_growth
from pgfkit.sim._runner import simulate, simulate_sums, summed
from pgfkit.sim._streams import bits_at

SIMULATORS = [
    partial(cascade, nx.karate_club_graph(), 0.2),
    partial(cascade, nx.karate_club_graph(), [[0.2, 0.1], [0.3, 0.2]], communities={i: i % 2 for i in range(34)}),
    partial(branching, Poisson(1), max_size=100),
    partial(multitype, {"a": joint(b=Poisson(1)), "b": joint(a=Poisson(0.5), b=Poisson(0.5))}, start="a", max_size=100),
]
run_task = partial(simulate, rng=0, threads=1, executor=None, progress=False)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_seed_fixes_every_run(simulator, processes):
    expected = simulator(runs=5000, rng=7, threads=1).sizes
    for options in [{"threads": 2}, {"threads": 7}, {"executor": processes}]:
        assert np.array_equal(simulator(runs=5000, rng=7, **options).sizes, expected)
    assert np.array_equal(simulator(runs=99, rng=7).sizes, expected[:99])
    assert not np.array_equal(simulator(runs=5000, rng=8).sizes, expected)


@pytest.mark.parametrize(
    ("simulator", "name"),
    [
        (partial(descendants, nx.karate_club_graph()), "sf_error"),
        (partial(si, nx.karate_club_graph(), times=[0.5, 1]), "incidence"),
        (partial(takeover, nx.karate_club_graph()), "steps"),
        (partial(takeover, nx.petersen_graph()), "steps"),
        (partial(takeover, nx.petersen_graph(), method="literal"), "steps"),
        (partial(tree_growth, [Poisson(2)] * 3, stats.gamma(2), times=[1, 4]), "sizes"),
    ],
)
def test_a_seed_fixes_the_spread_without_recovery(simulator, name, processes):
    expected = getattr(simulator(runs=3000, rng=7, threads=1), name)
    for options in [{"threads": 7}, {"executor": processes}]:
        assert np.array_equal(getattr(simulator(runs=3000, rng=7, **options), name), expected)
    assert not np.array_equal(getattr(simulator(runs=3000, rng=8), name), expected)


def test_any_task_can_be_summed_in_its_chunks():
    def task(key, first, count):
        return np.arange(first, first + count) % 3

    run_sums = partial(simulate_sums, rng=0, threads=3, executor=None, progress=False)
    rows, sums = run_sums(summed(task, partial(np.bincount, minlength=3)), 1_000_000)
    assert (rows.nbytes, sums.tolist()) == (0, [333_334, 333_333, 333_333])
    with pytest.raises(InputError, match="below 2\\^63"):
        run_sums(summed(task, lambda rows: np.array([len(rows) * 2**62])), 2)


def test_a_generator_moves_on():
    rng = np.random.default_rng(7)
    first, second = (SIMULATORS[0](runs=100, rng=rng).sizes for _ in range(2))
    assert np.array_equal(first, SIMULATORS[0](runs=100, rng=7).sizes)
    assert not np.array_equal(first, second)


def test_streams_are_splitmix64():
    assert [bits_at(np.uint64(0), i) for i in (1, 2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_progress_goes_to_standard_error(capsys):
    SIMULATORS[0](runs=100, progress=True)
    captured = capsys.readouterr()
    assert captured.out == ""
    assert "100%" in captured.err


def test_an_error_in_a_chunk_reaches_the_caller():
    def task(key, first, count):
        if first > 10:
            raise MemoryError
        return np.zeros(count)

    with pytest.raises(MemoryError):
        run_task(task, 1000)


def test_ctrl_c_does_not_wait_for_a_chunk():
    release, finished = threading.Event(), threading.Event()

    def task(key, first, count):
        if (first, count) == (0, 1):
            _thread.interrupt_main()
            release.wait(60)
            finished.set()
        return np.zeros(count)

    with pytest.raises(KeyboardInterrupt):
        run_task(task, 1000)
    assert not finished.is_set()
    release.set()
