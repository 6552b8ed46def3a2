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

import numpy as np

from pinchwave._jit import Addressable, call, kernel, leaf
from pinchwave._types import Floats, Records
from pinchwave.numerics import SILENT, TINY
from pinchwave.numerics.small_matrices import adjoint, modes_of, set_scaled
from pinchwave.numerics.vector_ops import add_power, add_rate, copy_into, fill, subtract_inverse
from pinchwave.numerics.water_filling import depth_for_rate, depth_for_saving, filled_to, full_depth, mode_rate, saving
from pinchwave.objectives.goals import EFFICIENCY, MIN_POWER, MIN_RATE, MISS_COST, SUM_RATE, penalised
from pinchwave.objectives.interface import HOLD, Allocation, Design, Moves, Rules, Solver, gain_of
from pinchwave.objectives.streams import active_streams, log_det_terms

_STEPS = 60  # at most, of Newton's and Dinkelbach's methods, which usually take under ten
_SETTLED = 1e-12  # the relative error at which they end


def solver(rules: Rules, users: int, antennas: int, signals: int) -> Solver:
    """The goal decides how the time is shared, and only several signals need modes."""
    plain_sum = rules.goal == SUM_RATE and not rules.targets.any()
    return Solver(
        _improve_powers if signals == 1 else _improve_modes,
        _score,
        beam_shape=(users, min(antennas, signals), antennas),
        allocation=_allocation,
        scores_exactly=plain_sum and signals == 1 and not rules.equal_slots,
        solves_exactly=True,
        share_time=_worst_rate if rules.goal == MIN_RATE else _plain_sum if plain_sum else _any_goal,
        snrs=_snrs_of_one_signal if signals == 1 else _snrs_of_modes,
    )


@Addressable
def _improve_powers(rules: Rules, design: Design, effort: int) -> float:
    """A blocked user is at the limit too, so that `score` sees a move that reaches it."""
    gains = np.empty((len(design.users), 1))
    for k in range(len(gains)):
        gains[k, 0] = gain_of(design.channels, k)
    value = _share_time(rules, design, gains)
    for k, user in enumerate(design.users):
        design.beams[k, 0, 0] = 1.0 if user.depth == user.full_depth else math.sqrt(filled_to(gains[k], user.depth)[1])
    return value


@Addressable
def _improve_modes(rules: Rules, design: Design, effort: int) -> float:
    """Under HOLD the modes share a user's power evenly, so that each counts in `score`."""
    beams, modes = design.beams, design.beams.shape[1]
    gains = np.empty((len(beams), modes))
    for k in range(len(gains)):
        own_gains, vectors = modes_of(design.channels[k])
        copy_into(gains[k], own_gains)
        copy_into(beams[k], vectors)
    value = _share_time(rules, design, gains)
    for k, user in enumerate(design.users):
        for i in range(modes):
            if effort == HOLD:
                power = filled_to(gains[k], user.depth)[1] / modes
            else:
                power = math.expm1(mode_rate(gains[k], i, user.depth)) / max(gains[k, i], SILENT)
            set_scaled(beams[k, i], math.sqrt(power), beams[k, i])
    return value


@leaf
def _share_time(rules: Rules, design: Design, gains: Floats) -> float:
    """Write the depths, shares, rates and slopes for the `gains` (users, modes), and return the value."""
    for k, user in enumerate(design.users):
        user.depth = user.full_depth = full_depth(gains[k])
        user.capacity = user.depth if gains.shape[1] == 1 else filled_to(gains[k], user.depth)[0]
        user.floor = rules.targets[k] if user.capacity else 0.0
        user.share, user.slope, user.direct = 1 / len(gains), 0.0, 0.0
    return call(rules.share_time, (rules, design, gains))


@Addressable
def _worst_rate(rules: Rules, design: Design, gains: Floats) -> float:
    """The least rate of the users that are not blocked. Free slots make those rates equal."""
    worst, time_a_nat = design.users[0], 0.0
    for user in design.users:
        time_a_nat += 1 / user.capacity if user.capacity else 0.0
    for user in design.users:
        if time_a_nat and not rules.equal_slots:
            user.share = 1 / (user.capacity * time_a_nat) if user.capacity else 0.0
        user.rate = user.share * user.capacity
        worst = user if not worst.rate or 0 < user.rate < worst.rate else worst
    worst.slope = worst.share
    return penalised(rules, design, worst.rate, 0.0)


@Addressable
def _plain_sum(rules: Rules, design: Design, gains: Floats) -> float:
    return _sum_rate(rules, design.users)


