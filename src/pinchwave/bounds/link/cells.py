"""The guide cut into cells, and through them a true upper bound on Σ Re(wᴴa(x)) for any one combiner w.

1. `cut` covers a window with cells, and bounds how far a(x) strays from a straight line on each.
2. `support` scores each cell by the most that Re(wᴴa(x)) can be on it (`cap`).
3. `best_total` bounds the sum of N scores under the spacing rule, through the Lagrange `multiplier` of the pinch count.

Scored by ‖a‖ alone, the cells give the `triangle` bound ‖h‖ ≤ Σ‖a(x)‖, which ignores phase and so holds under errors.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from pinchwave._jit import inline, kernel, leaf
from pinchwave._types import Complexes, Floats, Singles
from pinchwave.channel.guide import EQUAL, Guide
from pinchwave.channel.response import Paths
from pinchwave.channel.strength import ceilings, curvatures, steepest_slope, table_error
from pinchwave.lattice.ordered import shares_of
from pinchwave.lattice.selection import (
    Choice,
    Pool,
    choose,
    choose_freely,
    find_predecessors,
    is_last_floor,
    lowered,
    new_pool,
)
from pinchwave.lattice.table import BLOCK, Table, columns_for, rounding, scan, table_of
from pinchwave.lattice.window import FAINT, AmplitudeProfile, lattice
from pinchwave.scenario.constants import SLACK

from .mean_kernel import MeanKernel, kernel_at, mean_kernel, row_at_knots, row_ceiling

WORK_PER_SUPPORT = 2000  # operations: the fixed cost of one F(w)
WORK_PER_BLOCK = 12  # to test a block's cone, beside its product with w
WORK_PER_NODE = 10  # to score a cell, beside its product with w
WORK_PER_CANDIDATE = 130  # for all passes of the dynamic program
WORK_PER_AUTO_CANDIDATE = 400  # "auto" tries about three times as many multipliers
WORK_PER_STATE = 16  # for a candidate and a proportional pinch, in the dynamic program with a count
MULTIPLIER_DRIFT = 0.2  # the share of its depth by which the multiplier may fall from one combiner to the next
MAX_DRIFT_DEPTH = 0.3  # a deeper multiplier is taken to drift no more than this one
FLOOR_MARGIN = 0.001  # keeps the floor below a multiplier of 1, which has no depth
AUTO_TOLERANCE = 1e-4  # relative, in the choice of the number of pinches: a tenth of the goal
WORK_PER_KNOT = 12  # to interpolate a row of the mean kernel there
MEAN_DRIFT = 0.004  # the first step of the floor below the last row's multiplier, which may be near 0; steps double
NEGLIGIBLE_TOTAL = 0.5  # over N, a score that sliding partners are granted: below it lies the draws' noise, everywhere
MAX_NEGLIGIBLE = 0.03  # the most that is granted to one
MEAN_ROUNDING = 1e-4  # of a score from the mean kernel


class Cells(NamedTuple):
    """Cell g runs from node g up to node g + 1, or is the point g alone where its bulge is 0."""

    table: Table
    pool: Pool
    bulge: Floats  # how far a(x) can stray from the chord between the two nodes
    top: Floats  # a ceiling on ‖a‖
    slot: Floats  # cells that hold two pinches are at least `gap` apart in this
    gap: float
    share: float  # unless `share` is above 1: then a slot may hold that many pinches
    pinches: float  # when `auto`, the most
    auto: bool
    any_phase: bool  # whether to allow each pinch any phase, which covers a through phase: a score is then |wᴴa|
    floor: float  # ‖a‖ is at most this wherever there is no cell
    widest: float  # the greatest bulge
    error: float  # covers single precision, the slack that `evaluate` allows, and the errors of tables
    penalty: Floats  # p of the row bound, at least 0: on each cell, and last its greatest value, wherever there is none
    work: Floats  # (1): a running count of operations, so that effort is the same on every machine
    weights: Floats | None  # see `weights_of`. None is a type of its own, so equal pinches compile no other model


def cut(profile: AmplitudeProfile, level: float, cells_per_cycle: float) -> Cells:
    """Cells that cover every allowed point at which ‖a‖ may reach `level`."""
    segments, *slots = _layout(profile, level, cells_per_cycle)
    table, widths = profile.table(segments[:, 0].copy()), np.diff(segments)[:, 0]
    if profile.link.guide.on_sites:
        top, bulge = table.strength[: len(widths)].astype(float), widths
    else:
        top, bulge = ceilings(profile.paths, segments), curvatures(profile.paths, segments) * widths**2 / 8
    error = rounding(len(table.parts)) + _model_error(profile, level)
    return _cells_of(profile.link.guide, table, bulge, top, slots, level, error)


def cut_mean(
    profile: AmplitudeProfile, paths: Paths, level: float, cells_per_cycle: float, budget: float
) -> tuple[Cells, MeanKernel] | None:
    """As `cut`, for the mean kernel of `paths`, if the `budget` covers one. The table holds ceilings on ‖ã‖ alone."""
    segments, *slots = _layout(profile, level, cells_per_cycle)
    if (mean := mean_kernel(profile, paths, segments, budget)) is None:
        return None
    mean.stray[:] += _model_error(profile, level)
    powers, knot = mean.gram.diagonal().real * (1 + MEAN_ROUNDING), mean.interval[:-1]
    top = np.sqrt(np.maximum(powers[:, knot], powers[:, knot + (mean.bend > 0)]).sum(axis=0))
    parts = np.zeros((2, columns_for(len(top))), np.float32)
    parts[0, : len(top)] = top
    table, guide = table_of(segments[:, 0].copy(), parts), profile.link.guide
    return _cells_of(guide, table, top * mean.bend, top + 2 * mean.stray, slots, level, MEAN_ROUNDING), mean


def _layout(profile: AmplitudeProfile, level: float, cells_per_cycle: float) -> tuple[Floats, Floats, float, float]:
    """The two ends of each cell in the window of `level`, and their `slot`, `gap` and `share`."""
    guide, window = profile.link.guide, profile.window(level)
    if guide.on_sites:
        sites = profile.sites_in(window)
        return np.column_stack([sites, sites]), sites, max(guide.spacing - 3 * SLACK, SLACK), 1.0
    step, gap, share = _slots(profile.period(window) / cells_per_cycle, guide.spacing - 4 * SLACK, guide.pinches)
    runs = lattice(window, step)
    slot = np.floor((np.concatenate(runs) + SLACK / 10) / step)
    return np.concatenate([_segments(run) for run in runs]), slot, gap, float(share)


def _model_error(profile: AmplitudeProfile, level: float) -> float:
    """That of the factor's table, and the change in a(x) from a pinch to the allowed point that `evaluate` takes."""
    slope = steepest_slope(profile.link.guide) if profile.link.table is None else 0.0
    return 4 * SLACK * slope + table_error(profile.paths, profile.window(level))


