"""The search for a link, on whatever tables its caller makes: how the window grows, and how many starts each gets.

A window holds the optimum once its level is below the multiplier of the pinch count.

1. Estimate the multiplier from a few starts. If the window does not reach down to it, lower the level and repeat.
2. Search from many starts. If the window does not reach down to their multiplier, lower the level and go to 1.
3. Move the finalists off the nodes (`polish_finalists`).
"""

import math
from collections.abc import Callable
from typing import Any

from pinchwave._jit import leaf
from pinchwave._types import Floats
from pinchwave.lattice import python_or_kernel

from .multistart import STEP_TOLERANCE, Iterates, StartBudget, advance, multistart, new_iterates
from .polish import Workspace, polish
from .step import DENSE, GRID, PEAKS, SITES, NodeProblem

# The window
PILOT_STARTS = 3  # to estimate the multiplier, since one poor start widens the window for nothing...
SHALLOW_LEVEL = 0.98  # ...except on peaks above this level, where all give about the same
WINDOW_MARGIN = 1.1  # a new window's depth over the multiplier's, so that a small fall in that needs no other
DEPTH_STEP = 0.0025  # added to a depth before its growth is limited, so that one near 0 grows too
DEPTH_TOLERANCE = 1.15  # the multiplier's depth over a coarse table's; peaks barely above it add next to nothing
TRUSTED_DEPTH = 2.5  # after an estimate within this factor of a coarse table's depth, another only costs time
MAX_DEPTH_GROWTH = 4.0  # in one widening on a certain link's nodes, where a cramped window gives too low a multiplier
CROWD_DEPTH = 0.05  # under error or bandwidth the best pinches crowd together, and none is this far below their mean

# Starts on peaks, or on a dense table
PEAK_FINALISTS = 3  # interpolated heights can misorder the best few
DENSE_FINALISTS = 6  # nodes misjudge more by how much pinches that the spacing binds can slide...
DENSE_FINAL_STEPS = 3  # ...and such pinches settle more slowly
PEAK_MIN_STARTS = 6  # twice the finalists, so that there is a round of halving
ONE_ANTENNA_STARTS = 4  # the combiner is then only a phase
OFF_PEAK_STARTS = 16  # for that phase, where the ends of spans or the spacing keep pinches off their peaks
FLAT_DEPTH = 0.004  # within it no start can be 0.04 dB behind, so that few pinches need fewer extra starts
MAX_STARTS_PER_ANTENNA = 28  # in deep windows, where further starts gain under 0.01 dB on average
PATTERN_STARTS_PER_ANTENNA = 10  # a beam deepens most windows; this cap cost at most 0.02 dB on 4,000 such links
PATTERN_NODES = 257  # a factor whose table has more is no smooth pattern, and keeps all its starts
SPREAD_STARTS = 8  # about as many local optima lie along one period of the envelope
PEAK_STARTS_PER_DEPTH = 200  # a deeper window holds more local optima...
LOW_MULTIPLIER = 0.9  # ...and below this they multiply faster...
LOW_STARTS_PER_DEPTH = 1000  # ...which takes these further starts
MIN_SPAN_BOOST = 3  # times the starts where zones or shadows cut the window, as each end may stop a pinch sliding
MAX_SPAN_BOOST = 16  # that factor is the number of spans if greater, up to this
FEW_PINCHES = 16  # below this, starts grow as 1/N, since one pinch's luck weighs more...
MAX_FEW_PINCH_BOOST = 4.0  # ...up to this factor
MANY_PINCHES = 96  # from here on, all starts in one span end alike
FULL_EFFORT_PINCHES = 32  # past this, starts are cut: each costs more, and the local optima differ less
EFFORT_DECAY = 1.3  # starts fall as N to this power past FULL_EFFORT_PINCHES, since a step's cost grows faster than N
FEW_ANTENNAS = 8  # past this, starts fall as 1/M, which keeps the time near linear in M
PEAK_HORIZON = 4.0  # steps; the gains of alternation shrink fast, so a start seldom gains more than this many more

# Starts on a grid, or on sites
NODE_BASE_STARTS = 48  # cheap beside the table that they share
NODE_STARTS_PER_DEPTH = 2000  # a deeper window holds more local optima...
MAX_COUNTED_DEPTH = 0.5  # ...but a node under half of the best strength is seldom part of a good one
STARTS_PER_SITE = 16  # for two antennas, as phases of each strong site's a(x): a pinch cannot slide, so starts stall...
MAX_SITE_STARTS = 512  # ...up to this, which then covers the likely combiners...
MAX_SITE_BOOST = 2  # ...times up to this for more antennas, whose combiners fill more dimensions
MIN_SITE_STARTS = 128  # few sites make a step cheap
STARTS_PER_FINALIST = 12  # more starts leave more near ties
MIN_FINALISTS = 2  # the polish can reverse a near tie
MAX_FINALISTS = 8  # each costs a polish
NODE_FINAL_STEPS = 5  # by when a finalist on a grid has all but converged...
SITE_FINAL_STEPS = 30  # ...and a safeguard on sites, where no polish follows

