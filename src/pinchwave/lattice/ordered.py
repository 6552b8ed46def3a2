"""The best candidates under the spacing rule where each pinch has its own weight, by a program that counts them."""

import math

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.channel.guide import ADJUSTABLE, Guide, amplitudes_of

from .selection import Pool, find_predecessors


def shares_of(guide: Guide, group: int = 1) -> Floats:
    """The `shares` of a guide, as if it radiated all its power. A `group` of adjacent pinches counts as one."""
    if guide.radiation == ADJUSTABLE:
        return np.empty(0)
    alpha = amplitudes_of(guide, guide.pinches) / math.sqrt(guide.radiated)
    return np.add.reduceat(alpha, np.arange(0, guide.pinches, group))


def with_count(guide: Guide, count: int) -> Guide:
    """An "auto" guide with its number of pinches fixed."""
    return guide._replace(pinches=count, auto=False, earliest=guide.earliest[:count], latest=guide.latest[-count:])


@kernel
def in_order(pool: Pool, size: int, gap: float, shares: Floats, through_phase: float) -> int:
    """The greatest Σ shares[n]·Re(z·exp(−j·n·through_phase)) over ascending candidates at least `gap` apart.

    The real part of z is the score. With a through phase, its imaginary part is in `pool.best`.
    """
    if size < len(shares):
        return 0
    find_predecessors(pool, size, gap)
    earlier, best = np.zeros(size + 1), np.empty(size + 1)  # for n and n + 1 pinches among the first i candidates
    takes = np.empty((len(shares), size), np.bool_)
    imag = pool.best if through_phase else pool.score
    for n in range(len(shares)):
        c, s = shares[n] * math.cos(n * through_phase), shares[n] * math.sin(n * through_phase)
        best[n] = running = -math.inf
        for i in range(np.uint64(n), np.uint64(size - len(shares) + n + 1)):  # the other pinches need the rest
            value = earlier[np.uint64(max(pool.before[i], n - 1))] + (c * pool.score[i] + s * imag[i])
            takes[n, i] = value > running
            best[i + np.uint64(1)] = running = max(running, value)
        earlier, best = best, earlier
    if earlier[size] == -math.inf:
        return 0
    i = size
    for n in range(len(shares) - 1, -1, -1):
        while not takes[n, i - 1]:
            i -= 1
        pool.picks[0, n], i = i - 1, pool.before[i - 1]
    return len(shares)
