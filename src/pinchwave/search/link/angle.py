"""The exact optimum for one antenna on sites.

The combiner is then a single angle θ, and the best value F(θ) is the support function of the set of all channels,
whose farthest point is the optimum. Between two angles no channel lies beyond the crossing of their support lines.

1. Evaluate F at the ends of a few equal arcs of the circle, and keep the best selection met.
2. Halve each arc whose crossing lies beyond the best so far, until there is none.
"""

import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Complexes, Floats
from pinchwave.channel.guide import ADJUSTABLE, PROPORTIONAL
from pinchwave.channel.link import Link
from pinchwave.lattice.selection import Pool, choose_freely, is_last_floor, lowered, new_pool

from .rule import MAX_STATES, Rule, select, weigh

MAX_SITES = 300_000  # every site is scored at each of about a hundred angles
MAX_ADJUSTABLE_SITES = 50_000  # their multiplier takes longer to find
FIRST_ARCS = 16  # the support lines of an arc cross nearby only if it is well under 180°
FIRST_FLOOR = 0.9  # the best few sites usually score above this
VALUE_TOLERANCE = 1e-10  # what "exact" means in floating point
COUNT_TOLERANCE = VALUE_TOLERANCE / 100  # of F under "auto", whose error the crossings magnify
NARROWEST_ARC = 1e-5  # radians; a channel in a narrower arc is within the tolerance of its ends


def is_exact(link: Link) -> bool:
    """Whether `optimal` gives the exact optimum: for one antenna on sites, with no error, band or through phase."""
    guide, sites = link.guide, len(link.guide.allowed)
    affordable = sites <= (MAX_ADJUSTABLE_SITES if guide.radiation == ADJUSTABLE else MAX_SITES)
    if guide.radiation == PROPORTIONAL:
        pinches = guide.pinches * (guide.pinches + 1) // 2 if guide.auto else guide.pinches
        affordable = sites * pinches <= MAX_STATES
    return guide.on_sites and link.size == 1 and not (link.uncertain or guide.through_phase) and affordable


@kernel
def by_angle(rule: Rule, sites: Floats, a: Complexes) -> Floats:
    """The best of the `sites`, whose responses `a` are at most 1 in size."""
    pool, width, values, best = new_pool(len(sites)), 2 * math.pi / FIRST_ARCS, np.empty(FIRST_ARCS + 1), (-1.0, 0.0)
    for i in range(FIRST_ARCS + 1):
        values[i], size, _ = _support(pool, sites, a, rule, i * width)
        best = (size, i * width) if size > best[0] else best
    arcs = [(i * width, width, values[i], values[i + 1]) for i in range(FIRST_ARCS)]
    for start, width, left, right in arcs:  # grows as it goes
        crossing = math.hypot(left, (right - left * math.cos(width)) / math.sin(width))
        if crossing > best[0] * (1 + VALUE_TOLERANCE) and width > NARROWEST_ARC:
            middle, size, _ = _support(pool, sites, a, rule, start + width / 2)
            best = (size, start + width / 2) if size > best[0] else best
            arcs.append((start, width / 2, left, middle))
            arcs.append((start + width / 2, width / 2, middle, right))
    taken = _support(pool, sites, a, rule, best[1])[2]
    return pool.place[pool.picks[0, :taken]]


@leaf
def _support(pool: Pool, sites: Floats, a: Complexes, rule: Rule, angle: float) -> tuple[float, float, int]:
    """F(angle), and |h| and the number of the sites that attain it, which are left selected in the pool."""
    c, s = math.cos(angle), math.sin(angle)
    floor = 0.0 if rule.auto else -math.inf if len(rule.shares) else FIRST_FLOOR
    while True:
        size = 0
        for g in range(len(sites)):
            score = c * a[g].real + s * a[g].imag
            pool.node[size], pool.place[size], pool.score[size] = g, sites[g], score
            size += score > floor
        if rule.auto and not rule.adjustable:
            taken = choose_freely(pool, size, rule.spacing, float(rule.pinches), floor, COUNT_TOLERANCE).taken
        else:
            taken = select(pool, size, rule, floor)[0]
        if taken or rule.auto or is_last_floor(floor):
            break
        floor = lowered(floor, rule.pinches)
    alpha, picks, h = pool.best[:taken], pool.picks[0], 0j
    for n in range(taken):
        alpha[n] = pool.score[picks[n]]
    weigh(rule, alpha)
    for n in range(taken):
        h += alpha[n] * a[pool.node[picks[n]]]
    return max(c * h.real + s * h.imag, 0.0), abs(h), taken