def _cells_of(guide: Guide, table: Table, bulge: Floats, top: Floats, slots: Any, level: float, error: float) -> Cells:
    slot, gap, share = slots
    rules = slot, gap, share, float(guide.pinches), guide.auto, guide.through_phase != 0
    floor, rest = level + error if level > 0 else -math.inf, (np.zeros(len(top) + 1), np.zeros(1), weights_of(guide))
    return Cells(table, new_pool(len(top)), bulge, top + error, *rules, floor, bulge.max(), error, *rest)


def _segments(run: Floats) -> Floats:
    """Each cell's two ends. The run's own ends are taken just inside, where the shadows are those of the run."""
    inset = min(SLACK, (run[-1] - run[0]) / 2)
    x = np.clip(run, run[0] + inset, run[-1] - inset)
    return np.column_stack([x, np.append(x[1:], x[-1])])


def penalised(cells: Cells, penalty: Floats) -> Cells:
    """The same cells with a `penalty`, for `support` with a weight of at least 1/max‖a‖ only.

    The cones are lowered by the least penalty in each block, so that they rule out more.
    """
    table, cones = cells.table, cells.table.cones.copy()
    least = np.minimum.reduceat(penalty[:-1], np.arange(0, len(table.x), BLOCK))
    cones[0] -= least / table.strength.max()
    return cells._replace(table=table._replace(cones=cones), penalty=penalty)


