"""Alternating maximisation from many combiners, with the effort shared out by successive halving.

1. Take each first combiner from a(x) at a strong node, and give each one step. A fixed sequence draws the nodes.
2. Keep the better half and step again, until only the finalists are left. A start that cannot catch up may rest.
3. Perturb the finalists' combiners, and halve the finalists and their perturbations together.
4. Repeat 3 while it improves on the best value.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf, spliced
from pinchwave._types import Floats, Ints, Singles
from pinchwave.channel.trig import delay, phasor
from pinchwave.lattice import python_or_kernel
from pinchwave.lattice.table import Table
from pinchwave.lattice.window import FAINT

from .rule import normalise
from .step import NodeProblem, step

TWO_NODE_PERIOD = 4  # every fourth start mixes two nodes, since the best combiner need not be near any one a(x)
MAX_NODE_DRAWS = 200  # ends the rejection sampling of a node where hardly any is strong
STEP_TOLERANCE = 1e-5  # a start that gains less in a step has converged
DUPLICATE_TOLERANCE = 1e-7  # starts whose values agree to single precision have met, and one is enough
PERTURBATION_SIZE = 2.0  # times √depth, the most of a node to add: about the angle that the chosen a(x) span
PERTURBATION_TOLERANCE = 1e-4  # a round of perturbations that gains under 0.001 dB is the last
MAX_PERTURBATION_ROUNDS = 5  # limits the time where every round gains a little

# Fractional parts of irrational numbers, for the four things that `_quasi_random` draws.
_IRRATIONALS = (0.6180339887498949, 0.4142135623730951, 0.7320508075688772, 0.6457513110645906)
_NODE, _PHASE, _THRESHOLD, _SIZE = range(4)


class Iterates(NamedTuple):
    """Where each start has got to."""

    w: Floats  # (starts, 2·rows)
    x: Floats  # (starts, pinches)
    value: Floats  # this and the next two are what the last `step` returned
    taken: Ints
    count_multiplier: Floats
    rise: Floats  # what the last step added to the value
    order: Ints  # the starts, best first
    spare: Ints  # working memory for that order


class StartBudget(NamedTuple):
    """How hard `multistart` tries."""

    starts: int
    perturbations: int  # in each round
    finalists: int
    final_steps: int  # the most that the finalists take once the others are gone
    horizon: float  # a start rests if this many steps like its last would leave it behind the best; never if infinite
    spread: int  # so many of the first starts are spread evenly in the phase between the outer antennas


@python_or_kernel
def new_iterates(table: Table, pinches: int, budget: StartBudget) -> Iterates:
    """Room for all of a budget's starts."""
    size = max(budget.starts, budget.finalists + budget.perturbations)
    w, x, taken = np.empty((size, len(table.parts))), np.empty((size, pinches)), np.empty(size, np.int64)
    return Iterates(w, x, np.empty(size), taken, np.empty(size), np.empty(size), np.arange(size), np.empty_like(taken))


