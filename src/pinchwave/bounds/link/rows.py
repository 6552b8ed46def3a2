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

import heapq
import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats, Ints

from .cells import Cells, best_total, cap, in_two_threads, mean_support, penalised, support, total_amplitude, triangle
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
WORK_PER_GROUP = 2e4  # to take a group from the heap, in Python

# A group's negated bound on ‖h‖², its sites, the most that its rows sum to, and its siblings to come
Group = tuple[float, tuple[int, ...], float, Floats]


def row_bound(cells: Cells, known: float, budget: float, mean: MeanKernel | None = None) -> float:
    """Improve a `known` bound on ‖h‖. V is worked out for the strongest nodes first, until the others cannot matter."""
    strength, limit, count = cells.table.strength[: len(cells.top)], cells.work[0] + budget, total_amplitude(cells)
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
            total, multiplier = _sum_of_rows(cells, rows, known, count, floor)
            known = min(known, math.sqrt(max(total, FAINT_NODE) * known))
        if multiplier > unknown:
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
    _, multiplier, total = best_total(cells, cells.weights, size, floor)
    return total, multiplier


def with_fitted_penalty(cells: Cells, known: float, budget: float, mean: MeanKernel | None = None) -> Cells:
    """Cells with p fitted on a sample of the nodes, and cut off so that the cells and the `budget` cover its rows."""
    strength, count = cells.table.strength[: len(cells.top)], total_amplitude(cells)
    rows, fitted, start = np.full(len(strength) + 1, math.inf), cells, cells.work[0]
    if cells.auto or not strength.max() > FAINT_NODE:  # under "auto", N·p(x) is not known
        return cells
    multiplier = _rows_at(cells, np.array([strength.argmax()]), known, math.inf, rows, mean)
    deepest, ranked = PENALTY_DEPTH * max(strength.max() - multiplier, 0.0), np.sort(strength)[::-1]
    strong = np.flatnonzero(strength > max(rows.min() / known - deepest, FAINT_NODE))
    samples = min(PENALTY_SAMPLES, PENALTY_SHARE * budget / PENALTY_ROUNDS / (cells.work[0] - start))
    if not len(strong) or samples < min(MIN_PENALTY_SAMPLES, len(strong)):
        return cells
    sample = strong[:: math.ceil(len(strong) / samples)].copy()  # or the rows would compile again, for a strided array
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
    if mean is not None:
        mean = mean._replace(least_penalty=np.minimum.reduceat(cells.penalty[:-1], mean.knots[:-1]))
    if len(nodes):
        in_two_threads(cells, lambda own, half: _rows_at(own, halves[half], known, budget / 2, rows, mean))


@kernel
def _rows_at(cells: Cells, nodes: Ints, known: float, budget: float, rows: Floats, mean: MeanKernel | None) -> float:
    """As `work_out_rows`, in one thread. Returns the last row's multiplier."""
    table, w, multiplier, limit = cells.table, np.empty(len(cells.table.parts)), 1.0, cells.work[0] + budget
    row = np.empty((0, 0), np.complex128) if mean is None else np.empty_like(mean.gram[0])
    for g in nodes:
        if cells.work[0] >= limit:
            break
        strength = float(table.strength[g])
        if mean is None:
            for part in range(len(w)):
                w[part] = table.parts[part, g] / strength
            reach, multiplier = support(cells, w, multiplier, 1 / strength)
        if mean is not None:  # Numba drops a branch for None, but not for its opposite
            reach, multiplier = mean_support(cells, mean, g, multiplier, row)
            reach += 2 * mean.stray[g] * known / strength
        rows[g] = strength * reach + 2 * cells.error * known
    return multiplier


