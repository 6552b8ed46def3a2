"""A box in the way."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .errors import ScenarioError
from .keys import About, Description
from .units import Db, Point


class Obstacle(Description):
    """A box along the axes. A path through it is multiplied by 10^(−loss_db/20).

    Args:
        min: The corner with the lowest coordinates, [x, y, z] in metres.
        max: The opposite corner, [x, y, z] in metres.
        loss_db: What a path through it loses, in dB. If left out, the path loses everything.

    Examples:
        >>> shaded = room.replace(obstacle=pw.Obstacle(min=[0, -1, 2], max=[20, 1, 2.1], loss_db=6))
        >>> round(pw.evaluate(room, [9, 10, 11, 12]).snr_db - pw.evaluate(shaded, [9, 10, 11, 12]).snr_db, 3)
        6.0
    """

    min: Point
    max: Point
    loss_db: Annotated[Db | None, About("Obstacle's loss", format=1)] = Field(None, ge=0)

    @model_validator(mode="after")
    def _check_volume(self) -> Self:
        for axis, low, high in zip("xyz", self.min, self.max, strict=True):
            if low >= high:
                cause = f"{axis} = {high:g} is not above min's {low:g}; swap them, or give a thin wall some thickness"
                raise ScenarioError(cause, "max")
        return self
