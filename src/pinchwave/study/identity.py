"""What a study is, as text, and the names by which its checkpoints and results know it.

A user's function is told from another by its code and data, and for a checkpoint also by what it returns on a probe.
"""

import functools
import hashlib
import io
import json
import pickle
import uuid
from collections.abc import Callable, Iterable
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from pinchwave._interrupts import interruptible
from pinchwave._types import Floats
from pinchwave._version import FORMAT
from pinchwave.objectives.own import Own
from pinchwave.pipeline.chunks import Chunk
from pinchwave.pipeline.placing import design
from pinchwave.scenario import Objective, Scenario
from pinchwave.scenario.errors import warn
from pinchwave.scenario.own_function import name_of_function
from pinchwave.search.problem import Problem

from .axes import PER_WAVELENGTH
from .drops import dropped
from .plan import Plan
from .work import Values, compute

_ROUNDING = 1e-9  # relative; a kept value that is further off came from another function
_DIGITS = 8  # of the probe's values that count, so that another processor's rounding does not
_PLACEMENTS = 64  # on which an objective is probed; they are one batch, so more cost little


def description(plan: Plan) -> str:
    """The study as a JSON scenario file, with any channel table in it. A user's function is only named."""
    keys = plan.scenario.to_dict()
    for key in "objective", "propagation":
        if callable(function := getattr(plan.scenario, key)):  # marked, or one called min_rate would load as built-in
            keys[key] = f"function {name_of_function(function)}"
    keys["study"] |= {"methods": plan.names, "drops": plan.study.drops, "seed": plan.study.seed}
    return json.dumps({"format": FORMAT} | keys)


def study_id(plan: Plan) -> str:
    """A digest of all that the result depends on. It leaves out the release, so that an upgrade can resume a run."""
    return _id_with(plan, [_code_digest(function) or uuid.uuid4().hex for function in own_functions(plan)])


def own_functions(plan: Plan) -> list[Callable[..., Any]]:
    """The user's own functions in a study."""
    return list(filter(callable, [*plan.study.methods, plan.scenario.objective, plan.scenario.propagation]))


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
        return _older_digest(_parts_of(value), seen, value.__module__)
    try:
        state = hashlib.sha256(pickle.dumps(value, 5)).hexdigest()
    except Exception:  # pickling fails in many ways
        return uuid.uuid4().hex
    code = getattr(value, "__func__", None) or vars(type(value)).get("__call__")
    return [state, _older_digest(code, seen, home) if isinstance(code, FunctionType) else None]


def checkpoint_id(plan: Plan) -> str:
    """The name of a study's checkpoint files. Without own functions it is the `study_id`."""
    return _id_with(plan, [_fingerprint(plan, function) for function in own_functions(plan)])


def still_holds(plan: Plan, kept: Iterable[tuple[Chunk, Values]]) -> bool:
    """Whether one kept drop of each series comes out the same today."""
    for (series, start, _), values in {chunk.series: (chunk, values) for chunk, values in kept}.values():
        today = compute(plan.series[series], start, start + 1)
        name = "value" if "value" in values else "rate"
        if isinstance(today, str) or name not in today:
            return False
        if not np.allclose(today[name], values[name][:, :1], _ROUNDING, 0, equal_nan=True):
            return False
    return True


def _code_digest(function: Callable[..., Any]) -> str | None:
    """A digest of a function's code, and of all that it uses from its own module. None if some of that is opaque."""
    file = io.BytesIO()
    parts: list[tuple[Any, Any]] = [(function, function)]  # each with the function whose module is written out
    if isinstance(function, Objective):
        parts = [(function.function, vars(function)), *((one, one) for one in function.constraints.values())]
    try:
        for owner, part in parts:
            _Describer(file, getattr(owner, "func", owner).__module__).dump(part)
    except Exception:  # pickling fails in many ways
        return None
    return hashlib.sha256(file.getvalue()).hexdigest()


