"""Delimited text, as spreadsheets, instruments, MATLAB and NumPy save it, parted into columns of cells.

The separator and the columns of numbers are those on which most rows agree. Each line above the data is a row of
names, a row of units, a rule or a remark.
"""

import csv
import itertools
import re
from collections import Counter
from typing import NamedTuple

from pinchwave.scenario import ScenarioError

from .labels import is_unit_cell, names_position, stated_unit, unknown_ending
from .vocabulary import PLAIN, kind_named, part_named, words

_SAMPLE = 200  # the last lines, which show the layout however long the preamble is
_ASCII = {ord("−"): "-"} | {ord(mark) + 0xFEE0: mark for mark in "0123456789.,;+-"}  # full-width forms too
_CLOSING = re.compile(r"\W*(end|ende|eof|fin|fine)(\b|_)[\w ]*\W*", re.IGNORECASE)
_EMPTY = re.compile(r'[\t;,| "]*|\s*|(?=.*[-=_]{3})[-=_+|~*:,;\s]*|```\w*')  # or a rule
_SEPARATORS = "\t;,| "
_DIGITS = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[ed][+-]?\d+)?"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_DIGITS})?(?:(?P<sign>(?(real)\s*(?:\+\s*-|[+-])\s*|[+-]?))(?P<imag>{_DIGITS})?\s*\*?(?P<unit>[ij]))?",
    re.IGNORECASE,
)
_MISSING = re.compile(r"(nan|inf(inity)?|n/?a|null|none|err:\d+)[ij]?([+-].*)?", re.IGNORECASE)
_HIDES_NUMBER = re.compile(r"[ij]\s*\*?[-+.,\d]+|(?:[cmuμ]?m|in|ft)[,;][-+.\d]+")  # j0.5, or the middle of 5 cm,15 cm
_DATE_OR_TIME = re.compile(r"(\d{1,4}([-/.])(\d\d?|[A-Za-z]{3})\2\d{1,4}|\d\d?:\d\d)([ T:.,][\w :.,+-]*)?")
SPREADSHEET_ERROR = r"#(?:[¡¿]?[A-ZÜА-Я/0]+[!?]|N/[AD]\b|NV\b|Н/Д)"  # as #DIV/0!, #NAME? and #N/A, or translated

Line = tuple[int, str]  # its number and its text
_Rows = dict[int, list[str]]  # the cells, by the number of their line


class Column(NamedTuple):
    """One column of a table, as text."""

    place: int  # counted from 1
    name: str  # empty without a header
    cells: list[str]

    def __str__(self) -> str:
        return f"{self.name!r:.60}" if self.name else f"column {self.place}"

    @property
    def numeric(self) -> bool:
        """Whether any cell is a number."""
        return any(map(number, self.cells))


class Cells(NamedTuple):
    """A table as text."""

    columns: list[Column]
    lines: list[int]  # each row's line in the file
    remarks: list[Line]  # titles and comments


def read_cells(text: str, least_columns: int, odd: bool = False) -> Cells:
    """The table, which has `least_columns` of numbers. With `odd`, rows may hold cells such as 0x1C4F or 85 %."""
    lines = _filled_lines(text)
    separator, numeric = _layout(lines, least_columns, odd)
    rows = {n: _split(line, separator) for n, line in lines if not _is_comment(line)}
    start, labels = _start(rows, numeric, odd)
    body = _body(rows, start, lines[-1], len(numeric))
    width = _columns([], body)[-1].place
    header, remarks = _header([line for line in lines if line[0] < (labels or start)], separator, numeric, width)
    if labels and not header and not rows[labels][0]:
        header = ["index", *rows[labels][1:]]
    remarks += [(n, line) for n, line in lines if n > start and n not in body]
    return Cells(_columns(header, body), list(body), remarks)


def _filled_lines(text: str) -> list[Line]:
    """The numbered lines, without the empty ones and the rules."""
    lines = enumerate(text.translate(_ASCII).split("\n"), 1)
    return [(n, line) for n, line in lines if not _EMPTY.fullmatch(line)]


def _body(rows: _Rows, start: int, last: Line, numbers: int) -> _Rows:
    """The rows from `start` on, without a `last` line such as END."""
    line, text = last
    closes = line > start and (_CLOSING.fullmatch(text) or (numbers > 1 and text.isalpha() and is_text(text)))
    return {n: cells for n, cells in rows.items() if n >= start and not (closes and n == line)}