# The work there: starts × entries, where a node has an entry for each row
WORK = 3e8  # limits the time on a large table
UNCERTAIN_WORK = 1e6  # under error or bandwidth, where a shallow window has few local optima...
UNCERTAIN_SITE_WORK = 2e7  # ...except on sites, where a pinch's own share of the combiner holds it in place...
DEEP_STARTS = 80  # ...but a deep one gets this many starts for each unit of depth...
MAX_UNCERTAIN_WORK = 6e7  # ...within this work, since cones rule out little of a table with many rows
MIN_STARTS = 8  # whatever the work
NODE_WORK = 6  # a node's time in a step beside its rows, counted in rows
LISTED_NODE_WORK = 60  # the same where there is no floor, so that most nodes enter the dynamic program
PINCH_WORK = 8  # a chosen pinch's time in a step, counted in nodes

# The polish
POLISH_ROUNDS = 3  # of a polish and a step, by when the step seldom finds other peaks
GRID_POLISH_ROUNDS = 10  # under error or bandwidth, a crowd of pinches creeps along the guide by a cycle or so in each
POLISH_GAIN = 0.1  # times the multiplier's depth squared: what a finalist on peaks may gain by a polish of its own
FINALIST_GAP = 1e-3  # a finalist this far behind the best is not worth more polish
REPOLISH_GAIN = 5e-5  # a step on peaks must promise this, which is above the error of its interpolation, to be polished


def widen(
    problem_at: Callable[[Any, float], NodeProblem], source: Any, level: float, lowest: float, uncertain: bool
) -> tuple[NodeProblem, Iterates, float]:
    """Steps 1 and 2, from `level` down to `lowest` at most. Returns the last problem, its starts and its level.

    `problem_at(source, level)` tabulates a window, and may give up by an empty table. Kernels can splice this loop.
    """
    problem, guess, is_pilot, needs_estimate = problem_at(source, level), 0.0, True, True
    while True:
        quick = problem.kind <= DENSE  # such a table is cheap, and takes far fewer starts
        guess = max(level, 0.0 if is_pilot else guess, 0.0)  # starts are drawn from nodes that are stronger
        if is_pilot:
            starts = 1 if quick and level > SHALLOW_LEVEL else PILOT_STARTS
            budget = StartBudget(starts, 0, 1, 1, PEAK_HORIZON, SPREAD_STARTS if quick else 0)
        else:
            budget = _peak_budget(problem, guess) if quick else _budget(problem, level, guess, uncertain)
        iterates = new_iterates(len(problem.table.parts), problem.rule.pinches, budget)
        if not len(problem.table.x):
            return problem, iterates, level
        multistart(problem, iterates, budget, guess)
        guess = iterates.multiplier[iterates.order[0]]
        wider = _wider_level(problem.kind, level, guess, is_pilot, uncertain)
        if is_pilot:
            needs_estimate = not (quick and 1 - guess < TRUSTED_DEPTH * (1 - level))
        if uncertain and problem.kind == GRID and not problem.rule.auto:
            guess = iterates.value[iterates.order[0]] / math.sqrt(problem.rule.pinches)  # the mean score
            lowest = max(lowest, guess - CROWD_DEPTH * (1 - 1 / problem.rule.pinches))
        if max(wider, lowest) < level:
            level, guess = max(wider, lowest), guess if uncertain else 0.0
            problem = problem_at(source, level)
            is_pilot = needs_estimate and (quick or level > lowest)  # in the widest window it would decide nothing
        elif is_pilot:
            is_pilot = False
        else:
            return problem, iterates, level


@python_or_kernel
def _wider_level(kind: int, level: float, multiplier: float, is_pilot: bool, uncertain: bool) -> float:
    """The level of the next window, or `level` itself if this one reaches down to the multiplier."""
    depth = 1 - multiplier
    if depth <= (DEPTH_TOLERANCE if kind <= DENSE else 1.0) * (1 - level):
        return level
    # The multiplier rises as the window grows, and a compiled table is cheap enough to go only half way.
    depth = (1 - level + depth) / 2 if kind <= DENSE and is_pilot else WINDOW_MARGIN * depth
    if kind != PEAKS and not uncertain:
        depth = min(depth, MAX_DEPTH_GROWTH * (1 - level + DEPTH_STEP))
    return 1 - depth if depth < 1 else -math.inf