def weights_of(guide: Guide) -> Floats | None:
    """√N·α as if all the power were radiated: None for equal pinches, and empty where α is free."""
    return None if guide.radiation == EQUAL else shares_of(guide) * math.sqrt(guide.pinches)


def total_amplitude(cells: Cells) -> float:
    """The most that Σ √N·α is, which is N for equal pinches."""
    return cells.pinches if cells.weights is None or not len(cells.weights) else float(cells.weights.sum())


def _slots(step: float, spacing: float, pinches: int) -> tuple[float, float, float]:
    """A slot's width near `step` that divides the spacing or is a multiple of it, with its `gap` and `share`."""
    if pinches * spacing <= step:
        return step, 1.0, pinches
    if 2 * spacing <= step:
        return step // spacing * spacing, 1.0, step // spacing
    gap = math.ceil(spacing / step)
    return spacing / gap, float(gap), 1.0


@inline
def cap(left: float, right: float, bulge: float) -> float:
    """The most that a function can be on a cell, from its ends: the top of chord + 4·bulge·t·(1 − t)."""
    if bulge == 0:
        return left
    room = max(4 * bulge - abs(right - left), 0.0)
    return max(left, right) + room * room / (16 * bulge)


@leaf
def best_total(cells: Cells, weights: Floats | None, size: int, floor: float) -> Choice:
    """A bound on a placement's total score (over √n when `auto`), if cells outside the pool score at most `floor`.

    `weights` are the cells' own. Only as an argument does None keep Numba from compiling the branch.
    """
    if weights is not None:
        return _unequal_total(cells, weights, size, floor)
    count = cells.pinches / cells.share
    cells.work[0] += size * (WORK_PER_AUTO_CANDIDATE if cells.auto else WORK_PER_CANDIDATE)
    if cells.auto:
        taken, multiplier, bound = choose_freely(cells.pool, size, cells.gap, count, max(floor, 0.0), AUTO_TOLERANCE)
        return Choice(taken, multiplier, bound * math.sqrt(cells.share))
    taken, multiplier, bound = choose(cells.pool, size, cells.gap, count, floor)
    return Choice(taken, multiplier, bound * cells.share)


@leaf
def _unequal_total(cells: Cells, weights: Floats, size: int, floor: float) -> Choice:
    """The greatest Σ √N·α·score. For a free α ≥ 0 of length 1, Cauchy–Schwarz gives √Σ max(score, 0)² for Σ α·score."""
    pool = cells.pool
    if len(weights):
        cells.work[0] += size * len(weights) * WORK_PER_STATE
        return _ordered_total(pool, size, cells.gap, int(cells.share), weights, floor)
    cells.work[0] += size * WORK_PER_CANDIDATE
    for i in range(size):
        pool.score[i] = max(pool.score[i], 0.0) ** 2
    count = cells.pinches / cells.share
    taken, squared_multiplier, squares = choose(pool, size, cells.gap, count, max(floor, 0.0) ** 2)
    taken = taken if floor > 0 else int(cells.pinches)  # no floor below 0 would add anything
    bound = math.sqrt(max(squares, 0.0) * cells.share) * math.sqrt(1.0 if cells.auto else cells.pinches)
    return Choice(taken, math.sqrt(squared_multiplier), bound)


