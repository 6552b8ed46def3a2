"""Alternating maximisation from many combiners, with the effort shared out by successive halving.

1. Take each first combiner from a(x) at a strong node, and give each one step. A fixed sequence draws the nodes.
2. Keep the better half and step again, until only the finalists are left. A start that cannot catch up may rest.
3. Perturb the finalists' combiners, and halve the finalists and their perturbations together.
4. Repeat 3 while it improves on the best value.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf
from pinchwave._types import Floats, Ints, Singles
from pinchwave.channel.trig import delay, phasor
from pinchwave.lattice import python_or_kernel
from pinchwave.lattice.table import Table
from pinchwave.lattice.window import FAINT

from .rule import normalise
from .step import NodeProblem, add_node, step

TWO_NODE_PERIOD = 4  # every fourth start mixes two nodes, since the best combiner need not be near any one a(x)
MAX_NODE_DRAWS = 200  # ends the rejection sampling of a node where hardly any is strong
STEP_TOLERANCE = 1e-5  # a start that gains less in a step has converged
DUPLICATE_TOLERANCE = 1e-7  # starts whose values agree to single precision have met, and one is enough
PERTURBATION_SIZE = 2.0  # times √depth, the most of a node to add: about the angle that the chosen a(x) span
PERTURBATION_TOLERANCE = 1e-4  # a round of perturbations that gains under 0.001 dB is the last
MAX_PERTURBATION_ROUNDS = 5  # limits the time where every round gains a little
HIGHEST_AUTO_MULTIPLIER = 0.5  # half of a mean score; the first starts are spread up to it, for all numbers of pinches

# Fractional parts of irrational numbers, for the four things that `_quasi_random` draws.
_IRRATIONALS = (0.6180339887498949, 0.4142135623730951, 0.7320508075688772, 0.6457513110645906)
_NODE, _PHASE, _THRESHOLD, _SIZE = range(4)


class Iterates(NamedTuple):
    """Where each start has got to."""

    w: Floats  # (starts, 2·rows)
    x: Floats  # (starts, pinches)
    value: Floats  # this and the next two are what the last `step` returned
    taken: Ints
    multiplier: Floats
    rise: Floats  # what the last step added to the value
    order: Ints  # the starts, best first
    finalists: int


class StartBudget(NamedTuple):
    """How hard `multistart` tries."""

    starts: int
    perturbations: int  # in each round
    finalists: int
    final_steps: int  # the most that the finalists take once the others are gone
    horizon: float  # a start rests if this many steps like its last would leave it behind the best
    spread: int  # so many of the first starts are spread evenly in the phase between the outer antennas


@python_or_kernel
def new_iterates(parts: int, pinches: int, budget: StartBudget) -> Iterates:
    """Room for all of a budget's starts, each with the value 0."""
    size, finalists = max(budget.starts, budget.finalists + budget.perturbations), min(budget.finalists, budget.starts)
    w, x, taken = np.empty((size, parts)), np.empty((size, pinches)), np.empty(size, np.int64)
    return Iterates(w, x, np.zeros(size), taken, np.zeros(size), np.empty(size), np.arange(size), finalists)


