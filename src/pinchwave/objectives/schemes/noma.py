"""Downlink NOMA: each user cancels the signals of those with a lower ‖h‖², and hears the rest as noise.

A user's one beam is the root of its power. Of users with equal gains, the one listed first counts as the stronger.

The powers are exact for every goal. Newton's method gives those for the worst rate. For the other goals,
number the users from the strongest, and let S_k be the sum of the rates of user k and the weaker ones. The rates take
the power P = Σ (1/g_k − 1/g_{k−1})·(exp(S_k) − 1), and their weighted sum is Σ (w_k − w_{k−1})·S_k. The floors say that
the surplus u_k, which is S_k less the same sum of targets, falls with k and is not negative. So the best sum less P/ν
is an isotonic regression, whose solution is exp(u_k) = max(1, ρ_k·ν) with ρ independent of the water level ν.
"""

import math

import numpy as np

from pinchwave._jit import Addressable, kernel, leaf
from pinchwave._types import Floats, Ints, Records
from pinchwave.numerics import SILENT, TINY
from pinchwave.numerics.vector_ops import fill, subtract_inverse, user_gains
from pinchwave.objectives import goals
from pinchwave.objectives.goals import EFFICIENCY, MIN_POWER, MIN_RATE, MISS_COST
from pinchwave.objectives.interface import Design, Moves, Rules, Solver, gain_of

_NEWTON_STEPS = 60  # at most, of Newton's method and of Dinkelbach's, which is one too; both mostly need six
_SETTLED = 1e-14  # the relative error at which they end


def solver(rules: Rules, users: int, _antennas: int, _signals: int) -> Solver:
    """The worst rate has a method of its own."""
    improve = _common_rate if rules.goal == MIN_RATE else _best_split
    return Solver(improve, _score, beam_shape=(users, 1, 1), solves_exactly=True)


@leaf
def _meet_targets(targets: Floats, gains: Floats, order: Ints, rates: Floats) -> tuple[float, int]:
    """Give each its target while power lasts, the strongest first, since its rate is the cheapest.

    Returns the power, and the place in `order` of the first user that falls short, or −1.
    """
    heard = 0.0
    for place, k in enumerate(order):
        needed = math.expm1(targets[k]) * (heard + 1 / gains[k])
        if heard + needed > 1:
            rates[k] = math.log1p((1 - heard) / (heard + 1 / gains[k]))
            return 1.0, place
        rates[k], heard = targets[k], heard + needed
    return heard, -1


@leaf
def _costs(rates: Floats, gains: Floats, order: Ints, out: Floats) -> None:
    """(1/g_k − 1/g_{k−1})·exp(S_k), which is the slope of the power in S_k."""
    total = 0.0
    for place in range(len(order) - 1, -1, -1):
        total += rates[order[place]]
        out[place] = (1 / gains[order[place]] - (1 / gains[order[place - 1]] if place else 0.0)) * math.exp(total)


@kernel
def _pooled_ratios(weights: Floats, order: Ints, costs: Floats) -> Floats:
    """ρ: the steps in weight over the `costs`, with neighbours pooled until it falls (pool adjacent violators)."""
    pools, ratios, count = np.empty((3, len(order))), np.zeros(len(order)), 0
    for place in range(len(order)):
        worth, cost, first = weights[order[place]] - (weights[order[place - 1]] if place else 0.0), costs[place], place
        while count and worth * pools[1, count - 1] >= pools[0, count - 1] * cost:
            count -= 1
            worth, cost, first = worth + pools[0, count], cost + pools[1, count], int(pools[2, count])
        pools[0, count], pools[1, count], pools[2, count], count = worth, cost, first, count + 1
        fill(ratios[first : place + 1], worth / cost if worth > 0 else 0.0)
    return ratios


@leaf
def _full_level(ratios: Floats, costs: Floats, spare: float) -> float:
    """ρ₀·ν − 1 at which the surplus takes all the `spare` power. Counted so, a weak channel loses no digits."""
    level, width = math.inf, 0.0
    for place in range(len(ratios)):
        if ratios[place] > 0:
            share = ratios[place] / ratios[0]
            spare, width = spare + costs[place] * (1 - share), width + costs[place] * share
            level = min(level, spare / width)
    return level if width else 0.0


@leaf
def _pour(rules: Rules, order: Ints, ratios: Floats, costs: Floats, level: float, rates: Floats) -> tuple[float, float]:
    """Write the rates for ρ₀·ν − 1 = `level`. Returns their weighted sum, and the power that the surplus takes."""
    total, power, weaker = TINY, 0.0, 0.0
    for place in range(len(order) - 1, -1, -1):
        k, share = order[place], ratios[place] / max(ratios[0], TINY)
        growth = max(share * level - (1 - share), 0.0)
        rates[k], weaker = rules.targets[k] + (math.log1p(growth) - weaker), math.log1p(growth)
        total, power = total + rules.weights[k] * rates[k], power + costs[place] * growth
    return total, power


