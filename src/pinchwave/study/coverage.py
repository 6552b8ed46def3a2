"""What one user gets at each place on the floor, with the pinches placed anew for each place."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.antennas import antennas_of, checked_antennas
from pinchwave.channel.link import Link
from pinchwave.objectives.single_link import score
from pinchwave.pipeline.assessing import assess
from pinchwave.pipeline.placing import design
from pinchwave.scenario import NotApplicableError, Scenario, ScenarioError, Waveguide
from pinchwave.search.outcomes import serve_placement
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .variables import is_random

_FEWEST_PLACES, _MOST_PLACES = 60, 20_000  # the most at an effort of 1, where a cell is a few pixels wide
_MARGIN, _LEAST_DEPTH = 0.5, 0.5  # metres around all things; the floor's shorter side as a share of the longer
_PROBES = 200  # points of a guide at which its channel is looked at
_TRIES = 2  # stretches for each place, since a shadow's edge may cross the best one
_WINDOW, _CANDIDATES = 3.0, 24  # wavelengths in which a pinch seeks its phase, a cycle at the least; and places in them


class _Work(NamedTuple):
    """Counts of what a map takes. A path runs from one pinch to one antenna."""

    searches: float = 0  # feeds on which `optimal` has no quick route
    placed_paths: float = 0  # those that `optimal` places by its quick route
    hindered_paths: float = 0  # those of them that must avoid shadows or zones
    tried_paths: float = 0  # those that a quick design works out at its probes and candidates
    served: float = 0  # placements that are scored one by one
    drawn_paths: float = 0  # those of such placements, if they are scored on random draws


# Any one of these uses up an effort of 1, and a mix adds up its shares. That keeps a map to a few seconds.
_BUDGET = _Work(searches=130, placed_paths=2e6, hindered_paths=3e5, tried_paths=2e7, served=1e4, drawn_paths=4e5)


class Coverage(NamedTuple):
    """A map, and how it was made."""

    x: Floats
    y: Floats
    values: Floats  # (y, x): the rate, or the outage; NaN where an antenna would be on a guide
    optimal: bool  # whether the placements are those of `optimal`, and not quick designs


def coverage_of(scenario: Scenario, user: int, effort: float) -> Coverage:
    """Move one user over the floor at its own height. The grid has as many places as the budget of work allows."""
    alone = _alone(scenario, user)
    problem = Problem.of(alone)
    designs, in_batches = _QuickDesigns(problem), problem.is_one_link and not is_random(alone)
    paths, served = alone.user[0].count * len(problem.network.layout.offsets), 0 if in_batches else designs.count
    work = designs.work(paths)._replace(served=served, drawn_paths=served * paths * is_random(alone))
    places = effort * min(1 / np.divide(work, _BUDGET).sum(), _MOST_PLACES)
    x, y = _grid(scenario, max(places, _FEWEST_PLACES))
    centre = np.array(alone.user[0].center)
    centres = np.stack(np.broadcast_arrays(x, y[:, None], centre[2]), axis=-1).reshape(-1, 1, 3)
    antennas = centres + (antennas_of(alone) - centre)
    free = _off_the_guides(alone, antennas)
    scores = [_values(problem, antennas[free], placed, in_batches) for placed in designs.at(antennas[free])]
    values = np.full(len(antennas), np.nan)
    values[free] = np.min(scores, axis=0) if alone.objective == "outage" else np.max(scores, axis=0)
    return Coverage(x, y, values.reshape(len(y), len(x)), designs.optimal)


def _alone(scenario: Scenario, user: int) -> Scenario:
    """The scenario with one user, whose objective is its outage or else its rate."""
    if user not in range(len(scenario.user)):
        raise ScenarioError(f"{user!r} is out of range; give 0 to {len(scenario.user) - 1}", "user")
    if scenario.user[user].channel is not None:
        raise NotApplicableError("a channel table knows one place of the user only, so there is no map of the floor")
    outage, member = scenario.objective == "outage", scenario.user[user]
    unset = dict.fromkeys(["study", "access", "placement", "slots", "precoder", "powers", "circuit_power_dbm"])
    member = member if outage else member.replace(target_rate=None)
    return scenario.replace(user=[member], objective="outage" if outage else "sum_rate", **unset)


def _grid(scenario: Scenario, places: float) -> tuple[Floats, Floats]:
    """The centres of near-square cells, on a floor that holds the guides, users, obstacles and a study's region."""
    points = [end for guide in scenario.waveguide for end in (guide.feed, guide.end)]
    points += [corner for box in scenario.obstacle for corner in (box.min, box.max)]
    if scenario.study:
        points += [(x, y, z) for x, y, z in scenario.study._corners.reshape(-1, 3)]
    corners = np.concatenate([np.array(points, float), antennas_of(scenario)])[:, :2]
    middle, sides = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0) + 2 * _MARGIN
    sides = np.maximum(sides, _LEAST_DEPTH * sides.max())
    counts = np.ceil(sides / math.sqrt(sides.prod() / places))
    x, y = (at + side * ((np.arange(n) + 0.5) / n - 0.5) for at, side, n in zip(middle, sides, counts, strict=True))
    return x, y


