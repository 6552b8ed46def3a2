"""Quick values of whole placements, for methods that need nothing else of the objective."""

from collections.abc import Callable

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.objectives.interface import QUICK, Design
from pinchwave.objectives.serving import adapt
from pinchwave.search.problem import Problem

from .task import Task, prepare, refresh

_LINK_DRAWS, _DRAWS = 509, 31  # behind a mean: a swarm values thousands of placements, and a network's draws are dear


def batch_values(problem: Problem) -> Callable[[Floats], Floats]:
    """A function from positions (batch, pinches) to their values. The higher is the better."""
    network = problem.network
    if network.randomness:
        task, design = prepare(problem, draws=_LINK_DRAWS if problem.is_one_link else _DRAWS)

    def values(positions: Floats) -> Floats:
        if network.randomness:
            return _means(task, design, positions)
        channels = network.channels(positions)
        if problem.is_one_link:
            return np.asarray((abs(channels) ** 2).sum(axis=(1, 2, 3)))
        if network.feeding == "aggregate":
            channels = channels.sum(axis=3, keepdims=True) / np.sqrt(channels.shape[3])
        return problem.objective.values(positions, channels)

    return values


@kernel
def _means(task: Task, design: Design, positions: Floats) -> Floats:
    values = np.empty(len(positions))
    for b in range(len(positions)):
        for n in range(positions.shape[1]):
            design.positions[n] = positions[b, n]
        for feed in range(len(task.guides.feeds)):
            refresh(task.guides, design, feed)
        values[b] = adapt(task.rules, design, True, QUICK)
    return values
