"""Checks on the arguments that public functions share."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pinchwave.methods.catalogue import Method, check_options, name_of
from pinchwave.pipeline.given import checked
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.scenario.units import counted, number
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem


def as_scenario(scenario: Scenario | Mapping[str, Any]) -> Scenario:
    """A Scenario, also from a dict of its keys."""
    if isinstance(scenario, Mapping):
        return Scenario(**scenario)
    if not isinstance(scenario, Scenario):
        raise ScenarioError(f"{scenario!r:.60} is not a scenario; read a file with pinchwave.load first")
    return scenario


def check_effort(effort: float) -> float:
    """The effort as a float. One that `bound` and `optimal` do not take is refused."""
    with suppress(ValueError):
        if 0 < (value := number(float(effort) if isinstance(effort, bool) else effort)) <= 100:
            return value
    raise ScenarioError(f"{effort!r} is out of range; give a number above 0 and at most 100", "effort")


def checked_options(
    problem: Problem, method: Method, options: dict[str, Any], rows: int | None = None
) -> dict[str, Any]:
    """A method's options. `optimal`'s `start` becomes an array with a placement for each of a batch's `rows`."""
    check_options(method, options)
    if callable(method) or name_of(method) != "optimal":
        return options
    seed, start = options.get("seed", 0), options.get("start")
    seed = 0 if np.array_equal(seed, 0) else counted(seed, "seed", 2**63 - 1, "give a whole number from 0 up")
    if start is not None and rows and np.iterable(start) and all(map(np.iterable, start)):
        if (count := len(list(start))) != rows:
            mend = "give one flat placement for all of them, or one for each"
            raise ScenarioError(f"has {count} placements for {rows} places of the users; {mend}", "start")
        if problem.network.layout.auto and isinstance(start, np.ndarray) and start.dtype == float:
            start = [x[~np.isnan(x)] for x in start]  # the short rows of a result end in NaN
        start = Placements.joined([checked(problem, x, key=f"start[{n}]") for n, x in enumerate(start)]).positions
    elif start is not None:
        start = checked(problem, start, key="start").positions.repeat(rows or 1, axis=0)
    return {"start": start, "effort": check_effort(options.get("effort", 1.0)), "seed": seed}
