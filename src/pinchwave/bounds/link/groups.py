"""Branch and bound on the pinches with the highest rows, for equal pinches on few sites.

‖h‖² is the sum of the pinches' rows r = Re(aᴴh) − Σ p + N·p (see `row`). Take the pinches in falling order of r. The
first k are a group, whose rows sum to at most what one F gives for the sum of their a. That sum lies nearer to h than a
single a does, so the bound tightens as the group grows. No later row is higher than the group's mean.

1. Start from the empty group, which stands for all placements.
2. Replace the group with the highest bound by all those with one more site (`_extend`).
3. Stop at the goal or when the budget is spent. The highest bound among the groups left holds for every placement.
"""

import heapq
import math

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats, Ints

from .cells import Cells, support
from .rows import FAINT_NODE, with_fitted_penalty, work_out_rows

WORK_PER_GROUP = 2e4  # to take a group from the heap, in Python


def group_bound(cells: Cells, known: float, goal: float, budget: float) -> float:
    """Improve a `known` bound on ‖h‖, until it is down to the `goal` or the budget is spent."""
    limit, count = cells.work[0] + budget, int(cells.pinches)
    cells = with_fitted_penalty(cells, known, budget)
    highest = _highest_rows(cells, known, limit - cells.work[0])
    # An entry is a group's negated bound on ‖h‖², its sites, the most that its rows sum to, and its siblings to come.
    heap: list[tuple[float, tuple[int, ...], float, Floats]] = [(-known * known, (), 0.0, np.empty((0, 3)))]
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


def _push_first(
    heap: list[tuple[float, tuple[int, ...], float, Floats]], parent: tuple[int, ...], rest: Floats
) -> None:
    """Queue the best of a group's children. Each brings in the next, which keeps the heap short."""
    if len(rest):
        bound, site, total = rest[0].tolist()
        heapq.heappush(heap, (-bound, (*parent, int(site)), total, rest[1:]))


@kernel
def _extend(cells: Cells, group: Ints, total: float, highest: Floats, known: float, least: float) -> Floats:
    """For each next site whose bound on ‖h‖² passes `least`: that bound, the site, and the most the rows sum to."""
    parts, size, count = cells.table.parts, len(group) + 1, cells.pinches
    children, base, w = np.empty((len(cells.top), 3)), np.zeros(len(parts)), np.empty(len(parts))
    found, count_multiplier, penalty = 0, 1.0, 0.0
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
        reach, count_multiplier = support(cells, w, count_multiplier, size / length)
        rows = length * reach + 2 * size * cells.error * known + count * (penalty + cells.penalty[site])
        rows = min(rows, total + highest[site])
        if size == count:  # the group is a whole placement
            rows = min(rows, (length + size * cells.error) ** 2)
        children[found, 0], children[found, 1], children[found, 2] = rows * count / size, site, rows
        found += children[found, 0] > least
    return children[:found]
