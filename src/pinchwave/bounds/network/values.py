"""A true bound on each built-in objective, or on its mean over draws, from bounds on the gains.

The proofs are in docs/bound.md.
"""

import copy
import math
from collections.abc import Iterator

import numpy as np

from pinchwave._types import Floats, Ints
from pinchwave.channel.budget import decibels
from pinchwave.numerics import SILENT
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.objectives.goals import EFFICIENCY, MIN_POWER, MIN_RATE

from .gains import Gains, RandomGains
from .regions import FREE, Capacity, FixedSlots, FreeSlots, Region, Simultaneous, threshold

_ROUNDING = 1e-9  # relative; far more than the rounding of the sums here, and far less than users can see
_MULTIPLIERS, _ROUNDS = 48, 5  # to narrow 120 decades of efficiency down to a relative 1e-6

# A reported mean is taken over finitely many draws, so each bound is eased by over three standard errors.
_RATE_MARGIN = 0.05  # bit/s/Hz, for weights up to 1
_RELATIVE_MARGIN = 0.1  # of an outage, a power or an efficiency
_SNR_MARGIN = 0.05  # of a mean SNR
_RARE = 0.01  # below this chance, the standard error falls only with its square root
_STANDARD_ERRORS = 3  # by which a chance is lowered, since the draws may hold less than its share
_ONE_DRAW = 1 / 8191  # the least by which it is lowered: a draw of the lattice that one pinch is scored on
_TAILS = np.array([0.9, 0.5, 0.1, 1e-2, 1e-4, 1e-12])  # the chances that scatter passes each of its ceilings


def value_bound(gains: Gains, sizes: list[int], objective: BuiltIn) -> float:
    """A `value` that no design which meets the targets passes, for `gains` as SNRs and users with `sizes` antennas.

    If no design can meet them, the least power is +∞ dBm, and the other goals are bounded without their targets.
    """
    if objective.goal != MIN_POWER and not gains.links.any():
        return 0.0
    if objective.goal == MIN_RATE and not gains.links.any(axis=0).all():
        return 0.0
    region = _region(gains, sizes, objective)
    weights, floors = objective.weights, objective.target_rates * math.log(2) * (1 - _ROUNDING)
    if objective.scheme.common_stream:
        weights, floors = np.ones(1), floors.max(keepdims=True)
    if objective.goal == MIN_RATE:
        most = region.alone.min()
        common = threshold(lambda rate: not region.allows(np.full(len(region.alone), rate)), most * FREE, most)
        return float(common) * (1 + _ROUNDING) / math.log(2)
    reachable = region.allows(floors)
    if objective.goal == MIN_POWER:
        return float(decibels(region.least_power(floors) * objective.watts)) + 30 if reachable else math.inf
    floors = floors * reachable
    if objective.goal == EFFICIENCY:
        steepest = float(weights.max() * gains.links.sum(axis=0).max())
        return _efficiency(region, weights, floors, objective.circuit, steepest) / math.log(2) / objective.watts
    return float(region.profit(weights, floors, np.full((1, 1), FREE))[0]) * (1 + _ROUNDING) / math.log(2)


def _region(gains: Gains, sizes: list[int], objective: BuiltIn) -> Region:
    gains = Gains(np.maximum(gains.links, SILENT), np.maximum(gains.joint, SILENT))
    if objective.scheme.one_guide_each:
        best = np.arange(len(gains.links))[:, None] == gains.links.argmax(axis=0)
        gains, sizes = gains._replace(links=gains.links * best), [1] * len(sizes)
    own, antennas = gains.links.sum(axis=0), np.array(sizes)
    if objective.scheme.common_stream:
        return FixedSlots(Capacity(np.minimum(own.min(), gains.joint.sum(keepdims=True) / len(own)), np.ones(1, int)))
    if objective.scheme.takes_turns or len(own) == 1:
        capacity = Capacity(own, np.minimum(antennas, len(gains.links)))
        return FixedSlots(capacity) if objective.equal_slots or len(own) == 1 else FreeSlots(capacity)
    return Simultaneous(gains, antennas, objective.uplink, linear=objective.scheme.linear)


def _efficiency(region: Region, weights: Floats, floors: Floats, circuit: float, steepest: float) -> float:
    """The least multiplier at which no design pays for its power and the circuit's. None pays at `steepest`."""
    low, high = FREE, max(steepest, FREE)
    for _ in range(_ROUNDS):
        multipliers = np.geomspace(low, high, _MULTIPLIERS + 1)
        pays = region.profit(weights, floors, multipliers[:-1, None]) > multipliers[:-1] * circuit
        first = int(np.argmin(np.r_[pays, False]))
        low, high = multipliers[max(first - 1, 0)], multipliers[first]
    return float(high) * (1 + _ROUNDING)


def mean_snr_bound(gains: RandomGains) -> float:
    """A linear SNR that one link's mean SNR does not pass, for `gains` as SNRs."""
    rounding = _RELATIVE_MARGIN * _RARE * gains.direct  # a rare clear path may get more than its share of the draws
    return float((np.minimum(gains.mean_direct + rounding, gains.direct) + gains.scatter).sum() * (1 + _SNR_MARGIN))


