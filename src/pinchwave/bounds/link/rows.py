"""The row bound: ‖h‖² = Σ Re(a(x)ᴴh) ≤ Σ U(x), with U(x) the most that Re(a(x)ᴴh) is for any placement.

Adding p(x) − p(y) to the kernel Re(a(x)ᴴa(y)) changes no placement's value, whatever the penalty p. So U(x) can be
V(x) + N·p(x), with V(x) the most that Σ (Re(a(x)ᴴa(y)) − p(y)) is. That charges a row for the weak partners it uses.

1. Fit p on a sample of the nodes, so that U is level where it is highest (`with_fitted_penalty`).
2. Lower a level, and work out V at the nodes whose ‖a‖ passes it (`work_out_rows`).
3. Bound Σ U under the spacing rule. For a cell without V, take its ceiling on ‖a‖ times the bound known so far.
4. Stop when the Lagrange multiplier of the pinch count shows that weaker nodes cannot matter, or the budget is spent.

Any p gives a true bound. The best makes U the same for all x, and value iteration finds it. It is cut off at a share of
the depth of the best row's weakest partner: more would change no good row's partners, and only make more rows needed.
"""

import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats, Ints

from .cells import Cells, best_total, cap, in_two_threads, mean_support, penalised, support, triangle
from .mean_kernel import MeanKernel

FAINT_NODE = 1e-9  # a weaker one gives no direction for a combiner
LEVEL_STEP = 0.002  # added to a level's depth below 1, so that it also grows from 0
ROW_LEVEL_GROWTH = 1.15  # of the depth in each round of the row bound: small, so that few needless rows are worked out
ROW_SUMS = 2  # in each round; a sum lowers the bound known, and with it the next sum's cells without a row
PENALTY_SHARE = 0.1  # of the budget, for fitting the penalty
PENALTY_SAMPLES = 400  # nodes to fit it on: V varies slowly along the guide, and is interpolated between them
MIN_PENALTY_SAMPLES = 20  # fewer would not show its shape, and a wrong penalty is looser than none
PENALTY_ROUNDS = 10  # of value iteration
PENALTY_STEP = 0.6  # of the way to the next iterate, since full steps can swing between two
ROWS_TO_SPARE = 1.15  # the rows that the budget must cover over those foreseen, since levels fall in steps
PENALTY_DEPTH = 0.6  # the greatest p over the multiplier's depth: less loosens the bound, and more needs more rows


def row_bound(cells: Cells, known: float, budget: float, mean: MeanKernel | None = None) -> float:
    """Improve a `known` bound on ‖h‖. V is worked out for the strongest nodes first, until the others cannot matter."""
    strength, limit, count = cells.table.strength[: len(cells.top)], cells.work[0] + budget, _total_amplitude(cells)
    cells = with_fitted_penalty(cells, known, budget, mean)
    rows, level = np.full(len(strength) + 1, math.inf), 1.0
    while level > max(cells.floor, 0.0) and cells.work[0] < limit:
        level = 1 - ROW_LEVEL_GROWTH * (1 - level) - LEVEL_STEP
        nodes = np.flatnonzero((strength > max(level, FAINT_NODE)) & np.isinf(rows[:-1]))
        work_out_rows(cells, nodes, known, limit - cells.work[0], rows, mean)
        rowless = np.isinf(rows[:-1]) | (np.isinf(rows[1:]) & (cells.bulge > 0))
        for _ in range(ROW_SUMS):
            charges = count * cells.penalty / known
            unknown = max((cells.top + charges[:-1])[rowless].max(initial=0.0), cells.floor + charges[-1])
            floor = min(max(level, cells.floor, 0.0) + charges[-1], unknown)
            total, count_multiplier = _sum_of_rows(cells, rows, known, count, floor)
            known = min(known, math.sqrt(max(total, FAINT_NODE) * known))
        if count_multiplier > unknown:
            break
    return known


def greatest_row_bound(cells: Cells, budget: float, mean: MeanKernel) -> float:
    """A bound on ‖h‖ for free amplitudes, by Gershgorin: no eigenvalue passes the greatest row of positive parts."""
    cells = cells._replace(weights=None, floor=max(cells.floor, 0.0))
    total, rows = triangle(cells), np.full(len(cells.top) + 1, math.inf)
    work_out_rows(cells, np.array([cells.top.argmax()]), 0.0, math.inf, rows, mean)
    order = np.argsort(-cells.top)[: np.count_nonzero(cells.top * total > rows.min())]
    order = order[cells.table.strength[order] > FAINT_NODE]
    work_out_rows(cells, np.r_[order[::2], order[1::2]], 0.0, budget, rows, mean)
    ends = np.maximum(rows[:-1], np.where(cells.bulge > 0, rows[1:], 0.0))
    greatest = max(np.minimum(ends + cells.bulge * total, cells.top * total).max(), cells.floor * total)
    return float(math.sqrt(cells.pinches * greatest) + cells.pinches * mean.stray.max())


