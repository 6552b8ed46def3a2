"""Run a plan to its end, from what a checkpoint store already holds."""

import functools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any, Protocol

import xarray as xr

from pinchwave.placement.api import thread_count
from pinchwave.scenario import ScenarioError

from .dataset import Collector
from .plan import Plan
from .schedule import Chunk, outcomes, remaining
from .work import Values

Progress = Callable[[int, int], object]


class Store(Protocol):
    """Keeps the finished chunks of one study."""

    def load(self) -> Iterator[tuple[Chunk, Values]]:
        """The chunks that were kept."""

    def save(self, chunk: Chunk, values: Values) -> None:
        """Keep a chunk, now or soon."""

    def flush(self) -> None:
        """Keep now all that was saved."""


def run(
    plan: Plan,
    identity: str,
    *,
    threads: int | None = None,
    chunk_size: int | None = None,
    client: Any = None,
    store: Store | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The study's result. `progress` is told how many of how many placements are done."""
    if chunk_size is not None and chunk_size not in range(1, 2**31):
        raise ScenarioError(f"{chunk_size!r} is out of range; give a number of drops from 1 up", "chunk_size")
    collector, kept, report = Collector(plan), [], progress or (lambda done, total: None)
    for chunk, values in store.load() if store else ():
        collector.add(chunk, values)
        kept.append(chunk)
    todo, total = remaining(plan, kept), len(plan.series) * plan.study.drops
    done = total - sum(stop - start for _, start, stop in todo)
    with _workers(plan, threads, client) as (executor, workers):
        report(done, total)
        try:
            with closing(outcomes(plan, todo, executor, workers, chunk_size and int(chunk_size))) as stream:
                for chunk, outcome in stream:
                    collector.add(chunk, outcome.values)
                    if outcome.refusal:
                        collector.refusals[chunk.series] = outcome.refusal
                    if store and outcome.values:
                        store.save(chunk, outcome.values)
                    done += chunk.stop - chunk.start
                    report(done, total)
        finally:
            if store:
                store.flush()
    return collector.dataset(identity)


@contextmanager
def _workers(plan: Plan, threads: int | None, client: Any) -> Iterator[tuple[Executor | None, Callable[[], int]]]:
    """An executor, and a function that tells how many threads it has."""
    if client is not None:
        if threads is not None:
            raise ScenarioError("has no effect on a cluster; remove it, and set the workers' own threads", "threads")
        if not hasattr(client, "get_executor"):
            raise ScenarioError(f"{client!r:.60} is not a Dask client; pass a distributed.Client", "client")
        counted = functools.cache(lambda _: max(sum(client.nthreads().values()), 1))
        yield client.get_executor(pure=False), lambda: counted(time.monotonic() // 5)  # workers come and go
    elif (count := thread_count(threads, *plan.study.methods)) == 1:
        yield None, lambda: 1
    else:
        with ThreadPoolExecutor(count) as pool:
            yield pool, lambda: count
