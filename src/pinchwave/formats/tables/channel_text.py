"""Channel tables in delimited text."""

import itertools
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pinchwave.formats.text import read_text
from pinchwave.scenario import ChannelTable, ScenarioError, ScenarioWarning

from .channel_columns import coefficients, role
from .channel_physics import looks_polar
from .delimited import Sheet, read_sheet
from .labels import known_words, length_name, names_position, position_column, stated_unit, words
from .vocabulary import FREQUENCY, PARTS, unit_named

_OPTION = r"(?:[kmgt]?hz|[syzgh]|db|ma|ri|r(?:[ \t]*[-+.\d][-+.\dej]*)+)"
_TOUCHSTONE = re.compile(
    rf"^[ \t]*(?:#[ \t]*(?:{_OPTION}(?![^\s!])[ \t]*){{1,6}}(?:!.*)?$|\[(?:number of ports|network data)\])"
    r"|^!.*\n#[ \t]*$",  # an option line that keeps every default
    re.IGNORECASE | re.MULTILINE,
)
_ROLES = "choosing from position, re, im, complex, mag, db, loss_db, deg, rad and skip"
_UNITS = 'choosing from m, cm, mm, in, a length such as "2.5 mm", and "lambda" for free-space wavelengths'
_OTHER_COLUMNS = ("h", "complex")  # what `columns` may call a column that holds a whole coefficient
_NOT_LINEAR = re.compile(r"db\w*|de[cz]ibels?|log\w*|squared?|power")
_HIGHEST = 1e5  # a first column that never falls below this is in hertz, since no guide is so long even in millimetres


def read_channel_text(path: Path, unit: float | None, columns: list[str] | None) -> tuple[ChannelTable, str]:
    """The table in a text file, and how it was read. A stated `unit` (in metres) or `columns` replace the header's."""
    text = read_text(path, known_words)
    if _TOUCHSTONE.search(text) or re.fullmatch(r"\.[syzgh]\d+p", path.suffix.lower()):
        raise ScenarioError(
            "is a Touchstone file: a frequency sweep at one place, which holds no positions; put one such file for"
            ' each position in a folder, and name that, as in channel = "measurements"'
        )
    sheet = read_sheet(text, 2)
    if (width := sheet.values.shape[1]) < 2:
        raise ScenarioError("has one column only; give the positions and then the coefficients")
    with _mended(path, _example(sheet), _ROLES):
        names = _stated_names(sheet, columns) if columns else sheet.header or [""] * width
        place, others = _stated_places(names) if columns else _places(sheet, names)
        if sheet.values[:, place].imag.any() or not others:
            raise ScenarioError("needs a column of real positions and then the coefficients")
    with _mended(path, 'unit = "cm"', _UNITS):
        unit = unit or (stated_unit(names[place]) if columns else None) or _unit_in_file(sheet, place)
    with _mended(path, _example(sheet), _ROLES):
        kinds, described = [sheet.is_complex[n] for n in others], position_column(names) is not None
        h = coefficients([names[n] for n in others], sheet.values[:, others], kinds, bool(columns), described)
        if not columns and not any(kinds) and not any(role(names[n])[0] for n in others):
            _check_remarks(sheet)
        if not columns:
            _check_remarked_units(sheet, any(role(names[n])[0] == "bare_mag" for n in others))
    if h.doubt:
        warnings.warn(f"{path}: {h.doubt}", ScenarioWarning, stacklevel=3)
    with np.errstate(over="ignore"):
        x = sheet.values[:, place].real * (unit or 1.0)
    table = ChannelTable(x, h.values, lambda row: f"line {sheet.lines[row]}")
    passed = len(sheet.text_columns) + width - len(others) - 1
    skipped = f", {passed} other column{'s' * (passed > 1)} passed over" if passed else ""
    return table, f"positions in {length_name(unit)}, {h.how}{skipped}"


@contextmanager
def _mended(path: Path, keys: str, choices: str) -> Iterator[None]:
    """Add to a refusal how the scenario can settle the matter."""
    try:
        yield
    except ScenarioError as error:
        if "frequency sweep" in error.cause:
            raise ScenarioError(f"{error}; give one row a position, or a folder of Touchstone files") from None
        stated = f'channel = {{ file = "{path.name}", {keys} }}'
        raise ScenarioError(f"{error}; mend the header, or state what is meant, as in {stated}, {choices}") from None