def _columns(header: list[str], rows: _Rows) -> list[Column]:
    """The columns, without the empty ones at either end."""
    columns = list(itertools.zip_longest(header, *rows.values(), fillvalue=""))
    used = [n for n, column in enumerate(columns) if any(column)]
    return [Column(n + 1, columns[n][0], list(columns[n][1:])) for n in range(used[0], used[-1] + 1)]


def _numbers_at(cells: list[str], odd: bool = False) -> tuple[int, ...]:
    """Where a row has numbers; nowhere if a cell is neither a number nor text."""
    found = tuple(n for n, cell in enumerate(cells) if number(cell))
    if odd and (len(found) > 2 or not set(_SEPARATORS) & set("".join(cells))):  # a wrong separator leaves two at most
        return found
    sound = all(n in found or not any(map(str.isdecimal, cell)) or is_text(cell) for n, cell in enumerate(cells))
    return found if sound else ()


def _layout(lines: list[Line], least_columns: int, odd: bool) -> tuple[str, list[int]]:
    """The separator and the columns of numbers on which most rows agree."""
    sample = [line for _, line in lines if not _is_comment(line)][-_SAMPLE:]
    votes = Counter((s, _numbers_at(_split(line, s), odd)) for s in _SEPARATORS for line in sample)
    layouts = [layout for layout in votes if len(layout[1]) >= least_columns]
    if not layouts:
        last = f" (line {lines[-1][0]} is {lines[-1][1].strip()!r:.60})" if lines else ""
        raise ScenarioError(
            f"has no row of {least_columns} or more numbers{last}; write them like -1.5, with units in the header,"
            " and separate them by commas, tabs, semicolons or spaces"
        )
    best = max(layouts, key=lambda it: (votes[it], -_SEPARATORS.index(it[0]), len(it[1]), -it[1][0]))
    if best[1] == (0,) and votes[",", (0, 1)] == votes[best] and _has_two_names(lines):
        return ",", [0, 1]
    return best[0], list(best[1])


def _has_two_names(lines: list[Line]) -> bool:
    """5,15 is two numbers below two names, and one below `x` or `x, m`."""
    above = [_split(line, ",") for _, line in lines if not _numbers_at(_split(line, ","))]
    return any(len(cells) == 2 and cells[1] and not is_unit_cell(cells[1]) for cells in above[-2:])


def _start(rows: _Rows, numeric: list[int], odd: bool) -> tuple[int, int | None]:
    """The first line of data, and the line of pandas' column numbers if there is one.

    A spoilt row above the first sound one is still data, so that it is refused and not taken for a title.
    """
    order = list(rows)
    first = next(n for n, line in enumerate(order) if set(numeric) <= set(_numbers_at(rows[line], odd)))
    for index in range(max(first - 1, 0), min(first + 1, len(order) - 1)):
        if _numbers_the_columns(rows[order[index]], is_sound=index == first):
            return order[index + 1], order[index]
    while first and _is_spoilt(rows[order[first - 1]], numeric):
        first -= 1
    return order[first], None


def _numbers_the_columns(cells: list[str], is_sound: bool) -> bool:
    """Whether a row is pandas' `,0,1`, or its `0,1` where that passes for the first row of data."""
    labels = [cell for cell in cells if cell]
    return labels == [str(n) for n in range(len(labels))] and (not cells[0] or (is_sound and len(labels) > 1))


