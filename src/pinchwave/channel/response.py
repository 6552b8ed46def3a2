"""The formula of `equation`, compiled. It serves the nominal channel, the draws, the searches, tuning and tracking.

a(x) = 10^(−αx/20) · factor(x) · λ/(4πr) · exp(−j·2π·(r + n_eff·x)/λ)
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pinchwave._jit import inline, kernel, leaf, spliced
from pinchwave._types import Floats, Records

from .factor_table import FactorTable, factor_at, slope_at
from .randomness import WIDEST_DRAW
from .trig import phasor

ROW = np.dtype(
    (
        np.record,
        [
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
        ],
    )
)

_ROWS_AT_A_TIME = 32  # so that many draws need little memory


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


@leaf
def total(paths: Paths, x: Floats, scratch: Floats, h: Floats) -> float:
    """Write h = Σ a(x) into `h` (2·rows) and return ‖h‖²."""
    respond(paths, x, scratch)
    power = 0.0
    for part in range(len(h)):
        line, value = scratch[part], 0.0
        for n in range(len(x)):
            value += line[n]
        h[part] = value
        power += value * value
    return power


@kernel
def summed(paths: Paths, x: Floats) -> Floats:
    """h = Σ a(x) as (2·rows)."""
    h, scratch = np.empty(2 * len(paths.rows)), np.empty((2 * _ROWS_AT_A_TIME, len(x)))
    for start in range(0, len(paths.rows), _ROWS_AT_A_TIME):
        stop = start + _ROWS_AT_A_TIME
        total(some_rows(paths, start, stop), x, scratch, h[2 * start : 2 * stop])
    return h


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
