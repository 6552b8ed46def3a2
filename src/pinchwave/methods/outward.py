"""The paper's order of placing: a first pinch, then the right side, then the ⌊(N−1)/2⌋ on the left.

The paper is Zhou et al., arXiv:2509.02166. Its two benchmarks are here, and its own method is in `sliding_window`.
A method proposes each next position from the walk's `edge`. The walk steps over keep-out zones, and hands to the
other side the pinches for which one side has no room.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, kernel, leaf
from pinchwave._types import Floats, Records
from pinchwave.channel.guide import Guide, make_feasible, nearest, onward
from pinchwave.channel.link import Link
from pinchwave.channel.response import aimed, cycles, distance
from pinchwave.scenario import NotApplicableError

ON_THE_LINE = 1e-9  # metres that stand for no distance from the guide's line, where one is divided by it
_NEWTON_STEPS, _SETTLED = 100, 1e-13  # at most, towards a summit, and the relative step at which they end
_HIGHER = 1 + 1e-12  # a hump that is not so much higher than an earlier one counts as equal
_HUMP_STEP = 0.02  # of the distance to the nearest antenna. A hump is about as wide as that, so none is missed.
# Cycles: rounding may pass a whole one by the first, and the second keeps pinches within _TOUCHING wavelengths apart.
_ROUNDING, _APART, _TOUCHING = 1e-9, 1e-7, 1e-6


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
    require_count(link.guide)
    if guided_phase and link.guide.n_eff <= 1:
        cause = f"needs n_eff > 1, so that the phase grows along the guide, but n_eff is {link.guide.n_eff:g}"
        raise NotApplicableError(f"{cause}; use optimal")
    paths = aimed(link.guide._replace(decay=0.0), antennas.reshape(-1, 3), link.boxes[:0])
    return paths.rows.reshape(antennas.shape[:2])


def require_count(*guides: Guide) -> None:
    """Raise if the number of pinches is left to the method."""
    if any(guide.auto for guide in guides):
        raise NotApplicableError('cannot choose how many pinches to use; replace "auto" by a number, or use optimal')


def middle_antenna(rows: Records) -> Records:
    """The rows (batch, 1) of a virtual antenna: midway along the array, at the mean distance."""
    middle = rows[:, :1].copy()
    middle["along"][:, 0] = (rows["along"].min(axis=1) + rows["along"].max(axis=1)) / 2
    middle["across2"][:, 0] = np.maximum(np.sqrt(rows["across2"]).mean(axis=1), ON_THE_LINE) ** 2
    return middle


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
    for _ in range(_NEWTON_STEPS):
        _, slope, curve, _ = _path_gain(rows, x)
        step = -slope / curve
        if curve < 0 and abs(step) < _SETTLED * (1 + abs(x)):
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
        while True:
            _, slope, _, least = _path_gain(rows, x)
            if (rising and slope <= 0) or x == end:
                summit = _summit(rows, behind, x) if rising and slope <= 0 and behind < x else x
                gain = _path_gain(rows, summit)[0]
                if gain > top * _HIGHER:
                    best, top = summit, gain
            if x == end:
                break
            behind, rising, x = x, slope > 0, min(x + _HUMP_STEP * math.sqrt(least), end)
    return best


def uniform(link: Link, antennas: Floats) -> Floats:
    """The minimum spacing around the paper's first pinch, with no phase alignment at all."""
    return _uniform(link.guide, rows_for(link, antennas))


@kernel
def _uniform(guide: Guide, rows: Records) -> Floats:
    out, line = np.empty((len(rows), guide.pinches)), np.empty(2 * guide.pinches + 1)
    for b in range(len(rows)):
        walk = begin(guide, line, first_pinch(rows[b], guide.free))
        while walk.side != 0:
            walk, _ = propose(guide, line, walk, walk.edge)
        finish(guide, line, walk, out[b])
    return out


def single_antenna(link: Link, antennas: Floats) -> Floats:
    """Neighbours the fewest whole cycles apart that the spacing allows, as a virtual middle antenna sees them."""
    return _single_antenna(link.guide, middle_antenna(rows_for(link, antennas, guided_phase=True)))


@inline
def _solve(path: float, across2: float, n_eff: float) -> float:
    """The y with √(y² + d²) + n_eff·y = path, in whichever form does not cancel."""
    root = math.sqrt(path * path + (n_eff * n_eff - 1) * across2)
    if path > 0:
        return (path * path - across2) / (n_eff * path + root)
    return (n_eff * path - root) / (n_eff * n_eff - 1)


@kernel
def _single_antenna(guide: Guide, rows: Records) -> Floats:
    out, line, n_eff = np.empty((len(rows), guide.pinches)), np.empty(2 * guide.pinches + 1), guide.n_eff
    for b in range(len(rows)):
        along, across2 = rows[b, 0].along, rows[b, 0].across2
        first = nearest(guide.free, along, guide.free[0, 0], guide.free[-1, 1])
        start = cycles(first - along, distance(first, along, across2), n_eff, 1 / guide.wavelength)
        walk = begin(guide, line, first)
        while walk.side != 0:
            edge, side = walk.edge, walk.side
            here = cycles(edge - along, distance(edge, along, across2), n_eff, 1 / guide.wavelength)
            neighbour = line[walk.high if side > 0 else walk.low]
            margin = _APART if abs(edge - neighbour) < _TOUCHING * guide.wavelength else -_ROUNDING
            whole = side * np.ceil(side * (here - start) + margin)
            x = along + _solve((start + whole) * guide.wavelength, across2, n_eff)
            walk, _ = propose(guide, line, walk, edge + side * max(side * (x - edge), 0.0))
        finish(guide, line, walk, out[b])
    return out