def _example(sheet: Sheet) -> str:
    """A value of `columns` that fits the table's width and the look of its last two columns."""
    count, (size, angle) = sheet.values.shape[1] - 1, sheet.values[:, -2:].real.T
    pair = ["re", "im"]
    if looks_polar(size[:, None], angle[:, None], named=False):
        pair = ["db" if (size < 0).any() else "mag", "deg" if np.abs(angle).max() > 2 * np.pi else "rad"]
    rest = ["skip"] * (count % 2) + pair * (count // 2)
    if any(sheet.is_complex):
        rest = ["complex" if is_complex else "skip" for is_complex in sheet.is_complex[1:]]
    names = [f'"{name}"' for name in ["position", *rest]]
    return f"columns = [{', '.join(names[:9] + ['…'] * (count > 8))}]"


def _stated_names(sheet: Sheet, columns: list[str]) -> list[str]:
    """The scenario's names for the columns of numbers. It may list the columns of text too."""
    width = sheet.values.shape[1]
    if len(columns) == width + len(sheet.text_columns):
        return [name for n, name in enumerate(columns) if n not in sheet.text_columns]
    if len(columns) != width:
        raise ScenarioError(f"has {width} columns of numbers, but columns lists {len(columns)}")
    return columns


def _stated_places(names: list[str]) -> tuple[int, list[int]]:
    places = [n for n, name in enumerate(names) if names_position(name)]
    if len(places) != 1:
        raise ScenarioError(f"columns must name one position, and names {len(places)}")
    others = [n for n, name in enumerate(names) if n != places[0] and name.lower() not in ("skip", "ignore", "-", "")]
    for n in others:
        if not role(names[n], stated=True)[0] and "".join(words(names[n])[:1]) not in _OTHER_COLUMNS:
            raise ScenarioError(f"{names[n]!r:.60} in columns is unknown")
    return places[0], others


def _places(sheet: Sheet, names: list[str]) -> tuple[int, list[int]]:
    """The position's column and the coefficients'. A leading column of row numbers is neither."""
    named = position_column(names)
    if named is None:
        worded = [n for n, name in enumerate(names) if names_position(name) and not sheet.is_complex[n]]
        named = worded[0] if len(worded) == 1 else None
    leading = np.sort(sheet.values[:, 0].real)
    counts = named is not None and np.array_equal(leading - leading[0], range(len(leading)))
    name = names[0].lower().strip(". ")
    is_index = name in ("index", "idx", "unnamed: 0") or (
        counts and name in ("", "n", "id", "row", "no", "nr", "point")
    )
    first = int(bool(sheet.header) and named != 0 and is_index and len(names) > 1)
    place = first if named is None else named
    return place, [column for column in range(first, len(names)) if column != place]


def _unit_in_file(sheet: Sheet, place: int) -> float | None:
    unit = sheet.unit(place)
    if unit is None and not (sheet.header and names_position(sheet.header[place])):
        opening = [line for line, text in sheet.remarks if _heads_a_sweep(words(text))]
        if opening or sheet.values[:, place].real.min() > _HIGHEST:
            where = f"by line {opening[0]}" if opening else "by its size"
            raise ScenarioError(f"{where}, the first column holds frequencies, and a frequency sweep has no positions")
    return unit


def _heads_a_sweep(found: list[str]) -> bool:
    """Whether a remark reads like `freq ReS11 ImS11`, and not like `frequency 28 GHz`."""
    return bool(found and FREQUENCY.fullmatch(found[0])) and any(_tells_of_columns(word) for word in found)


def _tells_of_columns(word: str) -> bool:
    unit = unit_named(word)
    is_part = len(word) > 1 and any(PARTS[part].fullmatch(word) for part in ("im", "mag", "phase"))
    return is_part or (unit is not None and unit.kind in ("db", "deg", "rad"))


def _check_remarks(sheet: Sheet) -> None:
    """Refuse to assume real and imaginary parts where a line that is no header says otherwise."""
    for line, text in sheet.remarks:
        found = words(text)
        free = [word for before, word in zip(["", *found], found, strict=False) if not before.isdecimal()]
        real = next((n for n, word in enumerate(free) if len(word) > 1 and PARTS["re"].fullmatch(word)), None)
        before_real = [word for word in free[:real] if _tells_of_columns(word)]
        if len(before_real) > 1 or (real is not None and any(map(PARTS["im"].fullmatch, before_real))):
            raise ScenarioError(
                f"line {line}, {text.strip()!r:.70}, tells of the columns, but is not one name for each"
            )


def _check_remarked_units(sheet: Sheet, bare_magnitude: bool) -> None:
    """Refuse coefficients to which a remark gives a unit such as mV, or a magnitude that it says is not linear."""
    for line, text in sheet.remarks:
        found = words(text)
        of_parts = any(len(word) > 1 and part.fullmatch(word) for word in found for part in PARTS.values())
        units = [unit_named(word) for before, word in itertools.pairwise(found) if before in ("in", "en")]
        if of_parts and any(unit and unit.kind == "other" for unit in units):
            raise ScenarioError(f"line {line}, {text.strip()!r:.70}, gives the coefficients a unit that is not read")
        if bare_magnitude and any(map(PARTS["mag"].fullmatch, found)) and any(map(_NOT_LINEAR.fullmatch, found)):
            raise ScenarioError(f"line {line}, {text.strip()!r:.70}, may give the magnitude a scale")