@leaf
def support(cells: Cells, w: Floats, multiplier: float, weight: float) -> tuple[float, float]:
    """F(w), a bound on Σ (Re(wᴴa(x)) − weight·p(x)) for a unit w over all placements, and the multiplier that gave it.

    The multiplier that is given is a guess, and affects only the time taken.
    """
    table, pool, lowest = cells.table, cells.pool, cells.floor - weight * cells.penalty[-1]
    scores, drift = table.lines[0], MULTIPLIER_DRIFT * min(abs(1 - multiplier), MAX_DRIFT_DEPTH)
    floor = 0.0 if cells.auto else multiplier - drift - FLOOR_MARGIN
    while True:
        floor, size = max(floor, lowest), 0
        near = floor - cells.widest - cells.error
        cells.work[0] += WORK_PER_SUPPORT + len(table.runs) * (2 * len(w) + WORK_PER_BLOCK)
        for run in range(scan(table, w, near)):
            start, stop = table.runs[run, 0], table.runs[run, 1]
            cells.work[0] += (stop - start) * (len(w) + WORK_PER_NODE)
            line = scores[start:]
            if cells.any_phase:
                _write_moduli(table.parts, w, start, line[: stop + 1 - start])
            for n in range(stop - start):
                if max(line[n], line[n + 1]) > near:
                    score = cap(float(line[n]), float(line[n + 1]), cells.bulge[start + n]) + cells.error
                    score -= weight * cells.penalty[start + n]
                    pool.place[size], pool.score[size] = cells.slot[start + n], score
                    size += score > floor
        taken, multiplier, bound = best_total(cells, cells.weights, size, floor)
        if cells.auto or taken * cells.share >= cells.pinches or floor == lowest or is_last_floor(floor):
            return bound, multiplier  # a lower floor would not tighten it
        floor = lowered(floor, cells.pinches)


@leaf
def _write_moduli(parts: Singles, w: Floats, start: int, out: Singles) -> None:
    """|wᴴa| for the nodes from `start` on. It is convex, so it stays below its own chord plus the bulge."""
    for n in range(len(out)):
        real = imag = 0.0
        for part in range(0, len(w), 2):
            p, q = parts[part, start + n], parts[part + 1, start + n]
            real, imag = real + w[part] * p + w[part + 1] * q, imag + w[part] * q - w[part + 1] * p
        out[n] = math.sqrt(real * real + imag * imag)


@leaf
def mean_support(cells: Cells, mean: MeanKernel, node: int, multiplier: float, row: Complexes) -> tuple[float, float]:
    """As `support` for the row of a node, with scores from the mean kernel. `row` is working memory."""
    pool, weight, drift = cells.pool, 1 / float(cells.table.strength[node]), MEAN_DRIFT
    negligible = min(NEGLIGIBLE_TOTAL / cells.pinches, MAX_NEGLIGIBLE) if cells.widest else -math.inf
    lowest = max(cells.floor, negligible) - weight * cells.penalty[-1]
    floor = 0.0 if cells.auto else multiplier - drift
    row_at_knots(mean, node, weight, row)
    while True:
        floor, size = max(floor, lowest), 0
        cells.work[0] += WORK_PER_SUPPORT + row.size * WORK_PER_KNOT
        for knot in range(len(row) - 1):
            most, g, stop = row_ceiling(mean, row, knot), mean.knots[knot], mean.knots[knot + 1]
            needed = floor + weight * mean.least_penalty[knot] - cells.error
            while g < stop and most > needed:
                cells.work[0] += (row.shape[1] + 2) * WORK_PER_KNOT
                left, bulge = kernel_at(mean, row, g), most * mean.bend[g]
                short = needed - math.sqrt(left.real**2 + left.imag**2)
                clear = int(min(max(short, 0.0) / (most * mean.slip[knot] + FAINT), stop))  # cells that stay below
                if clear < 1:
                    right = kernel_at(mean, row, g + 1)
                    ends = (abs(left), abs(right)) if cells.any_phase else (left.real, right.real)
                    score = cap(ends[0], ends[1], bulge) + cells.error
                    pool.place[size], pool.score[size] = cells.slot[g], score - weight * cells.penalty[g]
                    size += pool.score[size] > floor
                g += max(clear, 1)
        taken, multiplier, bound = best_total(cells, cells.weights, size, floor)
        if cells.auto or taken * cells.share >= cells.pinches or floor == lowest or is_last_floor(floor):
            return bound, multiplier
        floor, drift = floor - drift, 2 * drift


