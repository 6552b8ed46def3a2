"""The built-in objectives: a scheme with a goal."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.scenario import Scenario

from . import beam_solver
from .budget import decibels, transmit_snr, watts
from .catalogue import scheme_for, scheme_name
from .interface import (
    EFFICIENCY,
    FULL,
    MIN_POWER,
    MIN_RATE,
    QUICK,
    SUM_RATE,
    Design,
    Rules,
    blank_design,
    example,
    example_moves,
)
from .objective import Means, Outcome, Samples
from .power import power_share
from .serving import quick_values, serve, serve_draws

_GOALS = {"sum_rate": SUM_RATE, "min_rate": MIN_RATE, "min_power": MIN_POWER, "energy_efficiency": EFFICIENCY}
_MARGIN = 3e-7  # nats by which the solvers aim above a target, which is more than they may miss it by


class BuiltIn:
    """A scheme with a goal, for some or all of a scenario's `users`. A lone user's weight is ignored."""

    def __init__(self, scenario: Scenario, users: Sequence[int], signals: int) -> None:
        self.access = scheme_name(scenario, len(users), signals)
        self.scheme, self.uplink = scheme_for(self.access, scenario), scenario.direction == "uplink"
        # To avoid outage in a draw is to meet floors under its sum rate.
        self.counts_outage, self.equal_slots = scenario.objective == "outage", scenario.slots == "equal"
        self.goal = SUM_RATE if self.counts_outage else _GOALS[str(scenario.objective)]
        if self.goal in (SUM_RATE, MIN_RATE) and (len(users) == 1 or self.access == "multicast"):
            self.goal = MIN_RATE if self.access == "multicast" else SUM_RATE
        self.weights = np.array([scenario.user[k].weight if len(users) > 1 else 1.0 for k in users])
        self.target_rates = np.array([scenario.user[k].target_rate for k in users])  # in bit/s/Hz
        nats = self.target_rates * math.log(2)
        self.targets = (nats + _MARGIN * np.minimum(nats, 1)) * (self.goal != MIN_RATE)
        self.scale, self.watts = math.sqrt(transmit_snr(scenario)), watts(scenario.power_dbm)
        self.circuit = 0.0 if scenario.circuit_power_dbm is None else watts(scenario.circuit_power_dbm) / self.watts

    @cached_property
    def rules(self) -> Rules:
        scheme, utility, climb = self.scheme, 0, 0
        if scheme.utility is not None:
            beams, streams, line = np.empty((1, 1, 1), complex), np.empty((1, 2), np.int64), np.empty(1)
            utility = scheme.utility.address(lambda: example(0.0, beams))
            climb = beam_solver.utility_at.address(
                lambda: (beam_solver.Climb(*example(streams, beams, 0.0)), line, line)
            )
        begin, improve = (kernel.address(lambda: example(0)) for kernel in (scheme.begin, scheme.improve))
        score = scheme.score.address(lambda: example(example_moves()))
        # The best multicast beam is the same for every goal, which only sets its power.
        goal, targets = (MIN_RATE, 0 * self.targets) if self.access == "multicast" else (self.goal, self.targets)
        settings = goal, self.weights, targets, self.circuit, self.uplink, self.equal_slots
        return Rules(*settings, begin, improve, score, utility, climb)

    def blank(self, positions: Floats, channels: Complexes) -> Design:
        return blank_design(positions, channels, self.scheme.beam_shape(*channels.shape))

    def variants(self, shape: tuple[int, ...]) -> int:
        return self.scheme.variants(*shape)

    def scores_exactly(self, shape: tuple[int, ...]) -> bool:
        return self.scheme.scores_exactly(self.rules, *shape)

    def values(self, positions: Floats, channels: Complexes) -> Floats:
        return quick_values(self.rules, self.blank(positions[0], channels[0]), channels * self.scale)

    def outcome(self, positions: Floats, channels: Complexes) -> Outcome:
        design = self.blank(positions, channels * self.scale)
        serve(self.rules, design, self.variants(channels.shape))
        service = self.scheme.service(self.rules, design)
        rates, shares, precoders = service[:3]
        powers = shares * (abs(precoders) ** 2).sum(axis=(1, 2))
        if self.access == "multicast":
            powers = self.power_share(np.expm1(rates[:1]))
            rates, precoders = np.log1p(np.expm1(rates) * powers), precoders * np.sqrt(powers)
        rates = rates / math.log(2)
        figures = self.figures(rates, powers.sum())
        value, rate, power_dbm, feasible = (figure.item() for figure in map(np.asarray, figures))
        shortfall = float(np.maximum(self.target_rates - rates, 0).sum()) * (self.goal != MIN_RATE)
        merit = (
            (False, -shortfall)
            if shortfall
            else (True, -value if self.goal == MIN_POWER else rate if self.counts_outage else value)
        )
        service = service._replace(rates=rates, precoders=precoders * math.sqrt(self.watts))
        return Outcome(value, rate, power_dbm, feasible, service, merit, (rates < self.target_rates).astype(float))

    def serves_draws_one_by_one(self, shape: tuple[int, ...]) -> bool:
        """Whether each draw needs a whole `outcome`, because only its precoders tell the power that it uses."""
        return self.goal in (MIN_POWER, EFFICIENCY) and self.access != "multicast" and shape[0] * shape[2] > 1

    def in_draws(self, positions: Floats, nominal: Complexes, channels: Complexes) -> Samples:
        if self.serves_draws_one_by_one(nominal.shape):
            outcomes = [self.outcome(positions, own) for own in channels]
            powers = 10 ** (np.array([outcome.power_dbm for outcome in outcomes]) / 10 - 3) / self.watts
            if self.goal == MIN_POWER:  # or a blocked user, who takes no power, would count as a saving
                powers = np.maximum(powers, [not outcome.feasible for outcome in outcomes])
            return self.samples_of(np.array([outcome.service.rates for outcome in outcomes]), powers)
        if len(nominal) == nominal.shape[2] == 1:
            rates = np.log1p(self.scale**2 * (abs(channels) ** 2).sum(axis=(2, 3)))
        else:
            design = self.blank(positions, nominal * self.scale)
            serve(self.rules, design, self.variants(nominal.shape))
            constrained = self.rules.goal == MIN_RATE or self.targets.any()
            rates = serve_draws(self.rules, design, channels * self.scale, FULL if constrained else QUICK)
        powers = np.ones(len(rates))
        if self.access == "multicast" or len(nominal) == nominal.shape[2] == 1:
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
        return Outcome(
            value, rate, power_dbm, nominal.feasible, nominal.service._replace(rates=user_rates), merit, outage
        )

    def power_share(self, snr: Floats) -> Floats:
        """The share of the power to use, where one `snr` at full power decides all."""
        return power_share(self.goal, snr, float(self.targets.max()), self.circuit)

    def figures(self, rates: Floats, power: Any) -> tuple[Any, Any, Any, Any]:
        """The value, the rate, the power in dBm and whether targets are met, from rates (…, users) in bit/s/Hz."""
        common = self.goal == MIN_RATE or self.access == "multicast"
        rate, power_dbm = rates.min(axis=-1) if common else rates @ self.weights, decibels(power * self.watts) + 30
        value = power_dbm if self.goal == MIN_POWER else rate
        if self.goal == EFFICIENCY:
            value = rate / np.maximum((power + self.circuit) * self.watts, 1e-300)
        feasible = (rates >= self.target_rates).all(axis=-1)
        return 1.0 - feasible if self.counts_outage else value, rate, power_dbm, feasible
