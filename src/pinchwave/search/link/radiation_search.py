"""The search by nodes for proportional and adjustable radiation.

1. Tabulate a(x) on a window, and run a few starts. If their weakest pinch scores below the window's level, widen the
   window and repeat. Then do the same with many starts (`_search_widening`).
2. Move the finalists off the nodes, by the same exact step on ever finer nodes about each pinch (`_polish`).
3. Under "auto", proportional amplitudes depend on the number of pinches, so each number is a search (`_by_count`).
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import PROPORTIONAL, amplitudes_of
from pinchwave.channel.link import Link
from pinchwave.lattice.ordered import shares_of, with_count
from pinchwave.lattice.window import FAINT, AmplitudeProfile
from pinchwave.scenario.constants import SLACK

from .amplitudes import responses
from .node_search import any_placement, by_nodes, level_range, lower_level, make_placed_feasible, with_factor
from .node_table import node_problem, problem_on, takes_all_sites
from .radiation_starts import Starts, from_many_starts, stepped, turned
from .radiation_tuning import (
    ALL_COUNTS,
    BASE_STARTS,
    FINEST_MOVE,
    MAX_CLIMBED_COUNT,
    MAX_MOVES,
    MAX_ORDERED_PINCHES,
    MAX_STARTS,
    MIN_STARTS,
    POLISH_SHRINK,
    SITE_STARTS,
    START_WORK,
    STARTS_PER_DEPTH,
)
from .steps import Problem
from .tuning import (
    FINALIST_GAP,
    LISTED_NODE_WORK,
    MAX_POLISH_SIZE,
    MIN_NODES_PER_CYCLE,
    NODE_WORK,
    POLISH_DRAWS,
    SEARCH_DRAWS,
    STEP_TOLERANCE,
)

_MOVES = np.arange(-2.0, 3.0)
_TURNS = np.array([0.0, -1.0, 1.0])


def by_radiation(link: Link) -> Floats:
    """The best placement found for the guide's radiation model, in metres from the feed."""
    guide = link.guide
    if guide.radiation == PROPORTIONAL and guide.auto:
        return _by_count(link)
    if guide.radiation == PROPORTIONAL and guide.pinches > MAX_ORDERED_PINCHES:
        return by_nodes(link)
    profile = AmplitudeProfile.of(link, link.paths(SEARCH_DRAWS))
    if not profile.peak > FAINT:
        return any_placement(guide)
    starts, group = _search_widening(with_factor(profile))
    if not starts.value[0] > 0:
        return any_placement(guide)
    if takes_all_sites(profile) and (link.table is not None or not link.uncertain):
        return np.array(starts.x[0, : starts.taken[0]])
    if link.uncertain and link.size * max(guide.pinches, len(link.boxes)) <= MAX_POLISH_SIZE:
        profile = AmplitudeProfile.of(link, link.paths(POLISH_DRAWS))
    near_best = np.flatnonzero(starts.value >= starts.value[0] * (1 - FINALIST_GAP))
    placed = [(starts.x[i, : starts.taken[i], None] + guide.spacing * np.arange(group)).ravel() for i in near_best]
    return max((_polish(profile, x[: guide.pinches]) for x in placed), key=lambda found: found[0])[1]


def _search_widening(profile: AmplitudeProfile) -> tuple[Starts, int]:
    """The finalists, and how many adjacent pinches each of their nodes stands for."""
    link, (level, lowest) = profile.link, level_range(profile)
    while True:
        problem, group = node_problem(profile, level)
        shares, floor = shares_of(link.guide, group), max(level, 0.0)
        for is_pilot in (True, False):
            count = MIN_STARTS if is_pilot else _starts(problem, len(shares), floor)
            starts = from_many_starts(problem, shares, count, floor, perturb=not is_pilot)
            if starts.weakest[0] < level and level > lowest:
                break
            floor = starts.floor
        else:
            return starts, group
        level = max(lower_level(level, starts.floor, link.uncertain), lowest)


def _starts(problem: Problem, counted: int, floor: float) -> int:
    """As many starts as the depth calls for and the budget allows, where the dynamic program counts so many pinches."""
    wanted = min(BASE_STARTS + STARTS_PER_DEPTH * (1 - floor), MAX_STARTS) * (1 if problem.sliding else SITE_STARTS)
    listed = math.acos(min(max(floor, -1.0), 1.0)) / math.pi  # at most this share of a cycle passes the floor
    per_node = len(problem.table.parts) / 2 + NODE_WORK + listed * (LISTED_NODE_WORK + NODE_WORK * counted)
    return int(max(min(wanted, START_WORK / (len(problem.table.x) * per_node)), MIN_STARTS))


def _polish(profile: AmplitudeProfile, x: Floats) -> tuple[float, Floats]:
    """‖h‖ and the positions near `x` that reach it. Turning the combiner lets all pinches slide together."""
    guide, period = profile.link.guide, profile.period(profile.pieces)
    make_placed_feasible(guide, x)
    shares, move, best = shares_of(guide), period / MIN_NODES_PER_CYCLE / POLISH_SHRINK, 0.0
    w = (profile.table(x).parts[:, : len(x)] @ (shares if len(shares) else np.ones(len(x))))[None]
    for _ in range(MAX_MOVES):
        nodes = _nodes_about(profile, x, move)
        rules = len(x), guide.spacing - SLACK / 4, False, False
        problem = problem_on(profile, nodes, *rules)
        reached = stepped(problem, shares, turned(w[:1], _TURNS * 2 * np.pi * move / period), -math.inf)
        if reached.value[0] < best * (1 + STEP_TOLERANCE):
            move /= POLISH_SHRINK
        if reached.value[0] > best:
            best, x, w = reached.value[0], reached.x[0].copy(), reached.w
        if move < FINEST_MOVE * period:
            break
    make_placed_feasible(guide, x)
    return best, x


def _nodes_about(profile: AmplitudeProfile, x: Floats, move: float) -> Floats:
    """`x`, and allowed points a few moves to either side of each. Only pinches with no spacing may share a point."""
    guide = profile.link.guide
    pieces = guide.allowed if guide.on_sites else profile.pieces
    trials = x[:, None] + move * _MOVES
    piece = pieces[np.maximum(np.searchsorted(pieces[:, 0], trials + SLACK, side="right") - 1, 0)]
    trials = np.where(_MOVES == 0, trials, np.clip(trials, piece[..., 0], piece[..., 1]))
    return np.unique(trials) if guide.on_sites else np.sort(trials.ravel())


def _by_count(link: Link) -> Floats:
    """The best number of proportional pinches: of all where few fit, or else uphill from the best for equal shares."""

    @cache
    def search(count: int) -> tuple[float, Floats]:
        x = by_radiation(replace(link, guide=with_count(link.guide, count)))
        return float(np.linalg.norm(responses(link, x) @ amplitudes_of(link.guide, count))), x

    most = link.guide.pinches
    counts = list(range(1, most + 1)) if most <= ALL_COUNTS else [len(by_nodes(link))]
    best = max(counts, key=lambda count: search(count)[0])
    stride = max(best // 4, 1) if best <= MAX_CLIMBED_COUNT else 0
    while stride:
        near = [count for count in (best, best - stride, best + stride) if 1 <= count <= most]
        better = max(near, key=lambda count: search(count)[0])
        best, stride = better, stride if better != best else stride // 2
    return search(best)[1]
