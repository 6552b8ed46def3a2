"""Positions and variables together, step by step.

1. A population starts with random variables, and with each guide's pinches near some of the users. With several
   guides or anything random, the best placements for related problems join it. It climbs.
2. In each round, every member has children in which a few pinches jump by many cycles. The children climb, and the
   best of each family goes on.
3. Every few rounds the worse half of the members go, and the others have twice the children (successive halving).
4. The last few climb to convergence. Of the best of them and the given starts, the one with the best value wins.

The budget counts evaluations, and random numbers come from the seed, so the result depends on the problem alone.
If anything is random, the variables know only its statistics, as the positions do. They are chosen on some draws and
scored on others.
"""

from collections.abc import Sequence

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.randomness import Block, block_size
from pinchwave.objectives.interface import Outcome, Samples
from pinchwave.scenario import NotApplicableError, ScenarioError
from pinchwave.search.joint.search import search as joint_search
from pinchwave.search.joint.task import DISTANCE, PLACE, find_foci
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .climbing import LENGTHS, Landscape, Population, climbed, finished

_EVALUATIONS = 1.2e6  # of a small problem's function, which take a few seconds
_SMALL = 40  # the pinches × antennas and free numbers of a problem whose evaluation counts as one
_STAND_IN_PATIENCE = 0.5  # of a full joint search, since its result is only a start
_DRAWN_PATIENCE = 0.4  # of the usual over draws, where more searches share the time
_ROUNDS, _LEAST_ROUNDS = 30, 3
_MOST_MEMBERS, _LEAST_MEMBERS, _FINALISTS = 64, 6, 3
_NODES, _DRAWN_NODES = 192, 24  # that a pinch tries in a jump, without and with draws
_MOST_JUMPS = 3  # in one child
_SHARES = 0.02, 0.2, 1.0  # of the way to a jump's channels, at which it is judged: see `_jumped`
_REACHES = 0.03, 0.1, 0.3, 1.0  # of a jump, in distances from the guide to a user
_SPREAD = 0.1  # of a start's pinches about their centre, in the same unit
_ELSEWHERE = 0.25  # the share of starts that lie anywhere, and of jumps that go to another user or anywhere
_RENEWED = 0.1  # the share of children that draw their variables anew
_JITTER = 0.01  # on the others' free numbers, whose slope vanishes at a domain's edge even where leaving it pays

# The draws on which many points are compared, and those on which the best of them finish. No result is scored on them.
ROUGH_BLOCK, FINE_BLOCK = Block(61, 1000), Block(127, 1001, 8)
_SCORED_DRAWS = 32_749  # at which a chance of 0.01 has a standard error of 5%, even from independent draws
_STARTS, _DRAFTS = 32, 8  # of the variables; half of the starts are the best of so many random drafts each
_HALVINGS = 3  # climbs of the variables alone, after each of which the better half go on
_MOST_NUMBERS = 4000  # starts × free numbers × √draws, past which there are fewer starts


@np.errstate(all="ignore")
def search(problem: Problem, patience: float = 1.0, seed: int = 0, starts: Sequence[Placements] = ()) -> Placements:
    """The best placement found, with its variables. The arguments are those of the joint search."""
    land, random = movable(problem), np.random.default_rng(seed)
    patience *= 1 if land.draws == 1 else _DRAWN_PATIENCE
    foci, steps, (members, rounds) = find_foci(land.network.guides(1.0)), steps_for(land), _budget(land, patience)
    starts = (*starts, *_stand_ins(problem, patience, seed))
    given = [np.concatenate([x, best_variables(problem, x, None)]) for x in (start.positions[0] for start in starts)]
    population = Population.at(land, np.vstack([*given, first_points(land, foci, random, 2 * members)]), random)
    for _ in range(2):
        population = climbed(land, population, steps).rescaled(land, random)
    for number in range(rounds):
        kept = round(members * (_FINALISTS / members) ** (number / (rounds - 1)))
        parents = population[population.order()[:kept]].rescaled(land, random)
        family = np.arange(kept + members) % kept
        population = parents[family]
        population.points[kept:] = _children(land, population[kept:], foci, random)
        population = climbed(land, population, steps)
        order = population.order()
        population = population[order[np.unique(family[order], return_index=True)[1]]]
    ends = [np.split(point, [land.pinches]) for point in (best_of(problem, land, population, _FINALISTS), *given)]
    x, free = max(ends, key=lambda end: scored(problem, end[0], None, end[1])[0].merit) if given else ends[0]
    return Placements(x[None], free=free[None])


