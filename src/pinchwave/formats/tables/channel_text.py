"""A channel table in delimited text: what each column holds, and the coefficients that the columns make."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import read_text, stating, warn
from pinchwave.scenario import ChannelTable, ScenarioError

from . import vocabulary
from .delimited import Cells, Line, read_cells
from .labels import SCALE, bracketed, is_position, marked_words, names_position, stated_unit
from .polar import SAID, check_magnitude, check_phase, combined, has_polar_columns, looks_polar, swings
from .sheet import Numbers, Sheet, side_by_side, to_sheet
from .touchstone import is_touchstone
from .vocabulary import fold, kind_named, known_words, length_names, part_named, speaks_of, words

_ROLE_CHOICES = "choosing from position, re, im, complex, mag, db, loss_db, deg, rad and skip"
_UNIT_CHOICES = 'choosing from m, cm, mm, in, a length such as "2.5 mm", and "lambda" for free-space wavelengths'
_HIGHEST = 1e5  # a first column that never falls below this is in hertz, since no guide is so long even in millimetres
_FIRST = ("re", "mag", "bare_mag", "db", "loss_db")  # the roles that are paired with "im", "deg" or "rad"
# A square, a changed sign or an analyser's milli-units: the column is not the quantity that its other words name.
_ALTERED = re.compile(r"\^\s*2|²|\*\*\s*2|^[-−](?=\w)|(?<![a-z])(?:(?i:squared|lag|conj(?:ugated?)?)|[mμµ]U)(?![a-z])")
# A column's role, by the part and the kind of unit that its name states.
_ROLES = {(part, unit): part for part in ("re", "im", "") for unit in ("", "linear")} | {("mag", "linear"): "mag"}
_ROLES |= {(part, unit): unit for part in ("phase", "") for unit in ("deg", "rad")}
_ROLES |= {("mag", "db"): "db", ("", "db"): "db"}
_STATED_ROLES = {("mag", ""): "mag", ("loss", "db"): "loss_db"}  # which only the scenario may give


class _Half(NamedTuple):
    """A real column that holds one half of an antenna's coefficients."""

    name: str
    values: Floats
    role: str  # a key of SAID, or "" if the name tells nothing
    owner: tuple[str, ...]  # the rest of its name, which tells the antenna


def read_channel_text(path: Path, unit: float | None, names: Sequence[str] | None) -> tuple[ChannelTable, str]:
    """The table in a text file, and how it was read. A stated `unit` (in metres) or `names` replace the header's."""
    text = read_text(path, known_words)
    if is_touchstone(path, text):
        raise ScenarioError(
            "is a Touchstone file: a frequency sweep at one place, which holds no positions; put one such file for"
            ' each position in a folder, and name that, as in channel = "measurements"'
        )
    cells = read_cells(text, 2)
    sheet = to_sheet(cells)
    if len(sheet.columns) < 2:
        raise ScenarioError("has one column only; give the positions and then the coefficients")
    example = _example(sheet.columns)
    with _mended(path, example, _ROLE_CHOICES):
        position, others = _stated_columns(sheet, cells, names) if names else _own_columns(sheet.columns)
        if position.values.imag.any() or not others:
            raise ScenarioError("needs a column of real positions and then the coefficients")
    with _mended(path, 'unit = "cm"', _UNIT_CHOICES):
        unit = unit or (stated_unit(position.name) if names else None) or _unit_in_file(sheet, position.place)
    with _mended(path, example, _ROLE_CHOICES):
        h, how, doubt = coefficients(others, bool(names), is_position(position.name), sheet.remarks)
    if doubt:
        warn(f"{path}: {doubt}")
    with np.errstate(over="ignore"):
        x = position.values.real * (unit or 1.0)
    table = ChannelTable(x, h, lambda row: f"line {sheet.lines[row]}")
    passed = len(cells.columns) - len(others) - 1
    skipped = f", {passed} other column{'s' * (passed > 1)} passed over" if passed else ""
    return table, f"positions in {length_names([unit])}, {how}{skipped}"


