"""Tables of keys, which are frozen and fail with a ScenarioError, and what studies, figures and the page know of a key.

A field that holds one number or one word, at any depth of tables, can be swept. Its type gives the unit, and an `About`
among its annotations gives the rest:

    diameter: Annotated[Metres, About("Rod's diameter", slider=Slider(1, 20, 0.5, "mm"))] = Field(gt=0)
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, NamedTuple, Self, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from .errors import ScenarioError, suggest, within
from .notation import wavelengths_in
from .units import Unit, Words, number, scalar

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
        with within(where):
            table = self.replace(**keys)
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


class Slider(NamedTuple):
    """The usual values of a key."""

    first: float
    last: float
    step: float
    unit: str = ""  # of these three, if it is not the key's own


@dataclass(frozen=True)
class About:
    """What a key's type does not tell."""

    label: str = ""  # for axes and the page, without the unit; the key's name if empty
    format: int = 2  # the first format of results files in which it can be a dimension
    slider: Slider | None = None  # gives a number a control on the page
    menu: bool = False  # gives a word one
    in_channel_table: bool = False  # whether such a table holds for one value of it only


class Key(NamedTuple):
    """A key that holds one number or one word."""

    path: tuple[str, ...]  # as in ("waveguide", "sites", "step")
    about: About
    unit: Unit
    words: tuple[str, ...]  # its choices; none for a number
    default: Any

    @property
    def name(self) -> str:
        """Its last part, which names its dimension in a study's result."""
        return self.path[-1]

    def label(self, unit: str = "") -> str:
        """Its name for people, with its own unit or another."""
        name, unit = self.about.label or self.name, unit or self.unit.symbol
        return f"{name} ({unit})" if unit else name

    def values_in(self, scenario: Description) -> list[Any]:
        """Its value in each table of its kind, and along each axis. It is the default where the table is left out."""
        values: list[Any] = [scenario]
        for part in self.path:
            found = [getattr(table, part, None) for table in values]
            values = [item for one in found for item in (one if isinstance(one, tuple) else [one])]
        return [self.default if value is None else value for value in values]


def keys_of(table: type[Description], outer: tuple[str, ...] = ()) -> Iterator[Key]:
    """The keys of a table, and of the tables in it."""
    for name, field in table.model_fields.items():
        parts = [*field.metadata, *_parts(field.annotation)]
        kinds = {type(part): part for part in parts}
        if Unit in kinds or Words in kinds or int in parts or float in parts:
            unit, words = kinds.get(Unit, Unit("", number)), kinds.get(Words, Words()).choices
            default = None if field.is_required() else field.default
            yield Key((*outer, name), kinds.get(About, About()), unit, words, default)
        for part in filter(_is_table, parts):
            yield from keys_of(part, (*outer, name))


def _is_table(part: Any) -> bool:
    return Description in getattr(part, "__mro__", ())


def _parts(annotation: Any) -> list[Any]:
    """The types that a field may have, and their annotations. A tuple counts only as the tables in it."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        return [part for one in inner for part in _parts(one)]
    return list(filter(_is_table, inner)) if origin is tuple else [annotation]


def with_value(table: Any, path: tuple[str, ...], value: Any, index: int | None = None) -> dict[str, Any]:
    """A table's keys with one of them set, unchecked. In a list of tables it is set in all, or in that of `index`."""
    keys = table._given() if isinstance(table, Description) else dict(table) if isinstance(table, Mapping) else {}
    name, rest = path[0], path[1:]
    if not rest:
        return keys | {name: value}
    inner = keys.get(name)
    if isinstance(inner, tuple) and all(isinstance(one, Description | Mapping) for one in inner):
        tables = (with_value(one, rest, value) if index in (None, n) else one for n, one in enumerate(inner))
        return keys | {name: tuple(tables)}
    return keys | {name: with_value(inner, rest, value)}
