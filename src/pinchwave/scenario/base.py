"""What all descriptions share: they are frozen, know their keys, and fail with a ScenarioError."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from .errors import ScenarioError, suggest
from .notation import wavelengths_in
from .units import scalar

_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
IN_WAVELENGTHS = ("min_spacing", "step", "span")  # the keys that may be given like "lambda/2"


class _Wavelengths(NamedTuple):
    """A length that follows the carrier."""

    multiple: float


class Description(BaseModel):
    """A table of a scenario file. Keys that were left out are filled in, but only the given ones are saved."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    def __init__(self, /, **keys: Any) -> None:
        self._check_keys(keys)
        try:
            super().__init__(**{key: value for key, value in keys.items() if value is not None})
        except ValidationError as error:
            raise _translate(error.errors()[0]) from None

    @classmethod
    def _check_keys(cls, keys: Mapping[str, Any]) -> None:
        for key in keys:
            if key not in cls.model_fields:
                homes = [other.__name__ for other in Description.__subclasses__() if key in other.model_fields]
                if "Scenario" in homes:
                    raise ScenarioError("belongs at the top level; move it above the first table", key)
                if homes and suggest(key, cls.model_fields).startswith("choose"):
                    raise ScenarioError(f"belongs to another table; move it under {homes[0].lower()}", key)
                raise ScenarioError(f"unknown key; {suggest(key, cls.model_fields)}", key)

    @field_validator(*IN_WAVELENGTHS, mode="wrap", check_fields=False)
    @classmethod
    def _allow_wavelengths(cls, value: Any, in_metres: Callable[[Any], float]) -> float | _Wavelengths:
        multiple = wavelengths_in(scalar(value))
        return in_metres(value) if multiple is None else _Wavelengths(multiple)

    def model_post_init(self, _: Any, /) -> None:
        """Leave a length in wavelengths as NaN, until a Scenario gives the carrier."""
        for key in IN_WAVELENGTHS:
            if isinstance(length := self.__dict__.get(key), _Wavelengths):
                self._derive(**{key: math.nan}, _multiples=self._wavelengths() | {key: length.multiple})

    def _wavelengths(self) -> dict[str, float]:
        """The keys that were given in wavelengths, and how many."""
        return dict(self.__dict__.get("_multiples", {}))

    def _at(self, wavelength: float, where: str) -> Self:
        """This table with its lengths in wavelengths worked out and checked. Errors name it as `where`."""
        multiples = self._wavelengths()
        keys: dict[str, Any] = {key: multiple * wavelength for key, multiple in multiples.items()}
        for key, value in self.__dict__.items():
            if isinstance(value, Description) and value._wavelengths():
                keys[key] = value._at(wavelength, f"{where}.{key}")
        if not keys:
            return self
        try:
            table = self.replace(**keys)
        except ScenarioError as error:
            raise ScenarioError(error.cause, ".".join(filter(None, [where, error.key]))) from None
        table._derive(_multiples=multiples)
        return table

    def _derive(self, **values: Any) -> None:
        """Fill in keys that follow from the given ones."""
        self.__dict__.update(values)

    def _given(self) -> dict[str, Any]:
        given = {key: getattr(self, key) for key in type(self).model_fields if key in self.model_fields_set}
        return given | {key: f"{multiple!r} lambda" for key, multiple in self._wavelengths().items()}

    def replace(self, **keys: Any) -> Self:
        """Make a variant. Scenario, Waveguide, User, Obstacle and Fading all have this method.

        Args:
            **keys: New values, in the units of the class's own arguments. None removes a key.

        Returns:
            A checked copy, in which the keys that follow from others are worked out anew.

        Examples:
            >>> import pinchwave as pw
            >>> pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4).replace(length=30).end
            (30.0, 0.0, 4.0)
        """
        return type(self)(**(self._given() | keys))

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given. Scenario, Waveguide, User, Obstacle and Fading all have this method.

        Returns:
            A dict in metres (or wavelengths), hertz and dBm. It is ready for JSON, except that your own objective,
                propagation or method stays the function that it is.

        Examples:
            >>> import pinchwave as pw
            >>> pw.User(center=[10, "50 cm", 0]).to_dict()
            {'center': [10.0, 0.5, 0.0]}
        """
        return {key: _plain(value) for key, value in self._given().items()}


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict") and not callable(value):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value


def _translate(error: Mapping[str, Any]) -> ScenarioError:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, ScenarioError):
        return ScenarioError(cause.cause, ".".join(filter(None, [key, cause.key]))) if key else cause
    if cause is not None:
        return ScenarioError(str(cause), key)
    if error["type"] == "missing":
        return ScenarioError("is missing; add it (`pinchwave example` shows every key)", key)
    if error["type"] == "model_type":
        return ScenarioError(f"{error['input']!r:.60} is not a table; write one with its keys", key)
    for name, words in _LIMITS.items():
        if name in context:
            return ScenarioError(f"{error['input']!s:.30} is out of range; the limit is {words} {context[name]:g}", key)
    return ScenarioError(f"{error['msg'].lower()}, but is {error['input']!r:.60}", key)
