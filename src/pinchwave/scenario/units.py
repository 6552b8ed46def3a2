"""Numbers as people write them: `28e9`, `"28ghz"`, `"20 cm"`, `16.0`."""

import numbers
import re
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from .constants import MAX_COORDINATE
from .errors import suggest

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*([^\d\s.,].*)?", re.IGNORECASE)


def quantity(units: Mapping[str, str]) -> Callable[[Any], float]:
    """A parser for a finite number, bare or with one of `units` (name: decimal factor).

    >>> quantity({"m": "1", "cm": "0.01"})("20 cm")
    0.2
    """
    factors = {name.lower(): Decimal(factor) for name, factor in units.items()} | {"": Decimal(1)}
    hint = f"write a number, bare or in {', '.join(units)}" if units else "write a plain number"

    def parse(value: Any) -> float:
        if isinstance(value, str):
            match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", value).replace("−", "-").strip())
            unit = (match[2] or "").lower() if match else None
            if not match or unit not in factors:
                comma = ", with a decimal point and no commas" if "," in value else ""
                raise ValueError(f"cannot read {value!r}; {hint}{comma}")
            value = float(Decimal(match[1]) * factors[unit])
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise ValueError(f"{value!r:.60} is not a number; {hint}")
        if not abs(value) < 1e300:  # type: ignore[operator]
            raise ValueError(f"{value!s:.30} is not a finite number; {hint}")
        return float(value)

    return parse


number = quantity({})
metres = quantity({"m": "1", "km": "1e3", "cm": "1e-2", "mm": "1e-3", "μm": "1e-6", "um": "1e-6"})
hertz = quantity({"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"})


def whole(value: Any) -> int:
    """An integer, also when it is written `16.0`."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    parsed = number(value)
    if not parsed.is_integer():
        raise ValueError(f"{value!r} is not a whole number; round it")
    return int(parsed)


def listed(value: Any, example: str) -> list[Any]:
    """The items of a list, a tuple, a range or an array."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        raise ValueError(f"{value!r:.60} is not a list; write it like {example}")
    return list(value)


def point(value: Any) -> tuple[float, float, float]:
    """Three coordinates in metres."""
    items = listed(value, "[x, y, z]")
    if len(items) != 3:
        raise ValueError(f"has {len(items)} coordinates; write three, [x, y, z]")
    x, y, z = map(metres, items)
    if max(abs(x), abs(y), abs(z)) > MAX_COORDINATE:
        raise ValueError(f"lies past the limit of {MAX_COORDINATE:g} m from the origin; use local coordinates")
    return x, y, z


def one_of(*choices: str) -> BeforeValidator:
    """A validator for a name out of `choices`, in any case."""

    def parse(value: Any) -> str:
        name = str(value).strip().lower()
        if name not in choices:
            raise ValueError(f"{value!r} is unknown; {suggest(name, choices)}")
        return name

    return BeforeValidator(parse)


Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(whole)]
Metres = Annotated[float, BeforeValidator(metres)]
Hertz = Annotated[float, BeforeValidator(hertz)]
Dbm = Annotated[float, BeforeValidator(quantity({"dBm": "1"}))]
Db = Annotated[float, BeforeValidator(quantity({"dB": "1"}))]
DbPerMetre = Annotated[float, BeforeValidator(quantity({"dB/m": "1", "dB/cm": "100", "dB/km": "1e-3"}))]
Point = Annotated[tuple[float, float, float], BeforeValidator(point)]
