"""What is made of the users' rates, as a smooth utility. Constraints enter by the method of multipliers.

| goal | utility, where each user's floor costs μ·φ(τ·target·log(target/rate))/τ |
| --- | --- |
| sum rate | Σ weight·rate − floors |
| least power | −log(power) − floors |
| energy efficiency | log(Σ weight·rate) − log(power + circuit) − floors |
| worst rate | the soft minimum −log(Σ μ·exp(−τ·rate))/τ |

φ(z) is eᶻ − 1, continued by a parabola past z = 1. Near the target the logarithm is the plain shortfall. Further below,
it keeps a user's power from falling to 0, where −log(power) has no limit and no slope leads back. The slopes of the
constraints in the rates become the next Lagrange multipliers μ, and at the fixed point the utility is the goal's own
value. A blocked user has multiplier 0, and the others are served as if alone.
"""

import math

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats, Records
from pinchwave.numerics import SILENT, TINY
from pinchwave.numerics.vector_ops import add_rate, subtract_inverse

from .interface import Design, Moves, Rules, gain_of

SUM_RATE, MIN_RATE, MIN_POWER, EFFICIENCY = range(4)

# A multiplier stops at this many times its natural size, so that targets out of reach leave the least total shortfall.
_MOST_MULTIPLIER = 1e3
_BARRIER = 2 / _MOST_MULTIPLIER  # the logarithm's share of a shortfall from then on: enough to outweigh −log(power)
_STIFFNESS = 0.1  # of a parabola past z = 1 that holds a floor whose multiplier fell to nothing while it was slack
MISS_COST = 1e3  # of missing a target at all, and of each nat missed; more than any goal's value can make up for


def is_convex(rules: Rules, antennas: int) -> bool:
    """Whether only SINR targets are at stake, for which one-antenna users' powers and beams have a single optimum."""
    return antennas == 1 and rules.goal in (MIN_RATE, MIN_POWER)


@inline
def may_send(rules: Rules, user: int) -> bool:
    """Whether the goal has any use for this user's rate."""
    return rules.goal != MIN_POWER or rules.targets[user] > 0


@inline
def is_constrained(rules: Rules, user: int) -> bool:
    """Whether the goal needs this user served."""
    return rules.goal == MIN_RATE or rules.targets[user] > 0


@inline
def _most_multiplier(rules: Rules, user: int) -> float:
    return float(_MOST_MULTIPLIER * max(rules.weights[user], 1.0) / min(rules.targets[user], 1.0))


@leaf
def reset_multipliers(rules: Rules, users: Records) -> None:
    """Start each multiplier at its natural size. The power for a low target is in proportion to it."""
    for k in range(len(users)):
        scale = min(rules.targets[k], 1.0) if rules.goal == MIN_POWER and rules.targets[k] > 0 else 1.0
        users[k].multiplier = users[k].slope = 1 / (len(users) * scale)
        users[k].direct = 0.0


@inline
def _floor_cost(rules: Rules, users: Records, user: int, sharpness: float) -> tuple[float, float]:
    """What a user's floor costs, and how fast that falls with its rate."""
    target, rate, multiplier = rules.targets[user], users[user].rate, users[user].multiplier
    ratio = target / max(rate, SILENT * target)
    if multiplier == _most_multiplier(rules, user) and rate < target:
        shortfall = (1 - _BARRIER) * (target - rate) + _BARRIER * target * math.log(ratio)
        return multiplier * shortfall, multiplier * (1 + _BARRIER * (ratio - 1))
    tau = sharpness / min(target, 1.0)
    z = tau * target * math.log(ratio)
    if z < 1 or not multiplier:
        return multiplier * math.expm1(min(z, 1.0)) / tau, multiplier * math.exp(min(z, 1.0)) * ratio
    cost = multiplier * (math.e * (1 + z * z) / 2 - 1) + _STIFFNESS * (z - 1) ** 2 / 2
    return cost / tau, (multiplier * math.e * z + _STIFFNESS * (z - 1)) * ratio


@leaf
def sum_utility(rules: Rules, users: Records) -> tuple[float, float]:
    """The goal's term in the weighted sum of the rates, and its slope in that sum."""
    total = TINY
    for k in range(len(users)):
        total += rules.weights[k] * users[k].rate
    if rules.goal == EFFICIENCY:
        return math.log(total), 1 / total
    return (total, 1.0) if rules.goal == SUM_RATE else (0.0, 0.0)


