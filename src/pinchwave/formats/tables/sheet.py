"""The numbers in a table of text, and the unit that its header, titles and comments state for them."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import warn
from pinchwave.scenario import ScenarioError

from .delimited import Column, Line, is_text, number, read_cells
from .labels import is_unit_cell, position_column, stated_unit, unknown_ending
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
_COARSE_STEP = 0.5  # metres. Tables and placements have closer neighbours than this, but not in a smaller unit
_LONG_GUIDE = 100.0  # metres, beyond any room


class Sheet(NamedTuple):
    """The columns of numbers in a table, and all else that its file says."""

    header: list[str]  # each name with its unit; empty where there is no header
    values: Complexes  # (rows, columns)
    lines: list[int]  # each row's line in the file
    is_complex: list[bool]  # whether each column has a cell with i or j
    remarks: tuple[Line, ...] = ()  # titles, comments, and the cells of text that may state a unit
    text_columns: tuple[int, ...] = ()  # the columns passed over, counted from 0 among all

    def unit(self, column: int, kind: str = "length") -> float | None:
        """A column's unit in metres, or seconds for the kind `time`, from its name or else from the remarks."""
        own = stated_unit(self.header[column], kind) if self.header else None
        if own is None:
            return self._remarked_unit(column, kind)
        keyed = [remark for remark in self.remarks if any(map(UNIT.fullmatch, words(remark[1])[:1]))]
        if remarked_unit(keyed, kind, lambda _: None) not in (None, own):
            raise ScenarioError(f"line {keyed[0][0]} and column {self.header[column]!r:.60} state different units")
        return own

    def _remarked_unit(self, column: int, kind: str) -> float | None:
        doubts: list[str] = []
        remarked = remarked_unit(self.remarks, kind, doubts.append)
        if self.header and (word := unknown_ending(name := self.header[column])):
            doubts.append(f"column {name!r:.60} ends in {word!r:.40}, which is not a known unit of {kind}")
        if doubts and kind != "length":
            raise ScenarioError(doubts[0])
        if doubts and remarked is None:
            weigh_doubt((self.values[:, column] if len(self.lines) > 1 else self.values).real, doubts[0])
        return remarked


def read_sheet(text: str, least_columns: int) -> Sheet:
    """The table in `text`, which has at least `least_columns` columns of numbers. A doubtful row is refused.

    >>> sheet = read_sheet("t x note\\nms cm -\\n20 150 ok\\nEND", 2)
    >>> sheet.values.real.tolist(), sheet.unit(0, "time"), sheet.unit(1)
    ([[20.0, 150.0]], 0.001, 0.01)
    """
    return to_sheet(*read_cells(text, least_columns))


def to_sheet(table: list[Column], lines: list[int], remarks: list[Line]) -> Sheet:
    """The columns of numbers among the cells. Columns of text are passed over."""
    text = _text_columns(table)
    for n in text:
        remarks = remarks + _unit_remarks(table[n], lines, beside_first=n == 1)
    kept = [column for n, column in enumerate(table) if n not in text]
    values, is_complex = _numbers(kept, lines)
    header = [column.name for column in kept] if any(column.name for column in table) else []
    return Sheet(header, values, lines, is_complex, tuple(remarks), tuple(text))


def _text_columns(table: list[Column]) -> list[int]:
    """The columns of text. The only one that is named as the positions is not among them, so that it is refused."""
    filled = [[cell for cell in column.cells if cell.strip("-?")] for column in table]
    text = [n for n, cells in enumerate(filled) if cells and all(map(is_text, cells))]
    named = [n for n, column in enumerate(table) if position_column([column.name]) == 0]
    if named and set(named) <= set(text):
        text.remove(named[0])
    return text


def _unit_remarks(column: Column, lines: list[int], beside_first: bool) -> list[Line]:
    """The cells of a column of text that may state a unit, as in `5 cm`, `15 cm` beside the first column."""
    follows = beside_first and not column.name and len(set(column.cells)) == 1
    key = "unit: " if follows or speaks_of(UNIT, column.name) else ""
    cells = {cell: line for line, cell in zip(lines, column.cells, strict=True) if cell}
    return [(line, key + cell) for cell, line in cells.items() if key or "(" in cell or is_unit_cell(cell)]


