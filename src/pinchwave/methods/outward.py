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
from pinchwave.channel.response import aimed
from pinchwave.scenario import NotApplicableError


class Walk(NamedTuple):
    """The placed pinches are line[low : high + 1], in a scratch line of twice their final number."""

    edge: float  # the nearest allowed point for the next pinch
    side: float  # +1 or −1; 0 at the end
    low: int
    high: int
    leg: int  # right, left, and right again with what the left could not take


def rows_for(link: Link, antennas: Floats, guided_phase: bool = False) -> Records:
    """The rows (batch, antennas) of paths in free space on a lossless guide, which is all that these methods know.

    Raises unless a method that designs for N pinches in free space can run. Some need a monotonic phase too.
    """
    if not len(link.antennas):
        raise NotApplicableError("designs from the antennas' places, which a channel table lacks; add antennas")
    require_count(link)
    if guided_phase and link.guide.n_eff <= 1:
        cause = f"needs n_eff > 1, so that the phase grows along the guide, but n_eff is {link.guide.n_eff:g}"
        raise NotApplicableError(f"{cause}; use optimal")
    paths = aimed(link.guide._replace(decay=0.0), antennas.reshape(-1, 3), link.boxes[:0])
    return paths.rows.reshape(antennas.shape[:2])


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


@inline
def _path_gain(rows: Records, x: float) -> tuple[float, float, float, float]:
    """The gain, its two derivatives, and the squared distance to the nearest antenna."""
    gain, slope, curve, least = 0.0, 0.0, 0.0, math.inf
    for m in range(len(rows)):
        offset = x - rows[m].along
        square = offset * offset + rows[m].across2
        term = 1 / square
        gain += term
        slope -= 2 * offset * term * term
        curve += (8 * offset * offset * term - 2) * term * term
        least = min(least, square)
    return gain, slope, curve, least


@leaf
def _summit(rows: Records, low: float, high: float) -> float:
    """Where the slope changes sign between `low` and `high`: Newton's method, kept in the bracket."""
    x = (low + high) / 2
    for _ in range(100):
        _, slope, curve, _ = _path_gain(rows, x)
        step = -slope / curve
        if curve < 0 and abs(step) < 1e-13 * (1 + abs(x)):
            return x + step
        low, high = (x, high) if slope > 0 else (low, x)
        x = x + step if curve < 0 and low < x + step < high else (low + high) / 2
    return x


@leaf
def first_pinch(rows: Records, free: Floats) -> float:
    """The paper's first pinch: the global maximum of Σ 1/((x − u)² + d²) over the free stretches.

    Of equal humps it takes the one nearest the feed.
    """
    left, right, across2 = math.inf, -math.inf, math.inf
    for m in range(len(rows)):
        left, right, across2 = min(left, rows[m].along), max(right, rows[m].along), min(across2, rows[m].across2)
    if 3 * (right - left) ** 2 < across2:  # concave, by the paper's Lemma 1
        x = _summit(rows, left, right)
        if onward(free, x, 1.0) == x:
            return x
    best, top = 0.0, -1.0
    for stretch in range(len(free)):
        x = min(max(left, free[stretch, 0]), free[stretch, 1])
        end = min(max(right, free[stretch, 0]), free[stretch, 1])
        behind, rising = x, True
        while True:  # a hump is about as wide as the nearest antenna is far, so these steps miss none
            _, slope, _, least = _path_gain(rows, x)
            if (rising and slope <= 0) or x == end:
                summit = _summit(rows, behind, x) if rising and slope <= 0 and behind < x else x
                gain = _path_gain(rows, summit)[0]
                if gain > top * (1 + 1e-12):
                    best, top = summit, gain
            if x == end:
                break
            behind, rising, x = x, slope > 0, min(x + 0.02 * math.sqrt(least), end)
    return best