@leaf
def utility_of(rules: Rules, users: Records, sharpness: float) -> float:
    """The utility of the rates in `users` for τ = `sharpness`, less its term in the power. Writes its slopes there."""
    if rules.goal == MIN_RATE:
        return _soft_minimum(users, sharpness)
    value, scale = sum_utility(rules, users)
    for k in range(len(users)):
        users[k].slope = users[k].direct = scale * rules.weights[k]
        if rules.targets[k] > 0:
            cost, fall = _floor_cost(rules, users, k, sharpness)
            value -= cost
            users[k].slope += fall
    return value


@leaf
def worst_rate(users: Records) -> float:
    """The least rate of the users that are not blocked."""
    least = math.inf
    for user in users:
        least = min(least, user.rate if user.multiplier else math.inf)
    return least


@leaf
def _soft_minimum(users: Records, sharpness: float) -> float:
    total, least = 0.0, worst_rate(users)
    for user in users:
        user.slope, user.direct = user.multiplier * math.exp(sharpness * min(least - user.rate, 0.0)), 0.0
        total += user.slope
    if not total:
        return 0.0
    for user in users:
        user.slope /= total
    return least - math.log(total) / sharpness


@inline
def power_cost(rules: Rules, power: float) -> tuple[float, float]:
    """What the goal subtracts for using this share of the power, and the slope of that."""
    if rules.goal != MIN_POWER and rules.goal != EFFICIENCY:
        return 0.0, 0.0
    total = power + (rules.circuit if rules.goal == EFFICIENCY else 0.0) + TINY
    return math.log(total), 1 / total


@leaf
def update_multipliers(rules: Rules, design: Design, least: float) -> None:
    """Take the constraints' slopes as the new multipliers, but at `least` that much, so that none is lost."""
    total = 0.0
    for k, user in enumerate(design.users):
        binds = is_constrained(rules, k) and gain_of(design.channels, k) > SILENT
        user.multiplier = max(user.slope - user.direct, least) if binds else 0.0
        if binds and rules.goal != MIN_RATE:
            user.multiplier = min(user.multiplier, _most_multiplier(rules, k))
        total += user.multiplier
    if rules.goal == MIN_RATE:
        for user in design.users:
            user.multiplier /= max(total, least)


@leaf
def imbalance(rules: Rules, users: Records) -> float:
    """How far the constraints are from settled, relative to the rates. It is 0 at the optimum."""
    worst, mean, least = 0.0, 0.0, math.inf
    for k, user in enumerate(users):
        if user.multiplier and rules.goal == MIN_RATE:
            mean, least = mean + user.slope * user.rate, min(least, user.rate)
        elif user.multiplier:
            spare = (user.rate - rules.targets[k]) / min(rules.targets[k], 1.0)
            at_limit = user.multiplier == _most_multiplier(rules, k)
            worst = max(worst, 0.0 if at_limit else -spare, spare * min(user.slope - user.direct, 1.0))
    return (mean - least) / typical_rate(rules, users) if least < math.inf else worst


@leaf
def typical_rate(rules: Rules, users: Records) -> float:
    """The scale on which the worst rate is compared: a power of two near it, and at most a nat. 1 for other goals."""
    rate = 0.0
    for user in users:
        rate += user.multiplier * user.rate
    return 2.0 ** math.floor(math.log2(min(max(rate, SILENT), 1.0))) if rules.goal == MIN_RATE else 1.0


@leaf
def penalised(rules: Rules, design: Design, value: float, tolerance: float) -> float:
    """A value that steers the search first to reach all users that it must, and then to meet their targets.

    A rate may miss its target by the relative `tolerance`, since a quick estimate has not converged.
    """
    blocked, shortfall = 0, 0.0
    for k in range(len(design.channels)):
        blocked += is_constrained(rules, k) and gain_of(design.channels, k) <= SILENT
        if rules.targets[k] > 0:
            missing = rules.targets[k] - design.users[k].rate - tolerance * min(rules.targets[k], 1.0)
            shortfall += _most_multiplier(rules, k) * max(missing, 0.0)
    return value / (1 + value) - blocked if blocked and rules.goal == MIN_RATE else value - shortfall


@leaf
def score_user(rules: Rules, users: Records, user: int, sinr: Floats, moves: Moves) -> None:
    """Add one user's part to the values of moves that give it exp(rate) − 1 = `sinr`. Spoils `sinr`.

    The power that a constraint takes grows about as 1/SINR, which gives the curve of its part. Users in the uplink
    cannot lend one another power, so there the curve is steeper.
    """
    if users[user].direct:
        add_rate(users[user].direct, sinr, moves.values)
    if is_constrained(rules, user):
        now, weight = math.expm1(users[user].rate), users[user].slope - users[user].direct
        doublings = moves.hardness // 2 if rules.uplink and rules.goal == MIN_RATE else 0
        subtract_inverse(weight * now / (1 + now), now, sinr, doublings, moves.values)
