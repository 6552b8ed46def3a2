"""The study's own cells in a results CSV, after a spreadsheet may have saved it in its own language and formats."""

import contextlib
import csv
import io
import re
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import pandas as pd

from pinchwave._version import RESULTS_FORMAT
from pinchwave.formats.text import read_text, warn
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.errors import check_format
from pinchwave.study.axes import DIMENSIONS, format_of, holds_words
from pinchwave.study.variables import VARIABLES, variable_named

_NEEDED = ("method", "drop", "rate")
_ONE_GROUP = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1,024 is a thousand or one, by the file's decimal mark
_GROUPS = r"[1-9]\d{0,2}(?:(?:,\d{3}){2,}(?:\.\d+)?|(?:\.\d{3}){2,}(?:,\d+)?|(?:[ '’\u202f]\d{3})+(?:[.,]\d+)?)"
WHOLE = re.compile(r"drop|seed|row|(\w+_)?(pinches|count|segments)")  # the columns of whole numbers
NOTES = ("seed", "version", "format", "study_id")
PARAMETER = "objective."  # begins the column of an Objective's swept parameter
_OWN_ENTRY = re.compile(r"((?:variable|constraint)_\w+)(\[\d+\])*(\.re|\.im)?")  # as in variable_W[0][1].re
_OWN = re.compile(rf"objective\.\w+|{_OWN_ENTRY.pattern}")  # the columns of format 3, whose names keep their case
_KEY = re.compile(rf"((waveguide|user|obstacle)_\d+_)?({'|'.join(DIMENSIONS)})|objective\.\w+")
_ENTRIES = {v.name: re.compile(rf"{v.column}_\d+" if v.last else v.name) for v in VARIABLES.values()}


def variable_in(column: str) -> str | None:
    """The variable of which a column holds an entry, if it does."""
    if own := _OWN_ENTRY.fullmatch(column):
        return own[1]
    return next((name for name, pattern in _ENTRIES.items() if pattern.fullmatch(column)), None)


