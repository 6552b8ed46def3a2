"""`uniform`: no phase alignment at all."""

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats, Records
from pinchwave.channel.guide import Guide
from pinchwave.channel.link import Link

from .outward import begin, finish, first_pinch, propose, rows_for


def uniform(link: Link, antennas: Floats) -> Floats:
    """The minimum spacing around the paper's first pinch."""
    return _batch(link.guide, rows_for(link, antennas))


@kernel
def _batch(guide: Guide, rows: Records) -> Floats:
    out, line = np.empty((len(rows), guide.pinches)), np.empty(2 * guide.pinches + 1)
    for b in range(len(rows)):
        walk = begin(guide, line, first_pinch(rows[b], guide.free))
        while walk.side != 0:
            walk, _ = propose(guide, line, walk, walk.edge)
        finish(guide, line, walk, out[b])
    return out
