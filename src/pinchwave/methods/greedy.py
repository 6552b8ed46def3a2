"""`greedy`: the step that the sliding window approximates, taken exactly."""

import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats, Records
from pinchwave.channel.guide import Guide
from pinchwave.channel.link import Link
from pinchwave.channel.response import Paths, blank_paths, respond

from .outward import begin, finish, first_pinch, propose, rows_for
from .sliding_window import add_phasors, checked_candidates, in_phase

_CHUNK = 256  # positions whose responses are worked out together
_SAMPLES_A_CYCLE = 12  # so that no peak is missed


def greedy(link: Link, antennas: Floats, *, candidates: int = 10) -> Floats:
    """The paper's order, each pinch at the maximum of the gain so far, out to the farthest candidate."""
    return _batch(link.guide, rows_for(link, antennas, guided_phase=True), checked_candidates(candidates))


@kernel
def _batch(guide: Guide, rows: Records, candidates: int) -> Floats:
    count, out = rows.shape[1], np.empty((len(rows), guide.pinches))
    blank = blank_paths(count, 0)
    line, space = np.empty(2 * guide.pinches + 1), (np.empty((2 * count, _CHUNK)), np.empty((4, _CHUNK)))
    step = guide.wavelength / (guide.n_eff + 1) / _SAMPLES_A_CYCLE
    for b in range(len(rows)):
        paths = Paths(rows[b], blank.shadows, blank.factors)
        h, sums = np.zeros(2 * count), np.zeros((2, count))
        x, placed = first_pinch(paths.rows, guide.free), True
        walk = begin(guide, line, x)
        while walk.side != 0:
            if placed:
                add_phasors(guide, paths.rows, x, sums)
                space[1][0, 0] = x
                respond(paths, space[1][0, :1], space[0])
                for part in range(len(h)):
                    h[part] += space[0][part, 0]
            reach = 0.0
            for m in range(count):
                first, period = in_phase(guide, paths.rows, m, sums, walk.edge, walk.side)
                reach = max(reach, first + (candidates - 1) * period)
            far = walk.edge + walk.side * min(reach, guide.length)
            x = _maximum(paths, h, min(walk.edge, far), max(walk.edge, far), step, space)
            walk, placed = propose(guide, line, walk, x)
        finish(guide, line, walk, out[b])
    return out


@leaf
def _gains(paths: Paths, h: Floats, x: Floats, a: Floats, gain: Floats) -> None:
    """‖h + a(x)‖² − ‖h‖²."""
    respond(paths, x, a)
    for n in range(len(x)):
        gain[n] = 0.0
    for part in range(len(h)):
        for n in range(len(x)):
            gain[n] += a[part, n] * (a[part, n] + 2 * h[part])


@leaf
def _maximum(paths: Paths, h: Floats, low: float, high: float, step: float, space: tuple[Floats, Floats]) -> float:
    """Sample [low, high], and refine every sampled peak by parabolas through ever closer points."""
    a, (x, gain, near, values) = space[0], (space[1][0], space[1][1], space[1][2], space[1][3])
    steps = max(math.ceil((high - low) / step), 1)
    step, best, top = (high - low) / steps, low, -math.inf
    for start in range(0, steps + 1, _CHUNK - 2):
        size = min(_CHUNK, steps + 3 - start)
        for n in range(size):
            x[n] = low + (start + n - 1) * step
        _gains(paths, h, x[:size], a, gain)
        for n in range(1, size - 1):
            at_end = start + n == 1 or start + n == steps + 1
            if not at_end and not gain[n - 1] <= gain[n] >= gain[n + 1]:
                continue
            peak, width = min(max(x[n], low), high), step
            for _ in range(4):
                near[0], near[1], near[2] = peak - width, peak, peak + width
                _gains(paths, h, near[:3], a, values)
                if values[1] > top:
                    best, top = peak, values[1]
                curve = 2 * values[1] - values[0] - values[2]
                if curve <= 0 or values[1] + curve < top:
                    break
                peak, width = min(max(peak + width * (values[2] - values[0]) / (2 * curve), low), high), width / 16
    return best