def read_cells(path: Path, rows: int | None) -> pd.DataFrame:
    """Up to `rows` rows of text below the header, with names in lower case. The index is the line in the file."""
    lines = read_text(path).split("\n")
    top, separator, header = _header(lines)
    try:
        frame = pd.read_csv(
            io.StringIO("\n".join(lines[top : rows and top + rows + 1])),
            sep=separator,
            header=None,
            names=range(max(line.count(separator) for line in lines[top:]) + 1),
            dtype=str,
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except pd.errors.ParserError:
        raise ScenarioError("has a quote that is never closed, or is cut short; use the whole file") from None
    frame = frame.set_axis(frame.index + top + 1)[1:].fillna("").apply(lambda column: column.str.strip())
    if (spilt := (frame.iloc[:, len(header) :] != "").any(axis=1) & (frame.iloc[:, len(header) - 1] != "")).any():
        last = frame.iloc[:, len(header) - 1][spilt].iloc[0]
        if header[-1] != "study_id" or not re.fullmatch("s[0-9a-f]{15}", last):  # else just a note beside the table
            cause = f"line {spilt.idxmax()} has more cells than the header"
            raise ScenarioError(f"{cause}; name every column, and use semicolons with decimal commas")
    frame = frame.iloc[:, : len(header)].set_axis(header, axis=1)
    return frame[(frame != "").any(axis=1)]


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's index, its separator and its names."""
    missing = list(_NEEDED)
    for top, line in enumerate(lines):
        for separator in ",;\t|" if re.search("(?i)method|drop", line) else "":
            names = [name.strip() for name in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
            names = [name if _OWN.fullmatch(name) else name.lower() for name in names]
            missing = min(missing, [name for name in _NEEDED if name not in names], key=len)
            if not missing:
                # "Power dBm" is power_dbm, unless that is there too
                joined = [name.replace(" ", "_") for name in names]
                return top, separator, [old if new in names else new for old, new in zip(names, joined, strict=True)]
    if len(missing) == len(_NEEDED):
        raise ScenarioError("is not the result of a study: no line names method, drop and rate; use pinchwave sweep")
    raise ScenarioError(f"lacks the column {' and '.join(missing)}; restore it under that name")


def notes_in(cells: pd.DataFrame) -> dict[str, Any]:
    """Where the rows came from, which must be one study in a format that is read."""
    notes: dict[str, Any] = {"format": "1"} | {name: cells[name].iloc[0] for name in NOTES if name in cells}
    notes["format"] = re.sub("[.,]0+$", "", notes["format"])
    check_format(notes["format"], RESULTS_FORMAT)
    notes["format"] = int(notes["format"])
    if "study_id" in cells and cells["study_id"].nunique() > 1:
        raise ScenarioError("mixes the rows of several studies, or is cut short; keep one study a file")
    return notes


def values_in(cells: pd.DataFrame, keys: list[str], measured: list[str], path: Path) -> pd.DataFrame:
    """The labels and the measured values, as numbers or names."""
    words = {key: cells[key].str.lower() for key in keys if holds_words(key)}
    if "feasible" in cells:
        cells = cells.assign(feasible=_ones_and_zeros(cells["feasible"]))
    if "snr_db" in cells:  # a spreadsheet takes a blocked user's -inf for a formula, and shows an error
        blocked = cells["rate"].str.fullmatch("0[.,]?0*") & cells["snr_db"].str.match("#|=-inf")
        cells = cells.assign(snr_db=cells["snr_db"].mask(blocked, "-inf"))
    frame = _to_numbers(cells[[*(key for key in keys if key not in words), "drop", *measured]])
    return pd.concat([frame, pd.DataFrame({"method": names_in(cells["method"], path), **words})], axis=1)


def _ones_and_zeros(cells: pd.Series) -> pd.Series:
    """The column `feasible`, which a spreadsheet or a script may have turned into TRUE and FALSE."""
    cells = cells.str.lower().replace({"true": "1", "false": "0"})
    if (bad := ~cells.str.fullmatch("[01]([.,]0*)?")).any():
        raise ScenarioError(f"line {bad.idxmax()}, column feasible: is neither 1 nor 0; restore that cell")
    return cells.str[0]


def _to_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns of text as numbers, with NaN for an empty cell."""
    frame = frame.replace("", "nan")
    with contextlib.suppress(ValueError):
        return frame.astype(float)
    marks = _decimal_marks(frame)
    numbers = {}
    for name, cells in frame.items():
        values = {cell: _number(cell, name, marks) for cell in cells.unique()}
        if bad := [cell for cell, value in values.items() if value is None]:
            where = f"line {(cells == bad[0]).idxmax()}, column {name}"
            grouped = re.fullmatch(rf"-?(?:{_GROUPS}|{_ONE_GROUP})", bad[0])
            cause = "may have had its decimal mark taken for a thousands separator" if grouped else "is not a number"
            raise ScenarioError(f"{where}: {bad[0]!r:.40} {cause}; restore that cell, or use the file that sweep wrote")
        numbers[name] = cells.map(values).astype(float)
    return pd.DataFrame(numbers)


def _decimal_marks(frame: pd.DataFrame) -> set[str]:
    """The marks that some cell shows beyond doubt to be decimal marks."""
    cells = pd.Series(frame.to_numpy().ravel()).drop_duplicates()
    sure = cells[cells.str.fullmatch(r"[+-]?\d*[.,]\d+(?:[eE][+-]?\d+)?") & ~cells.str.fullmatch(_ONE_GROUP)]
    return {mark for mark in ".," if sure.str.contains(mark, regex=False).any()}


def _number(cell: str, column: str, marks: set[str]) -> float | None:
    try:
        return float(_plain(cell, column, marks))
    except ValueError:
        return None


def _plain(cell: str, column: str, marks: set[str]) -> str:
    """A cell with a decimal point and no thousands separators. Only counts and hertz are large enough to have those."""
    cell, whole = cell.replace("−", "-"), WHOLE.fullmatch(column)
    if re.fullmatch(_ONE_GROUP, cell) and marks and cell[-4] not in marks:
        if not whole and column != "bandwidth":
            raise ValueError(cell)
        return cell.replace(cell[-4], "")
    if (whole or column in ("frequency", "bandwidth")) and re.fullmatch(_GROUPS, cell):
        cell = cell.replace(re.sub(r"\d", "", cell)[0], "")
    return cell.replace(",", ".")


def read_seed(cell: str, numbers: pd.DataFrame) -> int | None:
    """The seed, with a warning where digits may be lost. None if it is none. `numbers` show the decimal mark."""
    try:
        seed = Decimal(_plain(cell, "seed", _decimal_marks(numbers)))
        sound = 0 <= seed < 10**19 and seed == int(seed)
    except InvalidOperation:
        sound = False
    if not sound:
        warn(f"seed: {cell!r:.40} is not a seed, and is left out; take it from the study's file")
        return None
    if int(seed.as_tuple().exponent) > 0:
        warn(f"seed: a spreadsheet wrote {cell}, which may be rounded; take the exact one from the study's file")
    return int(seed)


def names_in(cells: pd.Series, path: Path) -> pd.Series:
    """The names in a column of methods or objectives, with a warning for those that a code page may have garbled."""
    names = {cell: cell.removeprefix("'") for cell in cells.unique()}
    for cell, name in names.items():
        if "??" in name or "\ufffd" in name or (not name.isascii() and not _is_unicode(path)):
            warn(f"{cells.name}: {name!r} was saved in a code page and may be garbled; save the file as CSV UTF-8")
        elif not name.isascii():
            with contextlib.suppress(UnicodeError):  # Excel opens UTF-8 that has no byte-order mark as Windows-1252
                names[cell] = name.encode("cp1252").decode("utf-8")
                warn(f"{cells.name}: {name!r} is UTF-8 that was opened as Windows-1252, and is read as {names[cell]!r}")
    return cells.map(names)


def _is_unicode(path: Path) -> bool:
    data = path.read_bytes()
    try:
        data.decode()
    except UnicodeDecodeError:
        return b"\0" in data  # UTF-16 and UTF-32
    return True


def own_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """The columns that `write_csv` writes, and the rows of points: not a repeated header, units or a total."""
    distinct = cells.loc[:, ~cells.columns.duplicated()]
    version = _format_of_file(distinct)
    cells = cells.loc[:, [0 < _first_format(name) <= version for name in cells]]  # the user added any others
    rated = distinct["drop"].str.match(r"\d") & distinct["rate"].str.contains(r"\d")  # never with a user's objective
    if rated.any() and (version == 1 or not ("power_used_dbm" in cells or "objective" in cells)):
        cells = cells.drop(columns=["value", "objective"], errors="ignore")  # the objective is a rate
    if cells.columns.has_duplicates:
        raise ScenarioError(f"has two columns {cells.columns[cells.columns.duplicated()][0]}; rename the added one")
    cells = cells[cells["drop"].str.lower() != "drop"]
    marked = cells["drop"].str.contains(r"\d")
    if "study_id" in cells and (named := cells["study_id"] != "").any():
        marked &= named
    point = marked | cells["method"].isin(cells["method"][marked].unique())
    if not point.all():
        passed = f"line {point.idxmin()} ({cells['method'][point.idxmin()]!r:.40})"
        warn(f"passed over {passed} and any like it, which lack a drop or a study_id")
    cells = cells[point]
    if cells.empty:
        raise ScenarioError("has no rows below its header; use the whole file")
    return cells


def _first_format(column: str) -> int:
    """The first format of results files that has this column, or 0 if none has."""
    if column in ("method", "drop", "row", "objective", *NOTES):
        return 1
    if name := variable_in(column):
        return variable_named(name).format
    if _OWN.fullmatch(column):
        return 3
    return format_of(column) if _KEY.fullmatch(column) else 0


def _format_of_file(cells: pd.DataFrame) -> int:
    """The format that a file states. One that has lost its column `format` is judged by its other columns."""
    if "format" in cells:
        stated = (n for n in range(1, RESULTS_FORMAT) if cells["format"].str.fullmatch(f"{n}([.,]0*)?").any())
        return next(stated, RESULTS_FORMAT)
    sweeps_objective = "objective" in list(cells)[: list(cells).index("drop")]
    return max(2 if sweeps_objective else 1, *map(_first_format, cells))


def swept_keys(cells: pd.DataFrame) -> list[str]:
    """The swept keys. They are written before `drop`, so a later column counts only if rows differ by it alone."""
    names = list(cells)
    named = [name for name in names if _KEY.fullmatch(name)]
    own = any(map(_OWN.fullmatch, names))
    if "value" in cells and "objective" in cells and (own or names.index("objective") > names.index("drop")):
        named.remove("objective")  # it names `value`
    if not names.index("method") < names.index("drop") < names.index("rate"):  # the columns were rearranged
        return named
    keys = [name for name in named if names.index(name) < names.index("drop")]
    for name in named[len(keys) :]:
        if cells.duplicated(["method", "drop", *keys, name]).sum() < cells.duplicated(["method", "drop", *keys]).sum():
            keys.append(name)
    return keys
