"""Runs a plan to its end, from what a checkpoint store already holds, and gathers the chunks into an xarray Dataset."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing
from typing import Any

import numpy as np
import xarray as xr

from pinchwave._types import Floats
from pinchwave._version import __version__
from pinchwave.channel.budget import rate_at
from pinchwave.pipeline.chunks import Chunk, thread_count, worked_off
from pinchwave.scenario import NotApplicableError, ScenarioError
from pinchwave.scenario.errors import warn
from pinchwave.scenario.own_function import name_of_function
from pinchwave.scenario.units import counted

from .axes import format_of
from .checkpoint import Checkpoint
from .cluster import Cluster, ClusterError
from .drops import BLOCK, centres, sample_count
from .identity import description
from .measures import OUTAGE, RATE, measure_of, missed_text
from .plan import Plan, Series, array_bytes, check_memory
from .variables import has_constraints, pinch_count, variable_named
from .work import ChunkResult, Workers

Progress = Callable[[int, int], object]

_MOST_VALUES = 2_000_000  # in the working arrays of one chunk
_GROWTH = 1024  # of a chunk over the last; a study has many short series, and each chunk sets its problems up anew
_SMALL_BYTES = 10**7  # an array below this is not worth asking the system about


def run(
    plan: Plan,
    identity: str,
    *,
    threads: int | None = None,
    chunk_size: int | None = None,
    client: Any = None,
    store: Checkpoint | None = None,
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
    largest = list(map(_largest, plan.series))

    def begin(chunk: Chunk) -> Future[tuple[ChunkResult, float]]:
        if chunk.series in collector.refusals:
            return workers.submit(lambda: (collector.refusals[chunk.series], 0.0), here=True)
        return workers.begin(plan.series[chunk.series], chunk.start, chunk.stop)

    def idle() -> None:
        workers.check()
        if store:
            store.flush_if_due()

    try:
        with closing(_workers(plan, threads, client)) as workers:
            report(done, total)
            for chunk, result in worked_off(todo, begin, workers, largest, chunk_size, idle, _GROWTH):
                if store and not isinstance(result, str):
                    store.save(chunk, result)
                collector.add(chunk, result)
                done += chunk.stop - chunk.start
                report(done, total)
    except ClusterError as error:
        kept_work = "Finished work is in the checkpoint: run the same again to resume, with or without the cluster"
        advice = kept_work if store else 'Pass checkpoint="folder" to keep finished work, so that the same call resumes'
        raise ScenarioError(f"{error}. {advice}") from None
    finally:
        if store:
            store.flush()
    return _dataset(plan, collector.arrays, collector.columns_that_ran(), identity)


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


def _largest(series: Series) -> int:
    """The most drops in one chunk."""
    scenario, samples = series.levels[0], sample_count(series.study.drops) * ("samples" in series.variables)
    values = pinch_count(scenario, 1024) + 5 * sum(user.count for user in scenario.user)
    return max(min(BLOCK // 4, _MOST_VALUES // (values + (3 + samples) * len(series.levels))), 1)


class _Collector:
    """Gathers chunks in any order. What no chunk fills stays NaN."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.arrays: dict[str, Floats] = {}
        self.refusals: dict[int, str] = {}  # by series

    def add(self, chunk: Chunk, result: ChunkResult) -> None:
        """Put a chunk's values in their places, or note its refusal."""
        if isinstance(result, str):
            self.refusals[chunk.series] = result
            return
        for name, values in result.items():
            target = self._array(name, values.shape[2:], values.dtype)
            part = slice(chunk.start, chunk.stop), *map(slice, values.shape[2:])
            for level, index in enumerate(self.plan.series[chunk.series].indices):
                target[index][part] = values[min(level, len(values) - 1)]

    def _array(self, name: str, last: tuple[int, ...], kind: np.dtype[Any]) -> Floats:
        """A variable's array, made or widened so that it holds entries shaped `last`."""
        old, shape = self.arrays.get(name), (*self.plan.sizes(variable_named(name)).values(), *last)
        if old is None or (shape := tuple(map(max, shape, old.shape))) != old.shape:
            if (size := kind.itemsize * math.prod(shape)) > _SMALL_BYTES:  # the plan cannot tell every width
                check_memory(self.plan, size)
            self.arrays[name] = np.full(shape, np.nan, np.result_type(kind, float))
            if old is not None:
                self.arrays[name][tuple(map(slice, old.shape))] = old
        return self.arrays[name]

    def columns_that_ran(self) -> list[int]:
        """The methods that apply somewhere. A warning tells of each refusal."""
        plan, kept = self.plan, []
        for column, (method, name) in enumerate(zip(plan.study.methods, plan.names, strict=True)):
            refusals = [self.refusals.get(n) for n, series in enumerate(plan.series) if series.method is method]
            if None in refusals:
                kept.append(column)
            if reason := next(filter(None, refusals), None):
                where = " at some swept values, which hold NaN" if column in kept else ""
                warn(f"skipped {name}{where}: {reason}")
        if not kept:
            raise NotApplicableError("none of them applies to this scenario; add optimal", "study.methods")
        return kept


