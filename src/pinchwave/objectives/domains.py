"""Variables as smooth functions of free real numbers, so that a search need not know their domains.

A step of 1 in any of these numbers is a large change, as a radian is for a pinch. Each domain's edge is reached at
finite numbers, since the best powers and beams tend to lie there.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pinchwave._types import Floats
from pinchwave.scenario import Variable

_BALL_NEPERS = 16  # a ball's norm spans 139 dB on a logarithmic scale, since the least power may be far below the limit


class Domains:
    """The variables of one objective. `axes` gives the length of each axis that a shape may name."""

    def __init__(self, variables: Mapping[str, Variable], axes: Mapping[str, int]) -> None:
        self.shapes = {name: tuple(axes.get(size, size) for size in v.shape) for name, v in variables.items()}
        self._parts, self.size = {}, 0
        for name, variable in variables.items():
            entries = math.prod(self.shapes[name])
            count = 2 * entries + 1 if variable.domain == "ball" else entries
            self._parts[name] = variable.domain, slice(self.size, self.size + count)
            self.size += count

    def drawn(self, random: np.random.Generator, count: int) -> Floats:
        """Random free numbers, shaped (count, size)."""
        free = random.normal(size=(count, self.size))
        for domain, part in self._parts.values():
            free[:, part] *= math.pi if domain == "phase" else 1 if isinstance(domain, tuple) else 0.5
        return free

    def variables(self, free: Floats) -> dict[str, Any]:
        """Each variable, shaped (batch, *shape), for free numbers (batch, size)."""
        return {
            name: _entries(domain, free[:, part]).reshape(len(free), *self.shapes[name])
            for name, (domain, part) in self._parts.items()
        }


def _entries(domain: Any, free: Floats) -> Any:
    if domain == "phase":
        return np.exp(1j * free)
    if domain == "simplex":
        return free**2 / np.einsum("bi,bi->b", free, free)[:, None]
    if domain == "ball":
        parts, norm = free[:, 1:], np.exp(-_BALL_NEPERS * np.sin(free[:, 0] / math.sqrt(_BALL_NEPERS)) ** 2)
        return (parts * (norm / np.sqrt(np.einsum("bi,bi->b", parts, parts)))[:, None]).view(complex)
    low, high = domain
    return np.minimum(low + (high - low) * np.sin(free) ** 2, high)
