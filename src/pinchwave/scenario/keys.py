"""What studies, figures and the page know of a key. All of it is read from the key's field.

A field that holds one number or one word, at any depth of tables, can be swept. Its type gives the unit, and an `About`
among its annotations gives the rest:

    diameter: Annotated[Metres, About("Rod's diameter", slider=Slider(1, 20, 0.5, "mm"))] = Field(gt=0)
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from .base import Description
from .units import Unit, Words, number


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


def keys_of(table: type[Description], within: tuple[str, ...] = ()) -> Iterator[Key]:
    """The keys of a table, and of the tables in it."""
    for name, field in table.model_fields.items():
        parts = [*field.metadata, *_parts(field.annotation)]
        kinds = {type(part): part for part in parts}
        if Unit in kinds or Words in kinds or int in parts or float in parts:
            unit, words = kinds.get(Unit, Unit("", number)), kinds.get(Words, Words()).choices
            default = None if field.is_required() else field.default
            yield Key((*within, name), kinds.get(About, About()), unit, words, default)
        for part in filter(_is_table, parts):
            yield from keys_of(part, (*within, name))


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
