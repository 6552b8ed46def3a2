"""What the bound needs to know of an access scheme: a region that holds all the rates and powers that it can have.

Here are the regions of users who take turns, each with at most the full power in its slot, and the ceiling on one
user's capacity that all regions rest on. The proofs are in docs/bound.md.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from pinchwave._types import Floats, Ints

FREE = 1e-120  # a multiplier that stands for none, and keeps quotients finite
_HALVINGS = 44  # of the logarithm: from a range of 300 decades to a relative 4e-11
# log(1 + t²) lies under its tangent through the origin, SLOPE·t, and is concave from where they touch. There the rate
# is KNEE, which solves KNEE = 2·(1 − exp(−KNEE)).
_KNEE = 1.59362426004004
_SLOPE = _KNEE / np.sqrt(np.expm1(_KNEE))
_CROSSING_STEPS = 40  # of a fixed-point iteration that gains at least a factor of 4 a step
_DINKELBACH_STEPS = 12  # at most, for a floor's multiplier. Any number gives a true bound


class Region(Protocol):
    """Rates are in nats, and the total power is a share of `power_dbm`."""

    alone: Floats  # each user's rate is at most this

    def allows(self, floors: Floats) -> bool:
        """False only if no design gives every user its floor."""

    def least_power(self, floors: Floats) -> float:
        """No design meets the floors with less power. They must be allowed."""

    def profit(self, weights: Floats, floors: Floats, power_multipliers: Floats) -> Floats:
        """For each multiplier (n, 1), a bound on Σ weight·rate − multiplier·power over designs that meet the floors."""


def threshold(passes: Callable[[Floats], Any], low: Any, high: Any) -> Floats:
    """Elementwise, the least positive value from `low` to `high` that `passes`, rounded upward; `high` if none does."""
    for _ in range(_HALVINGS):
        middle = np.sqrt(low) * np.sqrt(high)
        passed = passes(middle)
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return np.asarray(high)


class Capacity:
    """A concave ceiling C on the capacity of some receivers, from their SNRs at full power and their `modes` alone.

    The SNR that a rate needs is convex, in three pieces. With ρ the rate of each of d modes, it is d·(exp(ρ) − 1) up
    to a crossing, then (d·ρ/SLOPE)² up to KNEE, and then d²·(exp(ρ) − 1).
    """

    def __init__(self, gains: Floats, modes: Ints) -> None:
        self.gains, self.modes = gains, modes
        crossing = np.full(len(modes), _KNEE)
        if (modes > 1).any():
            for _ in range(_CROSSING_STEPS):
                crossing = np.where(modes > 1, np.expm1(crossing) / crossing * _SLOPE**2 / modes, _KNEE)
        self._crossing = crossing

    def rates(self, power: float = 1.0) -> Floats:
        """C at this power."""
        snr, modes = self.gains * power, self.modes
        t = np.sqrt(snr) / modes
        envelope = np.where(_SLOPE * t > _KNEE, np.log1p(t * t), _SLOPE * t)
        return np.asarray(modes * np.minimum(envelope, np.log1p(snr / modes)))

    def powers(self, rates: Floats) -> Floats:
        """The inverse of C: no less power carries these `rates` (…, receivers)."""
        each, modes = rates / self.modes, self.modes
        envelope = np.where(each > _KNEE, np.expm1(each), (each / _SLOPE) ** 2)
        return np.asarray(modes * np.maximum(np.expm1(each), modes * envelope) / self.gains)

    def best_rates(self, weights: Floats, power_multipliers: Floats) -> Floats:
        """The rates that maximise weight·rate − multiplier·power, with no limit on either. Multipliers are positive."""
        slope, modes, crossing = np.maximum(weights * self.gains / power_multipliers, 1.0), self.modes, self._crossing
        first = np.minimum(np.log(slope), crossing)
        second = np.clip(slope * _SLOPE**2 / (2 * modes), crossing, _KNEE) - crossing
        return np.asarray(modes * (first + second + np.maximum(np.log(slope / modes) - _KNEE, 0.0)))


class FixedSlots:
    """Each user has the same share of the time."""

    def __init__(self, capacity: Capacity) -> None:
        self.capacity, self.users = capacity, len(capacity.gains)
        self.alone = capacity.rates() / self.users

    def allows(self, floors: Floats) -> bool:
        return bool((floors <= self.alone).all())

    def least_power(self, floors: Floats) -> float:
        return float(self.capacity.powers(floors * self.users).mean())

    def profit(self, weights: Floats, floors: Floats, power_multipliers: Floats) -> Floats:
        rates = np.clip(
            self.capacity.best_rates(weights, power_multipliers), floors * self.users, self.alone * self.users
        )
        return np.asarray((weights * rates - power_multipliers * self.capacity.powers(rates)).mean(axis=1))


class FreeSlots:
    """The shares of the time are optimised too."""

    def __init__(self, capacity: Capacity) -> None:
        self.capacity, self.alone = capacity, capacity.rates()

    def allows(self, floors: Floats) -> bool:
        return bool((floors / self.alone).sum() <= 1)

    def least_power(self, floors: Floats) -> float:
        without_slots = float(self.capacity.powers(floors).sum())  # which is more exact for very low rates
        return max(-float(self.profit(0 * floors, floors, np.ones((1, 1)))[0]), without_slots)

    def profit(self, weights: Floats, floors: Floats, power_multipliers: Floats) -> Floats:
        """The Lagrange dual. The floors' multipliers raise the weights until all slots earn one multiplier of time."""
        time_multiplier = self._earnings(weights, power_multipliers).max(axis=1, keepdims=True)
        if not floors.any():
            return np.asarray(time_multiplier[:, 0])
        if power_multipliers.max() > FREE:  # or else every slot has full power, whatever the multiplier of time
            low = np.maximum(time_multiplier, FREE)
            high = low + power_multipliers * (self.alone / self.capacity.modes + 2).max() * self.capacity.modes.max()
            time_multiplier = threshold(lambda trial: self._fit(floors, power_multipliers, trial), low, high)
        raised = np.where(
            floors > 0, np.maximum(self._break_even(power_multipliers, time_multiplier)[0], weights), weights
        )
        return np.asarray(self._earnings(raised, power_multipliers).max(axis=1) - (raised - weights) @ floors)

    def _slot_rates(self, weights: Floats, power_multipliers: Floats) -> Floats:
        return np.minimum(self.capacity.best_rates(weights, power_multipliers), self.alone)

    def _earnings(self, weights: Floats, power_multipliers: Floats) -> Floats:
        """The most that weight·rate − multiplier·power is within each user's slot."""
        rates = self._slot_rates(weights, power_multipliers)
        return np.asarray(weights * rates - power_multipliers * self.capacity.powers(rates))

    def _break_even(self, power_multipliers: Floats, time_multiplier: Floats) -> tuple[Floats, Floats]:
        """The weights at which the slots earn `time_multiplier`, by Dinkelbach's iteration, and the rates in them."""
        snr = time_multiplier * self.capacity.gains / power_multipliers
        rates = np.minimum(self.capacity.modes * np.log1p(np.sqrt(2 * snr) + snr), self.alone)
        for _ in range(_DINKELBACH_STEPS):
            weights = (time_multiplier + power_multipliers * self.capacity.powers(rates)) / rates
            best, before = self._slot_rates(weights, power_multipliers), rates
            rates = np.where(best > 0, best, before)  # a very low rate is lost in rounding
            if (abs(rates - before) <= 1e-7 * before).all():
                break
        return weights, rates

    def _fit(self, floors: Floats, power_multipliers: Floats, time_multiplier: Floats) -> Floats:
        """Whether the floors take no more than all the time, at this multiplier of it."""
        return np.asarray(
            (floors / self._break_even(power_multipliers, time_multiplier)[1]).sum(axis=1, keepdims=True) <= 1
        )
