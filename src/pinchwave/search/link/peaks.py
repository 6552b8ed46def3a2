"""The peaks of the score Re(wᴴa(x)), as candidates for a step, from a coarse table.

z(x) = wᴴa(x) turns fast under a slow envelope. So a few evenly spaced nodes a cycle are enough: a peak lies where z
crosses the positive real axis, and is as high as the envelope there.

1. List the crossings whose envelope is near or above the floor (`_crossings`).
2. Interpolate each one's place and height (`_interpolate`). A peak just outside a span of the window is pulled in to
   the span's end (`_pull_in`).
3. If only the N highest are wanted, find the height that N of them pass (`_threshold`).
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import fma, inline, leaf, spliced
from pinchwave._types import Floats, Ints, Singles
from pinchwave.lattice import python_or_kernel
from pinchwave.lattice.selection import Pool
from pinchwave.lattice.table import Table

LANES = 32  # crossings that are interpolated at a time
GROUP = 8  # nodes that are skipped together if none has a crossing
SPARE_COLUMNS = 16  # at the end of a table, so that the last node has a neighbour and rows stay aligned
ENVELOPE_MARGIN = 0.002  # by which the envelope between two nodes may pass its value at them
BRACKET_GUARD = 0.15  # an interpolated height keeps this share from its bracket's ends, so that the bracket shrinks
_ABOVE_ALL = 1.01  # a squared height that no peak reaches, even by the error of interpolation
_TIE = 2e-7  # squared heights this close are equal in single precision
_F = np.float32


class Peaks(NamedTuple):
    """Where a coarse table's spans lie, and working memory. The table reaches one node past each end of each span."""

    bounds: Ints  # the first node of each span, and then the number of nodes
    crosses: np.typing.NDArray[np.uint8]  # for each node, whether a crossing follows it
    fractions: Floats  # for each crossing, how far between its two nodes it lies
    near: Singles  # 8 rows of LANES, for `_interpolate`


@python_or_kernel
def new_peaks(bounds: Ints, columns: int) -> Peaks:
    """For a table of so many columns."""
    return Peaks(bounds, np.empty(columns, np.uint8), np.empty(columns + LANES), np.ones(8 * LANES, np.float32))


@inline
def list_peaks(table: Table, peaks: Peaks, pool: Pool, spacing: float, floor: float, most: int) -> int:
    """Fill the pool with the peaks above `floor`, after `envelope`. It takes the `most` highest, and any that tie."""
    heights, (size, at_ends) = table.lines[3], _crossings(table, peaks, pool, floor)
    _interpolate(table, peaks, pool.node, size)
    if at_ends:
        _pull_in(table, peaks, pool.node, spacing, size)
    level, taken, picks = _F(_threshold(heights, size, most, max(floor, 0.0) ** 2)), 0, pool.picks[0]
    for i in range(size):
        picks[np.uint64(taken)] = i
        taken += heights[i] > level
    for n in range(taken):
        pool.place[n], pool.score[n] = _place(table, peaks, pool.node, picks[n]), np.sqrt(heights[np.uint64(picks[n])])
        picks[n] = n
    return taken


@leaf
def envelope(table: Table, w: Floats) -> None:
    """z = wᴴa and |z|² at every node. Two rows go in each pass, which halves the traffic to memory."""
    parts, real, imag, power = table.parts, table.lines[0], table.lines[1], table.lines[2]
    width, rest = parts.shape[1] - SPARE_COLUMNS, len(parts) % 4
    for part in range(-rest, len(parts), 4):
        one = max(part, 0)  # an odd row out is paired with itself, at no weight
        c, s = (_F(w[one]), _F(w[one + 1])) if part >= 0 else (_F(0), _F(0))
        d, t = _F(w[part + 2]), _F(w[part + 3])
        p, q, u, v = parts[one], parts[one + 1], parts[part + 2], parts[part + 3]
        for g in range(width):
            x, y = (real[g], imag[g]) if part > 0 else (_F(0), _F(0))
            x = fma(c, p[g], fma(s, q[g], fma(d, u[g], fma(t, v[g], x))))
            y = fma(c, q[g], fma(-s, p[g], fma(d, v[g], fma(-t, u[g], y))))
            real[g], imag[g], power[g] = x, y, fma(x, x, y * y)


