"""The best sites for a combiner, exactly and in double precision."""

import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats
from pinchwave.lattice.selection import Pool, choose, choose_freely, is_last_floor, lowered, new_pool

from .steps import normalise

Rule = tuple[int, float, bool]  # the number of pinches, their spacing, and whether that number is only the most

_TOLERANCE = 1e-12  # relative, in ‖h‖/√n: what "exact" means in floating point


@leaf
def choose_sites(pool: Pool, x: Floats, scores: Floats, rule: Rule, floor: float) -> int:
    """Select from the sites `x`, and return how many were taken. `floor` is a guess just below the price."""
    count, spacing, auto = rule
    floor = 0.0 if auto else floor
    while True:
        size = 0
        for g in range(len(x)):
            pool.node[size], pool.place[size], pool.score[size] = g, x[g], scores[g]
            size += scores[g] > floor
        if auto:
            return choose_freely(pool, size, spacing, float(count), floor, _TOLERANCE).taken
        taken = choose(pool, size, spacing, float(count), floor).taken
        if taken == count or is_last_floor(floor):
            return taken
        floor = lowered(floor, count)


@kernel
def best_from(x: Floats, a: Floats, rule: Rule, combiners: Floats, floor: float) -> Floats:
    """Alternate from each of `combiners` until it gains no more, and return the best sites met.

    `a` is (sites, 2·antennas) and `combiners` is (starts, 2·antennas), which is overwritten.
    """
    pool, scores, best, best_value = new_pool(len(x)), np.empty(len(x)), np.empty(0), -1.0
    for w in combiners:
        before, value = -2.0, -1.0
        while value > before + _TOLERANCE * abs(before):
            for g in range(len(x)):
                scores[g] = 0.0
                for part in range(len(w)):
                    scores[g] += w[part] * a[g, part]
            picks = pool.picks[0, : choose_sites(pool, x, scores, rule, floor)]
            for part in range(len(w)):
                w[part] = 0.0
                for pick in picks:
                    w[part] += a[pool.node[pick], part]
            before, value = value, normalise(w) / math.sqrt(max(len(picks), 1))
            if value > best_value:
                best, best_value = np.empty(len(picks)), value
                for n, pick in enumerate(picks):
                    best[n] = pool.place[pick]
    return best
