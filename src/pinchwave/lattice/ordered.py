"""The best candidates under the spacing rule where each pinch has its own weight or its own candidates."""

import math

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats, Ints
from pinchwave.channel.guide import ADJUSTABLE, Guide, amplitudes_of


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
def best_chain(
    before: Ints, real: Floats, imag: Floats, stride: int, shares: Floats, phase: float, picks: Ints
) -> bool:
    """Write to `picks` the candidates with the greatest Σ shares[n]·Re(z·exp(−j·n·phase)). Returns whether any fit.

    z is `real` + j·`imag`, and candidate i may follow those below `before[i]`. The pinches choose from equally long
    ranges of candidates that begin `stride` apart: 1 apart where they share a list, since the others need the rest.
    """
    count, width = len(shares), len(before) - (len(shares) - 1) * stride
    earlier, best = np.zeros(width + 1), np.empty(width + 1)  # for n and n + 1 pinches, the last among its first k
    takes = np.empty((count, width), np.bool_)
    for n in range(count):
        c, s, first = shares[n] * math.cos(n * phase), shares[n] * math.sin(n * phase), n * stride
        best[0] = running = -math.inf
        for k in range(width):
            i = np.uint64(first + k)  # unsigned, which spares Numba's test for a negative index
            value = earlier[np.uint64(max(before[i] - first + stride, 0))] + (c * real[i] + s * imag[i])
            takes[n, k] = value > running
            best[k + 1] = running = max(running, value)
        earlier, best = best, earlier
    if earlier[width] == -math.inf:
        return False
    last = len(before) - 1
    for n in range(count - 1, -1, -1):
        while not takes[n, last - n * stride]:
            last -= 1
        picks[n], last = last, before[last] - 1
    return True


@kernel
def own_predecessors(nodes: Floats, gaps: Floats) -> Ints:
    """`before` for pinches with equally many ascending `nodes` each, which stand `gaps[n]` past the one before."""
    before, width = np.zeros(len(nodes), np.int64), len(nodes) // len(gaps)
    for n in range(1, len(gaps)):
        earlier = (n - 1) * width
        for i in range(n * width, (n + 1) * width):
            while earlier < n * width and nodes[i] - nodes[earlier] >= gaps[n]:
                earlier += 1
            before[i] = earlier
    return before
