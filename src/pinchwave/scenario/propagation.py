"""The user's own function as a factor on every path."""

from collections.abc import Callable
from typing import Any, ClassVar, cast

import numpy as np

from pinchwave._arrays import is_tensor, library_of

from .own_function import OwnFunction
from .path_factor import Path, PathFactor

_GIVEN = "it is called with one path, which has pinch and antenna (..., 3), distance (...) and wavelength"
_TENSORS = "the path holds tensors here, so compute with their library, as with torch.exp or jax.numpy.exp for np.exp"


def function_only(value: Any) -> Any:
    """The value of the key `propagation`, checked."""
    if not callable(value):
        mend = "a file cannot hold one, so set it in Python, as in scenario.replace(propagation=absorption)"
        raise ValueError(f"{value!r:.60} is not a function; {mend}")
    return value


class Propagation(PathFactor):
    """A function of which nothing is known but its values."""

    smooth: ClassVar[bool] = False
    function: Callable[[Path], Any]

    def factor(self, path: Path) -> Any:
        """What the function returns, checked. It gets copies, which it may change."""
        given = _TENSORS if is_tensor(path.distance) else _GIVEN
        own = OwnFunction(self.function, "propagation", given, "a factor on the amplitude for each of path.distance")
        copied = Path._make(1 * cast(Any, part) if hasattr(part, "shape") else part for part in path)
        if is_tensor(path.distance):
            values = own(copied)
            if library_of(values) is not library_of(path.distance) or values.shape != path.distance.shape:
                raise own.error(f"must return one tensor shaped {tuple(path.distance.shape)}; {given}")
            return values
        values = own.numbers(own(copied), path.distance.shape, complex)
        if (bad := ~np.isfinite(values)).any():
            ends = f"from {path.pinch[bad][0].round(4).tolist()} to {path.antenna[bad][0].round(4).tolist()}"
            raise own.error(f"returned NaN or infinity for the path {ends}; return 0 where nothing arrives")
        return values
