"""The guides of a scenario, cut into segments. From here on a *feed* is a guide or a segment: whatever is fed apart.

Positions are metres from their guide's first feed, while a feed's Guide counts from its own start.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from pinchwave._arrays import library_of
from pinchwave._types import Floats, Ints, Records
from pinchwave.scenario import Scenario
from pinchwave.scenario.allowed import clipped, pack, pack_segments, segment_edges
from pinchwave.scenario.constants import MAX_PINCHES

from .feeds import FEED, GUIDE_NUMBERS
from .guide import Guide, amplitudes_of, default_amplitudes, guide_of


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
        counts = [
            [0 if whole.auto else whole.pinches] * g.segments
            for whole, g in zip(wholes, scenario.waveguide, strict=True)
        ]
        layout = cls._cut(wholes, counts)
        assert layout is not None, "the scenario has checked that the pinches fit"
        return layout

    @classmethod
    def of_guides(cls, feeds: list[Guide]) -> "Layout":
        """Guides without segments."""
        return cls(feeds, np.arange(len(feeds)), np.zeros(len(feeds)), feeds)

    @classmethod
    def _cut(cls, wholes: list[Guide], counts: Sequence[Sequence[int]]) -> "Layout | None":
        parts = [_segments(whole, own) for whole, own in zip(wholes, counts, strict=True)]
        if not all(parts):
            return None
        starts = np.concatenate(
            [np.arange(len(own)) * whole.length / len(own) for whole, own in zip(wholes, parts, strict=True)]
        )
        return cls(
            wholes, np.repeat(np.arange(len(parts)), list(map(len, parts))), starts, [t for own in parts for t in own]
        )

    def with_counts(self, counts: Sequence[int]) -> "Layout | None":
        """The layout with so many pinches on each feed, or None if they do not fit."""
        return self._cut(
            self.wholes, [np.array(counts)[self.owners == index].tolist() for index in range(len(self.wholes))]
        )

    @cached_property
    def counts(self) -> list[int]:
        """Each feed's number of pinches; with "auto", the most that fit."""
        return [guide.pinches for guide in self.feeds]

    @cached_property
    def auto(self) -> bool:
        """Whether the number of pinches is free on some feed."""
        return any(guide.auto for guide in self.feeds)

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
        keys = list(zip(self.owners.tolist(), self.counts, strict=True))
        shares = {key: amplitudes_of(self.wholes[key[0]], key[1]) for key in set(keys)}
        return np.concatenate([shares[key] for key in keys])[None]

    @cached_property
    def records(self) -> Records:
        """The feeds as kernels take them, each with a signal of its own."""
        feeds, number = np.zeros(len(self.feeds), FEED), np.arange(len(self.feeds))
        for name, _ in GUIDE_NUMBERS:
            feeds[name] = [getattr(feed, name) for feed in self.feeds]
        intervals, pinches = (np.cumsum([0, *sizes]) for sizes in ([len(t.allowed) for t in self.feeds], self.counts))
        feeds["start"], feeds["signal"] = self.starts, number
        feeds["first_interval"], feeds["end_interval"] = intervals[:-1], intervals[1:]
        feeds["first_pinch"] = feeds["first_shared"] = pinches[:-1]
        feeds["end_pinch"] = feeds["end_shared"] = pinches[1:]
        joined = np.concatenate([[False], self.owners[1:] == self.owners[:-1], [False]])
        feeds["first_near"], feeds["end_near"] = pinches[number - joined[:-1]], pinches[number + 1 + joined[1:]]
        feeds["guide"] = self.owners
        feeds["first_whole"], feeds["end_whole"] = (
            pinches[self.owners.searchsorted(self.owners, side)] for side in ("left", "right")
        )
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
        place: dict[str, Any] = {"feed": (x + start * i, y + start * j, z + start * k), "length": end - start}
        segment = whole._replace(
            **place, pinches=count, auto=not count, free=free, allowed=allowed, earliest=low, latest=high
        )
        segments.append(segment if count else between(segment, 0.0, end - start))
        first += count
    return segments


def between(guide: Guide, low: float, high: float) -> Guide:
    """A feed whose pinches must stay between two places, taken alone."""
    allowed = clipped(guide.allowed, low, high)
    earliest = pack(allowed, guide.spacing, MAX_PINCHES if guide.auto else guide.pinches)
    latest = -pack(-allowed[::-1, ::-1], guide.spacing, len(earliest))[::-1]
    rules = {
        "pinches": len(earliest),
        "earliest": earliest,
        "latest": latest if len(latest) == len(earliest) else earliest,
    }
    return guide._replace(free=clipped(guide.free, low, high), allowed=allowed, **rules)  # type: ignore[arg-type]
