"""TDMA: one user at a time, with its power spread over its modes by water-filling. A lone user is served so too.

The beams are each user's modes at its antennas, times the root of their power. With one signal, only that root is
kept, as the beam's first entry. Both directions have the same rates.

User k has the share t of the time and the capacity C(p) at the power p ≤ 1. In t and the energy t·p every goal is
concave, or a concave function over a linear one, so the conditions below give the optimum.

- Worst rate: the shares make all rates equal.
- Sum rate: each user gets the time that its floor needs at full power, and the best user gets the rest.
- Least power: a longer slot would save every user the same energy, the time's multiplier, unless it is at the limit.
- Energy efficiency: Dinkelbach's method. Time costs at least what the best user could make of it.
- Targets out of reach: the users with the greatest capacity come first, which leaves the least total shortfall.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import Addressable, kernel, leaf
from pinchwave._types import Floats, Records
from pinchwave.numerics import SILENT, TINY
from pinchwave.numerics.small_matrices import adjoint, modes_of
from pinchwave.numerics.vector_ops import add_rate, fill, subtract_inverse, user_gains
from pinchwave.numerics.water_filling import depth_for_rate, depth_for_saving, filled_to, full_depth, mode_rate, saving
from pinchwave.objectives.goals import MISS_COST, penalised
from pinchwave.objectives.interface import (
    EFFICIENCY,
    HOLD,
    MIN_POWER,
    MIN_RATE,
    SUM_RATE,
    Allocation,
    Design,
    Moves,
    Rules,
    Scheme,
    gain_of,
    no_choice,
)
from pinchwave.objectives.streams import active_streams, log_det_terms

_STEPS = 60  # at most, of Newton's and Dinkelbach's methods, which usually take under ten
_SETTLED = 1e-12  # the relative error at which they end


class Slots(NamedTuple):
    """The users' modes, and how they are filled. A depth is as in `water_filling`."""

    gains: Floats  # (users, modes)
    depths: Floats
    full: Floats  # the depths at the power limit; 0 if blocked
    capacities: Floats  # at the power limit
    floors: Floats  # the targets; 0 if blocked
    users: Records  # Design.users


@leaf
def _allocate(rules: Rules, slots: Slots) -> float:
    """Write the depths, shares, rates and slopes for `slots.gains`, and return the value."""
    users, needed, unreachable = slots.users, 0.0, 0.0
    for k in range(len(slots.gains)):
        gains, blocked = slots.gains[k], slots.gains[k, 0] <= SILENT
        slots.depths[k] = slots.full[k] = full_depth(gains)
        slots.capacities[k], slots.floors[k] = filled_to(gains, slots.full[k])[0], 0.0 if blocked else rules.targets[k]
        users[k].share, users[k].slope, users[k].direct = 1 / len(slots.gains), 0.0, 0.0
        needed += 0.0 if blocked else slots.floors[k] / slots.capacities[k]
        unreachable += rules.targets[k] - slots.floors[k]
    if rules.goal == MIN_RATE:
        return _worst_rate(rules, slots)
    if needed > 1 and not rules.equal_slots:
        return -MISS_COST * (1 + unreachable + _ration(slots))
    value = _sum_rate(rules, slots) if rules.goal == SUM_RATE else _spend_power(rules, slots)
    missed = unreachable
    for k in range(len(slots.gains)):
        lacking = slots.floors[k] - users[k].share * slots.capacities[k]
        if rules.equal_slots and lacking > 0:
            missed, users[k].slope = missed + lacking, users[k].direct + MISS_COST * users[k].share
    return value - MISS_COST * (1 + missed) if missed else value


@leaf
def _totals(rules: Rules, slots: Slots) -> tuple[float, float]:
    """Write the rates. Returns their weighted sum and the mean power, both above 0."""
    total, energy = TINY, TINY
    for k in range(len(slots.gains)):
        capacity, power, _ = filled_to(slots.gains[k], slots.depths[k])
        slots.users[k].rate = slots.users[k].share * capacity
        total, energy = total + rules.weights[k] * slots.users[k].rate, energy + slots.users[k].share * power
    return total, energy


