"""The search for several antennas on sites that are at least the spacing apart, so that any of them go together.

1. Estimate the price from one batch of starts, and drop the sites too weak to pass it (`_strong_sites`).
2. Take many combiners from a(x) at those sites (`_new_starts`), and halve them down to one batch (`_halve`).
3. Perturb the best, halve again, and repeat while that gains (`_perturbed`).
4. Finish the best few exactly, on all sites (`best_from`).

A start is a row of single precision: its combiner, its price and its value.
"""

import functools
from collections.abc import Callable

import numpy as np

from pinchwave._types import Complexes, Floats, Singles
from pinchwave.channel.guide import EQUAL, Guide
from pinchwave.channel.link import Link
from pinchwave.scenario.constants import SLACK

from .site_batch import PRICE, VALUE, step_all
from .site_choice import best_from
from .tuning import (
    DEPTH_STEP,
    MAX_PERTURBATION_ROUNDS,
    MAX_SITE_BOOST,
    MAX_SITE_STARTS,
    MAX_SITES_BY_BATCH,
    NODE_WORK,
    PERTURBATION_TOLERANCE,
    SITE_BATCH,
    SITE_DEPTH_MARGIN,
    SITE_FINAL_STEPS,
    SITE_FINALISTS,
    SITE_PERTURBATION,
    SITE_PILOT_STEPS,
    SITE_WORK,
    STARTS_PER_SITE,
    STEP_TOLERANCE,
    TWO_NODE_PERIOD,
)

_Step = Callable[[Singles], None]


def has_independent_sites(link: Link) -> bool:
    """Whether `by_sites` applies: equal pinches, no error or band, and no two sites closer than the spacing."""
    guide = link.guide
    if not guide.on_sites or link.uncertain or guide.radiation != EQUAL or len(guide.allowed) > MAX_SITES_BY_BATCH:
        return False
    return bool((np.diff(guide.allowed[:, 0]) >= guide.spacing - SLACK / 2).all())


def by_sites(guide: Guide, sites: Floats, response: Complexes) -> Floats:
    """The best of `sites` found. `response` is a(x), shaped (antennas, sites), whose greatest norm is 1."""
    exact = np.ascontiguousarray(response.T).view(float)
    a, floor = _strong_sites(guide, exact.astype(np.float32))
    step, count = functools.partial(step_all, a, guide.pinches, guide.auto), _start_count(a)
    best = _halve(step, _new_starts(a, count))
    for repeat in range(MAX_PERTURBATION_ROUNDS if len(response) > 2 or len(a) > SITE_BATCH else 0):
        before, best = best[0, VALUE], _halve(step, _perturbed(a, best, count // 2, repeat))
        if best[0, VALUE] < before * (1 + PERTURBATION_TOLERANCE):
            break
    rule = guide.pinches, guide.spacing, guide.auto
    return best_from(sites, exact, rule, best[:SITE_FINALISTS, :PRICE].astype(float), floor)


def _strong_sites(guide: Guide, a: Singles) -> tuple[Singles, float]:
    """The rows of `a` that may pass the price, strongest first, and the level that they pass."""
    strengths = np.sqrt(np.einsum("gp,gp->g", a, a))
    order = (-strengths).argsort(kind="stable")
    a, least = a.take(order, axis=0), 1 if guide.auto else guide.pinches
    pilot = _new_starts(a[: max(least, SITE_BATCH)], SITE_BATCH)
    for _ in range(SITE_PILOT_STEPS):
        step_all(a, guide.pinches, guide.auto, pilot)
    price = float(_ranked(pilot)[:SITE_FINALISTS, PRICE].min())
    level = max(1 - SITE_DEPTH_MARGIN * (1 - price), price / SITE_DEPTH_MARGIN) - DEPTH_STEP
    return a[: max(np.count_nonzero(strengths >= level), least)], level


def _start_count(a: Singles) -> int:
    sites, antennas = len(a), a.shape[1] // 2
    wanted = min(STARTS_PER_SITE * sites, MAX_SITE_STARTS) * min((antennas / 2) ** 2, MAX_SITE_BOOST)
    return int(max(min(wanted, SITE_WORK / (sites * (antennas + NODE_WORK))), 2 * SITE_BATCH))


@functools.lru_cache(maxsize=64)
def _draws(count: int, series: int) -> tuple[Floats, np.typing.NDArray[np.complex64], Floats]:
    """A rank among the sites, a phasor and a size for each start. A Kronecker sequence covers them evenly."""
    index = np.arange(count) + series * count
    rank, phase, size = (0.5 + np.outer(np.sqrt([2, 3, 5]), index) * (1 + series)) % 1
    return rank, np.exp(2j * np.pi * phase).astype(np.complex64)[:, None], size[:, None].astype(np.float32)


def _random_sites(a: Singles, count: int, series: int) -> Singles:
    """a(x) of `count` sites, each at some phase."""
    rank, phasors, _ = _draws(count, series)
    return np.asarray(a.view(np.complex64).take((rank * len(a)).astype(int), axis=0) * phasors).view(np.float32)


def _new_starts(a: Singles, count: int) -> Singles:
    """Combiners from one site's a(x), or from two. The prices, which "auto" starts from, are spread up to ½."""
    starts = np.zeros((count, a.shape[1] + 2), np.float32)
    starts[:, :PRICE], starts[:, PRICE] = _random_sites(a, count, 0), _draws(count, 0)[2][:, 0] / 2
    mixed = starts[TWO_NODE_PERIOD - 1 :: TWO_NODE_PERIOD, :PRICE]
    mixed += _random_sites(a, len(mixed), 1)
    return starts


def _perturbed(a: Singles, best: Singles, count: int, repeat: int) -> Singles:
    """`best`, and `count` copies of them with some of a site's a(x) added. The better ones get more copies."""
    series = 2 + repeat
    copies = best.take((np.arange(count) ** 2 * len(best) // count**2), axis=0)
    copies[:, :PRICE] += SITE_PERTURBATION * _draws(count, series)[2] * _random_sites(a, count, series)
    return np.concatenate([best, copies])


def _halve(step: _Step, starts: Singles) -> Singles:
    """Step and keep the better half until one batch is left, and step that until its best have converged."""
    while len(starts) > SITE_BATCH:
        step(starts)
        starts = _ranked(starts)[: max(len(starts) // 2, SITE_BATCH)]
    for _ in range(SITE_FINAL_STEPS):
        before = starts[:, VALUE] * (1 + STEP_TOLERANCE)
        step(starts)
        if not (starts[:, VALUE] > before).any():
            break
    return _ranked(starts)


def _ranked(starts: Singles) -> Singles:
    """The starts, best first. Of those that have met, and so have one value, one is kept."""
    order = (-starts[:, VALUE]).argsort()
    values, distinct = starts[:, VALUE].take(order), np.empty(len(order), bool)
    distinct[0], distinct[1:] = True, values[1:] != values[:-1]
    return starts.take(order[distinct], axis=0)
