"""The bound for one link: the least of several bounds on ‖h‖ (docs/bound.md).

1. Take the coarse triangle bound. With no effort, that is the result.
2. Run the search. Its placement only steers the work: it sets the goal (`_goal`) and the window (`_cells`).
3. Take the triangle bound on cells, then the row bound, then the box bound, each within its share of the budget,
   on sites the group and semidefinite bounds, and last anchors and more boxes. Stop as soon as the goal is reached.
4. Repeat step 3 with more work and finer cells, for each of the `STAGES` that the effort reaches.

Under errors or a band, step 3 is the row and the semidefinite bound on the mean kernel (`_tighten_mean`).
"""

import bisect
import math
from dataclasses import replace

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.guide import ADJUSTABLE, EQUAL, PROPORTIONAL, delays_of
from pinchwave.channel.link import Link
from pinchwave.channel.randomness import LARGEST_BLOCK, WIDEST_DRAW
from pinchwave.channel.response import parts_of
from pinchwave.lattice.ordered import shares_of, with_count
from pinchwave.lattice.window import FAINT, AmplitudeProfile
from pinchwave.search.link.amplitudes import responses, unit_amplitudes
from pinchwave.search.link.routes import optimal

from .anchors import anchor_bound
from .boxes import box_bound
from .cells import Cells, coarse_triangle, cut, cut_mean, support, triangle
from .mean_kernel import MeanKernel
from .rows import LEVEL_STEP, greatest_row_bound, group_bound, row_bound
from .semidefinite import semidefinite_bound

# These constants, and those of the steps, trade time for tightness: the bound is true whatever they are.
WORK = 3.4e9  # operations at effort 1, on any machine: about half a second of one thread. Rows and boxes use two
# More effort runs more of these same stages, and the least bound is kept, so more effort cannot loosen it.
STAGES = (1 / 256, 1 / 32, 1 / 8, 1, 3, 10, 30, 100)  # the effort of each; the first runs with any effort

# Its shares
FEW_ANTENNAS = 2  # up to here h has so few dimensions that boxes close the gap, and they get most of the work
ROW_SHARE_FEW = 0.3  # of the work, for the row bound with few antennas...
ROW_SHARE_MANY = 2.8  # ...and with more, where rows are the tightest bound; they stop early when they are complete
BOX_SHARE_MANY = 0.5  # of the work, for boxes with more antennas, where they pay early or never
MIN_BOX_SHARE = 0.1  # of their budget, which boxes get even if the row bound has spent it
MAX_BOX_ANTENNAS = 16  # with more, the budget cannot halve a box once along every axis
ANCHOR_SHARE = 3.0  # of the work, for anchors, which give nothing unless they finish...
SOME_ANTENNAS, ANCHOR_SHARE_SOME = 4, 1.0  # ...but less up to so many antennas, where the rows leave a narrow gap
ANCHOR_STEP = 0.07  # radians, at effort 1: their finest squares then overstate 0.04 dB
LAST_BOX_SHARE = 4.0  # of the work, for boxes where a wide gap is left...
LAST_BOX_GAPS_DB = {3: 0.07, 4: 0.2, 5: 1.0}  # ...by antennas, over √effort: they seldom get below these
GROUP_SHARE = 0.8  # of the work, for groups, in one thread
MAX_GROUP_SITES = 1000  # with more, the budget cannot go through the pairs that matter
SEMIDEFINITE_SHARE = 2.5  # of the work, on sites: at effort 1, it covers 500 of them

# When to stop
GOAL_DB = 0.008  # above the best placement known: just under the 0.01 dB that users can see
WIDE_GOAL_DB = 0.07  # more, for anchors and the last boxes at effort 1: most squares and boxes may then stay coarse
MAX_CELL_EXCESS = 1.001  # the goal rises by what the cells overstate at that placement, up to this ratio (0.009 dB)

# Proportional pinches
MAX_BOUNDED_COUNTS = 32  # under "auto", each number is bounded apart up to this many; each costs a search and a table
MAX_STATES = 2e8  # cells × pinches; past this one F(w) takes most of the budget, and the coarse bound is kept

