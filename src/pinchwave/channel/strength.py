"""How strong ‖a(x)‖ can be along a guide, without regard to phase.

This tells a search where to look, and every bound takes its ceilings from here.
"""

import math
from typing import Any

import numpy as np

from pinchwave._jit import inline, kernel
from pinchwave._types import Floats
from pinchwave.scenario.constants import SPEED_OF_LIGHT

from .factor_table import limits_on
from .guide import Guide
from .link import Link
from .randomness import WIDEST_DRAW
from .response import Paths, guide_loss, log_slope, phase_spread, transmission

_SHORTEST_SEGMENT = 1e-9  # metres, so that a mesh always advances
_ROUNDING = 1e-9  # relative: what a ceiling in closed form is raised by


@kernel
def smooth_pieces(paths: Paths, free: Floats, margin: float) -> Floats:
    """The free stretches, cut at the edges of shadows and drawn back from each cut by `margin`.

    Without a margin the cuts themselves become pieces of no length, so that the pieces cover every free point.
    """
    pieces, count = np.empty((len(free) + 8 * len(paths.rows) * paths.shadows.shape[1], 2)), 0
    for stretch in range(len(free)):
        low, high = free[stretch, 0], free[stretch, 1]
        cut = _next_edge(paths, low, True) if low < high else math.inf
        while low <= high:
            pieces[count, 0], pieces[count, 1] = low, cut - margin if cut <= high else high
            count += low <= pieces[count, 1]
            if cut <= high and not margin:
                pieces[count, 0] = pieces[count, 1] = cut
                count += 1
            low, cut = cut + margin, _next_edge(paths, cut, False)
    return pieces[:count] if count else free


@inline
def _next_edge(paths: Paths, x: float, or_at: bool) -> float:
    """The first edge of a shadow after x, or infinity."""
    first = math.inf
    for row in range(len(paths.rows)):
        for box in range(paths.shadows.shape[1]):
            for side in range(2 if paths.shadows[row, box, 0] < paths.shadows[row, box, 1] else 0):
                edge = paths.shadows[row, box, side]
                if edge > x or (or_at and edge == x):
                    first = min(first, edge)
    return first


@kernel
def mesh(paths: Paths, pieces: Floats, fine: float, coarse: float) -> Floats:
    """Cut `pieces` into segments (n, 2): `fine` times the distance to the user near it, up to `coarse` times afar.

    With a factor the strongest place may be far from the user, so then all segments are fine.
    """
    rows, closest, coarse = paths.rows, math.inf, fine if len(paths.factors.grids) else coarse
    decay_length = 1 / rows[0].decay if rows[0].decay else math.inf
    for row in range(len(rows)):
        closest = min(closest, math.sqrt(_gap2(rows[row], pieces[0, 0], pieces[-1, 1])))
    segments, count = np.empty((512, 2)), 0
    for piece in range(len(pieces)):
        low, high = pieces[piece, 0], pieces[piece, 1]
        x = low
        while True:
            least = math.inf
            for row in range(len(rows)):
                least = min(least, (x - rows[row].along) ** 2 + rows[row].across2)
            step = min(least * least * (fine / closest**3), coarse * math.sqrt(least))
            step = max(min(step, 2 * fine * max(decay_length, x - low)), _SHORTEST_SEGMENT)
            if count == len(segments):
                segments = np.concatenate((segments, segments))
            segments[count, 0], segments[count, 1] = x, min(x + step, high)
            x, count = x + step, count + 1
            if x >= high:
                break
    return segments[:count]


@inline
def _gap2(row: Any, low: float, high: float) -> float:
    """The least r² over [low, high]."""
    return float(max(low - row.along, row.along - high, 0.0) ** 2 + row.across2)


@inline
def _most_power_share(row: Any, low: float, high: float) -> float:
    """The greatest share of |a|² on [low, high] that is in the row's part, coherent or incoherent. ω rises with x."""
    first, last = phase_spread(row, low), phase_spread(row, high)
    if row.incoherent:
        return 1 - math.exp(-max(first * first, last * last))
    return math.exp(-(max(first, -last, 0.0) ** 2))


@kernel
def ceilings(paths: Paths, segments: Floats) -> Floats:
    """For each segment, a value that ‖a(x)‖ does not exceed on it: every row at its nearest, with the least loss.

    Rows with a position error may exceed it within a few σ of a shadow's edge, so the bound does not use them.
    """
    out, powers = np.zeros(len(segments)), np.empty(len(segments))
    for index in range(len(paths.rows)):
        row = paths.rows[index]
        for s in range(len(segments)):
            powers[s] = row.scale**2 / _gap2(row, segments[s, 0], segments[s, 1])
        if paths.shadows.shape[1]:
            for s in range(len(segments)):
                powers[s] *= transmission(paths, index, segments[s, 0], segments[s, 1]) ** 2
        if row.position_error:
            for s in range(len(segments)):
                powers[s] *= _most_power_share(row, segments[s, 0], segments[s, 1])
        if len(paths.factors.grids):
            for s in range(len(segments)):
                size = limits_on(paths.factors, row.antenna, segments[s, 0], segments[s, 1])[0]
                powers[s] *= (size + paths.factors.grids[row.antenna].error) ** 2
        for s in range(len(segments)):
            out[s] += powers[s]
    for s in range(len(segments)):
        out[s] = math.sqrt(out[s]) * (guide_loss(paths, segments[s, 0]) if paths.rows[0].decay else 1.0)
    return out


