"""The text of a number: `"28ghz"`, `"2.8×10¹⁰ Hz"`, `"lambda/2"`, and MATLAB's range `"10:5:30"`."""

import re
import unicodedata
from decimal import Decimal

from .constants import MAX_COMBINATIONS
from .errors import warn

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_DIGITS = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?"
_POWER = r"(?P<base>2|10)(?P<exponent>\^[+-]?\d{1,3}|[⁺⁻]?[⁰¹²³⁴-⁹]{1,3})"
_QUANTITY = re.compile(
    rf"(?P<sign>[+-]?)(?:(?:(?P<factor>{_DIGITS})\s*[×x*·⋅]\s*)?{_POWER}|(?P<plain>{_DIGITS}))\s*(?P<unit>[^\d\s.,].*)?",
    re.IGNORECASE,
)
_LAMBDA = r"(?:(?:lambda|λ)(?:_?0|₀)?|wavelengths?)"
_WAVELENGTHS = re.compile(
    rf"(?:(?P<times>{_DIGITS})(?:\s*/\s*(?P<under>{_DIGITS}))?\s*[*×·]?\s*)?{_LAMBDA}"
    rf"(?:\s*[*×·]\s*(?P<after>{_DIGITS}))?(?:\s*/\s*(?P<over>{_DIGITS}))?",
    re.IGNORECASE,
)


def _folded(text: str) -> str:
    """Full-width and other variant characters as plain ones, except those that would turn into digits: ⁴, ½, ②."""

    def fold(char: str) -> str:
        plain = unicodedata.normalize("NFKC", char)
        shifted = unicodedata.decomposition(char).startswith(("<super>", "<sub>"))
        return char if shifted or (not char.isdecimal() and re.search(r"\d", plain)) else plain

    return (text if text.isascii() else "".join(map(fold, text))).replace("−", "-").strip()


def split_unit(text: str) -> tuple[Decimal, str] | None:
    """The number that a text starts with, and what follows it. None where it starts with no number.

    Only 2 and 10 take an exponent, since a superscript on another number may be the mark of a footnote.

    >>> split_unit("2⁴ cm")
    (Decimal('16'), 'cm')
    """
    if not (match := _QUANTITY.fullmatch(_folded(text))):
        return None
    if match["plain"]:
        value = Decimal(match["plain"])
    else:
        exponent = int(match["exponent"].lstrip("^").translate(_RAISED))
        value = Decimal(match["factor"] or 1) * Decimal(match["base"]) ** exponent
    return value.copy_negate() if match["sign"] == "-" else value, match["unit"] or ""


def wavelengths_in(value: object) -> float | None:
    """How many free-space wavelengths a text states. None for anything that is not such a text.

    >>> wavelengths_in("lambda/2"), wavelengths_in("3λ/4"), wavelengths_in("5 mm")
    (0.5, 0.75, None)
    """
    if not isinstance(value, str) or not (match := _WAVELENGTHS.fullmatch(_folded(value))):
        return None
    times, under, after, over = (float(match[part] or 1) for part in ("times", "under", "after", "over"))
    if not under * over or not (count := times * after / (under * over)) < 1e300:
        raise ValueError(f'{value!r:.60} is not a finite length; write it like "lambda/2" or "0.5 lambda"')
    return count


def expand_range(text: str) -> list[float | str]:
    """The values of `first:last` or `first:step:last`, as MATLAB reads it. One unit may follow, or be on every part.

    >>> expand_range("10:5:22"), expand_range("1:2 GHz")
    ([10, 15, 20], ['1 GHz', '2 GHz'])
    """
    first, step, last, unit = _range_parts(text)
    order = 'the step is in the middle, as in MATLAB: "first:step:last"'
    if not step or (steps := (last - first) / step) < 0:
        raise ValueError(f"{text!r:.60} holds no values, since steps of {step} do not lead to {last}; {order}")
    if steps >= MAX_COMBINATIONS:
        raise ValueError(f"{text!r:.60} is past the limit of {MAX_COMBINATIONS:,} values; take a longer step")
    if 0 < steps < 1:
        warn(f"study.sweep: {text!r} holds only {first}; {order}")
    # Like MATLAB, reach a last value that is missed by the rounding of a double, as in 0:0.3333333333333334:1.
    values = [first + n * step for n in range(int(steps * (1 + Decimal("1e-15"))) + 1)]
    if unit:
        return [f"{value} {unit}" for value in values]
    return [int(value) if value == int(value) else float(value) for value in values]


def _range_parts(text: str) -> tuple[Decimal, Decimal, Decimal, str]:
    """The first value, the step, the last value and their unit."""
    inner = re.sub(r"^[\[(](.*)[\])]", r"\1", _folded(text))
    parts = [part for part in map(split_unit, inner.split(":")) if part]
    if len(parts) != inner.count(":") + 1 or len(parts) not in (2, 3):
        raise ValueError(f'cannot read {text!r:.60} as a range; write "first:step:last", like "10:5:30"')
    unit = parts[-1][1]
    if {other for _, other in parts[:-1]} not in ({""}, {unit}):
        raise ValueError(f'{text!r:.60} mixes units; write one unit at the end, like "10:5:30 GHz"')
    return parts[0][0], parts[1][0] if len(parts) == 3 else Decimal(1), parts[-1][0], unit