def _off_the_guides(scenario: Scenario, antennas: Floats) -> np.typing.NDArray[np.bool_]:
    try:
        checked_antennas(scenario, antennas)
    except ScenarioError:
        if len(antennas) == 1:
            return np.zeros(1, bool)
        return np.concatenate([_off_the_guides(scenario, half) for half in np.array_split(antennas, 2)])
    return np.ones(len(antennas), bool)


def _values(problem: Problem, antennas: Floats, placed: Placements, in_batches: bool) -> Floats:
    """The objective in the true scenario, with its obstacles and all that is random."""
    if in_batches:
        return np.asarray(assess([problem], antennas, placed, "optimal")[0].value)
    shares = [None] * len(antennas) if placed.amplitudes is None else list(placed.amplitudes)
    rows = zip(antennas, placed.positions, shares, strict=True)
    return np.array([serve_placement(problem.at(row), x, alpha, brief=True).outcome.value for row, x, alpha in rows])


class _QuickDesigns:
    """A few placements for each place of a scenario's one user, which serve thousands of places.

    The first is `optimal` with nothing random, on each guide alone. Where even that is slow, pinches are put one by one
    on the stretch of the guide that is seen best. To avoid a blocker, they are put a blocker's width apart.
    """

    def __init__(self, problem: Problem) -> None:
        scenario, guides = problem.scenario, problem.scenario.waveguide
        user = scenario.user[0].replace(location_error=None, target_rate=None)
        exact = [guide.replace(n_eff_error=None, position_error=None) for guide in guides]
        self._nominal = scenario.replace(user=[user], waveguide=exact, fading=None, bandwidth=None, objective=None)
        coupled = problem.network.layout.reflects or (len(guides) > 1 and scenario.feeding == "aggregate")
        self._by_guide = all(map(_slides, guides)) and not coupled
        width = scenario.fading.blocker_width if scenario.fading and scenario.fading.blockage else 0.0
        spreads = self._by_guide and width > 0 and any(guide.pinches != 1 for guide in guides)
        self._widths = [width / 2, width] if spreads else []
        self.count = 1 + len(self._widths)
        self._probes = scenario.propagation is not None or any(_is_sparse(guide, scenario) for guide in guides)
        self.optimal = not (self._by_guide and (self._probes or len(guides) > 1)) and not is_random(scenario)

    def work(self, paths: int) -> _Work:
        """What the designs for one place take."""
        room = self._nominal
        if not self._by_guide:
            return _Work(searches=room._feeds)
        hindered = bool(room.obstacle) or any(guide.keep_out for guide in room.waveguide)
        candidates = (len(self._widths) + _TRIES * self._probes) * paths * _CANDIDATES
        probes = self._probes * _PROBES * len(room.waveguide) * room.user[0].count
        return _Work(placed_paths=paths, hindered_paths=paths * hindered, tried_paths=candidates + probes)

    def at(self, antennas: Floats) -> list[Placements]:
        """`count` batches of placements for `antennas` (places, antennas, 3)."""
        if not self._by_guide:
            return [design(Problem.of(self._nominal), antennas, "optimal", {})]
        rooms = [self._nominal.replace(waveguide=[guide], feeding=None) for guide in self._nominal.waveguide]
        by_guide = [_on_one_guide(room, antennas, self._widths) for room in rooms]
        return [Placements(np.hstack(parts)) for parts in zip(*by_guide, strict=True)]


