"""The triangle bound, ‖h‖ ≤ Σ‖a(x)‖. It ignores phase, and so holds under every error too."""

import numpy as np

from pinchwave._jit import leaf
from pinchwave.lattice.window import AmplitudeProfile

from .cells import Cells, best_total, weights_of


def coarse_triangle(profile: AmplitudeProfile) -> float:
    """Fill the strongest segments with as many pinches as each holds. Over √n when `auto`."""
    guide, order = profile.link.guide, np.argsort(-profile.tops)
    counts = np.minimum(np.cumsum(profile.room[order]), guide.pinches)
    if (weights := weights_of(guide)) is not None:
        tops = np.repeat(profile.tops[order], np.diff(counts, prepend=0).astype(int))
        if len(weights):  # both descend, and no other pairing gives more
            return float(weights[: len(tops)] @ tops)
        return float(np.linalg.norm(tops) * np.sqrt(1 if guide.auto else guide.pinches))
    totals = np.cumsum(np.diff(counts, prepend=0) * profile.tops[order])
    return float((totals / np.sqrt(counts)).max() if guide.auto else totals[-1])


@leaf
def triangle(cells: Cells) -> float:
    """The best Σ‖a‖ over cells under the spacing rule."""
    for g in range(len(cells.top)):
        cells.pool.place[g], cells.pool.score[g] = cells.slot[g], cells.top[g]
    return best_total(cells, cells.weights, len(cells.top), max(cells.floor, 0.0)).bound
