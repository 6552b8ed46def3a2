"""What a search works on, and its step over a table of nodes."""

import math
from typing import NamedTuple

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats, Ints, Singles
from pinchwave.channel.response import Paths
from pinchwave.lattice.selection import Pool, choose, choose_freely, is_last_floor, lowered
from pinchwave.lattice.table import Table, scan

from .tuning import AUTO_TOLERANCE, MAX_PARABOLA_BEND


class Problem(NamedTuple):
    """A table, the rules, and working memory."""

    table: Table
    pool: Pool
    paths: Paths
    pinches: int  # when `auto`, the most
    spacing: float
    auto: bool
    sliding: bool  # whether pinches may also stand between the nodes
    scratch: Floats  # (2·rows, pinches), for `peak_step`
    near: Singles  # likewise
    bounds: Ints  # likewise: the first node of each span of the window, and then the number of nodes


class Step(NamedTuple):
    """What one step from a combiner reached."""

    value: float  # ‖h‖/√taken; −1 if the pinches do not fit
    taken: int
    price: float  # the Lagrange multiplier of the pinch count: the score that a pinch had to beat


@inline
def normalise(w: Floats) -> float:
    """Scale `w` to unit length, and return the length it had."""
    power = 0.0
    for part in range(len(w)):
        power += w[part] * w[part]
    norm = math.sqrt(power)
    for part in range(len(w)):
        w[part] = w[part] / norm if norm > 0 else 1.0 - min(part, 1)
    return norm


@leaf
def node_step(problem: Problem, w: Floats, floor: float, x: Floats) -> Step:
    """Write the best nodes for `w` to `x`, and replace `w` by the best combiner for them."""
    table, pool, count = problem.table, problem.pool, float(problem.pinches)
    while True:
        if problem.auto:
            choice = choose_freely(pool, _list_candidates(problem, w, 0.0), problem.spacing, count, 0.0, AUTO_TOLERANCE)
            break
        choice = choose(pool, _list_candidates(problem, w, floor), problem.spacing, count, floor)
        if choice.taken == count:
            break
        if is_last_floor(floor):
            return Step(-1.0, 0, floor)
        floor = lowered(floor, count)
    if not choice.taken:
        return Step(-1.0, 0, 0.0)
    picks, between = pool.picks[0], 0.0
    for n in range(choice.taken):
        node = pool.node[picks[n]]
        between += pool.score[picks[n]] - table.lines[0, node]
        x[n], picks[n] = table.x[node], node
    for part in range(len(w)):
        line, value = table.parts[part], 0.0
        for n in range(choice.taken):
            value += line[picks[n]]
        w[part] = value
    return Step((normalise(w) + between) / math.sqrt(choice.taken), choice.taken, choice.price)


@leaf
def _list_candidates(problem: Problem, w: Floats, floor: float) -> int:
    """Fill the pool. Where pinches slide, a node at a peak is credited with the top of the parabola through it."""
    table, pool, size = problem.table, problem.pool, 0
    scores, x = table.lines[0], table.x
    for run in range(scan(table, w, floor)):
        start, stop = table.runs[run, 0], table.runs[run, 1]
        for g in range(start, stop):
            score = float(scores[g])
            if score > floor:
                if problem.sliding and start < g < len(x) - 1 and scores[g - 1] < score > scores[g + 1]:
                    even = abs(x[g + 1] - 2 * x[g] + x[g - 1]) < 1e-9
                    rise, curve = scores[g + 1] - scores[g - 1], 2 * score - scores[g - 1] - scores[g + 1]
                    score += rise * rise / (8 * curve) if even and curve < MAX_PARABOLA_BEND * abs(score) else 0.0
                pool.node[size], pool.place[size], pool.score[size] = g, x[g], score
                size += 1
    return size