@leaf
def _worst_rate(rules: Rules, slots: Slots) -> float:
    """The least rate of the users that are not blocked. Free slots make those rates equal."""
    users, worst, time_a_nat = slots.users, 0, 0.0
    for capacity in slots.capacities:
        time_a_nat += 1 / capacity if capacity else 0.0
    for k in range(len(slots.gains)):
        if time_a_nat and not rules.equal_slots:
            users[k].share = 1 / (slots.capacities[k] * time_a_nat) if slots.capacities[k] else 0.0
        users[k].rate = users[k].share * slots.capacities[k]
        worst = k if not users[worst].rate or 0 < users[k].rate < users[worst].rate else worst
    users[worst].slope = users[worst].share
    return float(users[worst].rate)


@leaf
def _ration(slots: Slots) -> float:
    """Share the time where it cannot meet all floors. Returns the total shortfall."""
    users, capacities, shortfall, last = slots.users, slots.capacities, 0.0, math.inf
    for k in range(len(capacities)):
        left = 1.0
        for j in range(len(capacities)):
            if slots.floors[j] and (capacities[j] > capacities[k] or (capacities[j] == capacities[k] and j < k)):
                left -= slots.floors[j] / capacities[j]
        users[k].share = min(max(left, 0.0), slots.floors[k] / capacities[k]) if slots.floors[k] else 0.0
        users[k].rate = users[k].share * capacities[k]
        shortfall += slots.floors[k] - users[k].rate
        last = min(last, capacities[k]) if users[k].share else last
    for k in range(len(capacities)):
        users[k].slope = MISS_COST * users[k].share * last / capacities[k] if users[k].share else 0.0
    return shortfall


@leaf
def _sum_rate(rules: Rules, slots: Slots) -> float:
    users, capacities, best, spare = slots.users, slots.capacities, 0, 1.0
    if rules.equal_slots:
        for k in range(len(capacities)):
            users[k].slope = users[k].direct = rules.weights[k] * users[k].share
    else:
        for k in range(len(capacities)):
            best = k if rules.weights[k] * capacities[k] > rules.weights[best] * capacities[best] else best
            users[k].share = slots.floors[k] / capacities[k] if slots.floors[k] else 0.0
            spare -= users[k].share
        users[best].share += max(spare, 0.0)
    return _totals(rules, slots)[0]


@leaf
def _meet_floors(slots: Slots, time_multiplier: float) -> tuple[float, float]:
    """Give each floor its cheapest slot for this multiplier. Returns the time, and its fall in log(multiplier)."""
    time, fall = 0.0, 0.0
    for k in range(len(slots.gains)):
        slots.depths[k] = slots.users[k].share = 0.0
        if slots.floors[k]:
            depth = slots.depths[k] = depth_for_saving(slots.gains[k], time_multiplier, slots.full[k])
            capacity, _, modes = filled_to(slots.gains[k], depth)
            share = slots.users[k].share = slots.floors[k] / capacity
            time += share
            if depth < slots.full[k]:
                fall += share * modes * time_multiplier * slots.gains[k, 0] * math.exp(-depth) / capacity**2
    return time, fall


@leaf
def _time_multiplier(slots: Slots) -> float:
    """The multiplier at which the floors take all of the time, by Newton's method on log(time) within a bracket."""
    low, high, total = math.inf, -math.inf, 0.0
    for k in range(len(slots.gains)):
        total += slots.floors[k]
    if not total:
        return 0.0
    for k in range(len(slots.gains)):
        if slots.floors[k]:  # at `low` nobody's capacity is above the total, and at `high` all are at the limit
            depth = min(depth_for_rate(slots.gains[k], total), slots.full[k])
            low = min(low, math.log(max(saving(slots.gains[k], depth), depth**2 / (2 * slots.gains[k, 0]))))
            high = max(high, math.log1p(slots.capacities[k]) + math.log1p(1 / slots.gains[k, 0]))
    at = low
    for _ in range(_STEPS):
        time, fall = _meet_floors(slots, math.exp(at))
        if abs(time - 1) < _SETTLED:
            break
        low, high = (at, high) if time > 1 else (low, at)
        at += time * math.log(time) / max(fall, TINY)
        at = at if low < at < high else (low + high) / 2
    return math.exp(at)


