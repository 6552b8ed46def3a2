"""The search for sliding pinches on a certain link, compiled from end to end, in microseconds.

1. Take the narrowest window that has a peak for every pinch (`_first_window`). It is a list of spans, on each of
   which a(x) is smooth: keep-out zones, the edges of shadows and weak stretches lie between them.
2. Tabulate it coarsely while the best pinches stand on peaks of the score (`_has_peaks`, `_on_peaks`), and else
   densely. Decline the link if the table would not serve (`_accepts`), which leaves it to the search by nodes.
3. Search the window. If it must grow, go to 2.
4. Polish the finalists under the spacing rule (`_finish`). If peaks misjudged that rule, go to 2 for a dense table.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, kernel, leaf, spliced
from pinchwave._types import Floats, Ints
from pinchwave.channel.guide import Guide, make_feasible
from pinchwave.channel.response import Paths, respond, some_rows, transmission
from pinchwave.channel.strength import ceilings, mesh, phase_rates, smooth_pieces
from pinchwave.lattice.table import BLOCK, columns_for, new_table
from pinchwave.lattice.window import FAINT, MESH_FAR, MESH_NEAR, SHADOW_MARGIN, spans_at

from .multistart import Iterates, advance_each
from .peaks import LANES, SPARE_COLUMNS
from .polish import MAX_POLISH_ROUNDS, gain, new_workspace, polish
from .rule import Rule
from .step import NodeProblem, new_problem, rivals_in, step
from .widening import DEPTH_TOLERANCE, FEW_PINCHES, MANY_PINCHES, Limits, Stage, search_window

# When a table suits a window
LOWEST_LEVEL = 0.3  # a wider window is left to the search by nodes, whose blocks skip most of it
MAX_RATE_SPREAD = 0.25  # of the antennas' phase rates, over the fastest; more makes the envelope too fast for a cubic
MIN_RATE_RATIO = 0.15  # the window's slowest phase rate over its fastest; near 0, peaks broaden and vanish
MIN_SPAN_CYCLES = 1.0  # in the mean span of a window; in shorter ones pinches cannot slide into phase, as on sites
MAX_ENTRIES = 5e6  # nodes × antennas, or 40 MB: a step may read all of the table
MIN_SPACING_CYCLES = 0.03  # a dense table's step divides the spacing, so a smaller one makes it needlessly fine
MAX_DEPTH_GROWTH = 4.0  # in one widening of a dense table, since a cramped window gives far too low a multiplier
SPACING_LOSS = 3e-4  # 0.003 dB: if the spacing rule costs more, peaks have ranked the starts on the wrong problem

# The table
PEAK_NODES_PER_CYCLE = 2.2  # just above 2, so that no crossing of the real axis is missed
DENSE_NODES_PER_CYCLE = (
    14  # the nearest node is within 13° of any phase; twice for few pinches, whose errors weigh more
)
FIRST_LEVEL = 0.985  # 0.17 of the user's distance to either side: one table then serves 16 pinches and two antennas
FIRST_WINDOW_ROOM = 1.2  # peaks for each pinch, since they lie more than a guided wavelength apart before the user
FIRST_WINDOW_GROWTH = 1.3  # of the depth, until there is that room: small, as such a step needs no table
_COLUMN_MULTIPLE = 2 * LANES  # so that loops over a table run in whole vectors

# The finish
POLISH_GAIN = 0.1  # times the multiplier's depth squared: what a finalist may gain on the best by a polish of its own
MAX_DENSE_STEPS = 12  # with many pinches; limits the time where every step gains a little
POLISH_TOLERANCE = 1e-5  # 0.0001 dB; looser than by nodes, since the polish is a large share of the time
REPOLISH_GAIN = 5e-5  # a step must promise this, which is above the error of its interpolation, to be polished


class Ceilings(NamedTuple):
    """A guide in segments, each with a ceiling on ‖a‖. `tops` are scaled by 1/`peak`."""

    pieces: Floats  # (pieces, 2): the allowed stretches, cut at the edges of shadows
    segments: Floats  # (segments, 2): the pieces, cut finer
    tops: Floats
    peak: float
    weakest: float  # of the `tops`: the window of this level is the whole guide


@kernel
def by_peaks(guide: Guide, rule: Rule, batch: Paths, antennas: int) -> Floats:
    """Positions (batch, pinches) for users of so many antennas. A row that it declines starts with NaN.

    The paths to all of them are in `batch`, which is scaled in place.
    """
    out = np.empty((len(batch.rows) // antennas, guide.pinches))
    for b in range(len(out)):
        paths = some_rows(batch, b * antennas, (b + 1) * antennas)
        strengths = _scale_to_peak(guide, paths)
        if not (strengths.peak > FAINT and _solve(guide, rule, paths, strengths, out[b])):
            out[b, 0] = math.nan
    return out


@spliced
def _scale_to_peak(guide: Guide, paths: Paths) -> Ceilings:
    """Scale `paths` in place so that ‖a‖ is at most 1, and return the ceilings."""
    pieces = smooth_pieces(paths, guide.free, SHADOW_MARGIN)
    segments = mesh(paths, pieces, MESH_NEAR, MESH_FAR)
    tops, peak, weakest = ceilings(paths, segments), FAINT, math.inf
    for s in range(len(tops)):
        peak, weakest = max(peak, tops[s]), min(weakest, tops[s])
    for s in range(len(tops)):
        tops[s] /= peak
    for row in range(len(paths.rows)):
        paths.rows[row].scale /= peak
    return Ceilings(pieces, segments, tops, peak, weakest / peak)


@spliced
def _solve(guide: Guide, rule: Rule, paths: Paths, strengths: Ceilings, out: Floats) -> bool:
    """Write a placement to `out` by the steps above, or return False to decline."""
    level, spans = _first_window(guide, strengths)
    stage, dense = Stage(level, 0.0, True), False
    while True:
        if level < FIRST_LEVEL and not dense and not _are_many(guide, spans):
            dense = not _on_peaks(guide, paths, strengths, level, rivals_in(rule, paths, spans[0, 0], spans[-1, 1]))
        dense = dense or not _has_peaks(paths, spans)
        if level < LOWEST_LEVEL or not _accepts(guide, paths, spans, dense):
            return False
        problem = _window_problem(rule, paths, spans, dense)
        limits = Limits(0, math.inf, MAX_DEPTH_GROWTH if dense else math.inf, False, len(spans))
        iterates, finalists, stage = search_window(problem, stage, level <= strengths.weakest, limits)
        if finalists:
            done = _finish(guide, strengths, problem, iterates, finalists, out)
            if done or dense:
                return done
            stage, dense = Stage(level, iterates.count_multiplier[iterates.order[0]], False), True
        else:
            level = max(stage.level, LOWEST_LEVEL) if level > LOWEST_LEVEL else stage.level  # try it before passing it
            stage, spans = Stage(level, stage.guess, stage.needs_estimate), _window(strengths, level)


@spliced
def _window(strengths: Ceilings, level: float) -> Floats:
    return spans_at(strengths.pieces, strengths.segments, strengths.tops, level)


@inline
def _length(spans: Floats) -> float:
    length = 0.0
    for span in range(len(spans)):
        length += spans[span, 1] - spans[span, 0]
    return length


@spliced
def _first_window(guide: Guide, strengths: Ceilings) -> tuple[float, Floats]:
    """The first of a growing series of windows with a few more peaks, the spacing apart, than there are pinches."""
    cycle = guide.wavelength / guide.n_eff
    level, length = FIRST_LEVEL, FIRST_WINDOW_ROOM * (guide.pinches + 2) * cycle * (guide.spacing // cycle + 1)
    while True:
        spans = _window(strengths, level)
        if _length(spans) >= length or level <= strengths.weakest:
            break
        level = 1 - FIRST_WINDOW_GROWTH * (1 - level)
    return level, spans


@leaf
def _accepts(guide: Guide, paths: Paths, spans: Floats, dense: bool) -> bool:
    """Whether the pinches have room to slide into phase, and the table is of a moderate size."""
    slowest, fastest = phase_rates(paths, spans[0, 0])[0], phase_rates(paths, spans[-1, 1])[1]
    length = _length(spans)
    entries = length * fastest * _nodes_per_cycle(guide.pinches, dense) * len(paths.rows)
    has_room = length > guide.pinches * guide.spacing and length * fastest > MIN_SPAN_CYCLES * len(spans)
    too_fine = dense and guide.spacing * fastest < MIN_SPACING_CYCLES
    return slowest > 0 and has_room and entries < MAX_ENTRIES and not too_fine


@inline
def _nodes_per_cycle(pinches: int, dense: bool) -> float:
    return DENSE_NODES_PER_CYCLE * (2.0 if pinches < FEW_PINCHES else 1.0) if dense else PEAK_NODES_PER_CYCLE


@leaf
def _has_peaks(paths: Paths, spans: Floats) -> bool:
    """Whether wᴴa(x) is a fast phase under a slow envelope."""
    for span in range(len(spans)):
        least, most = phase_rates(paths, (spans[span, 0] + spans[span, 1]) / 2)
        if not most - least < MAX_RATE_SPREAD * most:
            return False
    return phase_rates(paths, spans[0, 0])[0] > MIN_RATE_RATIO * phase_rates(paths, spans[-1, 1])[1]


@inline
def _are_many(guide: Guide, spans: Floats) -> bool:
    """Whether the starts end so alike that only the best need leave the peaks, on a dense table."""
    return guide.pinches >= MANY_PINCHES and len(spans) == 1 and guide.spacing * guide.n_eff < guide.wavelength


@leaf
def _on_peaks(guide: Guide, paths: Paths, strengths: Ceilings, level: float, rivals: int) -> bool:
    """Whether no two pinches could both score `level` on the flanks of one peak, or of two within the spacing."""
    for s in range(len(strengths.tops) if guide.pinches > 1 else 0):
        if strengths.tops[s] > level:
            cycles = guide.spacing * phase_rates(paths, strengths.segments[s, 0])[0]
            if strengths.tops[s] * math.cos(math.pi * min(cycles % 1 if rivals > 1 else cycles, 0.5)) >= level:
                return False
    return True


@kernel
def _window_problem(rule: Rule, paths: Paths, spans: Floats, dense: bool) -> NodeProblem:
    """A table of the window: a coarse one, or a `dense` one."""
    x, bounds = _nodes(rule, paths, spans, dense)
    columns = columns_for(len(x)) if dense else len(x) + -len(x) % _COLUMN_MULTIPLE + SPARE_COLUMNS
    parts = np.zeros((2 * len(paths.rows), columns), np.float32)
    respond(Paths(paths.rows, np.empty((len(paths.rows), 0, 3)), paths.factors), x, parts)
    for span in range(len(spans)):  # shaded span by span, so that a(x) stays smooth just past their ends
        for part in range(len(parts)):
            share = transmission(paths, part // 2, spans[span, 0], spans[span, 1])
            if share < 1:
                for g in range(bounds[span], bounds[span + 1]):
                    parts[part, g] *= share
    table = new_table(x, parts, -(-len(x) // BLOCK) if dense else 0)
    return new_problem(table, rule, paths, True, bounds[:0] if dense else bounds)


@spliced
def _nodes(rule: Rule, paths: Paths, spans: Floats, dense: bool) -> tuple[Floats, Ints]:
    """Evenly spaced nodes for each span, and the index at which each span's begin.

    A dense step divides the spacing. A coarse one divides the span, and there is one more node past each end.
    """
    steps, bounds = np.empty(len(spans)), np.empty(len(spans) + 1, np.int64)
    bounds[0], overhang = 0, 0 if dense else 1
    for span in range(len(spans)):
        length = spans[span, 1] - spans[span, 0]
        density = phase_rates(paths, spans[span, 1])[1] * _nodes_per_cycle(rule.pinches, dense)
        if dense:
            steps[span] = rule.spacing / math.ceil(rule.spacing * density)
            intervals = int(length / steps[span])
        else:
            intervals = math.ceil(length * density) + 1
            steps[span] = length / intervals
        bounds[span + 1] = bounds[span] + intervals + 1 + 2 * overhang
    x = np.empty(bounds[-1])
    for span in range(len(spans)):
        own, low, step = x[bounds[span] : bounds[span + 1]], spans[span, 0], steps[span]
        for g in range(len(own)):
            own[g] = low + (g - overhang) * step
    return x, bounds


@spliced
def _finish(
    guide: Guide, strengths: Ceilings, problem: NodeProblem, iterates: Iterates, finalists: int, out: Floats
) -> bool:
    """Write a placement that obeys the spacing rule to `out`. Returns whether it is good enough to keep."""
    paths, best = problem.paths, iterates.order[0]
    unspaced, multiplier = iterates.value[best], iterates.count_multiplier[best]
    if not unspaced > 0:
        return False
    if not problem.coarse or _on_peaks(guide, paths, strengths, multiplier, problem.rivals):
        spaced = _polish_finalists(guide, strengths.pieces, problem, iterates, finalists, out)
        if spaced > (unspaced * (1 - SPACING_LOSS) if problem.coarse else 0.0):
            return True
    spans = _window(strengths, min(1 - DEPTH_TOLERANCE * (1 - multiplier), 1.0))
    if not (problem.coarse and _are_many(guide, spans) and guide.spacing > 0):
        return False
    dense, iterates.value[best] = _window_problem(problem.rule, paths, spans, True), 0.0
    for _ in range(MAX_DENSE_STEPS):
        advance_each(dense, iterates, iterates.order[:1], False)
        if iterates.rise[best] < iterates.value[best] * SPACING_LOSS:
            break
    return _polish_finalists(guide, strengths.pieces, dense, iterates, 1, out) > 0


@kernel
def _polish_finalists(
    guide: Guide, pieces: Floats, problem: NodeProblem, iterates: Iterates, finalists: int, out: Floats
) -> float:
    """Polish each finalist that may win, stepping again while that helps. Write the best to `out`; return its ‖h‖."""
    workspace, best = new_workspace(problem.paths, guide.pinches), 0.0
    for start in iterates.order[:finalists]:
        x, w, multiplier = iterates.x[start], iterates.w[start], iterates.count_multiplier[start]
        if not iterates.value[start] * (1 + POLISH_GAIN * (1 - multiplier) ** 2) > best:
            break
        for _ in range(MAX_POLISH_ROUNDS):
            value = polish(problem.paths, pieces, problem.rule, x, workspace, POLISH_TOLERANCE)
            if not value > best:
                break
            best = value
            for n in range(len(x)):
                out[n] = x[n]
            for part in range(len(w)):
                w[part] = workspace.h[part] / value
            if step(problem, w, multiplier, x)[0] < value * (1 + REPOLISH_GAIN):
                break
    if not best > 0:
        return 0.0
    make_feasible(guide, out)  # which moves pinches only if a piece is too short for them
    return math.sqrt(gain(problem.paths, problem.rule, out, workspace))
