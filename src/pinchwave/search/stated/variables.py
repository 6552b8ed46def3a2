"""The best variables for a placement that is held, and what the two give together.

If anything is random, the variables know only its statistics, as the positions do. They are chosen on some draws and
scored on others.
"""

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.randomness import Block, block_size
from pinchwave.objectives.interface import Outcome, Samples
from pinchwave.search.problem import Problem

from .climbing import Population, climbed, finished
from .landscape import Landscape

# The draws on which many points are compared, and those on which the best of them finish. No result is scored on them.
ROUGH_BLOCK, FINE_BLOCK = Block(61, 1000), Block(127, 1001, 8)
_SCORED_DRAWS = 32_749  # at which a chance of 0.01 has a standard error of 5%, even from independent draws
_STARTS, _DRAFTS = 32, 8  # of the variables; half of the starts are the best of so many random drafts each
_ROUNDS = 3  # of climbing, after each of which the better half go on
_MOST_NUMBERS = 4000  # starts × free numbers × √draws, past which there are fewer starts


def steps_for(land: Landscape) -> int:
    """The steps of one climb. BFGS learns about one direction a step, and steps over draws are dear."""
    return min(20 + 2 * len(land.axes), 100) // (1 if land.draws == 1 else 4)


def best_of(problem: Problem, land: Landscape, population: Population, count: int) -> Floats:
    """The point at which the best of a population's first members ends. Over draws, only one finishes."""
    fine = Landscape(problem, FINE_BLOCK, land.held, land.amplitudes)
    few, steps = (count, 4 * steps_for(land)) if land.draws == 1 else (1, steps_for(land))
    return np.asarray(finished(fine, population[population.order()[:few]], steps).points[0])


@np.errstate(all="ignore")
def best_variables(problem: Problem, positions: Floats, amplitudes: Floats | None) -> Floats:
    """The free numbers of the best variables found, by successive halving from seeded random starts."""
    land, random = Landscape(problem, ROUGH_BLOCK, True, amplitudes), np.random.default_rng(0)
    if not (size := land.own.domains.size):
        return np.empty(0)
    count = int(np.clip(_MOST_NUMBERS / size / land.draws**0.5, 2, _STARTS))
    free = land.own.domains.drawn(random, count * _DRAFTS)
    drafts = Population.at(land, np.hstack([np.tile(positions, (len(free), 1)), free]), random)
    population = drafts[np.concatenate([drafts.order()[: count // 2], np.arange(count // 2)])]
    for _ in range(_ROUNDS):
        population = climbed(land, population, steps_for(land))
        population = population[population.order()[: len(population.points) // 2 + 1]].rescaled(land, random)
    return best_of(problem, land, population, len(population.points))[land.pinches :]


def scored(problem: Problem, positions: Floats, amplitudes: Floats | None, free: Floats) -> tuple[Outcome, Samples]:
    """What a placement and its variables give, on fresh draws if anything is random."""
    land = Landscape(problem, Block(block_size(min(_SCORED_DRAWS, problem.network.most_draws)), 2), True, amplitudes)
    return land.own.outcome_with(positions, land.channels(positions[None])[0], free)
