"""The region of users who are served at once: by SDMA, WDMA or NOMA. The proofs are in docs/bound.md.

A downlink is bounded through its dual uplink, in which the users share one limit on their total power.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pinchwave._types import Floats, Ints

from .gains import Gains
from .regions import FREE, Capacity, FixedSlots, threshold

Response = Callable[
    [Floats], tuple[Floats, Floats]
]  # from multipliers (n, 1) to the best weighted sums and their powers


class Simultaneous:
    """Users with `sizes` antennas each. `linear` says that nobody cancels another's signal."""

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
        most = np.minimum(np.cumsum(self.capacity.gains[self.weakest_first]), self.gains.joint.sum())
        return bool((received <= most).all() and (np.cumsum(floors[self.weakest_first]) <= self._caps()).all())

    def least_power(self, floors: Floats) -> float:
        as_one = self.together.least_power(floors.sum(keepdims=True)) * self.limit
        return max(float(self.costs @ self._received(floors)), as_one)

    def profit(self, weights: Floats, floors: Floats, power_multipliers: Floats) -> Floats:
        top, highest = weights.max(keepdims=True), float((weights * self.capacity.gains).max())
        as_one = (
            self.together.profit(top, floors.sum(keepdims=True), power_multipliers * self.limit)
            - (top - weights) @ floors
        )
        responses = partial(self._without_interference, weights, floors), self._with_cancellation(weights, floors)
        bounds = [as_one, *(self._within_limit(response, power_multipliers, highest) for response in responses)]
        if self.uplink:
            bounds.append(self._by_weight(weights, floors) - power_multipliers[:, 0] * self.least_power(floors))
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

    def _caps(self, order: Ints | None = None) -> Floats:
        """In the uplink, the most that the first user of `order` carries, the first two together, and so on."""
        order = self.weakest_first if order is None else order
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

    def _within_limit(self, response: Response, power_multipliers: Floats, highest: float) -> Floats:
        """The Lagrange dual of the limit on the total power. At the `highest` multiplier, only floors are served."""
        raised = threshold(
            lambda trial: response(trial)[1][:, None] <= self.limit, power_multipliers, power_multipliers + highest
        )
        sums, powers = response(raised)
        return np.asarray(
            sums - power_multipliers[:, 0] * powers + (raised - power_multipliers)[:, 0] * (self.limit - powers)
        )

    def _without_interference(
        self, weights: Floats, floors: Floats, power_multipliers: Floats
    ) -> tuple[Floats, Floats]:
        rates = np.clip(self.capacity.best_rates(weights, power_multipliers), floors, self.alone)
        return rates @ weights, self.capacity.powers(rates).sum(axis=1)

    def _with_cancellation(self, weights: Floats, floors: Floats) -> Response:
        """The best rates if each set of weakest users needs only the SNR that `modes` equal streams would."""
        from scipy.optimize import isotonic_regression  # which takes long to import

        order, modes = self.weakest_first, self.modes
        steps, least = -np.diff(weights[order], append=0.0), np.cumsum(floors[order]) / modes
        costs = np.maximum(self.costs * np.exp(least), FREE)  # users of equal gain have none, and weights must be > 0
        levels = isotonic_regression(steps / costs, weights=costs).x

        def response(power_multipliers: Floats) -> tuple[Floats, Floats]:
            sums = least + np.log(np.maximum(levels / power_multipliers, 1.0))
            return modes * sums @ steps, modes * np.expm1(sums) @ self.costs

        return response
