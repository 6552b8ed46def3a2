"""The window of the search by peaks: where it lies, whether peaks suit it, and its table.

This is the compiled counterpart of `window` and `node_table`. A window is a list of spans, on each of which
a(x) is smooth: keep-out zones, the edges of shadows and weak stretches lie between them.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import kernel, leaf, spliced
from pinchwave._types import Floats, Ints
from pinchwave.channel.guide import Guide
from pinchwave.channel.response import Paths, respond, transmission
from pinchwave.channel.strength import ceilings, mesh, phase_rates, smooth_pieces
from pinchwave.lattice.selection import new_pool
from pinchwave.lattice.table import BLOCK, columns_for, new_table
from pinchwave.lattice.window import FAINT, MESH_FAR, MESH_NEAR, SHADOW_MARGIN

from .peak_step import LANES, SPARE_COLUMNS
from .steps import Problem
from .tuning import (
    DENSE_NODES_PER_CYCLE,
    MAX_PEAK_ENTRIES,
    MAX_RATE_SPREAD,
    MIN_RATE_RATIO,
    MIN_SPAN_CYCLES,
    PEAK_NODES_PER_CYCLE,
)

_COLUMN_MULTIPLE = 2 * LANES  # so that loops over a table run in whole vectors


class Ceilings(NamedTuple):
    """A guide in segments, each with a ceiling on ‖a‖. `tops` are scaled by 1/`peak`."""

    pieces: Floats  # (pieces, 2): the allowed stretches, cut at the edges of shadows
    segments: Floats  # (segments, 2): the pieces, cut finer
    tops: Floats
    peak: float


class Window(NamedTuple):
    """The segments whose ceiling reaches `level`, with neighbours joined."""

    spans: Floats  # (spans, 2), in metres
    length: float  # of all spans together
    level: float
    whole: bool  # whether that is all of the guide


@spliced
def scale_to_peak(guide: Guide, paths: Paths) -> Ceilings:
    """Scale `paths` in place so that ‖a‖ is at most 1, and return the ceilings."""
    pieces = smooth_pieces(paths, guide.free, SHADOW_MARGIN)
    segments = mesh(paths, pieces, MESH_NEAR, MESH_FAR)
    tops, peak = ceilings(paths, segments), FAINT
    for s in range(len(tops)):
        peak = max(peak, tops[s])
    for s in range(len(tops)):
        tops[s] /= peak
    for row in range(len(paths.rows)):
        paths.rows[row].scale /= peak
    return Ceilings(pieces, segments, tops, peak)


@kernel
def window_at(strengths: Ceilings, level: float) -> Window:
    """The window of a level, which is at most 1."""
    spans, count, length, whole = np.empty((len(strengths.tops), 2)), 0, 0.0, True
    for s in range(len(strengths.tops)):
        low, high = strengths.segments[s, 0], strengths.segments[s, 1]
        if strengths.tops[s] < level:
            whole = False
            continue
        if not count or spans[count - 1, 1] != low:
            spans[count, 0] = low
            count += 1
        spans[count - 1, 1] = high
        length += high - low
    return Window(spans[:count], length, level, whole)


@leaf
def suits_peaks(guide: Guide, paths: Paths, window: Window) -> bool:
    """Whether wᴴa(x) is a fast phase under a slow envelope, with room for a pinch on each of N peaks."""
    spans, low, high = window.spans, window.spans[0, 0], window.spans[-1, 1]
    for span in range(len(spans)):
        least, most = phase_rates(paths, (spans[span, 0] + spans[span, 1]) / 2)
        if not most - least < MAX_RATE_SPREAD * most:
            return False
    slowest, fastest = phase_rates(paths, low)[0], phase_rates(paths, high)[1]
    peaks_apart = phase_rates(paths, (low + high) / 2)[0] * guide.spacing < 1
    has_room = peaks_apart and window.length > guide.pinches * guide.spacing
    fits_memory = window.length * fastest * PEAK_NODES_PER_CYCLE * len(paths.rows) < MAX_PEAK_ENTRIES
    long_spans = window.length * fastest > MIN_SPAN_CYCLES * len(spans)
    return slowest > MIN_RATE_RATIO * fastest and has_room and long_spans and fits_memory


@leaf
def one_pinch_per_peak(guide: Guide, paths: Paths, strengths: Ceilings, level: float) -> bool:
    """Whether no peak is so broad that two pinches on it, the spacing apart, could both score `level`."""
    for s in range(len(strengths.tops)):
        if strengths.tops[s] > level:
            cycles_apart = min(guide.spacing * phase_rates(paths, strengths.segments[s, 0])[0], 0.5)
            if strengths.tops[s] * math.cos(math.pi * cycles_apart) >= level:
                return False
    return True


@kernel
def window_problem(guide: Guide, paths: Paths, window: Window, dense: bool) -> Problem:
    """A table of the window: a coarse one for `peak_step`, or a `dense` one for `node_step`."""
    x, bounds = _nodes(guide, paths, window.spans, dense)
    columns = columns_for(len(x)) if dense else len(x) + -len(x) % _COLUMN_MULTIPLE + SPARE_COLUMNS
    parts = np.zeros((2 * len(paths.rows), columns), np.float32)
    respond(Paths(paths.rows, np.empty((len(paths.rows), 0, 3)), paths.factors), x, parts)
    for span in range(len(window.spans)):  # shaded span by span, so that a(x) stays smooth just past their ends
        for part in range(len(parts)):
            share = transmission(paths, part // 2, window.spans[span, 0], window.spans[span, 1])
            for g in range(bounds[span], bounds[span + 1] if share < 1 else 0):
                parts[part, g] *= share
    table = new_table(x, parts, -(-len(x) // BLOCK) if dense else 0)
    pool = new_pool(len(x) + LANES)  # `peak_step` writes whole vectors
    scratch, near = np.empty((len(parts), guide.pinches)), np.ones(8 * LANES, np.float32)
    return Problem(table, pool, paths, guide.pinches, guide.spacing, False, True, scratch, near, bounds)


@spliced
def _nodes(guide: Guide, paths: Paths, spans: Floats, dense: bool) -> tuple[Floats, Ints]:
    """Evenly spaced nodes for each span, and the index at which each span's begin.

    A dense step divides the spacing. A coarse one divides the span, and there is one more node past each end.
    """
    steps, bounds = np.empty(len(spans)), np.empty(len(spans) + 1, np.int64)
    bounds[0], overhang = 0, 0 if dense else 1
    for span in range(len(spans)):
        length, rate = spans[span, 1] - spans[span, 0], phase_rates(paths, spans[span, 1])[1]
        if dense:
            steps[span] = guide.spacing / math.ceil(guide.spacing * rate * DENSE_NODES_PER_CYCLE)
            intervals = int(length / steps[span])
        else:
            intervals = math.ceil(length * rate * PEAK_NODES_PER_CYCLE) + 1
            steps[span] = length / intervals
        bounds[span + 1] = bounds[span] + intervals + 1 + 2 * overhang
    x = np.empty(bounds[-1])
    for span in range(len(spans)):
        own, low, step = x[bounds[span] : bounds[span + 1]], spans[span, 0], steps[span]
        for g in range(len(own)):
            own[g] = low + (g - overhang) * step
    return x, bounds
