"""Threads that nobody waits for, so that Ctrl-C acts at once even while a compiled kernel runs."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future

from .plan import Series
from .work import Outcome, compute

Job = Callable[[], Outcome]


class Threads:
    """Works out chunks on this machine. ThreadPoolExecutor would not do, since Python joins its threads at exit."""

    def __init__(self, count: int) -> None:
        self.count = count  # chunks that are worked on at a time
        self.closed = threading.Event()
        self._jobs: queue.SimpleQueue[tuple[Future[Outcome], Job] | None] = queue.SimpleQueue()
        self._started = 0

    @property
    def under_way(self) -> int:
        """How many chunks to keep handed over, so that no thread waits for its next."""
        return 3 * self.count // 2 + 1 if self.count > 1 else 1

    def submit(self, series: Series, start: int, stop: int) -> Future[Outcome]:
        """Begin a chunk. With one thread, a user's own function stays in the caller's, which it may rely on."""
        if self.count == 1 and series.has_own_function:
            future: Future[Outcome] = Future()
            future.set_result(compute(series, start, stop))
            return future
        return self._hand_over(lambda: compute(series, start, stop, self.closed), self.count)

    def check(self) -> None:
        """Raise if the chunks under way will never end. Threads always end theirs."""

    def close(self) -> None:
        """Return at once. Each thread ends after the drop, or the batch of drops, that it is in."""
        self.closed.set()
        for _ in range(self._started):
            self._jobs.put(None)

    def _hand_over(self, job: Job, most_threads: int) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        self._jobs.put((future, job))
        if self._started < most_threads:
            self._started += 1
            threading.Thread(target=self._serve, name="pinchwave-sweep", daemon=True).start()
        return future

    def _serve(self) -> None:
        while (item := self._jobs.get()) and not self.closed.is_set():
            future, job = item
            try:
                future.set_result(job())
            except BaseException as error:  # the caller raises it
                future.set_exception(error)
