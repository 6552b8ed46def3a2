"""One chunk of a series: what a thread or a cluster's worker does."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.bounds.problem import bounds_of
from pinchwave.channel.antennas import moved
from pinchwave.methods.catalogue import SEARCHES, Method, name_of
from pinchwave.pipeline.assessing import assess, joined
from pinchwave.pipeline.chunks import Threads, timed
from pinchwave.pipeline.given import checked
from pinchwave.pipeline.placing import design, solve
from pinchwave.pipeline.result import Batch
from pinchwave.scenario import NotApplicableError, Scenario, ScenarioError
from pinchwave.search.placements import padded
from pinchwave.search.problem import Problem

from .drops import chances_of, dropped
from .plan import Series
from .variables import VARIABLES, own_arrays

Values = dict[str, Floats]  # by variable, each shaped (levels, drops, …)


class ChunkResult(NamedTuple):
    """The values of a chunk, or why its method does not apply."""

    values: Values
    refusal: str = ""


class Workers(Threads):
    """Works out chunks on this machine."""

    def begin(self, series: Series, start: int, stop: int) -> Future[tuple[ChunkResult, float]]:
        """Begin a chunk. With one thread, a user's own function stays in the caller's, which it may rely on."""
        here = self.count == 1 and series.has_own_function
        return self.submit(lambda: timed(compute, series, start, stop, self.closed), here)

    def check(self) -> None:
        """Raise if the chunks under way will never end. Threads always end theirs."""


def compute(series: Series, start: int, stop: int, halt: threading.Event | None = None) -> ChunkResult:
    """Work out the drops from `start` up to `stop`. Once `halt` is set, give up before the next drop."""
    levels, method = list(map(Problem.of, series.levels)), series.method
    antennas = dropped(series.levels[0], series.study, start, stop)
    chances = chances_of(series.study.drops, start, stop) if "samples" in series.variables else None
    try:
        if method is None:
            bounds = [bounds_of([levels[0].at(row), *levels[1:]], series.effort) for row in _until(halt, antennas)]
            return ChunkResult({series.variables[0]: np.array(bounds).T})
        if levels[0].is_one_link and not callable(method):
            results = _one_link(levels, antennas, method, chances)
        else:
            drops = [
                _at_drop(levels, row, method, start + n, None if chances is None else chances[n : n + 1])
                for n, row in enumerate(_until(halt, antennas))
            ]
            results = [joined(batches) for batches in zip(*drops, strict=True)]
    except NotApplicableError as error:
        if callable(method):
            raise
        return ChunkResult({}, error.cause)
    if chances is not None:
        results = [_with_samples(result, levels[0], chances) for result in results]
    values = {name: _stacked(results, name) for name in series.variables}
    for name, (field, key) in own_arrays(series.levels[0]).items():
        values[name] = np.array([getattr(result, field)[key] for result in results])
    return ChunkResult(values)


def _one_link(levels: list[Problem], antennas: Floats, method: str, chances: Floats | None) -> list[Batch]:
    """All drops at once. A placement for one link suits any budget, unless it is searched for under fading."""
    if levels[0].link is None and name_of(method) in SEARCHES:
        return [solve(level, antennas, method, {}, chances) for level in levels]
    return assess(levels, antennas, design(levels[0], antennas, method, {}), method, chances)


def _with_samples(batch: Batch, problem: Problem, chances: Floats) -> Batch:
    """At a swept value where nothing is random, every quantile is the one value."""
    if batch._samples is not None:
        return batch
    values = batch.rate if problem.scenario.objective == "outage" else batch.value
    return replace(batch, _samples=np.broadcast_to(values[:, None], chances.shape))


def _until(halt: threading.Event | None, antennas: Floats) -> Iterator[Floats]:
    for row in antennas:
        if halt and halt.is_set():
            raise CancelledError
        yield row


def _stacked(results: list[Batch], name: str) -> Floats:
    """One field of each level's batch. Placements that all levels share are kept once."""
    variable = VARIABLES[name]
    arrays = [getattr(result, variable.field or name) for result in results]
    if variable.last != ("pinch",):
        return np.array(arrays, float)
    if all(
        array is arrays[0] and r.positions is results[0].positions for array, r in zip(arrays, results, strict=True)
    ):
        return _at_pinches(results[0], arrays[0])[None]
    rows = [row for result, array in zip(results, arrays, strict=True) for row in _at_pinches(result, array)]
    return padded(rows).reshape(len(results), len(results[0].positions), -1)


def _at_pinches(batch: Batch, field: Any) -> Floats:
    """A field with an entry for each pinch, with NaN past a row's last pinch and where the result has no such field."""
    if field is batch.positions:
        return np.asarray(field)
    return np.where(np.isnan(batch.positions), np.nan, np.nan if field is None else field)


def _at_drop(levels: list[Problem], antennas: Floats, method: Method, drop: int, chances: Floats | None) -> list[Batch]:
    """Each level's result for one drop. An error in a user's own function says which drop it was."""
    try:
        if callable(method) and len(levels) > 1:
            return _own_method(levels, antennas, method, chances)
        return [solve(level, antennas[None], method, {}, chances) for level in levels]
    except ScenarioError as error:
        if isinstance(error, NotApplicableError) and not callable(method):
            raise
        where = f"in drop {drop}, with the first antenna at {antennas[:1].round(3).tolist()}"
        raise ScenarioError(f"{error.cause} ({where})", error.key) from error.__cause__


def _own_method(
    levels: list[Problem], antennas: Floats, method: Callable[..., Any], chances: Floats | None
) -> list[Batch]:
    """Call a user's method once for all levels, unless it looks at the power or the noise."""
    watched = Watched.of(moved(levels[0].scenario, antennas))
    first = checked(levels[0], method(watched), key=f"positions from {name_of(method)}")
    if not object.__getattribute__(watched, "budget_read"):
        return assess(levels, antennas[None], first, method, chances)
    later = [solve(level, antennas[None], method, {}, chances) for level in levels[1:]]
    return assess(levels[:1], antennas[None], first, method, chances) + later


class Watched(Scenario):
    """A scenario that notes a reading of its budget, also one in bulk by a copy or a dump.

    If a user's own method reads neither power nor noise, its placement holds for all their values.
    """

    __slots__ = ("budget_read",)
    __hash__ = Scenario.__hash__

    @classmethod
    def of(cls, scenario: Scenario) -> "Watched":
        """A watched twin."""
        twin = cls.model_construct(scenario.model_fields_set, **vars(scenario))
        object.__setattr__(twin, "budget_read", False)
        return twin

    def __getattribute__(self, name: str) -> Any:
        if name in ("power_dbm", "noise_dbm", "__dict__"):
            object.__setattr__(self, "budget_read", True)
        return super().__getattribute__(name)
