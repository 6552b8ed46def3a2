"""Placements in files: a saved result, a JSON list, or a row or column of numbers."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pinchwave._files import atomic
from pinchwave._version import FORMAT, __version__
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.errors import check_format

from .syntax import parse_json
from .tables.labels import ROW_NUMBERS, names_position, position_column
from .tables.sheet import Sheet, read_sheet
from .tables.vocabulary import UNIT, Unit, known_words, length_name, speaks_of, unit_named
from .text import appending, naming, read_text, tell


def result_json(fields: Mapping[str, Any]) -> str:
    """Strict JSON that carries its format version."""
    return json.dumps({"format": FORMAT, "version": __version__, **fields}, allow_nan=False)


def save_result(fields: Mapping[str, Any], path: Path) -> None:
    """Write a result's fields as JSON."""
    with atomic(path) as scratch:
        scratch.write_text(result_json(fields) + "\n", encoding="utf-8")


def load_positions(path: Path, pinches: int | None = None) -> Any:
    """The positions in a file, in metres. The number of `pinches`, if known, settles what the text leaves open."""
    with naming(path):
        text = read_text(path, known_words)
        if not text.lstrip().startswith(("{", "[")):
            return _from_sheet(path, text, pinches)
        content = parse_json(text)
        if not isinstance(content, Mapping):
            return content
        check_format(content.get("format", FORMAT))
        if "positions" not in content:
            raise ScenarioError("is missing; give a list of metres from the feed", "positions")
        for key, unit in content.items():
            if speaks_of(UNIT, key) and unit_named(str(unit).lower()) != Unit("length"):
                raise ScenarioError(f"{unit!r:.40} is not read; give metres from the feed, and remove this key", key)
        return content["positions"]


def load_details(path: Path) -> dict[str, Any]:
    """What a saved result says of each pinch beside its position: `amplitudes`, `waveguide` and `slot`."""
    with naming(path):
        text = read_text(path, known_words)
        content = parse_json(text) if text.lstrip().startswith("{") else {}
        return {key: content[key] for key in ("amplitudes", "waveguide", "slot") if content.get(key) is not None}


def _from_sheet(path: Path, text: str, pinches: int | None) -> list[float]:
    sheet = read_sheet(re.sub(r"(?m)^(\w+) =$", r"\1", text), 1)  # MATLAB shows `x =` above the numbers
    if any(sheet.is_complex):
        raise ScenarioError("holds complex numbers; give metres from the feed")
    if _only_counts_rows(sheet):
        raise ScenarioError(
            f"column {sheet.header[0]!r} only numbers the rows; add a column `position`, or name this one so"
        )
    columns = _columns(sheet)
    with appending("give metres from the feed, or a unit in the header, as in `x (cm)`"):
        units = _units(sheet, columns)
    x = (sheet.values[:, columns].real * [unit or 1.0 for unit in units]).ravel().tolist()
    how = "in " + " and ".join(dict.fromkeys(map(length_name, units)))
    if sheet.values.shape[1] == 1 and not sheet.header and _opens_with_label(text.split(), pinches):
        x, how = x[1:], f"{how}, below pandas' label 0"
    tell(path, f"{len(x)} position{'s' * (len(x) > 1)} from {min(x):g} to {max(x):g} m; {how}")
    return list(x)


def _columns(sheet: Sheet) -> list[int]:
    """The columns that hold positions: several in a single row, or else one."""
    rows, width = sheet.values.shape
    names = sheet.header or [""] * width
    others = [n for n in range(width) if width == 1 or names[n].lower() not in ROW_NUMBERS]
    named = [n for n in others if position_column([names[n]]) == 0] or [n for n in others if names_position(names[n])]
    if rows == 1 and others:
        return named if named and all(names[named[0] :]) else others
    if len(others) != 1 and len(named) != 1:
        raise ScenarioError(
            f"has {rows} rows of {width} numbers; give one row or column, or name one column `position`"
        )
    return named or others


def _only_counts_rows(sheet: Sheet) -> bool:
    rows, width = sheet.values.shape
    counts = rows > 1 and sheet.values[:, 0].tolist() in (list(range(rows)), list(range(1, rows + 1)))
    return width == 1 and counts and "".join(sheet.header).lower() in ("pinch", "index", "idx", "n", "id")


def _units(sheet: Sheet, columns: list[int]) -> list[float | None]:
    """Each column's unit. A single name above a row speaks for all of it."""
    units = [sheet.unit(column) for column in columns]
    if sheet.header and not any(sheet.header[column] for column in columns[1:]):
        return units[:1] * len(columns)
    if None in units and set(units) - {None, 1.0}:
        raise ScenarioError(f"column {sheet.header[columns[units.index(None)]]!r} has no unit, though others have")
    return units


def _opens_with_label(cells: list[str], pinches: int | None) -> bool:
    """Whether a single column begins with the 0 that pandas writes for a missing name. What is in doubt is refused."""
    if len(cells) == 1 and re.fullmatch(r"\d+,[1-9]\d{0,2}", cells[0]) and pinches != 1:
        two, one = cells[0].replace(",", " "), cells[0].replace(",", ".")
        raise ScenarioError(f"{cells[0]} may be one position or two; write {one} or {two}")
    if len(cells) < 2 or cells[0].strip('"') != "0" or all(cell.isdecimal() for cell in cells):
        return False
    if pinches is None:
        cause = "line 1, `0`, may be a pinch at the feed or pandas' label for the column"
        raise ScenarioError(f"{cause}; write 0.0 for a pinch, or `position` for a label")
    return pinches == len(cells) - 1
