"""What a study is, as text, the name by which its checkpoints and results know it, and whether kept work is its own."""

import functools
import hashlib
import json
import pickle
import uuid
from collections.abc import Callable, Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pinchwave._types import Floats
from pinchwave._version import FORMAT
from pinchwave.channel.feeds import made_feasible
from pinchwave.objectives.own import Own
from pinchwave.pipeline.chunks import Chunk
from pinchwave.pipeline.placing import design
from pinchwave.scenario.own_function import name_of_function
from pinchwave.search.problem import Problem

from .axes import PER_WAVELENGTH
from .drops import dropped
from .fingerprint import code_digest, fingerprint, parts_of
from .plan import Plan
from .work import Values, compute

_ROUNDING = 1e-9  # relative; a kept value that is further off came from another function
_PLACEMENTS = 64  # on which an objective is probed; they are one batch, so more cost little


def objective_notes(plan: Plan) -> dict[str, str]:
    """The attribute that says what `value` is, for a study that has it and does not sweep the objective."""
    objective = plan.scenario.objective
    if "value" not in plan.variables or "objective" in plan.coordinates:
        return {}
    return {"objective": name_of_function(objective) if callable(objective) else objective}


def description(plan: Plan) -> str:
    """The study as a JSON scenario file, with any channel table in it. A user's function is only named."""
    keys = plan.scenario.to_dict()
    if callable(plan.scenario.objective):  # marked, or a function called min_rate would load as the built-in one
        keys["objective"] = f"function {name_of_function(plan.scenario.objective)}"
    if plan.scenario.propagation is not None:
        keys["propagation"] = f"function {name_of_function(plan.scenario.propagation)}"
    keys["study"] |= {"methods": plan.names, "drops": plan.study.drops, "seed": plan.study.seed}
    return json.dumps({"format": FORMAT} | keys)


def study_id(plan: Plan) -> str:
    """A digest of all that the result depends on. It leaves out the release, so that an upgrade can resume a run."""
    return _id_with(plan, [code_digest(function) or uuid.uuid4().hex for function in own_functions(plan)])


def own_functions(plan: Plan) -> list[Callable[..., Any]]:
    """The user's own functions in a study."""
    return [
        part for part in (*plan.study.methods, plan.scenario.objective, plan.scenario.propagation) if callable(part)
    ]


def _id_with(plan: Plan, own: list[Any]) -> str:
    """A digest of the study, in which `own` stands for its own functions."""
    keys = json.loads(description(plan))
    del keys["format"]
    keys["study"]["sweep"] = list(zip(plan.study.sweep, plan.coordinates.values(), strict=True))
    if relative := [name for name in plan.coordinates if name.endswith(PER_WAVELENGTH)]:
        keys["study"]["in_wavelengths"] = relative
    text = json.dumps([keys, own, plan.positions, plan.effort], sort_keys=True)
    return "s" + hashlib.sha256(text.encode()).hexdigest()[:15]  # a letter first, or a spreadsheet may see a number


def older_id(plan: Plan) -> str:
    """The name of the checkpoint files that release 0.2.0 wrote. It misses some edits of an own function."""
    return _id_with(plan, [_older_digest(function, set()) for function in own_functions(plan)])


def _older_digest(value: Any, seen: set[int], home: str | None = None) -> Any:
    """A function's code and what it refers to in its own module. What cannot be told apart never matches."""
    if isinstance(value, functools.partial):
        return _older_digest([value.func, value.args, value.keywords], seen, home)
    if isinstance(value, list | tuple | dict):
        return [_older_digest(item, seen, home) for item in (value.items() if isinstance(value, dict) else value)]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_names, _older_digest(value.co_consts, seen, home)]
    if isinstance(value, FunctionType):
        if id(value) in seen or home not in (None, value.__module__):
            return value.__qualname__
        seen.add(id(value))
        return _older_digest(parts_of(value), seen, value.__module__)
    try:
        state = hashlib.sha256(pickle.dumps(value, 5)).hexdigest()
    except Exception:  # pickling fails in many ways
        return uuid.uuid4().hex
    code = getattr(value, "__func__", None) or vars(type(value)).get("__call__")
    return [state, _older_digest(code, seen, home) if isinstance(code, FunctionType) else None]


def checkpoint_id(plan: Plan) -> str:
    """The name of a study's checkpoint files. Without own functions it is the `study_id`."""
    probes = ((function, functools.partial(_probe, plan, function)) for function in own_functions(plan))
    return _id_with(plan, [fingerprint(function, probe) for function, probe in probes])


def _probe(plan: Plan, function: Callable[..., Any]) -> Floats:
    """What a user's function gives in the first drop, at the first and the last of the swept values."""
    ends, answers = {id(level): level for level in (plan.series[0].levels[0], plan.series[-1].levels[-1])}, []
    for level in ends.values():
        problem, antennas = Problem.of(level), dropped(level, plan.study, 0, 1)
        if function is plan.scenario.objective:
            answers.append(_values_at_random(problem.at(antennas[0])))
        elif function is level.propagation:
            link = problem.at(antennas[0]).network.link(0, 0)
            answers.append(
                link.factor(np.linspace(0, link.guide.length, _PLACEMENTS), link.antennas).ravel().view(float)
            )
        else:
            answers.append(design(problem, antennas, function, {}).positions[0])
    return np.concatenate(answers)


def _values_at_random(problem: Problem) -> Floats:
    """The objective's values, and any constraints' entries, for seeded feasible placements."""
    problem = problem.with_counts([1 if guide.auto else guide.pinches for guide in problem.network.feeds]) or problem
    network, layout = problem.network, problem.network.layout
    lengths = np.repeat([guide.length for guide in network.feeds], layout.counts)
    x = layout.offsets + np.random.default_rng(0).random((_PLACEMENTS, len(lengths))) * lengths
    x = made_feasible(network.guides(1.0), np.hstack([np.sort(part, axis=1) for part in layout.split(x)]))
    own = problem.objective
    assert isinstance(own, Own)
    free = own.domains.drawn(np.random.default_rng(0), len(x)) if own.domains.size else x[:, :0]
    values, constraints = own.figures(x, network.channels(x)[:, None], free)
    return np.concatenate([np.fmax(values, -np.inf), *constraints.values()], axis=None)


def still_holds(plan: Plan, kept: Iterable[tuple[Chunk, Values]]) -> bool:
    """Whether one kept drop of each series comes out the same today."""
    for (series, start, _), values in {chunk.series: (chunk, values) for chunk, values in kept}.values():
        today = compute(plan.series[series], start, start + 1).values
        name = "value" if "value" in values else "rate"
        if name not in today or not np.allclose(today[name], values[name][:, :1], _ROUNDING, 0, equal_nan=True):
            return False
    return True
