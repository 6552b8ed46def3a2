"""One user's water-filling, as a function of its depth y: the rate of its strongest mode, in nats.

`gains` are the modes' gains in falling order. Mode i then has the rate yᵢ = max(y + log(gᵢ/g₀), 0) and the power
(exp(yᵢ) − 1)/gᵢ, and the water stands at the level L = exp(y)/g₀, which is the power that one more nat costs.
"""

import math

from pinchwave._jit import leaf
from pinchwave._types import Floats

from . import SILENT

_NEWTON_STEPS = 60  # at most; from above, each gains about a nat until the convergence is quadratic
_SETTLED = 1e-7  # a relative step after which Newton's method has about its square left


@leaf
def full_depth(gains: Floats) -> float:
    """The depth at the power 1. The water is counted from the strongest mode's floor, so a weak one loses no digits."""
    level = filled = 1.0
    for i in range(1, len(gains)):
        if gains[i] > SILENT:
            filled += 1 / gains[i] - 1 / gains[0]
            level = min(level, filled / (i + 1))
    return math.log1p(level * gains[0]) if gains[0] > SILENT else 0.0


@leaf
def mode_rate(gains: Floats, mode: int, depth: float) -> float:
    """yᵢ."""
    if gains[mode] <= SILENT:
        return 0.0
    return max(depth + math.log(gains[mode] / gains[0]), 0.0) if mode else depth


@leaf
def filled_to(gains: Floats, depth: float) -> tuple[float, float, int]:
    """The capacity, the power, and the number of modes in use."""
    capacity, power, modes = 0.0, 0.0, 0
    for i in range(len(gains)):
        rate = mode_rate(gains, i, depth)
        if rate > 0:
            capacity, power, modes = capacity + rate, power + math.expm1(rate) / gains[i], modes + 1
    return capacity, power, modes


@leaf
def depth_for_rate(gains: Floats, rate: float) -> float:
    """The depth that gives this capacity."""
    depth, total = rate, rate
    for i in range(1, len(gains)):
        if gains[i] > SILENT:
            total += math.log(gains[0] / gains[i])
            depth = min(depth, total / (i + 1))
    return depth


@leaf
def saving(gains: Floats, depth: float) -> float:
    """L·capacity − power: the energy that a longer slot saves at the same rate, for each unit of time."""
    capacity, power, _ = filled_to(gains, depth)
    return float(math.exp(depth) / gains[0] * capacity - power)


@leaf
def depth_for_saving(gains: Floats, wanted: float, most: float) -> float:
    """The depth, up to `most`, with this `saving`. That is convex in the depth, so Newton's method starts above."""
    depth = min(most, math.log1p(wanted * gains[0]) + 1, math.sqrt(2 * wanted * gains[0]))
    if depth <= _SETTLED:
        return depth
    for _ in range(_NEWTON_STEPS):
        (capacity, power, _modes), level = filled_to(gains, depth), math.exp(depth) / gains[0]
        step = max(1 - (power + wanted) / (level * capacity), 0.0)
        depth -= step
        if step < _SETTLED * min(depth, 1.0):
            break
    return depth