def _numbers(columns: list[Column], lines: list[int]) -> tuple[Complexes, list[bool]]:
    values, is_complex = np.empty((len(lines), len(columns)), complex), [False] * len(columns)
    marks: dict[str, int] = {}
    for row, line in enumerate(lines):
        for column, (place, _, cells) in enumerate(columns):
            cell, where = cells[row], f"line {line}, column {place}"
            if not cell:
                raise ScenarioError(f"{where} is empty; fill it in or remove the row")
            if not (found := number(cell)) or not abs(found[0].real) + abs(found[0].imag) < 1e300:
                raise ScenarioError(f"{where}: {cell!r:.60} is not a finite number; mend or remove the row")
            marks |= {mark: line for mark in ".," if mark in cell and mark not in marks}
            if len(marks) > 1:
                cause = f"line {marks['.']} has a decimal point and line {marks[',']} a comma"
                raise ScenarioError(f"{cause}; use one kind")
            values[row, column] = found[0]
            is_complex[column] |= found[1]
    return values, is_complex


def remarked_unit(remarks: Iterable[tuple[int, str]], kind: str, doubt: Callable[[str], None]) -> float | None:
    """The unit that titles and comments state for a table, as in `# positions in cm`. None if they state none.

    A unit beside a number, as in `height 50 cm`, belongs to that number. One in a sentence that is not understood is
    refused, since it may or may not be the table's. Where it may well be an abbreviation, `doubt` is told instead.

    >>> remarked_unit([(1, "Measured by MM, 50 cm high"), (2, "x in cm (12 points)")], "length", print)
    0.01
    """
    factors: dict[float, int] = {}
    for line, whole in remarks:
        text = _SERIAL.sub(r"\g<0> of ", _SIGNATURE.sub(_unsigned, whole))
        found = pieces(text)
        units = _free_units(found, "(in)" in text or "[in]" in text)
        ours = {word: unit.factor for word, unit in units.items() if unit.kind == kind}
        unknown = [word for word in found if not (is_plain(word) or unit_named(word) or word.isdecimal())]
        cause = f"line {line}, {whole.strip()!r:.70}, may state a unit of {kind} or a scale, and is not understood"
        if kind == "length" and (_SCALED.search(fold(text)) or _states_other_unit(text, found, units)):
            raise ScenarioError(cause)
        if not unknown:
            factors |= dict.fromkeys(ours.values(), line)
        elif set(ours.values()) - {1.0}:
            if not all(_may_be_initials(word, text, found) for word in ours):
                raise ScenarioError(cause)
            doubt(cause)
    if len(factors) > 1:
        raise ScenarioError(f"several units of {kind} are stated, in line {' and '.join(map(str, factors.values()))}")
    return next(iter(factors), None)


def is_acronym(word: str) -> bool:
    """Whether a word is like `VNA`: a few capitals that name no unit."""
    return bool(re.fullmatch("[A-Z]{3,4}", word)) and not unit_named(word.lower())


def _unsigned(match: re.Match[str]) -> str:
    """Nothing for `by MM`, unless the words before it are about the numbers, as in `positions by MM`."""
    return match[0] if _is_about_positions(pieces(match.string[: match.start()])) else ""


def _is_about_positions(found: list[str]) -> bool:
    return any(POSITION.fullmatch(word) or UNIT.fullmatch(word) for word in found)


def _may_be_initials(word: str, text: str, found: list[str]) -> bool:
    """Whether a supposed unit stands in capitals in a line that says nothing of positions, as in `FT results`."""
    return not _is_about_positions(found) and bool(re.search(rf"(?<![(\[])(?<!\b[iIeE][nN] )\b{word.upper()}\b", text))


def _free_units(found: list[str], inches: bool) -> dict[str, Unit]:
    """The units among words that have no number of their own, as `50 cm` and `height (cm): 50` have."""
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
