"""What the literature's searches need of the joint search: coordinate ascent on a grid, and values of placements."""

import math
from collections.abc import Callable

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.objectives.interface import QUICK, Design
from pinchwave.objectives.precoding import adapt
from pinchwave.scenario.allowed import contains
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .moves import MOST_HARDNESS, move_pinches
from .search import restart_strategy
from .starts import FOCUS_NODES, start
from .task import DISTANCE, PLACE, Task, placement_of, prepare, refresh

_NODES_A_WAVELENGTH = 16
_REACH = 0.3  # distances beyond the outermost users, where the amplitude has fallen by 4%
_MOST_NODES, _MOST_ENTRIES = 8000, 2e6  # nodes, and nodes × antennas, on one guide
MOST_SWEEPS = 20
_LINK_DRAWS, _DRAWS = 509, 31  # behind a mean: a swarm values thousands of placements, and a network's draws are dear


def coordinate_ascent(problem: Problem) -> Placements:
    """From each guide focused on a user of its own, sweep over the pinches until none moves."""
    task, design = prepare(problem)
    grids = [grid_of(problem, feed, foci) for feed, foci in enumerate(task.foci)]
    start(task._replace(nodes=FOCUS_NODES), design, 0)
    restart_strategy(task, design, 0)
    best, top = placement_of(task, design), -math.inf
    for _ in range(MOST_SWEEPS):
        before = design.positions.copy()
        value = [move_pinches(task, design, feed, grid, 0, MOST_HARDNESS) for feed, grid in enumerate(grids)][-1]
        if value > top:
            best, top = placement_of(task, design), value
        if np.array_equal(before, design.positions):
            break
    return best


def grid_of(problem: Problem, feed: int, foci: Floats) -> Floats:
    """The places that a feed's pinches try: those near the users, and the ends of what is allowed."""
    guide, sizes, record = problem.network.feeds[feed], problem.network.sizes, problem.network.layout.records[feed]
    allowed = problem.network.layout.allowed[record["first_interval"] : record["end_interval"]]
    low, high = min(foci[:, PLACE] - _REACH * foci[:, DISTANCE]), max(foci[:, PLACE] + _REACH * foci[:, DISTANCE])
    low, high = max(low, allowed[0, 0]), min(high, allowed[-1, 1])
    most = int(min(_MOST_NODES, _MOST_ENTRIES / (len(sizes) * max(sizes)) + 2))
    if guide.on_sites:
        sites = allowed[:, 0]
        sites = sites if len(sites) <= most else sites[(sites >= low) & (sites <= high)]
        return np.ascontiguousarray(sites[:: 1 + len(sites) // (most + 1)])
    grid = np.linspace(low, high, min(int((high - low) / guide.wavelength * _NODES_A_WAVELENGTH) + 2, most))
    return np.concatenate([grid[contains(allowed, grid)], allowed.ravel()])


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
