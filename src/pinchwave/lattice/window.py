"""The part of a guide that is worth a table: where ‖a(x)‖ may pass some level."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.channel.link import Link
from pinchwave.channel.response import ROW, Paths
from pinchwave.channel.strength import ceilings, mesh, phase_rates, smooth_pieces
from pinchwave.scenario.constants import SLACK

from .quadrature import quadrature
from .table import Table, columns_for, table_of

MESH_NEAR = 0.02  # a segment's length over the user's distance, near the user: short, so that its ceiling is tight
MESH_FAR = 0.3  # the same far away, where few windows end, so that a long guide takes few segments
MIN_PITCH_WAVELENGTHS = 0.25  # the least guide counted for a pinch, so that no spacing does not mean no window
SHADOW_MARGIN = 1e-7  # metres that a sliding pinch keeps from a shadow, so that rounding cannot shade it
FAINT = 1e-30  # an amplitude below which nothing is worth searching for


@dataclass(frozen=True, eq=False)
class AmplitudeProfile:
    """A guide in segments, each with a ceiling on ‖a‖. `paths` and `tops` are scaled by 1/`peak`."""

    link: Link
    paths: Paths
    pieces: Floats  # (pieces, 2): the allowed stretches, cut at the edges of shadows so that a(x) is smooth on each
    segments: Floats  # (segments, 2): the pieces, cut finer
    tops: Floats  # (segments): the ceiling on ‖a‖
    room: Floats  # at most this many pinches fit in each segment
    peak: float  # the highest ceiling, before scaling

    @classmethod
    def of(
        cls,
        link: Link,
        paths: Paths,
        margin: float = SHADOW_MARGIN,
        fine: float = MESH_NEAR,
        coarse: float = MESH_FAR,
        reach: float = 0.0,
    ) -> "AmplitudeProfile":
        """A link's profile. Sliding pinches keep `margin` metres from shadows; `fine` and `coarse` are `mesh`'s.

        The ceilings also hold up to `reach` metres beyond each segment.
        """
        guide, sites = link.guide, link.guide.allowed[:, 0]
        pieces = smooth_pieces(link.nominal, guide.free, 0.0 if guide.on_sites else margin)
        if link.table is not None:
            segments, tops = guide.allowed, np.linalg.norm(link.response(sites), axis=0)
        else:
            segments = mesh(link.nominal, pieces, fine, coarse)
            if guide.on_sites:
                starts = np.unique(np.r_[0, np.searchsorted(sites, segments[:, 0])].clip(0, len(sites) - 1))
                segments = sites[np.column_stack([starts, np.r_[starts[1:], len(sites)] - 1])]
            tops = ceilings(paths, segments + np.array([-reach, reach]))
        room = (segments[:, 1] - segments[:, 0]) // max(guide.spacing - 4 * SLACK, FAINT) + 1
        if guide.on_sites:
            room = np.minimum(room, np.searchsorted(sites, segments[:, 1]) - np.searchsorted(sites, segments[:, 0]) + 1)
        room = np.minimum(room if guide.spacing > 4 * SLACK else np.full(len(room), np.inf), guide.pinches)
        peak = float(tops.max())
        rows = paths.rows.copy()
        rows["scale"] /= max(peak, FAINT)
        return cls(link, paths._replace(rows=rows), pieces, segments, tops / max(peak, FAINT), room, peak)

    def level_holding(self, pinches: float) -> float:
        """The highest level whose window has room for this many pinches; −∞ if it takes the whole guide."""
        guide = self.link.guide
        order = np.argsort(-self.tops)
        pitch = max(guide.spacing, MIN_PITCH_WAVELENGTHS * guide.wavelength)
        room = self.room if guide.on_sites else np.diff(self.segments)[:, 0] / pitch
        enough = int(np.searchsorted(np.cumsum(room[order]), pinches))
        return float(self.tops[order[enough]]) if enough < len(order) - 1 else -math.inf

    def level_within(self, metres: float) -> float:
        """The lowest level whose window is at most this long, or is one segment."""
        order = np.argsort(-self.tops)
        fit = int(np.searchsorted(np.cumsum(np.diff(self.segments)[order, 0]), metres))
        return float(self.tops[order[max(fit - 1, 0)]]) if fit < len(order) else -math.inf

    def window(self, level: float) -> Floats:
        """The segments that reach `level`, with neighbours in one piece joined."""
        return spans_at(self.pieces, self.segments, self.tops, level)

    def sites_in(self, window: Floats) -> Floats:
        """The sites in a window."""
        sites = self.link.guide.allowed[:, 0]
        index = np.searchsorted(window[:, 0], sites, side="right") - 1
        return np.asarray(sites[(index >= 0) & (sites <= window[index, 1])])

    def thinned_sites(self, window: Floats, step: float) -> Floats:
        """The sites in a window, at most one to a `step`, but never too few to hold the pinches."""
        sites, guide = self.sites_in(window), self.link.guide
        if not len(sites) or self.link.table is not None:
            return sites
        kept = sites[np.unique(sites // step, return_index=True)[1]]
        return np.union1d(kept, guide.earliest) if len(kept) < len(sites) else sites

    def period(self, window: Floats) -> float:
        """The shortest distance in which phase turns by a cycle, and at most a wavelength."""
        rates = [*phase_rates(self.paths, window[0, 0]), *phase_rates(self.paths, window[-1, 1])]
        return 1 / max(*map(abs, rates), float(self.paths.rows["per_metre"][0]))

    def within(self, low: float, high: float, most: int, draws: int) -> "AmplitudeProfile":
        """The same profile for pinches from `low` to `high`, on up to `most` quadrature nodes or else on `draws`."""
        link, rest = self.link, self.paths.rows["incoherent"] > 0
        if len(self.paths.rows) <= 2 * link.size or not link.factors.smooth:  # no draws, or each has its own factor
            return self
        paths = quadrature(link, self.paths, low, high, most) or link.coherent(draws)
        paths.rows["scale"] /= self.peak
        if link.position_error:
            rows = np.concatenate([paths.rows, self.paths.rows[rest]], dtype=ROW)
            paths = paths._replace(rows=rows, shadows=np.vstack([paths.shadows, self.paths.shadows[rest]]))
        return replace(self, paths=paths)

    def table(self, x: Floats) -> Table:
        """a(x) at the nodes `x`."""
        return table_of(x, self.link.tabulate(self.paths, x, columns_for(len(x)), 1 / self.peak))


@kernel
def spans_at(pieces: Floats, segments: Floats, tops: Floats, level: float) -> Floats:
    """The segments whose ceiling reaches `level`, with neighbours in one piece joined. A point is never joined."""
    spans, count, piece, last_piece = np.empty((len(tops), 2)), 0, 0, -1
    for s in range(len(tops)):
        low, high = segments[s, 0], segments[s, 1]
        if tops[s] < level:
            continue
        while piece < len(pieces) and pieces[piece, 0] < (low + high) / 2:
            piece += 1
        if not (piece == last_piece and spans[count - 1, 0] < spans[count - 1, 1] == low < high):
            spans[count, 0] = low
            count += 1
        spans[count - 1, 1], last_piece = high, piece
    return spans[:count]


def lattice(window: Floats, step: float) -> list[Floats]:
    """For each interval, its two ends and the multiples of `step` between them."""
    inner = (np.arange(math.floor(low / step), math.ceil(high / step) + 1) * step for low, high in window)
    return [np.r_[low, x[(x > low) & (x < high)], high] for x, (low, high) in zip(inner, window, strict=True)]
