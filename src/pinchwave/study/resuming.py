"""Whether kept work is this study's, where the study has functions of the user's own."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.feeds import made_feasible
from pinchwave.pipeline.chunks import Chunk
from pinchwave.pipeline.placing import design
from pinchwave.search.problem import Problem

from .drops import dropped
from .fingerprint import fingerprint
from .identity import id_with, own_functions
from .plan import Plan
from .work import Values, compute

_ROUNDING = 1e-9  # relative; a kept value that is further off came from another function
_PLACEMENTS = 64  # on which an objective is probed; they are one batch, so more cost little


def checkpoint_id(plan: Plan) -> str:
    """The name of a study's checkpoint files. Without own functions it is the `study_id`."""
    probes = ((function, functools.partial(_probe, plan, function)) for function in own_functions(plan))
    return id_with(plan, [fingerprint(function, probe) for function, probe in probes])


def _probe(plan: Plan, function: Callable[..., Any]) -> Floats:
    """What an objective or a method gives in the first drop, at the first and the last of the swept values."""
    ends, answers = {id(level): level for level in (plan.series[0].levels[0], plan.series[-1].levels[-1])}, []
    for level in ends.values():
        problem, antennas = Problem.of(level), dropped(level, plan.study, 0, 1)
        if function is level.objective:
            answers.append(_values_at_random(problem.at(antennas[0])))
        else:
            answers.append(design(problem, antennas, function, {}).positions[0])
    return np.concatenate(answers)


def _values_at_random(problem: Problem) -> Floats:
    """The objective's values of seeded feasible placements."""
    problem = problem.with_counts([1 if guide.auto else guide.pinches for guide in problem.network.feeds]) or problem
    network, layout = problem.network, problem.network.layout
    lengths = np.repeat([guide.length for guide in network.feeds], layout.counts)
    x = layout.offsets + np.random.default_rng(0).random((_PLACEMENTS, len(lengths))) * lengths
    x = made_feasible(network.guides(1.0), np.hstack([np.sort(part, axis=1) for part in layout.split(x)]))
    return problem.objective.values(x, network.channels(x))


def still_holds(plan: Plan, kept: Iterable[tuple[Chunk, Values]]) -> bool:
    """Whether one kept drop of each series comes out the same today."""
    for (series, start, _), values in {chunk.series: (chunk, values) for chunk, values in kept}.values():
        today = compute(plan.series[series], start, start + 1).values
        name = "value" if "value" in values else "rate"
        if name not in today or not np.allclose(today[name], values[name][:, :1], _ROUNDING, 0, equal_nan=True):
            return False
    return True