@kernel
def curvatures(paths: Paths, segments: Floats) -> Floats:
    """For each segment, a value that ‖a″(x)‖ does not exceed on it. No segment may cross the edge of a shadow.

    Without a factor a′ = (g − jω)·a, so |a″| ≤ |a|·(ω² + g² + |g′| + |ω′|), where |g| ≤ 1/r + decay, |g′| ≤ 1/r² and
    |ω′| ≤ 2π/λr. A table of factors has kinks. With a slope of at most L, it strays from its chord over a length h by
    no more than a curvature of 4L/h would make it.
    """
    out = np.zeros(len(segments))
    for index in range(len(paths.rows)):
        row = paths.rows[index]
        wavenumber = 2 * math.pi * row.per_metre
        for s in range(len(segments)):
            low, high = segments[s, 0], segments[s, 1]
            inverse = 1 / math.sqrt(_gap2(row, low, high))
            rate, growth = abs(log_slope(row, low)[1]) + wavenumber * inverse * (high - low), inverse + row.decay
            bend = rate * rate + growth * growth + inverse * inverse + wavenumber * inverse
            if len(paths.factors.grids):
                size, slope = limits_on(paths.factors, row.antenna, low, high)
                bend = size * bend + 2 * slope * (rate + growth) + 4 * slope / max(high - low, _SHORTEST_SEGMENT)
            out[s] += (row.scale * inverse * transmission(paths, index, low, high) * bend) ** 2
    for s in range(len(segments)):
        out[s] = math.sqrt(out[s]) * guide_loss(paths, segments[s, 0])
    return out


def table_error(paths: Paths, spans: Floats) -> float:
    """The most by which a(x) on the `spans` (n, 2) differs from what the table of factors gives."""
    if not len(paths.factors.grids):
        return 0.0
    errors_alone = paths.factors._replace(samples=np.zeros_like(paths.factors.samples))
    return float(ceilings(paths._replace(factors=errors_alone), spans).max())


def steepest_slope(guide: Guide) -> float:
    """A ceiling on |a′|/|a| for each metre, for an antenna that keeps its clearance from the guide."""
    return 2 * math.pi * (guide.n_eff + 3) / guide.wavelength + guide.decay


@inline
def phase_rates(paths: Paths, x: float) -> tuple[float, float]:
    """The least and the greatest rate, among the rows, at which phase turns along the guide at x. In cycles a metre."""
    least, most = math.inf, -math.inf
    for row in range(len(paths.rows)):
        rate = log_slope(paths.rows[row], x)[1] / (2 * math.pi)
        least, most = min(least, rate), max(most, rate)
    return least, most


def peak_gains(link: Link) -> Floats:
    """For each antenna, a |a|² that no allowed place and no draw of the errors exceeds."""
    guide, antennas, axis = link.guide, link.antennas, np.array(link.guide.axis)
    if link.table is not None:
        return np.asarray((abs(link.response(guide.allowed[:, 0].copy())) ** 2).max(axis=1))
    reach = WIDEST_DRAW * np.array(link.location_error)  # along x, y and z
    across, along = offsets_from(guide, antennas)
    along = np.maximum(along - reach @ abs(axis) - WIDEST_DRAW * link.position_error, 0.0)
    # Across the guide, each coordinate of the offset shrinks by at most the errors' projection on it.
    projection = np.eye(3) - np.outer(axis, axis)
    offsets = np.maximum(abs((antennas - guide.feed) @ projection) - reach @ abs(projection), 0.0)
    squared = np.maximum((offsets**2).sum(axis=1), np.maximum(across - np.linalg.norm(reach), 0.0) ** 2) + along**2
    amplitude = 1 / (1 / guide.wavelength - link.bandwidth / 2 / SPEED_OF_LIGHT) / (4 * math.pi)
    gains = amplitude**2 / np.maximum(squared, amplitude**2) * (1 + _ROUNDING)  # free space gains no power
    if link.factors:
        table = link.factors_in_any_draw
        sizes = np.array([limits_on(table, m, 0.0, guide.length)[0] for m in range(link.size)])
        gains *= (sizes + table.grids["error"]) ** 2
    return np.asarray(gains)


def offsets_from(guide: Guide, points: Floats) -> tuple[Floats, Floats]:
    """Each point's distance from the guide's line, and that along the line to the nearest allowed place."""
    feet = ((points - guide.feed) @ guide.axis)[:, None]
    across = np.linalg.norm(points - guide.feed - feet * guide.axis, axis=1)
    near = guide.allowed[(guide.allowed[:, 0].searchsorted(feet) - [1, 0]).clip(0, len(guide.allowed) - 1)]
    return across, abs(np.clip(feet, near[..., 0], near[..., 1]) - feet).min(axis=1)
