"""Try every placement, where sites allow few enough."""

import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats
from pinchwave.channel.feeds import allowed_on, responses
from pinchwave.channel.guide import ADJUSTABLE, Guide, onward
from pinchwave.objectives.interface import Design
from pinchwave.objectives.precoding import favoured_groups, optimise_precoders
from pinchwave.scenario.constants import SLACK
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .budget import CALL, Work
from .moves import score_moves
from .task import Task, prepare, refresh

_MOST_COUNTING, _COUNTLESS = 100_000, 1e30  # sites × pinches past which placements are taken to be countless
_OPERATIONS, _OPERATIONS_FOR_A_LINK = 5e8, 3e5  # the budget; one link's search is itself that cheap
_LEAST_OPERATIONS = 10  # to value one placement
_FINISHING_ROUNDS = 8  # where there are several first strategies, each is improved twice, and the best this much more
_TWO_PORT_CANDIDATES = 25  # plain candidates that one among a few two-ports counts as
_STEPS_A_CALL = 2000  # so that Ctrl-C acts between calls


def placements_by_count(guide: Guide) -> list[float]:
    """How many placements a feed's sites allow, taken alone, for 1 pinch and so on up to its number."""
    sites = guide.allowed[:, 0]
    before, ending_at = np.searchsorted(sites, sites - guide.spacing + SLACK / 2, side="right"), np.ones(len(sites))
    counts = [float(len(sites))]
    while len(counts) < guide.pinches and len(counts) * len(sites) < _MOST_COUNTING:
        ending_at = np.minimum(np.concatenate([[0.0], np.cumsum(ending_at)])[before], _COUNTLESS)
        counts.append(float(ending_at.sum()))
    return counts + [_COUNTLESS] * (guide.pinches - len(counts))


def can_try_all(problem: Problem) -> bool:
    """Whether sites allow so few placements, of a fixed number of pinches, that each can be valued."""
    feeds = problem.network.feeds
    if not all(guide.on_sites and not guide.auto for guide in feeds):
        return False
    count = math.prod(placements_by_count(guide)[-1] for guide in feeds)
    return count * _LEAST_OPERATIONS <= _budget(problem) and count <= most_placements(problem)


def _budget(problem: Problem) -> float:
    return _OPERATIONS if problem.link is None else _OPERATIONS_FOR_A_LINK


def most_placements(problem: Problem) -> float:
    """How many placements can be valued one by one; none if that would not settle the problem."""
    network, work = problem.network, Work.of(problem)
    if network.randomness or any(not guide.on_sites or guide.radiation == ADJUSTABLE for guide in network.feeds):
        return 0.0
    if problem.objective.solver.scores_exactly:
        each = work.candidate * (1 + _TWO_PORT_CANDIDATES * network.has_two_ports) + (
            CALL + work.scoring
        ) * network.feeds[-1].pinches / len(network.feeds[-1].allowed)
    else:
        variants = problem.objective.solver.variants
        starts = variants + 2 * favoured_groups(problem.objective.rules)  # a group is tried from about two variants
        each = CALL + work.improve * (1 if variants == 1 else 2 * starts + _FINISHING_ROUNDS)
    return _budget(problem) / each


def try_all(problem: Problem) -> Placements:
    """The best of all placements. It is exact if each one's strategy is provably the best too."""
    (task, design), objective = prepare(problem), problem.objective
    best, top = design.positions.copy(), np.array([-np.inf])
    together = objective.solver.scores_exactly
    while _try_some(task, design, together, best, top):
        pass  # Ctrl-C acts between the calls
    solved = objective.solver.solves_exactly
    return Placements(best[None], exact=solved)


@leaf
def _advance(task: Task, positions: Floats, end: int) -> int:
    """Step to the next placement of the pinches before `end`, in lexical order.

    Returns the first guide that changed, or −1 after the last placement.
    """
    feeds = task.guides.feeds
    for feed in range(len(feeds) - 1, -1, -1):
        for n in range(min(feeds[feed].end_pinch, end) - 1, feeds[feed].first_pinch - 1, -1):
            x = onward(allowed_on(task.guides, feed), positions[n] + 2 * SLACK, 1.0)
            if x <= task.guides.latest[n] + SLACK / 2:
                positions[n] = x
                for later in range(feed, len(feeds)):
                    for m in range(max(n + 1, feeds[later].first_pinch), feeds[later].end_pinch):
                        low = positions[m - 1] + feeds[later].spacing if m > feeds[later].first_near else -math.inf
                        positions[m] = onward(allowed_on(task.guides, later), low - SLACK / 2, 1.0)
                return feed
    return -1


@kernel
def _try_some(task: Task, design: Design, together: bool, best: Floats, top: Floats) -> bool:
    """Go on from the design's placement, keeping the `best` and its value `top`. Says whether more are left.

    If `together`, the objective's `score` is exact, and values all sites of the last pinch at once.
    """
    positions, last, changed = design.positions, len(task.guides.feeds) - 1, 0
    sites = allowed_on(task.guides, last)[:, 0].copy()
    table, pinch = responses(task.guides, last, sites), np.full(len(sites), len(positions) - 1)
    for step in range(_STEPS_A_CALL):
        for feed in range(changed, last + 1):
            refresh(task.guides, design, feed)
        x, value = positions[-1], -math.inf
        if together:
            if step == 0:  # `score` holds the beams, and a blank design has none
                optimise_precoders(task.rules, design, task.variants)
            values = score_moves(task.rules, task, design, last, pinch, sites, table, 0).values
            for c in range(len(sites)):
                if values[c] > value and sites[c] >= positions[-1]:
                    x, value = sites[c], values[c]
        else:
            value = optimise_precoders(task.rules, design, task.variants)
        if value > top[0]:
            for n in range(len(best)):
                best[n] = positions[n]
            best[-1], top[0] = x, value
        changed = _advance(task, positions, len(positions) - together)
        if changed < 0:
            return False
    return True
