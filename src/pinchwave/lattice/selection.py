"""The best candidates under the spacing rule, exactly.

Let μ be the Lagrange multiplier of the pinch count. One pass of dynamic programming gives D(μ), the best Σ(score − μ)
for any number of pinches. The best total S(n) of n pinches is concave in n, so some μ selects the number wanted, and
every μ gives the bound S(n) ≤ n·μ + D(μ). Candidates that score below μ cannot matter and need not be listed.

1. Find the last candidate that may precede each one (`find_predecessors`).
2. Bracket the multiplier between one that selects too many and one that selects too few, and narrow it (`choose`).
3. If the count jumps past the one wanted, join the two selections that tie at that multiplier (`_splice`).
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats, Ints
from pinchwave.scenario.constants import SLACK

from . import python_or_kernel

BRACKET_GUARD = 0.1  # an interpolated multiplier keeps this share from its bracket's ends, so that the bracket shrinks
FLOOR_GROWTH = 1.7  # of the floor's depth, when too few candidates pass: few passes, and few needless candidates
FLOOR_STEP = 0.002  # added to that depth, so that it also grows from 0
_STACK_DEPTH = 128  # of `choose_freely`, whose bound stays true if the stack fills


class Pool(NamedTuple):
    """Candidates in ascending order of place, and working memory."""

    node: Ints  # the caller's name for each
    place: Floats
    score: Floats
    before: Ints  # how many candidates are far enough before each
    best: Floats  # D(μ) over the first so many candidates
    picks: Ints  # (3, size): row 0 receives the selection
    stack: Floats  # the points (n, S(n), multiplier) that `choose_freely` has yet to pass, the nearest last


class Choice(NamedTuple):
    """The selection is pool.picks[0, :taken]."""

    taken: int
    count_multiplier: float
    bound: float  # also on selections that use unlisted candidates, if those score at most the floor


@python_or_kernel
def new_pool(size: int) -> Pool:
    """A pool for up to `size` candidates."""
    node, before, picks = np.empty(size + 1, np.int64), np.empty(size, np.int64), np.empty((3, size), np.int64)
    place, score, best = np.empty(size + 1), np.empty(size + 1), np.empty(size + 1)
    return Pool(node, place, score, before, best, picks, np.empty((_STACK_DEPTH, 3)))


@leaf
def find_predecessors(pool: Pool, size: int, gap: float) -> None:
    """Fill in `before` for the first `size` candidates."""
    earlier = 0
    for i in range(size):
        while earlier < i and pool.place[earlier] <= pool.place[i] - gap + SLACK / 2:
            earlier += 1
        pool.before[i] = earlier


@leaf
def _best_at(pool: Pool, size: int, multiplier: float, picks: Ints) -> tuple[int, float]:
    """The selection that attains D(multiplier): how many, and their total score."""
    best, score, before = pool.best, pool.score, pool.before
    best[0] = running = 0.0
    for i in range(size):
        running = max(running, best[np.uint64(before[i])] + (score[i] - multiplier))
        best[i + 1] = running
    taken, total, i = 0, 0.0, size
    while i > 0:
        if best[i] > best[i - 1]:
            picks[taken], total = i - 1, total + score[i - 1]
            taken, i = taken + 1, before[i - 1]
        else:
            i -= 1
    for n in range(taken // 2):
        picks[n], picks[taken - 1 - n] = picks[taken - 1 - n], picks[n]
    return taken, total


@inline
def _copy(source: Ints, target: Ints, count: int) -> None:
    for n in range(count):
        target[n] = source[n]


@leaf
def _splice(pool: Pool, fewer: int, count: int) -> None:
    """Two selections tie at one multiplier: the head of the larger joins the tail of the smaller to make `count`."""
    out, small, large, extra = pool.picks[0], pool.picks[1], pool.picks[2], count - fewer
    joint, top, change = fewer, -math.inf, 0.0
    for i in range(fewer + 1):
        if change > top and (i == fewer or large[i + extra - 1] < pool.before[small[i]]):
            joint, top = i, change
        if i < fewer:
            change += pool.score[large[i + extra]] - pool.score[small[i]]
    _copy(large, out, joint + extra)
    _copy(small[joint:], out[joint + extra :], fewer - joint)


@leaf
def choose(pool: Pool, size: int, gap: float, count: float, floor: float) -> Choice:
    """The best `count` candidates at least `gap` apart; fewer where that takes a multiplier below `floor`.

    A fractional count is for the bound alone.
    """
    find_predecessors(pool, size, gap)
    multiplier, low_multiplier, high_multiplier, fewer, fewer_total = floor, floor, floor, 0, 0.0
    taken, total = _best_at(pool, size, multiplier, pool.picks[0])
    more, more_total, progress = taken, total, True
    _copy(pool.picks[0], pool.picks[2], taken)
    for i in range(size):
        high_multiplier = max(high_multiplier, pool.score[i])
    while more > count and taken != count:
        # Interpolating the count is faster. The chord of S is slower, but either makes progress or proves a tie.
        share = min(max((more - count) / (more - fewer), BRACKET_GUARD), 1 - BRACKET_GUARD)
        interpolated = low_multiplier + (high_multiplier - low_multiplier) * share
        multiplier = interpolated if progress else max((more_total - fewer_total) / (more - fewer), floor)
        taken, total = _best_at(pool, size, multiplier, pool.picks[0])
        on_chord, progress = not progress, fewer < taken < more
        if on_chord and not progress:
            _splice(pool, fewer, math.ceil(count))
            return Choice(math.ceil(count), multiplier, total + (count - taken) * multiplier)
        if taken > count:
            more, more_total, low_multiplier = taken, total, multiplier
        else:
            fewer, fewer_total, high_multiplier = taken, total, multiplier
        _copy(pool.picks[0], pool.picks[2 if taken > count else 1], taken)
    return Choice(taken, multiplier, total + (count - taken) * multiplier)


@leaf
def choose_freely(pool: Pool, size: int, gap: float, most: float, floor: float, tolerance: float) -> Choice:
    """The selection of at most `most` with the best S(n)/√n, to a relative `tolerance`. `floor` is at least 0."""
    find_predecessors(pool, size, gap)
    taken, total = _best_at(pool, size, floor, pool.picks[0])
    best, best_multiplier, steepest = total / math.sqrt(max(taken, 1)), floor, floor
    bound = (total + max(most - taken, 0.0) * floor) / math.sqrt(max(most, taken))
    for i in range(size):
        steepest = max(steepest, pool.score[i])
    left, stack, top = (0.0, 0.0, steepest), pool.stack, 0
    stack[0, 0], stack[0, 1], stack[0, 2] = taken, total, floor
    while top >= 0:
        right = stack[top, 0], stack[top, 1], stack[top, 2]
        peak = _highest_between(left, right)
        if peak > best * (1 + tolerance) and top + 1 < len(stack):
            multiplier = max((right[1] - left[1]) / (right[0] - left[0]), floor)
            found, total = _best_at(pool, size, multiplier, pool.picks[1])
            if left[0] < found < right[0]:  # otherwise S is straight here, and S/√n is highest at an end
                if total / math.sqrt(found) > best:
                    best, best_multiplier, taken = total / math.sqrt(found), multiplier, found
                    _copy(pool.picks[1], pool.picks[0], found)
                top += 1
                stack[top, 0], stack[top, 1], stack[top, 2] = found, total, multiplier
                continue
        else:
            bound = max(bound, peak)
        left, top = right, top - 1
    if taken > most:
        taken = choose(pool, size, gap, most, floor).taken
    return Choice(taken, best_multiplier, max(bound, best))


@inline
def _highest_between(left: tuple[float, float, float], right: tuple[float, float, float]) -> float:
    """A ceiling on S/√n between two points. S lies under their multiplier lines, so take where those cross."""
    if right[0] - left[0] < 2 or left[2] <= right[2]:
        return 0.0
    n = (right[1] - left[1] + left[2] * left[0] - right[2] * right[0]) / (left[2] - right[2])
    n = min(max(n, left[0] + 1e-9), right[0])
    return (left[1] + left[2] * (n - left[0])) / math.sqrt(n)


@inline
def lowered(floor: float, count: float) -> float:
    """The next floor to try when too few candidates passed. The last is so low that as many as fit are taken."""
    return 1 - FLOOR_GROWTH * max(1 - floor, 0.0) - FLOOR_STEP if floor > -1 else -4.0 * count - 4


@inline
def is_last_floor(floor: float) -> bool:
    """Whether `lowered` has reached its last floor, so that a selection is short only if no more pinches fit."""
    return floor < -4
