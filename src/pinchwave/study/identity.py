"""What a study is, as text, and the name by which its checkpoints and results know it."""

import functools
import hashlib
import json
import pickle
import uuid
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType
from typing import Any

from pinchwave._version import FORMAT
from pinchwave.scenario.own_function import name_of_function

from .axes import PER_WAVELENGTH
from .fingerprint import code_digest, parts_of
from .plan import Plan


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
    keys["study"] |= {"methods": plan.names, "drops": plan.study.drops, "seed": plan.study.seed}
    return json.dumps({"format": FORMAT} | keys)


def study_id(plan: Plan) -> str:
    """A digest of all that the result depends on. It leaves out the release, so that an upgrade can resume a run."""
    return id_with(plan, [code_digest(function) or uuid.uuid4().hex for function in own_functions(plan)])


def own_functions(plan: Plan) -> list[Callable[..., Any]]:
    """The user's own functions in a study."""
    return [part for part in (*plan.study.methods, plan.scenario.objective) if callable(part)]


def id_with(plan: Plan, own: list[Any]) -> str:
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
    return id_with(plan, [_older_digest(function, set()) for function in own_functions(plan)])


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
