"""A channel table from a folder of Touchstone files: each file's position, and its value at the carrier."""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import appending, stating
from pinchwave.scenario import ChannelTable, ScenarioError
from pinchwave.scenario.constants import SPEED_OF_LIGHT
from pinchwave.scenario.units import metres

from .labels import is_no_length, opens_with_position
from .touchstone import SAME_FREQUENCY, read_touchstone
from .vocabulary import PLAIN, POSITION, kind_named, metres_per, words

_SUFFIX = re.compile(r"\.(s\d{1,3}p|ts)", re.IGNORECASE)
_PARAMETER = re.compile(r"S(?:([1-9])([1-9])|([1-9]\d*)[,_]([1-9]\d*))", re.IGNORECASE)
_NUMBER = re.compile(r"\+?(\d+(?:[.,p]\d+)?(?:e[+-]?\d+)?)(?=([_ ]?)([^\W\d_]*))", re.IGNORECASE)
_LABEL = re.compile(rf"[xyzdl]|[xyz]pos|{POSITION.pattern}|(?=...)(?:{PLAIN.pattern})")  # may touch the number
_SIGN = re.compile(r"[xyzd]?(?:neg|negative?|minus|moins|menos)")
_MARK = re.compile(r"[xyzd]?[mnp]|pt|dot|point|[ck]omma")  # a sign or a decimal mark, if the number comes next
# A number that is plainly no whole part of the position: a date, a time, an S-parameter, or that of a run or a port.
_OTHER_NUMBER = re.compile(r"(\d{6}|\d\d[-_.]\d\d[-_.]\d{2,4})\D+$")
_COUNTED = re.compile(r"(?<![a-z])(s\d|(?:run|test|trial|scan|meas|port|ant|tx|rx|ch|room|v|wr)0*)[1-9]\d*\D+$")
_TITLE = re.compile(r"(?<![^\W_])([^\W\d_]{2,})$")  # as in sweep10mm
_SHORTEST_SCAN = 1e-3  # metres, too little for the files of a folder to span
_GUIDE_INDEX = 2.0  # above the n_eff of polymer guides, so that it bounds the delay along one
_WINDOW = 6  # frequencies about the carrier: a cubic takes four, and the others test it
_TOLERANCE = 0.05  # of the magnitude, for a point left out; between points a cubic errs several times less
_LEAD = 0.1  # turns a step by which noise or an echo may make the phase seem to advance


