"""Move all pinches at once to the nearest local optimum, by L-BFGS.

This follows what single moves cannot: a null that must be kept, a penalty's edge, or users whose rates must rise
together. The slope comes from the objective's `score`, by central differences. Each pinch stays in its allowed
interval, and on its own side of the room that it shares with a neighbour.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import Addressable, call, kernel, leaf
from pinchwave._types import Floats
from pinchwave.channel.feeds import allowed_on, responses
from pinchwave.channel.guide import ADJUSTABLE, interval_at, keeps_order
from pinchwave.numerics.lbfgs import ascend
from pinchwave.objectives.goals import update_multipliers
from pinchwave.objectives.interface import CLIMB, QUICK, Design
from pinchwave.scenario.constants import SLACK

from .task import Task, moves_to, radian_on, refresh

_START, _LOW, _HIGH, _AMPLITUDE = range(4)
_FAINTEST = 1e-6  # the least amplitude, so that a silent pinch still has a slope
DIFFERENCE = 1e-4  # radians: far above the rounding of a phase, and far below the width of a deep null
FIRST_MOVE = 0.05  # radians
TOLERANCE = 1e-6  # the relative gain of a step at which to stop
# The least multiplier of a user. In the first stage the polish minds all users, since any may become the worst.
FIRST_MULTIPLIER = 0.5  # of an even share
LEAST_MULTIPLIER = 0.003  # in later stages


class Polish(NamedTuple):
    """What one polish holds fixed."""

    task: Task
    design: Design
    limits: Floats  # (4, pinches), with the rows named above


@Addressable
def value_and_slope(polish: Polish, shifts: Floats, slope: Floats) -> float:
    """The value and its slope, with the pinches shifted by so many radians.

    If any amplitudes are adjustable, the second half of `shifts` changes them, in units of an equal share.
    """
    (task, design, limits), count = polish, len(polish.design.positions)
    for feed in range(len(task.guides.feeds)):
        guide = task.guides.feeds[feed]
        for n in range(guide.first_pinch, guide.end_pinch):
            x = limits[_START, n] + shifts[n] * radian_on(task.guides, feed)
            design.positions[n] = min(max(x, limits[_LOW, n]), limits[_HIGH, n])
        if guide.radiation == ADJUSTABLE:
            _adjust(polish, feed, shifts[count:])
        refresh(task, design, feed)
    value = call(task.rules.improve, (task.rules, design, CLIMB))
    for feed in range(len(task.guides.feeds)):
        first, rises = task.guides.feeds[feed].first_pinch, _differences(task, design, feed, False)
        for n in range(first, first + len(rises)):
            rise, x = rises[n - first], design.positions[n]
            slope[n] = 0.0 if (x >= limits[_HIGH, n] if rise > 0 else x <= limits[_LOW, n]) else rise
            if len(slope) > count:
                slope[count + n] = 0.0
        if task.guides.feeds[feed].radiation == ADJUSTABLE:
            _chain_amplitudes(polish, feed, shifts[count:], _differences(task, design, feed, True), slope[count:])
    return value


@kernel
def _differences(task: Task, design: Design, feed: int, in_amplitude: bool) -> Floats:
    """The value's slope in the phase, or in the amplitude, of each pinch of a feed."""
    guide, step = task.guides.feeds[feed], 0.0 if in_amplitude else DIFFERENCE * radian_on(task.guides, feed)
    count = guide.pinches
    pinch, probes, rises = np.empty(2 * count, np.int64), np.empty(2 * count), np.empty(count)
    for c in range(2 * count):
        pinch[c] = guide.first_pinch + c // 2
        probes[c] = design.positions[pinch[c]] + (2 * (c % 2) - 1) * step
    a = responses(task.guides, feed, probes)
    moves = moves_to(task, design, feed, pinch, probes, a, 0)
    if in_amplitude:
        for c in range(2 * count):
            moves.amplitudes[c] += (2 * (c % 2) - 1) * DIFFERENCE
            for part in range(len(a)):
                moves.columns[part, c] += (2 * (c % 2) - 1) * DIFFERENCE * a[part, c]
    call(task.rules.score, (task.rules, design, moves))
    for i in range(count):
        rise = (moves.values[2 * i + 1] - moves.values[2 * i]) / (2 * DIFFERENCE)
        rises[i] = rise if math.isfinite(rise) else 0.0
    return rises


