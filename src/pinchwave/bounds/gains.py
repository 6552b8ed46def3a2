"""Bounds on the users' gains in a network, from bounds on each link's. The proofs are in docs/multi-user-bound.md."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.network import Network
from pinchwave.channel.strength import peak_gains

from .single_link import best_gain_bound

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
    users, guides = network.users, range(len(network.feeds))
    unlike = any(link.table is not None for link in users) or network.has_factors  # a factor may depend on the user
    if len(users) == 1 or unlike or len(guides) * sum(network.sizes) > _JOINT_ENTRIES:
        return np.full(len(guides), math.inf)
    antennas = np.concatenate([link.antennas for link in users])
    return np.array([best_gain_bound(network.link(guide, 0).at(antennas), 0.0) for guide in guides])
