"""The searches for guides with sites: trying every placement, and choosing how many pinches to use.

For `pinches = "auto"`:

1. If all placements of all counts are few enough, try them all.
2. Otherwise raise a common count step by step, with a brief search for each, until that has stopped paying.
3. Change each feed's count in turn while that pays, and search the best counts in full, and those of any start.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pinchwave._jit import call, kernel, leaf
from pinchwave._types import Floats
from pinchwave.channel.feeds import allowed_on, responses
from pinchwave.channel.guide import ADJUSTABLE, Guide, onward
from pinchwave.objectives.interface import Design
from pinchwave.objectives.precoding import favoured_groups, optimise_precoders
from pinchwave.scenario.constants import SLACK
from pinchwave.search.outcomes import merit_of
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .budget import CALL, Work
from .search import search
from .task import Task, moves_to, prepare, refresh

_MOST_COUNTING, _COUNTLESS = 100_000, 1e30  # sites × pinches past which placements are taken to be countless
_OPERATIONS, _OPERATIONS_FOR_A_LINK = 5e8, 3e5  # the budget; one link's search is itself that cheap
_LEAST_OPERATIONS = 10  # to value one placement
_FINISHING_ROUNDS = 8  # where there are several first strategies, each is improved twice, and the best this much more
_TWO_PORT_CANDIDATES = 25  # plain candidates that one among a few two-ports counts as
_STEPS_A_CALL = 2000  # so that Ctrl-C acts between calls

COUNT_GROWTH = 1.4  # the value changes little between counts that differ by less
COUNT_SETBACKS = 3  # counts in a row that do not pay, before the search stops raising them
COUNT_PASSES = 3  # over the feeds, each with steps half as long
COUNT_PATIENCE = 0.1  # of a full search, which is enough to rank counts
MOST_COUNT_CHOICES = 500  # past which setting up each would take longer than trying its placements


def _placements_on(guide: Guide) -> float:
    """How many placements a feed's sites allow, taken alone."""
    sites = guide.allowed[:, 0]
    if (guide.pinches - 1) * len(sites) >= _MOST_COUNTING:
        return _COUNTLESS
    before, ending_at = np.searchsorted(sites, sites - guide.spacing + SLACK / 2, side="right"), np.ones(len(sites))
    with_fewer = 0.0
    for _ in range(guide.pinches - 1):
        with_fewer += ending_at.sum() * guide.auto
        ending_at = np.minimum(np.concatenate([[0.0], np.cumsum(ending_at)])[before], _COUNTLESS)
    return float(with_fewer + ending_at.sum())


def can_try_all(problem: Problem) -> bool:
    """Whether sites allow so few placements that each can be valued, and that would settle the problem."""
    network, objective = problem.network, problem.objective
    if network.randomness or any(not guide.on_sites or guide.radiation == ADJUSTABLE for guide in network.feeds):
        return False
    budget = _OPERATIONS if problem.link is None else _OPERATIONS_FOR_A_LINK
    for_each = budget / max(math.prod(map(_placements_on, network.feeds)), 1)
    if for_each < _LEAST_OPERATIONS:  # which spares compiling the objective
        return False
    work, last = Work.of(problem), network.feeds[-1]
    if objective.solver.scores_exactly:
        candidate = work.candidate * (1 + _TWO_PORT_CANDIDATES * network.layout.has_two_ports)
        return candidate + (CALL + work.scoring) * last.pinches / len(last.allowed) <= for_each
    variants = objective.solver.variants
    starts = variants + 2 * favoured_groups(objective.rules)  # a group is tried from about two variants
    return CALL + work.improve * (1 if variants == 1 else 2 * starts + _FINISHING_ROUNDS) <= for_each