def movable(problem: Problem) -> Landscape:
    """The landscape in which the pinches move too."""
    if problem.network.layout.adjustable:
        mend = "state the amplitudes as a variable that weights trial.pinch_channels"
        raise NotApplicableError(f'cannot choose radiation = "adjustable" for such an Objective; {mend}')
    return Landscape(problem, ROUGH_BLOCK)


def _stand_ins(problem: Problem, patience: float, seed: int) -> list[Placements]:
    """Placements for built-in objectives. The compiled search matches many guides to users far faster than jumps do."""
    (users, _, guides), patience = problem.network.shape, _STAND_IN_PATIENCE * patience
    goals = ("sum_rate", "min_rate")[:users]
    if problem.network.randomness:
        return [*_nominal_start(problem, patience, seed), *_stand_ins_over_draws(problem, goals, patience, seed)]
    return [joint_search(problem.built_in(goal, "sdma"), patience, seed) for goal in goals if guides > 1]


def _nominal_start(problem: Problem, patience: float, seed: int) -> list[Placements]:
    """The best placement for the nominal channels, if the function has a value on them."""
    try:
        return [search(problem.without_randomness(), _DRAWN_PATIENCE * patience, seed)]
    except ScenarioError:  # the mean of the worst tenth of one draw is NaN; a true fault recurs over the draws
        return []


def _stand_ins_over_draws(problem: Problem, goals: Sequence[str], patience: float, seed: int) -> list[Placements]:
    """Each is searched from the one before. Over draws, jumps are dear and noisy, so the starts decide.

    Variables cannot follow the draws as SDMA's beams do, so WDMA's placements join, which keep users apart by distance.
    """
    users, _, guides = problem.network.shape
    access = "tdma" if guides == 1 else "wdma" if guides >= users > 1 else "sdma"
    kinds = [(goal, access) for goal in goals]
    if access == "wdma":
        kinds.append(("sum_rate", "sdma"))
    nominal = problem.without_randomness().built_in(*kinds[0])  # which matches guides to users more surely
    found = [joint_search(nominal, patience, seed)]
    for kind in kinds:
        found.append(joint_search(problem.built_in(*kind), patience, seed, found[-1:]))
    return found[1:]


def _budget(land: Landscape, patience: float) -> tuple[int, int]:
    """How many members there are, and how many rounds."""
    users, antennas, _ = land.network.shape
    size = max((land.pinches * users * antennas + land.own.domains.size) / _SMALL, 1)
    differences, nodes = (1, _NODES) if land.draws == 1 else (2, _DRAWN_NODES)
    child = steps_for(land) * (differences * len(land.axes) + len(LENGTHS)) + nodes * (1 + _MOST_JUMPS) / 2
    children = patience * _EVALUATIONS / (child * size * land.draws)
    members = int(np.clip(children / _ROUNDS, _LEAST_MEMBERS, _MOST_MEMBERS * max(patience, 1) ** 0.5))
    return members, int(np.clip(children / members, _LEAST_ROUNDS, _ROUNDS * max(patience, 1)))


def first_points(land: Landscape, foci: Floats, random: np.random.Generator, count: int) -> Floats:
    """Starts in which each guide serves one user, or each pinch does, or the guide's pinches lie anywhere."""
    layout, feeds, users = land.network.layout, land.feed_of, foci.shape[1]
    by_guide = random.permuted(np.tile(np.arange(max(len(foci), users)) % users, (count, 1)), axis=1)[:, feeds]
    by_pinch = random.integers(users, size=(count, land.pinches))
    kind = np.arange(count)[:, None] % 4
    focus = foci[feeds, np.choose(kind, [by_guide, by_pinch, by_guide, by_pinch[:, feeds]])]
    anywhere = layout.earliest + random.random((count, len(foci)))[:, feeds] * (layout.latest - layout.earliest)
    centres = np.where(random.random((count, 1)) < _ELSEWHERE, anywhere, focus[..., PLACE])
    x = centres + _SPREAD * focus[..., DISTANCE] * random.uniform(-1, 1, centres.shape)
    return land.allowed(np.hstack([x, land.own.domains.drawn(random, count)]))


