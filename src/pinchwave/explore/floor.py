"""The part of the floor that the page shows, and the SNR across it with the pinches held still."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.equation import guided
from pinchwave.channel.layout import Layout
from pinchwave.objectives.budget import decibels, transmit_snr
from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario
from pinchwave.scenario.constants import SLACK
from pinchwave.search.problem import Problem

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
    """`snr_at` across the floor, shaped (rows, columns). None for a channel table, which knows one place only."""
    if scenario.user[user].channel is not None:
        return None
    paths = scenario.user[user].count * (len(result.positions) + _OBSTACLE_COST * len(scenario.obstacle))
    cells = floor.cells(int(np.clip(np.sqrt(_PATHS / paths * floor.width / floor.depth), *_COLUMNS)))
    bands = np.array_split(cells, min(len(cells), 1 + int(cells.size * paths / _PATHS * 4)))  # to keep memory small
    return np.vstack([snr_at(scenario, result, user, b.reshape(-1, 2)).reshape(b.shape[:2]) for b in bands])


def snr_at(scenario: Scenario, result: Result, user: int, places: Floats) -> Floats:
    """The SNR in dB if the user's centre were at each of `places` (n, 2), with no fading, error or interference.

    The pinches stay, and all the power goes into the beam that is best for the user where it stands now.
    """
    network = Problem.of(scenario).network
    link, beam = network.users[user], _beam(result, user)
    shifts = np.column_stack([places - link.antennas.mean(axis=0)[:2], np.zeros(len(places))])
    antennas = (link.antennas + shifts[:, None]).reshape(-1, 3)
    channel = np.zeros(len(antennas), complex)
    for index, guide in enumerate(network.layout.wholes):
        x, weights = _pinch_weights(network.layout, result, user, index, beam)
        whole = replace(link, guide=guide, antennas=antennas, factors=link.factors.on(scenario.waveguide[index]))
        channel += np.einsum("an,n->a", whole.response(x), weights)
    return np.asarray(decibels(transmit_snr(scenario) * (abs(channel.reshape(len(places), -1)) ** 2).sum(axis=1)))


def _beam(result: Result, user: int) -> Complexes:
    """The unit weights of the feeds."""
    if result.feed_weights is not None:
        return np.asarray(result.feed_weights[user], complex)
    return np.asarray(np.linalg.svd(result.user_channels[user], full_matrices=False)[2][0].conj())


def _pinch_weights(layout: Layout, result: Result, user: int, index: int, beam: Complexes) -> tuple[Floats, Complexes]:
    """The positions of a guide's pinches in this user's slot, and the complex amplitude that each is fed."""
    guide, feeds = layout.wholes[index], layout.owners == index
    own = (result.waveguide == index) & (True if result.slot is None else result.slot == user)
    x, starts = result.positions[own], layout.starts[feeds]
    segment = np.searchsorted(starts, x + SLACK) - 1 if guide.auto else np.arange(len(x)) // guide.pinches
    # A segment is fed at its own start, so the guide's phase and loss up to there are undone.
    fed = beam[feeds] / guided(guide, starts)
    return x, result.amplitudes[own] * fed[segment]
