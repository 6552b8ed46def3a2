"""The formula of `equation`, compiled. It serves the nominal channel, the draws, the searches, tuning and tracking.

a(x) = 10^(−αx/20) · factor(x) · λ/(4πr) · exp(−j·2π·(r + n_eff·x)/λ)

`aim` turns points in the room into `Paths`, and `respond` works out a(x) from those.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pinchwave._jit import inline, kernel, leaf, spliced
from pinchwave._types import Floats, Records
from pinchwave.scenario.constants import SLACK

from .factor_table import GRID, NO_FACTORS, FactorTable, factor_at, slope_at
from .guide import Guide
from .randomness import WIDEST_DRAW
from .trig import phasor

_ROW_FIELDS = [
    ("along", float),  # the antenna's place along the guide
    ("across2", float),  # its squared distance from the guide's line
    ("per_metre", float),  # 1/λ
    ("scale", float),  # λ/4π times the row's weight
    ("n_eff", float),
    ("decay", float),  # of amplitude, in nepers a metre; the same in all rows
    ("through_phase", float),  # of each pinch, for `pass_pinches`
    ("position_error", float),  # σ: the row is the mean of a(x) over this error, which is its coherent part...
    ("incoherent", np.int32),  # ...or else, if this is set, the standard deviation, which has no phase
    ("antenna", np.int32),  # its index in the table of factors
]
ROW = np.dtype((np.record, _ROW_FIELDS))


class Paths(NamedTuple):
    """All that a(x) depends on. A row is an antenna, or one draw of an antenna's place, the frequency and n_eff."""

    rows: Records  # (rows) of ROW
    shadows: Floats  # (rows, obstacles, 3): amplitude is multiplied by the third strictly between the first two
    factors: FactorTable


@spliced
def some_rows(paths: Paths, start: int, stop: int) -> Paths:
    """The paths of a range of rows."""
    return Paths(paths.rows[start:stop], paths.shadows[start:stop], paths.factors)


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


def shaded_alike(shadows: Floats, low: float, high: float) -> bool:
    """Whether each obstacle shades the same part of [low, high] in all rows of `shadows` (rows, obstacles, 3)."""
    start, end = shadows[..., :2].clip(low - 2 * SLACK, high + 2 * SLACK).transpose(2, 0, 1)
    return bool(((start >= end).all(axis=0) | ((start == start[0]) & (end == end[0])).all(axis=0)).all())


@inline
def distance(x: float, along: float, across2: float) -> float:
    """r, from a pinch at x to an antenna."""
    return math.sqrt((x - along) * (x - along) + across2)


@inline
def cycles(x: float, r: float, n_eff: float, per_metre: float) -> float:
    """The phase delay from the feed through a pinch at x and r metres of air, in cycles."""
    return (r + n_eff * x) * per_metre


@inline
def free_space(x: float, r: float, n_eff: float, per_metre: float, scale: float) -> tuple[float, float]:
    """The real and imaginary parts of a(x), but for `slow_part` and the obstacles."""
    (cosine, sine), amplitude = phasor(cycles(x, r, n_eff, per_metre)), scale / r
    return amplitude * cosine, amplitude * sine


@inline
def guide_loss(paths: Paths, x: float) -> float:
    """The share of amplitude that is left in the guide at x."""
    return math.exp(-paths.rows[0].decay * x)


@inline
def slow_part(paths: Paths, row: int, x: float) -> complex:
    """The guide's loss times the factor."""
    factor = factor_at(paths.factors, paths.rows[row].antenna, x) if len(paths.factors.grids) else 1 + 0j
    return guide_loss(paths, x) * factor


@inline
def phase_spread(row: Any, x: float) -> float:
    """ωσ: the standard deviation of phase that the position error causes at x, with the sign of ω."""
    cos_theta = (x - row.along) / distance(x, row.along, row.across2)
    return float(2 * math.pi * row.per_metre * (row.n_eff + cos_theta) * row.position_error)


@inline
def log_slope(row: Any, x: float) -> tuple[float, float]:
    """(g, ω) such that a′(x) = (g − jω)·a(x), but for slow changes in the factor and a position error's effect."""
    inverse = 1.0 / distance(x, row.along, row.across2)
    cos_theta, wavenumber = (x - row.along) * inverse, 0.0 if row.incoherent else 2 * math.pi * row.per_metre
    return -cos_theta * inverse - row.decay, wavenumber * (row.n_eff + cos_theta)


@leaf
def log_slopes(paths: Paths, row: int, x: Floats, growths: Floats, rates: Floats) -> None:
    """Write `log_slope` at each of x, with the factor's part."""
    own = paths.rows[row]
    for n in range(len(x)):
        growths[n], rates[n] = log_slope(own, x[n])
    if len(paths.factors.grids):
        for n in range(len(x)):
            factor = factor_at(paths.factors, own.antenna, x[n])
            change = slope_at(paths.factors, own.antenna, x[n]) / factor if factor else 0j
            growths[n], rates[n] = growths[n] + change.real, 0.0 if own.incoherent else rates[n] - change.imag


