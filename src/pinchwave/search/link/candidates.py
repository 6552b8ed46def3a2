"""The candidates for a step: the nodes of a fine table, or the peaks of the score Re(wᴴa(x)) on a coarse one.

z(x) = wᴴa(x) turns fast under a slow envelope. So a few evenly spaced nodes a cycle are enough for the peaks: one lies
where z crosses the positive real axis, and is as high as the envelope there.

1. List the crossings whose envelope is near or above the floor (`_crossings`).
2. Interpolate each one's place and height (`_interpolate`). A peak just outside a span of the window is pulled in to
   the span's end (`_pull_in`).
3. Keep as many of the highest as can matter (`_highest`).
"""

import math

import numpy as np

from pinchwave._jit import inline, leaf, spliced
from pinchwave._types import Floats, Ints, Singles
from pinchwave.lattice.selection import Pool
from pinchwave.lattice.table import Table, correlate, scan

LANES = 32  # numbers that a loop takes at a time
GROUP = 8  # nodes whose flags make one 64-bit word, and are skipped together if none has a crossing
SPARE_COLUMNS = 16  # at the end of a table, so that the last node has a neighbour and rows stay aligned
ENVELOPE_MARGIN = 0.002  # by which the envelope between two nodes may pass its value at them
BRACKET_GUARD = 0.15  # an interpolated height keeps this share from its bracket's ends, so that the bracket shrinks
MAX_PARABOLA_BEND = 1.2  # second difference over score, past which the nodes are too coarse to fit a peak's parabola
_ABOVE_ALL = 1.01  # a height that no candidate reaches, even by the error of interpolation
_TIE = 2e-7  # heights this close are equal in single precision
_F = np.float32


@leaf
def list_nodes(table: Table, pool: Pool, w: Floats, floor: float, most: int, sliding: bool) -> int:
    """Fill the pool with the `most` best nodes above `floor`, and any that tie. All scores stay in row 0 of the lines.

    Where pinches slide, a node at a peak is credited with the top of the parabola through it.
    """
    scores, heights, x, level, size = table.lines[0], table.lines[3], table.x, _F(floor), 0
    for run in range(scan(table, w, floor)):
        scores[table.runs[run, 0] - 1] = math.inf  # it has no score, so that its neighbour must not pass for a peak
        for g in range(np.uint64(table.runs[run, 0]), np.uint64(table.runs[run, 1])):
            pool.node[np.uint64(size)] = g
            size += scores[g] > level
    for i in range(size):
        heights[i] = scores[np.uint64(pool.node[i])]
    taken = _highest(heights, size, most, floor, pool.picks[0])
    for n in range(taken):
        pick = np.uint64(pool.picks[0, n])
        g, score = pool.node[pick], float(heights[pick])
        if sliding and g < len(x) - 1 and scores[g - 1] < score > scores[g + 1]:
            even = abs(x[g + 1] - 2 * x[g] + x[g - 1]) < 1e-9
            rise, curve = scores[g + 1] - scores[g - 1], 2 * score - scores[g - 1] - scores[g + 1]
            score += rise * rise / (8 * curve) if even and curve < MAX_PARABOLA_BEND * abs(score) else 0.0
        pool.node[n], pool.place[n], pool.score[n], pool.picks[0, n] = g, x[np.uint64(g)], score, n
    return taken


@leaf
def list_any_phase(table: Table, pool: Pool, w: Floats, floor: float) -> int:
    """Fill the pool with the nodes whose |wᴴa| passes `floor`, as a through phase may turn any of them into phase."""
    real, imag, power, size = table.lines[0], table.lines[1], table.lines[2], 0
    correlate(table.parts, w, len(table.x), table.lines)
    for g in range(len(table.x)):
        pool.node[size], pool.place[size], pool.score[size], pool.best[size] = g, table.x[g], real[g], imag[g]
        size += floor <= 0 or power[g] > floor * floor
    return size


@inline
def list_peaks(table: Table, bounds: Ints, pool: Pool, spacing: float, floor: float, most: int) -> int:
    """Fill the pool with the `most` highest peaks above `floor`, and any that tie. It needs `correlate` first.

    `bounds` are the first node of each span, and then the number of nodes. A span has one more node past each end.
    """
    heights, fractions, picks = table.lines[3], table.lines[4], pool.picks[0]
    size, at_ends = _crossings(table, bounds, pool, floor)
    _interpolate(table.lines, pool.node, size)
    if at_ends:
        _pull_in(table, bounds, pool.node[:size], fractions, spacing)
    taken = _highest(heights, size, most, max(floor, 0.0) ** 2, picks)
    for n in range(taken):
        i = np.uint64(picks[n])
        pool.place[n], pool.score[n], picks[n] = _place(table, pool.node[i], fractions[i]), np.sqrt(heights[i]), n
    return taken


