"""`sliding-window`: the method of Zhou et al., arXiv:2509.02166, with windows compared in metres, and its Remark 1."""

import math

import numpy as np

from pinchwave._jit import inline, kernel, leaf
from pinchwave._types import Floats, Ints, Records
from pinchwave.channel.guide import Guide
from pinchwave.channel.link import Link
from pinchwave.channel.response import cycles, distance
from pinchwave.channel.trig import delay, phasor
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.constants import MAX_CANDIDATES
from pinchwave.scenario.units import scalar

from .outward import begin, finish, first_pinch, middle_antenna, propose, rows_for

_ONE = np.uint64(1)  # unsigned indices spare the test for negative ones
_ON_THE_LINE = 1e-9  # metres that stand for no distance from the guide's line, where one is divided by it


def sliding_window(link: Link, antennas: Floats, *, candidates: int = 10) -> Floats:
    """Each pinch at the middle of the narrowest window that holds an in-phase position for every antenna."""
    return _batch(link.guide, rows_for(link, antennas, guided_phase=True), checked_candidates(candidates))


def closed_form(link: Link, antennas: Floats) -> Floats:
    """The sliding window for one virtual antenna at the array's middle, always taking the first candidate."""
    rows = rows_for(link, antennas, guided_phase=True)
    _move_first_to_middle(rows)
    return _batch(link.guide, rows[:, :1].copy(), 1)


@leaf
def _move_first_to_middle(rows: Records) -> None:
    for b in range(len(rows)):
        rows[b, 0].along, rows[b, 0].across2 = middle_antenna(rows[b])
        rows[b, 0].across2 = max(rows[b, 0].across2, _ON_THE_LINE**2)


def checked_candidates(candidates: float) -> int:
    """The paper's Z̃, as an integer."""
    candidates = scalar(candidates)
    if isinstance(candidates, bool | np.ndarray) or candidates not in range(1, MAX_CANDIDATES + 1):
        raise ScenarioError(f"{candidates!r} is out of range; give 1 to {MAX_CANDIDATES:,}", "candidates")
    return int(candidates)


@kernel
def _batch(guide: Guide, rows: Records, candidates: int) -> Floats:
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
            add_phasors(guide, rows, x, sums)
        for m in range(len(rows)):
            first[m], period[m] = in_phase(guide, rows, m, sums, walk.edge, walk.side)
        x = walk.edge + walk.side * narrowest(first, period, candidates, offsets, owners)
        walk, placed = propose(guide, line, walk, x)
    finish(guide, line, walk, out)


@inline
def add_phasors(guide: Guide, rows: Records, x: float, sums: Floats) -> None:
    """Add a pinch's unit phasor to each antenna's sum (real and imaginary, antennas)."""
    for m in range(len(rows)):
        r = distance(x, rows[m].along, rows[m].across2)
        real, imag = phasor(cycles(x, r, guide.n_eff, 1 / guide.wavelength))
        sums[0, m] += real
        sums[1, m] += imag


@inline
def in_phase(guide: Guide, rows: Records, m: int, sums: Floats, edge: float, side: float) -> tuple[float, float]:
    """On the linear phase model: how far past `edge` antenna m is first in phase with its sum, and how often after."""
    cos_theta = (edge - rows[m].along) / max(math.sqrt(rows[m].across2), _ON_THE_LINE)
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
