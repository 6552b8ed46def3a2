"""Works off long batches in chunks of about equal time, on threads that Ctrl-C need not wait for."""

import heapq
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from typing import Any, NamedTuple, TypeVar

from pinchwave.scenario.units import counted

T = TypeVar("T")

_SECONDS, _BRIEF = 0.25, 0.005  # that a chunk should take, and the least that is worth handing over
_GROWTH = 64  # the most by which a chunk exceeds the one that timed it, whose few rows may have been easy ones
_CHUNKS_A_THREAD = 8  # at least, so that all threads end at about the same time
_GLANCE = 0.1  # seconds of waiting at a time; on Windows Ctrl-C cannot break a wait


class Chunk(NamedTuple):
    """The rows from `start` up to `stop` of one series. The rows of a series cost about the same."""

    series: int
    start: int
    stop: int


def thread_count(threads: int | None, *parts: object) -> int:
    """How many threads to use: one by default if any of `parts` is a user's function, which may not be thread-safe."""
    if threads is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return 1 if any(map(callable, parts)) else cores
    return counted(threads, "threads", 4096, "give 1 to 4096, or leave it out for all cores")


def timed(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """What `work` returns, and the seconds that it took."""
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


class Threads:
    """Runs jobs in their order. ThreadPoolExecutor would not do, since Python joins its threads at exit."""

    def __init__(self, count: int) -> None:
        self.count = count  # jobs that are worked on at a time
        self.closed = threading.Event()
        self._jobs: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = queue.SimpleQueue()
        self._started = 0

    @property
    def under_way(self) -> int:
        """How many jobs to keep handed over, so that no thread waits for its next."""
        return 3 * self.count // 2 + 1 if self.count > 1 else 1

    def submit(self, job: Callable[[], T], here: bool = False) -> Future[T]:
        """Begin a job, or do it `here`, in the caller's thread."""
        future: Future[T] = Future()
        if here:
            future.set_result(job())
            return future
        self._jobs.put((future, job))
        if self._started < self._most_threads():
            self._started += 1
            threading.Thread(target=self._serve, name="pinchwave-worker", daemon=True).start()
        return future

    def close(self) -> None:
        """Return at once. Each thread ends after the job that it is in."""
        self.closed.set()
        for _ in range(self._started):
            self._jobs.put(None)

    def _most_threads(self) -> int:
        return self.count

    def _serve(self) -> None:
        while (item := self._jobs.get()) and not self.closed.is_set():
            future, job = item
            try:
                future.set_result(job())
            except BaseException as error:  # the caller raises it
                future.set_exception(error)


def worked_off(
    todo: list[Chunk],
    begin: Callable[[Chunk], Future[tuple[T, float]]],
    workers: Threads,
    largest: list[int],
    size: int | None = None,
    idle: Callable[[], object] = lambda: None,
    growth: int = _GROWTH,
    first: int = 1,
) -> Iterator[tuple[Chunk, T]]:
    """Cut `todo` into chunks, and yield each with its result as it ends.

    `begin` starts a chunk, whose work is `timed`. Unless `size` is given, that time sets the size of the series' next
    chunk, from `first` up to its `largest`. `idle` is called now and then while no chunk ends.
    """
    sizes, rows = [min(size or first, most) for most in largest], max((chunk.stop for chunk in todo), default=0)
    waiting = sorted((start, series, stop) for series, start, stop in todo if start < stop)
    running: dict[Future[tuple[T, float]], Chunk] = {}
    while waiting or running:
        while waiting and len(running) < workers.under_way:
            start, series, stop = heapq.heappop(waiting)  # the one that lags, so that the pace tells the time left
            chunk = Chunk(series, start, min(start + sizes[series], stop))
            running[begin(chunk)] = chunk
            if chunk.stop < stop:
                heapq.heappush(waiting, (chunk.stop, series, stop))
        if not (done := wait(running, _GLANCE, FIRST_COMPLETED).done):
            idle()
        for future in sorted(done, key=lambda future: future.exception() is not None):  # keep the sound ones
            chunk, (result, seconds) = running.pop(future), future.result()
            length = chunk.stop - chunk.start
            pace = length / (seconds + 1e-9)
            even = rows if workers.under_way == 1 else max(rows / (_CHUNKS_A_THREAD * workers.count) + 1, pace * _BRIEF)
            timely = max(int(min(pace * _SECONDS, growth * length, even)), 1)
            sizes[chunk.series] = min(size or timely, largest[chunk.series])
            yield chunk, result


def in_chunks(work: Callable[[slice], T], rows: int, threads: int, first: int = 1) -> list[T]:
    """`work` on consecutive slices that cover `rows`, in order. The first has `first` rows."""

    def begin(chunk: Chunk) -> Future[tuple[T, float]]:
        return workers.submit(lambda: timed(work, slice(chunk.start, chunk.stop)), here=threads == 1)

    with closing(Threads(threads)) as workers:
        results = dict(worked_off([Chunk(0, 0, rows)], begin, workers, [rows], first=first))
    return [results[chunk] for chunk in sorted(results)]
