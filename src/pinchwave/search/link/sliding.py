"""From a design for pinches without a through phase to one with it: slide each pinch back by the phase before it."""

import math

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.channel.guide import Guide, make_feasible
from pinchwave.channel.response import Paths, some_rows
from pinchwave.channel.strength import phase_rates, smooth_pieces
from pinchwave.lattice.window import SHADOW_MARGIN

from .polish import gain, new_workspace, polish
from .rule import Rule

POLISH_TOLERANCE = 1e-5  # 0.0001 dB
SLOWEST_RATE = 0.1  # cycles for each wavelength, so that a slide stays finite where the phase is stationary


@kernel
def slide(guide: Guide, rule: Rule, batch: Paths, positions: Floats) -> Floats:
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
