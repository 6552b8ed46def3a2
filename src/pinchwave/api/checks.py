"""What the public functions check: their arguments before the work, and its result after it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pinchwave.methods.catalogue import Method, check_options, name_of
from pinchwave.objectives.own import TOLERANCE
from pinchwave.objectives.schemes import scheme_of
from pinchwave.pipeline.given import checked
from pinchwave.pipeline.result import Batch
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.scenario.errors import warn
from pinchwave.scenario.units import counted, number
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

_MOST_EFFORT = 100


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
        if 0 < (value := number(float(effort) if isinstance(effort, bool) else effort)) <= _MOST_EFFORT:
            return value
    raise ScenarioError(f"{effort!r} is out of range; give a number above 0 and at most {_MOST_EFFORT}", "effort")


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


def warned(scenario: Scenario, batch: Batch) -> Batch:
    """A batch of results, after a warning if one is not feasible, or some user gets nothing."""
    if message := _ruled_out(scenario, batch) or _unserved(scenario, batch) or _short_of_targets(scenario, batch):
        warn(message)
    return batch


def _ruled_out(scenario: Scenario, batch: Batch) -> str:
    if not callable(scenario.objective) or batch.feasible.all():
        return ""
    for name, entries in batch.constraints.items():
        if not (least := entries.min(initial=0)) >= -TOLERANCE:
            cause = f"{batch.method} cannot meet the constraint {name!r}{_in_rows(batch)}, so feasible is False"
            return f"{cause}: an entry is {least:.4g}, and should be at least 0; loosen it or raise power_dbm"
    cause = f"your objective is −∞ for the placement of {batch.method}{_in_rows(batch)}, so feasible is False"
    return f"{cause}; a finite penalty that grows with the shortfall shows a search the way"


def _in_rows(batch: Batch) -> str:
    return f" in {(~batch.feasible).sum():,} of {len(batch.feasible):,} rows" if len(batch.feasible) > 1 else ""


def _unserved(scenario: Scenario, batch: Batch) -> str:
    if batch.user_rates.all():
        return ""
    blocked = np.ravel((~batch.user_channels.any(axis=(2, 3))).any(axis=0)).tolist()
    if any(blocked) or len(blocked) == 1:
        who = "the user" if len(blocked) == 1 else f"user[{blocked.index(True)}]"
        cause = f"{who} is fully blocked from the pinches of {batch.method}, so its rate is 0"
        return f"{cause}; check the obstacles and any pattern"
    if not scheme_of(scenario).sum_serves_few or scenario.objective == "min_power" or not batch.feasible.all():
        return ""
    mend = 'objective = "min_rate" serves all, and so does a target_rate for each'
    if scheme_of(scenario).takes_turns:
        mend += '; what papers mostly mean by TDMA is placement = "per_slot" with slots = "equal"'
    return f'with "{scenario.access}", the best sum leaves users unserved; {mend}'


def _short_of_targets(scenario: Scenario, batch: Batch) -> str:
    if batch.feasible.all() or (scenario.objective == "outage" and batch.outage.max() < 1):
        return ""
    targets, row = [user.target_rate for user in scenario.user], int(batch.feasible.argmin())
    user = int((targets - batch.user_rates[row]).argmax())
    example = f"user[{user}] gets {batch.user_rates[row, user]:.4g} of {targets[user]:g} bit/s/Hz"
    cause = f"{batch.method} cannot meet every target_rate{_in_rows(batch)}, so feasible is False"
    return f"{cause}: {example}; lower the targets or raise power_dbm"
