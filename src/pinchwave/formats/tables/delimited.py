"""Tables of numbers in text, as spreadsheets, instruments, MATLAB and NumPy save them."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes
from pinchwave.scenario import ScenarioError

from .cells import SEPARATORS, is_comment, is_text, number, split
from .channel_physics import weigh_doubt
from .header import Line, read_header
from .labels import is_unit_cell, position_column, stated_unit, unknown_ending, words
from .remarks import remarked_unit
from .vocabulary import UNIT

_SAMPLE = 200  # the last lines, which show the layout however long the preamble is
_ASCII = {ord("−"): "-"} | {ord(mark) + 0xFEE0: mark for mark in "0123456789.,;+-"}  # full-width forms too
_CLOSING = re.compile(r"\W*(end|ende|eof|fin|fine)(\b|_)[\w ]*\W*", re.IGNORECASE)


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
            doubts: list[str] = []
            remarked = remarked_unit(self.remarks, kind, doubts.append)
            if self.header and (word := unknown_ending(name := self.header[column])):
                doubts.append(f"column {name!r:.60} ends in {word!r:.40}, which is not a known unit of {kind}")
            if doubts and kind != "length":
                raise ScenarioError(doubts[0])
            if doubts and remarked is None:
                weigh_doubt((self.values[:, column] if len(self.lines) > 1 else self.values).real, doubts[0])
            return remarked
        keyed = [remark for remark in self.remarks if any(map(UNIT.fullmatch, words(remark[1])[:1]))]
        if remarked_unit(keyed, kind, lambda _: None) not in (None, own):
            raise ScenarioError(f"line {keyed[0][0]} and column {self.header[column]!r:.60} state different units")
        return own


def read_sheet(text: str, least_columns: int) -> Sheet:
    """The table in `text`, which has at least `least_columns` columns of numbers. A doubtful row is refused.

    >>> sheet = read_sheet("t x note\\nms cm -\\n20 150 ok\\nEND", 2)
    >>> sheet.values.real.tolist(), sheet.unit(0, "time"), sheet.unit(1)
    ([[20.0, 150.0]], 0.001, 0.01)
    """
    return to_sheet(*read_cells(text, least_columns))


def read_cells(text: str, least_columns: int, odd: bool = False) -> tuple[list[str], dict[int, list[str]], list[Line]]:
    """The header, each line's cells and the remarks. With `odd`, rows may hold cells such as 0x1C4F or 85 %."""
    lines = [(n, line) for n, line in enumerate(text.translate(_ASCII).split("\n"), 1) if line.strip(SEPARATORS + '"')]
    lines = [
        (n, line)
        for n, line in lines
        if line.strip() and not re.fullmatch(r"(?=.*[-=_]{3})[-=_+|~*:,;\s]*|```\w*", line)
    ]
    separator, numeric = _layout(lines, least_columns, odd)
    rows = {n: split(line, separator) for n, line in lines if not is_comment(line)}
    start, labels = _start(rows, numeric, odd)
    last, closing = lines[-1]
    if last > start and (_CLOSING.fullmatch(closing) or (len(numeric) > 1 and closing.isalpha() and is_text(closing))):
        rows.pop(last, None)
    body = {n: cells for n, cells in rows.items() if n >= start}
    width = max(max(n for n, cell in enumerate(cells) if cell) + 1 for cells in body.values() if any(cells))
    header, remarks = read_header([line for line in lines if line[0] < (labels or start)], separator, numeric, width)
    if labels and not header and not rows[labels][0]:
        header = ["index", *rows[labels][1:]]
    return header, body, remarks + [line for line in lines if line[0] > start and line[0] not in body]


def _numbers_at(cells: list[str], odd: bool = False) -> tuple[int, ...]:
    """Where a row has numbers; nowhere if a cell is neither a number nor text."""
    found = tuple(n for n, cell in enumerate(cells) if number(cell))
    if odd and (len(found) > 2 or not set(SEPARATORS) & set("".join(cells))):  # a wrong separator leaves two at most
        return found
    sound = all(n in found or not any(map(str.isdecimal, cell)) or is_text(cell) for n, cell in enumerate(cells))
    return found if sound else ()


