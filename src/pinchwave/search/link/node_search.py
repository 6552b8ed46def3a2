"""The search over a table of nodes. It serves every link, in milliseconds.

The price is the Lagrange multiplier of the pinch count. A window holds the optimum once its level is below the price.

1. Choose the level of the first window, and the lowest level that is allowed (`level_range`).
2. Tabulate a(x) on the window, and estimate the price from a few starts. If it is below the level, lower the level
   (`lower_level`) and repeat. Many draws enter the table by a low-rank factor (`with_factor`).
3. Search from many starts (`_effort`). If their price is below the level, lower the level and go to 2.
4. Move the finalists off the nodes (`_polish_finalists`). Where all sites were nodes, the best one is the result.
5. Under error or bandwidth, choose among them and polish once more on many draws (`_best_on_more_draws`).
"""

import math
from operator import itemgetter

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import Guide, make_feasible
from pinchwave.channel.link import Link
from pinchwave.channel.response import Paths, summed
from pinchwave.lattice.window import FAINT, AmplitudeProfile

from .multistart import Effort, multistart, new_iterates
from .node_table import lowest_level_in_memory, node_problem, takes_all_sites
from .polish import new_workspace, polish
from .steps import Problem, node_step
from .tuning import (
    AUTO_LEVEL,
    CROWD_DEPTH,
    DEPTH_STEP,
    FACTORED_WORK,
    FINALIST_GAP,
    FIRST_ROOM_PER_PINCH,
    FULL_EFFORT_PINCHES,
    LISTED_NODE_WORK,
    LOWEST_UNCERTAIN_LEVEL,
    MAX_COUNTED_DEPTH,
    MAX_DEPTH_GROWTH,
    MAX_FINALISTS,
    MAX_POLISH_ROUNDS,
    MAX_POLISH_SIZE,
    MIN_FINALISTS,
    NODE_BASE_STARTS,
    NODE_FINAL_STEPS,
    NODE_MIN_STARTS,
    NODE_PILOT_STARTS,
    NODE_POLISH_TOLERANCE,
    NODE_STARTS_PER_DEPTH,
    NODE_WORK,
    POLISH_DRAWS,
    REPOLISH_FLOOR_MARGIN,
    SEARCH_DRAWS,
    SITE_BOOST,
    SPARE_ROOM,
    STARTS_PER_FACTOR_ROW,
    STARTS_PER_FINALIST,
    STEP_TOLERANCE,
    UNCERTAIN_POLISH_TOLERANCE,
    UNCERTAIN_ROOM_PER_PINCH,
    UNCERTAIN_WORK,
    WINDOW_MARGIN,
    WORK,
)

_PILOT = Effort(starts=NODE_PILOT_STARTS, perturbations=0, finalists=1, final_steps=1)

_Finalists = list[tuple[Floats, float]]  # the positions and the price of each, best first


def by_nodes(link: Link) -> Floats:
    """The best placement found, in metres from the feed."""
    guide, profile = link.guide, AmplitudeProfile.of(link, link.paths(SEARCH_DRAWS))
    if not profile.peak > FAINT:
        return any_placement(guide)
    profile = with_factor(profile)
    problem, group, finalists = _search_widening(profile)
    if not finalists:
        return any_placement(guide)
    if not guide.on_sites or (link.uncertain and link.table is None):
        return _best_on_more_draws(profile, _polish_finalists(profile, problem, group, finalists))
    best, _ = finalists[0]
    return best if takes_all_sites(profile) else _move_to_nearby_sites(profile, best)


def any_placement(guide: Guide) -> Floats:
    """A feasible placement, for when no signal reaches the user."""
    return guide.earliest[:1] if guide.auto else guide.earliest


def with_factor(profile: AmplitudeProfile) -> AmplitudeProfile:
    """The profile with a low-rank factor for its widest window. Thinned sites get none, as some lie outside it."""
    link = profile.link
    if not link.uncertain or (link.guide.on_sites and not takes_all_sites(profile)):
        return profile
    return profile.factored(level_range(profile)[1])


