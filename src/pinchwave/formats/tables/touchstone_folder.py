"""A channel table from a folder of Touchstone files, one a position, which its name or the scenario gives."""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import appending
from pinchwave.scenario import ChannelTable, ScenarioError
from pinchwave.scenario.units import metres

from .carrier import Reading, at_carrier, check_delays
from .labels import is_no_length, opens_with_position
from .touchstone import read_touchstone
from .vocabulary import PLAIN, POSITION, is_length, metres_per, words

_SUFFIX = re.compile(r"\.(s\d{1,3}p|ts)", re.IGNORECASE)
_PARAMETER = re.compile(r"S(?:([1-9])([1-9])|([1-9]\d*)[,_]([1-9]\d*))", re.IGNORECASE)
_NUMBER = re.compile(r"\+?(\d+(?:[.,p]\d+)?(?:e[+-]?\d+)?)(?=([_ ]?)([^\W\d_]*))", re.IGNORECASE)
_LABEL = re.compile(rf"[xyzdl]|[xyz]pos|{POSITION.pattern}|(?=...)(?:{PLAIN.pattern})")  # may touch the number
_SIGN = re.compile(r"[xyzd]?(?:neg|negative?|minus|moins|menos)")
_MARK = re.compile(r"[xyzd]?[mnp]|pt|dot|point|[ck]omma")  # a sign or a decimal mark, if the number comes next
# A number that is plainly no whole part of the position: a date, a time, an S-parameter, or that of a run or a port.
_OTHER_NUMBER = re.compile(r"(\d{6}|\d\d[-_.]\d\d[-_.]\d{2,4})\D+$")
_COUNTED = re.compile(r"(?<![a-z])(s\d|(?:run|test|trial|scan|meas|port|ant|tx|rx|ch|room|v)0*)[1-9]\d*\D+$")


def read_folder(
    folder: Path,
    frequency: float,
    unit: str | None = None,
    columns: Sequence[str] | None = None,
    positions: Mapping[str, float | str] | None = None,
) -> tuple[Floats, Complexes, str]:
    """Read the Touchstone files in `folder` at the carrier `frequency`, in Hz.

    Each file's name gives its position, as in `x_12.5mm.s2p`, unless `positions` lists the files to read and theirs;
    `unit` is for bare numbers in either. `columns` names one S-parameter an antenna, and is S21 for two-ports if left
    out.

    Returns the rising positions (N,) in metres, the linear coefficients (N, antennas), and a phrase that says how they
    were read. Errors name the file at fault, but not the folder.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "x_15mm.s2p").write_text("# GHz S RI R 50\\n28 0 0 0.001 0 0 0 0 0\\n")
    ...     read_folder(Path(folder), 28e9)
    (array([0.015]), array([[0.001+0.j]]), 'S21 at 28 GHz from 1 Touchstone file, positions from the names in mm')
    """
    files, x, origin = _placed_files(folder, unit, positions)
    names = ["S21"] if columns is None else list(columns)
    ports, rows = _ports(names), []
    for file, position in zip(files, x, strict=True):
        try:
            frequencies, s = read_touchstone(file)
            _check_ports(file, s, ports, columns is not None)
            rows.append([at_carrier(frequencies, s[:, i, j], frequency, position) for i, j in ports])
        except ScenarioError as error:
            raise ScenarioError(f"{file.name}: {error}") from None
    for name, column in zip(names, zip(*rows, strict=True), strict=True):
        _check_column(name, x, list(column))
    table = ChannelTable(x, [[reading.value for reading in row] for row in rows], lambda n: files[n].name)
    verb = "interpolated to" if any(reading.step for row in rows for reading in row) else "at"
    source = f"{len(files)} Touchstone file{'s' * (len(files) > 1)}, positions {origin}"
    return table.positions, table.coefficients, f"{', '.join(names)} {verb} {frequency / 1e9:.9g} GHz from {source}"


def _placed_files(
    folder: Path, unit: str | None, positions: Mapping[str, float | str] | None
) -> tuple[list[Path], Floats, str]:
    """The files to read, their positions in metres, and where those come from."""
    files = sorted(file for file in folder.iterdir() if _SUFFIX.fullmatch(file.suffix) and file.name[0] != ".")
    if not files:
        raise ScenarioError("holds no Touchstone files, such as x_12.5mm.s2p; name the folder that holds them")
    if positions is None:
        x, units = _positions_from_names(files, unit)
        return files, x, f"from the names in {units}"
    stated = _stated_positions(files, positions, unit)
    return list(stated), np.array(list(stated.values())), f"as stated for {len(stated)} of the folder's {len(files)}"


