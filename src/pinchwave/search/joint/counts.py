"""How many pinches to use on each feed, for `pinches = "auto"` on sites.

1. If all placements of all counts are few enough, try them all.
2. Otherwise raise a common count step by step, with a brief search for each, until that has stopped paying.
3. Change each feed's count in turn while that pays, and search the best counts in full, and those of any start.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from pinchwave.search.outcomes import merit_of
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .exhaustive import can_try_all, most_placements, placements_by_count, try_all
from .search import search

Counts = tuple[int, ...]
COUNT_GROWTH = 1.4  # the value changes little between counts that differ by less
COUNT_SETBACKS = 3  # counts in a row that do not pay, before the search stops raising them
COUNT_PASSES = 3  # over the feeds, each with steps half as long
COUNT_PATIENCE = 0.1  # of a full search, which is enough to rank counts
MOST_COUNT_CHOICES = 500  # past which setting up each would take longer than trying its placements


class _Trials:
    """The best placement found so far for each choice of counts."""

    def __init__(self, problem: Problem, patience: float, seed: int) -> None:
        self.problem, self.patience, self.seed = problem, patience, seed
        self.found: dict[Counts, tuple[tuple[bool, float], Placements]] = {}

    def run(self, counts: Counts, share: float, exactly: bool = False, starts: Sequence[Placements] = ()) -> None:
        """Spend a `share` of a full search on these counts, if they fit."""
        if (fixed := self.problem.with_counts(counts)) is None:
            return
        exactly = exactly or (share == 1 and can_try_all(fixed))
        placed = try_all(fixed) if exactly else search(fixed, share * self.patience, self.seed, starts)
        merit = merit_of(fixed, placed)
        if counts not in self.found or merit > self.found[counts][0]:
            self.found[counts] = merit, placed

    def improves(self, counts: Counts) -> bool:
        """Search new counts briefly, and say whether they are the best now."""
        if counts in self.found:
            return False
        self.run(counts, COUNT_PATIENCE)
        return self.best == counts

    @property
    def best(self) -> Counts:
        """The best counts so far."""
        return max(self.found, key=lambda counts: self.found[counts][0])

    def placements(self, exact: bool) -> Placements:
        """The best placement, with NaN for the pinches that each feed has to spare."""
        counts, (_, placed) = self.best, self.found[self.best]
        used = np.concatenate(
            [np.arange(most) < n for most, n in zip(self.problem.network.layout.counts, counts, strict=True)]
        )
        positions, amplitudes = np.full((1, len(used)), np.nan), np.zeros((1, len(used)))
        positions[:, used] = placed.positions
        if placed.amplitudes is None:
            return Placements(positions, exact)
        amplitudes[:, used] = placed.amplitudes
        return Placements(positions, exact, amplitudes)


def search_counts(problem: Problem, patience: float, seed: int, starts: Sequence[Placements]) -> Placements:
    """The best placement found, with any number of pinches on the feeds that leave it free."""
    feeds, trials = problem.network.feeds, _Trials(problem, patience, seed)
    choices = [range(1 if guide.auto else guide.pinches, guide.pinches + 1) for guide in feeds]
    if math.prod(map(len, choices)) <= MOST_COUNT_CHOICES:
        total = math.prod(
            sum(placements_by_count(guide)[own.start - 1 :]) for guide, own in zip(feeds, choices, strict=True)
        )
        if 0 < total <= most_placements(problem):
            for counts in itertools.product(*choices):
                trials.run(counts, 1.0, exactly=True)
            return trials.placements(exact=all(placed.exact for _, placed in trials.found.values()))
    _raise_together(trials, choices)
    _change_in_turn(trials, choices)
    trials.run(trials.best, 1.0)
    for positions, _, amplitudes, _ in starts:
        used = ~np.isnan(positions[0])
        start = Placements(positions[:, used], False, None if amplitudes is None else amplitudes[:, used])
        trials.run(tuple(problem.network.layout.counts_in(positions[0])), 1.0, starts=[start])
    return trials.placements(exact=False)


def _within(count: int, choices: range) -> int:
    return min(max(count, choices[0]), choices[-1])


def _raise_together(trials: _Trials, choices: list[range]) -> None:
    count, setbacks = 1, 0
    while setbacks < COUNT_SETBACKS:
        setbacks = 0 if trials.improves(tuple(_within(count, own) for own in choices)) else setbacks + 1
        count = math.ceil(count * COUNT_GROWTH)


def _change_in_turn(trials: _Trials, choices: list[range]) -> None:
    for depth in range(1, COUNT_PASSES + 1):
        for guide, sign in itertools.product(range(len(choices)), (1, -1)):
            while True:
                counts = list(trials.best)
                step = math.ceil(counts[guide] * (COUNT_GROWTH - 1) / 2**depth)
                counts[guide] = _within(counts[guide] + sign * step, choices[guide])
                if not trials.improves(tuple(counts)):
                    break
