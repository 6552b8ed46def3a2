"""The best amplitudes for adjustable pinches that stand still: the greatest ‖Σ α·a‖ over α ≥ 0 of a given length.

For a combiner w the best α is in proportion to max(Re(wᴴa), 0), and for an α the best w is h/‖h‖. Alternating never
lowers ‖h‖. It has local optima where the pinches are out of phase, so it runs from several starts at once.
"""

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.link import Link, incoherent_powers
from pinchwave.channel.response import parts_of
from pinchwave.lattice.window import FAINT

from .polish import polish_draws

AMPLITUDE_STARTS = 24  # pinches that each start alone: enough to point a combiner at every phase
AMPLITUDE_TOLERANCE = 1e-11  # the relative gain of a step at which to stop
MAX_AMPLITUDE_STEPS = 300  # pinches in phase need under ten; only a near tie of two directions needs more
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
    amplitudes = np.zeros(positions.shape)
    for points, row, out in zip(antennas, positions, amplitudes, strict=True):
        placed = ~np.isnan(row)
        out[placed] = unit_amplitudes(responses(link.at(points), row[placed]))
    return amplitudes * float(np.sqrt(link.guide.radiated))


def responses(link: Link, x: Floats) -> Floats:
    """a(x) as a real matrix (2·rows, pinches), so that ‖a·α‖² is the mean gain."""
    if link.table is not None or not link.uncertain:
        a = link.table_rows(x)
        return np.concatenate([a.real, a.imag])
    near = link.between(x.min(), x.max())
    draws = polish_draws(near, len(x))
    if not link.position_error or len(x) > MAX_EXACT_INCOHERENT:
        return parts_of(near.paths(draws), x)
    return np.vstack([parts_of(near.coherent(draws), x), np.diag(np.sqrt(incoherent_powers(near, x)))])


def unit_amplitudes(a: Floats) -> Floats:
    """The α ≥ 0 of length 1 with the greatest ‖a·α‖ that the starts reach."""
    count, peak = a.shape[1], np.abs(a).max()
    if not peak > FAINT:
        return np.full(count, count**-0.5)
    a = np.asarray(np.linalg.qr(a / peak, mode="r")) if len(a) > count else a / peak  # fewer rows, the same norms
    alpha, before = _starts(a), np.zeros(1)
    for _ in range(MAX_AMPLITUDE_STEPS):
        alpha = np.maximum(alpha @ a.T @ a, 0.0)
        gains = np.sqrt((alpha * alpha).sum(axis=1))
        alpha /= np.maximum(gains, FAINT)[:, None]
        if (gains - before).max() <= AMPLITUDE_TOLERANCE * gains.max():
            break
        before = gains
    return np.asarray(alpha[np.linalg.norm(alpha @ a.T, axis=1).argmax()])


def _starts(a: Floats) -> Floats:
    """Unit rows: all pinches equal, each of the strongest alone, and pairs of those."""
    count = a.shape[1]
    strongest = np.argsort(-(a * a).sum(axis=0))[:AMPLITUDE_STARTS]
    alone = (strongest[:, None] == np.arange(count)).astype(float)
    starts = np.concatenate([np.ones((1, count)), alone, alone[1:] + alone[:-1], alone[2:] + alone[:-2]])
    return np.asarray(starts / np.linalg.norm(starts, axis=1, keepdims=True))
