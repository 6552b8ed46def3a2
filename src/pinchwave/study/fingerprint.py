"""Tells one user's function from another: by its code and data, and by what it returns on a fixed probe."""

import functools
import hashlib
import io
import pickle
import uuid
import warnings
from collections.abc import Callable
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from pinchwave._interrupts import interruptible
from pinchwave.scenario import Objective, ScenarioWarning
from pinchwave.scenario.own_function import name_of_function

_DIGITS = 8  # of the probe's values that count, so that another processor's rounding does not


def code_digest(function: Callable[..., Any]) -> str | None:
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


def fingerprint(function: Callable[..., Any], probe: Callable[[], Any]) -> list[str | None]:
    """The code's digest, and the numbers that `probe` gets from the function. A warning says if they are not stable.

    The code is read after the first probe, which fills any cache that the function keeps.
    """
    (values, code), (values_again, code_again) = ((_answer(probe), code_digest(function)) for _ in range(2))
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
        warnings.warn(f"{name_of_function(function)} {doubt}", ScenarioWarning, stacklevel=2)
    return [code or uuid.uuid4().hex, values if values == values_again else None]


def _answer(probe: Callable[[], Any]) -> str:
    try:
        with interruptible():
            return " ".join(f"{value:.{_DIGITS}g}" for value in np.ravel(probe()))
    except Exception as error:  # if the study meets this fault too, it reports it with the drop
        return type(error).__name__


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
            return [value.__bases__, _attributes(value)] if isinstance(value, type) else parts_of(value)
        has_own_data = isinstance(value, functools.partial) or type(value).__module__ == self._home
        return None if has_own_data else _wrapped(value)


def parts_of(function: FunctionType) -> list[Any]:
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
