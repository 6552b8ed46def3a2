"""The built-in objectives: a scheme with a goal."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.budget import decibels, transmit_snr, watts
from pinchwave.numerics import TINY
from pinchwave.scenario import Scenario

from .beam_solver import climb_address
from .goals import EFFICIENCY, MIN_POWER, MIN_RATE, SUM_RATE
from .interface import FULL, QUICK, Design, Means, Objective, Outcome, Rules, Samples, Solver, with_kernels
from .precoding import adapt, optimise_precoders, quick_values, rates_in_draws
from .schemes import scheme_for

_GOALS = {"sum_rate": SUM_RATE, "min_rate": MIN_RATE, "min_power": MIN_POWER, "energy_efficiency": EFFICIENCY}
_MARGIN = 3e-7  # nats by which the solvers aim above a target, which is more than they usually miss it by
_NEAR_MISS = 1e-5  # nats, or that share of a target below a nat, by which rounding may stall the beam solver
_NEWTON_STEPS = 40  # from above, Newton's method gains at least a nat a step and then converges quadratically
_SMALL_RATE = 1e-6  # nats, below which the first guess is better than rounding lets a step be


class BuiltIn(Objective):
    """A scheme with a goal, for some or all of a scenario's `users`. A lone user's weight is ignored."""

    def __init__(self, scenario: Scenario, users: Sequence[int], shape: tuple[int, int, int]) -> None:
        self.scheme, self.uplink = scheme_for(scenario, len(users), shape[2]), scenario.direction == "uplink"
        # To avoid outage in a draw is to meet floors under its sum rate.
        self.counts_outage, self.equal_slots = scenario.objective == "outage", scenario.slots == "equal"
        self.goal = SUM_RATE if self.counts_outage else _GOALS[str(scenario.objective)]
        if self.goal in (SUM_RATE, MIN_RATE) and (len(users) == 1 or self.scheme.common_stream):
            self.goal = MIN_RATE if self.scheme.common_stream else SUM_RATE
        self.weights = np.array([scenario.user[k].weight if len(users) > 1 else 1.0 for k in users])
        self.target_rates = np.array([scenario.user[k].target_rate for k in users])  # in bit/s/Hz
        nats = self.target_rates * math.log(2)
        self.targets = (nats + _MARGIN * np.minimum(nats, 1)) * (self.goal != MIN_RATE)
        self.scale, self.watts = math.sqrt(transmit_snr(scenario)), watts(scenario.power_dbm)
        self.circuit = 0.0 if scenario.circuit_power_dbm is None else watts(scenario.circuit_power_dbm) / self.watts
        # The best beam for a common stream is the same for every goal, which only sets its power.
        goal, targets = (MIN_RATE, 0 * self.targets) if self.scheme.common_stream else (self.goal, self.targets)
        equal = self.equal_slots, scenario.powers == "equal"
        self._uncompiled, self.shape = Rules(goal, self.weights, targets, self.circuit, self.uplink, *equal), shape

    @cached_property
    def solver(self) -> Solver:
        return self.scheme.solver(self._uncompiled, *self.shape)

    @cached_property
    def rules(self) -> Rules:
        return self.rules_with()

    def rules_with(self, **changes: Any) -> Rules:
        """The rules with some fields changed, and with the kernels that suit them."""
        rules = self._uncompiled._replace(**changes)
        rules = with_kernels(rules, self.scheme.solver(rules, *self.shape))
        return rules._replace(climb=climb_address()) if rules.utility else rules

    def values(self, positions: Floats, channels: Complexes) -> Floats:
        return quick_values(self.rules, self.blank(positions[0], channels[0]), channels * self.scale)

    def _stalled(self, rates: Floats) -> Any:
        """Whether the beam solver stopped just short of a target, from rates (…, users) in nats."""
        missed, near = self.target_rates * math.log(2) - rates, _NEAR_MISS * np.minimum(self.rules.targets, 1)
        return (missed > 0).any(axis=-1) & (missed <= near).all(axis=-1)

    @property
    def _aiming_higher(self) -> Rules:
        return self.rules._replace(targets=self.rules.targets + _NEAR_MISS * np.minimum(self.rules.targets, 1))

    def _solved(self, positions: Floats, channels: Complexes) -> Design:
        design = self.blank(positions, channels * self.scale)
        optimise_precoders(self.rules, design, self.solver.variants)
        return design

    def outcome(self, positions: Floats, channels: Complexes) -> Outcome:
        design = self._solved(positions, channels)
        allocation = self.solver.allocation(self.rules, design)
        if self.rules.climb and self._stalled(allocation.rates):
            adapt(self._aiming_higher, design, False, FULL)
            allocation = self.solver.allocation(self.rules, design)
        rates, shares, precoders = allocation[:3]
        powers = shares * (abs(precoders) ** 2).sum(axis=(1, 2))
        if self.scheme.common_stream:
            powers = self.power_share(np.expm1(rates[:1]))
            rates, precoders = np.log1p(np.expm1(rates) * powers), precoders * np.sqrt(powers)
        rates = rates / math.log(2)
        figures = self.figures(rates, powers.sum())
        value, rate, power_dbm, feasible = (figure.item() for figure in map(np.asarray, figures))
        shortfall = float(np.maximum(self.target_rates - rates, 0).sum()) * (self.goal != MIN_RATE)
        worth = -value if self.goal == MIN_POWER else rate if self.counts_outage else value
        merit = (False, -shortfall) if shortfall else (True, worth)
        allocation = allocation._replace(rates=rates, precoders=precoders * math.sqrt(self.watts))
        return Outcome(value, rate, power_dbm, feasible, allocation, merit, (rates < self.target_rates).astype(float))

    def in_draws(self, positions: Floats, nominal: Complexes, channels: Complexes) -> Samples:
        one_snr = self.shape[0] == self.shape[2] == 1
        if self.goal in (MIN_POWER, EFFICIENCY) and not (self.scheme.common_stream or one_snr):
            # Only a draw's precoders tell the power that it uses.
            outcomes = [self.outcome(positions, own) for own in channels]
            powers = 10 ** (np.array([outcome.power_dbm for outcome in outcomes]) / 10 - 3) / self.watts
            if self.goal == MIN_POWER:  # or a blocked user, who takes no power, would count as a saving
                powers = np.maximum(powers, [not outcome.feasible for outcome in outcomes])
            return self.samples_of(np.array([outcome.allocation.rates for outcome in outcomes]), powers)
        if one_snr:
            rates = np.log1p(self.scale**2 * (abs(channels) ** 2).sum(axis=(2, 3)))
        else:
            design, constrained = self._solved(positions, nominal), self.rules.goal == MIN_RATE or self.targets.any()
            rates = rates_in_draws(self.rules, design, channels * self.scale, FULL if constrained else QUICK)
            if self.rules.climb and (stalled := self._stalled(rates)).any():
                rates[stalled] = rates_in_draws(self._aiming_higher, design, channels[stalled] * self.scale, FULL)
        powers = np.ones(len(rates))
        if self.scheme.common_stream or one_snr:
            snrs = np.expm1(rates.min(axis=1))
            powers = self.power_share(snrs)
            rates[:] = np.log1p(snrs * powers)[:, None]
        return self.samples_of(rates / math.log(2), powers)

    def samples_of(self, user_rates: Floats, powers: Floats) -> Samples:
        """Samples from each draw's rates in bit/s/Hz. Where the objective is the outage, a draw's value is its rate."""
        value, rate, _, _ = self.figures(user_rates, powers)
        return Samples(rate if self.counts_outage else value, rate, user_rates, powers)

    def means(self, samples: Samples) -> Means:
        """The means of samples. That of the power is taken in watts."""
        outage = (samples.user_rates < self.target_rates).mean(axis=0)
        power_dbm = float(decibels(samples.powers.mean() * self.watts) + 30)
        value = outage.max() if self.counts_outage else power_dbm if self.goal == MIN_POWER else samples.values.mean()
        return Means(float(value), float(samples.rates.mean()), power_dbm, samples.user_rates.mean(axis=0), outage)

    def mean_outcome(self, nominal: Outcome, samples: Samples) -> Outcome:
        value, rate, power_dbm, user_rates, outage = self.means(samples)
        merit = True, -value if self.counts_outage or self.goal == MIN_POWER else value
        allocation = nominal.allocation._replace(rates=user_rates)
        return Outcome(value, rate, power_dbm, nominal.feasible, allocation, merit, outage)

    def power_share(self, snr: Floats) -> Floats:
        """The share of the power to use, where one `snr` at full power decides all."""
        if self.goal not in (MIN_POWER, EFFICIENCY):
            return np.ones(snr.shape)
        rate = np.maximum(_efficient_rate(snr * self.circuit) if self.goal == EFFICIENCY else 0.0, self.targets.max())
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.asarray(np.fmin(np.expm1(rate) / snr, 1.0))

    def figures(self, rates: Floats, power: Any) -> tuple[Any, Any, Any, Any]:
        """The value, the rate, the power in dBm and whether targets are met, from rates (…, users) in bit/s/Hz."""
        common = self.goal == MIN_RATE or self.scheme.common_stream
        rate, power_dbm = rates.min(axis=-1) if common else rates @ self.weights, decibels(power * self.watts) + 30
        value = power_dbm if self.goal == MIN_POWER else rate
        if self.goal == EFFICIENCY:
            value = rate / np.maximum((power + self.circuit) * self.watts, TINY)
        feasible = (rates >= self.target_rates).all(axis=-1)
        return 1.0 - feasible if self.counts_outage else value, rate, power_dbm, feasible


def _efficient_rate(circuit_snr: Floats) -> Floats:
    """The rate y that maximises y/(eʸ − 1 + circuit_snr). It solves eʸ·(y − 1) + 1 = circuit_snr."""
    rate = np.minimum(np.log1p(circuit_snr) + 1, np.sqrt(2 * circuit_snr))
    for _ in range(_NEWTON_STEPS):
        step = (rate + np.expm1(-rate) - circuit_snr * np.exp(-rate)) / np.maximum(rate, TINY)
        rate = rate - step * (rate > _SMALL_RATE)
    return np.asarray(rate)
