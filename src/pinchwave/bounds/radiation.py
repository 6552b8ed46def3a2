"""A bound on a placement's total score Σ √N·α·score, under proportional or adjustable radiation."""

import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats
from pinchwave.lattice.selection import Choice, Pool, _find_predecessors, choose


@kernel
def ordered_total(pool: Pool, size: int, gap: float, share: int, weights: Floats, floor: float) -> Choice:
    """The greatest Σ weights[n]·score, where a pinch outside the pool scores `floor` and may stand anywhere.

    A slot holds at most `share` pinches, so every `share`-th pinch forms a chain of distinct slots. The choice is short
    of pinches if it used the floor, and its price is the least score in use.
    """
    _find_predecessors(pool, size, gap)
    total, price = 0.0, 1.0
    best, weakest = np.empty((2, size + 1)), np.empty((2, size + 1))  # for n and n + 1 pinches in the first i cells
    for chain in range(share):
        old = 0
        for i in range(size + 1):
            best[0, i], weakest[0, i] = 0.0, 1.0
        for n in range(chain, len(weights), share):
            _add_pinch(pool, weights[n], floor, best[old], weakest[old], best[1 - old], weakest[1 - old])
            old = 1 - old
        total, price = total + best[old, size], min(price, weakest[old, size])
    return Choice(len(weights) if price > floor else 0, price, total)


@leaf
def _add_pinch(
    pool: Pool, weight: float, floor: float, earlier: Floats, earlier_weakest: Floats, best: Floats, weakest: Floats
) -> None:
    """The best totals with one more pinch, which takes a cell or the floor."""
    running, least = earlier[0] + weight * floor, floor
    best[0], weakest[0] = running, least
    for i in range(len(best) - 1):
        before = np.uint64(pool.before[i])
        inside, outside = earlier[before] + weight * pool.score[i], earlier[i + 1] + weight * floor
        if inside > running:
            running, least = inside, min(earlier_weakest[before], pool.score[i])
        if outside > running:
            running, least = outside, floor
        best[i + 1], weakest[i + 1] = running, least


@kernel
def adjusted_total(pool: Pool, size: int, gap: float, share: float, pinches: float, floor: float) -> Choice:
    """The greatest √Σ max(score, 0)², which by Cauchy–Schwarz no α ≥ 0 of length 1 exceeds. Overwrites the scores."""
    for i in range(size):
        pool.score[i] = max(pool.score[i], 0.0) ** 2
    choice = choose(pool, size, gap, pinches / share, max(floor, 0.0) ** 2)
    taken = choice.taken if floor > 0 else int(pinches)  # no floor below 0 would add anything
    return Choice(taken, math.sqrt(choice.price), math.sqrt(max(choice.bound, 0.0) * share))