def _fingerprint(plan: Plan, function: Callable[..., Any]) -> list[str | None]:
    """The code's digest, and the numbers that a probe gets from the function. A warning says if they are not stable.

    The code is read after the first probe, which fills any cache that the function keeps.
    """
    (values, code), (values_again, code_again) = ((_answer(plan, function), _code_digest(function)) for _ in range(2))
    doubt = ""
    if code is None:
        doubt = "uses an object that cannot be pickled, such as a lock or an open file, so no later run can resume this"
        doubt += " checkpoint; create that object inside the function"
    elif values != values_again:
        doubt = "returns other values each time for the same input, so the checkpoint cannot notice an edit in another"
        doubt += " module or file; remove it after such an edit, or seed the random numbers inside the function"
    elif code != code_again:
        doubt = "changes its own data as it runs, so the checkpoint resumes only if that data is reset, as in a new"
        doubt += " process; keep counters and logs in another module"
    if doubt:
        warn(f"{name_of_function(function)} {doubt}")
    return [code or uuid.uuid4().hex, values if values == values_again else None]


def _answer(plan: Plan, function: Callable[..., Any]) -> str:
    """What a user's function gives in the first drop, at the first and the last of the swept values."""
    ends = {id(level): level for level in (plan.series[0].levels[0], plan.series[-1].levels[-1])}
    try:
        with interruptible():
            values = np.concatenate([_probe(plan, level, function) for level in ends.values()])
    except Exception as error:  # if the study meets this fault too, it reports it with the drop
        return type(error).__name__
    return " ".join(f"{value:.{_DIGITS}g}" for value in values)


def _probe(plan: Plan, level: Scenario, function: Callable[..., Any]) -> Floats:
    problem, antennas = Problem.of(level), dropped(level, plan.study, 0, 1)
    if function is plan.scenario.objective:
        return _values_at_random(problem.at(antennas[0]))
    if function is level.propagation:
        link = problem.at(antennas[0]).network.link(0, 0)
        return link.factor(np.linspace(0, link.guide.length, _PLACEMENTS), link.antennas).ravel().view(float)
    return design(problem, antennas, function, {}).positions.ravel()


def _values_at_random(problem: Problem) -> Floats:
    """The objective's values, and any constraints' entries, for seeded feasible placements."""
    problem = problem.with_counts([1 if guide.auto else guide.pinches for guide in problem.network.feeds]) or problem
    network, own = problem.network, problem.objective
    x = network.random_placements(np.random.default_rng(0), _PLACEMENTS)
    assert isinstance(own, Own)
    free = own.domains.drawn(np.random.default_rng(0), len(x)) if own.domains.size else x[:, :0]
    values, constraints = own.figures(x, network.channels(x)[:, None], free)
    return np.concatenate([np.fmax(values, -np.inf), *constraints.values()], axis=None)


class _Describer(pickle.Pickler):
    """Pickle knows a function or a class by its name alone. This writes out those of the module `home`."""

    def __init__(self, file: io.BytesIO, home: str) -> None:
        super().__init__(file, 5)
        self._home, self._seen = home, set[Any]()

    def persistent_id(self, value: Any) -> Any:
        """What is written in place of a value, or None to write the value itself."""
        if type(value) in (str, tuple):  # as copies, since pickle notes which are one object, and that varies by run
            return value.encode(errors="replace") if isinstance(value, str) else list(value)
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, CodeType):
            return [value.co_code.hex(), value.co_names, value.co_consts]
        if isinstance(value, FunctionType | type):
            if value in self._seen or value.__module__ != self._home:
                return [value.__qualname__]
            self._seen.add(value)
            return [value.__bases__, _attributes(value)] if isinstance(value, type) else _parts_of(value)
        has_own_data = isinstance(value, functools.partial) or type(value).__module__ == self._home
        return None if has_own_data else _wrapped(value)


def _parts_of(function: FunctionType) -> list[Any]:
    """A function's code, and the values that it refers to."""
    used = [function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__]
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return [*code.co_names, *inner]


def _attributes(kind: type) -> dict[str, Any]:
    """Those that the class's author wrote, without Python's own records."""
    items = vars(kind).items()
    return {name: one for name, one in items if isinstance(one, FunctionType) or not name.startswith(("__", "_abc_"))}


def _wrapped(value: Any) -> list[Any] | None:
    """The function inside a decorator's object, such as a cache or a Numba kernel, whose own state does not count."""
    if isinstance(value, property | functools.cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    wraps = (callable(value) or isinstance(value, classmethod)) and hasattr(value, "__wrapped__")
    return [value.__wrapped__] if wraps else None
