"""From nodes to the continuous local optimum, by projected Newton steps.

1. Find each pinch's own Newton step, and one more that turns all pinches' phases together (`_derivatives`).
2. Limit the first to a radian and the second to a trust radius, and restore the spacing rule (`_project`).
3. Accept the trial if ‖h‖ rose. If not, shorten the common step, then drop it, then shorten the pinches' own.
4. Stop when the relative gain is below the tolerance, or the shortest step fails too.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats
from pinchwave.channel.guide import interval_at
from pinchwave.channel.link import Link
from pinchwave.channel.response import Paths, log_slopes, pass_pinches, respond
from pinchwave.lattice import python_or_kernel
from pinchwave.scenario.constants import SLACK

from .rule import Rule, combine, normalise, weigh

SEARCH_DRAWS = 127  # of place, frequency and n_eff: each is a row of a search's table for each antenna
POLISH_DRAWS = 1021  # the polish needs no table, so it can afford a truer mean...
MAX_POLISH_SIZE = 4096  # ...up to this many antennas × pinches, or antennas × obstacles
MAX_NEWTON_STEPS = 60  # a safeguard: the tolerance usually ends the polish
TRUST_SHRINK = 3  # divides the common step and its trust radius after a failed trial
OWN_STEP_SHRINK = 4  # divides the pinches' own steps in the last trial
SLOWEST_PHASE_RATE = 0.05  # as a share of the wavenumber; keeps a step finite where the phase is stationary
MAX_AMPLITUDE_STEPS = 300  # pinches in phase need under ten; only a near tie of two directions needs more
AMPLITUDE_TOLERANCE = 1e-7  # the relative gain of such a step at which to stop
_FLAT = 1e-200  # the least curvature, so that a pinch that radiates nothing divides nothing by 0

# The rows of `Workspace.lines`.
_LOW, _HIGH, _TRIAL = range(3)  # for each pinch: the ends of its piece, and its trial position
_SLOPE, _CURVE, _TURN, _REAL, _IMAG = range(3, 8)  # for each pinch: the results and sums of `_derivatives`
_SUM, _WEIGHT, _FLOOR, _CEILING, _END = range(8, 13)  # for each block of pinches that `_project` pools
_ALPHA = 13  # for each pinch: its amplitude
_LAST_TRY = 3  # the number of failures after which the pinches' own steps are shortened


class Workspace(NamedTuple):
    """Working memory of `polish`."""

    a: Floats  # (2·rows, pinches): α·a(x)
    h: Floats  # (2·rows): on return, the channel of the last placement tried
    lines: Floats  # one row for each name above


def polish_draws(link: Link, pinches: int) -> int:
    """How many draws to take where no table is needed."""
    return POLISH_DRAWS if link.size * max(pinches, len(link.boxes)) <= MAX_POLISH_SIZE else SEARCH_DRAWS


@python_or_kernel
def new_workspace(paths: Paths, pinches: int) -> Workspace:
    """Room to polish up to `pinches` pinches."""
    parts = 2 * len(paths.rows)
    return Workspace(np.empty((parts, pinches)), np.empty(parts), np.empty((_ALPHA + 1, pinches)))


@leaf
def gain(paths: Paths, rule: Rule, x: Floats, workspace: Workspace) -> float:
    """‖h‖² for pinches at `x`, with the rule's amplitudes. It leaves h and α·a(x) in the workspace."""
    a, h, alpha = workspace.a, workspace.h, workspace.lines[_ALPHA][: len(x)]
    respond(paths, x, a)
    pass_pinches(paths, a, 0, len(x), 1)
    alpha[:] = 1.0
    weigh(rule, alpha)
    power = adjust(a, alpha, h, AMPLITUDE_TOLERANCE) if rule.adjustable else combine(a, alpha, h)
    for part in range(len(h)):
        line = a[part]
        for n in range(len(x)):
            line[n] *= alpha[n]
    return power


@leaf
def adjust(a: Floats, alpha: Floats, h: Floats, tolerance: float) -> float:
    """Alternate between h and the best amplitudes for it, from `alpha` and in place. Returns ‖h‖²."""
    power = 0.0
    for _ in range(MAX_AMPLITUDE_STEPS):
        normalise(alpha)
        before, power = power, combine(a, alpha, h)
        if power <= before * (1 + tolerance):
            break
        for n in range(len(alpha)):
            score = 0.0
            for part in range(len(h)):
                score += h[part] * a[part, n]
            alpha[n] = max(score, 0.0)
    normalise(alpha)
    return power


@leaf
def polish(paths: Paths, pieces: Floats, rule: Rule, x: Floats, workspace: Workspace, tolerance: float) -> float:
    """Move ascending `x` uphill, each pinch within its piece and all of them the spacing apart. Returns ‖h‖."""
    lines, count, spacing = workspace.lines, len(x), rule.spacing
    trial = lines[_TRIAL][:count]
    for n in range(count):
        piece = max(interval_at(pieces, x[n] + SLACK), 0)
        inside = len(pieces) == 1 or pieces[piece, 0] - SLACK <= x[n] <= pieces[piece, 1] + SLACK
        lines[_LOW, n], lines[_HIGH, n] = (pieces[piece, 0], pieces[piece, 1]) if inside else (x[n], x[n])
        lines[_CURVE, n] = 1.0
    _project(lines, spacing, x)
    best, trust, shift, failures = gain(paths, rule, x, workspace), 1.0, 0.0, 0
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
        power = gain(paths, rule, trial, workspace)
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
        curve[n] = max(curve[n], imag[n] / 2, slow * slow * abs(real[n]), _FLAT)
    for part in range(len(h)):
        change = 0.0
        for n in range(count):
            change += a[part, n] * turn[n]
        bend -= change * change
    return rise / max(bend, _FLAT)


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
