"""The exact optimum for one antenna on sites.

The combiner is then a single angle θ, and the best value F(θ) is the support function of a polygon whose farthest
corner is the optimum. Between two angles no corner lies beyond the crossing of their two support lines.

1. Evaluate F at the ends of a few equal arcs of the circle, and keep the best selection met.
2. Halve each arc whose crossing lies beyond the best so far, until there is none.
"""

import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Complexes, Floats
from pinchwave.lattice.selection import Pool, new_pool

from .site_choice import Rule, choose_sites
from .tuning import FIRST_ARCS, FIRST_FLOOR

# What "exact" means in floating point.
_VALUE_TOLERANCE = 1e-10  # relative, in ‖h‖
_NARROWEST_ARC = 1e-5  # radians; a corner in a narrower arc is within the tolerance of its ends


@leaf
def _support(x: Floats, a: Complexes, pool: Pool, scores: Floats, rule: Rule, angle: float) -> tuple[float, float, int]:
    """F(angle), and the ‖h‖/√n and the number n of the selection that attains it."""
    c, s = math.cos(angle), math.sin(angle)
    for g in range(len(x)):
        scores[g] = c * a[g].real + s * a[g].imag
    taken = choose_sites(pool, x, scores, rule, FIRST_FLOOR)
    h = 0j
    for n in range(taken):
        h += a[pool.node[pool.picks[0, n]]] / math.sqrt(taken)
    return c * h.real + s * h.imag, abs(h), taken


@kernel
def by_angle(x: Floats, a: Complexes, count: int, spacing: float, auto: bool) -> Floats:
    """The best of the sites `x`, whose responses `a` are at most 1 in size. With `auto`, `count` is the most."""
    pool, rule, best, best_angle = new_pool(len(x)), (count, spacing, auto), -1.0, 0.0
    width, values, scores = 2 * math.pi / FIRST_ARCS, np.empty(FIRST_ARCS + 1), np.empty(len(x))
    for i in range(FIRST_ARCS + 1):
        values[i], value, _ = _support(x, a, pool, scores, rule, i * width)
        if value > best:
            best, best_angle = value, i * width
    arcs = [(i * width, width, values[i], values[i + 1]) for i in range(FIRST_ARCS)]
    for start, width, left, right in arcs:  # grows as it goes
        crossing = math.hypot(left, (right - left * math.cos(width)) / math.sin(width))
        if crossing > best * (1 + _VALUE_TOLERANCE) and width > _NARROWEST_ARC:
            middle, value, _ = _support(x, a, pool, scores, rule, start + width / 2)
            if value > best:
                best, best_angle = value, start + width / 2
            arcs.append((start, width / 2, left, middle))
            arcs.append((start + width / 2, width / 2, middle, right))
    out = np.empty(_support(x, a, pool, scores, rule, best_angle)[2])
    for n in range(len(out)):
        out[n] = x[pool.node[pool.picks[0, n]]]
    return out
