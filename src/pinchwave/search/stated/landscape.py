"""The objective and the constraints at many points at once. A point is a placement and then the free numbers."""

import math

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.feeds import made_feasible
from pinchwave.channel.randomness import Block
from pinchwave.objectives.own import Own
from pinchwave.search.problem import Problem

_MOST_ENTRIES = 2**18  # of the channels in one call of the user's function, so that they stay in the processor's cache


class Landscape:
    """One problem in one block of draws. If the pinches are `held`, with these amplitudes, only the variables move."""

    def __init__(self, problem: Problem, block: Block, held: bool = False, amplitudes: Floats | None = None) -> None:
        assert isinstance(problem.objective, Own)
        self.own, self.network, self.block = problem.objective, problem.network, block
        self.held, self.amplitudes = held, amplitudes
        feeds, counts = self.network.feeds, self.network.layout.counts
        self.pinches, self.draws = sum(counts), block.count if self.network.randomness else 1
        radians = [0 if held or g.on_sites else g.wavelength / (2 * math.pi * max(g.n_eff, 1)) for g in feeds]
        units = np.concatenate([np.repeat(radians, counts), np.ones(self.own.domains.size)])
        self.axes = np.diag(units)[units > 0]  # a unit step in each coordinate that can move smoothly
        self._guides = None if held else self.network.guides(1.0)

    def allowed(self, points: Floats) -> Floats:
        """The nearest points whose placements are ascending and keep every rule."""
        if self._guides is None:
            return points
        parts = self.network.layout.split(points[:, : self.pinches])
        x = made_feasible(self._guides, np.hstack([np.sort(part, axis=1) for part in parts]))
        return np.hstack([x, points[:, self.pinches :]])

    def channels(self, points: Floats) -> Complexes:
        """H (points, draws, users, antennas, guides). Neighbours with the same placement share the work."""
        x = points[:, : self.pinches]
        new = np.concatenate([[True], (x[1:] != x[:-1]).any(axis=1)])
        if self.network.randomness:
            drawn = (self.network.drawn(row, self.amplitudes, self.block) for row in x[new])
            channels = np.array([np.concatenate(list(parts)) for parts in drawn])
        else:
            channels = self.network.channels(x[new], None if self.amplitudes is None else self.amplitudes[None])[
                :, None
            ]
        return np.asarray(channels[new.cumsum() - 1])

    def __call__(self, points: Floats, origins: Floats | None = None, shares: Floats | None = None) -> Floats:
        """The value and then each constraint's entries, shaped (members, tries, figures), at (members, tries, size).

        With `origins` (members, size), the channels go only each member's share of the way from those of its origin.
        """
        flat, parts = self.allowed(points.reshape(-1, points.shape[2])), []
        step = max(_MOST_ENTRIES // (self.draws * math.prod(self.network.shape)), 1)
        before = None if origins is None else self.channels(origins)
        for first in range(0, len(flat), step):
            some = flat[first : first + step]
            channels = self.channels(some)
            if before is not None and shares is not None:
                member = np.arange(first, first + len(some)) // points.shape[1]
                channels += (before[member] - channels) * (1 - shares[member]).reshape(-1, 1, 1, 1, 1)
            parts.append(self.figures(some, channels))
        return np.concatenate(parts).reshape(*points.shape[:2], -1)

    def figures(self, points: Floats, channels: Complexes) -> Floats:
        """The same, shaped (points, figures), for given channels. A NaN counts as the worst."""
        values, constraints = self.own.figures(points[:, : self.pinches], channels, points[:, self.pinches :])
        columns = [values.mean(axis=1), *(entries.reshape(len(points), -1) for entries in constraints.values())]
        return np.fmax(np.column_stack(columns), -np.inf)