def _layout(lines: list[Line], least_columns: int, odd: bool) -> tuple[str, list[int]]:
    """The separator and the columns of numbers on which most rows agree."""
    sample = [line for _, line in lines if not is_comment(line)][-_SAMPLE:]
    votes = Counter((s, at) for s in SEPARATORS for line in sample if (at := _numbers_at(split(line, s), odd)))
    layouts = [layout for layout in votes if len(layout[1]) >= least_columns]
    if not layouts:
        last = f" (line {lines[-1][0]} is {lines[-1][1].strip()!r:.60})" if lines else ""
        raise ScenarioError(
            f"has no row of {least_columns} or more numbers{last}; write them like -1.5, with units in the header,"
            " and separate them by commas, tabs, semicolons or spaces"
        )
    best = max(layouts, key=lambda it: (votes[it], -SEPARATORS.index(it[0]), len(it[1]), -it[1][0]))
    for layout in layouts:  # 5,15 is two numbers below two names, and one below `x` or `x, m`
        if layout[0] == "," and best[1] == (0,) and layout[1] == (0, 1) and votes[layout] == votes[best]:
            above = [split(line, ",") for _, line in lines if not _numbers_at(split(line, ","))]
            if any(len(cells) == 2 and cells[1] and not is_unit_cell(cells[1]) for cells in above[-2:]):
                best = layout
    return best[0], list(best[1])


def _start(rows: dict[int, list[str]], numeric: list[int], odd: bool) -> tuple[int, int | None]:
    """The first line of data, and the line of pandas' column numbers if there is one.

    A spoilt row above the first sound one is still data, so that it is refused and not taken for a title.
    """
    order = list(rows)
    first = next(n for n, line in enumerate(order) if set(numeric) <= set(_numbers_at(rows[line], odd)))
    for index in range(max(first - 1, 0), min(first + 1, len(order) - 1)):
        cells = rows[order[index]]
        labels = [cell for cell in cells if cell]
        counts = labels == [str(n) for n in range(len(labels))] and (len(labels) > 1 or not cells[0])
        if counts and (index == first or not cells[0]):
            return order[index + 1], order[index]
    while first and _is_spoilt(rows[order[first - 1]], numeric):
        first -= 1
    return order[first], None


def _is_spoilt(cells: list[str], numeric: list[int]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = [cell for cell in filled if number(cell)]
    if len(numeric) == len(filled) == 1:
        return bool(re.fullmatch(r"[-+\d.,]*\d\S*( \w+)?|(?i:nan|inf)|#.*", filled[0]))
    fits = numeric[-1] < len(cells) and len(filled) <= numeric[-1] + 1
    leads = numeric[0] < len(cells) and number(cells[numeric[0]]) is not None
    return leads or bool(numbers and fits and not "".join(numbers).isdigit())


def to_sheet(header: list[str], body: dict[int, list[str]], remarks: list[Line]) -> Sheet:
    """The columns of numbers among the cells. Columns of text are passed over."""
    width = max(len(header), *map(len, body.values()))
    names = header + [""] * (width - len(header))
    columns = [[cells[n] if n < len(cells) else "" for cells in body.values()] for n in range(width)]
    used = [n for n in range(width) if names[n] or any(columns[n])]
    used = list(range(used[0], used[-1] + 1))
    text = [
        n for n in used if any(map(is_text, columns[n])) and all(is_text(c) or not c.strip("-?") for c in columns[n])
    ]
    if (named := position_column(names)) in text and position_column([names[n] for n in used if n not in text]) is None:
        text.remove(named or 0)
    for n in text:  # a column of text may be a column of units
        beside_first = not names[n] and n == used[0] + 1 and len(set(columns[n])) == 1  # as in 5 cm, 15 cm
        key = "unit: " if beside_first or any(map(UNIT.fullmatch, words(names[n]))) else ""
        cells = {cell: line for line, cell in zip(body, columns[n], strict=True) if cell}
        remarks += [(line, key + cell) for cell, line in cells.items() if key or "(" in cell or is_unit_cell(cell)]
    kept = [n for n in used if n not in text]
    values, is_complex = _numbers({n: columns[n] for n in kept}, list(body))
    passed = tuple(n - used[0] for n in text)
    return Sheet([names[n] for n in kept] if header else [], values, list(body), is_complex, tuple(remarks), passed)


def _numbers(columns: dict[int, list[str]], lines: list[int]) -> tuple[Complexes, list[bool]]:
    values, is_complex = np.empty((len(lines), len(columns)), complex), [False] * len(columns)
    marks: dict[str, int] = {}
    for row, line in enumerate(lines):
        for column, (index, cells) in enumerate(columns.items()):
            cell, where = cells[row], f"line {line}, column {index + 1}"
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
