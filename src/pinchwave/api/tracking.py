"""`track` and `Tracker`."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinchwave._interrupts import interruptible
from pinchwave._types import Floats
from pinchwave.channel.antennas import antennas_of, checked_antennas, first_too_close
from pinchwave.pipeline.assessing import assess
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.scenario.constants import MAX_COORDINATE
from pinchwave.scenario.errors import suggest
from pinchwave.scenario.scenario import clearance
from pinchwave.search.placements import Placements
from pinchwave.tracking.follower import METHODS, Follower, Run

from .checks import as_scenario, warned


class Tracker:
    """Pinches that follow a moving user, live: call `step` with each new place.

    No pinch passes another, and from one step to the next

        |x_n(t + interval) − x_n(t)| ≤ max_speed·interval

    Args:
        scenario: One user on one guide. The user's antennas keep their offsets from its centre.
        interval: The seconds between two steps.
        max_speed: The actuators' limit in metres a second, which may be infinite.
        method: "track" keeps the pinches in phase and drifts towards the better place. For comparison, "chase" heads
            straight for `optimal`'s positions, and "static" never moves.

    Examples:
        >>> tracker = pw.Tracker(room, interval=0.02, max_speed=0.25)
        >>> first, second = tracker.step([10, 0, 0]), tracker.step([10.02, 0, 0])
        >>> bool(abs(second - first).max() < 0.00501)
        True
    """

    def __init__(
        self, scenario: Scenario, interval: float = 0.02, max_speed: float = 0.25, method: str = "track"
    ) -> None:
        scenario = as_scenario(scenario)
        if method not in METHODS:
            raise ScenarioError(f"{method!r:.40} is no way of tracking; {suggest(str(method), METHODS)}", "method")
        self._interval, self._speed = _seconds(interval), _speed(max_speed)
        self._follower, self._clearance = Follower(scenario, method), clearance(scenario)
        self._scenario, self._center = scenario, np.array(scenario.user[0].center)
        self._antennas = antennas_of(scenario)

    def step(self, center: ArrayLike, interval: float | None = None) -> Floats:
        """Move the pinches for the user's new place. The first step is `optimal`'s, and a refused one changes nothing.

        Args:
            center: The user's centre in metres, shaped (3,).
            interval: The seconds since the last step, if they are not the usual ones.

        Returns:
            The positions in metres from the feed, shaped (pinches,).

        Examples:
            >>> pw.Tracker(room).step([12, 1, 0]).round(1).tolist()
            [12.0, 12.0, 12.0, 12.0]
        """
        seconds = self._interval if interval is None else _seconds(interval)
        antennas = self._antennas_at(_places(center, 1, "center", "[x, y, z]"))
        if first_too_close(self._follower.link.guide, antennas, self._clearance) >= 0:
            checked_antennas(self._scenario, antennas[None], "center")  # words the error
        with interruptible():
            return self._follower.step(antennas, self._speed * seconds, seconds).copy()

    @property
    def amplitudes(self) -> Floats:
        """Each pinch's linear α for the latest step, shaped (pinches,). Only adjustable pinches change theirs.

        Examples:
            >>> tracker = pw.Tracker(room)
            >>> positions = tracker.step([10, 0, 0])
            >>> tracker.amplitudes.tolist()
            [0.5, 0.5, 0.5, 0.5]
        """
        if not len(self._follower.positions):
            raise ScenarioError("are not known before the first step; call step first", "amplitudes")
        with interruptible():
            return self._follower.amplitudes()

    def _antennas_at(self, centers: Floats) -> Floats:
        return np.asarray(self._antennas + (centers[..., None, :] - self._center))


def track(
    scenario: Scenario, path: ArrayLike, interval: ArrayLike = 0.02, max_speed: float = 0.25, method: str = "track"
) -> Run:
    """Follow a user along a path, by `Tracker.step` for each place in turn. No step knows a later place.

    Args:
        scenario: One user on one guide.
        path: The user's centre in metres, shaped (steps, 3).
        interval: The seconds between two steps: one number, or (steps − 1) of them.
        max_speed: The actuators' limit in metres a second.
        method: "track", "chase" or "static", as in `Tracker`.

    Returns:
        A Result with a leading axis of steps, and four more fields. `times` (steps,) holds the seconds since the
            first step, and `path` (steps, 3) the user's centre. `along` (steps,) is that centre's coordinate along
            the guide, in metres from the feed. `moved` (steps,) holds the metres that all pinches together moved in
            each step.

    Examples:
        >>> run = pw.track(room, [[10 + 0.02 * step, 0, 0] for step in range(101)])
        >>> run.positions.shape, bool(run.moved.max() < 4 * 0.00501)
        ((101, 4), True)
    """
    recording = Recording(scenario, path, interval, max_speed, method)
    while recording.left:
        recording.advance()
    warned(recording.scenario, run := recording.run())
    return run


class Recording:
    """`track` one step at a time, so that a caller who stops early keeps the steps so far."""

    def __init__(self, scenario: Scenario, path: ArrayLike, interval: ArrayLike, max_speed: float, method: str) -> None:
        self._tracker = Tracker(scenario, max_speed=max_speed, method=method)
        self.scenario = self._tracker._scenario
        self._centers = _places(path, 2, "path", "the user's centre at each step, shaped (steps, 3)").copy()
        self._intervals = _intervals(interval, len(self._centers))
        self._antennas = checked_antennas(self.scenario, self._tracker._antennas_at(self._centers), "path")
        self._steps: list[tuple[Floats, Floats]] = []

    @property
    def left(self) -> int:
        """The number of steps still to make."""
        return len(self._centers) - len(self._steps)

    def advance(self) -> None:
        """Make the next step."""
        done = len(self._steps)
        positions = self._tracker.step(self._centers[done], self._intervals[done - 1] if done else None)
        self._steps.append((positions, self._tracker.amplitudes))

    def run(self) -> Run:
        """The result of the steps so far."""
        done, follower = len(self._steps), self._tracker._follower
        positions, amplitudes = map(np.array, zip(*self._steps, strict=True))
        placements = Placements(positions, False, amplitudes)
        result = assess([follower.problem], self._antennas[:done], placements, None)[0]
        moved = np.abs(np.diff(positions, axis=0, prepend=positions[:1])).sum(axis=1)
        centers, times = self._centers[:done], np.cumsum([0.0, *self._intervals[: done - 1]])
        along = (centers - follower.link.guide.feed) @ follower.link.guide.axis
        return Run(**vars(replace(result, method=follower.method)), times=times, path=centers, along=along, moved=moved)


def _speed(max_speed: Any) -> float:
    if isinstance(max_speed, bool) or not (isinstance(max_speed, Real) and float(max_speed) >= 0):
        raise ScenarioError(f"{max_speed!r:.40} is not a speed; give metres a second, 0 or more", "max_speed")
    return float(max_speed)


def _seconds(interval: Any) -> float:
    if isinstance(interval, bool) or not (isinstance(interval, Real) and 0 < float(interval) < math.inf):
        raise ScenarioError(f"{interval!r:.40} is not a time; give the seconds between steps, above 0", "interval")
    return float(interval)


def _intervals(interval: Any, steps: int) -> list[float]:
    given = np.asarray(interval, object).tolist()
    if not isinstance(given, list):
        return [_seconds(given)] * (steps - 1)
    if len(given) != steps - 1:
        mend = f"give one number, or the {steps - 1} differences of the times"
        raise ScenarioError(f"has {len(given)} entries for {steps} steps; {mend}", "interval")
    return list(map(_seconds, given))


def _places(values: ArrayLike, axes: int, key: str, wanted: str) -> Floats:
    try:
        points = np.asarray(values).astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise ScenarioError(f"is not a regular array of real numbers; give {wanted}", key) from None
    if points.ndim != axes or points.shape[-1] != 3 or not points.size:
        raise ScenarioError(f"has shape {points.shape}; give {wanted}", key)
    if not np.abs(points).max() <= MAX_COORDINATE:
        raise ScenarioError(f"holds NaN or a coordinate past the limit of {MAX_COORDINATE:g} m; mend it", key)
    return points
