"""The last step of the search by peaks: from its finalists to a placement that obeys the spacing rule."""

import math

from pinchwave._jit import inline, kernel, spliced
from pinchwave._types import Floats
from pinchwave.channel.guide import Guide, make_feasible
from pinchwave.channel.response import Paths, total

from .multistart import Iterates, advance, step
from .peak_window import (
    Ceilings,
    Window,
    one_pinch_per_peak,
    window_at,
    window_problem,
)
from .polish import new_workspace, polish
from .steps import Problem
from .tuning import (
    DEPTH_TOLERANCE,
    MANY_PINCHES,
    MAX_DENSE_STEPS,
    MAX_POLISH_ROUNDS,
    PEAK_FINALISTS,
    PEAK_POLISH_TOLERANCE,
    POLISH_GAIN,
    REPOLISH_GAIN,
    SPACING_LOSS,
)


@inline
def may_share_peaks(guide: Guide, window: Window) -> bool:
    """Whether the starts end so alike that only the best need meet the spacing rule, in `_finish_on_nodes`."""
    return guide.pinches >= MANY_PINCHES and len(window.spans) == 1


@spliced
def finish(guide: Guide, strengths: Ceilings, problem: Problem, iterates: Iterates, out: Floats) -> bool:
    """Write a placement that obeys the spacing rule to `out`. Returns whether it is good enough to keep."""
    paths, best, many = problem.paths, iterates.order[0], guide.pinches >= MANY_PINCHES
    unspaced, price = iterates.value[best] * math.sqrt(guide.pinches), iterates.price[best]
    if not unspaced > 0:
        return False
    if not many or one_pinch_per_peak(guide, paths, strengths, price):
        spaced = _polish_finalists(guide, strengths.pieces, problem, iterates, PEAK_FINALISTS, out)
        if spaced > unspaced * (1 - SPACING_LOSS):
            return True
    window = window_at(strengths, min(1 - DEPTH_TOLERANCE * (1 - price), 1.0))
    return may_share_peaks(guide, window) and _finish_on_nodes(guide, paths, strengths, window, iterates, out)


@spliced
def _finish_on_nodes(
    guide: Guide, paths: Paths, strengths: Ceilings, window: Window, iterates: Iterates, out: Floats
) -> bool:
    """Step the best start on a fine table, where the spacing rule holds, until it converges. Then polish it."""
    problem, best = window_problem(guide, paths, window, True), iterates.order[0]
    iterates.value[best] = 0.0
    for _ in range(MAX_DENSE_STEPS):
        before = iterates.value[best]
        advance(problem, iterates, best, iterates.price[best])
        if iterates.value[best] < before * (1 + SPACING_LOSS):
            break
    return iterates.value[best] > 0 and _polish_finalists(guide, strengths.pieces, problem, iterates, 1, out) > 0


@kernel
def _polish_finalists(
    guide: Guide, pieces: Floats, problem: Problem, iterates: Iterates, finalists: int, out: Floats
) -> float:
    """Polish each finalist that may win, stepping again while that helps. Write the best to `out`; return its ‖h‖."""
    workspace, count, best = new_workspace(problem.paths, guide.pinches), guide.pinches, 0.0
    for i in range(finalists):
        start = iterates.order[i]
        x, w = iterates.x[start], iterates.w[start]
        hope = 1 + POLISH_GAIN * (1 - iterates.price[start]) ** 2
        if not iterates.value[start] * math.sqrt(count) * hope > best:
            break
        for _ in range(MAX_POLISH_ROUNDS):
            value = polish(problem.paths, pieces, guide.spacing, x[:count], workspace, PEAK_POLISH_TOLERANCE)
            if not value > best:
                break
            best = value
            for n in range(count):
                out[n] = x[n]
            for part in range(len(w)):
                w[part] = workspace.h[part] / value
            if step(problem, w, iterates.price[start], x).value * math.sqrt(count) < value * (1 + REPOLISH_GAIN):
                break
    make_feasible(guide, out)  # which moves pinches only if a piece is too short for them
    return math.sqrt(total(problem.paths, out, workspace.a, workspace.h)) if best > 0 else 0.0
