"""Batches of places for the users. A row holds the antennas of all users, one user after another."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pinchwave._jit import leaf
from pinchwave._types import Floats
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.scenario.constants import MAX_ANTENNAS, MAX_COORDINATE
from pinchwave.scenario.scenario import clearance

from .guide import Guide, guide_of
from .response import project


def checked_antennas(
    scenario: Scenario, antennas: ArrayLike, key: str = "antennas", guides: Sequence[Guide] = ()
) -> Floats:
    """A batch of antennas (batch, antennas, 3), checked as a scenario's own are. Its `guides` may be known already."""
    if any(user.channel is not None for user in scenario.user):
        raise ScenarioError("a channel table holds for one place of the user only; remove the table or use place", key)
    try:
        points = np.asarray(antennas).astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise ScenarioError("is not a regular array of real numbers; give (batch, antennas, 3)", key) from None
    points = shaped_antennas(scenario, np.require(points, requirements=["C", "W"]), key)
    if not -MAX_COORDINATE <= points.min() <= points.max() <= MAX_COORDINATE:
        raise ScenarioError(f"holds NaN or a coordinate past the limit of {MAX_COORDINATE:g} m; mend it", key)
    for index in range(len(scenario.waveguide)):
        row = first_too_close(
            guides[index] if guides else guide_of(scenario, index), points.reshape(-1, 3), clearance(scenario)
        )
        if row >= 0:
            point = points.reshape(-1, 3)[row].tolist()
            raise ScenarioError(f"the antenna at {point} is on waveguide[{index}]; keep users off the guide", key)
    return points


@leaf
def first_too_close(guide: Guide, points: Floats, clearance: float) -> int:
    """The first of `points` (n, 3) that is within `clearance` of the guide, or −1."""
    for row in range(len(points)):
        along, across2 = project(guide, points, row)
        if max(-along, along - guide.length, 0.0) ** 2 + across2 < clearance * clearance:
            return row
    return -1


def shaped_antennas(scenario: Scenario, points: Floats, key: str = "antennas") -> Floats:
    """An array or a tensor as (batch, antennas, 3), whatever its values."""
    counts = [user.count for user in scenario.user]
    if points.ndim == 4 and [points.shape[2]] * points.shape[1] == counts:
        points = points.reshape(len(points), sum(counts), points.shape[3])
    points = _without_singletons(points, sum(counts))
    if len(counts) > 1:
        if points.shape[1:] != (sum(counts), 3) or 0 in points.shape:
            mend = f"give (batch, {sum(counts)}, 3): the users' {counts} antennas, one user after another"
            raise ScenarioError(f"has shape {tuple(points.shape)}; {mend}", key)
    elif points.ndim != 3 or points.shape[2] != 3 or 0 in points.shape or points.shape[1] > MAX_ANTENNAS:
        raise ScenarioError(f"has shape {tuple(points.shape)}; give (batch, 1 to {MAX_ANTENNAS} antennas, 3)", key)
    return points


def _without_singletons(points: Floats, count: int) -> Floats:
    """A batch with extra axes of length 1 as (batch, count, 3), where the users' `count` of antennas shows how."""
    sizes = [size for size in points.shape if size != 1]
    row = [count, 3] if count > 1 else [3]
    if points.ndim > 3 and row in (sizes, sizes[1:]):
        return points.reshape(-1, count, 3)
    return points


def moved(scenario: Scenario, antennas: Floats) -> Scenario:
    """The scenario with the users' antennas (antennas, 3) elsewhere."""
    if np.array_equal(antennas, antennas_of(scenario)):
        return scenario
    line = dict.fromkeys(["center", "count", "span", "axis"])
    parts = np.split(antennas, np.cumsum([user.count for user in scenario.user[:-1]], dtype=int))
    users = [user.replace(antennas=points, **line) for user, points in zip(scenario.user, parts, strict=True)]
    return scenario.replace(user=users)


def antennas_of(scenario: Scenario) -> Floats:
    """The scenario's own row."""
    return np.array([point for user in scenario.user for point in user.antennas], float).reshape(-1, 3)
