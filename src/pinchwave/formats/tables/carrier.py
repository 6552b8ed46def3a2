"""A measured sweep's value at the carrier, which may lie between two of its frequencies."""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from pinchwave._types import Complexes, Floats
from pinchwave.scenario import ScenarioError

SAME_FREQUENCY = 1e-8  # relative: under 0.02° for a delay of 100 ns at 28 GHz
GUIDE_INDEX = 2.0  # above the n_eff of polymer guides, so that it bounds the delay along one
_WINDOW = 6  # frequencies about the carrier: a cubic takes four, and the others test it
_TOLERANCE = 0.05  # of the magnitude, for a point left out; between points a cubic errs several times less
_LEAD = 0.1  # turns a step by which noise or an echo may make the phase seem to advance


class Reading(NamedTuple):
    """One S-parameter at the carrier."""

    value: complex
    step: float = 0.0  # Hz between the frequencies on either side; 0 if the carrier itself was measured
    turns: float = 0.0  # by which the phase falls over that step


def at_carrier(frequencies: Floats, values: Complexes, carrier: float, position: float) -> Reading:
    """The value at `carrier` of a sweep over rising `frequencies` (Hz), taken `position` metres from the feed.

    Between frequencies, the main delay is taken out, a cubic is laid through what is left, and the delay is put back.

    >>> f = np.linspace(27.9e9, 28.1e9, 10)  # 0.67 turns a step
    >>> h = at_carrier(f, 1e-3 * np.exp(-2j * np.pi * f * 30e-9), 28e9, 1.0).value
    >>> round(h.real, 9), abs(round(h.imag, 9))
    (0.001, 0.0)
    """
    offsets = frequencies - carrier
    nearest = np.abs(offsets).argmin()
    if abs(offsets[nearest]) <= SAME_FREQUENCY * carrier:
        return Reading(complex(_known(values[nearest : nearest + 1])[0]))
    mend = f'measure at the carrier, or set frequency = "{frequencies[nearest] / 1e9:.12g} GHz", the nearest measured'
    if not offsets[0] < 0 < offsets[-1]:
        span = f"{frequencies[0] / 1e9:.9g} to {frequencies[-1] / 1e9:.9g} GHz"
        raise ScenarioError(f"the carrier, {carrier / 1e9:.9g} GHz, is outside the sweep, {span}; {mend}")
    above = int(np.searchsorted(offsets, 0))
    start = max(0, min(above - _WINDOW // 2, len(offsets) - _WINDOW))
    step = float(offsets[above] - offsets[above - 1])
    u, h = offsets[start : start + _WINDOW] / step, _known(values[start : start + _WINDOW])
    if not h.any():
        return Reading(0j)
    coarse = f"the carrier lies between points {step / 1e6:.4g} MHz apart"
    if len(h) < _WINDOW - 1:
        raise ScenarioError(f"{coarse}, and {len(h)} points are too few to interpolate; {mend}")
    size = float(np.sqrt(np.mean(np.abs(h) ** 2)))
    # No sweep shows whole turns between its points, so they are ruled out by the length that the path may have.
    path = GUIDE_INDEX * abs(position) + speed_of_light / carrier / (4 * np.pi * size)
    if step * path / speed_of_light > 1 - _LEAD:
        raise ScenarioError(f"{coarse}, over which a path of {path:.3g} m turns the phase too far to follow; {mend}")
    lag = (h[:-1] * h[1:].conj())[np.isclose(np.diff(u), 1, rtol=0.05)].sum()
    turns = float((np.angle(lag) / (2 * np.pi) + _LEAD) % 1 - _LEAD)
    slow = h * np.exp(2j * np.pi * turns * u)
    misses = [_cubic(np.delete(u, n) - u[n], np.delete(slow, n)) - slow[n] for n in np.argsort(np.abs(u))[:2]]
    if not np.abs(misses).max() <= _TOLERANCE * size:
        raise ScenarioError(f"{coarse}, and echoes or noise change the value too fast to interpolate; {mend}")
    return Reading(_cubic(u, slow), step, turns)


def _known(values: Complexes) -> Complexes:
    if np.isnan(values).any():
        raise ScenarioError(
            "at or beside the carrier, a value is no number, or a frequency is repeated with values that disagree; "
            "export one sweep, with one value for each frequency"
        )
    return values


def _cubic(u: Floats, values: Complexes) -> complex:
    """The value at 0 of the cubic through the four nearest points."""
    near = np.argsort(np.abs(u))[:4]
    return complex(np.linalg.solve(np.vander(u[near]), values[near])[-1])


def check_delays(positions: Floats, readings: list[Reading]) -> None:
    """Refuse delays that jump between neighbours, as when cables add whole turns to a step at some positions only."""
    step, turns = np.array([(reading.step, reading.turns) for reading in readings]).T
    order = [n for n in np.argsort(positions) if step[n]]
    paths, ranges = speed_of_light * turns[order] / step[order], speed_of_light / step[order]
    if (np.abs(np.diff(paths)) > (GUIDE_INDEX + 1) * np.diff(positions[order]) + ranges[1:] / 2).any():
        raise ScenarioError(
            "the delay jumps between neighbouring positions, so the sweep is too coarse to interpolate; "
            "measure at the carrier, or set frequency to one that was measured"
        )