def _ports(names: list[str]) -> list[tuple[int, ...]]:
    """The receiving and the driven port of each S-parameter, from 0."""
    matches = [_PARAMETER.fullmatch(str(name).strip()) for name in names]
    ports = [tuple(int(port) - 1 for port in match.groups() if port) for match in matches if match]
    if not names or len(set(ports)) < len(names):
        raise ScenarioError(f'columns = {names} must name distinct S-parameters, as in ["S21", "S31"] or ["S10,1"]')
    return ports


def _check_ports(file: Path, s: Complexes, ports: list[tuple[int, ...]], stated: bool) -> None:
    _, count, driven = s.shape
    if not stated and (count != 2 or file.suffix.lower() == ".s1p"):
        doubt, example = {
            1: ("is a one-port, which may be a reflection", '"S11"'),
            2: ("is named as a one-port, but has a second value, which may be S21", '"S21"'),
        }.get(count, (f"has {count} ports", '"S21", "S31"'))
        mend = f'channel = {{ file = "{file.parent.name}", columns = [{example}] }}'
        raise ScenarioError(f"{doubt}; state the S-parameter of each antenna, as in {mend}")
    if (highest := max(map(max, ports)) + 1) > count:
        raise ScenarioError(f"has no port {highest}, only {count}; change columns")
    if any(port >= driven for _, port in ports):
        raise ScenarioError("holds only S11 and S21; change columns")


def _check_column(name: str, x: Floats, readings: list[Reading]) -> None:
    if not any(reading.value for reading in readings):
        raise ScenarioError(f'{name} is zero in every file; name the parameter that was measured: columns = ["S12"]')
    check_delays(x, readings)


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
        return "".join(words(self.before)[-1:])

    @property
    def wording(self) -> list[str]:
        """The name's words and dashes, without its numbers."""
        return re.findall(r"[^\W\d_]+|-?#", f"{self.before}#{self.after}".lower())


def _stated_positions(files: list[Path], positions: Mapping[str, float | str], unit: str | None) -> dict[Path, float]:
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


def _positions_from_names(files: list[Path], unit: str | None) -> tuple[Floats, str]:
    """Each file's position in metres, and the units in which the names give them.

    The position is the number that has a unit of length. With `unit` stated, it may be the only number that differs.
    The names must be worded alike, and nothing beside the position may be a sign or a part of it.

    >>> _positions_from_names([Path("run2_x12p5mm.s2p"), Path("run2_x2cm.s2p")], None)
    (array([0.0125, 0.02  ]), 'cm and mm')
    """
    stated = f'channel = {{ file = "{files[0].parent.name}", positions = {{ "{files[0].name}" = "… mm", … }} }}'
    with appending(f"name each file by its distance from the feed, as in x_12.5mm.s2p, or state them all: {stated}"):
        found = _position_of_each(files, unit)
        for number in found:
            _check_whole(number, found)
        for number in found:
            if number.wording != found[0].wording:
                raise ScenarioError(f"{found[0].name!r} and {number.name!r} differ in more than their numbers")
        units = [_unit_of(number, unit) for number in found]
    x = np.array([number.value * metres_per(name) for number, name in zip(found, units, strict=True)])
    return x, " and ".join(sorted(set(units)))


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
    return _position_among([list(column) for column in zip(*rows, strict=True)])


def _position_among(columns: list[list[_Number]]) -> list[_Number]:
    """Of the first, the second and the later numbers of all names, those that are the positions."""
    if len(columns) == 1:
        return columns[0]
    varying = [column for column in columns if len({(number.value, number.unit) for number in column}) > 1]
    if len(varying) == 1 and (varying[0][0].unit is None or opens_with_position(varying[0][0].label)):  # not 1m_50cm
        return varying[0]
    raise ScenarioError(f"cannot tell which number in {columns[0][0].name!r} is the position")


def _check_whole(number: _Number, every: list[_Number]) -> None:
    """Refuse a position beside which stands what may be its sign, or another part of it."""
    if re.search(r"(?<![^\W_])-$|[−–—]$", number.before) or any(map(_SIGN.fullmatch, words(number.name))):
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