def _is_spoilt(cells: list[str], numeric: list[int]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = [cell for cell in filled if number(cell)]
    if len(numeric) == len(filled) == 1:
        return bool(re.fullmatch(r"[-+\d.,]*\d\S*( \w+)?|(?i:nan|inf)|#.*", filled[0]))
    fits = numeric[-1] < len(cells) and len(filled) <= numeric[-1] + 1
    leads = numeric[0] < len(cells) and number(cells[numeric[0]]) is not None
    return leads or bool(numbers and fits and not "".join(numbers).isdigit())


def _header(above: list[Line], separator: str, numeric: list[int], width: int) -> tuple[list[str], list[Line]]:
    """Each column's name with its unit (none without a header), and the other lines, which are remarks.

    The data has `width` cells a row, with numbers at the indices `numeric`.
    """
    above = [line for line in above if re.search(r"[^\W_]|°", line[1])]  # not the rules
    if listed := _listed_columns(above, width):
        return listed
    fitted = [_fit(text, separator, numeric, width) for _, text in above]
    main = _row_of_names(above, fitted, separator)
    if main is None:
        return [], above
    names, remarks = fitted[main], above[:main]
    if main and (completed := _with_line_above(names, fitted[main - 1])):
        names, remarks = completed, remarks[:-1]
    for line, cells in zip(above[main + 1 :], fitted[main + 1 :], strict=True):
        if _is_comment(line[1]) and not _is_units(cells):
            remarks.append(line)
        else:
            names = _with_line_below(names, cells, line)
    return names, remarks


def _listed_columns(above: list[Line], width: int) -> tuple[list[str], list[Line]] | None:
    """A header of one line a column, as in `# column 2: real part`."""
    found = {line: re.fullmatch(r"\W*col\w*?\.?\s*(\d{1,4})\s*[:=]\s*(.+)", text, re.I) for line, text in above}
    names = {int(match[1]): match[2] for match in found.values() if match}
    if len(names) != width:
        return None
    return [names[key] for key in sorted(names)], [line for line in above if not found[line[0]]]


def _fit(text: str, separator: str, numeric: list[int], width: int) -> list[str]:
    """A line as one cell a column, however it is separated. Empty if it does not fit."""
    bare = re.sub(r"^\s*(?:[#%!]+|//)\s*(?:(?:col|field|format|var)\w*\s*[:=])?", "", text, flags=re.I)
    native = [cell.lstrip("#% ") for cell in _split(bare, separator)]
    for cells in _splittings(bare, native, separator, width):
        if fitted := _one_a_column(cells, numeric, width):
            return fitted
    if separator != " " and len(native) > width and _is_known(native):  # the last columns are empty
        return native
    is_short = len(native) < (width if separator != " " else min(width, 2))  # spaces cannot show an empty cell
    padded = native + [""] * (width - len(native)) if is_short and _is_units(native) and not _is_comment(text) else []
    return _one_a_column([bare.strip()], numeric, width) or padded


def _splittings(text: str, native: list[str], separator: str, width: int) -> list[list[str]]:
    """The ways to part a line into cells, beginning with the data's own."""
    tries = [] if separator == " " else [native, _split_outside_brackets(text, re.escape(separator))]
    if width > 1:
        tries += [_split(text, other) for other in _SEPARATORS[:-1]] + [re.split(r"\s{2,}", text.strip())]
        spaced = [_split(text, " ")] if '"' in text else [_spaced(text, False), _spaced(text, True)]
        tries += [cells for cells in spaced if _is_units(cells) or not any(map(_is_no_name, cells))]
    return tries


def _one_a_column(cells: list[str], numeric: list[int], width: int) -> list[str]:
    """The cells, if there is one for each column, or for each column of numbers."""
    if len(cells) >= width and not any(cells[width:]) and (width == 1 or _is_units(cells) or any(cells[1:])):
        return cells[:width]
    if len(cells) == len(numeric) and all(cells):
        return [cells[numeric.index(n)] if n in numeric else "" for n in range(width)]
    return []


def _is_no_name(word: str) -> bool:
    """Whether a word between spaces belongs to a sentence, or to the name before it."""
    opens_prose = word.split(" ")[0] in ("of", "the", "for", "at", "in", "and", "are")
    return opens_prose or kind_named("".join(words(word))) == "length"


def _split_outside_brackets(text: str, separator: str) -> list[str]:
    return [cell.strip() for cell in re.split(rf"{separator}(?![^()\[\]]*[)\]])", text.strip())]


def _spaced(text: str, bare_units: bool) -> list[str]:
    """Names split by single spaces, each with the unit that follows it."""
    cells: list[str] = []
    for token in filter(None, _split_outside_brackets(re.sub(r"\s*/\s*", "/", text), r"\s")):
        follows = token[0] in "([" or (bare_units and (is_unit_cell(token) or token.isdecimal() or token == "part"))
        if cells and follows and not is_unit_cell(cells[-1]):
            cells[-1] += " " + token
        else:
            cells.append(token)
    return cells


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if re.search(r"[^\W\d_]|°", cell)]
    units = [cell for cell in filled if is_unit_cell(cell)]
    if any(number(cell) for cell in cells if cell != "1"):
        return False
    return bool(units) and (len(units) == len(filled) or (is_unit_cell(cells[0]) and not _has_parts(cells)))


