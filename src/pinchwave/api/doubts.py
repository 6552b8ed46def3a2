"""Warnings about results that are right, but may not be what was meant."""

import warnings

import numpy as np

from pinchwave.objectives.own import TOLERANCE
from pinchwave.objectives.schemes import scheme_of
from pinchwave.pipeline.result import Batch
from pinchwave.scenario import Scenario, ScenarioWarning


def warned(scenario: Scenario, batch: Batch) -> Batch:
    """A batch of results, after a warning if one is not feasible, or some user gets nothing."""
    if message := _ruled_out(scenario, batch) or _unserved(scenario, batch) or _short_of_targets(scenario, batch):
        warnings.warn(message, ScenarioWarning, stacklevel=3)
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
