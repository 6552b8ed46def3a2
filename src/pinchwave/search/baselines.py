"""What the literature's searches need for any objective: coordinate ascent on a grid, and values of placements."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.objectives.interface import Design
from pinchwave.scenario.allowed import contains

from .joint.moves import MOST_HARDNESS, move_pinches
from .joint.search import restart_strategy
from .joint.starts import FOCUS_NODES, start
from .joint.task import DISTANCE, PLACE, Task, find_foci, placement_of, prepare, value_as_placed
from .placements import Placements
from .problem import Problem
from .stated.climbing import Landscape, Population, climbed
from .stated.search import ROUGH_BLOCK, best_variables, first_points, movable, steps_for

_NODES_A_WAVELENGTH = 16
_REACH = 0.3  # distances beyond the outermost users, where the amplitude has fallen by 4%
_MOST_NODES, _MOST_ENTRIES = 8000, 2e6  # nodes, and nodes × antennas, on one guide
_MOST_SWEEPS = 20  # a safeguard: a sweep in which no pinch moves usually ends it
_DRAWN_NODES = 200  # of a guide's grid over draws, where each costs as much as a hundred without
_SWARM_STEPS = 3  # of a particle's variables at each new place, from where they were at the last
_LINK_DRAWS, _DRAWS = 509, 31  # behind a mean: a swarm values thousands of placements, and a network's draws are dear


def coordinate_ascent(problem: Problem) -> Placements:
    """From each guide focused on a user of its own, sweep over the pinches until none moves."""
    if problem.is_whole:
        return _alternate(problem)
    task, design = prepare(problem)
    grids = [_grid_of(problem, feed, foci) for feed, foci in enumerate(task.foci)]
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


@np.errstate(all="ignore")
def _alternate(problem: Problem) -> Placements:
    """In turn, choose the variables, and move each pinch to its best grid point with them held, until none moves."""
    land, random = movable(problem), np.random.default_rng(0)
    held, foci = Landscape(problem, ROUGH_BLOCK, held=True), find_foci(problem.network.guides(1.0))
    grids = [_grid_of(problem, feed, own) for feed, own in enumerate(foci)]
    grids = [grid[:: 1 if land.draws == 1 else 1 + len(grid) // _DRAWN_NODES] for grid in grids]
    x = first_points(land, foci, random, 1)[0, : land.pinches]
    one = Population.at(land, np.concatenate([x, best_variables(problem, x, None)])[None], random)
    for _ in range(_MOST_SWEEPS):
        one = climbed(held, one, steps_for(held))
        before = one.points.copy()
        for pinch, feed in enumerate(land.feed_of):
            tries = np.repeat(one.points, 1 + len(grids[feed]), axis=0)
            tries[1:, pinch] = grids[feed]
            one.points = land.allowed(tries[one.merits(land(tries[None])).argmax(axis=1)])
        if np.array_equal(before, one.points):
            break
    return Placements(one.points[:, : land.pinches])


def _grid_of(problem: Problem, feed: int, foci: Floats) -> Floats:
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
    """A function from a swarm's positions (particles, pinches) to their values. The higher is the better."""
    if problem.is_whole:
        return _values_with_variables(problem)
    if problem.network.randomness:
        return partial(_means, *prepare(problem, draws=_LINK_DRAWS if problem.is_one_link else _DRAWS))
    return partial(_nominal_values, problem)


def _nominal_values(problem: Problem, positions: Floats) -> Floats:
    channels = problem.network.channels(positions)
    if problem.is_one_link:
        return np.asarray((abs(channels) ** 2).sum(axis=(1, 2, 3)))
    if problem.network.feeding == "aggregate":
        channels = channels.sum(axis=3, keepdims=True) / np.sqrt(channels.shape[3])
    return problem.objective.values(positions, channels)


@kernel
def _means(task: Task, design: Design, positions: Floats) -> Floats:
    values = np.empty(len(positions))
    for b in range(len(positions)):
        for n in range(positions.shape[1]):
            design.positions[n] = positions[b, n]
        values[b] = value_as_placed(task, design)
    return values


def _values_with_variables(problem: Problem) -> Callable[[Floats], Floats]:
    """Each particle's variables follow it."""
    land, random = Landscape(problem, ROUGH_BLOCK._replace(size=_DRAWS), held=True), np.random.default_rng(0)
    swarm: Population | None = None

    @np.errstate(all="ignore")
    def values(positions: Floats) -> Floats:
        nonlocal swarm
        if swarm is None:
            swarm = Population.at(land, np.hstack([positions, land.own.domains.drawn(random, len(positions))]), random)
        swarm.points[:, : land.pinches] = positions
        swarm.points = (moved := climbed(land, swarm, _SWARM_STEPS if land.draws == 1 else 1)).points
        return swarm.merits(moved.figures[:, None])[:, 0]

    return values
