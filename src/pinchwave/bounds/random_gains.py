"""What holds for the users' random gains in every placement. The proofs are in docs/random-bound.md."""

from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.network import Network
from pinchwave.channel.strength import offsets_from, peak_gains

from .gains import fed, link_bounds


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
    pairs = [[(feed, user) for user in range(len(network.users))] for feed in range(len(network.feeds))]
    links = np.array([[_link(network, *pair) for pair in row] for row in pairs])
    powers, variance, clear, blocked = links.transpose(2, 0, 1)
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
    guide, random = network.feeds[feed], network.randomness
    powers = guide.radiated * peak_gains(network.link(feed, user))
    across, along = offsets_from(guide, _centre(network, user))
    # The i nearest of the blockers' stretches span more than i − 2 widths.
    along = np.maximum(along, (np.arange(guide.pinches) - 1) * random.blocker_width / 2)
    clear = np.exp(-random.blockage * np.hypot(across, along) ** random.blockage_exponent)
    return powers.sum(), powers.max(), clear[0], float(np.prod(1 - clear))


def _centre(network: Network, user: int) -> Floats:
    antennas = network.users[user].antennas
    return antennas.mean(axis=0, keepdims=True) if len(antennas) else np.zeros((1, 3))