# Memory
MAX_UNCERTAIN_ANTENNAS = 16  # bounded at a time under error or bandwidth, where each has a row for every draw
MAX_PATH_BYTES = 2**26  # past this, the shadows of all draws would take many seconds to go through
MAX_CELL_ENTRIES = 3e7  # cells × (antennas + CELL_MEMORY), at 8 bytes each
CELL_MEMORY = 16  # a cell's working memory, counted in antennas

# Cells
MESH_NEAR = 0.005  # a segment's length over the user's distance: finer than the search's, as its ceiling is a bound
MESH_FAR = 0.02  # the same far from the user
CELLS_FEW = 8e3  # to aim for with few antennas, which gain more from many boxes than from fine cells...
CELLS_MANY = 2e4  # ...and with more, where the rows gain from fine cells
MIN_CELLS_PER_CYCLE = 15  # where memory allows: the bulge is then 2% of ‖a‖
MAX_CELLS_PER_CYCLE = 96  # the bulge is then 0.005 dB, which is below the goal
REFINING_SHARE = 0.4  # of the rows' budget: what they leave of it goes to finer cells, at the square of the fineness
MIN_REFINING = 1.3  # a smaller step in fineness would not pay for the rows again
MAX_REFINING = 8.0  # the bulge is then under the goal
LAST_BOX_CELLS = 10  # per cycle, at effort 1: they overstate about 0.02 dB, and allow more boxes
COARSEST_CELLS_PER_CYCLE = 6  # the bulge is then 14%; if memory holds fewer, the triangle bound is as good

# The window of the cells
FIRST_ROOM_PER_PINCH = 2  # places in the first window, since only about half of each cycle scores above 0
SPARE_ROOM = 16  # further places, so that a few pinches have a choice too
DEPTH_GROWTH = 2.5  # of the window's depth, while it is too narrow to show the multiplier
WINDOW_MARGIN = 1.5  # the last window's depth over the multiplier's, since other combiners have lower multipliers
LOWEST_LEVEL = 0.02  # a lower one leaves little out, and a floor above 0 would loosen the bound

# Errors and a band
MEAN_GOAL_DB = 0.06  # a smaller gap is left as it is, since the cells and the table would overstate about as much
STEERING_DRAWS = 1021  # for the mean gain of `optimal`, which only sets the window
MEAN_WINDOW_DEPTHS = (3.0, 2.0, 1.4)  # over that of `optimal`'s mean score: the first that is affordable is taken
FINENESS_POWER = 0.3  # of an effort above 1, by which cells get finer
COARSER = 0.5  # the fineness of a second try: a row then costs less, and half as many are needed
GRAM_SHARE = 1.5  # of the work, for the mean kernel...
MEAN_ROW_SHARE = 3.0  # ...and for its rows
BAND_DRAWS = 1021  # for a band and n_eff, which these cover evenly
PLACE_DRAWS = 8191  # for a location error. Sites leave less slack and need few knots, so they take the largest block

_ROUNDING = 1e-6  # relative; covers the rounding in the coarse triangle bound
_WIDE_RATIO = 1.1  # under a narrower gap the pinches are in phase, where their greatest row gives nothing
_GOAL_RATIO = 10 ** (GOAL_DB / 20)
_MEAN_GOAL_RATIO = 10 ** (MEAN_GOAL_DB / 20)