@spliced
def _crossings(table: Table, bounds: Ints, pool: Pool, floor: float) -> tuple[int, bool]:
    """List the nodes g such that z crosses the positive real axis before g + 1, with an envelope near `floor`.

    Returns their number, and whether any lies outside its span.
    """
    width, limit = table.parts.shape[1] - SPARE_COLUMNS, _F(2 * max(floor - ENVELOPE_MARGIN, 0.0) ** 2)
    real, imag, left, crosses = table.lines[0], table.lines[1], table.lines[2], pool.before.view(np.uint8)
    next_imag, right, size, at_ends = imag[1:], left[1:], 0, False
    for g in range(width):
        crosses[g] = (imag[g] > 0) & (next_imag[g] <= 0) & (left[g] + right[g] > limit)
    for span in range(len(bounds) - 1):
        first, last = bounds[span] + 1, bounds[span + 1] - 2
        before = (imag[first] <= 0) & (real[first] > max(floor, 0.0))
        after = (imag[last] > 0) & (real[last] > max(floor, 0.0))
        crosses[first - 1], crosses[last], crosses[last + 1] = before, after, False
        at_ends |= before | after
    groups, found = pool.picks[0], 0  # first the groups of nodes that hold any crossing, without a branch
    for word in range(width // GROUP):
        groups[np.uint64(found)] = word * GROUP
        found += pool.before[word] != 0
    for start in groups[:found]:
        for i in range(0, GROUP, 2):  # no two crossings are neighbours
            here, there = crosses[np.uint64(start + i)], crosses[np.uint64(start + i + 1)]
            pool.node[np.uint64(size)] = start + i + np.int64(there)
            size += int(here | there)
    return size, at_ends


@inline
def _angle(real: np.float32, imag: np.float32) -> np.float32:
    """|arg|, to 1e-4 rad."""
    small, large = min(abs(real), abs(imag)), max(abs(real), abs(imag), _F(1e-30))
    t = small / large
    u = t * t
    angle = t * (_F(0.9992138) + u * (_F(-0.3211750) + u * (_F(0.1462645) - u * _F(0.0389865))))
    angle = _F(math.pi / 2) - angle if abs(imag) > abs(real) else angle
    return _F(math.pi) - angle if real < 0 else angle


@leaf
def _interpolate(lines: Singles, nodes: Ints, size: int) -> None:
    """For the crossing after each of `nodes`: the squared envelope by a cubic, and how far it is to the next node."""
    real, imag, power, heights, fractions = lines[0], lines[1], lines[2], lines[3], lines[4]
    x1, y1, x2, y2, one = lines[5], lines[6], lines[7], lines[8], np.uint64(1)
    padded = size + -size % GROUP
    for i in range(padded):  # gathered, so that the arithmetic runs a whole vector at a time
        g = np.uint64(nodes[np.uint64(min(i, size - 1))])
        x1[i], y1[i], x2[i], y2[i] = real[g], imag[g], real[g + one], imag[g + one]
        heights[i], fractions[i] = power[max(g, one) - one], power[g + one + one]
    for i in range(padded):
        p0, p1, p2, p3 = heights[i], x1[i] * x1[i] + y1[i] * y1[i], x2[i] * x2[i] + y2[i] * y2[i], fractions[i]
        behind, ahead = _angle(x1[i], y1[i]), _angle(x2[i], y2[i])
        t = behind / (behind + ahead + _F(1e-20))
        bend = (_F(2) - t) * (p0 - p1 - p1 + p2) + (_F(1) + t) * (p1 - p2 - p2 + p3)
        heights[i], fractions[i] = p1 + t * (p2 - p1) - t * (_F(1) - t) * bend * _F(1 / 6), t


@inline
def _place(table: Table, node: int, fraction: float) -> float:
    x, g = table.x, np.uint64(node)
    return float(x[g] + fraction * (x[g + np.uint64(1)] - x[g]))


@leaf
def _pull_in(table: Table, bounds: Ints, nodes: Ints, fractions: Singles, spacing: float) -> None:
    """Move each peak outside its span to the span's end, with the score there.

    A peak at the edge of a shadow shows on both sides of it. So of two that the spacing rule forbids, the lower goes.
    """
    real, heights, span, last = table.lines[0], table.lines[3], 0, 0
    for i, g in enumerate(nodes):
        entered = False
        while g >= bounds[span + 1]:
            span, entered = span + 1, True
        if g == bounds[span]:
            heights[i], fractions[i] = real[g + 1] * real[g + 1], 1.0
        elif g == bounds[span + 1] - 2:
            heights[i], fractions[i] = real[g] * real[g], 0.0
        if i and entered and _place(table, g, fractions[i]) - _place(table, nodes[last], fractions[last]) < spacing:
            if heights[i] <= heights[last]:
                heights[i] = 0.0
                continue
            heights[last] = 0.0
        last = i


@inline
def _above(heights: Singles, size: int, limit: float) -> int:
    count, level = np.int32(0), _F(limit)
    for i in range(size + -size % LANES):
        count = np.int32(count + (heights[i] > level))
    return int(count)


@inline
def _highest(heights: Singles, size: int, most: int, low: float, picks: Ints) -> int:
    """Write to `picks` which are the `most` highest above `low`, with any that tie, and return their number."""
    for i in range(LANES):  # so that `_above` can count in whole vectors
        heights[np.uint64(size + i)] = -math.inf
    high, many, few, taken = _ABOVE_ALL, _above(heights, size, low), 0, 0
    while many > most and high - low > _TIE:
        middle = low + (high - low) * min(max((many - most) / (many - few), BRACKET_GUARD), 1 - BRACKET_GUARD)
        passing = _above(heights, size, middle)
        if passing >= most:
            low, many = middle, passing
        else:
            high, few = middle, passing
    for i in range(size):
        picks[np.uint64(taken)] = i
        taken += heights[i] > _F(low)
    return taken
