"""From a problem and a method to placements, and on to their result."""

import functools
from collections.abc import Mapping
from typing import Any

from pinchwave._interrupts import interruptible
from pinchwave._types import Floats
from pinchwave.channel.antennas import moved
from pinchwave.methods.catalogue import METHODS, Method, is_array, name_of
from pinchwave.scenario import NotApplicableError
from pinchwave.search.outcomes import better
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .assessing import assess
from .given import checked
from .parts import on_best_feed, slot_by_slot
from .result import Batch


def solve(
    problem: Problem, antennas: Floats, method: Method, options: Mapping[str, Any], chances: Floats | None = None
) -> Batch:
    """The whole pipeline, for each of `antennas` (batch, antennas, 3)."""
    return assess([problem], antennas, design(problem, antennas, method, options), method, chances)[0]


@interruptible()
def design(problem: Problem, antennas: Floats, method: Method, options: Mapping[str, Any]) -> Placements:
    """A method's placements for `antennas` (batch, antennas, 3). The option `start` has a checked row for each."""
    name = name_of(method)
    if callable(method):
        given = (method(moved(problem.scenario, row), **options) for row in antennas)
        return Placements.joined([checked(problem, x, key=f"positions from {name}") for x in given])
    found = _built_in(name, options, problem, antennas, start := options.get("start"))
    if start is None:
        return found
    starts = Placements(start)
    return Placements.joined([better(problem.at(row), found.row(n), starts.row(n)) for n, row in enumerate(antennas)])


def _built_in(
    name: str, options: Mapping[str, Any], problem: Problem, antennas: Floats, start: Floats | None
) -> Placements:
    in_parts = functools.partial(_built_in, name, options)
    if problem.slots > 1 and not is_array(name):
        return slot_by_slot(problem, antennas, start, in_parts)
    if problem.network.feeding == "select" and not is_array(name):
        return on_best_feed(problem, antennas, start, in_parts)
    try:
        return METHODS[name](problem, antennas, **(options if start is None else {**options, "start": start}))
    except NotApplicableError as error:
        raise NotApplicableError(error.cause, name) from None
