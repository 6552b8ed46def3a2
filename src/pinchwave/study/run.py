"""Run a plan to its end, from what a checkpoint store already holds."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing
from typing import Any, Protocol

import xarray as xr

from pinchwave.pipeline.chunks import Chunk, thread_count, worked_off
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.units import counted

from .cluster import Cluster
from .cost import array_bytes, check_memory, pinch_count
from .dataset import Collector
from .drops import BLOCK
from .plan import Plan
from .sampling import sample_count
from .shipping import ClusterError
from .work import ChunkResult, Values, Workers

Progress = Callable[[int, int], object]

_MOST_VALUES = 2_000_000  # in the working arrays of one chunk
_GROWTH = 1024  # of a chunk over the last; a study has many short series, and each chunk sets its problems up anew


class Store(Protocol):
    """Keeps the finished chunks of one study."""

    def load(self) -> Iterator[tuple[Chunk, Values]]:
        """The chunks that were kept."""

    def save(self, chunk: Chunk, values: Values) -> None:
        """Keep a chunk, now or soon."""

    def flush_if_due(self) -> None:
        """Keep what has waited long enough."""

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
    if chunk_size is not None:
        chunk_size = counted(chunk_size, "chunk_size", 2**31 - 1, "give a number of drops from 1 up")
    check_memory(plan, sum(array_bytes(plan).values()))
    collector, kept, report = Collector(plan), [], progress or (lambda done, total: None)
    for chunk, values in store.load() if store else ():
        collector.add(chunk, values)
        kept.append(chunk)
    todo, total = _remaining(plan, kept), len(plan.series) * plan.study.drops
    done = total - sum(stop - start for _, start, stop in todo)
    largest = [_largest(plan, series) for series in range(len(plan.series))]

    def begin(chunk: Chunk) -> Future[tuple[ChunkResult, float]]:
        if chunk.series in collector.refusals:
            return workers.submit(lambda: (ChunkResult({}), 0.0), here=True)
        return workers.begin(plan.series[chunk.series], chunk.start, chunk.stop)

    def idle() -> None:
        workers.check()
        if store:
            store.flush_if_due()

    try:
        with closing(_workers(plan, threads, client)) as workers:
            report(done, total)
            for chunk, (values, refusal) in worked_off(todo, begin, workers, largest, chunk_size, idle, _GROWTH):
                if store and values:
                    store.save(chunk, values)
                collector.add(chunk, values)
                if refusal:
                    collector.refusals[chunk.series] = refusal
                done += chunk.stop - chunk.start
                report(done, total)
    except ClusterError as error:
        kept_work = "Finished work is in the checkpoint: run the same again to resume, with or without the cluster"
        advice = kept_work if store else 'Pass checkpoint="folder" to keep finished work, so that the same call resumes'
        raise ScenarioError(f"{error}. {advice}") from None
    finally:
        if store:
            store.flush()
    return collector.dataset(identity)


def _workers(plan: Plan, threads: int | None, client: Any) -> Workers:
    if client is None:
        return Workers(thread_count(threads, plan.scenario.objective, *plan.study.methods))
    if threads is not None:
        raise ScenarioError("has no effect on a cluster; remove it, and set the workers' own threads", "threads")
    return Cluster(client, plan)


def _remaining(plan: Plan, done: list[Chunk]) -> list[Chunk]:
    """The stretches that `done` does not cover."""
    gaps, reached = [], [0] * len(plan.series)
    for series, start, stop in sorted(done + [Chunk(n, plan.study.drops, 0) for n in range(len(plan.series))]):
        if start > reached[series]:
            gaps.append(Chunk(series, reached[series], start))
        reached[series] = max(reached[series], stop)
    return gaps


def _largest(plan: Plan, series: int) -> int:
    levels = plan.series[series].levels
    pinches = pinch_count(levels[0], 1024)
    values = pinches + 5 * sum(user.count for user in levels[0].user) + 3 * len(levels)
    values += len(levels) * sample_count(plan.study.drops) * ("samples" in plan.series[series].variables)
    return max(min(BLOCK // 4, _MOST_VALUES // values), 1)
