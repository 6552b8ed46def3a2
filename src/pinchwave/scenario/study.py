"""The `[study]` table: which methods, which users and which values to try."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from pinchwave._types import Floats

from .constants import MAX_POINTS
from .errors import ScenarioError, under_key
from .keys import Description
from .notation import expand_range
from .units import Point, Whole, listed


class Region(Description):
    """The box in which a user's centre is drawn."""

    min: Point
    max: Point

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if any(low > high for low, high in zip(self.min, self.max, strict=True)):
            raise ScenarioError("is below min on some axis; swap those coordinates", "max")
        return self


def _regions(value: Any) -> Any:
    """One region for all users, or a list with one for each."""
    return TypeAdapter(tuple[Region, ...] if isinstance(value, list | tuple) else Region).validate_python(value)


def _methods(value: Any) -> tuple[str | Callable[..., Any], ...]:
    methods = [value] if isinstance(value, str) or callable(value) else listed(value, '["optimal", "uniform"]')
    if not methods or not all(isinstance(method, str) or callable(method) for method in methods):
        raise ValueError('must list names of methods, like ["optimal", "uniform"]')
    return tuple(methods)


def _values(value: Any) -> Iterator[Any]:
    """The swept values of one key, with each range written out."""
    for item in [value] if _is_range(value) else listed(value, '[10, 20, 30] or "10:10:30"'):
        if isinstance(item, datetime.time):
            raise ValueError(f'{item} without quotes is a time of day in TOML; write the range as "{item}"')
        if _is_range(item):
            yield from expand_range(item)
        else:
            yield item.item() if getattr(item, "shape", None) == () and not np.ma.is_masked(item) else item


def _is_range(value: Any) -> bool:
    return isinstance(value, datetime.time) or (isinstance(value, str) and (":" in value or "：" in value))


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, tuple[Any, ...]]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
            continue
        with under_key(f"{prefix}{key}"):
            if not (values := tuple(_values(value))):
                raise ValueError("is empty; list some values or remove the key")
        yield f"{prefix}{key}", values


def _sweep(value: Any) -> dict[str, tuple[Any, ...]]:
    if not isinstance(value, Mapping):
        raise ValueError("is not a table; write [study.sweep] and, below it, lines like power_dbm = [10, 20]")
    pairs = list(_flatten(value))
    if len(dict(pairs)) < len(pairs):
        raise ValueError("names a key twice; remove one")
    return dict(pairs)


class Study(Description):
    """Methods to run over `drops` random users, at every combination of the swept values."""

    methods: Annotated[tuple[str | Callable[..., Any], ...], PlainValidator(_methods)] = ("optimal",)
    drops: Whole = Field(1, ge=1, le=MAX_POINTS)
    seed: Whole = Field(0, ge=0, lt=2**63)
    region: Annotated[Region | tuple[Region, ...] | None, PlainValidator(_regions)] = None
    sweep: Annotated[Mapping[str, tuple[Any, ...]], PlainValidator(_sweep)] = Field(default_factory=dict)

    @property
    def _corners(self) -> Floats:
        """Each region's min and max, shaped (2, regions, 3). There is one for all users, or one for each."""
        regions = [self.region] if isinstance(self.region, Region) else self.region or ()
        return np.reshape([[one.min for one in regions], [one.max for one in regions]], (2, -1, 3))

    @model_validator(mode="after")
    def _check_region(self) -> Self:
        if self.drops > 1 and self.region is None:
            cause = "is missing, so all drops would be alike; add region = { min = [x, y, z], max = [x, y, z] }"
            raise ScenarioError(cause, "region")
        return self