def mean_value_bound(gains: RandomGains, sizes: list[int], objective: BuiltIn, draws: float) -> float:
    """A mean `value` over so many `draws` that no placement passes, for `gains` as SNRs and `sizes` antennas."""
    antennas = np.array(sizes)
    if objective.counts_outage:
        return _outage(gains, antennas, objective, draws)
    if objective.goal == MIN_POWER:
        # A rare blocked draw can cost more than all others together, so only those that surely turn up may count.
        gains = gains._replace(blocked=_least_share(gains.blocked.prod(axis=0, keepdims=True), draws))
        return float(decibels(_mean_power(gains, antennas, objective) * (1 - _RELATIVE_MARGIN) * objective.watts)) + 30
    free = copy.copy(objective)
    free.target_rates = np.zeros(len(sizes))
    ceiling = sum(chance * value for chance, value in _at_ceilings(gains, antennas, free))
    if objective.goal == EFFICIENCY:
        heard = 1.0 if gains.scatter.any() else min(1 - gains.blocked.prod() + _RELATIVE_MARGIN * _RARE, 1.0)
        return float(ceiling * heard * (1 + _RELATIVE_MARGIN))
    users = _Users(gains, antennas, objective)
    rates = (users.chances * Capacity(users.snrs, users.modes).rates()).sum(axis=0) / users.slots / math.log(2)
    if objective.goal == MIN_RATE:
        return float(min(ceiling, rates.min())) + _RATE_MARGIN
    return float(min(ceiling, rates @ objective.weights) + _RATE_MARGIN * max(objective.weights.max(), 1.0))


def _least_share(chance: Floats, draws: float) -> Floats:
    """The share of so many `draws` in which an event of this `chance` can be relied on to happen."""
    return np.asarray(np.maximum(chance - np.maximum(_STANDARD_ERRORS * np.sqrt(chance / draws), _ONE_DRAW), 0.0))


class _Users:
    """What each user has and needs, if it is served without interference."""

    def __init__(self, gains: RandomGains, antennas: Ints, objective: BuiltIn) -> None:
        scheme, rates = objective.scheme, objective.target_rates
        self.modes = np.minimum(antennas, 1 if scheme.common_stream or scheme.one_guide_each else len(gains.direct))
        self.slots = len(antennas) if scheme.takes_turns and objective.equal_slots else 1  # it has at most one of them
        self.targets = np.full(len(rates), rates.max()) if scheme.common_stream else rates
        nats = self.targets * math.log(2) * self.slots * (1 - _ROUNDING)
        self.needed = Capacity(np.ones(len(antennas)), self.modes).powers(nats)  # the least power·‖H‖² for its target
        blocked, scatter = gains.blocked.prod(axis=0), gains.scatter.sum(axis=0)
        direct = gains.mean_direct.sum(axis=0) / np.maximum(1 - blocked, np.finfo(float).eps)
        # The chances and mean SNRs (2, users) of having no clear path, and of having one
        self.chances, self.snrs = np.array([blocked, 1 - blocked]), np.array([scatter, scatter + direct])


def _at_ceilings(gains: RandomGains, antennas: Ints, objective: BuiltIn) -> Iterator[tuple[float, float]]:
    """For ceilings on the gains that ever fewer draws pass, their weight in a mean and the bound on the value there."""
    from scipy.special import gammainccinv  # which takes long to import

    tails = _TAILS if gains.scatter.any() else np.zeros(1)
    for chance, tail in zip(-np.diff(tails, prepend=1.0), tails, strict=True):
        scatter = gains.variance * gammainccinv(antennas, tail / gains.direct.size) if tail else 0.0
        links = (np.sqrt(gains.direct) + np.sqrt(scatter)) ** 2
        yield chance, value_bound(Gains(links, links.sum(axis=1)), antennas.tolist(), objective)


def _mean_power(gains: RandomGains, antennas: Ints, objective: BuiltIn) -> float:
    """A mean power, as a share of the limit, that no placement stays under. Only the ceilings count interference."""
    users, power = _Users(gains, antennas, objective), 0.0
    for chance, dbm in _at_ceilings(gains, antennas, objective):
        power += chance * min(10 ** (dbm / 10 - 3) / objective.watts, 1.0)
    heard = 1.0 if gains.scatter.any() else users.chances[1, users.targets > 0].prod()
    return max(_power_from_means(users, objective.scheme.common_stream), float(1 - heard + heard * power))


def _power_from_means(users: _Users, common_stream: bool) -> float:
    """In case i, user i is the first with no clear path. In the last case, all have one."""
    (blocked, clear), (dark, lit) = users.chances, users.snrs
    case, user = np.ogrid[: len(clear) + 1, : len(clear)]
    snrs = np.select([user < case, user == case], [lit, dark], blocked * dark + clear * lit)
    shares = users.needed / users.slots / np.maximum(snrs, SILENT)
    share = shares.max(axis=1) if common_stream else shares.sum(axis=1)
    # The greatest function under min(1, share) that is convex in 1/share. Above a half it is a tangent.
    convex = np.where(share < 0.5, share, 1 - 0.25 / np.maximum(share, 0.5))
    return float(np.cumprod(np.r_[1.0, clear]) * np.r_[blocked, 1.0] @ convex)


def _outage(gains: RandomGains, antennas: Ints, objective: BuiltIn, draws: float) -> float:
    """A chance that the worst user's outage is not below."""
    from scipy.special import gammainc  # which takes long to import

    direct, variance, blocked = gains.direct.sum(axis=0), gains.variance.max(axis=0), gains.blocked.prod(axis=0)
    room = np.maximum(np.sqrt(_Users(gains, antennas, objective).needed) - np.sqrt([0 * direct, direct]), 0.0) ** 2
    out = gammainc(antennas * len(gains.direct), room / variance.clip(SILENT)) if variance.any() else 1.0 * (room > 0)
    chance = float((out[1] + blocked * (out[0] - out[1])).max())
    eased = max(chance - _RELATIVE_MARGIN * max(chance, math.sqrt(_RARE * chance)), 0.0)
    return 1.0 if chance >= 1 else min(eased, float(_least_share(np.array(chance), draws)))
