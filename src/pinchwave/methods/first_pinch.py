"""The paper's first pinch: the global maximum of the path gain Σ 1/((x − u)² + d²) over the free stretches."""

import math

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats, Records
from pinchwave.channel.guide import onward


@inline
def _path_gain(rows: Records, x: float) -> tuple[float, float, float, float]:
    """The gain, its two derivatives, and the squared distance to the nearest antenna."""
    gain, slope, curve, least = 0.0, 0.0, 0.0, math.inf
    for m in range(len(rows)):
        offset = x - rows[m].along
        square = offset * offset + rows[m].across2
        term = 1 / square
        gain += term
        slope -= 2 * offset * term * term
        curve += (8 * offset * offset * term - 2) * term * term
        least = min(least, square)
    return gain, slope, curve, least


@leaf
def _summit(rows: Records, low: float, high: float) -> float:
    """Where the slope changes sign between `low` and `high`: Newton's method, kept in the bracket."""
    x = (low + high) / 2
    for _ in range(100):
        _, slope, curve, _ = _path_gain(rows, x)
        step = -slope / curve
        if curve < 0 and abs(step) < 1e-13 * (1 + abs(x)):
            return x + step
        low, high = (x, high) if slope > 0 else (low, x)
        x = x + step if curve < 0 and low < x + step < high else (low + high) / 2
    return x


@leaf
def first_pinch(rows: Records, free: Floats) -> float:
    """The maximum; of equal humps, the one nearest the feed."""
    left, right, across2 = math.inf, -math.inf, math.inf
    for m in range(len(rows)):
        left, right, across2 = min(left, rows[m].along), max(right, rows[m].along), min(across2, rows[m].across2)
    if 3 * (right - left) ** 2 < across2:  # concave, by the paper's Lemma 1
        x = _summit(rows, left, right)
        if onward(free, x, 1.0) == x:
            return x
    best, top = 0.0, -1.0
    for stretch in range(len(free)):
        x = min(max(left, free[stretch, 0]), free[stretch, 1])
        end = min(max(right, free[stretch, 0]), free[stretch, 1])
        behind, rising = x, True
        while True:  # a hump is about as wide as the nearest antenna is far, so these steps miss none
            _, slope, _, least = _path_gain(rows, x)
            if (rising and slope <= 0) or x == end:
                summit = _summit(rows, behind, x) if rising and slope <= 0 and behind < x else x
                gain = _path_gain(rows, summit)[0]
                if gain > top * (1 + 1e-12):
                    best, top = summit, gain
            if x == end:
                break
            behind, rising, x = x, slope > 0, min(x + 0.02 * math.sqrt(least), end)
    return best
