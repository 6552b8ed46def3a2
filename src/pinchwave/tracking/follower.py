"""The state of tracking, and which rule makes each step."""

from dataclasses import dataclass

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import ADJUSTABLE, Guide, amplitudes_of, nearest
from pinchwave.pipeline.placing import design
from pinchwave.pipeline.result import Batch
from pinchwave.scenario import Scenario
from pinchwave.search.link.routes import best_amplitudes
from pinchwave.search.problem import Problem, require_one_link

from .step import ROUNDING, Reach, advance, reach_of

METHODS = ("track", "chase", "static")
HORIZON = 0.5  # seconds for which a better place counts; a longer pull spoils the spacing more often
MOST_HORIZON_STEPS = 400.0  # beyond this the pull outweighs the phase
DRAWS = 31  # of the errors and the band in a step; few, since each multiplies its time


@dataclass(frozen=True, eq=False, kw_only=True)
class Run(Batch):
    """A Result with a leading axis of steps, and the walk that it followed."""

    times: Floats
    """Seconds since the first step."""
    path: Floats
    """The user's centre, shaped (steps, 3)."""
    along: Floats
    """The centre's coordinate along the guide, in metres from the feed."""
    moved: Floats
    """The metres that all pinches together moved in each step; 0 in the first."""


class Follower:
    """The pinches of one guide, which follow one user by one of `METHODS`."""

    def __init__(self, scenario: Scenario, method: str) -> None:
        cause = 'maximises the mean SNR, which this objective need not follow; use "sum_rate"'
        unfit = callable(scenario.objective) or scenario.objective == "outage"
        require_one_link(scenario, "tracking", ("objective", unfit, cause))
        self.method, self.positions = method, np.empty(0)
        self._adopt(scenario)
        self._antennas = self.problem.antennas
        self._reach: Reach | None = None
        self._chosen: Floats | None = None  # the amplitudes, if the positions are `optimal`'s for these antennas

    def _adopt(self, scenario: Scenario) -> None:
        self.problem = Problem.of(scenario)
        self.link = self.problem.network.link(0, 0)
        self._alpha = amplitudes_of(self.link.guide, self.link.guide.pinches)

    def step(self, antennas: Floats, metres: float, seconds: float) -> Floats:
        """Move each pinch by at most `metres` in `seconds`, for a user whose antennas (antennas, 3) are now there."""
        self._antennas, self._chosen = antennas, None
        if not len(self.positions):
            self.positions, self._chosen = self._ideal()
            if self.link.guide.auto:  # pinches on motors cannot come and go
                scenario = self.problem.scenario
                self._adopt(scenario.replace(waveguide=scenario.waveguide[0].replace(pinches=len(self.positions))))
        elif self.method == "chase":
            self.positions = _towards(self.link.guide, self.positions, self._ideal()[0], metres)
        elif self.method == "track" and metres > 0:
            self.positions = self._tracked(metres, seconds)
        return self.positions

    def amplitudes(self) -> Floats:
        """Each pinch's α for the latest step."""
        if self.link.guide.radiation != ADJUSTABLE:
            return self._alpha.copy()
        if self._chosen is not None:
            return self._chosen.copy()
        return np.asarray(best_amplitudes(self.link, self._antennas[None], self.positions[None])[0])

    def _ideal(self) -> tuple[Floats, Floats | None]:
        positions, _, amplitudes, _ = design(self.problem, self._antennas[None], "optimal", {})
        used = ~np.isnan(positions[0])
        return positions[0][used], None if amplitudes is None else amplitudes[0][used]

    def _tracked(self, metres: float, seconds: float) -> Floats:
        guide, x, reach = self.link.guide, self.positions, self._reach
        if reach is None or reach.metres != min(metres, guide.length):
            reach = self._reach = reach_of(guide, x, metres)
        if reach.fast:
            ideal, amplitudes = self._ideal()
            if np.abs(ideal - x).max() <= metres:
                self._chosen = amplitudes
                return ideal
        paths, horizon = self.link.at(self._antennas).paths(DRAWS), min(HORIZON / seconds, MOST_HORIZON_STEPS)
        return advance(paths, guide.allowed, guide.spacing, self._alpha, x, reach, horizon)


def _towards(guide: Guide, start: Floats, goal: Floats, reach: float) -> Floats:
    """Each pinch as near to its goal as its reach, its neighbours and the allowed places let it come."""
    x = start.copy()
    for n in *np.flatnonzero(goal < start), *np.flatnonzero(goal > start)[::-1]:
        low = max(x[n] - reach, x[n - 1] + guide.spacing if n else 0.0)
        high = min(x[n] + reach, x[n + 1] - guide.spacing if n + 1 < len(x) else guide.length)
        low, high = min(low, x[n]), max(high, x[n])
        place = nearest(guide.allowed, goal[n], low, high)
        if low - ROUNDING <= place <= high + ROUNDING:
            x[n] = place
    return x
