"""Combiners to start from, made of a(x) at strong nodes that a fixed sequence draws."""

import numpy as np

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats, Singles
from pinchwave.channel.trig import delay, phasor
from pinchwave.lattice.table import Table

from .tuning import MAX_NODE_DRAWS

# Fractional parts of irrational numbers, for the four things that `quasi_random` draws.
_IRRATIONALS = (0.6180339887498949, 0.4142135623730951, 0.7320508075688772, 0.6457513110645906)
NODE, PHASE, THRESHOLD, SIZE = range(4)


@inline
def draw_node(table: Table, draws: int, level: float, strongest: float) -> tuple[int, int]:
    """A node, which is the likelier the more its ‖a‖ passes `level`, and the new count of draws."""
    node = 0
    for _ in range(MAX_NODE_DRAWS):
        draws += 1
        node = int(quasi_random(draws, NODE) * len(table.x))
        if table.strength[node] >= level + (strongest - level) * quasi_random(draws, THRESHOLD):
            break
    return node, draws


@inline
def at_phase_difference(table: Table, node: int, turns: float) -> int:
    """The nearest node at which the last antenna lags the first by `turns`; `node` itself if the table has none.

    Combiners from such nodes cover a period of the envelope evenly, where random ones would leave gaps.
    """
    other = node - 1 if node else 1
    here = _phase_difference(table.parts, node)
    slope, missing = _phase_difference(table.parts, other) - here, turns - here
    moved = node + (other - node) * (missing - np.rint(missing)) / (slope - np.rint(slope) + 1e-30)
    return int(moved + 0.5) if 0 <= moved <= len(table.x) - 1 else node


@leaf
def _phase_difference(a: Singles, node: int) -> float:
    """The last row's delay behind the first, in turns."""
    real, imag = (
        a[-2, node] * a[0, node] + a[-1, node] * a[1, node],
        a[-1, node] * a[0, node] - a[-2, node] * a[1, node],
    )
    return delay(np.float64(real), np.float64(imag))


@inline
def add_node(table: Table, w: Floats, node: int, turns: float, weight: float) -> None:
    """Add the node's a(x) to `w`, delayed by `turns` and times `weight`."""
    c, s = phasor(turns)
    for part in range(0, len(w), 2):
        real, imag = weight * table.parts[part, node], weight * table.parts[part + 1, node]
        w[part] += c * real - s * imag
        w[part + 1] += c * imag + s * real


@inline
def quasi_random(index: int, axis: int) -> float:
    """A coordinate of a Kronecker sequence, which fills [0, 1)⁴ evenly and keeps the search deterministic."""
    return (0.5 + index * _IRRATIONALS[axis]) % 1.0
