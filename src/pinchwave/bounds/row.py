"""The row bound: ‖h‖² = Σ Re(a(x)ᴴh) ≤ Σ U(x), with U(x) the most that Re(a(x)ᴴh) is for any placement.

Adding p(x) − p(y) to the kernel Re(a(x)ᴴa(y)) changes no placement's value, whatever the penalty p. So U(x) can be
V(x) + N·p(x), with V(x) the most that Σ (Re(a(x)ᴴa(y)) − p(y)) is. That charges a row for the weak partners it uses.

1. Fit p on a sample of the nodes, so that U is level where it is highest (`with_fitted_penalty`).
2. Lower a level, and work out V at the nodes whose ‖a‖ passes it (`work_out_rows`).
3. Bound Σ U under the spacing rule. For a cell without V, take its ceiling on ‖a‖ times the bound known so far.
4. Stop when the price (the Lagrange multiplier of the pinch count) shows that weaker nodes cannot matter, or when the
   budget is spent.
"""

import math

import numpy as np

from pinchwave._jit import leaf
from pinchwave._types import Floats
from pinchwave.lattice.selection import Choice

from .cells import Cells, best_total, cap
from .penalty import FAINT_NODE, total_amplitude, with_fitted_penalty, work_out_rows
from .tuning import LEVEL_STEP, ROW_LEVEL_GROWTH, ROW_SUMS


def row_bound(cells: Cells, known: float, budget: float) -> float:
    """Improve a `known` bound on ‖h‖. V is worked out for the strongest nodes first, until the others cannot matter."""
    strength, limit, count = cells.table.strength[: len(cells.top)], cells.work[0] + budget, total_amplitude(cells)
    cells = with_fitted_penalty(cells, known, budget)
    rows, level = np.full(len(strength) + 1, math.inf), 1.0
    while level > max(cells.floor, 0.0) and cells.work[0] < limit:
        level = 1 - ROW_LEVEL_GROWTH * (1 - level) - LEVEL_STEP
        nodes = np.flatnonzero((strength > max(level, FAINT_NODE)) & np.isinf(rows[:-1]))
        work_out_rows(cells, nodes, known, limit - cells.work[0], rows)
        for _ in range(ROW_SUMS):
            floor = max(level, cells.floor, 0.0) + count * cells.penalty[-1] / known
            choice = _sum_of_rows(cells, rows, known, count, floor)
            known = min(known, math.sqrt(max(choice.bound, FAINT_NODE) * known))
        if choice.price > floor + cells.widest:
            break
    return known


@leaf
def _sum_of_rows(cells: Cells, rows: Floats, known: float, count: float, floor: float) -> Choice:
    """The best Σ U/`known`. Between nodes, V bulges by at most ‖h‖ times what a(x) does."""
    pool, size = cells.pool, 0
    for g in range(len(cells.top)):
        score = cells.top[g]
        if rows[g] < math.inf and (rows[g + 1] < math.inf or cells.bulge[g] == 0):
            score = min(score, cap(rows[g] / known, rows[g + 1] / known, cells.bulge[g]))
        pool.place[size], pool.score[size] = cells.slot[g], score + count * cells.penalty[g] / known
        size += pool.score[size] > floor
    return best_total(cells, cells.weights, size, floor)
