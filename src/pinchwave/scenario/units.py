"""Numbers as people give them: `28e9`, `"28ghz"`, `"20 cm"`, `"1 W"`, `16.0`, `np.array([[16]])`."""

import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainValidator

from .constants import MAX_COORDINATE
from .errors import ScenarioError, suggest
from .notation import split_unit

_WATTS_IN_DBM = {"kW": 60, "W": 30, "mW": 0, "μW": -30, "uW": -30, "nW": -60, "pW": -90, "fW": -120}


def _as_array(value: Any) -> Any:
    """A pandas Series or an xarray DataArray as an array. A DataFrame stays, since its columns have meanings."""
    return value.to_numpy() if hasattr(value, "to_numpy") and not hasattr(value, "columns") else value


def scalar(value: Any) -> Any:
    """The Python value of a NumPy scalar or of an array with one element. Anything else is left as it is.

    >>> scalar(np.array([[16]]))
    16
    """
    array = _as_array(value)
    if isinstance(array, np.ndarray | np.generic) and array.size == 1 and not np.ma.is_masked(array):
        return array.item()
    return value


def _unreadable(text: str, hint: str) -> ValueError:
    if re.search("lambda|λ|wavelength", text, re.IGNORECASE):
        hint += '; only min_spacing, sites.step and span take free-space wavelengths, like "lambda/2" or "0.5 lambda"'
    elif any(char.isnumeric() and not char.isdecimal() for char in text):
        hint += ", in plain digits with no superscript, subscript or fraction"
    elif re.search("[,，]", text):
        hint += ", with a decimal point and no commas"
    elif ":" in text:
        hint += "; a range belongs under [study.sweep]"
    return ValueError(f"cannot read {text!r:.60}; {hint}")


def quantity(units: Mapping[str, str], hint: str = "") -> Callable[[Any], float]:
    """A parser for a finite number, bare or with one of `units` (name: decimal factor). `hint` is its errors' mend.

    >>> quantity({"m": "1", "cm": "0.01"})("20 cm")
    0.2
    """
    factors = {name.lower(): Decimal(factor) for name, factor in units.items()} | {"": Decimal(1)}
    hint = hint or (f"write a number, bare or in {', '.join(units)}" if units else "write a plain number")

    def parse(value: Any) -> float:
        value = scalar(value)
        if isinstance(value, str):
            parts = split_unit(value)
            if not parts or parts[1].lower() not in factors:
                raise _unreadable(value, hint)
            value = float(parts[0] * factors[parts[1].lower()])
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise ValueError(f"{value!r:.60} is not a number; {hint}")
        if not abs(value) < 1e300:  # type: ignore[operator]
            raise ValueError(f"{value!s:.30} is not a finite number; {hint}")
        return float(value)

    return parse


number = quantity({})
metres = quantity({"m": "1", "km": "1e3", "cm": "1e-2", "mm": "1e-3", "μm": "1e-6", "um": "1e-6"})
hertz = quantity({"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"})
_bare_dbm = quantity({"dBm": "1", "dBmW": "1"}, f"write a number, bare or in dBm, dBW, {', '.join(_WATTS_IN_DBM)}")


def dbm(value: Any) -> float:
    """A power in dBm, also from dBW or from watts with a prefix.

    >>> dbm("1 W"), dbm("100 mW"), dbm("-3 dBW")
    (30.0, 20.0, 27.0)
    """
    value = scalar(value)
    if not isinstance(value, str) or not (parts := split_unit(value)):
        return _bare_dbm(value)
    amount, unit = parts[0], re.sub("(?i)^watts?$", "W", parts[1])
    if unit.lower() == "dbw":
        return _bare_dbm(float(amount + 30))
    name = next((name for name in _WATTS_IN_DBM if name.lower() == unit.lower()), None)
    if name is None:
        return _bare_dbm(value)
    if unit[0] in "MP":
        meant = "megawatts" if unit[0] == "M" else "petawatts"
        raise ValueError(f'{value!r} is in {meant}; write "{amount} {name}" if you meant that, or else give W or dBm')
    if amount <= 0:
        raise ValueError(f"{value!r} is not above 0 W; give a positive power, or write dBm")
    return float(10 * amount.log10() + _WATTS_IN_DBM[name])


def whole(value: Any) -> int:
    """An integer, also when it is written `16.0`."""
    value = scalar(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    parsed = number(value)
    if not parsed.is_integer():
        raise ValueError(f"{value!r} is not a whole number; round it")
    return int(parsed)


def counted(value: Any, key: str, most: int, mend: str) -> int:
    """A function's argument `key` as an integer from 1 to `most`. Anything else is refused with `mend`."""
    value = scalar(value)
    if not isinstance(value, int | float) or not 1 <= value <= most or value % 1:
        raise ScenarioError(f"{value!r:.60} is out of range; {mend}", key)
    return int(value)


def listed(value: Any, example: str, depth: int = 1) -> list[Any]:
    """The items of a list, a tuple, a range or an array. An array loses its singleton axes, down to `depth` axes."""
    if isinstance(array := _as_array(value), np.ndarray):
        shape = [size for size in array.shape if size != 1]
        if array.ndim > depth:
            array = array if np.ma.is_masked(array) else np.asarray(array)
            array = array.reshape([1] * (depth - len(shape)) + shape)
        value = array.tolist()
    if not isinstance(value, list | tuple | range):
        raise ValueError(f"{value!r:.60} is not a list; write it like {example}")
    return [scalar(item) for item in value]


def point(value: Any) -> tuple[float, float, float]:
    """Three coordinates in metres."""
    items = listed(value, "[x, y, z]")
    if len(items) != 3:
        raise ValueError(f"has {len(items)} coordinates; write three, [x, y, z]")
    x, y, z = map(metres, items)
    if max(abs(x), abs(y), abs(z)) > MAX_COORDINATE:
        raise ValueError(f"lies past the limit of {MAX_COORDINATE:g} m from the origin; use local coordinates")
    return x, y, z


@dataclass(frozen=True)
class Unit:
    """Annotates a field that holds a number: the unit in which it is kept, and the parser of what people give."""

    symbol: str
    read: Callable[[Any], Any]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return BeforeValidator(self.read).__get_pydantic_core_schema__(source, handler)


class Words:
    """Annotates a field that holds one of some words, in any case, or else perhaps a user's own function."""

    def __init__(self, *choices: str, or_function: bool = False) -> None:
        self.choices, self.or_function = choices, or_function

    def _read(self, value: Any) -> Any:
        if self.or_function and callable(value):
            return value
        if (name := str(value).strip().lower()) not in self.choices:
            raise ValueError(f"{value!r} is unknown; {suggest(name, self.choices)}")
        return name

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return PlainValidator(self._read).__get_pydantic_core_schema__(source, handler)


Number = Annotated[float, Unit("", number)]
Whole = Annotated[int, Unit("", whole)]
Metres = Annotated[float, Unit("m", metres)]
Hertz = Annotated[float, Unit("Hz", hertz)]
Dbm = Annotated[float, Unit("dBm", dbm)]
Db = Annotated[float, Unit("dB", quantity({"dB": "1"}))]
DbPerMetre = Annotated[float, Unit("dB/m", quantity({"dB/m": "1", "dB/cm": "100", "dB/km": "1e-3"}))]
Rate = Annotated[float, Unit("bit/s/Hz", number)]
Point = Annotated[tuple[float, float, float], BeforeValidator(point)]