def _children(land: Landscape, parents: Population, foci: Floats, random: np.random.Generator) -> Floats:
    """The parents' points after a few jumps each."""
    points, count = parents.points.copy(), len(parents.points)
    jumps, shares = 1 + random.integers(_MOST_JUMPS, size=count), random.choice(_SHARES, count)
    for number in range(jumps.max()):
        rows = jumps > number
        points[rows] = _jumped(land, parents[rows], points[rows], shares[rows], foci, random)
    drawn, free = land.own.domains.drawn(random, count), points[:, land.pinches :]
    free[:] = np.where(random.random((count, 1)) < _RENEWED, drawn, free + _JITTER * drawn)
    return points


def _jumped(
    land: Landscape, parents: Population, points: Floats, shares: Floats, foci: Floats, random: np.random.Generator
) -> Floats:
    """The points with one pinch of each at the best of many nodes.

    With the variables held, any jump would break a null that they could mend. So a node is judged with the channels
    only a share of the way there. To first order, adapting the variables then changes nothing (the envelope theorem).
    """
    layout, count, rows = land.network.layout, len(points), np.arange(len(points))
    pinch = random.integers(land.pinches, size=count)
    focus = foci[land.feed_of[pinch], random.integers(foci.shape[1], size=count)]
    centres = np.where(random.random(count) < _ELSEWHERE, focus[:, PLACE], points[rows, pinch])
    reach = np.where(random.random(count) < _ELSEWHERE / 2, np.inf, random.choice(_REACHES, count) * focus[:, DISTANCE])
    feed = layout.records[land.feed_of[pinch]]
    low = np.maximum(centres - reach, layout.earliest[feed["first_pinch"]])
    high = np.minimum(centres + reach, layout.latest[feed["end_pinch"] - 1])
    tries = np.repeat(points[:, None], _NODES if land.draws == 1 else _DRAWN_NODES, axis=1)
    tries[rows, :, pinch] = low[:, None] + (high - low)[:, None] * random.random(tries.shape[:2])
    return land.allowed(tries[rows, parents.merits(land(tries, parents.points, shares)).argmax(axis=1)])


def steps_for(land: Landscape) -> int:
    """The steps of one climb. BFGS learns about one direction a step, and steps over draws are dear."""
    return min(20 + 2 * len(land.axes), 100) // (1 if land.draws == 1 else 4)


def best_of(problem: Problem, land: Landscape, population: Population, count: int) -> Floats:
    """The point at which the best of a population's first members ends. Over draws, only one finishes."""
    fine = Landscape(problem, FINE_BLOCK, land.held, land.amplitudes)
    few, steps = (count, 4 * steps_for(land)) if land.draws == 1 else (1, steps_for(land))
    population = population if land.draws == 1 else climbed(fine, population, 0)  # the rough draws rank by chance
    return np.asarray(finished(fine, population[population.order()[:few]], steps).points[0])


@np.errstate(all="ignore")
def best_variables(problem: Problem, positions: Floats, amplitudes: Floats | None) -> Floats:
    """The free numbers of the best variables found for a placement, by successive halving from seeded random starts."""
    land, random = Landscape(problem, ROUGH_BLOCK, True, amplitudes), np.random.default_rng(0)
    if not (size := land.own.domains.size):
        return np.empty(0)
    count = int(np.clip(_MOST_NUMBERS / size / land.draws**0.5, 2, _STARTS))
    free = land.own.domains.drawn(random, count * _DRAFTS)
    drafts = Population.at(land, np.hstack([np.tile(positions, (len(free), 1)), free]), random)
    population = drafts[np.concatenate([drafts.order()[: count // 2], np.arange(count // 2)])]
    for _ in range(_HALVINGS):
        population = climbed(land, population, steps_for(land))
        population = population[population.order()[: len(population.points) // 2 + 1]].rescaled(land, random)
    return best_of(problem, land, population, len(population.points))[land.pinches :]


def scored(problem: Problem, positions: Floats, amplitudes: Floats | None, free: Floats) -> tuple[Outcome, Samples]:
    """What a placement and its variables give, on fresh draws if anything is random."""
    land = Landscape(problem, Block(block_size(min(_SCORED_DRAWS, problem.network.most_draws)), 2), True, amplitudes)
    return land.own.outcome_with(positions, land.channels(positions[None])[0], free)
