"""`closed-form`: Remark 1 of arXiv:2509.02166."""

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.channel.geometry import aim, blank_paths
from pinchwave.channel.guide import Guide
from pinchwave.channel.link import Link
from pinchwave.channel.response import ROW

from .outward import middle_antenna, require_geometry
from .sliding_window import align, scratch_for


def closed_form(link: Link, antennas: Floats) -> Floats:
    """The sliding window for one virtual antenna at the array's middle, always taking the first candidate."""
    require_geometry(link, guided_phase=True)
    return _batch(link.guide, antennas, 1)


@kernel
def _batch(guide: Guide, antennas: Floats, candidates: int) -> Floats:
    out, paths = np.empty((len(antennas), guide.pinches)), blank_paths(antennas.shape[1], 0)
    virtual, space, no_boxes = np.zeros(1, ROW), scratch_for(guide, 1, candidates), np.empty((0, 7))
    for b in range(len(antennas)):
        aim(guide, antennas[b], no_boxes, paths)
        virtual[0].along, virtual[0].across2 = middle_antenna(paths.rows)
        virtual[0].across2 = max(virtual[0].across2, 1e-18)
        align(guide, virtual, candidates, space, out[b])
    return out
