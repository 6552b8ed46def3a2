"""The search by peaks: for sliding pinches on a certain link, compiled from end to end, in microseconds.

The price is the Lagrange multiplier of the pinch count. A window holds the optimum once its level is below the price.

1. Take the narrowest window that has a peak for every pinch (`_first_window`).
2. Decline the link if peaks do not suit the window (`_accepts`). The search by nodes then serves it.
3. Estimate the price from a few starts. If the window does not cover it, widen the window and go to 2.
   This step is left out once an estimate has come near its window's level.
4. Search from many starts (`_effort`). If the window does not cover their price, widen it and go to 2.
5. Polish the finalists under the spacing rule, which the peaks ignored, and decline if that costs much (`finish`).
   With many pinches, take the best combiner on to a fine table instead.
"""

import math

import numpy as np

from pinchwave._jit import inline, kernel, leaf, spliced
from pinchwave._types import Floats
from pinchwave.channel.guide import Guide
from pinchwave.channel.response import Paths, some_rows
from pinchwave.lattice.window import FAINT

from .multistart import Effort, multistart, new_iterates
from .peak_finish import finish, may_share_peaks
from .peak_window import (
    Ceilings,
    Window,
    one_pinch_per_peak,
    scale_to_peak,
    suits_peaks,
    window_at,
    window_problem,
)
from .tuning import (
    BROKEN_WINDOW_BOOST,
    DEPTH_TOLERANCE,
    EFFORT_DECAY,
    FEW_ANTENNAS,
    FEW_PINCHES,
    FIRST_LEVEL,
    FIRST_WINDOW_GROWTH,
    FIRST_WINDOW_ROOM,
    FULL_EFFORT_PINCHES,
    LOW_PRICE,
    LOW_PRICE_STARTS_PER_DEPTH,
    LOWEST_PEAK_LEVEL,
    MANY_PINCHES,
    MAX_FEW_PINCH_BOOST,
    MAX_SPAN_BOOST,
    ONE_ANTENNA_STARTS,
    PEAK_FINALISTS,
    PEAK_HORIZON,
    PEAK_MIN_STARTS,
    PEAK_PILOT_STARTS,
    PEAK_STARTS_PER_DEPTH,
    SHALLOW_LEVEL,
    TRUSTED_DEPTH,
    WINDOW_MARGIN,
)


@kernel
def by_peaks(guide: Guide, batch: Paths, antennas: int) -> Floats:
    """Positions (batch, pinches) for users of so many antennas. A row that it declines starts with NaN.

    The paths to all of them are in `batch`, which is scaled in place.
    """
    out = np.empty((len(batch.rows) // antennas, guide.pinches))
    for b in range(len(out)):
        paths = some_rows(batch, b * antennas, (b + 1) * antennas)
        strengths = scale_to_peak(guide, paths)
        if not (strengths.peak > FAINT and _solve(guide, paths, strengths, out[b])):
            out[b, 0] = math.nan
    return out


@spliced
def _solve(guide: Guide, paths: Paths, strengths: Ceilings, out: Floats) -> bool:
    """Write a placement to `out` by the steps above, or return False to decline."""
    window, antennas, needs_estimate = _first_window(guide, strengths), len(paths.rows), True
    while _accepts(guide, paths, strengths, window):
        problem, guess = window_problem(guide, paths, window, False), window.level
        iterates = new_iterates(problem, _effort(antennas, guide.pinches, window, guess).starts + PEAK_FINALISTS)
        if needs_estimate:
            multistart(problem, iterates, _pilot_effort(guess), guess)
            price = iterates.price[iterates.order[0]]
            needs_estimate = not _covers(window, price, TRUSTED_DEPTH)
            if not _covers(window, price, DEPTH_TOLERANCE):
                window = _widened(strengths, window, (window.level + price) / 2)  # the price rises as the window grows
                continue
            guess = max(guess, price)
        multistart(problem, iterates, _effort(antennas, guide.pinches, window, guess), guess)
        price = iterates.price[iterates.order[0]]
        if _covers(window, price, DEPTH_TOLERANCE):
            return finish(guide, strengths, problem, iterates, out)
        window = _widened(strengths, window, 1 - WINDOW_MARGIN * (1 - price))
    return False


@spliced
def _first_window(guide: Guide, strengths: Ceilings) -> Window:
    """The first of a growing series of windows that is a few guided wavelengths longer than there are pinches."""
    length = FIRST_WINDOW_ROOM * (guide.pinches + 2) * guide.wavelength / guide.n_eff
    window = window_at(strengths, FIRST_LEVEL)
    while window.length < length and not window.whole:
        window = window_at(strengths, 1 - FIRST_WINDOW_GROWTH * (1 - window.level))
    return window


@spliced
def _accepts(guide: Guide, paths: Paths, strengths: Ceilings, window: Window) -> bool:
    """Whether to search this window by peaks."""
    if window.level < LOWEST_PEAK_LEVEL or not suits_peaks(guide, paths, window):
        return False
    return may_share_peaks(guide, window) or one_pinch_per_peak(guide, paths, strengths, window.level)


@inline
def _covers(window: Window, price: float, tolerance: float) -> bool:
    """Whether the window reaches down to the price, to within a factor of `tolerance` in depth."""
    return window.whole or 1 - price < tolerance * (1 - window.level)


@inline
def _widened(strengths: Ceilings, window: Window, level: float) -> Window:
    """The window of a lower `level`. The lowest level that `_accepts` is tried before it is passed."""
    return window_at(strengths, max(level, LOWEST_PEAK_LEVEL) if window.level > LOWEST_PEAK_LEVEL else level)


@inline
def _pilot_effort(level: float) -> Effort:
    """Enough to estimate the price. In a shallow window all starts give about the same."""
    return Effort(1 if level > SHALLOW_LEVEL else PEAK_PILOT_STARTS, 0, 1, 1, PEAK_HORIZON)


@leaf
def _effort(antennas: int, pinches: int, window: Window, price: float) -> Effort:
    """A lower price means more local optima. With many pinches or antennas, they differ less."""
    wanted, broken = PEAK_MIN_STARTS + PEAK_STARTS_PER_DEPTH * (1 - price), len(window.spans) > 1
    if broken or (antennas <= FEW_ANTENNAS and pinches < MANY_PINCHES):
        wanted += LOW_PRICE_STARTS_PER_DEPTH * max(LOW_PRICE - price, 0.0)
    if pinches < FEW_PINCHES:
        wanted *= min(FEW_PINCHES / pinches, MAX_FEW_PINCH_BOOST)
    else:
        wanted *= min(1.0, (FULL_EFFORT_PINCHES / pinches) ** EFFORT_DECAY)
    wanted *= min(1.0, FEW_ANTENNAS / antennas)
    starts = ONE_ANTENNA_STARTS if antennas == 1 else int(max(wanted, PEAK_MIN_STARTS))
    starts *= min(max(len(window.spans), BROKEN_WINDOW_BOOST), MAX_SPAN_BOOST) if broken else 1
    spread_suffices = antennas == 2 and price > SHALLOW_LEVEL and not broken  # one phase difference is all that varies
    return Effort(starts, 0 if spread_suffices else starts // 2, PEAK_FINALISTS, 1, PEAK_HORIZON)
