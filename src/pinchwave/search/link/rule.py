"""How many pinches there are, how far apart and how weighted, and the best of them for given scores, exactly.

Equal: a multiplier stands in for the count (`choose`).
Proportional: pinch n scores α_n·Re(wᴴa), so the dynamic program counts the pinches (`best_chain`).
Adjustable: the best α gives √Σ max(Re(wᴴa), 0)², so `choose` serves as it is, on the squared scores.
"auto": (Σ score)²/n is the maximum over μ of 4μ·Σ(score − μ), so `choose` serves with no count, at a given μ.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats
from pinchwave.channel.guide import ADJUSTABLE, PROPORTIONAL, Guide
from pinchwave.lattice.ordered import best_chain, shares_of
from pinchwave.lattice.selection import Pool, choose, find_predecessors

MAX_ORDERED_PINCHES = 512  # counting takes a time of N², so more proportional pinches stand where equal ones would...
MAX_STATES = 1_000_000  # ...unless sites × pinches is within this


class Rule(NamedTuple):
    """All that a search knows of the pinches. Their amplitudes α have the length 1."""

    pinches: int  # when `auto`, the most
    spacing: float
    auto: bool
    adjustable: bool
    shares: Floats  # α for each pinch, counted from the feed; empty if the pinches are interchangeable
    through_phase: float  # by which each delays the next, in radians
    group: int  # so many adjacent pinches count as one


def rule_of(guide: Guide, group: int = 1) -> Rule:
    """A guide's rule. Under "auto" no pinch has a share of its own."""
    count, shares = math.ceil(guide.pinches / group), np.empty(0)
    affordable = count <= MAX_ORDERED_PINCHES or (guide.on_sites and count * len(guide.allowed) <= MAX_STATES)
    if guide.radiation == PROPORTIONAL and not guide.auto and affordable:
        shares = shares_of(guide, group)
    through_phase = 0.0 if guide.auto else group * guide.through_phase
    if through_phase and not len(shares):
        shares = np.full(count, count**-0.5)  # adjustable pinches then stand where equal ones would
    return Rule(count, group * guide.spacing, guide.auto, guide.radiation == ADJUSTABLE, shares, through_phase, group)


@leaf
def select(pool: Pool, size: int, rule: Rule, floor: float) -> tuple[int, float]:
    """Write the best candidates to pool.picks[0]. Returns how many, or 0 if too few fit, and the count's multiplier.

    With a through phase, pool.best holds the imaginary parts of the scores. Under "auto", `floor` is μ.
    """
    picks, score = pool.picks[0], pool.score
    if size < rule.pinches and not rule.auto:
        return 0, floor
    if len(rule.shares):
        find_predecessors(pool, size, rule.spacing)
        imag, phase = pool.best if rule.through_phase else score, rule.through_phase
        if not best_chain(pool.before[:size], score, imag, 1, rule.shares, phase, picks):
            return 0, floor
        if phase:
            for n in range(rule.pinches):
                score[picks[n]] = math.cos(n * phase) * score[picks[n]] + math.sin(n * phase) * imag[picks[n]]
        return rule.pinches, weakest(pool, rule.pinches)
    if rule.adjustable:
        for i in range(size):
            score[i] = max(score[i], 0.0) ** 2
        floor *= abs(floor)
    taken, multiplier, _ = choose(pool, size, rule.spacing, float(rule.pinches), floor)
    if rule.adjustable:
        for n in range(taken):
            score[picks[n]] = math.sqrt(score[picks[n]])
        multiplier = math.sqrt(max(multiplier, 0.0))
    return taken if rule.auto or taken == rule.pinches else 0, multiplier


@inline
def weakest(pool: Pool, taken: int) -> float:
    """The least score of the selection."""
    least = 1.0
    for n in range(taken):
        least = min(least, pool.score[pool.picks[0, n]])
    return least


@inline
def weigh(rule: Rule, alpha: Floats) -> None:
    """Replace the scores of the pinches in `alpha` by their amplitudes."""
    if len(rule.shares):
        for n in range(len(alpha)):
            alpha[n] = rule.shares[n]
        return
    for n in range(len(alpha)):
        alpha[n] = max(alpha[n], 0.0) if rule.adjustable else 1 / math.sqrt(len(alpha))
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
