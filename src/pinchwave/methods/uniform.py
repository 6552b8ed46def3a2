"""`uniform`: no phase alignment at all."""

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.channel.geometry import aim, blank_paths
from pinchwave.channel.guide import Guide
from pinchwave.channel.link import Link

from .first_pinch import first_pinch
from .outward import begin, finish, propose, require_geometry


def uniform(link: Link, antennas: Floats) -> Floats:
    """The minimum spacing around the paper's first pinch."""
    require_geometry(link)
    return _batch(link.guide, antennas)


@kernel
def _batch(guide: Guide, antennas: Floats) -> Floats:
    out, paths = np.empty((len(antennas), guide.pinches)), blank_paths(antennas.shape[1], 0)
    line, no_boxes = np.empty(2 * guide.pinches + 1), np.empty((0, 7))
    for b in range(len(antennas)):
        aim(guide, antennas[b], no_boxes, paths)
        walk = begin(guide, line, first_pinch(paths.rows, guide.free))
        while walk.side != 0:
            walk, _ = propose(guide, line, walk, walk.edge)
        finish(guide, line, walk, out[b])
    return out
