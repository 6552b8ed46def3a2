"""The feeds of a scenario, and the channels of any placement on them. A *feed* is a guide or a segment of one.

H_k[m, w] = Σ_n α_wn·a_m(x_wn). A row is one antenna of one user, and users with fewer antennas have rows of zeros.
Where kernels work on many positions at once, a real row stands above each imaginary one.
Positions are metres from their guide's first feed, while a feed's Guide counts from its own start.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from pinchwave._arrays import library_of
from pinchwave._jit import kernel, leaf, spliced
from pinchwave._types import Complexes, Floats, Ints, Records
from pinchwave.scenario import Scenario
from pinchwave.scenario.allowed import clipped, pack_segments, segment_edges

from .factor_table import FactorTable
from .guide import (
    ADJUSTABLE,
    Guide,
    amplitudes_of,
    between,
    default_amplitudes,
    guide_of,
    has_two_ports,
    interval_at,
    nearest,
)
from .response import Paths, respond

_KINDS = {float: "f8", int: "i8", complex: "c16", bool: "?", tuple[float, float, float]: "3f8"}
_GUIDE_NUMBERS = [(name, _KINDS[kind]) for name, kind in Guide.__annotations__.items() if kind in _KINDS]
_RANGES = "interval", "pinch", "shared", "near", "whole"
_PLACE = [("start", "f8"), ("signal", "i8"), ("guide", "i8")]
_ENDS = [(f"{end}_{name}", "i8") for name in _RANGES for end in ("first", "end")]
FEED = np.dtype((np.record, np.dtype(_GUIDE_NUMBERS + _PLACE + _ENDS, align=True)))
"""A feed's Guide without its arrays, then its start along its whole guide, its signal and that guide's index.

