"""`single-antenna`: the benchmark of arXiv:2509.02166."""

import math

import numpy as np

from pinchwave._jit import inline, kernel
from pinchwave._types import Floats, Records
from pinchwave.channel.guide import Guide, nearest
from pinchwave.channel.link import Link
from pinchwave.channel.response import cycles, distance

from .outward import begin, finish, middle_antenna, propose, rows_for


def single_antenna(link: Link, antennas: Floats) -> Floats:
    """Neighbours the fewest whole cycles apart that the spacing allows, as a virtual middle antenna sees them."""
    return _batch(link.guide, rows_for(link, antennas, guided_phase=True))


@inline
def _solve(path: float, across2: float, n_eff: float) -> float:
    """The y with √(y² + d²) + n_eff·y = path, in whichever form does not cancel."""
    root = math.sqrt(path * path + (n_eff * n_eff - 1) * across2)
    if path > 0:
        return (path * path - across2) / (n_eff * path + root)
    return (n_eff * path - root) / (n_eff * n_eff - 1)


@kernel
def _batch(guide: Guide, rows: Records) -> Floats:
    out, line, n_eff = np.empty((len(rows), guide.pinches)), np.empty(2 * guide.pinches + 1), guide.n_eff
    for b in range(len(rows)):
        along, across2 = middle_antenna(rows[b])
        first = nearest(guide.free, along, guide.free[0, 0], guide.free[-1, 1])
        start = cycles(first - along, distance(first, along, across2), n_eff, 1 / guide.wavelength)
        walk = begin(guide, line, first)
        while walk.side != 0:
            edge, side = walk.edge, walk.side
            here = cycles(edge - along, distance(edge, along, across2), n_eff, 1 / guide.wavelength)
            neighbour = line[walk.high if side > 0 else walk.low]
            margin = 1e-7 if abs(edge - neighbour) < 1e-6 * guide.wavelength else -1e-9  # never zero cycles apart
            whole = side * np.ceil(side * (here - start) + margin)
            x = along + _solve((start + whole) * guide.wavelength, across2, n_eff)
            walk, _ = propose(guide, line, walk, edge + side * max(side * (x - edge), 0.0))
        finish(guide, line, walk, out[b])
    return out