def _search_widening(profile: AmplitudeProfile) -> tuple[Problem, int, _Finalists]:
    """Steps 1 to 3. Returns the last `node_problem` and its finalists."""
    link, (level, lowest) = profile.link, level_range(profile)
    crowded = profile.factor is not None and not link.guide.auto  # the best pinches then stand close together
    mean = None  # the mean score of the last pilot's best placement
    while True:
        problem, group = node_problem(profile, level)
        if mean is None or level > lowest:  # in the widest window, a price would decide nothing
            finalists, price, mean = _search(problem, _PILOT, level)
        if level <= lowest or price >= level:
            # The best pinches' mean strength is at least that mean score, and one start among them will do.
            guess = max(level, mean) if crowded else level
            finalists, price, _ = _search(problem, _effort(profile, problem, level), guess)
        if level <= lowest or price >= level:
            return problem, group, finalists
        if crowded:
            lowest = max(lowest, min(level, mean - CROWD_DEPTH))
        level = max(lower_level(level, price, link.uncertain), lowest)


def _search(problem: Problem, effort: Effort, level: float) -> tuple[_Finalists, float, float]:
    """From starts above `level`: the finalists in which the pinches fit, and the best's price and mean score."""
    iterates = new_iterates(problem, effort.starts + effort.finalists)
    multistart(problem, iterates, effort, max(level, 0.0))
    fitting = [i for i in iterates.order[: effort.finalists] if iterates.value[i] > 0]
    finalists = [(iterates.x[i, : iterates.taken[i]].copy(), iterates.price[i]) for i in fitting]
    best = iterates.order[0]
    return finalists, iterates.price[best], iterates.value[best] / math.sqrt(problem.pinches)


def level_range(profile: AmplitudeProfile) -> tuple[float, float]:
    """The level of the first window, and that of the widest."""
    guide = profile.link.guide
    pinches = 1 if guide.auto else guide.pinches
    first = profile.level_holding(FIRST_ROOM_PER_PINCH * pinches + SPARE_ROOM)
    lowest = min(first, lowest_level_in_memory(profile))
    if profile.link.uncertain and profile.link.table is None:
        roomy = profile.level_holding(UNCERTAIN_ROOM_PER_PINCH * pinches + SPARE_ROOM)
        lowest = max(lowest, min(LOWEST_UNCERTAIN_LEVEL, roomy))
    return max(AUTO_LEVEL, lowest) if guide.auto else first, lowest


def lower_level(level: float, price: float, uncertain: bool) -> float:
    """A level a little below the price; −∞ for the whole guide.

    A cramped window gives far too low a price, so the depth may grow only so much at a time. Under location error or
    bandwidth the price really is low.
    """
    depth = WINDOW_MARGIN * (1 - price)
    if not uncertain:
        depth = min(depth, MAX_DEPTH_GROWTH * (1 - level) + DEPTH_STEP)
    return 1 - depth if depth < 1 else -math.inf