The ranges index the arrays of all feeds: its allowed intervals, its pinches, the pinches that share its signal, those
from which its own must keep their distance, and those of its whole guide."""

_BLOCK = 512  # positions whose responses are worked out together, so that they stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Layout:
    """Where all pinches may go."""

    wholes: list[Guide]  # the guides, uncut
    owners: Ints  # each feed's guide
    starts: Floats  # each feed's place along its guide
    feeds: list[Guide]  # the feeds

    @classmethod
    def of(cls, scenario: Scenario) -> "Layout":
        """The layout of a scenario."""
        wholes = [guide_of(scenario, index) for index in range(len(scenario.waveguide))]
        stated = [0 if whole.auto else whole.pinches for whole in wholes]
        layout = cls._cut(wholes, [[n] * guide.segments for n, guide in zip(stated, scenario.waveguide, strict=True)])
        assert layout is not None, "the scenario has checked that the pinches fit"
        return layout

    @classmethod
    def _cut(cls, wholes: list[Guide], counts: Sequence[Sequence[int]]) -> "Layout | None":
        parts = [_segments(whole, own) for whole, own in zip(wholes, counts, strict=True)]
        if not all(parts):
            return None
        sizes = list(map(len, parts))
        starts = [np.arange(size) * whole.length / size for whole, size in zip(wholes, sizes, strict=True)]
        return cls(wholes, np.repeat(np.arange(len(parts)), sizes), np.concatenate(starts), list(chain(*parts)))

    def with_counts(self, counts: Sequence[int]) -> "Layout | None":
        """The layout with so many pinches on each feed, or None if they do not fit."""
        by_guide = [np.array(counts)[self.owners == index].tolist() for index in range(len(self.wholes))]
        return self._cut(self.wholes, by_guide)

    @cached_property
    def counts(self) -> list[int]:
        """Each feed's number of pinches; with "auto", the most that fit."""
        return [guide.pinches for guide in self.feeds]

    @cached_property
    def auto(self) -> bool:
        """Whether the number of pinches is free on some feed."""
        return any(guide.auto for guide in self.feeds)

    @cached_property
    def has_two_ports(self) -> bool:
        """Whether any pinches delay or reflect the wave."""
        return any(map(has_two_ports, self.wholes))

    @cached_property
    def reflects(self) -> bool:
        """Whether any pinches reflect."""
        return any(guide.reflection for guide in self.wholes)

    @cached_property
    def adjustable(self) -> bool:
        """Whether any pinches' amplitudes are to be chosen."""
        return any(guide.radiation == ADJUSTABLE for guide in self.wholes)

    @cached_property
    def offsets(self) -> Floats:
        """For each pinch, its feed's start."""
        return np.repeat(self.starts, self.counts)

    @cached_property
    def earliest(self) -> Floats:
        """The placement with each pinch as near the first feed as the others allow."""
        return np.concatenate([guide.earliest for guide in self.feeds]) + self.offsets

    @cached_property
    def latest(self) -> Floats:
        """The placement with each pinch as far from the first feed as the others allow."""
        return np.concatenate([guide.latest for guide in self.feeds]) + self.offsets

    @cached_property
    def allowed(self) -> Floats:
        """The allowed intervals of all feeds, one feed's after another's."""
        sizes = [len(guide.allowed) for guide in self.feeds]
        return np.concatenate([guide.allowed for guide in self.feeds]) + np.repeat(self.starts, sizes)[:, None]

    def split(self, values: Floats) -> list[Floats]:
        """Each feed's part of `values` (…, pinches)."""
        return [values[..., first:end] for first, end in pairwise([0, *accumulate(self.counts[:-1]), None])]

    def counts_in(self, positions: Floats) -> list[int]:
        """How many pinches a placement uses on each feed."""
        return [int((~np.isnan(x)).sum()) for x in self.split(positions)]

    def amplitudes(self, positions: Floats) -> Floats:
        """The α of ascending `positions` (batch, pinches) unless they are adjusted; one row if all rows are alike."""
        if not self.auto:
            return self._fixed_amplitudes
        parts = map(default_amplitudes, self.feeds, self.split(positions))
        return np.hstack([np.broadcast_to(part, (len(positions), part.shape[1])) for part in parts])

    def amplitudes_by_rank(self, positions: Any) -> Any:
        """The same for positions in any order, which may be tensors. The entries for a NaN mean nothing."""
        xp, parts = library_of(positions), []
        for guide, x in zip(self.feeds, self.split(positions), strict=True):
            ones = xp.ones_like(x)
            count = xp.clip(xp.sum(ones * ~xp.isnan(x), axis=-1, keepdims=True), 1, None)
            parts.append(amplitudes_of(guide, count, ones * xp.argsort(xp.argsort(x))))
        return xp.concat(parts, axis=-1)

    @cached_property
    def _fixed_amplitudes(self) -> Floats:
        return np.concatenate([amplitudes_of(guide, guide.pinches) for guide in self.feeds])[None]

    @cached_property
    def records(self) -> Records:
        """The feeds as kernels take them, each with a signal of its own."""
        feeds, number = np.zeros(len(self.feeds), FEED), np.arange(len(self.feeds))
        for name, _ in _GUIDE_NUMBERS:
            feeds[name] = [getattr(feed, name) for feed in self.feeds]
        intervals, pinches = (np.cumsum([0, *sizes]) for sizes in ([len(t.allowed) for t in self.feeds], self.counts))
        joined = np.concatenate([[False], self.owners[1:] == self.owners[:-1], [False]])
        feeds["start"], feeds["signal"], feeds["guide"] = self.starts, number, self.owners
        feeds["first_interval"], feeds["end_interval"] = intervals[:-1], intervals[1:]
        feeds["first_pinch"] = feeds["first_shared"] = pinches[:-1]
        feeds["end_pinch"] = feeds["end_shared"] = pinches[1:]
        feeds["first_near"], feeds["end_near"] = pinches[number - joined[:-1]], pinches[number + 1 + joined[1:]]
        feeds["first_whole"] = pinches[self.owners.searchsorted(self.owners, "left")]
        feeds["end_whole"] = pinches[self.owners.searchsorted(self.owners, "right")]
        return feeds


def _segments(whole: Guide, counts: Sequence[int]) -> list[Guide]:
    """A guide's segments with these counts of pinches, where 0 is "auto". None of them if the pinches do not fit."""
    if len(counts) == 1 and counts[0] == (0 if whole.auto else whole.pinches):
        return [whole]
    edges = segment_edges(whole.length, len(counts), whole.auto)
    earliest = pack_segments(whole.allowed, whole.spacing, edges, counts)
    mirrored = pack_segments(-whole.allowed[::-1, ::-1], whole.spacing, [-edge for edge in edges[::-1]], counts[::-1])
    if earliest is None:
        return []
    latest, segments, first = earliest if mirrored is None else -mirrored[::-1], [], 0
    (x, y, z), (i, j, k) = whole.feed, whole.axis
    for number, count in enumerate(counts):
        start, end = number * whole.length / len(counts), edges[number + 1]
        free = clipped(whole.free, start, end) - start
        allowed = clipped(whole.allowed, start, end) - start if whole.on_sites else free
        low, high = earliest[first : first + count] - start, latest[first : first + count] - start
        feed = x + start * i, y + start * j, z + start * k
        segment = whole._replace(feed=feed, length=end - start, pinches=count, auto=not count)
        segment = segment._replace(free=free, allowed=allowed, earliest=low, latest=high)
        segments.append(segment if count else between(segment, 0.0, end - start))
        first += count
    return segments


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
                    real += amplitudes[n] * a[part, first + n]
                    imag += amplitudes[n] * a[part + 1, first + n]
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
