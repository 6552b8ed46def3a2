"""Takes a whole population of points to local optima at once: BFGS on an augmented Lagrangian.

A call of the user's function costs as much as a hundred of its rows, so SciPy's optimisers, which climb from one point
at a time, would be that much slower. Positions and variables move together, since a pinch that moves under a held beam
breaks the beam's nulls. BFGS also copes with kinks, such as the least of several rates.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.feeds import made_feasible
from pinchwave.channel.randomness import Block
from pinchwave.objectives.own import TOLERANCE, Own
from pinchwave.search.problem import Problem

LENGTHS = np.array([2.5, 1, 0.4, 0.12, 0.02])  # of a step, in multiples of what BFGS proposes; all are tried at once
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.3, 1.0, 1e-9  # in radians, or the like for a variable
_DIFFERENCE = 1e-6  # for slopes
_WIDE_DIFFERENCE = 0.03  # likewise over draws, where a share of the draws is a staircase in the point
_PROBES, _PROBE_STEP = 8, 0.2  # random steps from each point, which show the scale of the value and the constraints
_STIFFNESS = 10.0  # the penalty's curvature in those scales: more would slow BFGS, and less the multipliers
_STIFFENING, _STAGES = 4.0, 10  # of the last climb, which ends as soon as the constraints hold
_NEARLY = 0.05  # of its scale, by which a constraint may fail while the multipliers still tell the cost of mending it
_STRAYING = 0.5  # likewise, past which no step may lead: further out a chance is 0, and no slope leads back
_CLEARANCE = 1e-8  # of its scale, by which a constraint is aimed above 0
_STANDARD_ERRORS = 3.0  # likewise over draws, so that it also holds in fresh ones
_KEPT_MARGIN = 0.8  # of that aim, which counts as reaching it
_MOST_ENTRIES = 2**18  # of the channels in one call of the user's function, so that they stay in the processor's cache


class Landscape:
    """The objective and the constraints in one block of draws. A point is a placement and then the free numbers.

    If the pinches are `held`, with these amplitudes, only the variables move.
    """

    def __init__(self, problem: Problem, block: Block, held: bool = False, amplitudes: Floats | None = None) -> None:
        assert isinstance(problem.objective, Own)
        self.own, self.network, self.block = problem.objective, problem.network, block
        self.held, self.amplitudes = held, amplitudes
        feeds, counts = self.network.feeds, self.network.layout.counts
        self.pinches, self.draws = sum(counts), block.count if self.network.randomness else 1
        radians = [0 if held or g.on_sites else g.wavelength / (2 * math.pi * max(g.n_eff, 1)) for g in feeds]
        self.feed_of = np.repeat(np.arange(len(feeds)), counts)  # each pinch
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
            amplitudes = None if self.amplitudes is None else self.amplitudes[None]
            channels = self.network.channels(x[new], amplitudes)[:, None]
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


@dataclass
class Population:
    """Points, with what is known of each, and what they share."""

    points: Floats  # (members, size)
    figures: Floats  # (members, 1 + constraints): as a Landscape gives them
    multipliers: Floats  # (members, constraints)
    scales: Floats  # (1 + constraints): by how much the figures change nearby
    margins: Floats | float = 0.0  # (constraints): how far above 0 each is aimed
    stiffness: float = _STIFFNESS

    @classmethod
    def at(cls, land: Landscape, points: Floats, random: np.random.Generator) -> "Population":
        """A population that has not climbed yet."""
        figures = land(points[:, None])[:, 0]
        population = cls(land.allowed(points), figures, np.zeros(figures[:, 1:].shape), np.ones(figures.shape[1]))
        return population.rescaled(land, random)

    def __getitem__(self, rows: Any) -> "Population":
        return replace(self, points=self.points[rows], figures=self.figures[rows], multipliers=self.multipliers[rows])

    def __add__(self, other: "Population") -> "Population":
        names = "points", "figures", "multipliers"
        both: dict[str, Any] = {name: np.vstack([getattr(self, name), getattr(other, name)]) for name in names}
        return replace(self, **both)

    def rescaled(self, land: Landscape, random: np.random.Generator) -> "Population":
        """The same with its scales measured anew, so that the user's units do not matter."""
        if not self.multipliers.size:
            return self
        steps = _PROBE_STEP * random.normal(size=(len(self.points), _PROBES, len(land.axes))) @ land.axes
        changes = abs(land(self.points[:, None] + steps) - self.figures[:, None]).reshape(-1, len(self.scales))
        scales = self.scales.copy()
        for n, (change, figure) in enumerate(zip(changes.T, abs(self.figures.T), strict=True)):
            seen = [own[np.isfinite(own) & (own > 0)] for own in (change, figure, scales[n : n + 1])]
            scales[n] = np.median(next(own for own in seen if own.size))
        return replace(self, scales=scales)

    @property
    def _weights(self) -> Floats:
        return np.asarray(self.stiffness * self.scales[0] / self.scales[1:] ** 2)

    def prices(self, figures: Floats) -> Floats:
        """The merit's slope in each constraint, for `figures` (members, tries, figures)."""
        return np.maximum(self.multipliers[:, None] - self._weights * (figures[..., 1:] - self.margins), 0)

    def merits(self, figures: Floats) -> Floats:
        """The augmented Lagrangian of those figures, shaped (members, tries)."""
        penalties = (self.prices(figures) ** 2 - self.multipliers[:, None] ** 2) @ (0.5 / self._weights)
        return np.asarray(np.fmax(figures[..., 0] - penalties, -np.inf))

    def shortfalls(self, figures: Floats, floors: Floats | float = 0.0) -> Floats:
        """By how much the constraints fall below `floors` in all, each in its scale."""
        return np.asarray(np.maximum(floors - figures[..., 1:], 0) @ (1 / self.scales[1:]))

    def order(self, final: bool = False) -> Any:
        """The members from the best to the worst: those that fail the constraints least, and of them the highest."""
        allowance = TOLERANCE * np.minimum(self.scales[1:], 1) if final else _NEARLY * self.scales[1:]
        short = self.shortfalls(self.figures, _KEPT_MARGIN * self.margins - allowance)
        return np.lexsort((-self.figures[:, 0] if final else -self.merits(self.figures[:, None])[:, 0], short))