@leaf
def _trade(rules: Rules, slots: Slots, worth: float, time_multiplier: float) -> float:
    """Maximise `worth`·Σ weight·rate − mean power. Returns the time's multiplier, at least the floors' own."""
    best, best_depth = -1, 0.0
    for k in range(len(slots.gains)):
        gains, level = slots.gains[k], worth * rules.weights[k]
        depth = min(math.log(max(level * gains[0], 1.0)), slots.full[k])
        if rules.equal_slots:
            slots.depths[k] = min(max(depth, depth_for_rate(gains, slots.floors[k] * len(slots.gains))), slots.full[k])
        else:
            capacity, power, _ = filled_to(gains, depth)
            if level * capacity - power > time_multiplier:
                best, best_depth, time_multiplier = k, depth, level * capacity - power
    if not rules.equal_slots:
        time = _meet_floors(slots, time_multiplier)[0]
        if best >= 0:
            slots.depths[best] = best_depth
            slots.users[best].share += max(1 - time, 0.0)
        for k in range(len(slots.gains)):
            slots.users[k].share /= max(time, 1.0)  # which is above 1 by rounding only
    return time_multiplier


@leaf
def _spend_power(rules: Rules, slots: Slots) -> float:
    """−log(power), or the log of the energy efficiency."""
    users, circuit = slots.users, rules.circuit if rules.goal == EFFICIENCY else 0.0
    least_multiplier, worth = 0.0 if rules.equal_slots else _time_multiplier(slots), 0.0
    time_multiplier, total, energy = 0.0, 1.0, 1.0
    if rules.goal == EFFICIENCY:
        worth = (1 + circuit) / _sum_rate(rules, slots)  # at least the best design's power for each nat
    for _ in range(_STEPS):
        time_multiplier = _trade(rules, slots, worth, least_multiplier)
        total, energy = _totals(rules, slots)
        if rules.goal == MIN_POWER or (energy + circuit) / total > worth * (1 - _SETTLED):
            break
        worth = (energy + circuit) / total
    for k in range(len(slots.gains)):
        users[k].slope = users[k].direct = 0.0
        capacity, power, _ = filled_to(slots.gains[k], slots.depths[k])
        if capacity > 0:
            level = (time_multiplier + power) / capacity
            if rules.equal_slots:
                level = math.exp(slots.depths[k]) / slots.gains[k, 0]
            users[k].direct = users[k].share * worth * rules.weights[k] / (energy + circuit)
            users[k].slope = max(users[k].share * level / (energy + circuit), users[k].direct)
    return (math.log(total) if rules.goal == EFFICIENCY else 0.0) - math.log(energy + circuit)


@kernel
def _snrs(design: Design, user: int, moves: Moves) -> tuple[float, Floats]:
    """A user's capacity after each move, with its beams held, as the two terms of `log_det_terms`."""
    if design.channels.shape[2] > 1:
        return log_det_terms(design, active_streams(design.beams, user, user + 1), moves)
    gains, power = user_gains(moves.columns, user, design.channels.shape[1]), design.beams[user, 0, 0].real ** 2
    if power != 1:
        for c in range(len(gains)):
            gains[c] *= power
    return 0.0, gains


@kernel
def _capacities(design: Design, user: int, moves: Moves) -> Floats:
    (rest, gains), capacities = _snrs(design, user, moves), np.empty(len(moves.x))
    fill(capacities, rest)
    add_rate(1.0, gains, capacities)
    return capacities


@kernel
def _score_sum(rules: Rules, design: Design, moves: Moves) -> None:
    """The best user's weighted capacity, times the time that the floors leave."""
    spare = np.ones(len(moves.x) if rules.targets.any() else 0)
    for k in range(len(design.channels)):
        capacities = _capacities(design, k, moves)
        for c in range(len(capacities)):
            moves.values[c] = max(moves.values[c], rules.weights[k] * capacities[c])
        if rules.targets[k] > 0 and design.users[k].rate > 0:
            subtract_inverse(1.0, rules.targets[k], capacities, 0, spare)
    for c in range(len(spare)):
        moves.values[c] = spare[c] * (moves.values[c] if spare[c] > 0 else MISS_COST)


