"""L-BFGS ascent, with the weak Wolfe line search that lets it follow a kink (Lewis and Overton).

It is here because SciPy's holds the GIL, and takes longer between two evaluations than ten of them take.
"""

import math
from typing import Any

import numpy as np

from pinchwave._jit import call, kernel, leaf
from pinchwave._types import Floats

from .vector_ops import dot

_MEMORY = 16  # steps from which the curvature is estimated
_SUFFICIENT, _CURVATURE = 1e-4, 0.9  # the textbook constants of the two Wolfe conditions
_TRIALS = 16  # of one line search
_STALLS = 2  # steps in a row that gain less than the tolerance, before the ascent ends


@kernel
def ascend(function: int, context: Any, x: Floats, steps: int, tolerance: float, first_move: float) -> float:
    """Move `x` uphill and return the value there, which is also where the function was last called.

    `function` is the address of f(context, x, slope), which writes its slope. `tolerance` is relative.
    """
    memory = min(steps, _MEMORY)
    lines, pairs, weights = np.empty((4, len(x))), np.empty((2, memory, len(x))), np.empty(memory)
    slope, direction, trial, new_slope = lines[0], lines[1], lines[2], lines[3]
    value, kept, stalls = call(function, (context, x, slope)), 0, 0
    for _ in range(steps):
        _find_direction(slope, pairs, kept, weights, first_move, direction)
        rise = dot(slope, direction)
        if not 0 < rise < math.inf:
            break
        short, long, length, reached, enough = 0.0, math.inf, 1.0, value, False
        for attempt in range(_TRIALS):
            _mix(1.0, x, length, direction, trial)
            reached = call(function, (context, trial, new_slope))
            enough = reached > value + _SUFFICIENT * length * rise
            if enough and (dot(new_slope, direction) < _CURVATURE * rise or attempt > _TRIALS // 2):
                break
            if not enough and length * rise < 0.1 * tolerance * abs(value):
                break
            short, long = (length, long) if enough else (short, length)
            length = _next_length(short, long, (reached - value) / (length * rise))
        if not enough:
            return call(function, (context, x, slope))
        _mix(1.0, slope, -1.0, new_slope, slope)
        if dot(slope, direction) > 0:
            _mix(length, direction, 0.0, direction, pairs[0, kept % memory])
            _mix(1.0, slope, 0.0, slope, pairs[1, kept % memory])
            kept += 1
        _mix(1.0, trial, 0.0, trial, x)
        _mix(1.0, new_slope, 0.0, new_slope, slope)
        stalls, value = stalls + 1 if reached - value < tolerance * abs(value) else 0, reached
        if stalls == _STALLS:
            break
    return value


@leaf
def _next_length(short: float, long: float, gained: float) -> float:
    """A step between one that is too `short` and one too `long`, which `gained` this share of its linear forecast."""
    if long == math.inf:
        return 4 * short
    if short or math.isnan(gained):
        return (short + long) / 2
    return long * max(0.5 / (1 - gained), 0.03)  # the top of the parabola, within reason


@leaf
def _find_direction(slope: Floats, pairs: Floats, kept: int, weights: Floats, first_move: float, out: Floats) -> None:
    """The two-loop recursion over the kept steps, pairs[0], and the falls in slope that they brought, pairs[1]."""
    memory, scale = len(weights), first_move / np.sqrt(dot(slope, slope))
    _mix(1.0, slope, 0.0, slope, out)
    for age in range(min(kept, memory)):
        i = (kept - 1 - age) % memory
        curvature = dot(pairs[0, i], pairs[1, i])
        weights[i] = dot(pairs[0, i], out) / curvature
        _mix(1.0, out, -weights[i], pairs[1, i], out)
        if age == 0:
            scale = curvature / dot(pairs[1, i], pairs[1, i])
    _mix(scale, out, 0.0, slope, out)
    for age in range(min(kept, memory) - 1, -1, -1):
        i = (kept - 1 - age) % memory
        _mix(1.0, out, weights[i] - dot(pairs[1, i], out) / dot(pairs[0, i], pairs[1, i]), pairs[0, i], out)


@leaf
def _mix(p: float, a: Floats, q: float, b: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = p * a[i] + q * b[i]
