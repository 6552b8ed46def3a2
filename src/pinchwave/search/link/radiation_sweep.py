"""Coordinate ascent under proportional or adjustable radiation, for `element-wise`."""

import numpy as np

from pinchwave._types import Floats, Ints
from pinchwave.channel.guide import Guide
from pinchwave.lattice.ordered import shares_of
from pinchwave.lattice.table import Table
from pinchwave.scenario.constants import SLACK

from .amplitudes import unit_amplitudes

_MOST_SWEEPS = 50  # a safeguard: a sweep in which no pinch moves usually ends it
_LEAST_GAIN = 1e-6  # relative; a smaller one may be rounding in the table


def sweep_in_order(guide: Guide, table: Table, picks: Ints) -> Floats:
    """From the nodes `picks`, move each pinch to its best node between its neighbours, until none moves.

    An adjustable pinch is judged at each node with its best share of the power, and all α are chosen anew after a move.
    """
    picks, shares, x, gap = np.sort(picks), shares_of(guide), table.x, guide.spacing - SLACK / 2
    free = not len(shares)
    alpha = unit_amplitudes(table.parts[:, picks].astype(float)) if free else shares
    for _ in range(_MOST_SWEEPS):
        before, h = picks.copy(), table.parts[:, picks] @ alpha
        for n, own in enumerate(before):
            low = min(int(np.searchsorted(x, x[picks[n - 1]] + gap)), own) if n else 0
            high = np.searchsorted(x, x[picks[n + 1]] - gap, side="right") if n + 1 < len(picks) else len(x)
            span, rest = slice(low, max(high, own + 1)), h - alpha[n] * table.parts[:, own]
            cross, powers = rest @ table.parts[:, span], table.strength[span].astype(float) ** 2
            if free:
                gains = _best_split(float(rest @ rest), cross, powers, max(1 - alpha[n] ** 2, _LEAST_GAIN))
            else:
                gains = alpha[n] * (2 * cross + alpha[n] * powers)
            if gains.max() > gains[own - low] + _LEAST_GAIN * (h @ h):
                picks[n] = low + gains.argmax()
                alpha = unit_amplitudes(table.parts[:, picks].astype(float)) if free else shares
                h = table.parts[:, picks] @ alpha
        if np.array_equal(picks, before):
            break
    return np.asarray(x[picks])


def _best_split(rest: float, cross: Floats, powers: Floats, share: float) -> Floats:
    """The gain with the power split best between one pinch and the others: an eigenvalue of their Gram matrix.

    The others give the gain `rest` from their `share` of the power, and `cross` is Re(hᴴa) with their channel h.
    """
    others = rest / share
    return np.asarray((others + powers) / 2 + np.sqrt((others - powers) ** 2 / 4 + np.maximum(cross, 0) ** 2 / share))
