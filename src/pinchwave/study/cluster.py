"""Works out chunks on a Dask cluster, and turns the cluster's failures into a retry or a plain message.

A series travels as bytes with each chunk. Its channel tables travel apart, once for the whole study.
"""

import io
import pickle
import pkgutil
import threading
import time
import warnings
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from pinchwave._version import __version__
from pinchwave.pipeline.chunks import timed
from pinchwave.scenario import ChannelTable, ScenarioError

from .plan import Plan, Series
from .work import ChunkResult, Workers, compute

_POLL = 1.0  # seconds between looks at the workers, which come and go
_SILENCE = 60.0  # seconds without an answer, after which the scheduler counts as lost; a busy one needs a few
_RESTART = 30.0  # seconds that killed workers get to come back; a nanny on a busy machine needs many
_LOST = "the Dask scheduler was lost, or it cancelled the work; check that it runs and connect again"
_KILLED = "workers keep dying on the same drops; see their logs, and give them more memory or lower the chunk size"
SAME_RELEASE = "install the same release here, on the scheduler and on every worker"

# A user's function may not be thread-safe, so all threads of a worker hand it to this one.
_own_thread = ThreadPoolExecutor(1, "pinchwave-own")


class Cluster(Workers):
    """One local thread waits for each chunk, and another watches the cluster, so that the caller never blocks."""

    def __init__(self, client: Any, plan: Plan) -> None:
        if not hasattr(client, "get_executor"):
            raise ScenarioError(f"{client!r:.60} is not a Dask client; pass a distributed.Client", "client")
        super().__init__(1)
        self._client, self._tables = client, [user.channel for user in plan.scenario.user if user.channel is not None]
        self._failure: ClusterError | None = None
        self._asked: float | None = None  # when the scheduler got a question that it has not answered
        self._empty_since: float | None = None  # when the last worker left
        self._retrying: set[int] = set()  # the threads whose chunk is on its second try
        self._tasks: set[Any] = set()
        self._ready = threading.Event()  # the releases are compared and the tables sent
        self._sent_tables: Any = []
        threading.Thread(target=self._watch, name="pinchwave-cluster", daemon=True).start()

    @property
    def under_way(self) -> int:
        """How many chunks to keep handed over, so that no worker waits for its next."""
        return 3 * self.count // 2 + 1

    def begin(self, series: Series, start: int, stop: int) -> Future[tuple[ChunkResult, float]]:
        """Begin a chunk."""
        message = _packed(series, self._tables)
        return self.submit(lambda: self._with_retry(message, start, stop))

    def check(self) -> None:
        """Raise if the chunks under way will never end."""
        now = time.monotonic()
        if self._failure:
            raise self._failure
        if self._client.status != "running" or now - (self._asked or now) > _SILENCE:
            raise ClusterError(_LOST)
        if self._retrying and now - (self._empty_since or now) > _RESTART:
            raise ClusterError(_KILLED)

    def close(self) -> None:
        """Give up the chunks under way, without waiting for the scheduler."""
        super().close()
        self._ready.set()
        self._sent_tables = []
        for task in self._tasks.copy():
            task.release()

    def _most_threads(self) -> int:
        return self.under_way

    def _with_retry(self, message: bytes, start: int, stop: int) -> tuple[ChunkResult, float]:
        """Dask gives up on a task after four lost workers. Pre-empted machines do that by chance, so try once more."""
        from distributed import KilledWorker

        with suppress(KilledWorker):
            return self._attempt(message, start, stop)
        self._retrying.add(threading.get_ident())
        try:
            return self._attempt(message, start, stop)
        except KilledWorker:
            raise ClusterError(_KILLED) from None
        finally:
            self._retrying.discard(threading.get_ident())

    def _attempt(self, message: bytes, start: int, stop: int) -> tuple[ChunkResult, float]:
        from distributed.comm import CommClosedError

        self._ready.wait()
        task = None
        try:
            if self.closed.is_set():
                raise CancelledError
            task = self._client.submit(compute_packed, __version__, message, self._sent_tables, start, stop, pure=False)
            self._tasks.add(task)
            outcome: tuple[ChunkResult, float] = task.result()
        except Exception as error:
            if isinstance(error, CancelledError | CommClosedError) or self._client.status != "running":
                raise ClusterError(_LOST) from None
            if "deserialization of the task graph" in str(error):
                raise ClusterError(f"the scheduler cannot load the study; {SAME_RELEASE}") from None
            raise
        finally:
            self._tasks.discard(task)
        return outcome

    def _watch(self) -> None:
        known: set[str] = set()
        try:
            while not self.closed.is_set():
                self._asked = time.monotonic()
                threads = self._client.nthreads()
                if not self._ready.is_set():
                    self._check_scheduler()
                self._asked, self.count = None, max(sum(threads.values()), 1)
                self._empty_since = None if threads else self._empty_since or time.monotonic()
                self._check_workers(sorted(set(threads) - known))
                known = set(threads)
                if not self._ready.is_set():
                    self._send_tables()
                    self._ready.set()
                self.closed.wait(_POLL)
        except ClusterError as error:
            self._failure = error
        except Exception as error:  # a broken connection fails in many ways
            self._failure = ClusterError(f"{_LOST} ({error})")

    def _check_scheduler(self) -> None:
        """The question needs the standard library alone, so that any installation can answer it."""
        try:
            answer = self._client.run_on_scheduler(pkgutil.resolve_name, "pinchwave:__version__")
        except ImportError as error:
            answer = error
        _check_release("the scheduler", answer)

    def _check_workers(self, addresses: list[str]) -> None:
        if addresses:
            with suppress(OSError):  # a worker left meanwhile; each chunk compares the release too
                asked = pkgutil.resolve_name, "pinchwave:__version__"
                for address, answer in self._client.run(*asked, workers=addresses, on_error="return").items():
                    _check_release(f"the worker {address}", answer)

    def _send_tables(self) -> None:
        """As a task: the scheduler keeps that, whereas scattered data is lost with its worker."""
        if self._tables:
            warnings.filterwarnings("ignore", "Sending large graph", module="distributed")
            self._sent_tables = self._client.submit(pickle.loads, pickle.dumps(self._tables, 5), pure=False)


