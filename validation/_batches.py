"""Run cases or drawings in worker processes, so that no failure of one loses the results of another."""

import multiprocessing
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias

from threadpoolctl import threadpool_limits

import pgfkit as pk
from validation._trial import Skipped, Trial

Batch: TypeAlias = Sequence[str]


@dataclass(frozen=True)
class Settings:
    """The options of the command that cases and drawings share."""

    seed: int = 0
    quick: bool = False
    data: Path | None = None
    scheduler: str | None = None
    workers: int = 1


@dataclass(frozen=True)
class Result:
    """What the work for one name returned, or else why it was skipped or what went wrong."""

    name: str
    seconds: float = 0
    value: Any = None
    skipped: str = ""
    error: str = ""


def run_batches(work: Callable[[Trial], Any], entries: Mapping[str, Any], settings: Settings) -> Iterator[Result]:
    """Yield a result for each name, in order. Neighbours with the same ``batch`` run in the same process."""
    batches = [list(names) for _, names in groupby(entries, lambda name: entries[name].batch)]
    run = partial(_run_batch, work, settings)
    if min(settings.workers, len(batches)) > 1:
        yield from _in_processes(run, batches, settings.workers)
    else:
        yield from (result for batch in batches for result in run(batch))


def _run_batch(work: Callable[[Trial], Any], settings: Settings, batch: Batch) -> list[Result]:
    # Only the simulators go to a cluster, so its workers need pgfkit and nothing of this folder.
    cluster = pk.sim.connect(settings.scheduler) if settings.scheduler else nullcontext()
    try:
        with cluster as executor, threadpool_limits(1):
            trial = Trial("", settings.seed, settings.quick, settings.data, executor)
            return [_attempt(work, replace(trial, name=name)) for name in batch]
    except pk.PGFError as error:
        return [Result(name, error=str(error)) for name in batch]


def _attempt(work: Callable[[Trial], Any], trial: Trial) -> Result:
    began = time.perf_counter()
    try:
        result = Result(trial.name, value=work(trial))
    except Skipped as reason:
        result = Result(trial.name, skipped=str(reason))
    except Exception as error:
        traceback.print_exc()
        result = Result(trial.name, error=f"{type(error).__name__}: {error}")
    return replace(result, seconds=time.perf_counter() - began)


def _in_processes(run: Callable[[Batch], list[Result]], batches: list[list[str]], workers: int) -> Iterator[Result]:
    done = 0
    while done < len(batches):
        try:
            with _pool(workers) as pool:
                for results in pool.map(run, batches[done:]):
                    yield from results
                    done += 1
        except BrokenProcessPool:  # which does not say whose process died, so the next batch is tried alone
            try:
                with _pool(1) as pool:
                    yield from pool.submit(run, batches[done]).result()
            except BrokenProcessPool:
                yield from (Result(name, error="its process died") for name in batches[done])
            done += 1


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        try:
            yield pool
        except BaseException:  # after Ctrl-C, the pool would first finish the batches that it has queued
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise
