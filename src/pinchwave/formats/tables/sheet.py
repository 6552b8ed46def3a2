"""The numbers in a table of text, and the unit that its header, titles and comments state for them."""

import re
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import warn
from pinchwave.scenario import ScenarioError

from .delimited import Cells, Column, Line, is_text, number
from .labels import is_position, is_unit_cell, stated_unit, unknown_ending
from .vocabulary import POSITION, UNIT, Unit, fold, is_plain, pieces, speaks_of, unit_named, words

_WORD = r"[^\W\d_]+"
_SIGNATURE = re.compile(r"\b(?i:by|par|por|von|operator|author|initials)\W+(?:[A-Z]\.\s*)*[A-Z]\w+")
# A number that owns no unit after it, as in `Scan 3 (mm)`.
_SERIAL = re.compile(r"(?i)\b(?:run|scan|table|test|sheet|trial|measurement|no)\W*\d+(?=\s*[(\[])|\d+\s*[:,;](?!\d)")
_POWER_OF_TEN = r"(?:1(?:\.0*)?e[-+]?0*[1-9]|10\s*\^|100+\b(?!\s*[^\W\d]))"
_COUNTED = re.compile("[kmgt]?hz|points|samples|positions|rows")  # what follows the number in `x in mm, 28 GHz`
_SCALED = re.compile(
    rf"(?:{UNIT.pattern})\s*(?:[:=]|of)\s*[\d.,e-]+\s*[cmμu]?m\b"  # unit = 0.1 mm
    rf"|\b(?:{POSITION.pattern})s? in (?:0[.,]0*1|1e-\d+|10)\s*[cmμu]?m\W*$"  # x in 1e-3 m
    rf"|(?:[^\W\d] +[x×*]|\b(?:scale|scale factor|(?:scaled|multiplied|divided) by)\s*[:=]?)\s*{_POWER_OF_TEN}"
)
_LARGEST = 1e300  # beyond which a change of unit may overflow
_COARSE_STEP = 0.5  # metres. Tables and placements have closer neighbours than this, but not in a smaller unit
_LONG_GUIDE = 100.0  # metres, beyond any room


class Numbers(NamedTuple):
    """One column of numbers."""

    place: int  # counted from 1
    name: str  # with its unit; empty without a header
    values: Complexes
    is_complex: bool  # whether a cell has i or j


class Sheet(NamedTuple):
    """The columns of numbers in a table, and all else that its file says."""

    columns: list[Numbers]
    lines: list[int]  # each row's line in the file
    remarks: list[Line]  # titles, comments, and the cells of text that may state a unit

    def unit(self, column: Numbers, kind: str = "length") -> float | None:
        """A column's unit in metres, or seconds for the kind `time`, from its name or else from the remarks."""
        if (own := stated_unit(column.name, kind)) is None:
            return self._remarked_unit(column, kind)
        keyed = [remark for remark in self.remarks if any(map(UNIT.fullmatch, words(remark[1])[:1]))]
        if remarked_unit(keyed, kind)[0] not in (None, own):
            raise ScenarioError(f"line {keyed[0][0]} and column {column.name!r:.60} state different units")
        return own

    def _remarked_unit(self, column: Numbers, kind: str) -> float | None:
        remarked, doubts = remarked_unit(self.remarks, kind)
        if word := unknown_ending(column.name):
            doubts.append(f"column {column.name!r:.60} ends in {word!r:.40}, which is not a known unit of {kind}")
        if doubts and kind != "length":
            raise ScenarioError(doubts[0])
        if doubts and remarked is None:
            positions = [column] if len(self.lines) > 1 else self.columns
            weigh_doubt(side_by_side(positions).real, doubts[0])
        return remarked

    def in_metres(self, columns: list[Numbers], stated: float | None = None) -> tuple[Floats, list[float | None]]:
        """Columns of lengths (rows × columns), and the unit of each: the `stated` one, or the file's, or None."""
        units = [stated or self.unit(column) for column in columns]
        if None in units and set(units) - {None, 1.0}:
            raise ScenarioError(f"column {columns[units.index(None)].name!r} has no unit, though others have")
        return side_by_side(columns).real * [unit or 1.0 for unit in units], units


def side_by_side(columns: list[Numbers]) -> Complexes:
    """The values, rows × columns."""
    return np.column_stack([column.values for column in columns])


