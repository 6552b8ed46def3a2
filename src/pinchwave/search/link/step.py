"""One step of the search: the best pinches and amplitudes for a combiner, and then the best combiner for those.

The candidates are the nodes of a fine table, or the peaks between the nodes of a coarse one. Either list goes to
`select`, which keeps the spacing and weighs each pinch by its rank.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf, spliced
from pinchwave._types import Floats, Ints
from pinchwave.channel.response import Paths, respond
from pinchwave.channel.strength import phase_rates
from pinchwave.channel.trig import phasor
from pinchwave.lattice import python_or_kernel
from pinchwave.lattice.ordered import in_order
from pinchwave.lattice.selection import Pool, is_last_floor, lowered, new_pool
from pinchwave.lattice.table import Table, correlate, scan

from .peaks import LANES, Peaks, envelope, list_peaks, new_peaks
from .rule import Rule, combine, normalise, select, weigh

DRIFT = 1.4  # over √N, the share of its depth by which the multiplier may fall in a step: more pinches steady it
MAX_DRIFT = 0.35  # the most for that share; a floor that is too high costs a second pass, and nothing in quality
MAX_DRIFT_DEPTH = 0.3  # a deeper multiplier is taken to drift no more than this one
ORDERED_DRIFT = 0.5  # that share for pinches with fixed weights: it may pay to put a light one on a weak place
ORDERED_CHOICE = 2  # peaks listed for each such pinch, for the same reason
FLOOR_MARGIN = 0.0025  # keeps the floor below a multiplier of 1, which has no depth
AUTO_TOLERANCE = 1e-5  # of the number of pinches under "auto": as fine as the test of convergence
MAX_PARABOLA_BEND = 1.2  # second difference over score, past which the nodes are too coarse to fit a peak's parabola


class NodeProblem(NamedTuple):
    """A table, the rule, and working memory."""

    table: Table
    rule: Rule
    paths: Paths
    sliding: bool  # whether pinches may also stand between the nodes
    coarse: bool  # whether the candidates are the peaks, and not the nodes
    rivals: int  # of `rivals_in`
    peaks: Peaks
    pool: Pool
    a: Floats  # (2·rows, pinches) if `coarse`: a(x) at the chosen peaks
    alpha: Floats


@inline
def rivals_in(rule: Rule, paths: Paths, low: float, high: float) -> int:
    """How many peaks a pinch on one of them rules out, counting that one, in the middle of a window."""
    return 1 + 2 * int(rule.spacing * phase_rates(paths, (low + high) / 2)[1]) if rule.pinches > 1 else 1


@python_or_kernel
def new_problem(table: Table, rule: Rule, paths: Paths, sliding: bool, bounds: Ints) -> NodeProblem:
    """The problem on a table. Only a coarse one has the `bounds` of `Peaks`."""
    coarse = len(bounds) > 0
    peaks, a = new_peaks(bounds, coarse * table.parts.shape[1]), np.empty((coarse * len(table.parts), rule.pinches))
    pool = new_pool(len(table.x) + LANES)
    rivals = rivals_in(rule, paths, table.x[0], table.x[-1]) if coarse else 1
    return NodeProblem(table, rule, paths, sliding, coarse, rivals, peaks, pool, a, np.empty(rule.pinches))


@leaf
def step(problem: NodeProblem, w: Floats, count_multiplier: float, x: Floats) -> tuple[float, int, float]:
    """Write the best pinches for `w` to `x`, and replace `w` by their best combiner. The multiplier is a guess.

    Returns ‖h‖, or −1 if the pinches do not fit, their number, and the true multiplier.
    """
    rule, floor = problem.rule, _floor_below(problem.rule, count_multiplier)
    if rule.through_phase:
        return _step_with_through_phase(problem, w, floor, x)
    if problem.coarse:
        envelope(problem.table, w)
    while True:
        taken, count_multiplier = _choose(problem, w, floor)
        if taken:
            break
        if rule.auto or is_last_floor(floor) or (problem.coarse and floor <= 0):
            return -1.0, 0, floor
        floor = lowered(floor, rule.pinches)
    table, pool, picks, alpha = problem.table, problem.pool, problem.pool.picks[0], problem.alpha[:taken]
    for n in range(taken):
        x[n], alpha[n] = pool.place[picks[n]], pool.score[picks[n]]
        if rule.adjustable and problem.rivals > 1:
            alpha[n] = math.sqrt(alpha[n])  # `select` has squared it
    if problem.coarse:
        weigh(rule, alpha)
        respond(problem.paths, x[:taken], problem.a)
        combine(problem.a, alpha, w)
        return normalise(w), taken, count_multiplier
    for n in range(taken):
        picks[n] = pool.node[picks[n]]
        alpha[n] = table.lines[1, picks[n]]
    weigh(rule, alpha)
    between = 0.0  # what the pinches gain by sliding between the nodes
    for n in range(taken):
        between += alpha[n] * (table.lines[1, picks[n]] - table.lines[0, picks[n]])
    for part in range(len(w)):
        line, value = table.parts[part], 0.0
        for n in range(taken):
            value += alpha[n] * line[picks[n]]
        w[part] = value
    return normalise(w) + between, taken, count_multiplier


@leaf
def _step_with_through_phase(problem: NodeProblem, w: Floats, floor: float, x: Floats) -> tuple[float, int, float]:
    """`step` on a fine table, where each pinch has a phase of its own, so that any node of a high |wᴴa| may serve."""
    table, pool, rule, picks = problem.table, problem.pool, problem.rule, problem.pool.picks[0]
    real, imag = table.lines[0][: len(table.x)], table.lines[1][: len(table.x)]
    correlate(table.parts, w, real, imag)
    while True:
        size = 0
        for g in range(len(real)):
            pool.node[size], pool.place[size], pool.score[size], pool.best[size] = g, table.x[g], real[g], imag[g]
            size += floor <= 0 or real[g] * real[g] + imag[g] * imag[g] > floor * floor
        if in_order(pool, size, rule.spacing, rule.shares, rule.through_phase):
            break
        if floor <= 0:
            return -1.0, 0, floor
        floor = lowered(floor, rule.pinches)
    weakest = 1.0
    for part in range(len(w)):
        w[part] = 0.0
    for n in range(rule.pinches):
        node, (c, s) = pool.node[picks[n]], phasor(n * rule.through_phase / (2 * math.pi))
        x[n], weakest = table.x[node], min(weakest, c * real[node] - s * imag[node])
        for part in range(0, len(w), 2):
            p, q = rule.shares[n] * table.parts[part, node], rule.shares[n] * table.parts[part + 1, node]
            w[part], w[part + 1] = w[part] + c * p - s * q, w[part + 1] + c * q + s * p
    return normalise(w), rule.pinches, weakest


@inline
def _floor_below(rule: Rule, count_multiplier: float) -> float:
    """The least score that the next step is likely to use. Under "auto", every score above 0 may add gain."""
    depth = abs(1 - count_multiplier)
    drift = min(MAX_DRIFT, DRIFT / math.sqrt(rule.pinches)) * min(depth, MAX_DRIFT_DEPTH)
    drift = ORDERED_DRIFT * depth if len(rule.shares) else drift
    return 0.0 if rule.auto else min(count_multiplier, 1.0) - drift - FLOOR_MARGIN


@spliced
def _choose(problem: NodeProblem, w: Floats, floor: float) -> tuple[int, float]:
    """List the candidates above `floor`, and `select`. Like pinches with no rivals take the highest peaks."""
    rule, pool = problem.rule, problem.pool
    highest = problem.coarse and problem.rivals == 1 and not len(rule.shares)
    if problem.coarse:
        most = rule.pinches * problem.rivals * (ORDERED_CHOICE if len(rule.shares) else 1)
        size = list_peaks(problem.table, problem.peaks, pool, rule.spacing, floor, most)
    else:
        size = _list_nodes(problem, w, floor)
    if not highest:
        return select(pool, size, rule, floor, AUTO_TOLERANCE)
    weakest = 1.0
    for n in range(size):
        weakest = min(weakest, pool.score[n])
    return rule.pinches if size >= rule.pinches else 0, weakest


@leaf
def _list_nodes(problem: NodeProblem, w: Floats, floor: float) -> int:
    """Fill the pool. Where pinches slide, a node at a peak is credited with the top of the parabola through it.

    The scores stay in row 0 of the table's lines, and those with the credit in row 1.
    """
    table, pool, size = problem.table, problem.pool, 0
    scores, credited, x = table.lines[0], table.lines[1], table.x
    for run in range(scan(table, w, floor)):
        start, stop = table.runs[run, 0], table.runs[run, 1]
        for g in range(start, stop):
            score = float(scores[g])
            if score > floor:
                if problem.sliding and start < g < len(x) - 1 and scores[g - 1] < score > scores[g + 1]:
                    even = abs(x[g + 1] - 2 * x[g] + x[g - 1]) < 1e-9
                    rise, curve = scores[g + 1] - scores[g - 1], 2 * score - scores[g - 1] - scores[g + 1]
                    score += rise * rise / (8 * curve) if even and curve < MAX_PARABOLA_BEND * abs(score) else 0.0
                pool.node[size], pool.place[size], pool.score[size], credited[g] = g, x[g], score, score
                size += 1
    return size