def best_gain_bound(link: Link, effort: float = 1.0) -> float:
    """A value that the mean ‖Σ α·a‖² of no placement exceeds, with any amplitudes if they are adjustable.

    Args:
        link: The guide and the user.
        effort: Scales the budget of work, which at 1 is up to a few seconds. With 0, the bound is the coarsest.
    """
    guide = link.guide
    if link.uncertain and link.table is None and link.size > MAX_UNCERTAIN_ANTENNAS:
        # The mean gain is a sum over antennas, so groups can be bounded apart, in less memory.
        groups = np.array_split(link.antennas, math.ceil(link.size / MAX_UNCERTAIN_ANTENNAS))
        return sum(best_gain_bound(link.at(group), effort / len(groups)) for group in groups)
    if guide.radiation == PROPORTIONAL and guide.auto and guide.pinches <= MAX_BOUNDED_COUNTS:
        links = [replace(link, guide=with_count(guide, count + 1)) for count in range(guide.pinches)]
        return max(best_gain_bound(fixed, effort / len(links)) for fixed in links)
    if guide.radiation == PROPORTIONAL and guide.auto:
        link = replace(link, guide=guide._replace(radiation=ADJUSTABLE))  # which could copy any number of them
    if link.uncertain and link.table is not None:  # errors only turn a table's phases, which the coarse bound ignores
        link, effort = replace(link, n_eff_error=0.0), 0.0
    if link.path_bytes(_draws(link)) > MAX_PATH_BYTES:
        link, effort = replace(link, boxes=link.boxes[:0]), 0.0  # obstacles only lower ‖a‖
    return _bound_in_stages(link, effort)


def _draws(link: Link) -> int:
    return BAND_DRAWS if not any(link.location_error) else LARGEST_BLOCK if link.guide.on_sites else PLACE_DRAWS


def _bound_in_stages(link: Link, effort: float) -> float:
    """The coarse triangle bound on the gain, lowered by each stage that the `effort` reaches."""
    paths = replace(link, position_error=0.0).coherent(_draws(link))._replace(factors=link.factors_in_any_draw)
    guide, reach = link.guide, WIDEST_DRAW * link.position_error
    with np.errstate(invalid="ignore"):  # a pinch that can reach an antenna has an infinite ceiling
        profile = AmplitudeProfile.of(link, paths, margin=0.0, fine=MESH_NEAR, coarse=MESH_FAR, reach=reach)
    if not FAINT < profile.peak < math.inf:
        return float(guide.pinches * profile.peak**2)
    bound = coarse_triangle(profile) * (1 + _ROUNDING)
    if effort:
        h, lower = _best_channel_found(profile), _tighten_mean if link.uncertain else tighten
        for stage in STAGES[: max(bisect.bisect(STAGES, effort), 1)]:
            bound = min(bound, lower(profile, h, bound, stage * WORK))
    return float(guide.radiated * (bound * profile.peak) ** 2 / (1 if guide.auto else guide.pinches))


def _best_channel_found(profile: AmplitudeProfile) -> Complexes:
    """The h of `optimal`, scaled as the bounds are: by 1/`peak`, to Σα² = N, and under "auto" to Σα² = 1."""
    link = profile.link
    x = optimal(link, link.antennas[None])[0]
    guide, a = link.guide, _drawn_response(link, x) if link.uncertain else link.response(x)
    a = a * delays_of(guide, len(x))
    if guide.radiation == EQUAL:
        h = a.sum(axis=1)
    else:
        free = guide.radiation == ADJUSTABLE
        h = a @ (unit_amplitudes(responses(link, x)) if free else shares_of(guide)) * math.sqrt(len(x))
    return np.asarray(h / profile.peak / math.sqrt(len(x) if guide.auto else 1))


def _drawn_response(link: Link, x: Floats) -> Complexes:
    parts = parts_of(link.paths(STEERING_DRAWS), x)
    return np.asarray(parts[::2] + 1j * parts[1::2])


def _tighten_mean(profile: AmplitudeProfile, h: Complexes, bound: float, work: float) -> float:
    """As `tighten`, under errors or a band. If rows that pay run out of budget early, coarser cells follow."""
    reached = float(np.linalg.norm(h))
    if bound <= reached * _MEAN_GOAL_RATIO or not reached > 0:
        return bound
    guide, budget, finer = profile.link.guide, MEAN_ROW_SHARE * work, max(work / WORK, 1) ** FINENESS_POWER
    incoherent, share = _incoherent_power(profile) * (1 if guide.auto else guide.pinches), reached / bound
    for fineness in finer, finer * COARSER:
        if (made := _mean_cells(profile, share, fineness, GRAM_SHARE * work)) is None:
            break
        cells, mean = made
        if reached + (1 if guide.auto else guide.pinches) * mean.stray[cells.top.argmax()] >= bound:
            break  # the knots are so few that their error alone fills the gap
        coherent = row_bound(cells, triangle(cells), budget, mean)
        cut_short = cells.work[0] >= budget and coherent < bound and not guide.on_sites
        if guide.radiation == ADJUSTABLE and not guide.auto and coherent > reached * _WIDE_RATIO:
            coherent = min(coherent, greatest_row_bound(cells, budget, mean))
        if guide.on_sites:
            coherent = semidefinite_bound(cells, coherent, reached * _MEAN_GOAL_RATIO, SEMIDEFINITE_SHARE * work, mean)
        bound = min(bound, math.sqrt(coherent**2 + incoherent))
        if not cut_short or bound <= reached * _WIDE_RATIO:
            break
    return bound


