"""The anchor bound, for an array that resolves the pinches of one cluster. There each row would centre them on itself.

Anchors are nodes so close together that a(x) turns little from one to the next, its phase apart. A long h has a large
|aᴴh| at some anchor. Where that is greatest, h has almost no part along the tangent of a(x). So a pinch's own part
along that tangent is lost, and only the rest of it can count.

1. Choose the anchors, and limit the angle and the tangent's share in an h that each could be best for (`_anchors`).
2. Given the phase of h, and its tilt from a pole, count the pinches' scores without their lost part (`_total`).
3. Branch and bound on that phase and tilt (`_branch`). The highest result holds for every h.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Complexes, Floats, Ints, Singles
from pinchwave.lattice.table import correlate, rounding
from pinchwave.lattice.window import FAINT

from .cells import WORK_PER_NODE, Cells, best_total, cap, in_two_threads, total_amplitude

ANCHOR_STEPS = 1.6  # between anchors; unlike squares, all of them cost work, so they are coarser
FIRST_PHASES = 12  # squares around the circle, before any is split
POLE_POWER = 8  # of ‖a‖, by which a stronger anchor is preferred as the pole: the pinches then lie to one side of it
MOST_POLES = 400  # anchors to choose it among, which limits the memory
MOST_ENTRIES = 2e6  # of the table; past them, no budget would cover the anchors
FLOOR_DEPTH = 0.75  # over that of the cells, which reach further below the multiplier than any total here needs
_F = np.float32


class _Anchor(NamedTuple):
    """Three unit vectors, and what holds for an h whose greatest |aᴴh| is at this anchor."""

    frame: Floats  # (3, 2·rows): its own a, the tangent, and a pole at right angles to the tangent and to j·a
    sine: float  # the most of the angle between h and a
    share: float  # the most of ‖h‖ along the tangent
    least_tilt: float  # this and the next limit the angle between the pole and h, less its part along the tangent
    most_tilt: float


def anchor_bound(cells: Cells, known: float, goal: float, step: float, budget: float) -> float:
    """Improve a `known` bound on ‖h‖ towards the `goal`, with anchors and squares down to about `step` radians."""
    anchors = _anchors(cells, goal, ANCHOR_STEPS * step)

    def half_bound(own: Cells, half: int) -> float:
        bound, limit = goal, own.work[0] + budget / 2
        for anchor in anchors[half::2]:
            bound = _branch(own, _anchor(*anchor), step, bound)
            if bound >= known or own.work[0] > limit:
                return known
        return bound

    return max(in_two_threads(cells, half_bound)) if anchors else known


def _anchors(cells: Cells, goal: float, step: float) -> list[tuple[Complexes, Complexes, float]]:
    """What `_anchor` takes, for all that can be best for an h as long as the `goal`. Empty if the cells end among them.

    The weakest come first, since they are the likeliest to show that the bound will gain nothing.
    """
    least = goal / total_amplitude(cells)  # some pinch has a Re(aᴴh)/‖h‖ of at least this
    strong = np.flatnonzero(cells.top >= least)
    if cells.floor >= least or len(strong) < 2 or cells.table.parts.size > MOST_ENTRIES:
        return []
    every = np.ascontiguousarray(cells.table.parts[:, : len(cells.top)].T, float).view(complex)
    units = _unit(every[strong[0] : strong[-1] + 1])
    turn = np.linalg.norm(_in_phase(units[1:], units[:-1]) - units[:-1], axis=1).max()
    if not (stride := int(step / max(turn, step / len(strong)))) or strong[-1] + 2 * stride >= len(every):
        return []
    a = every[::stride]
    chords: Complexes = np.linspace(a[:-1], _in_phase(a[1:], a[:-1]), stride, endpoint=False, axis=1).astype(complex)
    chords = chords.reshape(-1, a.shape[1])
    ends = np.union1d(strong, strong + 1)
    stray = np.linalg.norm(every[ends] - _in_phase(chords[ends], every[ends]), axis=1).max()
    cosines = (least - stray - cells.bulge[strong].max() - cells.error) / np.linalg.norm(a, axis=1)
    eligible = np.flatnonzero(cosines <= 1)
    if not len(eligible) or cosines.min() <= 0 or eligible[0] == 0 or eligible[-1] == len(a) - 1:
        return []
    some = a[eligible[:: 1 + len(eligible) // MOST_POLES]]
    poles = some[(abs(a[eligible].conj() @ some.T) * np.linalg.norm(some, axis=1) ** POLE_POWER).argmax(axis=1)]
    found = [(a[k - 1 : k + 2], pole, math.acos(cosines[k])) for k, pole in zip(eligible, poles, strict=True)]
    return sorted(found, key=lambda anchor: anchor[2])


def _anchor(three: Complexes, pole: Complexes, angle: float) -> _Anchor:
    """The middle one of three. Neither its neighbours nor the `pole`, which is an anchor too, has a greater |aᴴh|."""
    axis, length, neighbours = _unit(three[1]), np.linalg.norm(three[1]), _in_phase(three[::2], three[1])
    along = (neighbours @ axis.conj()).real
    across = neighbours - np.outer(along, axis)
    tangent = _unit(across[1] - across[0])
    lead = (across @ tangent.conj()).real
    rest = np.linalg.norm(across - np.outer(lead, tangent), axis=1) * math.sin(angle)
    share = min(((np.maximum(length - along, 0) + rest) / np.maximum(lead * [-1, 1], FAINT)).max(), 1.0)
    lean = np.vdot(tangent, pole := _in_phase(pole, axis)).real
    pole = pole - lean * tangent
    nearest = (length + abs(lean) * share) / max(np.linalg.norm(pole) * math.sqrt(1 - share**2), FAINT)
    tilts = math.acos(min(float(nearest), 1.0)), angle + math.acos(min(float(np.vdot(axis, _unit(pole)).real), 1.0))
    return _Anchor(np.array([axis, tangent, _unit(pole)]).view(float), math.sin(angle), float(share), *tilts)


def _unit(a: Complexes) -> Complexes:
    return np.asarray(a / np.maximum(np.linalg.norm(a, axis=-1, keepdims=True), FAINT))


def _in_phase(a: Complexes, others: Complexes) -> Complexes:
    """Each of `a`, turned so that its product with that of `others` is real and positive."""
    return np.asarray(a * np.exp(1j * np.angle((a.conj() * others).sum(axis=-1, keepdims=True))))


@kernel
def _branch(cells: Cells, anchor: _Anchor, step: float, bound: float) -> float:
    """Raise a bound on ‖h‖ until it holds for each h of this anchor. A square has a phase, a tilt and its two sides."""
    floor, side = 1 - min(FLOOR_DEPTH * (1 - cells.floor), 1.0), 2 * math.pi / FIRST_PHASES
    nodes, products = _products(cells, anchor, floor)
    low, high = anchor.least_tilt, anchor.most_tilt
    squares = [(n * side, (low + high) / 2, side, high - low) for n in range(FIRST_PHASES) if low <= high]
    while len(squares):
        phase, tilt, width, height = squares.pop()
        cosine = math.cos(height / 2) * math.sqrt(1 - anchor.share**2)
        kept = math.cos(width / 2) * cosine - math.sin(width / 2) * anchor.sine * math.sqrt(1 - cosine**2)
        reach = _total(cells, nodes, products, phase, tilt, floor) / max(kept, FAINT)
        if reach <= bound or max(width, height) <= step:
            bound = max(bound, reach)
        elif width > height:
            for sign in -1, 1:
                squares.append((phase + sign * width / 4, tilt, width / 2, height))
        else:
            for sign in -1, 1:
                squares.append((phase, tilt + sign * height / 4, width, height / 2))
    return bound


@kernel
def _products(cells: Cells, anchor: _Anchor, floor: float) -> tuple[Ints, Singles]:
    """The ends of the cells that may pass the floor, and rows of their products with the frame, and of their ‖a‖²."""
    table, count, size, tilt = cells.table, len(cells.top) + 1, 0, min(anchor.most_tilt, math.pi / 2)
    products, nodes, most = np.empty((7, count), np.float32), np.empty(count, np.int64), table.lines[3]
    for vector in range(3):  # each has a third row of powers, which the next overwrites
        correlate(table.parts, anchor.frame[vector], count, products[2 * vector :])
    c, s, margin = _F(math.cos(tilt)), _F(math.sin(tilt)), _F(4 * rounding(len(table.parts)))
    for g in range(count):
        power, along = table.strength[g] ** 2 + margin, np.sqrt(products[6, g])
        most[g] = c * along + s * np.sqrt(max(power - along * along, _F(0)))
        most[g], products[6, g] = table.strength[g] if along > c * table.strength[g] else most[g], power
    least = floor - cells.widest - 2 * cells.error
    for g in range(count):
        if max(most[max(g - 1, 0)], most[g], most[min(g + 1, count - 1)]) > least:
            for row in range(7):
                products[row, size] = products[row, g]
            nodes[size], size = g, size + 1
    cells.work[0] += count * 3 * (len(table.parts) + WORK_PER_NODE)
    return nodes[:size], products


@leaf
def _total(cells: Cells, nodes: Ints, products: Singles, phase: float, tilt: float, floor: float) -> float:
    """A bound on Σ cos(tilt)·Re(poleᴴa) + sin(tilt)·‖rest‖. The rest is a(x) less the pole's part and the lost ones."""
    pool, scores, size, least = cells.pool, cells.table.lines[0], 0, _F(floor - cells.widest - 2 * cells.error)
    c, s, along, across = _F(math.cos(phase)), _F(math.sin(phase)), _F(math.cos(tilt)), _F(math.sin(tilt))
    axis, tangent, pole, power = products[:2], products[2:4], products[4:6], products[6]
    for i in range(len(nodes)):
        turned, lost = c * axis[1, i] - s * axis[0, i], c * tangent[0, i] + s * tangent[1, i]
        kept = c * pole[0, i] + s * pole[1, i]
        scores[i] = along * kept + across * np.sqrt(max(power[i] - kept * kept - turned * turned - lost * lost, _F(0)))
    for i in range(len(nodes) - 1):
        if max(scores[i], scores[i + 1]) > least:
            score = cap(float(scores[i]), float(scores[i + 1]), cells.bulge[nodes[i]]) + 2 * cells.error
            pool.place[size], pool.score[size] = cells.slot[nodes[i]], score
            size += score > floor
    cells.work[0] += len(nodes) * WORK_PER_NODE
    return best_total(cells, cells.weights, size, floor).bound
