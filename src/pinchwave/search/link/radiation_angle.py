"""The exact optimum for one antenna on sites, under proportional or adjustable radiation.

It branches on the combiner's angle as `angle_search` does. That needs only the support function F(θ) of the set of all
channels, which `select` gives exactly.
"""

import cmath
import math

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.guide import PROPORTIONAL, Guide
from pinchwave.lattice.ordered import shares_of, with_count
from pinchwave.lattice.selection import new_pool

from .radiation_step import select
from .radiation_tuning import MAX_EXACT_ADJUSTABLE_SITES, MAX_EXACT_STATES
from .tuning import FIRST_ARCS

_VALUE_TOLERANCE = 1e-10  # relative, in ‖h‖: what "exact" means in floating point
_NARROWEST_ARC = 1e-5  # radians; a channel in a narrower arc is within the tolerance of its ends


def is_affordable(guide: Guide) -> bool:
    """Whether the track has few enough sites and pinches for `by_radiation_angle`."""
    if guide.radiation != PROPORTIONAL:
        return len(guide.allowed) <= MAX_EXACT_ADJUSTABLE_SITES
    pinches = guide.pinches * (guide.pinches + 1) // 2 if guide.auto else guide.pinches
    return len(guide.allowed) * pinches <= MAX_EXACT_STATES


def by_radiation_angle(guide: Guide, sites: Floats, a: Complexes) -> Floats:
    """The best of the `sites`, whose responses `a` are at most 1 in size."""
    each_count = guide.auto and guide.radiation == PROPORTIONAL
    feeds = [with_count(guide, count + 1) for count in range(guide.pinches)] if each_count else [guide]
    best = -1.0, guide.earliest
    for fixed in feeds:
        best = _branch(fixed, sites, a, best)
    return best[1]


def _branch(guide: Guide, sites: Floats, a: Complexes, best: tuple[float, Floats]) -> tuple[float, Floats]:
    """The greatest |h| and its positions, or `best` if none is greater."""
    pool, shares, alpha = new_pool(len(sites)), shares_of(guide), np.empty(guide.pinches)
    pool.place[:-1] = sites

    def support(angle: float) -> float:
        nonlocal best
        turn = cmath.exp(-1j * angle)
        pool.score[:-1] = (turn * a).real
        taken = select(pool, len(sites), (guide.pinches, guide.spacing, guide.auto), shares, alpha)
        picks = pool.picks[0, :taken]
        h = complex(a[picks] @ alpha[:taken])
        if taken and abs(h) > best[0]:
            best = abs(h), sites[picks]
        return max((turn * h).real, 0.0)

    width = 2 * math.pi / FIRST_ARCS
    values = [support(i * width) for i in range(FIRST_ARCS)]
    arcs = [(i * width, width, values[i], values[(i + 1) % FIRST_ARCS]) for i in range(FIRST_ARCS)]
    for start, width, left, right in arcs:  # grows as it goes
        crossing = math.hypot(left, (right - left * math.cos(width)) / math.sin(width))
        if crossing > best[0] * (1 + _VALUE_TOLERANCE) and width > _NARROWEST_ARC:
            middle = support(start + width / 2)
            arcs.extend([(start, width / 2, left, middle), (start + width / 2, width / 2, middle, right)])
    return best
