"""Whether a walk fits the room and a person's speed.

What is merely unlikely gets a warning, since the user may be a robot. What is absurd is refused, unless its units are
stated.
"""

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import Guide

from .columns import MEND, doubt

_NEAR = 30.0  # metres from the guide that any room may reach; a scenario's user who is farther away widens this
_REACH = 2.5  # metres above the floor at which a device may be held, even under a lower guide
_NOISE = 0.5  # metres by which an indoor tracker may err
_SPRINT = 12.0  # m/s, which no person exceeds
_HIGH_SPEED = 15.0  # m/s; a user so fast throughout, with no unit, is more likely in centimetres
_CRAWL = 0.02  # m/s; a walk in milliseconds that is read in seconds is slower than this
_ABSURD = 10.0  # times a limit
_UNITS = "state the units, as in `t (ms), x (cm)` or --unit cm,ms"


def check_room(places: Floats, lines: list[int], guide: Guide, user: Floats, has_unit: bool) -> None:
    """Doubt places far from the guide, under the floor or above the guide. The scenario's `user` is in the room."""
    offsets = np.vstack([places, user]) - guide.feed
    distances = np.linalg.norm(offsets - np.clip(offsets @ guide.axis, 0, guide.length)[:, None] * guide.axis, axis=1)
    limit, row = max(_NEAR, 2 * distances[-1]), distances.argmax()
    top = max(guide.feed[2], guide.feed[2] + guide.length * guide.axis[2], user[2] + _NOISE, _REACH)
    outside = np.flatnonzero((places[:, 2] > top) | (places[:, 2] < min(user[2], 0) - _NOISE))
    if distances[row] > limit:
        cause = f"line {lines[row]} puts the user {distances[row]:.4g} m from the guide"
        absurd = not has_unit and distances[row] > _ABSURD * limit
        doubt(f"{cause}; check that the origin is the scenario's, and {_UNITS}", refuse=absurd)
    elif len(outside):
        cause = f"line {lines[outside[0]]} puts the user at a height of {places[outside[0], 2]:.4g} m"
        doubt(f"{cause}, outside the room's 0 to {top:g} m; if z is not that column, {MEND}")


def check_speed(places: Floats, intervals: Floats, lines: list[int], has_unit: bool, has_time_unit: bool) -> None:
    """Doubt a walk that is too fast or too slow throughout, and any stretch that no person could cover."""
    speeds, times = np.linalg.norm(np.diff(places, axis=0), axis=1) / intervals, np.cumsum([0, *intervals])
    usual = float(np.median(speeds))
    if (not has_unit and usual > _HIGH_SPEED) or (not has_time_unit and usual > _ABSURD * _HIGH_SPEED):
        doubt(f"a unit is missing, and as read the user would move at {usual:.3g} m/s; {_UNITS}", refuse=True)
    if not has_time_unit and np.median(intervals) >= 1 and 0 < speeds.max() < _CRAWL:
        doubt(f"the times have no unit, and in seconds the user would never exceed {speeds.max():.2g} m/s; {_UNITS}")
    for lag in 2 ** np.arange(len(intervals).bit_length()):  # over few rows, the noise allowed would hide a high speed
        metres, seconds = np.linalg.norm(places[lag:] - places[:-lag], axis=1), times[lag:] - times[:-lag]
        for row in np.flatnonzero(metres > _SPRINT * seconds + _NOISE)[:1]:
            cause = f"from line {lines[row]} to {lines[row + lag]} the user moves {metres[row]:.3g} m"
            cause += f" in {seconds[row]:.3g} s, which no person does"
            lost = lag == 1 and not places[row : row + 2, :2].any(axis=1).all()  # many trackers then write zeros
            doubt(f"{cause}; remove rows with a lost marker or another tag, and check the units", refuse=bool(lost))
            return
