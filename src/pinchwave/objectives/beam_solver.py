"""`improve` for any scheme whose rates are a smooth function of its beams, and for any goal.

1. For the least power, first scale each user's power towards its target, which finds the right order of magnitude.
2. Climb the goal's utility by L-BFGS. That takes tens of steps, where WMMSE takes thousands at the usual 50 dB.
3. If the goal has constraints, update their multipliers, sharpen the utility, and go to 2.

The variables x are the beams, in groups that share a power limit: all of them in the downlink, and each user's in the
uplink. A group's beams are x/‖x‖ where full power is best, and x·sin‖x‖/‖x‖ otherwise, so no limit can be passed.

The scheme supplies `utility(rules, design, sharpness, gradient)`: it writes the rates of the design's beams, passes
them to `goals.utility_of`, adds the utility's gradient in the beams to `gradient`, and returns the utility.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import Addressable, call, inline, kernel, leaf
from pinchwave._types import Complexes, Floats, Ints
from pinchwave.numerics import TINY
from pinchwave.numerics.lbfgs import ascend
from pinchwave.numerics.small_matrices import set_scaled

from .goals import MIN_POWER, MIN_RATE, SUM_RATE, imbalance, penalised, power_cost, typical_rate, update_multipliers
from .interface import CLIMB, FULL, HOLD, QUICK, Design, Rules, example
from .streams import active_streams

# By effort: HOLD, CLIMB, QUICK, FULL.
_ROUNDS = (1, 1, 4, 40)  # of the multipliers
_STEPS = (0, 20, 20, 200)  # of L-BFGS in a round
_TOLERANCE = (0.0, 1e-7, 1e-6, 1e-13)  # the relative gain at which a climb ends
_IMBALANCE = (0.0, 0.0, 1e-3, 1e-8)  # at which the rounds end
_SHORTFALL = (1e9, 1e9, 0.03, 1e-6)  # by which a rate may miss its target without counting as infeasible
_LEAST_MULTIPLIER = (1e-4, 1e-4, 1e-4, 1e-12)  # in a search, a user with rate to spare may soon have none

_SHARPNESS = 8.0  # τ·rate, or τ in 1/nat above a nat: more needs fewer rounds, but more steps in each
_MOST_SHARPNESS = 256.0
# Floors that are unsettled after so many rounds are being met in turns, which only a stiffer penalty ends.
_CYCLING_ROUNDS, _CYCLING_SHARPNESS = 16, 65536.0
_FIRST_MOVE = 0.03  # relative to the length of x
_BELOW_LIMIT = 0.9995  # the most amplitude to start from, since sin has no slope at its top
_POWER_CONTROL_STEPS = 3  # each multiplies a user's power by the factor that its SINR lacks
_MOST_RAISE = 1e6  # of a power in one such step


class Climb(NamedTuple):
    """What one climb holds fixed."""

    rules: Rules
    design: Design
    streams: Ints  # those that have power; their beams are the variables
    gradient: Complexes  # working memory, shaped like the beams
    sharpness: float


@inline
def _takes_all_power(rules: Rules) -> bool:
    return not rules.uplink and (rules.goal == SUM_RATE or rules.goal == MIN_RATE)


@leaf
def _group(climb: Climb, x: Floats, first: int) -> tuple[int, float]:
    """The end of the group of streams that begins at `first`, and its ‖x‖."""
    streams, size, end, power = climb.streams, 2 * climb.design.beams.shape[2], first + 1, TINY
    while end < len(streams) and (not climb.rules.uplink or streams[end, 0] == streams[first, 0]):
        end += 1
    for i in range(first * size, end * size):
        power += x[i] * x[i]
    return end, math.sqrt(power)


@inline
def _amplitude(rules: Rules, length: float) -> tuple[float, float]:
    """A group's amplitude for ‖x‖ = `length`, and its slope."""
    return (1.0, 0.0) if _takes_all_power(rules) else (math.sin(length), math.cos(length))