def _check_release(who: str, answer: object) -> None:
    if isinstance(answer, ImportError):
        raise ClusterError(f"{who} cannot import pinchwave ({answer}); {SAME_RELEASE}")
    if isinstance(answer, str) and answer != __version__:
        raise ClusterError(f"{who} has pinchwave {answer}, not {__version__}; {SAME_RELEASE}")


class ClusterError(ScenarioError):
    """The cluster cannot go on. The study is sound, and its finished chunks hold."""


def _packed(series: Series, tables: list[ChannelTable]) -> bytes:
    """The series, with each of `tables` replaced by its number. Dask's cloudpickle carries users' functions."""
    import cloudpickle  # type: ignore[import-untyped]

    numbers, file = {id(table): number for number, table in enumerate(tables)}, io.BytesIO()

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> int | None:
            return numbers.get(id(value))

    try:
        Packer(file).dump(series)
    except (pickle.PicklingError, TypeError) as error:
        cause = f"a function cannot be sent to the cluster ({error}); create that object inside the function"
        own = {"study.methods": series.method, "objective": series.levels[0].objective}
        own["propagation"] = series.levels[0].propagation
        raise ScenarioError(cause, " or ".join(key for key, part in own.items() if callable(part))) from None
    return file.getvalue()


def compute_packed(
    version: str, series: bytes, tables: list[ChannelTable], start: int, stop: int
) -> tuple[ChunkResult, float]:
    """What a worker runs. The release is compared first, since another may not be able to unpack the series."""
    if version != __version__:
        raise ClusterError(f"a worker has pinchwave {__version__}, not {version}; {SAME_RELEASE}")

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: int) -> ChannelTable:
            return tables[number]

    try:
        unpacked = Unpacker(io.BytesIO(series)).load()
    except Exception as error:  # unpickling fails in many ways
        mend = "give the workers the same Python and packages, and the modules of your own functions"
        raise ClusterError(f"a worker cannot load the study ({error}); {mend}") from None
    if unpacked.has_own_function:
        return _own_thread.submit(timed, compute, unpacked, start, stop).result()
    return timed(compute, unpacked, start, stop)
