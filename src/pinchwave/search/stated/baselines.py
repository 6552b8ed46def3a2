"""The literature's searches, for an objective with variables or constraints."""

from collections.abc import Callable

import numpy as np

from pinchwave._types import Floats
from pinchwave.search.joint.baselines import MOST_SWEEPS, grid_of
from pinchwave.search.joint.task import find_foci
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .climbing import Population, climbed
from .landscape import Landscape
from .search import first_points, movable
from .variables import ROUGH_BLOCK, best_variables, steps_for

_SWARM_STEPS = 3  # of a particle's variables at each new place, from where they were at the last
_DRAWN_NODES = 200  # of a guide's grid over draws, where each costs as much as a hundred without


@np.errstate(all="ignore")
def alternate(problem: Problem) -> Placements:
    """In turn, choose the variables, and move each pinch to its best grid point with them held, until none moves."""
    land, random = movable(problem), np.random.default_rng(0)
    held, foci = Landscape(problem, ROUGH_BLOCK, held=True), find_foci(problem.network.guides(1.0))
    grids = [grid_of(problem, feed, own) for feed, own in enumerate(foci)]
    grids = [grid[:: 1 if land.draws == 1 else 1 + len(grid) // _DRAWN_NODES] for grid in grids]
    x = first_points(land, foci, random, 1)[0, : land.pinches]
    one = Population.at(land, np.concatenate([x, best_variables(problem, x, None)])[None], random)
    for _ in range(MOST_SWEEPS):
        one = climbed(held, one, steps_for(held))
        before = one.points.copy()
        for pinch, feed in enumerate(np.repeat(np.arange(len(grids)), problem.network.layout.counts)):
            tries = np.repeat(one.points, 1 + len(grids[feed]), axis=0)
            tries[1:, pinch] = grids[feed]
            one.points = land.allowed(tries[one.merits(land(tries[None])).argmax(axis=1)])
        if np.array_equal(before, one.points):
            break
    return Placements(one.points[:, : land.pinches])


def particle_values(problem: Problem) -> Callable[[Floats], Floats]:
    """A function from a swarm's positions to their merits. Each particle's variables follow it."""
    land, random = Landscape(problem, ROUGH_BLOCK._replace(size=31), held=True), np.random.default_rng(0)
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
