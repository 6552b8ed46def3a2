"""Feasible placements for thousands of places of one user, where `optimal` would take too long.

The first is `optimal` for an empty room. To avoid an obstacle, pinches are put one by one on the stretch of the guide
that is seen best. To avoid a blocker, they are put a blocker's width apart.
"""

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.link import Link
from pinchwave.objectives.single_link import score
from pinchwave.pipeline.placing import design
from pinchwave.scenario import Scenario, Waveguide
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .variables import is_random

_PROBES = 200  # points of a guide at which its channel is looked at
_TRIES = 2  # stretches for each place, since a shadow's edge may cross the best one
_WINDOW, _CANDIDATES = 3.0, 24  # wavelengths in which a pinch seeks its phase, a cycle at the least; and places in them
# Rough seconds: for `optimal` in an empty room, and more for each path; for a slower search on a feed; for one path.
_EMPTY_SECONDS, _EMPTY_PATH_SECONDS, _SLOW_SECONDS, _PATH_SECONDS = 5e-5, 2e-6, 0.03, 2e-7


class QuickDesigns:
    """A few placements for each place of a scenario's one user, with an estimate of the `seconds` that they take."""

    def __init__(self, scenario: Scenario) -> None:
        guides, user = scenario.waveguide, scenario.user[0].replace(location_error=None, target_rate=None)
        exact = [guide.replace(n_eff_error=None, position_error=None) for guide in guides]
        self._nominal = scenario.replace(user=[user], waveguide=exact, fading=None, bandwidth=None, objective=None)
        self._by_guide = all(map(_slides, guides)) and (len(guides) == 1 or scenario.feeding != "aggregate")
        width = scenario.fading.blocker_width if scenario.fading and scenario.fading.blockage else 0.0
        spreads = self._by_guide and width > 0 and any(guide.pinches != 1 for guide in guides)
        self._widths = [width / 2, width] if spreads else []
        self.count = 1 + len(self._widths)
        hindered = bool(scenario.obstacle) or not all(_is_plain(guide, scenario.wavelength) for guide in guides)
        self.optimal = not (self._by_guide and (hindered or len(guides) > 1)) and not is_random(scenario)
        self.seconds = _SLOW_SECONDS * scenario._feeds
        if self._by_guide:
            paths, groups = user.count * sum(int(g.pinches) for g in guides), len(self._widths) + _TRIES * hindered
            tried = groups * paths * _CANDIDATES + hindered * len(guides) * user.count * _PROBES
            self.seconds = len(guides) * _EMPTY_SECONDS + paths * _EMPTY_PATH_SECONDS + tried * _PATH_SECONDS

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


def _is_plain(guide: Waveguide, wavelength: float) -> bool:
    """Whether `optimal` is quick on this guide in an empty room."""
    return not guide.keep_out and guide.min_spacing <= wavelength


def _on_one_guide(room: Scenario, antennas: Floats, widths: list[float]) -> list[Floats]:
    """A tight group of pinches, and around it one that is spread out for each of `widths`."""
    guide, link = room.waveguide[0], Problem.of(room).network.link(0, 0)
    plain = _is_plain(guide, room.wavelength)
    best = design(Problem.of(room.replace(obstacle=None)), antennas, "optimal" if plain else "uniform", {}).positions
    for centres in _strongest(link, guide, antennas) if room.obstacle or not plain else ():
        tried = _in_phase(link, guide, antennas, centres, guide.min_spacing, best)
        best = np.where((score(link, antennas, tried).gain > score(link, antennas, best).gain)[:, None], tried, best)
    spacings = [max(min(width, guide.length / (2 * int(guide.pinches))), guide.min_spacing) for width in widths]
    return [best, *(_in_phase(link, guide, antennas, best.mean(axis=1), spacing, best) for spacing in spacings)]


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
    start = np.minimum(
        centres - (count - 1) * (spacing + steps[-1] / 2) / 2, guide.length - count * steps[-1] - (count - 1) * spacing
    )
    start, rows, repeated = np.maximum(start, 0), np.arange(len(antennas)), np.repeat(antennas, _CANDIDATES, axis=0)
    positions, total = np.empty((len(antennas), count)), np.zeros((len(antennas), 1, antennas.shape[1]), complex)
    for pinch in range(count):
        x = _past_zones(guide, start[:, None] + steps)
        sums = total + score(link, repeated, x.reshape(-1, 1))[0].reshape(*x.shape, -1)
        chosen = np.einsum("pcm,pcm->pc", sums.view(float), sums.view(float)).argmax(axis=1)
        positions[:, pinch], total = x[rows, chosen], sums[rows, chosen, None]
        start = positions[:, pinch] + spacing
    return np.where(positions[:, -1:] <= guide.length, positions, spare)