def read_folder(
    folder: Path,
    frequency: float,
    unit: str | None = None,
    columns: Sequence[str] | None = None,
    positions: Mapping[str, float | str] | None = None,
) -> tuple[Floats, Complexes, str]:
    """The rising positions (N,) in metres, the coefficients (N, antennas) at `frequency`, and how they were read.

    The other arguments are those of `load_channel`. Errors name the file at fault, but not the folder.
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
    h, steps, turns = np.moveaxis(np.array(rows), -1, 0)  # each is files × antennas
    for n, name in enumerate(names):
        if not h[:, n].any():
            raise ScenarioError(f'{name} is zero in every file; name the one that was measured: columns = ["S12"]')
        _check_delays(x, steps[:, n].real, turns[:, n].real)
    table = ChannelTable(x, h, lambda n: files[n].name)
    verb = "interpolated to" if steps.any() else "at"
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
        mend = stating(file.parent, f"columns = [{example}]")
        raise ScenarioError(f"{doubt}; state the S-parameter of each antenna, as in {mend}")
    if (highest := max(map(max, ports)) + 1) > count:
        raise ScenarioError(f"has no port {highest}, only {count}; change columns")
    if any(port >= driven for _, port in ports):
        raise ScenarioError("holds only S11 and S21; change columns")


class Reading(NamedTuple):
    """One S-parameter at the carrier."""

    value: complex
    step: float = 0.0  # Hz between the frequencies on either side; 0 if the carrier itself was measured
    turns: float = 0.0  # by which the phase falls over that step


def at_carrier(frequencies: Floats, values: Complexes, carrier: float, position: float) -> Reading:
    """The value at `carrier` of a sweep over rising `frequencies` (Hz), taken `position` metres from the feed.

    Between frequencies, the main delay is taken out, a cubic is laid through what is left, and the delay is put back.

    >>> f = np.linspace(27.9e9, 28.1e9, 10)  # 0.67 turns a step
    >>> h = at_carrier(f, 1e-3 * np.exp(-2j * np.pi * f * 30e-9), 28e9, 1.0).value
    >>> round(h.real, 9), abs(round(h.imag, 9))
    (0.001, 0.0)
    """
    offsets = frequencies - carrier
    nearest = np.abs(offsets).argmin()
    if abs(offsets[nearest]) <= SAME_FREQUENCY * carrier:
        return Reading(complex(_known(values[nearest : nearest + 1])[0]))
    mend = f'measure at the carrier, or set frequency = "{frequencies[nearest] / 1e9:.12g} GHz", the nearest measured'
    if not offsets[0] < 0 < offsets[-1]:
        span = f"{frequencies[0] / 1e9:.9g} to {frequencies[-1] / 1e9:.9g} GHz"
        raise ScenarioError(f"the carrier, {carrier / 1e9:.9g} GHz, is outside the sweep, {span}; {mend}")
    above = int(np.searchsorted(offsets, 0))
    start = max(0, min(above - _WINDOW // 2, len(offsets) - _WINDOW))
    step = float(offsets[above] - offsets[above - 1])
    u, h = offsets[start : start + _WINDOW] / step, _known(values[start : start + _WINDOW])
    if not h.any():
        return Reading(0j)
    coarse = f"the carrier lies between points {step / 1e6:.4g} MHz apart"
    if len(h) < _WINDOW - 1:
        raise ScenarioError(f"{coarse}, and {len(h)} points are too few to interpolate; {mend}")
    size = float(np.sqrt(np.mean(np.abs(h) ** 2)))
    # No sweep shows whole turns between its points, so they are ruled out by the length that the path may have.
    path = _GUIDE_INDEX * abs(position) + SPEED_OF_LIGHT / carrier / (4 * np.pi * size)
    if step * path / SPEED_OF_LIGHT > 1 - _LEAD:
        raise ScenarioError(f"{coarse}, over which a path of {path:.3g} m turns the phase too far to follow; {mend}")
    lag = (h[:-1] * h[1:].conj())[np.isclose(np.diff(u), 1, rtol=0.05)].sum()
    turns = float((np.angle(lag) / (2 * np.pi) + _LEAD) % 1 - _LEAD)
    slow = h * np.exp(2j * np.pi * turns * u)
    misses = [_cubic(np.delete(u, n) - u[n], np.delete(slow, n)) - slow[n] for n in np.argsort(np.abs(u))[:2]]
    if not np.abs(misses).max() <= _TOLERANCE * size:
        raise ScenarioError(f"{coarse}, and echoes or noise change the value too fast to interpolate; {mend}")
    return Reading(_cubic(u, slow), step, turns)


def _known(values: Complexes) -> Complexes:
    if np.isnan(values).any():
        raise ScenarioError(
            "at or beside the carrier, a value is no number, or a frequency is repeated with values that disagree; "
            "export one sweep, with one value for each frequency"
        )
    return values


def _cubic(u: Floats, values: Complexes) -> complex:
    """The value at 0 of the cubic through the four nearest points."""
    near = np.argsort(np.abs(u))[:4]
    return complex(np.linalg.solve(np.vander(u[near]), values[near])[-1])


def _check_delays(positions: Floats, step: Floats, turns: Floats) -> None:
    """Refuse delays that jump between neighbours, as when cables add whole turns to a step at some positions only."""
    order = [n for n in np.argsort(positions) if step[n]]
    paths, ranges = SPEED_OF_LIGHT * turns[order] / step[order], SPEED_OF_LIGHT / step[order]
    if (np.abs(np.diff(paths)) > (_GUIDE_INDEX + 1) * np.diff(positions[order]) + ranges[1:] / 2).any():
        raise ScenarioError(
            "the delay jumps between neighbouring positions, so the sweep is too coarse to interpolate; "
            "measure at the carrier, or set frequency to one that was measured"
        )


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
    stated = stating(files[0].parent, f'positions = {{ "{files[0].name}" = "… mm", … }}')
    with appending(f"name each file by its distance from the feed, as in x_12.5mm.s2p, or state them all: {stated}"):
        found = _position_of_each(files, unit)
        for number in found:
            _check_whole(number, found)
        if other := next((number for number in found if number.wording != found[0].wording), None):
            raise ScenarioError(f"{found[0].name!r} and {other.name!r} differ in more than their numbers")
        units = [_unit_of(number, unit) for number in found]
    x = np.array([number.value * metres_per(name) for number, name in zip(found, units, strict=True)])
    return x, " and ".join(sorted(set(units)))


def _numbers(file: Path) -> list[_Number]:
    stem, found = file.stem, []
    for match in _NUMBER.finditer(stem):
        digits, gap, word = match.groups()
        rest = stem[match.end() + len(gap) + len(word) :]
        word = word.lower()
        is_unit = kind_named(word) == "length" and not (gap and word == "in" and rest)  # as in scan_3_in_lab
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
    begins_clearly = _begins_clearly(number, every) or _follows_title(number, every)
    if thousands or not begins_clearly or not _ends_clearly(number, every):
        raise ScenarioError(f"the position in {number.name!r} can be read in two ways, or only in part")


def _begins_clearly(number: _Number, every: list[_Number]) -> bool:
    """Not as in `p3mm`, `.5mm`, `12d5mm` or `d12_5mm`."""
    before, label = number.before.lower(), number.label
    if _MARK.fullmatch(label) or before.endswith((".", ",", "'", "·")):
        return False
    if before[-1:].isalpha():
        return (
            bool(_LABEL.fullmatch(label) or kind_named(label) == "length")
            and not before.removesuffix(label)[-1:].isdigit()
        )
    if not label.isdigit() or _OTHER_NUMBER.search(before):
        return True
    has_decimal_mark = any(not other.digits.isdigit() for other in every)
    is_constant = all(other.label == label for other in every)
    return is_constant and (has_decimal_mark or bool(_COUNTED.search(before)))


def _follows_title(number: _Number, every: list[_Number]) -> bool:
    """Whether several names open alike with a word of their own, as `sweep10mm` does.

    If its end were a sign or a decimal mark, all files would be behind the feed or within a millimetre.
    After a word for the position, as in `probep5mm`, even that is possible.
    """
    title = _TITLE.search(number.before.lower())
    if not title or len(every) == 1 or any(other.before != number.before for other in every):
        return False
    is_own = not re.fullmatch(f"(?:{_LABEL.pattern})?(?:{_MARK.pattern}|{_SIGN.pattern})?", title[1])
    return is_own and not kind_named(title[1]) and metres_per(number.unit or "m") <= _SHORTEST_SCAN


def _ends_clearly(number: _Number, every: list[_Number]) -> bool:
    """Not as in `1m50`, `1m_50` or `x12_5`. A count that follows the unit alike in every name is harmless."""
    if not re.match(r"\d|[\W_]\d{1,3}(?![^\W_])", number.after):
        return True
    return bool(number.unit) and number.after[0] in "_- (" and all(other.after == number.after for other in every)


def _unit_of(number: _Number, stated: str | None) -> str:
    if number.unit is None and number.word and (number.after[0].isalpha() or is_no_length(number.word)):
        raise ScenarioError(f"{number.word!r} in {number.name!r} is no known unit of length")
    ahead = number.label if kind_named(number.label) == "length" and number.label != "in" else None
    unit = number.unit or ahead or stated or ""
    if stated is not None and metres_per(unit) != metres_per(stated):
        raise ScenarioError(f"{number.name!r} is in {unit}, but the scenario says {stated}")
    return unit
