"""A box in the way."""

from typing import Self

from pydantic import Field, model_validator

from .base import Description
from .errors import ScenarioError
from .units import Db, Point


class Obstacle(Description):
    """An axis-aligned box. A path through it loses `loss_db`, or everything where that is absent."""

    min: Point
    max: Point
    loss_db: Db | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _check_volume(self) -> Self:
        for axis, low, high in zip("xyz", self.min, self.max, strict=True):
            if low >= high:
                cause = f"{axis} = {high:g} is not above min's {low:g}; swap them, or give a thin wall some thickness"
                raise ScenarioError(cause, "max")
        return self