def to_sheet(table: Cells) -> Sheet:
    """The columns of numbers among the cells. Columns of text are passed over, and a doubtful row is refused.

    >>> from pinchwave.formats.tables.delimited import read_cells
    >>> sheet = to_sheet(read_cells("t x note\\nms cm -\\n20 150 ok\\nEND", 2))
    >>> sheet.unit(sheet.columns[0], "time"), sheet.in_metres(sheet.columns[1:])
    (0.001, (array([[1.5]]), [0.01]))
    """
    text = _text_columns(table.columns)
    return sheet_of(table, [column for column in table.columns if column not in text], text)


def sheet_of(table: Cells, kept: list[Column], text: list[Column], real: bool = False) -> Sheet:
    """The numbers in the `kept` columns, which may have to be `real`. The columns of `text` may state their unit."""
    remarks = table.remarks
    for column in text:
        remarks = remarks + _unit_remarks(column, table.lines, beside_first=[column] == table.columns[1:2])
    numbers = [_numbers(column, table.lines, real) for column in kept]
    _check_decimal_marks(kept, table.lines)
    return Sheet(numbers, table.lines, remarks)


def _text_columns(columns: list[Column]) -> list[Column]:
    """The columns of text. Those of positions are left to be refused, if they are the only ones or are as x1, x2."""
    text = list(filter(_holds_text, columns))
    named = [column for column in columns if is_position(column.name)]
    are_needed = all(column in text for column in named) or all(re.match(r"\w*\d", column.name) for column in named)
    return [column for column in text if not (are_needed and column in named)]


def _holds_text(column: Column) -> bool:
    filled = [cell for cell in column.cells if cell.strip("-?")]
    return bool(filled) and all(map(is_text, filled))


def _unit_remarks(column: Column, lines: list[int], beside_first: bool) -> list[Line]:
    """The cells of a column of text that may state a unit, as in `5 cm`, `15 cm` beside the first column."""
    follows = beside_first and not column.name and len(set(column.cells)) == 1
    key = "unit: " if follows or speaks_of(UNIT, column.name) else ""
    cells = {cell: line for line, cell in zip(lines, column.cells, strict=True) if cell}
    return [(line, key + cell) for cell, line in cells.items() if key or "(" in cell or is_unit_cell(cell)]


def _numbers(column: Column, lines: list[int], real: bool) -> Numbers:
    values, is_complex = [], False
    for line, cell in zip(lines, column.cells, strict=True):
        value, has_i = number(cell) or (np.nan, False)
        if not abs(value.real) + abs(value.imag) < _LARGEST or (real and has_i):
            cause = f": {cell!r:.60} is not a finite {'real ' * real}number" if cell else " is empty"
            raise ScenarioError(f"line {line}, column {column.place}{cause}; mend or remove the row")
        values.append(value)
        is_complex |= has_i
    return Numbers(column.place, column.name, np.array(values), is_complex)


def _check_decimal_marks(columns: list[Column], lines: list[int]) -> None:
    rows = list(map("".join, zip(*(column.cells for column in columns), strict=True)))
    point, comma = (next((n for n, row in zip(lines, rows, strict=False) if mark in row), None) for mark in ".,")
    if point and comma:
        raise ScenarioError(f"line {point} has a decimal point and line {comma} a comma; use one kind")


def remarked_unit(remarks: list[Line], kind: str) -> tuple[float | None, list[str]]:
    """The unit that titles and comments state for a table, as in `# positions in cm`, and the doubts that they raise.

    A unit beside a number, as in `height 50 cm`, belongs to that number. One in a sentence that is not understood is
    refused, since it may or may not be the table's. Where it may well be an abbreviation, it only raises a doubt.

    >>> remarked_unit([(1, "Measured by MM, 50 cm high"), (2, "x in cm (12 points)")], "length")
    (0.01, [])
    """
    factors: dict[float, int] = {}
    doubts = []
    for line, whole in remarks:
        text = _SERIAL.sub(r"\g<0> of ", _SIGNATURE.sub(_unsigned, whole))
        cause = f"line {line}, {whole.strip()!r:.70}, may state a unit of {kind} or a scale, and is not understood"
        found = pieces(text)
        units = _free_units(text, found)
        if kind == "length" and (_SCALED.search(fold(text)) or _states_other_unit(text, found, units)):
            raise ScenarioError(cause)
        ours = {word: unit.factor for word, unit in units.items() if unit.kind == kind}
        if all(map(_is_known, found)):
            factors |= dict.fromkeys(ours.values(), line)
        elif set(ours.values()) - {1.0}:
            if not _may_be_initials(list(ours), text, found):
                raise ScenarioError(cause)
            doubts.append(cause)
    if len(factors) > 1:
        raise ScenarioError(f"several units of {kind} are stated, in line {' and '.join(map(str, factors.values()))}")
    return next(iter(factors), None), doubts


