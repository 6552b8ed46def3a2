"""The exact optimum for one antenna on sites.

The combiner is then a single angle θ, and the best value F(θ) is the support function of the set of all channels,
whose farthest point is the optimum. Between two angles no channel lies beyond the crossing of their support lines.

1. Evaluate F at the ends of a few equal arcs of the circle, and keep the best selection met.
2. Halve each arc whose crossing lies beyond the best so far, until there is none.
"""

import math

import numpy as np

from pinchwave._jit import inline, kernel
from pinchwave._types import Floats
from pinchwave.channel.guide import ADJUSTABLE, PROPORTIONAL
from pinchwave.channel.link import Link
from pinchwave.lattice.selection import Pool, new_pool

from .rule import MAX_STATES, Rule, best_sites

MAX_SITES = 300_000  # every site is scored at each of about a hundred angles
MAX_ADJUSTABLE_SITES = 50_000  # their multiplier takes longer to find
FIRST_ARCS = 16  # the support lines of an arc cross nearby only if it is well under 180°
FIRST_FLOOR = 0.9  # the best few sites usually score above this
VALUE_TOLERANCE = 1e-10  # what "exact" means in floating point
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
def by_angle(rule: Rule, sites: Floats, a: Floats) -> Floats:
    """The best of the `sites`, whose responses `a` (2, sites) are at most 1 in size."""
    pool, out, h = new_pool(len(sites)), np.empty(rule.pinches), np.empty(2)
    width, values, best = 2 * math.pi / FIRST_ARCS, np.empty(FIRST_ARCS + 1), (-1.0, 0.0)
    for i in range(FIRST_ARCS + 1):
        values[i], _ = _support(pool, sites, a, rule, i * width, h, out)
        if math.hypot(h[0], h[1]) > best[0]:
            best = math.hypot(h[0], h[1]), i * width
    arcs = [(i * width, width, values[i], values[i + 1]) for i in range(FIRST_ARCS)]
    for start, width, left, right in arcs:  # grows as it goes
        crossing = math.hypot(left, (right - left * math.cos(width)) / math.sin(width))
        if crossing > best[0] * (1 + VALUE_TOLERANCE) and width > NARROWEST_ARC:
            middle, _ = _support(pool, sites, a, rule, start + width / 2, h, out)
            if math.hypot(h[0], h[1]) > best[0]:
                best = math.hypot(h[0], h[1]), start + width / 2
            arcs.append((start, width / 2, left, middle))
            arcs.append((start + width / 2, width / 2, middle, right))
    return out[: _support(pool, sites, a, rule, best[1], h, out)[1]]


@inline
def _support(
    pool: Pool, sites: Floats, a: Floats, rule: Rule, angle: float, h: Floats, out: Floats
) -> tuple[float, int]:
    """F(angle), and the number of sites that attain it. They go to `out`, and their channel to `h`."""
    c, s = math.cos(angle), math.sin(angle)
    h[0], h[1] = c, s
    taken = best_sites(pool, sites, a, rule, h, FIRST_FLOOR, out)
    return max(c * h[0] + s * h[1], 0.0), taken