def climbed(land: Landscape, population: Population, steps: int) -> Population:
    """The population after at most so many steps of BFGS, and one update of its multipliers."""
    points, size = population.points.copy(), len(land.axes)
    figures, going = land(points[:, None])[:, 0], np.arange(len(points) if size else 0)
    inverse, slope, step = np.zeros((len(going), size, size)), *np.zeros((2, len(going), size))
    for number in range(steps if size else 0):
        some, rows = population[going], np.arange(len(going))
        slope, before = _slopes(land, some, points[going], figures[going]), slope
        if not number:
            inverse += np.eye(size) * _FIRST_STEP / (np.linalg.norm(slope, axis=1)[:, None, None] + 1e-100)
        _update(inverse, step, before - slope)
        direction = (inverse @ slope[:, :, None])[:, :, 0]
        length = abs(direction).max(axis=1)
        tries = LENGTHS[:, None] * (direction / np.maximum(length / _LONGEST_STEP, 1)[:, None])[:, None]
        found = land(points[going, None] + tries @ land.axes)
        limit = np.maximum(some.shortfalls(figures[going]), _STRAYING)[:, None]
        merits = np.where(some.shortfalls(found) <= limit, some.merits(found), -np.inf)
        best = merits.argmax(axis=1)
        rose = merits[rows, best] > some.merits(figures[going, None])[:, 0]
        step = tries[rows, best] * rose[:, None]
        points[going] += step @ land.axes
        figures[going[rose]] = found[rows, best][rose]
        inverse[~rose] *= LENGTHS[-1] / np.maximum(length[~rose, None, None], 1)
        if not (on := length > (_SHORTEST_STEP if land.draws == 1 else _WIDE_DIFFERENCE**2)).all():
            going, inverse, slope, step = going[on], inverse[on], slope[on], step[on]
            if not len(going):
                break
    multipliers = np.nan_to_num(population.prices(figures[:, None])[:, 0], posinf=0.0)
    return replace(population, points=land.allowed(points), figures=figures, multipliers=multipliers)


def _slopes(land: Landscape, population: Population, points: Floats, figures: Floats) -> Floats:
    """The merit's slopes. Differences are taken of the figures, which are smoother than a stiff penalty."""
    if land.draws > 1:
        ahead, behind = (land(points[:, None] + side * _WIDE_DIFFERENCE * land.axes) for side in (1, -1))
        changes = (ahead - behind) / (2 * _WIDE_DIFFERENCE)
    else:
        changes = (land(points[:, None] + _DIFFERENCE * land.axes) - figures[:, None]) / _DIFFERENCE
    changes[~np.isfinite(changes)] = 0
    slopes = changes[..., 0] + (changes[..., 1:] * population.prices(figures[:, None])).sum(axis=2)
    return np.where(np.isfinite(slopes), slopes, 0.0)


def _update(inverse: Floats, step: Floats, fall: Floats) -> None:
    """BFGS's update of the inverse Hessians, from the slope's `fall` over a step. Where it rose, steps grow instead."""
    curvature, bent = (step * fall).sum(axis=1), (inverse @ fall[:, :, None])[:, :, 0]
    weight = np.where(curvature > 0, 1 / curvature, 0.0)[:, None]
    half = step * (weight + weight**2 * (fall * bent).sum(axis=1, keepdims=True)) / 2 - weight * bent
    inverse += np.stack([step, half], axis=2) @ np.stack([half, step], axis=1)
    inverse[curvature < 0] *= LENGTHS[0]


def finished(land: Landscape, population: Population, steps: int) -> Population:
    """The best member, after all have climbed under ever stiffer penalties until they keep the constraints."""
    population = replace(population, margins=_margins(land, population))
    reached = population = climbed(land, population, steps)
    for _ in range(_STAGES if population.multipliers.size else 0):
        slack = (population.figures[:, 1:] - population.margins) / population.scales[1:]
        close = _CLEARANCE if land.draws == 1 else _WIDE_DIFFERENCE**2
        unsettled = ((slack < -close) | (population.multipliers > 0) & (slack > close**0.5)).any(axis=1)
        if not (unsettled := unsettled | (population.figures[:, 1:] < -TOLERANCE).any(axis=1)).any():
            break
        population = replace(population[unsettled], stiffness=population.stiffness * _STIFFENING)
        population = climbed(land, population, steps // 2)
        reached += population
    return reached[reached.order(final=True)[:1]]


def _margins(land: Landscape, population: Population) -> Floats:
    """Over draws, a constraint's standard error comes from the first member's spread between the replicates."""
    margins, copies = _CLEARANCE * population.scales[1:], land.block.replicates
    if land.draws > 1 and margins.size:
        channels = land.channels(population.points[:1]).reshape(copies, -1, *land.network.shape)
        spread = land.figures(population.points[[0] * copies], channels)[:, 1:].std(axis=0, ddof=1)
        margins = margins + _STANDARD_ERRORS * np.nan_to_num(spread) / np.sqrt(copies)
    return np.asarray(margins)
