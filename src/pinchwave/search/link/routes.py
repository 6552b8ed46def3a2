"""`optimal`: the search of docs/optimal.md, by the fastest route that suits the link.

1. One antenna on sites goes to `by_angle`, which is exact. Several go to `by_sites`, if no sites are too close.
2. Sliding pinches with no error or band go to `by_peaks`, a whole batch at a time.
3. Everything else, and whatever `by_peaks` declines, goes to `by_nodes`.

Proportional and adjustable radiation go to `by_radiation_angle` in case 1, and otherwise to `by_radiation`.
Under a position error, "auto" also tries fixed numbers of pinches (`_by_count_under_position_error`).
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.guide import ADJUSTABLE, EQUAL, Guide, amplitudes_of
from pinchwave.channel.link import Link, mean_gain
from pinchwave.lattice.ordered import with_count
from pinchwave.lattice.window import FAINT
from pinchwave.search.placements import padded

from .amplitudes import best_amplitudes
from .angle_search import by_angle
from .node_search import any_placement, by_nodes
from .peak_search import by_peaks
from .radiation_angle import by_radiation_angle, is_affordable
from .radiation_search import by_radiation
from .radiation_tuning import ALL_COUNTS
from .site_search import by_sites, has_independent_sites
from .tuning import COUNT_SHRINK, MAX_EXACT_SITES, SEARCH_DRAWS, SITE_RESPONSES_A_CALL

__all__ = ["best_amplitudes", "is_exact", "optimal"]


def optimal(link: Link, antennas: Floats) -> Floats:
    """The placement with the highest SNR that the search finds. `bound` says how near the best that is.

    Args:
        link: The guide, the obstacles and the uncertainty.
        antennas: The user's antennas in metres, shaped (batch, antennas, 3).

    Returns:
        Metres from the feed, shaped (batch, pinches). With `pinches = "auto"`, short rows end in NaN.
        Adjustable pinches are placed for the amplitudes that `best_amplitudes` then gives.
    """
    if is_exact(link) or has_independent_sites(link):
        return padded([_best_sites(link.guide, a) for a in _responses_at_sites(link, antennas)])
    if link.guide.auto and link.position_error:
        return padded([_by_count_under_position_error(link.at(points)) for points in antennas])
    if link.guide.radiation != EQUAL:
        return padded([by_radiation(link.at(points)) for points in antennas])
    if not _slides_with_certainty(link):
        return padded([by_nodes(link.at(points)) for points in antennas])
    positions = by_peaks(link.guide, link.at(antennas.reshape(-1, 3)).nominal, antennas.shape[1])
    for declined in np.flatnonzero(np.isnan(positions[:, 0])):
        positions[declined] = by_nodes(link.at(antennas[declined]))
    return positions


def is_exact(link: Link) -> bool:
    """Whether `optimal` gives the exact optimum: for one antenna on sites, with no error or bandwidth."""
    guide = link.guide
    affordable = len(guide.allowed) <= MAX_EXACT_SITES if guide.radiation == EQUAL else is_affordable(guide)
    return guide.on_sites and link.size == 1 and not link.uncertain and affordable


def _slides_with_certainty(link: Link) -> bool:
    return not (link.guide.on_sites or link.guide.auto or link.uncertain)


def _by_count_under_position_error(link: Link) -> Floats:
    """The best of fixed numbers of pinches: all where few fit, or else uphill from the best for the coherent part.

    The incoherent part does not grow with the number, so it favours the few strongest places. In the limit that is one.
    """
    guide, search = link.guide, by_nodes if link.guide.radiation == EQUAL else by_radiation

    def gain(x: Floats) -> float:
        free = guide.radiation == ADJUSTABLE
        alpha = best_amplitudes(link, link.antennas[None], x[None])[0] if free else amplitudes_of(guide, len(x))
        return mean_gain(link, x, alpha, SEARCH_DRAWS)

    def fixed(count: int) -> Floats:
        return search(replace(link, guide=with_count(guide, count)))

    best = search(link)
    if guide.pinches <= ALL_COUNTS:
        return max([best, *map(fixed, range(1, guide.pinches + 1))], key=gain)
    best = max([best, fixed(1), fixed(len(best))], key=gain)
    for ratio in COUNT_SHRINK, 1 / COUNT_SHRINK:
        while 1 <= (count := (math.floor if ratio < 1 else math.ceil)(len(best) * ratio)) <= guide.pinches:
            if not gain(other := fixed(count)) > gain(best):
                break
            best = other
    return best


def _responses_at_sites(link: Link, antennas: Floats) -> Iterator[Complexes]:
    """a(x), shaped (antennas, sites), for each user. Few sites are worked out for many users in one call."""
    sites = link.guide.allowed[:, 0].copy()
    step = max(SITE_RESPONSES_A_CALL // (len(sites) * antennas.shape[1]), 1) if link.table is None else 1
    for start in range(0, len(antennas), step):
        some = antennas[start : start + step]
        yield from link.at(some.reshape(-1, 3)).response(sites).reshape(len(some), -1, len(sites))


def _best_sites(guide: Guide, a: Complexes) -> Floats:
    sites, peak = guide.allowed[:, 0].copy(), math.sqrt((a.real**2 + a.imag**2).sum(axis=0).max())
    if not peak > FAINT:
        return any_placement(guide)
    if len(a) > 1:
        return by_sites(guide, sites, a / peak)
    if guide.radiation != EQUAL:
        return by_radiation_angle(guide, sites, a[0] / peak)
    return by_angle(sites, a[0] / peak, guide.pinches, guide.spacing, guide.auto)