def _dataset(plan: Plan, arrays: dict[str, Floats], kept: list[int], identity: str) -> xr.Dataset:
    """The result, with the methods whose columns are `kept`."""
    objective, measure = plan.scenario.objective, measure_of(plan.series[0].levels[0])
    if "bound_snr_db" in arrays:
        arrays["bound_rate"] = rate_at(arrays["bound_snr_db"])
    by_value = callable(objective) and not has_constraints(plan.scenario)
    if by_value and ("feasible" in arrays or np.isneginf(arrays["value"]).any()):
        arrays["feasible"] = (arrays["value"] > -np.inf).astype(float)
    units = {
        "value": measure.unit,
        "bound_value": measure.unit,
        "samples": (RATE if measure == OUTAGE else measure).unit,
    }
    variables, formats = {}, list(map(format_of, plan.coordinates))
    for name, array in sorted(arrays.items()):
        variable = variable_named(name, array.ndim - len(plan.coordinates) - 2)
        formats.append(variable.format)
        array = array if variable.of_bound else _rows(array, kept)
        dims, unit = (*plan.sizes(variable), *variable.last), units.get(name, variable.unit)
        variables[name] = dims, array == 1 if name == "feasible" else array, {"units": unit} if unit else {}
    notes = {"study": description(plan), "study_id": identity, "seed": plan.study.seed}
    if "value" in arrays and "objective" not in plan.coordinates:
        notes["objective"] = name_of_function(objective) if callable(objective) else objective
    coordinates = {"method": [plan.names[column] for column in kept]} | plan.coordinates | _drop_coordinates(plan)
    results = xr.Dataset(variables, coordinates, notes | {"version": __version__, "format": max(formats)})
    if "feasible" in results and (missed := missed_text(results)):
        advice = "`feasible` is false there, so take means with .where(results.feasible), as the figures do"
        warn(f"{missed}; {advice}")
    elif not np.all(results["rate"].values):
        warn("in some drops a user is fully blocked, so the rate is 0")
    return results


def _drop_coordinates(plan: Plan) -> dict[str, Any]:
    coordinates: dict[str, Any] = {"drop": np.arange(plan.study.drops)}
    if plan.study.region is not None:
        users = len(plan.scenario.user)
        for axis, place in zip("xyz", centres(plan.study, users, 0, plan.study.drops).transpose(2, 0, 1), strict=True):
            coordinates[f"user_{axis}"] = (("drop", "user"), place) if users > 1 else ("drop", place[:, 0])
    return coordinates


def _rows(array: Floats, kept: list[int]) -> Floats:
    """`array[kept]`, moved up in place, since a copy of a large result may not fit."""
    for row, source in enumerate(kept):
        if row != source:
            array[row] = array[source]
    return array[: len(kept)]