@python_or_kernel
def _peak_budget(problem: NodeProblem, guess: float) -> StartBudget:
    """A lower multiplier means more local optima. With many pinches or antennas, they differ less."""
    antennas, pinches, spans = len(problem.paths.rows), problem.rule.pinches, len(problem.bounds) - 1
    wanted = PEAK_MIN_STARTS * min((1 - guess) / FLAT_DEPTH, 1.0) + PEAK_STARTS_PER_DEPTH * (1 - guess)
    if spans > 1 or (antennas <= FEW_ANTENNAS and pinches < MANY_PINCHES):
        wanted += LOW_STARTS_PER_DEPTH * max(LOW_MULTIPLIER - guess, 0.0)
    if pinches < FEW_PINCHES:
        wanted *= min(FEW_PINCHES / pinches, MAX_FEW_PINCH_BOOST)
    else:
        wanted *= min(1.0, (FULL_EFFORT_PINCHES / pinches) ** EFFORT_DECAY)
    wanted *= min(1.0, FEW_ANTENNAS / antennas) * (min(max(spans, MIN_SPAN_BOOST), MAX_SPAN_BOOST) if spans > 1 else 1)
    grids = problem.paths.factors.grids
    smooth = len(grids) > 0 and grids[problem.paths.rows[0].antenna].nodes <= PATTERN_NODES
    most = (PATTERN_STARTS_PER_ANTENNA if smooth else MAX_STARTS_PER_ANTENNA) * antennas
    starts = int(min(max(wanted, PEAK_MIN_STARTS), most))
    if antennas == 1:
        starts = ONE_ANTENNA_STARTS if spans == 1 and problem.kind == PEAKS else OFF_PEAK_STARTS
    if problem.kind == DENSE:
        return StartBudget(starts, starts // 2, DENSE_FINALISTS, DENSE_FINAL_STEPS, PEAK_HORIZON, SPREAD_STARTS)
    spread_suffices = antennas == 2 and guess > SHALLOW_LEVEL and spans == 1  # one phase difference is all that varies
    return StartBudget(starts, 0 if spread_suffices else starts // 2, PEAK_FINALISTS, 1, PEAK_HORIZON, SPREAD_STARTS)


@python_or_kernel
def _budget(problem: NodeProblem, level: float, guess: float, uncertain: bool) -> StartBudget:
    """As many starts on a grid or on sites as the window calls for and the work allows."""
    rule, nodes, rows = problem.rule, len(problem.table.x), len(problem.table.parts) / 2
    if problem.kind == SITES:
        strong = 0
        for g in range(nodes):
            strong += problem.table.strength[g] >= guess
        wanted = max(min(STARTS_PER_SITE * strong, MAX_SITE_STARTS) * min(rows / 2, MAX_SITE_BOOST), MIN_SITE_STARTS)
        work, final_steps = UNCERTAIN_SITE_WORK, SITE_FINAL_STEPS
        enough = STARTS_PER_SITE * strong if rows <= 2 else math.inf  # starts that leave a perturbation nothing to find
    else:
        wanted = NODE_BASE_STARTS + NODE_STARTS_PER_DEPTH * min(1 - level, MAX_COUNTED_DEPTH)
        wanted *= 1.0 if rule.auto else min(1.0, FULL_EFFORT_PINCHES / rule.pinches)
        work, final_steps, enough = UNCERTAIN_WORK, NODE_FINAL_STEPS, math.inf
    listed = math.acos(min(max(level, -1.0), 1.0)) / math.pi  # at most this share of a cycle passes the floor
    per_node = (LISTED_NODE_WORK if rule.auto or level <= 0 else NODE_WORK) + listed * NODE_WORK * len(rule.shares)
    entries = (nodes + PINCH_WORK * rule.pinches) * (rows + per_node)
    deep = min((MIN_STARTS + DEEP_STARTS * (1 - max(level, 0.0))) * entries, MAX_UNCERTAIN_WORK)
    starts = int(max(min(wanted, (max(work, deep) if uncertain else WORK) / entries), MIN_STARTS))
    finalists = min(max(starts // STARTS_PER_FINALIST, MIN_FINALISTS), MAX_FINALISTS)
    return StartBudget(starts, starts // 2 if starts < enough else 0, finalists, final_steps, math.inf, 0)


@leaf
def polish_finalists(
    problem: NodeProblem, iterates: Iterates, pieces: Floats, space: Workspace, tolerance: float, out: Floats
) -> int:
    """Polish each finalist that may win, stepping again while that helps. Returns the rank of the best.

    Each one's best placement goes to its row of `out`, filled up with NaN, and its value becomes that ‖h‖, or else 0.
    """
    quick, best, winner = problem.kind <= DENSE, 0.0, 0
    for rank, start in enumerate(iterates.order[: iterates.finalists]):
        hope = iterates.value[start] * (1 + POLISH_GAIN * (1 - iterates.multiplier[start]) ** 2)
        needed, reached = best if quick else 0.0, 0.0  # a grid's values are too rough to rule out a polish
        for _ in range(POLISH_ROUNDS if quick else GRID_POLISH_ROUNDS):
            if not hope > needed:
                break
            x, before = iterates.x[start][: iterates.taken[start]], reached
            value = polish(problem.paths, pieces, problem.rule, x, space, tolerance)
            if value > before:
                reached, best, winner = value, max(best, value), rank if value > best else winner
                for n in range(problem.rule.pinches):
                    out[rank, n] = x[n] if n < len(x) else math.nan
            if value <= before * (1 + STEP_TOLERANCE) or value < best * (1 - FINALIST_GAP):
                break
            for part in range(len(space.h)):
                iterates.w[start, part] = space.h[part] / value
            advance(problem, iterates, iterates.order[rank : rank + 1], False)
            hope, needed = iterates.value[start], value * (1 + REPOLISH_GAIN) if quick else 0.0
        iterates.value[start] = reached
    return winner
