"""The best transmit strategy for given channels, from no earlier one."""

import math

import numpy as np

from pinchwave._jit import call, inline, kernel
from pinchwave._random import seeded, uniform
from pinchwave._types import Complexes, Floats

from .goals import EFFICIENCY, SUM_RATE
from .interface import CLIMB, EVERYONE, FULL, QUICK, Design, Rules, copy_of, copy_strategy, overwrite

_FINISHED = 3  # of the variants, the best few are improved to convergence
_ALIKE = 1e-4  # the relative difference below which two variants have met at one local optimum
_ALL_GROUPS_UP_TO = 5  # users; with more, the favoured groups are each user alone and then random ones
_PROMISING = 0.03  # the share of the best value within which a quick one is improved to convergence


@inline
def favoured_groups(rules: Rules) -> int:
    """How many groups of users to try giving the power that floors leave over. Each can be a local optimum."""
    has_surplus = (rules.goal == SUM_RATE or rules.goal == EFFICIENCY) and rules.targets.any()
    return 2 ** min(len(rules.weights), _ALL_GROUPS_UP_TO) - 1 if has_surplus and not rules.equal_powers else 0


@kernel
def favour(rules: Rules, design: Design, group: int) -> None:
    """Adapt the strategy as if only one group's rates counted, so that the other users just meet their floors."""
    weights, random = rules.weights.copy(), seeded(group)
    for k in range(len(weights)):
        if len(weights) <= _ALL_GROUPS_UP_TO:
            weights[k] *= (group + 1) >> k & 1
        else:
            weights[k] *= k == group % len(weights) or (group >= len(weights) and uniform(random) < 2 / len(weights))
    call(rules.improve, (Rules(rules.goal, weights, *rules[2:]), design, QUICK))


@kernel
def _share_surplus(rules: Rules, design: Design, variant: int, top: float) -> float:
    """Try a variant with each group favoured, in place of a strategy whose value is `top`. Returns the best value."""
    trial = copy_of(design)
    for group in range(favoured_groups(rules)):
        call(rules.begin, (rules, trial, variant))
        favour(rules, trial, group)
        call(rules.improve, (rules, trial, QUICK))
        lead = call(rules.improve, (rules, trial, CLIMB)) - top
        if lead > -_PROMISING * abs(top) and abs(lead) > _ALIKE * abs(top):
            value = call(rules.improve, (rules, trial, FULL))
            if value > top:
                top = value
                overwrite(design, trial)
    return top


@kernel
def optimise_precoders(rules: Rules, design: Design, variants: int) -> float:
    """Give the design the best strategy found from `variants` first ones, and return its value."""
    if variants == 1:
        call(rules.begin, (rules, design, 0))
        return call(rules.improve, (rules, design, FULL))
    values, trial, top = np.empty(variants), copy_of(design), -math.inf
    for variant in range(variants):
        call(rules.begin, (rules, trial, variant))
        values[variant] = call(rules.improve, (rules, trial, QUICK))
    for rank in range(_FINISHED):
        best = 0
        for variant in range(variants):
            best = variant if values[variant] > values[best] else best
        if rank and values[best] == -math.inf:
            break
        call(rules.begin, (rules, trial, best))
        call(rules.improve, (rules, trial, QUICK))
        value, before = call(rules.improve, (rules, trial, FULL)), values[best]
        if not rank or value > top:
            top = value
            overwrite(design, trial)
        top = _share_surplus(rules, design, best, top)
        for variant in range(variants):
            if not values[variant] < before - _ALIKE * abs(before):
                values[variant] = -math.inf
    return _share_surplus(rules, design, EVERYONE, top)


@kernel
def quick_values(rules: Rules, design: Design, channels: Complexes) -> Floats:
    """A quick estimate of the value of each of `channels` (batch, …). `design` is working memory."""
    values = np.empty(len(channels))
    for b in range(len(channels)):
        trial = Design(design.positions, design.amplitudes, design.responses, channels[b], design.users, design.beams)
        values[b] = adapt(rules, trial, True, QUICK)
    return values


@kernel
def adapt(rules: Rules, design: Design, afresh: bool, effort: int) -> float:
    """Improve the design's strategy, or a new one if `afresh`, and return the value."""
    if afresh:
        call(rules.begin, (rules, design, 0))
    return call(rules.improve, (rules, design, effort))


@kernel
def rates_in_draws(rules: Rules, nominal: Design, channels: Complexes, effort: int) -> Floats:
    """The rates (draws, users) in each of `channels`: the better of a new strategy and the nominal one, adapted."""
    rates, own = np.empty((len(channels), channels.shape[1])), copy_of(nominal)
    attempts = 2 if rules.climb else 1  # a closed form ends alike from both
    for d in range(len(channels)):
        drawn, top = Design(own.positions, own.amplitudes, own.responses, channels[d], own.users, own.beams), 0.0
        for attempt in range(attempts):
            copy_strategy(drawn, nominal)
            value = adapt(rules, drawn, attempt == 0, QUICK)
            if effort == FULL and rules.climb and (not attempt or value > top - _ALIKE * abs(top)):
                value = adapt(rules, drawn, False, FULL)
            if not attempt or value > top:
                top = value
                for k in range(rates.shape[1]):
                    rates[d, k] = drawn.users[k].rate
    return rates
