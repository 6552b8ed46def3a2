"""The base of every piece of physics that multiplies a path's amplitude. docs/architecture.md shows how to add one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from .base import Description

if TYPE_CHECKING:
    from .user import User
    from .waveguide import Waveguide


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
