"""From nodes to the continuous local optimum, by projected Newton steps.

1. Find each pinch's own Newton step, and one more that turns all pinches' phases together (`_derivatives`).
2. Limit the first to a radian and the second to a trust radius, and restore the spacing rule (`_project`).
3. Accept the trial if ‖h‖ rose. If not, shorten the common step, then drop it, then shorten the pinches' own.
4. Stop when the relative gain is below the tolerance, or the shortest step fails too.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, kernel, leaf
from pinchwave._types import Floats
from pinchwave.channel.guide import interval_at
from pinchwave.channel.response import Paths, log_slopes, total
from pinchwave.scenario.constants import SLACK

from .tuning import MAX_NEWTON_STEPS, OWN_STEP_SHRINK, SLOWEST_PHASE_RATE, TRUST_SHRINK

# The rows of `Workspace.lines`.
_LOW, _HIGH, _TRIAL = range(3)  # for each pinch: the ends of its piece, and its trial position
_SLOPE, _CURVE, _TURN, _REAL, _IMAG = range(3, 8)  # for each pinch: the results and sums of `_derivatives`
_SUM, _WEIGHT, _FLOOR, _CEILING, _END = range(8, 13)  # for each block of pinches that `_project` pools
_LAST_TRY = 3  # the number of failures after which the pinches' own steps are shortened


class Workspace(NamedTuple):
    """Working memory of `polish`."""

    a: Floats  # (2·rows, pinches)
    h: Floats  # (2·rows): on return, the channel of the last placement tried
    lines: Floats  # one row for each name above


@kernel
def new_workspace(paths: Paths, pinches: int) -> Workspace:
    """Room to polish up to `pinches` pinches."""
    return Workspace(
        np.empty((2 * len(paths.rows), pinches)), np.empty(2 * len(paths.rows)), np.empty((_END + 1, pinches))
    )


@leaf
def polish(paths: Paths, pieces: Floats, spacing: float, x: Floats, workspace: Workspace, tolerance: float) -> float:
    """Move ascending `x` uphill, each pinch within its piece and all of them `spacing` apart. Returns ‖h‖."""
    lines, count = workspace.lines, len(x)
    trial = lines[_TRIAL][:count]
    for n in range(count):
        piece = max(interval_at(pieces, x[n] + SLACK), 0)
        inside = len(pieces) == 1 or pieces[piece, 0] - SLACK <= x[n] <= pieces[piece, 1] + SLACK
        lines[_LOW, n], lines[_HIGH, n] = (pieces[piece, 0], pieces[piece, 1]) if inside else (x[n], x[n])
        lines[_CURVE, n] = 1.0
    _project(lines, spacing, x)
    best, trust, shift, failures = total(paths, x, workspace.a, workspace.h), 1.0, 0.0, 0
    for _ in range(MAX_NEWTON_STEPS):
        if not best > 0:
            break
        if not failures:
            shift = min(max(_derivatives(paths, x, workspace), -trust), trust)
        for n in range(count):
            limit = abs(lines[_TURN, n])
            own = min(max(lines[_SLOPE, n] / lines[_CURVE, n], -limit), limit)
            trial[n] = x[n] + (own if failures < _LAST_TRY else own / OWN_STEP_SHRINK) + shift * lines[_TURN, n]
        _project(lines, spacing, trial)
        power = total(paths, trial, workspace.a, workspace.h)
        if power > best:
            for n in range(count):
                x[n] = trial[n]
            settled, best, failures = power < best * (1 + tolerance), power, 0
            if settled:
                break
        elif failures == _LAST_TRY or power > best * (1 - tolerance / 4):
            break
        else:
            failures += 1
            trust = abs(shift) / TRUST_SHRINK
            shift = shift / TRUST_SHRINK if failures == 1 else 0.0
    return math.sqrt(best)


@leaf
def _add_row(paths: Paths, row: int, x: Floats, c: float, s: float, real: Floats, imag: Floats, lines: Floats) -> None:
    """Add one row's terms to the sums of `_derivatives`, where h is c + js, and replace its a(x) by a′(x)."""
    growths, rates = lines[_SUM], lines[_WEIGHT]
    log_slopes(paths, row, x, growths, rates)
    for n in range(len(x)):
        growth, rate, first, second = growths[n], rates[n], real[n], imag[n]
        p, q = c * first + s * second, c * second - s * first
        lines[_SLOPE, n] += growth * p + rate * q
        lines[_CURVE, n] += rate * rate * p
        lines[_TURN, n] += rate * p
        lines[_REAL, n] += p
        lines[_IMAG, n] += rate * rate * abs(q)
        real[n], imag[n] = growth * first + rate * second, growth * second - rate * first


