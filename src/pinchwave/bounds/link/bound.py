"""The bound for one link: the least of the triangle, row, box and group bounds on ‖h‖. docs/bound.md has the proof.

1. Take the coarse triangle bound. With no effort, or under a position error, that is the result.
2. Run the search. Its placement only steers the work: it sets the goal (`_goal`) and the window (`_cells`).
3. Take the triangle bound on cells, then the row bound, then the box bound, each within its share of the budget
   (`_row_budget`, `_box_budget`), and on few sites the group bound. Stop as soon as the bound is down to the goal.

Under the other errors or a band, the cells hold `mean_table`, and there are no boxes (`_tighten_mean`).
"""

import math
from dataclasses import replace

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.guide import ADJUSTABLE, EQUAL, PROPORTIONAL
from pinchwave.channel.link import Link
from pinchwave.channel.randomness import LARGEST_BLOCK, WIDEST_DRAW, block_size, unit_draws
from pinchwave.channel.response import Paths, parts_of
from pinchwave.lattice.ordered import shares_of, with_count
from pinchwave.lattice.window import FAINT, AmplitudeProfile
from pinchwave.search.link.amplitudes import responses, unit_amplitudes
from pinchwave.search.link.routes import optimal

from .boxes import box_bound
from .cells import Cells, coarse_triangle, cut, support, triangle
from .groups import group_bound
from .rows import LEVEL_STEP, row_bound

# These constants, and those of the steps, trade time for tightness: the bound is true whatever they are.
WORK = 3.4e9  # operations at effort 1, on any machine: about half a second of one thread. Rows and boxes use two

# Its shares
FEW_ANTENNAS = 2  # up to here h has so few dimensions that boxes close the gap, and they get most of the work
ROW_SHARE_FEW = 0.3  # of the work, for the row bound with few antennas...
ROW_SHARE_MANY = 2.8  # ...and with more, where rows are the tightest bound; they stop early when they are complete
BOX_SHARE_MANY = 0.5  # of the work, for boxes with more antennas, where they pay early or never
MIN_BOX_SHARE = 0.1  # of their budget, which boxes get even if the row bound has spent it
MAX_BOX_ANTENNAS = 16  # with more, the budget cannot halve a box once along every axis
GROUP_SHARE = 0.8  # of the work, for groups, in one thread
MAX_GROUP_SITES = 1000  # with more, the budget cannot go through the pairs that matter

# When to stop
GOAL_DB = 0.008  # above the best placement known: just under the 0.01 dB that users can see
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
COARSEST_CELLS_PER_CYCLE = 6  # the bulge is then 14%; if memory holds fewer, the triangle bound is as good

# The window of the cells
FIRST_ROOM_PER_PINCH = 2  # places in the first window, since only about half of each cycle scores above 0
SPARE_ROOM = 16  # further places, so that a few pinches have a choice too
DEPTH_GROWTH = 2.5  # of the window's depth, while it is too narrow to show the multiplier
WINDOW_MARGIN = 1.5  # the last window's depth over the multiplier's, since other combiners have lower multipliers
LOWEST_LEVEL = 0.02  # a lower one leaves little out, and a floor above 0 would loosen the bound

# Errors and a band
MEAN_GOAL_DB = 0.06  # a smaller gap is left as it is, since the cells and the table would overstate about as much
STEERING_DRAWS = 127  # for the mean gain of `optimal`, which only sets the window
MEAN_WINDOW_DEPTHS = (2.0, 1.4, 1.0)  # over that of `optimal`'s mean score: the first that is affordable is taken
GRAM_SHARE = 1.5  # of the work, for the Gram matrices...
MEAN_ROW_SHARE = 5.0  # ...and for the rows, whose long products run faster than the work that they count for

_ROUNDING = 1e-6  # relative; covers the rounding in the coarse triangle bound
_GOAL_RATIO = 10 ** (GOAL_DB / 20)
_MEAN_GOAL_RATIO = 10 ** (MEAN_GOAL_DB / 20)