@spliced
def _crossings(table: Table, peaks: Peaks, pool: Pool, floor: float) -> tuple[int, bool]:
    """List the nodes g such that z crosses the positive real axis before g + 1, with an envelope near `floor`.

    Returns their number, and whether any lies outside its span.
    """
    width, limit = table.parts.shape[1] - SPARE_COLUMNS, _F(2 * max(floor - ENVELOPE_MARGIN, 0.0) ** 2)
    real, imag, left, crosses = table.lines[0], table.lines[1], table.lines[2], peaks.crosses
    next_imag, right, size, at_ends = imag[1:], left[1:], 0, False
    for g in range(width):
        crosses[g] = (imag[g] > 0) & (next_imag[g] <= 0) & (left[g] + right[g] > limit)
    for span in range(len(peaks.bounds) - 1):
        first, last = peaks.bounds[span] + 1, peaks.bounds[span + 1] - 2
        before = (imag[first] <= 0) & (real[first] > max(floor, 0.0))
        after = (imag[last] > 0) & (real[last] > max(floor, 0.0))
        crosses[first - 1], crosses[last], crosses[last + 1] = before, after, False
        at_ends |= before | after
    groups, found = pool.picks[0], 0  # first the groups of nodes that hold any crossing, without a branch
    for start in range(0, width, GROUP):
        busy = np.uint8(0)
        for i in range(GROUP):
            busy = np.uint8(busy | crosses[np.uint64(start + i)])
        groups[np.uint64(found)] = start
        found += busy != 0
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


@spliced
def _interpolate(table: Table, peaks: Peaks, nodes: Ints, size: int) -> None:
    """For each crossing: how far between its nodes it is, and the squared envelope there by a cubic."""
    lines, fractions = table.lines, peaks.fractions
    real, imag, power, heights = lines[0], lines[1], lines[2], lines[3]
    near, one = peaks.near, np.uint64(1)
    for start in range(0, size, LANES):  # gathered, so that the arithmetic runs a whole vector at a time
        lanes = min(LANES, size - start)
        for i in range(lanes):
            g = np.uint64(nodes[np.uint64(start + i)])
            near[i], near[LANES + i], near[2 * LANES + i], near[3 * LANES + i] = (
                real[g],
                imag[g],
                real[g + one],
                imag[g + one],
            )
            near[4 * LANES + i], near[5 * LANES + i] = power[max(g, one) - one], power[g + one + one]
        for i in range(LANES):
            x1, y1, x2, y2 = near[i], near[LANES + i], near[2 * LANES + i], near[3 * LANES + i]
            p0, p1, p2, p3 = near[4 * LANES + i], x1 * x1 + y1 * y1, x2 * x2 + y2 * y2, near[5 * LANES + i]
            behind, ahead = _angle(x1, y1), _angle(x2, y2)
            t = behind / (behind + ahead + _F(1e-20))
            bend = (_F(2) - t) * (p0 - p1 - p1 + p2) + (_F(1) + t) * (p1 - p2 - p2 + p3)
            near[6 * LANES + i], near[7 * LANES + i] = t, p1 + t * (p2 - p1) - t * (_F(1) - t) * bend * _F(1 / 6)
        for i in range(LANES):
            fractions[np.uint64(start + i)] = near[6 * LANES + i]
            heights[np.uint64(start + i)] = near[7 * LANES + i] if i < lanes else _F(0)


@inline
def _place(table: Table, peaks: Peaks, nodes: Ints, i: int) -> float:
    """Where crossing number i lies, in metres."""
    x, g = table.x, np.uint64(nodes[np.uint64(i)])
    return float(x[g] + peaks.fractions[np.uint64(i)] * (x[g + np.uint64(1)] - x[g]))


@leaf
def _pull_in(table: Table, peaks: Peaks, nodes: Ints, spacing: float, size: int) -> None:
    """Move each peak outside its span to the span's end, with the score there.

    A peak at the edge of a shadow shows on both sides of it. So of two that the spacing rule forbids, the lower goes.
    """
    real, heights, fractions, span, previous = table.lines[0], table.lines[3], peaks.fractions, 0, 0
    for i in range(size):
        g, entered = nodes[i], False
        while g >= peaks.bounds[span + 1]:
            span, entered = span + 1, True
        if g == peaks.bounds[span]:
            heights[i], fractions[i] = real[g + 1] * real[g + 1], 1.0
        elif g == peaks.bounds[span + 1] - 2:
            heights[i], fractions[i] = real[g] * real[g], 0.0
        if i and entered and _place(table, peaks, nodes, i) - _place(table, peaks, nodes, previous) < spacing:
            if heights[i] <= heights[previous]:
                heights[i] = 0.0
                continue
            heights[previous] = 0.0
        previous = i


@inline
def _above(heights: Singles, size: int, limit: float) -> int:
    count, level = np.int32(0), _F(limit)
    for start in range(0, size, LANES):  # `_interpolate` has filled the last lanes with zeros
        for i in range(LANES):
            count = np.int32(count + (heights[np.uint64(start + i)] > level))
    return int(count)


@spliced
def _threshold(heights: Singles, size: int, count: int, low: float) -> float:
    """A level that `count` heights pass, or a few more if they tie."""
    high, many, few = _ABOVE_ALL, _above(heights, size, low), 0
    while many > count and high - low > _TIE:
        middle = low + (high - low) * min(max((many - count) / (many - few), BRACKET_GUARD), 1 - BRACKET_GUARD)
        passing = _above(heights, size, middle)
        if passing >= count:
            low, many = middle, passing
        else:
            high, few = middle, passing
    return low
