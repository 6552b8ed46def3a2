"""Runs a plan to its end, from what a checkpoint store already holds, and gathers the chunks into an xarray Dataset."""

import math
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing
from typing import Any, Protocol

import numpy as np
import xarray as xr

from pinchwave._types import Floats
from pinchwave._version import __version__
from pinchwave.channel.budget import rate_at
from pinchwave.pipeline.chunks import Chunk, thread_count, worked_off
from pinchwave.scenario import NotApplicableError, ScenarioError, ScenarioWarning
from pinchwave.scenario.units import counted

from .axes import format_of
from .cluster import Cluster, ClusterError
from .cost import array_bytes, check_memory, pinch_count
from .drops import BLOCK, centres, sample_count
from .identity import description, objective_notes
from .measures import OUTAGE, RATE, measure_of
from .plan import Plan
from .summary import missed_text
from .variables import has_constraints, variable_named
from .work import ChunkResult, Values, Workers

Progress = Callable[[int, int], object]

_MOST_VALUES = 2_000_000  # in the working arrays of one chunk
_GROWTH = 1024  # of a chunk over the last; a study has many short series, and each chunk sets its problems up anew
_SMALL_BYTES = 10**7  # an array below this is not worth asking the system about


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
    collector, kept, report = _Collector(plan), [], progress or (lambda done, total: None)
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
        return Workers(thread_count(threads, plan.scenario.objective, plan.scenario.propagation, *plan.study.methods))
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


class _Collector:
    """Gathers chunks in any order. What no chunk fills stays NaN."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.arrays: dict[str, Floats] = {}
        self.refusals: dict[int, str] = {}

    def add(self, chunk: Chunk, values: Values) -> None:
        """Put a chunk's values in their places."""
        for name, value in values.items():
            target = self._array(name, value.shape[2:], value.dtype)
            part = slice(chunk.start, chunk.stop), *(slice(size) for size in value.shape[2:])
            for level, slot in enumerate(self.plan.slots[chunk.series]):
                target[slot][part] = value[min(level, len(value) - 1)]

    def _array(self, name: str, last: tuple[int, ...], kind: np.dtype[Any]) -> Floats:
        plan, old = self.plan, self.arrays.get(name)
        methods = [] if variable_named(name, len(last)).of_bound else [len(plan.names)]
        shape = (*methods, *map(len, plan.coordinates.values()), plan.study.drops, *last)
        if old is None or (shape := tuple(map(max, shape, old.shape))) != old.shape:
            if (size := kind.itemsize * math.prod(shape)) > _SMALL_BYTES:  # the plan cannot tell every width
                check_memory(plan, size)
            self.arrays[name] = np.full(shape, np.nan, np.result_type(kind, float))
            if old is not None:
                self.arrays[name][tuple(map(slice, old.shape))] = old
        return self.arrays[name]

    def dataset(self, identity: str) -> xr.Dataset:
        """The result, without the methods that apply nowhere."""
        plan, arrays, skipped = self.plan, self.arrays, self._skipped()
        kept = [column for column, name in enumerate(plan.names) if name not in skipped]
        if "bound_snr_db" in arrays:
            arrays["bound_rate"] = rate_at(arrays["bound_snr_db"])
        by_value = callable(plan.scenario.objective) and not has_constraints(plan.scenario)
        if by_value and ("feasible" in arrays or np.isneginf(arrays["value"]).any()):
            arrays["feasible"] = (arrays["value"] > -np.inf).astype(float)
        variables, formats = {}, list(map(format_of, plan.coordinates))
        for name, array in sorted(arrays.items()):
            variable = variable_named(name, array.ndim - len(plan.coordinates) - 2)
            formats.append(variable.format)
            dims = (*(() if variable.of_bound else ("method",)), *plan.coordinates, "drop", *variable.last)
            unit = measure_of(plan.series[0].levels[0]).unit if name in ("value", "bound_value") else variable.unit
            if name == "samples":
                measure = measure_of(plan.series[0].levels[0])
                unit = RATE.unit if measure == OUTAGE else measure.unit
            units = {"units": unit} if unit else {}
            array = array == 1 if name == "feasible" else array
            variables[name] = (dims, array if variable.of_bound else _rows(array, kept), units)
        names = [plan.names[column] for column in kept]
        coordinates: dict[str, Any] = {"method": names, **plan.coordinates, "drop": np.arange(plan.study.drops)}
        if plan.study.region is not None:
            users = len(plan.scenario.user)
            places = centres(plan.study, users, 0, plan.study.drops).transpose(2, 0, 1)
            for axis, place in zip("xyz", places, strict=True):
                coordinates[f"user_{axis}"] = (("drop", "user"), place) if users > 1 else ("drop", place[:, 0])
        notes = {"study": description(plan), "study_id": identity, "seed": plan.study.seed} | objective_notes(plan)
        result = xr.Dataset(variables, coordinates, notes | {"version": __version__, "format": max(formats)})
        if "feasible" in result and (missed := missed_text(result)):
            advice = "`feasible` is false there, so take means with .where(results.feasible), as the figures do"
            warnings.warn(f"{missed}; {advice}", ScenarioWarning, stacklevel=4)
        elif not np.all(result["rate"].values):
            warnings.warn("in some drops a user is fully blocked, so the rate is 0", ScenarioWarning, stacklevel=4)
        return result

    def _skipped(self) -> list[str]:
        plan, skipped = self.plan, {}
        for column, name in enumerate(plan.names):
            own = [
                n for n, series in enumerate(plan.series) if series.method is not None and plan.slots[n][0][0] == column
            ]
            if reasons := [self.refusals[n] for n in own if n in self.refusals]:
                if len(reasons) == len(own):
                    skipped[name] = reasons[0]
                where = "" if name in skipped else " at some swept values, which hold NaN"
                warnings.warn(f"skipped {name}{where}: {reasons[0]}", ScenarioWarning, stacklevel=5)
        if len(skipped) == len(plan.names):
            raise NotApplicableError("none of them applies to this scenario; add optimal", "study.methods")
        return list(skipped)


def _rows(array: Floats, kept: list[int]) -> Floats:
    """`array[kept]`, moved up in place, since a copy of a large result may not fit."""
    for row, source in enumerate(kept):
        if row != source:
            array[row] = array[source]
    return array[: len(kept)]
