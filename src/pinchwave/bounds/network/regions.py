"""What the bound needs to know of an access scheme: a region that holds all the rates and powers that it can have.

All regions rest on one ceiling on a user's capacity. The proofs are in docs/bound.md.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from pinchwave._types import Floats, Ints

from .gains import Gains

Response = Callable[[Floats], tuple[Floats, Floats]]  # from multipliers to the best weighted sums and their powers

FREE = 1e-120  # a multiplier that stands for none, and keeps quotients finite
_HALVINGS = 44  # of the logarithm: from a range of 300 decades to a relative 4e-11
# log(1 + t²) lies under its tangent through the origin, SLOPE·t, and is concave from where they touch. There the rate
# is KNEE, which solves KNEE = 2·(1 − exp(−KNEE)).
_KNEE = 1.59362426004004
_SLOPE = _KNEE / np.sqrt(np.expm1(_KNEE))
_CROSSING_STEPS = 40  # of a fixed-point iteration that gains at least a factor of 4 a step
_DINKELBACH_STEPS, _DINKELBACH_TOLERANCE = 12, 1e-7  # at most, for a floor's multiplier. Any give a true bound


class Region(Protocol):
    """Rates are in nats, and the total power is a share of `power_dbm`. `multipliers` (n, 1) are those of power."""

    alone: Floats  # each user's rate is at most this

    def allows(self, floors: Floats) -> bool:
        """False only if no design gives every user its floor."""

    def least_power(self, floors: Floats) -> float:
        """No design meets the floors with less power. They must be allowed."""

    def profit(self, weights: Floats, floors: Floats, multipliers: Floats) -> Floats:
        """For each multiplier, a bound on Σ weight·rate − multiplier·power over designs that meet the floors."""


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

    def best_rates(self, weights: Floats, multipliers: Floats) -> Floats:
        """The rates that maximise weight·rate − multiplier·power, with no limit on either. Multipliers are positive."""
        slope, modes, crossing = np.maximum(weights * self.gains / multipliers, 1.0), self.modes, self._crossing
        first = np.minimum(np.log(slope), crossing)
        second = np.clip(slope * _SLOPE**2 / (2 * modes), crossing, _KNEE) - crossing
        return np.asarray(modes * (first + second + np.maximum(np.log(slope / modes) - _KNEE, 0.0)))


class FixedSlots:
    """Users take turns, each with the same share of the time and at most the full power in it."""

    def __init__(self, capacity: Capacity) -> None:
        self.capacity, self.users = capacity, len(capacity.gains)
        self.alone = capacity.rates() / self.users

    def allows(self, floors: Floats) -> bool:
        return bool((floors <= self.alone).all())

    def least_power(self, floors: Floats) -> float:
        return float(self.capacity.powers(floors * self.users).mean())

    def profit(self, weights: Floats, floors: Floats, multipliers: Floats) -> Floats:
        rates = np.clip(self.capacity.best_rates(weights, multipliers), floors * self.users, self.alone * self.users)
        return np.asarray((weights * rates - multipliers * self.capacity.powers(rates)).mean(axis=1))


class FreeSlots:
    """The shares of the time are optimised too."""

    def __init__(self, capacity: Capacity) -> None:
        self.capacity, self.alone = capacity, capacity.rates()

    def allows(self, floors: Floats) -> bool:
        return bool((floors / self.alone).sum() <= 1)

    def least_power(self, floors: Floats) -> float:
        without_slots = float(self.capacity.powers(floors).sum())  # which is more exact for very low rates
        return max(-float(self.profit(0 * floors, floors, np.ones((1, 1)))[0]), without_slots)

    def profit(self, weights: Floats, floors: Floats, multipliers: Floats) -> Floats:
        """The Lagrange dual. The floors' multipliers raise the weights until all slots earn one multiplier of time."""
        time_multiplier = self._earnings(weights, multipliers).max(axis=1, keepdims=True)
        if not floors.any():
            return np.asarray(time_multiplier[:, 0])
        if multipliers.max() > FREE:  # or else every slot has full power, whatever the multiplier of time
            low = np.maximum(time_multiplier, FREE)
            high = low + multipliers * (self.alone / self.capacity.modes + 2).max() * self.capacity.modes.max()
            time_multiplier = threshold(lambda trial: self._fit(floors, multipliers, trial), low, high)
        raised = np.maximum(np.where(floors > 0, self._break_even(multipliers, time_multiplier)[0], 0.0), weights)
        return np.asarray(self._earnings(raised, multipliers).max(axis=1) - (raised - weights) @ floors)

    def _slot_rates(self, weights: Floats, multipliers: Floats) -> Floats:
        return np.minimum(self.capacity.best_rates(weights, multipliers), self.alone)

    def _earnings(self, weights: Floats, multipliers: Floats) -> Floats:
        """The most that weight·rate − multiplier·power is within each user's slot."""
        rates = self._slot_rates(weights, multipliers)
        return np.asarray(weights * rates - multipliers * self.capacity.powers(rates))

    def _break_even(self, multipliers: Floats, time_multiplier: Floats) -> tuple[Floats, Floats]:
        """The weights at which the slots earn `time_multiplier`, by Dinkelbach's iteration, and the rates in them."""
        snr = time_multiplier * self.capacity.gains / multipliers
        rates = np.minimum(self.capacity.modes * np.log1p(np.sqrt(2 * snr) + snr), self.alone)
        for _ in range(_DINKELBACH_STEPS):
            weights = (time_multiplier + multipliers * self.capacity.powers(rates)) / rates
            best, before = self._slot_rates(weights, multipliers), rates
            rates = np.where(best > 0, best, before)  # a very low rate is lost in rounding
            if (abs(rates - before) <= _DINKELBACH_TOLERANCE * before).all():
                break
        return weights, rates

    def _fit(self, floors: Floats, multipliers: Floats, time_multiplier: Floats) -> Floats:
        """Whether the floors take no more than all the time, at this multiplier of it."""
        _, rates = self._break_even(multipliers, time_multiplier)
        return np.asarray((floors / rates).sum(axis=1, keepdims=True) <= 1)