@Addressable
def _utility_at(climb: Climb, x: Floats, slope: Floats) -> float:
    """The utility of the variables `x`, and its slope in them."""
    (rules, design, streams, gradient, sharpness), width, power, first = climb, climb.design.beams.shape[2], 0.0, 0
    while first < len(streams):
        end, length = _group(climb, x, first)
        amplitude = _amplitude(rules, length)[0]
        for i in range(first * width, end * width):
            at = streams[i // width, 0], streams[i // width, 1], i % width
            design.beams[at], gradient[at] = complex(x[2 * i], x[2 * i + 1]) * (amplitude / length), 0j
        power, first = power + amplitude * amplitude, end
    value = call(rules.utility, (rules, design, sharpness, gradient))
    (cost, power_multiplier), first = power_cost(rules, power), 0
    while first < len(streams):
        end, length = _group(climb, x, first)
        (amplitude, rise), radial = _amplitude(rules, length), 0.0
        for i in range(first * width, end * width):
            own = gradient[streams[i // width, 0], streams[i // width, 1], i % width]
            slope[2 * i], slope[2 * i + 1] = own.real, own.imag
            radial += (own.real * x[2 * i] + own.imag * x[2 * i + 1]) / length
        outward = ((radial - 2 * amplitude * power_multiplier) * rise - radial * amplitude / length) / length
        for i in range(2 * first * width, 2 * end * width):
            slope[i] = slope[i] * amplitude / length + outward * x[i]
        first = end
    return value - cost


def climb_address() -> int:
    """The value of `Rules.climb`."""
    beams, streams, line = np.empty((1, 1, 1), complex), np.empty((1, 2), np.int64), np.empty(1)
    return _utility_at.address(lambda: (Climb(*example(streams, beams, 0.0)), line, line))


@leaf
def _read_variables(climb: Climb, x: Floats) -> float:
    """Write the x of the design's beams, scaled down to the power limit if need be. Returns ‖x‖."""
    streams, width, first, total = climb.streams, climb.design.beams.shape[2], 0, 0.0
    for i in range(len(x) // 2):
        beam = climb.design.beams[streams[i // width, 0], streams[i // width, 1], i % width]
        x[2 * i], x[2 * i + 1] = beam.real, beam.imag
    while first < len(streams):
        end, length = _group(climb, x, first)
        wanted = 1.0 if _takes_all_power(climb.rules) else math.asin(min(length, _BELOW_LIMIT))
        for i in range(2 * first * width, 2 * end * width):
            x[i] *= wanted / length
        first, total = end, total + wanted * wanted
    return math.sqrt(total)


@leaf
def _control_power(rules: Rules, design: Design) -> None:
    """Scale each user's beams by the amplitude that its SINR lacks or has to spare. Equal ones follow the worst."""
    for k in range(len(design.beams)):
        lacking = 0.0
        for j in range(len(design.beams)):
            if j == k or (rules.equal_powers and design.users[j].rate > 0):
                lacking = max(lacking, math.expm1(rules.targets[j]) / (math.expm1(design.users[j].rate) + TINY))
        for beam in design.beams[k]:
            set_scaled(beam, math.sqrt(min(lacking, _MOST_RAISE)) if rules.targets[k] > 0 else 1.0, beam)


@kernel
def _climb(climb: Climb, steps: int, tolerance: float) -> float:
    x = np.empty(2 * len(climb.streams) * climb.design.beams.shape[2])
    length = _read_variables(climb, x)
    return ascend(climb.rules.climb, climb, x, steps, tolerance, _FIRST_MOVE * length)


@Addressable
def improve(rules: Rules, design: Design, effort: int) -> float:
    """A scheme's `improve`, if the beams are all that it has to choose."""
    return improve_beams(rules, design, effort)


@kernel
def improve_beams(rules: Rules, design: Design, effort: int) -> float:
    """Improve the beams from where they are."""
    users, streams = design.users, active_streams(design.beams, 0, len(design.beams))
    gradient, value, sharpness = np.empty_like(design.beams), 0.0, _SHARPNESS
    for round_ in range(_ROUNDS[effort]):
        if effort != CLIMB:
            update_multipliers(rules, design, _LEAST_MULTIPLIER[effort])
        if not round_ and effort != CLIMB and rules.goal == MIN_POWER:
            for _ in range(_POWER_CONTROL_STEPS):
                _climb(Climb(rules, design, streams, gradient, sharpness), 0, 0.0)
                _control_power(rules, design)
        elif not round_ and effort >= QUICK and rules.goal == MIN_RATE:
            _climb(Climb(rules, design, streams, gradient, sharpness), 0, 0.0)  # the rates, for their scale
        climb = Climb(rules, design, streams, gradient, sharpness / typical_rate(rules, users))
        value = _climb(climb, _STEPS[effort], _TOLERANCE[effort])
        if imbalance(rules, users) < _IMBALANCE[effort]:
            break
        if effort == FULL:
            cycling = round_ >= _CYCLING_ROUNDS and rules.goal != MIN_RATE
            sharpness = min(2 * sharpness, _CYCLING_SHARPNESS if cycling else _MOST_SHARPNESS)
    if effort == HOLD:
        for user in users:
            user.slope = user.direct + user.multiplier
    return penalised(rules, design, value, _SHORTFALL[effort])
