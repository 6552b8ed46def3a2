"""A true bound on each built-in objective's mean over draws. The proofs are in docs/bound.md."""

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
from .rates import value_bound
from .regions import Capacity

# A reported mean is taken over finitely many draws, so each bound is eased by over three standard errors.
_RATE_MARGIN = 0.05  # bit/s/Hz, for weights up to 1
_RELATIVE_MARGIN = 0.1  # of an outage, a power or an efficiency
_SNR_MARGIN = 0.05  # of a mean SNR
_RARE = 0.01  # below this chance, the standard error falls only with its square root
_STANDARD_ERRORS = 3  # by which a chance is lowered, since the draws may hold less than its share
_ONE_DRAW = 1 / 8191  # the least by which it is lowered: a draw of the lattice that one pinch is scored on
_TAILS = np.array([0.9, 0.5, 0.1, 1e-2, 1e-4, 1e-12])  # the chances that scatter passes each of its ceilings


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
        power = max(_power_from_means(gains, antennas, objective), _power_from_ceilings(gains, antennas, objective))
        return float(decibels(power * (1 - _RELATIVE_MARGIN) * objective.watts)) + 30
    ceiling = _from_ceilings(gains, antennas, objective)
    if objective.goal == EFFICIENCY:
        heard = 1.0 if gains.scatter.any() else min(1 - gains.blocked.prod() + _RELATIVE_MARGIN * _RARE, 1.0)
        return float(ceiling * heard * (1 + _RELATIVE_MARGIN))
    rates = _mean_rates(gains, antennas, objective) / math.log(2)
    if objective.goal == MIN_RATE:
        return float(min(ceiling, rates.min())) + _RATE_MARGIN
    return float(min(ceiling, rates @ objective.weights) + _RATE_MARGIN * max(objective.weights.max(), 1.0))


def _least_share(chance: Floats, draws: float) -> Floats:
    """The share of so many `draws` in which an event of this `chance` can be relied on to happen."""
    return np.asarray(np.maximum(chance - np.maximum(_STANDARD_ERRORS * np.sqrt(chance / draws), _ONE_DRAW), 0.0))


def _capacity(snrs: Floats, gains: RandomGains, antennas: Ints, objective: BuiltIn) -> Capacity:
    streams = 1 if objective.scheme.common_stream or objective.scheme.one_guide_each else len(gains.direct)
    return Capacity(snrs, np.minimum(antennas, streams))


def _slots(objective: BuiltIn) -> int:
    """A user has at most one part in so many of the time."""
    return len(objective.weights) if objective.scheme.takes_turns and objective.equal_slots else 1


def _targets(objective: BuiltIn) -> Floats:
    """The rate in bit/s/Hz that each user must get. Multicast has one rate, which must meet the greatest target."""
    rates = objective.target_rates
    return np.full(len(rates), rates.max()) if objective.scheme.common_stream else rates


def _needed_snrs(gains: RandomGains, antennas: Ints, objective: BuiltIn) -> Floats:
    """For each user, the least power·‖H‖² with which it can meet its target."""
    nats = _targets(objective) * math.log(2) * _slots(objective) * (1 - 1e-9)
    return _capacity(np.ones(len(antennas)), gains, antennas, objective).powers(nats)


def _two_states(gains: RandomGains) -> tuple[Floats, Floats]:
    """The chances and mean SNRs (2, users) of having no clear path, and of having one."""
    blocked, scatter = gains.blocked.prod(axis=0), gains.scatter.sum(axis=0)
    direct = gains.mean_direct.sum(axis=0) / np.maximum(1 - blocked, np.finfo(float).eps)
    return np.array([blocked, 1 - blocked]), np.array([scatter, scatter + direct])


def _mean_rates(gains: RandomGains, antennas: Ints, objective: BuiltIn) -> Floats:
    """Each user's mean rate in nats if it had all the power and no interference."""
    chances, snrs = _two_states(gains)
    return np.asarray((chances * _capacity(snrs, gains, antennas, objective).rates()).sum(axis=0) / _slots(objective))


def _ceilings(gains: RandomGains, antennas: Ints) -> Iterator[tuple[float, Gains]]:
    """Ceilings on the gains that ever fewer draws pass, each with its weight in a mean."""
    from scipy.special import gammainccinv  # which takes long to import

    tails = _TAILS if gains.scatter.any() else np.zeros(1)
    for chance, tail in zip(-np.diff(tails, prepend=1.0), tails, strict=True):
        scatter = gains.variance * gammainccinv(antennas, tail / gains.direct.size) if tail else 0.0
        links = (np.sqrt(gains.direct) + np.sqrt(scatter)) ** 2
        yield chance, Gains(links, links.sum(axis=1))


def _from_ceilings(gains: RandomGains, antennas: Ints, objective: BuiltIn) -> float:
    """The mean over the ceilings of the bound without targets."""
    free = copy.copy(objective)
    free.target_rates = np.zeros(len(antennas))
    return sum(chance * value_bound(top, antennas.tolist(), free) for chance, top in _ceilings(gains, antennas))


def _power_from_means(gains: RandomGains, antennas: Ints, objective: BuiltIn) -> float:
    """A mean power, as a share of the limit, that no placement stays under even without interference."""
    (blocked, clear), (dark, lit) = _two_states(gains)
    # In case i, user i is the first with no clear path. In the last case, all have one.
    case, user = np.ogrid[: len(antennas) + 1, : len(antennas)]
    snrs = np.select([user < case, user == case], [lit, dark], blocked * dark + clear * lit)
    chances = np.cumprod(np.r_[1.0, clear]) * np.r_[blocked, 1.0]
    shares = _needed_snrs(gains, antennas, objective) / _slots(objective) / np.maximum(snrs, SILENT)
    needed = shares.max(axis=1) if objective.scheme.common_stream else shares.sum(axis=1)
    return float(chances @ _convex_power(needed))


def _convex_power(shares: Floats) -> Floats:
    """The greatest function under min(1, share) that is convex in 1/share. Above a half it is a tangent."""
    return np.where(shares < 0.5, shares, 1 - 0.25 / np.maximum(shares, 0.5))


def _power_from_ceilings(gains: RandomGains, antennas: Ints, objective: BuiltIn) -> float:
    """Another such mean power, from the least power at each ceiling. This one counts interference."""
    power = 0.0
    for chance, top in _ceilings(gains, antennas):
        share = 10 ** (value_bound(top, antennas.tolist(), objective) / 10 - 3) / objective.watts
        power += chance * min(share, 1.0)
    heard = 1.0 if gains.scatter.any() else np.prod(1 - gains.blocked.prod(axis=0)[_targets(objective) > 0])
    return float(1 - heard + heard * power)


def _outage(gains: RandomGains, antennas: Ints, objective: BuiltIn, draws: float) -> float:
    """A chance that the worst user's outage is not below."""
    from scipy.special import gammainc  # which takes long to import

    direct, variance, blocked = gains.direct.sum(axis=0), gains.variance.max(axis=0), gains.blocked.prod(axis=0)
    room = np.maximum(np.sqrt(_needed_snrs(gains, antennas, objective)) - np.sqrt([0 * direct, direct]), 0.0) ** 2
    out = gammainc(antennas * len(gains.direct), room / variance.clip(SILENT)) if variance.any() else 1.0 * (room > 0)
    chance = float((out[1] + blocked * (out[0] - out[1])).max())
    eased = max(chance - _RELATIVE_MARGIN * max(chance, math.sqrt(_RARE * chance)), 0.0)
    return 1.0 if chance >= 1 else min(eased, float(_least_share(np.array(chance), draws)))
