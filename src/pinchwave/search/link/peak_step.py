"""The search's step where the spacing rule does not bind: take the N highest peaks of Re(wᴴa(x)).

z(x) = wᴴa(x) turns fast under a slow envelope. So a few evenly spaced nodes a cycle are enough: a peak lies where z
crosses the positive real axis, and is as high as the envelope there.

1. List the crossings whose envelope is near or above the floor (`_crossings`), lowering it until there are N.
2. Interpolate each one's place and height (`_interpolate`). A peak just outside a span of the window is pulled in to
   the span's end (`_pull_in`).
3. Find the height that N of them pass (`_threshold`), and sum a(x) at those for the next combiner.
"""

import math

import numpy as np

from pinchwave._jit import fma, inline, leaf, spliced
from pinchwave._types import Floats, Singles
from pinchwave.channel.response import total
from pinchwave.lattice.selection import lowered

from .steps import Problem, Step, normalise
from .tuning import ENVELOPE_MARGIN, PEAK_BRACKET_GUARD

LANES = 32  # crossings that are interpolated at a time
SPARE_COLUMNS = 16  # at the end of a table, so that the last node has a neighbour and rows stay aligned
_ABOVE_ALL = 1.01  # a squared height that no peak reaches, even by the error of interpolation
_TIE = 2e-7  # squared heights this close are equal in single precision
_F = np.float32


@inline
def peak_step(problem: Problem, w: Floats, floor: float, x: Floats) -> Step:
    """Write the highest peaks for `w` to `x`, and replace `w` by the best combiner for them.

    The table reaches one node past each end of each span.
    """
    table, count = problem.table, problem.pinches
    heights = table.lines[3]
    _correlate(table.parts, w, table.lines[0], table.lines[1], table.lines[2])
    while True:
        size, at_ends = _crossings(problem, floor)
        _interpolate(problem, size)
        if at_ends:
            _pull_in(problem, size)
        low = max(floor, 0.0) ** 2
        if size >= count and _above(heights, size, low) >= count:
            break
        if floor <= 0:
            return Step(-1.0, 0, 0.0)
        floor = lowered(floor, count)
    least, taken, picks = _F(1), 0, problem.pool.picks[0]
    level = _F(_threshold(heights, size, count, low))
    for i in range(size):
        picks[np.uint64(taken)] = i
        taken += heights[i] > level
    for n in range(count):
        x[n], least = _place(problem, picks[n]), min(least, heights[np.uint64(picks[n])])
    total(problem.paths, x[:count], problem.scratch, w)
    return Step(normalise(w) / math.sqrt(count), count, math.sqrt(np.float64(least)))


@leaf
def _correlate(parts: Singles, w: Floats, real: Singles, imag: Singles, power: Singles) -> None:
    """z = wᴴa and |z|² at every node. Two rows go in each pass, which halves the traffic to memory."""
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
def _crossings(problem: Problem, floor: float) -> tuple[int, bool]:
    """List the nodes g such that z crosses the positive real axis before g + 1, with an envelope near `floor`.

    Returns their number, and whether any lies outside its span.
    """
    table, size = problem.table, 0
    width, limit = table.parts.shape[1] - SPARE_COLUMNS, _F(2 * max(floor - ENVELOPE_MARGIN, 0.0) ** 2)
    here, there, left, right = table.lines[1], table.lines[1][1:], table.lines[2], table.lines[2][1:]
    words = problem.pool.before.view(np.uint64)
    marks = words.view(np.uint8)
    for g in range(width):
        marks[g] = (here[g] > 0) & (there[g] <= 0) & (left[g] + right[g] > limit)
    real, imag, at_ends = table.lines[0], table.lines[1], False
    for span in range(len(problem.bounds) - 1):
        first, last = problem.bounds[span] + 1, problem.bounds[span + 1] - 2
        before = (imag[first] <= 0) & (real[first] > max(floor, 0.0))
        after = (imag[last] > 0) & (real[last] > max(floor, 0.0))
        marks[first - 1], marks[last], marks[last + 1] = before, after, False
        at_ends |= before | after
    nodes, found = problem.pool.node, problem.pool.picks[0]
    busy = 0
    for word in range(width // 8):
        found[np.uint64(busy)] = word
        busy += words[word] != 0
    for i in range(busy):
        start = np.uint64(8 * found[i])
        for g in range(0, 8, 2):  # no two crossings are neighbours
            first_mark, second_mark = marks[start + np.uint64(g)], marks[start + np.uint64(g + 1)]
            nodes[np.uint64(size)] = start + np.uint64(g) + second_mark
            size += int(first_mark | second_mark)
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
def _interpolate(problem: Problem, size: int) -> None:
    """For each crossing: how far between its nodes it is, and the squared envelope there by a cubic."""
    lines, nodes, shares = problem.table.lines, problem.pool.node, problem.pool.score
    real, imag, power, heights = lines[0], lines[1], lines[2], lines[3]
    near, one = problem.near, np.uint64(1)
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
            shares[np.uint64(start + i)] = near[6 * LANES + i]
            heights[np.uint64(start + i)] = near[7 * LANES + i] if i < lanes else _F(0)


@inline
def _place(problem: Problem, i: int) -> float:
    """Where crossing number i lies, in metres."""
    x, g = problem.table.x, np.uint64(problem.pool.node[np.uint64(i)])
    return float(x[g] + problem.pool.score[np.uint64(i)] * (x[g + np.uint64(1)] - x[g]))


@leaf
def _pull_in(problem: Problem, size: int) -> None:
    """Move each peak outside its span to the span's end, with the score there.

    A peak at the edge of a shadow shows on both sides of it. So of two that the spacing rule forbids, the lower goes.
    """
    nodes, shares, lines, span = problem.pool.node, problem.pool.score, problem.table.lines, 0
    real, heights, previous = lines[0], lines[3], 0
    for i in range(size):
        g, entered = nodes[i], False
        while g >= problem.bounds[span + 1]:
            span, entered = span + 1, True
        if g == problem.bounds[span]:
            heights[i], shares[i] = real[g + 1] * real[g + 1], 1.0
        elif g == problem.bounds[span + 1] - 2:
            heights[i], shares[i] = real[g] * real[g], 0.0
        if i and entered and _place(problem, i) - _place(problem, previous) < problem.spacing:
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
        middle = low + (high - low) * min(
            max((many - count) / (many - few), PEAK_BRACKET_GUARD), 1 - PEAK_BRACKET_GUARD
        )
        passing = _above(heights, size, middle)
        if passing >= count:
            low, many = middle, passing
        else:
            high, few = middle, passing
    return low
