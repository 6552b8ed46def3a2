"""From points in the room to rows of Paths: each antenna's place relative to a guide, and its shadows."""

import math

import numpy as np

from pinchwave._jit import inline, kernel, leaf
from pinchwave._types import Floats
from pinchwave.scenario import Scenario
from pinchwave.scenario.constants import SLACK

from .factor_table import GRID, NO_FACTORS, FactorTable
from .guide import Guide
from .response import ROW, Paths


def boxes_of(scenario: Scenario) -> Floats:
    """(obstacles, 7): the two corners, and the share of amplitude that passes."""
    rows = [[*box.min, *box.max, 0 if box.loss_db is None else 10 ** (-box.loss_db / 20)] for box in scenario.obstacle]
    return np.array(rows, float).reshape(-1, 7)


@inline
def project(guide: Guide, points: Floats, row: int) -> tuple[float, float]:
    """A point's coordinate along the guide and its squared distance from the guide's line."""
    x, y, z = points[row, 0] - guide.feed[0], points[row, 1] - guide.feed[1], points[row, 2] - guide.feed[2]
    i, j, k = guide.axis
    along = x * i + y * j + z * k
    return along, (x - along * i) ** 2 + (y - along * j) ** 2 + (z - along * k) ** 2


@kernel
def blank_paths(rows: int, obstacles: int) -> Paths:
    """Paths without factors, for `aim` to fill."""
    no_factors = FactorTable(np.empty(0, GRID), np.empty(0, np.complex128))
    return Paths(np.empty(rows, ROW), np.empty((rows, obstacles, 3)), no_factors)


@leaf
def aim(guide: Guide, points: Floats, boxes: Floats, paths: Paths) -> None:
    """Fill `paths` for antennas at `points` (rows, 3), at the carrier."""
    for row in range(len(points)):
        own = paths.rows[row]
        own.along, own.across2 = project(guide, points, row)
        own.per_metre, own.scale = 1 / guide.wavelength, guide.wavelength / (4 * math.pi)
        own.n_eff, own.decay, own.position_error, own.incoherent, own.antenna = guide.n_eff, guide.decay, 0.0, 0, row
        own.through_phase = guide.through_phase
        for box in range(len(boxes)):
            paths.shadows[row, box, 0], paths.shadows[row, box, 1] = _shadow(guide, points[row], boxes[box])
            paths.shadows[row, box, 2] = boxes[box, 6]


def aimed(guide: Guide, points: Floats, boxes: Floats) -> Paths:
    """The paths to antennas at `points` (rows, 3), at the carrier and without factors."""
    paths = Paths(np.empty(len(points), ROW), np.empty((len(points), len(boxes), 3)), NO_FACTORS)
    aim(guide, points, boxes, paths)
    return paths


@inline
def _face(guide: Guide, point: Floats, box: Floats, face: int) -> tuple[float, float, float]:
    """(c, p, q) of the condition c·τ < p + q·x that one face of the box sets. Face 6 stands for τ > 1."""
    if face == 6:
        return -1.0, -1.0, 0.0
    axis, sign = face % 3, 1.0 if face < 3 else -1.0
    return sign * (box[face] - point[axis]), sign * (guide.feed[axis] - point[axis]), sign * guide.axis[axis]


@leaf
def _shadow(guide: Guide, point: Floats, box: Floats) -> tuple[float, float]:
    """The open interval of x whose line to `point` goes through the box.

    The spot 1/τ of the way from the antenna to the pinch is inside the box under conditions that are linear in τ and
    x. Pairing each upper limit on τ with each lower one eliminates τ.
    """
    low, high = -math.inf, math.inf
    for upper in range(6):
        c, p, q = _face(guide, point, box, upper)
        for lower in range(7):
            d, r, s = _face(guide, point, box, lower)
            if c >= 0 and d < 0:
                offset, slope = r * c - p * d, s * c - q * d
                if slope > 0:
                    low = max(low, -offset / slope)
                elif slope < 0:
                    high = min(high, -offset / slope)
                elif offset <= 0:
                    return math.inf, -math.inf
    return low, high


@leaf
def first_too_close(guide: Guide, points: Floats, clearance: float) -> int:
    """The first of `points` (n, 3) that is within `clearance` of the guide, or −1."""
    for row in range(len(points)):
        along, across2 = project(guide, points, row)
        if max(-along, along - guide.length, 0.0) ** 2 + across2 < clearance * clearance:
            return row
    return -1


def shaded_alike(shadows: Floats, low: float, high: float) -> bool:
    """Whether each obstacle shades the same part of [low, high] in all rows of `shadows` (rows, obstacles, 3)."""
    start, end = shadows[..., :2].clip(low - 2 * SLACK, high + 2 * SLACK).transpose(2, 0, 1)
    return bool(((start >= end).all(axis=0) | ((start == start[0]) & (end == end[0])).all(axis=0)).all())
