"""What actuators of a limited speed can do in one step."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import Guide, nearest

from .ascent import ROUNDING

NODES_PER_CYCLE = 8  # of the guide's phase, so that a node is at most 23° from the best phase
MOST_NODES, FEWEST_NODES = 81, 9  # for each pinch; the first bounds a step's time
NODE_BUDGET = 400  # nodes of a pinch times starts, which bounds it too
MOST_STARTS = 16
FAST_WAVELENGTHS = 16  # with a shorter reach, `optimal`'s next placement is seldom within it


class Reach(NamedTuple):
    """One step's limit, and the size of the search within it."""

    metres: float
    ranges: Floats  # (pinches, 2): how far each pinch can get in any number of such steps
    radius: float  # of each pinch's nodes
    width: int  # their number
    starts: int
    fast: bool  # whether to ask for `optimal`'s placement
    every_phase: bool  # whether it is half a cycle of the guide's phase or more


def reach_of(guide: Guide, x: Floats, metres: float) -> Reach:
    """The reach of pinches at x that move at most `metres`. They cannot cross a gap that is wider."""
    metres, allowed = min(metres, guide.length), guide.allowed
    gaps = allowed[1:, 0] - allowed[:-1, 1]
    cuts = np.flatnonzero(gaps > metres + ROUNDING)
    lows, highs = allowed[np.r_[0, cuts + 1], 0], allowed[np.r_[cuts, -1], 1]
    stretch = np.searchsorted((lows[1:] + highs[:-1]) / 2, x)
    step = guide.wavelength / max(guide.n_eff, 1.0) / NODES_PER_CYCLE
    if guide.on_sites and len(gaps):
        step = max(step, float(np.median(gaps)))
    radius = min(metres, step * (MOST_NODES - 1) / 2)
    width = min(max(2 * math.ceil(radius / step) + 1, FEWEST_NODES), MOST_NODES)
    fast = metres >= min(FAST_WAVELENGTHS * guide.wavelength, guide.length) and (lows < highs).any()
    ranges = np.column_stack([lows[stretch], highs[stretch]])
    every_phase = 2 * metres * guide.n_eff >= guide.wavelength
    return Reach(metres, ranges, radius, width, min(NODE_BUDGET // width, MOST_STARTS), bool(fast), every_phase)


def towards(guide: Guide, start: Floats, goal: Floats, reach: float) -> Floats:
    """Each pinch as near to its goal as its reach, its neighbours and the allowed places let it come."""
    x = start.copy()
    for n in *np.flatnonzero(goal < start), *np.flatnonzero(goal > start)[::-1]:
        low = max(x[n] - reach, x[n - 1] + guide.spacing if n else 0.0)
        high = min(x[n] + reach, x[n + 1] - guide.spacing if n + 1 < len(x) else guide.length)
        low, high = min(low, x[n]), max(high, x[n])
        place = nearest(guide.allowed, goal[n], low, high)
        if low - ROUNDING <= place <= high + ROUNDING:
            x[n] = place
    return x
