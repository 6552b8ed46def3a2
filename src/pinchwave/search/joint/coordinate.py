"""Plain coordinate ascent on a fixed grid, which is `element-wise` for any objective."""

import math

import numpy as np

from pinchwave._types import Floats
from pinchwave.scenario.allowed import contains
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .local_search import restart_strategy
from .moves import move_pinches
from .starts import start
from .task import DISTANCE, PLACE, placement_of, prepare
from .tuning import FOCUS_NODES, MOST_HARDNESS

_NODES_A_WAVELENGTH = 16
_REACH = 0.3  # distances beyond the outermost users, where the amplitude has fallen by 4%
_MOST_NODES, _MOST_ENTRIES = 8000, 2e6  # nodes, and nodes × antennas, on one guide
_MOST_SWEEPS = 20


def coordinate_ascent(problem: Problem) -> Placements:
    """From each guide focused on a user of its own, sweep over the pinches until none moves."""
    task, design = prepare(problem)
    grids = [_grid(problem, feed, foci) for feed, foci in enumerate(task.foci)]
    start(task._replace(nodes=FOCUS_NODES), design, 0)
    restart_strategy(task, design, 0)
    best, top = placement_of(task, design), -math.inf
    for _ in range(_MOST_SWEEPS):
        before = design.positions.copy()
        value = [move_pinches(task, design, feed, grid, 0, MOST_HARDNESS) for feed, grid in enumerate(grids)][-1]
        if value > top:
            best, top = placement_of(task, design), value
        if np.array_equal(before, design.positions):
            break
    return best


def _grid(problem: Problem, feed: int, foci: Floats) -> Floats:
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
