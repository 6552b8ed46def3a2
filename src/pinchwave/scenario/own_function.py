"""Calls a function that the user wrote, and checks what it returns. Every fault is a ScenarioError that names it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pinchwave._interrupts import interruptible

from .errors import ScenarioError
from .objective import Objective


def name_of_function(function: Callable[..., Any]) -> str:
    """The name under which a user's function appears in results."""
    function = function.function if isinstance(function, Objective) else function
    return str(getattr(getattr(function, "func", function), "__name__", type(function).__name__))


class OwnFunction(NamedTuple):
    """A user's function, with the words in which errors speak of it."""

    function: Callable[..., Any]
    role: str  # the key that holds it, such as "objective"
    given: str  # what it is called with
    wanted: str  # what it should return
    label: str = ""  # what the user calls it, if not by the function's name

    def error(self, cause: str) -> ScenarioError:
        """An error that names the function."""
        return ScenarioError(cause, f"{self.role} {self.label or name_of_function(self.function)}")

    def __call__(self, *arguments: Any) -> Any:
        """What it returns, unchecked. Ctrl-C passes through as it is."""
        try:
            with np.errstate(all="ignore"), interruptible():  # a search tries blocked users and exact nulls
                return self.function(*arguments)
        except Exception as error:
            raise self.error(f"raised {type(error).__name__}: {error}; {self.given}") from error

    def numbers(self, returned: Any, shape: tuple[int, ...], kind: type = float) -> Any:
        """What it returned, as an array of this shape and of `kind`, float or complex. A masked entry is NaN."""
        mend = f"return {self.wanted}, as one array shaped {shape}"
        try:
            values = np.asarray(returned)
        except Exception:  # ragged lists and other libraries' arrays fail in many ways
            values = np.asarray(None)
        if values.dtype.kind == "c" and kind is float:
            raise self.error(f"returned complex numbers; {mend}")
        if values.dtype.kind not in "fiubc" or values.shape != shape:
            raise self.error(f"returned {_described(returned, values)}; {mend}")
        values = values.astype(kind, copy=False)
        return np.where(returned.mask, np.nan, values) if hasattr(returned, "filled") else values


def _described(returned: Any, values: Any) -> str:
    if isinstance(returned, tuple | list | dict):
        return f"a {type(returned).__name__} of length {len(returned)}"
    return f"shape {values.shape}" if values.dtype.kind in "fiubc" else f"{returned!r:.60}"
