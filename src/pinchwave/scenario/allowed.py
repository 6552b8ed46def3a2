"""Where pinches may go: sorted closed intervals, shaped (intervals, 2). A site is an interval of no length."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from pinchwave._types import Floats

from .constants import SLACK
from .errors import ScenarioError
from .table import ChannelTable
from .waveguide import Step, Waveguide


def free_stretches(guide: Waveguide) -> Floats:
    """The guide less its keep-out zones, whose own ends stay allowed."""
    stretches, start = [], 0.0
    for low, high in sorted(guide.keep_out):
        if start <= min(low, guide.length):
            stretches.append((start, min(low, guide.length)))
        start = max(start, high)
    if start <= guide.length:
        stretches.append((start, guide.length))
    return np.array(stretches, float).reshape(-1, 2)


def allowed_intervals(guide: Waveguide, tables: Sequence[ChannelTable]) -> tuple[Floats, float]:
    """Where pinches may go, and their least spacing. Sites are those that every table lists and no zone covers."""
    sites: Floats
    if isinstance(guide.sites, Step):
        sites = np.arange(int(guide.length / guide.sites.step + SLACK) + 1, dtype=float) * guide.sites.step
    elif guide.sites is not None:
        sites = np.array(guide.sites)
    elif tables:
        sites = tables[0].positions
    else:
        return free_stretches(guide), guide.min_spacing
    for table in tables:
        known = np.abs(table.positions[table.nearest(sites)] - sites) <= SLACK
        if isinstance(guide.sites, tuple) and not known.all():
            cause = f"site {sites[~known][0]:g} is not in the channel table; list only positions that are"
            raise ScenarioError(cause, "sites")
        sites = sites[known]
    sites = sites[contains(free_stretches(guide), sites)]
    return np.column_stack([sites, sites]), max(guide.min_spacing, 5 * SLACK)  # a site takes one pinch in any case


def contains(intervals: Floats, x: Floats) -> np.typing.NDArray[np.bool_]:
    """Whether each of `x` is in an interval, give or take rounding."""
    if not len(intervals):
        return np.zeros(x.shape, bool)
    index = np.searchsorted(intervals[:, 0], x + SLACK, side="right") - 1
    return np.asarray((index >= 0) & (x <= intervals[index, 1] + SLACK))


def pack(intervals: Floats, spacing: float, count: int) -> Floats:
    """Up to `count` pinches, each as near the feed as it can be. No placement fits more.

    >>> pack(np.array([[0.0, 1.0], [1.2, 3.0]]), 1.0, 9)
    array([0., 1., 2., 3.])
    """
    ends = np.ascontiguousarray(intervals[:, 1])
    placed: list[float] = []
    edge = -np.inf
    while len(placed) < count and (index := int(ends.searchsorted(edge - SLACK / 4))) < len(ends):
        low, high = intervals[index]
        start = min(max(edge, low), high)
        room = count - len(placed)
        if spacing > 0:
            room = int(min(room, (high - start + SLACK / 4) // spacing + 1))
        placed += np.minimum(start + spacing * np.arange(room), high).tolist()
        edge = placed[-1] + spacing
    return np.array(placed)


def clipped(intervals: Floats, low: float, high: float) -> Floats:
    """The parts of the intervals from `low` to `high`. A site that misses them by rounding is kept."""
    if len(intervals) == 1 and intervals[0, 0] <= low and high <= intervals[0, 1]:
        return np.array([[low, high]])
    parts = intervals[bisect_left(intervals[:, 1], low - SLACK / 8) : bisect_right(intervals[:, 0], high + SLACK / 8)]
    return np.minimum(np.maximum(parts, low), high)


def segment_edges(length: float, segments: int, auto: bool) -> list[float]:
    """Where each segment's pinches begin, and the last one's end.

    With "auto", a site on a joint belongs to the later segment alone, so that positions tell which segment has which.
    """
    return [0.0, *(np.arange(1, segments) * length / segments - auto * SLACK / 2).tolist(), length]


def pack_segments(intervals: Floats, spacing: float, edges: Sequence[float], counts: Sequence[int]) -> Floats | None:
    """Like `pack`, with `counts` pinches between each two `edges`. None if they do not fit.

    >>> pack_segments(np.array([[0.0, 4.0]]), 1.25, [0.0, 2.0, 4.0], [2, 1])
    array([0.  , 1.25, 2.5 ])
    """
    (lows, highs), x = intervals.T.tolist(), -np.inf
    placed: list[float] = []
    for start, end, count in zip(edges, edges[1:], counts, strict=False):
        for _ in range(count):
            wanted = max(x + spacing, start)
            index = bisect_left(highs, wanted - SLACK / 8)
            if index == len(highs) or (x := min(max(wanted, lows[index]), highs[index])) > end + SLACK / 8:
                return None
            placed.append(x)
    return np.array(placed)


def check_room(guide: Waveguide, tables: Sequence[ChannelTable]) -> None:
    """Refuse a guide on which its pinches do not fit."""
    (allowed, spacing), auto = allowed_intervals(guide, tables), guide.pinches == "auto"
    if auto and not spacing:
        cause = '"auto" has no best count when pinches may coincide; give sites or a min_spacing above 0'
        raise ScenarioError(cause, "pinches")
    wanted, apart = 1 if auto else int(guide.pinches), f"pinches {guide.min_spacing:.4g} m apart"
    if tables:
        where, mend = f"the {len(allowed)} usable sites that every channel table lists hold", "list more positions"
    elif guide.sites is not None:
        where, mend = f"the {len(allowed)} usable sites hold", "add sites"
    else:
        less = ", less its keep_out zones," if guide.keep_out else ""
        where, mend = f"{guide.length:g} m of guide{less} is too short: it holds", "lengthen the guide"
    if (fits := len(pack(allowed, spacing, wanted))) < wanted:
        cause = f"{where} {fits} {apart}, not {wanted}"
        raise ScenarioError(f"{cause}; use fewer pinches, {mend} or lower min_spacing", "pinches")
    edges = segment_edges(guide.length, guide.segments, auto)
    if guide.segments > 1 and pack_segments(allowed, spacing, edges, [wanted] * guide.segments) is None:
        cause = f"not every segment of {edges[1]:.4g} m has room for {wanted} {apart}"
        raise ScenarioError(f"{cause}; use fewer segments or pinches, or check keep_out and sites", "segments")
