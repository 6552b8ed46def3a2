"""Bounds on the users' gains in a network, certain or random, from those on each link's. See docs/bound.md."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.bounds.link.bound import best_gain_bound
from pinchwave.channel.network import Network
from pinchwave.channel.strength import offsets_from, peak_gains

_FINE_LINKS = 30  # at effort 1, get a share of it; each also has a fixed cost of some tens of milliseconds
_COARSE_LINKS = 600  # at effort 1, get at least the triangle bound, which takes some tenths of a millisecond
_JOINT_ENTRIES = 2048  # guides × antennas, up to which all users are also bounded as one; more take too long


class Gains(NamedTuple):
    """Values that no placement exceeds, for each of the signals that the feeding leaves."""

    links: Floats  # (signals, users): on the squared norm of one column of a user's H
    joint: Floats  # (signals): on the sum of these over the users, in one placement

    def times(self, snr: float) -> "Gains":
        """The same gains as SNRs at full power, for P/σ² = `snr`."""
        return Gains(self.links * snr, self.joint * snr)


def gain_bounds(network: Network, feeding: str, effort: float) -> Gains:
    """The bounds for a network whose guides are fed in this way."""
    links = link_bounds(network, effort)
    return Gains(fed(links, feeding), fed(np.minimum(links.sum(axis=1), _joint_bounds(network)), feeding))


def fed(gains: Floats, feeding: str) -> Floats:
    """From bounds for each guide (guides, …) to bounds for each signal (signals, …)."""
    if feeding == "select":
        return np.asarray(gains.max(axis=0, keepdims=True))
    if feeding == "aggregate":
        return np.asarray(np.sqrt(gains).sum(axis=0, keepdims=True) ** 2 / len(gains))
    return gains


def link_bounds(network: Network, effort: float) -> Floats:
    """(guides, users). The links that may carry the greatest part of their user's gain get the most work."""
    users, more = network.users, max(effort, 1.0)
    if any(link.table is not None for link in users):
        gains = np.full((len(network.feeds), len(users)), math.inf)
        order = np.arange(gains.size)
    else:
        gains = np.array([_all_at_peak(network, feed) for feed in range(len(network.feeds))])
        order = np.argsort(-gains / gains.sum(axis=0), axis=None, kind="stable")[: round(_COARSE_LINKS * more)]
    fine = min(len(order), round(_FINE_LINKS * more))
    for rank, entry in enumerate(order.tolist()):
        feed, user = divmod(entry, len(users))
        share = effort / (fine + min(len(gains), fine)) if rank < fine else 0.0
        gains[feed, user] = min(gains[feed, user], best_gain_bound(network.link(feed, user), share))
    return gains


def _all_at_peak(network: Network, feed: int) -> list[float]:
    """For each user, the gain if all pinches of a feed stood in phase where each antenna is served best."""
    guide, users = network.feeds[feed], range(len(network.users))
    return [guide.pinches * guide.radiated * peak_gains(network.link(feed, user)).sum() for user in users]


def _joint_bounds(network: Network) -> Floats:
    """For each guide, the triangle bound for all users' antennas as one receiver; ∞ where that is not worked out."""
    users, feeds = network.users, range(len(network.feeds))
    unlike = any(link.table is not None for link in users) or network.has_factors  # a factor may depend on the user
    if len(users) == 1 or unlike or len(feeds) * sum(network.sizes) > _JOINT_ENTRIES:
        return np.full(len(feeds), math.inf)
    antennas = np.concatenate([link.antennas for link in users])
    return np.array([best_gain_bound(network.link(feed, 0).at(antennas), 0.0) for feed in feeds])


class RandomGains(NamedTuple):
    """Bounds for each signal and user (signals, users), from above but for the chance."""

    direct: Floats  # on the squared norm of the column's direct part, in every draw
    mean_direct: Floats  # on its mean
    scatter: Floats  # on the mean squared norm of its scattered part
    variance: Floats  # on the variance of that part at any one antenna
    blocked: Floats  # from below, on the chance that no path is clear

    def times(self, snr: float) -> "RandomGains":
        """The same gains as SNRs at full power, for P/σ² = `snr`."""
        direct, mean_direct, scatter, variance = (gain * snr for gain in self[:-1])
        return RandomGains(direct, mean_direct, scatter, variance, self.blocked)


def random_gains(network: Network, effort: float) -> RandomGains:
    """The bounds for a network. Only where nothing but scatter is random can `effort` tighten them."""
    random, feeding = network.randomness, network.feeding
    links = np.array([_link(network, feed, user) for feed, user in np.ndindex(len(network.feeds), len(network.users))])
    powers, variance, clear, blocked = links.T.reshape(4, len(network.feeds), -1)
    direct = powers * np.array(network.layout.counts)[:, None]
    if not random.has_errors:
        direct = np.minimum(direct, link_bounds(network, 0.0))  # the triangle bound, which blockage cannot pass
        powers, variance = np.minimum(powers, direct), np.minimum(variance, direct)
        if effort and not random.blockage:
            direct = np.minimum(direct, link_bounds(network, effort))
    mean = clear * (direct if random.blocker_width else clear * direct + (1 - clear) * powers)
    if feeding != "multiplex":
        combine = np.max if feeding == "select" else np.mean
        powers, variance = combine(powers, axis=0)[None], combine(variance, axis=0)[None]
        blocked = (blocked.min(axis=0) if feeding == "select" else blocked.prod(axis=0))[None]
    direct, mean = (fed(gain, feeding) * (1 - random.scattered) for gain in (direct, mean))
    return RandomGains(direct, mean, powers * random.scattered, variance * random.scattered, blocked)


def _link(network: Network, feed: int, user: int) -> tuple[float, float, float, float]:
    """Bounds on Σα²‖a‖², on that at one antenna, on one path's chance to be clear, and on the chance that none is."""
    guide, random, antennas = network.feeds[feed], network.randomness, network.users[user].antennas
    powers = guide.radiated * peak_gains(network.link(feed, user))
    across, along = offsets_from(guide, antennas.mean(axis=0, keepdims=True) if len(antennas) else np.zeros((1, 3)))
    # The i nearest of the blockers' stretches span more than i − 2 widths.
    along = np.maximum(along, (np.arange(guide.pinches) - 1) * random.blocker_width / 2)
    clear = np.exp(-random.blockage * np.hypot(across, along) ** random.blockage_exponent)
    return powers.sum(), powers.max(), clear[0], float(np.prod(1 - clear))