def best_gain_bound(link: Link, effort: float = 1.0) -> float:
    """A value that the mean ‖Σ α·a‖² of no placement exceeds, with any amplitudes if they are adjustable.

    Args:
        link: The guide and the user.
        effort: Scales the budget of work, which at 1 is up to about a second. With 0, the bound is the coarsest.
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
    if (
        link.position_error
        or link.path_bytes(LARGEST_BLOCK) > MAX_PATH_BYTES
        or (link.uncertain and link.table is not None)
    ):
        return _bound_without_phase(link)
    return _bound_on_draws(link, _reported_paths(link), 0.0, effort)


def _bound_without_phase(link: Link) -> float:
    """The coarse triangle bound. Tolerances turn phases, which it ignores, and move each pinch by at most `reach`."""
    plain, reach = replace(link, n_eff_error=0.0, position_error=0.0), WIDEST_DRAW * link.position_error
    if plain.path_bytes(LARGEST_BLOCK) > MAX_PATH_BYTES:
        plain = replace(plain, boxes=link.boxes[:0])  # obstacles only lower ‖a‖, so the triangle bound holds without
    sizes = [LARGEST_BLOCK]
    while reach and plain.uncertain and block_size(sizes[-1] - 1) < sizes[-1]:
        sizes.append(block_size(sizes[-1] - 1))  # with a variable for each pinch, a mean may take a smaller block
    all_paths = (plain.paths(size)._replace(factors=link.factors_in_any_draw) for size in sizes)
    return max(_bound_on_draws(plain, paths, reach, 0.0) for paths in all_paths)


def _reported_paths(link: Link) -> Paths:
    """A row for each antenna and each draw behind the reported mean. A search pairs the draws of n_eff otherwise."""
    paths = link.paths(LARGEST_BLOCK)
    if link.n_eff_error:
        paths.rows["n_eff"] = link.guide.n_eff + np.repeat(
            unit_draws(LARGEST_BLOCK)[:, 4] * link.n_eff_error, link.size
        )
    return paths._replace(factors=link.factors_in_any_draw)


def _bound_on_draws(link: Link, paths: Paths, reach: float, effort: float) -> float:
    """The bound over the draws in `paths`, for pinches that may be `reach` metres off."""
    with np.errstate(invalid="ignore"):  # a pinch that can reach an antenna has an infinite ceiling
        profile = AmplitudeProfile.of(link, paths, margin=0.0, fine=MESH_NEAR, coarse=MESH_FAR, reach=reach)
    guide = link.guide
    if not FAINT < profile.peak < math.inf:
        return float(guide.pinches * profile.peak**2)
    bound = coarse_triangle(profile) * (1 + _ROUNDING)
    if effort:
        lower = _tighten_mean if link.uncertain else tighten
        bound = lower(profile, _best_channel_found(profile), bound, effort * WORK)
    return float(guide.radiated * (bound * profile.peak) ** 2 / (1 if guide.auto else guide.pinches))


def _best_channel_found(profile: AmplitudeProfile) -> Complexes:
    """The h of `optimal`, scaled as the bounds are: by 1/`peak`, to Σα² = N, and under "auto" to Σα² = 1."""
    link = profile.link
    x = optimal(link, link.antennas[None])[0]
    guide, a = link.guide, _drawn_response(link, x) if link.uncertain else link.response(x)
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
    """As `tighten`, under errors or a band. The window narrows until its table is affordable."""
    reached = float(np.linalg.norm(h))
    if bound <= reached * _MEAN_GOAL_RATIO or not reached > 0:
        return bound
    filled = profile.level_holding(FIRST_ROOM_PER_PINCH * profile.link.guide.pinches + SPARE_ROOM)
    mean_score = min(max(filled, LOWEST_LEVEL), 1.0) * reached / bound
    for depth in MEAN_WINDOW_DEPTHS:
        cells = _cut_within_memory(profile, _deeper(mean_score, depth), GRAM_SHARE * work)
        if cells is not None:
            return row_bound(cells, min(bound, triangle(cells)), MEAN_ROW_SHARE * work)
    return bound


def tighten(profile: AmplitudeProfile, h: Complexes, bound: float, work: float) -> float:
    """Lower a `bound` on ‖h‖ towards that of the channel `h`, in about `work` operations."""
    reached, antennas = float(np.linalg.norm(h)), len(h)
    if bound <= reached * _GOAL_RATIO or not reached > 0:
        return bound
    w = h.view(float) / reached
    cells = _cells(profile, w)
    if cells is None:
        return bound
    bound, goal = min(bound, triangle(cells)), _goal(cells, w, reached)
    if bound > goal and antennas > 1:
        bound = row_bound(cells, bound, _row_budget(antennas, work))
    if bound > goal and antennas <= MAX_BOX_ANTENNAS:
        bound = box_bound(cells, bound, goal, _box_budget(antennas, work, spent=cells.work[0]))
    if bound > goal and profile.link.guide.on_sites and _suits_groups(cells):
        bound = group_bound(cells, bound, goal, GROUP_SHARE * work)
    return bound


def _goal(cells: Cells, w: Floats, reached: float) -> float:
    """A bound that is low enough. No number of boxes can go below what the cells give for the best combiner `w`."""
    on_cells = support(cells, w, 1.0, 0.0)[0]
    return max(reached, min(on_cells, reached * MAX_CELL_EXCESS)) * _GOAL_RATIO


def _suits_groups(cells: Cells) -> bool:
    return cells.weights is None and not cells.auto and len(cells.top) <= MAX_GROUP_SITES


def _row_budget(antennas: int, work: float) -> float:
    return work * (ROW_SHARE_FEW if antennas <= FEW_ANTENNAS else ROW_SHARE_MANY)


def _box_budget(antennas: int, work: float, spent: float) -> float:
    allowed = work if antennas <= FEW_ANTENNAS else BOX_SHARE_MANY * work
    return max(allowed - spent, MIN_BOX_SHARE * allowed)


def _cells(profile: AmplitudeProfile, w: Floats) -> Cells | None:
    """Cells on a window that reaches somewhat below the multiplier for `w`; None if they would not fit in memory.

    In too narrow a window, that Lagrange multiplier of the pinch count stays at the cells' floor.
    """
    guide = profile.link.guide
    level = -math.inf if guide.auto else profile.level_holding(FIRST_ROOM_PER_PINCH * guide.pinches + SPARE_ROOM)
    while (cells := _cut_within_memory(profile, level)) is not None and level > -math.inf:
        _, count_multiplier = support(cells, w, 1.0, 0.0)
        if count_multiplier > cells.floor:
            return _cut_within_memory(profile, _deeper(count_multiplier, WINDOW_MARGIN))
        level = _deeper(level, DEPTH_GROWTH)
    return cells


def _deeper(level: float, factor: float) -> float:
    """The level that is `factor` times as far below 1; −∞ for the whole guide."""
    lower = 1 - factor * (1 - level) - LEVEL_STEP
    return lower if lower > LOWEST_LEVEL else -math.inf


def _cut_within_memory(profile: AmplitudeProfile, level: float, budget: float = math.inf) -> Cells | None:
    """Cells on the window of `level`, of about the usual number; None if even the coarsest would not fit."""
    link, window = profile.link, profile.window(level)
    most = MAX_CELL_ENTRIES / (link.size + CELL_MEMORY)
    if link.guide.radiation == PROPORTIONAL:
        most = min(most, MAX_STATES / link.guide.pinches)
    if link.guide.on_sites:  # each site is a cell, whatever the number asked for
        return cut(profile, level, 1.0, budget) if len(profile.sites_in(window)) <= most else None
    cycles = max(np.diff(window).sum() / profile.period(window), 1)
    if cycles * COARSEST_CELLS_PER_CYCLE > most:
        return None
    wanted = (CELLS_FEW if link.size <= FEW_ANTENNAS or link.uncertain else CELLS_MANY) / cycles
    density = min(most / cycles, float(np.clip(wanted, MIN_CELLS_PER_CYCLE, MAX_CELLS_PER_CYCLE)))
    return cut(profile, level, density, budget)