@contextmanager
def _mended(path: Path, keys: str, choices: str) -> Iterator[None]:
    """Add to a refusal how the scenario can settle the matter."""
    try:
        yield
    except ScenarioError as error:
        if "frequency sweep" in error.cause:
            raise ScenarioError(f"{error}; give one row a position, or a folder of Touchstone files") from None
        mend = f"mend the header, or state what is meant, as in {stating(path, keys)}, {choices}"
        raise ScenarioError(f"{error}; {mend}") from None


def _example(columns: list[Numbers]) -> str:
    """A value of `columns` that fits the table's width and the look of its last two columns."""
    count, (size, angle) = len(columns) - 1, side_by_side(columns[-2:]).real.T
    pair = ["re", "im"]
    if looks_polar(size[:, None], angle[:, None], named=False):
        pair = ["db" if (size < 0).any() else "mag", "deg" if np.abs(angle).max() > 2 * np.pi else "rad"]
    rest = ["skip"] * (count % 2) + pair * (count // 2)
    if any(column.is_complex for column in columns):
        rest = ["complex" if column.is_complex else "skip" for column in columns[1:]]
    names = [f'"{name}"' for name in ["position", *rest]]
    return f"columns = [{', '.join(names[:9] + ['…'] * (count > 8))}]"


def _stated_columns(sheet: Sheet, cells: Cells, names: Sequence[str]) -> tuple[Numbers, list[Numbers]]:
    """The position's column and the coefficients', under the scenario's `names`. Those may cover columns of text."""
    if len(names) == len(cells.columns):
        names = [names[column.place - cells.columns[0].place] for column in sheet.columns]
    if len(names) != len(sheet.columns):
        raise ScenarioError(f"has {len(sheet.columns)} columns of numbers, but columns lists {len(names)}")
    columns = [column._replace(name=name) for column, name in zip(sheet.columns, names, strict=True)]
    positions = [column for column in columns if names_position(column.name)]
    if len(positions) != 1:
        raise ScenarioError(f"columns must name one position, and names {len(positions)}")
    return positions[0], [column for column in columns if column is not positions[0] and _is_used(column.name)]


def _is_used(name: str) -> bool:
    if name.lower() in ("skip", "ignore", "-", ""):
        return False
    if not _role(name, stated=True)[0] and words(name)[:1] not in (["h"], ["complex"]):
        raise ScenarioError(f"{name!r:.60} in columns is unknown")
    return True


def _own_columns(columns: list[Numbers]) -> tuple[Numbers, list[Numbers]]:
    """The position's column and the coefficients'. A leading column of row numbers is neither."""
    worded = [column for column in columns if names_position(column.name) and not column.is_complex]
    named = [column for column in columns if is_position(column.name)] or worded * (len(worded) == 1)
    if _numbers_the_rows(columns[0], bool(named)):
        columns = columns[1:]
    position = (named or columns)[0]
    return position, [column for column in columns if column is not position]


def _numbers_the_rows(column: Numbers, has_position: bool) -> bool:
    """By its name, or by a name such as `n` and its values if another column is named as the positions."""
    name, values = column.name.lower().strip(". "), np.sort(column.values.real)
    counts = has_position and np.array_equal(values - values[0], range(len(values)))
    return name in vocabulary.ROW_NUMBERS or (counts and name in ("", "n", "id", "row", "no", "nr", "point"))


def _unit_in_file(sheet: Sheet, place: int) -> float | None:
    own = next(column for column in sheet.columns if column.place == place)
    unit = sheet.unit(own)
    if unit is None and not names_position(own.name):
        opening = [line for line, text in sheet.remarks if _heads_a_sweep(words(text))]
        if opening or own.values.real.min() > _HIGHEST:
            where = f"by line {opening[0]}" if opening else "by its size"
            raise ScenarioError(f"{where}, the first column holds frequencies, and a frequency sweep has no positions")
    return unit


def _heads_a_sweep(found: list[str]) -> bool:
    """Whether a remark reads like `freq ReS11 ImS11`, and not like `frequency 28 GHz`."""
    return bool(found and vocabulary.FREQUENCY.fullmatch(found[0])) and any(_tells_of_columns(word) for word in found)


def _tells_of_columns(word: str) -> bool:
    return (len(word) > 1 and part_named(word) in ("im", "mag", "phase")) or kind_named(word) in ("db", "deg", "rad")


def coefficients(
    columns: list[Numbers], stated: bool = False, described: bool = False, remarks: Sequence[Line] = ()
) -> tuple[Complexes, str, str]:
    """The coefficients (rows × antennas) in these columns, how they were read, and a warning if that was assumed.

    `stated` tells that the names are the scenario's, which overrules the numbers' look and the `remarks`, and
    `described` that the position's column is named as such.
    """
    columns = _in_order(columns)
    halves, is_complex = _halves(columns, stated), any(column.is_complex for column in columns)
    roles, doubt = {"complex"} if is_complex else {half.role for half in halves}, ""
    if is_complex:
        h, how = _complex(columns, halves, stated), "complex coefficients"
    elif roles != {""}:
        h, how = _paired(halves, stated)
    elif stated:
        h, how = side_by_side(columns), "real coefficients"
    else:
        h, how, doubt = _unnamed(columns, described)
    if not stated:
        if roles <= {"complex", "re", "im"} and looks_polar(h.real, h.imag, named=True):
            raise ScenarioError("the real and imaginary parts look like magnitude and phase")
        for line in remarks:
            _check_remark(line, roles == {""}, "bare_mag" in roles)
    return h, how, doubt


def _in_order(columns: list[Numbers]) -> list[Numbers]:
    """Antennas go by their numbers, if every name has one."""
    numbers = {column.name: [float(digits) for digits in re.findall(r"\d+", column.name)] for column in columns}
    return sorted(columns, key=lambda column: numbers[column.name]) if all(numbers.values()) else columns


def _halves(columns: list[Numbers], stated: bool) -> list[_Half]:
    halves = [_Half(column.name, column.values.real, *_role(column.name, stated)) for column in columns]
    if any("r" in words(half.name) for half in halves):  # h_r and h_i, as against I and Q
        return [half._replace(role="im") if half.role == "re" and "i" in words(half.name) else half for half in halves]
    return halves


def _role(name: str, stated: bool = False) -> tuple[str, tuple[str, ...]]:
    """What a name says that its column holds ("" if nothing), and the words left to tell its antenna by.

    `stated` names come from the scenario, where a bare `mag` is linear. In a header its values must show that.

    >>> _role("S21 (dB)"), _role("Im(h2)")
    (('db', ('s', '21')), ('im', ('h', '2')))
    """
    bare = re.sub(r"(?i)\d+\s*[kmgt]hz|\bv/v\b", " ", name)  # the carrier, and a ratio
    bare = re.sub(r"(?<=\w)\((?:[fx]|\w+\.S\d\d)\)", " ", bare)  # H(f), and COMSOL's real(emw.S21)
    bare = re.sub(r"(?i)(?<![a-z])log[-_. ]*mag(?:nitude)?|(?<![a-z])mlog(?![a-z])", " logmag ", bare)
    found = words(re.sub(r"(?i)in[- _]phase", "inphase", bare))
    parts, ignored = _parts_among(found), set[str]()
    if {"re", "im"} & set(parts.values()) and not bracketed(bare):  # then `min` or `pl` only names the antenna
        parts = {word: part for word, part in parts.items() if word not in ("pl", "il", "att", "mod")}
        ignored = {"length", "time"}
    units = _units_among(found, ignored)
    refusal = f"column {name!r:.60} is not a coefficient"
    if is_position(name) or found[:1] in (["y"], ["z"]):
        raise ScenarioError(f"{refusal}, and a table has one position, along the guide")
    if doubts := _strange_words(name, bare, {*parts, *units}) + _strange_scales(name, units):
        raise ScenarioError(f"{refusal} in a known unit: {doubts[0]!r:.40} is not understood")
    owner = tuple(word for word in found if word not in {*parts, *units, "in"})
    if (held := _role_of({*parts.values(), *["mag"] * ("|" in name)}, units, owner, stated)) is None:
        raise ScenarioError(f"{refusal} as it stands: a magnitude needs (dB) or (linear), and a phase (deg) or (rad)")
    return held, owner


def _parts_among(found: list[str]) -> dict[str, str]:
    """The part that each word names. A letter, as in `h_i`, counts only if it is the last and no word says more."""
    parts = {word: part for word in found if (part := part_named(word))}
    return {word: part for word, part in parts.items() if len(word) > 1} or dict(list(parts.items())[-1:])


def _units_among(found: list[str], ignored: set[str]) -> dict[str, str]:
    """The kind of each unit. S names a parameter, and m an antenna."""
    kinds = {word: kind_named(word) for word in found if word not in ("s", "in", "m")}
    return {word: kind for word, kind in kinds.items() if kind and kind not in ignored}


def _strange_words(name: str, bare: str, known: set[str]) -> list[str]:
    """The unknown words that stand where a unit would. The argument of a function, as in Re(gain), is none."""
    strange = [word for word in marked_words(bare) if word not in known and not _is_plain(word)]
    call = re.fullmatch(r"(\w+)[({]\w+[)}]", fold(name).strip())
    return [] if call and call[1] in known and strange != ["v"] else strange


def _strange_scales(name: str, units: dict[str, str]) -> list[str]:
    """What says that a column is in another unit than a coefficient's, is scaled, or is a power."""
    found = [word for word, kind in units.items() if kind not in ("db", "linear", "deg", "rad")]
    found += re.findall("%", name) + ([name] if SCALE.search(fold(name)) else []) + _ALTERED.findall(name)
    return found + (
        vocabulary.POWER.findall(name.lower()) if {"db", "linear"} & set(units.values()) == {"linear"} else []
    )


def _role_of(parts: set[str], units: dict[str, str], owner: tuple[str, ...], stated: bool) -> str | None:
    key = " ".join(parts), " ".join(set(units.values()))
    if stated and key in _STATED_ROLES:
        return _STATED_ROLES[key]
    if key == ("mag", ""):
        return "bare_mag" if all(len(word) == 1 or _is_plain(word) for word in owner) else None  # not `log10 mag`
    return "mag" if key == ("", "linear") and "linmag" in units else _ROLES.get(key)


def _is_plain(word: str) -> bool:
    return word == "s" or word.isdecimal() or bool(vocabulary.PLAIN.fullmatch(word) or vocabulary.UNIT.fullmatch(word))


def _stem(name: str) -> str:
    return re.sub(r"\d+", "", name)


def _complex(columns: list[Numbers], halves: list[_Half], stated: bool) -> Complexes:
    stems = {_stem(column.name) for column in columns if column.is_complex and column.name}
    roles = {""} if stated else {"", "re", "im"}
    for column, half in zip(columns, halves, strict=True):
        which = repr(column.name or column.place)
        if half.role not in roles:
            raise ScenarioError(f"column {which} is not a coefficient, though the table holds complex numbers")
        if not column.is_complex and column.values.any() and _stem(column.name) not in stems:
            raise ScenarioError(f"column {which} is real among complex ones; skip it, or write its values as 1+0i")
    return side_by_side(columns)


def _paired(halves: list[_Half], stated: bool) -> tuple[Complexes, str]:
    pairs = _partners(halves)
    if 2 * len(pairs) != len(halves) or any((a.role == "re") != (b.role == "im") for a, b in pairs):
        cause = "are not real and imaginary pairs, nor pairs of magnitude and phase"
        raise ScenarioError(f"the columns {[half.name for half in halves]!r:.200} {cause}")
    how = " or ".join(dict.fromkeys(f"{SAID[a.role]} and {SAID[b.role]}" for a, b in pairs))
    return np.column_stack([_antenna(a, b, stated) for a, b in pairs]), how


def _partners(halves: list[_Half]) -> list[tuple[_Half, _Half]]:
    """Each antenna's two columns: by the rest of their names, or by the numbers in them, or else in their order."""
    first = [half for half in halves if half.role in _FIRST]
    second = [half for half in halves if half.role in ("im", "deg", "rad")]
    for counts in bool, str.isdecimal:
        owners = [tuple(filter(counts, half.owner)) for half in first]
        partners = {tuple(filter(counts, half.owner)): half for half in second}
        if len(partners) == len(second) == len(first) and set(partners) == set(owners):
            return list(zip(first, map(partners.__getitem__, owners), strict=True))
    return list(zip(first, second, strict=False))


def _antenna(a: _Half, b: _Half, stated: bool) -> Complexes:
    if a.role == "bare_mag" and a.owner.count("2") > b.owner.count("2"):
        raise ScenarioError(f"column {a.name!r} may be the square of a magnitude")
    check_magnitude(a.name, a.role, a.values, stated)
    if not stated:
        check_phase(b.name, b.role, b.values)
    return combined(a.values, a.role, b.values, b.role)


def _unnamed(columns: list[Numbers], described: bool) -> tuple[Complexes, str, str]:
    """Real columns whose names, if any, tell nothing: their coefficients, how they were read, and what is in doubt."""
    names, real = [column.name for column in columns], side_by_side(columns).real
    which = f"columns {names!r:.200}" if any(names) else "columns"
    if has_polar_columns(real):
        raise ScenarioError(f"the {which} look like magnitude and phase, or decibels, in units that are not given")
    if swept := [name for name in names if speaks_of(vocabulary.FREQUENCY, name)]:
        raise ScenarioError(f"column {swept[0]!r} is not a coefficient, and a table is for one frequency")
    alike = len(set(map(_stem, names))) == 1
    if not (described and all(names)):
        return _assumed_pairs(names, real, which, alike)
    if not alike or len(set(names)) < len(names):
        raise ScenarioError(f"cannot tell what the real {which} hold")
    doubt = "holds real numbers only, read as one column an antenna; if they are pairs, name them re1, im1"
    return real.astype(complex), "real coefficients", doubt


def _assumed_pairs(names: list[str], real: Floats, which: str, alike: bool) -> tuple[Complexes, str, str]:
    """Only the numbers can speak for this reading, if the names are unknown words."""
    if len(names) % 2:
        raise ScenarioError(f"has {len(names)} real columns of coefficients, which make no pairs")
    if not alike and max(map(len, names)) > 2 and not swings(real):
        raise ScenarioError(f"cannot tell what the real {which} hold")
    doubt = f"the {which} are read as position, re1, im1, re2, im2 and so on; add that header to confirm it"
    h = combined(real[:, ::2], "re", real[:, 1::2], "im")
    return h, "real and imaginary parts (assumed)", "" if alike and len(names) == 2 else doubt


def _check_remark(line: Line, assumed: bool, bare_magnitude: bool) -> None:
    """Refuse a remark that speaks against parts that are `assumed`, against a bare magnitude, or of a unit as mV."""
    found, which = words(line[1]), f"line {line[0]}, {line[1].strip()!r:.70},"
    if assumed and _lists_other_columns(found):
        raise ScenarioError(f"{which} tells of the columns, but is not one name for each")
    parts = {part_named(word) for word in found if len(word) > 1} - {None}
    if parts and any(kind_named(word) == "other" for before, word in pairwise(found) if before in ("in", "en")):
        raise ScenarioError(f"{which} gives the coefficients a unit that is not read")
    if bare_magnitude and "mag" in parts and any(map(vocabulary.NOT_LINEAR.fullmatch, found)):
        raise ScenarioError(f"{which} may give the magnitude a scale")


def _lists_other_columns(found: list[str]) -> bool:
    """Whether a remark names columns that are not a real and then an imaginary part."""
    free = [word for before, word in pairwise(["", *found]) if not before.isdecimal()]
    real = next((n for n, word in enumerate(free) if len(word) > 1 and part_named(word) == "re"), None)
    before_real = list(filter(_tells_of_columns, free[:real]))
    return len(before_real) > 1 or (real is not None and "im" in map(part_named, before_real))
