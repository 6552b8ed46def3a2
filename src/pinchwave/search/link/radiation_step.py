"""The best pinches and amplitudes for one combiner, where the pinches radiate unequally. Both ways are exact.

Proportional: pinch n scores α_n·Re(wᴴa), so the dynamic program counts the pinches (`in_order`).
Adjustable: the best α gives √Σ max(Re(wᴴa), 0)², so `choose` serves as it is, on the squared scores.

`shares` holds the fixed α, one for each pinch. It is empty for adjustable pinches.
"""

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats, Ints
from pinchwave.lattice.ordered import in_order
from pinchwave.lattice.selection import Pool, choose, lowered

from .steps import Problem, _list_candidates, normalise

_NO_FLOOR = -2.0  # below every score


@kernel
def select(pool: Pool, size: int, rule: tuple[int, float, bool], shares: Floats, alpha: Floats) -> int:
    """Write the best candidates to pool.picks[0] and their amplitudes to `alpha`. Returns how many; 0 if too few fit.

    `rule` is the number of pinches, their spacing, and whether fewer adjustable ones will do.
    """
    count, spacing, auto = rule
    if len(shares):
        for n in range(count):
            alpha[n] = shares[n]
        return in_order(pool, size, spacing, shares)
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
