"""A true bound on each built-in objective, from bounds on the gains. The proofs are in docs/bound.md."""

import math

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.budget import decibels
from pinchwave.numerics import SILENT
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.objectives.goals import EFFICIENCY, MIN_POWER, MIN_RATE

from .gains import Gains
from .regions import FREE, Capacity, FixedSlots, FreeSlots, Region, threshold
from .simultaneous import Simultaneous

_ROUNDING = 1e-9  # relative; far more than the rounding of the sums here, and far less than users can see
_MULTIPLIERS, _ROUNDS = 48, 5  # to narrow 120 decades of efficiency down to a relative 1e-6


def value_bound(gains: Gains, sizes: list[int], objective: BuiltIn) -> float:
    """A `value` that no design which meets the targets passes, for `gains` as SNRs and users with `sizes` antennas.

    If no design can meet them, the least power is +∞ dBm, and the other goals are bounded without their targets.
    """
    if objective.goal != MIN_POWER and not gains.links.any():
        return 0.0
    if objective.goal == MIN_RATE and not gains.links.any(axis=0).all():
        return 0.0
    region = _region(gains, sizes, objective)
    weights, floors = objective.weights, objective.target_rates * math.log(2) * (1 - _ROUNDING)
    if objective.scheme.common_stream:
        weights, floors = np.ones(1), floors.max(keepdims=True)
    if objective.goal == MIN_RATE:
        return _common_rate(region) * (1 + _ROUNDING) / math.log(2)
    reachable = region.allows(floors)
    if objective.goal == MIN_POWER:
        return float(decibels(region.least_power(floors) * objective.watts)) + 30 if reachable else math.inf
    floors = floors * reachable
    if objective.goal == EFFICIENCY:
        steepest = float(weights.max() * gains.links.sum(axis=0).max())
        return _efficiency(region, weights, floors, objective.circuit, steepest) / math.log(2) / objective.watts
    return float(region.profit(weights, floors, np.full((1, 1), FREE))[0]) * (1 + _ROUNDING) / math.log(2)


def _region(gains: Gains, sizes: list[int], objective: BuiltIn) -> Region:
    gains = Gains(np.maximum(gains.links, SILENT), np.maximum(gains.joint, SILENT))
    if objective.scheme.one_guide_each:
        best = np.arange(len(gains.links))[:, None] == gains.links.argmax(axis=0)
        gains, sizes = gains._replace(links=gains.links * best), [1] * len(sizes)
    own, antennas = gains.links.sum(axis=0), np.array(sizes)
    if objective.scheme.common_stream:
        return FixedSlots(Capacity(np.minimum(own.min(), gains.joint.sum(keepdims=True) / len(own)), np.ones(1, int)))
    if objective.scheme.takes_turns or len(own) == 1:
        capacity = Capacity(own, np.minimum(antennas, len(gains.links)))
        return FixedSlots(capacity) if objective.equal_slots or len(own) == 1 else FreeSlots(capacity)
    return Simultaneous(gains, antennas, objective.uplink, linear=objective.scheme.linear)


def _common_rate(region: Region) -> float:
    """A rate that the users cannot all pass."""
    users, most = len(region.alone), region.alone.min()
    return float(threshold(lambda rate: not region.allows(np.full(users, rate)), most * FREE, most))


def _efficiency(region: Region, weights: Floats, floors: Floats, circuit: float, steepest: float) -> float:
    """The least multiplier at which no design pays for its power and the circuit's. None pays at `steepest`."""
    low, high = FREE, max(steepest, FREE)
    for _ in range(_ROUNDS):
        power_multipliers = np.geomspace(low, high, _MULTIPLIERS + 1)
        pays = region.profit(weights, floors, power_multipliers[:-1, None]) > power_multipliers[:-1] * circuit
        first = int(np.argmin(np.r_[pays, False]))
        low, high = power_multipliers[max(first - 1, 0)], power_multipliers[first]
    return float(high) * (1 + _ROUNDING)