def _is_known(word: str) -> bool:
    return is_plain(word) or word.isdecimal() or bool(unit_named(word))


def is_acronym(word: str) -> bool:
    """Whether a word is like `VNA`: a few capitals that name no unit."""
    return bool(re.fullmatch("[A-Z]{3,4}", word)) and not unit_named(word)


def _unsigned(match: re.Match[str]) -> str:
    """Nothing for `by MM`, unless the words before it are about the numbers, as in `positions by MM`."""
    return match[0] if _is_about_positions(pieces(match.string[: match.start()])) else ""


def _is_about_positions(found: list[str]) -> bool:
    return any(POSITION.fullmatch(word) or UNIT.fullmatch(word) for word in found)


def _may_be_initials(units: list[str], text: str, found: list[str]) -> bool:
    """Whether supposed units stand in capitals in a line that says nothing of positions, as in `FT results`."""
    in_capitals = all(re.search(rf"(?<![(\[])(?<!\b[iIeE][nN] )\b{word.upper()}\b", text) for word in units)
    return in_capitals and not _is_about_positions(found)


def _free_units(text: str, found: list[str]) -> dict[str, Unit]:
    """The units among words that have no number of their own, as `50 cm` and `height (cm): 50` have."""
    inches = re.search(r"\(in\)|\[in\]", text)
    padded, units = ["", *found, "", ""], {}
    for n, word in enumerate(found):
        before, after, beyond = padded[n], padded[n + 2], padded[n + 3]
        next_clause = _COUNTED.fullmatch(beyond) and _is_about_positions(found[:n])
        if before.isdecimal() or (after.isdecimal() and not next_clause) or not (unit := unit_named(word)):
            continue
        if word != "in" or inches or (not after and (before in ("", "in") or is_plain(before))):
            units[word] = unit
    return units


def _states_other_unit(text: str, found: list[str], units: dict[str, Unit]) -> bool:
    """Whether prose gives positions in wavelengths or steps, or has an unknown word where their unit would stand."""
    others = [word for word, unit in units.items() if unit.kind in ("wavelength", "unread length")]
    for before, word, after in zip(["", *found], found, [*found[1:], ""], strict=False):
        if word in others and (word, after) != ("steps", "of") and (before == "in" or _is_about_positions(found)):
            return True
    has_unit = any(unit.kind in ("length", "db", "deg", "linear") for unit in units.values())
    return not has_unit and not all(is_plain(w) or unit_named(w) == Unit("length") for w in _words_as_units(text))


def _words_as_units(text: str) -> list[str]:
    """The words that stand where the positions' unit would, as in `x in foo` and `unit: foo`."""
    text = fold(re.sub(r"\w+", lambda word: "lab" if is_acronym(word[0]) and not text.isupper() else word[0], text))
    verb = r"(?:\s+(?:are|is|given|measured))*"
    pairs = re.findall(rf"({_WORD}?)\b{verb}\s*(?:[(\[/]|\s(?:in|en|в)\s)\s*({_WORD})\s*(?:[)\],;.]|$)", text)
    stated = [second for first, second in pairs if POSITION.fullmatch(first)]
    keyed = re.findall(rf"({_WORD})\s*(?:[:=,;\t]|\sof\s)\s*({_WORD})\W*$", text)
    return stated + [second for first, second in keyed if UNIT.fullmatch(first)]


def weigh_doubt(positions: Floats, cause: str) -> None:
    """Settle a word that may or may not be a unit: warn if the positions look like metres, and refuse otherwise."""
    steps = np.diff(np.unique(positions))
    if np.abs(positions).max() > _LONG_GUIDE or (steps.size and steps.min() >= _COARSE_STEP):
        raise ScenarioError(f"{cause}, and the positions do not look like metres")
    warn(f"{cause}; metres are read, so state the unit to confirm or change that")
