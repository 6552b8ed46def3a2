"""The position of each measurement file: from its name, such as `x_12.5mm.s2p`, or as the scenario states it."""

import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.units import metres

from .variable_names import is_length, is_no_length, metres_per, names_positions, words
from .vocabulary import PLAIN, POSITION

_NUMBER = re.compile(r"\+?(\d+(?:[.,p]\d+)?(?:e[+-]?\d+)?)(?=([_ ]?)([^\W\d_]*))", re.IGNORECASE)
_LABEL = re.compile(rf"[xyzdl]|[xyz]pos|{POSITION.pattern}|(?=...)(?:{PLAIN.pattern})")  # may touch the number
_SIGN = re.compile(r"[xyzd]?(?:neg|negative?|minus|moins|menos)")
_MARK = re.compile(r"[xyzd]?[mnp]|pt|dot|point|[ck]omma")  # a sign or a decimal mark, if the number comes next
# A number that is plainly no whole part of the position: a date, a time, an S-parameter, or that of a run or a port.
_OTHER_NUMBER = re.compile(r"(\d{6}|\d\d[-_.]\d\d[-_.]\d{2,4})\D+$")
_COUNTED = re.compile(r"(?<![a-z])(s\d|(?:run|test|trial|scan|meas|port|ant|tx|rx|ch|room|v)0*)[1-9]\d*\D+$")


class _Number(NamedTuple):
    """A number in a file's name."""

    name: str
    before: str
    digits: str
    word: str  # the letters that follow
    after: str  # all that follows the number and its unit
    unit: str | None

    @property
    def value(self) -> float:
        return float(re.sub("[,pP]", ".", self.digits))

    @property
    def label(self) -> str:
        """The word or the digits before the number."""
        return "".join(_words(self.before)[-1:])

    @property
    def wording(self) -> list[str]:
        """The name's words and dashes, without its numbers."""
        return re.findall(r"[^\W\d_]+|-?#", f"{self.before}#{self.after}".lower())


def stated_positions(files: list[Path], positions: Mapping[str, float | str], unit: str | None) -> dict[Path, float]:
    """The position in metres of each file that `positions` names, with or without its suffix."""
    found = {}
    for name, place in positions.items():
        named = [file for file in files if name in (file.name, file.stem)]
        if len(named) != 1 or named[0] in found:
            raise ScenarioError(f"{name!r} must name one file, and once, as {files[0].name!r} does", "positions")
        try:
            bare = isinstance(place, Real) and not isinstance(place, bool)
            found[named[0]] = metres(place) * (metres_per(unit) if bare and unit else 1.0)
        except (ValueError, TypeError):
            raise ScenarioError(f'{name!r} is at {place!r:.40}; write a length, as "12.5 mm"', "positions") from None
    return found


def positions_from_names(files: list[Path], unit: str | None) -> tuple[Floats, str]:
    """Each file's position in metres, and the units in which the names give them.

    The position is the number that has a unit of length. With `unit` stated, it may be the only number that differs.
    The names must be worded alike, and nothing beside the position may be a sign or a part of it.

    >>> positions_from_names([Path("run2_x12p5mm.s2p"), Path("run2_x2cm.s2p")], None)
    (array([0.0125, 0.02  ]), 'cm and mm')
    """
    try:
        found = _position_of_each(files, unit)
        for number in found:
            _check_whole(number, found)
        for number in found:
            if number.wording != found[0].wording:
                raise ScenarioError(f"{found[0].name!r} and {number.name!r} differ in more than their numbers")
        units = [_unit_of(number, unit) for number in found]
    except ScenarioError as error:
        stated = f'channel = {{ file = "{files[0].parent.name}", positions = {{ "{files[0].name}" = "… mm", … }} }}'
        raise ScenarioError(
            f"{error}; name each file by its distance from the feed, as in x_12.5mm.s2p, or state them all: {stated}"
        ) from None
    x = np.array([number.value * metres_per(name) for number, name in zip(found, units, strict=True)])
    return x, " and ".join(sorted(set(units)))


