"""Whether a placement obeys the rules, and if not, which one it breaks."""

import numpy as np

from pinchwave._types import Floats
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.allowed import contains
from pinchwave.scenario.constants import SLACK

from .track import Track, nearest


def check_feasible(track: Track, x: Floats, key: str = "positions") -> None:
    """Raise a ScenarioError unless ascending `x` is a placement that the guide allows."""
    if not (0 < len(x) <= track.pinches if track.auto else len(x) == track.pinches):
        wanted = f"1 to {track.pinches}" if track.auto else track.pinches
        raise ScenarioError(f"got {len(x)} for a guide with {wanted} pinches; make the two agree", key)
    if not np.isfinite(x).all():
        raise ScenarioError("some are NaN or infinite; give metres from the feed", key)
    for intervals, cause in (
        (np.array([[0, track.length]]), f"is off the guide, 0 to {track.length:g} m from the feed"),
        (track.free, "is in a keep_out zone"),
        (track.allowed, "is not one of the sites"),
    ):
        outside = x[~contains(intervals, x)]
        if len(outside):
            allowed = nearest(track.allowed, outside[0], track.allowed[0, 0], track.allowed[-1, 1])
            raise ScenarioError(f"{outside[0]:.12g} {cause}; the nearest allowed place is {allowed:.12g}", key)
    gaps = np.diff(x)
    if len(gaps) and gaps.min() < track.spacing - SLACK:
        n = int(gaps.argmin())
        if track.on_sites and gaps[n] <= 2 * SLACK:
            raise ScenarioError(f"the site {x[n]:.12g} is used twice; a site takes one pinch", key)
        mend = "give them unrounded" if track.spacing - gaps[n] < 2e-6 else "move them apart"
        cause = f"{x[n]:.12g} and {x[n + 1]:.12g} are {gaps[n]:.9g} m apart, under min_spacing = {track.spacing:.9g}"
        raise ScenarioError(f"{cause}; {mend}", key)
