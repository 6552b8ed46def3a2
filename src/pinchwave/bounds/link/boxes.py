"""Branch and bound on h itself.

For h in a box with centre c and half-diagonal ρ: ‖h‖² = 2·Re(cᴴh) − ‖c‖² + ‖h − c‖² ≤ 2‖c‖·F(c/‖c‖) − ‖c‖² + ρ², where
F is `support`. The error falls with ρ², so splitting the most promising box closes the gap where h has few dimensions.

1. Enclose every h in one box, by F along the principal axes of a(x), and give each thread half of it.
2. Halve the box with the highest bound along its longest side (`_split`).
3. Shrink and bound both halves (`_bound_box`), and drop one whose bound is below the goal.
4. Stop when no box is left or the budget is spent. The highest bound among the boxes left holds for every h.
"""

import heapq
import math

import numpy as np

from pinchwave._jit import kernel, spliced
from pinchwave._types import Floats

from .cells import Cells, in_two_threads, support

_ZERO = 1e-9  # a centre nearer to the origin than this gives no direction for a combiner
WORK_PER_BOX = 1000  # to shrink a box and keep it in the heap
MAX_BOX_ENTRIES = 3e7  # boxes × axes in each thread, at 16 bytes each
AXIS_SAMPLES = 4096  # nodes, which is plenty to find the principal axes
AXIS_WEIGHT_POWER = 8  # of ‖a‖, as a node's weight for those axes, since good placements use only strong nodes
AXIS_MULTIPLIER = 0.9  # a first guess of the multiplier along an axis


def _principal_axes(cells: Cells) -> Floats:
    """An orthonormal basis (axes, 2·rows) along which a(x) spreads most, so that close antennas give flat boxes."""
    table, stride = cells.table, 1 + len(cells.table.x) // AXIS_SAMPLES
    sample = table.parts[:, ::stride].astype(float) * table.strength[::stride] ** AXIS_WEIGHT_POWER
    return np.ascontiguousarray(np.linalg.eigh(sample @ sample.T)[1].T)


def box_bound(cells: Cells, known: float, goal: float, budget: float) -> float:
    """Improve a `known` bound on ‖h‖, until it is down to the `goal` or the budget is spent."""
    axes = _principal_axes(cells)
    reaches = [min(known, support(cells, w, AXIS_MULTIPLIER, 0.0)[0]) for w in (*-axes, *axes)]
    first = np.reshape(reaches, (2, -1)) * [[-1], [1]]
    room = int(min(budget / (4 * WORK_PER_BOX), MAX_BOX_ENTRIES / len(axes))) + 2

    def half_bound(own: Cells, half: int) -> float:
        boxes = np.empty((room, *first.shape))  # a box is its lowest corner and its highest
        boxes[0] = first
        boxes[0, half, -1] = first[:, -1].mean()
        return _branch(own, axes, boxes, known, goal, budget / 2)

    return max(in_two_threads(cells, half_bound))


@kernel
def _branch(cells: Cells, axes: Floats, boxes: Floats, known: float, goal: float, budget: float) -> float:
    """The bound within the first of `boxes`. The others are room for its parts."""
    limit, w, least = cells.work[0] + budget, np.empty(len(axes)), goal * goal
    multipliers = np.empty(len(boxes))  # for each box, its last one, as a guess of the next
    multipliers[0] = 1.0
    heap, used = [(-known * known, 0)], 1  # bounds on ‖h‖² are negated, since the heap gives the least first
    while len(heap) and cells.work[0] < limit and used < len(boxes):
        negated, parent = heapq.heappop(heap)
        _split(boxes, parent, used)
        multipliers[used] = multipliers[parent]
        for box in (parent, used):
            cells.work[0] += WORK_PER_BOX
            power, multipliers[box] = _bound_box(cells, axes, boxes[box], w, multipliers[box], least, -negated)
            if power > least:
                heapq.heappush(heap, (-min(power, -negated), box))
        used += 1
    return math.sqrt(-heap[0][0]) if len(heap) else min(goal, known)


@spliced
def _split(boxes: Floats, parent: int, child: int) -> None:
    """Halve the box `parent` along its longest side, and write the upper half to the box `child`."""
    longest = 0
    for axis in range(boxes.shape[2]):
        if boxes[parent, 1, axis] - boxes[parent, 0, axis] > boxes[parent, 1, longest] - boxes[parent, 0, longest]:
            longest = axis
        boxes[child, 0, axis], boxes[child, 1, axis] = boxes[parent, 0, axis], boxes[parent, 1, axis]
    boxes[parent, 1, longest] = boxes[child, 0, longest] = (boxes[parent, 0, longest] + boxes[parent, 1, longest]) / 2


@spliced
def _bound_box(
    cells: Cells, axes: Floats, box: Floats, w: Floats, multiplier: float, least: float, most: float
) -> tuple[float, float]:
    """A bound on ‖h‖² in a box where it is known to be at most `most`. Shrinks the box to where it may pass `least`."""
    far = near = 0.0  # the squared distances from the origin to the farthest and the nearest point of the box
    for axis in range(len(axes)):
        far += max(box[0, axis] ** 2, box[1, axis] ** 2)
        near += max(box[0, axis], -box[1, axis], 0.0) ** 2
    if far <= least or near > most:
        return 0.0, multiplier
    for part in range(len(w)):
        w[part] = 0.0
    centre2 = radius2 = 0.0
    for axis in range(len(axes)):
        low, high = box[0, axis], box[1, axis]
        inner = math.sqrt(max(least - far + max(low * low, high * high), 0.0))
        outer = math.sqrt(most - near + max(low, -high, 0.0) ** 2)
        low, high = max(low, inner if low > -inner else -outer), min(high, -inner if high < inner else outer)
        box[0, axis], box[1, axis] = low, high
        centre2, radius2 = centre2 + (high + low) ** 2 / 4, radius2 + (high - low) ** 2 / 4
        for part in range(len(w)):
            w[part] += (high + low) / 2 * axes[axis, part]
    centre = math.sqrt(centre2)
    if centre < _ZERO or radius2 > most:
        return far, multiplier
    for part in range(len(w)):
        w[part] /= centre
    reach, multiplier = support(cells, w, multiplier, 0.0)
    if reach < centre - math.sqrt(radius2):  # no placement has its h in this box
        return 0.0, multiplier
    return min(far, 2 * centre * reach - centre2 + radius2), multiplier
