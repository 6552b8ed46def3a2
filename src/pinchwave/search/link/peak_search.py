"""The tables for a certain link, compiled with the search from end to end, so that it takes microseconds.

1. Take the narrowest window that has room for every pinch (`_first_level`). It is a list of spans, on each of which
   a(x) is smooth: keep-out zones, the edges of shadows and weak stretches lie between them. A site is a span too.
2. Search as `widening` says. Sliding pinches get a coarse table while the best stand on peaks of the score
   (`_suits_peaks`), and else a dense one. If neither serves (`_accepts`), the link is left to `by_nodes`.
3. If the polish shows that peaks misjudged the spacing rule, go on with a dense table.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, kernel, leaf, spliced
from pinchwave._types import Floats, Ints
from pinchwave.channel.guide import Guide, make_feasible
from pinchwave.channel.response import Paths, respond, some_rows, transmission
from pinchwave.channel.strength import ceilings, mesh, phase_rates, smooth_pieces
from pinchwave.lattice.table import columns_for, table_of
from pinchwave.lattice.window import FAINT, MESH_FAR, MESH_NEAR, SHADOW_MARGIN, spans_at

from .candidates import LANES, SPARE_COLUMNS
from .multistart import Iterates, advance
from .polish import gain, new_workspace
from .rule import Rule
from .step import DENSE, PEAKS, SITES, NodeProblem, new_problem, rivals_in
from .widening import DEPTH_TOLERANCE, FEW_PINCHES, MANY_PINCHES, polish_finalists, widen

# When a table suits a window
LOWEST_LEVEL = 0.3  # a wider window is left to the search by nodes, whose blocks skip most of it
MAX_RATE_SPREAD = 0.25  # of the antennas' phase rates, over the fastest; more makes the envelope too fast for a cubic
MIN_RATE_RATIO = 0.15  # the window's slowest phase rate over its fastest; near 0, peaks broaden and vanish
MIN_SPAN_CYCLES = 1.0  # in the mean span of a window; in shorter ones pinches cannot slide into phase, as on sites
MAX_ENTRIES = 5e6  # nodes × antennas, or 40 MB: a step may read all of the table
MIN_SPACING_CYCLES = 0.03  # a dense table's step divides the spacing, so a smaller one makes it needlessly fine
SPACING_LOSS = 3e-4  # 0.003 dB: if the spacing rule costs more, peaks have ranked the starts on the wrong problem

# The table
PEAK_NODES_PER_CYCLE = 2.2  # just above 2, so that no crossing of the real axis is missed
DENSE_NODES_PER_CYCLE = 14  # the nearest is within 13° of any phase; twice for few pinches, whose errors weigh more
FIRST_LEVEL = 0.985  # 0.17 of the user's distance to either side: one table then serves 16 pinches and two antennas
FIRST_WINDOW_ROOM = 1.2  # peaks for each pinch, since they lie more than a guided wavelength apart before the user
FIRST_WINDOW_GROWTH = 1.3  # of the depth, until there is that room: small, as such a step needs no table
SITES_PER_PINCH = 2  # in the first window, since only about half of them score above 0
SPARE_SITES = 16  # further ones, so that a few pinches have a choice too

# The finish
MAX_DENSE_STEPS = 12  # with many pinches; limits the time where every step gains a little
POLISH_TOLERANCE = 1e-5  # 0.0001 dB; looser than by nodes, since the polish is a large share of the time

_widen = spliced(widen)


class CertainLink(NamedTuple):
    """A link, scaled so that ‖a‖ is at most 1, with its guide in segments."""

    rule: Rule
    paths: Paths
    pieces: Floats  # (pieces, 2): the allowed stretches, cut at the edges of shadows
    segments: Floats  # (segments, 2): the pieces, cut finer
    tops: Floats  # (segments): the ceiling on ‖a‖


@kernel
def by_peaks(guide: Guide, rule: Rule, batch: Paths, antennas: int) -> Floats:
    """Positions (batch, pinches) for users of so many antennas, filled up with NaN. A declined row is all NaN.

    The paths to all of them are in `batch`, which is scaled in place.
    """
    out = np.full((len(batch.rows) // antennas, guide.pinches), math.nan)
    for b in range(len(out)):
        paths = some_rows(batch, b * antennas, (b + 1) * antennas)
        pieces = guide.allowed if guide.on_sites else smooth_pieces(paths, guide.free, SHADOW_MARGIN)
        segments = pieces if guide.on_sites else mesh(paths, pieces, MESH_NEAR, MESH_FAR)
        tops, peak, weakest = ceilings(paths, segments), FAINT, math.inf
        for s in range(len(tops)):
            peak, weakest = max(peak, tops[s]), min(weakest, tops[s])
        for s in range(len(tops)):
            tops[s] /= peak
        for row in range(antennas):
            paths.rows[row].scale /= peak
        if peak > FAINT:
            x = _solve(guide, CertainLink(rule, paths, pieces, segments, tops), weakest / peak)
            for n in range(len(x)):
                out[b, n] = x[n]
    return out


@kernel
def _solve(guide: Guide, link: CertainLink, weakest: float) -> Floats:
    """A placement by the steps above, or none. The window of the level `weakest` is the whole guide."""
    kind, lowest = (SITES, weakest) if guide.on_sites else (PEAKS, max(weakest, LOWEST_LEVEL))
    level, x = _first_level(guide, link, weakest), np.empty(0)
    while True:
        problem, iterates, level = _widen(_problem_at, (link, kind), level, lowest, False)
        best = iterates.order[0]
        value, multiplier = iterates.value[best], iterates.multiplier[best]
        if not value > 0 or (level > weakest and 1 - multiplier > DEPTH_TOLERANCE * (1 - level)):
            return x
        if problem.kind == SITES:
            sites: Floats = iterates.x[best][: iterates.taken[best]]
            return sites
        if problem.kind == DENSE or _on_peaks(link, problem.table.x[0], problem.table.x[-1], multiplier):
            needed = value * (1 - SPACING_LOSS) if problem.kind == PEAKS else 0.0
            x = _best_polished(guide, link.pieces, problem, iterates, needed)
        if len(x) or problem.kind == DENSE:
            return x
        kind, just_enough = DENSE, min(1 - DEPTH_TOLERANCE * (1 - multiplier), 1.0)
        if _are_many(link, _window(link, just_enough)):
            return _off_peaks(guide, link, iterates, just_enough)


@spliced
def _window(link: CertainLink, level: float) -> Floats:
    return spans_at(link.pieces, link.segments, link.tops, level)


@inline
def _length(spans: Floats) -> float:
    length = 0.0
    for span in range(len(spans)):
        length += spans[span, 1] - spans[span, 0]
    return length


@kernel
def _first_level(guide: Guide, link: CertainLink, weakest: float) -> float:
    """The first of a growing series of windows with more sites, or peaks the spacing apart, than there are pinches."""
    level, cycle = FIRST_LEVEL, guide.wavelength / guide.n_eff
    length = FIRST_WINDOW_ROOM * (guide.pinches + 2) * cycle * (guide.spacing // cycle + 1)
    while level > weakest:
        spans = _window(link, level)
        if len(spans) >= SITES_PER_PINCH * guide.pinches + SPARE_SITES if guide.on_sites else _length(spans) >= length:
            break
        level = 1 - FIRST_WINDOW_GROWTH * (1 - level)
    return level


@kernel
def _problem_at(source: tuple[CertainLink, int], level: float) -> NodeProblem:
    """The problem on a link's window, with candidates at least as fine as asked for. Its table is empty to decline."""
    link, kind = source
    spans = _window(link, level)
    if kind == PEAKS and not _suits_peaks(link, spans, level):
        kind = DENSE
    if kind != SITES and (level < LOWEST_LEVEL or not _accepts(link.rule, link.paths, spans, kind == DENSE)):
        spans, kind = spans[:0], DENSE
    x, bounds = _nodes(link.rule, link.paths, spans, kind)
    columns = len(x) + -len(x) % LANES + SPARE_COLUMNS if kind == PEAKS else columns_for(len(x))
    paths, parts = link.paths, np.zeros((2 * len(link.paths.rows), columns), np.float32)
    respond(Paths(paths.rows, np.empty((len(paths.rows), 0, 3)), paths.factors), x, parts)
    for span in range(len(spans)):  # shaded span by span, so that a(x) stays smooth just past their ends
        for part in range(len(parts)):
            share = transmission(paths, part // 2, spans[span, 0], spans[span, 1])
            if share < 1:
                for g in range(bounds[span], bounds[span + 1]):
                    parts[part, g] *= share
    return new_problem(table_of(x, parts, kind != PEAKS), link.rule, paths, kind, bounds)


@leaf
def _accepts(rule: Rule, paths: Paths, spans: Floats, dense: bool) -> bool:
    """Whether the pinches have room to slide into phase, and the table is of a moderate size."""
    slowest, fastest = phase_rates(paths, spans[0, 0])[0], phase_rates(paths, spans[-1, 1])[1]
    length = _length(spans)
    entries = length * fastest * _nodes_per_cycle(rule.pinches, dense) * len(paths.rows)
    has_room = length > rule.pinches * rule.spacing and length * fastest > MIN_SPAN_CYCLES * len(spans)
    too_fine = dense and rule.spacing * fastest < MIN_SPACING_CYCLES
    return slowest > 0 and has_room and entries < MAX_ENTRIES and not too_fine


@inline
def _nodes_per_cycle(pinches: int, dense: bool) -> float:
    return DENSE_NODES_PER_CYCLE * (2.0 if pinches < FEW_PINCHES else 1.0) if dense else PEAK_NODES_PER_CYCLE


@leaf
def _suits_peaks(link: CertainLink, spans: Floats, level: float) -> bool:
    """Whether wᴴa(x) is a fast phase under a slow envelope, and the best pinches are likely to stand on its peaks."""
    paths, low, high = link.paths, spans[0, 0], spans[-1, 1]
    for span in range(len(spans)):
        least, most = phase_rates(paths, (spans[span, 0] + spans[span, 1]) / 2)
        if not most - least < MAX_RATE_SPREAD * most:
            return False
    if not phase_rates(paths, low)[0] > MIN_RATE_RATIO * phase_rates(paths, high)[1]:
        return False
    return level >= FIRST_LEVEL or _are_many(link, spans) or _on_peaks(link, low, high, level)


@inline
def _are_many(link: CertainLink, spans: Floats) -> bool:
    """Whether the starts end so alike that only the best need leave the peaks, on a dense table."""
    cycles_apart = link.rule.spacing * link.paths.rows[0].n_eff * link.paths.rows[0].per_metre
    return bool(link.rule.pinches >= MANY_PINCHES and len(spans) == 1 and cycles_apart < 1)


@leaf
def _on_peaks(link: CertainLink, low: float, high: float, level: float) -> bool:
    """Whether no two pinches could both score `level` on the flanks of one peak, or of two within the spacing."""
    if link.rule.pinches == 1:
        return True
    has_rivals = rivals_in(link.rule, link.paths, low, high) > 1
    for s, top in enumerate(link.tops):
        if top > level:
            cycles = link.rule.spacing * phase_rates(link.paths, link.segments[s, 0])[0]
            if top * math.cos(math.pi * min(cycles % 1 if has_rivals else cycles, 0.5)) >= level:
                return False
    return True


@spliced
def _nodes(rule: Rule, paths: Paths, spans: Floats, kind: int) -> tuple[Floats, Ints]:
    """Evenly spaced nodes for each span, and the index at which each span's begin.

    A dense step divides the spacing. A coarse one divides the span, and there is one more node past each end.
    """
    steps, bounds, overhang = np.zeros(len(spans)), np.zeros(len(spans) + 1, np.int64), int(kind == PEAKS)
    for span in range(len(spans)):
        length, intervals = spans[span, 1] - spans[span, 0], 0
        density = phase_rates(paths, spans[span, 1])[1] * _nodes_per_cycle(rule.pinches, kind == DENSE)
        if kind == DENSE:
            steps[span] = rule.spacing / math.ceil(rule.spacing * density)
            intervals = int(length / steps[span])
        elif kind == PEAKS:
            intervals = math.ceil(length * density) + 1
            steps[span] = length / intervals
        bounds[span + 1] = bounds[span] + intervals + 1 + 2 * overhang
    x = np.empty(bounds[-1])
    for span in range(len(spans)):
        own, low, step = x[bounds[span] : bounds[span + 1]], spans[span, 0], steps[span]
        for g in range(len(own)):
            own[g] = low + (g - overhang) * step
    return x, bounds


@kernel
def _off_peaks(guide: Guide, link: CertainLink, iterates: Iterates, level: float) -> Floats:
    """Step the best start alone on a dense table until it converges, and polish it."""
    dense, best = _problem_at((link, DENSE), level), iterates.order[0]
    iterates.value[:] = 0.0
    for _ in range(MAX_DENSE_STEPS):
        advance(dense, iterates, iterates.order[:1], False)
        if iterates.rise[best] < iterates.value[best] * SPACING_LOSS:
            break
    return _best_polished(guide, link.pieces, dense, iterates, 0.0)


@kernel
def _best_polished(guide: Guide, pieces: Floats, problem: NodeProblem, iterates: Iterates, needed: float) -> Floats:
    """The best finalist after the polish, or none if its ‖h‖ does not pass `needed`."""
    found = np.zeros((iterates.finalists, guide.pinches))
    workspace = new_workspace(problem.paths, guide.pinches)
    rank = polish_finalists(problem, iterates, pieces, workspace, POLISH_TOLERANCE, found)
    x: Floats = found[rank]
    make_feasible(guide, x)  # which moves pinches only if a piece is too short for them
    value = min(iterates.value[iterates.order[rank]], math.sqrt(gain(problem.paths, problem.rule, x, workspace)))
    return x if value > needed else x[:0]
