"""A cubic B-spline over the sphere, ten times as fast as SciPy's `map_coordinates`."""

import math
from typing import Any

import numpy as np

from pinchwave._arrays import library_of, like, power_of
from pinchwave._jit import inline, kernel
from pinchwave._types import Complexes, Floats


@kernel
def component_towards(splines: Complexes, unit: Floats, rays: Floats) -> Complexes:
    """A field's component along `unit`, for `rays` (n, 3). In `splines` (θ, φ, 3), both angles go round once from 0."""
    rows, columns, out = splines.shape[0], splines.shape[1], np.zeros(len(rays), np.complex128)
    for n in range(len(rays)):
        x, y, z = rays[n, 0], rays[n, 1], rays[n, 2]
        row, down = _weights(math.atan2(math.sqrt(x * x + y * y), z), rows)
        column, across = _weights(math.atan2(y, x), columns)
        for i in range(4):
            for j in range(4):  # a negative index counts from the end
                for axis in range(3):
                    out[n] += splines[row + i, column + j, axis] * (down[i] * across[j] * unit[axis])
    return out


def on_tensors(splines: Complexes, unit: Floats, rays: Any) -> Any:
    """`component_towards` in array code, which has gradients."""
    xp, (x, y, z), (rows, columns, _) = library_of(rays), rays.T, splines.shape
    x = xp.where(abs(x) + abs(y) < 1e-12, 1e-12, x)  # just off the poles, where the angles have no slope
    places = xp.stack([xp.atan2(xp.hypot(x, y), z) * rows, xp.atan2(y, x) * columns])[:, None] / (2 * math.pi)
    nodes = xp.floor(places) + like([[-1], [0], [1], [2]], x)
    gaps, (i, j) = abs(places - nodes), xp.astype(nodes, xp.int32)
    down, across = (power_of(2 - gaps, 3) - 4 * power_of(1 - gaps, 3)) / 6
    return xp.sum(like(splines @ unit, x)[i[:, None], j] * down[:, None] * across, axis=(0, 1))


@inline
def _weights(angle: float, nodes: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four nodes about an angle from −π to π, and their weights."""
    place = angle * nodes / (2 * math.pi) if abs(angle) <= math.pi else 0.0  # NaN must not become an index
    after = place - math.floor(place)
    before = 1 - after
    inner = 2 / 3 - after**2 + after**3 / 2, 2 / 3 - before**2 + before**3 / 2
    return math.floor(place) - 1, (before**3 / 6, inner[0], inner[1], after**3 / 6)