def try_all(problem: Problem) -> Placements:
    """The best of all placements with fixed counts. It is exact if each one's strategy is provably the best too."""
    (task, design), solver = prepare(problem), problem.objective.solver
    best, top = design.positions.copy(), np.array([-np.inf])
    while _try_some(task, design, solver.scores_exactly, best, top):
        pass  # Ctrl-C acts between the calls
    return Placements(best[None], exact=solver.solves_exactly)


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
            refresh(task, design, feed)
        x, value = positions[-1], -math.inf
        if together:
            if step == 0:  # `score` holds the beams, and a blank design has none
                optimise_precoders(task.rules, design, task.variants)
            moves = moves_to(task, design, last, pinch, sites, table, 0)
            call(task.rules.score, (task.rules, design, moves))
            for c in range(len(sites)):
                if moves.values[c] > value and sites[c] >= positions[-1]:
                    x, value = sites[c], moves.values[c]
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


class _Trial(NamedTuple):
    """The best placement found for some counts, with NaN for the pinches that each feed has to spare."""

    merit: tuple[bool, float]
    placed: Placements


def _trial(problem: Problem, solve: Callable[[Problem], Placements], counts: Sequence[int]) -> _Trial:
    """Counts that do not fit have the least merit."""
    most = problem.network.layout.counts
    positions, amplitudes = np.full((1, sum(most)), np.nan), np.zeros((1, sum(most)))
    if (fixed := problem.with_counts(counts)) is None:
        return _Trial((False, -math.inf), Placements(positions, exact=True))
    placed, used = solve(fixed), np.concatenate([np.arange(m) < n for m, n in zip(most, counts, strict=True)])
    positions[:, used] = placed.positions
    if placed.amplitudes is not None:
        amplitudes[:, used] = placed.amplitudes
    spread = Placements(positions, placed.exact, None if placed.amplitudes is None else amplitudes)
    return _Trial(merit_of(fixed, placed), spread)


def search_counts(problem: Problem, patience: float, seed: int, starts: Sequence[Placements]) -> Placements:
    """The best placement found, with any number of pinches on the feeds that leave it free."""
    choices = [range(1 if guide.auto else guide.pinches, guide.pinches + 1) for guide in problem.network.feeds]
    if math.prod(map(len, choices)) <= MOST_COUNT_CHOICES and can_try_all(problem):
        trials = [_trial(problem, try_all, counts) for counts in itertools.product(*choices)]
        return max(trials, key=lambda trial: trial.merit).placed._replace(exact=all(t.placed.exact for t in trials))

    @functools.cache
    def brief(*counts: int) -> _Trial:
        return _trial(problem, lambda fixed: search(fixed, COUNT_PATIENCE * patience, seed), counts)

    def full(counts: Sequence[int], *own: Placements) -> _Trial:
        return _trial(problem, lambda p: try_all(p) if can_try_all(p) else search(p, patience, seed, own), counts)

    best = _best_counts(brief, choices)
    trials = [brief(*best), full(best)]
    for positions, _, amplitudes, _ in starts:
        used = ~np.isnan(positions[0])
        start = Placements(positions[:, used], False, None if amplitudes is None else amplitudes[:, used])
        trials.append(full(problem.network.layout.counts_in(positions[0]), start))
    return max(trials, key=lambda trial: trial.merit).placed._replace(exact=False)


def _best_counts(trial: Callable[..., _Trial], choices: list[range]) -> list[int]:
    """Steps 2 and 3 above, by a `trial` of each feed's count that remembers its results."""
    best = [own[0] for own in choices]

    def improves(wanted: list[int]) -> bool:
        counts = [min(max(count, own[0]), own[-1]) for count, own in zip(wanted, choices, strict=True)]
        if is_better := trial(*counts).merit > trial(*best).merit:
            best[:] = counts
        return is_better

    count, setbacks = 1, 0
    while setbacks < COUNT_SETBACKS:
        count = math.ceil(count * COUNT_GROWTH)
        setbacks = 0 if improves([count] * len(choices)) else setbacks + 1
    for depth, feed, sign in itertools.product(range(1, COUNT_PASSES + 1), range(len(choices)), (1, -1)):
        while True:
            counts = best.copy()
            counts[feed] += sign * math.ceil(counts[feed] * (COUNT_GROWTH - 1) / 2**depth)
            if not improves(counts):
                break
    return best
