"""The method of Zhou et al., arXiv:2509.02166, with windows compared in metres, its Remark 1, and its exact form."""

import math

import numpy as np

from pinchwave._jit import inline, kernel, leaf
from pinchwave._types import Floats, Ints, Records
from pinchwave.channel.guide import Guide
from pinchwave.channel.link import Link
from pinchwave.channel.response import Paths, blank_paths, cycles, distance, respond
from pinchwave.channel.trig import delay, phasor
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.constants import MAX_CANDIDATES
from pinchwave.scenario.units import scalar

from .outward import ON_THE_LINE, begin, finish, first_pinch, middle_antenna, propose, rows_for

_ONE = np.uint64(1)  # unsigned indices spare the test for negative ones
_CHUNK = 256  # positions whose responses are worked out together
_SAMPLES_A_CYCLE = 12  # so that no peak is missed
_REFINEMENTS, _NARROWING = 4, 16  # parabolas through a peak, each so much narrower, which ends far below a micron


def sliding_window(link: Link, antennas: Floats, *, candidates: int = 10) -> Floats:
    """Each pinch at the middle of the narrowest window that holds an in-phase position for every antenna."""
    return _sliding(link.guide, rows_for(link, antennas, guided_phase=True), _checked_candidates(candidates))


def closed_form(link: Link, antennas: Floats) -> Floats:
    """The sliding window for one virtual antenna at the array's middle, always taking the first candidate."""
    return _sliding(link.guide, middle_antenna(rows_for(link, antennas, guided_phase=True)), 1)


def _checked_candidates(candidates: float) -> int:
    """The paper's Z̃, as an integer."""
    candidates = scalar(candidates)
    if isinstance(candidates, bool | np.ndarray) or candidates not in range(1, MAX_CANDIDATES + 1):
        raise ScenarioError(f"{candidates!r} is out of range; give 1 to {MAX_CANDIDATES:,}", "candidates")
    return int(candidates)


@kernel
def _sliding(guide: Guide, rows: Records, candidates: int) -> Floats:
    out, queue = np.empty((len(rows), guide.pinches)), rows.shape[1] * (candidates + 1)
    space = np.empty(2 * guide.pinches + 1), np.empty((4, rows.shape[1])), np.empty(queue), np.empty(queue, np.int64)
    for b in range(len(rows)):
        _align(guide, rows[b], candidates, space, out[b])
    return out


@leaf
def _align(
    guide: Guide, rows: Records, candidates: int, space: tuple[Floats, Floats, Floats, Ints], out: Floats
) -> None:
    """Place all pinches for one user."""
    line, state, offsets, owners = space
    sums, first, period = state[:2], state[2], state[3]
    for m in range(len(rows)):
        sums[0, m] = sums[1, m] = 0.0
    x, placed = first_pinch(rows, guide.free), True
    walk = begin(guide, line, x)
    while walk.side != 0:
        if placed:
            _add_phasors(guide, rows, x, sums)
        for m in range(len(rows)):
            first[m], period[m] = _in_phase(guide, rows, m, sums, walk.edge, walk.side)
        x = walk.edge + walk.side * narrowest(first, period, candidates, offsets, owners)
        walk, placed = propose(guide, line, walk, x)
    finish(guide, line, walk, out)


@inline
def _add_phasors(guide: Guide, rows: Records, x: float, sums: Floats) -> None:
    """Add a pinch's unit phasor to each antenna's sum (real and imaginary, antennas)."""
    for m in range(len(rows)):
        r = distance(x, rows[m].along, rows[m].across2)
        real, imag = phasor(cycles(x, r, guide.n_eff, 1 / guide.wavelength))
        sums[0, m] += real
        sums[1, m] += imag


@inline
def _in_phase(guide: Guide, rows: Records, m: int, sums: Floats, edge: float, side: float) -> tuple[float, float]:
    """On the linear phase model: how far past `edge` antenna m is first in phase with its sum, and how often after."""
    cos_theta = (edge - rows[m].along) / max(math.sqrt(rows[m].across2), ON_THE_LINE)
    period = guide.wavelength / (min(max(cos_theta, -1.0), 1.0) + guide.n_eff)
    here = cycles(edge, distance(edge, rows[m].along, rows[m].across2), guide.n_eff, 1 / guide.wavelength)
    lag = side * (delay(sums[0, m], sums[1, m]) - here)
    return (lag - np.floor(lag)) * period, period


@inline
def _enqueue(offsets: Floats, owners: Ints, front: np.uint64, back: np.uint64, offset: float, owner: int) -> None:
    while back > front and offsets[back - _ONE] > offset:
        offsets[back], owners[back] = offsets[back - _ONE], owners[back - _ONE]
        back -= _ONE
    offsets[back], owners[back] = offset, owner


@inline
def narrowest(first: Floats, period: Floats, candidates: int, offsets: Floats, owners: Ints) -> float:
    """The middle of the narrowest window with one of first + z·period, z < candidates, from every antenna.

    The window is a sorted queue with one candidate an antenna. Periods are alike, so the successor of the candidate
    that leaves at the front belongs at or near the back, and nothing needs a full sort.
    """
    front, back, end = np.uint64(0), np.uint64(len(first) - 1), math.inf
    for m in range(len(first)):
        _enqueue(offsets, owners, front, np.uint64(m), first[m], m)
        end = min(end, first[m] + (candidates - 1 - 1e-9) * period[m])  # where the first list runs out
    width, middle = math.inf, 0.0
    while True:
        low, high, owner = offsets[front], offsets[back], owners[front]
        if high - low < width - 1e-15:
            width, middle = high - low, (high + low) / 2
        if low >= end:
            return middle
        front, back = front + _ONE, back + _ONE
        _enqueue(offsets, owners, front, back, low + period[np.uint64(owner)], owner)


def greedy(link: Link, antennas: Floats, *, candidates: int = 10) -> Floats:
    """The step that the window approximates: each pinch at the greatest gain, out to the farthest candidate."""
    return _greedy(link.guide, rows_for(link, antennas, guided_phase=True), _checked_candidates(candidates))


@kernel
def _greedy(guide: Guide, rows: Records, candidates: int) -> Floats:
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
                _add_phasors(guide, paths.rows, x, sums)
                space[1][0, 0] = x
                respond(paths, space[1][0, :1], space[0])
                for part in range(len(h)):
                    h[part] += space[0][part, 0]
            reach = 0.0
            for m in range(count):
                first, period = _in_phase(guide, paths.rows, m, sums, walk.edge, walk.side)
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
            for _ in range(_REFINEMENTS):
                near[0], near[1], near[2] = peak - width, peak, peak + width
                _gains(paths, h, near[:3], a, values)
                if values[1] > top:
                    best, top = peak, values[1]
                curve = 2 * values[1] - values[0] - values[2]
                if curve <= 0 or values[1] + curve < top:
                    break
                peak = min(max(peak + width * (values[2] - values[0]) / (2 * curve), low), high)
                width /= _NARROWING
    return best