def _mean_cells(
    profile: AmplitudeProfile, share: float, finer: float, budget: float
) -> tuple[Cells, MeanKernel] | None:
    """Cells on the widest window whose kernel is affordable. `optimal` reaches this `share` of the bound so far."""
    filled = profile.level_holding(FIRST_ROOM_PER_PINCH * profile.link.guide.pinches + SPARE_ROOM)
    mean_score = min(max(filled, LOWEST_LEVEL), 1.0) * share
    paths = profile.paths._replace(rows=profile.paths.rows.copy())
    paths.rows["position_error"] = profile.link.position_error  # each row is then its mean over that error
    for level in dict.fromkeys(_deeper(mean_score, depth) for depth in MEAN_WINDOW_DEPTHS):
        density = _cells_per_cycle(profile, level, finer)
        if density and (made := cut_mean(profile, paths, level, density, budget)):
            return made
    return None


def _incoherent_power(profile: AmplitudeProfile) -> float:
    """A ceiling on the variance that a position error gives a(x). The edge of a shadow adds up to ¼ of ‖a‖²."""
    link, rows = profile.link, profile.paths.rows
    low, high = (profile.segments + WIDEST_DRAW * link.position_error * np.array([-1, 1])).T
    ahead = high - rows["along"].min()
    cosine = ahead / np.sqrt(ahead**2 + np.where(ahead > 0, rows["across2"].min(), rows["across2"].max()))
    spread = 2 * np.pi * rows["per_metre"].max() * (rows["n_eff"].max() + cosine) * link.position_error
    edges = np.sort(profile.paths.shadows[..., :2], axis=None)
    at_edge = edges.searchsorted(low) < edges.searchsorted(high, side="right")
    return float((profile.tops**2 * (1 - np.exp(-(spread**2)) + at_edge / 4)).max()) if link.position_error else 0.0


def tighten(profile: AmplitudeProfile, h: Complexes, bound: float, work: float) -> float:
    """Lower a `bound` on ‖h‖ towards that of the channel `h`, in about `work` operations."""
    reached, antennas = float(np.linalg.norm(h)), len(h)
    if bound <= reached * _GOAL_RATIO or not reached > 0:
        return bound
    w = h.view(float) / reached
    cells = _cells(profile, w, 1.0)
    if cells is None:
        return bound
    bound, goal = min(bound, triangle(cells)), _goal(cells, w, reached)
    few = antennas <= FEW_ANTENNAS
    for_rows, for_boxes = (ROW_SHARE_FEW * work, work) if few else (ROW_SHARE_MANY * work, BOX_SHARE_MANY * work)
    if bound > goal and antennas > 1:
        bound = row_bound(cells, bound, for_rows)
        finer = min(math.sqrt(max(REFINING_SHARE * for_rows / cells.work[0] - 1, 0)), MAX_REFINING)
        if bound > goal and finer > MIN_REFINING and cells.widest and (fine := _cells(profile, w, finer)):
            bound = row_bound(fine, bound, for_rows)
    if bound > goal and antennas <= MAX_BOX_ANTENNAS:
        bound = box_bound(cells, bound, goal, max(for_boxes - cells.work[0], MIN_BOX_SHARE * for_boxes))
    fixed_and_equal = cells.weights is None and not (cells.auto or cells.any_phase)
    if bound > goal and profile.link.guide.on_sites and fixed_and_equal and len(cells.top) <= MAX_GROUP_SITES:
        bound = group_bound(cells, bound, goal, GROUP_SHARE * work)
    if profile.link.guide.on_sites:
        bound = semidefinite_bound(cells, bound, goal, SEMIDEFINITE_SHARE * work)
    if work >= WORK and not (few or cells.any_phase):
        bound = _narrow_wide_gap(profile, cells, bound, goal, work)
    return bound


