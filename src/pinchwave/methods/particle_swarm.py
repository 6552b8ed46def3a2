"""`particle-swarm`: the baseline of most papers that state an objective of their own."""

import numpy as np

from pinchwave._types import Floats
from pinchwave.scenario.units import counted
from pinchwave.search.baselines import batch_values
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .outward import require_count

_INERTIA, _PULL = 0.7298, 1.4962  # the usual constriction coefficients of Clerc and Kennedy


def particle_swarm(
    problem: Problem, antennas: Floats, *, particles: int = 100, iterations: int = 200, seed: int = 0
) -> Placements:
    """Global-best particle swarm optimisation. Each particle is a placement, moved to the nearest feasible one."""
    require_count(*problem.network.feeds)
    particles = counted(particles, "particles", 100_000, "give 1 to 100,000")
    iterations = counted(iterations, "iterations", 1_000_000, "give 1 to 1,000,000")
    seed = counted(seed, "seed", 2**63, "give a whole number from 0 up") if seed != 0 else 0
    return Placements(np.array([_swarm(problem.at(row), particles, iterations, seed) for row in antennas]))


def _swarm(problem: Problem, particles: int, iterations: int, seed: int) -> Floats:
    network, random = problem.network, np.random.default_rng(seed)
    valued, x = batch_values(problem), network.random_placements(random, particles)
    velocity, best, tops = np.zeros(x.shape), x.copy(), valued(x)
    for _ in range(iterations):
        own, shared = _PULL * random.random((2, *x.shape))
        velocity = _INERTIA * velocity + own * (best - x) + shared * (best[tops.argmax()] - x)
        x = network.made_feasible(x + velocity)
        values = valued(x)
        better = values > tops
        best[better], tops[better] = x[better], values[better]
    return np.asarray(best[tops.argmax()])
