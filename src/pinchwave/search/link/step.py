"""One step of the search: the best pinches and amplitudes for a combiner, and then the best combiner for those."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf, spliced
from pinchwave._types import Floats, Ints
from pinchwave.channel.response import Paths, respond
from pinchwave.channel.strength import phase_rates
from pinchwave.channel.trig import phasor
from pinchwave.lattice import python_or_kernel
from pinchwave.lattice.selection import Pool, is_last_floor, lowered, new_pool
from pinchwave.lattice.table import Table, correlate
from pinchwave.scenario.constants import SLACK

from .candidates import SPARE_COLUMNS, list_any_phase, list_nodes, list_peaks
from .rule import Rule, combine, normalise, select, weakest, weigh

DRIFT = 1.4  # over √N, the share of its depth by which the multiplier may fall in a step: more pinches steady it
MAX_DRIFT = 0.35  # the most for that share; a floor that is too high costs a second pass, and nothing in quality
MAX_DRIFT_DEPTH = 0.3  # a deeper multiplier is taken to drift no more than this one
ORDERED_DRIFT = 0.5  # that share for pinches with fixed weights: it may pay to put a light one on a weak place
ORDERED_CHOICE = 2  # peaks listed for each such pinch, for the same reason
FLOOR_MARGIN = 0.0025  # keeps the floor below a multiplier of 1, which has no depth

# The candidates: the peaks on a coarse table, the nodes of a dense one in their stead, a grid in Python, or sites.
PEAKS, DENSE, GRID, SITES = range(4)


class NodeProblem(NamedTuple):
    """A table, the rule, and working memory."""

    table: Table
    rule: Rule
    paths: Paths
    kind: int  # of candidates
    most: int  # so many of the best candidates can matter. If that is one for each pinch, none rules out another.
    bounds: Ints  # of the spans of a compiled table, as `list_peaks` takes them
    pool: Pool
    a: Floats  # (2·rows, pinches) at the chosen peaks
    alpha: Floats


@inline
def rivals_in(rule: Rule, paths: Paths, low: float, high: float) -> int:
    """How many peaks a pinch on one of them rules out, counting that one, in the middle of a window."""
    return 1 + 2 * int(rule.spacing * phase_rates(paths, (low + high) / 2)[1]) if rule.pinches > 1 else 1


@leaf
def _keep_apart(sites: Floats, spacing: float) -> bool:
    narrowest = math.inf
    for g in range(1, len(sites)):
        narrowest = min(narrowest, sites[g] - sites[g - 1])
    return narrowest >= spacing - SLACK / 2


@python_or_kernel
def new_problem(table: Table, rule: Rule, paths: Paths, kind: int, bounds: Ints) -> NodeProblem:
    """The problem on a table."""
    most = len(table.x) + rule.pinches
    if kind == PEAKS:
        rivals = rivals_in(rule, paths, table.x[0], table.x[-1])
        most = rule.pinches * rivals * (ORDERED_CHOICE if len(rule.shares) else 1)
    elif kind == SITES and not len(rule.shares) and _keep_apart(table.x, rule.spacing):
        most = rule.pinches
    a = np.empty((len(table.parts) if kind == PEAKS else 0, rule.pinches))
    return NodeProblem(
        table, rule, paths, kind, most, bounds, new_pool(table.parts.shape[1]), a, np.empty(rule.pinches)
    )


@spliced
def step(problem: NodeProblem, w: Floats, multiplier: float, x: Floats) -> tuple[float, int, float]:
    """Write the best pinches for `w` to `x`, and replace `w` by their best combiner. The multiplier is a guess.

    Returns ‖h‖, or −1 if the pinches do not fit, their number, and the true multiplier.
    """
    table, rule, pool, floor = problem.table, problem.rule, problem.pool, _floor_below(problem.rule, multiplier)
    if problem.kind == PEAKS:
        correlate(table.parts, w, table.parts.shape[1] - SPARE_COLUMNS, table.lines)
    while True:
        if problem.kind == PEAKS:
            size = list_peaks(table, problem.bounds, pool, rule.spacing, floor, problem.most)
        elif rule.through_phase:
            size = list_any_phase(table, pool, w, floor)
        else:
            size = list_nodes(table, pool, w, floor, problem.most, problem.kind != SITES)
        takes_all = problem.most == rule.pinches and (size == rule.pinches or (rule.auto and size < rule.pinches))
        taken, multiplier = (size, weakest(pool, size)) if takes_all else select(pool, size, rule, floor)
        if taken or is_last_floor(floor) or (floor <= 0 and (rule.auto or problem.kind == PEAKS)):
            break
        floor = 0.0 if rule.auto else lowered(floor, rule.pinches)
    alpha, picks, total = problem.alpha[:taken], pool.picks[0], 0.0
    for n in range(taken):
        x[n], alpha[n] = pool.place[picks[n]], pool.score[picks[n]]
        total += alpha[n]
    weigh(rule, alpha)
    if problem.kind == PEAKS:
        respond(problem.paths, x[:taken], problem.a)
        combine(problem.a, alpha, w)
        value = normalise(w)
    else:
        value = _sum_nodes(table, pool, alpha, rule.through_phase, w)
    if rule.auto and taken:  # a pinch raises Σ score/√n if it passes half of the mean score
        multiplier = 0.0 if rule.adjustable else total / taken / 2
    return (value, taken, multiplier) if taken else (-1.0, 0, floor)


@inline
def _floor_below(rule: Rule, multiplier: float) -> float:
    """The least score that the next step is likely to use. Under "auto", it uses just those above the multiplier."""
    depth = abs(1 - multiplier)
    drift = min(MAX_DRIFT, DRIFT / math.sqrt(rule.pinches)) * min(depth, MAX_DRIFT_DEPTH)
    drift = ORDERED_DRIFT * depth if len(rule.shares) else drift
    return multiplier if rule.auto else min(multiplier, 1.0) - drift - FLOOR_MARGIN


@leaf
def _sum_nodes(table: Table, pool: Pool, alpha: Floats, through_phase: float, w: Floats) -> float:
    """Write the best combiner for the selected nodes. Returns ‖h‖, with what they gain by sliding between nodes."""
    picks, between = pool.picks[0], 0.0
    for n in range(len(alpha)):
        pick = np.uint64(picks[n])
        picks[n] = pool.node[pick]
        between += alpha[n] * (pool.score[pick] - table.lines[0, np.uint64(picks[n])])
    if through_phase:
        w[:] = 0.0
        for n in range(len(alpha)):
            add_node(table, w, picks[n], n * through_phase / (2 * math.pi), alpha[n])
        return normalise(w)
    for part in range(0, len(w), 2):
        first, second, real, imag = table.parts[part], table.parts[part + 1], 0.0, 0.0
        for n in range(len(alpha)):
            real, imag = real + alpha[n] * first[np.uint64(picks[n])], imag + alpha[n] * second[np.uint64(picks[n])]
        w[part], w[part + 1] = real, imag
    return normalise(w) + between


@inline
def add_node(table: Table, w: Floats, node: int, turns: float, weight: float) -> None:
    """Add the node's a(x) to `w`, delayed by `turns` and times `weight`."""
    c, s = phasor(turns)
    for part in range(0, len(w), 2):
        real, imag = weight * table.parts[part, node], weight * table.parts[part + 1, node]
        w[part] += c * real - s * imag
        w[part + 1] += c * imag + s * real