@leaf
def _adjust(polish: Polish, feed: int, shifts: Floats) -> float:
    """Set α = c·|u| for the shifted amplitudes u, with the c that radiates the feed's share. Returns c."""
    guide, alpha, power = polish.task.guides.feeds[feed], polish.design.amplitudes, 0.0
    unit = 1 / math.sqrt(guide.pinches)
    for n in range(guide.first_pinch, guide.end_pinch):
        alpha[n] = max(abs(polish.limits[_AMPLITUDE, n] + unit * shifts[n]), _FAINTEST)
        power += alpha[n] ** 2
    for n in range(guide.first_pinch, guide.end_pinch):
        alpha[n] *= math.sqrt(guide.radiated / power)
    return math.sqrt(guide.radiated / power)


@leaf
def _chain_amplitudes(polish: Polish, feed: int, shifts: Floats, rises: Floats, slope: Floats) -> None:
    """From the `rises` in α to the slope in the shifts of `_adjust`."""
    guide, alpha, radial = polish.task.guides.feeds[feed], polish.design.amplitudes, 0.0
    unit, scale = 1 / math.sqrt(len(rises)), _adjust(polish, feed, shifts)
    for i in range(len(rises)):
        radial += rises[i] * alpha[guide.first_pinch + i] / guide.radiated
    for n in range(guide.first_pinch, guide.end_pinch):
        sign = math.copysign(1.0, polish.limits[_AMPLITUDE, n] + unit * shifts[n])
        slope[n] = sign * unit * scale * (rises[n - guide.first_pinch] - radial * alpha[n])


@kernel
def _limits(task: Task, design: Design) -> Floats:
    positions, limits = design.positions, np.empty((4, len(design.positions)))
    for feed in range(len(task.guides.feeds)):
        guide, allowed = task.guides.feeds[feed], allowed_on(task.guides, feed)
        for n in range(guide.first_pinch, guide.end_pinch):
            x, interval = positions[n], max(interval_at(allowed, positions[n] + SLACK), 0)
            low, high = allowed[interval, 0], allowed[interval, 1]
            for other in range(guide.first_near, guide.end_near):
                room = max(abs(positions[other] - x) - guide.spacing, 0.0) / 2
                if other != n and (guide.spacing or keeps_order(guide)):
                    before = positions[other] < x or (positions[other] == x and other < n)
                    low, high = (max(low, x - room), high) if before else (low, min(high, x + room))
            limits[_START, n], limits[_LOW, n], limits[_HIGH, n] = x, low, high
            limits[_AMPLITUDE, n] = design.amplitudes[n]
    return limits


@kernel
def polish(task: Task, design: Design, steps: int, stages: int) -> float:
    """Polish a design in `stages` of at most `steps`, and return its value.

    Between stages the goal's multipliers are updated, and the room between neighbours is shared anew.
    """
    adjustable = False
    for feed in range(len(task.guides.feeds)):
        adjustable |= task.guides.feeds[feed].radiation == ADJUSTABLE
    for stage in range(stages):
        update_multipliers(task.rules, design, LEAST_MULTIPLIER if stage else FIRST_MULTIPLIER / task.guides.users)
        shifts = np.zeros(len(design.positions) * (1 + adjustable))
        ascend(task.slope, Polish(task, design, _limits(task, design)), shifts, steps, TOLERANCE, FIRST_MOVE)
    return call(task.rules.improve, (task.rules, design, QUICK))