def _has_parts(cells: list[str]) -> bool:
    return len({part_named(word) for cell in cells for word in words(cell)} - {None}) > 1


def _has_position(cells: list[str]) -> bool:
    for cell in filter(names_position, cells):
        name = re.split(r"[(\[/]", cell)[0]
        try:
            stated_unit(name)
        except ScenarioError:
            continue
        if " " not in name.strip() or not unknown_ending(name):  # not prose, such as "position sweep"
            return True
    return False


def _is_known(cells: list[str]) -> bool:
    return _has_position(cells) or _has_parts(cells)


def _row_of_names(above: list[Line], fitted: list[list[str]], separator: str) -> int | None:
    """The lowest line with known names, or else the line right above the data or its units."""
    rows = range(len(above) - 1, -1, -1)
    for row in rows:
        if _is_known(fitted[row]) and not (len(fitted[row]) == 1 and row < len(above) - 2):
            return row
    units = None
    for row in rows:
        cells, text = fitted[row], above[row][1]
        if not _is_units(cells):
            return row if cells and _may_be_names(cells, text, separator) else units
        units = row
    return units


def _may_be_names(cells: list[str], text: str, separator: str) -> bool:
    """Whether a line of unknown words is parted as the data is, or has units, and is no sentence."""
    own = len(_split(text, separator)) >= len(cells) or any(re.search(r"[(\[/_]", cell) for cell in cells)
    prose = (len(cells) == 1 and len(words(text)) > 2) or (separator == " " and PLAIN.fullmatch(cells[0]))
    return own and not prose


def _with_line_above(names: list[str], upper: list[str]) -> list[str]:
    """The names with the line above them, if that holds their units or their first halves."""
    if len(upper) != len(names):
        return []
    if _is_units(upper):
        return _with_units(names, upper)
    return _joined(upper, names) if _has_position(upper) and not _has_position(names) else []


def _with_line_below(names: list[str], cells: list[str], line: Line) -> list[str]:
    if not cells or any(re.match(r"[-+.]?\d", cell) for cell in cells if cell != "1"):
        cause = f"line {line[0]}, {line[1].strip()!r:.60}, is neither a row of numbers nor a unit for each column"
        raise ScenarioError(f"{cause}; mend it, or begin it with # if it is a comment")
    return _with_units(names, cells)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    return [f"{first} {second}".strip() for first, second in itertools.zip_longest(upper, lower, fillvalue="")]


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return _joined(names, [unit if not unit or unit[0] in "([" else f"({unit})" for unit in units])


def _split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes and padding."""
    if separator == " ":
        line = re.sub(r" ([+-]) (?=[\d.,])", r"\1", re.sub(r"^([#%!]) ", r"\1", " ".join(line.split())))
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells] or [""]


def _is_comment(text: str) -> bool:
    """Whether a line or a cell opens a comment. A spreadsheet's error, such as #DIV/0!, does not."""
    text = text.lstrip(' \t"')
    return text.startswith(("#", "%", "!", "//")) and not re.match(SPREADSHEET_ERROR, text)


def is_text(cell: str) -> bool:
    """Whether a cell holds words or a date, as against a number, a spoilt number or the mark of a missing one."""
    if cell[:1].isalpha():
        return not _MISSING.fullmatch(cell) and not _HIDES_NUMBER.fullmatch(cell)
    return _is_comment(cell) or bool(_DATE_OR_TIME.fullmatch(cell))


def number(cell: str) -> tuple[complex, bool] | None:
    """A cell's value and whether it is written as a complex one, or None if it is no number.

    >>> number("1,5 - 2i"), number("1.5 cm")
    (((1.5-2j), True), None)
    """
    if cell[:1] + cell[-1:] == "()" and cell[:-1].rstrip().endswith(tuple("ijIJ")):  # (2.5) may mean −2.5
        cell = cell[1:-1].strip()
    match = _NUMBER.fullmatch(cell)
    if not match or not (match["real"] or match["imag"]):
        return None
    imag = float(plain_digits(match["imag"] or "1")) * (-1 if "-" in match["sign"] else 1) if match["unit"] else 0.0
    return complex(float(plain_digits(match["real"] or "0")), imag), bool(match["unit"])


def plain_digits(digits: str) -> str:
    """A real number as Python writes it, with a decimal point and an e."""
    return digits.lower().replace(",", ".").replace("d", "e")
