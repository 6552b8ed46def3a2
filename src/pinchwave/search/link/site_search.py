"""The search for equal or adjustable pinches and several antennas, on sites that the spacing rule does not couple.

The best sites for a combiner are then those whose score passes the multiplier, so a batch of combiners can step at
once (`_advance_batches`). Inner loops run over that batch, in single precision, so that they vectorise.

1. Estimate the multiplier from one batch of starts, and drop the sites too weak to pass it.
2. Search the others from many starts.
3. Finish the best few exactly, on all sites (`_best_from`).
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import fma, kernel, leaf, spliced
from pinchwave._types import Floats, Ints, Singles
from pinchwave.channel.guide import EQUAL, PROPORTIONAL
from pinchwave.channel.link import Link
from pinchwave.lattice.selection import new_pool
from pinchwave.lattice.table import Table, new_table
from pinchwave.scenario.constants import SLACK

from .multistart import Iterates, StartBudget, multistart, new_iterates
from .rule import EXACT, Rule, best_sites, normalise

MAX_SITES = 100_000  # the estimate scores every site, so more go to the search by nodes, which has a window
BATCH = 64  # combiners that step together: enough to fill the vector loops, and their scores stay in the cache
BISECTIONS = 9  # to a bracket of 0.004 on the multiplier, within which it hardly matters which site is taken
AUTO_PASSES = 2  # in a step; a start keeps its multiplier, so that later steps go on settling it
DEPTH_MARGIN = 1.3  # the depth of the sites kept over that of the estimate, which other optima may undercut...
LEVEL_MARGIN = 0.01  # ...and this much more, so that a depth near 0 has a margin too
STARTS_PER_SITE = 16  # for two antennas, as phases of each strong site's a(x)
MAX_STARTS = 512  # for two antennas, where the strong sites' a(x) then cover the likely combiners
MAX_BOOST = 2  # starts grow with the antennas, since the combiners fill more dimensions, up to this
WORK = 1e8  # starts × sites × (antennas + SITE_WORK), which limits the time on very many sites
SITE_WORK = 6  # a site's time in a step beside its antennas, counted in antennas
FINAL_STEPS = 30  # a safeguard: the last batch usually converges in a few
FINALISTS = 4  # single precision and shared pinches can misorder the best few

_ZERO, _HALF, _ONE, _TINY = np.float32(0), np.float32(0.5), np.float32(1), np.float32(1e-30)
_LOWEST_SCORE, _HIGHEST_SCORE = np.float32(-1.001), np.float32(1.001)  # ‖a‖ ≤ 1, but for rounding
_LOW, _HIGH, _MIDDLE, _COUNT, _TOTAL, _MULTIPLIER, _NORM = range(7)  # the rows of `SiteProblem.work`


class SiteProblem(NamedTuple):
    """The sites, the rule, and working memory with a column for each combiner of a batch."""

    table: Table
    rule: Rule
    w: Singles
    scores: Singles
    work: Singles


def has_independent_sites(link: Link) -> bool:
    """Whether `by_sites` applies: interchangeable pinches, no error or band, and sites at least the spacing apart."""
    guide = link.guide
    if not guide.on_sites or link.uncertain or guide.through_phase or len(guide.allowed) > MAX_SITES:
        return False
    if guide.radiation != EQUAL and (guide.auto or guide.radiation == PROPORTIONAL):
        return False
    return bool((np.diff(guide.allowed[:, 0]) >= guide.spacing - SLACK / 2).all())


@kernel
def by_sites(rule: Rule, sites: Floats, a: Floats) -> Floats:
    """The best of `sites` found. Their responses `a` (2·antennas, sites) have norms of at most 1."""
    table, antennas, multiplier = _table_of(sites, a, np.ones(len(sites), np.float32), 0.0), len(a) // 2, 1.0
    pilot = _search(table, rule, StartBudget(BATCH, 0, BATCH, 1, math.inf, 0), 0.5)
    for start in pilot.order[:FINALISTS]:
        multiplier = min(multiplier, pilot.count_multiplier[start])
    level = max(1 - DEPTH_MARGIN * (1 - multiplier), multiplier / DEPTH_MARGIN) - LEVEL_MARGIN
    table = _table_of(sites, a, table.strength, min(level, multiplier))
    wanted = min(STARTS_PER_SITE * len(table.x), MAX_STARTS) * min(antennas / 2, MAX_BOOST)
    count = int(max(min(wanted, WORK / (len(table.x) * (antennas + SITE_WORK))), 2 * BATCH))
    perturbations = count // 2 if antennas > 2 or len(table.x) > BATCH else 0
    found = _search(table, rule, StartBudget(count, perturbations, BATCH, FINAL_STEPS, math.inf, 0), multiplier)
    return _best_from(sites, a, rule, found, level)


@kernel
def _table_of(sites: Floats, a: Floats, strength: Singles, level: float) -> Table:
    """A table of the sites whose `strength` reaches `level`."""
    kept = np.nonzero(strength >= level)[0]
    x, parts = np.empty(len(kept)), np.empty((len(a), len(kept)), np.float32)
    for g, site in enumerate(kept):
        x[g] = sites[site]
        for part in range(len(a)):
            parts[part, g] = a[part, site]
    return new_table(x, parts, 0)


@kernel
def _search(table: Table, rule: Rule, budget: StartBudget, guess: float) -> Iterates:
    w, scores = np.zeros((len(table.parts), BATCH), np.float32), np.empty((len(table.x), BATCH), np.float32)
    problem = SiteProblem(table, rule, w, scores, np.zeros((_NORM + 1, BATCH), np.float32))
    iterates = new_iterates(table, 0, budget)
    multistart(_advance_batches, problem, iterates, budget, guess)
    return iterates


@spliced
def _best_from(sites: Floats, a: Floats, rule: Rule, found: Iterates, floor: float) -> Floats:
    """Alternate from the best few combiners until each gains no more, and return the best sites met."""
    pool, x, best, best_value = new_pool(len(sites)), np.empty(rule.pinches), np.empty(0), -1.0
    for start in found.order[:FINALISTS]:
        w, before, value = found.w[start], -2.0, -1.0
        while value > before + EXACT * abs(before):
            taken = best_sites(pool, sites, a, rule, w, floor, x)
            before, value = value, normalise(w)
            if value > best_value:
                best, best_value = x[:taken].copy(), value
    return best


@leaf
def _advance_batches(problem: SiteProblem, iterates: Iterates, starts: Ints, are_first: bool) -> None:
    """Take a step from each of `starts`. Under "auto", the multipliers of the first are spread up to ½."""
    a, w, scores, work = problem.table.parts, problem.w, problem.scores, problem.work
    multipliers, norms = work[_MULTIPLIER], work[_NORM]
    for first in range(0, len(starts), BATCH):
        batch = starts[first : first + BATCH]
        for k, start in enumerate(batch):
            multipliers[k] = (k + 0.5) / BATCH / 2 if are_first else iterates.count_multiplier[start]
            for part in range(len(w)):
                w[part, k] = iterates.w[start, part]
        _score(a, w, scores)
        if problem.rule.auto:
            _settle_multipliers(scores, multipliers, work)
        else:
            _bracket_multipliers(scores, problem.rule, multipliers, work)
        _sum_channels(a, scores, w)
        _normalise(w, norms)
        for k, start in enumerate(batch):
            value = norms[k] / np.sqrt(max(work[_COUNT, k], _ONE if problem.rule.auto else _TINY))
            iterates.value[start], iterates.rise[start] = value, value - iterates.value[start]
            iterates.count_multiplier[start] = multipliers[k]
            for part in range(len(w)):
                iterates.w[start, part] = w[part, k]


@leaf
def _score(a: Singles, w: Singles, scores: Singles) -> None:
    for site in range(len(scores)):
        score = scores[site]
        for k in range(BATCH):
            score[k] = _ZERO
        for part in range(0, len(w), 2):
            real, imag, first, second = a[part, site], a[part + 1, site], w[part], w[part + 1]
            for k in range(BATCH):
                score[k] = fma(imag, second[k], fma(real, first[k], score[k]))


@leaf
def _count_above(scores: Singles, multipliers: Singles, counts: Singles) -> None:
    for k in range(BATCH):
        counts[k] = _ZERO
    for site in range(len(scores)):
        score = scores[site]
        for k in range(BATCH):
            counts[k] += _ONE if score[k] > multipliers[k] else _ZERO


@leaf
def _bracket_multipliers(scores: Singles, rule: Rule, multipliers: Singles, work: Singles) -> None:
    """Replace each score by the site's amplitude, and count Σα². Sites within the bracket share the last pinches.

    That is a mean of selections of N sites, so its ‖h‖ is no higher than the best of them.
    """
    low, high, middle, count, share = work[_LOW], work[_HIGH], work[_MIDDLE], work[_COUNT], work[_TOTAL]
    pinches = np.float32(rule.pinches)
    for k in range(BATCH):
        low[k], high[k] = _LOWEST_SCORE, _HIGHEST_SCORE
    for _ in range(BISECTIONS):
        for k in range(BATCH):
            middle[k] = _HALF * (low[k] + high[k])
        _count_above(scores, middle, count)
        for k in range(BATCH):
            low[k] = middle[k] if count[k] >= pinches else low[k]
        for k in range(BATCH):
            high[k] = high[k] if count[k] >= pinches else middle[k]
    _count_above(scores, low, share)
    _count_above(scores, high, count)
    for k in range(BATCH):
        share[k], count[k], multipliers[k] = (pinches - count[k]) / (share[k] - count[k]), _TINY, low[k]
    for site in range(len(scores)):
        score = scores[site]
        for k in range(BATCH):
            part, alpha = share[k], max(score[k], _ZERO) if rule.adjustable else _ONE
            part = (_ONE if score[k] > high[k] else part) if score[k] > low[k] else _ZERO
            score[k], count[k] = part * alpha, count[k] + part * alpha * alpha


@leaf
def _settle_multipliers(scores: Singles, multipliers: Singles, work: Singles) -> None:
    """Replace each score by 1 or 0. A site raises Σ score/√n if it passes half of the mean score."""
    count, total = work[_COUNT], work[_TOTAL]
    for _ in range(AUTO_PASSES):
        _count_above(scores, multipliers, count)
        for k in range(BATCH):
            total[k] = _ZERO
        for site in range(len(scores)):
            score = scores[site]
            for k in range(BATCH):
                total[k] += score[k] if score[k] > multipliers[k] else _ZERO
        for k in range(BATCH):
            multipliers[k] = _HALF * total[k] / max(count[k], _ONE)
    _count_above(scores, multipliers, count)
    for site in range(len(scores)):
        score = scores[site]
        for k in range(BATCH):
            score[k] = _ONE if score[k] > multipliers[k] else _ZERO


@leaf
def _sum_channels(a: Singles, shares: Singles, channels: Singles) -> None:
    for part in range(len(channels)):
        h = channels[part]
        for k in range(BATCH):
            h[k] = _ZERO
        for site in range(len(shares) % 4):
            entry, share = a[part, site], shares[site]
            for k in range(BATCH):
                h[k] = fma(entry, share[k], h[k])
        for site in range(len(shares) % 4, len(shares), 4):  # four at a time, which quarters the traffic to `h`
            p, q, u, v = a[part, site], a[part, site + 1], a[part, site + 2], a[part, site + 3]
            one, two, three, four = shares[site], shares[site + 1], shares[site + 2], shares[site + 3]
            for k in range(BATCH):
                h[k] = fma(p, one[k], fma(q, two[k], fma(u, three[k], fma(v, four[k], h[k]))))


@leaf
def _normalise(w: Singles, norms: Singles) -> None:
    """Scale each combiner to unit length, and write the length that it had."""
    for k in range(BATCH):
        norms[k] = _TINY
    for part in range(len(w)):
        line = w[part]
        for k in range(BATCH):
            norms[k] += line[k] * line[k]
    for k in range(BATCH):
        norms[k] = np.sqrt(norms[k])
    for part in range(len(w)):
        line = w[part]
        for k in range(BATCH):
            line[k] /= norms[k]