def group_bound(cells: Cells, known: float, goal: float, budget: float) -> float:
    """Improve a `known` bound on ‖h‖ for equal pinches on few sites, by branch and bound, down to the `goal` at most.

    Take the pinches in falling order of their rows. The first k are a group, whose rows sum to at most what one F gives
    for the sum of their a. That sum lies nearer to h than a single a does, so the bound tightens as the group grows. No
    later row is higher than the group's mean. From the empty group, which stands for all placements, the one with the
    highest bound is replaced by all those with one more site. The highest bound left holds for every placement.
    """
    limit, count = cells.work[0] + budget, int(cells.pinches)
    cells = with_fitted_penalty(cells, known, budget)
    highest = _highest_rows(cells, known, limit - cells.work[0])
    heap: list[Group] = [(-known * known, (), 0.0, np.empty((0, 3)))]
    settled, extended = goal * goal, set()
    while heap and -heap[0][0] > settled and cells.work[0] < limit:
        negated, group, total, siblings = heapq.heappop(heap)
        cells.work[0] += WORK_PER_GROUP
        _push_first(heap, group[:-1], siblings)
        if len(group) == count:
            settled = -negated
        elif frozenset(group) not in extended:  # in another order it came earlier, and so with a bound no lower
            extended.add(frozenset(group))
            settled = max(settled, min(-negated, total + (count - len(group)) * highest[-1]))  # the next has no cell
            children = _extend(cells, np.array(group, np.int64), total, highest, known, settled)
            children[:, 0] = np.minimum(children[:, 0], -negated)
            _push_first(heap, group, children[np.argsort(-children[:, 0], kind="stable")])
    return min(known, math.sqrt(max(settled, -heap[0][0] if heap else 0.0)))


def _highest_rows(cells: Cells, known: float, budget: float) -> Floats:
    """The most that the row of a pinch can be at each site, and last wherever there is no cell."""
    rows = np.full(len(cells.top) + 1, math.inf)
    work_out_rows(cells, np.flatnonzero(cells.table.strength[: len(cells.top)] > FAINT_NODE), known, budget, rows)
    return np.asarray(np.minimum(rows, np.r_[cells.top, cells.floor] * known) + cells.pinches * cells.penalty)


def _push_first(heap: list[Group], parent: tuple[int, ...], rest: Floats) -> None:
    """Queue the best of a group's children. Each brings in the next, which keeps the heap short."""
    if len(rest):
        bound, site, total = rest[0].tolist()
        heapq.heappush(heap, (-bound, (*parent, int(site)), total, rest[1:]))


@kernel
def _extend(cells: Cells, group: Ints, total: float, highest: Floats, known: float, least: float) -> Floats:
    """For each next site whose bound on ‖h‖² passes `least`: that bound, the site, and the most the rows sum to."""
    parts, size, count = cells.table.parts, len(group) + 1, cells.pinches
    children, base, w = np.empty((len(cells.top), 3)), np.zeros(len(parts)), np.empty(len(parts))
    found, multiplier, penalty = 0, 1.0, 0.0
    for member in group:
        penalty += cells.penalty[member]
        for part in range(len(w)):
            base[part] += parts[part, member]
    for site in range(len(cells.top)):
        fits = total + (count - size + 1) * highest[site] > least
        for member in group:
            fits = fits and abs(cells.slot[site] - cells.slot[member]) >= cells.gap
        if not fits:
            continue
        length = FAINT_NODE**2  # so that w is defined, and no longer than 1, where the vectors cancel
        for part in range(len(w)):
            length += (base[part] + parts[part, site]) ** 2
        length = math.sqrt(length)
        for part in range(len(w)):
            w[part] = (base[part] + parts[part, site]) / length
        reach, multiplier = support(cells, w, multiplier, size / length)
        rows = length * reach + 2 * size * cells.error * known + count * (penalty + cells.penalty[site])
        rows = min(rows, total + highest[site])
        if size == count:  # the group is a whole placement
            rows = min(rows, (length + size * cells.error) ** 2)
        children[found, 0], children[found, 1], children[found, 2] = rows * count / size, site, rows
        found += children[found, 0] > least
    return children[:found]
