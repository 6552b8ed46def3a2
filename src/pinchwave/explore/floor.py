"""The part of the floor that the page shows, and the SNR across it with the pinches held still."""

from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.pipeline.result import Result
from pinchwave.plots.maps import beam_of, radiators_on, snr_elsewhere
from pinchwave.scenario import Scenario

_MARGIN = 0.04  # around the things in the room, as a share of its longer side
_SHAPES = (0.48, 0.6)  # the least and the most depth over width, which fit a screen
_PATHS = 1.5e6  # from a pinch to an antenna in one map, which then takes some hundredths of a second
_OBSTACLE_COST = 4  # an obstacle's shadow takes as long as this many pinches
_COLUMNS = (24, 400)  # the fewest and the most in a map


class Floor(NamedTuple):
    """A rectangle, in metres."""

    left: float
    bottom: float
    width: float
    depth: float

    @classmethod
    def around(cls, scenario: Scenario) -> "Floor":
        """One that holds the guides, users and obstacles."""
        points = [point for guide in scenario.waveguide for point in (guide.feed, guide.end)]
        points += [point for user in scenario.user for point in user.antennas]
        points += [point for box in scenario.obstacle for point in (box.min, box.max)]
        low, high = np.min(points, axis=0)[:2], np.max(points, axis=0)[:2]
        width, depth = high - low + 2 * _MARGIN * max(*(high - low), scenario.waveguide[0].length)
        width, depth = max(width, depth / _SHAPES[1]), max(depth, width * _SHAPES[0])
        x, y = (low + high) / 2
        return cls(float(x - width / 2), float(y - depth / 2), float(width), float(depth))

    def cells(self, columns: int) -> Floats:
        """The centres [x, y] of nearly square cells, shaped (rows, columns, 2), from the lower left."""
        rows = max(round(columns * self.depth / self.width), 1)
        x, y = (np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows
        return np.stack(np.meshgrid(self.left + x * self.width, self.bottom + y * self.depth), axis=-1)


def snr_map(scenario: Scenario, result: Result, user: int, floor: Floor) -> Floats | None:
    """The SNR in dB with the user's centre in each cell, shaped (rows, columns). None for a channel table.

    The pinches stay, and all the power goes into the beam that is best for the user where it stands now.
    """
    if scenario.user[user].channel is not None:
        return None
    paths = scenario.user[user].count * (len(result.positions) + _OBSTACLE_COST * len(scenario.obstacle))
    cells = floor.cells(int(np.clip(np.sqrt(_PATHS / paths * floor.width / floor.depth), *_COLUMNS)))
    ends = np.cumsum([guide.segments for guide in scenario.waveguide])[:-1]
    beams = np.split(beam_of(result, user), ends)
    sources = [radiators_on(scenario, result, user, index, beam) for index, beam in enumerate(beams)]
    shifts = np.pad((cells - sources[0].link.antennas.mean(axis=0)[:2]).reshape(-1, 2), [(0, 0), (0, 1)])
    bands = np.array_split(shifts, min(len(cells), 1 + int(cells.size * paths / _PATHS * 4)))  # to keep memory small
    return np.concatenate([snr_elsewhere(scenario, sources, band) for band in bands]).reshape(cells.shape[:2])