@kernel
def _score_slopes(rules: Rules, design: Design, user: int, moves: Moves) -> None:
    """A user's part, from the slopes that `_allocate` left. The power that a floor takes grows about as 1/SNR."""
    users, (rest, snrs) = design.users, _snrs(design, user, moves)
    now, others = math.expm1(users[user].rate / users[user].share), math.expm1(rest)
    for c in range(len(snrs)):
        snrs[c] += others * (1 + snrs[c])
    add_rate(users[user].direct, snrs, moves.values)
    weight, doublings = (users[user].slope - users[user].direct) * now / (1 + now), 0
    if rules.goal == MIN_RATE and moves.hardness:  # a soft minimum, so that the next worst users count too
        weight, doublings, now = 1.0, moves.hardness, math.expm1(_least_rate(users) / users[user].share)
    if weight > 0:
        subtract_inverse(weight, now, snrs, doublings, moves.values)


@leaf
def _least_rate(users: Records) -> float:
    least = math.inf
    for rate in users["rate"]:
        least = min(least, rate) if rate > 0 else least
    return least


@Addressable
def score(rules: Rules, design: Design, moves: Moves) -> float:
    """With free slots a sum has a closed form, and so has the time Σ 1/capacity that all need for a common rate."""
    rationed = design.users["slope"].any()  # a sum with free slots has slopes only if its floors are out of reach
    if rules.goal == SUM_RATE and not rules.equal_slots and not rationed:
        _score_sum(rules, design, moves)
        return 0.0
    for k in range(len(design.channels)):
        rate = design.users[k].rate
        if rules.goal == MIN_RATE and not rules.equal_slots:
            subtract_inverse(rate, rate, _capacities(design, k, moves), 0, moves.values)
        elif rate > 0:
            _score_slopes(rules, design, k, moves)
    return 0.0


@Addressable
def improve(rules: Rules, design: Design, effort: int) -> float:
    """The best shares and powers. Under HOLD the modes share a user's power evenly, so that each counts in `score`."""
    (count, modes, antennas), beams, lines = design.beams.shape, design.beams, np.empty((4, len(design.beams)))
    slots = Slots(np.empty((count, modes)), lines[0], lines[1], lines[2], lines[3], design.users)
    one_signal = design.channels.shape[2] == 1
    for k in range(count):
        if one_signal:
            slots.gains[k, 0] = gain_of(design.channels, k)
            continue
        gains, vectors = modes_of(design.channels[k])
        for i in range(modes):
            slots.gains[k, i] = gains[i]
            for m in range(antennas):
                beams[k, i, m] = vectors[i, m]
    value = _allocate(rules, slots)
    for k in range(count):
        gains, depth = slots.gains[k], slots.depths[k]
        if one_signal:  # a blocked user is at the limit too, so that `score` sees a move that reaches it
            beams[k, 0, 0] = 1.0 if depth == slots.full[k] else math.sqrt(filled_to(gains, depth)[1])
            continue
        for i in range(modes):
            if effort == HOLD:
                power = filled_to(gains, depth)[1] / modes
            else:
                power = math.expm1(mode_rate(gains, i, depth)) / max(gains[i], SILENT)
            for m in range(antennas):
                beams[k, i, m] *= math.sqrt(power)
    return penalised(rules, design, value, 0.0) if rules.goal == MIN_RATE else value


def _allocation(rules: Rules, design: Design) -> Allocation:
    """In the uplink a precoder is a beam's conjugate. In the downlink it is the beam's image, with the same power."""
    rates, shares = design.users["rate"].copy(), design.users["share"].copy()
    beams = design.beams.swapaxes(1, 2) * (rates > 0)[:, None, None]
    if design.channels.shape[2] == 1:
        lengths = np.maximum(np.linalg.norm(design.channels, axis=1, keepdims=True), SILENT)
        return Allocation(rates, shares, beams[:, :1] * (design.channels.conj() / lengths if rules.uplink else 1))
    if rules.uplink:
        return Allocation(rates, shares, beams.conj())
    images = adjoint(design.channels) @ beams
    scales = np.linalg.norm(beams, axis=1) / np.maximum(np.linalg.norm(images, axis=1), SILENT)
    return Allocation(rates, shares, images * scales[:, None])


def _scores_exactly(rules: Rules, _users: int, _antennas: int, signals: int) -> bool:
    return rules.goal == SUM_RATE and signals == 1 and not rules.targets.any() and not rules.equal_slots


TDMA = Scheme(
    no_choice,
    improve,
    score,
    _allocation,
    lambda k, m, w: (k, min(m, w), m),
    scores_exactly=_scores_exactly,
    takes_turns=True,
    sum_serves_few=True,
)
