"""The best pinches and amplitudes for one combiner, where the pinches radiate unequally. Both ways are exact.

Proportional: pinch n scores α_n·Re(wᴴa), so the dynamic program counts the pinches (`_in_order`).
Adjustable: the best α gives √Σ max(Re(wᴴa), 0)², so `choose` serves as it is, on the squared scores.

`shares` holds the fixed α, one for each pinch. It is empty for adjustable pinches.
"""

import math

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats, Ints
from pinchwave.channel.guide import ADJUSTABLE, Guide, amplitudes_of

from .selection import Pool, _find_predecessors, choose, lowered
from .steps import Problem, _list_candidates, normalise

_NO_FLOOR = -2.0  # below every score


def shares_of(guide: Guide, group: int = 1) -> Floats:
    """The `shares` of a track, as if it radiated all its power. A `group` of adjacent pinches counts as one."""
    if guide.radiation == ADJUSTABLE:
        return np.empty(0)
    alpha = amplitudes_of(guide, guide.pinches) / math.sqrt(guide.radiated)
    return np.add.reduceat(alpha, np.arange(0, guide.pinches, group))


def with_count(guide: Guide, count: int) -> Guide:
    """An "auto" track with its number of pinches fixed."""
    return guide._replace(pinches=count, auto=False, earliest=guide.earliest[:count], latest=guide.latest[-count:])


@kernel
def select(pool: Pool, size: int, rule: tuple[int, float, bool], shares: Floats, alpha: Floats) -> int:
    """Write the best candidates to pool.picks[0] and their amplitudes to `alpha`. Returns how many; 0 if too few fit.

    `rule` is the number of pinches, their spacing, and whether fewer adjustable ones will do.
    """
    count, spacing, auto = rule
    if len(shares):
        for n in range(count):
            alpha[n] = shares[n]
        return _in_order(pool, size, spacing, shares)
    scores = pool.score[:size].copy()
    for i in range(size):
        pool.score[i] = max(scores[i], 0.0) ** 2
    taken = choose(pool, size, spacing, float(count), 0.0).taken
    if taken < count and not auto:  # the rest must stand somewhere, even if they radiate nothing
        taken = choose(pool, size, spacing, float(count), -2.0 * count).taken
    for i in range(size):
        pool.score[i] = scores[i]
    for n in range(taken):
        alpha[n] = max(scores[pool.picks[0, n]], 0.0)
    normalise(alpha[:taken])
    return taken if auto or taken == count else 0


@kernel
def _in_order(pool: Pool, size: int, gap: float, shares: Floats) -> int:
    """The greatest Σ shares[n]·score over ascending candidates at least `gap` apart."""
    _find_predecessors(pool, size, gap)
    earlier, best = np.zeros(size + 1), np.empty(size + 1)  # for n and n + 1 pinches among the first i candidates
    takes = np.empty((len(shares), size), np.bool_)
    for n in range(len(shares)):
        best[0] = running = -math.inf
        for i in range(size):
            value = earlier[np.uint64(pool.before[i])] + shares[n] * pool.score[i]
            takes[n, i] = value > running
            best[i + 1] = running = max(running, value)
        earlier, best = best, earlier
    if earlier[size] == -math.inf:
        return 0
    i = size
    for n in range(len(shares) - 1, -1, -1):
        while not takes[n, i - 1]:
            i -= 1
        pool.picks[0, n], i = i - 1, pool.before[i - 1]
    return len(shares)


@kernel
def steps(problem: Problem, shares: Floats, w: Floats, floor: float) -> tuple[Floats, Floats, Ints, Floats]:
    """One step from each row of `w`, which is replaced by the next combiner. Only scores above `floor` are tried first.

    Returns for each: ‖h‖ (−1 if the pinches do not fit), the positions, their number, and the least score in use.
    """
    table, pool, rule = problem.table, problem.pool, (problem.pinches, problem.spacing, problem.auto)
    values, x, alpha = np.empty(len(w)), np.empty((len(w), problem.pinches)), np.empty(problem.pinches)
    counts, weakest = np.empty(len(w), np.int64), np.empty(len(w))
    for start in range(len(w)):
        combiner, level = w[start], floor
        while True:
            taken = select(pool, _list_candidates(problem, combiner, level), rule, shares, alpha)
            if taken or level <= _NO_FLOOR:
                break
            level = lowered(level, 1.0)
        for part in range(len(combiner)):
            combiner[part] = 0.0
        between, least = 0.0, 1.0  # what the pinches gain by sliding between nodes, and the least score
        for n in range(taken):
            node, score = pool.node[pool.picks[0, n]], pool.score[pool.picks[0, n]]
            between += alpha[n] * (score - table.lines[0, node])
            x[start, n], least = table.x[node], min(least, score)
            for part in range(len(combiner)):
                combiner[part] += alpha[n] * table.parts[part, node]
        norm = normalise(combiner)
        values[start], counts[start], weakest[start] = (
            norm + between if taken else -1.0,
            taken,
            least if taken else -1.0,
        )
    return values, x, counts, weakest