class Simultaneous:
    """Users with `sizes` antennas each, served at once. `linear` says that nobody cancels another's signal.

    A downlink is bounded through its dual uplink, in which the users share one limit on their total power.
    """

    def __init__(self, gains: Gains, sizes: Ints, uplink: bool, linear: bool) -> None:
        self.gains, self.sizes, self.uplink, self.linear = gains, sizes, uplink, linear
        self.signals, self.limit = len(gains.links), float(len(sizes) if uplink else 1)
        self.modes = min(self.signals, int(sizes.sum()))
        self.capacity = Capacity(gains.links.sum(axis=0), np.minimum(sizes, self.signals))
        self.together = FixedSlots(Capacity(gains.joint.sum(keepdims=True) * self.limit, np.array([self.modes])))
        self.alone, self.weakest_first = self.capacity.rates(), np.argsort(self.capacity.gains)
        # The total power is Σ costs[i]·(the SNR received from the i + 1 weakest users).
        self.costs = -np.diff(1 / self.capacity.gains[self.weakest_first], append=0.0)

    def allows(self, floors: Floats) -> bool:
        if (floors > self.alone).any() or not self.together.allows(floors.sum(keepdims=True)):
            return False
        received = self._received(floors)
        if not np.isfinite(received).all():
            return False
        if not self.uplink:
            return bool(self.costs @ received <= 1)
        order = self.weakest_first
        most = np.minimum(np.cumsum(self.capacity.gains[order]), self.gains.joint.sum())
        return bool((received <= most).all() and (np.cumsum(floors[order]) <= self._caps(order)).all())

    def least_power(self, floors: Floats) -> float:
        as_one = self.together.least_power(floors.sum(keepdims=True)) * self.limit
        return max(float(self.costs @ self._received(floors)), as_one)

    def profit(self, weights: Floats, floors: Floats, multipliers: Floats) -> Floats:
        top, total = weights.max(keepdims=True), floors.sum(keepdims=True)
        highest = float((weights * self.capacity.gains).max())
        as_one = self.together.profit(top, total, multipliers * self.limit) - (top - weights) @ floors
        responses = partial(self._without_interference, weights, floors), self._with_cancellation(weights, floors)
        bounds = [as_one, *(self._within_limit(response, multipliers, highest) for response in responses)]
        if self.uplink:
            bounds.append(self._by_weight(weights, floors) - multipliers[:, 0] * self.least_power(floors))
        return np.asarray(np.min(bounds, axis=0))

    def _received(self, floors: Floats) -> Floats:
        """For the weakest user, the two weakest and so on, the least total SNR that the feeds must receive of them."""
        order = self.weakest_first
        modes = np.minimum(np.cumsum(self.sizes[order]), self.signals)
        apart = np.cumsum((self.capacity.powers(floors) * self.capacity.gains)[order])
        received = np.maximum(apart, modes * np.expm1(np.cumsum(floors[order]) / modes))
        if not self.linear:
            return np.asarray(received)
        load = np.cumsum(-np.expm1(-floors[order]))  # Σ SINR/(1 + SINR)
        spare = modes - np.arange(1, len(order) + 1) + np.cumsum(np.exp(-floors[order]))  # modes − load, unrounded
        spare = spare if self.signals > 1 else np.full(len(order), spare[-1])
        with np.errstate(divide="ignore"):
            return np.asarray(np.maximum(received, modes * load / np.maximum(spare, 0.0)))

    def _caps(self, order: Ints) -> Floats:
        """In the uplink, the most that the first user of `order` carries, the first two together, and so on."""
        feeds = np.minimum(np.cumsum(self.gains.links[:, order], axis=1), self.gains.joint[:, None])
        modes = np.minimum(np.cumsum(self.sizes[order]), self.signals)
        caps = np.cumsum(self.alone[order]), np.log1p(feeds).sum(axis=0), modes * np.log1p(feeds.sum(axis=0) / modes)
        return np.asarray(np.min(caps, axis=0))

    def _by_weight(self, weights: Floats, floors: Floats) -> float:
        """The uplink's weighted sum if the users of most weight carry all that they can, then the next, and so on."""
        order = np.argsort(-weights)
        later = floors.sum() - np.cumsum(floors[order])
        sums = np.minimum.accumulate((self._caps(order) + later)[::-1])[::-1] - later
        return float(-np.diff(weights[order], append=0.0) @ sums)

    def _within_limit(self, response: Response, multipliers: Floats, highest: float) -> Floats:
        """The Lagrange dual of the limit on the total power. At the `highest` multiplier, only floors are served."""
        raised = threshold(lambda trial: response(trial)[1][:, None] <= self.limit, multipliers, multipliers + highest)
        sums, powers = response(raised)
        return np.asarray(sums - multipliers[:, 0] * powers + (raised - multipliers)[:, 0] * (self.limit - powers))

    def _without_interference(self, weights: Floats, floors: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        rates = np.clip(self.capacity.best_rates(weights, multipliers), floors, self.alone)
        return rates @ weights, self.capacity.powers(rates).sum(axis=1)

    def _with_cancellation(self, weights: Floats, floors: Floats) -> Response:
        """The best rates if each set of weakest users needs only the SNR that `modes` equal streams would."""
        from scipy.optimize import isotonic_regression  # which takes long to import

        order, modes = self.weakest_first, self.modes
        steps, least = -np.diff(weights[order], append=0.0), np.cumsum(floors[order]) / modes
        costs = np.maximum(self.costs * np.exp(least), FREE)  # users of equal gain have none, and weights must be > 0
        levels = isotonic_regression(steps / costs, weights=costs).x

        def response(multipliers: Floats) -> tuple[Floats, Floats]:
            sums = least + np.log(np.maximum(levels / multipliers, 1.0))
            return modes * sums @ steps, modes * np.expm1(sums) @ self.costs

        return response