def _words(text: str) -> list[str]:
    return words(text.replace(".", "_"))


def _numbers(file: Path) -> list[_Number]:
    stem, found = file.stem, []
    for match in _NUMBER.finditer(stem):
        digits, gap, word = match.groups()
        rest = stem[match.end() + len(gap) + len(word) :]
        word = word.lower()
        is_unit = is_length(word) and not (gap and word == "in" and rest)  # as in scan_3_in_lab
        after = rest if is_unit else stem[match.end() :]
        found.append(_Number(file.name, stem[: match.start()], digits, word, after, word if is_unit else None))
    return found


def _position_of_each(files: list[Path], unit: str | None) -> list[_Number]:
    numbers = [_numbers(file) for file in files]
    lengths = [[number for number in row if number.unit] for row in numbers]
    if not any(lengths) and unit is None:
        raise ScenarioError(
            f"the name {files[0].name!r} gives no position with a unit. If its number is one, and no running number, "
            'add unit = "mm" or the like'
        )
    rows = lengths if any(lengths) else numbers
    for file, row in zip(files, rows, strict=True):
        if not row or len(row) != len(rows[0]):
            raise ScenarioError(f"{file.name!r} gives no position as the other names do, and may not belong here")
    columns = [list(column) for column in zip(*rows, strict=True)]
    if len(columns) == 1:
        return columns[0]
    varying = [column for column in columns if len({(number.value, number.unit) for number in column}) > 1]
    if len(varying) == 1 and (varying[0][0].unit is None or names_positions(varying[0][0].label)):  # not 1m_50cm
        return varying[0]
    raise ScenarioError(f"cannot tell which number in {files[0].name!r} is the position")


def _check_whole(number: _Number, every: list[_Number]) -> None:
    """Refuse a position beside which stands what may be its sign, or another part of it."""
    if re.search(r"(?<![^\W_])-$|[−–—]$", number.before) or any(map(_SIGN.fullmatch, _words(number.name))):
        raise ScenarioError(f"{number.name!r} seems to give a negative position")
    thousands = re.fullmatch(r"[1-9]\d{0,2},\d{3}", number.digits)
    if thousands or not _begins_clearly(number, every) or not _ends_clearly(number, every):
        raise ScenarioError(f"the position in {number.name!r} can be read in two ways, or only in part")


def _begins_clearly(number: _Number, every: list[_Number]) -> bool:
    """Not as in `p3mm`, `.5mm`, `12d5mm` or `d12_5mm`."""
    before, label = number.before.lower(), number.label
    if _MARK.fullmatch(label) or before.endswith((".", ",", "'", "·")):
        return False
    if before[-1:].isalpha():
        return bool(_LABEL.fullmatch(label) or is_length(label)) and not before.removesuffix(label)[-1:].isdigit()
    if not label.isdigit() or _OTHER_NUMBER.search(before):
        return True
    has_decimal_mark = any(not other.digits.isdigit() for other in every)
    is_constant = all(other.label == label for other in every)
    return is_constant and (has_decimal_mark or bool(_COUNTED.search(before)))


def _ends_clearly(number: _Number, every: list[_Number]) -> bool:
    """Not as in `1m50`, `1m_50` or `x12_5`. A count that follows the unit alike in every name is harmless."""
    if not re.match(r"\d|[\W_]\d{1,3}(?![^\W_])", number.after):
        return True
    return bool(number.unit) and number.after[0] in "_- (" and all(other.after == number.after for other in every)


def _unit_of(number: _Number, stated: str | None) -> str:
    if number.unit is None and number.word and (number.after[0].isalpha() or is_no_length(number.word)):
        raise ScenarioError(f"{number.word!r} in {number.name!r} is no known unit of length")
    ahead = number.label if is_length(number.label) and number.label != "in" else None
    unit = number.unit or ahead or stated or ""
    if stated is not None and metres_per(unit) != metres_per(stated):
        raise ScenarioError(f"{number.name!r} is in {unit}, but the scenario says {stated}")
    return unit
