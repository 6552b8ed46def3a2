"""The best amplitudes for adjustable pinches that stand still: the greatest ‖Σ α·a‖ over α ≥ 0 of a given length.

For a combiner w the best α is in proportion to max(Re(wᴴa), 0), and for an α the best w is h/‖h‖. Alternating never
lowers ‖h‖. It has local optima where the pinches are out of phase, so it runs from several starts.
"""

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats, Ints
from pinchwave.channel.guide import delays_of
from pinchwave.channel.link import Link, incoherent_powers
from pinchwave.channel.response import parts_in_order
from pinchwave.lattice.window import FAINT

from .polish import adjust, polish_draws

AMPLITUDE_STARTS = 24  # pinches that each start alone: enough to point a combiner at every phase
AMPLITUDE_TOLERANCE = 1e-11  # the relative gain of a step at which to stop
MAX_EXACT_INCOHERENT = 512  # pinches whose incoherent parts get a row each; the work is cubic


def best_amplitudes(link: Link, antennas: Floats, positions: Floats) -> Floats:
    """The amplitudes with the highest mean SNR, for adjustable radiation. They are never worse than equal ones.

    Args:
        link: The guide, the obstacles and the uncertainty.
        antennas: The user's antennas in metres, shaped (batch, antennas, 3).
        positions: Metres from the feed, shaped (batch, pinches), with NaN past a row's last pinch.

    Returns:
        α ≥ 0 with Σα² = `radiated`, shaped like `positions`, with 0 for a NaN.
    """
    amplitudes, placed = np.zeros(positions.shape), ~np.isnan(positions)
    if link.uncertain or link.table is not None or not placed.all():
        for points, row, used, out in zip(antennas, positions, placed, amplitudes, strict=True):
            out[used] = unit_amplitudes(responses(link.at(points), row[used]))
    else:  # each pinch as a placement of its own, so that one call gives all a(x)
        a = link.channels(antennas.repeat(positions.shape[1], axis=0), positions.reshape(-1, 1), np.ones((1, 1)))
        a *= np.tile(delays_of(link.guide, positions.shape[1]), len(positions))[:, None]
        amplitudes = _for_batch(a.view(float).reshape(*positions.shape, -1).transpose(0, 2, 1))
    return amplitudes * float(np.sqrt(link.guide.radiated))


def responses(link: Link, x: Floats) -> Floats:
    """a(x) as a real matrix (2·rows, pinches), so that ‖a·α‖² is the mean gain."""
    if link.table is not None or not link.uncertain:
        a = link.table_rows(x) * delays_of(link.guide, len(x))
        return np.concatenate([a.real, a.imag])
    near = link.between(x.min(), x.max())
    draws = polish_draws(near, len(x))
    if not link.position_error or len(x) > MAX_EXACT_INCOHERENT:
        return parts_in_order(near.paths(draws), x)
    return np.vstack([parts_in_order(near.coherent(draws), x), np.diag(np.sqrt(incoherent_powers(near, x)))])


def unit_amplitudes(a: Floats) -> Floats:
    """The α ≥ 0 of length 1 with the greatest ‖a·α‖ that the starts reach."""
    fewer_rows = np.linalg.qr(a, mode="r") if len(a) > a.shape[1] else a  # with the same norms
    return np.asarray(_for_batch(np.asarray(fewer_rows)[None])[0])


def _for_batch(a: Floats) -> Floats:
    """`unit_amplitudes` for each of `a` (batch, rows, pinches)."""
    a = np.ascontiguousarray(a / np.maximum(abs(a).max(axis=(1, 2), keepdims=True), FAINT))
    return _alternate(a, np.argsort(-(a * a).sum(axis=1))[:, :AMPLITUDE_STARTS].copy())


@kernel
def _alternate(a: Floats, strongest: Ints) -> Floats:
    """The best end of these starts: all pinches equal, each of the `strongest` alone, and pairs of those."""
    batch, rows, count = a.shape
    out, alpha, h, ranks = np.full((batch, count), count**-0.5), np.empty(count), np.empty(rows), strongest.shape[1]
    for b in range(batch):
        best = 0.0
        for start in range(-1, 3 * ranks):
            rank, partner = start // 3, start // 3 + start % 3
            alpha[:] = start < 0
            if start >= 0 and partner < ranks:
                alpha[strongest[b, rank]] = alpha[strongest[b, partner]] = 1.0
            power = adjust(a[b], alpha, h, AMPLITUDE_TOLERANCE) if partner < ranks else 0.0
            if power > best:
                best = power
                for n in range(count):
                    out[b, n] = alpha[n]
    return out
