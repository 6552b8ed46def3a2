"""`optimal`: the search of docs/optimal.md, by the first route that suits the link."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.channel.guide import ADJUSTABLE, PROPORTIONAL, Guide, amplitudes_of, make_feasible
from pinchwave.channel.link import Link, mean_gain
from pinchwave.channel.response import Paths, some_rows
from pinchwave.channel.strength import phase_rates, smooth_pieces
from pinchwave.lattice.ordered import with_count
from pinchwave.lattice.window import FAINT, SHADOW_MARGIN
from pinchwave.search.placements import padded

from .amplitudes import best_amplitudes
from .angle import by_angle, is_exact
from .node_search import any_placement, by_nodes
from .peak_search import MAX_ENTRIES, POLISH_TOLERANCE, by_peaks
from .polish import SEARCH_DRAWS, gain, new_workspace, polish
from .rule import MAX_ORDERED_PINCHES, Rule, rule_of

__all__ = ["best_amplitudes", "is_exact", "optimal"]

SITE_RESPONSES_A_CALL = 20_000  # values of a(x), over users: enough to hide a call's cost, and they stay in the cache
SLOWEST_RATE = 0.1  # cycles for each wavelength, so that a slide stays finite where the phase is stationary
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
    if _count_changes_weights(link):
        return padded([_by_count(link.at(points)) for points in antennas])
    if is_exact(link):
        return _by_angles(link, antennas)
    if not _suits_compiled_tables(link):
        return padded([by_nodes(link.at(points)) for points in antennas])
    if link.guide.through_phase and not link.guide.on_sites:
        return _by_sliding_or_nodes(link, antennas)
    return _by_peaks_or_nodes(link, antennas)


def _count_changes_weights(link: Link) -> bool:
    """Whether a step cannot choose the number of pinches, since their weights or incoherent part depend on it."""
    guide = link.guide
    return guide.auto and bool(guide.radiation == PROPORTIONAL or guide.through_phase or link.position_error)


def _by_count(link: Link) -> Floats:
    """The best of fixed numbers of pinches: of all where few fit, or else uphill from the number that a step chooses.

    The incoherent part does not grow with the number, so it favours the few strongest places. In the limit that is one.
    """
    guide = link.guide

    @cache
    def fixed(count: int) -> tuple[float, Floats]:
        x = optimal(replace(link, guide=with_count(guide, count)), link.antennas[None])[0]
        return _mean_gain(link, x), x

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
    return max(fixed(best)[1], chosen, key=partial(_mean_gain, link))


def _by_angles(link: Link, antennas: Floats) -> Floats:
    """The exact optimum for each user. Few sites are worked out for many users in one call."""
    guide, rule, sites, found = link.guide, rule_of(link.guide), link.guide.allowed[:, 0].copy(), []
    users = max(SITE_RESPONSES_A_CALL // len(sites), 1) if link.table is None else 1
    for start in range(0, len(antennas), users):
        for a in link.at(antennas[start : start + users].reshape(-1, 3)).response(sites):
            peak = abs(a).max()
            found.append(by_angle(rule, sites, a / peak) if peak > FAINT else any_placement(guide))
    return padded(found)


def _suits_compiled_tables(link: Link) -> bool:
    """Whether `by_peaks` serves. It also needs a slow envelope, which the user's own factor may lack."""
    guide = link.guide
    fits = len(guide.allowed) * link.size < MAX_ENTRIES if guide.on_sites else not guide.auto
    return fits and link.table is None and link.factors.smooth and not link.uncertain


def _by_peaks_or_nodes(link: Link, antennas: Floats) -> Floats:
    guide = link.guide
    positions = by_peaks(guide, rule_of(guide), link.at(antennas.reshape(-1, 3)).nominal, antennas.shape[1])
    for declined in np.flatnonzero(np.isnan(positions[:, 0])):
        x = by_nodes(link.at(antennas[declined]))
        positions[declined, : len(x)] = x
    return padded([x[~np.isnan(x)] for x in positions]) if guide.auto else positions


def _without_through_phase(link: Link) -> Link:
    return replace(link, guide=link.guide._replace(through_phase=0.0))


def _by_sliding_or_nodes(link: Link, antennas: Floats) -> Floats:
    """The design without a through phase, with each pinch slid back into phase. Where that loses, also `by_nodes`."""
    guide, positions = link.guide, optimal(_without_through_phase(link), antennas)
    kept = _slide(guide, rule_of(guide), link.at(antennas.reshape(-1, 3)).nominal, positions)
    for row in np.flatnonzero(kept < SLIDING_KEEPS if guide.pinches <= MAX_ORDERED_PINCHES else []):
        own = link.at(antennas[row])
        positions[row] = max(positions[row], by_nodes(own), key=partial(_mean_gain, own))
    return positions


@kernel
def _slide(guide: Guide, rule: Rule, batch: Paths, positions: Floats) -> Floats:
    """Slide and polish `positions` (batch, pinches) in place. Returns the share of its former gain that each keeps."""
    antennas, middle = len(batch.rows) // len(positions), (guide.pinches - 1) / 2
    kept, workspace = np.empty(len(positions)), new_workspace(some_rows(batch, 0, antennas), guide.pinches)
    for b in range(len(positions)):
        paths, x = some_rows(batch, b * antennas, (b + 1) * antennas), positions[b]
        for m in range(antennas):
            paths.rows[m].through_phase = 0.0
        ideal = gain(paths, rule, x, workspace)
        for m in range(antennas):
            paths.rows[m].through_phase = guide.through_phase
        for n in range(len(x)):
            least, most = phase_rates(paths, x[n])
            cycles = (n - middle) * guide.through_phase / (2 * math.pi)
            x[n] -= cycles / max((least + most) / 2, SLOWEST_RATE / guide.wavelength)
        make_feasible(guide, x)
        polish(paths, smooth_pieces(paths, guide.free, SHADOW_MARGIN), rule, x, workspace, POLISH_TOLERANCE)
        make_feasible(guide, x)
        kept[b] = gain(paths, rule, x, workspace) / ideal if ideal else 1.0
    return kept


def _mean_gain(link: Link, x: Floats) -> float:
    free = link.guide.radiation == ADJUSTABLE
    alpha = best_amplitudes(link, link.antennas[None], x[None])[0] if free else amplitudes_of(link.guide, len(x))
    return mean_gain(link, x, alpha, SEARCH_DRAWS)