@leaf
def _derivatives(paths: Paths, x: Floats, workspace: Workspace) -> float:
    """The slope and curvature of ‖h‖²/2 for each pinch, and the distance that turns its phase by a radian.

    Returns the Newton step, in radians, for turning all pinches together. ‖h‖ hardly curves that way, so the pinches'
    own steps would take hundreds of rounds.
    """
    lines, a, h, count = workspace.lines, workspace.a, workspace.h, len(x)
    slope, curve, turn, real, imag = lines[_SLOPE], lines[_CURVE], lines[_TURN], lines[_REAL], lines[_IMAG]
    for n in range(count):
        slope[n] = curve[n] = turn[n] = real[n] = imag[n] = 0.0
    for row in range(len(paths.rows)):
        _add_row(paths, row, x, h[2 * row], h[2 * row + 1], a[2 * row], a[2 * row + 1], lines)
    slow, rise, bend = SLOWEST_PHASE_RATE * 2 * math.pi * paths.rows[0].per_metre, 0.0, 0.0
    for n in range(count):
        rate = turn[n] / real[n] if real[n] > 0 else 2 * math.pi * paths.rows[0].per_metre * paths.rows[0].n_eff
        turn[n] = 1 / rate if abs(rate) > slow else 1 / slow
        rise += slope[n] * turn[n]
        bend += curve[n] * turn[n] * turn[n]
        curve[n] = max(curve[n], imag[n] / 2, slow * slow * abs(real[n]), 1e-200)
    for part in range(len(h)):
        change = 0.0
        for n in range(count):
            change += a[part, n] * turn[n]
        bend -= change * change
    return rise / max(bend, 1e-200)


@inline
def _level(lines: Floats, block: int) -> float:
    return float(min(max(lines[_SUM, block] / lines[_WEIGHT, block], lines[_FLOOR, block]), lines[_CEILING, block]))


@leaf
def _project(lines: Floats, spacing: float, x: Floats) -> None:
    """The nearest feasible positions, weighted by curvature: x[n] − n·spacing must not fall, so pool where it does."""
    top = -1
    for n in range(len(x)):
        top, offset = top + 1, n * spacing
        lines[_SUM, top], lines[_WEIGHT, top] = lines[_CURVE, n] * (x[n] - offset), lines[_CURVE, n]
        lines[_FLOOR, top], lines[_CEILING, top] = lines[_LOW, n] - offset, lines[_HIGH, n] - offset
        while top and _level(lines, top - 1) > _level(lines, top):
            top -= 1
            lines[_SUM, top] += lines[_SUM, top + 1]
            lines[_WEIGHT, top] += lines[_WEIGHT, top + 1]
            lines[_FLOOR, top] = max(lines[_FLOOR, top], lines[_FLOOR, top + 1])
            lines[_CEILING, top] = min(lines[_CEILING, top], lines[_CEILING, top + 1])
        lines[_END, top] = n + 1
    start = 0
    for block in range(top + 1):
        for n in range(start, int(lines[_END, block])):
            x[n] = _level(lines, block) + n * spacing
        start = int(lines[_END, block])
