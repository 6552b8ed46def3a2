"""Tables of numbers in text, as spreadsheets, MATLAB and NumPy save them."""

import csv
import re
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes
from pinchwave.scenario import ScenarioError

_DIGITS = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[ed][+-]?\d+)?"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_DIGITS})?(?:(?P<sign>(?(real)\s*(?:\+\s*-|[+-])\s*|[+-]?))(?P<imag>{_DIGITS})?\s*\*?(?P<unit>[ij]))?",
    re.IGNORECASE,
)
_SEPARATORS = "\t;,| "
Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    """A rectangular table."""

    header: list[str]  # empty where there is none
    values: Complexes  # (rows, columns)
    lines: list[int]  # each row's line in the file
    is_complex: list[bool]  # whether each column has a cell with i or j


def read_sheet(text: str, least_columns: int) -> Sheet:
    """The table in `text`. Titles, comments and blank rows are passed over; any other doubtful row is refused."""
    lines = [(n, line) for n, line in enumerate(text.replace("−", "-").split("\n"), 1) if line.strip(_SEPARATORS + '"')]
    sample = lines[:200]
    separator = max(_SEPARATORS, key=lambda s: sum(_is_data(cells, least_columns) for _, cells in _split(sample, s)))
    rows = _split(lines, separator)
    first = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells, least_columns)), None)
    if first is None:
        raise ScenarioError(
            f"has no row of {least_columns} or more numbers; use commas, tabs or semicolons, and no column of text"
        )
    header, start = _header(rows, first)
    body = [(line, cells) for line, cells in rows[start:] if not _is_comment(cells[0])]
    return _convert(header, body)


def _split(lines: list[tuple[int, str]], separator: str) -> list[Row]:
    rows = []
    for number, line in lines:
        if separator == " ":
            line = re.sub(r"\s+", " ", re.sub(r"\s+([+-])\s+", r"\1", re.sub(r"^([#%])\s+", r"\1", line.strip())))
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
        rows.append((number, [cell.strip() for cell in cells]))
    return rows


def _is_comment(cell: str) -> bool:
    """A spreadsheet's error, such as #DIV/0!, is none."""
    return cell.startswith(("#", "%")) and not re.fullmatch(r"#([A-Z/0]+[!?]|N/[AD]|NV)", cell)


def _match(cell: str) -> re.Match[str] | None:
    if cell[:1] + cell[-1:] == "()" and cell[:-1].rstrip().endswith(tuple("ijIJ")):  # (2.5) may mean −2.5
        cell = cell[1:-1].strip()
    match = _NUMBER.fullmatch(cell)
    return match if match and (match["real"] or match["imag"]) else None


def _is_data(cells: list[str], least_columns: int) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) >= least_columns and all(map(_match, filled))


def _header(rows: list[Row], first: int) -> tuple[list[str], int]:
    """The header, and the index of the first row of data. A spoilt row above the first sound one is still data."""
    cells = rows[first][1]
    labels = [cell for cell in cells if cell]
    if len(labels) > 1 and labels == [str(n) for n in range(len(labels))] and first + 1 < len(rows):
        return (["index", *labels] if not cells[0] else []), first + 1  # pandas numbers the columns that have no name
    while first > 0:
        above = rows[first - 1][1]
        filled = [cell for cell in above if cell]
        numbers = [cell for cell in filled if _match(cell)]
        commented = _is_comment(above[0])
        fits = len(labels) <= len(above) and len(filled) >= min(len(labels), 2) and len(filled) <= len(cells)
        spoilt = len(filled) == 1 and re.fullmatch(r"[-+\d.,]*\d\S*|(?i:nan|inf)", filled[0]) and len(labels) == 1
        titled = first > 1 and len(rows[first - 2][1]) == len(above) and position_column(rows[first - 2][1]) is not None
        spoilt = spoilt or (titled and position_column(above) is None and not re.fullmatch(r"\W*m?\W*", above[0]))
        if commented or not (spoilt or (numbers and (_match(above[0]) or (fits and not "".join(numbers).isdigit())))):
            return ([cell.lstrip("#% ") for cell in above] if fits else []), first
        first -= 1
    return [], first


def _convert(header: list[str], body: list[Row]) -> Sheet:
    width = max(len(cells) for _, cells in body)
    header = header + [""] * (width - len(header)) if header else []
    used = [
        c for c in range(max(width, len(header))) if (header and header[c]) or any(r[c : c + 1] > [""] for _, r in body)
    ]
    used = list(range(used[0], used[-1] + 1))
    values, is_complex = np.empty((len(body), len(used)), complex), [False] * len(used)
    marks: dict[str, int] = {}
    for row, (line, cells) in enumerate(body):
        for column, index in enumerate(used):
            cell = cells[index] if index < len(cells) else ""
            where = f"line {line}, column {index + 1}"
            if not cell:
                raise ScenarioError(f"{where} is empty; fill it in or remove the row")
            if not (match := _match(cell)):
                raise ScenarioError(f"{where}: {cell!r:.60} is not a finite number; mend or remove the row")
            marks |= {mark: line for mark in ".," if mark in cell and mark not in marks}
            if len(marks) > 1:
                raise ScenarioError(
                    f"line {marks['.']} has a decimal point and line {marks[',']} a comma; use one kind"
                )
            imag = _float(match["imag"] or "1") * (-1 if "-" in match["sign"] else 1) if match["unit"] else 0.0
            values[row, column] = complex(_float(match["real"] or "0"), imag)
            is_complex[column] |= bool(match["unit"])
    return Sheet([header[c] for c in used] if header else [], values, [line for line, _ in body], is_complex)


def _float(digits: str) -> float:
    return float(digits.lower().replace(",", ".").replace("d", "e"))


def metres_per_unit(name: str) -> float:
    """The unit that a column's name states, as in `x (mm)` or `position_cm`. Metres where it states none."""
    words = re.findall(r"[a-zµμ]+", name.lower())
    units = {"km": 1e3, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "ft": 0.3048, "inch": 0.0254}
    return next((units[word] for word in words if word in units), 1.0)


def position_column(header: list[str]) -> int | None:
    """The column whose name says that it holds positions."""
    named = (n for n, name in enumerate(header) if re.match(r"(pos(ition)?s?|x|distance)([^a-z]|$)", name.lower()))
    return next(named, None)
