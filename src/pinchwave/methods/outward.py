"""The paper's order of placing: a first pinch, then the right side, then the ⌊(N−1)/2⌋ on the left.

A method proposes each next position from the walk's `edge`. The walk steps over keep-out zones, and hands to the
other side the pinches for which one side has no room.
"""

import math
from typing import NamedTuple

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats, Records
from pinchwave.channel.guide import Guide, make_feasible, onward
from pinchwave.channel.link import Link
from pinchwave.scenario import NotApplicableError


class Walk(NamedTuple):
    """The placed pinches are line[low : high + 1], in a scratch line of twice their final number."""

    edge: float  # the nearest allowed point for the next pinch
    side: float  # +1 or −1; 0 at the end
    low: int
    high: int
    leg: int  # right, left, and right again with what the left could not take


def require_geometry(link: Link, guided_phase: bool = False) -> None:
    """Raise unless a method that designs for N pinches in free space can run; some need a monotonic phase too."""
    if not len(link.antennas):
        raise NotApplicableError("designs from the antennas' places, which a channel table lacks; add antennas")
    require_count(link)
    if guided_phase and link.guide.n_eff <= 1:
        cause = f"needs n_eff > 1, so that the phase grows along the guide, but n_eff is {link.guide.n_eff:g}"
        raise NotApplicableError(f"{cause}; use optimal")


def require_count(link: Link) -> None:
    """Raise if the number of pinches is left to the method."""
    if link.guide.auto:
        raise NotApplicableError('cannot choose how many pinches to use; replace "auto" by a number, or use optimal')


@inline
def middle_antenna(rows: Records) -> tuple[float, float]:
    """The virtual antenna: midway along the array, at the mean distance. As (along, across²)."""
    left, right, across = math.inf, -math.inf, 0.0
    for m in range(len(rows)):
        left, right = min(left, rows[m].along), max(right, rows[m].along)
        across += math.sqrt(rows[m].across2)
    return (left + right) / 2, (across / len(rows)) ** 2


@inline
def _next(guide: Guide, line: Floats, low: int, high: int, leg: int) -> Walk:
    while leg < 3:
        side = -1.0 if leg == 1 else 1.0
        if high - low + 1 < guide.pinches - ((guide.pinches - 1) // 2 if leg == 0 else 0):
            edge = onward(guide.free, line[low if leg == 1 else high] + side * guide.spacing, side)
            if math.isfinite(edge):
                return Walk(edge, side, low, high, leg)
        leg += 1
    return Walk(0.0, 0.0, low, high, leg)


@inline
def begin(guide: Guide, line: Floats, first: float) -> Walk:
    """Place the first pinch."""
    line[guide.pinches] = first
    return _next(guide, line, guide.pinches, guide.pinches, 0)


@inline
def propose(guide: Guide, line: Floats, walk: Walk, x: float) -> tuple[Walk, bool]:
    """Place a pinch at x if that is allowed, or else move the edge past what forbids it. Says which it was."""
    free = onward(guide.free, x, walk.side)
    if not math.isfinite(free):
        return _next(guide, line, walk.low, walk.high, walk.leg + 1), False
    if free != x:
        return Walk(free, walk.side, walk.low, walk.high, walk.leg), False
    low, high = (walk.low, walk.high + 1) if walk.side > 0 else (walk.low - 1, walk.high)
    line[high if walk.side > 0 else low] = x
    return _next(guide, line, low, high, walk.leg), True


@leaf
def finish(guide: Guide, line: Floats, walk: Walk, out: Floats) -> None:
    """Copy the placement to `out`. Pinches that found no room are squeezed in, and all are moved to sites."""
    for n in range(len(out)):
        out[n] = line[min(walk.low + n, walk.high)]
    if guide.on_sites or walk.high - walk.low + 1 < len(out):
        make_feasible(guide, out)