def _effort(profile: AmplitudeProfile, problem: Problem, level: float) -> Effort:
    """As many starts as the window's depth calls for and the budget allows."""
    wanted = NODE_BASE_STARTS + NODE_STARTS_PER_DEPTH * min(1 - level, MAX_COUNTED_DEPTH)
    if not problem.sliding:
        wanted *= SITE_BOOST
    if not problem.auto:
        wanted *= min(1.0, FULL_EFFORT_PINCHES / problem.pinches)
    rows, lists_all = len(problem.table.parts) / 2, problem.auto or level <= 0
    budget, least = UNCERTAIN_WORK if profile.link.uncertain else WORK, NODE_MIN_STARTS
    if profile.factor is not None:
        budget, least = FACTORED_WORK, max(least, int(STARTS_PER_FACTOR_ROW * rows))
    affordable = budget / (len(problem.table.x) * (rows + (LISTED_NODE_WORK if lists_all else NODE_WORK)))
    starts = int(max(min(wanted, affordable), least))
    finalists = min(max(starts // STARTS_PER_FINALIST, MIN_FINALISTS), MAX_FINALISTS)
    return Effort(starts, starts // 2, finalists, NODE_FINAL_STEPS)


def _polish_finalists(profile: AmplitudeProfile, problem: Problem, group: int, finalists: _Finalists) -> list[Floats]:
    """Polish each finalist, and step again from there while that helps. Returns the best of each, best first."""
    guide, polished, best_value = profile.link.guide, [], -1.0
    tolerance = UNCERTAIN_POLISH_TOLERANCE if profile.link.uncertain else NODE_POLISH_TOLERANCE
    for nodes, price in finalists:
        before, rounds = -1.0, []
        for _ in range(MAX_POLISH_ROUNDS):
            x = (nodes[:, None] + guide.spacing * np.arange(group)).ravel()[: guide.pinches]
            make_placed_feasible(guide, x)
            value = _polish(profile.paths, _pieces(profile), guide, x, tolerance)
            rounds.append((value, x))
            best_value = max(best_value, value)
            if value < before * (1 + STEP_TOLERANCE) or value < best_value * (1 - FINALIST_GAP):
                break
            nodes, before = _step_from(profile, problem, x, price), value
            if not len(nodes):
                break
        polished.append(max(rounds, key=itemgetter(0)))
    return [x for _, x in sorted(polished, key=itemgetter(0), reverse=True)]


def _best_on_more_draws(profile: AmplitudeProfile, placements: list[Floats]) -> Floats:
    """The best of `placements` by a truer mean than the search's, polished on that mean."""
    link, guide = profile.link, profile.link.guide
    if not link.uncertain or len(link.antennas) * max(guide.pinches, len(link.boxes)) > MAX_POLISH_SIZE:
        return placements[0]
    paths = link.paths(POLISH_DRAWS)
    best = max(placements, key=lambda x: float(np.square(summed(paths, x)).sum()) / len(x))
    _polish(paths, _pieces(profile), guide, best, UNCERTAIN_POLISH_TOLERANCE)
    return best


def _pieces(profile: AmplitudeProfile) -> Floats:
    """The intervals that a polish may move pinches within. On sites it moves none."""
    return profile.link.guide.allowed if profile.link.guide.on_sites else profile.pieces


def _step_from(profile: AmplitudeProfile, problem: Problem, x: Floats, price: float) -> Floats:
    """The best nodes for the combiner of the placement `x`."""
    h, nodes = profile.channel(x), np.empty(problem.pinches)
    reached = node_step(problem, h / (np.linalg.norm(h) + FAINT), min(price, 1.0) - REPOLISH_FLOOR_MARGIN, nodes)
    return nodes[: reached.taken]


def _move_to_nearby_sites(profile: AmplitudeProfile, x: Floats) -> Floats:
    """After a search over thinned sites, polish as if the pinches slid, and take the nearest sites if that gains."""
    moved = x.copy()
    _polish(profile.paths, profile.pieces, profile.link.guide, moved)
    return max(x, moved, key=lambda placed: float(np.linalg.norm(summed(profile.paths, placed))))


def _polish(paths: Paths, pieces: Floats, guide: Guide, x: Floats, tolerance: float = NODE_POLISH_TOLERANCE) -> float:
    """Polish `x` in place and make it feasible. Returns the polished ‖h‖/√n."""
    norm = polish(paths, pieces, guide.spacing, x, new_workspace(paths, len(x)), tolerance)
    make_placed_feasible(guide, x)
    return norm / math.sqrt(len(x))


def make_placed_feasible(guide: Guide, x: Floats) -> None:
    """`make_feasible` for however many pinches `x` has, which under "auto" is fewer than the track's."""
    make_feasible(guide._replace(earliest=guide.earliest[: len(x)], latest=guide.latest[-len(x) :]), x)
