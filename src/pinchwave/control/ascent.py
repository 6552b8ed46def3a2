"""Coordinate ascent of ‖h‖ within the actuators' reach."""

import math

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.channel.guide import nearest
from pinchwave.channel.response import Paths, respond

ROUNDING = 1e-12  # metres by which a spacing may fall short, as between sites that are exactly min_spacing apart
FEWEST_POINTS = 8  # tried for a pinch in each sweep
POINTS_PER_WAVELENGTH = 24  # more, where the ascent is the whole step
SWEEPS = 4  # more change little


@kernel
def ascend(
    paths: Paths,
    allowed: Floats,
    gaps: Floats,
    alpha: Floats,
    start: Floats,
    reach: float,
    radius: float,
    shrink: float,
    density: float,
    x: Floats,
) -> None:
    """Move each pinch of x in turn to its best point within `radius` of itself and `reach` of its `start`.

    The radius is multiplied by `shrink` after each sweep, and `density` adds so many points a metre.
    """
    parts, most = 2 * len(paths.rows), int(FEWEST_POINTS + density * 2 * radius) + 1
    own, tried, h = np.empty((parts, len(x))), np.empty((parts, most)), np.zeros(parts)
    points = np.empty(most)
    respond(paths, x, own)
    for n in range(len(x)):
        for r in range(parts):
            h[r] += alpha[n] * own[r, n]
    for _ in range(SWEEPS):
        for n in range(len(x)):
            low = max(x[n] - radius, start[n] - reach, x[n - 1] + gaps[n] + ROUNDING if n else -math.inf)
            high = min(x[n] + radius, start[n] + reach)
            high = min(high, x[n + 1] - gaps[n + 1] - ROUNDING if n + 1 < len(x) else math.inf)
            low, high = min(low, x[n]), max(high, x[n])
            used = min(int(FEWEST_POINTS + density * (high - low)), most)
            for k in range(used):
                point = nearest(allowed, low + (high - low) * k / (used - 1), low, high)
                points[k] = point if low <= point <= high else x[n]
            respond(paths, points[:used], tried)
            best, pick = 0.0, -1
            for k in range(used):
                rise = 0.0
                for r in range(parts):
                    change = alpha[n] * (tried[r, k] - own[r, n])
                    rise += change * (2 * h[r] + change)
                if rise > best:
                    best, pick = rise, k
            if pick >= 0:
                x[n] = points[pick]
                for r in range(parts):
                    h[r] += alpha[n] * (tried[r, pick] - own[r, n])
                    own[r, n] = tried[r, pick]
        radius *= shrink


@kernel
def least_gaps(start: Floats, spacing: float) -> Floats:
    """How near each pinch may come to the one before it. The present distance is always allowed."""
    gaps = np.zeros(len(start))
    for n in range(1, len(start)):
        gaps[n] = max(min(spacing - ROUNDING, start[n] - start[n - 1]), 0.0)
    return gaps


@kernel
def keep_phase(paths: Paths, allowed: Floats, spacing: float, alpha: Floats, start: Floats, reach: float) -> Floats:
    """A step by ascent alone, for actuators that have no speed to spare."""
    x, density = start.copy(), POINTS_PER_WAVELENGTH * paths.rows[0].per_metre
    ascend(paths, allowed, least_gaps(start, spacing), alpha, start, reach, 2 * reach, 1.0, density, x)
    return x