@leaf
def multistart(problem: NodeProblem, iterates: Iterates, budget: StartBudget, guess: float) -> None:
    """Run the steps above from a guess of the multiplier, and leave the finalists first in `iterates.order`."""
    table, order, value, strongest = problem.table, iterates.order, iterates.value, _greatest(problem.table.strength)
    draws, active = _draw_starts(table, iterates, budget, guess, strongest), budget.starts
    new, best = order[:active], -math.inf
    if problem.rule.auto and not problem.rule.adjustable:
        for start in new:
            iterates.multiplier[start] = HIGHEST_AUTO_MULTIPLIER * _quasi_random(start, _SIZE)
    for repeat in range(MAX_PERTURBATION_ROUNDS + 1):
        advance(problem, iterates, new, repeat == 0 and not problem.rule.auto)
        for start in new:
            iterates.rise[start] = math.inf
        _rank(iterates, active)
        steps_left = budget.final_steps
        while active > budget.finalists or steps_left > 0:
            steps_left -= active <= budget.finalists
            active = min(active, max((active + 1) // 2, budget.finalists))
            moving = _moving_first(iterates, active, budget.horizon)
            if not moving and active <= budget.finalists:
                break
            advance(problem, iterates, order[:moving], False)
            _rank(iterates, active)
        if not budget.perturbations or value[order[0]] < best * (1 + PERTURBATION_TOLERANCE):
            break
        best, active = value[order[0]], budget.finalists + budget.perturbations
        draws, new = _perturb(table, iterates, budget, repeat, draws, strongest), order[budget.finalists : active]


@inline
def _greatest(sizes: Singles) -> float:
    """Floats of at least 0 are ordered as their bits are, and a maximum of integers is vectorised."""
    bits, greatest = sizes.view(np.int32), np.int32(0)
    for g in range(len(bits)):
        greatest = max(greatest, bits[g])
    return float(np.int32(greatest).view(np.float32))


@leaf
def advance(problem: NodeProblem, iterates: Iterates, starts: Ints, hand_on: bool) -> None:
    """Take one `step` for each of `starts`. Those that know no multiplier of their own `hand_on` a running guess."""
    multipliers, guess = iterates.multiplier, 0.0
    for i, start in enumerate(starts):
        guess = (guess + max(multipliers[starts[i - 1]], -1.0)) / 2 if hand_on and i else multipliers[start]
        value, iterates.taken[start], multipliers[start] = step(problem, iterates.w[start], guess, iterates.x[start])
        iterates.value[start], iterates.rise[start] = value, value - iterates.value[start]


@inline
def _moving_first(iterates: Iterates, active: int, horizon: float) -> int:
    """Put first the starts that have not converged and may yet catch up, and return their number."""
    order, best, moving = iterates.order, iterates.value[iterates.order[0]], 0
    for i in range(active):
        value, rise = iterates.value[order[i]], iterates.rise[order[i]]
        if rise > abs(value) * STEP_TOLERANCE and value + horizon * rise >= best:
            order[moving], order[i], moving = order[i], order[moving], moving + 1
    return moving


@leaf
def _rank(iterates: Iterates, active: int) -> None:
    """Sort the first `active` of the order, best first. A start that has met another goes last, at half its value."""
    order, value, rise = iterates.order[:active], iterates.value, iterates.rise
    _sort(order, value)
    kept, previous = 1, value[order[0]]
    for i in range(1, active):
        start = order[i]
        has_met, previous = value[start] > previous * (1 - DUPLICATE_TOLERANCE) > 0, value[start]
        if has_met:
            rise[order[kept - 1]] = min(rise[order[kept - 1]], rise[start])  # if one has converged, both have
            value[start], rise[start] = value[start] / 2, 0.0
        else:
            order[kept], order[i], kept = start, order[kept], kept + 1


@leaf
def _sort(order: Ints, value: Floats) -> None:
    """Shell sort by falling value. NumPy's would allocate, and takes Numba seconds to compile."""
    gap = len(order)
    while gap > 1:
        gap = gap // 4 | 1
        for i in range(gap, len(order)):
            start = order[i]
            while i >= gap and value[np.uint64(order[np.uint64(i - gap)])] < value[start]:
                order[np.uint64(i)], i = order[np.uint64(i - gap)], i - gap
            order[i] = start


@leaf
def _draw_starts(table: Table, iterates: Iterates, budget: StartBudget, guess: float, strongest: float) -> int:
    """Draw the first combiners. Returns how many points of `_quasi_random` are used up."""
    level, draws, spread = min(guess, strongest), 0, min(budget.starts, budget.spread)
    for start in range(budget.starts):
        w, nodes = iterates.w[start], 2 if start >= spread and (start + 1) % TWO_NODE_PERIOD == 0 else 1
        w[:] = 0.0
        for _ in range(nodes):
            node, draws = _draw_node(table, draws, level, strongest)
            node = _at_phase_difference(table, node, start / spread) if start < spread else node
            add_node(table, w, node, _quasi_random(draws, _PHASE), 1.0)
        normalise(w)
        iterates.multiplier[start] = guess
    return draws


@leaf
def _perturb(table: Table, iterates: Iterates, budget: StartBudget, repeat: int, draws: int, strongest: float) -> int:
    """Overwrite losers with perturbed finalists, half of them from the best.

    A perturbation turns the combiner's phase, which slides all pinches along, and adds a(x) of a random node.
    """
    order, multipliers = iterates.order, iterates.multiplier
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
        add_node(table, w, node, _quasi_random(draws, _PHASE), weight)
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
    real = a[-2, node] * a[0, node] + a[-1, node] * a[1, node]
    imag = a[-1, node] * a[0, node] - a[-2, node] * a[1, node]
    return delay(np.float64(real), np.float64(imag))


@inline
def _quasi_random(index: int, axis: int) -> float:
    """A coordinate of a Kronecker sequence, which fills [0, 1)⁴ evenly and keeps the search deterministic."""
    point = 0.5 + index * _IRRATIONALS[axis]
    return point - math.floor(point)
