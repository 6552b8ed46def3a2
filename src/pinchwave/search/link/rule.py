"""How many pinches there are, how far apart and how weighted, and the best of them for given scores, exactly.

Equal: a multiplier stands in for the count (`choose`).
Proportional: pinch n scores α_n·Re(wᴴa), so the dynamic program counts the pinches (`in_order`).
Adjustable: the best α gives √Σ max(Re(wᴴa), 0)², so `choose` serves as it is, on the squared scores.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats
from pinchwave.channel.guide import ADJUSTABLE, PROPORTIONAL, Guide
from pinchwave.lattice.ordered import in_order, shares_of
from pinchwave.lattice.selection import Pool, choose, choose_freely, is_last_floor, lowered

MAX_ORDERED_PINCHES = 512  # counting takes a time of N², so more proportional pinches stand where equal ones would...
MAX_STATES = 1_000_000  # ...unless sites × pinches is within this
EXACT = 1e-12  # relative, in ‖h‖: what "exact" means in floating point


class Rule(NamedTuple):
    """All that a search knows of the pinches. Their amplitudes α have the length 1."""

    pinches: int  # when `auto`, the most
    spacing: float
    auto: bool
    adjustable: bool
    shares: Floats  # α for each pinch, counted from the feed; empty if the pinches are interchangeable
    through_phase: float  # by which each delays the next, in radians


def rule_of(guide: Guide, group: int = 1) -> Rule:
    """A guide's rule, where a `group` of adjacent pinches counts as one. Under "auto" none has a share of its own."""
    count, shares = math.ceil(guide.pinches / group), np.empty(0)
    affordable = count <= MAX_ORDERED_PINCHES or (guide.on_sites and count * len(guide.allowed) <= MAX_STATES)
    if guide.radiation == PROPORTIONAL and not guide.auto and affordable:
        shares = shares_of(guide, group)
    through_phase = 0.0 if guide.auto else group * guide.through_phase
    if through_phase and not len(shares):
        shares = np.full(count, count**-0.5)  # adjustable pinches then stand where equal ones would
    return Rule(count, group * guide.spacing, guide.auto, guide.radiation == ADJUSTABLE, shares, through_phase)


@leaf
def select(pool: Pool, size: int, rule: Rule, floor: float, tolerance: float) -> tuple[int, float]:
    """Write the best candidates to pool.picks[0]. Returns how many, or 0 if too few fit, and the count's multiplier.

    Adjustable pinches leave their scores squared. `tolerance` is for the number of equal pinches under "auto".
    """
    count = float(rule.pinches)
    if len(rule.shares):
        taken, weakest = in_order(pool, size, rule.spacing, rule.shares, 0.0), 1.0
        for n in range(taken):
            weakest = min(weakest, pool.score[pool.picks[0, n]])
        return taken, weakest
    if rule.adjustable:
        for i in range(size):
            pool.score[i] = max(pool.score[i], 0.0) ** 2
        floor *= abs(floor)
    elif rule.auto:
        choice = choose_freely(pool, size, rule.spacing, count, floor, tolerance)
        return choice.taken, choice.count_multiplier
    choice = choose(pool, size, rule.spacing, count, floor)
    multiplier = math.sqrt(max(choice.count_multiplier, 0.0)) if rule.adjustable else choice.count_multiplier
    return choice.taken if rule.auto or choice.taken == count else 0, multiplier


@inline
def weigh(rule: Rule, alpha: Floats) -> None:
    """Replace the scores of the pinches in `alpha` by their amplitudes."""
    equal = 1 / math.sqrt(len(alpha))
    for n in range(len(alpha)):
        alpha[n] = max(alpha[n], 0.0) if rule.adjustable else rule.shares[n] if len(rule.shares) else equal
    if rule.adjustable:
        normalise(alpha)


@leaf
def combine(a: Floats, alpha: Floats, h: Floats) -> float:
    """Write h = a·α, from the first columns of `a`, and return ‖h‖²."""
    power = 0.0
    for part in range(len(h)):
        line, value = a[part], 0.0
        for n in range(len(alpha)):
            value += alpha[n] * line[n]
        h[part] = value
        power += value * value
    return power


@leaf
def best_sites(pool: Pool, x: Floats, a: Floats, rule: Rule, w: Floats, floor: float, out: Floats) -> int:
    """One step in double precision: write the best of the sites `x` for `w` to `out`, and replace `w` by their h.

    `a` is (2·antennas, sites), and `floor` a guess just below the multiplier. Returns how many sites were taken.
    """
    scores, floor = pool.best, 0.0 if rule.auto else -math.inf if len(rule.shares) else floor
    while True:
        _score(a, w, scores)
        size = 0
        for g in range(len(x)):
            pool.node[size], pool.place[size], pool.score[size] = g, x[g], scores[g]
            size += scores[g] > floor
        taken, _ = select(pool, size, rule, floor, EXACT)
        if taken or rule.auto or is_last_floor(floor):
            break
        floor = lowered(floor, rule.pinches)
    alpha, picks = scores[:taken], pool.picks[0]
    for n in range(taken):
        alpha[n] = math.sqrt(abs(pool.score[picks[n]]))
    weigh(rule, alpha)
    for part in range(len(w)):
        w[part] = 0.0
        for n in range(taken):
            w[part] += alpha[n] * a[part, pool.node[picks[n]]]
    for n in range(taken):
        out[n] = pool.place[picks[n]]
    return taken


@inline
def _score(a: Floats, w: Floats, scores: Floats) -> None:
    for g in range(a.shape[1]):
        scores[g] = 0.0
    for part in range(len(w)):
        line, weight = a[part], w[part]
        for g in range(len(line)):
            scores[g] += weight * line[g]


@inline
def normalise(w: Floats) -> float:
    """Scale `w` to unit length, and return the length it had."""
    power = 0.0
    for part in range(len(w)):
        power += w[part] * w[part]
    norm = math.sqrt(power)
    for part in range(len(w)):
        w[part] = w[part] / norm if norm > 0 else 1.0 - min(part, 1)
    return norm
