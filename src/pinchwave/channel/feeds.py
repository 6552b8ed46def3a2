"""All feeds and users of a scenario as plain arrays, and the channels of any placement.

H_k[m, w] = Σ_n α_wn·a_m(x_wn). A row is one antenna of one user, and users with fewer antennas have rows of zeros.
Where kernels work on many positions at once, a real row stands above each imaginary one.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import kernel, leaf, spliced
from pinchwave._types import Complexes, Floats, Records

from .factor_table import FactorTable
from .guide import Guide, interval_at, nearest
from .response import Paths, respond

_KINDS = {float: "f8", int: "i8", complex: "c16", bool: "?", tuple[float, float, float]: "3f8"}
GUIDE_NUMBERS = [(name, _KINDS[kind]) for name, kind in Guide.__annotations__.items() if kind in _KINDS]
_RANGES = "interval", "pinch", "shared", "near", "whole"
_PLACE = [("start", "f8"), ("signal", "i8"), ("guide", "i8")]
_ENDS = [(f"{end}_{name}", "i8") for name in _RANGES for end in ("first", "end")]
FEED = np.dtype((np.record, np.dtype(GUIDE_NUMBERS + _PLACE + _ENDS, align=True)))
"""A feed's Guide without its arrays, then its start along its whole guide, its signal and that guide's index.

The ranges index the arrays of all feeds: its allowed intervals, its pinches, the pinches that share its signal, those
from which its own must keep their distance, and those of its whole guide."""

_BLOCK = 512  # positions whose responses are worked out together, so that they stay in the processor's cache


class Feeds(NamedTuple):
    """The feeds, as seen from one place of the users."""

    feeds: Records  # (feeds) of FEED
    rows: Records  # (feeds, rows), as in Paths, with places counted from each feed's own start
    shadows: Floats  # (feeds, rows, obstacles, 3), as in Paths
    factors: FactorTable  # of all feeds
    allowed: Floats  # (intervals, 2)
    latest: Floats  # (pinches): the highest place that leaves room for the pinches after it
    measured: Floats  # (2·rows, intervals): a(x) at the sites if a user has a channel table; otherwise empty
    users: int


@spliced
def paths_of(guides: Feeds, feed: int) -> Paths:
    """The paths from one feed to all users."""
    return Paths(guides.rows[feed], guides.shadows[feed], guides.factors)


@spliced
def allowed_on(guides: Feeds, feed: int) -> Floats:
    """The intervals where a feed's pinches may go."""
    return guides.allowed[guides.feeds[feed].first_interval : guides.feeds[feed].end_interval]


@leaf
def _look_up(guides: Feeds, feed: int, x: Floats, out: Floats) -> None:
    sites = allowed_on(guides, feed)
    for n in range(len(x)):
        site = max(interval_at(sites, x[n]), 0)
        if site + 1 < len(sites) and sites[site + 1, 0] - x[n] < x[n] - sites[site, 0]:
            site += 1
        for part in range(len(out)):
            out[part, n] = guides.measured[part, guides.feeds[feed].first_interval + site]


@kernel
def responses(guides: Feeds, feed: int, x: Floats) -> Floats:
    """a(x) of one feed, shaped (2·rows, len(x))."""
    guide, out = guides.feeds[feed], np.empty((2 * guides.rows.shape[1], len(x)))
    if guides.measured.size:
        _look_up(guides, feed, x, out)
        return out
    own = x
    if guide.start:
        own = np.empty(len(x))
        for n in range(len(x)):
            own[n] = x[n] - guide.start
    respond(paths_of(guides, feed), own, out)
    return out


@kernel
def channels_of(guides: Feeds, positions: Floats, amplitudes: Floats) -> Complexes:
    """H (batch, users, antennas, feeds) for `positions` (batch, pinches), which may stop short on the last feed.

    `amplitudes` has a row for each placement, or one for all. A pinch with none may stand at NaN.
    """
    rows = guides.rows.shape[1]
    channels = np.empty((len(positions), guides.users, rows // guides.users, len(guides.feeds)), np.complex128)
    for feed in range(len(guides.feeds)):
        first = guides.feeds[feed].first_pinch
        count = (positions.shape[1] if feed == len(guides.feeds) - 1 else guides.feeds[feed].end_pinch) - first
        step = max(_BLOCK // count, 1)
        for start in range(0, len(positions), step):
            size = min(step, len(positions) - start)
            x = np.empty(size * count)
            for b in range(size):
                for n in range(count):
                    x[b * count + n] = positions[start + b, first + n]
            a = responses(guides, feed, x)
            for b in range(size):
                shares = amplitudes[min(start + b, len(amplitudes) - 1)][first : first + count]
                add_up(a, b * count, shares, channels[start + b], feed)
    return channels


@leaf
def add_up(a: Floats, first: int, amplitudes: Floats, channels: Complexes, column: int) -> None:
    """Write Σ α·a, over the columns of `a` from `first` on, into one column of `channels` (users, antennas, …)."""
    antennas = channels.shape[1]
    for k in range(len(channels)):
        for m in range(antennas):
            real, imag, part = 0.0, 0.0, 2 * (k * antennas + m)
            for n in range(len(amplitudes)):
                if amplitudes[n]:
                    real, imag = (
                        real + amplitudes[n] * a[part, first + n],
                        imag + amplitudes[n] * a[part + 1, first + n],
                    )
            channels[k, m, column] = complex(real, imag)


@leaf
def make_room(guides: Feeds, positions: Floats) -> None:
    """Move positions, ascending on each feed, to the nearest feasible ones, from the first feed onward."""
    for feed in range(len(guides.feeds)):
        guide, allowed = guides.feeds[feed], allowed_on(guides, feed)
        for n in range(guide.first_pinch, guide.end_pinch):
            low = positions[n - 1] + guide.spacing if n > guide.first_near else -math.inf
            positions[n] = nearest(allowed, positions[n], max(low, allowed[0, 0]), guides.latest[n])


@kernel
def made_feasible(guides: Feeds, positions: Floats) -> Floats:
    """`make_room` for each of `positions` (batch, pinches), in place."""
    for row in range(len(positions)):
        make_room(guides, positions[row])
    return positions
