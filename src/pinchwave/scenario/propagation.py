"""The user's own function as a factor on every path."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .own_function import OwnFunction
from .path_factor import Path, PathFactor

_GIVEN = "it is called with one path, which has pinch and antenna (..., 3), distance (...) and wavelength"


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
        own = OwnFunction(self.function, "propagation", _GIVEN, "a factor on the amplitude for each of path.distance")
        copied = Path._make(part.copy() if isinstance(part, np.ndarray) else part for part in path)
        values = own.numbers(own(copied), path.distance.shape, complex)
        if (bad := ~np.isfinite(values)).any():
            ends = f"from {path.pinch[bad][0].round(4).tolist()} to {path.antenna[bad][0].round(4).tolist()}"
            raise own.error(f"returned NaN or infinity for the path {ends}; return 0 where nothing arrives")
        return values