@Addressable
def _any_goal(rules: Rules, design: Design, gains: Floats) -> float:
    """Any goal but the worst rate, less the cost of the targets that are missed."""
    users, needed, missed = design.users, 0.0, 0.0
    for k, user in enumerate(users):
        needed += user.floor / user.capacity if user.floor else 0.0
        missed += rules.targets[k] - user.floor
    if needed > 1 and not rules.equal_slots:
        return -MISS_COST * (1 + missed + _ration(users))
    value = _sum_rate(rules, users) if rules.goal == SUM_RATE else _spend_power(rules, users, gains)
    for user in users:
        lacking = user.floor - user.share * user.capacity
        if rules.equal_slots and lacking > 0:
            missed, user.slope = missed + lacking, user.direct + MISS_COST * user.share
    return value - MISS_COST * (1 + missed) if missed else value


@leaf
def _ration(users: Records) -> float:
    """Share the time where it cannot meet all floors. Returns the total shortfall."""
    shortfall, last = 0.0, math.inf
    for k, user in enumerate(users):
        left = 1.0
        for j, other in enumerate(users):
            if other.floor and (other.capacity > user.capacity or (other.capacity == user.capacity and j < k)):
                left -= other.floor / other.capacity
        user.share = min(max(left, 0.0), user.floor / user.capacity) if user.floor else 0.0
        user.rate = user.share * user.capacity
        shortfall += user.floor - user.rate
        last = min(last, user.capacity) if user.share else last
    for user in users:
        user.slope = MISS_COST * user.share * last / user.capacity if user.share else 0.0
    return shortfall


@leaf
def _sum_rate(rules: Rules, users: Records) -> float:
    """The best weighted sum at full power, which is above 0."""
    best, spare, total = 0, 1.0, TINY
    if not rules.equal_slots:
        for k, user in enumerate(users):
            best = k if rules.weights[k] * user.capacity > rules.weights[best] * users[best].capacity else best
            user.share = user.floor / user.capacity if user.floor else 0.0
            spare -= user.share
        users[best].share += max(spare, 0.0)
    for k, user in enumerate(users):
        user.rate = user.share * user.capacity
        user.slope = user.direct = rules.weights[k] * user.share if rules.equal_slots else 0.0
        total += rules.weights[k] * user.rate
    return total


@leaf
def _meet_floors(users: Records, gains: Floats, time_multiplier: float) -> tuple[float, float]:
    """Give each floor its cheapest slot for this multiplier. Returns the time, and its fall in log(multiplier)."""
    time, fall = 0.0, 0.0
    for k, user in enumerate(users):
        user.depth = user.share = 0.0
        if user.floor:
            user.depth = depth_for_saving(gains[k], time_multiplier, user.full_depth)
            capacity, _, modes = filled_to(gains[k], user.depth)
            user.share = user.floor / capacity
            time += user.share
            if user.depth < user.full_depth:
                fall += user.share * modes * time_multiplier * gains[k, 0] * math.exp(-user.depth) / capacity**2
    return time, fall


@leaf
def _time_multiplier(users: Records, gains: Floats) -> float:
    """The multiplier at which the floors take all of the time, by Newton's method on log(time) within a bracket."""
    low, high, total = math.inf, -math.inf, 0.0
    for user in users:
        total += user.floor
    if not total:
        return 0.0
    for k, user in enumerate(users):
        if user.floor:  # at `low` nobody's capacity is above the total, and at `high` all are at the limit
            depth = min(depth_for_rate(gains[k], total), user.full_depth)
            low = min(low, math.log(max(saving(gains[k], depth), depth**2 / (2 * gains[k, 0]))))
            high = max(high, math.log1p(user.capacity) + math.log1p(1 / gains[k, 0]))
    at = low
    for _ in range(_STEPS):
        time, fall = _meet_floors(users, gains, math.exp(at))
        if abs(time - 1) < _SETTLED:
            break
        low, high = (at, high) if time > 1 else (low, at)
        at += time * math.log(time) / max(fall, TINY)
        at = at if low < at < high else (low + high) / 2
    return math.exp(at)


@leaf
def _trade(rules: Rules, users: Records, gains: Floats, worth: float, time_multiplier: float) -> float:
    """Maximise `worth`·Σ weight·rate − mean power. Returns the time's multiplier, at least the floors' own."""
    best, best_depth = -1, 0.0
    for k, user in enumerate(users):
        level = worth * rules.weights[k]
        depth = min(math.log(max(level * gains[k, 0], 1.0)), user.full_depth)
        if rules.equal_slots:
            user.depth = min(max(depth, depth_for_rate(gains[k], user.floor * len(users))), user.full_depth)
        else:
            capacity, power, _ = filled_to(gains[k], depth)
            if level * capacity - power > time_multiplier:
                best, best_depth, time_multiplier = k, depth, level * capacity - power
    if not rules.equal_slots:
        time = _meet_floors(users, gains, time_multiplier)[0]
        if best >= 0:
            users[best].depth = best_depth
            users[best].share += max(1 - time, 0.0)
        for user in users:
            user.share /= max(time, 1.0)  # which is above 1 by rounding only
    return time_multiplier


