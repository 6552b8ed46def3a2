"""One chunk of a series: what a thread or a cluster's worker does."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from typing import Any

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
from pinchwave.search.problem import Problem

from .drops import chances_of, dropped
from .plan import Series
from .variables import VARIABLES, Variable, own_arrays

Values = dict[str, Floats]  # by variable, each shaped (levels, drops, …)
ChunkResult = Values | str  # a chunk's values, or why its method does not apply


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
            return {series.variables[0]: np.array(bounds).T}
        if levels[0].is_one_link and not callable(method):
            results = _at_levels(levels, antennas, method, chances)
        else:
            drops = [
                _at_drop(levels, row, method, start + n, None if chances is None else chances[n : n + 1])
                for n, row in enumerate(_until(halt, antennas))
            ]
            results = [joined(batches) for batches in zip(*drops, strict=True)]
    except NotApplicableError as error:
        return error.cause
    if chances is not None:
        results = [_with_samples(result, levels[0], chances) for result in results]
    values = {name: _stacked(results, VARIABLES[name]) for name in series.variables}
    for name, (field, key) in own_arrays(series.levels[0]).items():
        values[name] = np.array([getattr(result, field)[key] for result in results])
    return values


def _until(halt: threading.Event | None, antennas: Floats) -> Iterator[Floats]:
    for row in antennas:
        if halt and halt.is_set():
            raise CancelledError
        yield row


def _at_drop(levels: list[Problem], antennas: Floats, method: Method, drop: int, chances: Floats | None) -> list[Batch]:
    """Each level's result for one drop. An error in a user's own function says which drop it was."""
    try:
        return _at_levels(levels, antennas[None], method, chances)
    except ScenarioError as error:
        if isinstance(error, NotApplicableError) and not callable(method):
            raise
        where = f"in drop {drop}, with the first antenna at {antennas[:1].round(3).tolist()}"
        raise ScenarioError(f"{error.cause} ({where})", error.key) from error.__cause__


def _at_levels(levels: list[Problem], antennas: Floats, method: Method, chances: Floats | None) -> list[Batch]:
    """Each level's result. The first level's placement serves them all, if it cannot depend on power and noise.

    That holds for a user's method that reads neither, and for one link, unless it is searched for under fading.
    """
    first = levels[0]
    if callable(method) and len(levels) > 1:
        watched = Watched.of(moved(first.scenario, antennas[0]))
        placements = checked(first, method(watched), key=f"positions from {name_of(method)}")
        serves_all = not object.__getattribute__(watched, "budget_read")
    else:
        placements = design(first, antennas, method, {})
        serves_all = first.is_one_link and (first.link is not None or name_of(method) not in SEARCHES)
    if serves_all:
        return assess(levels, antennas, placements, method, chances)
    later = [solve(level, antennas, method, {}, chances) for level in levels[1:]]
    return assess([first], antennas, placements, method, chances) + later


def _with_samples(batch: Batch, problem: Problem, chances: Floats) -> Batch:
    """At a swept value where nothing is random, every quantile is the one value."""
    if batch._samples is not None:
        return batch
    values = batch.rate if problem.scenario.objective == "outage" else batch.value
    return replace(batch, _samples=np.broadcast_to(values[:, None], chances.shape))


def _stacked(results: list[Batch], variable: Variable) -> Floats:
    """One field of each level's batch. Placements that all levels share are kept once."""
    field = variable.field or variable.name
    if variable.last != ("pinch",):
        return np.array([getattr(result, field) for result in results], float)
    if all(result.positions is results[0].positions for result in results):
        results = results[:1]
    stacked = np.full((len(results), len(results[0].rate), max(r.positions.shape[1] for r in results)), np.nan)
    for level, result in zip(stacked, results, strict=True):
        if (values := getattr(result, field)) is not None:  # the conventional arrays have no amplitudes
            np.copyto(level[:, : values.shape[1]], values, where=~np.isnan(result.positions))
    return stacked


class Watched(Scenario):
    """A scenario that notes a reading of its budget, also one in bulk by a copy or a dump."""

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
