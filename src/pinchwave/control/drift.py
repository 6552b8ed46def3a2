"""What it is worth to a pinch to move towards a better place, whatever its phase."""

import math

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.channel.response import Paths, respond

SURVEY_POINTS = 96  # ‖a(x)‖ has no phase, so that a coarse grid shows its peak and the shadows
SURVEY_MARGIN = 3.0  # metres beyond the pinches and the user, to find the end of a shadow
NEAREST_CHORD = 0.1  # metres added to each distance, so that a shadow's edge does not give an unbounded slope


@kernel
def strengths(paths: Paths, x: Floats) -> Floats:
    """‖a(x)‖ at each of x."""
    parts, power = np.empty((2 * len(paths.rows), len(x))), np.zeros(len(x))
    respond(paths, x, parts)
    for part in range(len(parts)):
        for k in range(len(x)):
            power[k] += parts[part, k] * parts[part, k]
    for k in range(len(x)):
        power[k] = math.sqrt(power[k])
    return power


@kernel
def steepest_chords(paths: Paths, x: Floats, ranges: Floats) -> Floats:
    """For each pinch, the signed slope of the steepest rising chord of ‖a‖ to a place within its range, per metre.

    Unlike the derivative, a chord sees across a shadow. `ranges` (pinches, 2) holds how far each can ever get.
    """
    user = paths.rows[0].along
    low = max(min(x[0], user) - SURVEY_MARGIN, ranges[0, 0])
    high = min(max(x[-1], user) + SURVEY_MARGIN, ranges[-1, 1])
    places, slopes = np.empty(SURVEY_POINTS), np.zeros(len(x))
    for k in range(SURVEY_POINTS):
        places[k] = low + (high - low) * k / (SURVEY_POINTS - 1)
    there, here = strengths(paths, places), strengths(paths, x)
    for n in range(len(x)):
        for k in range(SURVEY_POINTS):
            slope = (there[k] - here[n]) / (abs(places[k] - x[n]) + NEAREST_CHORD)
            if slope > abs(slopes[n]) and ranges[n, 0] <= places[k] <= ranges[n, 1]:
                slopes[n] = math.copysign(slope, places[k] - x[n])
    return slopes