@kernel
def _spend_spare_power(rules: Rules, gains: Floats, order: Ints, least: float, rates: Floats) -> float:
    """Raise the `rates` above their floors, which take the power `least`, as far as the goal wants. Returns 1/ν."""
    costs = np.empty(len(order))
    _costs(rates, gains, order, costs)
    ratios = _pooled_ratios(rules.weights, order, costs)
    level = _full_level(ratios, costs, 1 - least)
    total, power = _pour(rules, order, ratios, costs, level, rates)
    for _ in range(_NEWTON_STEPS):
        wanted = ratios[0] * (least + power + rules.circuit) / total - 1
        if rules.goal != EFFICIENCY or not wanted < level - _SETTLED * abs(level):
            break
        level = wanted
        total, power = _pour(rules, order, ratios, costs, level, rates)
    return float(ratios[0] / (1 + level))


@Addressable
def _best_split(rules: Rules, design: Design, effort: int) -> float:
    """`improve` for any goal but the worst rate."""
    gains, order = _strongest_first(design)
    users, rates, costs, power_multiplier = design.users, design.users["rate"], np.empty(len(order)), 0.0
    least, short = _meet_targets(rules.targets, gains, order, rates)
    if short < 0 and len(order) and rules.goal != MIN_POWER:
        power_multiplier = _spend_spare_power(rules, gains, order, least, rates)
    shortfall, penalty = 0.0, MISS_COST
    for k in range(len(gains)):
        shortfall += max(rules.targets[k] - rates[k], 0.0)
        penalty = max(penalty, MISS_COST * rules.weights[k])
    _costs(rates, gains, order, costs)
    for place in range(1, len(order)):
        costs[place] += costs[place - 1]  # the slope of the power in each rate
    value, scale = goals.sum_utility(rules, users)
    cost, cost_slope = goals.power_cost(rules, _superpose(design, gains, order))
    if short >= 0:
        power_multiplier = penalty / costs[short]
    else:
        power_multiplier = cost_slope if rules.goal == MIN_POWER else power_multiplier * scale
    for place, k in enumerate(order):
        users[k].slope, users[k].direct = power_multiplier * costs[place], scale * rules.weights[k] * (short < 0)
    return value - cost - penalty * shortfall


@kernel
def _strongest_first(design: Design) -> tuple[Floats, Ints]:
    """Clear the strategy. Returns the gains, and the users that are not blocked, by falling gain."""
    gains, order, count = np.empty(len(design.users)), np.empty(len(design.users), np.int64), 0
    fill(design.users.view(np.float64), 0.0)
    for k in range(len(gains)):
        gains[k], design.beams[k, 0, 0] = gain_of(design.channels, k), 0.0
        if gains[k] > SILENT:
            place, count = count, count + 1
            while place and gains[order[place - 1]] < gains[k]:
                order[place], place = order[place - 1], place - 1
            order[place] = k
    return gains, order[:count]


@leaf
def _equalise(gains: Floats, order: Ints, users: Records) -> float:
    """Write and return the best common rate log(1 + γ), and write its slope in each user's log gain.

    γ takes the power Σ γ·(1 + γ)^(weaker users)/gain, whose logarithm is convex in log γ: solve by Newton's method.
    """
    slopes = users["gain_slope"]
    sinr, growth = min(gains[order[-1]], (2 * gains[order[0]]) ** (1 / len(order))), 0.0
    for _ in range(_NEWTON_STEPS):
        needed, growth, factor = 0.0, 0.0, sinr
        for weaker in range(len(order)):
            k = order[len(order) - 1 - weaker]
            slopes[k], factor = factor / gains[k], factor * (1 + sinr)
            needed, growth = needed + slopes[k], growth + slopes[k] * (1 + weaker * sinr / (1 + sinr))
        sinr *= needed ** (-needed / growth)
        if abs(needed - 1) < _SETTLED:
            break
    for k in order:
        users[k].rate, slopes[k] = math.log1p(sinr), slopes[k] * sinr / ((1 + sinr) * growth)
    return math.log1p(sinr)


@leaf
def _superpose(design: Design, gains: Floats, order: Ints) -> float:
    """Write the powers that the users' rates take, and return their sum."""
    heard = 0.0
    for k in order:
        power = math.expm1(design.users[k].rate) * (heard + 1 / gains[k])
        design.beams[k, 0, 0], design.users[k].interference, heard = math.sqrt(power), heard, heard + power
    return heard


@Addressable
def _common_rate(rules: Rules, design: Design, effort: int) -> float:
    """`improve` for the worst rate."""
    gains, order = _strongest_first(design)
    rate = _equalise(gains, order, design.users) if len(order) else 0.0
    _superpose(design, gains, order)
    return goals.penalised(rules, design, rate, 0.0)


@Addressable
def _score(rules: Rules, design: Design, moves: Moves) -> float:
    """With the order held: the rates at the present powers, or the power that the common rate needs."""
    for k in range(len(design.channels)):
        power, heard = design.beams[k, 0, 0].real ** 2, design.users[k].interference
        if power:
            gains = user_gains(moves.columns, k, design.channels.shape[1])
            if rules.goal == MIN_RATE:
                subtract_inverse(design.users[k].gain_slope, gain_of(design.channels, k), gains, 0, moves.values)
                continue
            for c in range(len(gains)):
                gains[c] = power * gains[c] / (1 + heard * gains[c])
            goals.score_user(rules, design.users, k, gains, moves)
    return 0.0
