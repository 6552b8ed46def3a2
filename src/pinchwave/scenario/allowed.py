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


def usable_sites(guide: Waveguide, tables: Sequence[ChannelTable]) -> Floats | None:
    """The sites that every table lists and no zone covers, or None where pinches slide freely."""
    sites: Floats
    if isinstance(guide.sites, Step):
        sites = np.arange(int(guide.length / guide.sites.step + SLACK) + 1, dtype=float) * guide.sites.step
    elif guide.sites is not None:
        sites = np.array(guide.sites)
    elif tables:
        sites = tables[0].positions
    else:
        return None
    for table in tables:
        known = np.abs(table.positions[table.nearest(sites)] - sites) <= SLACK
        if isinstance(guide.sites, tuple) and not known.all():
            raise ScenarioError(f"site {sites[~known][0]:g} is not in the channel table; list only positions that are")
        sites = sites[known]
    return sites[contains(free_stretches(guide), sites)]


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


def site_spacing(guide: Waveguide) -> float:
    """The spacing rule on sites, where even `min_spacing = 0` allows only one pinch a site."""
    return max(guide.min_spacing, 5 * SLACK)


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


def check_room(guide: Waveguide, tables: Sequence[ChannelTable], key: str) -> None:
    """Refuse a guide on which its pinches do not fit."""
    try:
        sites = usable_sites(guide, tables)
    except ScenarioError as error:
        raise ScenarioError(error.cause, f"{key}.sites") from None
    if guide.pinches == "auto" and sites is None and guide.min_spacing == 0:
        cause = '"auto" has no best count when pinches may coincide; give sites or a min_spacing above 0'
        raise ScenarioError(cause, f"{key}.pinches")
    wanted = 1 if guide.pinches == "auto" else guide.pinches
    if sites is None:
        fits = len(pack(free_stretches(guide), guide.min_spacing, wanted))
        where = f"{guide.length:g} m of guide" + (", less its keep_out zones," if guide.keep_out else "")
        where, mend = f"{where} is too short: it holds", "lengthen the guide"
    else:
        fits = len(pack(np.column_stack([sites, sites]), site_spacing(guide), wanted))
        where, mend = f"the {len(sites)} usable sites hold", "add sites"
        if tables:
            where, mend = f"the {len(sites)} usable sites that every channel table lists hold", "list more positions"
    if fits < wanted:
        cause = f"{where} {fits} pinches {guide.min_spacing:.4g} m apart, not {wanted}"
        raise ScenarioError(f"{cause}; use fewer pinches, {mend} or lower min_spacing", f"{key}.pinches")
    if guide.segments > 1:
        allowed = free_stretches(guide) if sites is None else np.column_stack([sites, sites])
        spacing = guide.min_spacing if sites is None else site_spacing(guide)
        edges = segment_edges(guide.length, guide.segments, guide.pinches == "auto")
        if pack_segments(allowed, spacing, edges, [wanted] * guide.segments) is None:
            cause = (
                f"not every segment of {edges[1]:.4g} m has room for {wanted} pinches {guide.min_spacing:.4g} m apart"
            )
            raise ScenarioError(
                f"{cause}; use fewer segments or pinches, or check keep_out and sites", f"{key}.segments"
            )