@leaf
def _spend_power(rules: Rules, users: Records, gains: Floats) -> float:
    """−log(power), or the log of the energy efficiency."""
    circuit, worth, time_multiplier, total, spent = 0.0, 0.0, 0.0, 1.0, 1.0
    least_multiplier = 0.0 if rules.equal_slots else _time_multiplier(users, gains)
    if rules.goal == EFFICIENCY:  # the first worth is at least the best design's power for each nat
        circuit, worth = rules.circuit, (1 + rules.circuit) / _sum_rate(rules, users)
    for _ in range(_STEPS):
        time_multiplier, total, spent = _trade(rules, users, gains, worth, least_multiplier), TINY, TINY + circuit
        for k, user in enumerate(users):
            capacity, power, _modes = filled_to(gains[k], user.depth)
            user.rate = user.share * capacity
            total, spent = total + rules.weights[k] * user.rate, spent + user.share * power
        if rules.goal == MIN_POWER or spent / total > worth * (1 - _SETTLED):
            break
        worth = spent / total
    for k, user in enumerate(users):
        user.slope = user.direct = 0.0
        capacity, power, _modes = filled_to(gains[k], user.depth)
        if capacity > 0:
            level = math.exp(user.depth) / gains[k, 0] if rules.equal_slots else (time_multiplier + power) / capacity
            user.direct = user.share * worth * rules.weights[k] / spent
            user.slope = max(user.share * level / spent, user.direct)
    return (math.log(total) if rules.goal == EFFICIENCY else 0.0) - math.log(spent)


@Addressable
def _snrs_of_modes(rules: Rules, design: Design, user: int, moves: Moves, out: Floats) -> float:
    """A user's capacity after each move, with its beams held, as the two terms of `log_det_terms`."""
    return log_det_terms(design, active_streams(design.beams, user, user + 1), moves, out)


@Addressable
def _snrs_of_one_signal(rules: Rules, design: Design, user: int, moves: Moves, out: Floats) -> float:
    antennas, power = design.channels.shape[1], design.beams[user, 0, 0].real ** 2
    for m in range(antennas):
        add_power(moves.columns, user * antennas + m, out)
    if power != 1:
        for c in range(len(out)):
            out[c] *= power
    return 0.0


@kernel
def _capacities(rules: Rules, design: Design, user: int, moves: Moves) -> Floats:
    snrs, capacities = np.zeros(len(moves.x)), np.empty(len(moves.x))
    fill(capacities, call(rules.snrs, (rules, design, user, moves, snrs)))
    add_rate(1.0, snrs, capacities)
    return capacities


@kernel
def _score_sum(rules: Rules, design: Design, moves: Moves) -> None:
    """The best user's weighted capacity, times the time that the floors leave."""
    spare = np.empty(len(moves.x))
    fill(spare, 1.0)
    for k, user in enumerate(design.users):
        capacities = _capacities(rules, design, k, moves)
        for c in range(len(capacities)):
            moves.values[c] = max(moves.values[c], rules.weights[k] * capacities[c])
        if user.floor:
            subtract_inverse(1.0, user.floor, capacities, 0, spare)
    for c in range(len(spare)):
        moves.values[c] = spare[c] * (moves.values[c] if spare[c] > 0 else MISS_COST)


@kernel
def _score_slopes(rules: Rules, design: Design, k: int, moves: Moves, least_rate: float) -> None:
    """A user's part, from the slopes that `_share_time` left. The power that a floor takes grows about as 1/SNR."""
    user, snrs = design.users[k], np.zeros(len(moves.x))
    now, others = math.expm1(user.rate / user.share), math.expm1(call(rules.snrs, (rules, design, k, moves, snrs)))
    for c in range(len(snrs)):
        snrs[c] += others * (1 + snrs[c])
    add_rate(user.direct, snrs, moves.values)
    weight, doublings = (user.slope - user.direct) * now / (1 + now), 0
    if rules.goal == MIN_RATE and moves.hardness:  # a soft minimum, so that the next worst users count too
        weight, doublings, now = 1.0, moves.hardness, math.expm1(least_rate / user.share)
    if weight > 0:
        subtract_inverse(weight, now, snrs, doublings, moves.values)


@Addressable
def _score(rules: Rules, design: Design, moves: Moves) -> float:
    """With free slots a sum has a closed form, and so has the time Σ 1/capacity that all need for a common rate."""
    least_rate, rationed = math.inf, False
    for user in design.users:
        least_rate = min(least_rate, user.rate) if user.rate > 0 else least_rate
        rationed |= user.slope != 0  # a sum with free slots has slopes only if its floors are out of reach
    if rules.goal == SUM_RATE and not rules.equal_slots and not rationed:
        _score_sum(rules, design, moves)
        return 0.0
    for k, user in enumerate(design.users):
        if rules.goal == MIN_RATE and not rules.equal_slots:
            subtract_inverse(user.rate, user.rate, _capacities(rules, design, k, moves), 0, moves.values)
        elif user.rate > 0:
            _score_slopes(rules, design, k, moves, least_rate)
    return 0.0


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
