"""`optimal`: the search of docs/optimal.md, by the first of `ROUTES` that suits the link."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import ADJUSTABLE, PROPORTIONAL, amplitudes_of
from pinchwave.channel.link import Link, mean_gain
from pinchwave.lattice.ordered import with_count
from pinchwave.lattice.window import FAINT
from pinchwave.search.placements import padded

from .amplitudes import best_amplitudes
from .angle import by_angle, is_exact
from .node_search import any_placement, by_nodes
from .peak_search import by_peaks
from .polish import SEARCH_DRAWS
from .rule import MAX_ORDERED_PINCHES, Rule, rule_of
from .site_search import by_sites, has_independent_sites
from .sliding import slide

__all__ = ["best_amplitudes", "is_exact", "optimal"]

SITE_RESPONSES_A_CALL = 20_000  # values of a(x), over users: enough to hide a call's cost, and they stay in the cache
SLIDING_KEEPS = 0.99  # of the gain, or 0.04 dB less, unless a zone, a shadow or the spacing is in the way
ALL_COUNTS = 8  # where "auto" compares numbers of pinches, it tries all up to this many...
MAX_CLIMBED_COUNT = 64  # ...and past this many, the gain is too flat in the number to need any but the first stride
STRIDES_A_COUNT = 4  # the first stride of the climb is the number over this


def optimal(link: Link, antennas: Floats) -> Floats:
    """The placement with the highest SNR that the search finds. `bound` says how near the best that is.

    Args:
        link: The guide, the obstacles and the uncertainty.
        antennas: The user's antennas in metres, shaped (batch, antennas, 3).

    Returns:
        Metres from the feed, shaped (batch, pinches). With `pinches = "auto"`, short rows end in NaN.
        Adjustable pinches are placed for the amplitudes that `best_amplitudes` then gives.
    """
    return next(search for suits, search in ROUTES if suits(link))(link, antennas)


def _count_changes_weights(link: Link) -> bool:
    """Whether a step cannot choose the number of pinches, since their weights or incoherent part depend on it."""
    guide = link.guide
    return guide.auto and bool(guide.radiation == PROPORTIONAL or guide.through_phase or link.position_error)


def _by_count(link: Link) -> Floats:
    """The best of fixed numbers of pinches: of all where few fit, or else uphill from the number that a step chooses.

    The incoherent part does not grow with the number, so it favours the few strongest places. In the limit that is one.
    """
    guide, gain = link.guide, partial(_gain, link)

    @cache
    def fixed(count: int) -> tuple[float, Floats]:
        x = optimal(replace(link, guide=with_count(guide, count)), link.antennas[None])[0]
        return gain(x), x

    def best_of(*counts: int) -> int:
        return max((count for count in counts if 1 <= count <= guide.pinches), key=lambda count: fixed(count)[0])

    if guide.pinches <= ALL_COUNTS or is_exact(link):
        return fixed(best_of(*range(1, guide.pinches + 1)))[1]
    chosen = by_nodes(_without_through_phase(link))
    best = best_of(len(chosen), 1)
    stride = max(best // STRIDES_A_COUNT, 1) if best <= MAX_CLIMBED_COUNT or link.position_error else 0
    while stride:
        better = best_of(best, best - stride, best + stride)
        if better == best:
            stride = stride // 2 if best <= MAX_CLIMBED_COUNT else 0
        best, stride = better, min(stride, max(better // STRIDES_A_COUNT, 1))
    return max(fixed(best)[1], chosen, key=gain)


def _for_each(search: Callable[[Link], Floats], link: Link, antennas: Floats) -> Floats:
    return padded([search(link.at(points)) for points in antennas])


def _on_sites(search: Callable[[Rule, Floats, Floats], Floats], link: Link, antennas: Floats) -> Floats:
    """Give `search` each user's a(x) at all sites, scaled to a greatest norm of 1."""
    guide, rule, sites, found = link.guide, rule_of(link.guide), link.guide.allowed[:, 0].copy(), []
    for a in _responses(link, sites, antennas):
        peak = math.sqrt((a * a).sum(axis=0).max())
        found.append(search(rule, sites, a / peak) if peak > FAINT else any_placement(guide))
    return padded(found)


def _responses(link: Link, sites: Floats, antennas: Floats) -> Iterator[Floats]:
    """a(x), shaped (2·antennas, sites), for each user. Few sites are worked out for many users in one call."""
    step = max(SITE_RESPONSES_A_CALL // (len(sites) * antennas.shape[1]), 1) if link.table is None else 1
    for start in range(0, len(antennas), step):
        some = antennas[start : start + step]
        a = link.at(some.reshape(-1, 3)).response(sites)
        yield from np.ascontiguousarray(np.stack([a.real, a.imag], axis=1)).reshape(len(some), -1, len(sites))


def _slides_with_certainty(link: Link) -> bool:
    """Whether peaks and slides serve. They also need a slow envelope, which the user's own factor may lack."""
    return link.factors.smooth and not (link.guide.on_sites or link.guide.auto or link.uncertain)


def _by_peaks_or_nodes(link: Link, antennas: Floats) -> Floats:
    guide = link.guide
    positions = by_peaks(guide, rule_of(guide), link.at(antennas.reshape(-1, 3)).nominal, antennas.shape[1])
    for declined in np.flatnonzero(np.isnan(positions[:, 0])):
        positions[declined] = by_nodes(link.at(antennas[declined]))
    return positions


def _without_through_phase(link: Link) -> Link:
    return replace(link, guide=link.guide._replace(through_phase=0.0))


def _by_sliding_or_nodes(link: Link, antennas: Floats) -> Floats:
    """The design without a through phase, with each pinch slid back into phase. Where that loses, also `by_nodes`."""
    guide, positions = link.guide, optimal(_without_through_phase(link), antennas)
    kept = slide(guide, rule_of(guide), link.at(antennas.reshape(-1, 3)).nominal, positions)
    for row in np.flatnonzero(kept < SLIDING_KEEPS if guide.pinches <= MAX_ORDERED_PINCHES else []):
        own = link.at(antennas[row])
        positions[row] = max(positions[row], by_nodes(own), key=partial(_gain, own))
    return positions


def _gain(link: Link, x: Floats) -> float:
    free = link.guide.radiation == ADJUSTABLE
    alpha = best_amplitudes(link, link.antennas[None], x[None])[0] if free else amplitudes_of(link.guide, len(x))
    return mean_gain(link, x, alpha, SEARCH_DRAWS)


# Whether a route suits a link, and its search for a batch of users.
ROUTES: list[tuple[Callable[[Link], bool], Callable[[Link, Floats], Floats]]] = [
    (_count_changes_weights, partial(_for_each, _by_count)),
    (is_exact, partial(_on_sites, by_angle)),
    (has_independent_sites, partial(_on_sites, by_sites)),
    (lambda link: _slides_with_certainty(link) and link.guide.through_phase != 0, _by_sliding_or_nodes),
    (_slides_with_certainty, _by_peaks_or_nodes),
    (lambda link: True, partial(_for_each, by_nodes)),
]