def _slides(guide: Waveguide) -> bool:
    """Whether the guide is one feed whose positions alone are to be chosen, anywhere along it."""
    return guide.sites is None and guide.segments == 1 and guide.pinches != "auto" and guide.radiation != "adjustable"


def _is_sparse(guide: Waveguide, scenario: Scenario) -> bool:
    """Whether pinches must be so far apart that `optimal` is slow."""
    return guide.min_spacing > scenario.wavelength


def _on_one_guide(room: Scenario, antennas: Floats, widths: list[float]) -> list[Floats]:
    """A tight group of pinches, and around it one that is spread out for each of `widths`."""
    guide, link = room.waveguide[0], Problem.of(room).network.link(0, 0)
    sparse = _is_sparse(guide, room)
    best = design(
        Problem.of(room.replace(propagation=None)), antennas, "uniform" if sparse else "optimal", {}
    ).positions
    for centres in _strongest(link, guide, antennas) if sparse or room.propagation is not None else ():
        tried = _in_phase(link, guide, antennas, centres, guide.min_spacing, best)
        best = np.where((score(link, antennas, tried).gain > score(link, antennas, best).gain)[:, None], tried, best)
    spacings = [max(min(width, guide.length / (2 * int(guide.pinches))), guide.min_spacing) for width in widths]
    return [best, *(_in_phase(link, guide, antennas, np.median(best, axis=1), spacing, best) for spacing in spacings)]


def _strongest(link: Link, guide: Waveguide, antennas: Floats) -> Floats:
    """(tries, places): the centres of the stretches, as long as a tight group, that each place sees best."""
    probes = np.linspace(0, guide.length, _PROBES)
    gains = np.array([score(link, antennas, np.full((len(antennas), 1), x)).gain for x in probes])
    gains[_past_zones(guide, probes) != probes] = 0
    span = (int(guide.pinches) - 1) * (guide.min_spacing + _WINDOW * link.guide.wavelength / 2)
    near = abs(probes[:, None] - probes) <= span / 2 + probes[1] / 2
    return np.asarray(probes[np.argsort(-(near / near.sum(axis=1, keepdims=True)) @ gains, axis=0)[:_TRIES]])


def _past_zones(guide: Waveguide, x: Floats) -> Floats:
    for low, high in sorted(guide.keep_out):
        x = np.where((low < x) & (x < high), high, x)
    return x


def _in_phase(link: Link, guide: Waveguide, antennas: Floats, centres: Floats, spacing: float, spare: Floats) -> Floats:
    """Pinches around `centres`, each where it adds most to those before it. Rows that do not fit keep `spare`."""
    count, steps = int(guide.pinches), np.linspace(0, _WINDOW * link.guide.wavelength, _CANDIDATES)
    last_start = guide.length - count * steps[-1] - (count - 1) * spacing
    start = np.maximum(np.minimum(centres - (count - 1) * (spacing + steps[-1] / 2) / 2, last_start), 0)
    rows, repeated = np.arange(len(antennas)), np.repeat(antennas, _CANDIDATES, axis=0)
    positions, total = np.empty((len(antennas), count)), np.zeros((len(antennas), 1, antennas.shape[1]), complex)
    for pinch in range(count):
        x = _past_zones(guide, start[:, None] + steps)
        sums = total + score(link, repeated, x.reshape(-1, 1))[0].reshape(*x.shape, -1)
        chosen = np.einsum("pcm,pcm->pc", sums.view(float), sums.view(float)).argmax(axis=1)
        positions[:, pinch], total = x[rows, chosen], sums[rows, chosen, None]
        start = positions[:, pinch] + spacing
    return np.where(positions[:, -1:] <= guide.length, positions, spare)
