"""How many starts a window gets, and when it must grow.

A window holds the optimum once its level is below the multiplier of the pinch count. So a few starts estimate the
multiplier, and many then search. If the window does not reach down to what either finds, its level is lowered.
"""

import math
from typing import NamedTuple

from pinchwave.lattice import python_or_kernel

from .multistart import Iterates, StartBudget, from_many_starts, new_iterates
from .step import NodeProblem

WINDOW_MARGIN = 1.1  # a new window's depth over the multiplier's, so that a small fall in that needs no other
DEPTH_STEP = 0.0025  # added to a depth before its growth is limited, so that one near 0 grows too
DEPTH_TOLERANCE = 1.15  # the multiplier's depth over a coarse table's; peaks barely above it add next to nothing
TRUSTED_DEPTH = 2.5  # after an estimate within this factor of a coarse table's depth, another only costs time
FULL_EFFORT_PINCHES = 32  # past this, starts are cut: each costs more, and the local optima differ less

# Starts in the compiled search
PEAK_PILOT_STARTS = 3  # to estimate the multiplier, since one poor start widens the window for nothing...
SHALLOW_LEVEL = 0.98  # ...except above this level, where all give about the same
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
EFFORT_DECAY = 1.3  # starts fall as N to this power past FULL_EFFORT_PINCHES, since a step's cost grows faster than N
FEW_ANTENNAS = 8  # past this, starts fall as 1/M, which keeps the time near linear in M
PEAK_HORIZON = 4.0  # steps; the gains of alternation shrink fast, so a start seldom gains more than this many more

# Starts in the search by nodes
NODE_PILOT_STARTS = 4  # more than on a coarse one, as a needless table costs more
NODE_BASE_STARTS = 48  # cheap beside the table that they share
NODE_STARTS_PER_DEPTH = 2000  # a deeper window holds more local optima...
MAX_COUNTED_DEPTH = 0.5  # ...but a node under half of the best strength is seldom part of a good one
SITE_BOOST = 8  # times the starts on sites, where a pinch cannot slide into phase and a start stalls sooner
ORDERED_SITE_BOOST = 3  # the same for pinches with fixed weights, whose step is dearer
STARTS_PER_FINALIST = 12  # more starts leave more near ties
MIN_FINALISTS = 2  # the polish can reverse a near tie
MAX_FINALISTS = 8  # each costs a polish
NODE_FINAL_STEPS = 5  # by when a finalist has all but converged


class Stage(NamedTuple):
    """How far the widening has got."""

    level: float
    guess: float  # a score that the best pinches reach: starts are drawn from stronger nodes
    needs_estimate: bool


class Limits(NamedTuple):
    """What the kind of link asks of a search."""

    least_starts: int = 0
    most_starts: float = math.inf
    growth: float = math.inf  # of the depth in one widening
    crowded: bool = False  # whether the best pinches stand close together, so that none is much weaker than their mean
    spans: int = 0  # of the window, in the compiled search alone, which takes far fewer starts


@python_or_kernel
def search_window(problem: NodeProblem, stage: Stage, is_widest: bool, limits: Limits) -> tuple[Iterates, int, Stage]:
    """The starts, how many of them are finalists, and the next stage. With no finalists, the window must grow."""
    level, guess, needs_estimate = stage
    quick = limits.spans > 0
    tolerance = DEPTH_TOLERANCE if quick else 1.0
    for is_pilot in (True, False):
        if is_pilot and not needs_estimate:
            continue
        guess = max(level, 0.0) if is_pilot else max(level, guess, 0.0)
        budget = (
            _peak_budget(problem, guess, is_pilot, limits.spans) if quick else _budget(problem, level, is_pilot, limits)
        )
        iterates = new_iterates(problem.table, problem.rule.pinches, budget)
        from_many_starts(problem, iterates, budget, guess)
        depth = 1 - iterates.count_multiplier[iterates.order[0]]
        mean_score = iterates.value[iterates.order[0]] / math.sqrt(problem.rule.pinches)
        if is_pilot:
            guess = 1 - depth if quick else mean_score if limits.crowded else 0.0
            needs_estimate = not (quick and depth < TRUSTED_DEPTH * (1 - level))
        if not is_widest and depth > tolerance * (1 - level):
            # The multiplier rises as the window grows, and a coarse table is cheap enough to go only half way.
            depth = (1 - level + depth) / 2 if quick and is_pilot else WINDOW_MARGIN * depth
            depth = min(depth, limits.growth * (1 - level + DEPTH_STEP))
            guess = mean_score if limits.crowded else 0.0
            return iterates, 0, Stage(1 - depth if depth < 1 else -math.inf, guess, needs_estimate)
    return iterates, min(budget.finalists, budget.starts), stage


@python_or_kernel
def _peak_budget(problem: NodeProblem, guess: float, is_pilot: bool, spans: int) -> StartBudget:
    """A lower multiplier means more local optima. With many pinches or antennas, they differ less."""
    if is_pilot:
        return StartBudget(1 if guess > SHALLOW_LEVEL else PEAK_PILOT_STARTS, 0, 1, 1, PEAK_HORIZON, SPREAD_STARTS)
    antennas, pinches = len(problem.paths.rows), problem.rule.pinches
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
        starts = ONE_ANTENNA_STARTS if spans == 1 and problem.coarse else OFF_PEAK_STARTS
    if not problem.coarse:
        return StartBudget(starts, starts // 2, DENSE_FINALISTS, DENSE_FINAL_STEPS, PEAK_HORIZON, SPREAD_STARTS)
    spread_suffices = antennas == 2 and guess > SHALLOW_LEVEL and spans == 1  # one phase difference is all that varies
    return StartBudget(starts, 0 if spread_suffices else starts // 2, PEAK_FINALISTS, 1, PEAK_HORIZON, SPREAD_STARTS)


@python_or_kernel
def _budget(problem: NodeProblem, level: float, is_pilot: bool, limits: Limits) -> StartBudget:
    """As many starts on a fine table as the window's depth calls for and the limits allow."""
    if is_pilot:
        return StartBudget(NODE_PILOT_STARTS, 0, 1, 1, math.inf, 0)
    wanted = NODE_BASE_STARTS + NODE_STARTS_PER_DEPTH * min(1 - level, MAX_COUNTED_DEPTH)
    if not problem.sliding:
        wanted *= ORDERED_SITE_BOOST if len(problem.rule.shares) else SITE_BOOST
    if not problem.rule.auto:
        wanted *= min(1.0, FULL_EFFORT_PINCHES / problem.rule.pinches)
    starts = int(max(min(wanted, limits.most_starts), limits.least_starts))
    finalists = min(max(starts // STARTS_PER_FINALIST, MIN_FINALISTS), MAX_FINALISTS)
    return StartBudget(starts, starts // 2, finalists, NODE_FINAL_STEPS, math.inf, 0)