def _narrow_wide_gap(profile: AmplitudeProfile, cells: Cells, bound: float, goal: float, work: float) -> float:
    """Anchors, and then many boxes. Both need much work to gain anything, so they aim higher than the `goal`."""
    effort, antennas, level = work / WORK, profile.link.size, cells.floor - cells.error
    finer = effort ** (1 / 3)  # anchors and squares have three axes between them
    aim = goal * 10 ** (WIDE_GOAL_DB / finer**2 / 20)
    if bound > aim and cells.widest and not cells.auto:
        share = ANCHOR_SHARE if antennas > SOME_ANTENNAS else ANCHOR_SHARE_SOME
        bound = anchor_bound(cells, bound, aim, ANCHOR_STEP / finer, share * work)
    if bound > max(aim, goal * 10 ** (LAST_BOX_GAPS_DB.get(antennas, math.inf) / math.sqrt(effort) / 20)):
        density = np.clip(_cells_per_cycle(profile, level, 1.0), COARSEST_CELLS_PER_CYCLE, LAST_BOX_CELLS * finer)
        bound = box_bound(cut(profile, level, density), bound, aim, LAST_BOX_SHARE * work)
    return bound


def _goal(cells: Cells, w: Floats, reached: float) -> float:
    """A bound that is low enough. No number of boxes can go below what the cells give for the best combiner `w`."""
    on_cells = support(cells, w, 1.0, 0.0)[0]
    return max(reached, min(on_cells, reached * MAX_CELL_EXCESS)) * _GOAL_RATIO


def _cells(profile: AmplitudeProfile, w: Floats, finer: float) -> Cells | None:
    """Cells on a window that reaches somewhat below the multiplier for `w`; None if they would not fit in memory.

    In too narrow a window, that Lagrange multiplier of the pinch count stays at the cells' floor.
    """
    guide = profile.link.guide
    level = -math.inf if guide.auto else profile.level_holding(FIRST_ROOM_PER_PINCH * guide.pinches + SPARE_ROOM)
    last = False
    while density := _cells_per_cycle(profile, level, finer):
        cells = cut(profile, level, density)
        if last or level == -math.inf:
            return cells
        _, multiplier = support(cells, w, 1.0, 0.0)
        last = multiplier > cells.floor
        level = _deeper(multiplier, WINDOW_MARGIN) if last else _deeper(level, DEPTH_GROWTH)
    return None


def _deeper(level: float, factor: float) -> float:
    """The level that is `factor` times as far below 1; −∞ for the whole guide."""
    lower = 1 - factor * (1 - level) - LEVEL_STEP
    return lower if lower > LOWEST_LEVEL else -math.inf


def _cells_per_cycle(profile: AmplitudeProfile, level: float, finer: float) -> float:
    """How fine to cut the window of `level` at `finer` times the usual; 0 if even the coarsest cells would not fit."""
    link, window = profile.link, profile.window(level)
    most = MAX_CELL_ENTRIES / (link.size + CELL_MEMORY)
    if link.guide.radiation == PROPORTIONAL:
        most = min(most, MAX_STATES / link.guide.pinches)
    if link.guide.on_sites:  # each site is a cell, whatever the number asked for
        return float(len(profile.sites_in(window)) <= most)
    cycles = max(np.diff(window).sum() / profile.period(window), 1)
    if cycles * COARSEST_CELLS_PER_CYCLE > most:
        return 0.0
    wanted = (CELLS_FEW if link.size <= FEW_ANTENNAS or link.uncertain else CELLS_MANY) / cycles
    return float(min(most / cycles, finer * np.clip(wanted, MIN_CELLS_PER_CYCLE, MAX_CELLS_PER_CYCLE)))
