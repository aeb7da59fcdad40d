"""Spread independent runs over threads or an executor, in chunks."""

import os
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pgfkit import _checks
from pgfkit._errors import InputError

Rows: TypeAlias = NDArray[Any]
Sums: TypeAlias = NDArray[np.int64]
Task: TypeAlias = Callable[[np.uint64, int, int], Rows]
SumTask: TypeAlias = Callable[[np.uint64, int, int], tuple[Rows, Sums]]

MAX_VALUES = 500_000_000
MAX_THREADS = 1024

# Empirical: long enough to hide the cost of handing a chunk out, short enough for Ctrl-C and for
# the memory of one chunk to be reused by the next.
_THREAD_SECONDS = 0.02
_EXECUTOR_SECONDS = 0.5
_GROWTH = 8


def check_runs(runs: int, values_per_run: int = 1) -> int:
    """Return ``runs`` as an int, refusing a simulation whose results would be too large."""
    runs = _checks.integer("runs", runs, minimum=1)
    if runs * values_per_run > MAX_VALUES:
        raise InputError(
            f"runs must be at most {MAX_VALUES // values_per_run:,} to keep the result within "
            f"{MAX_VALUES:,} numbers, got {runs:,}; simulate in batches"
        )
    return runs


def simulate(
    task: Task,
    runs: int,
    *,
    rng: _checks.Seed,
    threads: int | None,
    executor: Executor | None,
    progress: bool,
) -> Rows:
    """Return one row of results for each run, in the order of the runs.

    ``task(key, first, count)`` returns the rows of runs ``first`` to ``first + count - 1``. It must be
    picklable, accept a count of 0, and take each run's randomness from ``open_stream(key, run)`` alone;
    chunks can then be sized by the clock without changing any result.
    """
    unsummed = partial(_unsummed, task)
    return simulate_sums(unsummed, runs, rng=rng, threads=threads, executor=executor, progress=progress)[0]


def summed(task: Task, summarise: Callable[[Rows], Sums]) -> SumTask:
    """Return a task for `simulate_sums` that keeps no rows, only what ``summarise`` makes of those of each chunk.

    That must be picklable, and add up over chunks, as a histogram with fixed bins does.
    """
    return partial(_summed, task, summarise)


def simulate_sums(
    task: SumTask,
    runs: int,
    *,
    rng: _checks.Seed,
    threads: int | None,
    executor: Executor | None,
    progress: bool,
) -> tuple[Rows, Sums]:
    """Like `simulate`, for a task that also returns sums over its runs; return the rows and the sums of all runs.

    The sums are integers of at least 0, in the same shape for every chunk, so their total does not depend on how the
    runs are split. With rows of width 0, memory does not grow with ``runs``.
    """
    workers = _count_workers(threads)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, got {type(executor).__name__}; "
            "for a Dask client pass client.get_executor()"
        )
    key = np.uint64(_checks.generator(rng).integers(2**64, dtype=np.uint64))
    # A chunk of no runs compiles the kernel; a second shows what it costs to set a chunk up.
    task(key, 0, 0)
    (no_rows, no_sums), overhead = _timed(task, key, 0, 0)
    seconds = max(_THREAD_SECONDS if executor is None else _EXECUTOR_SECONDS, 20 * overhead)
    results = np.empty((runs, *no_rows.shape[1:]), dtype=no_rows.dtype)
    totals = np.zeros(no_sums.shape, np.int64)
    with ExitStack() as stack:
        advance = stack.enter_context(_progress_bar(runs)) if progress else None
        if executor is None:
            # Even one worker gets a thread, which leaves this one free to hear Ctrl-C.
            executor = ThreadPoolExecutor(workers, thread_name_prefix="pgfkit")
            stack.callback(executor.shutdown, wait=False)
        for first, (rows, sums) in stack.enter_context(closing(_chunks(task, key, runs, executor, workers, seconds))):
            results[first : first + len(rows)] = rows
            _accumulate(totals, sums, runs)
            if advance:
                advance(len(rows))
    return results, totals


def _unsummed(task: Task, key: np.uint64, first: int, count: int) -> tuple[Rows, Sums]:
    return task(key, first, count), np.empty(0, np.int64)


def _summed(task: Task, summarise: Callable[[Rows], Sums], key: np.uint64, first: int, count: int) -> tuple[Rows, Sums]:
    return np.empty((count, 0)), summarise(task(key, first, count))


def _accumulate(totals: Sums, sums: Sums, runs: int) -> None:
    totals += sums
    if totals.min(initial=0) < 0:  # the sums are never negative, so one has wrapped round
        raise InputError(f"runs must keep every sum below 2^63, got {runs:,}; simulate in batches")


def _chunks(
    task: SumTask, key: np.uint64, runs: int, executor: Executor, workers: int, seconds: float
) -> Generator[tuple[int, tuple[Rows, Sums]], None, None]:
    """Yield the first run and the outcome of each chunk as it ends, aiming at ``seconds`` a chunk."""
    pending: dict[Future[tuple[tuple[Rows, Sums], float]], int] = {}
    issued, size = 0, 1
    try:
        while pending or issued < runs:
            while issued < runs and len(pending) < 2 * workers:  # one running and one waiting each
                # Chunks shrink towards the end, so that the workers finish together.
                count = min(size, runs - issued, max((runs - issued) // (2 * workers), size // 16, 1))
                pending[executor.submit(_timed, task, key, issued, count)] = issued
                issued += count
            # Without a timeout, Windows would not deliver Ctrl-C.
            for future in wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done:
                (rows, sums), elapsed = future.result()
                fitting = int(len(rows) * seconds / max(elapsed, 1e-9))
                size = max(1, min(fitting, max(size, _GROWTH * len(rows))))
                yield pending.pop(future), (rows, sums)
    finally:
        for future in pending:
            future.cancel()


def _timed(task: SumTask, key: np.uint64, first: int, count: int) -> tuple[tuple[Rows, Sums], float]:
    began = time.perf_counter()
    return task(key, first, count), time.perf_counter() - began


def _count_workers(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = _checks.integer("threads", threads, minimum=1)
    if threads > MAX_THREADS:
        raise InputError(f"threads must be at most {MAX_THREADS}, got {threads}; None uses every core")
    return threads


@contextmanager
def _progress_bar(runs: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        job = bar.add_task(f"Simulating {runs:,} runs", total=runs)
        yield lambda count: bar.advance(job, count)
