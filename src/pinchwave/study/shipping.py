"""A series as bytes for a cluster's worker. Its channel tables travel apart, once for the whole study."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pinchwave._version import __version__
from pinchwave.pipeline.chunks import timed
from pinchwave.scenario import ChannelTable, ScenarioError

from .plan import Series
from .work import ChunkResult, compute

SAME_RELEASE = "install the same release here, on the scheduler and on every worker"

# A user's function may not be thread-safe, so all threads of a worker hand it to this one.
_own_thread = ThreadPoolExecutor(1, "pinchwave-own")


class ClusterError(ScenarioError):
    """The cluster cannot go on. The study is sound, and its finished chunks hold."""


def packed(series: Series, tables: list[ChannelTable]) -> bytes:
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