@kernel
def _ordered_total(pool: Pool, size: int, gap: float, share: int, weights: Floats, floor: float) -> Choice:
    """The greatest Σ weights[n]·score, where a pinch outside the pool scores `floor` and may stand anywhere.

    A slot holds at most `share` pinches, so every `share`-th pinch forms a chain of distinct slots. The choice is short
    of pinches if it used the floor, and its multiplier is the least score in use.
    """
    find_predecessors(pool, size, gap)
    total, multiplier = 0.0, 1.0
    best, weakest = np.empty(size + 1), np.empty(size + 1)  # the total and least score within the first i cells
    for chain in range(share):
        earlier, earlier_weakest = np.zeros(size + 1), np.ones(size + 1)  # the same with one pinch fewer
        for n in range(chain, len(weights), share):
            weight = weights[n]
            best[0], weakest[0] = running, least = earlier[0] + weight * floor, floor
            for i in range(size):
                before = np.uint64(pool.before[i])
                inside, outside = earlier[before] + weight * pool.score[i], earlier[i + 1] + weight * floor
                if inside > running:
                    running, least = inside, min(earlier_weakest[before], pool.score[i])
                if outside > running:
                    running, least = outside, floor
                best[i + 1], weakest[i + 1] = running, least
            earlier, earlier_weakest, best, weakest = best, weakest, earlier, earlier_weakest
        total, multiplier = total + earlier[size], min(multiplier, earlier_weakest[size])
    return Choice(len(weights) if multiplier > floor else 0, multiplier, total)


def coarse_triangle(profile: AmplitudeProfile) -> float:
    """Fill the strongest segments with as many pinches as each holds. Over √n when `auto`."""
    guide, order = profile.link.guide, np.argsort(-profile.tops)
    counts = np.minimum(np.cumsum(profile.room[order]), guide.pinches)
    if (weights := weights_of(guide)) is not None:
        tops = np.repeat(profile.tops[order], np.diff(counts, prepend=0).astype(int))
        if len(weights):  # both descend, and no other pairing gives more
            return float(weights[: len(tops)] @ tops)
        return float(np.linalg.norm(tops) * np.sqrt(1 if guide.auto else guide.pinches))
    totals = np.cumsum(np.diff(counts, prepend=0) * profile.tops[order])
    return float((totals / np.sqrt(counts)).max() if guide.auto else totals[-1])


@leaf
def triangle(cells: Cells) -> float:
    """The best Σ‖a‖ over cells under the spacing rule."""
    for g in range(len(cells.top)):
        cells.pool.place[g], cells.pool.score[g] = cells.slot[g], cells.top[g]
    return best_total(cells, cells.weights, len(cells.top), max(cells.floor, 0.0)).bound


def in_two_threads(cells: Cells, job: Callable[[Cells, int], float]) -> tuple[float, float]:
    """`job(cells, half)` for the halves 0 and 1, each with its own working memory. The work of both is counted."""
    table = cells.table
    spare = table._replace(lines=table.lines.copy(), runs=table.runs.copy())
    own_cells = cells._replace(table=spare, pool=new_pool(len(table.x)), work=np.zeros(1))
    first: Future[float] = Future()

    def do_first_half() -> None:
        try:
            first.set_result(job(own_cells, 0))
        except BaseException as error:
            first.set_exception(error)

    threading.Thread(target=do_first_half, daemon=True).start()  # Python would wait for a pool's after Ctrl-C
    second = job(cells, 1)
    results = first.result(), second
    cells.work[0] += own_cells.work[0]
    return results