@leaf
def _sum_of_rows(cells: Cells, rows: Floats, known: float, count: float, floor: float) -> tuple[float, float]:
    """The best Σ U/`known`, and its multiplier. Between nodes, V bulges by at most ‖h‖ times what a(x) does."""
    pool, size = cells.pool, 0
    for g in range(len(cells.top)):
        score = cells.top[g]
        if rows[g] < math.inf and (rows[g + 1] < math.inf or cells.bulge[g] == 0):
            score = min(score, cap(rows[g] / known, rows[g + 1] / known, cells.bulge[g]))
        pool.place[size], pool.score[size] = cells.slot[g], score + count * cells.penalty[g] / known
        size += pool.score[size] > floor
    _, count_multiplier, total = best_total(cells, cells.weights, size, floor)
    return total, count_multiplier


def _total_amplitude(cells: Cells) -> float:
    """The most that Σ √N·α is, which is N for equal pinches."""
    return cells.pinches if cells.weights is None or not len(cells.weights) else float(cells.weights.sum())


def with_fitted_penalty(cells: Cells, known: float, budget: float, mean: MeanKernel | None = None) -> Cells:
    """Cells with p fitted on a sample of the nodes, and cut off so that the cells and the `budget` cover its rows."""
    strength, count = cells.table.strength[: len(cells.top)], _total_amplitude(cells)
    rows, fitted, start = np.full(len(strength) + 1, math.inf), cells, cells.work[0]
    if cells.auto or not strength.max() > FAINT_NODE:  # under "auto", N·p(x) is not known
        return cells
    count_multiplier = _rows_at(cells, np.array([strength.argmax()]), known, math.inf, rows, mean)
    deepest, ranked = PENALTY_DEPTH * max(strength.max() - count_multiplier, 0.0), np.sort(strength)[::-1]
    strong = np.flatnonzero(strength > max(rows.min() / known - deepest, FAINT_NODE))
    samples = min(PENALTY_SAMPLES, PENALTY_SHARE * budget / PENALTY_ROUNDS / (cells.work[0] - start))
    if not len(strong) or samples < min(MIN_PENALTY_SAMPLES, len(strong)):
        return cells
    sample = strong[:: math.ceil(len(strong) / samples)]
    for turn in range(PENALTY_ROUNDS):
        before = cells.work[0]
        work_out_rows(fitted, sample, known, math.inf, rows, mean)
        affordable = int((start + budget - cells.work[0]) / (cells.work[0] - before) * len(sample) / ROWS_TO_SPARE)
        weakest = max(ranked[max(affordable, 0)] if affordable < len(ranked) else -math.inf, cells.floor)
        # A pinch needs its row if ‖a‖·B + N·p > B²/N, and B² will be about N times the highest row.
        highest = rows[sample].max()
        mean_score = math.sqrt(max(highest, FAINT_NODE) / count)
        most = min(deepest, (mean_score - weakest) * mean_score)
        if not most > 0:
            return cells
        wanted = np.full(len(rows), most)
        wanted[strong] = np.interp(strong, sample, (highest - rows[sample]) / count)
        step = PENALTY_STEP if turn else 1.0
        fitted = penalised(cells, np.minimum(step * wanted + (1 - step) * fitted.penalty, most))
    return fitted


def work_out_rows(
    cells: Cells, nodes: Ints, known: float, budget: float, rows: Floats, mean: MeanKernel | None = None
) -> None:
    """Write V at these nodes into `rows`, as far as the `budget` goes. `known` is a bound on ‖h‖."""
    halves = np.array_split(nodes, 2)
    if len(nodes):
        in_two_threads(cells, lambda own, half: _rows_at(own, halves[half], known, budget / 2, rows, mean))


@kernel
def _rows_at(cells: Cells, nodes: Ints, known: float, budget: float, rows: Floats, mean: MeanKernel | None) -> float:
    """As `work_out_rows`, in one thread. Returns the last row's multiplier."""
    table, w, count_multiplier, limit = cells.table, np.empty(len(cells.table.parts)), 1.0, cells.work[0] + budget
    row = np.empty((0, 0), np.complex128) if mean is None else np.empty_like(mean.gram[0])
    for g in nodes:
        if cells.work[0] >= limit:
            break
        strength = float(table.strength[g])
        if mean is None:
            for part in range(len(w)):
                w[part] = table.parts[part, g] / strength
            reach, count_multiplier = support(cells, w, count_multiplier, 1 / strength)
        if mean is not None:  # Numba drops a branch for None, but not for its opposite
            reach, count_multiplier = mean_support(cells, mean, g, count_multiplier, row)
            reach += 2 * mean.stray[g] * known / strength
        rows[g] = strength * reach + 2 * cells.error * known
    return count_multiplier
