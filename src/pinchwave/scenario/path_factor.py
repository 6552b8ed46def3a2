"""Factors on a path's amplitude: the base of all, and the user's own. docs/architecture.md shows how to add one."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, cast

import numpy as np

from pinchwave._arrays import is_tensor, library_of

from .keys import Description
from .own_function import OwnFunction

if TYPE_CHECKING:
    from .user import User
    from .waveguide import Waveguide

_GIVEN = "it is called with one path, which has pinch and antenna (..., 3), distance (...) and wavelength"
_TENSORS = "the path holds tensors here, so compute with their library, as with torch.exp or jax.numpy.exp for np.exp"


class Path(NamedTuple):
    """A batch, of any shape (...), of straight paths from a guide to one user."""

    pinch: Any  # (..., 3): where each begins, in metres
    antenna: Any  # (..., 3): where it ends
    distance: Any  # (...): the metres between the two
    wavelength: Any  # in metres: a number, or under a bandwidth an array that broadcasts against `distance`
    axis: tuple[float, float, float]  # the unit vector along which the wave travels in the guide
    waveguide: Waveguide | None  # None for a conventional array
    user: User


class PathFactor(Description):
    """A table of keys, and the factor that it puts on each path.

    As a key of a Waveguide it belongs to that guide's pinches, so the conventional arrays lack it. As a key of a User
    it applies to all paths to that user, and as a key of the Scenario to all paths.
    """

    smooth: ClassVar[bool] = True  # whether it has no jump, and no feature narrower than about 2° from the user

    def factor(self, path: Path) -> Any:
        """Real or complex factors on the amplitudes, shaped like `path.distance`."""
        raise NotImplementedError


def factors_in(table: Description | None) -> tuple[PathFactor, ...]:
    """Those of a table's keys that put a factor on paths."""
    return () if table is None else tuple(one for one in vars(table).values() if PathFactor in type(one).__mro__)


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