@spliced
def multistart(
    advance: Callable[[Any, Iterates, Ints, bool], None],
    problem: Any,
    iterates: Iterates,
    budget: StartBudget,
    guess: float,
) -> None:
    """Run the steps above from a guess of the multiplier, and leave the finalists first in `iterates.order`.

    `advance` steps some starts on a `problem` that has a table, and is told whether they are the first ones.
    """
    table, order, value, strongest = problem.table, iterates.order, iterates.value, 0.0
    for g in range(len(table.x)):
        strongest = max(strongest, table.strength[g])
    draws, active = _draw_starts(table, iterates, budget, guess, strongest), budget.starts
    new, best = order[:active], -math.inf
    for repeat in range(MAX_PERTURBATION_ROUNDS + 1):
        advance(problem, iterates, new, repeat == 0)
        for start in new:
            iterates.rise[start] = math.inf
        _rank(iterates, active)
        steps_left = budget.final_steps
        while active > budget.finalists or steps_left > 0:
            steps_left -= active <= budget.finalists
            active = min(active, max((active + 1) // 2, budget.finalists))
            moving = order[: _moving_first(iterates, active, budget.horizon)]
            advance(problem, iterates, moving, False)
            if not _rank(iterates, active) and active <= budget.finalists:
                break
        if not budget.perturbations or value[order[0]] < best * (1 + PERTURBATION_TOLERANCE):
            break
        best, active = value[order[0]], budget.finalists + budget.perturbations
        draws, new = _perturb(table, iterates, budget, repeat, draws, strongest), order[budget.finalists : active]


@leaf
def from_many_starts(problem: NodeProblem, iterates: Iterates, budget: StartBudget, guess: float) -> None:
    """`multistart` by `step`."""
    multistart(advance_each, problem, iterates, budget, guess)


@leaf
def advance_each(problem: NodeProblem, iterates: Iterates, starts: Ints, are_first: bool) -> None:
    """Take one `step` for each of `starts`. The first starts hand on a running guess of the multiplier."""
    multipliers, guess = iterates.count_multiplier, 0.0
    for i, start in enumerate(starts):
        guess = (guess + max(multipliers[starts[i - 1]], -1.0)) / 2 if are_first and i else multipliers[start]
        value, iterates.taken[start], multipliers[start] = step(problem, iterates.w[start], guess, iterates.x[start])
        iterates.value[start], iterates.rise[start] = value, value - iterates.value[start]


@inline
def _moving_first(iterates: Iterates, active: int, horizon: float) -> int:
    """Put first the starts that have not converged and may yet catch up, and return their number."""
    order, best, moving = iterates.order, iterates.value[iterates.order[0]], 0
    for i in range(active):
        value, rise = iterates.value[order[i]], iterates.rise[order[i]]
        if horizon == math.inf or not (value + horizon * rise < best or rise < value * STEP_TOLERANCE):
            order[moving], order[i], moving = order[i], order[moving], moving + 1
    return moving


@leaf
def _rank(iterates: Iterates, active: int) -> bool:
    """Sort the first `active` of the order, best first. A start that has met another goes last, at half its value.

    Returns whether any had gained by its last step.
    """
    order, spare, value, rise = iterates.order[:active], iterates.spare, iterates.value, iterates.rise
    _sort(order, spare, value)
    kept, met, previous, gained = 1, 0, value[order[0]], False
    for start in order[1:]:
        is_new, previous = not value[start] > previous * (1 - DUPLICATE_TOLERANCE) > 0, value[start]
        if is_new:
            order[kept], kept = start, kept + 1
        else:
            rise[order[kept - 1]] = min(rise[order[kept - 1]], rise[start])  # one may have risen from a halved value
            spare[met], met, value[start], rise[start] = start, met + 1, value[start] / 2, 0.0
    for i in range(met):
        order[kept + i] = spare[i]
    for i in range(kept):
        gained |= rise[order[i]] > value[order[i]] * STEP_TOLERANCE
    return gained


@leaf
def _sort(order: Ints, spare: Ints, value: Floats) -> None:
    """Merge sort by falling value. NumPy's would allocate, and takes Numba seconds to compile."""
    size, run = len(order), 1
    while run < size:
        for i in range(size):
            spare[i] = order[i]
        for low in range(0, size - run, 2 * run):
            left, right, middle, high = low, low + run, low + run, min(low + 2 * run, size)
            while left < middle and right < high:
                one, other = spare[np.uint64(left)], spare[np.uint64(right)]
                overtakes = value[np.uint64(other)] > value[np.uint64(one)]
                order[np.uint64(left + right - middle)] = one + overtakes * (other - one)  # a branch would be slower
                left, right = left + 1 - overtakes, right + overtakes
            for i in range(left, middle):
                order[i + right - middle] = spare[i]
        run *= 2


@leaf
def _draw_starts(table: Table, iterates: Iterates, budget: StartBudget, guess: float, strongest: float) -> int:
    """Draw the first combiners. Returns how many points of `_quasi_random` are used up."""
    level, draws, spread = min(guess, strongest), 0, min(budget.starts, budget.spread)
    for start in range(budget.starts):
        w, nodes = iterates.w[start], 2 if start >= spread and (start + 1) % TWO_NODE_PERIOD == 0 else 1
        for part in range(len(w)):
            w[part] = 0.0
        for _ in range(nodes):
            node, draws = _draw_node(table, draws, level, strongest)
            node = _at_phase_difference(table, node, start / spread) if start < spread else node
            _add_node(table, w, node, _quasi_random(draws, _PHASE), 1.0)
        normalise(w)
        iterates.value[start], iterates.count_multiplier[start] = 0.0, guess
    return draws


@leaf
def _perturb(table: Table, iterates: Iterates, budget: StartBudget, repeat: int, draws: int, strongest: float) -> int:
    """Overwrite losers with perturbed finalists, half of them from the best.

    A perturbation turns the combiner's phase, which slides all pinches along, and adds a(x) of a random node.
    """
    order, multipliers = iterates.order, iterates.count_multiplier
    level = min(multipliers[order[0]], strongest)
    largest = math.sqrt(max(1 - level / strongest, 0.0)) * PERTURBATION_SIZE
    for i in range(budget.perturbations):
        parent, child = order[i % budget.finalists if i % 2 else 0], order[budget.finalists + i]
        w, (c, s) = iterates.w[child], phasor((i + _quasi_random(repeat, _NODE)) / budget.perturbations)
        for part in range(0, len(w), 2):
            real, imag = iterates.w[parent, part], iterates.w[parent, part + 1]
            w[part], w[part + 1] = c * real - s * imag, c * imag + s * real
        weight = largest * _quasi_random(draws, _SIZE)
        node, draws = _draw_node(table, draws, level, strongest)
        _add_node(table, w, node, _quasi_random(draws, _PHASE), weight)
        normalise(w)
        iterates.value[child], multipliers[child] = 0.0, multipliers[parent]
    return draws


@inline
def _draw_node(table: Table, draws: int, level: float, strongest: float) -> tuple[int, int]:
    """A node, which is the likelier the more its ‖a‖ passes `level`, and the new count of draws."""
    node = 0
    for _ in range(MAX_NODE_DRAWS):
        draws += 1
        node = int(_quasi_random(draws, _NODE) * len(table.x))
        if table.strength[node] >= level + (strongest - level) * _quasi_random(draws, _THRESHOLD):
            break
    return node, draws


@inline
def _at_phase_difference(table: Table, node: int, turns: float) -> int:
    """The nearest node at which the last antenna lags the first by `turns`; `node` itself if the table has none.

    Combiners from such nodes cover a period of the envelope evenly, where random ones would leave gaps.
    """
    other = node - 1 if node else 1
    here = _phase_difference(table.parts, node)
    slope, missing = _phase_difference(table.parts, other) - here, turns - here
    moved = node + (other - node) * (missing - np.rint(missing)) / (slope - np.rint(slope) + FAINT)
    return int(moved + 0.5) if 0 <= moved <= len(table.x) - 1 else node


@leaf
def _phase_difference(a: Singles, node: int) -> float:
    """The last row's delay behind the first, in turns."""
    real, imag = (
        a[-2, node] * a[0, node] + a[-1, node] * a[1, node],
        a[-1, node] * a[0, node] - a[-2, node] * a[1, node],
    )
    return delay(np.float64(real), np.float64(imag))


@inline
def _add_node(table: Table, w: Floats, node: int, turns: float, weight: float) -> None:
    """Add the node's a(x) to `w`, delayed by `turns` and times `weight`."""
    c, s = phasor(turns)
    for part in range(0, len(w), 2):
        real, imag = weight * table.parts[part, node], weight * table.parts[part + 1, node]
        w[part] += c * real - s * imag
        w[part + 1] += c * imag + s * real


@inline
def _quasi_random(index: int, axis: int) -> float:
    """A coordinate of a Kronecker sequence, which fills [0, 1)⁴ evenly and keeps the search deterministic."""
    point = 0.5 + index * _IRRATIONALS[axis]
    return point - math.floor(point)