@inline
def transmission(paths: Paths, row: int, low: float, high: float) -> float:
    """The share of amplitude that passes the obstacles which shade all of [low, high]."""
    share = 1.0
    for box in range(paths.shadows.shape[1]):
        if paths.shadows[row, box, 0] < low and high < paths.shadows[row, box, 1]:
            share *= paths.shadows[row, box, 2]
    return share


@leaf
def _write_free_space(row: Any, x: Floats, real: Any, imag: Any) -> None:
    """Inside a loop over rows, LLVM would take `real` and `imag` to overlap, and would not vectorise this."""
    along, across2, n_eff, per_metre, scale = row.along, row.across2, row.n_eff, row.per_metre, row.scale
    for n in range(len(x)):
        real[n], imag[n] = free_space(x[n], distance(x[n], along, across2), n_eff, per_metre, scale)


@leaf
def _apply_factor(table: FactorTable, antenna: int, x: Floats, real: Any, imag: Any) -> None:
    for n in range(len(x)):
        factor = factor_at(table, antenna, x[n])
        real[n], imag[n] = real[n] * factor.real - imag[n] * factor.imag, real[n] * factor.imag + imag[n] * factor.real


@leaf
def _apply_shadows(shadows: Floats, x: Floats, real: Any, imag: Any) -> None:
    for box in range(len(shadows)):
        low, high, share = shadows[box, 0], shadows[box, 1], shadows[box, 2]
        if low < high:
            for n in range(len(x)):
                passing = share if low < x[n] < high else 1.0
                real[n], imag[n] = real[n] * passing, imag[n] * passing


@leaf
def _average_over_position_error(row: Any, shadows: Floats, x: Floats, real: Any, imag: Any) -> None:
    """Turn an unshaded row into its coherent or incoherent part. Near a shadow, a pinch is shaded by chance."""
    reach, width = WIDEST_DRAW * row.position_error, math.sqrt(2) * row.position_error
    for n in range(len(x)):
        mean, power = math.exp(-(phase_spread(row, x[n]) ** 2) / 2), 1.0
        for box in range(len(shadows)):
            low, high, share = shadows[box, 0], shadows[box, 1], shadows[box, 2]
            if low < high and low - reach < x[n] < high + reach:
                chance = (math.erf((high - x[n]) / width) - math.erf((low - x[n]) / width)) / 2
                mean, power = mean * (1 - chance * (1 - share)), power * (1 - chance * (1 - share * share))
        if row.incoherent:
            real[n], imag[n] = math.sqrt((real[n] ** 2 + imag[n] ** 2) * max(power - mean * mean, 0.0)), 0.0
        else:
            real[n], imag[n] = real[n] * mean, imag[n] * mean


@leaf
def respond(paths: Paths, x: Floats, out: Any) -> None:
    """Write a(x) into `out` (2·rows, at least len(x)), a real row above each imaginary one.

    Phases are computed in double precision even where `out` is single.
    """
    for index in range(len(paths.rows)):
        row, real, imag = paths.rows[index], out[2 * index], out[2 * index + 1]
        _write_free_space(row, x, real, imag)
        if len(paths.factors.grids):
            _apply_factor(paths.factors, row.antenna, x, real, imag)
        if row.position_error:
            _average_over_position_error(row, paths.shadows[index], x, real, imag)
        elif paths.shadows.shape[1]:
            _apply_shadows(paths.shadows[index], x, real, imag)
    if len(paths.rows) and paths.rows[0].decay:
        for n in range(len(x)):
            loss = guide_loss(paths, x[n])
            for part in range(2 * len(paths.rows)):
                out[part, n] *= loss


@leaf
def pass_pinches(paths: Paths, a: Floats, first: int, pinches: int, width: int) -> None:
    """Delay a(x) by the through phase of the pinches before it. Pinches `first` onward have `width` columns each."""
    for row in range(len(paths.rows)):
        if paths.rows[row].through_phase and not paths.rows[row].incoherent:
            real, imag = a[2 * row], a[2 * row + 1]
            for column in range(pinches * width):
                c, s = phasor((first + column // width) * paths.rows[row].through_phase / (2 * math.pi))
                real[column], imag[column] = real[column] * c - imag[column] * s, real[column] * s + imag[column] * c


def parts_of(paths: Paths, x: Floats) -> Floats:
    """a(x) as (2·rows, pinches), a real row above each imaginary one."""
    parts = np.empty((2 * len(paths.rows), len(x)))
    respond(paths, x, parts)
    return parts


def parts_in_order(paths: Paths, x: Floats) -> Floats:
    """`parts_of` for the ascending pinches of one placement, with their through phase."""
    parts = parts_of(paths, x)
    if paths.rows["through_phase"].any():
        pass_pinches(paths, parts, 0, len(x), 1)
    return parts
