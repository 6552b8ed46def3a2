"""How much error in the user's place or in the hardware, or how wide a band, a placement can take."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import amplitudes_of
from pinchwave.channel.link import Link, mean_gain
from pinchwave.scenario.constants import SPEED_OF_LIGHT

_ONE_DB_DOWN = 10**-0.1
_MOST_ANTENNAS = 16
_FEW_DRAWS, _MANY_DRAWS = 127, 1021  # few are enough for one variable; three take many...
_MOST_PATHS = 1024  # ...up to this many antennas × pinches


def fragility(link: Link, x: Floats, amplitudes: Floats | None = None) -> dict[str, float]:
    """The `location_error`, `bandwidth`, `n_eff_error` and `position_error` that each alone cost 1 dB of mean SNR.

    `through_phase_deg` is by how much all pinches' through phase may be off, in either direction, for that loss.
    The loss is against the ideal link. A figure is infinite if no error up to a third of the distance, no band up to
    the carrier, or no error in n_eff up to 1 costs that much. Of a large array, an even sample of antennas is used.
    `amplitudes` has one α a pinch; by default they are those of the guide's model.
    """
    sample = np.linspace(0, link.size - 1, min(link.size, _MOST_ANTENNAS)).round().astype(int)
    ideal = replace(link.at(link.antennas[sample]), location_error=(0.0, 0.0, 0.0), bandwidth=0.0)
    ideal, guide = replace(ideal, n_eff_error=0.0, position_error=0.0), link.guide
    x, alpha = np.array(x, float), amplitudes_of(guide, len(x)) if amplitudes is None else np.array(amplitudes, float)
    floor = _ONE_DB_DOWN * mean_gain(ideal, x, alpha, _FEW_DRAWS)
    pinches = np.add(guide.feed, np.outer(x, guide.axis))
    distance = float(np.linalg.norm(pinches - ideal.antennas[:, None], axis=2).min())
    draws = _MANY_DRAWS if len(sample) * len(x) <= _MOST_PATHS else _FEW_DRAWS

    def fails(draws: int = _FEW_DRAWS, **error: Any) -> bool:
        return mean_gain(replace(ideal, **error), x, alpha, draws) < floor

    def fails_off_by(degrees: float) -> bool:
        phases = guide.through_phase + np.radians([-degrees, degrees])
        return any(fails(guide=guide._replace(through_phase=phase)) for phase in phases.tolist())

    small = guide.wavelength / 100  # a path this much longer costs far less than 1 dB
    return {
        "location_error": _first(lambda error: fails(draws, location_error=(error,) * 3), small, distance / 3),
        "bandwidth": _first(lambda band: fails(bandwidth=band), 1e3, SPEED_OF_LIGHT / guide.wavelength),
        "n_eff_error": _first(lambda error: fails(n_eff_error=error), small / max(np.ptp(x), guide.wavelength), 1.0),
        "position_error": _first(lambda error: fails(position_error=error), small / (guide.n_eff + 1), distance / 3),
        "through_phase_deg": _first(fails_off_by, 1 / len(x), 180.0),
    }


def _first(fails: Callable[[float], bool], low: float, most: float) -> float:
    """The least value that fails, to half a percent."""
    while not fails(high := min(3 * low, most)):
        if high == most:
            return math.inf
        low = high
    while high > 1.005 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if fails(middle) else (middle, high)
    return high
